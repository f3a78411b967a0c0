"""A linear model as it is, with exact dead times and every rate: what responses, verdicts and margins come from."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from ....blocks.kit.contract import Array
from ...errors import ModelError
from .assembly import Equations
from .delayed import Complex, Delayed, Withheld
from .frequency import Margins, divided, log_steps, refined, turns_needed
from .lifting import lifted
from .margins import looked_at, margins
from .pade import with_pade
from .periodic import Periodic
from .reach import Mask, in_circles, spread
from .stability import loop_gains, radius
from .step_response import step_response

# The most states for the past of one dead time that lies in a continuous loop inside a sampled one.
MAX_DEGREE = 120


@dataclass(frozen=True, eq=False)
class Exact:
    found: Equations
    # That of the linear model, or for one by Tustin's rule that of the sampled model behind it.
    period: float
    is_tustin: bool
    is_loop: bool
    # Whether a state that is left out grows, so that no gain makes the loop stable.
    runs_away: bool

    @functools.cached_property
    def system(self) -> Delayed:
        """What A, B, C and D stand for."""
        return self._signed(_resolved(self.found, self.found) if self.period else self.found, self.period)

    def response(self, frequencies: Array) -> Complex:
        if self.is_tustin:
            frequencies = 2 / self.period * np.arctan(frequencies * self.period / 2)
        return self.system.response(frequencies)

    @functools.cached_property
    def loop(self) -> Delayed | Periodic:
        """The loop gain of the real loop, which no period that was asked for changes."""
        return self._loop(0)

    def margins(self) -> Margins:
        if not (self.found.size or self.found.reads.any()):
            return Margins.unknown("no change comes back round the loop here")
        try:
            found = _margins(self.loop)
            if self.runs_away:
                return Margins.unknown(found.withheld, False) if math.isnan(found.gain) else Margins(*found[:6], False)
            if self.period and _circled(self._around).any():
                again = _margins(self._loop(1))
                first, second = [(m.gain, m.lower_gain, m.upper_gain, m.phase) for m in (found, again)]
                if found.stable != again.stable or not np.allclose(first, second, rtol=1e-3, atol=0, equal_nan=True):
                    raise Withheld(
                        "the margins change with how finely a dead time in a continuous inner loop is resolved"
                    )
        except ModelError as error:
            return Margins.unknown(str(error).rstrip("."))
        return found

    def traced(self) -> tuple[Array, Complex]:
        """Frequencies that show all of the response, or for a loop all of its real loop gain, and that there."""
        shown = self.loop if self.is_loop else self.system
        if isinstance(shown, Periodic):
            return shown.traced[0], shown.traced[1][:, None, None]
        frequencies = looked_at(shown, 1.2)
        # A dead time would wind the curve up without end.
        longest = shown.delays.max(initial=0.0)
        sizes = np.nan_to_num(abs(shown.response(frequencies))).max(axis=(1, 2))
        strong = frequencies[sizes > 0.05 * min(sizes.max(), 1.0 if self.is_loop else math.inf)].max(initial=0.0)
        frequencies = frequencies[frequencies * longest <= min(max(2 * strong * longest, 15), 300)]
        frequencies = divided(frequencies, turns_needed(frequencies, 3 * longest))

        def is_coarse(frequencies: Array, values: Complex) -> Mask:
            seen = abs(values[1:]) > 1e-9 * np.nanmedian(abs(values), axis=0)
            rough = (seen & (abs(log_steps(np.log(values))) > 0.15)).any(axis=(1, 2))
            return np.asarray(rough & (np.diff(frequencies) > 1e-5 * frequencies[1:]) & (frequencies.size < 4000))

        frequencies, values = refined(shown.response, frequencies, is_coarse)
        if self.is_tustin and not self.is_loop:
            return 2 / self.period * np.tan(frequencies[:-1] * self.period / 2), values[:-1]
        return frequencies, values

    def stepped(self) -> tuple[Array, Array]:
        """The step response, which for a single loop is that of the closed loop, L / (1 + L)."""
        if not (self.is_loop and self.found.reads.shape == (1, self.found.size + 1)):
            return step_response(self.system)
        loop = self.loop
        if isinstance(loop, Delayed) and loop.d[0, 0] == -1:
            raise Withheld("the algebraic loop has a gain of 1")
        return step_response(loop.closed().negated() if isinstance(loop, Periodic) else loop.closed())

    @functools.cached_property
    def is_periodic(self) -> bool:
        """Whether the loop is opened where a signal varies within the period, so that holding it changes the loop."""
        return self.is_loop and self.found.reads.shape == (1, self.found.size + 1) and not is_held(self.found)

    @property
    def _around(self) -> Equations:
        return self.found.closed() if self.is_periodic else self.found

    def _loop(self, finer: int) -> Delayed | Periodic:
        if self.is_periodic:
            return Periodic(_resolved(self.found, self._around, finer), max(_rates(self.found)))
        period = self.found.period if self.is_loop and self.found.period else self.period
        if period == self.period and not finer:
            return self.system
        return self._signed(_resolved(self.found, self.found, finer), period)

    def _signed(self, found: Equations, period: float) -> Delayed:
        system = lifted(found, period) if period else found.continuous()
        if not all(np.isfinite(matrix).all() for matrix in system.matrices):
            raise Withheld(f"the model overflows within a period of {period:g} s")
        return system.negated() if self.is_loop else system


def _margins(loop: Delayed | Periodic) -> Margins:
    return loop.margins() if isinstance(loop, Periodic) else margins(loop)


def _circled(found: Equations) -> Mask:
    """The dead times that lie in a loop of continuous blocks."""
    if not found.delays.any():
        return found.delays > 0
    return in_circles((found.laws[:, : found.size] != 0) & (found.ticks == 0)[:, None]) & (found.delays > 0)


def _resolved(found: Equations, around: Equations, finer: int = 0) -> Equations:
    """With the past of each dead time in a continuous loop as a polynomial, since no finite map over a period holds it.

    This is the Legendre tau method, whose equations are those of Padé. Its degree follows from the highest frequency
    that comes back round the loop, below which its error falls faster than any power.
    """
    if not (circled := _circled(around)).any():
        return found
    inner = around.continuous()
    frequencies, gains = loop_gains(inner)
    p, m = inner.shape
    if radius(abs(inner.d[p:, m:])) > 0.02:
        raise Withheld("a continuous loop inside the sampled one has a dead time and no lag")
    sharp = abs(inner.poles[inner.poles.imag > 5 * abs(inner.poles.real)])
    highest = max(frequencies[gains > 0.05].max(initial=0.0), sharp.max(initial=0.0))
    if (degree := math.ceil(0.6 * highest * found.delays[circled].max()) + 16) > MAX_DEGREE:
        raise Withheld("a continuous loop inside the sampled one has a dead time that is too long for its bandwidth")
    return with_pade(found, degree + finer * (degree // 2), circled)


def _rates(found: Equations) -> tuple[int, int]:
    """The steps between changes of the signal at the opening, and between readings of it; 0 if there are none."""
    solved, lasting = found.solved(found.is_instant), ~found.is_instant
    sources, readers = (found.reads @ solved)[0, :-1] != 0, lasting & (found.laws @ solved[:, -1] != 0)
    changes, readings = (math.gcd(*found.ticks[ends].tolist()) * found.ticks[ends].all() for ends in (sources, readers))
    return int(changes), int(readings)


def is_held(found: Equations) -> bool:
    """Whether holding the signal at the opening over the period leaves the loop as it is."""
    return not found.common_ticks or found.common_ticks in _rates(found)


def reopened(found: Equations) -> Equations:
    """Opened instead at a signal that is held over the period, if there is one that lies on just the same loops."""
    if found.reads.shape != (1, found.size + 1) or is_held(found) or found.reads[0, -1]:
        return found
    links, starts, ends = found.laws[:, :-1] != 0, found.laws[:, -1] != 0, found.reads[0, :-1] != 0
    slowest = np.append(found.ticks == found.common_ticks, False)
    held = ~found.is_state & ~(found.solved(found.is_instant)[:-1, ~slowest] != 0).any(axis=1)
    for row in np.flatnonzero(held & ~in_circles(links)).tolist():
        others = np.arange(found.size) != row
        if not (spread(links & others[:, None], starts & others) & ends).any():
            laws = found.closed().laws
            laws[:, -1], laws[:, row] = laws[:, row], 0.0
            return replace(found, laws=laws, reads=np.eye(1, found.size + 1, row))
    return found
