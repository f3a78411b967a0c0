"""Derivatives by differences, good to about twelve digits in any units, and the places where there are none."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ....blocks.kit.contract import Array
from .reach import Indices, Mask

Function = Callable[[Array], Array]

EPSILON = float(np.finfo(float).eps)
# Between one step and the next. It is no round number, so that rounding errors do not repeat and pass for a trend.
RATIO = 3.3
# Stairs in a function are rounding if they are narrower than this share of the argument or of 1, else its own jumps.
COARSEST = 1e-5
# From this many columns on, it pays to find those that can be moved together.
MANY = 25


class Slopes(NamedTuple):
    matrix: Array
    # Where the function has a corner, a jump or no finite slope. The matrix has a mean slope there, or 0.
    broken: Mask
    # The rounding error of each of the function's values.
    noise: Array


class _Ladder(NamedTuple):
    """How the values change on either side, with a row for each step from the shortest to the longest."""

    steps: Array
    up: Array
    down: Array


def slopes(function: Function, point: Array, columns: Iterable[int]) -> Slopes:
    """The Jacobian, with zeros outside `columns`."""
    with np.errstate(all="ignore"):
        middle = function(point)
        # A result near zero still carries the rounding errors of the terms that cancelled in it.
        groups, terms, wanted = list(_groups(function, point, middle)), abs(middle), np.fromiter(columns, dtype=int)
        for rows, owners in groups:
            terms[rows] += _terms(function, point, owners, middle)[rows]
        shape = (middle.size, point.size)
        found = Slopes(np.zeros(shape), np.zeros(shape, dtype=bool), 4 * EPSILON * terms)
        for group in groups:
            rows, owners = np.array(group)[:, np.isin(group[1], wanted)]
            if not rows.size:
                continue
            climb = functools.partial(_climb, function, point, middle, rows, owners)
            values, broken, noise = _differentiated(climb, float(abs(point[owners]).max()), 4 * EPSILON * terms[rows])
            found.matrix[rows, owners], found.broken[rows, owners] = values, broken
            found.noise[rows] = np.maximum(found.noise[rows], noise)
    return found


def quick_slopes(function: Function, point: Array) -> Slopes:
    """To about five digits, which is enough for Newton's method: from two steps, unless they disagree."""
    with np.errstate(all="ignore"):
        middle, unsure = function(point), []
        shape = (middle.size, point.size)
        found = Slopes(np.zeros(shape), np.zeros(shape, dtype=bool), 4 * EPSILON * abs(middle))
        for rows, owners in _groups(function, point, middle):
            start = math.ceil(math.log(1e-7 * max(abs(point[owners]).max(), 1.0), RATIO))
            ladder = _climb(function, point, middle, rows, owners, range(start, start + 2))
            short, long = (ladder.up - ladder.down) / (2 * ladder.steps)
            if (abs(short - long) <= 1e-5 * abs(long)).all():
                found.matrix[rows, owners] = long
            else:
                unsure += np.unique(owners).tolist()
    rest = slopes(function, point, unsure) if unsure else found._replace(matrix=np.zeros(shape))
    return Slopes(found.matrix + rest.matrix, rest.broken, np.maximum(found.noise, rest.noise))


def _differentiated(climb: Callable[[range], _Ladder], size: float, noise: Array) -> tuple[Array, Mask, Array]:
    """Shorter steps than usual are for a function that is not yet straight, longer ones for one lost in rounding."""
    usual, widest = _spans(size)
    ladder = climb(usual)
    noise = noise + 2 * np.maximum(_last_bit(ladder), _stairs(ladder, size))
    values, broken, calm, precise = _read(ladder, noise)
    if (calm & precise).all():
        return values, broken, noise
    span = range(usual.start if calm.all() else widest.start, usual.stop + 5 if precise.all() else widest.stop)
    pieces = climb(range(span.start, usual.start)), ladder, climb(range(usual.stop, span.stop))
    ladder = _Ladder(*map(np.vstack, zip(*pieces, strict=True)))
    noise = np.maximum(noise, 2 * _stairs(ladder, size))
    longer = _read(_Ladder(*(part[usual.start - span.start :] for part in ladder)), noise)
    shorter = _read(ladder, noise)
    return np.where(calm, longer[0], shorter[0]), ~calm & shorter[1], noise


def _terms(function: Function, point: Array, columns: Indices, middle: Array) -> Array:
    """|x df/dx|, roughly, on the gentler side, so that a jump does not count."""
    move = 1e-7 * point * np.isin(np.arange(point.size), columns)
    if not move.any():
        return np.zeros(middle.size)
    sides = np.fmin(abs(function(point + move) - middle), abs(function(point - move) - middle))
    return np.asarray(np.nan_to_num(1e7 * sides, posinf=0.0))


def _spans(size: float) -> tuple[range, range]:
    """The powers of RATIO to step by: first those that suit most functions, then all that make sense."""
    usual = 1e-7 * max(size, 1e-3), 0.1 * max(size, 1.0)
    widest = max(1e-14 * size, 1e-40), 1e12 * max(size, 1.0)
    first, second = (range(*(math.ceil(math.log(end, RATIO)) for end in ends)) for ends in (usual, widest))
    return first, second


def _pattern(function: Function, point: Array, middle: Array) -> Mask:
    """Where there may be a slope. The columns are laid out in a square, and moved a line of it at a time."""
    side = math.isqrt(point.size) + 1
    moves = (abs(point) + 1) * np.random.default_rng(0).uniform(0.2, 0.5, point.size)
    found = np.ones((middle.size, point.size), dtype=bool)
    for lines in np.divmod(np.arange(point.size), side):
        for line in np.unique(lines):
            far, near = (function(point + share * moves * (lines == line)) for share in (1.0, -1e-5))
            found[:, lines == line] &= ((far != middle) | (near != middle))[:, None]
    return found


def _groups(function: Function, point: Array, middle: Array) -> Iterator[tuple[Indices, Indices]]:
    """Rows, each with the one column that moves it. Columns that share no row are differentiated together."""
    if point.size < MANY:
        yield from ((np.arange(middle.size), np.full(middle.size, k)) for k in range(point.size) if middle.size)
        return
    groups: dict[range, list[Indices]] = {}
    for column, rows in enumerate(_pattern(function, point, middle).T):
        alike = groups.setdefault(_spans(abs(point[column]))[0], [])
        owners = next((owners for owners in alike if (owners[rows] < 0).all()), None)
        if owners is None:
            alike.append(owners := np.full(middle.size, -1))
        owners[rows] = column
    for alike in groups.values():
        yield from ((np.flatnonzero(owners >= 0), owners[owners >= 0]) for owners in alike if owners.max() >= 0)


def _climb(function: Function, point: Array, middle: Array, rows: Indices, owners: Indices, span: range) -> _Ladder:
    moved = np.zeros(point.size)
    moved[owners] = 1.0
    moves = (point + RATIO ** np.array(span, dtype=float)[:, None] * moved) - point
    values = np.reshape([function(point + move) for move in (*moves, *-moves)], (2, len(span), middle.size))
    up, down = (values - middle)[:, :, rows]
    return _Ladder(moves[:, owners], up, down)


def _last_bit(ladder: _Ladder) -> Array:
    """The spacing of a function's values, where constants that cancel at its end make that coarser than rounding."""
    changes = np.nan_to_num(abs(np.vstack([ladder.up, ladder.down])), nan=0.0, posinf=0.0)
    fractions, exponents = np.frexp(changes)
    bits = (fractions * 2.0**53).astype(np.int64)
    least = np.where(changes > 0, np.ldexp((bits & -bits).astype(float), exponents - 53), np.inf).min(axis=0)
    is_coarse, is_jump = least > 1e-13 * changes[0], least >= np.maximum(1e-3 * changes[0], 1e-7 * changes.max(axis=0))
    return np.where(is_coarse & ~is_jump, least, 0.0)


def _stairs(ladder: _Ladder, size: float) -> Array:
    """The height of the stairs that constants which cancel deep inside a function leave in it.

    Stairs set in abruptly at some step, unlike a smooth feature, and from there on the function strays from a straight
    line by the same amount in either direction, unlike beyond a kink.
    """
    rises, runs = np.diff([ladder.up, ladder.down], axis=1), np.diff(ladder.steps, axis=0)
    strays = np.nan_to_num(rises[:, :-1] - rises[:, 1:] * runs[:-1] / runs[1:], nan=np.inf)
    sizes = abs(strays).max(axis=0)
    steps = ladder.steps[2:-1]
    abrupt = (sizes[1:] > 50 * np.maximum.accumulate(sizes)[:-1]) & (steps < COARSEST * max(size, 1.0))
    abrupt[:2] &= sizes[1:3] > 1e5 * sizes[0]
    abrupt |= steps < 1e-11 * size
    heights = np.zeros(sizes.shape[1])
    for rung, row in np.argwhere(abrupt[:-7]):
        onset, later = sizes[rung + 1, row], strays[:, rung + 3 : rung + 11, row]
        # One side may be exact, as where a table's segment starts at the point.
        both_ways = np.minimum(-later[:, 2:].min(axis=1), later[:, 2:].max(axis=1)).max() > 0.01 * onset
        if both_ways and abs(later).max() < 300 * onset:
            heights[row] = max(heights[row], onset, abs(later).max())
    return heights


def _rung(values: Array, places: Indices) -> Array:
    """Of each column, the value at its own place."""
    return values[np.clip(places, 0, len(values) - 1), np.arange(values.shape[1])]


def _read(ladder: _Ladder, noise: Array) -> tuple[Array, Mask, Mask, Mask]:
    """The slopes, where there are none, where the shortest step is short enough, and where the longest is long."""
    steps, up, down = ladder
    central, gap = (up - down) / (2 * steps), abs(up + down) / steps
    rounding = noise / steps + 4 * EPSILON * abs(central)
    floor = 1e-4 * np.maximum(abs(up), abs(down)) / steps + 30 * rounding

    # In a smooth function, the gap between the two sides shrinks with the step, and the slope does not grow.
    corner = _persists(gap, floor, rounding, 0.6)
    broken = corner | _persists(abs(central), floor, rounding, 1.3) | ~np.isfinite(central[:4]).all(axis=0)
    best, doubt = _extrapolated(central, rounding)
    calm = ((abs(central[:4] - central[0]) <= 1e-7 * abs(central[0]) + 4 * rounding[0]) & (gap <= floor)[:4]).all(
        axis=0
    )
    precise = (doubt <= 1e-9 * abs(best)) | (abs(best) <= doubt) | (doubt > 100 * rounding[-3])

    # The shortest number that the doubt allows, so that a linear block gives back its own coefficients.
    short = np.array([float(f"{value:.10g}") for value in best])
    best = np.where(abs(best) <= doubt, 0.0, np.where(abs(short - best) <= doubt, short, best))
    mean = np.nan_to_num(_rung(central, (gap > floor).argmax(axis=0) + 3), nan=0.0, posinf=0.0, neginf=0.0)
    return np.where(broken, mean * corner, best), broken, calm & ~broken, precise


def _persists(values: Array, floor: Array, rounding: Array, ratio: float) -> Mask:
    """Whether each value is over `ratio` times that at the next longer step, down to where rounding hides it."""
    start = (values > floor).argmax(axis=0)
    below, *seen = (_rung(values, start + k) for k in range(-1, 4))
    holds = (np.array(seen[:3]) > ratio * np.array(seen[1:])).all(axis=0)
    hidden = (start == 0) | (below + 4 * _rung(rounding, start - 1) > ratio * seen[0])
    return np.asarray((values > floor).any(axis=0) & (start + 3 < len(values)) & holds & hidden)


def _extrapolated(central: Array, rounding: Array) -> tuple[Array, Array]:
    """Richardson's extrapolation at the step where it is surest, and how far it may be off.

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
    return best, doubt
