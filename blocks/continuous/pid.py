"""The PID controller and the filtered derivative."""

import math

import numpy as np

from ..kit import contract
from ..kit.checks import any_finite, is_limited
from ..kit.contract import Block, Choice, Data, Flag, Icon, Input, Number, Output, Parameter, Scalar, State, kernel
from ..kit.numerics.dense import copy
from ..kit.numerics.scalar import clip


def _has_limits(s: "Controller") -> bool:
    return any_finite(s.lower, s.upper)


class Controller(Block):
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
    two_dof = Flag(False, "Take the set-point r and the measurement y on separate ports, in the place of e = r - y")
    b = Parameter(1.0, "Weight of the set-point in the proportional term", when=lambda s: s.two_dof)
    c = Parameter(1.0, "Weight of the set-point in the derivative term", when=lambda s: s.two_dof)
    initial = Parameter(0.0, "The integral term at t = 0", advanced=True)
    initial_error = Parameter(
        0.0, "The error before t = 0, on which the derivative's filter has settled", advanced=True
    )
    e = Input("Error", when=lambda s: not s.two_dof)
    r = Input("Set-point", when=lambda s: s.two_dof)
    y = Input("Measurement", when=lambda s: s.two_dof)
    u = Output("Control", like=(e, r, y))
    integral = State(like=e)
    lagged = State(like=e)

    def face(s, variable: str) -> Icon:
        terms = "".join(term for term, gain in zip("PID", (s.kp, s.ki, s.kd), strict=True) if gain.any())
        return Icon(text=f"{'PID' if terms in ('', 'P') else terms}({variable})")

    def error(s, i: int, weight: float) -> float:
        return float(weight * s.r[i] - s.y[i] if s.two_dof else s.e[i])

    def integrand(s, i: int, wanted: float) -> float:
        """The rate of the integral term, given the output that the controller would have without limits."""
        rate = s.ki[i] * s.error(i, 1.0)
        excess = wanted - clip(wanted, s.lower[i], s.upper[i])
        if s.anti_windup == "back-calculation":
            return float(rate - s.kb[i] * excess)
        return 0.0 if s.anti_windup == "clamping" and rate * excess > 0.0 else rate


class PID(Controller):
    """u = (kp + ki / s + kd N s / (s + N)) e, kept between lower and upper, where N is `filter`.

    With `two_dof`, the proportional term acts on b r - y, the integral on r - y and the derivative on c r - y.
    The state is the integral of ki e, so changing ki during a run does not bump the output.
    """

    family = "Continuous"
    d_integral = contract.Derivative(Controller.integral)
    d_lagged = contract.Derivative(Controller.lagged)
    rate = Data(like=Controller.e)

    def setup(s) -> None:
        s.integral, s.lagged = s.initial.copy(), s.initial_error.copy()
        # A filter that is not in use must not make the solver unstable.
        s.rate = np.where(s.kd == 0, np.minimum(s.filter, 0.5 / s.step), s.filter)
        if not is_limited(s.lower, s.upper) and not s.two_dof:
            s.use(output=PID.plain_output, derivative=PID.plain_derivative)

    def icon(s) -> Icon:
        return s.face("s")

    def slope(s, i: int) -> float:
        return float(s.rate[i] * (s.error(i, s.c[i]) - s.lagged[i]))

    def unlimited(s, i: int) -> float:
        return float(s.kp[i] * s.error(i, s.b[i]) + s.integral[i] + s.kd[i] * s.slope(i))

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.u.size):
            s.u[i] = clip(s.unlimited(i), s.lower[i], s.upper[i])

    @kernel
    def derivative(s, t: float) -> None:
        for i in range(s.integral.size):
            s.d_integral[i] = s.integrand(i, s.unlimited(i))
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
