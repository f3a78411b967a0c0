"""MATLAB's numeric functions. Each takes values, and gives one or a tuple of several."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ....blocks.kit.language import functions as language
from .matlab_tree import MatlabError
from .matlab_values import Matrix, fits, flat, joined, matrix, paired, polynomial, scalar, small, square, whole

Builtin = Callable[..., Any]
# Marks the struct that stands for a Simulink.Parameter.
PARAMETER = " parameter"


def dimensions(*sizes: Any) -> tuple[int, int]:
    """The arguments of `zeros` and its like."""
    counts = [max(whole(size), 0) for part in sizes if not isinstance(part, str) for size in flat(part)[:4]] or [1]
    if len(counts) > 2 and set(counts[2:]) != {1}:
        raise MatlabError("arrays of over two dimensions are not supported")
    rows, columns = (counts * 2)[:2]
    fits(rows, columns)
    return rows, columns


def _each(function: Callable[[Matrix], Any]) -> Builtin:
    return lambda value: function(matrix(value))


def _axis(array: Matrix, dimension: Any) -> int:
    return int(array.shape[0] == 1) if dimension is None else whole(dimension) - 1


def _reduction(function: Callable[..., Any]) -> Builtin:
    def reduce(value: Any, dimension: Any = None) -> Any:
        array = matrix(value)
        if isinstance(dimension, str) and dimension != "all":
            raise MatlabError(f"the option {dimension} is not supported")
        everything = isinstance(dimension, str) or array.shape == (0, 0)
        return (
            function(array.ravel(order="F"))
            if everything
            else function(array, axis=_axis(array, dimension), keepdims=True)
        )

    return reduce


def _extreme(of_two: Any, of_all: Any, place: Any) -> Builtin:
    def extreme(value: Any, other: Any = None, dimension: Any = None) -> Any:
        if any(matrix(part).dtype.kind == "c" for part in (value, other) if part is not None):
            raise MatlabError("min and max of complex numbers are not supported")
        if other is not None and dimension is None:
            return paired(of_two)(value, other)
        return _reduction(of_all)(value, dimension), _reduction(place)(value, dimension) + 1

    return extreme


def _size(value: Any, dimension: Any = None) -> Any:
    shape = (
        (1, len(value)) if isinstance(value, str | list) else (1, 1) if isinstance(value, dict) else matrix(value).shape
    )
    return np.array(shape) if dimension is None else (*shape, 1)[min(whole(dimension), 3) - 1]


def _diag(value: Any, offset: Any = 0) -> Matrix:
    array, shift = matrix(value), whole(offset)
    if 1 not in array.shape:
        return np.diag(array, shift).reshape(-1, 1)
    fits(array.size + abs(shift), array.size + abs(shift))
    return np.diag(array.ravel(), shift)


def _blkdiag(*parts: Any) -> Any:
    from scipy.linalg import block_diag

    arrays = [matrix(part) for part in parts]
    fits(*(sum(array.shape[axis] for array in arrays) for axis in (0, 1)))
    return block_diag(*arrays)


def _kron(left: Any, right: Any) -> Matrix:
    fits(*matrix(left).shape, *matrix(right).shape)
    return np.kron(matrix(left), matrix(right))


def _reshape(value: Any, *sizes: Any) -> Matrix:
    counts = [count for part in sizes for count in ([whole(size) for size in flat(part)[:3]] or [-1])]
    return matrix(value).reshape(counts, order="F")


def _linspace(start: Any, stop: Any, count: Any = 100) -> Matrix:
    fits(whole(count))
    return np.linspace(scalar(start), scalar(stop), whole(count)) if whole(count) != 1 else matrix(stop)


def _norm(value: Any, order: Any = 2) -> Any:
    array = small(value)
    kind: Any = {"fro": "fro", "inf": np.inf}[order.lower()] if isinstance(order, str) else scalar(order)
    return np.linalg.norm(array.ravel() if 1 in array.shape and kind != "fro" else array, kind)


def _eig(value: Any) -> Matrix:
    array = square(value)
    symmetric = np.array_equal(array, array.conj().T)
    return (np.linalg.eigvalsh(array) if symmetric else np.linalg.eigvals(array)).reshape(-1, 1)


def _conv(left: Any, right: Any) -> Matrix:
    product = np.convolve(polynomial(left), polynomial(right))
    return product.reshape(-1, 1) if matrix(left).shape[0] > 1 else product


def _interp1(points: Any, values: Any, wanted: Any, method: Any = "linear", outside: Any = np.nan) -> Any:
    x, y, at = flat(points), flat(values), matrix(wanted)
    if not (np.diff(x) > 0).all() or not _same(method, "linear"):
        raise MatlabError("interp1 is supported for rising points and straight lines only")
    if not _same(outside, "extrap"):
        return np.interp(at, x, y, left=scalar(outside), right=scalar(outside))
    first, last = (np.diff(y) / np.diff(x))[[0, -1]]
    return np.interp(at, x, y) + np.minimum(at - x[0], 0) * first + np.maximum(at - x[-1], 0) * last


def _scipy(module: str, name: str, check: Callable[[Any], Matrix] = square) -> Builtin:
    def call(value: Any) -> Any:
        import importlib

        return getattr(importlib.import_module(f"scipy.{module}"), name)(check(value))

    return call


def _round(value: Any, digits: Any = 0) -> Any:
    scaled = matrix(value) * 10.0 ** whole(digits)
    return np.trunc(scaled + np.copysign(0.49999999999999994, scaled)) / 10.0 ** whole(digits)


def _mod(a: Matrix, b: Matrix) -> Matrix:
    return np.where(b == 0, a, np.mod(a, b))


def _integer(kind: Any) -> Builtin:
    return lambda value: np.clip(_round(value), np.iinfo(kind).min, np.iinfo(kind).max)


def _struct(*pairs: Any) -> dict[str, Any]:
    return {str(name): value for name, value in zip(pairs[::2], pairs[1::2], strict=True)}


def _same(left: Any, right: Any) -> bool:
    if isinstance(left, str) or isinstance(right, str):
        return isinstance(left, str) and isinstance(right, str) and left == right
    return bool(np.array_equal(matrix(left), matrix(right)))


def _error(message: Any = "", *_: Any) -> None:
    raise MatlabError(message if isinstance(message, str) else "it calls error")


def _timeseries(data: Any, time: Any, *named: Any) -> dict[str, Any]:
    if any(str(option).lower() != "name" for option in named[::2]):
        raise MatlabError("the options of timeseries are not supported")
    return {"Time": matrix(time), "Data": matrix(data)}


def _shared(function: language.Function) -> Builtin:
    return (_reduction if function.kind == "reduce" else _each if function.most == 1 else paired)(function.apply)


_FROM_NUMPY = "real imag conj angle fliplr flipud transpose triu tril"

# Those of our language come first, so that an entry below replaces one whose meaning differs in MATLAB.
FUNCTIONS: dict[str, Builtin] = {
    # erf, erfc and clip are translated, but not worked out in scripts.
    **{f.matlab: _shared(f) for f in language.FUNCTIONS.values() if f.matlab not in ("", "erf", "erfc", "clip")},
    **{name: _each(getattr(np, name)) for name in _FROM_NUMPY.split()},
    **{name: _each(getattr(np.emath, name)) for name in ("sqrt", "log", "log10", "log2")},
    **{name: _each(getattr(np.emath, "arc" + name[1:])) for name in ("asin", "acos", "atanh")},
    "sind": _each(lambda x: np.sin(np.deg2rad(x))),
    "cosd": _each(lambda x: np.cos(np.deg2rad(x))),
    "tand": _each(lambda x: np.tan(np.deg2rad(x))),
    "asind": _each(lambda x: np.rad2deg(np.arcsin(x))),
    "acosd": _each(lambda x: np.rad2deg(np.arccos(x))),
    "atand": _each(lambda x: np.rad2deg(np.arctan(x))),
    **{name: _integer(name) for name in ("int8", "int16", "int32", "uint8", "uint16", "uint32")},
    **dict.fromkeys(("inf", "Inf"), lambda *sizes: np.full(dimensions(*sizes), np.inf)),
    **dict.fromkeys(("nan", "NaN"), lambda *sizes: np.full(dimensions(*sizes), np.nan)),
    **dict.fromkeys(("i", "j"), lambda: 1j),
    **dict.fromkeys(("logical", "boolean"), _each(lambda x: x != 0)),
    "pi": lambda: np.pi,
    "eps": lambda value=1.0: np.spacing(np.abs(matrix(value))),
    "realmax": lambda: np.finfo(float).max,
    "realmin": lambda: np.finfo(float).tiny,
    "true": lambda *sizes: np.ones(dimensions(*sizes), bool),
    "false": lambda *sizes: np.zeros(dimensions(*sizes), bool),
    **dict.fromkeys(("double", "squeeze", "full"), matrix),
    "single": _each(lambda x: x.astype(np.float32)),
    "complex": paired(lambda a, b: a + 1j * b),
    "sec": _each(lambda x: 1 / np.cos(x)),
    "csc": _each(lambda x: 1 / np.sin(x)),
    "cot": _each(lambda x: 1 / np.tan(x)),
    "round": _round,
    "mod": paired(_mod),
    "atan2d": paired(lambda a, b: np.rad2deg(np.arctan2(a, b))),
    "power": paired(np.power),
    "xor": paired(np.logical_xor),
    "nthroot": paired(lambda x, n: np.where((x < 0) & (n % 2 != 1), np.nan, np.sign(x) * np.abs(x) ** (1 / n))),
    "db2mag": _each(lambda x: 10 ** (x / 20)),
    "mag2db": _each(lambda x: 20 * np.log10(x)),
    "factorial": lambda value: _scipy("special", "gamma", matrix)(matrix(value) + 1),
    "median": _reduction(np.median),
    "min": _extreme(np.fmin, np.fmin.reduce, np.nanargmin),
    "max": _extreme(np.fmax, np.fmax.reduce, np.nanargmax),
    "cumsum": lambda x, dimension=None: np.cumsum(matrix(x), _axis(matrix(x), dimension)),
    "diff": _each(lambda x: np.diff(x, axis=_axis(x, None))),
    "sort": _each(lambda x: np.sort(x.astype(float, casting="safe"), _axis(x, None))),
    "flip": _each(lambda x: np.flip(x, _axis(x, None))),
    "zeros": lambda *sizes: np.zeros(dimensions(*sizes)),
    "ones": lambda *sizes: np.ones(dimensions(*sizes)),
    "eye": lambda *sizes: np.eye(*dimensions(*sizes)),
    "repmat": lambda value, *sizes: _kron(np.ones(dimensions(*sizes)), value),
    "linspace": _linspace,
    "logspace": lambda start, stop, count=50: 10.0 ** _linspace(start, stop, count),
    "size": _size,
    "numel": lambda value: _size(value).prod(),
    "length": lambda value: _size(value).max() if _size(value).all() else 0,
    "isempty": lambda value: not _size(value).all(),
    "isscalar": lambda value: _size(value).prod() == 1,
    "reshape": _reshape,
    "horzcat": lambda *parts: joined(parts, 1),
    "vertcat": lambda *parts: joined(parts, 0),
    "diag": _diag,
    "blkdiag": _blkdiag,
    "kron": _kron,
    "dot": lambda a, b: np.vdot(polynomial(a), polynomial(b)),
    "cross": lambda a, b: np.cross(flat(a), flat(b)).reshape(matrix(a).shape),
    "norm": _norm,
    "inv": lambda value: np.linalg.inv(square(value)),
    "pinv": lambda value: np.linalg.pinv(small(value)),
    "det": lambda value: np.linalg.det(square(value)),
    "trace": lambda value: np.trace(square(value)),
    "rank": lambda value: np.linalg.matrix_rank(small(value)),
    "chol": lambda value: np.linalg.cholesky(square(value)).conj().T,
    "expm": _scipy("linalg", "expm"),
    "sqrtm": _scipy("linalg", "sqrtm"),
    "eig": _eig,
    "poly": lambda value: np.poly(polynomial(value) if 1 in matrix(value).shape else square(value)),
    "roots": lambda value: np.roots(polynomial(value)).reshape(-1, 1),
    "conv": _conv,
    "polyval": lambda coefficients, x: np.polyval(polynomial(coefficients), matrix(x)),
    "interp1": _interp1,
    "struct": _struct,
    "isfield": lambda value, name: isinstance(value, dict) and name in value,
    "deal": lambda *values: values * 32 if len(values) == 1 else values,
    "cell2mat": lambda cells: joined(cells, 1),
    "strcmp": lambda left, right: isinstance(left, str) and _same(left, right),
    "strcmpi": lambda left, right: isinstance(left, str) and isinstance(right, str) and left.lower() == right.lower(),
    "isequal": _same,
    "error": _error,
    "timeseries": _timeseries,
    "simsizes": lambda sizes=None: {} if sizes is None else sizes,
    "Simulink.Parameter": lambda value=0.0: {PARAMETER: True, "Value": matrix(value)},
}
