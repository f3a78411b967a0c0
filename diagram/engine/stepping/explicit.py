"""The explicit method of `auto`: the pair of Dormand and Prince (1980), with Shampine's (1986) interpolant."""

import numpy as np

from ....blocks.kit.contract import Data
from ....blocks.kit.contract.kernels import seldom
from ....blocks.kit.numerics.dense import copy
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
        copy(s.slopes[0], s.dx0)
        s.take_stage(0, h, s.time(DOPRI_TIMES[0] * h))
        s.take_stage(1, h, s.time(DOPRI_TIMES[1] * h))
        s.take_stage(2, h, s.time(DOPRI_TIMES[2] * h))
        s.take_stage(3, h, s.time(DOPRI_TIMES[3] * h))
        s.take_stage(4, h, s.time(h))
        copy(s.sixth, s.x)
        s.take_stage(5, h, s.time(h))
        for i in range(s.x.size):
            total = 0.0
            for k in range(7):
                total += ERROR[k] * s.slopes[k, i]
            s.errors[i] = h * total
        s.allow(h)
        return s.excess(s.errors)

    def take_stage(s, k: int, h: float, t: float) -> None:
        s.combine(s.x, s.x0, h, DOPRI[k, : k + 1])
        s.rate(t)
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
