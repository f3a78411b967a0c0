"""Running a plan's kernels as plain Python, on the same memory that native code uses."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ....blocks.kit.contract import Array, Block
from ....blocks.kit.contract.kernels import Kernel, remembered
from ...compiler.field_table import Span
from ...compiler.phases import Call, Statement, When
from ...compiler.protocol import CULPRIT, UNUSED
from ..planning.memory import Binding
from ..planning.plan import Plan


def bound_block(binding: Binding, memory: Array) -> Any:
    """The block as its kernels see it: its fields are views of `memory`."""
    block = binding.part.block
    bound: Any = object.__new__(_bound_type(type(block)))
    places: dict[str, Any] = {}
    for name, place in binding.places.items():
        if isinstance(place, list):
            places[name] = [span.of(memory) for span in place]
        else:
            places[name] = place.of(memory) if isinstance(place, Span) else memory[place : place + 1]
    vars(bound).update(vars(block), **binding.constants, _views=places)
    return bound


def detach(bound: Any) -> list[Array]:
    """Give a bound block copies of its fields in the place of views, and return all of them."""
    arrays: list[Array] = []
    for name, view in bound._views.items():
        own = bound._views[name] = [np.array(member) for member in view] if isinstance(view, list) else np.array(view)
        arrays += own if isinstance(own, list) else [own]
    return arrays


@remembered
def _bound_type(kind: type[Block]) -> type[Block]:
    bound = type(kind.__name__, (kind,), {})
    for name, field in kind.fields.items():
        if field.view is not None and not field.constant:
            setattr(bound, name, _view(name, field.view))
    return bound


def _view(name: str, view: str) -> property:
    convert: Callable[[Any], Any] | None = {"float": np.float64, "int": int, "bool": bool}.get(view)

    def read(block: Any) -> Any:
        return block._views[name] if convert is None else convert(block._views[name][0])

    def write(block: Any, value: Any) -> None:
        block._views[name][...] = value

    return property(read, write)


class Interpreter:
    """A program in Python. `after_call` may look at memory after each kernel, and raise."""

    def __init__(self, plan: Plan, memory: Array, after_call: Callable[[Binding, float], None] | None = None) -> None:
        self.plan, self.memory, self.after_call = plan, memory, after_call
        self._stepper = plan.layout.numbers[plan.stepper.part]
        self.rebind()

    def rebind(self) -> None:
        self._blocks: dict[int, Any] = {}
        vars(self.block(self._stepper)).update(
            {name: functools.partial(self.execute, statements) for name, statements in self.plan.phases.items()}
        )

    def block(self, number: int) -> Any:
        if number not in self._blocks:
            self._blocks[number] = bound_block(self.plan.layout.bindings[number], self.memory)
        return self._blocks[number]

    def run(self, kernel: Kernel, t: float) -> None:
        """Call a kernel of the stepper."""
        with np.errstate(all="ignore"):
            self.call(Call(kernel, self._stepper), t)

    def call(self, call: Call, t: float) -> None:
        binding = self.plan.layout.bindings[call.binding]
        try:
            value = call.kernel(self.block(call.binding), np.float64(t))
            if binding.result != UNUSED and value is not None:
                self.memory[binding.result] = value if isinstance(value, float | int) else bool(value)
            if self.after_call is not None:
                self.after_call(binding, t)
        except Exception:
            if self.memory[CULPRIT] < 0:
                self.memory[CULPRIT] = call.binding
            raise

    def execute(self, statements: list[Statement], t: float) -> None:
        for statement in statements:
            if isinstance(statement, Call):
                self.call(statement, t)
                continue
            if not isinstance(statement, When):
                self.execute(statement.body, t)
            while self.memory[statement.flag]:
                self.execute(statement.body, t)
                if isinstance(statement, When):
                    break
