"""Orthogonal wires that go round blocks and names, keep off each other, and return below the forward path."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..graph import Wire
from .block_figure import Figure
from .faces import Link
from .geometry import Anchor, Point, Rect, Route, direction, distance, nearest_on, pieces, simplified, span
from .path_search import cheapest

# A wire runs straight for this long at its start, and at its arrowhead.
LEAD_OUT, LEAD_IN = 10, 15
# No wire comes closer to a block than this.
CLEARANCE = 2
# What a pixel of wire costs, on top of 1, in each kind of place.
IN_BLOCK, NEAR_BLOCK, IN_TEXT, NEAR_TEXT = 400.0, 0.7, 25.0, 0.6
ON_WIRE, BESIDE_WIRE, ACROSS_WIRE = 20.0, 0.3, 3.0
RETURNING_ABOVE = 1.5
# The search looks this far around the ends, and further if its best path costs `DETOUR` over the shortest.
MARGINS, DETOUR = (130, 520), 520
MAX_TRUNKS = 6
SPARE_ZONES = 2000
# The owner of a zone that every wire avoids, where nothing may pass, or that merely repels.
_SOLID, _SOFT = -1, -2

Signal = tuple[str, int]


class Router:
    """Lays wires one after another; each is an obstacle to those of other signals."""

    def __init__(self, links: Mapping[Wire, Link]) -> None:
        self.links = links
        self.margins: tuple[int, ...] = MARGINS
        self.blocks: dict[str, Figure] = {}
        self.routes: dict[Wire, Route] = {}
        self._numbers = {link.signal: number for number, link in enumerate(links.values())}
        self._fed = {(link.target, link.input): self._numbers[link.signal] for link in links.values()}
        self._trunks: dict[Signal, tuple[Route, ...]] = {}
        # Rows of left, top, right, bottom, cost across, cost down and owner; new ones wait in a list.
        # The table has room to grow past `_count`, and its columns are contiguous, as each search reads them all.
        self._zones, self._count = np.empty((0, 7), order="F"), 0
        self._new: list[tuple[float, ...]] = []

    def copy(self) -> Router:
        table = self._table()
        twin = copy.copy(self)
        # With no room to grow, the twin takes a table of its own before it adds anything.
        twin._zones = table
        twin.blocks, twin.routes, twin._trunks, twin._new = dict(self.blocks), dict(self.routes), dict(self._trunks), []
        return twin

    def add_blocks(self, blocks: Iterable[Figure]) -> None:
        for block in blocks:
            self.blocks[block.name] = block
            self._new += [
                (*block.body.grown(CLEARANCE), IN_BLOCK, IN_BLOCK, _SOLID),
                (*block.body.grown(16), NEAR_BLOCK, NEAR_BLOCK, _SOFT),
            ]
            self.add_text(block.label)
            for index, port in enumerate(block.inputs):
                self._occupy(span(port.point, port.out(LEAD_IN)), self._fed.get((block.name, index), _SOFT))
            for index, port in enumerate(block.outputs):
                self._occupy(span(port.point, port.out(LEAD_OUT)), self._numbers.get((block.name, index), _SOFT))

    def add_text(self, rect: Rect) -> None:
        self._new += [(*rect.grown(2), IN_TEXT, IN_TEXT, _SOFT), (*rect.grown(9), NEAR_TEXT, NEAR_TEXT, _SOFT)]

    def add_route(self, wire: Wire, route: Route) -> None:
        signal = self.links[wire].signal
        trunks = self._trunks.get(signal, ())
        known = {piece for trunk in trunks[-MAX_TRUNKS:] for piece in pieces(trunk)}
        for piece in pieces(route):
            if piece not in known:
                self._occupy(piece, self._numbers[signal])
        self.routes[wire], self._trunks[signal] = route, (*trunks, route)

    def lay(self, wires: Iterable[Wire], bends: Mapping[Wire, Route]) -> None:
        """Route `wires`: first the straight ones and those with `bends` that still make sense, then short to long."""
        table = self._table()
        solids = np.asfortranarray(table[table[:, 6] == _SOLID, :4])
        waiting: list[tuple[float, int, Wire]] = []
        for wire in wires:
            link = self.links[wire]
            if link.source in self.blocks and link.target in self.blocks:
                start, goal = self._ends(link)
                route = through(start, bends[wire], goal) if wire in bends else (start.point, goal.point)
                if is_sound(route, start, goal, solids):
                    self.add_route(wire, route)
                else:
                    waiting.append((distance(start.point, goal.point), len(waiting), wire))
            elif link.source in self.blocks:
                start = self.blocks[link.source].outputs[link.output]
                self.add_route(wire, (start.point, start.out(30)))
            elif link.target in self.blocks:
                goal = self.blocks[link.target].inputs[link.input]
                self.add_route(wire, (goal.out(30), goal.point))
        for *_, wire in sorted(waiting):
            self.add_route(wire, self.find(*self._ends(self.links[wire]), self.links[wire].signal))

    def find(self, start: Anchor, goal: Anchor, signal: Signal | None = None) -> Route:
        """The best way from an output to an input, which may branch off the wires that `signal` has."""
        gap = (goal.x - start.x) * start.dx + (goal.y - start.y) * start.dy
        cramped = (start.dx, start.dy) == (-goal.dx, -goal.dy) and 0 < gap < LEAD_OUT + LEAD_IN
        first = Anchor(*start.out(gap * 0.375 if cramped else LEAD_OUT), start.dx, start.dy)
        last = Anchor(*goal.out(gap * 0.625 if cramped else LEAD_IN), goal.dx, goal.dy)
        near = sorted(self._trunks.get(signal or ("", -1), ()), key=lambda trunk: distance(trunk[-1], goal.point))
        table, own = self._table(), self._numbers.get(signal or ("", -1))
        origin = first.point
        if len(near) > MAX_TRUNKS:
            # A signal with many branches is joined where it is nearest, so the way from its start need not be searched.
            joints = (nearest_on(piece, goal.point) for piece in pieces(near[0]))
            origin = min(joints, key=lambda joint: distance(joint, goal.point))
        for margin in self.margins:
            window = span(origin, last.point).grown(margin)
            zones = table[np.flatnonzero(_meeting(table, window) & (table[:, 6] != own)), :6]
            if start.dx > 0 and goal.x < start.x and goal.dx <= 0 and goal.dy >= 0:
                above = (goal.x, window.top - 1, start.x, min(start.y, goal.y), RETURNING_ABOVE, 0)
                zones = np.vstack([zones, above])
            path, cost = cheapest(first, last, tuple(near[:MAX_TRUNKS]), window, zones.tobytes())
            if cost < distance(start.point, goal.point) + DETOUR or self._is_walled_in(first, last):
                break
        return simplified([start.point, *path, goal.point])

    def _is_walled_in(self, *ends: Anchor) -> bool:
        """Whether an end lies under a block, so that no search can find a clear way."""
        table = self._table()
        return any((_meeting(table, span(end.point, end.point)) & (table[:, 6] == _SOLID)).any() for end in ends)

    def _ends(self, link: Link) -> tuple[Anchor, Anchor]:
        return self.blocks[link.source].outputs[link.output], self.blocks[link.target].inputs[link.input]

    def _occupy(self, piece: Rect, owner: int) -> None:
        left, top, right, bottom = piece
        if right > left:
            self._new.append((left - 4, top - 7, right + 4, bottom + 7, ON_WIRE, ACROSS_WIRE, owner))
            self._new.append((left, top - 15, right, bottom + 15, BESIDE_WIRE, 0, owner))
        else:
            self._new.append((left - 7, top - 4, right + 7, bottom + 4, ACROSS_WIRE, ON_WIRE, owner))
            self._new.append((left - 15, top, right + 15, bottom, 0, BESIDE_WIRE, owner))

    def _table(self) -> np.ndarray:
        if self._new:
            start, self._count = self._count, self._count + len(self._new)
            if self._count > len(self._zones):
                old, self._zones = self._zones, np.empty((self._count + SPARE_ZONES, 7), order="F")
                self._zones[:start] = old[:start]
            self._zones[start : self._count], self._new = self._new, []
        return self._zones[: self._count]


def through(start: Anchor, corners: Sequence[Point], goal: Anchor) -> Route:
    """The wire with these corners, the first and last of which slide to follow the ports."""
    points = list(corners)
    points[0] = (points[0][0], start.y) if start.dx else (start.x, points[0][1])
    points[-1] = (points[-1][0], goal.y) if goal.dx else (goal.x, points[-1][1])
    path = [start.point]
    for x, y in [*points, goal.point]:
        path += [(x, path[-1][1]) if start.dx else (path[-1][0], y), (x, y)]
    return simplified(path)


def dragged(route: Route, index: int, to: Point) -> Route:
    """The wire with its piece `index` moved sideways to pass `to`. At a port, a short piece stays behind."""
    (ax, ay), (bx, by) = a, b = route[index], route[index + 1]
    (dx, dy), lead = direction(a, b), min(20, distance(a, b) / 3)
    before, after = list(route[:index]), list(route[index + 2 :])
    if not before:
        ax, ay = ax + dx * lead, ay + dy * lead
        before = [a, (ax, ay)]
    if not after:
        bx, by = bx - dx * lead, by - dy * lead
        after = [(bx, by), b]
    moved = [(ax, to[1]), (bx, to[1])] if dx else [(to[0], ay), (to[0], by)]
    return simplified([*before, *moved, *after])


def _meeting(zones: np.ndarray, rect: Rect) -> np.ndarray:
    left, top, right, bottom = rect
    meeting: np.ndarray = (zones[:, 0] < right) & (zones[:, 2] > left) & (zones[:, 1] < bottom) & (zones[:, 3] > top)
    return meeting


def is_sound(route: Route, start: Anchor, goal: Anchor, solids: np.ndarray) -> bool:
    """Whether a wire leaves and arrives the way that its ports point, and passes through no block."""
    if direction(*route[:2]) != (start.dx, start.dy) or direction(route[-1], route[-2]) != (goal.dx, goal.dy):
        return False
    return not any(
        _meeting(solids, piece).any()
        for piece in pieces([start.out(CLEARANCE + 1), *route[1:-1], goal.out(CLEARANCE + 1)])
    )
