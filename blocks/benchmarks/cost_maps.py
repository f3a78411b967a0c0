"""Static problems with known optima, to try seekers on."""

from typing import ClassVar

import numpy as np

from ..kit.checks import spread
from ..kit.contract import Block, Icon, Input, Integer, Number, Output, Vector, kernel
from ..kit.numerics.dense import dot, norm
from ..kit.numerics.scalar import cos, exp, sin

_BOWL = [(x / 8, (x / 4 - 1) ** 2) for x in range(9)]
_RIPPLES = [(x / 48, 1 - (1 + np.cos(0.6 * (x - 24))) / (2 + 0.012 * (x - 24) ** 2)) for x in range(49)]


class CostMap(Block):
    abstract = True
    family = "Benchmarks"
    # 0 is any number.
    variable_count: ClassVar[int] = 0

    x = Input("The point")
    cost = Output()

    def icon(s) -> Icon:
        return Icon(curves=[_BOWL])

    def setup(s) -> None:
        if s.variable_count:
            s.expect("x", s.variable_count, f"this problem has {s.variable_count} variables")


class ConstrainedMap(CostMap):
    abstract = True
    constraint_count: ClassVar[int]

    constraints = Output("g(x); a point is feasible where every element is at most 0")

    def size(s) -> None:
        s.constraints = np.zeros(s.constraint_count)


class Bowl(CostMap):
    """cost = Σ weights_i (x_i - centre_i)², in any number of variables."""

    weights = Vector(1.0, "The weight of each variable")
    centre = Vector(0.0, "Where the cost is 0")

    def setup(s) -> None:
        s.weights = spread("weights", s.weights, s.x.size, "variable")
        s.centre = spread("centre", s.centre, s.x.size, "variable")

    @kernel
    def output(s, t: float) -> None:
        s.cost[0] = 0.0
        for i in range(s.x.size):
            s.cost[0] += s.weights[i] * (s.x[i] - s.centre[i]) * (s.x[i] - s.centre[i])


class Tridiagonal(CostMap):
    """cost = 2 Σ x_i² - 2 Σ x_i x_(i+1), in any number of variables. The minimum is 0, at 0."""

    @kernel
    def output(s, t: float) -> None:
        s.cost[0] = 2.0 * (dot(s.x, s.x) - dot(s.x[1:], s.x))


class Rosenbrock(CostMap):
    """cost = Σ (1 - x_i)² + steepness (x_(i+1) - x_i²)², a curved valley. The minimum is 0, at (1, ..., 1)."""

    steepness = Number(10.0, "Weight of the valley's walls; Rosenbrock's own is 100", above=0)

    def setup(s) -> None:
        s.expect("x", max(s.x.size, 2), "the valley has at least 2 variables")

    @kernel
    def output(s, t: float) -> None:
        s.cost[0] = 0.0
        for i in range(s.x.size - 1):
            along, across = 1.0 - s.x[i], s.x[i + 1] - s.x[i] * s.x[i]
            s.cost[0] += along * along + s.steepness * across * across


class DropWave(CostMap):
    """cost = -(1 + cos 12r) / (r²/2 + 2), r = |x|: rings of local minima round the global one, -1 at 0."""

    def icon(s) -> Icon:
        return Icon(curves=[_RIPPLES])

    @kernel
    def output(s, t: float) -> None:
        r = norm(s.x)
        s.cost[0] = -(1.0 + cos(12.0 * r)) / (0.5 * r * r + 2.0)


class ConstrainedBowl(ConstrainedMap):
    """cost = |x - centre|², with x2 exp(x1/3) ≥ 3, 0 ≤ x1 ≤ 1 and 2 ≤ x2 ≤ 3.

    With the centre unwired, at (0.6, 0.8), the minimum is in the corner (1, 2.149594).
    """

    variable_count, constraint_count = 2, 5
    centre = Input("The bottom of the bowl", optional=True)

    def setup(s) -> None:
        super().setup()
        if "centre" in s.unwired:
            s.centre = np.array([0.6, 0.8])
        else:
            s.expect("centre", 2, "the bowl has 2 variables")

    @kernel
    def output(s, t: float) -> None:
        x1, x2, g = s.x[0], s.x[1], s.constraints
        d1, d2 = x1 - s.centre[0], x2 - s.centre[1]
        s.cost[0] = d1 * d1 + d2 * d2
        g[0], g[1], g[2], g[3], g[4] = 3.0 - x2 * exp(x1 / 3.0), -x1, x1 - 1.0, 2.0 - x2, x2 - 3.0


class TwoMinima(ConstrainedMap):
    """cost = 9 + 4.5 x1 - 4 x2 + x1² + 2 x2² - 2 x1 x2 + x1⁴ - 2 x1² x2, with |x|² ≥ 24.25.

    The global minimum is (2.119808, 4.444819). Local ones are (-1.998431, 4.500697) and (-0.750178, -4.866953).
    """

    variable_count, constraint_count = 2, 1

    @kernel
    def output(s, t: float) -> None:
        x1, x2 = s.x[0], s.x[1]
        square = x1 * x1
        s.cost[0] = 9.0 + 4.5 * x1 + square * (1.0 + square) + 2.0 * x2 * (x2 - 2.0 - x1 - square)
        s.constraints[0] = 24.25 - square - x2 * x2


class FiveVariables(ConstrainedMap):
    """cost = Σ (i+1)/2 (x_i - 1)² + 0.1 x_i⁴ + x_i x_(i+1) / 2, with |x|² ≤ 1.5, x4 + x5 ≤ 1 and Σ x_i ≥ 0.

    The minimum is (0.514805, 0.554287, 0.647928, 0.437027, 0.562973), on the first two constraints.
    """

    variable_count, constraint_count = 5, 3

    @kernel
    def output(s, t: float) -> None:
        s.cost[0], total = 0.5 * dot(s.x[1:], s.x), 0.0
        for i in range(5):
            x = s.x[i]
            s.cost[0] += (i + 2.0) / 2.0 * (x - 1.0) * (x - 1.0) + 0.1 * x * x * x * x
            total += x
        s.constraints[0], s.constraints[1], s.constraints[2] = dot(s.x, s.x) - 1.5, s.x[3] + s.x[4] - 1.0, -total


class Peaks(CostMap):
    """The four functions of one input, with many maxima, of Esmailzadeh Azar and Perrier.

    1. -3x⁴ + 64 sin²(x³) + 12x² + 4x - 80, greatest at 1.675195.
    2. A polynomial of degree 6, greatest at -0.898458.
    3. exp(1/(1 + 0.2x²)) + exp(1/(1 + 5(x - 15)²)), greatest at 14.999893.
    4. -|x + 3 sin x|, greatest at 0.
    """

    variable_count = 1
    example = Integer(1, "Which function", at_least=1, at_most=4)

    def icon(s) -> Icon:
        return Icon(curves=[[(x, 1 - y) for x, y in _RIPPLES]])

    @kernel
    def output(s, t: float) -> None:
        x = s.x[0]
        if s.example == 1:
            wave = sin(x * x * x)
            s.cost[0] = 64.0 * wave * wave + x * (4.0 + x * (12.0 - 3.0 * x * x)) - 80.0
        elif s.example == 2:
            high = -659 / 4000 + x * (623 / 400 + x * (0.1 - x))
            s.cost[0] = 637 / 20000 + x * (259 / 4000 + x * (-11287 / 20000 + x * high))
        elif s.example == 3:
            s.cost[0] = exp(1.0 / (1.0 + 0.2 * x * x)) + exp(1.0 / (1.0 + 5.0 * (x - 15.0) * (x - 15.0)))
        else:
            s.cost[0] = -abs(x + 3.0 * sin(x))
