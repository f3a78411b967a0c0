"""Least squares that also finds dead times, switching times and what lies behind a quantizer."""

from __future__ import annotations

import numpy as np

from ....blocks.kit.contract import Array
from .exploring import ALL_LINE_POINTS, FINE, on_stairs, other_valleys, slopes
from .gauging import STRIDE, narrow
from .objectives import Fit
from .trials import Trial, Trials, best_of

# The widths of the differences with which a descent goes over stairs, as shares of a number's size.
STRIDES = (0.3, 0.1, 0.02, 0.004, 0.0005)
RESTARTS = 6


def least_squares(trials: Trials, start: Trial, *, far: bool) -> Trial:
    """The best fit from a start. With `far`, a misfit that does not look like noise has other valleys searched."""
    fit = trials.objective
    assert isinstance(fit, Fit)
    if start.numbers is None:
        return start
    found = _polished(trials, start)
    for around in (found.point, trials.knobs.start) if far else ():
        if fit.is_explained(found.numbers) or not _has_room(trials):
            break
        for other in other_valleys(trials, around, RESTARTS):
            if _has_room(trials) and not fit.is_explained(found.numbers):
                other = _descend(trials, other, np.full(around.size, STRIDE), 1e-2)
                found = _polished(trials, other) if other.cost < 0.99 * found.cost else found
    return found


def _has_room(trials: Trials) -> bool:
    return len(trials.history) + ALL_LINE_POINTS + 100 * len(trials.knobs.start) < 0.9 * trials.limit


def _polished(trials: Trials, start: Trial) -> Trial:
    found = _descend(trials, start, np.full(start.point.size, FINE), 1e-9)
    narrow(trials, found)
    if (rough := is_rough(trials, found)).any():
        for stride in STRIDES:
            found = _descend(trials, found, np.where(rough, stride, FINE), stride / 10)
        rough = is_rough(trials, found)
        found = _descend(trials, found, np.where(rough, 0.0, FINE), 1e-9)
        if rough.sum() > 1:
            found = _scattered(trials, found)
    return found


def _scattered(trials: Trials, at: Trial) -> Trial:
    """Stairs in several numbers make pits all along a valley, so points are strewn along it until none is lower."""
    random, size, misses = np.random.default_rng(0), at.point.size, 0
    columns = trend(trials, at)
    while at.numbers is not None and at.cost > 1e-9 * trials.objective.size(at.numbers) and misses < 3:
        sizes = trials.knobs.sizes(at.point)
        left, strengths, right = np.linalg.svd(columns * sizes, full_matrices=False)
        # Each of these moves changes the signals by about the present misfit.
        axes = right * np.minimum(np.linalg.norm(at.numbers) / strengths.clip(min=1e-300), 0.2)[:, None]
        downhill = -(left.T @ at.numbers) / np.linalg.norm(at.numbers)
        draws = random.normal(size=(8 * size, len(axes))) * np.geomspace(0.05, 1, 8 * size)[:, None]
        draws[::2] += downhill
        best = best_of([at, *trials.many(at.point + draws @ axes * sizes)])
        at, misses = best, 0 if best.cost < 0.99 * at.cost else misses + 1
    return at


def trend(trials: Trials, at: Trial) -> Array:
    """Slopes over a stretch that is long beside the stairs. Over a shorter one, each stair makes a spike."""
    waiting = is_rough(trials, at)
    columns = slopes(trials, at, np.where(waiting, STRIDE, 1e-4))
    waiting = np.array([rough and on_stairs(trials, at, i) for i, rough in enumerate(waiting)])
    for share in (0.06, 0.2, 0.5):
        wider = slopes(trials, at, share * waiting)
        waiting = waiting & (np.linalg.norm(wider, axis=0) < 0.9 * np.linalg.norm(columns, axis=0))
        columns = np.where(waiting, wider, columns)
    return columns


def is_rough(trials: Trials, at: Trial) -> Array:
    """For each number, whether its slope at the point is another than over a stretch, or shows only over one."""
    fine, wide = slopes(trials, at, FINE), slopes(trials, at, STRIDE)
    return np.asarray(np.linalg.norm(fine - wide, axis=0) > 0.02 * np.linalg.norm(wide, axis=0))


def _descend(trials: Trials, start: Trial, shares: Array, tolerance: float) -> Trial:
    """SciPy's trust-region method, on differences of these widths. A number with a width of 0 stays."""
    from scipy import optimize

    knobs, free = trials.knobs, shares > 0
    if start.numbers is None or not start.cost or not free.any():
        return start
    size, count, scale = abs(start.numbers).max(), start.numbers.size, knobs.reaches(start.point)[free]

    def trial(x: Array) -> Trial:
        point = start.point.copy()
        point[free] += (x - 1) * scale
        return trials.one(point)

    def residuals(x: Array) -> Array:
        numbers = trial(x).numbers
        return np.full(count, 1e6) if numbers is None else np.clip(numbers / size, -1e6, 1e6)

    def jacobian(x: Array) -> Array:
        at = trial(x)
        return np.asarray(slopes(trials, start if at.numbers is None else at, shares)[:, free] * scale / size)

    bounds = [1 + (limit - start.point)[free] / scale for limit in (knobs.lower, knobs.upper)]
    stops = {"xtol": tolerance, "ftol": max(tolerance**2, 1e-12), "gtol": 1e-12}
    most = 15 if tolerance > FINE else 30 * (1 + scale.size)
    with np.errstate(all="ignore"):
        outcome = optimize.least_squares(residuals, np.ones(scale.size), jacobian, bounds, max_nfev=most, **stops)
    return best_of([start, trial(outcome.x)])
