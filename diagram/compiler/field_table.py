"""The table of whole numbers through which a compiled kernel finds one block's fields.

A kernel is compiled once for its block type. Where the table is a constant of the compiled model, the optimiser
reads it at compile time, and offsets, sizes and options all become constants.
"""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...blocks.kit.contract import Array, Block, Choice
from ...blocks.kit.contract.kernels import remembered
from .phases import Phase

# The first entries: where a kernel's return value goes, and the binding's number.
RESULT, NUMBER = 0, 1
# An array takes its offset, then a length and a stride for each dimension; a group, its start and its count.
WORDS = {"vector": 3, "matrix": 5, "vectors": 2, "matrices": 2}
DIMENSIONS = {"vector": 1, "matrix": 2, "vectors": 1, "matrices": 2}


class Span(NamedTuple):
    """An array in memory. Strides count elements, and 0 broadcasts."""

    offset: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def of(self, memory: Array) -> Array:
        strides = [stride * memory.itemsize for stride in self.strides]
        return np.ndarray(self.shape, memory.dtype, memory, self.offset * memory.itemsize, strides)


@remembered
def slots(owner: type[Block]) -> tuple[dict[str, int], int]:
    """Where each field's entries start, and how many entries there are."""
    starts, size = {}, NUMBER + 1
    for name, field in owner.fields.items():
        if field.view is not None or isinstance(field, Phase):
            starts[name] = size
            size += WORDS.get(field.view or "", 1)
    return starts, size


def table_of(
    owner: type[Block],
    places: Mapping[str, Any],
    constants: Mapping[str, Any],
    result: int,
    number: int,
    used: Collection[str],
) -> list[int]:
    """The entries of the fields that are `used`. Groups' members and constant arrays follow the fields."""
    starts, size = slots(owner)
    table = [result, number, *[0] * (size - 2)]
    for name, start in starts.items():
        if name not in used:
            continue
        if name in constants:
            entries = _constant(owner.fields[name], constants[name], table)
        elif isinstance(place := places.get(name, 0), list):
            entries = [len(table), len(place)]
            table += [entry for span in place for entry in _entries(span)]
        else:
            entries = _entries(place) if isinstance(place, Span) else [place]
        table[start : start + len(entries)] = entries
    return table


def _entries(span: Span) -> list[int]:
    if len(span.shape) == 1:
        return [span.offset, span.shape[0], span.strides[0]]
    return [span.offset, span.shape[0], span.strides[0], span.shape[1], span.strides[1]]


def _constant(field: Any, value: Any, table: list[int]) -> list[int]:
    if isinstance(field, Choice):
        return [field.options.index(value)]
    if not isinstance(value, np.ndarray):
        return [int(value)]
    span = Span(len(table), value.shape, (value.shape[-1], 1)[-value.ndim :])
    table += value.reshape(-1).view(np.int64).tolist()
    return _entries(span)
