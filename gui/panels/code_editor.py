"""The editor for block code: colours, line numbers and indentation."""

from __future__ import annotations

import re

from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QFocusEvent,
    QFont,
    QFontDatabase,
    QKeyEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QSyntaxHighlighter,
    QTextCursor,
)
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from ...blocks.kit.language import CONSTANTS, FUNCTION_NAMES, KEYWORDS
from ..theme import current, themes

INDENT = "    "
_TOKEN = re.compile(r"(?P<comment>#.*)|(?P<name>[^\W\d]\w*)|(?P<number>(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)")


def code_font(like: QFont) -> QFont:
    font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
    font.setPointSizeF(like.pointSizeF() * 0.95)
    return font


class TextArea(QPlainTextEdit):
    """Several lines of text, which are `finished` when the focus leaves or on Ctrl+Enter."""

    finished = Signal()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self.finished.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if _is_enter(event) and event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.finished.emit()
        else:
            super().keyPressEvent(event)


class CodeEdit(TextArea):
    def __init__(self) -> None:
        super().__init__()
        self.setFont(code_font(self.font()))
        self.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.setTabStopDistance(self.fontMetrics().horizontalAdvance(INDENT))
        self.highlighter = _Highlighter(self.document())
        themes().changed.connect(self.highlighter.rehighlight)
        self._gutter = _Gutter(self)
        self.updateRequest.connect(lambda: self._gutter.update())
        self.blockCountChanged.connect(self._fit_gutter)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_gutter()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        cursor = self.textCursor()
        before = cursor.block().text()[: cursor.positionInBlock()]
        if event.key() == Qt.Key.Key_Backtab or (event.key() == Qt.Key.Key_Tab and cursor.hasSelection()):
            self._shift(outwards=event.key() == Qt.Key.Key_Backtab)
        elif event.key() == Qt.Key.Key_Tab:
            cursor.insertText(INDENT[len(before) % len(INDENT) :])
        elif _is_enter(event) and not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            indent = before[: len(before) - len(before.lstrip())]
            cursor.insertText("\n" + indent + INDENT * before.rstrip().endswith(":"))
            self.ensureCursorVisible()
        else:
            super().keyPressEvent(event)

    def _shift(self, *, outwards: bool) -> None:
        cursor, document = self.textCursor(), self.document()
        first, last = (
            document.findBlock(end).blockNumber() for end in (cursor.selectionStart(), cursor.selectionEnd())
        )
        cursor.beginEditBlock()
        for number in range(first, last + 1):
            line = QTextCursor(document.findBlockByNumber(number))
            if not outwards:
                line.insertText(INDENT)
            for _ in INDENT if outwards else ():
                if line.block().text().startswith(" "):
                    line.deleteChar()
        cursor.endEditBlock()

    def _fit_gutter(self) -> None:
        width = self.fontMetrics().horizontalAdvance("9" * len(str(self.blockCount()))) + 6
        self.setViewportMargins(width, 0, 0, 0)
        view = self.viewport().geometry()
        self._gutter.setGeometry(view.left() - width, view.top(), width, view.height())


class _Gutter(QWidget):
    def __init__(self, editor: CodeEdit) -> None:
        super().__init__(editor)
        self.editor = editor

    def paintEvent(self, event: QPaintEvent) -> None:
        editor, line = self.editor, self.editor.firstVisibleBlock()
        with QPainter(self) as painter:
            painter.setFont(editor.font())
            painter.setPen(QColor(current().muted))
            painter.setOpacity(0.7)
            while line.isValid():
                top = round(editor.blockBoundingGeometry(line).translated(editor.contentOffset()).top())
                if top > self.height():
                    break
                place = QRect(0, top, self.width() - 4, editor.fontMetrics().height())
                painter.drawText(place, Qt.AlignmentFlag.AlignRight, str(line.blockNumber() + 1))
                line = line.next()


class _Highlighter(QSyntaxHighlighter):
    def highlightBlock(self, text: str) -> None:
        theme = current()
        for token in _TOKEN.finditer(text):
            word = token.group()
            if token.lastgroup == "comment":
                colour = QColor(theme.muted)
            elif token.lastgroup == "number" or word in CONSTANTS:
                colour = theme.trace(1)
            elif word in KEYWORDS:
                colour = theme.trace(3)
            elif word in FUNCTION_NAMES and text[token.end() :].lstrip().startswith("("):
                colour = theme.trace(0)
            else:
                continue
            self.setFormat(token.start(), len(word), colour)


def _is_enter(event: QKeyEvent) -> bool:
    return event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
