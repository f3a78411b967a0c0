"""Changing parameters under a run: by writing into its memory where that is enough, else through a new plan."""

from typing import Any

import numpy as np

from ....blocks.kit.contract import Array, Block, Input, Inputs, Output, Outputs, Stream
from ....blocks.kit.contract.block import ROLES
from ....blocks.kit.contract.fields import Field, Shared, Storage
from ....blocks.structure import Inport
from ...compiler.field_table import Span
from ...compiler.protocol import STEP, TICK, UNUSED
from ...errors import ModelError, Problem
from ...graph import ModelGraph
from ..planning.flatten import Part, flatten
from ..planning.memory import Binding
from ..planning.plan import Plan
from ..planning.settings import same_settings
from ..planning.sizing import output_shapes, set_up
from .interpreter import bound_block, detach


def write_in_place(plan: Plan, old: ModelGraph, new: ModelGraph, memory: Array, running: bool) -> bool:
    """Put the parameters of `new` into plan and memory. False, with nothing changed, if more than numbers differ."""
    flat = flatten(new)
    wiring = (flat.feeds, flat.through, flat.outputs, list(flat.parts))
    if not all(problem.warning for problem in flat.problems):
        return False
    if wiring != (plan.flat.feeds, plan.flat.through, plan.flat.outputs, list(plan.flat.parts)):
        return False
    if not same_settings(old, new):
        return False
    changed = {plan.flat.parts[path]: part for path, part in flat.parts.items()}
    changed = {before: part for before, part in changed.items() if part.fingerprint != before.fingerprint}
    if not all(_fits(before, part, plan) for before, part in changed.items()):
        return False
    for before, part in changed.items():
        binding = plan.layout.binding(before)
        former = _snapshot(binding, memory) if running else None
        before.block, before.fingerprint = part.block, part.fingerprint
        for name, place in binding.places.items():
            field = part.block.fields[name]
            # An input that is not wired has memory of its own, which `setup` may fill from the parameters.
            if name in part.block.unwired or not isinstance(field, Input | Inputs | Shared | Stream):
                _write(getattr(part.block, name), place, plan.initial)
                if not (running and _lasts(field)):
                    _write(getattr(part.block, name), place, memory)
        _take_over(former, binding, memory)
    return True


def _snapshot(binding: Binding, memory: Array) -> Block | None:
    """The block as it is now, if its successor will want to see it."""
    if type(binding.part.block).take_over is Block.take_over:
        return None
    block: Block = bound_block(binding, memory)
    detach(block)
    return block


def _take_over(former: Block | None, binding: Binding, memory: Array) -> None:
    if former is not None:
        with np.errstate(all="ignore"):
            bound_block(binding, memory).take_over(former)


def _fits(before: Part, part: Part, plan: Plan) -> bool:
    """Set `part` up, and say whether it has the form of the part whose place it would take."""
    if part.block.records or before.inputs != part.inputs:
        return False
    problems: list[Problem] = []
    part.sources, part.shapes = before.sources, before.shapes
    if output_shapes(part) != before.shapes:
        return False
    set_up(part, plan.settings, problems)
    return not problems and _form(part.block) == _form(before.block)


def _form(block: Block) -> list[object]:
    """All about a block that a plan depends on."""
    form: list[object] = [type(block), block.timer, block.warnings, *(block.kernels(role) for role in ROLES)]
    if block.solver_tolerance:
        form.append({port: levels.tolist() for port, levels in (block.switch_levels() or {}).items()})
    for name, field in block.fields.items():
        value = getattr(block, name)
        if field.constant:
            form.append(np.asarray(value).tolist())
        elif field.view is not None:
            form.append(list(map(np.shape, value)) if isinstance(value, list) else np.shape(value))
    return form


def _write(value: Any, place: Span | list[Span] | int, memory: Array) -> None:
    if isinstance(place, list):
        for item, span in zip(value, place, strict=True):
            _write(item, span, memory)
    elif isinstance(place, Span):
        place.of(memory)[...] = np.reshape(value, place.shape)
    else:
        memory[place] = np.nan if value is None else value


def _lasts(field: Field[Any]) -> bool:
    """Whether a field keeps its value when the block's parameters change."""
    return isinstance(field, Output | Outputs) or (isinstance(field, Storage) and field.kept)


def carry_over(old: Plan, source: Array, new: Plan, target: Array, states: bool) -> None:
    """Copy what was written to Inports and, if `states`, all that the run has computed."""
    previous, present = _bindings(old), _bindings(new)
    if states:
        if previous.keys() != present.keys() or old.recording.channels != new.recording.channels:
            raise ModelError("blocks, widths and the solver cannot change during a run; reset it first.")
        target[STEP:UNUSED] = source[STEP:UNUSED]
    for key, binding in present.items():
        before = previous.get(key, binding)
        same = before is not binding and binding.part.fingerprint == before.part.fingerprint
        same = same and binding.part.block.timer == before.part.block.timer
        if same and isinstance(binding.part.block, Inport):
            _copy(before.places["value"], source, binding.places["value"], target)
        for name, field in binding.part.block.fields.items() if states else ():
            if _lasts(field):
                fits = _copy(before.places[name], source, binding.places[name], target)
                # The signals that the solver watches may change in number. It then learns their sizes anew.
                if not fits and binding is not new.stepper:
                    what = "the width of an output" if isinstance(field, Output | Outputs) else "its number of states"
                    message = f"this changes {what}, which a run cannot follow; reset the run first."
                    message = f"{message} {binding.part.block.explain_resizing()}".rstrip()
                    raise ModelError(Problem(message, binding.part.path, new.file))
            elif same and isinstance(field, Storage) and not field.constant and binding is not new.stepper:
                _copy(before.places[name], source, binding.places[name], target)
    if states:
        for key, binding in present.items():
            if binding.part.fingerprint != previous[key].part.fingerprint:
                _take_over(_snapshot(previous[key], source), binding, target)
        new.layout.all_due.of(target)[:] = [target[TICK] % ticks == 0 for ticks in new.layout.due]
    for loop in new.loops if states else ():
        # Newton's method goes on from the present solution, so that it stays on the same branch.
        spans = new.layout.binding(loop.solver).places
        spans["guess"].of(target)[:] = np.concatenate([span.of(target) for span in spans["returned"]])


def _bindings(plan: Plan) -> dict[tuple[str, type], Binding]:
    parts = [*plan.flat.parts.values(), plan.stepper.part]
    return {(part.path, type(part.block)): plan.layout.binding(part) for part in parts}


def _copy(old: Span | list[Span] | int, source: Array, new: Span | list[Span] | int, target: Array) -> bool:
    """Copy one field. False if its size has changed."""
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(_copy(a, source, b, target) for a, b in zip(old, new, strict=True))
    if isinstance(old, Span) and isinstance(new, Span):
        if old.shape != new.shape:
            return False
        target[new.offset : new.offset + new.size] = source[old.offset : old.offset + old.size]
    elif isinstance(old, int) and isinstance(new, int):
        target[new] = source[old]
    return True
