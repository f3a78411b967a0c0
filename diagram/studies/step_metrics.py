"""Overshoot, settling time and rise time. A record that ends too early to show one of them gives inf or nan."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...blocks.kit.contract import Array
from ...blocks.kit.language import ExpressionError
from .outlook import BAND, NO_STEP, Outlook, outlook_of

# The share of the band to which the point of rest must be known.
SURE = 0.1


class _Step(NamedTuple):
    start: float
    target: float
    # The length of the step, or 0 if the signal comes back to where it started.
    way: float
    outlook: Outlook

    def share(self, y: Array | float) -> Array:
        return np.asarray((y - self.start) / (self.target - self.start))


def _step(t: Array, y: Array, target: float, start: float, band: float = BAND) -> _Step | None:
    """None if the record does not show where the signal goes. A nan stands for an argument that is left out."""
    if y.size < 2 or (outlook := outlook_of(t, y)) is None:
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
