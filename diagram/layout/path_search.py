"""The cheapest orthogonal path over a plane with costly zones.

The plane is cut into a grid of lines. One sweep finds, for all rows at once, the best way to every node that ends
with a move along its row, by a running minimum; the next does so for the columns. Each adds one corner.
"""

from __future__ import annotations

import functools
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .geometry import GRID, Anchor, Point, Rect, Route, distance, nearest_on, pieces, simplified, snap_up

Array = NDArray[np.float64]

# Costs are in pixels of plain wire.
CORNER = 45.0
# For each pixel of a signal's existing wire before a branch leaves it.
SHARED = 0.7
# A branch keeps this far from the port where its wire starts, and from the arrowhead.
CLEAR_OF_ENDS = 18
MAX_SWEEPS = 7
MAX_LINES = 160


@functools.lru_cache(maxsize=4096)
def cheapest(start: Anchor, goal: Anchor, trunks: tuple[Route, ...], window: Rect, zones: bytes) -> tuple[Route, float]:
    """A path and its cost from `start`, or from anywhere on `trunks`, to `goal`; both point away from their blocks.

    `zones` holds rows of (left, top, right, bottom, cost of a pixel across, cost of a pixel down) as float64.
    A path that branches begins with the trunk up to there.
    """
    table = np.frombuffer(zones).reshape(-1, 6)
    corners = [point for trunk in trunks for point in trunk]
    marks = list(filter(window.holds, [start.point, goal.point, *corners]))
    xs = _lines(window.left, window.right, [x for x, _ in marks], table[:, 0], table[:, 2])
    ys = _lines(window.top, window.bottom, [y for _, y in marks], table[:, 1], table[:, 3])
    middle = (start.x + goal.x) / 2, (start.y + goal.y) / 2
    # Axis 0 is travel along rows, in arrays indexed [y, x]; axis 1 is travel along columns, indexed [x, y].
    tolls = (_tolls(xs, ys, table[:, :5], middle[1]), _tolls(ys, xs, table[:, [1, 0, 3, 2, 5]], middle[0]))
    seeds = _seeds(xs, ys, start if window.holds(start.point) else None, trunks)
    end = int(np.searchsorted(ys, goal.y)), int(np.searchsorted(xs, goal.x))
    last = 0 if goal.dx else 1

    best = [seeds[0], seeds[1]]
    for _ in range(MAX_SWEEPS):
        before = best[1]
        for axis in (0, 1):
            best[axis] = _sweep(np.minimum(best[axis], best[1 - axis].T + CORNER), tolls[axis])
        arrivals = best[0][end] + CORNER * last, best[1][end[::-1]] + CORNER * (1 - last)
        if not ((best[1] < before - 1e-6) & (best[1] < min(arrivals) - CORNER)).any():
            break

    axis = int(arrivals[1] < arrivals[0])
    line, at = end[::-1] if axis else end
    path = [goal.point]
    while True:
        turning = best[1 - axis][:, line] + CORNER
        at = int(np.argmin(np.minimum(seeds[axis][line], turning) + np.abs(tolls[axis][line] - tolls[axis][line, at])))
        path.append((float(xs[line]), float(ys[at])) if axis else (float(xs[at]), float(ys[line])))
        if seeds[axis][line, at] <= turning[at]:
            return simplified([*_lead(trunks, path[-1]), *reversed(path)]), float(min(arrivals))
        axis, line, at = 1 - axis, at, line


def _lines(low: float, high: float, marks: list[float], starts: Array, ends: Array) -> Array:
    """Every line of the grid; in a large window, fewer of those, and the ones that skirt the zones."""
    step = snap_up((high - low) / MAX_LINES)
    lines = [np.arange(snap_up(low), high + 1, step, dtype=float), np.array(marks)]
    if step > GRID:
        skirting = np.unique(np.concatenate([np.floor(starts / GRID), np.ceil(ends / GRID)])) * GRID
        skirting = skirting[(skirting > low) & (skirting < high)]
        lines.append(skirting[:: 1 + len(skirting) // (2 * MAX_LINES)])
    return np.unique(np.concatenate(lines))


def _tolls(along: Array, across: Array, zones: Array, middle: float) -> Array:
    """The cost of travel from the start of each line to each of its nodes. Ties go to lines near `middle`."""
    rates = np.empty((len(across), len(along)))
    rates[:] = 1 + 1e-5 * np.abs(across - middle)[:, None]
    lengths = np.diff(along, prepend=along[0])
    first, stop = np.searchsorted(along, zones[:, 0], "right"), np.searchsorted(along, zones[:, 2]) + 1
    top, bottom = np.searchsorted(across, zones[:, 1], "right"), np.searchsorted(across, zones[:, 3])
    for a, b, c, d, rate in zip(*(part.tolist() for part in (top, bottom, first, stop, zones[:, 4])), strict=True):
        if rate:
            rates[a:b, c:d] += rate
    return np.cumsum(rates * lengths, axis=1)


def _seeds(xs: Array, ys: Array, start: Anchor | None, trunks: tuple[Route, ...]) -> tuple[Array, Array]:
    """What it costs to set out from each node, along its row and along its column."""
    seeds = np.full((len(ys), len(xs)), np.inf), np.full((len(xs), len(ys)), np.inf)
    for trunk in trunks:
        length, done = sum(distance(a, b) for a, b in pairwise(trunk)), 0.0
        for (x, y), piece in zip(trunk, pieces(trunk), strict=False):
            rows = slice(np.searchsorted(ys, piece.top), np.searchsorted(ys, piece.bottom, "right"))
            columns = slice(np.searchsorted(xs, piece.left), np.searchsorted(xs, piece.right, "right"))
            way = done + np.abs(ys[rows] - y)[:, None] + np.abs(xs[columns] - x)
            cost = np.where((way >= CLEAR_OF_ENDS) & (way <= length - CLEAR_OF_ENDS), SHARED * way, np.inf)
            # A branch that goes straight on where its trunk turns looks best.
            for axis, seed in enumerate((seeds[0], seeds[1].T)):
                turn = CORNER / 2 * (bool(piece.height) != bool(axis))
                seed[rows, columns] = np.minimum(seed[rows, columns], cost + turn)
            done += piece.width + piece.height
    if start is None:
        return seeds
    row, column = np.searchsorted(ys, start.y), np.searchsorted(xs, start.x)
    # Setting out afresh beside a trunk is the last resort.
    fresh = 3 * CORNER if trunks else 0.0
    seeds[0][row, column], seeds[1][column, row] = fresh + CORNER * abs(start.dy), fresh + CORNER * abs(start.dx)
    return seeds


def _sweep(entry: Array, tolls: Array) -> Array:
    onwards = np.minimum.accumulate(entry - tolls, axis=1) + tolls
    backwards = np.minimum.accumulate((entry + tolls)[:, ::-1], axis=1)[:, ::-1] - tolls
    return np.minimum(onwards, backwards)


def _lead(trunks: tuple[Route, ...], point: Point) -> Route:
    """The corners of a trunk before `point`, if one passes there."""
    for trunk in trunks:
        for index, piece in enumerate(pieces(trunk)):
            if nearest_on(piece, point) == point:
                return trunk[: index + 1]
    return ()
