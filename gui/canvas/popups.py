"""Things to type into, which appear on the canvas: a list to choose from, a name, and a note."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtCore import QEvent, QObject, QPoint, QPointF, QRect, QSize, Qt
from PySide6.QtGui import QColor, QFocusEvent, QIcon, QKeyEvent, QTextCursor
from PySide6.QtWidgets import (
    QApplication,
    QFrame,
    QGraphicsDropShadowEffect,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPlainTextEdit,
    QWidget,
)

from ..widgets import column, label, named

Key = Qt.Key
ENTER = (Key.Key_Return, Key.Key_Enter)
SHADOW = QColor(0, 0, 0, 70)


class Choice(NamedTuple):
    text: str
    detail: str
    act: Callable[[], object]
    icon: QIcon | None = None


class _Transient(QObject):
    """Closes a popup, once, on Enter or Escape or when its field loses the focus."""

    def __init__(self, popup: QWidget, field: QWidget, accept: Callable[[], object], keep_on_leaving: bool) -> None:
        super().__init__(popup)
        self.popup, self.field, self.accept, self.keep_on_leaving = popup, field, accept, keep_on_leaving
        self._closed = False
        field.installEventFilter(self)

    def open(self, wish: QRect) -> None:
        """Show the popup as near to `wish` as its parent has room."""
        room = self.popup.parentWidget().rect().adjusted(4, 4, -4, -4)  # type: ignore[union-attr]
        size = wish.size().boundedTo(room.size())
        x = max(room.left(), min(wish.left(), room.right() - size.width()))
        y = max(room.top(), min(wish.top(), room.bottom() - size.height()))
        self.popup.setGeometry(QRect(QPoint(x, y), size))
        self.popup.setCursor(Qt.CursorShape.ArrowCursor)
        self.popup.setAttribute(Qt.WidgetAttribute.WA_NoMousePropagation)
        self.popup.show()
        self.field.setFocus()

    def close(self, accepted: bool) -> None:
        if self._closed:
            return
        self._closed = True
        if self.field.hasFocus() and (parent := self.popup.parentWidget()):
            parent.setFocus()
        self.popup.hide()
        self.popup.deleteLater()
        if accepted:
            self.accept()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QFocusEvent) and event.lostFocus():
            if event.reason() not in (Qt.FocusReason.PopupFocusReason, Qt.FocusReason.ActiveWindowFocusReason):
                self.close(self.keep_on_leaving)
        elif isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress:
            # In a note, Enter starts a line and Ctrl+Enter ends it.
            ends = isinstance(watched, QLineEdit) or event.modifiers() & Qt.KeyboardModifier.ControlModifier
            if event.key() == Key.Key_Escape or (event.key() in ENTER and ends):
                self.close(event.key() != Key.Key_Escape or isinstance(watched, QPlainTextEdit))
                return True
        return False


def abandon_popups(parent: QWidget) -> None:
    for transient in parent.findChildren(_Transient):
        transient.close(False)


class SearchField(QLineEdit):
    """A field whose up and down keys move through the list that it filters."""

    def __init__(self, prompt: str, results: QWidget) -> None:
        super().__init__(placeholderText=prompt)
        self.setAccessibleName(prompt)
        self.results = results

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Key.Key_Up, Key.Key_Down, Key.Key_PageUp, Key.Key_PageDown):
            QApplication.sendEvent(self.results, event)
            event.accept()
        else:
            super().keyPressEvent(event)


class Chooser(QFrame):
    """Type to narrow a list, and press Enter or click to act on a row."""

    def __init__(
        self, parent: QWidget, at: QPoint, prompt: str, find: Callable[[str], list[Choice]], text: str = ""
    ) -> None:
        super().__init__(parent)
        named(self, "popup")
        self.setGraphicsEffect(QGraphicsDropShadowEffect(self, blurRadius=22, offset=QPointF(0, 4), color=SHADOW))
        self._find, self.choices = find, list[Choice]()
        self.list = QListWidget()
        self.list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.list.setIconSize(QSize(34, 24))
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.field, self.detail = SearchField(prompt, self.list), label(role="muted", wrap=True)
        self.detail.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.detail.setFixedHeight(2 * self.fontMetrics().lineSpacing())
        self.setLayout(column(self.field, self.list, self.detail, margins=(6, 6, 6, 6)))
        self._transient = _Transient(self, self.field, self._act, keep_on_leaving=False)
        self.list.currentRowChanged.connect(self._describe)
        self.list.itemClicked.connect(lambda: self._transient.close(True))
        self.field.setText(text)
        self.field.textChanged.connect(self._fill)
        self._fill(text)
        self._transient.open(QRect(at, QSize(290, 280)))

    def _fill(self, text: str) -> None:
        self.list.clear()
        self.choices = self._find(text)
        for choice in self.choices:
            item = QListWidgetItem(choice.icon or QIcon(), choice.text, self.list)
            item.setSizeHint(QSize(0, 28))
        self.list.setCurrentRow(0)
        self._describe(0)

    def _describe(self, row: int) -> None:
        self.detail.setText(self.choices[row].detail if 0 <= row < len(self.choices) else "Nothing matches.")

    def _act(self) -> None:
        if self.choices:
            self.choices[max(self.list.currentRow(), 0)].act()


def edit_name(parent: QWidget, around: QRect, name: str, done: Callable[[str], object], of: str = "block") -> None:
    field = QLineEdit(name, parent, placeholderText=f"Name of the {of}")
    field.setAccessibleName(field.placeholderText())
    field.setAlignment(Qt.AlignmentFlag.AlignCenter)
    field.selectAll()
    wish = QRect(0, 0, max(field.fontMetrics().horizontalAdvance(name) + 50, 130), field.sizeHint().height())
    wish.moveCenter(around.center())
    wish.moveTop(around.top())
    _Transient(field, field, lambda: field.text() != name and done(field.text()), keep_on_leaving=True).open(wish)


def edit_note(parent: QWidget, over: QRect, text: str, done: Callable[[str], object]) -> None:
    field = QPlainTextEdit(text, parent)
    field.setAccessibleName("Text of the note")
    field.setPlaceholderText("Type a note, and click outside it")
    field.moveCursor(QTextCursor.MoveOperation.End)
    wish = QRect(over.topLeft(), (over.size() + QSize(30, 30)).expandedTo(QSize(260, 80)))
    _Transient(field, field, lambda: done(field.toPlainText().rstrip()), keep_on_leaving=True).open(wish)
