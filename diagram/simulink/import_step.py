"""A fixed step for a variable-step model: a round one that fits the model's times, confirmed by the accuracy check."""

import math
import time
from contextlib import suppress

from ..errors import ModelError
from ..graph import ModelGraph
from ..results import SimulationError
from ..studies.accuracy import Accuracy, accuracy
from ..studies.progress import Progress
from .import_timing import Timing
from .report import Report

# Seconds of processor time that the accuracy check may take.
BUDGET = 20.0
# The fewest and the most steps that a run is given.
FEWEST, MOST = 5000, 5_000_000
_TIGHTEST = 1e-12
_ADVICE = "see `loopwright check --accuracy`"


class _OutOfTime(Exception):
    pass


def choose_step(model: ModelGraph, timing: Timing, report: Report) -> None:
    """Set the model's step and solver, and say in the report what is known of them."""
    tolerance = max(timing.tolerance or 0, _TIGHTEST)
    wanted = f"the relative tolerance {tolerance:g} of Simulink's variable-step solver"
    if not report.complete or not timing.stop:
        report.step = f"automatic, and not checked against {wanted}; once the model runs, {_ADVICE}."
        return
    if (first := _round_step(timing)) is not None:
        model.settings["step"] = first
    if tolerance < 1e-8 and model.settings["solver"] == "rk4":
        model.settings["solver"] = "dopri5"
    deadline = time.thread_time() + BUDGET

    def progress(share: float) -> None:
        if time.thread_time() > deadline:
            raise _OutOfTime

    try:
        found = _persist(model, timing, tolerance, progress)
    except _OutOfTime:
        report.step = f"{_chosen(model)}, not confirmed against {wanted} in {BUDGET:g} s of trying; {_ADVICE}."
        return
    except (SimulationError, ModelError) as error:
        report.step = f"{_chosen(model)}, not checked against {wanted}, as the run fails."
        report.problems.append(str(error))
        return
    if found.step * MOST < timing.stop:
        report.step = f"{_chosen(model)}, which does not meet {wanted}: that would take a step of {found.step:g} s."
        return
    model.settings |= {"step": float(f"{found.step:.15g}"), "solver": found.solver}
    if found.achieved <= tolerance:
        verdict = f"which meets {wanted}: the accuracy check finds errors up to {found.achieved:.1g} of a signal's peak"
    elif math.isnan(found.achieved):
        verdict = f"which the accuracy check predicts to meet {wanted}"
    else:
        verdict = f"which does not meet {wanted}: finer runs do not draw together, as with chatter or chaos; {_ADVICE}"
    report.step = f"{_chosen(model)}, {verdict}."


def _persist(model: ModelGraph, timing: Timing, tolerance: float, progress: Progress) -> Accuracy:
    """A model that turns stiff as it runs fails with every step near the first, so far shorter ones are tried too."""
    first = model.settings.get("step", 0.0)
    try:
        return accuracy(model, tolerance, progress=progress)
    except SimulationError as error:
        for divisor in (100, 500) if first and error.time else ():
            if first / divisor * MOST >= timing.stop:
                model.settings["step"] = float(f"{first / divisor:.15g}")
                with suppress(SimulationError):
                    return accuracy(model, tolerance, progress=progress)
                model.settings["step"] = first
        raise


def _chosen(model: ModelGraph) -> str:
    step = model.settings.get("step")
    return f"{f'{step:g} s' if step else 'automatic'} with {model.settings['solver']}"


def _round_step(timing: Timing) -> float | None:
    """The longest of 1, 2 or 5 times a power of ten that divides the sample times and, if it can, the other times."""
    longest = min(timing.stop / FEWEST, timing.longest, *timing.periods)
    if not 1e-100 < longest < 1e100:
        return None
    top = math.floor(math.log10(longest))
    rounds = (float(f"{digit}e{power}") for power in range(top, top - 3, -1) for digit in (5, 2, 1))
    steps = [step for step in rounds if step <= longest * (1 + 1e-12)]

    def divides(step: float, times: set[float]) -> bool:
        return all(abs(math.remainder(moment, step)) <= 1e-13 * moment for moment in times)

    needed = {timing.stop, *timing.periods}
    for times, choices in ((needed | timing.switches, steps[:4]), (needed, steps)):
        if step := next((step for step in choices if divides(step, times)), None):
            return step
    return None
