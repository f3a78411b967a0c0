"""Looking around a point: slopes, neighbours and other valleys.

A dead time, the time of a step or anything behind a quantizer changes the signals in stairs. A small difference
then sees no slope at all, so none of these trusts one small difference.
"""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from ....blocks.kit.contract import Array
from .knobs import Knobs
from .trials import Trial, Trials

# Moves, as shares of a number's size: that of a forward difference, and those to its neighbours.
FINE = 1e-6
RUNGS = (1e-3, 1e-2, 0.05, 0.2)
# Points on a line: at least so many, and so many on all lines together.
LINE_POINTS, ALL_LINE_POINTS = 24, 120
# Decades that are searched to each side of a number without bounds.
DECADES = 1.5


def moved(point: Array, i: int, move: float) -> Array:
    return np.where(np.arange(point.size) == i, point + move, point)


def differs(trials: Trials, first: Trial, second: Trial, share: float) -> bool:
    """Whether two trials give other numbers, by more than this share of their size."""
    if first.numbers is None or second.numbers is None:
        return (first.numbers is None) != (second.numbers is None)
    return bool(abs(first.numbers - second.numbers).max() > share * trials.objective.size(first.numbers))


def slopes(trials: Trials, at: Trial, shares: Array | float) -> Array:
    """A column for each number, from moves by these shares of its size; a share of 0 leaves it out.

    A difference is central, unless it is FINE. One that shows no change is widened until it does.
    """
    assert at.numbers is not None
    knobs, point = trials.knobs, at.point
    sizes, shares = knobs.sizes(point), shares * np.ones(point.size)
    columns, waiting = np.zeros((at.numbers.size, point.size)), np.flatnonzero(shares).tolist()
    while waiting:
        ends = []
        for i in waiting:
            move = shares[i] * sizes[i] * (1 if point[i] + shares[i] * sizes[i] <= knobs.upper[i] else -1)
            ends += [moved(point, i, move), point if shares[i] <= FINE else moved(point, i, -move)]
        found = [at if end.numbers is None else end for end in trials.many(ends)]
        for i, first, second in zip(list(waiting), found[::2], found[1::2], strict=True):
            if differs(trials, first, second, 1e-14):
                assert first.numbers is not None and second.numbers is not None
                columns[:, i] = (first.numbers - second.numbers) / (first.point[i] - second.point[i])
            elif shares[i] * sizes[i] < RUNGS[-1] * knobs.reaches(point)[i]:
                shares[i] = max(RUNGS[0], 6 * shares[i])
                continue
            waiting.remove(i)
    return columns


def on_stairs(trials: Trials, at: Trial, i: int) -> bool:
    """Whether a tiny move of a number, up or down, changes nothing."""
    move = FINE * trials.knobs.sizes(at.point)[i]
    ends = trials.many(moved(at.point, i, way * move) for way in (-1, 1))
    return any(end.point[i] != at.point[i] and not differs(trials, at, end, 1e-14) for end in ends)


def neighbours(trials: Trials, at: Trial) -> Array:
    """Try the points beside one. Gives how far each number can go down and up before anything changes."""
    reaches = trials.knobs.reaches(at.point)
    sides = [(i, side * reaches[i]) for i in range(reaches.size) for side in (-1, 1)]

    def idle(ladders: list[Any]) -> list[list[Trial]]:
        """For each side, the trials up to the first that differs."""
        points = [
            [moved(at.point, i, way * rung) for rung in ladder] for (i, way), ladder in zip(sides, ladders, strict=True)
        ]
        found = iter(trials.many(itertools.chain(*points)))
        rows = [[next(found) for _ in ladder] for ladder in ladders]
        return [list(itertools.takewhile(lambda trial: not differs(trials, at, trial, 1e-9), row)) for row in rows]

    coarse = idle([RUNGS] * len(sides))
    # On a stair, its edge is looked for between two rungs.
    between = {k: np.geomspace(RUNGS[k - 1], RUNGS[k], 6)[1:-1] for k in range(1, len(RUNGS))}
    fine = idle([between.get(len(row), []) for row in coarse])
    ends = [[at, *first, *second][-1] for first, second in zip(coarse, fine, strict=True)]
    widths = np.array([abs(end.point - at.point).max() for end in ends]).reshape(-1, 2)
    # A number that no run lets move, such as a count, has not been searched at all.
    nearest = trials.many(moved(at.point, i, way * RUNGS[0]) for i, way in sides)
    stuck = np.reshape([trial.numbers is None or (trial.point == at.point).all() for trial in nearest], (-1, 2))
    return np.where(stuck.all(axis=1, keepdims=True), math.inf, widths)


def displaced(knobs: Knobs, point: Array) -> Array:
    """A point nearby, in a direction that no model is likely to single out."""
    shares = (0.08 + 0.12 * (np.arange(1, point.size + 1) * 0.618 % 1)) * (-1.0) ** np.arange(point.size)
    moves = shares * np.minimum(knobs.reaches(point), knobs.upper - knobs.lower)
    fits = (knobs.lower <= point + moves) & (point + moves <= knobs.upper)
    return np.asarray(point + np.where(fits, moves, -moves))


def other_valleys(trials: Trials, around: Array, count: int) -> list[Trial]:
    """The most promising other starts: hollows on the lines through a point, and points all over the range."""
    from scipy.stats.qmc import Halton

    knobs, size = trials.knobs, around.size
    points_on_line = max(LINE_POINTS, ALL_LINE_POINTS // size)
    along, found = (np.arange(points_on_line) + 0.5) / points_on_line, []
    for i in range(size):
        values = _spread(knobs, around, i, along)
        line = trials.many(np.where(np.arange(size) == i, value, around) for value in values)
        costs = np.array([math.inf, *(trial.cost for trial in line), math.inf])
        own = np.searchsorted(values, around[i]) - np.arange(2)
        hollows = np.flatnonzero((costs[1:-1] < costs[:-2]) & (costs[1:-1] <= costs[2:]))
        found += [line[k] for k in hollows if k not in own or line[k].cost < trials.one(around).cost]
    scattered = []
    if size > 1:
        shares = Halton(size, scramble=False).random(1 + LINE_POINTS * size)[1:]
        points = np.column_stack([_spread(knobs, around, i, shares[:, i]) for i in range(size)])
        scattered = sorted(trials.many(points), key=lambda trial: trial.cost)[: count // 2]
    chosen = sorted(found, key=lambda trial: trial.cost)[: count - len(scattered)] + scattered
    return [trial for trial in chosen if math.isfinite(trial.cost)]


def _spread(knobs: Knobs, around: Array, i: int, shares: Array) -> Array:
    """Values of one number, rising with the shares: across its bounds, or else over decades around its start."""
    low, high = knobs.lower[i], knobs.upper[i]
    if math.isfinite(high - low):
        return np.asarray(low * (high / low) ** shares if 0 < 30 * low < high else low + (high - low) * shares)
    if 3 * knobs.widest[i] < abs(around[i]):
        return np.asarray(np.clip(around[i] + knobs.widest[i] * (2 * shares - 1), low, high))
    middle = knobs.start[i] or math.copysign(knobs.scale[i], around[i] if high > 0 else -1)
    return np.asarray(np.clip(middle * 10 ** (DECADES * np.sign(middle) * (2 * shares - 1)), low, high))
