"""Derivatives by differences, good to about twelve digits, and the places where there are none."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....blocks.kit.contract import Array

Function = Callable[[Array], Array]

EPSILON = float(np.finfo(float).eps)
# Between one step and the next. It is no round number, so that rounding errors do not repeat and pass for a trend.
RATIO = 3.3
# A change above this is a jump, not rounding.
COARSEST = 1e-11


class Slopes(NamedTuple):
    matrix: Array
    # Where the function has a corner, a jump or no finite slope.
    broken: NDArray[np.bool_]


def rough_slopes(function: Function, point: Array, rows: int) -> Array:
    """Central differences, good to about nine digits: enough for Newton's method."""
    matrix = np.zeros((rows, point.size))
    with np.errstate(all="ignore"):
        for column, move in enumerate(np.diag(1e-6 * np.maximum(abs(point), 0.1))):
            matrix[:, column] = (function(point + move) - function(point - move)) / (2 * move[column])
    return np.nan_to_num(matrix, nan=0.0, posinf=0.0, neginf=0.0)


def slopes(function: Function, point: Array, columns: Iterable[int]) -> Slopes:
    """The Jacobian, with zeros outside `columns`."""
    middle = function(point)
    # A result near zero still carries the rounding errors of the terms that cancelled in it.
    noise = 4 * EPSILON * (abs(middle) + abs(rough_slopes(function, point, middle.size)) @ abs(point))
    found = Slopes(np.zeros((middle.size, point.size)), np.zeros((middle.size, point.size), dtype=bool))
    with np.errstate(all="ignore"):
        for column in columns:
            found.matrix[:, column], found.broken[:, column] = _column(function, point, column, middle, noise)
    found.matrix[found.broken] = 0.0
    return found


def _column(function: Function, point: Array, column: int, middle: Array, noise: Array) -> tuple[Array, Array]:
    size = abs(point[column])
    shortest, longest = 1e-7 * max(size, 1e-3), 0.1 * max(size, 1.0)
    steps = shortest * RATIO ** np.arange(int(np.log(longest / shortest) / np.log(RATIO)) + 1)
    steps = ((point[column] + steps) - point[column])[:, None]
    unit = np.arange(point.size) == column
    up, down = (np.array([function(point + side * unit * step) for step in steps]) - middle for side in (1, -1))
    forward, backward, central = up / steps, -down / steps, (up - down) / (2 * steps)
    noise = noise + 2 * _grain(np.vstack([up, down]))
    rounding = (noise + 4 * EPSILON * abs(central) * np.maximum(steps, min(1.0, 1e6 * shortest))) / steps

    # In a smooth function, the gap between the two sides shrinks with the step, and the slope does not grow.
    gap = abs(forward - backward)
    floor = 1e-4 * np.maximum(abs(forward[0]), abs(backward[0])) + 30 * rounding[0]
    corner = (gap[0] > floor) & (gap[0] > 0.6 * gap[1]) & (gap[1] > 0.6 * gap[2]) & (gap[2] > 0.6 * gap[3])
    steep = (abs(central[0]) > floor) & (abs(central[:3]) > 1.3 * abs(central[1:4])).all(axis=0)
    return _extrapolated(central, rounding), corner | steep | ~np.isfinite(central[:4]).all(axis=0)


def _grain(changes: Array) -> Array:
    """The spacing of a function's values, where constants that cancel inside it make that coarser than rounding."""
    changes = np.nan_to_num(abs(changes), nan=0.0, posinf=0.0)
    fractions, exponents = np.frexp(changes)
    bits = (fractions * 2.0**53).astype(np.int64)
    # A function that does not move at the shortest step shows its grain in its first move.
    grains = np.where(changes[0] == 0, changes, np.ldexp((bits & -bits).astype(float), exponents - 53))
    least = np.where(changes > 0, grains, np.inf).min(axis=0)
    return np.where(least < COARSEST, least, 0.0)


def _extrapolated(central: Array, rounding: Array) -> Array:
    """Richardson's extrapolation at the step where it is surest.

    Going from short steps to long ones, an estimate counts only while it agrees with the best so far. So a long
    step, which has the least rounding, is used for a linear block, but never reaches past a limit.
    """
    estimates = central[:-1] + (central[:-1] - central[1:]) / (RATIO**2 - 1)
    changes = abs(np.diff(estimates, axis=0))
    doubts = np.maximum(changes, np.vstack([changes[1:2], changes[:-1]])) + rounding[:-2]
    best, doubt = central[0].copy(), abs(central[0] - central[1]) + abs(central[1] - central[2]) + rounding[0]
    for estimate, its_doubt in zip(estimates, doubts, strict=False):
        better = (its_doubt <= doubt) & (abs(estimate - best) <= 10 * doubt + 1e-5 * abs(best))
        best[better], doubt[better] = estimate[better], its_doubt[better]
    # The shortest number that the doubt allows, so that a linear block gives back its own coefficients.
    short = np.array([float(f"{value:.10g}") for value in best])
    return np.where(abs(best) <= doubt, 0.0, np.where(abs(short - best) <= doubt, short, best))
