"""A widget for each kind of parameter. Each shows a written value, and says when the user gives another."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QLineEdit, QMenu, QWidget

from ...blocks.kit.contract import Choice, Code, File, Flag, Matrix, Names, Period, Vector
from ...blocks.kit.contract.parameters import Numeric, Setting
from ..icons import set_icon
from ..whole_line import WholeLine
from ..widgets import Dialog, Picker, named, restyle, row, tool_button
from .code_editor import CodeEdit, TextArea
from .matrix import MatrixDialog, fits_table
from .value_text import is_literal, spelled, summary, typed

# Characters. A longer array would make a text field crawl, so only its size is shown.
LONGEST = 5000


class Editor(QWidget):
    """`edited` gives the new written value; None asks for the default."""

    edited = Signal(object)
    # What is being typed, for a preview.
    typing = Signal(object)

    def __init__(self, field: QWidget) -> None:
        super().__init__()
        self.field = field
        self.setLayout(row(field))
        self.setFocusProxy(field)

    def show_value(self, written: Any, value: Any) -> None:
        raise NotImplementedError

    def set_invalid(self, invalid: bool) -> None:
        restyle(self.field, "invalid", invalid)


class Line(WholeLine):
    """A field that is `finished` only if its text has changed. Escape takes the change back."""

    finished = Signal(str)

    def __init__(self, placeholder: str = "") -> None:
        super().__init__(placeholderText=placeholder, maxLength=2**30)
        self._shown = ""
        self.editingFinished.connect(self._finish)

    def show_text(self, text: str) -> None:
        """Follow the model, but leave alone what the user is in the middle of typing."""
        if text != self._shown or not (self.hasFocus() and self.isModified()):
            self._shown = text
            if text != self.text():
                self.setText(text)
                self.setCursorPosition(0)

    def event(self, event: QEvent) -> bool:
        # With nothing half typed, undo and redo are the model's.
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent) and self.text() == self._shown:
            keys = QKeySequence.StandardKey
            if event.matches(keys.Undo) or event.matches(keys.Redo):
                return False
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self.text() != self._shown:
            self.setText(self._shown)
            self.textEdited.emit(self._shown)
        else:
            super().keyPressEvent(event)

    def _finish(self) -> None:
        self.setModified(False)
        if self.text() != self._shown:
            self._shown = self.text()
            self.finished.emit(self._shown)


class TextEditor(Editor):
    def __init__(self, placeholder: str = "") -> None:
        self.line = Line(placeholder)
        super().__init__(self.line)
        self.line.finished.connect(lambda text: self.edited.emit(self.read(text)))
        self.line.textEdited.connect(lambda text: self.typing.emit(self.read(text)))

    def read(self, text: str) -> Any:
        return text or None

    def show_value(self, written: Any, value: Any) -> None:
        self.line.show_text(spelled(written))

    def add_tool(self, icon: str, hint: str) -> QAction:
        action = named(QAction(hint, self), icon)
        set_icon(action, icon, "muted")
        self.line.addAction(action, QLineEdit.ActionPosition.TrailingPosition)
        return action


class ExpressionEditor(TextEditor):
    """A number, an array or an expression. `variables` are those that its table may use."""

    def __init__(self, name: str, placeholder: str = "", *, table: bool = False) -> None:
        super().__init__(placeholder)
        self.name = name
        self.variables: Mapping[str, Any] = {}
        self.written: Any = None
        self._is_array = table
        self.table = self.add_tool("matrix", "Edit as a table")
        self.table.triggered.connect(self.open_table)

    def read(self, text: str) -> Any:
        return typed(text) if text.strip() else None

    def show_value(self, written: Any, value: Any) -> None:
        self.written, text = written, spelled(written)
        too_long = len(text) > LONGEST and is_literal(written) and value is not None
        self.line.show_text(summary(value) if too_long else text)
        self.table.setVisible((self._is_array or text.startswith("[")) and fits_table(value))

    def open_table(self) -> None:
        self.line.editingFinished.emit()
        dialog = MatrixDialog(self, self.name, self.written, self.variables)
        dialog.accepted.connect(lambda: self.edited.emit(dialog.written))
        dialog.open()


class PeriodEditor(ExpressionEditor):
    """Its arrow lists the words and the numbers that have a meaning of their own."""

    def __init__(self, name: str, placeholder: str) -> None:
        super().__init__(name, placeholder)
        self.offers = QMenu(self)
        self.offers.addAction("inherit: as the sampled blocks around it", lambda: self.edited.emit("inherit"))
        self.offers.addAction("0: at every step", lambda: self.edited.emit(0))
        self.add_tool("opened", "Inherit the period, or sample at every step").triggered.connect(self._offer)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Down:
            self._offer()
        else:
            super().keyPressEvent(event)

    def _offer(self) -> None:
        self.offers.popup(self.mapToGlobal(self.rect().bottomLeft()))


class NamesEditor(TextEditor):
    def read(self, text: str) -> Any:
        if isinstance(count := typed(text), int):
            return count
        return [name for part in text.strip(" []").split(",") if (name := part.strip(" '\""))]

    def show_value(self, written: Any, value: Any) -> None:
        is_list = isinstance(written, list | tuple)
        self.line.show_text(", ".join(map(str, written)) if is_list else spelled(written))


class FileEditor(TextEditor):
    def __init__(self) -> None:
        super().__init__("none")
        self.folder = Path()
        self.add_tool("open", "Choose a file").triggered.connect(self._choose)

    def _choose(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Choose a File", str(self.folder))
        if name:
            same_drive = Path(name).anchor == self.folder.absolute().anchor
            self.edited.emit(Path(os.path.relpath(name, self.folder) if same_drive else name).as_posix())


class ChoiceEditor(Editor):
    def __init__(self, options: Sequence[str]) -> None:
        self.picker, self.options = Picker(), list(options)
        super().__init__(self.picker)
        self.picker.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.picker.textActivated.connect(lambda text: self.edited.emit(text))

    def show_value(self, written: Any, value: Any) -> None:
        # What is written may be a variable, or a mistake.
        text = spelled(written)
        text = next((option for option in self.options if option.casefold() == text.casefold()), text)
        self.picker.clear()
        self.picker.addItems(list(dict.fromkeys([*self.options, text])))
        self.picker.setCurrentText(text)


class FlagEditor(Editor):
    def __init__(self) -> None:
        self.box = QCheckBox()
        super().__init__(self.box)
        self.box.clicked.connect(lambda: self.edited.emit(self.box.isChecked()))

    def show_value(self, written: Any, value: Any) -> None:
        self.box.setChecked(bool(value))
        self.box.setText(written.replace("&", "&&") if isinstance(written, str) else "On" if value else "Off")


class AreaEditor(Editor):
    """Several lines of prose or code, as tall as they need, within limits."""

    def __init__(self, area: TextArea) -> None:
        super().__init__(area)
        self.area, self._shown = area, ""
        area.finished.connect(self._finish)
        area.document().documentLayout().documentSizeChanged.connect(self._fit)
        self._fit()

    def show_value(self, written: Any, value: Any) -> None:
        if (text := spelled(written)) != self._shown:
            self.area.setPlainText(text)
            self._shown = self.area.toPlainText()

    def _finish(self) -> None:
        if self.area.toPlainText() != self._shown:
            self._shown = self.area.toPlainText()
            self.edited.emit(self._shown)

    def _fit(self) -> None:
        lines = min(max(int(self.area.document().size().height()), 2), 16)
        self.area.setFixedHeight(lines * self.area.fontMetrics().lineSpacing() + 30)


class CodeEditor(AreaEditor):
    def __init__(self, name: str) -> None:
        super().__init__(CodeEdit())
        self.name = name
        self.enlarge = tool_button("expand", "Edit in a larger window", self._enlarge)

    def _enlarge(self) -> None:
        code = CodeEdit()
        code.setPlainText(self.area.toPlainText())
        dialog = Dialog(self, self.name, code)
        dialog.accepted.connect(lambda: self.edited.emit(code.toPlainText()))
        dialog.resize(760, 520)
        dialog.open()


def editor_for(setting: Setting[Any]) -> Editor:
    placeholder = "automatic" if setting.default is None else spelled(setting.default)
    if isinstance(setting, Flag):
        return FlagEditor()
    if isinstance(setting, Period):
        return PeriodEditor(setting.name, placeholder)
    if isinstance(setting, Numeric):
        return ExpressionEditor(setting.name, placeholder, table=isinstance(setting, Matrix | Vector))
    if isinstance(setting, Choice):
        return ChoiceEditor(setting.options)
    if isinstance(setting, Code):
        return CodeEditor(setting.name)
    if isinstance(setting, Names):
        return NamesEditor("none")
    return FileEditor() if isinstance(setting, File) else TextEditor(placeholder)
