"""Drawing one block from its face."""

from __future__ import annotations

import math
from collections.abc import Sequence

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath

from ...diagram.layout import Anchor, Figure, Point, Port, Rect
from ...diagram.layout.text import FACE_SIZE, LEADING, PORT_SIZE, text_width
from ..theme import Theme
from .ink import faded, mixed, pen, polygon, qrect, write

CORNER_RADIUS = 4
LEAST_ROOM = 15
# The share of its icon's height between the contacts of a switch.
LEVER_SPAN = 0.7
_SIGNS = ("+", "−", "×", "÷")


def outline(block: Figure) -> QPainterPath:
    body, shape, path = block.body, block.face.icon.shape, QPainterPath()
    if block.round:
        path.addEllipse(qrect(body))
    elif shape == "triangle":
        path.addPolygon(polygon(_turned(block, [(-1, -1), (1, 0), (-1, 1)])))
    elif shape == "tag":
        # The point is at the wire.
        end = -1 if block.inputs else 1
        neck = end * max(0, 1 - 16 / (body.height if block.place.heading[1] else body.width))
        path.addPolygon(polygon(_turned(block, [(-end, -1), (neck, -1), (end, 0), (neck, 1), (-end, 1)])))
    else:
        radius = min(body.width / 2, body.height / 2, {"pill": math.inf, "bar": 1.5}.get(shape, CORNER_RADIUS))
        path.addRoundedRect(qrect(body), radius, radius)
    path.closeSubpath()
    return path


def _turned(block: Figure, points: Sequence[Point]) -> list[Point]:
    """Points given from -1 to 1 along and across the way that signals pass through a block."""
    (hx, hy), (x, y), body = block.place.heading, block.body.centre, block.body
    return [
        (x + (hx * a + abs(hy) * b) * body.width / 2, y + (hy * a + abs(hx) * b) * body.height / 2) for a, b in points
    ]


def paint_block(
    painter: QPainter,
    block: Figure,
    theme: Theme,
    *,
    detailed: bool = True,
    reading: Sequence[str] = (),
    tint: str = "",
    ink: float = 1.0,
) -> None:
    """A block without its name. A `reading` takes the place of its text, and a `tint` that of its family's colour.

    `ink` is the opacity of its text.
    """
    face = block.face
    fill, line = theme.family(face.family)
    if tint:
        fill, line = mixed(theme.canvas, tint, 0.09), QColor(tint)
    if face.kind == "unknown":
        fill, line = QColor(theme.canvas), QColor(theme.warning)
    painter.setPen(pen(line, 1.3, dashed=face.kind == "unknown"))
    if face.opens:
        # A second sheet behind it says that there is more inside.
        left, top, right = block.body.left + 5, block.body.top, block.body.right - 5
        edge = [(left, top), (left, top - 2), (left + 1.5, top - 3.5)]
        painter.drawPolyline(polygon([*edge, *((left + right - x, y) for x, y in reversed(edge))]))
    painter.setBrush(QColor(tint or theme.wire) if face.icon.shape == "bar" else fill)
    if face.icon.shape == "bar":
        painter.setPen(Qt.PenStyle.NoPen)
    painter.drawPath(outline(block))
    if not detailed or face.icon.shape == "bar":
        return
    painter.setBrush(Qt.BrushStyle.NoBrush)
    room = _room(block)
    # A block too small for both shows its icon, and not the names of its ports.
    cramped = bool(face.icon.curves or face.lines) and not face.icon.marks and room.width < LEAST_ROOM
    if cramped and face.icon.shape == "box":
        room = block.body.grown(-3)
    for ports, anchors in ((face.inputs, block.inputs), (face.outputs, block.outputs)):
        for port, anchor in zip(ports, anchors, strict=True):
            if port.caption and not cramped:
                _caption(painter, block, port, anchor, theme)
    if face.kind == "subsystem" and not (face.icon.curves or face.lines):
        _miniature(painter, room, line)
    if face.icon.curves:
        _curves(painter, block, room, line)
    painter.setPen(pen(faded(theme.text, ink), 1))
    if face.icon.fraction:
        _fraction(painter, face.icon.fraction, room._replace(right=room.right - 12 * bool(face.icon.curves)))
    elif face.lines:
        room = room._replace(top=room.bottom - 16) if face.icon.curves else room
        write(painter, reading or face.lines, room, FACE_SIZE - 2 * (face.icon.shape in ("pill", "tag")))


def _room(block: Figure) -> Rect:
    """What the outline and the names of the ports leave for the icon."""
    face, (hx, hy) = block.face, block.place.heading
    if face.icon.shape == "triangle":
        corners = [(-0.9, -0.45), (0.42, 0.45)] if hx else [(-0.95, -0.62), (0.0, 0.62)]
        return Rect.around(_turned(block, corners))
    left, top, right, bottom = block.body.grown(-3 if face.icon.shape == "box" else -2)
    before, after = face.caption_widths if hx else [12.0 * bool(width) for width in face.caption_widths]
    if hx + hy < 0:
        before, after = after, before
    if any(port.role == "gate" for port in face.inputs) and hx:
        top += 10
    return Rect(left + before, top, right - after, bottom) if hx else Rect(left, top + before, right, bottom - after)


def _caption(painter: QPainter, block: Figure, port: Port, anchor: Anchor, theme: Theme) -> None:
    colour = theme.error if port.role == "stray" else theme.text if port.caption in _SIGNS else theme.muted
    painter.setPen(pen(colour, 1.2))
    if port.caption in _SIGNS:
        _sign(painter, port.caption, *anchor.out(-6.5 if block.body.width > 24 else -5))
        return
    width = text_width(port.caption, PORT_SIZE) + 2
    if anchor.dx:
        width = min(width, block.body.width / (2 if all(block.face.caption_widths) and block.place.width else 1) - 5)
        room = Rect.centred(*anchor.out(-4 - width / 2), width, 14)
        write(painter, [port.caption], room, PORT_SIZE, (1 + anchor.dx) / 2)
    else:
        write(painter, [port.caption], Rect.centred(*anchor.out(-8), width, 14), PORT_SIZE)


def _sign(painter: QPainter, sign: str, x: float, y: float) -> None:
    """Drawn with lines, which stay centred and bold enough where letters would not."""
    if sign == "×":
        painter.drawLines([QLineF(x - 2.6, y - 2.6, x + 2.6, y + 2.6), QLineF(x - 2.6, y + 2.6, x + 2.6, y - 2.6)])
        return
    painter.drawLine(QLineF(x - 3, y, x + 3, y))
    if sign == "+":
        painter.drawLine(QLineF(x, y - 3, x, y + 3))
    elif sign == "÷":
        painter.drawLines([QLineF(x, y - 3.4, x, y - 2), QLineF(x, y + 2, x, y + 3.4)])


def _curves(painter: QPainter, block: Figure, room: Rect, colour: QColor) -> None:
    icon = block.face.icon
    room = room._replace(bottom=room.bottom - 14) if icon.text else room
    reach = min((len(block.inputs) - 1) / max(len(block.inputs), 1) / LEVER_SPAN, 0.95) or 0.7
    inset = min(5, room.width / 8, room.height / 8)
    width, height = room.width - 2 * inset, room.height - 2 * inset
    if not icon.fraction:
        width = height = min(
            width, height, 28 if any(block.face.caption_widths) and not block.place.width else math.inf
        )
    frame = Rect.centred(*room.centre, width, height)

    def point(x: float, y: float) -> Point:
        if not icon.marks:
            return frame.left + x * width, frame.bottom - y * height
        # With marks it is a switch's lever or the like, which joins the ports and turns with them.
        return _turned(block, [(0.85 * (2 * x - 1), reach * (1 - 2 * y))])[0]

    if icon.origin is not None:
        painter.setPen(pen(faded(colour, 0.35), 0.8))
        x, y = point(*icon.origin)
        painter.drawLines([QLineF(frame.left, y, frame.right, y), QLineF(x, frame.top, x, frame.bottom)])
    stroke = pen(colour, 1.5)
    stroke.setCapStyle(Qt.PenCapStyle.RoundCap)
    painter.setPen(stroke)
    for curve in icon.curves:
        painter.drawPolyline(polygon([point(x, y) for x, y in curve if math.isfinite(x + y)]))


def _fraction(painter: QPainter, parts: tuple[str, str], room: Rect) -> None:
    (x, y), half = room.centre, min(room.height / 2, FACE_SIZE * LEADING)
    above = write(painter, parts[:1], Rect(room.left, y - half, room.right, y), FACE_SIZE)
    below = write(painter, parts[1:], Rect(room.left, y + 1, room.right, y + half + 1), FACE_SIZE)
    reach = min(max(above, below) + 5, room.width) / 2
    painter.drawLine(QPointF(x - reach, y), QPointF(x + reach, y))


def _miniature(painter: QPainter, room: Rect, colour: QColor) -> None:
    """A tiny loop of two blocks."""
    if room.width < 28 or room.height < 20:
        return
    x, y = room.centre
    painter.setPen(pen(faded(colour, 0.8), 1.1))
    for left in (x - 11, x + 3):
        painter.drawRoundedRect(QRectF(left, y - 8, 8, 8), 1.5, 1.5)
    painter.drawLine(QLineF(x - 3, y - 4, x + 3, y - 4))
    painter.drawPolyline(polygon([(x + 7, y), (x + 7, y + 7), (x - 7, y + 7), (x - 7, y)]))
