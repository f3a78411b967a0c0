"""The margins of a loop gain that does not vary in time, with its dead times exact."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....blocks.kit.contract import Array
from .delayed import Complex, Delayed, Withheld, eigenvalues
from .frequency import Margins, as_rates, divided, grid, log_steps, refined, roots_between, turns_needed, zeros
from .reach import Mask
from .stability import is_stable, radius

Curve = Callable[[Array], Complex]

# Gain margins beyond these are infinite, or 0: such gains are lost in rounding.
FAINTEST, STRONGEST = 1e-12, 1e10


class Limit(NamedTuple):
    """A factor on the loop gain at which poles cross the edge of stability."""

    factor: float
    frequency: float
    # How many more are unstable above it than below.
    change: float = 0.0


NO_LOWER, NO_UPPER, NO_RANGE = Limit(0.0, math.nan), Limit(math.inf, math.nan), (Limit(math.nan, math.nan),) * 2


def margins(loop: Delayed) -> Margins:
    """Of several crossovers, the one nearest to instability counts."""
    stable, reason = verdict(loop, 1.0)
    try:
        for effort in (2_000, 100_000):
            frequencies, values, followed, faintest = _sweep(loop, effort)
            limits = _limits(loop, frequencies, values, followed, faintest)
            if faintest == FAINTEST or (limits and limits[-1].factor > 1):
                break
        else:
            raise Withheld("the dead time turns the phase too often before the gain falls")
    except Withheld as error:
        return Margins.unknown(str(error), stable)
    ends = 1 + loop.response(np.zeros(1))[0, 0, 0], math.inf if loop.period else _least_at_infinity(loop)
    rest = phase_margins(lambda w: loop.response(w)[:, 0, 0], frequencies, values, float(np.nanmin(np.abs(ends))))
    return gathered(limits, _stable_range(loop, limits, stable, faintest), rest, stable, reason)


def verdict(loop: Delayed, factor: float) -> tuple[bool | None, str]:
    """Whether the loop is stable with a factor on its gain; or None, and why."""
    try:
        return factor * loop.d[0, 0] != -1 and is_stable(loop.closed(factor)), ""
    except Withheld as error:
        return None, str(error)


def gathered(
    limits: list[Limit],
    ends: tuple[Limit, ...],
    rest: tuple[float, float, float, float],
    stable: bool | None,
    reason: str,
) -> Margins:
    nearest = min(limits, key=lambda limit: abs(math.log(limit.factor)), default=NO_UPPER)
    found = Margins(float(nearest.factor), float(nearest.frequency), *rest, None if stable is None else bool(stable))
    found.lower_gain, found.upper_gain = (float(end.factor) for end in ends)
    found.limit_crossovers, found.withheld = (float(ends[0].frequency), float(ends[1].frequency)), reason
    return found


def looked_at(loop: Delayed, decades: float) -> Array:
    """Frequencies that show a system's own features, though not each turn of its dead times."""
    a, b, c, d = plain = loop.undelayed()
    others = [zeros(plain)] if d.shape == (1, 1) else []
    # The closed loop's poles lie near the crossovers, even where those are far from L's own poles and zeros.
    others += [eigenvalues(a - b @ c / (1 + d.item()))] if d.shape == (1, 1) and d.item() != -1 else []
    others = [as_rates(roots, loop.period) for roots in others] + [1 / loop.delays + 0j]
    return grid(as_rates(loop.poles, loop.period), loop.period, decades, np.concatenate(others))


def _final_bound(loop: Delayed) -> float:
    """The most that |L| can be at ever higher frequencies."""
    return float(_bound(abs(loop.d)[None])[0])


def _bound(sizes: Array) -> Array:
    """The most that |L| can be at any phases of the dead times, from the magnitudes of the cut system's response."""
    inner, bounded = sizes[:, 1:, 1:], radius(sizes[:, 1:, 1:]) < 1 - 1e-9
    passed = np.linalg.solve(np.eye(inner.shape[1]) - np.where(bounded[:, None, None], inner, 0.0), sizes[:, 1:, :1])
    return np.where(bounded, np.nan_to_num((sizes[:, :1, :1] + sizes[:, :1, 1:] @ passed)[:, 0, 0], nan=np.inf), np.inf)


def _least_at_infinity(loop: Delayed) -> float:
    """The least |1 + L| that a continuous loop comes back to at ever higher frequencies."""
    direct = float(loop.d[0, 0])
    circling = _final_bound(loop) - abs(direct)
    return abs(abs(1 + direct) - circling)


def _sweep(loop: Delayed, effort: int) -> tuple[Array, Complex, Mask, float]:
    """Frequencies, L there, the gaps in which its phase is followed, and the |L| down to which that misses nothing.

    A dead time turns the phase without end, so it is followed where |L| can be largest, for about `effort` points.
    """
    coarse, faintest = looked_at(loop, 3), FAINTEST
    chosen = np.ones(coarse.size - 1, dtype=bool)
    frequencies, has_inner_loop = coarse, False
    if loop.delays.size:
        sizes = np.abs(loop.cut.response(coarse))
        bounds, has_inner_loop = _bound(sizes), bool(radius(sizes[:, 1:, 1:]).max() > 0.5)
        # Between a rise and a fall, the bound can be higher than at either end.
        rises, falls = bounds[1:] > (1 + 1e-9) * bounds[:-1], bounds[:-1] > (1 + 1e-9) * bounds[1:]
        bounds = np.maximum(bounds[1:], bounds[:-1]) * (1 + 0.1 * np.pad(rises[:-2] & falls[2:], 1))
        parts = turns_needed(coarse, loop.delays.sum())
        final = 0.0 if loop.period else _final_bound(loop)
        # Where L has all but reached its last size, further turns bring nothing new.
        worth = np.where(abs(bounds - final) <= 1e-4 * final, 0.0, bounds) if final < math.inf else 1 / coarse[1:]
        order = np.argsort(-worth, kind="stable")
        chosen[order] = np.cumsum(parts[order] - 1) <= effort
        chosen |= parts == 1
        faintest = max(faintest, (1 - 1e-7) * bounds[~chosen & (worth > 0)].max(initial=0.0))
        frequencies = divided(coarse, np.where(chosen, parts, 1.0))

    def followed(frequencies: Array) -> Mask:
        return np.asarray(chosen[np.searchsorted(coarse, frequencies[1:]).clip(1, chosen.size) - 1])

    def both(frequencies: Array) -> Complex:
        values, logs = loop.evaluated(frequencies)
        return np.column_stack([values[:, 0, 0], logs])

    def is_coarse(frequencies: Array, values: Complex) -> Mask:
        coarse = is_rough(frequencies, values[:, 0], faintest)
        if has_inner_loop:
            # Its poles are not among those that the grid is dense at.
            coarse |= (abs(log_steps(values[:, 1])) > 1) & (np.diff(frequencies) > 1e-8 * frequencies[1:])
        return coarse & followed(frequencies)

    frequencies, values = refined(both, frequencies, is_coarse)
    finite = np.isfinite(values[:, 0])
    return frequencies[finite], values[finite, 0], followed(frequencies[finite]), faintest


def is_rough(frequencies: Array, values: Complex, faintest: float = FAINTEST) -> Mask:
    """The gaps in which a curve might cross the unit circle or the negative axis, or pass -1, unseen."""
    sizes, logs = abs(values), np.log(values)
    rough = (abs(log_steps(logs)) > 0.5) | (abs(log_steps(np.log(1 + values))) > 0.5)
    for distance in (logs.real, np.angle(-values)):
        # A dip towards 0 whose depth is more than what it leaves.
        near = abs(distance)
        dips = (near[1:-1] <= np.minimum(near[2:], near[:-2])) & (abs(np.diff(np.sign(distance), 2)) == 0)
        dips &= (near[2:] + near[:-2] > 2.5 * near[1:-1]) & (near[1:-1] > 1e-7)
        rough |= np.append(dips, False) | np.append(False, dips)
    counts = (np.maximum(sizes[1:], sizes[:-1]) > faintest) & (np.minimum(sizes[1:], sizes[:-1]) < STRONGEST)
    return np.asarray(rough & counts & (np.diff(frequencies) > 1e-8 * frequencies[1:]))


def _sign_changes(frequencies: Array, values: Array, wanted: Mask) -> tuple[Array, Array]:
    """The frequencies and values on both sides of each change of sign in a wanted gap. Rounding has no sign."""
    signed = np.flatnonzero(abs(values) > 1e-13)
    changes = np.flatnonzero((np.diff(np.sign(values[signed])) != 0) & wanted[signed[:-1]])
    ends = np.array([signed[changes], signed[changes + 1]])
    return frequencies[ends], values[ends]


def _limits(loop: Delayed, frequencies: Array, values: Complex, followed: Mask, faintest: float) -> list[Limit]:
    """All factors up to 1 / `faintest` that put L on -1, in rising order."""

    def sine(values: Complex) -> Array:
        return np.sin(np.angle(values))

    left = (values.real[1:] < 0) | (values.real[:-1] < 0)
    sines = sine(values) * (abs(values) > 0.5 * faintest)
    ends, there = _sign_changes(frequencies, sines, followed & left)
    crossings = roots_between(lambda w: sine(loop.response(w)[:, 0, 0]), ends, there)
    signs = np.sign(sines[abs(sines) > 1e-13])
    first, last = (signs[0], signs[-1]) if signs.size else (0.0, 0.0)
    places = np.concatenate([crossings, [0.0], [math.pi / loop.period] if loop.period else []])
    changes = [*(2 * np.sign(there[1])), first, -last]
    found = [
        Limit(-1 / value.real, frequency, change)
        for value, frequency, change in zip(loop.response(places)[:, 0, 0], places, changes, strict=False)
        # The imaginary part also changes sign through a pole on the axis.
        if faintest < -value.real < STRONGEST and abs(value.imag) < 1e-4 * abs(value)
    ]
    if not loop.period:
        # Without a lag, poles also cross at infinity: endlessly many, if there is a dead time.
        direct = float(loop.d[0, 0])
        circling = _final_bound(loop) - abs(direct)
        if FAINTEST < circling - direct < math.inf and (circling - direct) * (1 + 1e-3) > faintest:
            found.append(Limit(1 / (circling - direct), math.inf, 1e9 if circling else -last))
    return sorted(found, key=lambda limit: (float(f"{limit.factor:.12g}"), limit.frequency))


def _stable_range(loop: Delayed, limits: list[Limit], stable: bool | None, faintest: float) -> tuple[Limit, ...]:
    ends = [NO_LOWER, *limits, NO_UPPER]
    own = sum(limit.factor < 1 for limit in limits)
    if stable:
        return ends[own], ends[own + 1]
    # Only a range with the fewest unstable poles can have none. The last is open only if all limits are known.
    counts = np.cumsum([limit.change for limit in ends[: -1 if faintest == FAINTEST else -2]])
    for k in sorted(np.flatnonzero(counts == counts.min(initial=0)), key=lambda k: abs(k - own))[:3]:
        low, high = ends[k].factor, ends[k + 1].factor
        inside = math.sqrt(low * high) if low and high < math.inf else high / 2 if high < math.inf else 2 * low or 1
        if (k != own or stable is None) and verdict(loop, inside)[0]:
            return ends[k], ends[k + 1]
    return NO_RANGE


def phase_margins(curve: Curve, frequencies: Array, values: Complex, least: float) -> tuple[float, float, float, float]:
    """The phase margin and its frequency, the delay margin, and the modulus margin, which is at most `least`."""

    def level(values: Complex) -> Array:
        return np.asarray(np.log(np.maximum(abs(values), 1e-300)))

    ends, there = _sign_changes(frequencies, level(values), np.ones(frequencies.size, dtype=bool))
    unity = roots_between(lambda w: level(curve(w)), ends, there)
    phases = list(zip(np.angle(-curve(unity), deg=True), unity, strict=True)) if unity.size else []
    phase, crossover = min(phases, key=lambda pair: abs(pair[0]), default=(math.inf, math.nan))
    delay = min((math.radians(angle % 360) / w for angle, w in phases), default=math.inf)

    distances = np.pad(abs(1 + values), 1, constant_values=np.inf)
    dips = np.flatnonzero((distances[1:-1] <= distances[2:]) & (distances[1:-1] <= distances[:-2]))
    dips = dips[np.argsort(distances[dips + 1])[:4]]
    dips = dips[distances[dips + 1] <= 1.2 * distances.min()]
    low, high = frequencies[(dips - 1).clip(0)], frequencies[(dips + 1).clip(max=frequencies.size - 1)]
    for _ in range(8):
        tried = np.linspace(low, high, 12)
        nearness = np.nan_to_num(abs(1 + curve(tried.ravel())), nan=np.inf).reshape(tried.shape)
        best, each = nearness.argmin(axis=0), np.arange(dips.size)
        low, high, least = (
            tried[(best - 1).clip(0), each],
            tried[(best + 1).clip(max=11), each],
            min(least, nearness.min()),
        )
    return float(phase) + 0.0, float(crossover), float(delay), float(min(least, distances.min()))
