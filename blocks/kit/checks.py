"""Checks that the `setup` of several blocks shares."""

import numpy as np

from .contract import Array, BlockError

# Numbers that one block may keep or put out: 80 MB.
MAX_STORED = 10_000_000


def check_order(lower: Array, upper: Array, names: tuple[str, str] = ("lower", "upper")) -> None:
    lower, upper = np.broadcast_arrays(lower, upper)
    for i in np.flatnonzero(lower > upper):
        raise BlockError(f"{names[0]} ({lower.flat[i]:g}) is above {names[1]} ({upper.flat[i]:g}); swap them.")


def any_finite(lower: Array, upper: Array) -> bool:
    return bool(np.isfinite(lower).any() or np.isfinite(upper).any())


def is_limited(lower: Array, upper: Array) -> bool:
    """Whether any limit is finite. Limits in the wrong order are an error."""
    check_order(lower, upper)
    return any_finite(lower, upper)


def check_room(numbers: float, remedy: str) -> None:
    if numbers > MAX_STORED:
        raise BlockError(f"it would keep {numbers:.3g} numbers, and the limit is {MAX_STORED:,}; {remedy}.")


def spread(name: str, values: Array, count: int, each: str) -> Array:
    """`count` numbers from a parameter that has as many, or one for all."""
    if values.size not in (1, count):
        raise BlockError(f"{name} has {values.size} elements; give one, or one for each {each} ({count}).")
    return np.resize(values, count)


def shape_text(array: Array) -> str:
    return "x".join(map(str, array.shape)) if array.ndim == 2 else f"a vector of {array.size}"
