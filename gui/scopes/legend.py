"""The names of a plot's traces, with their values. It stands above the plot, so it hides nothing."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from PySide6.QtCore import QEvent, QLineF, QRect, Qt, Signal
from PySide6.QtGui import QColor, QHelpEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QToolTip, QWidget

from ..theme import current
from ..widgets import tip
from .curve import Dashes, paint_swatch

MAX_NAME = 190
SWATCH, GAP = 18, 4
WIDEST = "−0.0e−00"


class Entry(NamedTuple):
    name: str
    colour: QColor
    dashes: Dashes = ()


class Legend(QWidget):
    """A click on an entry hides or shows its trace. Entries without room are counted, and listed in the tooltip."""

    toggled = Signal()
    # The count of the entries without room was clicked.
    room_asked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.entries: list[Entry] = []
        self.readings: Sequence[str] = ()
        self.hidden: set[str] = set()
        self.boxes: list[QRect] = []
        self.more_box = QRect()
        self._widest, self._rows = "", 4
        self._arrange()

    @property
    def more(self) -> str:
        left_out = len(self.entries) - len(self.boxes)
        return f"+{left_out} more" if left_out else ""

    def set_entries(self, entries: Sequence[Entry]) -> None:
        if list(entries) != self.entries:
            self.entries, self.readings = list(entries), ()
            self._arrange()

    def set_readings(self, readings: Sequence[str], widest: str = WIDEST) -> None:
        """Each reading has the room that `widest` takes, so that names stand still while values change."""
        self.readings = readings
        if widest != self._widest:
            self._widest = widest
            self._arrange()
        self.update()

    def set_room(self, height: int) -> None:
        self._rows = max(height // (self.fontMetrics().height() + 2), 2)
        self._arrange()

    def event(self, event: QEvent) -> bool:
        if not isinstance(event, QHelpEvent):
            return super().event(event)
        lines = [f"{entry.name}  {value or ''}" for entry, value in zip_longest(self.entries, self.readings)]
        under = [line for line, box in zip(lines, self.boxes, strict=False) if box.contains(event.pos())]
        told = [*under, "Click to hide or show it"] if under else lines[len(self.boxes) :]
        QToolTip.showText(event.globalPos(), tip("\n".join(told)), self)
        return True

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.more_box.contains(event.position().toPoint()):
            self.room_asked.emit()
            return
        for entry, box in zip(self.entries, self.boxes, strict=False):
            if box.contains(event.position().toPoint()):
                self.hidden ^= {entry.name}
                self.update()
                self.toggled.emit()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, metrics, middle = current(), self.fontMetrics(), Qt.AlignmentFlag.AlignVCenter
        with QPainter(self) as painter:
            painter.setPen(QColor(theme.accent))
            painter.drawText(self.more_box, middle, self.more)
            for index, ((name, colour, dashes), box) in enumerate(zip(self.entries, self.boxes, strict=False)):
                painter.setOpacity(0.35 if name in self.hidden else 1.0)
                level = box.center().y() + 1
                paint_swatch(painter, QLineF(box.left(), level, box.left() + SWATCH - GAP, level), colour, dashes)
                value = self.readings[index] if index < len(self.readings) else ""
                # A name gives way before its value does.
                room = max(self.width() - box.left() - SWATCH - GAP - metrics.horizontalAdvance(value), 40)
                shown = metrics.elidedText(name, Qt.TextElideMode.ElideMiddle, min(MAX_NAME, room))
                painter.setPen(QColor(theme.text))
                painter.drawText(box.adjusted(SWATCH, 0, 0, 0), middle, shown)
                painter.setPen(QColor(theme.muted))
                painter.drawText(box.adjusted(SWATCH + metrics.horizontalAdvance(shown) + GAP, 0, 0, 0), middle, value)

    def _arrange(self) -> None:
        metrics = self.fontMetrics()
        height, reading = metrics.height() + 2, metrics.horizontalAdvance(self._widest)
        self.boxes, self.more_box, x, line = [], QRect(), 0, 0
        for entry in self.entries:
            width = SWATCH + min(metrics.horizontalAdvance(entry.name), MAX_NAME) + GAP + reading + GAP
            if x and x + width > self.width():
                x, line = 0, line + 1
            if line == self._rows:
                self.more_box = self.boxes.pop()
                break
            self.boxes.append(QRect(x, line * height, width, height))
            x += width
        self.setFixedHeight(max(box.bottom() for box in (*self.boxes, self.more_box)) + 1)
        self.update()


def reading(value: float) -> str:
    """A value in about as much room as WIDEST."""
    text = f"{value:.4g}" if 0.1 <= abs(value) < 1e4 else f"{value:.4f}" if 0.001 <= abs(value) < 1 else f"{value:.2g}"
    return text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e").replace("-", "−")
