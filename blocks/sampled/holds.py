"""Holding and delaying samples."""

import numpy as np

from ..kit.checks import MAX_STORED, check_room
from ..kit.contract import (
    Block,
    Choice,
    Data,
    Flag,
    Icon,
    Input,
    Integer,
    Output,
    Parameter,
    Period,
    Scalar,
    State,
    kernel,
)
from ..kit.icon_pieces import raised, stairs
from ..kit.numerics.dense import copy


class _Sampled(Block):
    family = "Sampled"


class ZeroOrderHold(_Sampled):
    """y(t) = u(k period), from sample k until the next."""

    period = Period()
    u = Input()
    y = Output(like=u)

    def icon(s) -> Icon:
        return Icon(curves=[stairs(0, 0.6, 1, 0.75, 0.3)])

    @kernel
    def output(s, t: float) -> None:
        copy(s.y, s.u)


class UnitDelay(_Sampled):
    """y[k] = u[k-1]"""

    period = Period(shapes_response=True)
    initial = Parameter(0.0, "Output during the first period")
    u = Input()
    y = Output(like=u)
    x = State(like=u)

    def setup(s) -> None:
        s.x = s.initial.copy()

    def icon(s) -> Icon:
        return Icon(fraction=("1", "z"))

    @kernel
    def output(s, t: float) -> None:
        copy(s.y, s.x)

    @kernel
    def update(s, t: float) -> None:
        copy(s.x, s.u)


class Memory(UnitDelay):
    """y = u as it was one step ago.

    It breaks an algebraic loop with the least delay. With a period it is the same as UnitDelay.
    """

    period = Period()

    def icon(s) -> Icon:
        return Icon(curves=[[(0.3, 0.1), (0.9, 0.1), (0.9, 0.8), (0.1, 0.8)], [(0.3, 1), (0.1, 0.8), (0.3, 0.6)]])


class SampleRing(_Sampled):
    """The last few samples. The row `oldest` is the next to be replaced."""

    abstract = True
    samples = Integer(2, "Number of periods of delay", at_least=0, at_most=MAX_STORED)
    period = Period(shapes_response=True)
    initial = Parameter(0.0, "The input before t = 0")
    u = Input()
    ring = State(matrix=True)
    oldest = Scalar(0)
    # Its shape makes `initial` and the input broadcast together.
    element = Data(like=u)

    def setup(s) -> None:
        check_room(s.samples * s.u.size, "use fewer samples")
        s.ring = np.tile(s.initial.ravel(), (max(s.samples, 1), 1))

    @kernel
    def update(s, t: float) -> None:
        copy(s.ring[s.oldest % s.ring.shape[0]], s.u)
        s.oldest = (s.oldest + 1) % s.ring.shape[0]


class Delay(SampleRing):
    """y[k] = u[k - samples]"""

    y = Output(like=SampleRing.u)

    def setup(s) -> None:
        super().setup()
        if not s.samples:
            s.use(output=Delay.direct)

    def icon(s) -> Icon:
        return Icon(text=raised("z", -s.samples) or "z⁰")

    @kernel
    def output(s, t: float) -> None:
        copy(s.y, s.ring[s.oldest % s.ring.shape[0]])

    @kernel
    def direct(s, t: float) -> None:
        copy(s.y, s.u)


class TappedDelay(SampleRing):
    """y[k] = [u[k-1], u[k-2], ..., u[k - samples]], such as the regressor of a difference equation."""

    samples = Integer(4, "Number of past samples", at_least=1, at_most=MAX_STORED)
    order = Choice("newest", "Which sample comes first", ["newest", "oldest"])
    include_current = Flag(False, "Put out u[k] as well, which gives feedthrough")
    y = Output()

    def size(s) -> None:
        width = (s.samples + s.include_current) * max(s.u.size, s.initial.size)
        check_room(width, "use fewer samples")
        s.y = np.zeros(width)

    def setup(s) -> None:
        super().setup()
        if s.include_current:
            s.use(output=TappedDelay.direct)

    def icon(s) -> Icon:
        return Icon(text=f"{'1' if s.include_current else 'z⁻¹'} … {raised('z', -s.samples)}")

    def place(s, age: int) -> int:
        """Where the sample of this age starts in the output."""
        return int((age - 1 + int(s.include_current) if s.order == "newest" else s.samples - age) * s.ring.shape[1])

    @kernel
    def output(s, t: float) -> None:
        for age in range(1, s.samples + 1):
            first = s.place(age)
            copy(s.y[first : first + s.ring.shape[1]], s.ring[(s.oldest + s.samples - age) % s.samples])

    @kernel
    def direct(s, t: float) -> None:
        s.output(t)
        first = s.place(0)
        copy(s.y[first : first + s.u.size], s.u)


class SampleAndHold(_Sampled):
    """y = u as it was at the last edge of the trigger.

    The trigger is read each period, and is high above 0. With the edge "level", y follows u while it is high.
    """

    edge = Choice("rising", "When to take a sample", ["rising", "falling", "either", "level"])
    initial = Parameter(0.0, "Output until the first sample")
    period = Period(help="Time between looks at the trigger; 0 looks at every step")
    u = Input()
    trigger = Input()
    y = Output(like=(u, trigger))
    held = State(like=u)
    was_high = State(like=u)
    started = Scalar(False)

    def setup(s) -> None:
        s.held = s.initial.copy()

    def icon(s) -> Icon:
        return Icon(text="S/H")

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            high = s.trigger[i] > 0.0
            if s.edge == "level":
                takes = high
            else:
                wanted = s.edge == "either" or high == (s.edge == "rising")
                takes = s.started and high != (s.was_high[i] > 0.0) and wanted
            s.y[i] = s.u[i] if takes else s.held[i]

    @kernel
    def update(s, t: float) -> None:
        copy(s.held, s.y)
        copy(s.was_high, s.trigger)
        s.started = True
