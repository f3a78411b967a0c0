"""Every function and operator of the language, defined once for parameters, block code and imported MATLAB."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from . import design, matrix_functions
from .arrays import Array, Shape, broadcast, check_size, product_shape, whole
from .expression_errors import MAX_ELEMENTS, ExpressionError, described

ANY = 10_000
CONSTANTS: dict[str, float | bool] = {
    **dict.fromkeys(("pi", "π"), math.pi),
    **dict.fromkeys(("inf", "Inf"), math.inf),
    **dict.fromkeys(("nan", "NaN"), math.nan),
    **dict.fromkeys(("true", "True"), True),
    **dict.fromkeys(("false", "False"), False),
    "eps": float(np.finfo(float).eps),
}


@dataclass(frozen=True)
class Function:
    """`kind` says what the result has to do with the arguments.

    each     each element comes from the same element of the broadcast arguments.
    reduce   one number from many; it takes `axis=`.
    arrange  its elements are those of its first `data` arguments, or zeros.
    shape    only the shape of its first argument counts.
    """

    apply: Callable[..., Any]
    least: int = 1
    most: int = 1
    kind: Literal["each", "reduce", "arrange", "shape", "other"] = "other"
    data: int = 1
    # The work that it takes, in elements, beyond that of reading its arguments and writing its result.
    cost: Callable[..., float] | None = None
    # In a kernel: one element from those of the arguments, {0}, {1}, ...; without it, the C function of its name.
    # A reduction begins with `start`, and `code` is the next result from the one so far, {0}, and an element, {1}.
    code: str = ""
    start: str = ""
    # What MATLAB calls this element-wise function or reduction, if it has it.
    matlab: str = ""


def _dimensions(sizes: Sequence[Array]) -> Shape:
    if sum(size.size for size in sizes) not in (1, 2):
        raise ExpressionError("a shape is a length, or rows and columns; give one or two numbers.")
    return tuple(whole(np.asarray(size), "a size") for part in sizes for size in part.flat)


def _new_shape(*sizes: Array) -> Shape:
    shape = _dimensions(sizes)
    if min(shape) < 0:
        raise ExpressionError(f"a size is {min(shape)}; give 0 or more.")
    check_size(math.prod(max(size, 1) for size in shape))
    return shape


def _eye(*sizes: Array) -> Array:
    shape = _dimensions(sizes)
    rows, columns = _new_shape(np.array([shape[0], shape[-1]]))
    return np.eye(rows, columns)


def _linspace(first: Array, last: Array, count: Array | None = None) -> Array:
    return np.linspace(first.item(), last.item(), 50 if count is None else _new_shape(count.reshape(()))[0])


def _arange(*bounds: Array) -> Array:
    numbers = [float(bound.item()) for bound in bounds]
    start, stop, step = [0.0, *numbers, 1.0] if len(numbers) == 1 else [*numbers, 1.0][:3]
    check_size((stop - start) / step if step else math.inf)
    return np.arange(start, stop, step)


def _span(*bounds: Array) -> Array:
    """MATLAB's colon, which includes an end that it misses only by rounding."""
    first, last = bounds[0].item(), bounds[-1].item()
    step = bounds[1].item() if len(bounds) == 3 else 1.0
    steps = max((last - first) / step * (1 + 1e-14) if step else math.inf, -1.0)
    check_size(steps)
    return np.asarray(np.clip(first + step * np.arange(math.floor(steps) + 1), min(first, last), max(first, last)))


def _reshape(array: Array, *sizes: Array) -> Array:
    shape = _dimensions(sizes)
    if min(shape) < -1 or (-1 not in shape and math.prod(shape) != array.size):
        raise ExpressionError(f"{described(array.shape)} cannot become {described(shape)}; keep the element count.")
    return array.reshape(shape)


def _diag(array: Array, offset: Array | None = None) -> Array:
    shift = 0 if offset is None else whole(offset, "the number of a diagonal")
    if array.ndim == 2 and min(array.shape) != 1:
        return np.diag(array, shift)
    check_size((array.size + abs(shift)) ** 2)
    return np.diag(array.reshape(-1), shift)


def _block_diag(*arrays: Array) -> Array:
    parts = [np.atleast_2d(array) for array in arrays if array.size]
    result = np.zeros(_new_shape(sum((np.array(part.shape) for part in parts), np.zeros(2))))
    row = column = 0
    for part in parts:
        result[row : row + part.shape[0], column : column + part.shape[1]] = part
        row, column = row + part.shape[0], column + part.shape[1]
    return result


def _joining(join: Callable[..., Array]) -> Function:
    def apply(*arrays: Array, **axis: int) -> Array:
        check_size(sum(array.size for array in arrays))
        return join([np.atleast_1d(array) for array in arrays], **axis)

    return Function(apply, 1, ANY, "arrange", ANY)


def _tile(array: Array, *counts: Array) -> Array:
    repeats = _new_shape(*counts)
    check_size(max(array.size, 1) * math.prod(max(count, 1) for count in repeats))
    return np.tile(array, repeats)


def _pairwise(combine: Callable[[Array, Array], Array]) -> Function:
    def apply(left: Array, right: Array) -> Array:
        check_size(left.size * right.size)
        return combine(left, right)

    return Function(apply, 2, 2)


def _power(base: Array, exponent: Array) -> Array:
    result = np.power(base, exponent)
    if result.ndim == 0 and np.isinf(result) and base != 0 and np.isfinite(base) and np.isfinite(exponent):
        raise ExpressionError(f"{base.item():g}^{exponent.item():g} is too large; numbers end near 1.8e308.")
    return np.asarray(result)


def _matmul(left: Array, right: Array) -> Array:
    shape = product_shape(left.shape, right.shape)
    if shape is None:
        return np.asarray(left.item() * right if left.size == 1 else left * right.item())
    check_size(math.prod(shape), max(MAX_ELEMENTS, left.size, right.size))
    return np.asarray(np.atleast_1d(left) @ np.atleast_1d(right))


def _cross(left: Array, right: Array) -> Array:
    if left.size != 3 or right.size != 3:
        raise ExpressionError(f"cross has {described(left.shape)} and {described(right.shape)}; give two of 3.")
    return np.cross(left.reshape(3), right.reshape(3))


def _norm(array: Array, order: Array | None = None, axis: int | None = None) -> Any:
    array = array.reshape(-1) if axis is None and array.size in (1, *array.shape) else array
    return np.linalg.norm(array, None if order is None else order.item(), axis)


def _polyval(coefficients: Array, x: Array) -> Array:
    return np.asarray(np.polyval(coefficients.reshape(-1), x))


def _size(array: Array, axis: Array | None = None) -> int:
    return array.size if axis is None else int(np.atleast_1d(array).shape[whole(axis, "an axis")])


def _each(apply: Callable[..., Any], code: str = "", count: int = 0, **more: Any) -> Function:
    count = count or getattr(apply, "nin", 1)
    return Function(apply, count, count, "each", code=code, **more)


def _test(apply: Callable[..., Any], condition: str, matlab: str = "") -> Function:
    return _each(apply, f"1.0 if {condition} else 0.0", matlab=matlab)


def _cubic(weight: float) -> Callable[..., float]:
    return lambda *arrays: weight * max(array.size * min(array.shape) if array.ndim == 2 else 0 for array in arrays)


_FROM_C = "sin cos tan sinh cosh tanh exp expm1 log log2 log10 log1p sqrt floor ceil hypot"
_INVERSES = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")
_ORDERS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}

FUNCTIONS: dict[str, Function] = {
    **{name: _each(getattr(np, name), matlab=name) for name in _FROM_C.split()},
    **{f"a{name}": _each(getattr(np, f"arc{name}"), matlab=f"a{name}") for name in _INVERSES},
    "erf": _each(np.vectorize(math.erf, otypes=[float]), cost=lambda x: 10 * x.size, matlab="erf"),
    "erfc": _each(np.vectorize(math.erfc, otypes=[float]), cost=lambda x: 10 * x.size, matlab="erfc"),
    **{name: _each(getattr(np, name)) for name in ("cbrt", "copysign")},
    **{name: _each(getattr(np, name), name + "({0})", matlab=name) for name in ("abs", "sign")},
    **{name: _each(getattr(np, name), name + "({0}, {1})") for name in ("minimum", "maximum")},
    "trunc": _each(np.trunc, matlab="fix"),
    "fmod": _each(np.fmod, matlab="rem"),
    "mod": _each(np.mod, "modulo({0}, {1})", matlab="mod"),
    "round": _each(np.rint, "rint({0})"),
    "negative": _each(np.negative, "-{0}"),
    "square": _each(np.square, "{0} * {0}"),
    "deg2rad": _each(np.deg2rad, f"{{0}} * {math.pi / 180!r}", matlab="deg2rad"),
    "rad2deg": _each(np.rad2deg, f"{{0}} * {180 / math.pi!r}", matlab="rad2deg"),
    "clip": _each(lambda x, a, b: np.minimum(np.maximum(x, a), b), "minimum(maximum({0}, {1}), {2})", 3, matlab="clip"),
    "where": _each(np.where, "{1} if {0} != 0.0 else {2}", 3),
    "isfinite": _test(np.isfinite, "isfinite({0})", matlab="isfinite"),
    "isnan": _test(np.isnan, "{0} != {0}", matlab="isnan"),
    "isinf": _test(np.isinf, "abs({0}) == INF", matlab="isinf"),
    "sum": Function(np.sum, kind="reduce", start="-0.0", code="{0} + {1}", matlab="sum"),
    "prod": Function(np.prod, kind="reduce", start="1.0", code="{0} * {1}", matlab="prod"),
    "min": Function(np.min, kind="reduce", start="INF", code="minimum({0}, {1})", matlab="min"),
    "max": Function(np.max, kind="reduce", start="-INF", code="maximum({0}, {1})", matlab="max"),
    "any": Function(np.any, kind="reduce", start="0.0", code="1.0 if {1} != 0.0 else {0}", matlab="any"),
    "all": Function(np.all, kind="reduce", start="1.0", code="{0} if {1} != 0.0 else 0.0", matlab="all"),
    "mean": Function(np.mean, kind="reduce", matlab="mean"),
    **{name: Function(getattr(np, name), kind="reduce") for name in ("argmin", "argmax", "std", "var", "median")},
    **{s: _each(f, f"{{0}} {s} {{1}}") for s, f in {"+": np.add, "-": np.subtract, "*": np.multiply}.items()},
    **{s: _test(f, f"{{0}} {s} {{1}}") for s, f in {**_ORDERS, "==": np.equal, "!=": np.not_equal}.items()},
    "/": _each(np.divide, "divide({0}, {1})"),
    "//": _each(np.floor_divide, "floor_divide({0}, {1}) if {1} != 0.0 else divide({0}, {1})"),
    "%": _each(np.mod, "modulo({0}, {1})"),
    "&": _test(np.logical_and, "{0} != 0.0 and {1} != 0.0"),
    "|": _test(np.logical_or, "{0} != 0.0 or {1} != 0.0"),
    "~": _test(np.logical_not, "{0} == 0.0"),
    "^": _each(_power, "power({0}, {1})", 2),
    "@": Function(_matmul, 2, 2, cost=lambda a, b: a.size * b.size / max(1, *b.shape[:1], 1) / 100),
    ":": Function(_span, 2, 3),
    "norm": Function(_norm, 1, 2, "reduce", cost=lambda a, *order: _cubic(0.03)(a) * len(order)),
    "len": Function(lambda a: len(np.atleast_1d(a)), kind="shape"),
    "size": Function(_size, 1, 2, "shape"),
    "shape": Function(lambda a: np.atleast_1d(a).shape, kind="shape"),
    "zeros_like": Function(lambda a: np.zeros(a.shape), kind="shape"),
    "ones_like": Function(lambda a: np.ones(a.shape), kind="shape"),
    "zeros": Function(lambda *sizes: np.zeros(_new_shape(*sizes)), 1, 2),
    "ones": Function(lambda *sizes: np.ones(_new_shape(*sizes)), 1, 2),
    "eye": Function(_eye, 1, 2),
    "linspace": Function(_linspace, 2, 3),
    "logspace": Function(lambda *arguments: 10.0 ** _linspace(*arguments), 2, 3),
    "arange": Function(_arange, 1, 3),
    "array": Function(np.asarray, kind="arrange"),
    "transpose": Function(np.transpose, kind="arrange"),
    "ravel": Function(np.ravel, kind="arrange"),
    "flip": Function(np.flip, kind="arrange"),
    "tril": Function(lambda a: np.tril(np.atleast_2d(a)), kind="arrange"),
    "triu": Function(lambda a: np.triu(np.atleast_2d(a)), kind="arrange"),
    "roll": Function(lambda a, shift: np.roll(a, whole(shift, "the shift")), 2, 2, "arrange"),
    "reshape": Function(_reshape, 2, 3, "arrange"),
    "tile": Function(_tile, 2, 3, "arrange"),
    "diag": Function(_diag, 1, 2, "arrange"),
    "block_diag": Function(_block_diag, 1, ANY, "arrange", ANY),
    **{name: _joining(getattr(np, name)) for name in ("concatenate", "hstack", "vstack", "column_stack")},
    "outer": _pairwise(np.outer),
    "kron": _pairwise(np.kron),
    "cross": Function(_cross, 2, 2),
    "cumsum": Function(np.cumsum),
    "diff": Function(lambda a: np.diff(np.atleast_1d(a))),
    "sort": Function(lambda a: np.sort(np.atleast_1d(a)), cost=lambda a: 5 * a.size),
    "interp": Function(np.interp, 3, 3, cost=lambda x, *table: 5 * x.size),
    "polyval": Function(_polyval, 2, 2, cost=lambda p, x: p.size * (x.size + 200)),
    "convolve": Function(lambda a, b: np.convolve(a.ravel(), b.ravel()), 2, 2, cost=lambda a, b: a.size * b.size / 20),
    "poly": Function(matrix_functions.poly, cost=lambda a: _cubic(0.3)(a) + max(a.shape, default=1) ** 2),
    "trace": Function(lambda a: np.trace(np.atleast_2d(a))),
    "det": Function(lambda a: np.linalg.det(matrix_functions.square(a)), cost=_cubic(0.01)),
    "inv": Function(lambda a: np.linalg.inv(matrix_functions.square(a)).reshape(a.shape), cost=_cubic(0.02)),
    "solve": Function(matrix_functions.solve, 2, 2, cost=_cubic(0.02)),
    "pinv": Function(lambda a: np.linalg.pinv(matrix_functions.finite(a)), cost=_cubic(0.1)),
    "rank": Function(lambda a: np.linalg.matrix_rank(matrix_functions.finite(a)), cost=_cubic(0.05)),
    "cholesky": Function(lambda a: np.linalg.cholesky(matrix_functions.square(a)), cost=_cubic(0.01)),
    "eigvals": Function(matrix_functions.eigenvalues, cost=_cubic(0.3)),
    "expm": Function(matrix_functions.exponential, cost=_cubic(0.3)),
    "matrix_power": Function(matrix_functions.power, 2, 2, cost=_cubic(0.3)),
    "lyap": Function(matrix_functions.lyapunov, 2, 2, cost=_cubic(0.5)),
    "lqr": Function(functools.partial(design.regulator, sampled=False), 4, 4, cost=_cubic(3)),
    "dlqr": Function(functools.partial(design.regulator, sampled=True), 4, 4, cost=_cubic(3)),
    "lqe": Function(functools.partial(design.estimator, sampled=False), 4, 5, cost=_cubic(3)),
    "dlqe": Function(functools.partial(design.estimator, sampled=True), 4, 5, cost=_cubic(3)),
    "place": Function(design.place, 3, 3, cost=_cubic(300)),
    "c2d": Function(design.discretised, 2, 3, cost=_cubic(3)),
}

# Other spellings, from NumPy, Python and MATLAB.
ALIASES = {
    **{f"arc{name}": f"a{name}" for name in _INVERSES},
    **{"pow": "^", "power": "^", "dot": "@", "matmul": "@", "fabs": "abs", "rem": "fmod", "rint": "round"},
    **{"int": "trunc", "fix": "trunc", "float": "array", "copy": "array", "asarray": "array", "flatten": "ravel"},
    **{"radians": "deg2rad", "degrees": "rad2deg", "numel": "size", "conv": "convolve", "blkdiag": "block_diag"},
    **{"range": "arange", "eig": "eigvals", "identity": "eye", "repmat": "tile"},
}


def lookup(name: str, count: int, with_axis: bool = False) -> tuple[str, Function]:
    """The function that `name` means with `count` arguments, and its name in FUNCTIONS."""
    if name in ("min", "max") and count > 1 and not with_axis:
        pair = FUNCTIONS[f"{name}imum"]
        return f"{name}imum", replace(pair, apply=lambda *arrays: functools.reduce(pair.apply, arrays), most=ANY)
    proper = ALIASES.get(name, name)
    function = FUNCTIONS[proper]
    if not function.least <= count <= function.most:
        wanted = function.least if function.least == function.most else f"{function.least} to {function.most}"
        raise ExpressionError(f"{name} has {count} argument{'s' * (count != 1)}; give it {wanted}.")
    if with_axis and function.kind != "reduce" and proper != "concatenate":
        raise ExpressionError(f'{name} takes no axis; remove "axis=".')
    return proper, function


def apply(name: str, function: Callable[..., Any], arguments: Sequence[Any], axis: int | None = None) -> Array:
    """Call a function, and turn whatever NumPy objects to into an ExpressionError."""
    try:
        result = np.asarray(function(*arguments) if axis is None else function(*arguments, axis=axis))
    except ExpressionError:
        raise
    except np.linalg.LinAlgError as error:
        raise ExpressionError(f"{name} fails ({str(error).rstrip('.').lower()}); check the matrix.") from None
    except (ValueError, TypeError, IndexError, ArithmeticError):
        given = " and ".join(described(np.shape(argument)) for argument in arguments[:4]) or "nothing"
        raise ExpressionError(f"{name} cannot work on {given}; check its arguments.") from None
    if result.ndim > 2 or result.dtype.kind not in "biuf":
        raise ExpressionError(f"{name} gives no real number, vector or matrix here; check its arguments.")
    return result if result.dtype == bool else result.astype(np.float64, copy=False)


def check_broadcast(arguments: Sequence[Array]) -> None:
    largest = max(MAX_ELEMENTS, *(argument.size for argument in arguments))
    check_size(math.prod(broadcast([argument.shape for argument in arguments])), largest)
