"""The defaults on problems other than the published ones, with SLSQP's minimum as the reference."""

from dataclasses import dataclass, field

import numpy as np
from harness import feed, percent, runs, table
from scipy.optimize import minimize

import loopwright as lw
from loopwright.blocks.kit.language import evaluate

PERIODS, NOISE, TOLERANCE = 3000, 0.05, 0.05


@dataclass
class Problem:
    """Cost and constraints are of order 1 in `x`. The seeker sees them, and `x`, in the given units."""

    start: list[float]
    cost: str
    constraints: str = ""
    units: tuple[float, ...] = (1,)
    cost_unit: float = 1
    constraint_unit: float = 1
    # The time constant, in periods, of a lag in front of the problem.
    lag: float = 0
    settings: dict = field(default_factory=dict)
    cam_settings: dict = field(default_factory=dict)


CHAIN = "sum((1 + arange(10) / 3) * (x - 1)^2) + dot(x[1:], x[:-1]) / 2"
TILTED = "(x[0] - 1)^2 + 2 * (x[1] - 1.5)^2 + x[0] * x[1]"
VALLEY = "(1 - x[0])^2 + 10 * (x[1] - x[0]^2)^2"
DISC = "[dot(x, x) - 1]"

PROBLEMS = {
    "1 variable": Problem([-2], "exp(x[0]) - 2 * x[0]"),
    "1, active constraint": Problem([-1], "(x[0] - 2)^2", "[x[0] - 1]"),
    "2, curved valley": Problem([-1, 1], VALLEY),
    "the same with `dither = 0.03`": Problem([-1, 1], VALLEY, cam_settings={"dither": 0.03}),
    "2, start 50 away": Problem([40, -30], TILTED),
    "2, curved constraint": Problem([0, 0], TILTED, DISC),
    "3, inactive constraints": Problem([0, 0, 0], "sum(cosh(x - [1, -1, 0.5]))", "[dot(x, x) - 9, sum(x) - 3]"),
    "3, linear cost, infeasible start": Problem([2, 2, 2], "x[0] + 2 * x[1] - x[2]", DISC),
    "4, on two bounds": Problem(
        [0] * 4, "sum((x - [2, -2, 0.5, 0])^2) + x[0] * x[3]", settings={"lower": -1, "upper": 1}
    ),
    "6, curvatures 1 to 1000": Problem([0] * 6, "sum(10^(0.6 * arange(6)) * (cumsum(x) - arange(6))^2)"),
    "10 variables": Problem([-2] * 10, CHAIN),
    "10, two active constraints": Problem([0] * 10, CHAIN, "[dot(x, x) - 3, x[8] + x[9] - 1]"),
    "10, infeasible start": Problem([2] * 10, CHAIN, "[dot(x, x) - 3, x[8] + x[9] - 1]"),
    "2, lag of 1/4 period": Problem([-1, 0], TILTED, lag=0.25),
    "2, lag of 1 period": Problem([-1, 0], TILTED, lag=1),
    "2, constraint, lag of 3 periods": Problem([0, 0], TILTED, DISC, lag=3),
    "2, cost + 1e6": Problem([-1, 0], TILTED + " + 1e6"),
    "2, cost × 1e-4": Problem([-1, 0], TILTED, cost_unit=1e-4),
    "2, constraint, cost × 1e4": Problem([0, 0], TILTED, DISC, cost_unit=1e4),
    "2, constraint × 1e-4": Problem([0, 0], TILTED, DISC, constraint_unit=1e-4),
    "2, variables × 30 and × 1/3": Problem([-1, 0], TILTED, units=(30, 1 / 3)),
    "2, variables × 1000 and × 0.001": Problem([-1, 0], TILTED, units=(1e3, 1e-3)),
    "the same with `scale`": Problem([-1, 0], TILTED, units=(1e3, 1e-3), settings={"scale": [1e3, 1e-3]}),
}


def reference(problem: Problem) -> np.ndarray:
    def value(text: str, x: np.ndarray) -> np.ndarray:
        return np.asarray(evaluate(text, {"x": x}))

    constraints = [{"type": "ineq", "fun": lambda x: -value(problem.constraints, x)}] if problem.constraints else []
    bounds = [(problem.settings.get("lower"), problem.settings.get("upper"))] * len(problem.start)
    options = {"method": "SLSQP", "jac": "3-point", "tol": 1e-9, "options": {"maxiter": 1000}}
    found = minimize(lambda x: value(problem.cost, x), problem.start, bounds=bounds, constraints=constraints, **options)
    assert found.success, found.message
    return found.x


def loop(problem: Problem, kind: str, noise: float) -> lw.Model:
    start = np.multiply(problem.start, problem.units)
    model = lw.Model()
    model.add("seeker", kind, initial=start, **problem.settings, **(problem.cam_settings if kind == "CAM" else {}))
    point = "seeker.1"
    if problem.lag:
        model.add("lag", "Filter", frequency=1 / problem.lag, initial=start)
        model.connect(point, "lag")
        point = "lag"
    code = f"""
x = u / {list(problem.units)}
cost = {problem.cost_unit} * ({problem.cost})
constraints = {problem.constraint_unit} * ({problem.constraints or -1})
feasible = -constraints"""
    model.add("problem", "Function", outputs=["cost", "constraints", "feasible"], code=code)
    model.connect(point, "problem")
    feed(model, "problem.cost", "seeker.cost", noise * problem.cost_unit)
    if problem.constraints and kind == "CAM":
        count = np.size(evaluate(problem.constraints, {"x": np.array(problem.start, dtype=float)}))
        feed(model, "problem.constraints", "seeker.constraints", noise * problem.constraint_unit, count)
    elif problem.constraints:
        model.connect("problem.feasible", "seeker.feasible")
    return model


def cell(problem: Problem, kind: str, noise: float, seeds: int) -> str:
    def moved(random: np.random.Generator) -> dict:
        return {"initial": (problem.start + random.uniform(-0.25, 0.25, len(problem.start))) * problem.units}

    minimum, errors, steps = reference(problem), [], 4 if problem.lag else 1
    model = loop(problem, kind, noise)
    for result in runs(model, seeds, ["seeker.2"], moved, stop=PERIODS, step=1 / steps, every=steps):
        late = result["seeker.2"].reshape(-1, minimum.size)[PERIODS - 300 :] / problem.units - minimum
        errors.append(np.sqrt(np.mean(np.sum(late**2, axis=1))) if len(late) > 300 else np.inf)
    return f"{percent(np.array(errors) < TOLERANCE)} ({np.median(errors):.1g})"


def success(seeds: int) -> None:
    cases = [("CAM", 0), ("CAM", NOISE), ("DirectSearch", 0), ("DirectSearch", NOISE)]
    rows = ([name, *(cell(problem, *case, seeds) for case in cases)] for name, problem in PROBLEMS.items())
    headings = ["Problem", "CAM", "CAM, noise", "DirectSearch", "DirectSearch, noise"]
    table("Further problems: % of runs that succeed with the defaults (median error)", headings, rows)
