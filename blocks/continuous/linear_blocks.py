"""Linear systems."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..kit.checks import check_room, shape_text, spread
from ..kit.contract import Array, Block, Data, Derivative, Icon, Input, Matrix, Output, Scalar, State, Vector, kernel
from ..kit.icon_pieces import polynomial
from ..kit.linear_systems import accept_system, checked, from_polynomials, shaped
from ..kit.numerics.dense import add_product, multiply


class Rational(Block):
    """A ratio of polynomials in observable canonical form, with a row of states for each element of u."""

    abstract = True
    numerator = Vector([1.0], "Coefficients, highest power first")
    denominator = Vector([1.0, 1.0], "Coefficients, highest power first")
    u = Input()
    y = Output(like=u)
    x = State(matrix=True)
    a = Data()
    b = Data()
    d = Scalar(0.0, kept=False)

    def realise(s) -> None:
        A, B, _, D = from_polynomials(s.numerator, s.denominator)
        check_room(s.u.size * len(A), "lower the degree or the width")
        s.a, s.b, s.d = A[:, :1].ravel(), B.ravel(), D.item()
        s.x = np.zeros((s.u.size, len(A)))
        if not len(A):
            s.use(output=Rational.static, derivative=None, update=None)
        elif s.d:
            s.use(output=Rational.direct)

    def face(s, variable: str) -> Icon:
        # A polynomial that cannot be worked out holds its default, which must not be shown as if it were the user's.
        top, bottom = (
            f"{name[:3]}({variable})" if name in s.mistakes else polynomial(getattr(s, name), variable, name[:3])
            for name in ("numerator", "denominator")
        )
        return Icon(fraction=(top, bottom))

    def advance(s, target: Array, i: int) -> None:
        """target = A x + B u for element i. The target may be the state itself."""
        first, last = s.x[i, 0], s.a.size - 1
        for j in range(last):
            target[j] = s.x[i, j + 1] + s.a[j] * first + s.b[j] * s.u[i]
        target[last] = s.a[last] * first + s.b[last] * s.u[i]

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.x[i, 0]

    @kernel
    def direct(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.x[i, 0] + s.d * s.u[i]

    @kernel
    def static(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.d * s.u[i]


class TransferFunction(Rational):
    """y = numerator(s) / denominator(s) u

    It starts at rest, and acts on each element of u alone. From Python, `system=` takes a system of
    python-control or scipy.signal.
    """

    family = "Continuous"
    dx = Derivative(Rational.x)

    @classmethod
    def accept(cls, parameters: dict[str, Any]) -> dict[str, Any]:
        return accept_system(parameters, "polynomials")

    def setup(s) -> None:
        s.realise()

    def icon(s) -> Icon:
        return s.face("s")

    @kernel
    def derivative(s, t: float) -> None:
        for i in range(s.u.size):
            s.advance(s.dx[i], i)


class LinearSystem(Block):
    """The matrices and the output equation of a state-space system."""

    abstract = True
    A = Matrix(-1.0, "State matrix")
    B = Matrix(1.0, "Input matrix; a flat list is a column")
    C = Matrix(1.0, "Output matrix; a flat list is a row, and 1 puts out the whole state")
    D = Matrix(0.0, "Feedthrough matrix; 0 fits any size")
    initial = Vector(0.0, "State at t = 0")
    u = Input()
    y = Output()
    x = State()

    @classmethod
    def as_used(cls, name: str, read: Callable[[str], Any]) -> Any:
        value = read(name)
        if name not in ("B", "C", "D") or (value.ndim == 2 and value.size > 1):
            return value
        B, C = (read(other) if name in (other, "D") else np.ones(1) for other in "BC")
        return getattr(shaped(read("A"), B, C, value if name == "D" else np.zeros(1)), name)

    def size(s) -> None:
        s.y = np.zeros(len(shaped(s.A, s.B, s.C, s.D).C) or 1)

    def realise(s) -> None:
        s.A, s.B, s.C, s.D = checked(s.A, s.B, s.C, s.D)
        s.expect("u", s.B.shape[1], f"B is {shape_text(s.B)}")
        s.x = spread("initial", s.initial, len(s.A), "state")
        if s.D.any():
            s.use(output=LinearSystem.direct)

    @kernel
    def output(s, t: float) -> None:
        multiply(s.y, s.C, s.x)

    @kernel
    def direct(s, t: float) -> None:
        multiply(s.y, s.C, s.x)
        add_product(s.y, s.D, s.u)


class StateSpace(LinearSystem):
    """x' = A x + B u, y = C x + D u

    From Python, `system=` takes a system of python-control or scipy.signal.
    """

    family = "Continuous"
    dx = Derivative(LinearSystem.x)

    @classmethod
    def accept(cls, parameters: dict[str, Any]) -> dict[str, Any]:
        return accept_system(parameters, "matrices")

    def setup(s) -> None:
        s.realise()

    def icon(s) -> Icon:
        return Icon(text="ẋ = Ax + Bu\ny = Cx + Du")

    @kernel
    def derivative(s, t: float) -> None:
        multiply(s.dx, s.A, s.x)
        add_product(s.dx, s.B, s.u)
