"""The DirectSearch block as a plain optimiser, called like `scipy.optimize.minimize`."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..kit.contract import Array, Scalar
from .direct_search import DirectSearch

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_ENDINGS = {
    0: "The steps are shorter than the tolerance, or have reached their floor.",
    1: "The limit on evaluations (maxfev) is reached.",
    2: "The limit on cycles (maxiter) is reached.",
    3: "No feasible point with a finite cost was found; start from one.",
    99: "The callback raised StopIteration.",
}


def direct_search(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    **more: Any,
) -> OptimizeResult:
    """Minimise `fun(x, *args)` from `x0` without derivatives, by search along conjugate directions.

    Call it like `scipy.optimize.minimize`, or pass it to that as `method`. `fun` is never called outside
    `bounds` or where an inequality in `constraints` fails, and a cost that is not finite counts as a failed
    trial. The search ends when no step can be longer than `tol` (1e-8). `callback(x)`, or
    `callback(intermediate_result)`, runs after each cycle and may raise StopIteration.

    Options, in `options` or as keywords, are `maxfev` (trial points; 2000 for each variable), `maxiter`
    (cycles) and the parameters of the DirectSearch block, such as `initial_step`, `scale`, `maximize` and
    `method`. Derivatives are ignored. The result has `x`, `fun`, `nfev`, `nit`, `success`, `status` and
    `message`.
    """
    from scipy.optimize import OptimizeResult

    settings = {**(options or {}), **more}
    for unused in ("jac", "hess", "hessp", "disp"):
        settings.pop(unused, None)
    start = np.atleast_1d(np.asarray(x0, dtype=np.float64))
    max_trials = _limit("maxfev", settings.pop("maxfev", None), 2000 * start.size)
    max_cycles = _limit("maxiter", settings.pop("maxiter", None), np.inf)
    tolerance = settings.pop("tol", 1e-8 if tol is None else tol)
    if not tolerance >= 0:
        raise ValueError(f"tol is {tolerance}; it must be at least 0.")
    search = _searcher(start, bounds, settings)
    violation = _violation(constraints)
    args = args if isinstance(args, tuple) else (args,)

    result = OptimizeResult(x=search.incumbent.copy(), fun=np.nan, nfev=0, nit=0)
    trials, status = 0, None
    while status is None:
        search.output(0.0)
        search.cost[0], search.feasible[0] = np.nan, -violation(search.waypoint.copy()) or 1.0
        if search.feasible[0] > 0:
            search.cost[0] = _one_number(fun(search.waypoint.copy(), *args))
            result.nfev += 1
        trials += 1
        search.jump(0.0)
        result.update(x=search.incumbent.copy(), fun=search.signed(search.reference) if search.anchored else np.nan)
        if search.exhausted or (search.anchored and search.longest_step() < tolerance):
            status = 0
        elif trials >= max_trials:
            status = 1
        if search.cycles > result.nit:
            result.nit = search.cycles
            if not _report(callback, OptimizeResult(result)):
                status = 99
            elif status is None and result.nit >= max_cycles:
                status = 2
    status = status if search.anchored else 3
    result.update(fun=float(result.fun), status=status, success=status == 0, message=_ENDINGS[status])
    return result


def _limit(name: str, given: float | None, default: float) -> float:
    if given is not None and not given >= 1:
        raise ValueError(f"{name} is {given}; it must be at least 1.")
    return default if given is None else given


def _one_number(value: Any) -> float:
    if value is None or np.size(value) != 1:
        raise ValueError(f"the cost function returned {value!r}; it must return one number.")
    return float(np.asarray(value).item())


def _searcher(start: Array, bounds: Any, settings: dict[str, Any]) -> DirectSearch:
    """A block that is its own memory, so that its kernels run as ordinary methods."""
    if bounds is not None:
        settings["lower"], settings["upper"] = _box(bounds, start.size)
        start = np.clip(start, settings["lower"], settings["upper"])
    written = {"returns": "none", **settings, "initial": start}
    search = DirectSearch({name: np.asarray(value).tolist() for name, value in written.items()})
    for mistake in search.mistakes.values():
        raise mistake
    for name, field in search.fields.items():
        if isinstance(field, Scalar):
            setattr(search, name, field.initial)
    search.cost, search.feasible, search.best_cost, search.reach = np.ones((4, 1))
    search.size()
    search.setup()
    search.start(0.0)
    return search


def _box(bounds: Any, count: int) -> tuple[Array, Array]:
    if hasattr(bounds, "lb"):
        lower, upper = np.atleast_1d(bounds.lb), np.atleast_1d(bounds.ub)
    else:
        lower = np.array([-np.inf if low is None else low for low, _ in bounds], dtype=np.float64)
        upper = np.array([np.inf if high is None else high for _, high in bounds], dtype=np.float64)
    if lower.size not in (1, count):
        raise ValueError(f"bounds has {lower.size} pairs and x0 has {count} elements; give a pair for each.")
    return lower, upper


def _violation(constraints: Any) -> Callable[[Array], float]:
    listed = constraints if isinstance(constraints, list | tuple) else [] if constraints is None else [constraints]
    inequalities = [_inequality(constraint) for constraint in listed]

    def total(x: Array) -> float:
        values = [(np.asarray(measure(x)), lower, upper) for measure, lower, upper in inequalities]
        return float(sum(np.abs(value - np.clip(value, lower, upper)).sum() for value, lower, upper in values))

    return total


def _inequality(constraint: Any) -> tuple[Callable[[Array], Any], Any, Any]:
    """A function, and the limits that its values must keep."""
    if isinstance(constraint, Mapping):
        if constraint.get("type") == "ineq":
            return lambda x: constraint["fun"](x, *constraint.get("args", ())), 0.0, np.inf
    elif np.all(np.less(constraint.lb, constraint.ub)):
        return constraint.fun if hasattr(constraint, "fun") else constraint.A.dot, constraint.lb, constraint.ub
    raise ValueError("direct search takes inequality constraints only; use an equality to eliminate a variable.")


def _report(callback: Callable[..., Any] | None, result: OptimizeResult) -> bool:
    """Call back in either of SciPy's two ways, and tell whether to go on."""
    if callback is None:
        return True
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:
        # Some built-in functions have no signature.
        wants_result = False
    try:
        callback(intermediate_result=result) if wants_result else callback(result.x.copy())
    except StopIteration:
        return False
    return True
