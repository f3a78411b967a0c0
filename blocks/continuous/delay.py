"""Dead time."""

import math

import numpy as np

from ..kit.checks import check_order, check_room
from ..kit.contract import Array, Icon, Input, Output, Parameter, Scalar, State, kernel
from ..kit.contract.block import Aliasing
from ..kit.icon_pieces import graph
from ..kit.numerics.scalar import clip
from ..kit.numerics.timing import cycles, reached
from .delay_history import SHORTEST, History

# A ring cannot change size during a run, so even a short one has this many places, for tuning the delay.
SPARE_ROOM = 8000
ROOM_REMEDY = "shorten the delay or lengthen the step"

_WAVE = graph(lambda x: 0.5 + 0.45 * math.sin(math.tau * max(x - 0.3, 0.0) / 0.7))


class _Line(History):
    """A ring of the input's past, under a fixed-step solver.

    For step k it keeps the value at tick k, and the rise from there to just before tick k + 1. A jump on a
    tick is in neither, so it comes out as sharp as it went in.
    """

    values = State(matrix=True)
    rises = State(matrix=True)
    # The last tick whose value is kept, and the last step whose rise is.
    newest = Scalar(-1)
    closed = Scalar(-1)

    def reserve(s, longest: float, initial: Array) -> None:
        steps = longest / s.step + 5
        check_room(steps * s.u.size, ROOM_REMEDY)
        # A power of two, so that a mask finds the row.
        rows = 1 << int(max(steps, SPARE_ROOM / s.u.size)).bit_length()
        if s.solver_tolerance:
            s.reserve_history(rows)
            s.use(jump=None, update=None)
            return
        s.values, s.rises = np.zeros((rows, s.u.size)), np.zeros((rows, s.u.size))
        s.values[:] = initial.ravel()

    def row(s, k: int) -> int:
        return int(k & (s.values.shape[0] - 1))

    def past(s, i: int, t: float, delay: float, initial: float) -> float:
        """Element i at t - delay, from the ring alone."""
        k = int(cycles(t, delay, s.step))
        if k < 0 or s.newest < 0:
            return initial
        if k > s.closed:
            return float(s.values[s.row(s.newest), i])
        part = clip((t - delay) / s.step - k, 0.0, 1.0)
        return float(s.values[s.row(k), i] + part * (s.rises[s.row(k), i] + (part - 1.0) * s.bend(i, k, part)))

    def bend(s, i: int, k: int, part: float) -> float:
        """What a cubic adds to the chord of step k, over part (part - 1).

        Of the three cubics through neighbouring steps it takes the smoothest, which is one that does not
        reach across a kink (essentially non-oscillatory interpolation).
        """
        found, least = 0.0, math.inf
        for first in range(max(k - 2, 0), min(k, s.closed - 2) + 1):
            a, b, c = s.rises[s.row(first), i], s.rises[s.row(first + 1), i], s.rises[s.row(first + 2), i]
            third = (c - b) - (b - a)
            if abs(third) < least:
                found, least = 0.5 * (b - a) + third * (part + 3 * (k - first) - 2.0) / 6.0, abs(third)
        return found

    def recent(s, i: int, t: float, delay: float, initial: float) -> float:
        """As `past`, but a time after the last tick lies on the chord from there to the live input."""
        if delay == 0.0:
            return float(s.u[i])
        if s.newest < 0 or cycles(t, delay, s.step) <= s.closed:
            return s.past(i, t, delay, initial)
        return float(s.u[i] - (s.u[i] - s.values[s.row(s.newest), i]) * delay / max(t - s.newest * s.step, delay))

    @kernel
    def trace_input(s, t: float) -> None:
        s.remember(t)

    @kernel
    def jump(s, t: float) -> None:
        if s.newest >= 0 and s.newest == s.tick - 1:
            for i in range(s.u.size):
                s.rises[s.row(s.newest), i] = s.u[i] - s.values[s.row(s.newest), i]
            s.closed = s.newest

    @kernel
    def update(s, t: float) -> None:
        # Steps that were missed while a subsystem was switched off hold the last value.
        for k in range(max(s.closed + 1, s.tick - s.values.shape[0]), s.tick):
            for i in range(s.u.size):
                s.values[s.row(k), i], s.rises[s.row(k), i] = s.values[s.row(s.newest), i], 0.0
        for i in range(s.u.size):
            s.values[s.row(s.tick), i] = s.u[i]
        s.newest, s.closed = s.tick, s.tick - 1


class TransportDelay(_Line):
    """y(t) = u(t - delay), and `initial` until t = delay.

    The past is interpolated by cubics. Under the solver auto, it is kept for every sub-step, and each jump stays a
    jump. Under the others it is kept at every step, and a jump on a step stays a jump. A delay shorter than the step
    (under auto, than 1/64 of it) is interpolated linearly and has feedthrough; a delay of 0 is a wire.
    """

    delay = Parameter(1.0, "Dead time", at_least=0, unit="s")
    initial = Parameter(0.0, "Output until the input comes through")
    y = Output(like=_Line.u)

    def setup(s) -> None:
        s.reserve(s.delay.max(), s.initial)
        if s.solver_tolerance:
            s.use(
                output=TransportDelay.recall if s.delay.min() >= SHORTEST * s.step else TransportDelay.recall_directly
            )
        elif not reached(s.delay.min(), s.step):
            s.use(output=TransportDelay.direct)

    def aliasing(s, step: float, stop: float) -> Aliasing | None:
        shortest = float(s.delay[s.delay > 0].min(initial=math.inf))
        return None if reached(shortest, step) else Aliasing(shortest, shortest)

    def icon(s) -> Icon:
        return Icon(curves=[_WAVE], origin=(0, 0.5))

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.past(i, t, s.delay[i], s.initial[i])

    @kernel
    def direct(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.recent(i, t, s.delay[i], s.initial[i])

    @kernel
    def recall(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.recalled(i, t, s.delay[i], s.initial[i])

    @kernel
    def recall_directly(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.recalled_or_live(i, t, s.delay[i], s.initial[i])

    @kernel
    def next_moment(s, t: float) -> float:
        first = math.inf
        for i in range(s.y.size):
            first = min(first, s.next_arrival(i, t, s.delay[i]))
        return first


class VariableDelay(_Line):
    """y(t) = u(t - delay(t)), and `initial` while that time is before 0.

    The delay is kept between minimum and maximum, and the result says if it was cut at the maximum. The
    past is interpolated as in TransportDelay.
    """

    maximum = Parameter(10.0, "Longest delay", at_least=0, unit="s")
    minimum = Parameter(0.0, "Shortest delay; from one step up, u has no feedthrough", at_least=0, unit="s")
    initial = Parameter(0.0, "Output until the input comes through")
    delay = Input("The dead time, in seconds")
    y = Output(like=(_Line.u, delay))
    # When the delay first passed the maximum, and the most that it asked for.
    cut_from = Scalar(math.inf)
    asked = Scalar(0.0)

    def setup(s) -> None:
        check_order(s.minimum, s.maximum, ("minimum", "maximum"))
        s.reserve(s.maximum.max(), s.initial)
        if s.solver_tolerance:
            s.use(
                output=VariableDelay.recall if s.minimum.min() >= SHORTEST * s.step else VariableDelay.recall_directly
            )
        elif not reached(s.minimum.min(), s.step):
            s.use(output=VariableDelay.direct)

    def icon(s) -> Icon:
        return Icon(curves=[_WAVE], origin=(0, 0.5))

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.past(i, t, s.limited(i), s.initial[i])

    @kernel
    def direct(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.recent(i, t, s.limited(i), s.initial[i])

    @kernel
    def recall(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.recalled(i, t, s.limited(i), s.initial[i])

    @kernel
    def recall_directly(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.recalled_or_live(i, t, s.limited(i), s.initial[i])

    @kernel
    def next_moment(s, t: float) -> float:
        first = math.inf
        for i in range(s.y.size):
            first = min(first, s.next_arrival(i, t, max(s.limited(i), SHORTEST * s.step)))
        return first

    def limited(s, i: int) -> float:
        return clip(s.delay[i], s.minimum[i], s.maximum[i])

    @kernel
    def check(s, t: float) -> None:
        for i in range(s.y.size):
            if s.delay[i] > s.maximum[i] * (1.0 + 1e-9):
                s.cut_from, s.asked = min(s.cut_from, t), max(s.asked, s.delay[i])

    def review(s) -> list[str]:
        if s.cut_from == math.inf:
            return []
        cut = f"the delay was cut to its maximum ({s.maximum.max():g} s), first at t = {s.cut_from:.6g}"
        return [f"{cut}; raise maximum to {s.asked:.6g} or more."]
