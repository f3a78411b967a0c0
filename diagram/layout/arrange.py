"""Automatic layout: signals flow from left to right, and feedback returns below them."""

from __future__ import annotations

import functools
from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import TYPE_CHECKING

from .block_figure import MAX_NAME, Figure, figure
from .faces import Face, Link
from .geometry import GRID, LEFT, RIGHT, Point, Rect, snap, snap_up
from .layout_table import Place
from .text import NAME_SIZE, text_width

if TYPE_CHECKING:
    from .flow import Flow

# The stages import networkx, which a diagram with a stored layout has no need to load.

GAP, PER_BEND = 40, 16
BETWEEN_PARTS = 40
# Separate parts of a diagram stand side by side up to this width.
PAGE = 900
# In a part with no more blocks than this, other styles and starts of the main loop are tried too.
SMALL, TRIES = 30, 3
OTHER_START = 2.5


def arrange(faces: Mapping[str, Face], links: Collection[Link], sizes: Mapping[str, Place]) -> dict[str, Place]:
    """A place for every block, from the origin on. Blocks in `sizes` keep their width and height."""
    outlines = [(name, f.size(), f.inputs, f.outputs, f.family, f.icon.shape) for name, f in faces.items()]
    return dict(_arranged(_Request((tuple(outlines), tuple(links), tuple(sizes.items())), faces, links, sizes)))


@dataclass(frozen=True)
class _Request:
    """Compares by what a layout depends on, so that tuning a parameter does not lay the diagram out again."""

    key: Hashable
    faces: Mapping[str, Face] = field(compare=False)
    links: Collection[Link] = field(compare=False)
    sizes: Mapping[str, Place] = field(compare=False)


@functools.lru_cache(maxsize=64)
def _arranged(request: _Request) -> dict[str, Place]:
    import networkx as nx

    from .flow import graph_of

    faces, links, sizes = request.faces, request.links, request.sizes
    whole = [link for link in links if link.source in faces and link.target in faces]
    graph = graph_of(faces, whole)
    parts = sorted(nx.weakly_connected_components(graph), key=lambda part: len(part) == 1)
    numbers = {name: number for number, part in enumerate(parts) for name in part}
    members: list[tuple[dict[str, Face], list[Link]]] = [({}, []) for _ in parts]
    for name, face in faces.items():
        members[numbers[name]][0][name] = face
    for link in whole:
        members[numbers[link.source]][1].append(link)

    places: dict[str, Place] = {}
    x = y = bottom = 0.0
    for part_faces, part_links in members:
        blocks = _best(part_faces, part_links, sizes)
        extent = Rect.union(block.extent for block in blocks)
        if x and (x + extent.width > PAGE or len(blocks) > 2):
            x, y = 0, bottom + BETWEEN_PARTS
        dx, dy = snap_up(x - extent.left), snap_up(y - extent.top)
        places |= {block.name: block.place.moved(dx, dy) for block in blocks}
        # Feedback takes room under the blocks.
        bottom = max(bottom, dy + extent.bottom + (30 if len(part_links) >= len(blocks) else 0))
        x = PAGE if len(blocks) > 2 else dx + extent.right + BETWEEN_PARTS
    return {name: places[name] for name in faces}


def _best(faces: dict[str, Face], links: list[Link], sizes: Mapping[str, Place]) -> list[Figure]:
    from .flow import Style, flow, graph_of, heads, loops_of

    graph = graph_of(faces, links)
    if len(faces) > SMALL:
        return _trial(faces, links, sizes, flow(graph, faces, Style(None, True, 0)))[1]
    starts: list[str | None] = [*heads(graph, loops[0], faces)[:TRIES]] if (loops := loops_of(graph)) else [None]
    trials: list[tuple[float, int, list[Figure]]] = []
    tried = []
    for style in map(Style._make, product(starts, (False, True), (0, 2, 1))):
        # The likeliest start gives way only to a clearly tidier picture.
        handicap = OTHER_START * (style.head != starts[0])
        if not (trials and min(trials)[0] <= handicap + 2) and (found := flow(graph, faces, style)) not in tried:
            cost, blocks = _trial(faces, links, sizes, found)
            trials.append((cost + handicap, len(trials), blocks))
            tried.append(found)
    return min(trials)[2]


def _trial(
    faces: dict[str, Face], links: list[Link], sizes: Mapping[str, Place], found: Flow
) -> tuple[float, list[Figure]]:
    """The blocks in their places, and how untidy that is, in crossings."""
    from .rows import heights
    from .strands import sort, weave

    blocks = {}
    for name, face in faces.items():
        old = sizes.get(name, Place(0, 0))
        old = old.turned(1) if old.heading[1] else old
        blocks[name] = figure(
            name, face, Place(0, 0, old.width, old.height, LEFT if name in found.returning else RIGHT)
        )
    strands, chords = weave(blocks, links, found)
    order, crossings = sort(strands, chords)
    y = heights(order, chords, found, blocks)

    bent: dict[int, set[tuple[str, int]]] = {}
    climb = 0.0
    for gap, signal, start, end in chords:
        if step := abs(y[start.strand] + start.offset - y[end.strand] - end.offset):
            bent.setdefault(gap, set()).add(signal)
            # A loop should be seen at a glance.
            climb += step * (start.strand.loop is not None and start.strand.loop == end.strand.loop)
    widths: dict[int, float] = {}
    overhangs: dict[int, float] = {}
    # Before each column: room for the names on the wires that start there.
    gaps: dict[int, float] = {}
    for name, block in blocks.items():
        column = found.columns[name]
        overhangs[column] = max(overhangs.get(column, 0), block.label.width - block.body.width)
        for port in block.face.outputs:
            if port.wire:
                gap = column + (block.place.heading == RIGHT)
                gaps[gap] = max(gaps.get(gap, GAP), min(text_width(port.wire, NAME_SIZE), MAX_NAME) + 24)
        overhang = 0 if bent.keys() & {column, column + 1} else 24
        widths[column] = max(widths.get(column, 0), block.body.width, block.label.width - overhang)
    centres, x = {}, 0.0
    for column in sorted(widths):
        x += gaps.get(column, GAP)
        centres[column] = snap_up(x + PER_BEND * min(len(bent.get(column, ())), 12) + widths[column] / 2 - 5)
        x = centres[column] + widths[column] / 2
    placed = []
    for strand in order:
        for column, cell in strand.cells.items():
            if cell is not None:
                # In a wide column, the two ends of a flow stay close to their neighbours.
                slack = (widths[column] - overhangs[column] - cell.body.width) / 2 // GRID * GRID
                lean = (bool(cell.outputs) - bool(cell.inputs)) * cell.place.heading[0]
                placed.append(cell.at(cell.place.moved(centres[column] + lean * max(slack, 0), y[strand])))
    tracks = sum(len(strand.cells) for strand in strands if strand.is_wire)
    extent = Rect.union(block.extent for block in placed)
    sprawl = extent.height / 150 + extent.width / 500 + climb / 200
    return crossings + 0.15 * sum(map(len, bent.values())) + 0.05 * tracks + sprawl, placed


def fill_in(faces: Mapping[str, Face], links: Collection[Link], known: Mapping[str, Place]) -> dict[str, Place]:
    """The `known` places, and for each other block a free one beside a block that it is wired to."""
    blocks = {name: figure(name, faces[name], place) for name, place in known.items()}
    taken = [block.extent for block in blocks.values()]
    touching: dict[str, list[Link]] = {name: [] for name in faces if name not in known}
    for link in links:
        for name in touching.keys() & {link.source, link.target}:
            touching[name].append(link)
    while touching:
        ready = (name for name, near in touching.items() if any({k.source, k.target} & blocks.keys() for k in near))
        name = next(ready, next(iter(touching)))
        new, whole = figure(name, faces[name], Place(0, 0)), Rect.union(taken)
        wish = whole.left - new.body.left, whole.bottom + BETWEEN_PARTS - new.body.top
        for link in reversed(touching.pop(name)):
            if link.source in blocks:
                x, y = blocks[link.source].outputs[link.output].out(GAP + new.body.right)
                wish = x, y - new.inputs[link.input].y
            elif link.target in blocks:
                x, y = blocks[link.target].inputs[link.input].out(GAP + new.body.right)
                wish = x, y - new.outputs[link.output].y
        blocks[name] = figure(name, faces[name], Place(*free_spot(new.extent, wish, taken)))
        taken.append(blocks[name].extent)
    return {name: blocks[name].place for name in faces}


def free_spot(extent: Rect, wish: Point, taken: Iterable[Rect]) -> Point:
    """The point near `wish` to which `extent`, given about the origin, can move and keep clear of what is `taken`."""
    left, top, right, bottom = extent.grown(GRID + 4)
    # Where the origin must not go.
    barred = [Rect(rect.left - right, rect.top - bottom, rect.right - left, rect.bottom - top) for rect in taken]
    x, y = snap(wish[0]), wish[1]
    near = [rect for rect in barred if rect.meets(Rect.centred(x, y, 700, 700))]
    for dx, dy in _spiral():
        if not any(rect.holds((x + dx, y + dy)) for rect in near):
            return x + dx, y + dy
    return x, snap_up(max(rect.bottom for rect in barred if rect.left <= x <= rect.right) + 1)


@functools.cache
def _spiral() -> list[tuple[int, int]]:
    steps = range(-300, 301, 2 * GRID)
    return sorted(((dx, dy) for dx in steps for dy in steps), key=lambda d: (1.5 * abs(d[0]) + abs(d[1]), -d[1], -d[0]))
