"""The integrator, with limits and resets."""

import math

import numpy as np

from ..kit.checks import any_finite, is_limited
from ..kit.contract import Choice, Derivative, Icon, Input, Output, Parameter, Scalar, State, kernel
from ..kit.numerics.dense import copy
from ..kit.numerics.scalar import clip
from .resetting import EDGES, Resettable


class Integrating(Resettable):
    """What the continuous and the sampled integrator share."""

    abstract = True
    initial = Parameter(0.0, "Value at t = 0 and after a reset", when=lambda s: s.external != "initial")
    lower = Parameter(-math.inf, "Lower limit", infinite=True)
    upper = Parameter(math.inf, "Upper limit", infinite=True)
    reset = Choice(
        "none",
        "Reset when the trigger port goes above 0, goes back, does either, or until it is 0 again",
        EDGES,
    )
    external = Choice(
        "none",
        "What the port x0 gives: the value at t = 0 and after each reset, or only after a reset",
        ["none", "initial", "reset"],
    )
    u = Input()
    trigger = Input("Resets the state", when=lambda s: s.reset != "none")
    x0 = Input("The value to start from", when=lambda s: s.external != "none")
    y = Output(like=(u, trigger, x0))
    x = State(like=u)
    was_high = State(like=u)
    started = Scalar(False)

    def fresh(s, i: int) -> float:
        """The state after a reset."""
        return clip(s.initial[i] if s.external == "none" else s.x0[i], s.lower[i], s.upper[i])


class Integrator(Integrating):
    """y' = u, with y kept between lower and upper.

    A reset is a jump: it is located inside the step, and reads x0 as it was just before. So the output may
    feed its own trigger and x0 without an algebraic loop, unless x0 also gives the value at t = 0.
    """

    family = "Continuous"
    dx = Derivative(Integrating.x)
    # 1 or -1 if the step began on the upper or lower limit. Fixing this for the step keeps the solver's
    # stages smooth, so a limit is reached exactly.
    resting = State(like=Integrating.u)

    def setup(s) -> None:
        limited = is_limited(s.lower, s.upper)
        s.x = np.clip(s.initial, s.lower, s.upper)
        if s.external != "initial":
            s.use(sample=None)
        if s.reset == "none":
            s.use(guard=None, jump=None)
            if not limited and s.external != "initial":
                s.use(output=Integrator.free_output, derivative=Integrator.free_derivative, update=None)

    def icon(s) -> Icon:
        if any_finite(s.lower, s.upper):
            return Icon(fraction=("1", "s"), curves=[[(0.7, 0.3), (0.8, 0.3), (0.9, 0.7), (1, 0.7)]])
        return Icon(fraction=("1", "s"))

    @kernel
    def free_output(s, t: float) -> None:
        copy(s.y, s.x)

    @kernel
    def free_derivative(s, t: float) -> None:
        copy(s.dx, s.u)

    @kernel
    def guard(s, t: float) -> bool:
        due = False
        for i in range(s.x.size):
            due = due or s.fires(i)
        return due

    @kernel
    def jump(s, t: float) -> None:
        for i in range(s.x.size):
            if s.fires(i):
                s.x[i], s.resting[i] = s.fresh(i), 0.0
            s.was_high[i] = s.high(i)

    @kernel
    def sample(s, t: float) -> None:
        if not s.started:
            for i in range(s.x.size):
                s.x[i] = s.fresh(i)

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = clip(s.x[i], s.lower[i], s.upper[i])

    @kernel
    def update(s, t: float) -> None:
        for i in range(s.x.size):
            s.was_high[i] = s.high(i)
            s.x[i] = s.fresh(i) if s.is_held(i) else clip(s.x[i], s.lower[i], s.upper[i])
            s.resting[i] = float(s.x[i] == s.upper[i]) - float(s.x[i] == s.lower[i])
        s.started = True

    def is_held(s, i: int) -> bool:
        return s.reset == "level" and s.was_high[i] > 0.0

    @kernel
    def derivative(s, t: float) -> None:
        for i in range(s.x.size):
            s.dx[i] = 0.0 if s.is_held(i) or s.resting[i] * s.u[i] > 0.0 else s.u[i]
