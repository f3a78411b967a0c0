"""Sampled linear systems, the integrator and the PID controller."""

from typing import Any

import numpy as np

from ..continuous.filters import Factored
from ..continuous.integrator import Integrating
from ..continuous.linear_blocks import LinearSystem, Rational
from ..continuous.pid import Controller
from ..kit.checks import check_order
from ..kit.contract import BlockError, Choice, Data, Icon, Matrix, Parameter, Period, Scalar, kernel
from ..kit.numerics.dense import add_product, add_scaled, copy, multiply
from ..kit.numerics.scalar import clip
from ..kit.systems.given_systems import accept_system
from ..kit.systems.polynomials import Polynomials

# By rule of integration: the share of the newest sample in the area of the last period.
_SHARES = {"forward": 0.0, "backward": 1.0, "trapezoidal": 0.5}


class DiscreteTransferFunction(Rational):
    """y = numerator(z) / denominator(z) u

    Powers of z descend, so a filter written in z⁻¹ needs both lists padded at the end to one length. It starts
    at rest, and acts on each element of u alone, or holds a transfer matrix as TransferFunction does. From Python,
    `system=` takes a sampled system of python-control or scipy.signal.
    """

    family = "Sampled"
    sampled = True
    denominator = Polynomials([1.0, -0.5], "Coefficients, highest power first")
    period = Period(shapes_response=True)
    x_next = Data()

    def setup(s) -> None:
        if s.is_matrix:
            s.use(update=DiscreteTransferFunction.matrix_update)
        super().setup()
        s.x_next = np.zeros(s.x.shape[1])

    @kernel
    def matrix_update(s, t: float) -> None:
        multiply(s.x_next, s.A, s.x[0])
        add_product(s.x_next, s.B, s.u)
        copy(s.x[0], s.x_next)

    @kernel
    def update(s, t: float) -> None:
        for i in range(s.u.size):
            s.advance(s.x[i], i)


class DiscreteZeroPole(Factored):
    """y = gain (z - q1)(z - q2)... / ((z - p1)(z - p2)...) u

    The zeros q and the poles p are written as in ZeroPole. It stays accurate at a high order and a short period,
    where the polynomials of a DiscreteTransferFunction do not.
    """

    family = "Sampled"
    sampled = True
    poles = Matrix([0.5], "Roots of the denominator")
    period = Period(shapes_response=True)
    x_next = Data()

    def setup(s) -> None:
        super().setup()
        s.x_next = np.zeros(len(s.A))

    @kernel
    def update(s, t: float) -> None:
        for i in range(s.u.size):
            multiply(s.x_next, s.A, s.x[i])
            add_scaled(s.x_next, s.u[i], s.b)
            copy(s.x[i], s.x_next)


class DiscreteStateSpace(LinearSystem):
    """x[k+1] = A x[k] + B u[k], y[k] = C x[k] + D u[k]

    From Python, `system=` takes a sampled system of python-control or scipy.signal.
    """

    family = "Sampled"
    A = Matrix(0.5, "State matrix")
    period = Period(shapes_response=True)
    x_next = Data()

    @classmethod
    def accept(cls, parameters: dict[str, Any]) -> dict[str, Any]:
        return accept_system(parameters, "matrices", sampled=True)

    def setup(s) -> None:
        s.realise()
        s.x_next = np.zeros(s.x.size)

    def icon(s) -> Icon:
        return Icon(text="x⁺ = Ax + Bu\ny = Cx + Du")

    @kernel
    def update(s, t: float) -> None:
        multiply(s.x_next, s.A, s.x)
        add_product(s.x_next, s.B, s.u)
        copy(s.x, s.x_next)


class DiscreteIntegrator(Integrating):
    """y[k] = y[k-1] + gain period v, with y kept between lower and upper.

    v is u[k-1] by the forward rule, u[k] by the backward rule and their mean by the trapezoidal rule. `initial`
    is y[0] without the share of u[0]. Only the forward rule has no feedthrough from u; a reset acts at once.
    """

    family = "Sampled"
    gain = Parameter(1.0, "Factor on the input; 1/period makes an accumulator")
    method = Choice("forward", "Rule of integration", list(_SHARES))
    period = Period(shapes_response=True)
    share = Scalar(0.0, kept=False)

    def setup(s) -> None:
        check_order(s.lower, s.upper)
        s.x, s.share = np.clip(s.initial, s.lower, s.upper), _SHARES[s.method]
        if s.share:
            s.use(output=DiscreteIntegrator.direct)
        elif s.reset == "none" and s.external != "initial":
            s.use(output=DiscreteIntegrator.plain)

    def icon(s) -> Icon:
        faces = {"forward": ("T", "z − 1"), "backward": ("T z", "z − 1"), "trapezoidal": ("T (z + 1)", "2 (z − 1)")}
        return Icon(fraction=faces[s.method])

    def is_held(s, i: int) -> bool:
        return s.reset == "level" and s.trigger[i] != 0.0

    def state(s, i: int) -> float:
        starts = s.external == "initial" and not s.started
        return s.fresh(i) if starts or s.fires(i) or s.is_held(i) else s.x[i]

    def area(s, i: int) -> float:
        return 0.0 if s.is_held(i) else s.gain[i] * s.period * s.u[i]

    @kernel
    def plain(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = clip(s.x[i], s.lower[i], s.upper[i])

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = clip(s.state(i), s.lower[i], s.upper[i])

    @kernel
    def direct(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = clip(s.state(i) + s.share * s.area(i), s.lower[i], s.upper[i])

    @kernel
    def update(s, t: float) -> None:
        for i in range(s.x.size):
            s.x[i] = s.y[i] + (1.0 - s.share) * s.area(i)
            s.was_high[i] = s.high(i)
        s.started = True


class DiscretePID(Controller):
    """u = (kp + ki I(z) + kd N / (1 + N I(z))) e, kept between lower and upper, where N is `filter`.

    I(z) stands for 1/s: T / (z - 1) by the forward rule, T z / (z - 1) by the backward rule and
    T (z + 1) / (2 (z - 1)) by the trapezoidal rule, with T the period. Limits, `two_dof`, tracking and
    resets work as in PID; a reset acts at once. Back-calculation and tracking remove the share kb T or kt T of the
    difference in each period, and at most all of it.
    """

    family = "Sampled"
    filter = Parameter(
        100.0, "Bandwidth N of the derivative's filter; inf is a plain difference", above=0, infinite=True, unit="rad/s"
    )
    period = Period(shapes_response=True)
    method = Choice("forward", "Rule for the integral", list(_SHARES))
    filter_method = Choice("backward", "Rule for the derivative's filter", list(_SHARES))
    share = Scalar(0.0, kept=False)

    def setup(s) -> None:
        check_order(s.lower, s.upper)
        s.integral, s.lagged, s.share = s.initial.copy(), s.initial_error.copy(), _SHARES[s.method]
        lag = 1 / s.filter + _SHARES[s.filter_method] * s.period
        if s.filter_method == "forward" and ((s.kd != 0) & (2 * lag <= s.period)).any():
            raise BlockError(
                f"the forward rule makes the derivative's filter unstable; keep filter below {2 / s.period:g},"
                ' or set filter_method to "backward".'
            )
        if s.filter_method == "trapezoidal" and ((s.kd != 0) & np.isinf(s.filter)).any():
            s.warnings.append(
                "without a filter, the trapezoidal rule makes the derivative alternate for ever; give filter a finite"
                ' value, or set filter_method to "backward".'
            )
        s.unwinding, s.following = np.minimum(s.kb, 1 / s.period), np.minimum(s.kt, 1 / s.period)
        # A filter that is not in use just keeps the last error.
        s.rate = 1 / np.where(s.kd == 0, s.period, lag)

    def icon(s) -> Icon:
        return s.face("z")

    def is_held(s, i: int) -> bool:
        return s.reset == "level" and s.trigger[i] != 0.0

    def state(s, i: int) -> float:
        return float(s.initial[i] if s.reset != "none" and (s.fires(i) or s.is_held(i)) else s.integral[i])

    def unlimited(s, i: int) -> float:
        integral = s.state(i) + (0.0 if s.is_held(i) else s.share * s.period * s.ki[i] * s.error(i, 1.0))
        return float(s.kp[i] * s.error(i, s.b[i]) + integral + s.kd[i] * s.slope(i))

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.u.size):
            s.u[i] = clip(s.unlimited(i), s.lower[i], s.upper[i])

    @kernel
    def update(s, t: float) -> None:
        for i in range(s.integral.size):
            gained = 0.0 if s.is_held(i) else s.period * s.integrand(i, s.unlimited(i))
            s.integral[i] = s.state(i) + gained
            s.lagged[i] += s.period * s.slope(i)
            s.was_high[i] = s.high(i)
        s.started = True
