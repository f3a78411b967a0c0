"""Studies > Linearize"""

from __future__ import annotations

import functools
from typing import Any

from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QCheckBox, QPlainTextEdit

from ...diagram.engine.planning.flatten import flatten
from ...diagram.errors import ModelError
from ...diagram.studies.linear.linear_model import LinearModel
from ...diagram.studies.linear.linearize import PADE
from ..scopes.export import FIGURE_KINDS
from ..widgets import Picker, row
from .findings import FigureView, tabbed
from .form_fields import Field, Rows, number, signals, titled
from .host import Host
from .jobs import carry_out, linear_model
from .study import Study

KINDS = {"all": "Overview", "bode": "Bode", "nyquist": "Nyquist", "poles": "Poles and zeros"}
FILES = {".mat": "MATLAB data", ".npz": "NumPy arrays", ".json": "JSON"}


class LinearStudy(Study):
    def __init__(self, host: Host) -> None:
        super().__init__(host, "Linearize", "Linearize")
        self.goal = Picker()
        self.goal.addItems(["From inputs to outputs", "Loop gain and margins"])
        self.loop = Field("A wire or a signal in the loop", self._places)
        self.inputs = Rows(("The Inports, or else the sources", 1, self._places))
        self.outputs = Rows(("The Outports, or else what scopes show", 1, self._places))
        self.openings = Rows(("A wire or a signal", 1, self._places))
        self.at, self.equilibrium = Field("0"), QCheckBox("Find an equilibrium from there")
        self.equilibrium.setChecked(True)
        self.period, self.pade = Field("As the blocks have"), Field(str(PADE))
        self.gains = Rows(("Block", 3, lambda: list(flatten(self.model).outputs)), ("Gain", 1, None))
        self.inputs.add()
        self.outputs.add()
        self._parts = [titled("Inputs", self.inputs), titled("Outputs", self.outputs), titled("Loop at", self.loop)]
        self.goal.currentIndexChanged.connect(self._show_goal)
        host.canvas.wire_clicked.connect(self._take_wire)

        self.figure, self.kind = FigureView(), Picker()
        self.report = QPlainTextEdit(readOnly=True, lineWrapMode=QPlainTextEdit.LineWrapMode.NoWrap)
        self.report.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        tabs = tabbed({"Figure": self.figure, "Matrices, Poles and Margins": self.report}, self.kind)
        for kind, text in KINDS.items():
            self.kind.addItem(text, kind)
        self.kind.activated.connect(self._draw)
        self.button("Export Model…", lambda: self.export("linear", FILES, self.found.save))
        self.button("Export Figure…", self._export_figure)
        form: list[Any] = [
            titled("Find", self.goal, hint="Click a wire in the diagram to fill in a field."),
            *self._parts,
            titled("Open at", self.openings),
            titled("State at the time", self.at, self.equilibrium),
            row(titled("Period (0 is continuous)", self.period), titled("Padé order", self.pade)),
            titled("Let a gain stand for", self.gains, hint="For blocks with no linearisation. 0 holds the outputs."),
        ]
        self.arrange(form, tabs, ("No linear model yet", "Choose signals or a loop, and press Linearize."))
        self._show_goal()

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
            facts += [f"{name.lower()} {text}" for name, text in found.margin_table()[:3]]
        return "\n".join(["; ".join(facts) + ".", *found.notes])

    def _draw(self) -> None:
        self.figure.show_figure(functools.partial(self.found.draw, kind=self.kind.currentData()))

    def _export_figure(self) -> None:
        self.export("linear", FIGURE_KINDS, functools.partial(self.found.plot, kind=self.kind.currentData()))

    def _show_goal(self) -> None:
        is_loop = self.goal.currentIndex() == 1
        for part, shown in zip(self._parts, (not is_loop, not is_loop, is_loop), strict=True):
            part.setVisible(shown)

    def _places(self) -> list[str]:
        return [*signals(self.model), *map(str, self.model.wires)]

    def _take_wire(self, signal: str) -> None:
        lists = (self.inputs, self.outputs, self.openings)
        fields = [self.loop, *(field for rows in lists for fields in rows.rows.values() for field in fields)]
        field = next((field for field in fields if field is self.focusWidget()), self.loop)
        if field.isVisible():
            field.setText(signal)
