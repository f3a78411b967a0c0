"""`tune`: minimise a metric over some parameters, or fit them to measurements."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Generic

import numpy as np

from ....blocks.kit.contract import Array
from ....blocks.kit.text.spelling import match as same_name
from ....blocks.kit.text.spelling import nearest
from ....blocks.seeking.minimize import direct_search
from ...engine.running.probing import Probe
from ...errors import ModelError
from ...results import Result, SimulationError, extremes
from ..progress import Progress, reporting
from .knobs import Bounds, Knobs
from .objectives import Fit, Metric
from .tuned_values import MAX_CURVES, Curves, M, Tuning

METHODS = ("nelder-mead", "least-squares", "direct-search", "powell", "l-bfgs-b", "slsqp", "differential-evolution")
TRIALS_FOR_EACH = 500
# Parameters are settled to this share of their size.
TOLERANCE = 1e-6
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
) -> Tuning[M]:
    """Find the values of `parameters` that minimise a metric, or that fit a measured file. The model does not change.

    `parameters` gives each variable or `block.parameter` its bounds (low, high), or None. Give either `minimize`,
    a metric such as "rms(error)", or `data`, a file that FromFile can read. `match` gives each signal its column;
    by default a column is headed by its signal's name. The cost is a mean over `seeds` runs, the same at each trial.

    `method` is "nelder-mead", the default for a metric, "least-squares", the default for a fit,
    "direct-search", "powell", "l-bfgs-b", "slsqp" or "differential-evolution". `trials` limits the points that are
    tried (500 for each number). `callback` gets the best so far after each, and ends the search by raising
    StopIteration. `progress` is called with the share of the trials that is spent.
    """
    if (minimize is None) == (data is None) or (match and data is None):
        raise ModelError("give either a metric to minimize, or a file of data to fit with its matches.")
    for what, count in (("seeds", seeds), ("trials", 1 if trials is None else trials)):
        if not isinstance(count, int | np.integer) or count < 1:
            raise ModelError(f"{what} is {count!r}; give a whole number from 1.")
    knobs = Knobs(model, parameters)
    method = _method(method, knobs, fits=data is not None)
    start = model.varied(variables=knobs.values(knobs.start))
    objective = Metric(start, minimize) if minimize is not None else Fit(start, str(data), match)
    with reporting(progress) as report:
        search = _Search(model, knobs, objective, seeds, trials or TRIALS_FOR_EACH * knobs.start.size, callback, report)
        return search.go(method)


def _method(method: str | None, knobs: Knobs, fits: bool) -> str:
    wanted = str(method or ("least-squares" if fits else "nelder-mead")).replace("_", "-")
    if (found := same_name(wanted, METHODS)) is None:
        raise ModelError(f'there is no method "{method}"; {nearest(wanted, METHODS)}')
    if found == "least-squares" and not fits:
        raise ModelError("least-squares needs data to fit; for a metric, use nelder-mead or another method.")
    if found == "differential-evolution" and not np.isfinite(knobs.upper - knobs.lower).all():
        raise ModelError("differential-evolution searches a whole box; give every parameter both bounds.")
    return found


class _Ended(Exception):
    """Passes through an optimiser, which might take StopIteration for its own."""


class _Search(Generic[M]):
    """Optimisers see each number as 1 + (value - start) / scale, so that all start at 1 and move alike."""

    def __init__(
        self,
        model: M,
        knobs: Knobs,
        objective: Metric | Fit,
        seeds: int,
        trials: int,
        callback: Callable[[Tuning[M]], object] | None,
        report: Progress,
    ) -> None:
        self.model, self.knobs, self.objective, self.seeds, self.trials = model, knobs, objective, seeds, trials
        self.callback, self.report = callback, report
        self.history: list[float] = []
        self.best, self.cost = knobs.start, math.inf
        self.failure: Exception | None = None
        self.errors: dict[str, float] = {}
        self.last: tuple[bytes, Array | None] = (b"", None)

    def go(self, method: str) -> Tuning[M]:
        try:
            outcome = self.optimise(method)
            converged = bool(outcome.success)
            message = "Converged" if converged else f"Not converged ({str(outcome.message).rstrip('.')})"
        except _Ended as ended:
            converged, message = False, str(ended)
        if not math.isfinite(self.cost):
            raise self.failure or ModelError(f"{self.objective.name} is not finite at any trial; start elsewhere.")
        message += f" after {len(self.history):,} trials of {method}."
        if len(self.history) > 2 and len(set(self.history)) == 1:
            converged, message = False, f"{self.objective.name} is the same at every trial; tune something else."
        fit = self.objective if isinstance(self.objective, Fit) else None
        return replace(
            self.so_far(),
            converged=converged,
            message=message,
            errors=self.errors,
            before=self.curves(self.knobs.start),
            after=self.curves(self.best),
            measured={name: _thinned(fit.time, values) for name, values in fit.measured.items()} if fit else {},
        )

    def so_far(self) -> Tuning[M]:
        return Tuning(self.knobs, self.best, self.cost, self.objective.name, np.array(self.history), self.model)

    def optimise(self, method: str) -> Any:
        from scipy import optimize

        knobs, ones = self.knobs, np.ones(self.knobs.start.size)
        lower, upper = (1 + (limit - knobs.start) / knobs.scale for limit in (knobs.lower, knobs.upper))
        bounds, first = optimize.Bounds(lower, upper), self.scalar(ones)
        size = abs(first) if math.isfinite(first) and first else 1.0
        if method == "least-squares":
            return self.least_squares(ones, bounds)

        def relative(x: Array) -> float:
            # SciPy's methods take differences of costs, which inf would turn into NaN.
            return min(self.scalar(x) / size, 1e12)

        if method == "differential-evolution":
            seed = Probe(self.objective.model).settings.seed % 2**32
            return optimize.differential_evolution(relative, bounds, x0=ones, seed=seed, popsize=10, tol=1e-3)
        # A local method may stall on a ridge or at a bound, so it starts afresh until that gains nothing.
        converged = False
        while True:
            before, start = self.cost, np.clip(1 + (self.best - knobs.start) / knobs.scale, lower, upper)
            options = {"maxiter": 100 * self.trials}
            if method == "direct-search":
                settings = {"initial_step": 0.25, "cost_scale": 1e-3 * size, "maxfev": 100 * self.trials}
                outcome = direct_search(self.scalar, start, bounds=bounds, tol=TOLERANCE, options=settings)
            else:
                tolerance = TOLERANCE if method == "nelder-mead" else TOLERANCE / 1000
                outcome = optimize.minimize(
                    relative, start, method=method, bounds=bounds, tol=tolerance, options=options
                )
            outcome.success = converged = converged or outcome.success
            if not before - self.cost > TOLERANCE * size:
                return outcome

    def least_squares(self, start: Array, bounds: Any) -> Any:
        from scipy.optimize import least_squares

        first = self.numbers(start)
        if first is None:
            raise _Ended
        size = float(abs(first).max()) or 1.0

        def residuals(x: Array) -> Array:
            numbers = self.numbers(x)
            return np.full(first.size, 1e6) if numbers is None else np.clip(numbers / size, -1e6, 1e6)

        tolerances = {"xtol": TOLERANCE / 1000, "ftol": 1e-12, "gtol": 1e-12}
        outcome = least_squares(residuals, start, bounds=bounds, max_nfev=self.trials, **tolerances)
        _, strengths, directions = np.linalg.svd(outcome.jac, full_matrices=False)
        if first.size > start.size:
            # A direction that the data do not see leaves every number in it undetermined.
            seen = strengths > 1e-6 * strengths[0]
            variances = np.square(directions[seen].T / strengths[seen]).sum(axis=1)
            errors = self.knobs.scale * np.sqrt(variances * 2 * outcome.cost / (first.size - start.size))
            errors[(abs(directions[~seen]) > 1e-3).any(axis=0)] = math.inf
            self.errors = dict(zip(self.knobs.labels, errors.tolist(), strict=True))
        return outcome

    def scalar(self, x: Array) -> float:
        numbers = self.numbers(x)
        return math.inf if numbers is None else self.objective.cost(numbers)

    def numbers(self, x: Array) -> Array | None:
        """One trial: the objective's numbers as a mean over the seeds, or None if a run fails."""
        if x.tobytes() == self.last[0]:
            return self.last[1]
        if len(self.history) >= self.trials:
            raise _Ended("Stopped at the limit")
        point = np.clip(self.knobs.start + (x - 1) * self.knobs.scale, self.knobs.lower, self.knobs.upper)
        try:
            probe = self.probe(point)
            numbers = np.mean([self.objective.numbers(self.run(probe, k), probe) for k in range(self.seeds)], axis=0)
            cost = self.objective.cost(numbers)
        except (ModelError, SimulationError) as error:
            self.failure, cost = self.failure or error, math.inf
        self.history.append(cost if math.isfinite(cost) else math.inf)
        if self.history[-1] < self.cost:
            self.best, self.cost = point, cost
        self.last = x.tobytes(), numbers if math.isfinite(cost) else None
        try:
            if self.callback is not None:
                self.callback(self.so_far())
        except StopIteration:
            raise _Ended("Stopped on request") from None
        return self.last[1]

    def probe(self, point: Array) -> Probe:
        return Probe(self.objective.model.varied(variables=self.knobs.values(point)), record=self.objective.record)

    def run(self, probe: Probe, repeat: int) -> Result:
        probe.reset(probe.settings.seed + repeat)
        return probe.run_while(lambda: self.report(len(self.history) / self.trials) or True)

    def curves(self, point: Array) -> Curves:
        with contextlib.suppress(ModelError, SimulationError):
            result = self.run(self.probe(point), 0)
            found = list(self.objective.curves(result).items())[:MAX_CURVES]
            return {name: _thinned(result.time, values) for name, values in found}
        return {}


def _thinned(time: Array, values: Array) -> tuple[Array, Array]:
    kept = extremes(values, len(values) // CURVE_POINTS)
    return time[kept], values[kept]
