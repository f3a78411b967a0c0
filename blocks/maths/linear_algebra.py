"""Products, norms and other operations on whole vectors and matrices."""

import numpy as np

from ..kit.checks import check_room, shape_text
from ..kit.contract import Array, Block, Data, Fault, Icon, Input, Number, Output, WidthError, kernel
from ..kit.numerics.dense import copy_matrix, dot, lu_factor, lu_solve, multiply_matrices, set_identity
from ..kit.numerics.scalar import isfinite, power, sqrt


def columns(signal: Array) -> Array:
    """A signal as a matrix, where a vector is a column."""
    return signal.reshape(len(signal), -1)


def signal_of(rows: int, count: int) -> Array:
    """Zeros for an output with `count` columns; a single column is a vector."""
    check_room(rows * count, "use smaller signals")
    return np.zeros(rows if count == 1 else (rows, count))


class _Algebra(Block):
    family = "Maths"


class DotProduct(_Algebra):
    """y = Σ a[i] b[i]"""

    a = Input()
    b = Input()
    y = Output()
    # Its shape makes the two inputs broadcast together.
    pair = Data(like=(a, b))

    def icon(s) -> Icon:
        return Icon(text="a · b", marks=["", ""])

    @kernel
    def output(s, t: float) -> None:
        s.y[0] = dot(s.a, s.b)


class Norm(_Algebra):
    """y = (Σ |u[i]|^order)^(1/order)"""

    order = Number(2.0, "2 is the length, 1 the sum of magnitudes, inf the largest", at_least=1, infinite=True)
    u = Input()
    y = Output()

    def icon(s) -> Icon:
        return Icon(text="‖u‖" + {1.0: "₁", 2.0: "", np.inf: "∞"}.get(s.order, "ₚ"))

    @kernel
    def output(s, t: float) -> None:
        largest, total = 0.0, 0.0
        for i in range(s.u.size):
            largest = max(abs(s.u[i]), largest)
            total += abs(s.u[i])
        if s.order == 1.0:
            s.y[0] = total
        elif largest == 0.0 or not isfinite(s.order):
            s.y[0] = largest
        elif s.order == 2.0 and largest > 1e-140 and largest < 1e140:
            s.y[0] = sqrt(dot(s.u, s.u))
        else:
            # Dividing by the largest element keeps the powers from overflowing.
            total = 0.0
            for i in range(s.u.size):
                total += power(abs(s.u[i]) / largest, s.order)
            s.y[0] = largest * power(total, 1.0 / s.order)


class MatrixProduct(_Algebra):
    """y = a b, where a vector is a column.

    Transpose makes a row of a vector. A signal of width 1 scales the other.
    """

    a = Input(matrix=True)
    b = Input(matrix=True)
    y = Output(matrix=True)

    def size(s) -> None:
        if s.a.size == 1 or s.b.size == 1:
            s.y = np.zeros(s.b.shape if s.a.size == 1 else s.a.shape)
        else:
            s.y = signal_of(len(s.a), columns(s.b).shape[1])

    def setup(s) -> None:
        if s.a.size == 1 or s.b.size == 1:
            s.use(output=MatrixProduct.scaled)
        elif columns(s.a).shape[1] != len(s.b):
            shapes = f"{shape_text(columns(s.a))} times {shape_text(columns(s.b))}"
            raise WidthError(f"{shapes} does not fit; a needs a column for each row of b, so transpose one.", "a", "b")

    def icon(s) -> Icon:
        return Icon(text="A B", marks=["", ""])

    @kernel
    def output(s, t: float) -> None:
        multiply_matrices(s.y, s.a, s.b)

    @kernel
    def scaled(s, t: float) -> None:
        for i in range(s.y.shape[0]):
            for j in range(s.y.shape[1]):
                s.y[i, j] = s.a[0, 0] * s.b[i, j] if s.a.size == 1 else s.a[i, j] * s.b[0, 0]


class Transpose(_Algebra):
    """y = uᵀ, where a vector is a column."""

    u = Input(matrix=True)
    y = Output(matrix=True)

    def size(s) -> None:
        s.y = signal_of(*columns(s.u).T.shape)

    def icon(s) -> Icon:
        return Icon(text="uᵀ")

    @kernel
    def output(s, t: float) -> None:
        copy_matrix(s.y, s.u.T)


class MatrixInverse(_Algebra):
    """y = u⁻¹, for a square matrix. A singular one fails the run."""

    u = Input(matrix=True)
    y = Output(matrix=True)
    factors = Data(matrix=True)
    pivots = Data()

    def size(s) -> None:
        s.y = np.zeros(s.u.shape)

    def setup(s) -> None:
        if s.u.size != len(s.u) ** 2:
            raise WidthError(f"the input is {shape_text(s.u)}; give a square matrix, with Reshape if need be.", "u")
        s.factors, s.pivots = np.zeros((len(s.u), len(s.u))), np.zeros(len(s.u))

    def icon(s) -> Icon:
        return Icon(text="u⁻¹")

    @kernel
    def output(s, t: float) -> None:
        copy_matrix(s.factors, s.u)
        if not lu_factor(s.factors, s.pivots):
            raise Fault("the matrix is singular; keep it invertible, for example by adding a small diagonal.")
        set_identity(s.y, 1.0)
        for j in range(s.y.shape[1]):
            lu_solve(s.factors, s.pivots, s.y[:, j])
