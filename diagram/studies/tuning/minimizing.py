"""SciPy's methods and the direct search, on the cost of a trial."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ....blocks.kit.contract import Array
from ....blocks.seeking.minimize import direct_search
from .exploring import FINE, slopes
from .objectives import Fit
from .trials import Trial, Trials, best_of

# Parameters are settled to this share of their size.
TOLERANCE = 1e-6


def minimize(trials: Trials, start: Trial, method: str, size: float) -> tuple[Trial, str]:
    """One search from a start: its best point, and the method's complaint if it has one. `size` is a typical cost.

    Methods see each number as 1 + (value - its first) / scale, so that all start at 1 and move alike.
    """
    from scipy import optimize

    knobs, ones, best = trials.knobs, np.ones(start.point.size), start
    bounds = optimize.Bounds(*(1 + (limit - knobs.start) / knobs.scale for limit in (knobs.lower, knobs.upper)))
    first = np.clip(ones + (start.point - knobs.start) / knobs.scale, bounds.lb, bounds.ub)

    def tried(rows: Any) -> list[Trial]:
        nonlocal best
        found = trials.many(knobs.start + (x - 1) * knobs.scale for x in rows)
        best = best_of([best, *found])
        return found

    def relative(x: Array) -> Any:
        """For a point, or for columns of them. SciPy takes differences of costs, which inf would turn into NaN."""
        costs = [min(trial.cost / size, 1e12) for trial in tried(np.atleast_2d(x.T))]
        return costs[0] if x.ndim == 1 else np.array(costs)

    def gradient(x: Array) -> Array:
        (at,) = tried([x])
        if at.numbers is None or (isinstance(trials.objective, Fit) and not at.cost):
            return 0 * ones
        weights = at.numbers / (at.numbers.size * at.cost) if isinstance(trials.objective, Fit) else np.ones(1)
        return np.asarray(weights @ slopes(trials, at, FINE) * knobs.scale / size)

    if method == "differential-evolution":
        # Deferred updating lets a whole generation run at once.
        how = {"popsize": 10, "tol": 1e-2, "atol": 1e-4, "polish": False, "vectorized": True, "updating": "deferred"}
        outcome = optimize.differential_evolution(relative, bounds, x0=first, seed=trials.seed % 2**32, **how)
    elif method == "direct-search":
        settings = {"initial_step": 0.25, "cost_scale": 1e-3 * size, "maxfev": 100 * trials.limit}
        outcome = direct_search(lambda x: tried([x])[0].cost, first, bounds=bounds, tol=TOLERANCE, options=settings)
    else:
        options: dict[str, Any] = {"maxiter": 100 * trials.limit}
        if method == "nelder-mead":
            moves = 0.05 * np.maximum(abs(first), 1)
            moves = np.where(first + moves <= bounds.ub, moves, -moves)
            options["initial_simplex"] = np.clip(np.vstack([first, first + np.diag(moves)]), bounds.lb, bounds.ub)
            tried(options["initial_simplex"])
        outcome = optimize.minimize(
            relative,
            first,
            method=method,
            jac=gradient if method in ("l-bfgs-b", "slsqp") else None,
            bounds=bounds,
            tol=TOLERANCE if method == "nelder-mead" else TOLERANCE / 1000,
            options=options,
        )
    return best, "" if outcome.success and math.isfinite(best.cost) else str(outcome.message).rstrip(".: ")
