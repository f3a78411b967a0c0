"""Tables of values against time."""

import math

import numpy as np

from ..kit.aliasing import of_table
from ..kit.contract import Array, Block, BlockError, Choice, Icon, Matrix, Output, Vector, kernel
from ..kit.contract.block import Aliasing
from ..kit.icon_pieces import stairs
from ..kit.interpolation import HELD, between, check_rising
from ..kit.numerics.dense import copy, fill
from ..kit.numerics.timing import ROUNDING, cycles, reached


class Series(Block):
    abstract = True
    family = "Sources"
    times = Vector([0.0, 1.0], "The times, in order; one that comes twice makes a jump", unit="s")
    values = Matrix([0.0, 1.0], "A value for each time, or a row of them")
    interpolation = Choice("linear", "Between times: a line, or the last value", ["linear", "hold"], synonyms=HELD)
    y = Output()

    def size(s) -> None:
        s.y = np.zeros(s.values.size // max(s.times.size, 1) or 1)

    def setup(s) -> None:
        check_rising("times", s.times, strictly=False)
        if s.values.ndim == 2 and len(s.values) != s.times.size and min(s.values.shape) > 1:
            raise BlockError(f"values has {len(s.values)} rows for {s.times.size} times; give one row for each.")
        if s.values.size != s.times.size * s.y.size or (s.values.ndim == 1 and s.times.size > 1 and s.y.size > 1):
            raise BlockError(f"values has {s.values.size} elements for {s.times.size} times; give one for each.")
        s.values = s.values.reshape(s.times.size, -1)

    def played(s) -> tuple[Array, Array]:
        """The times and the values, before they are checked."""
        return s.times, s.values

    def aliasing(s, step: float, stop: float) -> Aliasing | None:
        times, values = s.played()
        if not times.size or values.size % times.size or not (np.diff(times) >= 0).all():
            return None
        return of_table(times, values.reshape(times.size, -1), s.interpolation == "hold", step, stop)

    def rows_reached(s, t: float, shift: float) -> int:
        low, high = -1, s.times.size
        while high - low > 1:
            middle = (low + high) // 2
            if reached(t, shift + s.times[middle]):
                low = middle
            else:
                high = middle
        return high

    def follow(s, t: float, shift: float) -> None:
        """Set the output from the table, with its times later by `shift`."""
        low = s.rows_reached(t, shift) - 1
        if low < 0 or low == s.times.size - 1 or s.interpolation == "hold":
            copy(s.y, s.values[max(low, 0)])
        else:
            s.along(low, max(t - shift, s.times[low]))

    def along(s, k: int, t: float) -> None:
        part = (t - s.times[k]) / (s.times[k + 1] - s.times[k])
        for i in range(s.y.size):
            s.y[i] = between(s.values[k, i], s.values[k + 1, i], part)


class TimeSeries(Series):
    """y = values at t, interpolated between times: data written in the model or held in variables.

    Before the first time it is the first value.
    """

    extrapolation = Choice(
        "hold", "After the last time: the last value, the last line carried on, or 0", ["hold", "linear", "zero"]
    )

    def setup(s) -> None:
        super().setup()
        if s.extrapolation == "linear" and (s.times.size < 2 or s.times[-1] == s.times[-2]):
            raise BlockError('there is no last line to carry on; end with two different times, or use "hold".')

    def icon(s) -> Icon:
        return Icon(curves=[[(0, 0.2), (0.2, 0.9), (0.45, 0.9), (0.65, 0.3), (1, 0.55)]], origin=(0, 0))

    @kernel
    def output(s, t: float) -> None:
        if s.extrapolation == "hold" or reached(s.times[-1], t):
            s.follow(t, 0.0)
        elif s.extrapolation == "linear":
            s.along(s.times.size - 2, t)
        else:
            fill(s.y, 0.0)

    @kernel
    def next_moment(s, t: float) -> float:
        row = s.rows_reached(t, 0.0)
        if row < s.times.size:
            return float(s.times[row])
        # The last value shows at the last time itself, and is gone just after.
        return s.times[-1] * (1.0 + 4.0 * ROUNDING) if s.extrapolation == "zero" else math.inf


class RepeatingSequence(Series):
    """y = values at t, interpolated between times, and repeated with the period last time - first time.

    The last time is also the first of the next round, so a held sequence never shows its last value.
    """

    def setup(s) -> None:
        super().setup()
        if s.times[-1] == s.times[0]:
            raise BlockError("times spans no time, so there is no period; give at least two different times.")

    def icon(s) -> Icon:
        if s.interpolation == "hold":
            return Icon(curves=[stairs(0, 0.5, 1, 0, 0.5, 1)])
        return Icon(curves=[[(0, 0), (0.3, 1), (0.5, 1), (0.5, 0), (0.8, 1), (1, 1), (1, 0)]])

    @kernel
    def output(s, t: float) -> None:
        period = s.times[-1] - s.times[0]
        s.follow(t, cycles(t, s.times[0], period) * period)

    @kernel
    def next_moment(s, t: float) -> float:
        period = s.times[-1] - s.times[0]
        n = cycles(t, s.times[0], period)
        row = s.rows_reached(t, n * period)
        return float(
            n * period + s.times[row]
            if s.times[min(row, s.times.size - 1)] < s.times[-1]
            else s.times[0] + (n + 1.0) * period
        )

    def played(s) -> tuple[Array, Array]:
        """Two rounds, so that a swing across the end of one shows."""
        if not s.times.size or s.values.size % s.times.size:
            return s.times, s.values
        times, values = s.times - s.times[0], s.values.reshape(s.times.size, -1)
        rows = len(times) - (s.interpolation == "hold")
        return np.r_[times[:rows], times + times[-1]], np.r_[values[:rows], values]
