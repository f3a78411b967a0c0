"""Writing kernel code for whole arrays: straight-line for small ones, and loops over memory for large ones.

An array is a NumPy array of cells. A cell is a number that says where one element is: in a local, in a literal or
at an offset in a region of memory. So slicing, joining and transposing move cells, and cost nothing in the run.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ..language.arrays import Array, Shape, check_size
from ..language.expression_errors import LimitError
from .slicing import Step

# Arrays up to this many elements, and sums of products up to this many terms, become straight-line code.
SMALL, FEW_TERMS = 36, 256
MAX_STEPS = 20_000
MAX_MEMORY = 10_000_000
MAX_NESTING = 60
MAX_EFFORT = 1_000_000_000
# A cell is region * REGION + offset. Region 0 holds the locals and literals, and its cell 0 is the literal 0.
REGION = 2**32


@dataclass(eq=False)
class Value:
    """An array in the code. One that is `known` before the run gets cells only if the run needs it."""

    cells: Array | None = None
    known: Array | None = None
    # Whether it depends on the model's variables, and so must be data and no literal.
    tunable: bool = False

    @property
    def array(self) -> Array:
        array = self.cells if self.known is None else self.known
        assert array is not None
        return array

    @property
    def shape(self) -> Shape:
        return self.array.shape

    @property
    def size(self) -> int:
        return self.array.size

    def holding(self, array: Array) -> Value:
        """A value of the same sort, made of a rearrangement of `self.array`."""
        return Value(array) if self.known is None else Value(known=array, tunable=self.tunable)


def constant(value: float | Array) -> Value:
    return Value(known=np.asarray(value, dtype=np.float64))


@dataclass(frozen=True)
class Region:
    array: str
    start: int
    size: int
    # The name that steps read and write it by.
    name: str


class Builder:
    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.atoms: list[str] = []
        self._literals: dict[str, int] = {}
        self.regions = [Region("", 0, 0, "")]
        # What the kernels find in `s.values`, and how much of `s.work` they use.
        self.values: list[Array] = []
        self.values_size = self.work_size = 0
        self.count = self.nesting = 0
        # The elements that the loops over arrays so far touch in one pass.
        self.effort = 0
        self.literal(0.0)
        self.time = self.atom("t")

    def atom(self, text: str) -> int:
        self.atoms.append(text)
        return len(self.atoms) - 1

    def local(self) -> int:
        return self.atom(f"v{len(self.atoms)}")

    def literal(self, number: float) -> int:
        text = repr(number).replace("inf", "INF").replace("nan", "NAN")
        if text not in self._literals:
            self._literals[text] = self.atom(f"({text})" if text[0] == "-" else text)
        return self._literals[text]

    def region(self, array: str, shape: Shape, start: int = 0, name: str = "") -> Array:
        size = math.prod(shape)
        self.regions.append(Region(array, start, size, name or f"region {len(self.regions)}"))
        return ((len(self.regions) - 1) * REGION + np.arange(size)).reshape(shape)

    def scratch(self, shape: Shape) -> Array:
        check_size(math.prod(shape))
        cells = self.region("s.work", shape, self.work_size)
        self.work_size += cells.size
        self._check_memory()
        return cells

    def _check_memory(self) -> None:
        if self.work_size + self.values_size > MAX_MEMORY:
            raise LimitError(f"the code needs over {MAX_MEMORY:,} numbers of memory; use smaller arrays.")

    def storage(self, shape: Shape) -> Array:
        """New cells that can be written to."""
        size = math.prod(shape)
        if size > SMALL:
            return self.scratch(shape)
        return np.array([self.local() for _ in range(size)], np.int64).reshape(shape)

    def cells(self, value: Value) -> Array:
        if value.cells is None:
            numbers = value.array.astype(np.float64)
            if value.tunable or value.size > SMALL:
                self._check_memory()
                value.cells = self.region("s.values", value.shape, self.values_size)
                self.values.append(numbers.reshape(-1))
                self.values_size += value.size
            else:
                value.cells = np.array([self.literal(float(n)) for n in numbers.flat], np.int64).reshape(value.shape)
        return value.cells

    def text(self, cell: int | Array) -> str:
        number, offset = divmod(int(np.asarray(cell).item()), REGION)
        region = self.regions[number]
        return f"{region.array}[{region.start + offset}]" if number else self.atoms[offset]

    def names(self, *arrays: Array | int) -> set[str]:
        """The locals and regions that these cells lie in."""
        found: set[str] = set()
        for array in map(np.asarray, arrays):
            if array.size > SMALL:
                array = _core(array)
                array = np.unique(np.where(array < REGION, array, array // REGION * REGION))
            cells = array.reshape(-1).tolist()
            found.update(self.atoms[c] if c < REGION else self.regions[c // REGION].name for c in cells)
        return found

    def tally(self) -> None:
        self.count += 1
        if self.count > MAX_STEPS:
            raise LimitError(f"the code comes to over {MAX_STEPS:,} operations; use whole arrays, or split it.")

    def exert(self, elements: int) -> None:
        self.effort += elements
        if self.effort > MAX_EFFORT:
            raise LimitError(f"the code would take over {MAX_EFFORT:,} sums each time it runs; use smaller arrays.")

    def add(self, step: Step) -> Step:
        self.tally()
        self.steps.append(step)
        return step

    def emit(self, lines: list[str], reads: Sequence[Array | int], target: Array | int, *marks: str) -> None:
        self.add(Step(lines, self.names(*reads), {*self.names(target), *marks}))

    @contextmanager
    def inside(self, steps: list[Step]) -> Iterator[None]:
        if self.nesting >= MAX_NESTING:
            raise LimitError(f"branches and loops are nested over {MAX_NESTING} deep; flatten them.")
        outer, self.steps = self.steps, steps
        self.nesting += 1
        try:
            yield
        finally:
            self.steps = outer
            self.nesting -= 1

    def address(self, cells: Array, counters: Sequence[str]) -> tuple[str, Array]:
        """The text of the element at the `counters`, and the cells that this text reads."""
        core = _core(cells)
        if core.min() == core.max():
            return self.text(core.flat[0]), core
        strides = _strides(core)
        if strides is None:
            return self.address(self.duplicate(core), counters)
        number, offset = divmod(int(core.flat[0]), REGION)
        terms = [c if n == 1 else f"{n} * {c}" for c, n in zip(counters, strides, strict=True) if n]
        region = self.regions[number]
        return f"{region.array}[{' + '.join([str(region.start + offset), *terms])}]", core

    def view(self, cells: Array) -> tuple[str, Array]:
        """The text of a flat array with these elements, for a function in `runtime`, and the cells that it reads."""
        if not is_contiguous(cells):
            cells = self.duplicate(cells)
        number, offset = divmod(int(cells.flat[0]), REGION)
        start = self.regions[number].start + offset
        return f"{self.regions[number].array}[{start}:{start + cells.size}]", cells

    def duplicate(self, cells: Array) -> Array:
        target = self.scratch(cells.shape)
        self.copy(target, cells)
        return target

    def copy(self, target: Array, source: Array) -> None:
        """`target` is evenly spaced in memory, or small, and does not overlap `source`."""
        source = np.broadcast_to(source, target.shape)
        if target.size <= SMALL or _core(source).size == 1 or _strides(_core(source)) is not None:
            self.each("{0}", [source], target)
        elif target.ndim == 2 and not is_contiguous(target):
            for row, part in zip(target, source, strict=True):
                self.copy(row, part)
        else:
            self._copy_runs(target.reshape(-1), source.reshape(-1))

    def _copy_runs(self, target: Array, source: Array) -> None:
        gaps = np.diff(source)
        changes = np.append(np.flatnonzero(np.diff(gaps)) + 1, gaps.size)
        start = 0
        while start < source.size:
            last = start if start == gaps.size else int(changes[np.searchsorted(changes, start, side="right")])
            run = source[start : last + 1]
            run = run[:1] if _strides(run) is None else run
            self.each("{0}", [run], target[start : start + run.size])
            start += run.size

    def each(self, template: str, operands: Sequence[Array], target: Array | None = None) -> Array:
        """Cells that hold `template`, filled in with each element of the broadcast operands."""
        if target is None:
            target = self.storage(np.broadcast_shapes(*(operand.shape for operand in operands)))
        operands = [o if o.shape == target.shape else np.broadcast_to(o, target.shape) for o in operands]
        if target.size <= SMALL:
            for cell, *sources in zip(target.flat, *(operand.flat for operand in operands), strict=True):
                self.emit([f"{self.text(cell)} = {template.format(*map(self.text, sources))}"], sources, cell)
            return target
        counters = "ijk"[: target.ndim]
        texts, reads = zip(*(self.address(operand, counters) for operand in operands), strict=True)
        line = f"{self.address(target, counters)[0]} = {template.format(*texts)}"
        self.emit(_loops(counters, target.shape, [line]), reads, target)
        self.exert(target.size)
        return target

    def fold(self, start: str, template: str, operands: Sequence[Array]) -> Array:
        """Reduce the last axis of the broadcast operands. In `template`, {0} is the result so far."""
        operands = np.broadcast_arrays(*operands)
        shape, length = operands[0].shape[:-1], operands[0].shape[-1]
        if math.prod(shape) * max(length, 1) <= FEW_TERMS:
            target = self.storage(shape)
            for place in np.ndindex(*shape):
                total, rows = self.text(target[place]), [operand[place] for operand in operands]
                terms = (template.format(total, *map(self.text, cells)) for cells in zip(*rows, strict=True))
                self.emit([f"{total} = {term}" for term in (start, *terms)], rows, target[place])
            return target
        target = self.scratch(shape)
        if not length:
            return self.each(start, [np.array(0)], target)
        counters = "ij"[: len(shape)]
        texts, reads = zip(*(self.address(operand, [*counters, "k"]) for operand in operands), strict=True)
        inner = _loops("k", (length,), [f"total = {template.format('total', *texts)}"])
        lines = [f"total = {start}", *inner, f"{self.address(target, counters)[0]} = total"]
        self.emit(_loops(counters, shape, lines), reads, target)
        self.exert(target.size * length)
        return target

    def detached(self, cells: Array, written: Collection[str]) -> Array:
        """The same elements, in cells that a write to the locals and regions `written` leaves alone."""
        if self.names(cells).isdisjoint(written):
            return cells
        target = self.storage(cells.shape)
        self.copy(target, cells)
        return target

    def copy_together(self, moves: Sequence[tuple[Array, Array]]) -> None:
        """Copy to each target from its source, as if all at once."""
        moves = [(target, source) for target, source in moves if not np.array_equal(target, source)]
        written = self.names(*(target for target, _ in moves))
        for target, source in [(target, self.detached(source, written)) for target, source in moves]:
            self.copy(target, source)


def _core(cells: Array) -> Array:
    """`cells` without the repeats that broadcasting made."""
    return cells[(*(slice(None) if stride else slice(1) for stride in cells.strides), ...)]


def _strides(cells: Array) -> list[int] | None:
    """The step in memory along each axis, if the cells are one cell or are evenly spaced in one region."""
    low, high = int(cells.min()), int(cells.max())
    if low != high and (low < REGION or low // REGION != high // REGION):
        return None
    gaps = [np.diff(cells, axis=axis) for axis in range(cells.ndim)]
    if any(gap.size and gap.min() != gap.max() for gap in gaps):
        return None
    return [int(gap.flat[0]) if gap.size else 0 for gap in gaps]


def is_contiguous(cells: Array) -> bool:
    return bool(cells.size and cells.flat[0] >= REGION and (np.diff(cells.reshape(-1)) == 1).all())


def is_regular(cells: Array) -> bool:
    return bool(cells.size) and _strides(cells) is not None


def _loops(counters: str, shape: Shape, body: list[str]) -> list[str]:
    heads = [f"{'    ' * n}for {c} in range({size}):" for n, c, size in zip(itertools.count(), counters, shape)]
    return [*heads, *("    " * len(heads) + line for line in body)]
