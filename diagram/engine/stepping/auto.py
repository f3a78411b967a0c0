"""The solver that crosses each tick in as many sub-steps as a tolerance needs."""

import math

import numpy as np

from ....blocks.kit.contract import Array, Data, Fault, Flag, Scalar, State
from ....blocks.kit.contract.kernels import apart, seldom
from ....blocks.kit.numerics.dense import copy, fill
from ....blocks.kit.numerics.scalar import EPSILON, ceil, power, sqrt
from ....blocks.kit.numerics.timing import first_after, just_before, reached
from ...compiler.phases import Phase
from .error_control import CALM, LOCAL, OF_PEAK, TINY
from .radau import UNSOLVED
from .solvers import move
from .stepper import all_finite, any_set
from .switches import Switches

# Attempts in one tick before the run fails.
MAX_ATTEMPTS = 200_000
# After this many refusals in one tick, states are weighed against their peaks for CALM ticks.
ROUGH = 200
# After this many switches in a row that hardly move the state, or so many refusals in one tick, switches are not
# located for CALM ticks. A tick then has at most BLURRED sub-steps, whatever their error.
CHATTER, HOPELESS, BLURRED = 16, 20_000, 512
# So many sub-steps of the least length in one tick do no harm.
INSTANT = 30
EXPLICIT, IMPLICIT, LINE = range(3)


class Auto(Switches):
    """Stops at announced moments, locates jumps and switches, and changes to the implicit method where that pays."""

    order = 5
    stable_up_to = math.inf
    announcements = Phase()
    traces = Phase()
    tracing = Flag(False, "Whether any block keeps a trace of its input")
    moments = Data()

    # The length to try next, and what it was before a switch came near.
    length = Scalar(math.inf)
    stride = Scalar(0.0)
    method = Scalar(EXPLICIT)
    evidence = Scalar(0)
    # Whether `x0` and `dx0` must be taken afresh, and whether the last attempt was refused.
    stale = Scalar(False)
    again = Scalar(False)
    final = Data()
    # Whether the next tick is likely to need one plain sub-step.
    is_calm = Scalar(False)
    last_switch = Scalar(-math.inf)
    close_switches = Scalar(0)
    rough_until = Scalar(0)
    attempts = Scalar(0)
    refusals = Scalar(0)
    forced = Scalar(0)

    substeps = Scalar(0)
    refused = Scalar(0)
    implicit = Scalar(0)
    sliding = Scalar(0)
    # For each state, the largest error of a sub-step that could not be shorter, and when that was.
    lapses = State(matrix=True)

    def prepare(s, states: int) -> None:
        super().prepare(states)
        s.final, s.lapses = np.zeros(states), np.zeros((2, states))

    def counts(s) -> dict[str, int]:
        return {"substeps": s.substeps, "refused": s.refused, "implicit": s.implicit, "sliding": s.sliding}

    def gather(s, row: Array) -> None:
        s.pick(row)
        if s.surfaces > 0:
            for i in range(s.picks.size):
                row[i] = row[i] if math.isnan(s.means[i]) else s.means[i]

    def flow(s, t: float, end: float) -> None:
        s.j_at_tick = s.j
        if s.x.size == 0 and not s.hybrid and not s.tracing:
            return
        if s.gated:
            fill(s.dx, 0.0)
        s.derivatives(t)
        if s.is_calm and not s.hybrid and not s.tracing and not reached(end, s.next_stop(t)):
            s.is_calm = s.whole_tick(t, end, max(0.1 * LOCAL * s.tolerance, 1e-15))
            if s.is_calm:
                s.substeps += 1
                s.note_peaks()
                return
        s.cross_tick(t, end)

    @apart
    def cross_tick(s, t: float, end: float) -> None:
        if s.surfaces > 0:
            fill(s.means, math.nan)
        s.attempts = s.refusals = s.forced = 0
        s.of_peak = 1.0 / LOCAL if s.is_blurred() else 1.0 if s.tick < s.rough_until else OF_PEAK
        s.stale, s.opening, rest = s.surfaces > 0, t, s.step
        while True:
            moment = s.next_stop(s.opening)
            is_last = not reached(end, moment)
            s.done, s.span = 0.0, rest if is_last else moment - s.opening
            s.closing = end if is_last else just_before(moment)
            while s.done < s.span:
                s.substep(is_last)
            if is_last:
                break
            s.opening, rest, s.stale, s.cubic_length = moment, (s.tick + 1) * s.step - moment, True, 0.0
        if s.surfaces > 0:
            s.average(end)
        s.is_calm = s.attempts == 1 and s.method == EXPLICIT and s.surfaces == 0 and s.tick % 8 == 0

    def next_stop(s, t: float) -> float:
        if s.moments.size > 0:
            fill(s.moments, math.inf)
            s.announcements(t)
        return first_after(s.moments, t)

    def substep(s, is_last: bool) -> None:
        """Make one attempt from `x`, whose rate is `dx` unless that is stale."""
        s.attempts += 1
        if s.attempts > MAX_ATTEMPTS:
            raise Fault("effort")
        if s.hybrid and s.stale and s.holds(s.time(0.0)):
            s.jump_here(s.time(0.0))
        left = s.span - s.done
        shortest = s.step / BLURRED if s.is_blurred() else EPSILON * max(4.0 * s.done, 1e-3 * s.step)
        wanted = max(s.length, shortest)
        h = left if 1.05 * wanted >= left else left / ceil(left / wanted)
        if not s.again:
            copy(s.x0, s.x)
            if s.stale:
                s.restart(h)
            copy(s.dx0, s.dx)
            s.origin = s.time(0.0)
        s.lost, s.strictness = False, s.strictness_at(h) if s.method == EXPLICIT else sqrt(s.strictness_at(h))
        excess = s.explicit_step(h) if s.method == EXPLICIT else s.implicit_step(h, s.again)
        if s.surfaces > 0 and excess <= 1.0:
            excess = s.finish_sliding(h)
        is_plain = excess <= 1.0 and s.attempts % 32 != 0 and all_finite(s.x)
        if not is_plain and not s.reconsider(h, excess, wanted <= shortest, is_last):
            return
        if s.method == IMPLICIT:
            s.keep_cubic(h)
        method = s.method
        if h < s.step or excess > 0.2 or method == IMPLICIT:
            s.adapt(h, excess)
        s.commit(h, method, is_last)

    def strictness_at(s, h: float) -> float:
        if s.surfaces > 0 or s.of_peak >= 1.0:
            return 1.0
        return min(max(0.1 * h / s.step, 1e-3, 1e-15 / LOCAL / s.tolerance), 1.0)

    @seldom
    def restart(s, h: float) -> None:
        """Find the rate afresh, on the surfaces that still hold."""
        if s.surfaces > 0:
            s.resume_sliding(h)
            s.scope = max(2.0 * h, s.scope)
        s.any_rate(s.time(0.0))
        copy(s.x0, s.x)
        s.stale = False

    @seldom
    def finish_sliding(s, h: float) -> float:
        copy(s.final, s.x)
        excess = s.excess(s.errors) if s.method == EXPLICIT else 0.0
        excess = max(excess, s.sliding_excess(h))
        copy(s.x, s.final)
        return excess

    @seldom
    def reconsider(s, h: float, excess: float, is_shortest: bool, is_last: bool) -> bool:
        """Deal with an attempt that is not plainly good. True if it is to be accepted after all."""
        is_finite = excess < math.inf and all_finite(s.x)
        if is_shortest and not is_finite:
            raise Fault("state")
        is_good, worst = excess <= 1.0 and is_finite, s.worst
        # Chatter can pass the test of the error at some length, so a tick of many sub-steps is searched now and then.
        if not s.is_blurred() and not s.lost:
            copy(s.final, s.x)
            copy(s.ladder[5], s.dx)
            copy(s.ladder[6], s.errors)
            if s.approach(h, is_shortest, is_last):
                return False
            copy(s.x, s.final)
            copy(s.dx, s.ladder[5])
            copy(s.errors, s.ladder[6])
            s.allow(h)
            s.worst = worst
        if is_good:
            return True
        if is_shortest and (s.surfaces > 0 or s.method == IMPLICIT):
            s.give_up_method()
            return False
        if is_shortest:
            # A state that starts from 0 at a switch has no size to be weighed against, for an instant.
            s.forced += 1
            for i in range(s.x.size if s.forced > INSTANT or s.is_blurred() else 0):
                if abs(s.errors[i]) > max(s.lapses[0, i], s.allowed[i]):
                    s.lapses[0, i], s.lapses[1, i] = abs(s.errors[i]), s.time(0.0)
            return True
        s.refused += 1
        # Newton's method fails again and again at an infinite slope, as that of a square root.
        s.refusals += 10 if excess == UNSOLVED else 1
        if s.refusals >= ROUGH:
            s.rough_until, s.of_peak = s.tick + CALM, max(s.of_peak, 1.0)
        if s.refusals >= HOPELESS and not s.is_blurred():
            s.blur()
        if not s.is_blurred() and (s.again or s.refused % 8 == 0):
            s.measure_noise(4.0 * s.widths[0] if s.surfaces > 0 else 0.0)
        s.length = h * (max(0.85 * power(excess, -0.22), 0.1) if is_finite else 0.1)
        s.again = True
        return False

    def blur(s) -> None:
        s.close_switches, s.blurred_until, s.of_peak = 0, s.tick + CALM, 1.0 / LOCAL
        s.method, s.evidence = EXPLICIT, 0

    def give_up_method(s) -> None:
        """No sub-step is short enough for sliding or for Newton's method, so the plain method has to do."""
        s.surfaces, s.method, s.evidence, s.again, s.stale = 0, EXPLICIT, 0, False, True
        fill(s.leeway, 0.0)
        copy(s.x, s.x0)

    @seldom
    def approach(s, h: float, is_shortest: bool, is_last: bool) -> bool:
        """If a switch lies within h, cross it or aim just short of it. False if there is none."""
        move(s.x, s.x0, h, s.dx0)
        s.allow(h)
        low, high = s.bracket(0.0, h, h / 200.0, False)
        if high == 0.0 or h * s.bend(0, 2) < 1.0:
            return False
        s.stride = max(s.stride, h, min(s.length, s.step))
        if is_shortest or s.line_is_motion(low):
            move(s.x, s.x0, h, s.dx0)
            s.allow(h)
            low, high = s.bracket(low, high, 1e-3 * LOCAL * s.tolerance * h, True)
            if high == 0.0:
                return False
            if is_shortest or s.line_is_motion(low):
                s.hop(low, high, is_last)
                return True
        s.length, s.again = 0.95 * low, True
        s.refused += 1
        return True

    @seldom
    def hop(s, low: float, high: float, is_last: bool) -> None:
        """Follow the line up to a switch and across it, and see whether the switch holds the state."""
        by_state, t = s.measure_jump(low, high), s.time(high)
        interval, effect = t - s.last_switch, 0.0
        for i in range(s.own):
            effect = max(effect, interval * abs(s.ladder[2, i]) / max(s.peaks[i], TINY))
        is_close = 0.0 < effect <= 100.0 * s.tolerance
        s.close_switches = s.close_switches + by_state if is_close or interval < 1e-3 * s.step else 0
        if s.close_switches >= CHATTER:
            s.note_chatter(low, high)
            s.blur()
        beyond, jumps = s.span if high >= s.span - s.done else s.done + high, s.j
        move(s.x, s.x0, low, s.dx0)
        s.commit(low, LINE, is_last)
        stride = max(s.stride, 1e-3 * s.step)
        s.stale, s.stride, s.cubic_length = True, 0.0, 0.0
        if s.j == jumps:
            move(s.x, s.x0, high, s.dx0)
            copy(s.x0, s.x)
            s.done, s.length, s.last_switch = beyond, min(stride, max(0.5 * interval, 1e-3 * stride)), t
            if s.done < s.span and s.capture(s.ladder[2], stride):
                s.length = stride

    @seldom
    def adapt(s, h: float, excess: float) -> None:
        """After a good sub-step, choose the length and the method of the next."""
        is_implicit = s.method == IMPLICIT
        factor = 0.85 * power(max(excess, 1e-6), -0.27 if is_implicit else -0.22)
        factor = max(min(factor, 1.0 if s.again else 8.0), 0.5)
        if is_implicit and 0.85 < factor < 1.3:
            # The same length needs no new factors.
            factor = 1.0
        was_cut = h < 0.5 * s.length
        s.length = min(max(s.length, factor * h) if was_cut and factor >= 1.0 else factor * h, 2.0 * s.step)
        # A mode that sub-steps follow turns by well under this angle in each. One that only holds them back shows above
        # it.
        angle = min(25.0 * power(LOCAL * s.tolerance * s.strictness_at(h), 0.2) * (1.0 + 0.05 * s.x.size), 1.5)
        if is_implicit:
            s.implicit += 1
            s.evidence = s.evidence + 1 if min(s.length, s.step) * s.fastest < 0.7 * angle else 0
            if s.evidence > 5:
                s.method, s.evidence = EXPLICIT, 0
        elif s.real_part.size > 0 and s.tick >= s.blurred_until + CALM:
            # The implicit method has to pay for its Jacobian, and for sub-steps that cost more.
            pays = s.length * (2.0 + 0.01 * s.x.size) < s.step and not was_cut and h * s.stiffness() > angle
            s.evidence = s.evidence + 2 if pays else max(s.evidence - 1, 0)
            if s.evidence > 16 + s.x.size:
                s.method, s.evidence, s.age, s.cubic_length = IMPLICIT, 0, -1, 0.0

    def commit(s, h: float, method: int, is_last: bool) -> None:
        s.substeps += 1
        s.again = False
        if s.surfaces > 0:
            s.sliding += 1
            s.stale = True
        taken = s.observe(h, method) if s.hybrid or s.tracing else h
        s.note_peaks()
        t = s.time(taken)
        s.done = s.span if taken >= s.span - s.done else s.done + taken
        # A jump at the very end of a tick is taken together with the timers.
        if s.hybrid and any_set(s.pending) and not (is_last and s.done == s.span):
            s.jump_here(t)

    def observe(s, h: float, method: int) -> float:
        """Cut the sub-step short where a guard first holds, and show it to the blocks that trace.

        Returns its length.
        """
        copy(s.final, s.x)
        taken = h
        if s.hybrid and s.holds(s.time(h)):
            taken = s.first_jump(h, method)
        if s.tracing:
            s.stale = True
            for third in range(4):
                ahead = taken if third == 3 else taken * third / 3.0
                s.visit(h, method, ahead)
                s.before(s.time(ahead))
                s.traces(s.time(ahead))
        if s.hybrid and s.tracing:
            s.must_jump(s.time(taken))
        return taken

    @seldom
    def first_jump(s, h: float, method: int) -> float:
        low, high = 0.0, h
        while high - low > EPSILON * max(s.done + h, 1e-3 * s.step):
            middle = 0.5 * (low + high)
            s.visit(h, method, middle)
            if s.holds(s.time(middle)):
                high = middle
            else:
                low = middle
        s.visit(h, method, high)
        s.holds(s.time(high))
        return high

    def holds(s, t: float) -> bool:
        s.before(t)
        return s.must_jump(t)

    def visit(s, h: float, method: int, ahead: float) -> None:
        """Put the state at `ahead` into the last sub-step in `x`."""
        if ahead == h or ahead == 0.0:
            copy(s.x, s.final if ahead == h else s.x0)
            return
        if method == EXPLICIT:
            s.explicit_between(h, ahead / h)
        elif method == IMPLICIT:
            s.implicit_between(ahead / h)
        else:
            move(s.x, s.x0, ahead, s.dx0)
        if s.surfaces > 0:
            s.project(s.time(ahead), s.scope)

    @seldom
    def jump_here(s, t: float) -> None:
        s.jump_within(t)
        # Jumps that come ever closer must not be stepped over.
        s.length = min(s.length, max(1e-3 * (t - s.last_switch), 1e-12 * s.step))
        s.stale, s.cubic_length, s.last_switch, s.close_switches = True, 0.0, t, 0
