"""Overshoot, settling time and rise time. A record that ends too early to show one of them gives inf or nan."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...blocks.kit.contract import Array
from ...blocks.kit.language import ExpressionError

BAND = 0.02
# As shares of a signal's largest move: motion that counts as none, and a step that counts as none.
STILL = 1e-5
NO_STEP = 1e-3
# The share of the band to which the point of rest must be known.
SURE = 0.1
MODES = 8


class _Outlook(NamedTuple):
    """What the end of a record says of the time after it."""

    # The point of rest, and how far off that may be.
    rest: float
    doubt: float
    # The range that the signal can be expected to keep to.
    low: float
    high: float


def _outlook(t: Array, y: Array) -> _Outlook | None:
    """From the last quarter of the time since the signal began to move. None if its motion does not die away."""
    moves, last = abs(y - y[0]), float(y[-1])
    if not 0 < (largest := moves.max()) < math.inf:
        return _Outlook(last, 0.0, last, last) if largest == 0 else None
    began = max(int((moves > NO_STEP * largest).argmax()) - 1, 0)
    tail = y[min(np.searchsorted(t, t[-1] - (t[-1] - t[began]) / 4), y.size - 2) :]
    if np.ptp(tail[-max(tail.size // 4, 2) :]) <= STILL * largest and np.ptp(tail) <= BAND * largest:
        return _Outlook(last, 0.0, last, last)
    if tail.size >= 4:
        quarters = tail[tail.size % 4 :].reshape(4, -1)
        if np.ptp(quarters[2:]) <= STILL * largest:
            return _Outlook(last, 0.0, last, last)
        if (foreseen := _foreseen(tail, largest)) is not None:
            return foreseen
        if np.count_nonzero(np.diff(tail > tail.mean())) >= 4:
            return _ripple(quarters[:2].ravel(), quarters[2:].ravel(), largest)
        if (rest := _limit(quarters.mean(axis=1), largest)) is not None:
            return _Outlook(rest, 0.0, min(rest, last), max(rest, last))
    swing, (earlier, later) = float(np.ptp(tail)), np.array_split(y[began:], 2)
    is_slowing = np.ptp(tail[tail.size // 2 :]) < 0.7 * np.ptp(tail[: tail.size // 2 + 1])
    has_turned = swing > 1.01 * abs(last - tail[0])
    # Just before a turn, an oscillation that dies away speeds up too, but it has become small by then.
    if (is_slowing or has_turned or _has_passed(y[began:], last)) and np.ptp(later) < 0.5 * np.ptp(earlier):
        return _Outlook(last, swing, last - swing, last + swing)
    return None


def _foreseen(tail: Array, largest: float) -> _Outlook | None:
    """For a sum of decaying modes: the future by Prony's method, if three quarters of the tail give the same one."""
    samples = tail[::-1][:: max(tail.size // 64, 1)][:64][::-1]
    if samples.size < 6 * MODES:
        return None
    early, late = (_continued(part) for part in (samples[: 3 * samples.size // 4], samples))
    if early is None or late is None or abs(early[-1] - late[-1]) > 10 * STILL * largest:
        return None
    return _Outlook(float(late[-1]), 0.0, float(late.min()), float(late.max()))


def _continued(samples: Array) -> Array | None:
    """From the last sample on, by the linear recurrence of the rises. None unless that dies away."""
    rises = np.diff(samples)
    windows = np.lib.stride_tricks.sliding_window_view(rises, MODES + 1)
    weights = np.linalg.lstsq(windows[:, :-1], windows[:, -1], rcond=1e-9)[0]
    advance = np.vstack([np.eye(MODES)[1:], weights])
    is_exact = abs(windows[:, :-1] @ weights - windows[:, -1]).max() <= 1e-6 * abs(rises).max()
    if not is_exact or abs(np.linalg.eigvals(advance)).max() > 0.997:
        return None
    coming = rises[-MODES:, None]
    for _ in range(12):
        coming, advance = np.hstack([coming, advance @ coming]), advance @ advance
    return np.asarray(samples[-2] + np.cumsum(coming[-1]))


def _has_passed(y: Array, level: float) -> bool:
    return bool(min(y.max() - level, level - y.min()) > NO_STEP * np.ptp(y))


def _ripple(first: Array, second: Array, largest: float) -> _Outlook | None:
    """For noise, a limit cycle or a ringing, seen in two stretches."""
    if second.std() > 1.25 * first.std() or (second.std() > 0.98 * first.std() and second.std() > BAND * largest):
        return None
    # A window keeps a broken period at either end out of the means.
    weights = np.hanning(first.size + 2)[1:-1]
    before, rest = (float(np.average(part, weights=weights)) for part in (first, second))
    drift = abs(rest - before)
    return _Outlook(rest, drift, float(second.min()) - drift, float(second.max()) + drift)


def _limit(means: Array, largest: float) -> float | None:
    """Where four means lead, if they lie on one decaying exponential (Aitken's extrapolation)."""
    rises = np.diff(means)
    ratios = rises[1:] / np.where(rises[:-1] == 0, np.nan, rises[:-1])
    if not ((ratios > 0) & (ratios < 0.99)).all():
        return None
    early, late = means[2:] + rises[1:] * ratios / (1 - ratios)
    return float(late) if abs(late - early) <= 10 * STILL * largest else None


class _Step(NamedTuple):
    start: float
    target: float
    # The length of the step, or 0 if the signal comes back to where it started.
    way: float
    outlook: _Outlook

    def share(self, y: Array | float) -> Array:
        return np.asarray((y - self.start) / (self.target - self.start))


def _step(t: Array, y: Array, target: float, start: float, band: float = BAND) -> _Step | None:
    """None if the record does not show where the signal goes. A nan stands for an argument that is left out."""
    if y.size < 2 or (outlook := _outlook(t, y)) is None:
        return None
    start = float(y[0]) if math.isnan(start) else start
    largest = float(abs(y - start).max())
    if not math.isnan(target) and target != y[-1]:
        return _Step(start, target, abs(target - start), outlook)
    way = abs(outlook.rest - start)
    if way <= max(NO_STEP * largest, outlook.high - outlook.low):
        way = 0.0
    reach = band * (way or largest)
    if outlook.doubt > SURE * reach or max(outlook.high - outlook.rest, outlook.rest - outlook.low) > reach:
        return None
    return _Step(start, outlook.rest, way, outlook)


def _crossing(t: Array, y: Array, k: int, level: float) -> float:
    """When the chord from sample k - 1 to sample k is at `level`."""
    return float(t[k] if k == 0 else t[k - 1] + (t[k] - t[k - 1]) * (level - y[k - 1]) / (y[k] - y[k - 1]))


def settling_time(t: Array, y: Array, band: float = BAND, target: float = math.nan, start: float = math.nan) -> float:
    if not band > 0:
        raise ExpressionError(f"the band of settling_time is {band:g}; give a share of the step, such as 0.02.")
    if (step := _step(t, y, target, start, band)) is None:
        return math.inf
    misses = y - step.target
    reach = band * (step.way or abs(misses).max())
    if max(step.outlook.high - step.target, step.target - step.outlook.low, abs(misses[-1])) > reach:
        return math.inf
    outside = np.flatnonzero(abs(misses) > reach)
    return _crossing(t, misses, outside[-1] + 1, math.copysign(reach, misses[outside[-1]])) if outside.size else t[0]


def overshoot(t: Array, y: Array, target: float = math.nan, start: float = math.nan) -> float:
    if (step := _step(t, y, target, start)) is None or not step.way:
        return math.nan
    seen = max(float(step.share(y).max()) - 1, 0.0)
    to_come = step.share(np.array([step.outlook.low, step.outlook.high])) - 1
    # A ringing need not have ended, once it has fallen well below its peak.
    is_sure = step.outlook.doubt <= SURE * BAND * step.way and to_come.max() <= seen + SURE * BAND
    return 100 * seen if is_sure or abs(to_come).max() <= seen / 2 else math.nan


def rise_time(t: Array, y: Array, target: float = math.nan, start: float = math.nan) -> float:
    if (step := _step(t, y, target, start)) is not None and not step.way:
        return math.nan
    if step is None or not (share := step.share(y)).max() >= 0.9:
        return math.inf
    begin, end = (_crossing(t, share, int((share >= level).argmax()), level) for level in (0.1, 0.9))
    return end - begin


STEP_METRICS: dict[str, Callable[..., float]] = {f.__name__: f for f in (settling_time, overshoot, rise_time)}
WITHHELD = "the signal has not come to rest, makes no step, or does not reach its target"
