"""Arithmetic."""

import numpy as np

from ..kit.checks import check_room, shape_text
from ..kit.contract import (
    Array,
    Block,
    BlockError,
    Choice,
    Data,
    Icon,
    Input,
    Inputs,
    Integer,
    Matrix,
    Output,
    Parameter,
    Symbols,
    WidthError,
    kernel,
)
from ..kit.icon_pieces import brief
from ..kit.numerics.dense import multiply, multiply_matrices
from ..kit.numerics.scalar import sign


class _Maths(Block):
    family = "Maths"


class Sum(_Maths):
    """y = ±u1 ± u2 ± ..., element by element.

    With one sign, it adds up the elements of its one input.
    """

    signs = Symbols("++", "A + or - for each input", allowed="+-")
    u = Inputs(signs)
    y = Output(like=u, when=lambda s: len(s.signs) > 1)
    total = Output("The sum of the elements", when=lambda s: len(s.signs) == 1)
    weights = Data(constant=True)

    def setup(s) -> None:
        s.weights = np.array([1.0 if mark == "+" else -1.0 for mark in s.signs])
        if len(s.signs) == 1:
            s.use(output=Sum.of_elements)

    def icon(s) -> Icon:
        if len(s.signs) == 1:
            return Icon(text="Σ" if s.signs == "+" else "−Σ")
        return Icon("circle" if len(s.signs) <= 3 else "box", marks=s.signs.replace("-", "−"))

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            value = -0.0
            for port in range(len(s.u)):
                value += s.weights[port] * s.u[port][i]
            s.y[i] = value

    @kernel
    def of_elements(s, t: float) -> None:
        value = -0.0
        for i in range(s.u[0].size):
            value += s.u[0][i]
        s.total[0] = s.weights[0] * value


class Product(_Maths):
    """y = u1 ×÷ u2 ×÷ ..., element by element.

    With one *, it multiplies the elements of its one input together; one / gives the reciprocal of that.
    """

    operations = Symbols("**", "A * or / for each input", allowed="*/")
    u = Inputs(operations)
    y = Output(like=u, when=lambda s: len(s.operations) > 1)
    total = Output("The product of the elements", when=lambda s: len(s.operations) == 1)
    divides = Data(constant=True)

    def setup(s) -> None:
        s.divides = np.array([float(mark == "/") for mark in s.operations])
        if len(s.operations) == 1:
            s.use(output=Product.of_elements)

    def icon(s) -> Icon:
        if len(s.operations) == 1:
            return Icon(text="Π" if s.operations == "*" else "1/Π")
        if "/" in s.operations:
            return Icon(marks=s.operations.replace("*", "×").replace("/", "÷"))
        return Icon(text="×")

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            value = 1.0
            for port in range(len(s.u)):
                if s.divides[port] > 0.0:
                    value /= s.u[port][i]
                else:
                    value *= s.u[port][i]
            s.y[i] = value

    @kernel
    def of_elements(s, t: float) -> None:
        value = 1.0
        for i in range(s.u[0].size):
            value *= s.u[0][i]
        s.total[0] = 1.0 / value if s.divides[0] > 0.0 else value


class Gain(_Maths):
    """y = gain u

    A number or a flat list acts element by element, and a matrix multiplies: `[1, 2]` scales two elements,
    and `[[1, 2]]` adds them up with weights.
    """

    gain = Matrix(1.0, "A number, a vector or a matrix")
    multiplication = Choice(
        "auto", "By the gain's shape, or forced; for matrix, a flat list is a row", ["auto", "elementwise", "matrix"]
    )
    u = Input()
    y = Output()
    factors = Data()

    def _matrix(s) -> Array | None:
        """The gain as a matrix, or None if it acts element by element on an input that is at least as wide."""
        if s.gain.size == 1:
            return None
        if s.multiplication == "elementwise" or (s.multiplication == "auto" and s.gain.ndim == 1):
            return s.gain.reshape(-1, 1) if s.u.size == 1 else None
        return s.gain.reshape(-1, 1) if s.gain.ndim == 1 and s.u.size == 1 else np.atleast_2d(s.gain)

    def size(s) -> None:
        K = s._matrix()
        if K is None:
            s.y = np.zeros(s.u.shape)
        elif s.multiplication == "elementwise" and min(s.gain.shape) > 1:
            s.y = np.zeros(s.gain.shape)
        elif s.u.ndim == 2 and len(s.u) == K.shape[1] and s.u.shape[1] > 1:
            check_room(len(K) * s.u.shape[1], "make the gain or the input smaller")
            s.y = np.zeros((len(K), s.u.shape[1]))
        else:
            s.y = np.zeros(len(K))

    def setup(s) -> None:
        K = s._matrix()
        if not s.gain.size:
            raise BlockError("gain is empty; give a number, a vector or a matrix.")
        if K is None:
            crossed = s.gain.ndim == s.u.ndim == 2 and min(s.gain.shape) > 1 and s.gain.shape != s.u.shape
            if s.gain.size not in (1, s.u.size) or crossed:
                raise WidthError(f"gain is {shape_text(s.gain)}, and acts element by element; make them fit.", "u")
            s.factors = np.resize(s.gain, s.u.size)
            return
        s.gain = K
        if s.y.size > len(K):
            s.use(output=Gain.times_matrix)
        else:
            s.expect("u", K.shape[1], f"gain is a {shape_text(K)} matrix")
            s.use(output=Gain.times_vector)

    def icon(s) -> Icon:
        return Icon("triangle", text=brief(s.written["gain"], "K"))

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.factors[i] * s.u[i]

    @kernel
    def times_vector(s, t: float) -> None:
        multiply(s.y, s.gain, s.u)

    @kernel
    def times_matrix(s, t: float) -> None:
        columns = s.y.size // s.gain.shape[0]
        multiply_matrices(s.y.reshape(s.gain.shape[0], columns), s.gain, s.u.reshape(s.gain.shape[1], columns))


class Bias(_Maths):
    """y = u + bias"""

    bias = Parameter(0.0, "What is added")
    u = Input()
    y = Output(like=u)

    def icon(s) -> Icon:
        text = brief(s.written["bias"], "b")
        return Icon(text=f"u − {text[1:]}" if text.startswith("-") else f"u + {text}")

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.u[i] + s.bias[i]


class Abs(_Maths):
    """y = |u|, element by element."""

    is_switch = True
    u = Input()
    y = Output(like=u)

    def icon(s) -> Icon:
        return Icon(text="|u|")

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = abs(s.u[i])


class Sign(_Maths):
    """y = 1 where u > 0, -1 where u < 0, and 0 where u = 0."""

    is_switch = True
    u = Input()
    y = Output(like=u)

    def icon(s) -> Icon:
        return Icon(curves=[[(0, 0), (0.5, 0), (0.5, 1), (1, 1)]], origin=(0.5, 0.5))

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = sign(s.u[i])


class MinMax(_Maths):
    """y = min(u1, u2, ...) or max(u1, u2, ...), element by element.

    With one input, it gives the least or the greatest of its elements.
    """

    is_switch = True
    function = Choice("min", "Which extreme", ["min", "max"])
    inputs = Integer(2, "Number of inputs", at_least=1)
    u = Inputs(inputs)
    y = Output(like=u, when=lambda s: s.inputs > 1)
    extreme = Output("The least or greatest element", when=lambda s: s.inputs == 1)

    def setup(s) -> None:
        if s.inputs == 1:
            s.use(output=MinMax.of_elements)

    def icon(s) -> Icon:
        return Icon(text=s.function)

    def better(s, a: float, b: float) -> float:
        return min(a, b) if s.function == "min" else max(a, b)

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            value = s.u[0][i]
            for port in range(1, len(s.u)):
                value = s.better(value, s.u[port][i])
            s.y[i] = value

    @kernel
    def of_elements(s, t: float) -> None:
        value = s.u[0][0]
        for i in range(1, s.u[0].size):
            value = s.better(value, s.u[0][i])
        s.extreme[0] = value
