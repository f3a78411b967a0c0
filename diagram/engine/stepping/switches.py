"""Finding a switch that no block has announced, from the jump that it makes in the rates."""

import numpy as np

from ....blocks.kit.contract import Data, Scalar
from ....blocks.kit.contract.kernels import seldom
from ....blocks.kit.numerics.dense import copy
from ....blocks.kit.numerics.scalar import EPSILON
from .radau import Radau
from .sliding import WIDE
from .solvers import move


class Switches(Radau):
    """It looks along the straight line from `x0` at the rate `dx0`, which is the motion once the switch is near."""

    # The rates at five even places on the line: the ends of a bracket, and its quarters. The last two rows are spare.
    ladder = Data(matrix=True)
    # Whether a recorded signal has switched too fast to be followed.
    has_chattered = Scalar(False)

    def prepare(s, states: int) -> None:
        super().prepare(states)
        s.ladder = np.zeros((7, states))

    def look(s, row: int, ahead: float) -> None:
        move(s.x, s.x0, ahead, s.dx0)
        s.any_rate(s.time(ahead))
        copy(s.ladder[row], s.dx)

    def bend(s, first: int, stride: int) -> float:
        """The second difference of three rows.

        Halving the bracket quarters it where rates are smooth, and keeps a jump.
        """
        for i in range(s.x.size):
            middle = s.ladder[first + stride, i]
            s.errors[i] = (s.ladder[first, i] - middle) + (s.ladder[first + 2 * stride, i] - middle)
        return s.excess(s.errors)

    @seldom
    def bracket(s, low: float, high: float, width: float, is_known: bool) -> tuple[float, float]:
        """Narrow a bracket down to `width` around a jump that matters. Without one, both ends are 0."""
        s.look(0, low)
        s.look(2, 0.5 * (low + high))
        s.look(4, high)
        greatest = s.bend(0, 2)
        while high - low > max(width, 8.0 * EPSILON * (s.done + high)):
            middle = 0.5 * (low + high)
            s.look(1, 0.5 * (low + middle))
            s.look(3, 0.5 * (middle + high))
            left, right = s.bend(0, 1), s.bend(2, 1)
            if not greatest / 6.0 < max(left, right) < 1e300:
                # What is no jump at this magnification still counts as one if crossing it at once does no harm.
                for i in range(s.x.size):
                    s.errors[i] = 10.0 * (high - low) * (s.ladder[4, i] - s.ladder[0, i])
                return (low, high) if is_known and s.excess(s.errors) <= 1.0 else (0.0, 0.0)
            greatest = max(greatest, left, right)
            if left >= right:
                high = middle
                copy(s.ladder[4], s.ladder[2])
                copy(s.ladder[2], s.ladder[1])
            else:
                low = middle
                copy(s.ladder[0], s.ladder[2])
                copy(s.ladder[2], s.ladder[3])
        return low, high

    def line_is_motion(s, ahead: float) -> bool:
        """Whether the line is within the tolerance as far as the start of the bracket, which is `ahead`."""
        move(s.x, s.x0, ahead, s.dx0)
        s.allow(ahead)
        for i in range(s.x.size):
            s.errors[i] = ahead * (s.ladder[0, i] - s.dx0[i])
        return s.excess(s.errors) <= 1.0

    @seldom
    def measure_jump(s, low: float, high: float) -> bool:
        """Put the jump across the bracket in row 2 of `ladder`. Returns whether time alone does not bring it about."""
        s.look(3, high + WIDE * (high - low))
        move(s.x, s.x0, low, s.dx0)
        s.any_rate(s.time(high))
        by_state = False
        for i in range(s.x.size):
            change = s.ladder[0, i] - s.ladder[4, i]
            is_jump = abs(change) > 4.0 * abs(s.ladder[3, i] - s.ladder[4, i]) + 64.0 * EPSILON * abs(s.ladder[4, i])
            s.ladder[2, i] = change if is_jump else 0.0
            by_state = by_state or (is_jump and abs(s.dx[i] - s.ladder[4, i]) > 0.25 * abs(change))
        return by_state

    @seldom
    def note_chatter(s, low: float, high: float) -> None:
        for row in range(3):
            ahead = low if row == 0 else high if row == 1 else high + WIDE * (high - low)
            move(s.x, s.x0, ahead, s.dx0)
            s.read(s.time(ahead), s.readings[row])
        for i in range(s.picks.size):
            s.has_chattered = s.switches(s.time(high), i) or s.has_chattered
