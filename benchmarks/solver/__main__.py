"""The solver auto beside SciPy's best and beside rk4: `python benchmarks/solver`. Times are of the processor."""

import os
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
from classics import PROBLEMS, Problem, error
from scipy.integrate import solve_ivp

import loopwright as lw

WANTED, SAMPLES = 1e-6, 100
TOLERANCES = [10 ** (-k / 2) for k in range(4, 26)]
os.environ["LOOPWRIGHT_OPTIMISE"] = "always"


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The best of five."""
    times = []
    for _ in range(5):
        start = time.process_time()
        outcome = work()
        times.append(time.process_time() - start)
    return min(times), outcome


def cheapest(solver: Callable[[float], Callable[[], np.ndarray]], reference: np.ndarray) -> float:
    """The time at the loosest tolerance that gives the wanted error."""
    for work in map(solver, TOLERANCES):
        if (values := work()).shape == reference.shape and error(values, reference) <= WANTED:
            return timed(work)[0]
    return np.inf


def again(run: Any) -> Callable[[], lw.Result]:
    return lambda: run.reset() or run.run()


def race(problem: Problem) -> tuple[str, float, float, float]:
    times = np.linspace(0, problem.stop, SAMPLES + 1)
    reference, function, model = problem.reference(times), problem.function(), problem.model()
    peaks = abs(reference).max(axis=0)

    def scipy(method: str) -> float:
        def solver(tolerance: float) -> Callable[[], np.ndarray]:
            options = {"rtol": tolerance, "atol": 1e-3 * tolerance * peaks}
            return lambda: solve_ivp(function, (0, problem.stop), problem.initial, method, times, **options).y.T

        return cheapest(solver, reference)

    def prepared(tolerance: float) -> Callable[[], np.ndarray]:
        work = again(model.simulation(step=times[1], tolerance=tolerance))
        return lambda: work()["x"]

    def whole(tolerance: float) -> Callable[[], np.ndarray]:
        return lambda: model.run(step=times[1], tolerance=tolerance)["x"]

    methods = ("LSODA", "Radau", "BDF") if problem.stiff else ("LSODA", "DOP853", "RK45")
    best, method = min((scipy(method), method) for method in methods)
    return method, best, cheapest(prepared, reference), cheapest(whole, reference)


print("| Problem | SciPy's best | Its time (ms) | Times faster | With planning |\n|---|---|---|---|---|")
for name, problem in PROBLEMS.items():
    method, theirs, ours, with_planning = race(problem)
    print(
        f"| {name} | {method} | {1e3 * theirs:.1f} | {theirs / ours:.0f} | {theirs / with_planning:.1f} |", flush=True
    )

print("\n| One sub-step a tick | rk4 (ns a tick) | auto over rk4 |\n|---|---|---|")
models = {name: lw.load(name) for name in ("pid_loop", "adaptive_regulation")} | {
    "Brusselator": PROBLEMS["Brusselator"].model()
}
for name, model in models.items():
    runs = [model.simulation(step=model.simulation().step / 25, solver=solver) for solver in ("rk4", "auto")]
    (fixed, result), (auto, _) = (timed(again(run)) for run in runs)
    print(f"| {name} | {fixed / len(result.time) * 1e9:.0f} | {auto / fixed:.1f} |", flush=True)

print("\n| Ticks of van der Pol | Peak memory (MiB) |\n|---|---|")
for ticks in (10**5, 10**6, 10**7):
    run = PROBLEMS["van der Pol at 1000"].model().simulation(step=1, stop=ticks, solver="auto", keep=False)
    tracemalloc.start()
    for _ in run.pieces():
        pass
    print(f"| {ticks:,} | {tracemalloc.get_traced_memory()[1] / 2**20:.1f} |")
    tracemalloc.stop()
