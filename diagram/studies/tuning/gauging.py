"""Finding out what counts as a large move of a number, where its value does not tell.

A number that starts at 0 has no size. One that counts from a distant origin, such as a time on a clock, has a size
that is far larger than the moves that matter.
"""

from __future__ import annotations

import math

import numpy as np

from .exploring import moved, on_stairs
from .objectives import Fit
from .trials import Trial, Trials

MOST_DECADES = 15
# The share of a number's size over which slopes are taken.
STRIDE = 0.02
# Effects on a fit, as shares of the data's spread, and the bend below which an effect counts as a line.
SMALL, LARGE, STRAIGHT = 0.04, 0.4, 0.3


def size_zeros(trials: Trials, at: Trial) -> None:
    """Give each number that starts at 0 the power of ten that has a plain effect."""
    knobs = trials.knobs
    if at.numbers is None or not (plain := 0.1 * _yardstick(trials, at)):
        return

    def effect(i: int, move: float) -> float:
        assert at.numbers is not None
        end = trials.one(moved(at.point, i, move if at.point[i] + move <= knobs.upper[i] else -move))
        return math.inf if end.numbers is None else abs(trials.objective.cost(end.numbers - at.numbers)) / plain

    # A dead time that is far longer than the record would take much memory.
    length = 10.0 ** math.ceil(math.log10(trials.objective.length)) if isinstance(trials.objective, Fit) else math.inf
    for i in np.flatnonzero(knobs.start == 0).tolist():
        first = min(knobs.typical[i], length)
        way = 1 if effect(i, first) < 1 else -1
        for move in first * 10.0 ** (way * np.arange(1, MOST_DECADES + 1)):
            if move > knobs.spans[i]:
                break
            if ((found := effect(i, move)) < 1) != (way > 0):
                size = move if way > 0 else 10 * move
                # A metric's own value is a poor yardstick, so there only a size far from the guess is believed.
                if found < math.inf and (length < math.inf or not 0.03 < size / knobs.typical[i] < 300):
                    knobs.resize(i, size)
                break


def narrow(trials: Trials, at: Trial) -> None:
    """Limit the size of each number to one over whose STRIDE the signals of a fit change little, or along a line."""
    if at.numbers is None or not isinstance(trials.objective, Fit):
        return
    for i, size in enumerate(trials.knobs.sizes(at.point)):
        for tried in size / 3.0 ** np.arange(MOST_DECADES):
            effect, bend = _stride(trials, at, i, STRIDE * tried)
            # Coarse stairs are straight at no width, and narrower differences would only miss them.
            if tried < size and effect and (bend < STRAIGHT or effect > LARGE or not on_stairs(trials, at, i)):
                trials.knobs.widest[i] = tried
            if bend < STRAIGHT or effect < SMALL:
                break


def _stride(trials: Trials, at: Trial, i: int, move: float) -> tuple[float, float]:
    """The effect of a move down or up, and by what share the two slopes differ. Zeros if one cannot be made."""
    slopes, cost = [], trials.objective.cost
    for end in trials.many(moved(at.point, i, way * move) for way in (-1, 1)):
        if at.numbers is None or end.numbers is None or end.point[i] == at.point[i]:
            return 0.0, 0.0
        slopes.append((end.numbers - at.numbers) / (end.point[i] - at.point[i]))
    steepest = max(map(cost, slopes))
    return steepest * move / _yardstick(trials, at), cost(slopes[1] - slopes[0]) / (steepest or 1.0)


def _yardstick(trials: Trials, at: Trial) -> float:
    objective = trials.objective
    return max(objective.spread, at.cost) if isinstance(objective, Fit) else abs(at.cost)
