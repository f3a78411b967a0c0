"""The response to a step, over a time that shows it whole, for figures."""

from __future__ import annotations

import math

import numpy as np

from ....blocks.kit.contract import Array
from .delayed import Delayed, balanced, eigenvalues
from .frequency import as_rates

POINTS = 2000


def step_response(system: Delayed) -> tuple[Array, Array]:
    """Times, and with shape (times, outputs, inputs) the response to a unit step in each input."""
    span = _span(system)
    with np.errstate(all="ignore"):
        for _ in range(4):
            times, values = _followed(system, span)
            flat = values.reshape(times.size, -1)
            # A slow mode that hardly shows would squeeze the rest into a corner, and growth would flatten it.
            moving = (abs(flat - flat[-1]) > 0.01 * np.ptp(flat, axis=0)).any(axis=1)
            end = 1.5 * times[np.flatnonzero(moving).max(initial=1)]
            peaks = np.maximum.accumulate(np.nan_to_num(abs(flat), nan=np.inf).max(axis=1))
            if peaks[-1] > 100 * peaks[times.size * 3 // 4] > 0 or peaks[-1] > 1e100:
                end = times[min(np.isfinite(peaks).sum(), times.size) // 4]
            end = max(end, 1.5 * system.delays.max(initial=0.0), 10 * system.period)
            if end > 0.6 * times[-1] or not flat.any():
                break
            span = end
    return times, values


def _span(system: Delayed) -> float:
    """Long enough for the slowest mode to die away, or the fastest to grow, but not for endless oscillations."""
    rates = as_rates(eigenvalues(system.undelayed()[0]), system.period)
    rates = rates[abs(rates) > 1e-12 * max(abs(rates).max(initial=0.0), 1 / (system.period or math.inf))]
    growth = rates.real.max(initial=0.0)
    own = 4 / growth if growth > 0 else (6 / np.maximum(-rates.real, abs(rates) / 60)).max(initial=0.0)
    own = min(own, 360 / abs(rates).min(initial=math.inf))
    return float(max(own + 10 * system.delays.max(initial=0.0), 20 * system.period) or 1.0)


def _followed(system: Delayed, span: float) -> tuple[Array, Array]:
    """Between points, what leaves a dead time is taken as a straight line. All else is exact."""
    from scipy.linalg import expm

    (a, b, c, d), (p, m), n, lines = balanced(system.matrices), system.shape, len(system.a), system.delays.size
    whole = np.zeros((n + m + 2 * lines,) * 2)
    whole[:n, : n + m + lines] = np.hstack([a, b])
    if system.period:
        stride = math.ceil(span / system.period / POINTS)
        whole[n:, n:] = np.eye(m + 2 * lines)
        whole[n + m : n + m + lines, n + m + lines :] = np.eye(lines) / stride
        gap, flow = stride * system.period, np.linalg.matrix_power(whole, stride)[:n]
    else:
        gap = span / POINTS
        whole[n + m : n + m + lines, n + m + lines :] = np.eye(lines) / gap
        flow = expm(whole * gap)[:n]
    ahead, stepped, held, ramped = np.hsplit(flow, np.cumsum([n, m, lines]))
    count = round(span / gap) + 1
    ages, parts = np.divmod((system.delays / gap).round(9), 1)
    ages, parts, each = ages.astype(int).clip(max=count), parts[:, None], np.arange(lines)
    # A dead time shorter than the gap needs the very value that is being worked out.
    fresh = (ages == 0)[:, None] * (1 - parts)
    later, at_once = (np.linalg.pinv(np.eye(lines) - fresh * (d[p:, m:] + k * c[p:] @ ramped)) for k in (1, 0))

    past, values = np.zeros((2 * count + 1, lines, m)), np.zeros((count, p, m))
    x, late = np.zeros((n, m)), np.zeros((lines, m))
    for k in range(count):
        x = ahead @ x + stepped + (held - ramped) @ late if k else x
        known = (1 - parts) * past[k - ages, each] + parts * past[k - ages - 1, each]
        late = (later if k else at_once) @ (known + fresh * (c[p:] @ x + d[p:, :m]))
        x = x + ramped @ late if k else x
        values[k], past[k] = np.vsplit(c @ x + d[:, :m] + d[:, m:] @ late, [p])
    return np.arange(count, dtype=np.float64) * gap, values
