"""A plan with its memory and its program: what a run is made of, with no policy on how to run it."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from ....blocks.kit.contract import Array
from ....blocks.kit.contract.kernels import Kernel
from ....blocks.kit.numerics.random import new_stream
from ...compiler.protocol import CULPRIT, TICK
from ...errors import Problem
from ...results import Jumps, Recording, Result
from ..planning.flatten import Signal
from ..planning.memory import Binding, allocate
from ..planning.plan import Plan
from .interpreter import Interpreter, bound_block
from .solver_notes import solver_notes


class Program(Protocol):
    def run(self, kernel: Kernel, t: float) -> None:
        """Call a kernel of the stepper. What a block raises comes out, with its binding's number in memory."""

    def rebind(self) -> None:
        """Notice that blocks of the plan have been replaced by others of the same form."""


class Execution:
    def __init__(self, plan: Plan, engine: str) -> None:
        self.plan, self.memory = plan, allocate(plan.size)
        self.program: Program
        if engine == "python":
            self.program = Interpreter(plan, self.memory)
        else:
            from .native_program import NativeProgram

            self.program = NativeProgram(plan, self.memory)
        self.stepper = self.block(plan.stepper)
        self.kernels: Any = type(plan.stepper.part.block)
        self._reviewers = [plan.layout.binding(part) for part in plan.flat.parts.values() if part.block.has_review()]

    @property
    def tick(self) -> int:
        return int(self.memory[TICK])

    @property
    def culprit(self) -> Binding:
        """The block that raised last."""
        return self.plan.layout.bindings[int(self.memory[CULPRIT])]

    def load(self, seed: int) -> None:
        """Go to t = 0, before any kernel has run."""
        self.memory[: self.plan.initial.size] = self.plan.initial
        self.memory[CULPRIT] = -1
        for offset, name in self.plan.layout.streams:
            self.memory[offset : offset + 3] = new_stream(seed, name)

    def block(self, binding: Binding) -> Any:
        """A block as its kernels see it."""
        return bound_block(binding, self.memory)

    def value(self, signal: Signal) -> Array:
        start = self.plan.layout.signals[signal]
        return self.memory[start : start + math.prod(signal.shape)].copy()

    def reviews(self) -> list[Problem]:
        """What the blocks have to say about the run so far."""
        return solver_notes(self.plan, self.stepper) + [
            Problem(review, binding.part.path, warning=True)
            for binding in self._reviewers
            for review in self.block(binding).review()
        ]

    def take(self, recording: Recording, notes: tuple[str, ...] = ()) -> Result:
        """Empty the stepper's record."""
        stepper = self.stepper
        recording = replace(recording, about=recording.about | stepper.counts())
        piece = _result(stepper.record[: stepper.rows], stepper.events[: stepper.event_rows], recording, notes)
        stepper.rows = stepper.event_rows = 0
        return piece

    def nothing(self, recording: Recording) -> Result:
        return _result(self.stepper.record[:0], self.stepper.events[:0], recording, ())


def _result(rows: Array, events: Array, recording: Recording, notes: tuple[str, ...]) -> Result:
    if not recording.hybrid:
        return Result(rows[:, 0].copy(), rows[:, 1:].copy(), recording, notes=notes)
    before, after = np.hsplit(events[:, 2:].copy(), 2)
    jumps = Jumps(events[:, 0].copy(), events[:, 1].copy(), before, after)
    return Result(rows[:, 0].copy(), rows[:, 2:].copy(), recording, rows[:, 1].copy(), jumps, notes)
