"""Editing a vector or a matrix as a table, where each cell may be an expression."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from PySide6.QtGui import QGuiApplication, QKeySequence, QShortcut
from PySide6.QtWidgets import QSpinBox, QTableWidget, QTableWidgetItem, QWidget

from ...blocks.kit.language import ExpressionError, evaluate
from ..widgets import Dialog, label, named, restyle, row
from .value_text import is_numerals, spelled, summary, typed

MAX_SIDE = 200

Cells = list[list[str]]


def fits_table(value: Any) -> bool:
    return value is None or (
        not isinstance(value, str) and np.ndim(value) < 3 and max(np.shape(value), default=1) <= MAX_SIDE
    )


class MatrixDialog(Dialog):
    """`written` is the table as a model holds it."""

    def __init__(self, parent: QWidget, name: str, written: Any, variables: Mapping[str, Any]) -> None:
        self.table = named(QTableWidget(), "matrix")
        self.table.horizontalHeader().setDefaultSectionSize(84)
        self.rows, self.columns = QSpinBox(minimum=1, maximum=MAX_SIDE), QSpinBox(minimum=1, maximum=MAX_SIDE)
        self.note = label(role="muted", wrap=True)
        sizes = row(label("Rows"), self.rows, label("  Columns"), self.columns, None)
        super().__init__(parent, name, sizes, self.table, self.note)
        self.variables = variables
        cells, exact = _cells(written, variables)
        # A flat list is a row or a column as its block sees fit, so a single row keeps the form that it had.
        self._nested = spelled(written).replace(" ", "").startswith("[[")
        self._remark = "" if exact else "OK replaces the expression with these numbers."
        self.resize(min(max(420, 84 * len(cells[0]) + 80), 900), min(max(300, 32 * len(cells) + 190), 640))
        self.rows.valueChanged.connect(self._reshape)
        self.columns.valueChanged.connect(self._reshape)
        self.table.itemChanged.connect(self._check)
        QShortcut(QKeySequence(QKeySequence.StandardKey.Paste), self.table, self.paste)
        self._put(cells, 0, 0)
        self.table.setCurrentCell(0, 0)
        self.table.setFocus()

    @property
    def written(self) -> Any:
        cells = [
            [(item and item.text().strip()) or "0" for item in (self.table.item(r, c) for c in self._across())]
            for r in range(self.table.rowCount())
        ]
        return typed(spelled(cells if len(cells) > 1 or self._nested else cells[0]))

    def paste(self) -> None:
        """Take cells from a spreadsheet or from printed rows, and grow to hold them."""
        lines = QGuiApplication.clipboard().text().strip().splitlines()
        cells = [line.split("\t") if "\t" in line else re.split(r"[,;\s]+", line.strip(" []")) for line in lines]
        if cells:
            self._put(cells, max(self.table.currentRow(), 0), max(self.table.currentColumn(), 0))

    def _across(self) -> range:
        return range(self.table.columnCount())

    def _put(self, cells: Cells, top: int, left: int) -> None:
        self.rows.setValue(max(self.rows.value(), top + len(cells)))
        self.columns.setValue(max(self.columns.value(), left + max(map(len, cells))))
        self._reshape()
        self.table.blockSignals(True)
        for r, line in enumerate(cells[: MAX_SIDE - top], top):
            for c, text in enumerate(line[: MAX_SIDE - left], left):
                self.table.setItem(r, c, QTableWidgetItem(text))
        self.table.blockSignals(False)
        self._check()

    def _reshape(self) -> None:
        self.table.blockSignals(True)
        self.table.setRowCount(self.rows.value())
        self.table.setColumnCount(self.columns.value())
        # Expressions index from 0.
        self.table.setVerticalHeaderLabels([str(r) for r in range(self.rows.value())])
        self.table.setHorizontalHeaderLabels([str(c) for c in self._across()])
        for r, c in np.ndindex(self.rows.value(), self.columns.value()):
            if self.table.item(r, c) is None:
                self.table.setItem(r, c, QTableWidgetItem("0"))
        self.table.blockSignals(False)
        self._check()

    def _check(self) -> None:
        try:
            text, role = f"= {summary(evaluate(self.written, self.variables))}  {self._remark}", "muted"
        except ExpressionError as error:
            text, role = str(error), "error"
        self.note.setText(text)
        restyle(self.note, "role", role)


def _cells(written: Any, variables: Mapping[str, Any]) -> tuple[Cells, bool]:
    """The table for a value, and whether it keeps what was written."""
    cells = _split(spelled(written))
    try:
        value = evaluate(written, variables) if written not in (None, "") else 0.0
    except ExpressionError:
        return cells, True
    if isinstance(value, str) or not np.size(value):
        return [["0"]], False
    table = np.atleast_2d(value)
    if all(len(line) == table.shape[1] for line in cells) and len(cells) == len(table) and all(map(all, cells)):
        return cells, True
    numbers = [[repr(number).removesuffix(".0") for number in line] for line in table.tolist()]
    return numbers, is_numerals(written)


def _split(text: str) -> Cells:
    """`[[a, b], [c, d]]` or `[a, b; c, d]` as cells; any other expression is one cell."""
    if (inside := _unwrapped(text)) is None:
        return [[text]]
    lines = [_unwrapped(part) for part in _parts(inside, ",")]
    return [_parts(line or "", ",") for line in (lines if all(lines) else _parts(inside, ";"))]


def _unwrapped(text: str) -> str | None:
    """What is inside the square brackets, if one pair holds all of `text`."""
    depths = np.cumsum([(letter == "[") - (letter == "]") for letter in text])
    return text[1:-1] if text.startswith("[") and text.endswith("]") and depths[:-1].min() > 0 else None


def _parts(text: str, separator: str) -> list[str]:
    parts, depth, start = [], 0, 0
    for place, letter in enumerate(text):
        depth += (letter in "([") - (letter in ")]")
        if letter == separator and depth == 0:
            parts.append(text[start:place].strip())
            start = place + 1
    return [*parts, text[start:].strip()]
