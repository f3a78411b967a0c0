"""What a drag does to blocks and to the view. A gesture shows a preview, and edits the model only when it ends."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from PySide6.QtCore import QLineF, Qt

from ...diagram.editing.wire_edits import can_insert, wires_at
from ...diagram.graph import Wire
from ...diagram.layout import Figure, Place, Point, Rect, Sheet
from ...diagram.layout.geometry import GRID, pieces, snap, span
from ...diagram.layout.sheet import Rearrangement
from .artist import Artist
from .block_art import outline, paint_block
from .edits import Edits
from .hits import Hit, wire_hit
from .ink import faded, pen, qrect
from .stage import paint_glow

Modifiers = Qt.KeyboardModifier
# In pixels of the screen: how near a block must come to a guide to be drawn to it.
PULL = 6
MIN_SIZE = 20


class Gesture:
    cursor = Qt.CursorShape.ArrowCursor

    def __init__(self, edits: Edits, start: Point) -> None:
        self.edits, self.stage, self.start = edits, edits.stage, start
        # The preview, and what of it is painted afresh in each frame.
        self.sheet = self.stage.sheet
        self.blocks: Collection[str] = ()
        self.wires: Collection[Wire] = ()
        self.notes: Collection[int] = ()

    def follow(self, point: Point, modifiers: Modifiers) -> None:
        """The pointer is at `point`."""

    def finish(self) -> None:
        """The button was let go."""

    def paint_parts(self, artist: Artist) -> None:
        seen, sheet = self.stage.visible, self.sheet
        for index in self.notes:
            artist.note(sheet.notes[index])
        artist.wires([wire for wire in self.wires if wire in sheet.routes])
        for name in self.blocks:
            if sheet.blocks[name].body.meets(seen):
                artist.block(sheet.blocks[name])

    def paint(self, artist: Artist) -> None:
        """Draw guides and the like, over everything."""


class Pan(Gesture):
    cursor = Qt.CursorShape.ClosedHandCursor

    def follow(self, point: Point, modifiers: Modifiers) -> None:
        zoom = self.stage.zoom
        self.stage.pan((point[0] - self.start[0]) * zoom, (point[1] - self.start[1]) * zoom)


class RubberBand(Gesture):
    """Selects what it touches, on top of what is selected when it starts."""

    def __init__(self, edits: Edits, start: Point) -> None:
        super().__init__(edits, start)
        self.band = span(start, start)

    def follow(self, point: Point, modifiers: Modifiers) -> None:
        self.band = span(self.start, point)

    def _touched(self) -> list[str]:
        return [name for name, block in self.sheet.blocks.items() if block.body.meets(self.band)]

    def finish(self) -> None:
        document, sheet, blocks = self.stage.document, self.sheet, self._touched()
        # With blocks, only the wires between them: deleting the selection should not cut a wire that merely passes.
        chosen = set(blocks)
        wires = [
            wire
            for wire, route in sheet.routes.items()
            if (
                {wire.source.block, wire.target.block} <= chosen if chosen else any(map(self.band.meets, pieces(route)))
            )
        ]
        notes = [index for index, note in sheet.notes.items() if note.rect.meets(self.band)]
        old = document.selection
        document.select([*old.blocks, *blocks], [*old.wires, *wires], [*old.notes, *notes])

    def paint(self, artist: Artist) -> None:
        painter, accent = artist.painter, artist.theme.accent
        for name in self._touched():
            painter.strokePath(outline(self.sheet.blocks[name]), pen(accent, 1.6))
        painter.setPen(pen(accent, 1 / self.stage.zoom))
        painter.setBrush(faded(accent, 0.08))
        painter.drawRect(qrect(self.band))


class Move(Gesture):
    """Drags the selection, or a copy of it. It snaps to straight wires, to other blocks, and else to the grid."""

    cursor = Qt.CursorShape.SizeAllCursor

    def __init__(self, edits: Edits, start: Point, held: Hit, copying: bool) -> None:
        super().__init__(edits, start)
        sheet, selection = self.sheet, self.stage.document.selection
        self.copying, self.offset, self.into = copying, (0.0, 0.0), Hit()
        self._base, self._names = sheet, set(selection.blocks)
        self._notes = [index for index in selection.notes if index in sheet.notes]
        self._held = sheet.blocks.get(held.block)
        self._corner = self._held.body.centre if self._held else sheet.notes[held.index].rect[:2]
        self._lone = not copying and len(self._names) == 1 and bool(self._held) and can_insert(sheet, held.block)
        self._guides: list[QLineF] = []
        # For each axis, the other blocks in view by their centres, their near edges and their far edges.
        self._marks: list[list[dict[float, list[Rect]]]] = [[{}, {}, {}], [{}, {}, {}]]
        seen = self.stage.visible
        for name, block in sheet.blocks.items():
            if (copying or name not in self._names) and block.body.meets(seen):
                for axis in (0, 1):
                    for table, value in zip(self._marks[axis], _marks(block.body, axis), strict=True):
                        table.setdefault(value, []).append(block.body)
        if not copying:
            self._preview = Rearrangement(sheet, self._names)
            self.blocks, self.wires, self.notes = self._preview.blocks, self._preview.wires, self._notes

    def follow(self, point: Point, modifiers: Modifiers) -> None:
        dx, dy = point[0] - self.start[0], point[1] - self.start[1]
        self._guides = []
        if modifiers & Modifiers.AltModifier:
            offset = float(round(dx)), float(round(dy))
        else:
            offset = self._snapped(0, dx), self._snapped(1, dy)
            self._find_guides(*offset)
        if self._lone and self._held:
            x, y = self._corner
            self.into = landing(self._base, self._held, (x + dx, y + dy))
        if offset != self.offset and not self.copying:
            notes = self._base.notes | {index: self._base.notes[index].moved(*offset) for index in self._notes}
            self.sheet = replace(self._preview.shifted(*offset), notes=notes)
        self.offset = offset

    def _snapped(self, axis: int, shift: float) -> float:
        here, reach = self._corner[axis], min(PULL / self.stage.zoom, GRID)
        centres = [centre - here for centre in self._marks[axis][0]] if self._held else []
        for shifts in (self._straightening(axis), centres):
            best = min(shifts, key=lambda one: abs(one - shift), default=None)
            if best is not None and abs(best - shift) <= reach:
                return best
        return snap(here + shift) - here

    def _straightening(self, axis: int) -> list[float]:
        """The shifts that put a moving port level with the one that it is wired to."""
        blocks, shifts = self._base.blocks, []
        for wire in self.wires:
            link = self._base.links[wire]
            if (link.source in self._names) != (link.target in self._names) and not self._base.is_broken(wire):
                start, end = blocks[link.source].outputs[link.output], blocks[link.target].inputs[link.input]
                if start[3 - axis] == -end[3 - axis] != 0:
                    shifts.append((end[axis] - start[axis]) * (1 if link.source in self._names else -1))
        return shifts

    def _find_guides(self, dx: float, dy: float) -> None:
        if self._held is None:
            return
        left, top, right, bottom = self._held.body
        body = Rect(left + dx, top + dy, right + dx, bottom + dy)
        for axis in (0, 1):
            for table, value in zip(self._marks[axis], _marks(body, axis), strict=True):
                if level := table.get(value):
                    reach = Rect.union([body, *level]).grown(14)
                    ends = (reach.left, value, reach.right, value) if axis else (value, reach.top, value, reach.bottom)
                    self._guides.append(QLineF(*ends))
                    break

    def finish(self) -> None:
        if self.copying:
            self.edits.duplicate(self.offset if any(self.offset) else None)
        elif any(self.offset) or self.into.wire:
            self.edits.move(*self.offset, into=self.into if self.into.wire else None)

    def paint(self, artist: Artist) -> None:
        painter = artist.painter
        if self.copying:
            painter.save()
            painter.setOpacity(0.65)
            painter.translate(*self.offset)
            for name in self._names:
                paint_block(painter, self._base.blocks[name], artist.theme, detailed=artist.detailed)
            for index in self._notes:
                artist.note(self._base.notes[index])
            painter.restore()
        if self.into.wire:
            paint_glow(artist, wires_at(self._base, self.into.wire, self.into.point))
        painter.setPen(pen(faded(artist.theme.accent, 0.7), 1 / self.stage.zoom, dashed=True))
        painter.drawLines(self._guides)


class Resize(Gesture):
    def __init__(self, edits: Edits, start: Point, handle: Hit) -> None:
        super().__init__(edits, start)
        self.cursor = resize_cursor(handle)
        self._block, self._corner = self.sheet.blocks[handle.block], handle.index
        self._preview = Rearrangement(self.sheet, [handle.block])
        self.blocks, self.wires, self._place = self._preview.blocks, self._preview.wires, self._block.place

    def follow(self, point: Point, modifiers: Modifiers) -> None:
        """The opposite corner stays, or with Ctrl the centre."""
        body, centred = self._block.body, bool(modifiers & Modifiers.ControlModifier)
        ways = (1 if self._corner in (1, 2) else -1), (1 if self._corner in (2, 3) else -1)
        old = body.width, body.height
        width, height = (
            max(size + snap((point[axis] - self.start[axis]) * ways[axis]) * (1 + centred), min(size, MIN_SIZE))
            for axis, size in enumerate(old)
        )
        if self._block.round:
            width = height = max(width, height)
        elif self._block.face.icon.shape == "bar":
            width, height = (width, old[1]) if self._block.place.heading[1] else (old[0], height)
        dx, dy = (0, 0) if centred else (ways[0] * (width - old[0]) / 2, ways[1] * (height - old[1]) / 2)
        place = self._block.place.moved(dx, dy)._replace(width=width, height=height)
        self._place = self._block.place if (width, height) == old else place
        self.sheet = self._preview.placed({self._block.name: self._place})

    def finish(self) -> None:
        if self._place != self._block.place:
            self.edits.place("Resize", {self._block.name: self._place})


class Arrival(Gesture):
    """A block on its way in from the palette."""

    def __init__(self, edits: Edits, start: Point, kind: str) -> None:
        super().__init__(edits, start)
        self.kind, self.into = kind, Hit()
        self._block = edits.new_figure(kind, Place(*start))

    def follow(self, point: Point, modifiers: Modifiers) -> None:
        self._block = self._block.at(Place(snap(point[0]), snap(point[1])))
        self.into = landing(self.sheet, self._block, point) if self._block.inputs and self._block.outputs else Hit()

    def finish(self) -> None:
        self.edits.add(self.kind, self._block.body.centre, into=self.into if self.into.wire else None)

    def paint(self, artist: Artist) -> None:
        if self.into.wire:
            paint_glow(artist, wires_at(self.sheet, self.into.wire, self.into.point))
        artist.painter.setOpacity(0.75)
        paint_block(artist.painter, self._block, artist.theme)


def _marks(rect: Rect, axis: int) -> list[float]:
    return [round(value, 2) for value in (rect.centre[axis], rect[axis], rect[axis + 2])]


def landing(sheet: Sheet, block: Figure, centre: Point) -> Hit:
    """The wire that a block dropped here would go into."""
    found = wire_hit(sheet, centre, min(block.body.height / 2, 14))
    return found if found.wire and not sheet.is_broken(found.wire) else Hit()


def resize_cursor(handle: Hit) -> Qt.CursorShape:
    return Qt.CursorShape.SizeBDiagCursor if handle.index % 2 else Qt.CursorShape.SizeFDiagCursor
