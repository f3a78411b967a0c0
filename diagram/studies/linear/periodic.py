"""The margins of a loop that varies within its period, such as the fast inner loop of a slower cascade.

No transfer function describes it. The gain margins are found by closing the loop with one factor after another. The
curve, with the other margins, is what a frequency response analyser would measure on the closed loop: a sinusoid is
added at the opening, and S, the same frequency's share in the sum, gives L = 1 / S - 1.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....blocks.kit.contract import Array
from ...errors import ModelError
from .assembly import Equations
from .delayed import Complex, Delayed, Withheld, eigenvalues
from .frequency import Margins, as_rates, divided, grid, refined, turns_needed
from .lifting import lifted
from .margins import NO_LOWER, NO_RANGE, NO_UPPER, Limit, gathered, is_rough, phase_margins
from .stability import is_stable

MAX_ORDER = 400
# Factors are tried this many octaves down and up.
OCTAVES = {-1: 20, 1: 40}
# Sinusoids that go through the period together.
AT_ONCE = 24
# Poles nearer than this to the unit circle are on neither side.
ROUNDING = 1e-11


class Periodic:
    def __init__(self, found: Equations, ticks: int) -> None:
        """The signal at the opening changes, or is read, every `ticks` steps; or with 0 all the time."""
        self.found, self.ticks, self.period = found, ticks, found.period
        self._growths: dict[float, Array] = {}

    def closed(self) -> Delayed:
        return lifted(self.found.closed(), self.period)

    def _unread(self, factor: float) -> Delayed:
        """Without its output, which behind a dead time would need copies of states."""
        return lifted(replace(self.found.closed(factor), reads=self.found.reads[:0]), self.period)

    def margins(self) -> Margins:
        stable = None
        try:
            stable = is_stable(closed := self._unread(1.0))
            if (order := len(closed.a) + closed.delays.sum() / self.period) > MAX_ORDER:
                raise Withheld(f"the loop has several rates and {order:.0f} states, over the limit of {MAX_ORDER}")
            limits, ends = self._limits()
            rest = phase_margins(self.curve, *self.traced, math.inf)
        except Withheld as error:
            return Margins.unknown(str(error), stable)
        return gathered(limits, ends, rest, stable, "")

    def _poles(self, factor: float) -> Complex:
        try:
            a = self._unread(factor).with_registers()
        except Withheld:
            raise
        except ModelError:
            # This very factor leaves an algebraic loop without a solution.
            return self._poles(factor * (1 + 1e-9))
        return eigenvalues(a) if np.isfinite(a).all() else np.full(len(a), np.inf, dtype=complex)

    def _growth(self, octave: float) -> Array:
        """|pole| - 1, from the largest down and at most 1. Each of these is continuous in the factor."""
        if octave not in self._growths:
            self._growths[octave] = np.minimum(np.sort(abs(self._poles(2.0**octave)))[::-1] - 1, 1.0)
        return self._growths[octave]

    def _count(self, octave: float) -> int:
        return int((self._growth(octave) > ROUNDING).sum())

    def _changes(self, start: float, end: float) -> Iterator[tuple[float, int]]:
        """Where the count of unstable poles changes, in order from `start`, and what it is beyond."""
        from scipy.optimize import brentq

        middle, width = (start + end) / 2, abs(end - start)
        first, between, last = map(self._growth, (start, middle, end))
        before, after = self._count(start), self._count(end)
        # A pole whose path bends by more than its distance from the circle might leave it and come back unseen.
        least = np.minimum(np.minimum(abs(first), abs(last)), abs(between))
        bends = (abs(first + last - 2 * between) > least) & (least > ROUNDING) & (first * last > 0)
        if width > 1e-3 and (bends.any() or (before != after and width > 0.1)):
            yield from self._changes(start, middle)
            yield from self._changes(middle, end)
        elif before != after:
            ranks = range(before, after) if after > before else range(before - 1, after - 1, -1)
            reached = None
            for rank in ranks:
                if reached is None or abs(self._growth(reached)[rank] - ROUNDING) > 1e-13:
                    reached = brentq(lambda at, k=rank: self._growth(at)[k] - ROUNDING, start, end, xtol=1e-12)
                yield reached, rank + (after > before)

    def _limits(self) -> tuple[list[Limit], tuple[Limit, ...]]:
        """The nearest limit on either side, and the ends of the nearest stable range."""
        found: dict[int, list[tuple[float, int]]] = {}
        for side in (-1, 1):
            found[side], counts = [], [self._count(0.0)]
            for octave in range(OCTAVES[side]):
                for change in self._changes(side * octave, side * (octave + 1.0)):
                    found[side].append(change)
                    counts.append(change[1])
                growth = self._growth(side * (octave + 1.0))
                if 0 in counts[:-1] or (side > 0 and octave > 5 and growth[0] == 1) or abs(growth[0]) < 100 * ROUNDING:
                    break
        limit = functools.cache(lambda octave: Limit(2.0**octave, self._frequency(2.0**octave)))
        below, above = ([octave for octave, _ in found[side]] for side in (-1, 1))
        octaves = [-math.inf, *below[::-1], *above, math.inf]
        counts = [*(count for _, count in found[-1][::-1]), self._count(0.0), *(count for _, count in found[1])]
        ranges = [octaves[k : k + 2] for k, count in enumerate(counts) if not count]
        nearest = [limit(min(below[:1] + above[:1], key=abs))] if below or above else []
        if not ranges:
            return nearest, NO_RANGE
        low, high = min(ranges, key=lambda ends: max(ends[0], -ends[1]))
        return nearest, (limit(low) if low > -math.inf else NO_LOWER, limit(high) if high < math.inf else NO_UPPER)

    def _frequency(self, factor: float) -> float:
        """Of the frequencies that the marginal pole stands for, the one that is strongest at the opening."""
        poles = self._poles(factor)
        own = abs(np.angle(poles[abs(abs(poles) - 1).argmin()])) / self.period
        highest = self._frequencies[-1] * (1 + 1e-9)
        low, high = 0, math.ceil(highest * self.period / math.tau)
        # The strength falls off on both sides of the strongest, so a few multiples at a time close in on it.
        while True:
            stride = (high - low) // 10 + 1
            multiples = np.repeat([*range(low, high, stride), high], 2)
            aliases = abs(math.tau / self.period * multiples + np.resize([own, -own], multiples.size))
            best = (np.nan_to_num(abs(self._sensitivity(aliases, factor * (1 - 1e-6)))) * (aliases <= highest)).argmax()
            if stride == 1:
                return float(aliases[best])
            low, high = max(multiples[best] - stride, low), min(multiples[best] + stride, high)

    @functools.cached_property
    def _frequencies(self) -> Array:
        found = self.found
        slow = as_rates(np.concatenate([self._poles(1.0), self._poles(1e-3)]), self.period)
        own = found.continuous().poles
        if self.ticks:
            return grid(own, self.ticks * found.step, 1.5, slow)
        fast = [math.pi / (math.gcd(*found.ticks.tolist()) * found.step), *eigenvalues(found.closed().continuous().a)]
        return grid(own, 0.0, 1.5, np.concatenate([slow, fast]))

    @functools.cached_property
    def traced(self) -> tuple[Array, Complex]:
        """Frequencies, and the curve there."""
        frequencies = self._frequencies
        sizes = abs(self.curve(frequencies))
        turns = np.where(np.fmax(sizes[1:], sizes[:-1]) > 0.2, turns_needed(frequencies, self.found.delays.sum()), 1)
        frequencies, values = refined(self.curve, divided(frequencies, turns), lambda w, v: is_rough(w, v, 0.05))
        return frequencies[np.isfinite(values)], values[np.isfinite(values)]

    def curve(self, frequencies: Array) -> Complex:
        with np.errstate(all="ignore"):
            return 1 / self._sensitivity(frequencies, 1.0) - 1

    def _sensitivity(self, frequencies: Array, factor: float) -> Complex:
        batches = np.array_split(frequencies, frequencies.size // AT_ONCE + 1)
        return np.concatenate([self._measured(batch, factor) for batch in batches])

    @functools.cached_property
    def _lateness(self) -> float:
        """The least dead time from the opening to a sampler. Measuring as late as that needs no copies of states."""
        found = self.found
        links, known, times = found.laws != 0, np.zeros(0), np.append(np.where(found.ticks, 0.0, np.inf), np.inf)
        while not np.array_equal(known, times):
            onward = np.where(links, (times[:-1] + found.delays)[:, None], np.inf).min(axis=0)
            known, times = times, np.minimum(times, onward)
        return float(times[-1]) if times[-1] < math.inf and not self.ticks else 0.0

    def _measured(self, frequencies: Array, factor: float) -> Complex:
        """For each frequency, one more state is the sinusoid, and another gathers that frequency over a period."""
        found, count, hold = self.found.closed(factor), frequencies.size, self.ticks * self.found.step
        wide = found.widened(2 * count + 2, is_state=np.arange(2 * count + 2) > 1, ticks=self.ticks)
        added, read, (waves, sums) = found.size, found.size + 1, np.arange(found.size + 2, wide.size).reshape(2, count)
        laws = wide.laws.astype(complex)
        laws[sums] = factor * wide.reads[0] + np.eye(laws.shape[1])[-1]
        laws[:, added], laws[added, waves] = laws[:, -1], 1.0
        turns = np.exp(1j * frequencies * hold) if hold else 1j * frequencies
        laws[waves, waves], laws[sums, sums] = turns, turns
        laws[read, sums], wide.delays[read], reads = 1.0, self._lateness, np.eye(1, wide.size, read)
        whole = lifted(replace(wide, laws=laws[:, :-1], reads=reads), self.period)

        own, (waves_at, sums_at) = slice(len(whole.a) - 2 * count), np.arange(-2 * count, 0).reshape(2, count)
        rows = np.block([[whole.a, whole.b], [whole.c[1:], whole.d[1:]]])
        n, lines = len(whole.a), np.arange(len(whole.a), len(rows))
        inputs, outputs = rows[:, np.append(n + waves_at, lines)], np.append(n + sums_at, lines)
        steady = Delayed(rows[own, own], inputs[own], rows[outputs, own], inputs[outputs], whole.delays, self.period)
        gathered = steady.response(frequencies)[np.arange(count), np.arange(count), np.arange(count)]
        return np.asarray(
            gathered * np.exp(-1j * frequencies * self.period) * (turns * hold if hold else 1) / self.period
        )
