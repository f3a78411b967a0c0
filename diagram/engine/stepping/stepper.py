"""The stepping loop. It is a block too, so it compiles, and runs as plain Python, like any other."""

import math
from typing import ClassVar

import numpy as np

from ....blocks.kit.contract import Block, Data, Fault, Flag, Scalar, kernel
from ....blocks.kit.contract.fields import Array
from ....blocks.kit.numerics.dense import copy, fill
from ....blocks.kit.numerics.scalar import EPSILON, LARGEST
from ....blocks.kit.numerics.timing import just_before
from ...compiler.phases import Phase

MAX_JUMPS = 1000


def all_finite(values: Array) -> bool:
    finite = True
    for i in range(values.size):
        finite &= abs(values[i]) <= LARGEST
    return finite


def any_set(flags: Array) -> bool:
    found = False
    for i in range(flags.size):
        found |= flags[i] != 0.0
    return found


class Stepper(Block):
    """Runs a model from tick to tick, and stops with that tick recorded. A solver supplies `integrate`."""

    order: ClassVar[int]
    # The largest rate of decay, times the step, at which it is stable.
    stable_up_to: ClassVar[float] = math.inf

    starts = Phase()
    # Every output at a tick, sampled blocks that are due among them.
    samples = Phase()
    # Within a step: the outputs that derivatives need, those that jumps need, and all after a jump.
    stage = Phase()
    before = Phase()
    after = Phase()
    guards = Phase()
    jumps = Phase()
    timers = Phase()
    checks = Phase()
    updates = Phase()
    derivatives = Phase()

    hybrid = Flag(False, "Whether any block has a guard")
    gated = Flag(False, "Whether a subsystem can be switched off")
    always_timed = Flag(False, "Whether a block jumps at every tick")

    # Views of the whole model's memory.
    memory = Data()
    signals = Data()
    x = Data()
    dx = Data()
    pending = Data()
    due = Data()

    periods = Data(constant=True)
    # The continuous state and its rate at the start of the stretch that is being integrated.
    x0 = Data()
    dx0 = Data()
    origin = Scalar(0.0)

    # Rows of (time, j if hybrid, recorded values) and of (time, j, values before, values after).
    picks = Data(constant=True)
    record = Data(matrix=True)
    events = Data(matrix=True)
    rows = Scalar(0)
    event_rows = Scalar(0)

    until = Scalar(0)
    last = Scalar(0, kept=False)
    every = Scalar(1, kept=False)
    next_sample = Scalar(0)
    j = Scalar(0)
    j_at_tick = Scalar(0)

    def prepare(s, states: int) -> None:
        """Make room for the solver's work."""
        s.x0, s.dx0 = np.zeros((2, states))

    def scratch(s) -> dict[str, tuple[int, int]]:
        """The shapes of large matrices that need no first value, and so cost nothing until they are used."""
        return {}

    def counts(s) -> dict[str, int]:
        """What the run has taken so far, for a result's `about`."""
        return {}

    def integrate(s, t: float, h: float, end: float) -> None:
        """Set `x` to the state `h` after `x0`, whose rate at `t` is `dx0`. A stage at the end runs at `end`."""
        raise NotImplementedError

    def slope(s, t: float) -> None:
        """Set `dx` for the state `x`."""
        s.stage(t)
        s.derivatives(t)

    @kernel
    def begin(s, t: float) -> None:
        s.mark_due()
        s.starts(t)
        s.put_out(t)

    @kernel
    def put_out(s, t: float) -> None:
        """Compute the outputs at a tick, and take the jumps that they call for."""
        s.samples(t)
        while s.hybrid and all_finite(s.signals) and s.must_jump(t):
            s.jump_now(t)
            s.samples(t)
            s.log_jump()
        if not all_finite(s.signals):
            raise Fault("signal")

    @kernel
    def report(s, t: float) -> None:
        if s.tick == s.next_sample:
            s.next_sample += s.every
            s.write_row(t)
        elif s.tick == s.last:
            s.write_row(t)
        s.checks(t)

    @kernel
    def write_row(s, t: float) -> None:
        row = s.record[s.rows]
        row[0] = t
        if s.hybrid:
            row[1] = s.j
        s.gather(row[2:] if s.hybrid else row[1:])
        s.rows += 1

    @kernel
    def run(s, t: float) -> None:
        """Step until the tick `until`, or until the record is full."""
        while s.tick < s.until and s.rows < s.record.shape[0] and not (s.hybrid and s.event_rows > MAX_JUMPS):
            s.updates(t)
            then = (s.tick + 1) * s.step
            s.flow(t, just_before(then))
            s.tick += 1
            t = then
            s.mark_due()
            s.jump_at_tick(t)
            s.put_out(t)
            s.report(t)

    def mark_due(s) -> None:
        for i in range(s.due.size):
            s.due[i] = s.tick % int(s.periods[i]) == 0

    def flow(s, t: float, end: float) -> None:
        """Integrate over one step, with the jumps inside it."""
        h = s.step
        s.j_at_tick = s.j
        if s.gated:
            fill(s.dx, 0.0)
        while True:
            s.derivatives(t)
            s.origin = t
            copy(s.x0, s.x)
            copy(s.dx0, s.dx)
            s.integrate(t, h, end)
            if not all_finite(s.x):
                raise Fault("state")
            if not s.hybrid:
                return
            s.before(end)
            if not s.must_jump(end):
                return
            taken = s.locate(t, h, end)
            if taken == h:
                return
            t, h = min(t + taken, end), h - taken
            s.jump_within(t)

    def locate(s, t: float, h: float, end: float) -> float:
        """Bisect for the first moment at which a guard holds, leave the model there, and return how far that is."""
        low, high = 0.0, h
        while high - low > EPSILON * s.step:
            middle = 0.5 * (low + high)
            if s.reach(t, middle, min(t + middle, end)):
                high = middle
            else:
                low = middle
        s.reach(t, high, end if high == h else min(t + high, end))
        return high

    def reach(s, t: float, h: float, end: float) -> bool:
        s.integrate(t, h, end)
        s.before(end)
        return s.must_jump(end)

    def must_jump(s, t: float) -> bool:
        fill(s.pending, 0.0)
        s.guards(t)
        return any_set(s.pending)

    def jump_within(s, t: float) -> None:
        while any_set(s.pending):
            s.jump_now(t)
            s.after(t)
            if not all_finite(s.signals):
                raise Fault("signal")
            s.log_jump()
            s.must_jump(t)

    def jump_at_tick(s, t: float) -> None:
        """Timers that are due and guards that hold all see the inputs from just before the tick."""
        if s.always_timed or any_set(s.due):
            if not s.hybrid:
                s.before(just_before(t))
            s.timers(t)
        if s.hybrid and any_set(s.pending):
            s.jump_now(t)
            s.samples(t)
            s.log_jump()

    def jump_now(s, t: float) -> None:
        if s.j - s.j_at_tick >= MAX_JUMPS:
            raise Fault("zeno")
        s.j += 1
        s.events[s.event_rows, 0] = t
        s.events[s.event_rows, 1] = s.j
        s.gather(s.events[s.event_rows, 2:])
        s.jumps(t)

    def log_jump(s) -> None:
        """Complete the row of a jump with the values after it."""
        s.gather(s.events[s.event_rows, 2 + s.picks.size :])
        s.event_rows += 1

    def gather(s, row: Array) -> None:
        """The values to record."""
        s.pick(row)

    def pick(s, row: Array) -> None:
        for i in range(s.picks.size):
            row[i] = s.memory[int(s.picks[i])]
