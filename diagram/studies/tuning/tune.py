"""`tune`: minimise a metric over some parameters, or fit them to measurements."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ....blocks.kit.contract import Array
from ....blocks.kit.text.spelling import match as same_name
from ....blocks.kit.text.spelling import nearest
from ...errors import ModelError
from ...results import SimulationError, extremes
from ..progress import Progress, reporting
from ..step_metrics import WITHHELD
from .knobs import Bounds, Knobs
from .objectives import Fit, Metric
from .search import Search, Verdict
from .trials import Ended, Trials
from .tuned_values import MAX_CURVES, Curves, M, Tuning

METHODS = ("nelder-mead", "least-squares", "direct-search", "powell", "l-bfgs-b", "slsqp", "differential-evolution")
TRIALS_FOR_EACH = 1000
CURVE_POINTS = 2000


def tune(
    model: M,
    parameters: Mapping[str, Bounds] | Sequence[str] | str,
    *,
    minimize: str | None = None,
    data: str | os.PathLike[str] | None = None,
    match: Mapping[str, str] | None = None,
    method: str | None = None,
    seeds: int = 1,
    trials: int | None = None,
    callback: Callable[[Tuning[M]], object] | None = None,
    progress: Progress | None = None,
    jobs: int | None = None,
) -> Tuning[M]:
    """Find the values of `parameters` that minimise a metric, or that fit a measured file. The model does not change.

    `parameters` gives each variable or `block.parameter` its bounds (low, high), or None. Give either `minimize`,
    a metric such as "rms(error)", or `data`, a file that FromFile can read. `match` gives each signal its column;
    by default a column is headed by its signal's name. The cost is a mean over `seeds` runs, the same at each trial.

    `method` is "nelder-mead", the default for a metric, "least-squares", the default for a fit,
    "direct-search", "powell", "l-bfgs-b", "slsqp" or "differential-evolution". `trials` limits the points that are
    tried (1000 for each number). `callback` gets the best so far after each, and ends the search by raising
    StopIteration. `progress` is called with the share of the trials that is spent. Trials that do not depend on
    each other share `jobs` cores, by default all.
    """
    if (minimize is None) == (data is None) or (match and data is None):
        raise ModelError("give either a metric to minimize, or a file of data to fit with its matches.")
    for what, count in (("seeds", seeds), ("trials", trials), ("jobs", jobs)):
        if (count is not None or what == "seeds") and (not isinstance(count, int | np.integer) or count < 1):
            raise ModelError(f"{what} is {count!r}; give a whole number from 1.")
    if not isinstance(data, str | os.PathLike | None):
        raise ModelError(f"data is a {type(data).__name__}; give a file, such as one written by to_csv.")
    knobs = Knobs(model, parameters)
    method = _method(method, knobs, fits=data is not None)
    start = model.varied(variables=knobs.values(knobs.start))
    objective = Metric(start, minimize) if minimize is not None else Fit(start, os.fspath(data or ""), match)
    with reporting(progress) as report:
        tried = Trials(knobs, objective, seeds, trials or TRIALS_FOR_EACH * knobs.start.size, jobs, report)
        if callback is not None:
            tried.watch = lambda: callback(_so_far(model, tried))
        with contextlib.closing(tried.work):
            return _conclude(model, tried, method)


def _method(method: str | None, knobs: Knobs, fits: bool) -> str:
    wanted = str(method or ("least-squares" if fits else "nelder-mead")).replace("_", "-")
    if (found := same_name(wanted, METHODS)) is None:
        raise ModelError(f'there is no method "{method}"; {nearest(wanted, METHODS)}')
    if found == "least-squares" and not fits:
        raise ModelError("least-squares needs data to fit; for a metric, use nelder-mead or another method.")
    if found == "differential-evolution" and not np.isfinite(knobs.upper - knobs.lower).all():
        raise ModelError("differential-evolution searches a whole box; give every parameter both bounds.")
    return found


def _conclude(model: M, trials: Trials, method: str) -> Tuning[M]:
    """Search, and say what has come of it."""
    knobs, objective = trials.knobs, trials.objective
    try:
        verdict, outcome = Search(trials, method).go(), ""
    except Ended as ended:
        verdict, outcome = Verdict(), str(ended)
    if not math.isfinite(trials.best.cost):
        # The first run once more, for its error.
        objective.numbers(knobs.values(knobs.start), trials.alive)
        cause = f"perhaps {WITHHELD}. Run for longer, or " if objective.metrics.step_columns else ""
        raise ModelError(f"{objective.name} is not finite at any trial; {cause}start elsewhere.")
    outcome = outcome or ("Not converged" if verdict.doubts else "Converged")
    reasons = f": {'. Also, '.join(verdict.doubts)}" if verdict.doubts else ""
    message = f"{outcome} after {len(trials.history):,} trials of {method}{reasons}.{verdict.remark}"
    if len(trials.history) > 2 and len(set(trials.history)) == 1:
        outcome, message = "", f"{objective.name} is the same at every trial; tune something else."
    measured = objective.metrics.measured if isinstance(objective, Fit) else {}
    return replace(
        _so_far(model, trials),
        converged=outcome == "Converged",
        message=message,
        errors={} if verdict.errors is None else dict(zip(knobs.labels, verdict.errors.tolist(), strict=True)),
        before=_curves(trials, knobs.start),
        after=_curves(trials, trials.best.point),
        measured={name: _thinned(*curve) for name, curve in measured.items()},
    )


def _so_far(model: M, trials: Trials) -> Tuning[M]:
    point, _, cost = trials.best
    return Tuning(trials.knobs, point, cost, trials.objective.name, np.array(trials.history), model)


def _curves(trials: Trials, point: Array) -> Curves:
    with contextlib.suppress(ModelError, SimulationError):
        result = trials.objective.probe(trials.knobs.values(point)).run_while(trials.alive)
        found = list(trials.objective.curves(result).items())[:MAX_CURVES]
        return {name: _thinned(result.time, values) for name, values in found}
    return {}


def _thinned(time: Array, values: Array) -> tuple[Array, Array]:
    kept = extremes(values, len(values) // CURVE_POINTS)
    return time[kept], values[kept]
