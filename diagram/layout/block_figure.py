"""A block in its place: its outline, its ports and its name."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

from .faces import PITCH, Face, Link
from .geometry import Anchor, Rect, snap
from .layout_table import Place
from .text import LEADING, NAME_SIZE, shortened, text_width, wrapped

MAX_NAME = 170
_CELL = 200
# Sides of a circle, as (along, across) the way that signals pass.
_BACK, _ABOVE, _BELOW = (-1, 0), (0, -1), (0, 1)
_USUAL_SIDES = {0: (), 1: (_BACK,), 2: (_BACK, _BELOW), 3: (_ABOVE, _BACK, _BELOW)}


@dataclass(frozen=True)
class Figure:
    name: str
    face: Face
    place: Place
    body: Rect
    inputs: tuple[Anchor, ...]
    outputs: tuple[Anchor, ...]
    label: Rect
    label_lines: tuple[str, ...]
    # Whether its name has left its usual place, which another block takes.
    crowded: bool = False

    @functools.cached_property
    def extent(self) -> Rect:
        return Rect.union((self.body, self.label))

    @property
    def round(self) -> bool:
        return _is_round(self.face, self.place)

    def at(self, place: Place) -> Figure:
        return figure(self.name, self.face, place)


def figure(name: str, face: Face, place: Place, feeds: Mapping[int, Anchor] | None = None) -> Figure:
    """`feeds` are the outputs wired to its inputs, towards which a circle turns them."""
    (hx, hy), upright = place.heading, bool(place.heading[1])
    width, height = face.size(upright)
    width, height = place.width or width, place.height or height
    length, breadth = (height, width) if upright else (width, height)
    gates = sum(port.role == "gate" for port in face.inputs)
    resized = (place.width if upright else place.height) is not None
    rows = max(len(face.inputs) - gates, len(face.outputs), 1)
    pitch = None if resized else max(breadth / rows // PITCH, 1) * PITCH

    def anchor(along: float, across: float, side: tuple[int, int]) -> Anchor:
        if resized and side[0] and breadth >= 10 * rows and not _is_round(face, place):
            # Simulink's ports lie on a grid of 5, whatever the block's size.
            middle = place.x if upright else place.y
            across = snap(middle + across, 5) - middle
        (a, b), x, y = side, place.x + hx * along + abs(hy) * across, place.y + hy * along + abs(hx) * across
        return Anchor(x, y, hx * a + abs(hy) * b, hy * a + abs(hx) * b)

    outputs = tuple(anchor(length / 2, at, (1, 0)) for at in _spread(len(face.outputs), breadth, pitch))
    if _is_round(face, place):
        around = {side: anchor(side[0] * width / 2, side[1] * width / 2, side) for side in (_BACK, _BELOW, _ABOVE)}
        inputs = _turn_to_feeds(around, _USUAL_SIDES[len(face.inputs)], feeds or {})
    else:
        on_top, on_side = iter(_spread(gates, length, None)), iter(_spread(len(face.inputs) - gates, breadth, pitch))
        inputs = tuple(
            anchor(next(on_top), -breadth / 2, _ABOVE)
            if port.role == "gate"
            else anchor(-length / 2, next(on_side), _BACK)
            for port in face.inputs
        )
    body = Rect.centred(place.x, place.y, width, height)
    lines = [shortened(line, NAME_SIZE, MAX_NAME) for line in wrapped(name, NAME_SIZE, max(width + 30, 80))[:3]]
    label = _label(body, lines, {(port.dx, port.dy) for port in inputs + outputs})
    return Figure(name, face, place, body, inputs, outputs, label, tuple(lines))


def _is_round(face: Face, place: Place) -> bool:
    """A circle that is given unequal sides is a box."""
    return face.round and place.width == place.height


def turned_to_wires(blocks: dict[str, Figure], links: Collection[Link]) -> dict[str, Figure]:
    """The blocks, with the circles that `links` end at turned towards them."""
    feeds: dict[str, dict[int, Anchor]] = {}
    for link in links:
        if link.source in blocks and link.target in blocks and blocks[link.target].round:
            feeds.setdefault(link.target, {})[link.input] = blocks[link.source].outputs[link.output]
    return blocks | {name: figure(name, blocks[name].face, blocks[name].place, found) for name, found in feeds.items()}


def with_clear_names(blocks: dict[str, Figure]) -> dict[str, Figure]:
    """Where blocks stand too close for their names, as in drawings that hide them, a name goes above or not at all."""
    cells: dict[tuple[int, int], list[Figure]] = {}
    for block in blocks.values():
        for cell in _cells(block.body):
            cells.setdefault(cell, []).append(block)

    def is_free(label: Rect) -> bool:
        return not any(other.body.meets(label) for cell in _cells(label) for other in cells.get(cell, ()))

    moved = {}
    for name, block in blocks.items():
        if not is_free(block.label.grown(-2)):
            (x, _), label, top = block.body.centre, block.label, block.body.top
            above = Rect.centred(x, top - 2 - label.height / 2, label.width, label.height)
            if is_free(above.grown(-2)._replace(top=above.top - label.height)) and not any(
                port.dy < 0 for port in block.inputs + block.outputs
            ):
                moved[name] = replace(block, label=above, crowded=True)
            else:
                moved[name] = replace(block, label=Rect.centred(*block.body.centre, 0, 0), label_lines=(), crowded=True)
    return blocks | moved


def _cells(rect: Rect) -> Iterator[tuple[int, int]]:
    """The squares of a coarse grid that a rectangle touches, up to a limit."""
    columns, rows = (range(int(rect[axis] // _CELL), int(rect[axis + 2] // _CELL) + 1)[:20] for axis in (0, 1))
    return itertools.product(columns, rows)


def _spread(count: int, room: float, pitch: float | None) -> list[float]:
    """Offsets of ports from the middle of a side. Without a `pitch` they are where Simulink has them."""
    share = room / max(count, 1)
    pitch = pitch or snap(share, 5)
    if not pitch or pitch * (count - 1) > room - 4:
        pitch = share
    return [round((index - (count - 1) / 2) * pitch, 2) for index in range(count)]


def _turn_to_feeds(
    around: dict[tuple[int, int], Anchor], usual: tuple[tuple[int, int], ...], feeds: Mapping[int, Anchor]
) -> tuple[Anchor, ...]:
    """Give each wired input the side that needs the fewest corners. The others stay on their usual side."""

    def cost(sides: tuple[tuple[int, int], ...]) -> float:
        total = 0.0
        for index, side in enumerate(sides):
            if index in feeds:
                total += _corners(feeds[index], around[side], side == _ABOVE) + 0.1 * (side != usual[index])
            elif side != usual[index]:
                total += 100
        return total

    best = min(itertools.permutations(around, len(usual)), key=cost) if feeds else usual
    return tuple(around[side] for side in best)


def _corners(source: Anchor, port: Anchor, on_top: bool) -> float:
    """About how many corners a wire needs, with a little more for one that comes back over the top."""
    dx, dy = source.x - port.x, source.y - port.y
    before, aside = dx * port.dx + dy * port.dy, abs(dx * port.dy - dy * port.dx)
    approaching = dx * source.dx + dy * source.dy < 0
    facing = source.dx * port.dx + source.dy * port.dy
    if facing < 0:
        return 4.5 if before <= 0 else 0 if aside < 1 else 2 + min(aside / 1000, 0.4)
    if facing > 0:
        return 2
    if approaching:
        return 1 if before >= 5 else 3.5
    return 3 + (0.3 if on_top and before < 25 else 0) + (0.6 if not on_top and before < -55 else 0)


def _label(body: Rect, lines: list[str], taken: set[tuple[int, int]]) -> Rect:
    """Below the block, or else on a side that has no ports."""
    width, height = text_width("\n".join(lines), NAME_SIZE), len(lines) * NAME_SIZE * LEADING
    x, y = body.centre
    if (0, 1) not in taken:
        y = body.bottom + 2 + height / 2
    elif (0, -1) not in taken:
        y = body.top - 2 - height / 2
    elif (1, 0) not in taken:
        x = body.right + 5 + width / 2
    else:
        x, y = x + 9 + width / 2, body.top - height / 2
    return Rect.centred(x, y, width, height)
