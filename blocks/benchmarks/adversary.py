"""Bounded noise that is chosen to do a direct search the most harm."""

from ..kit.checks import spread
from ..kit.contract import Array, Icon, Input, Number, Output, Vector, kernel
from ..kit.numerics.scalar import sqrt
from .cost_maps import CostMap

# How far below the threshold a lie is put, so that the trial is accepted.
UNDERCUT = 1e-9


class Adversary(CostMap):
    """cost = Σ weights_i x_i² + noise, where |noise| ≤ bound is chosen against a DirectSearch that it watches.

    It blocks progress until the steps are so short that noise can hide their effect, and from then on has
    uphill steps accepted. Turn on the search's `show_plan`, and wire its outputs to the inputs of the same name.
    """

    weights = Vector([1.0, 5.0], "The weight of each variable", above=0)
    bound = Number(0.04, "The largest noise", at_least=0)
    best = Input("The search's best point")
    reach = Input("The search's longest step")
    plan = Input("The search's plan")
    truth = Output("The cost at the best point, without noise")

    def icon(s) -> Icon:
        return Icon(text="Adversary")

    def setup(s) -> None:
        n = s.x.size
        s.weights = spread("weights", s.weights, n, "variable")
        s.expect("best", n, f"x has width {n}")
        s.expect("reach", 1, "reach is one number")
        s.expect("plan", n + 2, f"x has width {n}")

    def true_cost(s, x: Array) -> float:
        total = 0.0
        for i in range(x.size):
            total += s.weights[i] * x[i] * x[i]
        return total

    def can_climb(s) -> bool:
        slope = 0.0
        for i in range(s.x.size):
            slope += 4.0 * s.weights[i] * s.weights[i] * s.x[i] * s.x[i]
        return bool(sqrt(slope) * s.reach[0] <= 2.0 * s.bound)

    @kernel
    def output(s, t: float) -> None:
        here = s.true_cost(s.x)
        s.truth[0] = s.true_cost(s.best)
        if s.plan[0] > 0.0:
            noise = s.bound if s.can_climb() and s.true_cost(s.plan[2:]) > here else -s.bound
        else:
            lie = s.plan[1] - here - UNDERCUT
            noise = min(s.bound, lie) if s.can_climb() and lie >= -s.bound and here > s.truth[0] else s.bound
        s.cost[0] = here + noise
