"""Limits, play, friction and other nonlinearities of actuators and sensors."""

import numpy as np

from .kit.checks import check_order
from .kit.contract import Block, Flag, Icon, Input, Output, Parameter, Scalar, State, kernel
from .kit.icon_pieces import stairs
from .kit.numerics.dense import copy
from .kit.numerics.scalar import clip, exp, isfinite, round_away, sign

_CENTRE = (0.5, 0.5)


class _Nonlinear(Block):
    family = "Nonlinear"


class Saturation(_Nonlinear):
    """y = min(max(u, lower), upper), element by element."""

    is_switch = True
    lower = Parameter(-1.0, "Lower limit", infinite=True)
    upper = Parameter(1.0, "Upper limit", infinite=True)
    u = Input()
    y = Output(like=u)

    def setup(s) -> None:
        check_order(s.lower, s.upper)

    def icon(s) -> Icon:
        return Icon(curves=[[(0, 0.1), (0.25, 0.1), (0.75, 0.9), (1, 0.9)]], origin=_CENTRE)

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = clip(s.u[i], s.lower[i], s.upper[i])


class DeadZone(_Nonlinear):
    """y = u - upper above the zone, u - lower below it, and 0 inside."""

    is_switch = True
    lower = Parameter(-0.5, "Start of the zone", infinite=True)
    upper = Parameter(0.5, "End of the zone", infinite=True)
    u = Input()
    y = Output(like=u)

    def setup(s) -> None:
        check_order(s.lower, s.upper)

    def icon(s) -> Icon:
        return Icon(curves=[[(0, 0), (0.3, 0.5), (0.7, 0.5), (1, 1)]], origin=_CENTRE)

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.u[i] - clip(s.u[i], s.lower[i], s.upper[i])


class Relay(_Nonlinear):
    """y = on_value from when u ≥ switch_on, and off_value from when u ≤ switch_off.

    Each switch is located inside the step, as a jump. Without hysteresis a relay in a loop can switch
    infinitely often, so one with equal thresholds makes no jumps, and is on where u equals them. The solver auto
    follows it as it does a Sign; under the others it switches only on steps.
    """

    is_switch = True
    switch_on = Parameter(0.5, "Input at which it turns on")
    switch_off = Parameter(-0.5, "Input at which it turns off")
    on_value = Parameter(1.0, "Output while on")
    off_value = Parameter(0.0, "Output while off")
    initially_on = Flag(False, "Whether it starts on, if the input starts between the thresholds")
    locate = Flag(True, "Find each switch inside the step; otherwise switch only on steps", advanced=True)
    u = Input()
    y = Output(like=u)
    on = State(like=u)
    # As `on` was before this step's sample, so that taking the sample again has the same effect.
    was_on = State(like=u)

    def setup(s) -> None:
        check_order(s.switch_off, s.switch_on, ("switch_off", "switch_on"))
        s.on = np.full(s.y.shape, float(s.initially_on))
        s.was_on = s.on.copy()
        plain = s.switch_on == s.switch_off
        if s.locate and s.solver_tolerance and plain.any():
            s.use(output=Relay.live_output)
            if plain.all():
                s.use(guard=None, jump=None)
        elif not s.locate or plain.any():
            s.use(guard=None, jump=None)

    def icon(s) -> Icon:
        return Icon(curves=[[(0, 0), (0.7, 0), (0.7, 1)], [(1, 1), (0.3, 1), (0.3, 0)]], origin=_CENTRE)

    def wanted(s, i: int) -> float:
        return 1.0 if s.u[i] >= s.switch_on[i] else 0.0 if s.u[i] <= s.switch_off[i] else s.was_on[i]

    @kernel
    def guard(s, t: float) -> bool:
        switches = False
        for i in range(s.on.size):
            switches = switches or (s.wanted(i) != s.on[i] and s.switch_on[i] != s.switch_off[i])
        return switches

    @kernel
    def jump(s, t: float) -> None:
        s.sample(t)
        s.update(t)

    @kernel
    def sample(s, t: float) -> None:
        for i in range(s.on.size):
            s.on[i] = s.wanted(i)

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.on_value[i] if s.on[i] > 0.0 else s.off_value[i]

    @kernel
    def live_output(s, t: float) -> None:
        for i in range(s.y.size):
            on = s.wanted(i) if s.switch_on[i] == s.switch_off[i] else s.on[i]
            s.y[i] = s.on_value[i] if on > 0.0 else s.off_value[i]

    @kernel
    def update(s, t: float) -> None:
        copy(s.was_on, s.on)


class RateLimiter(_Nonlinear):
    """y follows u as closely as falling ≤ y' ≤ rising allows."""

    rising = Parameter(1.0, "Fastest rise per second", at_least=0, infinite=True)
    falling = Parameter(
        None, "Fastest fall per second, a negative number; by default -rising", at_most=0, infinite=True
    )
    initial = Parameter(None, "Output at t = 0; by default the input")
    u = Input()
    y = Output(like=u)
    last = State(like=u)
    since = Scalar(0.0)
    started = Scalar(False)

    def size(s) -> None:
        s.falling = s.falling if s.falling.size else -s.rising
        s.initial = s.initial if s.initial.size else np.zeros(1)

    def setup(s) -> None:
        s.last, s.started = s.initial.copy(), s.written["initial"] is not None

    def icon(s) -> Icon:
        return Icon(curves=[[(0, 0), (0.1, 0), (0.4, 1), (0.6, 1), (0.9, 0), (1, 0)]], origin=(0, 0))

    def limited(s, i: int, t: float) -> float:
        rate = s.rising[i] if s.u[i] > s.last[i] else s.falling[i]
        if not s.started or not isfinite(rate):
            return float(s.u[i])
        # In a subsystem that was switched off, no more than a step has passed.
        reach = s.last[i] + rate * clip(t - s.since, 0.0, s.step)
        return float(min(s.u[i], reach) if s.u[i] > s.last[i] else max(s.u[i], reach))

    @kernel
    def jump(s, t: float) -> None:
        # Catching up before each tick keeps an input that steps on the tick from moving the output early.
        for i in range(s.last.size):
            s.last[i] = s.limited(i, t)
        s.since = t

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.limited(i, t)

    @kernel
    def update(s, t: float) -> None:
        copy(s.last, s.y)
        s.since, s.started = t, True

    @kernel
    def trace_input(s, t: float) -> None:
        s.update(t)


class Quantizer(_Nonlinear):
    """y = interval round(u / interval), with halves going away from zero."""

    is_switch = True
    interval = Parameter(0.5, "Distance between levels", above=0)
    u = Input()
    y = Output(like=u)

    def icon(s) -> Icon:
        return Icon(curves=[stairs(0, 0.25, 0.5, 0.75, 1)], origin=_CENTRE)

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.interval[i] * round_away(s.u[i] / s.interval[i])


class Backlash(_Nonlinear):
    """y stays put until |u - y| = width / 2, and is then pushed along by u."""

    width = Parameter(1.0, "Total play", at_least=0)
    initial = Parameter(0.0, "Output at t = 0, if that is within the play")
    u = Input()
    y = Output(like=u)
    last = State(like=u)

    def setup(s) -> None:
        s.last = s.initial.copy()

    def icon(s) -> Icon:
        return Icon(curves=[[(0, 0), (0.4, 0), (1, 1), (0.6, 1), (0, 0)]], origin=_CENTRE)

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = clip(s.last[i], s.u[i] - 0.5 * s.width[i], s.u[i] + 0.5 * s.width[i])

    @kernel
    def update(s, t: float) -> None:
        copy(s.last, s.y)

    @kernel
    def trace_input(s, t: float) -> None:
        s.update(t)


class Friction(_Nonlinear):
    """y = sign(u) (coulomb + (static - coulomb) exp(-(u / stribeck_velocity)²)) + viscous u

    The force of friction at the velocity u. Under the solver auto a body sticks until the push exceeds `static`.
    Under the others it chatters about zero velocity, by an amount that shrinks with the step.
    """

    coulomb = Parameter(1.0, "Dry friction while sliding", at_least=0)
    viscous = Parameter(1.0, "Friction per unit of velocity", at_least=0)
    static = Parameter(None, "Dry friction at breakaway; by default the same as coulomb", at_least=0)
    stribeck_velocity = Parameter(
        0.1, "Velocity over which static friction fades", above=0, when=lambda s: s.written["static"] is not None
    )
    u = Input("Velocity")
    y = Output("Force", like=u)

    def size(s) -> None:
        s.static = s.static if s.static.size else s.coulomb

    def icon(s) -> Icon:
        return Icon(curves=[[(0, 0), (0.5, 0.25), (0.5, 0.75), (1, 1)]], origin=_CENTRE)

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            ratio = s.u[i] / s.stribeck_velocity[i]
            dry = s.coulomb[i] + (s.static[i] - s.coulomb[i]) * exp(-ratio * ratio)
            s.y[i] = sign(s.u[i]) * dry + s.viscous[i] * s.u[i]
