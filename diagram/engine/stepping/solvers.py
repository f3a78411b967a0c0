"""Fixed-step Runge-Kutta methods. Each is the stepper with its own `integrate`."""

import numpy as np

from ....blocks.kit.contract import Array, Data, Fault, Scalar
from ....blocks.kit.numerics.dense import add_scaled, copy, lu_factor, lu_solve
from ....blocks.kit.numerics.scalar import isfinite
from ...errors import ModelError
from .newton import MAX_UNKNOWNS, PROBE
from .stepper import Stepper, all_finite


def move(x: Array, start: Array, h: float, rate: Array) -> None:
    for i in range(x.size):
        x[i] = start[i] + h * rate[i]


def _tableau(*rows: list[float]) -> Array:
    return np.array([row + [0.0] * (len(rows[-1]) - len(row)) for row in rows])


class Euler(Stepper):
    """Forward Euler. Order 1."""

    order = 1
    stable_up_to = 2.0

    def integrate(s, t: float, h: float, end: float) -> None:
        move(s.x, s.x0, h, s.dx0)


class Heun(Stepper):
    """The explicit trapezoidal rule. Order 2."""

    order = 2
    stable_up_to = 2.0

    def integrate(s, t: float, h: float, end: float) -> None:
        move(s.x, s.x0, h, s.dx0)
        s.slope(end)
        for i in range(s.x.size):
            s.x[i] = s.x0[i] + 0.5 * h * (s.dx0[i] + s.dx[i])


class _Summing(Stepper):
    total = Data()

    def prepare(s, states: int) -> None:
        super().prepare(states)
        s.total = np.zeros(states)


class RK3(_Summing):
    """The third-order formula of Bogacki and Shampine (1989), which Simulink calls ode3."""

    order = 3
    stable_up_to = 2.51

    def integrate(s, t: float, h: float, end: float) -> None:
        move(s.x, s.x0, 0.5 * h, s.dx0)
        s.slope(t + 0.5 * h)
        move(s.total, s.dx0, 1.5, s.dx)
        move(s.x, s.x0, 0.75 * h, s.dx)
        s.slope(t + 0.75 * h)
        for i in range(s.x.size):
            s.x[i] = s.x0[i] + h / 4.5 * (s.total[i] + 2.0 * s.dx[i])


class RK4(_Summing):
    """The classical method of Runge and Kutta. Order 4."""

    order = 4
    stable_up_to = 2.78

    def integrate(s, t: float, h: float, end: float) -> None:
        move(s.x, s.x0, 0.5 * h, s.dx0)
        s.slope(t + 0.5 * h)
        move(s.total, s.dx0, 2.0, s.dx)
        move(s.x, s.x0, 0.5 * h, s.dx)
        s.slope(t + 0.5 * h)
        add_scaled(s.total, 2.0, s.dx)
        move(s.x, s.x0, h, s.dx)
        s.slope(end)
        for i in range(s.x.size):
            s.x[i] = s.x0[i] + h / 6.0 * (s.total[i] + s.dx[i])


class _Tabulated(Stepper):
    slopes = Data(matrix=True)

    def prepare(s, states: int) -> None:
        super().prepare(states)
        s.slopes = np.zeros((6, states))

    def combine(s, x: Array, start: Array, h: float, weights: Array) -> None:
        """x = start + h (the first slopes, weighted)"""
        for i in range(x.size):
            total = 0.0
            for k in range(weights.size):
                total += weights[k] * s.slopes[k, i]
            x[i] = start[i] + h * total


DOPRI_TIMES = np.array([1 / 5, 3 / 10, 4 / 5, 8 / 9, 1])
DOPRI = _tableau(
    [1 / 5],
    [3 / 40, 9 / 40],
    [44 / 45, -56 / 15, 32 / 9],
    [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
    [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
    [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
)


class Dopri5(_Tabulated):
    """The fifth-order formula of Dormand and Prince (1980), without its error estimate."""

    order = 5
    stable_up_to = 3.3

    def integrate(s, t: float, h: float, end: float) -> None:
        copy(s.slopes[0], s.dx0)
        for k in range(5):
            s.combine(s.x, s.x0, h, DOPRI[k, : k + 1])
            s.slope(end if k == 4 else t + DOPRI_TIMES[k] * h)
            copy(s.slopes[k + 1], s.dx)
        s.combine(s.x, s.x0, h, DOPRI[5])


DIAGONAL = 1 / 4
SDIRK_TIMES = np.array([1 / 4, 3 / 4, 11 / 20, 1 / 2, 1])
SDIRK = _tableau(
    [],
    [1 / 2],
    [17 / 50, -1 / 25],
    [371 / 1360, -137 / 2720, 15 / 544],
    [25 / 24, -49 / 48, 125 / 16, -85 / 12],
)
# Newton's corrections, relative to the state: done below the first; rounding may hold them up to the second.
CONVERGED, STALLED = 1e-14, 1e-9
MAX_ITERATIONS = 12
SHORTEST_PART, MAX_FAILURES = 2.0**-20, 200


class Sdirk(_Tabulated):
    """The five-stage, L-stable, singly diagonally implicit method of Hairer and Wanner. Order 4.

    Each stage is solved by Newton's method, with a Jacobian from differences that is kept while it serves.
    A step in which that fails is taken in parts.
    """

    order = 4
    start_of_part = Data()
    base = Data()
    change = Data()
    pivots = Data()
    factors = Data(matrix=True)
    # The h times DIAGONAL that `factors` belongs to.
    factored = Scalar(0.0, kept=False)

    def prepare(s, states: int) -> None:
        if states > MAX_UNKNOWNS:
            raise ModelError(f"sdirk takes at most {MAX_UNKNOWNS} states, not {states}; use rk4 with a short step.")
        super().prepare(states)
        s.start_of_part, s.base, s.change, s.pivots = np.zeros((4, states))
        s.factors = np.zeros((states, states))

    def integrate(s, t: float, h: float, end: float) -> None:
        copy(s.start_of_part, s.x0)
        done, part, failures = 0.0, 1.0, 0
        while done < 1.0:
            if s.take(t + done * h, part * h, end if done + part == 1.0 else t + (done + part) * h):
                copy(s.start_of_part, s.x)
                done += part
                part = min(2.0 * part, 1.0 - done)
            elif part > SHORTEST_PART and failures < MAX_FAILURES:
                part, failures = 0.5 * part, failures + 1
            elif all_finite(s.dx):
                raise Fault("implicit")
            else:
                raise Fault("state")

    def take(s, t: float, h: float, end: float) -> bool:
        """One step of the method from `start_of_part`. False if a stage does not converge."""
        copy(s.x, s.start_of_part)
        for k in range(5):
            s.combine(s.base, s.start_of_part, h, SDIRK[k, :k])
            if not s.solve_stage(end if k == 4 else t + SDIRK_TIMES[k] * h, DIAGONAL * h):
                s.factored = 0.0
                return False
            for i in range(s.x.size):
                s.slopes[k, i] = (s.x[i] - s.base[i]) / (DIAGONAL * h)
        return True

    def solve_stage(s, t: float, weight: float) -> bool:
        """Solve x = base + weight f(t, x), starting from the present x."""
        previous = 2.0
        slow = s.factored != weight
        for _ in range(MAX_ITERATIONS):
            s.slope(t)
            for i in range(s.x.size):
                s.change[i] = s.base[i] + weight * s.dx[i] - s.x[i]
            if slow and not s.factor(t, weight):
                return False
            lu_solve(s.factors, s.pivots, s.change)
            add_scaled(s.x, 1.0, s.change)
            size = s.relative_change()
            slow = size > 0.2 * previous
            if size <= CONVERGED or (slow and size <= STALLED) or not isfinite(size):
                return isfinite(size)
            previous = size
        return False

    def relative_change(s) -> float:
        floor = 1e-300
        for i in range(s.x.size):
            floor = max(floor, 1e-5 * abs(s.x[i]))
        size = 0.0
        for i in range(s.x.size):
            size += abs(s.change[i]) / (abs(s.x[i]) + abs(s.base[i]) + floor)
        return size / max(s.x.size, 1)

    def factor(s, t: float, weight: float) -> bool:
        """Factor I - weight df/dx, at the x whose rate is in dx."""
        rate = s.slopes[5]
        copy(rate, s.dx)
        for column in range(s.x.size):
            kept = s.x[column]
            s.x[column] += PROBE * max(abs(kept), 1e-4)
            reach = s.x[column] - kept
            s.slope(t)
            s.x[column] = kept
            for i in range(s.x.size):
                s.factors[i, column] = (i == column) - weight * (s.dx[i] - rate[i]) / reach
        s.factored = weight
        return lu_factor(s.factors, s.pivots)
