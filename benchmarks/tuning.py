"""What more cores gain in tuning: python benchmarks/tuning.py

Each search runs on one core and then on all, for the same trials. Only their ratio means much.
"""

import time

import loopwright as lw
from loopwright.diagram.studies.sweeping.lanes import cores

BOUNDS = {"kp": (0, 10), "ki": (0, 10), "kd": (0, 5)}
METRIC = "integral(error^2 + 0.01 * pid^2)"


def seconds(model: lw.Model, method: str, jobs: int) -> float:
    start = time.perf_counter()
    lw.tune(model, BOUNDS, minimize=METRIC, method=method, trials=300, jobs=jobs, progress=lambda share: None)
    return time.perf_counter() - start


if __name__ == "__main__":
    loop = lw.load("pid_loop").varied(step=2e-5)
    loop.run()
    for name in ("differential-evolution", "l-bfgs-b", "nelder-mead"):
        alone, shared = seconds(loop, name, 1), seconds(loop, name, cores())
        print(f"{name:24} {alone:5.1f} s on one core, {shared:5.1f} s on {cores()}: {alone / shared:.2f} times as fast")
