"""The syntax tree. Every operator is a call of a function whose name is its symbol."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Number:
    value: float


@dataclass(frozen=True, slots=True)
class Quoted:
    text: str


@dataclass(frozen=True, slots=True)
class Name:
    name: str


@dataclass(frozen=True, slots=True)
class Call:
    function: str
    arguments: tuple[Expression, ...]
    axis: Expression | None = None
    # The text of one such as `lag.T`, which is a parameter if `lag` is a block and no variable.
    dotted: str = field(default="", compare=False)


@dataclass(frozen=True, slots=True)
class Chain:
    """Operators applied from left to right; flat, so that a long sum is not a deep tree."""

    first: Expression
    rest: tuple[tuple[str, Expression], ...]


@dataclass(frozen=True, slots=True)
class Comparison:
    """`a < b`, or `a < b <= c`, which holds where each of its links does."""

    first: Expression
    rest: tuple[tuple[str, Expression], ...]


@dataclass(frozen=True, slots=True)
class Logic:
    """`and` or `or`, which stop at the first operand that decides."""

    operator: str
    operands: tuple[Expression, ...]


@dataclass(frozen=True, slots=True)
class Conditional:
    test: Expression
    then: Expression
    otherwise: Expression


@dataclass(frozen=True, slots=True)
class Brackets:
    """An array written out. `listed` is Python's form: one row, with commas."""

    rows: tuple[tuple[Expression, ...], ...]
    listed: bool

    @property
    def nested(self) -> bool:
        """Whether it is a matrix written as a list of lists, whose rows must be equally long."""
        return self.listed and all(isinstance(item, Brackets) for item in self.rows[0])


@dataclass(frozen=True, slots=True)
class Slice:
    start: Expression | None
    stop: Expression | None
    step: Expression | None


@dataclass(frozen=True, slots=True)
class Index:
    array: Expression
    indices: tuple[Expression | Slice, ...]


Expression = Number | Quoted | Name | Call | Chain | Comparison | Logic | Conditional | Brackets | Index


def names(node: Expression | Slice | None) -> Iterator[str]:
    """The variables that an expression reads, in order and with repeats."""
    parts: tuple[Expression | Slice | None, ...] = ()
    match node:
        case Name(name):
            yield name
        case Call(_, arguments, axis):
            parts = (*arguments, axis)
        case Chain(first, rest) | Comparison(first, rest):
            parts = (first, *(operand for _, operand in rest))
        case Logic(_, operands):
            parts = operands
        case Conditional(test, then, otherwise):
            parts = (then, test, otherwise)
        case Brackets(rows):
            parts = tuple(item for row in rows for item in row)
        case Slice(start, stop, step):
            parts = (start, stop, step)
        case Index(array, indices):
            parts = (array, *indices)
    for part in parts:
        yield from names(part)
