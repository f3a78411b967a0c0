"""Studies > Linearize"""

from __future__ import annotations

import functools
from typing import Any

from PySide6.QtCore import QByteArray, QEvent, QObject, Qt
from PySide6.QtGui import QAction, QFontDatabase, QKeyEvent, QShowEvent
from PySide6.QtWidgets import QCheckBox, QLineEdit, QPlainTextEdit

from ...diagram.engine.planning.flatten import flatten
from ...diagram.errors import ModelError
from ...diagram.studies.linear.linear_model import LinearModel
from ...diagram.studies.linear.linearize import PADE
from ..icons import set_icon
from ..widgets import Picker, named, row
from .figure_view import FigureView
from .findings import tabbed
from .form_fields import Field, Rows, number, signals, titled
from .host import Host
from .jobs import carry_out, linear_model
from .study import Study

KINDS = {"all": "Overview", "bode": "Bode", "nyquist": "Nyquist", "poles": "Poles and zeros", "step": "Step response"}
FILES = {".mat": "MATLAB data", ".npz": "NumPy arrays", ".json": "JSON"}


class LinearStudy(Study):
    def __init__(self, host: Host) -> None:
        super().__init__(host, "Linearize", "Linearize")
        self.goal = Picker()
        self.goal.addItems(["From inputs to outputs", "Loop gain and margins"])
        self.loop = Field("A wire or a signal in the loop", self._places)
        self._add_picker(self.loop)
        # The field that waits for a click on a wire.
        self._picking: Field | None = None
        self.inputs = Rows(("Inports, or else sources", 1, self._places), equip=self._add_picker)
        self.outputs = Rows(("Outports, or else scopes", 1, self._places), equip=self._add_picker)
        self.openings = Rows(("A wire or a signal", 1, self._places), equip=self._add_picker)
        self.at, self.equilibrium = Field("0"), QCheckBox("Find an equilibrium from there")
        self.equilibrium.setChecked(True)
        self.period, self.pade = Field("As the blocks have"), Field(str(PADE))
        self.gains = Rows(("Block", 3, lambda: list(flatten(self.model).outputs)), ("Gain", 1, None))
        self.inputs.add()
        self.outputs.add()
        self._parts = [titled("Inputs", self.inputs), titled("Outputs", self.outputs), titled("Loop at", self.loop)]
        self.goal.currentIndexChanged.connect(self._show_goal)
        self._canvas, self._place = host.canvas, QByteArray()
        host.canvas.wire_clicked.connect(self._take_wire)

        self.figure, self.kind = FigureView(), Picker()
        self.report = QPlainTextEdit(readOnly=True, lineWrapMode=QPlainTextEdit.LineWrapMode.NoWrap)
        self.report.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        tabs = tabbed({"Figure": self.figure, "Matrices, Poles and Margins": self.report}, self.kind)
        for kind, text in KINDS.items():
            self.kind.addItem(text, kind)
        self.kind.activated.connect(self._draw)
        self.button("Export Model…", lambda: self.export("linear", FILES, self.found.save))
        self.button("Export Figure…", lambda: self.export_figure("linear", self.figure))
        form: list[Any] = [
            titled(
                "Find",
                self.goal,
                hint="To choose a wire, press the crosshair in a field, and then click the wire.",
            ),
            *self._parts,
            titled("Open at", self.openings),
            titled("State at the time", self.at, self.equilibrium),
            row(titled("Period (0 is continuous)", self.period), titled("Padé order", self.pade)),
            titled("Let a gain stand for", self.gains, hint="For blocks with no linearisation. 0 holds the outputs."),
        ]
        self.arrange(form, tabs, ("No linear model yet", "Choose signals or a loop, and press Linearize."))
        self._show_goal()
        self.start_narrow()

    def call(self) -> tuple[Any, ...]:
        model, loop = self.model, self.loop.text().strip()
        arguments: dict[str, Any] = {"equilibrium": self.equilibrium.isChecked(), "open": self.openings.names()}
        if self.goal.currentIndex() == 0:
            arguments |= {"inputs": self.inputs.names(), "outputs": self.outputs.names()}
            if arguments["open"] and not (arguments["inputs"] or arguments["outputs"]):
                raise ModelError("with an opening, name an input or an output; or choose the loop gain.")
        elif not loop:
            raise ModelError("name a wire or a signal in the loop.")
        else:
            arguments["open"].insert(0, loop)
        for name, what in (("at", "the time"), ("period", "the period"), ("pade", "the Padé order")):
            if (value := number(getattr(self, name).text(), what, model)) is not None:
                arguments[name] = value
        arguments["gains"] = {block: number(text, block, model) for block, text in self.gains.pairs().items()}
        return carry_out, linear_model, model, arguments

    def present(self, found: LinearModel) -> str:
        self.report.setPlainText(repr(found))
        self._draw()
        facts = [f"{len(found.states)} state{'s' * (len(found.states) != 1)}"]
        if found.shows_margins:
            facts += found.margin_summary()
        return "\n".join(["; ".join(facts) + ".", *found.notes])

    def _draw(self) -> None:
        self.figure.show_figure(functools.partial(self.found.draw, kind=self.kind.currentData()))

    def _show_goal(self) -> None:
        is_loop = self.goal.currentIndex() == 1
        for part, shown in zip(self._parts, (not is_loop, not is_loop, is_loop), strict=True):
            part.setVisible(shown)

    def _places(self) -> list[str]:
        return [*signals(self.model), *map(str, self.model.wires)]

    def _add_picker(self, field: Field) -> None:
        action = named(QAction("Pick a wire in the diagram", field), "pick")
        set_icon(action, "sight", "muted")
        field.addAction(action, QLineEdit.ActionPosition.TrailingPosition)
        action.triggered.connect(lambda: self._step_aside(field))

    def _step_aside(self, field: Field) -> None:
        self._picking, self._place, self.aside = field, self.saveGeometry(), True
        self.hide()
        self.editor.activateWindow()
        self._canvas.view.setFocus()
        self._canvas.view.installEventFilter(self)
        self.document.noticed.emit("Click a wire for Linearize, or press Esc.")

    def _come_back(self) -> None:
        self.restoreGeometry(self._place)
        self.show()
        self.activateWindow()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self._picking is not None:
            self._picking.setFocus()
            self._picking, self.aside = None, False
            self._canvas.view.removeEventFilter(self)
            self.document.noticed.emit("")

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if self.aside and isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Escape:
            # Accepting the override keeps the key from the canvas's own shortcut.
            event.accept()
            if event.type() == QEvent.Type.KeyPress:
                self._come_back()
            return True
        return super().eventFilter(watched, event)

    def _take_wire(self, signal: str) -> None:
        if self._picking is not None:
            self._picking.setText(signal)
            self._come_back()
            return
        lists = (self.inputs, self.outputs, self.openings)
        fields = [self.loop, *(field for rows in lists for fields in rows.rows.values() for field in fields)]
        shown = [field for field in fields if field.isVisible()]
        wanted = [field for field in shown if field is self.focusWidget()] or [f for f in shown if not f.text()]
        for field in (wanted if self.goal.currentIndex() == 0 or self.focusWidget() in shown else shown)[:1]:
            field.setText(signal)
