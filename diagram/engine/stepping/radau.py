"""The implicit method of `auto`: Radau IIA of order 5, as in Hairer and Wanner (1996), section IV.8."""

import math

import numpy as np

from ....blocks.kit.contract import Array, Data, Scalar
from ....blocks.kit.contract.kernels import apart, seldom
from ....blocks.kit.numerics.dense import copy, dot, fill_matrix
from ....blocks.kit.numerics.scalar import EPSILON, cbrt, isfinite, power
from .error_control import LOCAL, scatter
from .explicit import Explicit
from .newton import MAX_UNKNOWNS, PROBE
from .profile_lu import factor_profile, solve_profile

ROOT = math.sqrt(6)
TIMES = np.array([(4 - ROOT) / 10, (4 + ROOT) / 10, 1])
ERROR = np.array([-13 - 7 * ROOT, -13 + 7 * ROOT, -1]) / 3
# The inverse of the method's matrix has one real eigenvalue and a complex pair. In its eigenvectors, Newton's equations
# for the three stages fall apart into a real system and a complex one.
REAL, PAIR_REAL, PAIR_IMAGINARY = 3.637834252744496, 2.6810828736277523, -3.050430199247411
TO_STAGES = np.array(
    [
        [0.09443876248897524, -0.1412552950209542, 0.03002919410514742],
        [0.2502131229653333, 0.20412935229379994, -0.3829421127572619],
        [1.0, 1.0, 0.0],
    ]
)
FROM_STAGES = np.array(
    [
        [4.178718591551904, 0.32768282076106237, 0.5233764454994495],
        [-4.178718591551904, -0.32768282076106237, 0.47662355450055044],
        [0.5028726349457868, -2.571926949855605, 0.5960392048282249],
    ]
)
# From the stages to the coefficients of part, part² and part³ in the cubic through them.
TO_CUBIC = (
    np.array(
        [
            [13 + 7 * ROOT, 13 - 7 * ROOT, 1],
            [-23 - 22 * ROOT, -23 + 22 * ROOT, -8],
            [10 + 15 * ROOT, 10 - 15 * ROOT, 10],
        ]
    )
    / 3
)
MAX_ITERATIONS = 7
# Newton's method is done when what remains is below this share of the allowed error.
CONVERGED = 1e-3
# What `implicit_step` returns when it is not: it shortens the next attempt by about half.
UNSOLVED = 12.0


def mix(weights: Array, rows: Array, i: int) -> float:
    return float(weights[0] * rows[0, i] + weights[1] * rows[1, i] + weights[2] * rows[2, i])


class Radau(Explicit):
    # The estimate is of lower order than the result, so it may exceed what is allowed by this factor.
    slack = Scalar(1.0, kept=False)
    # How far each stage is from `x0`, the same in the eigenvectors, and the cubic of the last accepted sub-step.
    stages = Data(matrix=True)
    modes = Data(matrix=True)
    cubic = Data(matrix=True)
    cubic_length = Scalar(0.0, kept=False)
    real_part = Data()
    # The complex system is a real one of twice the size, with real and imaginary parts side by side.
    pair_part = Data()
    jacobian = Data(matrix=True)
    real_factors = Data(matrix=True)
    pair_factors = Data(matrix=True)
    jacobian_profile = Data(matrix=True)
    real_profile = Data(matrix=True)
    pair_profile = Data(matrix=True)
    # Sub-steps since the Jacobian was taken, or -1 if it must be; and the h of the factors.
    age = Scalar(-1, kept=False)
    factored = Scalar(0.0, kept=False)
    contraction = Scalar(1.0)
    fastest = Scalar(0.0)

    def prepare(s, states: int) -> None:
        super().prepare(states)
        n = states if states <= MAX_UNKNOWNS else 0
        s.slack = max(0.1 / cbrt(LOCAL * s.tolerance), 1.0)
        s.stages, s.modes, s.cubic, s.jacobian_profile, s.real_profile = np.zeros((5, 3, n))
        s.real_part, s.pair_part, s.pair_profile = np.zeros(n), np.zeros(2 * n), np.zeros((3, 2 * n))

    def scratch(s) -> dict[str, tuple[int, int]]:
        n = s.real_part.size
        return {"jacobian": (n, n), "real_factors": (n, n), "pair_factors": (2 * n, 2 * n)}

    @apart
    def implicit_step(s, h: float, again: bool) -> float:
        """As `explicit_step`. `again` says that the last attempt was refused."""
        if s.age < 0 or (again and s.age > 0):
            s.take_jacobian(h)
        while not s.solve_stages(h):
            if s.age == 0:
                return UNSOLVED
            s.take_jacobian(h)
        found = s.estimate(h, s.dx0)
        if found > 1.0 and (again or s.cubic_length == 0.0):
            # A stiff state that starts a little off its slow motion has no error of that size afterwards.
            for i in range(s.x.size):
                s.x[i] = s.x0[i] + s.errors[i]
            s.any_rate(s.time(0.0))
            found = s.estimate(h, s.dx)
        return max(found, s.check_end(h)) if found <= 1.0 or again else found

    def probe_size(s, i: int, h: float) -> float:
        return float((PROBE if s.surfaces == 0 else 1e-5) * (s.magnitude(i) + h * s.leeway[i]))

    @seldom
    def take_jacobian(s, h: float) -> None:
        n = s.x.size
        for column in range(n):
            copy(s.x, s.x0)
            s.x[column] += s.probe_size(column, h)
            reach = s.x[column] - s.x0[column]
            s.any_rate(s.time(0.0))
            for i in range(n):
                slope = (s.dx[i] - s.dx0[i]) / reach
                s.jacobian[i, column] = slope if isfinite(slope) else 0.0
        for i in range(n):
            first, end = 0, n
            while first < i and s.jacobian[i, first] == 0.0:
                first += 1
            while end > i + 1 and s.jacobian[i, end - 1] == 0.0:
                end -= 1
            s.jacobian_profile[0, i], s.jacobian_profile[1, i] = first, end
            # Rounding in a stiff state's rate dies away, and does not add up.
            s.noise[i] /= max(1.0, h * abs(s.jacobian[i, i]))
        s.age, s.factored, s.lost, s.fastest = 0, 0.0, False, s.spectral_radius()

    def row_times(s, i: int, vector: Array) -> float:
        first, end = int(s.jacobian_profile[0, i]), int(s.jacobian_profile[1, i])
        return dot(s.jacobian[i, first:end], vector[first:end])

    def spectral_radius(s) -> float:
        """By the power method: the mean growth over the later rounds."""
        for i in range(s.x.size):
            s.errors[i] = (scatter(i * i) - 1.5) * s.magnitude(i)
        found = 1.0
        for turn in range(20):
            growth = 0.0
            for i in range(s.x.size):
                s.real_part[i] = s.row_times(i, s.errors)
                growth = max(growth, abs(s.real_part[i]) / s.magnitude(i))
            if not 0.0 < growth < math.inf:
                return growth
            for i in range(s.x.size):
                s.errors[i] = s.real_part[i] / growth
            found *= power(growth, 0.125) if turn >= 12 else 1.0
        return found

    @apart
    def factor(s, h: float) -> bool:
        fill_matrix(s.real_factors, 0.0)
        fill_matrix(s.pair_factors, 0.0)
        for i in range(s.x.size):
            for j in range(int(s.jacobian_profile[0, i]), int(s.jacobian_profile[1, i])):
                s.real_factors[i, j] = -s.jacobian[i, j]
                s.pair_factors[2 * i, 2 * j] = s.pair_factors[2 * i + 1, 2 * j + 1] = -s.jacobian[i, j]
            s.real_factors[i, i] += REAL / h
            s.pair_factors[2 * i, 2 * i] = s.pair_factors[2 * i + 1, 2 * i + 1] = PAIR_REAL / h - s.jacobian[i, i]
            s.pair_factors[2 * i, 2 * i + 1] = -PAIR_IMAGINARY / h
            s.pair_factors[2 * i + 1, 2 * i] = PAIR_IMAGINARY / h
        regular = factor_profile(s.real_factors, s.real_profile) and factor_profile(s.pair_factors, s.pair_profile)
        s.factored = h if regular else 0.0
        return regular

    def guess_stages(s, h: float) -> None:
        """Carry on the last sub-step's cubic."""
        for k in range(3):
            part = 1.0 + TIMES[k] * h / s.cubic_length if 0.0 < h < 12.0 * s.cubic_length else 1.0
            for i in range(s.x.size):
                a, b, c = s.cubic[0, i], s.cubic[1, i], s.cubic[2, i]
                s.stages[k, i] = part * (a + part * (b + part * c)) - (a + (b + c))
        for k in range(3):
            for i in range(s.x.size):
                s.modes[k, i] = mix(FROM_STAGES[k], s.stages, i)

    @apart
    def solve_stages(s, h: float) -> bool:
        if not abs(h - s.factored) <= 0.01 * h and not s.factor(h):
            return False
        s.guess_stages(h)
        real, pair, turn = REAL / h, PAIR_REAL / h, PAIR_IMAGINARY / h
        rounding = 20.0 * EPSILON / (LOCAL * s.tolerance * s.strictness * s.slack)
        previous, remains = 0.0, min(4.0 * s.contraction + 1e-9, 1.0)
        for iteration in range(MAX_ITERATIONS):
            for k in range(3):
                for i in range(s.x.size):
                    s.x[i] = s.x0[i] + s.stages[k, i]
                s.rate(s.time(TIMES[k] * h))
                copy(s.slopes[k], s.dx)
            for i in range(s.x.size):
                one, other = s.modes[1, i], s.modes[2, i]
                s.real_part[i] = mix(FROM_STAGES[0], s.slopes, i) - real * s.modes[0, i]
                s.pair_part[2 * i] = mix(FROM_STAGES[1], s.slopes, i) - (pair * one - turn * other)
                s.pair_part[2 * i + 1] = mix(FROM_STAGES[2], s.slopes, i) - (pair * other + turn * one)
            solve_profile(s.real_factors, s.real_profile, s.real_part)
            solve_profile(s.pair_factors, s.pair_profile, s.pair_part)
            for i in range(s.x.size):
                s.modes[0, i] += s.real_part[i]
                s.modes[1, i] += s.pair_part[2 * i]
                s.modes[2, i] += s.pair_part[2 * i + 1]
                s.errors[i] = abs(s.real_part[i]) + abs(s.pair_part[2 * i]) + abs(s.pair_part[2 * i + 1])
                for k in range(3):
                    s.stages[k, i] = mix(TO_STAGES[k], s.modes, i)
                s.x[i] = s.x0[i] + s.stages[2, i]
            s.allow(h)
            change = s.excess(s.errors) / s.slack
            if iteration > 0 and change < previous:
                remains = change / (previous - change)
            elif iteration > 0 or change == math.inf:
                # Changes that do not shrink are either rounding or divergence.
                s.contraction = 1.0
                return change <= (rounding if s.age > 0 else max(rounding, 0.3))
            if change * remains <= CONVERGED or change <= rounding:
                s.contraction = remains
                # A Jacobian that has become a poor guide is replaced for the next sub-step.
                s.age = -2 if iteration > 2 and s.age > 0 else s.age
                return True
            previous = change
        s.contraction = 1.0
        return False

    def estimate(s, h: float, first_rate: Array) -> float:
        for i in range(s.x.size):
            s.errors[i] = first_rate[i] + mix(ERROR, s.stages, i) / h
            s.x[i] = s.x0[i] + s.stages[2, i]
        solve_profile(s.real_factors, s.real_profile, s.errors)
        return s.excess(s.errors) / s.slack

    def check_end(s, h: float) -> float:
        """Put the rate at the end in `dx`, and return the `excess` of states for which the Jacobian fails there.

        A diode that turns off takes its stiffness with it. With the old Jacobian its state would seem to have
        converged, and to have no error, wherever it was.
        """
        for i in range(s.x.size):
            s.real_part[i] = (s.x[i] - scatter(i) * s.probe_size(i, h)) - s.x[i]
            s.x[i] += s.real_part[i]
        s.any_rate(s.time(h))
        copy(s.slopes[3], s.dx)
        for i in range(s.x.size):
            s.x[i] = s.x0[i] + s.stages[2, i]
        s.any_rate(s.time(h))
        found = 0.0
        for i in range(s.x.size):
            expected = s.row_times(i, s.real_part)
            if abs(s.slopes[3, i] - s.dx[i]) < 0.3 * abs(expected) and h * abs(expected) > abs(s.real_part[i]):
                a, b, c = mix(TO_CUBIC[0], s.stages, i), mix(TO_CUBIC[1], s.stages, i), mix(TO_CUBIC[2], s.stages, i)
                found = max(found, abs(h * s.dx[i] - (a + 2.0 * b + 3.0 * c)) / s.allowed[i] / s.slack)
        return found

    def keep_cubic(s, h: float) -> None:
        for k in range(3):
            for i in range(s.x.size):
                s.cubic[k, i] = mix(TO_CUBIC[k], s.stages, i)
        s.cubic_length, s.age = h, s.age + 1

    def implicit_between(s, part: float) -> None:
        for i in range(s.x.size):
            s.x[i] = s.x0[i] + part * (s.cubic[0, i] + part * (s.cubic[1, i] + part * s.cubic[2, i]))
