"""A run in progress: stepping it in pieces, tuning it, and collecting what it records."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....blocks.kit.contract import Array, Fault, Finish
from ....blocks.kit.contract.kernels import Kernel, mentions
from ....blocks.kit.text.spelling import nearest
from ....blocks.structure import Inport
from ...errors import ModelError, Problem
from ...graph import ModelGraph
from ...results import Panel, Record, Result, SimulationError
from ..planning.flatten import Part
from ..planning.plan import Plan, inspect, make_plan, plan_from
from ..planning.recording import find_port
from ..planning.settings import with_end
from .execution import Execution
from .failure import NOT_FINITE, diagnose
from .live_changes import carry_over, write_in_place

# Seconds of work between looks from Python, which is when Ctrl-C and Stop take effect.
SLICE = 0.05
MAX_KEPT = 2**29
# A state above this may have blown up without overflowing.
HUGE = 1e12


class Advisers(NamedTuple):
    """Studies that a run calls on. A study's own runs have none, so that they never study themselves."""

    # Given a model that had blown up by some time: a sentence if its step is to blame, else nothing.
    blame_step: Callable[[ModelGraph, float], str] | None = None
    # See `Recording.surveyor`.
    surveyor: Callable[[Panel, Record, int], Any] | None = None
    # Warnings about a sound model's fixed step, before it runs.
    check_step: Callable[[ModelGraph], list[Problem]] | None = None


class Simulation:
    """A model at some time in a run. Make one with `Model.simulation`."""

    def __init__(
        self,
        model: ModelGraph,
        *,
        record: Sequence[str] | None = None,
        every: int = 1,
        engine: str = "native",
        keep: bool = True,
        refine: int = 1,
        advisers: Advisers | None = None,
        plan: Plan | None = None,
    ) -> None:
        if engine not in ("native", "python"):
            raise ModelError(f'there is no engine "{engine}"; {nearest(str(engine), ["native", "python"])}')
        if not isinstance(every, int | np.integer) or every < 1:
            raise ModelError(f"every is {every!r}; give a whole number from 1.")
        self._record, self._every, self._engine, self._keep, self._refine = record, int(every), engine, keep, refine
        self._seed: int | None = None
        self._kept: list[Result] = []
        self._advisers = advisers or Advisers()
        self._install(model, plan or make_plan(model, record, self._every, refine))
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
        self._kept = [Result.join(self._kept or [self.execution.take(self._recording)])]
        return replace(self._kept[0], notes=self._notes())

    def run(self) -> Result:
        """Go on to `stop`, and return `result`."""
        if self.stop == math.inf and not any(map(_can_end, self._plan.flat.parts.values())):
            remedy = "give a finite stop, add a Stop block, or take it in pieces from `simulation(keep=False)`."
            raise ModelError(Problem(f"stop is inf, so the run would never end; {remedy}", file=self._plan.file))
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

    def retune(self, model: ModelGraph) -> None:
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
        self.refresh()
        value = self.execution.value(source)
        return float(value[0]) if value.size == 1 else value.reshape(source.shape)

    def write(self, inport: str, value: float | Sequence[float] | Array) -> None:
        """Make a top-level Inport put out `value` from now on. Its own `value` parameter fixes the width."""
        parts = self._plan.flat.parts
        if inport not in parts or not isinstance(parts[inport].block, Inport):
            names = [path for path, part in parts.items() if isinstance(part.block, Inport)]
            raise ModelError(f'there is no Inport "{inport}"; {nearest(inport, names)}')
        target = self._plan.layout.binding(parts[inport]).places["value"].of(self.execution.memory)
        values = np.asarray(value, dtype=np.float64).reshape(-1)
        if values.size not in (1, target.size):
            message = f"it has width {target.size}, not {values.size}; give its `value` parameter that width."
            raise ModelError(Problem(message, inport, self._plan.file))
        target[:] = values
        self._stale = True

    def refresh(self) -> None:
        """Bring the outputs at the present tick up to date in `execution`. Reading and running do this themselves."""
        if not self._started or self._stale:
            kernels = self.execution.kernels
            kernel = kernels.put_out if self._started else kernels.begin
            self._started, self._stale = True, False
            self._call(kernel)

    @property
    def _plan(self) -> Plan:
        return self.execution.plan

    @property
    def _tick(self) -> int:
        return self.execution.tick

    def _install(self, model: ModelGraph, plan: Plan) -> None:
        self._model, self.execution = model, Execution(plan, self._engine)
        self._stride = 16

    def _load(self) -> None:
        self._loaded_seed = self._plan.settings.seed if self._seed is None else self._seed
        self.execution.load(self._loaded_seed)
        self._describe()

    def _retune(self, model: ModelGraph) -> None:
        old, memory = self._plan, self.execution.memory
        if self._started == self._reported and write_in_place(old, self._model, model, memory, self._reported):
            self._model = model
            self.execution.program.rebind()
        elif self._reported:
            # The grid of ticks cannot change under a run.
            solver = model.settings.get("solver", old.settings.solver)
            pinned = model.varied(step=old.settings.step * self._refine, solver=solver)
            plan = make_plan(pinned, self._record, self._every, self._refine)
            fresh = plan.initial.copy()
            carry_over(old, memory, plan, fresh, states=True)
            self._install(model, plan)
            self.execution.memory[: fresh.size] = fresh
        else:
            self._install(model, make_plan(model, self._record, self._every, self._refine))
            self._load()
            carry_over(old, memory, self._plan, self.execution.memory, states=False)
            self._started = False
        self._stale = True
        self._describe()

    def _describe(self) -> None:
        recording = self._plan.recording
        about = recording.about | {"seed": self._loaded_seed, "variables": dict(self._model.overrides)}
        self._recording = replace(recording, about=about, model=self._model, surveyor=self._advisers.surveyor)

    def _target(self, duration: float) -> int:
        """The tick `duration` from now. What rounding to steps leaves over counts towards the next call."""
        if not isinstance(duration, int | float | np.number) or not 0 <= duration < math.inf:
            raise ModelError(f"the duration is {duration!r}; give a finite time, 0 or more.")
        if round(self._wanted) != self._tick:
            self._wanted = self._tick
        self._wanted += float(duration) / self.step
        return round(self._wanted)

    def _gather(self, until: int, whole: bool) -> Result:
        first, is_endless = self._tick, self.stop == math.inf and until == self._plan.settings.last
        self._check_room(0 if is_endless else until - first, self._kept_size)
        pieces: list[Result] = []
        try:
            for piece in self._pieces(until):
                pieces.append(piece)
                self._check_room(self._tick - first, 0)
        except SimulationError as error:
            if not self._keep:
                error.result = Result.join(pieces or [error.result])
            raise
        return self.result if whole else Result.join(pieces)

    def _check_room(self, ticks: int, taken: int) -> None:
        samples = ticks // self._every
        if samples * self.execution.stepper.record.shape[1] + taken > MAX_KEPT:
            cause = f"recording {samples:,} samples would take over {MAX_KEPT * 8 >> 30} GiB"
            raise ModelError(f"{cause}; thin them with `every`, record less, or stream them to a file.")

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
        piece = self.execution.take(self._recording, self._notes() if last else ())
        if self._keep:
            self._kept.append(piece)
            self._kept_size += piece.values.size + piece.time.size
        return piece

    def _work(self, until: int) -> None:
        """Step towards `until` for about SLICE seconds, or until the record is full."""
        if self._ended:
            return
        self.refresh()
        if not self._reported:
            self._reported = True
            self._call(self.execution.kernels.report)
        start = now = time.perf_counter()
        while not self._ended and (tick := self._tick) < until and now - start < SLICE / 2:
            self.execution.stepper.until = goal = min(until, tick + self._stride)
            self._call(self.execution.kernels.run)
            arrived = self._tick == self._plan.settings.last
            if arrived and abs(self.execution.stepper.x).max(initial=0) > HUGE and (blame := self._blame_step()):
                self._ending.append(f"warning: the run has blown up. {blame}")
            before, now = now, time.perf_counter()
            spent = now - before
            if self._tick < goal:
                break
            if goal - tick == self._stride or spent > SLICE:
                self._stride = max(1, min(32 * self._stride, int((goal - tick) * SLICE / max(spent, 1e-9))))

    def _call(self, kernel: Kernel) -> None:
        try:
            self.execution.program.run(kernel, self.time)
        except Finish as finish:
            self._ended = True
            binding = self.execution.culprit
            cause = self.execution.block(binding).explain(str(finish))
            self._ending.append(f'block "{binding.part.path}" ended the run at t = {self.time:.12g}: {cause}')
            if self._tick % self._every and self._tick != self._plan.settings.last:
                self.execution.program.run(self.execution.kernels.write_row, self.time)
        except ModelError:
            raise
        except Exception as error:
            failure = diagnose(error, self._plan, self.execution.memory)
            if failure.unsolved and not self._reported:
                self._started = False
                raise ModelError(Problem(failure.cause, failure.block, self._plan.file)) from None
            cause = failure.cause
            if cause.endswith(NOT_FINITE) and (blame := self._blame_step()):
                cause = f"{cause.removesuffix(f'; {NOT_FINITE}')}. {blame}"
            problem = Problem(f"at t = {failure.time:.12g}, {cause}", failure.block, self._plan.file)
            self._ended = True
            self._ending.append(str(replace(problem, file="")))
            self._failure = SimulationError(
                str(problem), self.execution.nothing(self._recording), failure.block, failure.time
            )
            raise self._failure from (None if isinstance(error, Fault) else error)

    def _blame_step(self) -> str:
        if self._advisers.blame_step is None or not self.execution.stepper.x.size or self._plan.settings.tolerance:
            return ""
        model = with_end(self._model, self._plan.settings, 2 * self.time)
        return self._advisers.blame_step(model.varied(seed=self._recording.about["seed"]), self.time)

    def _notes(self) -> tuple[str, ...]:
        warnings = [*self._plan.warnings, *(self.execution.reviews() if self._started else ())]
        return tuple(dict.fromkeys([*self._ending, *(str(replace(warning, file="")) for warning in warnings)]))


def _can_end(part: Part) -> bool:
    return any("Finish" in mentions(type(part.block), kernel) for kernel in part.block.kernels("check"))


def check(model: ModelGraph, advisers: Advisers | None = None) -> list[Problem]:
    """Every problem of a model. If there is no other, an algebraic loop is tried at t = 0."""
    found = inspect(model)
    problems = found.problems
    if all(problem.warning for problem in problems):
        try:
            plan = plan_from(found, model, None, 1)
            if plan.loops:
                Simulation(model, engine="python", plan=plan).refresh()
            if advisers and advisers.check_step and plan.layout.states.size and not plan.settings.tolerance:
                return problems + advisers.check_step(model)
        except ModelError as error:
            # An open input that the plan turns out to need is an error, and no longer a warning.
            needed = {problem.block for problem in error.problems if problem.port}
            return error.problems + [problem for problem in problems if not (problem.port and problem.block in needed)]
        except SimulationError:
            pass  # That is for the run to report.
    return problems
