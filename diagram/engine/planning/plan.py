"""From a model to a plan: checked, sized, ordered, placed in memory and scheduled, but not yet compiled."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....blocks.kit.contract import Array
from ...compiler.field_table import Span
from ...compiler.phases import Phases
from ...compiler.protocol import STEP
from ...errors import ModelError, Problem
from ...graph import ModelGraph
from ...results import Recording
from ...version import VERSION
from ..stepping.auto import Auto
from ..stepping.stepper import MAX_JUMPS
from ..stepping.steppers import STEPPERS
from .flatten import Flat, Part, Port, Shape, flatten
from .memory import Binding, Layout, check_size
from .ordering import Loop, order
from .recording import choose
from .schedule import schedule
from .settings import Settings, settle_time
from .sizing import infer_shapes, set_up
from .watching import watcher

# Numbers in the record that the stepper fills before Python empties it: it should stay in the processor's cache.
RECORD_SIZE = 2**16


@dataclass
class Inspection:
    """A model's blocks, sized and set up as far as its problems allow."""

    flat: Flat
    settings: Settings
    problems: list[Problem]

    @property
    def shapes(self) -> dict[Port, Shape]:
        """The shape of each output whose shape is known."""
        ports = ((path, index) for path, names in self.flat.outputs.items() for index in range(len(names)))
        return {port: signal.shape for port in ports if (signal := self.flat.signal(port))}


@dataclass
class Plan:
    flat: Flat
    settings: Settings
    warnings: list[Problem]
    loops: list[Loop]
    layout: Layout
    phases: Phases
    stepper: Binding
    recording: Recording
    # Memory at t = 0. The record and the solver's scratch lie beyond it, up to `size`.
    initial: Array
    size: int
    file: str


def inspect(model: ModelGraph, refine: int = 1) -> Inspection:
    """Find every problem that shows without running the model, and the shapes of its signals."""
    flat = flatten(model)
    parts, problems = list(flat.parts.values()), flat.problems
    settings = settle_time(model, parts, refine, problems)
    if infer_shapes(parts, problems):
        for part in parts:
            set_up(part, settings, problems)
    problems.sort(key=lambda problem: problem.warning)
    file = model.path.name if model.path else ""
    return Inspection(flat, settings, [replace(problem, file=file) for problem in problems])


def make_plan(model: ModelGraph, record: Sequence[str] | None, every: int, refine: int) -> Plan:
    """Plan a run, or raise ModelError with all that is wrong."""
    return plan_from(inspect(model, refine), model, record, every)


def plan_from(found: Inspection, model: ModelGraph, record: Sequence[str] | None, every: int) -> Plan:
    if errors := [problem for problem in found.problems if not problem.warning]:
        raise ModelError(errors)
    flat, settings, parts = found.flat, found.settings, list(found.flat.parts.values())
    recording, recorded = choose(flat, record)
    ordered = order(parts)
    loops = [item for item in ordered if isinstance(item, Loop)]
    parts += watcher(parts, ordered) if settings.tolerance else []
    layout = Layout(parts, loops)
    phases = schedule(parts, ordered, layout, bool(settings.tolerance))
    picks = [layout.signals[signal] + i for signal in recorded for i in range(math.prod(signal.shape))]
    stepper, size = _add_stepper(layout, parts, settings, picks, every)
    initial = layout.contents()
    initial[STEP] = settings.step
    file = model.path.name if model.path else ""
    about = {"title": model.title, "file": file, "stop": settings.stop, "step": settings.step}
    about |= {"solver": settings.solver, "every": every, "version": VERSION}
    about |= {"tolerance": settings.tolerance} if settings.tolerance else {}
    recording = replace(recording, about=about, hybrid=bool(layout.guards))
    return Plan(flat, settings, found.problems, loops, layout, phases, stepper, recording, initial, size, file)


def _add_stepper(
    layout: Layout, parts: list[Part], settings: Settings, picks: list[int], every: int
) -> tuple[Binding, int]:
    hybrid = bool(layout.guards)
    stepper = STEPPERS[settings.solver]()
    stepper.hybrid = hybrid
    stepper.gated = any(part.gate for part in parts)
    stepper.always_timed = any(p.ticks == 1 and p.block.kernels("jump") and p not in layout.guards for p in parts)
    stepper.periods = np.array(list(layout.due), dtype=np.float64)
    stepper.picks = np.array(picks, dtype=np.float64)
    stepper.last, stepper.every = settings.last, every
    if isinstance(stepper, Auto):
        stepper.own = layout.states.size
        stepper.tolerance, stepper.tracing = settings.tolerance, any(p.block.kernels("trace_input") for p in parts)
    stepper.prepare(layout.integrated.size)
    views = {"signals": layout.all_signals, "x": layout.integrated, "dx": layout.integrands, "moments": layout.moments}
    views |= {"pending": layout.pending, "due": layout.all_due, "memory": Span(0, (layout.size,), (1,))}
    columns = 1 + hybrid + len(picks)
    beyond = {
        "record": (max(RECORD_SIZE // columns, 2), columns),
        "events": ((2 * MAX_JUMPS + 1) * hybrid, 2 + 2 * len(picks)),
    }
    beyond |= stepper.scratch()
    known = {name: place for name, place in (views | dict.fromkeys(beyond)).items() if name in stepper.fields}
    binding, size = layout.bind(Part("", stepper, [], []), known), layout.size
    for name, shape in beyond.items():
        binding.places[name] = Span(size, shape, (shape[1], 1))
        size += math.prod(shape)
    check_size(size)
    return binding, size
