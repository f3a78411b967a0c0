"""Moving, turning and lining up blocks. Each edit first stores every place, so that nothing else moves."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Literal

from ..graph import Diagram
from ..layout import Note, Place, Rect, Sheet
from ..layout.arrange import arrange
from ..layout.block_figure import figure
from ..layout.faces import survey
from ..layout.geometry import shifted, snap_up
from ..layout.layout_table import read_bends, read_places, write_bends, write_notes, write_places
from ..resolving.resolve import Level

Edge = Literal["left", "centre", "right", "top", "middle", "bottom"]
# What a wire between two blocks needs for its arrowhead to show well.
WIRE_ROOM = 30


def put(diagram: Diagram, sheet: Sheet, places: Mapping[str, Place] | None = None) -> None:
    """Store the places that `sheet` shows, with `places` in the stead of some."""
    write_places(diagram, sheet.places | dict(places or {}))
    # The graph's own edits expect a table here, if anything.
    write_bends(diagram, {})


def move(diagram: Diagram, sheet: Sheet, names: Collection[str], notes: Collection[int], dx: float, dy: float) -> None:
    """Move blocks and notes. Wires between two of the blocks keep their shape."""
    put(diagram, sheet, {name: sheet.blocks[name].place.moved(dx, dy) for name in names})
    inner = [wire for wire in sheet.bends if wire.source.block in names and wire.target.block in names]
    write_bends(diagram, {wire: shifted(sheet.bends[wire], dx, dy) for wire in inner})
    write_notes(diagram, {index: sheet.notes[index].moved(dx, dy) for index in notes if index in sheet.notes})


def turn(diagram: Diagram, sheet: Sheet, names: Collection[str], quarters: int) -> None:
    """Rotate each block clockwise about its centre. Two quarters flip it, and mirror several as a whole."""
    places = {name: sheet.blocks[name].place.turned(quarters) for name in names}
    if quarters == 2:
        mirror = min(place.x for place in places.values()) + max(place.x for place in places.values())
        places = {name: place._replace(x=mirror - place.x) for name, place in places.items()}
    put(diagram, sheet, places)
    reroute(diagram, sheet, names)


def reroute(diagram: Diagram, sheet: Sheet, names: Collection[str]) -> None:
    """Let the wires of these blocks find their own way again."""
    write_bends(diagram, {wire: () for wire in sheet.bends if wire.source.block in names or wire.target.block in names})


def align(diagram: Diagram, sheet: Sheet, names: Collection[str], edge: Edge) -> None:
    """Line blocks up on their outermost edge, or on the centre of the first."""
    bodies = {name: sheet.blocks[name].body for name in names}
    goal = next(iter(bodies.values())) if edge in ("centre", "middle") else Rect.union(bodies.values())

    def position(rect: Rect) -> float:
        return rect.centre[edge == "middle"] if edge in ("centre", "middle") else float(getattr(rect, edge))

    shifts = {name: position(goal) - position(body) for name, body in bodies.items()}
    _shift(diagram, sheet, shifts, down=edge in ("top", "middle", "bottom"))


def distribute(diagram: Diagram, sheet: Sheet, names: Collection[str], down: bool) -> None:
    """Make the gaps between blocks equal, leaving the outer two where they are."""
    order = sorted(names, key=lambda name: sheet.blocks[name].body.centre[down])
    spans = [(sheet.blocks[name].body[down], sheet.blocks[name].body[2 + down]) for name in order]
    gap = (spans[-1][1] - spans[0][0] - sum(end - start for start, end in spans)) / (len(order) - 1)
    shifts, position = {}, spans[0][0]
    for name, (start, end) in zip(order, spans, strict=True):
        shifts[name] = round(position - start)
        position += end - start + gap
    _shift(diagram, sheet, shifts, down)


def _shift(diagram: Diagram, sheet: Sheet, shifts: Mapping[str, float], down: bool) -> None:
    places = {name: sheet.blocks[name].place.moved(*((0, by) if down else (by, 0))) for name, by in shifts.items()}
    put(diagram, sheet, places)


def tidy(diagram: Diagram, sheet: Sheet) -> None:
    """Lay the whole level out afresh, under its notes."""
    top = 0
    for index, note in sorted(sheet.notes.items(), key=lambda item: item[1].y):
        write_notes(diagram, {index: Note(note.text, 0, top)})
        top += snap_up(note.rect.height + 20)
    faces = {name: block.face for name, block in sheet.blocks.items()}
    places = arrange(faces, sheet.links.values(), sheet.places)
    write_places(diagram, {name: place.moved(0, top) for name, place in places.items()})
    reroute(diagram, sheet, sheet.blocks)


def make_room(level: Level, *names: str) -> None:
    """If other blocks crowd these, push all that is on their left and on their right outwards."""
    diagram, faces = level.diagram, survey(level)[0]
    places = read_places(diagram)
    blocks = {name: figure(name, faces[name], place) for name, place in places.items()}
    room = Rect.union(blocks[name].extent for name in names)
    middle = room.centre[0]
    wanted = Rect(room.left - WIRE_ROOM, room.top, room.right + WIRE_ROOM, room.bottom)
    crowding = [block.body for name, block in blocks.items() if name not in names and block.extent.meets(wanted)]
    left = snap_up(max([0, *(body.right - wanted.left for body in crowding if body.centre[0] < middle)]))
    right = snap_up(max([0, *(wanted.right - body.left for body in crowding if body.centre[0] >= middle)]))

    # The left stays still, so that the picture does not slide away under the pointer.
    def pushed(x: float) -> float:
        return x if x < middle else x + left + right

    write_places(
        diagram,
        {
            name: place._replace(x=place.x + left if name in names else pushed(place.x))
            for name, place in places.items()
        },
    )
    write_bends(diagram, {wire: [(pushed(x), y) for x, y in points] for wire, points in read_bends(diagram).items()})
