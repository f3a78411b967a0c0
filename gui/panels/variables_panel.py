"""The variables in force where the user is looking, each number with a slider."""

from __future__ import annotations

from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QLineEdit, QMenu, QToolButton, QWidget

from ...blocks.kit.language import ExpressionError
from ...diagram.editing.definitions import definitions
from ...diagram.editing.variable_edits import check_variable_name, rename_variable_at
from ...diagram.errors import ModelError
from ...diagram.graph.mask import follow_variable, mask_parameter
from ...diagram.resolving.resolve import Level, level_at
from ..document import Document
from ..widgets import ElidedLabel, Scroller, column, label, row, tip, tool_button
from .editors import ExpressionEditor, Line
from .form import Aside, Foot, Remark
from .mask_dialog import MaskDialog
from .slider import Range, RangeDialog, Slider
from .value_text import evaluated, is_number, typed

# Rows take a few milliseconds each to make. With more variables than this, the panel offers a search.
MAX_ROWS = 40
# A number's field grows with it, between these widths.
NUMBER_WIDTH, WIDEST_NUMBER = 76, 132


class VariableRow(QWidget):
    """One variable of the diagram at `path`."""

    # With a key that is the same throughout one drag.
    slid = Signal(object)

    def __init__(self, document: Document, path: str, name: str, name_width: int) -> None:
        super().__init__()
        self.document, self.path, self.name = document, path, name
        self.mistake = ""
        self._gesture = object()
        # What the slider's range was made from, and the value that it gave last.
        self._basis: object = None
        self._slid_to: float | None = None
        self.title, self.editor, self.slider, self.remark = Line(), ExpressionEditor(name), Slider(), Aside()
        self.title.setObjectName("variableName")
        self.title.setFixedWidth(name_width)
        self.title.show_text(name)
        self.title.finished.connect(self._rename)
        self.editor.line.setAccessibleName(name)
        self.editor.line.setPlaceholderText("give a value")
        self.editor.edited.connect(self._set)
        self.slider.setAccessibleName(name)
        self.slider.slid.connect(self._slide)
        self.slider.sliderReleased.connect(self._release)
        more = tool_button("more", "More")
        more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        more.setMenu(menu := QMenu(more))
        self.range_action = menu.addAction("Slider Range…", self._choose_range)
        self.table_action = menu.addAction("Edit as a Table…", self.editor.open_table)
        self.mask_action = menu.addAction("Help, Unit and Range…", self._describe)
        self.delete_action = menu.addAction("Delete", self._delete)
        self.setLayout(line := row(self.title, self.editor, self.slider, self.remark, more, spacing=4))
        for place, share in ((1, 3), (2, 3), (3, 2)):
            line.setStretch(place, share)

    def refresh(self, level: Level) -> None:
        written, value, mistake = level.diagram.variables[self.name], None, ""
        try:
            value = level.variables[self.name]
        except ExpressionError as error:
            mistake = str(error).removeprefix(f'variable "{self.name}": ')
        self.editor.variables = level.variables
        self.editor.show_value(written, value)
        self.editor.set_invalid(bool(mistake))
        self.mistake = mistake * (written != "")
        slides, described = is_number(written), mask_parameter(level.diagram, self.name)
        self.remark.say(self.mistake or evaluated(written, value), "error" if mistake else "muted")
        self.remark.setVisible(bool(self.remark.text()) and not slides and not mistake)
        heading = f"{self.name} ({described.unit})" if described.unit else self.name
        self.title.setToolTip(tip(f"{heading}\n{described.help}".strip()))
        self.slider.setVisible(slides)
        self.range_action.setEnabled(slides)
        self.table_action.setEnabled(slides or self.editor.table.isVisible() or written == "")
        if not slides:
            self._slid_to = None
            self.editor.setMinimumWidth(0)
            self.editor.setMaximumWidth(10_000)
        elif written != self._slid_to:
            # A slider must keep its length while it is moved.
            needed = self.editor.line.width_for(self.editor.line.text())
            self.editor.setFixedWidth(min(max(needed, NUMBER_WIDTH), WIDEST_NUMBER))
        if slides and not self.slider.isSliderDown():
            self._show_slider(written, level)

    def _show_slider(self, value: float, level: Level) -> None:
        """The range is the slider's own, or the mask's, or one around the value. Sliding never changes it."""
        sliders, described = level.diagram.layout.get("sliders"), mask_parameter(level.diagram, self.name)
        chosen = Range.parse(sliders.get(self.name)) if isinstance(sliders, dict) else None
        chosen = chosen or Range.parse([described.lower, described.upper])
        span, basis = self.slider.range, (chosen, described.lower, described.upper)
        holds = value == self._slid_to or (chosen is None and span.holding(value) == span)
        if basis != self._basis or not holds:
            span = (chosen or Range.around(value)).within(described.lower, described.upper)
        self._basis = basis
        self.slider.reach = None if chosen else (described.lower, described.upper)
        self.slider.show_value(value, span.holding(value))

    def _exists(self) -> bool:
        """A field that loses the focus as its row goes has nothing left to change."""
        level = level_at(self.document.model, self.path)
        return level is not None and self.name in level.diagram.variables

    def _set(self, written: Any) -> None:
        if self._exists():
            with self.document.attempt(f"Set {self.name}") as model:
                model.inside(self.path).variables[self.name] = "" if written is None else written

    def _slide(self, value: float) -> None:
        self._slid_to = value
        with self.document.attempt(f"Tune {self.name}", merge=self._gesture) as model:
            model.inside(self.path).variables[self.name] = value
        self.slid.emit(self._gesture)

    def _release(self) -> None:
        self._gesture = object()
        if (level := level_at(self.document.model, self.path)) and self._exists():
            self.refresh(level)

    def _keep_range(self, span: Range | None) -> None:
        layout = self.document.model.inside(self.path).layout
        sliders = layout["sliders"] if isinstance(layout.get("sliders"), dict) else {}
        changed = {**sliders, self.name: span and span.written}
        layout["sliders"] = {name: written for name, written in changed.items() if written}
        if not layout["sliders"]:
            del layout["sliders"]

    def _choose_range(self) -> None:
        dialog = RangeDialog(self, self.name, self.slider.range)
        dialog.accepted.connect(lambda: self._set_range(dialog.range))
        dialog.open()

    def _set_range(self, span: Range) -> None:
        with self.document.attempt(f"Set the range of {self.name}"):
            self._keep_range(span)

    def _rename(self, name: str) -> None:
        if self._exists() and name.strip() != self.name:
            with self.document.attempt(f"Rename {self.name}") as model:
                rename_variable_at(model, self.path, self.name, name.strip())
        self.title.show_text(self.name)

    def _delete(self) -> None:
        with self.document.attempt(f"Delete {self.name}") as model:
            del model.inside(self.path).variables[self.name]
            self._keep_range(None)
            follow_variable(model.inside(self.path), self.name, None)

    def _describe(self) -> None:
        MaskDialog(self.window(), self.document, self.path, self.name).open()


class _Adder(Line):
    """Pasted lines cannot stand in a field of one line, so they are `pasted` at once."""

    pasted = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.textEdited.connect(self._take_lines, Qt.ConnectionType.QueuedConnection)

    def _take_lines(self, text: str) -> None:
        if len(text.strip().splitlines()) > 1:
            self.pasted.emit(text)


class VariablesPanel(QWidget):
    """`rows` is keyed by the path of a diagram and a variable's name."""

    slid = Signal(object)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.rows: dict[tuple[str, str], VariableRow] = {}
        self._listed: object = None
        self.search = QLineEdit(placeholderText="Search variables", clearButtonEnabled=True)
        self.search.textChanged.connect(self.refresh)
        self.adder, self.remark, self.scroller, self.foot = _Adder(), Remark(), Scroller(), Foot()
        self.adder.setAccessibleName("New variable")
        self.adder.finished.connect(self._add)
        self.adder.pasted.connect(self._add)
        self.adder.textChanged.connect(lambda: self.remark.say(""))
        self._searching = QWidget()
        self._searching.setLayout(row(self.search, margins=(12, 6, 12, 2)))
        foot = column(self.remark, self.adder, spacing=4, margins=(12, 6, 12, 10))
        self.setLayout(whole := column(self._searching, self.scroller, self.foot, foot, spacing=0))
        whole.setStretch(1, 1)
        document.changed.connect(self.refresh)
        document.level_changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        levels = self._levels()
        every = [(path, name) for path, level in levels.items() for name in level.diagram.variables]
        self._searching.setVisible(len(every) > MAX_ROWS)
        wanted = self.search.text().casefold() if len(every) > MAX_ROWS else ""
        found = [key for key in every if wanted in key[1].casefold()]
        # Those that wait for a value are never among the ones left out.
        shown = set(sorted(found, key=lambda key: levels[key[0]].diagram.variables[key[1]] != "")[:MAX_ROWS])
        listed = (list(levels), [key for key in found if key in shown], len(found))
        if listed != self._listed:
            self._listed = listed
            self._build(*listed)
        for (path, _), entry in self.rows.items():
            entry.refresh(levels[path])
        self.foot.list_all([f"{entry.name}: {entry.mistake}" for entry in self.rows.values() if entry.mistake])

    def reveal(self, name: str) -> None:
        """Bring a variable of the model into view, ready to be typed over."""
        if ("", name) not in self.rows:
            self.search.setText(name)
        if (entry := self.rows.get(("", name))) is not None:
            entry.editor.setFocus(Qt.FocusReason.TabFocusReason)
            QTimer.singleShot(0, entry, lambda: self.scroller.ensureWidgetVisible(entry))

    def _go_to_empty(self) -> None:
        """Enter leads on to the next variable that waits for a value, as after an import."""
        for (path, name), entry in self.rows.items():
            if not path and entry.editor.written == "":
                self.reveal(name)
                return

    def _levels(self) -> dict[str, Level]:
        """The diagrams around the one in view that belong to this model, innermost first."""
        levels, names = {}, self.document.path.split("/") if self.document.path else []
        for depth in range(len(names) + 1):
            path = "/".join(names[:depth])
            level = level_at(self.document.model, path)
            if level is None or (path and level.source is not None):
                break
            levels[path] = level
        return dict(reversed(levels.items()))

    def _build(self, paths: list[str], keys: list[tuple[str, str]], found: int) -> None:
        widest = max((self.fontMetrics().horizontalAdvance(name) for _, name in keys), default=0)
        self.rows = {key: VariableRow(self.document, *key, min(max(widest + 18, 44), 120)) for key in keys}
        parts: list[QWidget] = []
        for path in paths:
            entries = [entry for (holder, _), entry in self.rows.items() if holder == path]
            if entries and len(paths) > 1:
                parts.append(ElidedLabel(f" Parameters of {path}" if path else " Variables of the model", "muted"))
            parts += entries
        for entry in self.rows.values():
            entry.slid.connect(self.slid)
            entry.editor.line.returnPressed.connect(self._go_to_empty, Qt.ConnectionType.QueuedConnection)
        if found > len(keys):
            parts.append(label(f" {found - len(keys)} more; search for them by name.", "muted"))
        if not keys and not self.search.text():
            advice = "Any parameter can use a variable. Each number here gets a slider, which reruns the model."
            parts.append(hint := label(advice, "muted", wrap=True))
            hint.setContentsMargins(6, 0, 6, 0)
        page = QWidget()
        page.setLayout(column(*parts, None, spacing=4, margins=(6, 6, 6, 4)))
        self.scroller.show_page(page)
        self.adder.setPlaceholderText(f"Add {'parameters' if paths[0] else 'variables'}:  J = 0.01; b = 0.1")

    def _add(self, text: str) -> None:
        path = next(iter(self._levels()))
        try:
            if not (defined := definitions(text)):
                return
            with self.document.edit(f"Set {', '.join(name for name, _ in defined)}"[:60]) as model:
                diagram = model.inside(path)
                for name, value in defined:
                    if name not in diagram.variables or value is None:
                        check_variable_name(name, diagram)
                    diagram.variables[name] = 1 if value is None else typed(value)
        except ModelError as error:
            self.remark.say(str(error), "error")
            return
        self.adder.clear()
        self.adder.show_text("")
        self.remark.say("")
        if (entry := self.rows.get((path, defined[-1][0]))) is not None:
            QTimer.singleShot(0, entry, lambda: self.scroller.ensureWidgetVisible(entry))
