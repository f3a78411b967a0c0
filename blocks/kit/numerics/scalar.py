"""Functions of one or two floats, from the C library, so that Python and native kernels get the same bits.

Unlike those of `math`, they give nan or infinity in the place of an exception.
"""

import ctypes
import sys
from collections.abc import Callable

import numpy as np

from ..language.functions import FUNCTIONS

try:
    _LIBRARY = ctypes.CDLL({"win32": "ucrtbase", "darwin": "libSystem.dylib"}.get(sys.platform, "libm.so.6"))
except OSError:
    _LIBRARY = ctypes.CDLL(None)

# Name in the C library -> (number of arguments, address).
C_FUNCTIONS: dict[str, tuple[int, int]] = {}


def _from_c(name: str, arguments: int = 1) -> Callable[..., float]:
    native = ctypes.CFUNCTYPE(*[ctypes.c_double] * (arguments + 1))((name, _LIBRARY))
    C_FUNCTIONS[name] = (arguments, ctypes.cast(native, ctypes.c_void_p).value or 0)

    def function(*values: float) -> float:
        # NumPy's scalars divide by zero and overflow as native code does.
        return np.float64(native(*values))

    function.__name__ = function.__qualname__ = name
    function.__dict__["c_name"] = name
    return function


sin, cos, tan = _from_c("sin"), _from_c("cos"), _from_c("tan")
asin, acos, atan = _from_c("asin"), _from_c("acos"), _from_c("atan")
sinh, cosh, tanh = _from_c("sinh"), _from_c("cosh"), _from_c("tanh")
asinh, acosh, atanh = _from_c("asinh"), _from_c("acosh"), _from_c("atanh")
exp, expm1, erf, erfc = _from_c("exp"), _from_c("expm1"), _from_c("erf"), _from_c("erfc")
log, log2, log10, log1p = _from_c("log"), _from_c("log2"), _from_c("log10"), _from_c("log1p")
sqrt, cbrt = _from_c("sqrt"), _from_c("cbrt")
# These give floats. `rint` rounds halves to even, and `round_away` away from zero.
floor, ceil, trunc = _from_c("floor"), _from_c("ceil"), _from_c("trunc")
rint, round_away = _from_c("rint"), _from_c("round")
atan2, hypot, power = _from_c("atan2", 2), _from_c("hypot", 2), _from_c("pow", 2)
fmod, copysign = _from_c("fmod", 2), _from_c("copysign", 2)
# The element-wise functions of the language that have no code of their own.
OF_LANGUAGE = {name: _from_c(name, f.least) for name, f in FUNCTIONS.items() if f.kind == "each" and not f.code}

LARGEST = sys.float_info.max
EPSILON = sys.float_info.epsilon


def isfinite(x: float) -> bool:
    return abs(x) <= LARGEST


def sign(x: float) -> float:
    return 1.0 if x > 0.0 else -1.0 if x < 0.0 else x


def clip(x: float, lower: float, upper: float) -> float:
    """`x` within the limits; nan stays nan."""
    return min(max(x, lower), upper)


def modulo(x: float, y: float) -> float:
    """The remainder with the sign of `y`, as NumPy's `%`."""
    remainder = fmod(x, y)
    if remainder == 0.0:
        return copysign(0.0, y)
    return remainder + y if (remainder < 0.0) != (y < 0.0) else remainder


def floor_divide(x: float, y: float) -> float:
    """As NumPy's `//`, which agrees with `modulo`."""
    return x / y if y == 0.0 else rint((x - modulo(x, y)) / y)
