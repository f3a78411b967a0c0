"""How the time of a linear analysis grows with the number of states.

    python benchmarks/linear_analysis.py [--states 125 250 500]

Each figure is the processor time for a loop's equilibrium, A, B, C and D, poles, zeros, verdict and margins, on one
core, with compiled code in the cache.
"""

import argparse
import itertools
import math
import os
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

import loopwright as lw


def state_space(A: np.ndarray, B: np.ndarray, C: np.ndarray) -> list[tuple[str, dict]]:
    return [("StateSpace", {"A": A, "B": B, "C": C})]


def dense(n: int) -> list[tuple[str, dict]]:
    random = np.random.default_rng(0)
    return state_space(random.normal(size=(n, n)) / math.sqrt(n) - 1.5 * np.eye(n), *random.normal(size=(2, n)) / 20)


def rod(n: int) -> list[tuple[str, dict]]:
    """Heated at one end and measured at the other."""
    A = n**2 * (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n))
    A[-1, -1] /= 2
    return state_space(A, n**2 * np.eye(n)[0], np.eye(n)[-1])


def modes(n: int) -> list[tuple[str, dict]]:
    """Each with a damping ratio of 0.01."""
    frequencies = np.arange(1.0, n // 2 + 1)
    A = np.kron(np.diag(frequencies), [[0, 1], [-1, -0.02]])
    return state_space(A, np.kron(1 / frequencies, [0, 0.1]), np.tile([1.0, 0], n // 2))


def lags(n: int) -> list[tuple[str, dict]]:
    return [("TransferFunction", {"denominator": [1 / n, 1]})] * n


def radiating_rod(n: int) -> list[tuple[str, dict]]:
    code = f"dx = {n**2} * (concatenate([[u], x[:-1]]) + concatenate([x[1:], x[-1:]]) - 2 * x) - 0.1 * x**4; y = x[-1]"
    return [("NonlinearPlant", {"code": code, "initial": np.zeros(n)})]


PID = ("PID", {"kp": 0.3, "ki": 0.2})
LOOPS = {
    "One dense matrix": lambda n: [PID, *dense(n)],
    "Heat in a rod": lambda n: [PID, *rod(n)],
    "Lightly damped modes": lambda n: [PID, *modes(n)],
    "A block for each state": lambda n: [PID, *lags(n)],
    "Dense, with a dead time": lambda n: [PID, *dense(n), ("TransportDelay", {"delay": 0.33})],
    "The same, sampled": lambda n: [
        ("DiscretePID", {**PID[1], "period": 0.1}),
        *dense(n),
        ("TransportDelay", {"delay": 0.33}),
    ],
    "Nonlinear block code": lambda n: [PID, *radiating_rod(n)],
}


def seconds(blocks: list[tuple[str, dict]]) -> float:
    model = lw.Model()
    model.add("setpoint", "Constant")
    model.add("error", "Sum", signs="+-")
    names = [f"b{k}" for k in range(len(blocks))]
    for name, (kind, parameters) in zip(names, blocks, strict=True):
        model.add(name, kind, **parameters)
    for wire in [("setpoint", "error.1"), *itertools.pairwise(["error", *names, "error.2"])]:
        model.connect(*wire)
    start = time.process_time()
    loop = lw.linearize(model, open="error", equilibrium=True)
    repr(loop)
    assert not loop.margins.withheld, loop.margins.withheld
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", type=int, nargs="+", default=[125, 250, 500])
    sizes = parser.parse_args().states
    print(f"{'States':26}", *(f"{n:7}" for n in sizes), "  Growth")
    for name, blocks in LOOPS.items():
        seconds(blocks(4))
        times = [seconds(blocks(n)) for n in sizes]
        growth = f"  n^{math.log(times[-1] / times[0], sizes[-1] / sizes[0]):.1f}" if len(sizes) > 1 else ""
        print(f"{name:26}", *(f"{t:6.2f}s" for t in times), growth, flush=True)


if __name__ == "__main__":
    main()
