"""Pens, and text that is fitted into the room that the layout gave it."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen, QPolygonF

from ...diagram.layout import Point, Rect
from ...diagram.layout.text import LEADING
from ..theme import sans_font

# Text shrinks to this share of its size to fit, and beyond that is cut.
SMALLEST = 0.62


def qrect(rect: Rect) -> QRectF:
    return QRectF(rect.left, rect.top, rect.width, rect.height)


def polygon(points: Sequence[Point]) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in points])


def pen(colour: QColor | str, width: float, *, dashed: bool = False) -> QPen:
    style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
    return QPen(QColor(colour), width, style, Qt.PenCapStyle.FlatCap, Qt.PenJoinStyle.RoundJoin)


def faded(colour: QColor | str, opacity: float) -> QColor:
    colour = QColor(colour)
    colour.setAlphaF(opacity)
    return colour


def mixed(ground: str, colour: str, share: float) -> QColor:
    """The solid colour that so faint a `colour` has on `ground`."""
    under, over = QColor(ground), QColor(colour)
    pairs = ((under.red(), over.red()), (under.green(), over.green()), (under.blue(), over.blue()))
    red, green, blue = (round(a + share * (b - a)) for a, b in pairs)
    return QColor(red, green, blue)


@functools.cache
def font(size: int) -> QFont:
    chosen = sans_font()
    chosen.setPixelSize(size)
    # Hinted letters change their widths with the zoom.
    chosen.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return chosen


@functools.lru_cache(maxsize=8192)
def _measured(text: str, size: int) -> tuple[str, float]:
    """The text without what cannot be shown, or written to SVG, and its width."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text)
    return shown, QFontMetricsF(font(size)).horizontalAdvance(shown)


def write(painter: QPainter, lines: Sequence[str], room: Rect, size: int, align: float = 0.5) -> float:
    """Write lines in the middle of `room`'s height, and return their width. `align` is 0 for left and 1 for right."""
    measured = [_measured(line, size) for line in lines]
    widest, leading = max((width for _, width in measured), default=0), size * LEADING
    if not widest or room.width < 3:
        return 0
    scale = max(min(1.0, room.width / widest, (room.height + 0.01) / (leading * len(lines))), SMALLEST)
    measured = measured[: max(1, int((room.height + 1) / (leading * scale)))]
    x, y, limit = room.left + align * room.width, room.centre[1], room.width / scale
    painter.setFont(font(size))
    if scale < 1:
        painter.save()
        painter.translate(x, y)
        painter.scale(scale, scale)
        x = y = 0
    # Capitals are about 0.72 of the size high, and it is they that should look centred.
    y += 0.36 * size - leading * (len(measured) - 1) / 2
    for index, (line, width) in enumerate(measured):
        if width > limit + 0.5:
            line, width = _measured(
                QFontMetricsF(font(size)).elidedText(line, Qt.TextElideMode.ElideRight, limit), size
            )
        painter.drawText(QPointF(x - align * width, y + index * leading), line)
    if scale < 1:
        painter.restore()
    return min(widest * scale, room.width)
