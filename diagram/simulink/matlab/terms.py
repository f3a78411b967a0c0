"""Expressions of our language, with the shapes that MATLAB gives them.

In MATLAB everything is a matrix. Here a row or a column is a flat vector, and only the Term knows which of the
two it stands for, so as to choose between `*`, `@` and `outer`.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .matlab_tree import MatlabError
from .matlab_values import Matrix, size_text

# None is a size that is not known: that of a variable with no value, or of a signal that depends on one.
Shape = tuple[int | None, int | None]
SCALAR: Shape = (1, 1)
UNKNOWN: Shape = (None, None)

MAX_TEXT = 2_000_000
CHOICE, OR, AND, NOT, EITHER, BOTH, COMPARISON, SUM, PRODUCT, SIGN, POWER, ATOM = range(12)
_LEVELS = {"or": OR, "and": AND, "|": EITHER, "&": BOTH, "+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT,
           "@": PRODUCT, "^": POWER}  # fmt: skip


@dataclass(frozen=True)
class Term:
    text: str
    shape: Shape = SCALAR
    # How tightly its outermost operator binds.
    level: int = ATOM
    # What it comes to, if that is known before the run.
    value: Matrix | None = field(default=None, compare=False)
    logical: bool = False
    # For a variable of a function: whether some path leads here without setting it.
    partial: bool = False

    def __post_init__(self) -> None:
        if len(self.text) > MAX_TEXT:
            raise MatlabError("its translation is too long")

    def __str__(self) -> str:
        """Safe to put into any formula."""
        return self.at(ATOM)

    def at(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"

    @property
    def is_scalar(self) -> bool:
        return self.shape == SCALAR

    @property
    def is_matrix(self) -> bool:
        return is_matrix(self.shape)

    @property
    def size(self) -> int | None:
        return size_of(self.shape)

    @property
    def number(self) -> float | None:
        known = self.value is not None and self.value.size == 1
        return float(self.value.item()) if known and self.value is not None else None

    @property
    def written(self) -> Any:
        """As a model file holds it: a plain number, a list of them, or text."""
        if self.value is not None and self.text == literal(self.value).text and np.isfinite(self.value).all():
            return plain(self.value)
        return self.text


def size_of(shape: Shape) -> int | None:
    return None if shape[0] is None or shape[1] is None else shape[0] * shape[1]


def is_matrix(shape: Shape) -> bool:
    return 1 not in shape and 0 not in shape and shape != UNKNOWN


def plain(value: Matrix) -> Any:
    """A value as numbers and lists, with rows and columns flat."""

    def number(x: float) -> float | int:
        return int(x) if abs(x) < 1e15 and x == int(x) else x

    rows = [[number(x) for x in row] for row in value.astype(float).tolist()]
    return rows[0][0] if value.size == 1 else rows if min(value.shape) > 1 else [x for row in rows for x in row]


def literal(value: Any) -> Term:
    if not isinstance(value, np.ndarray | float | int) or np.iscomplexobj(value):
        raise MatlabError("it is not a real number or array")
    array = np.atleast_2d(value)
    written = plain(array)
    text = str(written) if min(array.shape) < 2 else "[" + "; ".join(str(row)[1:-1] for row in written) + "]"
    level = SIGN if text.startswith("-") else ATOM
    return Term(text, (array.shape[0], array.shape[1]), level, array, array.dtype.kind == "b")


def call(name: str, *arguments: Term | int, shape: Shape = SCALAR) -> Term:
    return Term(f"{name}({', '.join(a.text if isinstance(a, Term) else str(a) for a in arguments)})", shape)


def infix(left: Term, symbol: str, right: Term, shape: Shape = SCALAR) -> Term:
    level = _LEVELS.get(symbol, COMPARISON)
    # Our powers bind from the right and our comparisons chain; MATLAB's do neither.
    first = left.at(level + (level in (POWER, COMPARISON)))
    gap = "" if symbol in "*/^" else " "
    second = right.at(POWER if level == PRODUCT else level + 1)
    return Term(f"{first}{gap}{symbol}{gap}{second}", shape, level, logical=level <= COMPARISON)


def broadcast(shapes: Iterable[Shape]) -> Shape:
    """The shape of an element-wise result. What is not known is taken to fit what is."""
    shapes = list(shapes)
    known = [shape for shape in shapes if None not in shape and shape != SCALAR]
    sizes: list[int | None] = []
    for axis in (0, 1):
        found = {shape[axis] for shape in known or shapes} - {1}
        if len(found - {None}) > 1:
            raise MatlabError(f"sizes {' and '.join(map(size_text, shapes))} do not agree")
        sizes.append(max(found, key=lambda size: size or 0, default=1))
    return sizes[0], sizes[1]


def aligned(terms: Sequence[Term]) -> tuple[list[Term], Shape]:
    """Terms that broadcast as in MATLAB: a column that meets a row or a matrix must stand upright."""
    shape = broadcast(term.shape for term in terms)
    if not is_matrix(shape):
        return list(terms), shape
    upright = [term.shape[1] == 1 and not term.is_scalar for term in terms]
    return [call("reshape", t, -1, 1, shape=t.shape) if up else t for t, up in zip(terms, upright, strict=True)], shape


def each(left: Term, symbol: str, right: Term) -> Term:
    (left, right), shape = aligned([left, right])
    return infix(left, symbol, right, shape)


def negated(term: Term) -> Term:
    return Term("-" + term.at(POWER), term.shape, SIGN)


def transposed(term: Term) -> Term:
    turned = replace(term, shape=(term.shape[1], term.shape[0]), value=None if term.value is None else term.value.T)
    return turned if 1 in term.shape else replace(turned, text=call("transpose", term).text, level=ATOM)


def raveled(term: Term) -> Term:
    """All elements as one column, column by column."""
    flat = term if 1 in term.shape else call("ravel", transposed(term))
    return replace(flat, shape=(term.size, 1), value=None)


def reshaped(term: Term, rows: int, columns: int) -> Term:
    if term.size not in (None, rows * columns):
        raise MatlabError(f"size {size_text(term.shape)} cannot become {rows}x{columns}")
    if term.shape == (rows, columns) or 1 in (rows, columns):
        return replace(term if term.shape == (rows, columns) else raveled(term), shape=(rows, columns), value=None)
    return transposed(call("reshape", raveled(term), columns, rows, shape=(columns, rows)))


def product(left: Term, right: Term) -> Term:
    """MATLAB's `*`."""
    (rows, inner), (other, columns) = left.shape, right.shape
    # Two columns, or two rows, can only be multiplied if one of them is a number.
    alike = (inner == 1 == columns or rows == 1 == other) and None in (left.size, right.size)
    if left.is_scalar or right.is_scalar or alike or (right.shape == UNKNOWN and inner == 1):
        return infix(left, "*", right, broadcast([left.shape, right.shape]))
    if None not in (inner, other) and inner != other:
        if left.size is None and inner == 1:
            return infix(left, "*", right, right.shape)
        raise MatlabError(f"sizes {size_text(left.shape)} and {size_text(right.shape)} cannot be multiplied")
    if inner == 1 == other:
        return call("outer", left, right, shape=(rows, columns))
    return infix(left, "@", right, (rows, columns))


def solved(left: Term, right: Term) -> Term:
    """MATLAB's backslash."""
    if left.is_scalar or (left.size is None and left.shape[1] == 1):
        return infix(right, "/", left, right.shape)
    if left.shape[0] == left.shape[1]:
        return call("solve", left, right, shape=right.shape)
    if None in left.shape or (left.shape[0] or 0) < (left.shape[1] or 0):
        raise MatlabError("dividing by a matrix with more unknowns than equations is not supported")
    return product(pseudoinverse(left), right)


def pseudoinverse(term: Term) -> Term:
    shape = (term.shape[1], term.shape[0])
    return call("pinv", term, shape=shape) if 1 not in shape else infix(term, "/", call("dot", term, term), shape)


def quotient(left: Term, right: Term) -> Term:
    if right.is_scalar or (right.size is None and not right.is_matrix):
        return infix(left, "/", right, left.shape)
    return transposed(solved(transposed(right), transposed(left)))


def power(left: Term, right: Term) -> Term:
    if right.size not in (1, None):
        raise MatlabError("a matrix as an exponent is not supported")
    if (
        left.is_matrix
        and left.value is None
        and right.number in (-3, -2, -1, 1, 2, 3, 4)
        and right.text.lstrip("-").isdigit()
    ):
        # matrix_power takes only what is known before the run.
        factor = left if right.number > 0 else call("inv", left, shape=left.shape)
        return functools.reduce(product, [factor] * abs(int(right.number)))
    if left.is_matrix:
        return call("matrix_power", left, right, shape=left.shape)
    return infix(left, "^", right, UNKNOWN if left.shape == UNKNOWN else SCALAR)


def _total(sizes: Iterable[int | None]) -> int | None:
    total = 0
    for size in sizes:
        if size is None:
            return None
        total += size
    return total


def _common(sizes: Iterable[int | None]) -> int | None:
    found = set(sizes) - {None}
    if len(found) > 1:
        raise MatlabError("the parts in square brackets do not line up")
    return found.pop() if found else None


def assembled(given: Sequence[Sequence[Term]]) -> Term:
    """What stands in square brackets."""
    rows = [filled for row in given if (filled := [term for term in row if term.size != 0])]
    items = [term for row in rows for term in row]
    if len(items) < 2:
        return items[0] if items else literal(np.zeros((0, 0)))
    heights = [_common(term.shape[0] for term in row) for row in rows]
    # Beside a number, whatever else is not known is a number too, unless it is said to be a row.
    widths = [
        _total(1 if height == 1 and term.shape == UNKNOWN and len(rows) > 1 else term.shape[1] for term in row)
        for row, height in zip(rows, heights, strict=True)
    ]
    shape = (_total(heights), _common(widths))
    if 1 in shape:
        # A list of equally long vectors would be a matrix.
        listed = all(term.size in (1, None) for term in items) and any(term.is_scalar for term in items)
        return Term(f"[{_listed(items)}]", shape) if listed else call("hstack", *items, shape=shape)
    strips = [
        call("column_stack", *row).text if height != 1 and all(t.shape[1] == 1 for t in row) else _listed(row)
        for row, height in zip(rows, heights, strict=True)
    ]
    if len(rows) == 1 and not any(term.is_matrix for term in items):
        return Term(strips[0] if items[0].shape[1] == 1 else f"[{' '.join(map(str, items))}]", shape)
    return Term(f"[{'; '.join(strips)}]", shape)


def _listed(terms: Iterable[Term]) -> str:
    return ", ".join(term.text for term in terms)


def shifted(term: Term, offset: int) -> Term:
    """`term + offset`, with a constant at its end folded in."""
    if term.number is not None and math.isfinite(term.number) and term.text == literal(term.number).text:
        return literal(term.number + offset)
    head, sign, tail = (["", "", *term.text.rsplit(" ", 2)])[-3:]
    value = None if term.value is None else term.value + offset
    if term.level == SUM and sign in ("+", "-") and tail.isdecimal():
        term, offset = Term(head, term.shape, SUM), offset + int(sign + tail)
    moved = infix(term, "+" if offset > 0 else "-", literal(abs(offset)), term.shape) if offset else term
    return replace(moved, value=value)
