"""How well the data fix each number of a fit."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....blocks.kit.contract import Array
from .exploring import RUNGS, differs, moved, on_stairs
from .fitting import is_rough, trend
from .trials import Trial, Trials

# The share of a number's slope that others may leave unexplained, for them to stand in for it.
ALIKE = 0.1
# Behind a quantizer, a point fits as well as the best if it has about so many more samples on a wrong stair.
WRONG_STAIRS = 3
SCOUTING_ROUNDS = 15


class Uncertainty(NamedTuple):
    # Standard errors, if the misfit is white noise; inf where the data cannot tell.
    errors: Array
    # Which numbers are not determined.
    loose: NDArray[np.bool_]
    slopes: Array


def uncertainty(trials: Trials, at: Trial, least_errors: Array) -> Uncertainty:
    assert at.numbers is not None
    knobs, columns = trials.knobs, trend(trials, at)
    count, size = columns.shape
    variance = np.sum(at.numbers**2) / (count - size) if count > size else math.inf
    slopes_say, valleys = _by_slopes(columns, variance)
    errors = slopes_say
    if is_rough(trials, at).any():
        errors = np.maximum(errors, _as_good(trials, at, variance)[1])
        if (height := _stair_height(trials, at)) ** 2 > variance and np.isfinite(errors).all():
            errors = np.maximum(errors, _by_scouting(trials, at, errors[:, None] * valleys, height))
    errors, sizes = np.maximum(errors, least_errors), knobs.sizes(at.point)
    loose = errors > np.maximum(sizes, np.minimum(knobs.typical, knobs.widest)) / 2
    # An effect can fade faster than its slope tells, as that of a lag does once it is over between two samples.
    for i in np.flatnonzero(~loose & (sizes / 20 < errors) & (errors <= sizes / 2)).tolist():
        ends = trials.many(at.point + way * sizes[i] * valleys[i] for way in (-0.5, 0.5))
        fitting = [abs(end.point - at.point)[i] for end in ends if count * (end.cost**2 - at.cost**2) < variance]
        if max(fitting, default=0) > 0.49 * sizes[i]:
            errors[i], loose[i] = sizes[i] / 2, True
    # A number may well be 0 within its error, as an offset is, but only if that error means anything.
    for i in np.flatnonzero(~loose & (errors > sizes / 2)).tolist():
        loose[i] = not _is_straight(trials, at, columns, 2 * errors[i] * valleys[i])
    for i in np.flatnonzero(loose).tolist():
        partners = _stand_ins(columns, i)
        loose = loose | partners
        # Along a valley that is level, an error would only tell how far the search has happened to go.
        if errors[i] > 10 * knobs.reaches(at.point)[i] or (errors[i] > 2 * slopes_say[i] and partners.any()):
            errors[partners] = errors[i] = math.inf
    return Uncertainty(errors, loose, columns)


def _by_slopes(columns: Array, variance: float) -> tuple[Array, Array]:
    """The standard errors, and for each number a row: how all follow it along the floor of the valley."""
    count, size = columns.shape
    lengths = np.linalg.norm(columns, axis=0)
    units = np.where(lengths > 0, lengths, 1)
    padded = np.vstack([columns / units, np.zeros((max(size - count, 0), size))])
    _, strengths, directions = np.linalg.svd(padded, full_matrices=False)
    seen = strengths > 1e-6
    root = directions[seen] / strengths[seen, None] / units
    spread = root.T @ root
    with np.errstate(all="ignore"):
        errors, valleys = np.sqrt(variance * np.diag(spread)), np.nan_to_num(spread / np.diag(spread)[:, None])
    # A direction that the data do not see leaves every number in it undetermined.
    return np.where((abs(directions[~seen]) > 1e-3).any(axis=0) | np.isnan(errors), math.inf, errors), valleys


def _as_good(trials: Trials, at: Trial, allowance: float) -> tuple[Array, Array]:
    """The points nearby whose sum of squares is within the allowance of the least, and how far each number goes."""
    assert at.numbers is not None
    points, squares = np.array(trials.points), np.square(trials.history) * at.numbers.size
    near = (abs(points - at.point) < trials.knobs.reaches(at.point)).all(axis=1)
    points = points[near & (squares <= squares[near].min() + allowance)]
    return points, abs(points - at.point).max(axis=0)


def _stair_height(trials: Trials, at: Trial) -> float:
    """The least jump that a signal makes as a number leaves its stair; 0 without stairs."""
    heights, sizes = [], trials.knobs.sizes(at.point)
    for i in (i for i in range(sizes.size) if on_stairs(trials, at, i)):
        ends = (trials.one(moved(at.point, i, share * sizes[i])) for share in RUNGS)
        end = next((end for end in ends if differs(trials, at, end, 1e-9)), at)
        if end is not at and end.numbers is not None and at.numbers is not None:
            heights.append(float(abs(end.numbers - at.numbers).max()))
    return min(heights, default=0.0)


def _by_scouting(trials: Trials, at: Trial, moves: Array, height: float) -> Array:
    """Behind a coarse quantizer: half the extent of the points that put only a few more samples on a wrong stair.

    Only samples at the edges of stairs say anything, so the valley is longer than slopes tell and runs another way.
    It is followed by stretching the cloud of such points at its ends.
    """
    assert at.numbers is not None
    random, size = np.random.default_rng(0), at.point.size
    allowance = height * (WRONG_STAIRS * height + float(np.linalg.norm(at.numbers)) / 2)
    with trials.if_room():
        trials.many(at.point + share * move for move in moves for share in (-2, -1, -0.5, 0.5, 1, 2))
        for _ in range(SCOUTING_ROUNDS):
            points = _as_good(trials, at, allowance)[0]
            ends = points[np.concatenate([points.argmin(axis=0), points.argmax(axis=0)] * 2)]
            others = points[random.integers(len(points), size=4 * size)]
            trials.many(ends + (ends - others) * 10 ** random.uniform(-1, 0.2, (4 * size, 1)))
    return _as_good(trials, at, allowance)[1] / 2


def _is_straight(trials: Trials, at: Trial, columns: Array, move: Array) -> bool:
    """Whether the slopes foretell the signals at the ends of a move and its reverse, as far as the model runs there."""
    assert at.numbers is not None
    ends = trials.many([at.point + move, at.point - move])
    checks = [
        np.linalg.norm(end.numbers - at.numbers - columns @ (end.point - at.point)) / np.linalg.norm(columns @ move)
        for end in ends
        if end.numbers is not None
    ]
    return bool(checks and max(checks) < 0.5)


def _stand_ins(columns: Array, i: int) -> NDArray[np.bool_]:
    """The other numbers that between them can do what this one does."""
    others = columns / np.linalg.norm(columns, axis=0).clip(min=1e-300)
    own = others[:, i].copy()
    others[:, i] = 0.0
    shares = np.linalg.lstsq(others, own, rcond=1e-6)[0]
    return np.asarray((abs(shares) > 2 * ALIKE) & (np.linalg.norm(own - others @ shares) < ALIKE))
