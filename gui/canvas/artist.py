"""Drawing a sheet. The window, thumbnails and exported files all come from here."""

from __future__ import annotations

import math
from collections.abc import Collection

from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath

from ...diagram.graph import Wire
from ...diagram.layout import Anchor, Figure, Note, Point, Rect, Route, Sheet
from ...diagram.layout.geometry import direction, distance, junctions, without_shared
from ...diagram.layout.layout_table import NOTE_MARGIN
from ...diagram.layout.text import NAME_SIZE, NOTE_SIZE
from ..theme import Theme
from .block_art import outline, paint_block
from .ink import faded, mixed, pen, polygon, qrect, write
from .marks import Marks, Shape

THIN, THICK = 1.3, 2.6
# Below this zoom, text could not be read and is left out.
DETAIL_ZOOM = 0.3
# The opacity of what takes no part in a run.
DIM = 0.38


class Artist:
    """Paints in the sheet's coordinates."""

    def __init__(self, painter: QPainter, sheet: Sheet, theme: Theme, marks: Marks, zoom: float = 1.0) -> None:
        self.painter, self.sheet, self.theme, self.marks = painter, sheet, theme, marks
        self.detailed = zoom >= DETAIL_ZOOM
        painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.TextAntialiasing)

    def everything(self) -> None:
        for note in self.sheet.notes.values():
            self.note(note)
        self.wires(self.sheet.routes)
        for block in self.sheet.blocks.values():
            self.block(block)
        for signal in self.sheet.wire_labels:
            self.label(signal)

    def block(self, block: Figure) -> None:
        painter, theme = self.painter, self.theme
        painter.setOpacity(DIM if self.marks.is_dim(block) else 1)
        paint_block(painter, block, theme, detailed=self.detailed, tint=self.marks.tint(self.sheet, block))
        painter.setOpacity(1.5 * DIM if self.marks.is_dim(block) else 1)
        if self.detailed:
            painter.setPen(QColor(theme.wire))
            write(painter, block.label_lines, block.label.grown(1), NAME_SIZE)
            for index, (port, anchor) in enumerate(zip(block.face.inputs, block.inputs, strict=True)):
                if (block.name, index) not in self.sheet.fed:
                    self._chevron(anchor, -1, port.role == "optional")
            for index, anchor in enumerate(block.outputs):
                if (block.name, index) not in self.sheet.signals:
                    self._chevron(anchor, 1, False)
        painter.setOpacity(1)
        if block.face.commented == "through":
            self._bridges(block)
        if block.name in self.marks.problems:
            self._badge(block, self.marks.problems[block.name][1])
        elif block.face.commented and self.detailed:
            self._comment_sign(block)

    def label(self, signal: tuple[str, int], *, moving: bool = False) -> None:
        """The name on a wire."""
        if self.detailed:
            label = self.sheet.wire_label(signal) if moving else self.sheet.wire_labels[signal]
            self.painter.setOpacity(1.5 * DIM if signal[0] in self.marks.idle else 1)
            self.painter.setPen(QColor(self.marks.colour(signal) or self.theme.accent))
            write(self.painter, [label.text], label.rect.grown(1), NAME_SIZE)
            self.painter.setOpacity(1)

    def wires(self, wires: Collection[Wire], colour: str = "") -> None:
        """Wires with their arrowheads, the dots where they part, and the widths of vectors."""
        sheet, painter = self.sheet, self.painter
        signals: dict[tuple[str, int], list[Wire]] = {}
        for wire in wires:
            signals.setdefault(sheet.links[wire].signal, []).append(wire)
        for signal, members in signals.items():
            shape = self.marks.shapes.get(signal, ())
            thick, ink = math.prod(shape) > 1, colour or self.marks.colour(signal) or self.theme.wire
            sound = [wire for wire in members if not sheet.is_broken(wire)]
            live = [wire for wire in sound if not self.marks.is_dead(sheet, wire)]
            faint = colour or mixed(self.theme.canvas, self.theme.wire, DIM).name()
            if len(live) < len(sound):
                self.routes([sheet.routes[wire] for wire in sound if wire not in live], faint, thick)
            self.routes([sheet.routes[wire] for wire in live], ink, thick)
            if len(sound) < len(members):
                broken = [sheet.routes[wire] for wire in members if sheet.is_broken(wire)]
                self.routes(broken, colour or self.theme.error, dashed=True)
            if len(members) > 1:
                painter.setBrush(QColor(ink if live else faint))
                for x, y in junctions([sheet.routes[wire] for wire in members]):
                    painter.drawEllipse(QPointF(x, y), 2.8 + thick, 2.8 + thick)
            if thick and self.detailed and signal[0] in sheet.blocks:
                self._width(sheet.routes[members[0]], shape)

    def routes(self, routes: list[Route], colour: str, thick: bool = False, *, dashed: bool = False) -> None:
        painter, lines, heads = self.painter, QPainterPath(), []
        length, half = (9.5, 4.8) if thick else (8.0, 3.6)
        for route in without_shared(routes):
            (x, y), (dx, dy) = route[-1], direction(*route[-2:])
            back = min(length - 1, distance(*route[-2:]))
            lines.addPolygon(polygon([*route[:-1], (x - dx * back, y - dy * back)]))
            bx, by = x - dx * length, y - dy * length
            heads.append(polygon([(x, y), (bx + dy * half, by - dx * half), (bx - dy * half, by + dx * half)]))
        painter.strokePath(lines, pen(colour, THICK if thick else THIN, dashed=dashed))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        for head in heads:
            painter.drawPolygon(head)

    def note(self, note: Note) -> None:
        painter = self.painter
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(faded("#f5c542", 0.1 if self.theme.dark else 0.16))
        painter.drawRoundedRect(qrect(note.rect), 4, 4)
        if self.detailed:
            painter.setPen(QColor(self.theme.text))
            write(painter, note.lines, note.rect.grown(-NOTE_MARGIN), NOTE_SIZE, 0)

    def _chevron(self, anchor: Anchor, way: int, faint: bool) -> None:
        """A free port, which points the way that its signal goes."""
        (bx, by), tip = anchor.out(4.5 - 2.5 * way), anchor.out(4.5 + 2.5 * way)
        dx, dy = anchor.dy * 3.5, anchor.dx * 3.5
        self.painter.setPen(pen(faded(self.theme.wire, 0.35 if faint else 0.8), 1.2))
        self.painter.drawPolyline(polygon([(bx + dx, by + dy), tip, (bx - dx, by - dy)]))

    def _width(self, route: Route, shape: Shape) -> None:
        (x, y), (dx, dy) = route[0], direction(*route[:2])
        text = "×".join(map(str, shape))
        self.painter.setPen(QColor(self.theme.muted))
        if dx:
            write(self.painter, [text], Rect.centred(x + dx * 24, y - 7.5, 40, 12), 9, (1 - dx) / 2)
        else:
            write(self.painter, [text], Rect.centred(x + 25, y + dy * 9, 40, 12), 9, 0)

    def _bridges(self, block: Figure) -> None:
        """The wires across a block that is commented through."""
        inputs = (anchor for anchor, port in zip(block.inputs, block.face.inputs, strict=True) if port.role != "gate")
        for index, (start, end) in enumerate(zip(inputs, block.outputs, strict=False)):
            signal, inside = (block.name, index), min(block.body.width, block.body.height, 16) / 4
            thick = math.prod(self.marks.shapes.get(signal, ())) > 1
            self.painter.setPen(pen(self.marks.colour(signal) or self.theme.wire, THICK if thick else THIN))
            self.painter.drawPolyline(polygon([start.point, start.out(-inside), end.out(-inside), end.point]))

    def _comment_sign(self, block: Figure) -> None:
        painter, (x, y) = self.painter, _badge_point(block)
        painter.setPen(pen(self.theme.canvas, 1.2))
        painter.setBrush(QColor(self.theme.muted))
        painter.drawEllipse(QPointF(x, y), 7, 7)
        painter.setPen(QColor(self.theme.canvas))
        write(painter, ["%"], Rect.centred(x, y, 12, 14), 10)

    def _badge(self, block: Figure, warning: bool) -> None:
        painter, colour = self.painter, QColor(self.theme.warning if warning else self.theme.error)
        if not self.marks.is_dim(block):
            painter.strokePath(outline(block), pen(colour, 1.5))
        x, y = _badge_point(block)
        painter.setPen(pen(self.theme.canvas, 1.2))
        painter.setBrush(colour)
        painter.drawEllipse(QPointF(x, y), 6, 6)
        painter.setPen(pen(self.theme.canvas, 1.6))
        painter.drawLines([QLineF(x, y - 3.3, x, y + 0.8), QLineF(x, y + 1.9, x, y + 3.4)])


def _badge_point(block: Figure) -> Point:
    """On the outline, and clear of the handles at its corners."""
    body, shape = block.body, block.face.icon.shape
    if block.round:
        return body.right - 3, body.top + 6
    if shape == "triangle":
        return body.centre[0], body.top + body.height / 4 - 4
    return max(body.right - 12, body.centre[0]), body.top - (8 if shape == "bar" else 1)
