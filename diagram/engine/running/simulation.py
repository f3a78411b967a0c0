"""A run in progress: stepping it in pieces, tuning it, and collecting what it records."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from ...blocks.contract import Array, Block, Fault, Finish
from ...blocks.contract.kernels import Kernel
from ...blocks.numerics.random import new_stream
from ...blocks.spelling import nearest
from ...blocks.structure import Inport
from ..errors import ModelError, Problem, SimulationError
from ..model import Model
from ..results import Jumps, Result
from .failure import NOT_FINITE, diagnose
from .flatten import Signal
from .interpreter import Interpreter, bound_block
from .memory import CULPRIT, TICK, allocate
from .plan import Plan, inspect, make_plan
from .recording import find_port
from .tuning import carry_over, write_in_place

# Seconds of work between looks from Python, which is when Ctrl-C and Stop take effect.
SLICE = 0.05
MAX_KEPT = 2**29
# A state above this may have blown up without overflowing.
HUGE = 1e12


class Program(Protocol):
    def run(self, kernel: Kernel, t: float) -> None:
        """Call a kernel of the stepper. What a block raises comes out, with its binding's number in memory."""

    def rebind(self) -> None:
        """Notice that blocks of the plan have been replaced by others of the same form."""


class Simulation:
    """A model at some time in a run. Make one with `Model.simulation`."""

    # Whether a blow-up is followed by finer reruns, to say if the step caused it.
    blames_step = True

    def __init__(
        self,
        model: Model,
        *,
        record: Sequence[str] | None = None,
        every: int = 1,
        engine: str = "native",
        keep: bool = True,
        refine: int = 1,
    ) -> None:
        if engine not in ("native", "python"):
            raise ModelError(f'there is no engine "{engine}"; {nearest(str(engine), ["native", "python"])}')
        if not isinstance(every, int | np.integer) or every < 1:
            raise ModelError(f"every is {every!r}; give a whole number from 1.")
        self._record, self._every, self._engine, self._keep, self._refine = record, int(every), engine, keep, refine
        self._seed: int | None = None
        self._kept: list[Result] = []
        self._install(model, make_plan(model, record, self._every, refine))
        self.reset()

    @property
    def time(self) -> float:
        """The time that the run has reached."""
        return self._tick * self.step

    @property
    def step(self) -> float:
        return self._plan.settings.step

    @property
    def stop(self) -> float:
        return self._plan.settings.stop

    @property
    def finished(self) -> bool:
        """Whether the run has reached `stop`, been ended by a block, or failed."""
        return self._ended or (self._reported and self._tick >= self._plan.settings.last)

    @property
    def result(self) -> Result:
        """Everything recorded since the start or the last `reset`."""
        self._kept = [Result.join(self._kept or [self._take()])]
        return replace(self._kept[0], notes=self._notes())

    def run(self) -> Result:
        """Go on to `stop`, and return `result`."""
        return self._gather(self._plan.settings.last, whole=self._keep)

    def advance(self, duration: float) -> Result:
        """Go on for `duration`, to the nearest step, even past `stop`. Returns the new samples."""
        return self._gather(self._target(duration), whole=False)

    def pieces(self, duration: float | None = None) -> Iterator[Result]:
        """Go on to `stop`, or for at most `duration`, handing over the new samples every 50 ms or so."""
        last = self._plan.settings.last
        return self._pieces(last if duration is None else min(self._target(duration), last))

    def set(self, block: str | None = None, /, **values: Any) -> None:
        """Change parameters of `block`, or without one, variables. States keep their values."""
        named = {f"{block}.{name}" if block else name: value for name, value in values.items()}
        self._retune(self._model.varied(variables=named))

    def retune(self, model: Model) -> None:
        """Take all parameters and variables from an edited model with the same blocks and wires."""
        self._retune(model.copy())

    def reset(self, seed: int | None = None) -> None:
        """Go back to t = 0, with the parameters as last set. A `seed` replaces the model's from here on."""
        self._seed = self._seed if seed is None else int(seed)
        self._load()
        self._started = self._reported = self._ended = False
        self._stale = False
        self._failure: SimulationError | None = None
        self._ending: list[str] = []
        self._kept = []
        self._kept_size = 0
        self._wanted = 0.0

    def read(self, signal: str) -> float | Array:
        """The present value of any signal, or of a top-level Outport: a float at width 1."""
        source = self._plan.flat.signal(find_port(self._plan.flat, signal))
        assert source is not None
        value = self._value(source)
        return float(value[0]) if value.size == 1 else value.reshape(source.shape)

    def write(self, inport: str, value: float | Sequence[float] | Array) -> None:
        """Make a top-level Inport put out `value` from now on. Its own `value` parameter fixes the width."""
        parts = self._plan.flat.parts
        if inport not in parts or not isinstance(parts[inport].block, Inport):
            names = [path for path, part in parts.items() if isinstance(part.block, Inport)]
            raise ModelError(f'there is no Inport "{inport}"; {nearest(inport, names)}')
        target = self._plan.layout.binding(parts[inport]).places["value"].of(self._memory)
        values = np.asarray(value, dtype=np.float64).reshape(-1)
        if values.size not in (1, target.size):
            message = f"it has width {target.size}, not {values.size}; give its `value` parameter that width."
            raise ModelError(Problem(message, inport, self._plan.file))
        target[:] = values
        self._stale = True

    @property
    def _tick(self) -> int:
        return int(self._memory[TICK])

    def _value(self, signal: Signal) -> Array:
        self._refresh()
        start = self._plan.layout.signals[signal]
        return self._memory[start : start + math.prod(signal.shape)].copy()

    def _install(self, model: Model, plan: Plan) -> None:
        memory = allocate(plan.size)
        program: Program
        if self._engine == "python":
            program = Interpreter(plan, memory)
        else:
            from .native import NativeProgram

            program = NativeProgram(plan, memory)
        self._model, self._plan, self._memory, self._program = model, plan, memory, program
        self._stepper = bound_block(plan.stepper, memory)
        self._kernels: Any = type(plan.stepper.part.block)
        self._reviewers = [b for b in plan.layout.bindings if type(b.part.block).review is not Block.review]
        self._stride = 16

    def _load(self) -> None:
        plan = self._plan
        self._loaded_seed = plan.settings.seed if self._seed is None else self._seed
        self._memory[: plan.initial.size] = plan.initial
        self._memory[CULPRIT] = -1
        for offset, name in plan.layout.streams:
            self._memory[offset : offset + 3] = new_stream(self._loaded_seed, name)
        self._describe()

    def _retune(self, model: Model) -> None:
        old, memory = self._plan, self._memory
        if self._started == self._reported and write_in_place(old, self._model, model, memory, self._reported):
            self._model = model
            self._program.rebind()
        elif self._reported:
            # The grid of ticks cannot change under a run.
            pinned = model.varied(step=old.settings.step * self._refine)
            plan = make_plan(pinned, self._record, self._every, self._refine)
            fresh = plan.initial.copy()
            carry_over(old, memory, plan, fresh, states=True)
            self._install(model, plan)
            self._memory[: fresh.size] = fresh
        else:
            self._install(model, make_plan(model, self._record, self._every, self._refine))
            self._load()
            carry_over(old, memory, self._plan, self._memory, states=False)
            self._started = False
        self._stale = True
        self._describe()

    def _describe(self) -> None:
        recording = self._plan.recording
        about = recording.about | {"seed": self._loaded_seed, "variables": dict(self._model.overrides)}
        self._recording = replace(recording, about=about, model=self._model)

    def _target(self, duration: float) -> int:
        """The tick `duration` from now. What rounding to steps leaves over counts towards the next call."""
        if not isinstance(duration, int | float | np.number) or not 0 <= duration < math.inf:
            raise ModelError(f"the duration is {duration!r}; give a finite time, 0 or more.")
        if round(self._wanted) != self._tick:
            self._wanted = self._tick
        self._wanted += float(duration) / self.step
        return round(self._wanted)

    def _gather(self, until: int, whole: bool) -> Result:
        samples = (until - self._tick) // self._every
        if samples * self._stepper.record.shape[1] + self._kept_size > MAX_KEPT:
            cause = f"recording {samples:,} samples would take over {MAX_KEPT * 8 >> 30} GiB"
            raise ModelError(f"{cause}; thin them with `every`, record less, or stream them to a file.")
        pieces: list[Result] = []
        try:
            pieces.extend(self._pieces(until))
        except SimulationError as error:
            if not self._keep:
                error.result = Result.join(pieces or [error.result])
            raise
        return self.result if whole else Result.join(pieces)

    def _pieces(self, until: int) -> Iterator[Result]:
        while True:
            if self._failure is not None:
                raise self._failure
            try:
                self._work(until)
            except SimulationError as error:
                yield self._hand_over(last=True)
                error.result = self.result
                raise
            done = self._ended or self._tick >= until
            yield self._hand_over(last=done)
            if done:
                return

    def _hand_over(self, last: bool) -> Result:
        piece = self._take(self._notes() if last else ())
        if self._keep:
            self._kept.append(piece)
            self._kept_size += piece.values.size + piece.time.size
        return piece

    def _work(self, until: int) -> None:
        """Step towards `until` for about SLICE seconds, or until the record is full."""
        if self._ended:
            return
        self._refresh()
        if not self._reported:
            self._reported = True
            self._call(self._kernels.report)
        start = now = time.perf_counter()
        while not self._ended and (tick := self._tick) < until and now - start < SLICE / 2:
            self._stepper.until = goal = min(until, tick + self._stride)
            self._call(self._kernels.run)
            arrived = self._tick == self._plan.settings.last
            if arrived and abs(self._stepper.x).max(initial=0) > HUGE and (blame := self._blame_step()):
                self._ending.append(f"warning: the run has blown up. {blame}")
            before, now = now, time.perf_counter()
            spent = now - before
            if self._tick < goal:
                break
            if goal - tick == self._stride or spent > SLICE:
                self._stride = max(1, min(32 * self._stride, int((goal - tick) * SLICE / max(spent, 1e-9))))

    def _refresh(self) -> None:
        """Bring the outputs at the present tick up to date."""
        if not self._started or self._stale:
            kernel = self._kernels.put_out if self._started else self._kernels.begin
            self._started, self._stale = True, False
            self._call(kernel)

    def _call(self, kernel: Kernel) -> None:
        try:
            self._program.run(kernel, self.time)
        except Finish as finish:
            self._ended = True
            binding = self._plan.layout.bindings[int(self._memory[CULPRIT])]
            cause = bound_block(binding, self._memory).explain(str(finish))
            self._ending.append(f'block "{binding.part.path}" ended the run at t = {self.time:.12g}: {cause}')
            if self._tick % self._every and self._tick != self._plan.settings.last:
                self._program.run(self._kernels.write_row, self.time)
        except ModelError:
            raise
        except Exception as error:
            failure = diagnose(error, self._plan, self._memory)
            if failure.unsolved and not self._reported:
                self._started = False
                raise ModelError(Problem(failure.cause, failure.block, self._plan.file)) from None
            cause = failure.cause
            if cause.endswith(NOT_FINITE) and (blame := self._blame_step()):
                cause = f"{cause.removesuffix(f'; {NOT_FINITE}')}. {blame}"
            problem = Problem(f"at t = {failure.time:.12g}, {cause}", failure.block, self._plan.file)
            self._ended = True
            self._ending.append(str(replace(problem, file="")))
            self._failure = SimulationError(str(problem), self._empty(), failure.block, failure.time)
            raise self._failure from (None if isinstance(error, Fault) else error)

    def _blame_step(self) -> str:
        if not self.blames_step or not self._stepper.x.size:
            return ""
        from ..analysis.stability import blame_step

        return blame_step(self._model.varied(seed=self._recording.about["seed"]), self.time)

    def _notes(self) -> tuple[str, ...]:
        notes = [str(replace(warning, file="")) for warning in self._plan.warnings]
        for binding in self._reviewers if self._started else ():
            reviews = bound_block(binding, self._memory).review()
            notes += [str(Problem(review, binding.part.path, warning=True)) for review in reviews]
        return tuple(dict.fromkeys([*self._ending, *notes]))

    def _empty(self) -> Result:
        return self._result(self._stepper.record[:0], self._stepper.events[:0], ())

    def _take(self, notes: tuple[str, ...] = ()) -> Result:
        """Empty the stepper's record."""
        stepper = self._stepper
        piece = self._result(stepper.record[: stepper.rows], stepper.events[: stepper.event_rows], notes)
        stepper.rows = stepper.event_rows = 0
        return piece

    def _result(self, rows: Array, events: Array, notes: tuple[str, ...]) -> Result:
        if not self._recording.hybrid:
            return Result(rows[:, 0].copy(), rows[:, 1:].copy(), self._recording, notes=notes)
        before, after = np.hsplit(events[:, 2:].copy(), 2)
        jumps = Jumps(events[:, 0].copy(), events[:, 1].copy(), before, after)
        return Result(rows[:, 0].copy(), rows[:, 2:].copy(), self._recording, rows[:, 1].copy(), jumps, notes)


def check(model: Model) -> list[Problem]:
    """Every problem of a model. If there is no other, an algebraic loop is tried at t = 0."""
    problems = inspect(model).problems
    if all(problem.warning for problem in problems):
        try:
            simulation = Simulation(model, engine="python")
            if simulation._plan.loops:
                simulation._refresh()
        except ModelError as error:
            return error.problems + problems
        except SimulationError:
            pass  # That is for the run to report.
    return problems
