"""The PID controller and the filtered derivative."""

import math
from typing import Self

import numpy as np

from ..kit import contract
from ..kit.checks import any_finite, is_limited
from ..kit.contract import Block, Choice, Data, Flag, Icon, Input, Number, Output, Parameter, Scalar, State, kernel
from ..kit.numerics.dense import copy
from ..kit.numerics.scalar import clip
from .resetting import EDGES, Resettable


def _has_limits(s: "Controller") -> bool:
    return any_finite(s.lower, s.upper)


class Controller(Resettable):
    """What the continuous and the sampled PID share."""

    abstract = True
    kp = Parameter(1.0, "Proportional gain")
    ki = Parameter(0.0, "Integral gain")
    kd = Parameter(0.0, "Derivative gain")
    filter = Parameter(100.0, "Bandwidth N of the derivative's filter", above=0, unit="rad/s")
    lower = Parameter(-math.inf, "Lower limit of the output", infinite=True)
    upper = Parameter(math.inf, "Upper limit of the output", infinite=True)
    anti_windup = Choice(
        "clamping",
        "Past a limit, stop integrating outwards, or pull the integral back",
        ["clamping", "back-calculation", "none"],
        when=_has_limits,
    )
    kb = Parameter(
        1.0,
        "Rate at which back-calculation pulls",
        at_least=0,
        unit="1/s",
        when=lambda s: s.anti_windup == "back-calculation",
    )
    two_dof = Flag(
        False, "Take the set-point r and the measurement y on separate ports, in the place of e = r - y", advanced=True
    )
    b = Parameter(1.0, "Weight of the set-point in the proportional term", when=lambda s: s.two_dof, advanced=True)
    c = Parameter(1.0, "Weight of the set-point in the derivative term", when=lambda s: s.two_dof, advanced=True)
    initial = Parameter(0.0, "The integral term at t = 0 and after a reset", advanced=True)
    initial_error = Parameter(
        0.0, "The error before t = 0, on which the derivative's filter has settled", advanced=True
    )
    reset = Choice(
        "none",
        "Reset the integral when the trigger port goes above 0, goes back, does either, or until it is 0",
        EDGES,
        advanced=True,
    )
    tracking = Flag(
        False, "Pull the integral until the output agrees with the port track, for bumpless transfer", advanced=True
    )
    kt = Parameter(
        1.0, "Rate at which tracking pulls", at_least=0, unit="1/s", when=lambda s: s.tracking, advanced=True
    )
    e = Input("Error", when=lambda s: not s.two_dof)
    r = Input("Set-point", when=lambda s: s.two_dof)
    y = Input("Measurement", when=lambda s: s.two_dof)
    trigger = Input("Resets the integral", when=lambda s: s.reset != "none")
    track = Input("What the actuator really gets", when=lambda s: s.tracking)
    u = Output("Control", like=(e, r, y, trigger, track))
    integral = State(like=e)
    lagged = State(like=e)
    was_high = State(like=e)
    started = Scalar(False)
    # What the filter and the two pulls on the integral work with, in the place of `filter`, `kb` and `kt`.
    rate = Data(like=e)
    unwinding = Data(like=e)
    following = Data(like=e)

    def take_over(s, old: Self) -> None:
        for i in range(s.integral.size):
            if s.rate[i] != old.rate[i] or s.c[i] != old.c[i]:
                s.lagged[i] = s.error(i, s.c[i]) - old.slope(i) / s.rate[i]
            if s.ki[i] == 0.0:
                continue
            # Without an integral, gains and weights move the point of rest. With one, it makes up for them.
            if s.two_dof and old.two_dof:
                s.integral[i] += (old.kp[i] * (old.b[i] - 1) - s.kp[i] * (s.b[i] - 1)) * s.r[i]
            before, outwards = old.unlimited(i), s.ki[i] * s.error(i, 1.0)
            limit = old.upper[i] if outwards > 0 else old.lower[i]
            if (before - limit) * outwards > 0 > (s.unlimited(i) - limit) * outwards:
                s.integral[i] += before - s.unlimited(i)

    def face(s, variable: str) -> Icon:
        terms = "".join(term for term, gain in zip("PID", (s.kp, s.ki, s.kd), strict=True) if gain.any())
        return Icon(text=f"{'PID' if terms in ('', 'P') else terms}({variable})")

    def error(s, i: int, weight: float) -> float:
        return float(weight * s.r[i] - s.y[i] if s.two_dof else s.e[i])

    def slope(s, i: int) -> float:
        """The filtered derivative."""
        return float(s.rate[i] * (s.error(i, s.c[i]) - s.lagged[i]))

    def unlimited(s, i: int) -> float:
        return float(s.kp[i] * s.error(i, s.b[i]) + s.integral[i] + s.kd[i] * s.slope(i))

    def integrand(s, i: int, wanted: float) -> float:
        """The rate of the integral term, given the output that the controller would have without limits."""
        rate = s.ki[i] * s.error(i, 1.0)
        given = clip(wanted, s.lower[i], s.upper[i])
        excess = wanted - given
        if s.tracking:
            rate += s.following[i] * (s.track[i] - given)
        if s.anti_windup == "back-calculation":
            return float(rate - s.unwinding[i] * excess)
        return 0.0 if s.anti_windup == "clamping" and rate * excess > 0.0 else rate


class PID(Controller):
    """u = (kp + ki / s + kd N s / (s + N)) e, kept between lower and upper, where N is `filter`.

    With `two_dof`, the proportional term acts on b r - y, the integral on r - y and the derivative on c r - y.
    The state is the integral of ki e, so changing ki during a run does not bump the output.

    With `tracking`, kt (track - u) is added to the rate of the integral. Wire what the actuator really gets to
    that port: while something else drives it, u follows, off by ki e / kt, and takes over without a bump. A reset
    is a jump of the integral to `initial`, and leaves the derivative's filter alone.

    A fixed explicit solver needs kb, kt and N below about 2 / step.
    """

    family = "Continuous"
    d_integral = contract.Derivative(Controller.integral)
    d_lagged = contract.Derivative(Controller.lagged)

    def setup(s) -> None:
        s.integral, s.lagged = s.initial.copy(), s.initial_error.copy()
        # A filter that is not in use must not make the solver unstable.
        s.rate = np.where(s.kd == 0, np.minimum(s.filter, 0.5 / s.step), s.filter)
        s.unwinding, s.following = s.kb, s.kt
        s.check_rates()
        if s.reset == "none":
            s.use(guard=None, jump=None, update=None)
        if not is_limited(s.lower, s.upper) and not (s.two_dof or s.tracking or s.reset != "none"):
            s.use(output=PID.plain_output, derivative=PID.plain_derivative)

    def check_rates(s) -> None:
        """Where the solver is unstable, limits can keep the output bounded, so that no blow-up gives it away."""
        limited = is_limited(s.lower, s.upper)
        used = {"kb": limited and s.anti_windup == "back-calculation", "kt": s.tracking, "filter": limited}
        for name, rates in (("kb", s.kb), ("kt", s.kt), ("filter", s.rate)):
            if used[name] and (rate := rates.max()) * s.step > s.solver_reach:
                s.warnings.append(
                    f"{name} ({rate:g}) is too fast for the step ({s.step:g}), at which the solver is unstable; lower"
                    f' it to {1 / s.step:g}, shorten the step to {1 / rate:g}, or use the solver "auto".'
                )

    def icon(s) -> Icon:
        return s.face("s")

    @kernel
    def guard(s, t: float) -> bool:
        changed = False
        for i in range(s.integral.size):
            changed = changed or s.high(i) != s.was_high[i]
        return s.started and changed

    @kernel
    def jump(s, t: float) -> None:
        for i in range(s.integral.size):
            if s.fires(i):
                s.integral[i] = s.initial[i]
            s.was_high[i] = s.high(i)

    @kernel
    def update(s, t: float) -> None:
        """The trigger's value at t = 0 is no edge."""
        if not s.started:
            for i in range(s.integral.size):
                s.was_high[i] = s.high(i)
            s.started = True

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.u.size):
            s.u[i] = clip(s.unlimited(i), s.lower[i], s.upper[i])

    @kernel
    def derivative(s, t: float) -> None:
        for i in range(s.integral.size):
            is_held = s.reset == "level" and s.was_high[i] > 0.0
            s.d_integral[i] = 0.0 if is_held else s.integrand(i, s.unlimited(i))
            s.d_lagged[i] = s.slope(i)

    @kernel
    def plain_output(s, t: float) -> None:
        for i in range(s.u.size):
            s.u[i] = s.kp[i] * s.e[i] + s.integral[i] + s.kd[i] * s.rate[i] * (s.e[i] - s.lagged[i])

    @kernel
    def plain_derivative(s, t: float) -> None:
        for i in range(s.integral.size):
            s.d_integral[i] = s.ki[i] * s.e[i]
            s.d_lagged[i] = s.rate[i] * (s.e[i] - s.lagged[i])


class Derivative(Block):
    """y = N s / (s + N) u, the derivative of u up to about the frequency N, which is `filter`.

    An explicit solver needs a step below about 2 / N. With `filter = inf` it is the difference over the last
    step divided by the step, held until the next.
    """

    family = "Continuous"
    filter = Number(100.0, "Bandwidth N; inf is a plain difference", above=0, infinite=True, unit="rad/s")
    initial = Parameter(None, "The input before t = 0; by default its first value, so that y starts at 0")
    u = Input()
    y = Output(like=u)
    lagged = State(like=u)
    d_lagged = contract.Derivative(lagged)
    slope = State(like=u)
    started = Scalar(False)

    def size(s) -> None:
        s.initial = s.initial if s.initial.size else np.zeros(1)

    def setup(s) -> None:
        s.lagged, s.started = s.initial.copy(), s.written["initial"] is not None
        if s.filter == math.inf:
            s.use(sample=Derivative.difference, output=Derivative.hold, update=Derivative.remember, derivative=None)
        elif s.started:
            s.use(sample=None, update=None)

    def take_over(s, old: Self) -> None:
        if s.started and s.filter != old.filter:
            s.lagged[:] = s.u - old.y * (s.step if s.filter == math.inf else 1 / s.filter)
            s.d_lagged[:] = 0.0

    def icon(s) -> Icon:
        return Icon(fraction=("du", "dt"))

    @kernel
    def sample(s, t: float) -> None:
        if not s.started:
            copy(s.lagged, s.u)

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.filter * (s.u[i] - s.lagged[i])

    @kernel
    def update(s, t: float) -> None:
        s.started = True

    @kernel
    def derivative(s, t: float) -> None:
        copy(s.d_lagged, s.y)

    @kernel
    def difference(s, t: float) -> None:
        for i in range(s.slope.size):
            s.slope[i] = (s.u[i] - s.lagged[i]) / s.step if s.started else 0.0

    @kernel
    def hold(s, t: float) -> None:
        copy(s.y, s.slope)

    @kernel
    def remember(s, t: float) -> None:
        copy(s.lagged, s.u)
        s.started = True
