"""What error each state may have in a sub-step. The first layer of the solver `auto`."""

import math

import numpy as np

from ....blocks.kit.contract import Array, Data, Scalar, State
from ....blocks.kit.contract.kernels import apart, seldom
from ....blocks.kit.numerics.dense import copy
from ....blocks.kit.numerics.scalar import EPSILON, LARGEST, floor
from .stepper import Stepper

# Errors add up over many sub-steps, so each may make this share of the tolerance.
LOCAL = 0.02
# A state that passes through zero, or dies away, counts as no smaller than this share of its own peak,
OF_PEAK = 1e-4
# and one that has only begun to move as no smaller than this share of the largest state.
OF_LARGEST = 1e-20
TINY = 1e-280
# The ticks for which control stays looser once it has been loosened.
CALM = 16


def scatter(i: int) -> float:
    """A number between 1 and 2. No two are alike, so that nudges of this size do not cancel."""
    turns = 0.6180339887498949 * i
    return 1.0 + turns - floor(turns)


class ErrorControl(Stepper):
    """A sub-step starts from `x0`, `done` into a stretch of time that no announced moment interrupts."""

    tolerance = Scalar(1e-6, kept=False)
    # How many of the states are the model's. The others are a Watcher's, and do not count while switches are blurred.
    own = Scalar(0, kept=False)
    blurred_until = Scalar(-CALM)
    opening = Scalar(0.0)
    span = Scalar(0.0)
    closing = Scalar(0.0)
    done = Scalar(0.0)

    peaks = State()
    largest = Scalar(0.0)
    of_peak = Scalar(OF_PEAK)
    # Where a tick takes many sub-steps, more errors add up, so each gets only this share.
    strictness = Scalar(1.0)
    # What rounding makes of each rate, and by how much switches that slide change it.
    noise = State()
    leeway = State()
    allowed = Data()
    errors = Data()
    # The state with the largest error in the last attempt.
    worst = Scalar(0)
    probes = Scalar(0)
    nudged = Data(matrix=True)

    def prepare(s, states: int) -> None:
        super().prepare(states)
        s.peaks, s.noise, s.leeway, s.allowed, s.errors = np.zeros((5, states))
        s.nudged = np.zeros((2, states))

    def time(s, ahead: float) -> float:
        """The time `ahead` into the sub-step. The end of the stretch is just before its moment."""
        return s.closing if ahead >= s.span - s.done else min(s.opening + (s.done + ahead), s.closing)

    def is_blurred(s) -> bool:
        return s.tick < s.blurred_until

    def magnitude(s, i: int) -> float:
        return float(max(abs(s.x0[i]), s.least(i)))

    def least(s, i: int) -> float:
        return float(max(s.of_peak * s.peaks[i], OF_LARGEST * s.largest, TINY))

    def allow(s, h: float) -> None:
        """Set `allowed` for a sub-step of length h from `x0` to `x`."""
        share = LOCAL * s.tolerance
        for i in range(s.x.size):
            size = s.strictness * max(abs(s.x0[i]), abs(s.x[i]))
            s.allowed[i] = share * (max(size, s.least(i)) + h * s.leeway[i]) + h * s.noise[i]
        for i in range(s.own if s.is_blurred() else s.x.size, s.x.size):
            s.allowed[i] = LARGEST

    def excess(s, errors: Array) -> float:
        """The largest ratio of an error to what is allowed; infinite if one is not a number."""
        found = 0.0
        for i in range(errors.size):
            ratio = abs(errors[i]) / s.allowed[i]
            if not ratio <= found:
                found, s.worst = ratio if ratio > found else math.inf, i
        return found

    def note_peaks(s) -> None:
        largest = s.largest
        for i in range(s.x.size):
            s.peaks[i] = max(s.peaks[i], abs(s.x[i]))
            largest = max(largest, s.peaks[i])
        s.largest = largest

    @seldom
    def measure_noise(s, blur: float) -> None:
        """Nudge time and states by some units in the last place, and by `blur` times the leeway.

        The integral of a difference of equal signals is all rounding, and no sub-step is short enough for it. A switch
        can lie on one side only, so the quieter side counts.
        """
        s.probes += 1
        for side in range(2):
            for far in range(1, 3):
                nudge = far * (2.0 * side - 1.0)
                for i in range(s.x.size):
                    s.x[i] = s.x0[i] + nudge * scatter(i + s.probes) * (16.0 * EPSILON * s.x0[i] + blur * s.leeway[i])
                s.plain_slope(s.time(0.0) * (1.0 + 16.0 * EPSILON * nudge))
                for i in range(s.x.size):
                    s.nudged[side, i] = s.dx[i] if far == 1 else abs(s.dx[i] - s.nudged[side, i])
        for i in range(s.x.size):
            if s.nudged[0, i] + s.nudged[1, i] < math.inf:
                s.noise[i] = max(0.9 * s.noise[i], 2.0 * min(s.nudged[0, i], s.nudged[1, i]))
        copy(s.x, s.x0)

    @apart
    def plain_slope(s, t: float) -> None:
        """`slope`, compiled once for all that is not the common case."""
        s.slope(t)
