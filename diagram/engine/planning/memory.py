"""Placing every signal, state and parameter in one flat array."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ....blocks.kit.contract import Array, Choice, Derivative, Input, Inputs, Matrix, Scalar, Stream
from ....blocks.kit.contract.fields import Field, Port, Shared
from ....blocks.kit.numerics.dense import TALL
from ...compiler.field_table import Span
from ...compiler.protocol import STEP, TICK, UNUSED
from ...errors import ModelError
from ..stepping.watcher import Watcher
from .flatten import Part, Shape, Signal
from .ordering import Loop, Task
from .sizing import value_at

SHARED = {"step": STEP, "tick": TICK}
MAX_NUMBERS = 2**29
# Numbers in a line of the processor's cache.
LINE = 8


def check_size(size: int) -> None:
    if size > MAX_NUMBERS:
        raise ModelError(f"the model needs more than {MAX_NUMBERS * 8 >> 30} GiB; make its arrays smaller.")


def allocate(size: int) -> Array:
    """Memory that starts on a cache line."""
    room = np.empty(size + LINE)
    return room[-room.ctypes.data // room.itemsize % LINE :][:size]


@dataclass(eq=False)
class Binding:
    """Where one block's fields are: a Span, a list of them for a group, an offset for a scalar.

    The values of constant fields are in `constants` instead. `result` is where a kernel's return value goes.
    """

    part: Part
    places: dict[str, Any] = field(default_factory=dict)
    constants: dict[str, Any] = field(default_factory=dict)
    result: int = UNUSED


class Layout:
    """The map of a run's memory, and its contents at t = 0.

    Signals, continuous states, their derivatives and the guards' flags are each one unbroken span. What the solver
    integrates is the model's `states`, and after them those of a Watcher, which is the last of the parts.
    """

    def __init__(self, parts: list[Part], loops: list[Loop]) -> None:
        self.size = UNUSED + 1
        self.values: list[tuple[int, Any]] = []
        self.bindings: list[Binding] = []
        self.numbers: dict[Part, int] = {}
        self.in_loop: dict[Task, int] = {}
        self.streams: list[tuple[int, str]] = []

        solvers = [loop.solver for loop in loops]
        outputs = [Signal(part, port) for part in parts + solvers for port in range(len(part.outputs))]
        first = self.size
        self.signals = {s: self.place(value_at(s.part.block, s.part.outputs[s.port])) for s in outputs}
        self.all_signals = self._since(first)
        rates = [(part, f) for part in parts for f in part.block.fields.values() if isinstance(f, Derivative)]
        self.continuous = {(p, f.state.name): self.place(getattr(p.block, f.state.name)) for p, f in rates}
        self.integrated = self._since(first + self.all_signals.size)
        self.continuous |= {(p, f.name): self.place(getattr(p.block, f.name)) for p, f in rates}
        self.integrands = self._since(self.integrated.offset + self.integrated.size)
        own = self.integrated.size - sum(part.block.area.size for part in parts[-1:] if isinstance(part.block, Watcher))
        self.states, self.rates = (Span(span.offset, (own,), (1,)) for span in (self.integrated, self.integrands))
        self.guards = {part: self.place(0.0) for part in parts if part.block.kernels("guard")}
        self.pending = self._since(self.integrands.offset + self.integrands.size)
        self.due = {ticks: self.place(0.0) for ticks in sorted({part.ticks for part in parts} - {1})}
        self.all_due = self._since(self.pending.offset + self.pending.size)
        moments = {part: self.place(0.0) for part in parts if part.block.kernels("next_moment")}
        self.moments = self._since(self.all_due.offset + self.all_due.size)

        for part in parts:
            self.bind(part).result = self.guards.get(part, UNUSED)
        # A second binding of each block that announces moments, whose kernel returns to another place.
        self.announcers = {part: len(self.bindings) + number for number, part in enumerate(moments)}
        self.bindings += [replace(self.binding(part), result=place) for part, place in moments.items()]
        for loop in loops:
            self.bind(loop.solver).result = self.place(0.0)
            self._bind_loop(loop)

    def binding(self, part: Part) -> Binding:
        return self.bindings[self.numbers[part]]

    def place(self, value: Any) -> int:
        """Set room aside for `value`, and return its offset."""
        offset = self.size
        self.values.append((offset, value))
        self.size += value.size if isinstance(value, np.ndarray) else int(np.size(value))
        check_size(self.size)
        return offset

    def contents(self) -> Array:
        memory = np.zeros(self.size)
        for offset, value in self.values:
            if isinstance(value, float):
                memory[offset] = value
            else:
                flat = np.asarray(value).reshape(-1)
                memory[offset : offset + flat.size] = flat
        return memory

    def bind(self, part: Part, given: dict[str, Any] | None = None) -> Binding:
        """Place the fields of a part, except those `given` a place already."""
        binding = Binding(part, dict(given or {}))
        self.numbers[part] = len(self.bindings)
        self.bindings.append(binding)
        self._bind_ports(binding, self.signals)
        for name, declared in part.block.fields.items():
            if declared.view is not None and name not in binding.places:
                self._bind_field(binding, declared)
        return binding

    def _since(self, start: int) -> Span:
        return Span(start, (self.size - start,), (1,))

    def _bind_ports(self, binding: Binding, inputs: dict[Signal, int]) -> None:
        part, places = binding.part, binding.places
        places.update({name: [] for name, f in part.block.fields.items() if isinstance(f, Port) and f.count})
        outputs = [Signal(part, port) for port in range(len(part.outputs))]
        for pin, signal in zip([*part.inputs, *part.outputs], [*part.sources, *outputs], strict=True):
            value = value_at(part.block, pin)
            if signal is None:
                span = _span(self.place(value), np.shape(value), pin.field)
            else:
                offsets = inputs if isinstance(pin.field, Input | Inputs) and signal in inputs else self.signals
                span = _span(offsets[signal], np.shape(value), pin.field, spread=signal.shape == (1,))
            if pin.member is None:
                places[pin.field.name] = span
            else:
                places[pin.field.name].append(span)

    def _bind_field(self, binding: Binding, declared: Field[Any]) -> None:
        part, name = binding.part, declared.name
        value: Any = vars(part.block).get(name, declared.initial if isinstance(declared, Scalar) else None)
        if isinstance(declared, Shared):
            binding.places[name] = SHARED[name]
        elif isinstance(declared, Stream):
            binding.places[name] = Span(self.place(np.zeros(3)), (3,), (1,))
            self.streams.append((binding.places[name].offset, _stream_name(part, declared)))
        elif declared.constant:
            binding.constants[name] = _constant(declared, value)
        elif isinstance(declared, Matrix) and np.ndim(value) == 2 and len(value) >= TALL:
            self.size += -self.size % LINE
            binding.places[name] = Span(self.place(value.T), value.shape, (1, len(value)))
        elif declared.view in ("vector", "matrix"):
            offset = self.continuous.get((part, name))
            binding.places[name] = _span(self.place(value) if offset is None else offset, np.shape(value), declared)
        else:
            binding.places[name] = self.place(math.nan if value is None else float(value))

    def _bind_loop(self, loop: Loop) -> None:
        """While the loop is solved, its tasks read the guess in the place of each signal that is cut."""
        guesses, offset = {}, self.signals[Signal(loop.solver, 0)]
        for signal in loop.cuts:
            guesses[signal] = offset
            offset += math.prod(signal.shape)
        for task in loop.tasks:
            usual = self.binding(task.part)
            binding = Binding(task.part, dict(usual.places), usual.constants, usual.result)
            self._bind_ports(binding, guesses)
            self.in_loop[task] = len(self.bindings)
            self.bindings.append(binding)


def _span(offset: int, shape: Shape, declared: Field[Any], spread: bool = False) -> Span:
    size = math.prod(shape)
    unit = 0 if spread and size > 1 else 1
    if declared.view in ("vector", "vectors"):
        return Span(offset, (size,), (unit,))
    if len(shape) != 2:
        shape = (size, 1) if isinstance(declared, Port) else (1, size)
    return Span(offset, shape, (shape[1] * unit, unit))


def _constant(declared: Field[Any], value: Any) -> Any:
    if declared.view == "vector":
        return np.array(value, dtype=np.float64).reshape(-1)
    if declared.view == "matrix":
        return np.array(value, dtype=np.float64, ndmin=2)
    return value if isinstance(declared, Choice) else value or (False if declared.view == "bool" else 0)


def _stream_name(part: Part, declared: Stream) -> str:
    seed = declared.seed and getattr(part.block, declared.seed.name)
    return part.path if seed is None else f"/{seed}"
