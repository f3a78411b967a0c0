"""The elementary functions, as one block."""

from collections.abc import Callable

from ..kit.contract import Block, Choice, Icon, Input, Output, kernel
from ..kit.contract.kernels import Kernel
from ..kit.numerics import scalar
from ..kit.numerics.scalar import copysign, power, sqrt


def _exp10(u: float) -> float:
    return power(10.0, u)


def _square(u: float) -> float:
    return u * u


def _signed_sqrt(u: float) -> float:
    return copysign(sqrt(abs(u)), u)


def _reciprocal(u: float) -> float:
    return 1.0 / u


def _of_one(function: Callable[..., float]) -> Kernel:
    @kernel
    def output(s: "MathFunction", t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = function(s.u[i])

    return output


def _of_two(function: Callable[..., float]) -> Kernel:
    @kernel
    def output(s: "MathFunction", t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = function(s.u[i], s.v[i])

    return output


_FROM_C = "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh floor ceil trunc"
_UNARY = {name: getattr(scalar, name) for name in _FROM_C.split()} | {
    "round": scalar.round_away,
    "exp10": _exp10,
    "square": _square,
    "signed_sqrt": _signed_sqrt,
    "reciprocal": _reciprocal,
}
_BINARY: dict[str, Callable[..., float]] = {
    "pow": power,
    "atan2": scalar.atan2,
    "hypot": scalar.hypot,
    "mod": scalar.modulo,
    "rem": scalar.fmod,
}
_KERNELS = {name: _of_one(f) for name, f in _UNARY.items()} | {name: _of_two(f) for name, f in _BINARY.items()}
_LABELS = {"exp": "eᵘ", "exp10": "10ᵘ", "square": "u²", "sqrt": "√u", "signed_sqrt": "±√|u|", "reciprocal": "1/u"}


class MathFunction(Block):
    """y = function(u), or function(u, v), element by element.

    Angles are in radians. `round` takes halves away from zero. `mod` has the sign of v, and `rem` that of u.
    """

    family = "Maths"
    function = Choice("exp", "The function; pow, atan2, hypot, mod and rem take two inputs", list(_KERNELS))
    u = Input()
    v = Input("The second argument", when=lambda s: s.function in _BINARY)
    y = Output(like=(u, v))

    def setup(s) -> None:
        s.use(output=_KERNELS[s.function])
        s.is_switch = s.function in ("mod", "rem", "floor", "ceil", "round", "trunc")

    def icon(s) -> Icon:
        return Icon(text=_LABELS.get(s.function, s.function))
