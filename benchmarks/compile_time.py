"""What a first compile costs with Loopwright's translator, and with numba if that is installed.

    python benchmarks/compile_time.py

Each compiler starts in a fresh process with an empty cache and NumPy imported. Both then compile the same three
kernels, one after the other, so the first also pays for starting the compiler. Loopwright's import includes its
engine and its blocks. Times are the best of three processes.
"""

import importlib.metadata
import importlib.util
import json
import os
import subprocess
import sys
import tempfile
import time

import numpy as np

REPEATS = 3
STAGES = ("Import", "Saturation", "State-space derivative", "PID output")


def with_numba():
    """Yields after each stage."""
    from numba import njit

    yield

    @njit
    def saturation(y, u, lower, upper):
        for i in range(y.size):
            y[i] = min(max(u[i], lower[i]), upper[i])

    @njit
    def add_product(y, A, x):
        for i in range(y.size):
            for j in range(x.size):
                y[i] += A[i, j] * x[j]

    @njit
    def derivative(dx, A, x, B, u):
        for i in range(dx.size):
            dx[i] = 0.0
        add_product(dx, A, x)
        add_product(dx, B, u)

    @njit
    def pid(u, e, integral, lagged, kp, kd, rate):
        for i in range(u.size):
            u[i] = kp[i] * e[i] + integral[i] + kd[i] * rate[i] * (e[i] - lagged[i])

    y, x, A = np.zeros(2), np.ones(2), np.eye(2)
    yield saturation(y, x, x, x)
    yield derivative(y, A, x, A, x)
    yield pid(y, x, x, x, x, x, x)


def with_loopwright():
    """The steps that the engine takes for a kernel that is not in its cache."""
    from loopwright.blocks.continuous.linear_blocks import StateSpace
    from loopwright.blocks.continuous.pid import PID
    from loopwright.blocks.nonlinear import Saturation
    from loopwright.diagram.compiler import kernel_sources, llvm_backend, llvm_modules, machine

    yield
    for block, kernel in (
        (Saturation, Saturation.output),
        (StateSpace, StateSpace.derivative),
        (PID, PID.plain_output),
    ):
        symbol = machine.symbol_for(kernel_sources.fingerprint(block, kernel))
        text = llvm_modules.kernel_module(symbol, block, kernel)
        yield machine.install(symbol, llvm_backend.compile_module(text, thorough=False))


COMPILERS = {"loopwright": with_loopwright, "numba": with_numba}


def best_times(name, folder):
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
    # The first process only writes Python's bytecode, as installing would have.
    _, *tries = (
        subprocess.check_output(
            [sys.executable, __file__, name], env=environment | {"LOOPWRIGHT_CACHE": os.path.join(folder, str(k))}
        )
        for k in range(REPEATS + 1)
    )
    times = np.min([json.loads(line) for line in tries], axis=0)
    return np.append(times, times.sum())


def main():
    with tempfile.TemporaryDirectory() as folder:
        times = {name: best_times(name, folder) for name in COMPILERS if importlib.util.find_spec(name)}
    print("| Compiler |", " | ".join(STAGES), "| Together |\n" + "| --- " * (len(STAGES) + 2) + "|")
    for name, stages in times.items():
        print(f"| {name} {importlib.metadata.version(name)} |", *(f"{1000 * stage:.0f} ms |" for stage in stages))
    if "numba" in times:
        print("| numba over loopwright |", *(f"{ratio:.1f} × |" for ratio in times["numba"] / times["loopwright"]))
    else:
        print("\nnumba is skipped: it is not installed.")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        marks = [time.perf_counter(), *(time.perf_counter() for _ in COMPILERS[sys.argv[1]]())]
        print(np.diff(marks).tolist())
    else:
        main()
