"""Linear systems."""

from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np

from ..kit.checks import check_room, shape_text, spread
from ..kit.contract import Array, Block, Data, Derivative, Icon, Input, Matrix, Output, Scalar, State, Vector, kernel
from ..kit.icon_pieces import polynomial
from ..kit.numerics.dense import add_product, multiply
from ..kit.systems.fidelity import blur_warning, blurred
from ..kit.systems.given_systems import accept_system
from ..kit.systems.handover import handed_over
from ..kit.systems.linear_systems import Matrices, checked, from_polynomials, shaped
from ..kit.systems.polynomials import Polynomials, entries_of
from ..kit.systems.transfer_matrices import from_entries


class Realised(Block):
    """A linear system whose states are its own affair: a row of them for each channel."""

    abstract = True
    sampled: ClassVar[bool] = False
    u = Input()
    x = State(matrix=True)
    realisation: Matrices

    def realise(s, system: Matrices, channels: int) -> None:
        check_room(channels * len(system.A), "lower the order or the width")
        s.realisation, s.x = system, np.zeros((channels, len(system.A)))

    def take_over(s, old: Self) -> None:
        if s.x.size and not all(map(np.array_equal, s.realisation, old.realisation)):
            inputs = old.u.reshape(len(s.x), -1).T
            s.x[...] = handed_over(old.realisation, s.realisation, old.x.T, inputs, s.sampled).T


class Rational(Realised):
    """A ratio of polynomials in observable canonical form for each element of u, or a matrix of such ratios."""

    abstract = True
    numerator = Polynomials([1.0], "Coefficients, highest power first")
    denominator = Polynomials([1.0, 1.0], "Coefficients, highest power first")
    y = Output()
    a = Data()
    b = Data()
    d = Scalar(0.0, kept=False)
    # For a matrix of ratios.
    A = Data(matrix=True)
    B = Data(matrix=True)
    C = Data(matrix=True)
    D = Data(matrix=True)

    @classmethod
    def accept(cls, parameters: dict[str, Any]) -> dict[str, Any]:
        return accept_system(parameters, "polynomials", sampled=cls.sampled)

    @property
    def is_matrix(s) -> bool:
        return s.numerator.ndim > 1 or s.denominator.ndim > 1

    def size(s) -> None:
        s.y = np.zeros(len(s.numerator) if s.numerator.ndim > 1 else s.u.shape)

    def setup(s) -> None:
        if s.is_matrix:
            s.realise(from_entries(entries_of(s.numerator, s.denominator), s.sampled), 1)
            s.A, s.B, s.C, s.D = s.realisation
            s.expect("u", s.D.shape[1], f"the transfer matrix is {shape_text(s.D)}")
            s.use(output=Rational.matrix_direct if s.D.any() else Rational.matrix_output)
        else:
            s.realise(from_polynomials(s.numerator, s.denominator), s.u.size)
            A, B, _, D = s.realisation
            s.a, s.b, s.d = A[:, :1].ravel(), B.ravel(), D.item()
            s.use(output=Rational.static if not len(A) else Rational.direct if s.d else Rational.output)
        if not s.x.size:
            s.use(derivative=None, update=None)
        if any(blurred(bottom, s.sampled) for bottom in s.denominator.reshape(-1, s.denominator.shape[-1])):
            s.warnings.append(blur_warning(s.sampled))

    def explain_resizing(s) -> str:
        if not s.is_matrix:
            return "There is a state for each power of the denominator."
        return (
            "Entries that share a pole share its state, so parting or joining poles changes the count. To tune them"
            " freely, give each entry a block of its own."
        )

    def icon(s) -> Icon:
        variable = "z" if s.sampled else "s"
        if s.is_matrix:
            return Icon(text=f"G({variable})\n" + "×".join(map(str, s.numerator.shape[:-1])))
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

    @kernel
    def matrix_output(s, t: float) -> None:
        multiply(s.y, s.C, s.x[0])

    @kernel
    def matrix_direct(s, t: float) -> None:
        multiply(s.y, s.C, s.x[0])
        add_product(s.y, s.D, s.u)


class TransferFunction(Rational):
    """y = numerator(s) / denominator(s) u

    It starts at rest, and acts on each element of u alone. For a transfer matrix, give the numerator a row for each
    output, with a list of coefficients for each input: `[[[1], [2, 1]], [[0], [3]]]`. The denominator is one for all,
    or has the same layout. Poles that the entries share get one state. From Python, `system=` takes a system of
    python-control or scipy.signal.
    """

    family = "Continuous"
    dx = Derivative(Rational.x)

    def setup(s) -> None:
        if s.is_matrix:
            s.use(derivative=TransferFunction.matrix_derivative)
        super().setup()

    @kernel
    def matrix_derivative(s, t: float) -> None:
        multiply(s.dx[0], s.A, s.x[0])
        add_product(s.dx[0], s.B, s.u)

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
