"""Newton's method for an algebraic loop, as a block that the schedule repeats along with the loop's own."""

import numpy as np

from ....blocks.kit.contract import Block, Data, Fault, Inputs, Integer, Output, Scalar, kernel
from ....blocks.kit.numerics.dense import copy, fill, lu_factor, lu_solve
from ....blocks.kit.numerics.scalar import EPSILON, isfinite

# A dense Jacobian of this order takes seconds to factor.
MAX_UNKNOWNS = 2000
MAX_ITERATIONS = 100
MAX_HALVINGS = 30
# About the square root of the rounding unit, and a power of two, so that linear loops often get exact slopes.
PROBE = 2.0**-26
# What rounding inside the loop may leave of the residual, relative to the largest signal.
NOISE = 1e-10


class Newton(Block):
    """Finds the `guess` that comes back round the loop unchanged.

    The loop's blocks read `guess` where the loop is cut, and `again` sees what they made of it. Each call of
    `again` asks for one more pass: to try a point, or to probe one column of the Jacobian.
    """

    cuts = Integer(1, "How many signals are cut")
    returned = Inputs(cuts)
    others = Integer(0, "How many signals the loop's blocks read; their size sets the rounding to expect")
    inside = Inputs(others)
    guess = Output()
    point = Data()
    residual = Data()
    move = Data()
    trial = Data()
    pivots = Data()
    jacobian = Data(matrix=True)
    column = Scalar(0)
    iterations = Scalar(0)
    halvings = Scalar(0)
    error = Scalar(0.0)
    largest = Scalar(0.0)
    reach = Scalar(0.0)

    def setup(s) -> None:
        n = s.guess.size
        s.point, s.residual, s.move, s.trial, s.pivots = np.zeros((5, n))
        s.jacobian = np.zeros((n, n))

    @kernel
    def begin(s, t: float) -> None:
        s.column = -1
        s.iterations = s.halvings = 0

    @kernel
    def again(s, t: float) -> bool:
        error = s.measure()
        if s.column >= 0:
            return s.take_column()
        if error == 0.0:
            return False
        if s.iterations == 0 and not isfinite(error):
            return s.restart()
        if s.iterations > 0 and not error < s.error:
            return s.back_off()
        if s.iterations > 0 and error <= 2.0 * EPSILON * s.scale():
            return False
        s.iterations += 1
        if s.iterations > MAX_ITERATIONS:
            raise Fault("unsolved")
        s.error = error
        s.largest = s.largest_signal()
        s.halvings = s.column = 0
        copy(s.point, s.guess)
        copy(s.residual, s.trial)
        s.probe()
        return True

    def measure(s) -> float:
        """Put the residual in `trial`, and return its size."""
        error = 0.0
        n = 0
        for cut in range(len(s.returned)):
            for i in range(s.returned[cut].size):
                s.trial[n] = s.returned[cut][i] - s.guess[n]
                error += abs(s.trial[n])
                n += 1
        return error

    def scale(s) -> float:
        total = 0.0
        for i in range(s.point.size):
            total += abs(s.point[i])
        return total

    def largest_signal(s) -> float:
        largest = 0.0
        for signal in range(len(s.inside)):
            for i in range(s.inside[signal].size):
                largest = max(largest, abs(s.inside[signal][i]))
        return largest

    def probe(s) -> None:
        copy(s.guess, s.point)
        size = max(abs(s.point[s.column]), min(s.error, 1.0), 1e-3 * s.scale(), 1e-5 * max(s.error, s.largest))
        s.guess[s.column] += PROBE * size
        s.reach = s.guess[s.column] - s.point[s.column]

    def take_column(s) -> bool:
        for i in range(s.point.size):
            change = s.residual[i] - s.trial[i]
            # Rounding taken for a slope would send y = 0.1 + y to where 0.1 is lost in y.
            real = abs(change) > 4.0 * EPSILON * (abs(s.point[i]) + abs(s.residual[i]))
            s.jacobian[i, s.column] = change / s.reach if real else 0.0
        s.column += 1
        if s.column < s.point.size:
            s.probe()
            return True
        s.column = -1
        copy(s.move, s.residual)
        # Where the slope is singular, the move stays a plain substitution, which may leave a flat stretch.
        if lu_factor(s.jacobian, s.pivots):
            lu_solve(s.jacobian, s.pivots, s.move)
        s.step_from_point(1.0)
        return True

    def step_from_point(s, fraction: float) -> None:
        for i in range(s.point.size):
            s.move[i] *= fraction
            s.guess[i] = s.point[i] + s.move[i]

    def restart(s) -> bool:
        """The first guess is outside the domain of some block, as 0 is for 1/u."""
        s.halvings += 1
        if s.halvings > 3:
            raise Fault("unsolved")
        fill(s.guess, 1.0 if s.halvings == 1 else 0.1 if s.halvings == 2 else -1.0)
        return True

    def back_off(s) -> bool:
        """The move made nothing better: either rounding is all that is left, or the move was too long."""
        if s.halvings > MAX_HALVINGS:
            return False
        s.halvings += 1
        if s.error <= NOISE * s.scale() or (
            s.halvings > MAX_HALVINGS and s.error <= 1e-13 * max(s.largest, 1e5 * s.scale(), 1.0)
        ):
            s.halvings = MAX_HALVINGS + 1
            copy(s.guess, s.point)
        elif s.halvings > MAX_HALVINGS:
            raise Fault("unsolved")
        else:
            s.step_from_point(0.5)
        return True
