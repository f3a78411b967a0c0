"""What the end of a record says of the time after it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...blocks.kit.contract import Array

BAND = 0.02
# As shares of a signal's largest move: motion that counts as none, and a step that counts as none.
STILL = 1e-5
NO_STEP = 1e-3
MODES = 8
# A trend under ripple or noise is real if it is this many standard errors, which come from so many stretches.
REAL, STRETCHES = 5.0, 12


class Outlook(NamedTuple):
    # The point of rest, and how far off that may be.
    rest: float
    doubt: float
    # The range that the signal can be expected to keep to.
    low: float
    high: float


def outlook_of(t: Array, y: Array) -> Outlook | None:
    """From the last quarter of the time since the signal began to move. None if it grows or drifts."""
    moves, last = abs(y - y[0]), float(y[-1])
    if not 0 < (largest := moves.max()) < math.inf:
        return Outlook(last, 0.0, last, last) if largest == 0 else None
    began = max(int((moves > NO_STEP * largest).argmax()) - 1, 0)
    t, y = _unheld(t[began:], y[began:])
    tail = y[min(np.searchsorted(t, t[-1] - (t[-1] - t[0]) / 4), y.size - 2) :]
    if np.ptp(tail[-max(tail.size // 4, 2) :]) <= STILL * largest and np.ptp(tail) <= BAND * largest:
        return Outlook(last, 0.0, last, last)
    quarters = tail[tail.size % 4 :].reshape(4, -1)
    if quarters.size and np.ptp(quarters[2:]) <= STILL * largest:
        return Outlook(last, 0.0, last, last)
    # Few samples are made up for by earlier ones, since a sum of modes is the same sum there.
    futures = _futures(tail if tail.size >= 6 * MODES else y[1:][-6 * MODES :])
    if futures and (foreseen := _foreseen(*futures, largest)):
        return foreseen
    is_ripple = np.count_nonzero(np.diff(tail > tail.mean())) >= 4
    # Samples of a sawtooth can lie on a line, so under ripple only growth is believed.
    if futures and _leaves(*futures, np.ptp(tail) + NO_STEP * largest, 1.0001 if is_ripple else 0.997):
        return None
    if is_ripple:
        return _ripple(quarters.ravel(), largest)
    if quarters.size and (rest := _limit(quarters.mean(axis=1), largest)) is not None:
        return Outlook(rest, 0.0, min(rest, last), max(rest, last))
    swing, (earlier, later) = float(np.ptp(tail)), np.array_split(y, 2)
    is_slowing = np.ptp(tail[tail.size // 2 :]) < 0.7 * np.ptp(tail[: tail.size // 2 + 1])
    has_turned = swing > 1.01 * abs(last - tail[0])
    # Just before a turn, an oscillation that dies away speeds up too, but it has become small by then.
    if (is_slowing or has_turned or _has_passed(y, last)) and np.ptp(later) < 0.5 * np.ptp(earlier):
        return Outlook(last, swing, last - swing, last + swing)
    return None


def _unheld(t: Array, y: Array) -> tuple[Array, Array]:
    """One value for each period of a signal that is sampled and held. Any other signal stays as it is."""
    changes = np.flatnonzero(np.diff(y)) + 1
    # The first change may be the step itself, at any time.
    period = int(np.gcd.reduce(np.diff(changes[1:]))) if changes.size > 4 else 1
    kept = np.append(0, np.arange(changes[1] % period or period, y.size, period)) if period > 1 else slice(None)
    return t[kept], y[kept]


class _Future(NamedTuple):
    """A sum of modes from the last sample on. `radius` is the largest factor by which one grows in a sample."""

    values: Array
    rest: float
    radius: float


def _foreseen(early: _Future, late: _Future, largest: float) -> Outlook | None:
    """If both futures have one point of rest, and what lasts of their swing is a ripple."""
    if max(early.radius, late.radius) > 1 + 1e-6 or not abs(early.rest - late.rest) <= 10 * STILL * largest:
        return None
    if np.ptp(late.values[late.values.size // 2 :]) > 3 * BAND * largest:
        return None
    return Outlook(late.rest, 0.0, min(float(late.values.min()), late.rest), max(float(late.values.max()), late.rest))


def _leaves(early: _Future, late: _Future, distance: float, radius: float) -> bool:
    """Whether both futures go further than this, by the same mode, of at least this radius."""
    is_same = abs(early.radius - late.radius) <= 0.05 * abs(late.radius - 1) + 1e-6
    stays = any(abs(future.values - future.values[0]).max() <= distance for future in (early, late))
    return is_same and late.radius > radius and not stays


def _futures(tail: Array) -> tuple[_Future, _Future] | None:
    """By Prony's method, from three quarters of the tail and from all of it. None if it is no sum of a few modes."""
    stride = max(tail.size // 64, 1)
    # The two sets of samples are staggered, or a ripple that keeps time with them would pass for a constant.
    samples, staggered = (tail[::-1][offset::stride][:64][::-1] for offset in (0, round(0.38 * stride)))
    modes = min(MODES, samples.size // 4)
    if modes < 2:
        return None
    early, late = _continued(staggered[: 3 * samples.size // 4], modes), _continued(samples, modes)
    return (early, late) if early and late else None


def _continued(samples: Array, modes: int) -> _Future | None:
    """By the linear recurrence of the rises, if they follow one."""
    rises = np.diff(samples)
    windows = np.lib.stride_tricks.sliding_window_view(rises, modes + 1)
    weights = np.linalg.lstsq(windows[:, :-1], windows[:, -1], rcond=1e-9)[0]
    if not abs(windows[:, :-1] @ weights - windows[:, -1]).max() < 1e-6 * abs(windows[:, -1]).max():
        return None
    advance = np.vstack([np.eye(modes)[1:], weights])
    radius, coming = float(abs(np.linalg.eigvals(advance)).max()), rises[-modes:, None]
    with np.errstate(all="ignore"):
        for _ in range(12):
            coming, advance = np.hstack([coming, advance @ coming]), advance @ advance
        rest = samples[-1] - weights @ (samples[-modes - 1 : -1] - samples[-1]) / (1 - weights.sum())
        return _Future(samples[-2] + np.cumsum(coming[-1]), float(rest), radius)


def _has_passed(y: Array, level: float) -> bool:
    return bool(min(y.max() - level, level - y.min()) > NO_STEP * np.ptp(y))


def _ripple(tail: Array, largest: float) -> Outlook | None:
    """For noise, a limit cycle or a ringing."""
    first, second = np.split(tail, 2)
    if second.std() > 1.25 * first.std() or (second.std() > 0.98 * first.std() and second.std() > BAND * largest):
        return None
    # A window keeps a broken period at either end out of the means.
    weights = np.hanning(first.size + 2)[1:-1]
    before, rest = (float(np.average(part, weights=weights)) for part in (first, second))
    if (drift := abs(rest - before) + _drift_to_come(tail, largest)) == math.inf:
        return None
    return Outlook(rest, drift, float(second.min()) - drift, float(second.max()) + drift)


def _drift_to_come(tail: Array, largest: float) -> float:
    """How far the middle of a ripple may still move; inf if it does not slow down, or if the ripple grows.

    The tail is compared with itself a whole number of periods later, which takes the ripple out.
    """
    if tail.size < 4 * STRETCHES:
        return 0.0
    lag = _repetition(tail)
    count = (tail.size - lag) // STRETCHES * STRETCHES
    earlier, later = tail[-count - lag : -lag], tail[-count:]
    swings, changes, line = (earlier + later) / 2, later - earlier, np.linspace(-1, 1, count)
    swings = swings - swings.mean() - line * (line @ swings) / (line @ line)
    # The changes are a drift, its change over the tail, and the growth of the ripple.
    terms = np.array([np.ones(count), line, swings])
    sizes = np.square(terms).sum(axis=1).clip(min=1e-300)
    drift, bend, growth = found = terms @ changes / sizes
    misses = (terms * (changes - found @ terms)).reshape(3, STRETCHES, -1).sum(axis=2)
    errors = np.sqrt(np.square(misses).sum(axis=1) * STRETCHES / (STRETCHES - 3)) / sizes
    if growth > max(REAL * errors[2], 1e-3):
        return math.inf
    # A sawtooth whose period is no whole number of samples seems to drift by up to its rise in one of them.
    if abs(drift) <= max(REAL * errors[0], STILL * largest, abs(np.median(np.diff(tail)))):
        return 0.0
    # The least rate at which the drift dies away, over a lag.
    rate = (-bend * np.sign(drift) - 2 * errors[1]) / abs(drift) * 2 * lag / count
    return float(abs(drift) / math.expm1(min(rate, 50))) if rate > 0 else math.inf


def _repetition(tail: Array) -> int:
    """The shift, of up to half the tail and at least a fifth, after which it is most like itself."""
    size, swings = tail.size, tail - tail.mean()
    lags = np.arange(size // 5, size // 2 + 1)
    products = np.fft.irfft(abs(np.fft.rfft(swings, 2 * size)) ** 2)[lags]
    sums, squares = (np.append(0, np.cumsum(part)) for part in (swings, swings**2))
    mean = (sums[-1] - sums[lags] - sums[size - lags]) / (size - lags)
    scatter = (squares[-1] - squares[lags] + squares[size - lags] - 2 * products) / (size - lags) - mean**2
    return int(lags[(scatter / lags**2).argmin()])


def _limit(means: Array, largest: float) -> float | None:
    """Where four means lead, if they lie on one decaying exponential (Aitken's extrapolation)."""
    rises = np.diff(means)
    ratios = rises[1:] / np.where(rises[:-1] == 0, np.nan, rises[:-1])
    if not ((ratios > 0) & (ratios < 0.99)).all():
        return None
    early, late = means[2:] + rises[1:] * ratios / (1 - ratios)
    return float(late) if abs(late - early) <= 10 * STILL * largest else None
