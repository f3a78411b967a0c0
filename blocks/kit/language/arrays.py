"""The rules of shape: building, indexing and broadcasting. They hold for arrays of any type of element."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .expression_errors import MAX_ELEMENTS, ExpressionError, LimitError, described

Array = NDArray[Any]
Shape = tuple[int, ...]
Key = int | slice | Array


def check_size(elements: float, allowed: int = MAX_ELEMENTS) -> None:
    if not elements <= allowed:
        raise LimitError(f"an array would have {elements:.3g} elements; the limit is {allowed:,}.")


def whole(value: Array, what: str) -> int:
    if value.size != 1:
        raise ExpressionError(f"{what} is {described(value.shape)}; give one whole number.")
    number = float(value.item())
    if not abs(number) <= 2**53 or number != round(number):
        raise ExpressionError(f"{what} is {number:g}; give a whole number, below 2^53.")
    return round(number)


def truth(value: Array) -> bool:
    check_condition(value.shape)
    return bool(value.item())


def check_condition(shape: Shape) -> None:
    if math.prod(shape) != 1:
        raise ExpressionError(f"a condition is {described(shape)}; use any(), all(), where(), & or |.")


def broadcast(shapes: Sequence[Shape]) -> Shape:
    if len(set(shapes)) == 1:
        return shapes[0]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        both = " and ".join(described(shape) for shape in dict.fromkeys(shapes) if shape)
        raise ExpressionError(f"{both} do not fit element by element; the matrix product is @.") from None


def product_shape(left: Shape, right: Shape) -> Shape | None:
    """The shape of `left @ right`. One number is a vector of one where that fits; else it scales, giving None."""
    if (left or (1,))[-1] == (right or (1,))[0]:
        return left[:-1] + right[1:]
    if 1 in (math.prod(left), math.prod(right)):
        return None
    raise ExpressionError(f"{described(left)} @ {described(right)} does not fit; make the inner sizes equal.")


def assemble(rows: Sequence[Sequence[Array]], listed: bool, nested: bool) -> Array:
    """What stands in brackets. A list of equal vectors is a matrix, as in NumPy; all else is joined as in MATLAB."""
    check_size(sum(item.size for row in rows for item in row))
    shapes = {item.shape for row in rows for item in row}
    if len(rows) == 1 and all(len(shape) < 2 for shape in shapes):
        if not shapes:
            return np.zeros(0)
        if shapes == {()} or (listed and len(shapes) == 1):
            return np.stack(rows[0])
        if nested:
            raise ExpressionError("the rows of a matrix differ in length; make them equally long.")
        return np.concatenate([item.reshape(-1) for item in rows[0]])
    if nested:
        raise ExpressionError("an array has at most two dimensions; remove brackets, or join blocks as [A B; C D].")
    strips = [_strip(filled) for row in rows if (filled := [item for item in row if item.size])]
    if not strips:
        return np.zeros(0)
    if len({strip.shape[1] for strip in strips}) == 1:
        return np.concatenate(strips)
    if all(len(row) == 1 for row in rows) and all(shape[1:] in ((), (1,)) for shape in shapes):
        return np.concatenate([strip.reshape(-1, 1) for strip in strips])
    widths = " and ".join(str(width) for width in list(dict.fromkeys(strip.shape[1] for strip in strips))[:2])
    raise ExpressionError(f"the rows of a matrix have {widths} columns; make them equally long.")


def _strip(items: Sequence[Array]) -> Array:
    """Arrays side by side. Beside a matrix of several rows, a vector stands upright."""
    height = max((item.shape[0] for item in items if item.ndim == 2), default=1)
    parts = [item if item.ndim == 2 else item.reshape((-1, 1) if height > 1 else (1, -1)) for item in items]
    for part in parts:
        if part.shape[0] != height:
            raise ExpressionError(f"parts side by side have {height} and {part.shape[0]} rows; make them equal.")
    return np.concatenate(parts, axis=1)


def indexable(array: Array, count: int) -> Array:
    """`array`, ready for `count` indices: one number may be read as a vector of one."""
    if count > max(array.ndim, 1):
        raise ExpressionError(f"{described(array.shape)} cannot take {count} indices; remove one.")
    return array.reshape(1) if array.ndim == 0 else array


def key_of(index: Array, length: int) -> Key:
    """One checked index along an axis of `length`: a position, a list of them, or a mask."""
    if index.ndim > 1:
        raise ExpressionError("an index is a matrix; give a number or a vector.")
    if index.ndim and index.dtype == bool:
        if index.size != length:
            raise ExpressionError(f"a mask of {index.size} cannot pick from {length} elements; make them equal.")
        return np.flatnonzero(index)
    index = index.astype(float)
    wrong = index[~((index >= -length) & (index < length) & (index == np.floor(index)))]
    if wrong.size:
        raise ExpressionError(f"index {whole(wrong[:1], 'an index')} is out of range; {valid_indices(length)}")
    return index.astype(np.intp) if index.ndim else int(index)


def valid_indices(length: int) -> str:
    if length < 2:
        return "there is one element, at index 0." if length else "there are no elements."
    return f"the {length} elements have indices 0 to {length - 1}."


def slice_of(start: Array | None, stop: Array | None, step: Array | None) -> slice:
    bounds = [None if part is None else whole(part, "the bound of a slice") for part in (start, stop, step)]
    if bounds[2] == 0:
        raise ExpressionError("the step of a slice is 0; give another.")
    return slice(*bounds)


def pick(array: Array, keys: Sequence[Key]) -> Array:
    lists = [key.size for key in keys if isinstance(key, np.ndarray)]
    if len(lists) == 2 and lists[0] != lists[1] and 1 not in lists:
        raise ExpressionError("two lists of indices differ in length; for a submatrix write A[rows][:, columns].")
    if len(lists) == 1 and array.ndim == 2:
        across = array.shape[1 if isinstance(keys[0], np.ndarray) else 0]
        check_size(lists[0] * across, max(array.size, MAX_ELEMENTS))
    # The ellipsis keeps a single element an array.
    return array[(*keys, ...)]
