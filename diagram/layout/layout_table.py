"""Reading and writing a diagram's `layout` table. An entry that makes no sense counts as absent."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..graph import Diagram, Wire
from .geometry import DOWN, LEFT, RIGHT, UP, Point, Rect, Route
from .text import LEADING, NOTE_SIZE, text_width, wrapped

# Far beyond any real diagram, and well within what painting can draw.
REACH = 1_000_000
NOTE_WIDTH = 560
NOTE_MARGIN = 6
_CLOCKWISE = (RIGHT, DOWN, LEFT, UP)


class Place(NamedTuple):
    """A block's centre, its size unless that follows from its face, and the way that signals pass through it."""

    x: float
    y: float
    width: float | None = None
    height: float | None = None
    heading: tuple[int, int] = RIGHT

    def moved(self, dx: float, dy: float) -> Place:
        return self._replace(x=self.x + dx, y=self.y + dy)

    def turned(self, quarters: int) -> Place:
        """Rotated clockwise. A half turn is a flip, since ports always count from the top or from the left."""
        heading = _CLOCKWISE[(_CLOCKWISE.index(self.heading) + quarters) % 4]
        width, height = (self.height, self.width) if quarters % 2 else (self.width, self.height)
        return Place(self.x, self.y, width, height, heading)


class Note(NamedTuple):
    """Text on the canvas, placed by its top left corner."""

    text: str
    x: float
    y: float

    def moved(self, dx: float, dy: float) -> Note:
        return Note(self.text, self.x + dx, self.y + dy)

    @property
    def lines(self) -> list[str]:
        return wrapped(self.text, NOTE_SIZE, NOTE_WIDTH)

    @property
    def rect(self) -> Rect:
        lines = self.lines
        width, height = text_width("\n".join(lines), NOTE_SIZE), len(lines) * NOTE_SIZE * LEADING
        return Rect(self.x, self.y, self.x + width + 2 * NOTE_MARGIN, self.y + height + 2 * NOTE_MARGIN)


def read_places(diagram: Diagram) -> dict[str, Place]:
    places = {}
    for name, entry in _part(diagram, "blocks", dict).items():
        if name in diagram.blocks and isinstance(entry, dict) and (centre := _point([entry.get("x"), entry.get("y")])):
            width, height = (_number(entry.get(key), least=2) for key in ("width", "height"))
            quarters = round((_number(entry.get("rotate")) or 0) / 90) + 2 * (entry.get("flip") is True)
            places[name] = Place(*centre, width, height, _CLOCKWISE[quarters % 4])
    return places


def write_places(diagram: Diagram, places: Mapping[str, Place]) -> None:
    """Store these places. Entries that say the same already stay as they are written."""
    table, old = _part(diagram, "blocks", dict), read_places(diagram)
    for name, place in places.items():
        if old.get(name) != place:
            numbers = {"x": place.x, "y": place.y, "width": place.width, "height": place.height}
            sizes = {key: _short(value) for key, value in numbers.items() if value is not None}
            turns: dict[Point, dict[str, Any]] = {LEFT: {"flip": True}, DOWN: {"rotate": 90}, UP: {"rotate": 270}}
            table[name] = sizes | turns.get(place.heading, {})
    _store(diagram, "blocks", table)


def read_bends(diagram: Diagram) -> dict[Wire, Route]:
    table, bends = _part(diagram, "bends", dict), {}
    for wire in diagram.wires if table else ():
        if isinstance(written := table.get(str(wire)), list):
            points = tuple(point for item in written if (point := _point(item)))
            if points and len(points) == len(written):
                bends[wire] = points
    return bends


def write_bends(diagram: Diagram, bends: Mapping[Wire, Sequence[Point]]) -> None:
    """Store the corners of these wires. A wire without any is routed automatically."""
    table = _part(diagram, "bends", dict)
    for wire, points in bends.items():
        if points:
            table[str(wire)] = [[_short(x), _short(y)] for x, y in points]
        else:
            table.pop(str(wire), None)
    _store(diagram, "bends", table)


def read_notes(diagram: Diagram) -> dict[int, Note]:
    """The notes by their place in the list."""
    return {
        index: Note(entry["text"], *corner)
        for index, entry in enumerate(_part(diagram, "notes", list))
        if isinstance(entry, dict)
        and isinstance(entry.get("text"), str)
        and (corner := _point([entry.get("x", 0), entry.get("y", 0)]))
    }


def write_notes(diagram: Diagram, notes: Mapping[int, Note | None]) -> None:
    """Replace notes, or with None remove them."""
    entries = [
        _note_entry(note) if (note := notes.get(index)) else entry
        for index, entry in enumerate(_part(diagram, "notes", list))
        if notes.get(index, entry) is not None
    ]
    _store(diagram, "notes", entries)


def add_note(diagram: Diagram, note: Note) -> int:
    entries = [*_part(diagram, "notes", list), _note_entry(note)]
    _store(diagram, "notes", entries)
    return len(entries) - 1


def _note_entry(note: Note) -> dict[str, Any]:
    return {"text": note.text, "x": _short(note.x), "y": _short(note.y)}


def _part(diagram: Diagram, key: str, kind: type) -> Any:
    part = diagram.layout.get(key)
    return part if isinstance(part, kind) else kind()


def _store(diagram: Diagram, key: str, part: Any) -> None:
    if part:
        diagram.layout[key] = part
    else:
        diagram.layout.pop(key, None)


def _number(value: Any, least: float = -REACH) -> float | None:
    return value if type(value) in (int, float) and least <= value <= REACH else None


def _point(value: Any) -> Point | None:
    if not isinstance(value, list) or len(value) != 2:
        return None
    x, y = map(_number, value)
    return None if x is None or y is None else (x, y)


def _short(value: float) -> float:
    value = round(min(max(float(value), -REACH), REACH), 2)
    return int(value) if value == int(value) else value
