"""Is the step small enough? Rerun with finer steps and the same noise, and compare."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...blocks.kit.contract import Array
from ..engine import AUTO, SOLVERS, inspect
from ..engine.planning.flatten import flatten
from ..engine.planning.settings import TIGHTEST
from ..engine.running.probing import Probe
from ..errors import ModelError
from ..graph import ModelGraph
from ..results import Result, SimulationError
from .progress import Progress, reporting
from .step_stability import IMPLICIT, STIFF, first_unstable_mode, round_up, unstable_mode, work
from .text_tables import Table, as_html, lined_up

TOLERANCE = 1e-4
# Steps times blocks for the finest run that confirms a recommendation: a few seconds.
MAX_WORK = 2e8
# Numbers kept of each run; a longer record is thinned.
MAX_NUMBERS = 2**22
# Differences below this share of a signal's peak are rounding, which has no order.
ROUNDING = 1e-12
_APART = (
    "The model may be chaotic, or chatter at a switch: judge it by statistics over many runs, or over a shorter time."
)


class SignalError(NamedTuple):
    """The estimated largest error of a signal, when it occurs, the signal's peak, and the order that shows."""

    error: float
    time: float
    peak: float
    order: float

    @property
    def relative(self) -> float:
        return self.error / self.peak if self.peak else 0.0


Errors = dict[str, SignalError]


@dataclass(frozen=True, repr=False)
class Accuracy:
    """`errors` are those of the model as it is. `step` and `solver` are what to use, and `advice` says why."""

    errors: Errors
    tolerance: float
    # Whether the model's own step and solver meet the tolerance.
    sufficient: bool
    step: float
    solver: str
    # The largest relative error that was measured with `step` and `solver`; NaN if they are only predicted.
    achieved: float
    advice: str
    # The `tolerance` setting to use with the solver auto, and 0 with any other.
    solver_tolerance: float = 0.0

    def table(self) -> list[list[str]]:
        rows = [
            [
                name,
                f"{e.error:.2g}",
                f"{e.relative:.2g}",
                f"{e.time:g}",
                "" if math.isnan(e.order) else f"{e.order:.1f}",
            ]
            for name, e in self.errors.items()
        ]
        return [["signal", "error", "of peak", "at t", "order"], *rows] if rows else []

    def __repr__(self) -> str:
        return "\n".join([*lined_up(self.table()), "", self.advice] if self.errors else [self.advice])

    def _repr_html_(self) -> str:
        return as_html(Table(self.table()), self.advice)


def accuracy(
    model: ModelGraph,
    tolerance: float = TOLERANCE,
    *,
    record: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> Accuracy:
    """Estimate the error of each recorded signal, and recommend a step and a solver.

    `tolerance` is the error allowed, as a share of each signal's peak. `record` names signals beside the scopes'
    inputs. `progress` is called with the share of the present comparison that is done. A model that fails
    whatever the step raises SimulationError.
    """
    if not isinstance(tolerance, int | float) or not ROUNDING <= tolerance < 1:
        raise ModelError(f"the tolerance is {tolerance!r}; give a share of the peak, from {ROUNDING:g} to below 1.")
    with reporting(progress) as report:
        return _judge(model, tolerance, record, report)


def _judge(model: ModelGraph, tolerance: float, record: Sequence[str] | None, progress: Progress) -> Accuracy:
    own = _Ladder(model, record, progress)
    errors, (hidden, finer) = own.errors(1), own.aliased()
    if own.solver == AUTO:
        return _judge_auto(own, errors, tolerance)
    if errors is not None and _worst(errors) <= tolerance and not hidden and not unstable_mode(own.probe, harmless=1.0):
        advice = f"A step of {own.step:g} with {own.solver} is small enough for a tolerance of {tolerance:g}."
        if (longer := own.longer(errors, tolerance)) > 1:
            advice += f" So is {own.step * longer:g}, which takes {longer} times fewer steps."
        return Accuracy(errors, tolerance, True, own.step, own.solver, _worst(errors), advice + own.caveat())

    mode = first_unstable_mode(model, own.failure.time if own.failure else own.probe.stop)
    mode = mode or unstable_mode(own.probe, harmless=1.0)
    ladder, choice = own, own.search(max(mode.refine if mode else 1, finer), tolerance)
    if own.solver != IMPLICIT and mode is not None and mode.stiff:
        implicit = _Ladder(model.varied(solver=IMPLICIT), record, progress)
        other = implicit.search(finer, tolerance)
        if other and other.converges and (not choice or STIFF * other.refine <= choice.refine):
            ladder, choice = implicit, other
    if choice is None:
        assert own.failure is not None
        raise own.failure
    step = float(f"{own.step / choice.refine:.15g}")
    advice = f"A step of {own.step:g} with {own.solver} is too long for a tolerance of {tolerance:g}"
    cause = f"{mode}, which makes it unstable" if mode else "the run fails" if errors is None else hidden
    advice += f": {cause}. " if cause else ". "
    if not choice.converges:
        advice = f"The runs do not draw together as the step shrinks from {own.step:g} to {step / 4:g}. {_APART}"
    else:
        advice += f'The model is stiff: use the solver "{IMPLICIT}" and' if ladder is not own else "Use"
        advice += f" a step of {step:g}"
        measured = not math.isnan(choice.error)
        advice += f", which gives {choice.error:.2g}." if measured else " (predicted; it would take long to confirm)."
    return Accuracy(errors or {}, tolerance, False, step, ladder.solver, choice.error, advice + own.caveat())


def _judge_auto(own: _Ladder, errors: Errors | None, tolerance: float) -> Accuracy:
    """The finer runs have a tighter tolerance as well, so they show the errors of both sub-steps and ticks."""
    if errors is None:
        assert own.failure is not None
        raise own.failure
    first, (hidden, finer) = own.probe.settings.tolerance, own.aliased()
    opening = f"The solver auto, with a step of {own.step:g} and its tolerance at {first:g},"
    if _worst(errors) <= tolerance and not hidden:
        advice = f"{opening} is accurate enough for a tolerance of {tolerance:g}.{own.caveat()}"
        return Accuracy(errors, tolerance, True, own.step, AUTO, _worst(errors), advice, first)
    step, setting, worst = own.step, first, _worst(errors)
    for refine, share in ((finer, 1.0), (finer, 1e-3), (finer, 1e-6), (10 * finer, 1e-3)):
        step, setting = float(f"{own.step / refine:.15g}"), float(f"{max(first * share, TIGHTEST):.3g}")
        if 4 * refine * work(own.probe, own.probe.stop) > MAX_WORK and hidden:
            worst = math.nan
            break
        if (refine, share) != (1, 1.0):
            found = _Ladder(own.model.varied(step=step, tolerance=setting), own.record, own.progress).errors(1)
            if (worst := math.inf if found is None else _worst(found)) <= tolerance:
                break
    advice = f"{opening} misses a tolerance of {tolerance:g}" + (f": {hidden}. " if hidden else ". ")
    if worst > tolerance:
        advice += f"Runs do not draw together at a step of {step:g} or a tolerance of {first * 1e-6:g} either. {_APART}"
    else:
        changes = [f"a step of {step:g}"] * (step != own.step) + [f"a tolerance of {setting:g}"] * (setting != first)
        advice += f"Give it {' and '.join(changes)}" + ("." if math.isnan(worst) else f", which gives {worst:.2g}.")
    return Accuracy(errors, tolerance, False, step, AUTO, worst, advice + own.caveat(), setting)


class _Choice(NamedTuple):
    refine: int
    error: float = math.nan
    converges: bool = True


class _Ladder:
    """Runs of one model with its step divided by whole numbers, all sampled at the same times."""

    def __init__(self, model: ModelGraph, record: Sequence[str] | None, progress: Progress) -> None:
        self.probe = Probe(model, record=record, keep=False)
        self.step, self.solver = self.probe.step, self.probe.settings.solver
        self.model, self.record, self.progress = model.varied(step=self.step, solver=self.solver), record, progress
        width = self.probe.result.values.shape[1] + 1
        self.every = round_up(self.probe.settings.last * width / MAX_NUMBERS)
        self.runs: dict[int, Result | None] = {}
        self.failure: SimulationError | None = None

    def aliased(self) -> tuple[str, int]:
        """What the step hides from all runs alike, if anything, and by what to divide it so that it shows."""
        parts = flatten(self.model).parts.values()
        found = [(a, p.path) for p in parts if (a := p.block.aliasing(self.step, self.probe.stop)) and a.harm]
        if not found:
            return "", 1
        worst, path = min(found)
        return f'at "{path}", the step {worst.harm}', round_up(self.step / max(worst.suitable, 1e-300))

    def run(self, refine: int, before: float, share: float) -> Result | None:
        if refine not in self.runs:
            probe = Probe(self.model, record=self.record, every=self.every * refine, refine=refine)
            try:
                for _ in probe.pieces():
                    self.progress(before + share * probe.time / (probe.stop or 1))
                self.runs[refine] = probe.result
            except SimulationError as error:
                self.runs[refine], self.failure = None, self.failure or error
        return self.runs[refine]

    def errors(self, refine: int) -> Errors | None:
        """The errors with the step divided by `refine`, or None if that run or a finer one fails."""
        runs = []
        for factor in (1, 2, 4):
            if (run := self.run(refine * factor, (factor - 1) / 7, factor / 7)) is None:
                return None
            runs.append(run)
        return _compare(runs, SOLVERS[self.solver])

    def search(self, refine: int, tolerance: float) -> _Choice | None:
        """The first round divisor of the step, from `refine` on, that meets the tolerance."""
        cost = 4 * work(self.probe, self.probe.stop)
        found, stalls, previous, failures, missed = None, 0, math.inf, 0, refine - 1
        while refine == 1 or refine * cost <= MAX_WORK:
            errors = self.errors(refine)
            if errors is None:
                if (failures := failures + 1) == 3:
                    return None
                missed, refine, found = refine, round_up(refine * 5), None
                continue
            worst = _worst(errors)
            if worst <= tolerance:
                return self.ease(_Choice(refine, worst), missed, tolerance)
            stalls, previous = (stalls + 1 if worst > 0.7 * previous else 0), worst
            if stalls == 2:
                return _Choice(refine, worst, converges=False)
            # An error near the signal's own size says little about how fast it will fall.
            factor = 5.0 if worst > 0.1 else max(_factor(error, tolerance, self.solver) for error in errors.values())
            found = _Choice(refine, worst, converges=False) if stalls else None
            # The order that shows at a long step is often too low, so a step that can be confirmed is tried first.
            missed, refine = refine, round_up(refine * (min(factor, 10) if 10 * refine * cost <= MAX_WORK else factor))
        return found or (None if failures else _Choice(refine))

    def ease(self, choice: _Choice, missed: int, tolerance: float) -> _Choice:
        """Go back from a divisor that meets the tolerance towards one that `missed` it, for as long as it is met."""
        between = []
        while (missed := round_up(missed + 1)) < choice.refine:
            between.append(missed)
        for refine in reversed(between):
            if (errors := self.errors(refine)) is None or _worst(errors) > tolerance:
                break
            choice = _Choice(refine, _worst(errors))
        return choice

    def longer(self, errors: Errors, tolerance: float) -> int:
        """The largest round multiple of the step that fits every period and is seen to meet the tolerance."""
        finest, best = self.runs[4], 1
        assert finest is not None
        for factor in (2, 5, 10, 20, 50, 100) if self.probe.states.size and not self.stepwise() else ():
            coarse = self.model.varied(step=self.step * factor)
            stride = math.lcm(factor, self.every)
            if self.probe.settings.last < 100 * stride or len(inspect(coarse).problems) > len(
                inspect(self.model).problems
            ):
                continue
            try:
                run = Probe(coarse, record=self.record, every=stride // factor).run()
            except SimulationError:
                break
            count = min(len(run.time), len(finest.time[:: stride // self.every])) - 1
            gaps = replace(run, values=abs(run.values[:count] - finest.values[:: stride // self.every][:count]))
            if any(gaps[name].max(initial=0) + e.error > tolerance * e.peak for name, e in errors.items()):
                break
            best = factor
        return best

    def stepwise(self) -> list[str]:
        """The blocks that take one sample each step, and so mean something else with another step."""
        parts = flatten(self.model).parts.values()
        return [p.path for p in parts if p.block.timer == 0 and (p.block.kernels("update") or p.block.kernels("jump"))]

    def caveat(self) -> str:
        if not (paths := self.stepwise()):
            return ""
        return (
            f' "{paths[0]}"{f" (and {len(paths) - 1} more)" if len(paths) > 1 else ""} samples at every step. It was'
            f" held to {self.step:g} in the finer runs; give it a period before you change the step."
        )


def _worst(errors: Errors) -> float:
    return max((error.relative for error in errors.values()), default=0.0)


def _factor(error: SignalError, tolerance: float, solver: str) -> float:
    order = SOLVERS[solver] if math.isnan(error.order) else min(max(error.order, 1.0), SOLVERS[solver])
    return float((1.1 * error.relative / tolerance) ** (1 / order))


def _compare(runs: list[Result], order: int) -> Errors:
    """Richardson's estimate from runs with the steps h, h/2 and h/4."""
    count = min(len(run.time) for run in runs)
    # A block that ends the run may do so a little sooner with a finer step.
    count -= not math.isclose(runs[0].time[count - 1], runs[2].time[count - 1], rel_tol=1e-12)
    errors = {}
    for name in runs[0].names if count else ():
        coarse, middle, fine = (run[name][:count].reshape(count, -1) for run in runs)
        peak = float(abs(fine).max())
        gap, near, far = _gaps(coarse, fine), _gaps(middle, fine).max(), _gaps(coarse, middle).max()
        seen = math.log2(far / near) if min(near, far) > ROUNDING * peak else math.nan
        # The finest run has an error of its own, which is 4^-order of the whole.
        rest = 4.0 ** -(order if math.isnan(seen) else max(seen, 1.0))
        errors[name] = SignalError(float(gap.max()) / (1 - rest), float(runs[0].time[gap.argmax()]), peak, seen)
    # What is zero but for rounding, as a difference of two equal signals is, has no peak to be measured against.
    largest = max((error.peak for error in errors.values()), default=0.0)
    return {name: e._replace(peak=largest) if e.peak < ROUNDING * largest else e for name, e in errors.items()}


def _gaps(values: Array, reference: Array) -> Array:
    """The largest difference at each time. A jump that comes one sample early or late is no error in value."""
    with np.errstate(over="ignore"):
        gaps = abs(values - reference)
        for here, there in ((slice(1, None), slice(-1)), (slice(-1), slice(1, None))):
            same_side = abs(values[here] - reference[there]) < 0.02 * gaps[here]
            gaps[here][same_side & (gaps[here] > 100 * gaps[there])] = 0.0
    worst: Array = gaps.max(axis=1)
    return worst
