"""Looking inside a run without disturbing it: what studies need of the engine's memory."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ....blocks.kit.contract import Array, Derivative, Fault, Finish
from ...errors import ModelError, Problem
from ...graph import ModelGraph
from ...results import Result
from ..planning.flatten import Flat, Part, Signal
from ..planning.settings import Settings, with_end
from ..planning.sizing import value_at
from .interpreter import Interpreter, bound_block, detach
from .simulation import MAX_KEPT, Simulation


class Probe(Simulation):
    """A run that can be asked for its slopes.

    Studies run to the end, so a model that has none is refused, unless they need only `reach` some time.
    """

    def __init__(self, model: ModelGraph, *, reach: float | None = None, **options: Any) -> None:
        super().__init__(model, **options)
        if self.stop == math.inf:
            if reach is None:
                message = "stop is inf, but a study needs runs that end; give a finite stop, even beside a Stop block."
                raise ModelError(Problem(message, file=self.execution.plan.file, parameter="stop"))
            super().__init__(with_end(model, self.settings, reach), **options)

    @property
    def settings(self) -> Settings:
        return self.execution.plan.settings

    @property
    def flat(self) -> Flat:
        return self.execution.plan.flat

    @property
    def states(self) -> Array:
        """The continuous states."""
        return self.execution.plan.layout.states.of(self.execution.memory).copy()

    @property
    def owners(self) -> list[str]:
        """The block of each continuous state."""
        return [
            part.path
            for part in self.flat.parts.values()
            for field in part.block.fields.values()
            if isinstance(field, Derivative)
            for _ in range(np.size(getattr(part.block, field.state.name)))
        ]

    def run_while(self, wanted: Callable[[], object]) -> Result:
        """As `run`, but `wanted` is asked every 50 ms or so, and ends the run early by returning False."""
        kept = 0
        for piece in self.pieces():
            if (kept := kept + piece.values.size + piece.time.size) > MAX_KEPT:
                raise ModelError(f"one run records over {MAX_KEPT * 8 >> 30} GiB; shorten it, or record less.")
            if wanted() is False:
                break
        return self.result

    def before_start(self) -> Result | None:
        """The recorded signals just before t = 0, when no source has switched yet. This resets the run.

        None if the model has no meaning there.
        """
        self.reset()
        execution, moment = self.execution, -self.step * 2.0**-60
        try:
            execution.program.run(execution.kernels.begin, moment)
            execution.program.run(execution.kernels.write_row, moment)
            return execution.take(execution.plan.recording)
        except (Fault, Finish, ArithmeticError, LookupError, ValueError):
            return None
        finally:
            self.reset()

    def value(self, signal: Signal) -> Array:
        """The present value of a signal, flat."""
        self.refresh()
        return self.execution.value(signal)

    def isolate(self, part: Part) -> Isolated:
        self.refresh()
        return Isolated(part, bound_block(self.execution.plan.layout.binding(part), self.execution.memory), self.time)

    def jacobian(self) -> Array:
        """d(rates)/d(states) as the solver meets it within a step, to about 7 digits. NaN where a block refuses."""
        self.refresh()
        plan, memory = self.execution.plan, self.execution.memory.copy()
        stepper = Interpreter(plan, memory).block(plan.layout.numbers[plan.stepper.part])
        centre = self.states

        def rates(x: Array) -> Array:
            stepper.x[: x.size], stepper.dx = x, 0.0
            try:
                stepper.slope(self.time)
            except Fault:
                return np.full(x.size, np.nan)
            return np.array(stepper.dx[: x.size])

        matrix = np.zeros((centre.size, centre.size))
        with np.errstate(all="ignore"):
            middle = rates(centre)
            for column, move in enumerate(np.diag(2.0**-20 * np.maximum(abs(centre), 1e-2))):
                up, down = rates(centre + move) - middle, middle - rates(centre - move)
                # The gentler side, so that a switch is not taken for a very steep slope.
                matrix[:, column] = np.where(abs(up) <= abs(down), up, down) / move[column]
        return matrix


class Isolated:
    """One block at one moment, with memory of its own, so that its kernels can be tried on any inputs and states.

    `block` is what kernels see. Unlike in a run, no two of its inputs share memory.
    """

    def __init__(self, part: Part, bound: Any, time: float) -> None:
        self.part, self.block, self.time = part, bound, np.float64(time)
        self._arrays = detach(bound)
        self._inputs = [value_at(bound, pin) for pin, source in zip(part.inputs, part.sources, strict=True) if source]
        self._widths = [math.prod(source.shape) for source in part.sources if source]
        self._outputs = [value_at(bound, pin) for pin in part.outputs]
        self.keep()

    def keep(self) -> None:
        """Make the present memory the one that `restore` goes back to."""
        self._kept = [array.copy() for array in self._arrays]

    def restore(self) -> None:
        for array, kept in zip(self._arrays, self._kept, strict=True):
            array[...] = kept

    def feed(self, values: Array) -> None:
        """Set the wired inputs, from the values of their sources in a row."""
        start = 0
        for array, width in zip(self._inputs, self._widths, strict=True):
            array.flat[:] = values[start : start + width]
            start += width

    @property
    def outputs(self) -> Array:
        return np.concatenate([np.zeros(0), *(array.ravel() for array in self._outputs)])

    def run(self, *roles: str) -> bool:
        """Run the kernels of these roles. False if one refuses."""
        try:
            with np.errstate(all="ignore"):
                for role in roles:
                    for kernel in self.part.block.kernels(role):
                        kernel(self.block, self.time)
        except (Fault, Finish, ArithmeticError, ValueError):
            return False
        return True
