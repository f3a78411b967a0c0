"""What an expression in a kernel stands for, while the kernel is being translated."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

Kind = Literal["bool", "int", "float"]
KINDS: tuple[Kind, ...] = ("bool", "int", "float")
LLVM_TYPES = {"bool": "i1", "int": "i64", "float": "double"}


class Unsupported(Exception):
    """A kernel leaves the subset of Python that compiles."""


@dataclass(frozen=True)
class Number:
    kind: Kind
    ref: str


@dataclass(frozen=True)
class View:
    """An array: a pointer, and a length and a stride for each dimension."""

    pointer: str
    axes: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Group:
    """The arrays of a group of ports: where their descriptions start in the table, and how many there are."""

    first: str
    count: str
    dimensions: int


@dataclass(frozen=True)
class Word:
    """The value of a Choice, as an index into its options."""

    ref: str
    options: tuple[str, ...]


@dataclass(frozen=True)
class Items:
    values: tuple[Value, ...]


@dataclass(frozen=True)
class Known:
    """A Python object that is known when translating: a constant, a module, a function."""

    value: Any


@dataclass(frozen=True)
class Owner:
    """The `s` of a kernel, or with a name, one of its methods or phases."""

    attribute: str = ""


Value = Number | View | Group | Word | Items | Known | Owner


def wider(first: Kind, second: Kind) -> Kind:
    return max(first, second, key=KINDS.index)


def literal(value: float) -> Number:
    if isinstance(value, bool):
        return Number("bool", "true" if value else "false")
    if isinstance(value, int):
        if not -(2**63) <= value < 2**63:
            raise Unsupported(f"{value} does not fit in 64 bits")
        return Number("int", str(value))
    return Number("float", "0x" + struct.pack(">d", value).hex())


def scalars(value: Value) -> list[tuple[str, str]]:
    """The LLVM type and name of each machine value that `value` consists of."""
    match value:
        case Number(kind, ref):
            return [(LLVM_TYPES[kind], ref)]
        case View(pointer, axes):
            return [("ptr", pointer), *(("i64", ref) for axis in axes for ref in axis)]
        case Group(first, count, _):
            return [("ptr", first), ("i64", count)]
        case Word(ref, _):
            return [("i64", ref)]
        case Items(values):
            return [scalar for item in values for scalar in scalars(item)]
    return []


def rebuilt(value: Value, refs: Iterator[str]) -> Value:
    """A value of the same type as `value`, made of other machine values."""
    match value:
        case Number(kind, _):
            return Number(kind, next(refs))
        case View(_, axes):
            return View(next(refs), tuple((next(refs), next(refs)) for _ in axes))
        case Group(_, _, dimensions):
            return Group(next(refs), next(refs), dimensions)
        case Word(_, options):
            return Word(next(refs), options)
        case Items(values):
            return Items(tuple(rebuilt(item, refs) for item in values))
    return value


def type_of(value: Value) -> Value:
    """`value` with its machine values blanked, so that values of one type are equal."""
    return rebuilt(value, iter(str, None))


def joined(first: Value, second: Value) -> Value:
    """The type that holds values of both types."""
    if isinstance(first, Number) and isinstance(second, Number):
        return Number(wider(first.kind, second.kind), "")
    if isinstance(first, Items) and isinstance(second, Items) and len(first.values) == len(second.values):
        return Items(tuple(map(joined, first.values, second.values)))
    if first != second:
        raise Unsupported("one name or result has values of different types")
    return first
