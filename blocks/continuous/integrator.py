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

    Resets that come ever faster, as a bouncing ball's do, get a warning. Under the solver auto the state then stays
    at the value that they tend to, until u changes its sign.
    """

    family = "Continuous"
    dx = Derivative(Integrating.x)
    # 1 or -1 if the step began on the upper or lower limit. Fixing this for the step keeps the solver's
    # stages smooth, so a limit is reached exactly.
    resting = State(like=Integrating.u)
    # Of the last reset: its time, the time since the one before, and the value that it gave. Then, of the run of ever
    # shorter intervals that it ends: how many there are, and the first.
    reset_at, interval, reset_to = State(like=Integrating.u), State(like=Integrating.u), State(like=Integrating.u)
    shrinking, longest = State(like=Integrating.u), State(like=Integrating.u)
    # When resets first piled up, and the input that has kept the state in their limit since.
    piled_at = Scalar(math.inf)
    pressing = State(like=Integrating.u)
    is_fixed_step = Scalar(True, kept=False)

    def setup(s) -> None:
        limited = is_limited(s.lower, s.upper)
        s.x = np.clip(s.initial, s.lower, s.upper)
        if s.external != "initial":
            s.use(sample=None)
        s.is_fixed_step = not s.solver_tolerance
        if not s.is_fixed_step:
            s.use(derivative=Integrator.exact_derivative)
        if s.reset not in ("rising", "falling"):
            s.use(trace_input=None)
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
                s.reset_now(i, t)
            s.was_high[i] = s.high(i)

    def reset_now(s, i: int, t: float) -> None:
        if s.pressing[i] != 0.0:
            return
        interval, value = t - s.reset_at[i], s.fresh(i)
        ratio = interval / s.interval[i] if interval < s.interval[i] else 1.0
        s.shrinking[i], s.longest[i] = (s.shrinking[i] + 1.0, s.longest[i]) if ratio < 1.0 else (0.0, interval)
        if s.is_fixed_step:
            has_piled = s.shrinking[i] >= 4.0 and interval < 3.0 * s.step < 0.1 * s.longest[i]
        else:
            has_piled = s.shrinking[i] >= 3.0 and interval < 1e-3 * s.longest[i] and value != s.reset_to[i]
            if has_piled:
                value += (value - s.reset_to[i]) * ratio / (1.0 - ratio)
                s.pressing[i] = s.u[i]
        s.piled_at = min(s.piled_at, t) if has_piled else s.piled_at
        s.x[i], s.resting[i], s.reset_at[i], s.interval[i], s.reset_to[i] = value, 0.0, t, interval, value

    def has_review(s) -> bool:
        return s.reset != "none"

    def review(s) -> list[str]:
        if s.piled_at == math.inf:
            return []
        after = "later ones are missed, so the run is wrong from there" if s.is_fixed_step else "its state then rests"
        cause = f"its resets pile up at t = {s.piled_at:.6g} (Zeno behaviour), and {after}"
        return [f"{cause}; stop earlier, or model the contact."]

    @kernel
    def trace_input(s, t: float) -> None:
        """The trigger may go back, and fire again, within one step."""
        for i in range(s.x.size):
            s.was_high[i] = s.was_high[i] if s.fires(i) else s.high(i)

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
            s.pressing[i] = 0.0 if s.pressing[i] * s.u[i] < 0.0 else s.pressing[i]
        s.started = True

    def is_held(s, i: int) -> bool:
        return s.reset == "level" and s.was_high[i] > 0.0

    @kernel
    def derivative(s, t: float) -> None:
        for i in range(s.x.size):
            s.dx[i] = 0.0 if s.is_held(i) or s.resting[i] * s.u[i] > 0.0 else s.u[i]

    @kernel
    def exact_derivative(s, t: float) -> None:
        """For a solver that finds the moment at which a limit is reached."""
        for i in range(s.x.size):
            pushes = s.x[i] >= s.upper[i] if s.u[i] > 0.0 else s.x[i] <= s.lower[i]
            s.dx[i] = 0.0 if pushes or s.is_held(i) or s.pressing[i] != 0.0 else s.u[i]
