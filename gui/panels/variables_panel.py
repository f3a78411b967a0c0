"""The variables in force where the user is looking, each number with a slider."""

from __future__ import annotations

from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QLineEdit, QMenu, QToolButton, QWidget

from ...blocks.kit.language import ExpressionError
from ...diagram.editing.variable_edits import check_variable_name, rename_variable_at
from ...diagram.errors import ModelError
from ...diagram.resolving.resolve import Level, level_at
from ..document import Document
from ..widgets import ElidedLabel, Scroller, column, label, row, tip, tool_button
from .editors import ExpressionEditor, Line
from .form import Remark
from .slider import Range, RangeDialog, Slider
from .value_text import evaluated, is_number, typed

# Rows take a few milliseconds each to make. With more variables than this, the panel offers a search.
MAX_ROWS = 40
NUMBER_WIDTH = 68


class VariableRow(QWidget):
    """One variable of the diagram at `path`."""

    # With a key that is the same throughout one drag.
    slid = Signal(object)

    def __init__(self, document: Document, path: str, name: str, name_width: int) -> None:
        super().__init__()
        self.document, self.path, self.name = document, path, name
        self._gesture = object()
        self._automatic: Range | None = None
        self.title, self.editor, self.slider, self.remark = Line(), ExpressionEditor(name), Slider(), Remark()
        self.title.setObjectName("variableName")
        self.title.setFixedWidth(name_width)
        self.title.setToolTip(tip(name))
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
        self.delete_action = menu.addAction("Delete", self._delete)
        line = row(self.title, self.editor, self.slider, more, spacing=4)
        self.setLayout(column(line, row(self.remark, margins=(name_width + 6, 0, 0, 0)), spacing=1))

    def refresh(self, level: Level) -> None:
        written, value, mistake = level.diagram.variables[self.name], None, ""
        try:
            value = level.variables[self.name]
        except ExpressionError as error:
            mistake = str(error).removeprefix(f'variable "{self.name}": ')
        self.editor.variables = level.variables
        self.editor.show_value(written, value)
        self.editor.set_invalid(bool(mistake))
        self.remark.say(mistake * (written != "") or evaluated(written, value), "error" if mistake else "muted")
        slides = is_number(written)
        self.slider.setVisible(slides)
        self.range_action.setEnabled(slides)
        self.table_action.setEnabled(slides or self.editor.table.isVisible() or written == "")
        self.editor.setMaximumWidth(NUMBER_WIDTH if slides else 10_000)
        if slides and not self.slider.isSliderDown():
            sliders = level.diagram.layout.get("sliders")
            chosen = Range.parse(sliders.get(self.name)) if isinstance(sliders, dict) else None
            # A range that nobody chose holds while the value is inside it, and grows when its end is reached.
            span = self._automatic
            if span is None or not (span.low < written < span.high or written == 0):
                span = self._automatic = Range.around(written)
            self.slider.show_value(written, chosen.holding(written) if chosen else span)

    def _exists(self) -> bool:
        """A field that loses the focus as its row goes has nothing left to change."""
        level = level_at(self.document.model, self.path)
        return level is not None and self.name in level.diagram.variables

    def _set(self, written: Any) -> None:
        if self._exists():
            with self.document.attempt(f"Set {self.name}") as model:
                model.inside(self.path).variables[self.name] = "" if written is None else written

    def _slide(self, value: float) -> None:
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
        self.adder, self.remark, self.scroller = Line(), Remark(), Scroller()
        self.adder.setAccessibleName("New variable")
        self.adder.finished.connect(self._add)
        self.adder.textEdited.connect(lambda: self.remark.say(""))
        self._searching = QWidget()
        self._searching.setLayout(row(self.search, margins=(12, 6, 12, 2)))
        foot = column(self.remark, self.adder, spacing=4, margins=(12, 6, 12, 10))
        self.setLayout(column(self._searching, self.scroller, foot, spacing=0))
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
        self.adder.setPlaceholderText(f"Add a {'parameter' if paths[0] else 'variable'}:  k = 2")

    def _add(self) -> None:
        name, _, value = (part.strip() for part in self.adder.text().partition("="))
        if not name and not value:
            return
        path = next(iter(self._levels()))
        try:
            with self.document.edit(f"Set {name}") as model:
                diagram = model.inside(path)
                if name not in diagram.variables or not value:
                    check_variable_name(name, diagram)
                diagram.variables[name] = typed(value.removesuffix(";")) if value else 1
        except ModelError as error:
            self.remark.say(str(error), "error")
            return
        self.adder.show_text("")
        if (entry := self.rows.get((path, name))) is not None:
            QTimer.singleShot(0, entry, lambda: self.scroller.ensureWidgetVisible(entry))
