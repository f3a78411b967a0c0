"""Widgets that show what a study found, beside its figure."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QHeaderView, QTableWidget, QTableWidgetItem, QTabWidget, QWidget

from ..widgets import row


def tabbed(pages: dict[str, QWidget], choice: QWidget) -> QTabWidget:
    """Pages under tabs, with a choice beside the tabs that belongs to the first."""
    tabs, corner = QTabWidget(), QWidget()
    for title, page in pages.items():
        tabs.addTab(page, title)
    choice.setFixedWidth(210)
    corner.setLayout(row(choice, margins=(0, 0, 0, 2)))
    tabs.setCornerWidget(corner)
    tabs.currentChanged.connect(lambda index: choice.setEnabled(index == 0))
    return tabs


class Table(QTableWidget):
    """Rows of text under a heading. Copy gives the selection with tabs between, for a spreadsheet."""

    def __init__(self) -> None:
        super().__init__()
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.rows: Sequence[Sequence[str]] = []

    def show_rows(self, rows: Sequence[Sequence[str]]) -> None:
        self.rows = rows
        heading, *body = rows or [[]]
        self.setRowCount(len(body))
        self.setColumnCount(len(heading))
        self.setHorizontalHeaderLabels(list(heading))
        for down, cells in enumerate(body):
            for across, cell in enumerate(cells):
                self.setItem(down, across, QTableWidgetItem(cell))
        for across in range(len(heading)):
            widest = max(self.fontMetrics().horizontalAdvance(cells[across]) for cells in rows)
            self.setColumnWidth(across, min(widest + 36, 360))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not event.matches(QKeySequence.StandardKey.Copy):
            super().keyPressEvent(event)
            return
        lines: dict[int, list[str]] = {}
        for down, across in sorted((index.row(), index.column()) for index in self.selectedIndexes()):
            lines.setdefault(down, []).append(self.rows[down + 1][across])
        QApplication.clipboard().setText("\n".join("\t".join(cells) for cells in lines.values()))
