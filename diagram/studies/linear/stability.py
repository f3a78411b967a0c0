"""Whether a system is stable: by its eigenvalues, or with dead times by the argument principle."""

from __future__ import annotations

import math

import numpy as np

from ....blocks.kit.contract import Array
from .delayed import Complex, Delayed, Withheld, balancing, log_product
from .frequency import as_rates, divided, grid, log_steps, refined, turns_needed
from .reach import in_turn

EDGE = "a pole of the closed loop is on the edge of stability, as far as rounding lets one tell"


def is_stable(system: Delayed) -> bool:
    """Whether every motion decays. Raises Withheld where that cannot be told."""
    if not all(np.isfinite(matrix).all() for matrix in system.matrices):
        raise Withheld("the model overflows within a period")
    if not system.delays.size:
        return _decays(system.a, system.period)
    p, m = system.shape
    return (
        _unstable_roots(
            Delayed(system.a, system.b[:, m:], system.c[p:], system.d[p:, m:], system.delays, system.period)
        )
        == 0
    )


def _decays(a: Array, period: float) -> bool:
    """Each part's eigenvalues are found twice, with other rounding errors, to see how far they can be trusted."""
    random, doubtful = np.random.default_rng(0), False
    for group in in_turn(a):
        part = a[np.ix_(group, group)]
        scales = balancing(part)
        part = part * scales / scales[:, None]
        shaken = part.T * (1 + 4e-16 * random.standard_normal(part.shape))
        first, second = (
            abs(roots).max() - 1 if period else roots.real.max() for roots in map(np.linalg.eigvals, (part, shaken))
        )
        doubt = 10 * abs(first - second) + (1e-12 if period else 1e-14 * abs(part).sum(axis=0).max())
        if first > doubt:
            return False
        doubtful |= first >= -doubt
    if doubtful:
        raise Withheld(EDGE)
    return True


def radius(matrices: Array) -> Array:
    """The spectral radius of each matrix; inf for one that is not finite."""
    finite = np.asarray(np.isfinite(matrices).all(axis=(-2, -1)))
    known = np.where(finite[..., None, None], matrices, 0.0)
    sizes = known[..., 0] if known.shape[-1] == 1 else np.linalg.eigvals(known)
    return np.where(finite, abs(sizes).max(axis=-1, initial=0.0), np.inf)


def loop_gains(system: Delayed) -> tuple[Array, Array]:
    """Frequencies, and at each the most that the loops through the dead times can gain, whatever their phases."""
    (p, m), poles = system.shape, as_rates(system.poles, system.period)
    frequencies = grid(poles, system.period, 2, 1 / system.delays)
    gains = radius(np.abs(system.cut.response(frequencies)[:, p:, m:]))
    final = float(radius(abs(system.d[p:, m:])))
    while not system.period and gains[-1] > final + 1e-3 * abs(1 - final) and frequencies[-1] < 1e30:
        more = frequencies[-1] * np.geomspace(1, 100, 41)[1:]
        frequencies = np.append(frequencies, more)
        gains = np.append(gains, radius(np.abs(system.cut.response(more)[:, p:, m:])))
    return frequencies, gains


def _unstable_roots(system: Delayed) -> float:
    """How many zeros the characteristic function χ has beyond the boundary, from how far its phase turns along it.

    χ is divided by a polynomial of its degree with stable roots, so that the phase turns back by π for each such
    zero. Those roots are the system's own where they can be, which leaves the quotient smooth. Above the last
    frequency at which the dead times' loops can gain 1, the rest of the turn is known without following it.
    """
    period, poles = system.period, system.poles
    final = 0.0 if period else float(radius(abs(system.d)))
    if final > 1 - 1e-9:
        if final > 1 + 1e-9 and (system.delays.size == 1 or abs(np.trace(system.d)) > system.delays.size):
            return math.inf
        raise Withheld("a loop through a dead time has no lag, and a gain of 1 or more at the highest frequencies")
    frequencies, gains = loop_gains(system)
    with np.errstate(all="ignore"):
        rates = np.log(poles) / period if period else poles
    fastest = 1 / period if period else max(abs(poles).max(initial=0.0), 1 / system.delays.max())
    moved = np.isfinite(rates) & ~(-rates.real > 1e-6 * abs(rates) + 1e-7 * fastest)
    busy = (gains > (1 + final) / 2) | (frequencies < 2 * abs(rates[moved]).max(initial=0.0))
    last = min(int(np.flatnonzero(busy).max(initial=0)) + 2, frequencies.size - 1)
    frequencies = frequencies[: last + 1]
    frequencies = divided(frequencies, turns_needed(frequencies, system.delays.sum()))
    standing = np.where(moved, 0.0 if period else -np.maximum(abs(poles), 1 / system.delays.max()), poles)

    def place(frequency: Array) -> Complex:
        return np.asarray(np.exp(1j * period * frequency) if period else 1j * frequency)[:, None]

    def quotient(frequency: Array) -> Complex:
        batches = np.array_split(frequency, frequency.size // 2000 + 1)
        divisors = np.concatenate([log_product(place(batch) - standing) for batch in batches])
        return system.evaluated(frequency)[1] - divisors

    # The quotient levels out below its slowest zero.
    while not abs(log_steps(quotient(frequencies[0] * np.array([0.5, 1.0])))[0]) < 0.01:
        if frequencies[0] < 1e-13 * fastest:
            raise Withheld(EDGE)
        frequencies = np.append(frequencies[0] * np.geomspace(0.01, 1, 20)[:-1], frequencies)
    frequencies, logs = refined(quotient, frequencies, lambda _, logs: abs(log_steps(logs)) > 0.6)
    steps = log_steps(logs)
    if not (abs(steps) < 1.5).all():
        raise Withheld(EDGE)
    turn = steps.imag.sum()
    if not (period and last == gains.size - 1):
        top = frequencies[-1:]
        loops = np.linalg.eigvals(system.cut.response(top)[0] * np.exp(-1j * top * system.delays))
        factors = (place(top) - poles[moved]) / (place(top) - standing[moved])
        turn -= np.angle(1 - loops).sum() + np.angle(factors).sum()
    count = -turn / math.pi
    if abs(count - round(count)) > 0.1 or count < -0.5:
        raise Withheld("rounding hides how often the loop gain circles -1")
    return float(round(count))
