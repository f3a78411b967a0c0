"""Pieces of block code in, kernels out."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..contract.kernels import Kernel, generated
from ..language.arrays import Array, Shape
from ..language.evaluator import guarded
from ..language.expression_errors import ExpressionError, described, shortened
from ..language.tree import Expression
from .builder import Builder, Value
from .code_expressions import Scope, common_shape, fitted
from .code_statements import parse_code
from .lowering import Lowering
from .operations import Operations, faults_of
from .runtime import NAMESPACE
from .slicing import Slicer, Step

_PORT = "port "


@dataclass(frozen=True)
class Script:
    """One piece of code with the values of its variables, in a form that can key a cache."""

    text: str
    # The parameter that it stands in, for messages; empty for a block's main code.
    label: str
    variables: tuple[tuple[str, Shape, bytes | str], ...]

    @classmethod
    def of(cls, text: str, label: str, variables: Mapping[str, Any]) -> Script:
        frozen = (
            (name, np.shape(value), value if isinstance(value, str) else np.asarray(value, np.float64).tobytes())
            for name, value in variables.items()
        )
        return cls(text, label, tuple(frozen))

    def scope(self) -> Scope:
        return {
            name: "is text, and code works on numbers; give it a number."
            if isinstance(data, str)
            else Value(known=np.frombuffer(data).reshape(shape), tunable=True)
            for name, shape, data in self.variables
        }


class Program:
    """The code of one block. Each kernel is the part of it that some results need.

    Kernels use the block's Data fields `values`, for what depends on the model's variables, and `work`.
    """

    def __init__(self, lenient: bool) -> None:
        self.builder = Builder()
        self.do = Operations(self.builder, lenient)
        self.given: dict[str, Value] = {"t": Value(np.array(self.builder.time))}
        # The names that the last code run assigns to.
        self.assigned: set[str] = set()

    def give(self, name: str, array: str, shape: Shape, start: int = 0, port: str | None = None) -> None:
        """Let code read the field `array` as `name`. One element is one number."""
        shape = shape if set(shape) - {1} else ()
        self.given[name] = Value(self.builder.region(array, shape, start, "" if port is None else _PORT + port))

    @contextmanager
    def _lowering(self, script: Script, preset: Mapping[str, Value]) -> Iterator[Lowering]:
        self.do.label, self.do.line = script.label, 1
        try:
            with guarded():
                yield Lowering(self.do, {**script.scope(), **self.given, **preset})
        except ExpressionError as error:
            place = f"{script.label} line {error.line or self.do.line}".strip()
            raise type(error)(f"{place}: {error}") from None

    def run(self, script: Script, **preset: Value) -> Scope:
        """What the names hold after the statements of `script`."""
        with self._lowering(script, preset) as lowering:
            lowering.run(parse_code(script.text))
        self.assigned = lowering.assigned
        return lowering.scope

    def test(self, script: Script, condition: Callable[[str], Expression]) -> Value:
        """1 or 0, by the expression that `condition` makes of `script`."""
        with self._lowering(script, {}) as lowering:
            return lowering.condition(condition(script.text))

    def result(self, scope: Scope, name: str) -> Value:
        """What the last code run leaves in `name`."""
        value = scope.get(name) if name in self.assigned or name in self.given else None
        if isinstance(value, Value) and value.size:
            return value
        if self.do.lenient:
            return self.do.placeholder()
        code = self.do.label or "the code"
        if value is None:
            raise ExpressionError(f'{code} never sets "{shortened(name)}"; add a line "{shortened(name)} = ...".')
        cause = value if isinstance(value, str) else "has no elements; check its slices."
        raise ExpressionError(f'at the end of {code}, "{shortened(name)}" {cause}')

    def fit(self, value: Value, name: str, state: str) -> Array:
        """The cells of `value`, called `name`, in the shape of the given `state`."""
        shape = self.given[state].shape
        if common_shape([shape, value.shape]) == shape:
            return fitted(self.builder.cells(value), shape)
        if self.do.lenient:
            return self.given[state].array
        sizes = f"{described(value.shape)}, and the first value of {shortened(state)} is {described(shape)}"
        raise ExpressionError(f"{shortened(name)} ends as {sizes}; make them equal.")

    def store(self, result: str, array: str, sources: Sequence[Array]) -> None:
        """Set the field `array` to the sources, end to end and all at once, in kernels that ask for `result`."""
        read = {region.name for region in self.builder.regions if region.array == array}
        start = 0
        for cells in [self.builder.detached(cells, read) for cells in sources]:
            self.builder.copy(self.builder.region(array, cells.shape, start, result), cells)
            start += cells.size

    def conclude(self, result: str, value: Value, *lines: str) -> None:
        """Add lines, in which {} is whether `value` is true, to kernels that ask for `result`."""
        cell = self.builder.cells(value)
        test = f"{self.builder.text(cell)} != 0.0"
        self.builder.add(Step([line.format(test) for line in lines], self.builder.names(cell), {result}))

    @functools.cached_property
    def _slicer(self) -> Slicer:
        return Slicer(self.builder.steps)

    def inputs_of(self, results: Collection[str]) -> frozenset[str]:
        reads = {name for step in self._slicer.needed(results) for name in step.reads}
        return frozenset(name.removeprefix(_PORT) for name in reads if name.startswith(_PORT))

    def kernel(self, results: Collection[str], *, outputs: Collection[str] = (), checks: str | None = None) -> Kernel:
        """The kernel for `results`. It also runs all that can fail in the code labelled `checks`."""
        results = [*results, *([] if checks is None else [faults_of(checks)])]
        source = self._slicer.source(self._slicer.needed(results))
        return _kernel(source, self.inputs_of(results), frozenset(outputs))

    def has_checks_beyond(self, results: Collection[str]) -> bool:
        """Whether something in the main code can fail that `results` do not need."""
        return not self._slicer.needed([faults_of("")]) <= self._slicer.needed(results)

    @property
    def values(self) -> Array:
        return np.concatenate([np.zeros(0), *self.builder.values])


@functools.lru_cache(maxsize=4096)
def _kernel(source: str, reads: frozenset[str], writes: frozenset[str]) -> Kernel:
    return generated(source, NAMESPACE, reads=reads, writes=writes)
