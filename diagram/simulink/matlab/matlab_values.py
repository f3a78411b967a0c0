"""MATLAB's values and operators. Every number is a 2-D array; a struct is a dict, and a cell array a list."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .matlab_tree import MatlabError

Matrix = NDArray[Any]

MAX_ELEMENTS = 2_000_000
# The largest order of a matrix that is factorised, and of a polynomial.
MAX_ORDER = 300


@dataclass(frozen=True)
class Lost:
    """In the place of a value that could not be worked out. It is `undefined` if only a variable was lacking."""

    reason: str
    undefined: bool = False


def matrix(value: Any) -> Matrix:
    """`value` as an array for arithmetic."""
    if isinstance(value, str | dict | list | Lost) or not isinstance(
        value, np.ndarray | np.generic | complex | float | int
    ):
        raise MatlabError("text, a struct, a cell array or a system stands where a number is needed")
    array = np.atleast_2d(value)
    return array if array.dtype.kind == "c" else array.astype(float, copy=False)


def tidy(value: Any) -> Any:
    """A result as MATLAB holds it: in two dimensions, and real where no imaginary part is left."""
    if not isinstance(value, np.ndarray | np.generic | complex | float | int):
        return value
    array = np.atleast_2d(value)
    if array.ndim > 2:
        raise MatlabError("arrays of over two dimensions are not supported")
    if array.dtype.kind == "c" and not array.imag.any():
        return array.real
    return array if array.dtype.kind in "bc" else array.astype(float, copy=False)


def flat(value: Any) -> Matrix:
    return matrix(value).ravel(order="F")


def scalar(value: Any) -> float:
    array = matrix(value)
    if array.size != 1 or array.dtype.kind == "c":
        raise MatlabError("an array or a complex number stands where one real number is needed")
    return float(array.item())


def whole(value: Any) -> int:
    number = scalar(value)
    if not math.isfinite(number) or number != round(number):
        raise MatlabError(f"{number:g} stands where a whole number is needed")
    return round(number)


def fits(*sizes: int) -> None:
    """Refuse an array of these sizes before it is made, if it is too large."""
    if math.prod(max(size, 1) for size in sizes) > MAX_ELEMENTS:
        raise MatlabError(f"an array would have over {MAX_ELEMENTS} elements")


def small(value: Any) -> Matrix:
    """An array that is small enough to factorise, and finite."""
    array = matrix(value)
    if min(array.shape) > MAX_ORDER or not np.isfinite(array).all():
        raise MatlabError(f"a matrix has an order above {MAX_ORDER}, or is not finite")
    return array


def square(value: Any) -> Matrix:
    array = small(value)
    if array.shape[0] != array.shape[1]:
        raise MatlabError("a matrix is not square")
    return array


def polynomial(value: Any) -> Matrix:
    array = matrix(value)
    if min(array.shape) != 1 or array.size > MAX_ORDER:
        raise MatlabError(f"a polynomial is no vector of 1 to {MAX_ORDER} coefficients")
    return array.ravel()


def truth(value: Any) -> bool:
    array = matrix(value)
    return bool(array.size and array.all())


def span(start: float, step: float, stop: float) -> Matrix:
    """start:step:stop, which reaches `stop` if only rounding is in the way."""
    steps = (stop - start) / step if step else -1.0
    if not steps < MAX_ELEMENTS:
        raise MatlabError(f"a range has over {MAX_ELEMENTS} elements")
    count = math.floor(max(steps, -1.0) * (1 + 2**-50) + 2**-50) + 1
    return (start + step * np.arange(max(count, 0))).reshape(1, -1)


def paired(function: Callable[[Matrix, Matrix], Any]) -> Callable[[Any, Any], Any]:
    """`function` for each pair of elements, with a row and a column expanding to a matrix."""

    def apply(left: Any, right: Any) -> Any:
        a, b = matrix(left), matrix(right)
        if any(m != n and 1 not in (m, n) for m, n in zip(a.shape, b.shape, strict=True)):
            raise MatlabError(f"sizes {size_text(a.shape)} and {size_text(b.shape)} do not agree")
        fits(*np.broadcast_shapes(a.shape, b.shape))
        return function(a, b)

    return apply


def size_text(shape: Sequence[int | None]) -> str:
    return "x".join("?" if size is None else str(size) for size in shape)


def _times(left: Any, right: Any) -> Any:
    a, b = matrix(left), matrix(right)
    if a.size == 1 or b.size == 1:
        return a * b
    if a.shape[1] != b.shape[0]:
        raise MatlabError(f"sizes {size_text(a.shape)} and {size_text(b.shape)} cannot be multiplied")
    fits(a.shape[0], b.shape[1])
    return small(a) @ b if min(a.shape) > MAX_ORDER else a @ b


def _solve(left: Any, right: Any) -> Any:
    a, b = matrix(left), matrix(right)
    if a.size == 1:
        return b / a
    fits(a.shape[1], b.shape[1])
    if a.shape[0] < a.shape[1]:
        raise MatlabError("dividing by a matrix with more unknowns than equations is not supported")
    return np.linalg.solve(small(a), b) if a.shape[0] == a.shape[1] else np.linalg.lstsq(small(a), small(b))[0]


def _raised(a: Matrix, b: Matrix) -> Matrix:
    real = a.dtype.kind == b.dtype.kind == "f"
    raised: Matrix = (a.astype(complex) if real and ((a < 0) & (b != np.round(b))).any() else a) ** b
    return raised


def _power(left: Any, right: Any) -> Any:
    a, b = matrix(left), matrix(right)
    if a.size == b.size == 1:
        return _raised(a, b)
    if abs(whole(b)) > 10**6:
        raise MatlabError("the power of a matrix is too high")
    return np.linalg.matrix_power(square(a), whole(b))


OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": paired(np.add),
    "-": paired(np.subtract),
    ".*": paired(np.multiply),
    "./": paired(np.divide),
    ".\\": paired(lambda a, b: b / a),
    ".^": paired(_raised),
    "*": _times,
    "/": lambda a, b: _solve(matrix(b).T, matrix(a).T).T,
    "\\": _solve,
    "^": _power,
    "<": paired(lambda a, b: a.real < b.real),
    "<=": paired(lambda a, b: a.real <= b.real),
    ">": paired(lambda a, b: a.real > b.real),
    ">=": paired(lambda a, b: a.real >= b.real),
    "==": paired(np.equal),
    "~=": paired(np.not_equal),
    "&": paired(np.logical_and),
    "|": paired(np.logical_or),
}


def joined(parts: Sequence[Any], axis: int) -> Any:
    """Parts side by side (axis 1) or above each other (axis 0). Empty ones are left out."""
    if len(parts) == 1:
        return parts[0]
    if parts and axis == 1 and all(isinstance(part, str) for part in parts):
        fits(sum(map(len, parts)))
        return "".join(parts)
    logical = all(isinstance(part, np.ndarray) and part.dtype.kind == "b" for part in parts)
    arrays = [array for array in (parts if logical else map(matrix, parts)) if array.size]
    if len({array.shape[1 - axis] for array in arrays}) > 1:
        raise MatlabError("the parts in square brackets do not line up")
    fits(sum(array.size for array in arrays))
    return np.concatenate(arrays, axis) if arrays else np.zeros((0, 0))


def places(index: Any, count: int) -> Matrix:
    """An index as positions from 0, in its own shape."""
    if isinstance(index, str) and index == ":":
        return np.arange(count).reshape(-1, 1)
    if isinstance(index, np.ndarray) and index.dtype.kind == "b":
        return np.flatnonzero(index.ravel(order="F")).reshape((1, -1) if index.shape[0] == 1 else (-1, 1))
    array = matrix(index)
    if array.dtype.kind == "c" or not ((array >= 1) & (array <= MAX_ELEMENTS) & (array == np.round(array))).all():
        raise MatlabError("an index is not a whole number from 1")
    return np.asarray(array.astype(int) - 1)


def picked(array: Matrix, indices: Sequence[Any]) -> Matrix:
    if not indices:
        return array
    if len(indices) > 2:
        raise MatlabError("arrays of over two dimensions are not supported")
    if len(indices) == 2:
        rows, columns = (places(index, size).ravel(order="F") for index, size in zip(indices, array.shape, strict=True))
        fits(rows.size, columns.size)
        return np.asarray(array[np.ix_(rows, columns)])
    at = places(indices[0], array.size)
    chosen: Matrix = array.ravel(order="F")[at]
    # A part of a vector lies as the vector does, except that (:) is always a column.
    if array.size > 1 and 1 in array.shape and 1 in at.shape and not isinstance(indices[0], str):
        return chosen.reshape((1, -1) if array.shape[0] == 1 else (-1, 1))
    return chosen


def without(array: Matrix, indices: Sequence[Any]) -> Matrix:
    """`array` less whole rows or columns, or less elements of a vector."""
    if len(indices) == 1 and 1 in array.shape:
        indices = [":", *indices] if array.shape[0] == 1 else [*indices, ":"]
    axes = [axis for axis, index in enumerate(indices) if not isinstance(index, str)]
    if len(indices) != 2 or len(axes) != 1 or (places(indices[axes[0]], 0) >= array.shape[axes[0]]).any():
        raise MatlabError("what is deleted is no row or column of the array")
    return np.delete(array, places(indices[axes[0]], 0).ravel(), axes[0])


def stored(array: Matrix, indices: Sequence[Any], value: Matrix) -> Matrix:
    """A copy of `array` with `value` at `indices`, grown with zeros as far as they reach."""
    if len(indices) not in (1, 2) or not value.size:
        raise MatlabError("empty values, and arrays of over two dimensions, are not supported")
    if len(indices) == 1:
        at = places(indices[0], array.size).ravel(order="F")
        reach, shape = int(at.max(initial=-1)) + 1, array.shape
        if reach > array.size:
            if min(shape) > 1:
                raise MatlabError("one index reaches past the end of a matrix")
            shape = (reach, 1) if shape[0] > 1 else (1, reach)
        rows, columns = at % max(shape[0], 1), at // max(shape[0], 1)
    else:
        counts = array.shape if array.size else value.shape
        if not array.size and 1 in counts and isinstance(indices[0], str) != isinstance(indices[1], str):
            counts = (value.size, value.size)
        down, across = (places(index, size).ravel(order="F") for index, size in zip(indices, counts, strict=True))
        fits(down.size, across.size)
        rows, columns = np.tile(down, across.size), np.repeat(across, down.size)
        shape = (max(array.shape[0], down.max(initial=-1) + 1), max(array.shape[1], across.max(initial=-1) + 1))
    if value.size not in (1, rows.size):
        raise MatlabError("the two sides of an assignment differ in size")
    fits(*shape)
    grown = np.zeros(shape, np.result_type(array, value))
    grown[: array.shape[0], : array.shape[1]] = array
    grown[rows, columns] = value.ravel(order="F")
    return grown
