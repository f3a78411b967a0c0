"""The exact map over one period of a system with sampled blocks, continuous ones and dead times.

A dead time in front of a sampler is removed by running all that lies before it on a clock that is late by as much.
That moves every dead time back to a held signal, which then only switches at another moment. A state that is needed
on two clocks has a copy on the later one, which starts each period from the past of the first.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ....blocks.kit.contract import Array
from ...errors import ModelError
from .assembly import Equations
from .delayed import Delayed, Withheld, balancing
from .linear_elements import MAX_SIZE
from .reach import spread

# Samples of the fastest block within the period of a linear model with several rates.
MAX_SAMPLES = 20_000
# Times are whole numbers, with this many to the time between two samples.
FINE = 2**50


class _Late(NamedTuple):
    """An unknown that is set from outside: to what the column `source` was `lag` before."""

    row: int
    source: int
    lag: int


# An unknown, and the time within the period at which its value is noted.
Tap = tuple[int, int]


def lifted(found: Equations, period: float) -> Delayed:
    """From a moment at which every block is due, with the inputs held throughout.

    No dead time may lie in a loop of continuous blocks.
    """
    ticks = math.gcd(*found.ticks.tolist())
    repeats = round(period / found.period) if ticks and not found.delays.any() else 1
    count = round(period / repeats / (ticks * found.step)) if ticks else 1
    if count > MAX_SAMPLES:
        raise ModelError(
            f"the sampled blocks meet only every {period / repeats:g} s; give them periods that fit better."
        )
    unit = period / repeats / count / FINE
    clocked, lates = _on_clocks(found, unit)
    # The time between the samples of each unknown and input; 0 if it has none.
    spans = [own // (ticks or 1) * FINE for own in clocked.ticks.tolist()]
    spans += [count * FINE] * (clocked.laws.shape[1] - clocked.size)
    with np.errstate(all="ignore"):
        system = _one_period(_Maps(clocked, spans, unit), lates, count * FINE, int(found.is_state.sum()), period)
        if repeats == 1:
            return system
        n, m = system.b.shape
        whole = np.linalg.matrix_power(np.block([[system.a, system.b], [np.eye(m, n + m, n)]]), repeats)
    return Delayed(whole[:n, :n], whole[:n, n:], system.c, system.d, period=period)


def _on_clocks(found: Equations, unit: float) -> tuple[Equations, list[_Late]]:
    """Equations without dead times. Each unknown keeps its place, on the earliest clock that it is needed on."""
    if not found.delays.any():
        return found, []
    columns = found.laws.shape[1]
    links, flows, delays = np.zeros((columns, columns), dtype=bool), np.zeros(columns, dtype=bool), np.zeros(columns)
    links[: found.size], flows[: found.size], delays[: found.size] = found.laws != 0, found.ticks == 0, found.delays

    def clock_of_sources(row: int, clock: int) -> int:
        if not delays[row]:
            return clock
        later = clock + math.ceil(float(delays[row]) / unit)
        nearest = (later + FINE // 2) // FINE * FINE
        return nearest if nearest > clock and abs(later - nearest) <= 1e-12 * later else later

    places: dict[tuple[int, int], int] = {}
    waiting = defaultdict(lambda: np.zeros(columns, dtype=bool), {0: found.reads.any(axis=0) | ~flows})
    waiting[0] |= links[~flows].any(axis=0)
    firsts: dict[int, int] = {}
    extra: list[tuple[int, int]] = []
    while waiting:
        clock = min(waiting)
        for row in np.flatnonzero(spread((links & (flows & (delays == 0))[:, None]).T, waiting.pop(clock))).tolist():
            if firsts.setdefault(row, clock) != clock:
                extra.append((row, clock))
            places[row, clock] = row if firsts[row] == clock else found.size + len(extra) - 1
            if delays[row]:
                waiting[clock_of_sources(row, clock)] |= links[row]
        if found.size + len(extra) > MAX_SIZE:
            raise Withheld("the dead times combine in too many ways")
    inputs = range(found.size, columns)
    places |= {(column, 0): column + len(extra) for column in inputs}

    wide = found.widened(len(extra), is_state=[row < found.size and found.is_state[row] for row, _ in extra])
    wide.laws[:], wide.delays[:] = 0.0, 0.0
    lates = []
    for (row, clock), place in places.items():
        if row < found.size and (flows[row] or not clock):
            used, later = np.flatnonzero(links[row]), clock_of_sources(row, clock)
            wide.laws[place, [places[column, later] for column in used.tolist()]] = found.laws[row, used]
        if clock != firsts[row] and (not flows[row] or found.is_state[row]):
            # As a state without a rate, a late held signal stays as it is set.
            wide.is_state[place] = True
            lates.append(_Late(place, places[row, firsts[row]], clock - firsts[row]))
    return wide, lates


class _Maps:
    """What a sample, and the time between two, do to the unknowns that last: states, held signals and inputs."""

    def __init__(self, found: Equations, spans: list[int], unit: float) -> None:
        self.found, self.spans, self.unit = found, spans, unit
        self.periods = sorted(set(spans[: found.size]) - {0})
        self.lasting = np.flatnonzero(np.append(~found.is_instant, np.ones(len(spans) - found.size, dtype=bool)))
        self.flow, self.sample = functools.cache(self._flow), functools.cache(self._sample)
        self.rates = np.zeros((self.lasting.size,) * 2, dtype=found.laws.dtype)
        rows = np.flatnonzero(found.is_state & (found.ticks == 0))
        self.rates[self.place(rows)] = found.laws[rows] @ found.solved(found.is_instant)[:, self.lasting]

    def place(self, rows: object) -> np.ndarray:
        return np.searchsorted(self.lasting, np.asarray(rows))

    def _flow(self, time: int) -> Array:
        from scipy.linalg import expm

        scales = balancing(self.rates)
        return np.asarray(expm(self.rates * scales / scales[:, None] * (time * self.unit)) / scales * scales[:, None])

    def _sample(self, periods: tuple[int, ...]) -> tuple[Array, Array]:
        """The map when blocks of these periods are due, and the outputs at that moment."""
        found = self.found
        due = np.array([span in periods for span in self.spans[: found.size]], dtype=bool)
        solved = found.solved(found.is_instant | (due & ~found.is_state))[:, self.lasting]
        updated, states = solved[self.lasting], np.flatnonzero(due & found.is_state)
        updated[self.place(states)] = found.laws[states] @ solved
        return updated, found.reads @ solved


def _settings(lates: list[_Late], spans: list[int], end: int) -> dict[int, list[tuple[int, Tap, int]]]:
    """By time: which unknown is set, from which tap, of how many periods before."""
    settings = defaultdict(list)
    for row, source, lag in lates:
        span = spans[source]
        for time in {0, *range(lag % span, end, span)} if span else {0}:
            periods, then = divmod((time - lag) // span * span if span else -lag, end)
            settings[time].append((row, (source, then), -periods))
    return settings


def _one_period(maps: _Maps, lates: list[_Late], end: int, count: int, period: float) -> Delayed:
    """Follow every unknown through a period, as a row of factors on the states, the inputs and the delay lines."""
    found, settings = maps.found, _settings(lates, maps.spans, end)
    wanted = [(tap, periods) for at_once in settings.values() for _, tap, periods in at_once]
    lines = {line: number for number, line in enumerate(dict.fromkeys(line for line in wanted if line[1]))}
    if len(lines) > MAX_SIZE:
        raise Withheld(f"the dead times hold over {MAX_SIZE:,} samples")
    taps = defaultdict(set)
    for (source, time), _ in wanted:
        taps[time].add(source)
    states = maps.place(np.flatnonzero(found.is_state)[:count])
    given = np.concatenate([states, maps.place(np.arange(found.size, len(maps.spans)))])
    basis = np.eye(given.size + len(lines), dtype=found.laws.dtype)
    now = np.zeros((maps.lasting.size, len(basis)), dtype=basis.dtype)
    now[given] = basis[: given.size]

    times = sorted({0, end, *settings, *taps}.union(*(range(0, end, span) for span in maps.periods)))
    events = [
        (time if not time or time in settings or time in taps else -1, due, after - time)
        for time, after in itertools.pairwise(times)
        for due in [tuple(span for span in maps.periods if not time % span)]
    ]
    noted: dict[Tap, Array] = {}
    for (time, due, gap), alike in itertools.groupby(events):
        sample, reads = maps.sample(due)
        if time < 0:
            now = np.linalg.matrix_power(maps.flow(gap) @ sample, len(list(alike))) @ now
            continue
        for row, tap, periods in settings.get(time, ()):
            now[maps.place(row)] = basis[given.size + lines[tap, periods]] if periods else noted[tap]
        if not time:
            outputs = reads @ now
        now = sample @ now
        noted |= {(source, time): now[maps.place(source)].copy() for source in taps.get(time, ())}
        now = maps.flow(gap) @ now
    outputs = np.vstack([outputs, *(noted[tap] for tap, _ in lines)])
    a, b, c, d = (part for rows in (now[states], outputs) for part in np.hsplit(rows, [count]))
    return Delayed(a, b, c, d, period * np.array([periods for _, periods in lines], dtype=float), period)
