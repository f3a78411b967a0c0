"""A field of one line that never passes a part of its text off as the whole."""

from __future__ import annotations

import re

from PySide6.QtCore import QEvent, QRect, Qt
from PySide6.QtGui import QHelpEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QLineEdit, QStyle, QStyleOptionFrame, QToolButton, QToolTip

from .widgets import tip

# What Qt leaves on each side of the text.
INSET = 2
_NUMBER = re.compile(r"\s*[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?\s*", re.ASCII)


class WholeLine(QLineEdit):
    """Where text does not fit, a number is rounded after ≈ and other text ends in …. In editing, … marks each cut."""

    def width_for(self, text: str) -> int:
        return self.width() - self._room().width() + self.fontMetrics().horizontalAdvance(text) + 1

    def at_rest(self) -> str:
        """What it shows without the focus."""
        text, metrics, room = self.text(), self.fontMetrics(), self._room().width()
        if metrics.horizontalAdvance(text) <= room:
            return text
        if not _NUMBER.fullmatch(text):
            return metrics.elidedText(text, Qt.TextElideMode.ElideRight, room)
        rounded = (re.sub(r"e\+?(-?)0?", r"e\1", f"≈{float(text):.{digits}g}") for digits in range(15, 0, -1))
        return next((short for short in rounded if metrics.horizontalAdvance(short) <= room), "…")

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and not self.toolTip() and self.at_rest() != self.text():
            QToolTip.showText(event.globalPos(), tip(self.text()[:500] + "…" * (len(self.text()) > 500)), self)
            return True
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        text, metrics, room = self.text(), self.fontMetrics(), self._room()
        is_cut, middle = metrics.horizontalAdvance(text) > room.width(), Qt.AlignmentFlag.AlignVCenter
        margin = (metrics.horizontalAdvance("…") + INSET) * (is_cut and self.hasFocus())
        if margin != self.textMargins().left():
            self.setTextMargins(margin, 0, margin, 0)
        if is_cut and not self.hasFocus():
            with QPainter(self) as painter:
                self.style().drawPrimitive(QStyle.PrimitiveElement.PE_PanelLineEdit, self._option(), painter, self)
                painter.setPen(self.palette().text().color())
                painter.drawText(room, middle, self.at_rest())
            return
        super().paintEvent(event)
        if is_cut:
            start = self.cursorRect().center().x() - metrics.horizontalAdvance(text[: self.cursorPosition()])
            with QPainter(self) as painter:
                painter.setPen(self.palette().text().color())
                if start < room.left() + margin - INSET:
                    painter.drawText(room, middle, "…")
                if start + metrics.horizontalAdvance(text) > room.right() - margin + INSET:
                    painter.drawText(room, middle | Qt.AlignmentFlag.AlignRight, "…")

    def _option(self) -> QStyleOptionFrame:
        self.initStyleOption(option := QStyleOptionFrame())
        return option

    def _room(self) -> QRect:
        """Where text can stand: inside the frame, and short of the icons."""
        room = self.style().subElementRect(QStyle.SubElement.SE_LineEditContents, self._option(), self)
        icons = sum(button.width() + 4 for button in self.findChildren(QToolButton) if not button.isHidden())
        return room.adjusted(INSET, 0, -INSET - icons, 0)
