"""Putting into words why a run failed."""

from typing import NamedTuple

import numpy as np

from ....blocks.kit.contract import Array, Derivative, Fault, Output, Outputs
from ...compiler.phases import calls_in
from ...compiler.protocol import CULPRIT, TICK
from ..planning.memory import Binding
from ..planning.plan import Plan
from ..stepping.auto import MAX_ATTEMPTS
from ..stepping.newton import Newton
from ..stepping.stepper import MAX_JUMPS
from .interpreter import Interpreter, bound_block
from .solver_notes import owner_of_state

NOT_FINITE = "look for a division by zero, a value outside a function's domain, an unstable loop or too long a step."


class Failure(NamedTuple):
    block: str
    time: float
    cause: str
    # Whether an algebraic loop had no solution.
    unsolved: bool = False


class _Found(Exception):
    pass


def diagnose(error: Exception, plan: Plan, memory: Array) -> Failure:
    """Name the block and the cause, from the memory that the failed run left."""
    binding = plan.layout.bindings[int(memory[CULPRIT])]
    block, path = binding.part.block, binding.part.path
    t = float(memory[TICK]) * plan.settings.step
    if not isinstance(error, Fault):
        return Failure(path, t, f"its code fails with {type(error).__name__}: {error}")
    if isinstance(block, Newton):
        cycle = " -> ".join(next(loop.cycle for loop in plan.loops if loop.solver is binding.part))
        remedy = "break it with a UnitDelay or another delay, or with a block that has a state."
        return Failure(path, t, f"Newton's method finds no solution of the algebraic loop {cycle}; {remedy}", True)
    if binding is not plan.stepper:
        # A block that is fed a value that is not finite may complain before the stepper looks.
        fed_badly = _first_signal(plan, memory, t)
        return fed_badly or Failure(path, t, bound_block(binding, memory).explain(str(error)))
    stepper = bound_block(binding, memory)
    if str(error) == "zeno":
        path = next(part.path for part, flag in plan.layout.guards.items() if memory[flag])
        cause = f"it jumps more than {MAX_JUMPS} times within one step (Zeno behaviour)"
        return Failure(
            path,
            float(stepper.events[stepper.event_rows - 1, 0]),
            f"{cause}; stop earlier, or let its state come to rest. If the jumps are meant, use a shorter step.",
        )
    if str(error) == "effort":
        cause = f"holding the tolerance takes over {MAX_ATTEMPTS:,} sub-steps in one step ({plan.settings.step:g} s)"
        remedy = "look for something that oscillates or switches far faster than you meant, or use a much shorter step."
        return Failure(owner_of_state(plan, stepper.worst) if stepper.refusals else "", t, f"{cause}; {remedy}")
    if str(error) == "implicit":
        return Failure("", t, "the implicit solver does not converge; use a shorter step, or rk4 if blocks switch.")
    failure = _replay(plan, memory) if str(error) == "state" else _first_signal(plan, memory, t)
    return failure or _first_state(plan, memory, t + plan.settings.step)


def _not_finite(binding: Binding, memory: Array, kinds: tuple[type, ...]) -> str | None:
    for name, field in binding.part.block.fields.items():
        if isinstance(field, kinds):
            place = binding.places[name]
            if not all(np.isfinite(span.of(memory)).all() for span in (place if isinstance(place, list) else [place])):
                return "the rate of its state" if isinstance(field, Derivative) else "its output"
    return None


def _first_signal(plan: Plan, memory: Array, t: float) -> Failure | None:
    """The first block, in the order of computing, with an output that is not finite."""
    if np.isfinite(plan.layout.all_signals.of(memory)).all():
        return None
    bindings = [plan.layout.bindings[call.binding] for call in calls_in(plan.phases["samples"])]
    broken = [binding.part for binding in bindings if _not_finite(binding, memory, (Output, Outputs))]
    return Failure(broken[0].path, t, f"its output is not finite; {NOT_FINITE}") if broken else None


def _first_state(plan: Plan, memory: Array, t: float) -> Failure:
    for (part, name), offset in plan.layout.continuous.items():
        if not np.isfinite(memory[offset : offset + np.size(getattr(part.block, name))]).all():
            return Failure(part.path, t, f"its state is not finite; {NOT_FINITE}")
    return Failure("", t, f"a value is not finite; {NOT_FINITE}")


def _replay(plan: Plan, memory: Array) -> Failure | None:
    """Take the failed step again on a copy, watching for the kernel that first makes a value that is not finite."""
    copy = memory.copy()

    def watch(binding: Binding, t: float) -> None:
        if what := _not_finite(binding, copy, (Output, Outputs, Derivative)):
            raise _Found(Failure(binding.part.path, float(t), f"{what} is not finite; {NOT_FINITE}"))

    program = Interpreter(plan, copy, watch)
    stepper = program.block(plan.layout.numbers[plan.stepper.part])
    stepper.x, stepper.dx = stepper.x0, 0.0
    stepper.signals = np.nan_to_num(stepper.signals, nan=0.0, posinf=0.0, neginf=0.0)
    end = (stepper.tick + 1) * stepper.step
    try:
        with np.errstate(all="ignore"):
            stepper.slope(stepper.origin)
            stepper.integrate(stepper.origin, end - stepper.origin, end)
    except _Found as found:
        failure: Failure = found.args[0]
        return failure
    except Exception:
        return None
    return None
