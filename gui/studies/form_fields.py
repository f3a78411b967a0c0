"""The fields of a study's form, and the names that they offer."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QStringListModel, Qt, Signal
from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QCompleter, QLayout, QLineEdit, QWidget

from ...blocks.kit.language import ExpressionError, evaluate
from ...diagram.engine.planning.flatten import flatten
from ...diagram.errors import ModelError
from ...diagram.model import Model
from ...diagram.resolving.resolve import top_level
from ...diagram.studies.study_parameters import present_values
from ..icons import icon
from ..whole_line import WholeLine
from ..widgets import column, label, link, row, tool_button

Names = Callable[[], list[str]]


def signals(model: Model) -> list[str]:
    """Every signal, those that scopes show first."""
    flat = flatten(model)
    scopes = (part for part in flat.parts.values() if part.block.records)
    shown = [flat.feeds[part.path, i] for part in scopes for i, source in enumerate(part.sources) if source]
    every = [(path, index) for path, ports in flat.outputs.items() for index in range(len(ports))]
    return list(dict.fromkeys(map(flat.name_of, [*shown, *sorted(every, key=lambda port: port not in flat.names)])))


def in_metric(signal: str) -> str:
    return signal if all(part.isidentifier() for part in signal.split(".")) else f'signal("{signal}")'


def error_signal(model: Model) -> str | None:
    """The signal that is most likely the model's control error: by its name, or else by being a difference."""
    names = signals(model)
    called = (name for word in ("error", "err", "e") for name in names if name.casefold().split(".")[-1] == word)
    sums = (name for name, node in model.blocks.items() if node.type.casefold() == "sum")
    differences = (name for name in sums if "-" in str(model.blocks[name].parameters.get("signs", "")))
    return next((name for name in itertools.chain(called, differences) if name in names), None)


def numbers(model: Model) -> dict[str, float]:
    """The variables and parameters that are one finite number, variables first."""
    values = present_values(model, continuous=True).items()
    single = {name: np.asarray(v).item() for name, v in values if isinstance(v, float | np.ndarray) and np.size(v) == 1}
    return {name: value for name, value in single.items() if math.isfinite(value)}


def number(text: str, what: str, model: Model) -> float | None:
    """The value of a field, which may be an expression; None if it is empty."""
    if not text.strip():
        return None
    try:
        value = evaluate(text, top_level(model).variables)
    except ExpressionError as error:
        raise ModelError(f"{what}: {error}") from None
    if not isinstance(value, float):
        raise ModelError(f"{what} is not one number; give one.")
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def titled(title: str, *parts: QWidget | QLayout, hint: str = "") -> QWidget:
    """Parts under a name, with a line of help below."""
    box = QWidget()
    box.setLayout(column(label(title, "name"), *parts, *([label(hint, "muted", wrap=True)] if hint else []), spacing=4))
    for field in box.findChildren(QLineEdit):
        field.setAccessibleName(title)
    return box


class Field(WholeLine):
    """A line of text. With `names`, it completes what is typed, and its arrow lists them all."""

    def __init__(self, placeholder: str = "", names: Names | None = None) -> None:
        super().__init__(placeholderText=placeholder)
        self._names = names
        if names is not None:
            self._offered = QStringListModel(self)
            self._completer = QCompleter(self._offered, self)
            self._completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
            self._completer.setFilterMode(Qt.MatchFlag.MatchContains)
            self._completer.setMaxVisibleItems(14)
            self.setCompleter(self._completer)
            arrow = self.addAction(icon("opened", "muted"), QLineEdit.ActionPosition.TrailingPosition)
            arrow.triggered.connect(self._list_all)

    def focusInEvent(self, event: QFocusEvent) -> None:
        if self._names is not None and event.reason() != Qt.FocusReason.PopupFocusReason:
            self._offered.setStringList(self._names())
        super().focusInEvent(event)

    def _list_all(self) -> None:
        self.setFocus()
        self._completer.setCompletionPrefix("")
        self._completer.complete()


class Rows(QWidget):
    """Any number of rows of fields. `columns` has the placeholder, the share of the width and the names of each."""

    changed = Signal()

    def __init__(self, *columns: tuple[str, int, Names | None], equip: Callable[[Field], object] | None = None) -> None:
        super().__init__()
        self._columns, self._equip = columns, equip
        self.rows: dict[QWidget, list[Field]] = {}
        self.more = link("Add", lambda: self.add()[0].setFocus())
        self._stack = column(row(self.more, None), spacing=4)
        self.setLayout(self._stack)

    def add(self, *texts: str) -> list[Field]:
        line, fields = QWidget(), [Field(placeholder, names) for placeholder, _, names in self._columns]
        remove = tool_button("close", "Remove", lambda: self._remove(line))
        line.setLayout(layout := row(*fields, remove, spacing=4))
        for place, (_, share, _) in enumerate(self._columns):
            layout.setStretch(place, share)
        for field, text in zip(fields, texts, strict=False):
            field.setText(text)
            field.setCursorPosition(0)
        for field in fields:
            field.textChanged.connect(self.changed)
            if self._equip is not None:
                self._equip(field)
        self._stack.insertWidget(len(self.rows), line)
        self.rows[line] = fields
        # New widgets would come last in the window's tab order.
        for first, second in itertools.pairwise([self.more, *fields, remove, self.more]):
            QWidget.setTabOrder(first, second)
        self.changed.emit()
        return fields

    def texts(self) -> list[list[str]]:
        """The rows that are not empty."""
        rows = ([field.text().strip() for field in fields] for fields in self.rows.values())
        return [texts for texts in rows if any(texts)]

    def names(self) -> list[str]:
        return [texts[0] for texts in self.texts()]

    def pairs(self) -> dict[str, str]:
        names = self.names()
        if twice := [name for name in names if names.count(name) > 1]:
            raise ModelError(f'"{twice[0]}" has two rows; remove one.')
        return {texts[0]: texts[1] for texts in self.texts()}

    def _remove(self, line: QWidget) -> None:
        del self.rows[line]
        line.hide()
        line.deleteLater()
        self.changed.emit()
