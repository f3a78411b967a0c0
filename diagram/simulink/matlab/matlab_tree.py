"""The tree that MATLAB text is parsed into."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass


class MatlabError(Exception):
    """MATLAB text cannot be parsed, evaluated or translated. The message is a clause that gives the cause."""


class Undefined(MatlabError):
    """A variable has no value."""


@dataclass(frozen=True)
class Number:
    value: complex


@dataclass(frozen=True)
class String:
    text: str


@dataclass(frozen=True)
class Name:
    """A variable or a function; in an index also "end" and ":"; among targets also "~"."""

    name: str


@dataclass(frozen=True)
class Unary:
    """Prefix -, + and ~, and the postfix transposes."""

    operator: str
    operand: Expression


@dataclass(frozen=True)
class Binary:
    operator: str
    left: Expression
    right: Expression


@dataclass(frozen=True)
class Range:
    start: Expression
    step: Expression
    stop: Expression


@dataclass(frozen=True)
class Index:
    """An index or a call: MATLAB writes both alike."""

    base: Expression
    arguments: tuple[Expression, ...]
    braces: bool = False


@dataclass(frozen=True)
class Field:
    base: Expression
    name: str


@dataclass(frozen=True)
class Brackets:
    rows: tuple[tuple[Expression, ...], ...]
    braces: bool = False


@dataclass(frozen=True)
class Lambda:
    parameters: tuple[str, ...]
    body: Expression


Expression = Number | String | Name | Unary | Binary | Range | Index | Field | Brackets | Lambda


@dataclass(frozen=True)
class Assign:
    """Without targets, an expression that stands alone."""

    line: int
    targets: tuple[Expression, ...]
    value: Expression


@dataclass(frozen=True)
class Command:
    """`hold on` and its like; also break, continue, return, global and persistent."""

    line: int
    name: str
    words: tuple[str, ...] = ()


@dataclass(frozen=True)
class If:
    """An elseif, and each case of a switch, is an If alone in `otherwise`."""

    line: int
    condition: Expression
    body: Body
    otherwise: Body = ()


@dataclass(frozen=True)
class Loop:
    """`for variable = over`, or without a variable, `while over`."""

    line: int
    variable: str
    over: Expression
    body: Body


@dataclass(frozen=True)
class Function:
    line: int
    name: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    body: Body


@dataclass(frozen=True)
class Comment:
    line: int
    text: str


@dataclass(frozen=True)
class Broken:
    """A statement that cannot be parsed, with the names that it seems to assign."""

    line: int
    reason: str
    names: tuple[str, ...]


Statement = Assign | Command | If | Loop | Function | Comment | Broken
Body = tuple[Statement, ...]


def dotted(node: Expression) -> tuple[str, ...]:
    """The parts of `a.b.c`, or nothing if `node` is anything else."""
    if isinstance(node, Field):
        return (*path, node.name) if (path := dotted(node.base)) else ()
    return (node.name,) if isinstance(node, Name) else ()


def root_name(target: Expression) -> str:
    while isinstance(target, Index | Field):
        target = target.base
    return target.name if isinstance(target, Name) else ""


def names_in(node: object) -> Iterator[str]:
    """Every name in an expression, a statement or a tuple of either."""
    waiting = [node]
    while waiting:
        part = waiting.pop()
        if isinstance(part, Name):
            yield part.name
        elif isinstance(part, tuple):
            waiting += reversed(part)
        elif isinstance(part, Expression | Statement):
            waiting += reversed(vars(part).values())


def statements_in(body: Body) -> Iterator[Statement]:
    """The statements of `body` and of its branches and loops."""
    for statement in body:
        yield statement
        if isinstance(statement, If):
            yield from statements_in(statement.body + statement.otherwise)
        elif isinstance(statement, Loop):
            yield from statements_in(statement.body)


def assigned_in(body: Body) -> set[str]:
    names: set[str] = set()
    for statement in statements_in(body):
        if isinstance(statement, Assign):
            names.update(map(root_name, statement.targets))
        elif isinstance(statement, Loop):
            names.add(statement.variable)
        elif isinstance(statement, Broken):
            names.update(statement.names)
    return names - {"", "~"}
