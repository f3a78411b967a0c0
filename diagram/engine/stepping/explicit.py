"""The explicit method of `auto`: the pair of Dormand and Prince (1980), with Shampine's (1986) interpolant."""

import math

import numpy as np

from ....blocks.kit.contract import Data
from ....blocks.kit.contract.kernels import seldom
from ....blocks.kit.numerics.dense import copy
from .error_control import OF_PEAK
from .sliding import Sliding
from .solvers import DOPRI, DOPRI_TIMES, Dopri5

# The fifth-order weights less the fourth-order ones.
ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
# What the interpolant adds to Hermite's cubic, over (part (1 - part))².
BULGE = np.array(
    [
        -12715105075 / 11282082432,
        0,
        87487479700 / 32700410799,
        -10690763975 / 1880347072,
        701980252875 / 199316789632,
        -1453857185 / 822651844,
        69997945 / 29380423,
    ]
)


class Explicit(Sliding, Dopri5):
    # The state of the sixth stage, which is at the same time as the end.
    sixth = Data()

    def prepare(s, states: int) -> None:
        super().prepare(states)
        s.slopes, s.sixth = np.zeros((7, states)), np.zeros(states)

    def explicit_step(s, h: float) -> float:
        """Put the state after h in `x`, and its rate in `dx`. Returns the `excess` of the error."""
        s.take_stages(h, s.time(0.0), s.time(h), s.surfaces > 0)
        for i in range(s.x.size):
            s.errors[i] = s.error_of(i, h)
        s.allow(h)
        return s.excess(s.errors)

    def whole_tick(s, t: float, end: float, share: float) -> bool:
        """The common case in the fewest instructions: one sub-step, if each error is within `share` of its state."""
        copy(s.x0, s.x)
        copy(s.dx0, s.dx)
        s.take_stages(s.step, t, end, False)
        is_good = True
        for i in range(s.x.size):
            size = max(abs(s.x[i]), OF_PEAK * s.peaks[i])
            is_good &= abs(s.error_of(i, s.step)) <= share * size < math.inf
        if not is_good:
            copy(s.x, s.x0)
            copy(s.dx, s.dx0)
        return is_good

    def error_of(s, i: int, h: float) -> float:
        total = -0.0
        for k in range(7):
            total += ERROR[k] * s.slopes[k, i] if k != 1 else -0.0
        return h * total

    def take_stages(s, h: float, t: float, end: float, is_sliding: bool) -> None:
        copy(s.slopes[0], s.dx0)
        s.take_stage(0, h, min(t + DOPRI_TIMES[0] * h, end), is_sliding)
        s.take_stage(1, h, min(t + DOPRI_TIMES[1] * h, end), is_sliding)
        s.take_stage(2, h, min(t + DOPRI_TIMES[2] * h, end), is_sliding)
        s.take_stage(3, h, min(t + DOPRI_TIMES[3] * h, end), is_sliding)
        s.take_stage(4, h, end, is_sliding)
        copy(s.sixth, s.x)
        s.take_stage(5, h, end, is_sliding)

    def take_stage(s, k: int, h: float, t: float, is_sliding: bool) -> None:
        s.combine(s.x, s.x0, h, DOPRI[k, : k + 1])
        if is_sliding:
            s.slide(t)
        else:
            s.slope(t)
        copy(s.slopes[k + 1], s.dx)

    def stiffness(s) -> float:
        """The speed of the fastest mode that showed in the last sub-step, from its two stages at the end."""
        change, distance = 0.0, 0.0
        for i in range(s.x.size):
            change = max(change, abs(s.slopes[6, i] - s.slopes[5, i]) / s.allowed[i])
            distance = max(distance, abs(s.x[i] - s.sixth[i]) / s.allowed[i])
        return change / distance if distance > 0.0 else 0.0

    @seldom
    def explicit_between(s, h: float, part: float) -> None:
        """Put the state at `part` of the last sub-step in `x`."""
        for i in range(s.x.size):
            rise, bulge = 0.0, 0.0
            for k in range(6):
                rise += DOPRI[5, k] * s.slopes[k, i]
            for k in range(7):
                bulge += BULGE[k] * s.slopes[k, i]
            lead = s.slopes[0, i] - rise
            bend = lead + part * (rise - s.slopes[6, i] - lead + (1.0 - part) * bulge)
            s.x[i] = s.x0[i] + h * part * (rise + (1.0 - part) * bend)
