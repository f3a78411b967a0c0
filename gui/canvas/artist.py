"""Drawing a sheet. The window, thumbnails and exported files all come from here."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath

from ...diagram.graph import Wire
from ...diagram.layout import Anchor, Figure, Note, Rect, Route, Sheet
from ...diagram.layout.geometry import direction, distance, junctions, without_shared
from ...diagram.layout.layout_table import NOTE_MARGIN
from ...diagram.layout.text import NAME_SIZE, NOTE_SIZE
from ..theme import Theme
from .block_art import outline, paint_block
from .ink import faded, pen, polygon, qrect, write

THIN, THICK = 1.3, 2.6
# Below this zoom, text could not be read and is left out.
DETAIL_ZOOM = 0.3

Shape = tuple[int, ...]


@dataclass
class Marks:
    """What is known about a sheet beyond its picture."""

    # By block and output.
    shapes: Mapping[tuple[str, int], Shape] = field(default_factory=dict)
    # By block: what is wrong, and whether all of that is only a warning.
    problems: Mapping[str, tuple[list[str], bool]] = field(default_factory=dict)


def shapes_at(shapes: Mapping[tuple[str, int], Shape], path: str) -> dict[tuple[str, int], Shape]:
    """The shapes of one level, by the names that blocks have there."""
    return {
        (block.rpartition("/")[2], index): shape
        for (block, index), shape in shapes.items()
        if block.rpartition("/")[0] == path
    }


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

    def block(self, block: Figure) -> None:
        painter, theme = self.painter, self.theme
        paint_block(painter, block, theme, detailed=self.detailed)
        if self.detailed:
            painter.setPen(QColor(theme.wire))
            write(painter, block.label_lines, block.label.grown(1), NAME_SIZE)
            for index, (port, anchor) in enumerate(zip(block.face.inputs, block.inputs, strict=True)):
                if (block.name, index) not in self.sheet.fed:
                    self._chevron(anchor, -1, port.role == "optional")
            for index, anchor in enumerate(block.outputs):
                if (block.name, index) not in self.sheet.signals:
                    self._chevron(anchor, 1, False)
        if block.name in self.marks.problems:
            self._badge(block, self.marks.problems[block.name][1])

    def wires(self, wires: Collection[Wire], colour: str = "") -> None:
        """Wires with their arrowheads, the dots where they part, and the widths of vectors."""
        sheet, painter = self.sheet, self.painter
        signals: dict[tuple[str, int], list[Wire]] = {}
        for wire in wires:
            signals.setdefault(sheet.links[wire].signal, []).append(wire)
        for signal, members in signals.items():
            shape = self.marks.shapes.get(signal, ())
            thick, ink = math.prod(shape) > 1, colour or self.theme.wire
            sound = [sheet.routes[wire] for wire in members if not sheet.is_broken(wire)]
            self.routes(sound, ink, thick)
            if len(sound) < len(members):
                broken = [sheet.routes[wire] for wire in members if sheet.is_broken(wire)]
                self.routes(broken, colour or self.theme.error, dashed=True)
            if len(members) > 1:
                painter.setBrush(QColor(ink))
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

    def _badge(self, block: Figure, warning: bool) -> None:
        painter, colour = self.painter, QColor(self.theme.warning if warning else self.theme.error)
        painter.strokePath(outline(block), pen(colour, 1.5))
        # On the outline, and clear of the handles at its corners.
        body, shape = block.body, block.face.icon.shape
        x, y = max(body.right - 12, body.centre[0]), body.top - (8 if shape == "bar" else 1)
        if block.round:
            x, y = body.right - 3, body.top + 6
        elif shape == "triangle":
            x, y = body.centre[0], body.top + body.height / 4 - 4
        painter.setPen(pen(self.theme.canvas, 1.2))
        painter.setBrush(colour)
        painter.drawEllipse(QPointF(x, y), 6, 6)
        painter.setPen(pen(self.theme.canvas, 1.6))
        painter.drawLines([QLineF(x, y - 3.3, x, y + 0.8), QLineF(x, y + 1.9, x, y + 3.4)])
