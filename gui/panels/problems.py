"""What is wrong with the model, and what ended its last run."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QSize, Qt, Signal
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QStackedWidget,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QWidget,
)

from ...diagram.editing.remedies import Remedy, remedies
from ...diagram.errors import Problem
from ..document import Document
from ..icons import icon
from ..running.runner import Runner
from ..theme import themes
from ..widgets import EmptyState, named, row

MAX_LISTED = 200
# So many problems get buttons, which take a while to work out.
MAX_REMEDIED = 20

Index = QModelIndex | QPersistentModelIndex


class _Rows(QStyledItemDelegate):
    """Puts a row's buttons at its right end, and wraps its text short of them."""

    def __init__(self, view: QListWidget) -> None:
        super().__init__(view)
        self.view = view

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        super().paint(painter, self._for_text(option, index), index)

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return super().sizeHint(self._for_text(option, index), index).expandedTo(self._buttons(index))

    def updateEditorGeometry(self, editor: QWidget, option: QStyleOptionViewItem, index: Index) -> None:
        area: QRect = option.rect
        editor.setGeometry(area.adjusted(area.width() - self._buttons(index).width(), 0, 0, 0))

    def _buttons(self, index: Index) -> QSize:
        buttons = self.view.indexWidget(index)
        return buttons.sizeHint() if buttons else QSize(0, 0)

    def _for_text(self, option: QStyleOptionViewItem, index: Index) -> QStyleOptionViewItem:
        narrower = QStyleOptionViewItem(option)
        narrower.rect = option.rect.adjusted(0, 0, -self._buttons(index).width(), 0)
        return narrower


class ProblemsPanel(QStackedWidget):
    changed = Signal()
    # The user has picked this problem, and wants to see its culprit.
    chosen = Signal(object)
    # A remedy has been applied.
    mended = Signal()

    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__()
        self.document, self.runner = document, runner
        self.problems: list[Problem] = []
        self.list = named(QListWidget(), "problems")
        self.list.setWordWrap(True)
        self.list.setItemDelegate(_Rows(self.list))
        self.list.setIconSize(QSize(16, 16))
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.list.itemClicked.connect(self._choose)
        self.list.itemActivated.connect(self._choose)
        self.addWidget(EmptyState("fine", "No problems", "The model is checked as you edit it."))
        self.addWidget(self.list)
        document.inspected.connect(self.refresh)
        runner.judged.connect(self.refresh)
        themes().changed.connect(self._fill)

    def refresh(self) -> None:
        # A run that cannot start repeats what the check has found.
        found = {(p.block, p.message): p for p in [*self.runner.problems, *self.document.problems]}
        problems = sorted(found.values(), key=lambda problem: problem.warning)
        if problems != self.problems:
            self.problems = problems
            self._fill()
            self.changed.emit()

    def _fill(self) -> None:
        self.list.clear()
        for place, problem in enumerate(self.problems[:MAX_LISTED]):
            kind = "warning" if problem.warning else "error"
            named = not problem.block or f'"{problem.block}"' in problem.message.partition(":")[0]
            text = problem.message if named else f"{problem.block}: {problem.message}"
            self.list.addItem(item := QListWidgetItem(icon(kind, kind), text))
            if place < MAX_REMEDIED and (found := remedies(self.document.model, problem)):
                buttons = QWidget()
                buttons.setLayout(row(*(self._button(problem, remedy) for remedy in found), margins=(6, 2, 8, 2)))
                self.list.setItemWidget(item, buttons)
        if len(self.problems) > MAX_LISTED:
            self.list.addItem(f"and {len(self.problems) - MAX_LISTED} more")
        self.setCurrentIndex(int(bool(self.problems)))

    def _button(self, problem: Problem, remedy: Remedy) -> QPushButton:
        button = QPushButton(remedy.text)
        button.clicked.connect(partial(self._mend, problem, remedy.text))
        return button

    def _mend(self, problem: Problem, text: str) -> None:
        document = self.document
        # The list lags a moment behind an edit, which may have mended the problem already.
        document.inspect()
        is_open = any((one.block, one.port) == (problem.block, problem.port) for one in document.problems)
        for remedy in remedies(document.model, problem) if is_open else ():
            if remedy.text == text:
                with document.attempt(text) as model:
                    document.reveal(remedy.apply(model))
                document.inspect()
                self.mended.emit()

    def _choose(self, item: QListWidgetItem) -> None:
        if (place := self.list.row(item)) < MAX_LISTED:
            self.chosen.emit(self.problems[place])
