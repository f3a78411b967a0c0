"""Tables of values: against an input, against two, or against time."""

import numpy as np

from .checks import shape_text
from .contract import Array, Block, BlockError, Choice, Icon, Input, Matrix, Output, Vector, kernel
from .faces import stairs
from .numerics.linear import copy, fill
from .numerics.scalar import clip
from .numerics.timing import cycles, reached

_CURVE: list[tuple[float, float]] = [(0, 0), (0.25, 0.15), (0.45, 0.7), (0.7, 0.95), (1, 1)]
_HELD = dict.fromkeys(("held", "zoh", "previous"), "hold")


def _check_rising(name: str, points: Array, *, strictly: bool) -> None:
    if points.size < 1 + strictly:
        raise BlockError(f"{name} has too few elements; give at least {1 + strictly}.")
    for k in np.flatnonzero(np.diff(points) <= 0 if strictly else np.diff(points) < 0):
        raise BlockError(f"{name} goes from {points[k]:g} to {points[k + 1]:g}; put them in increasing order.")


def _between(first: float, second: float, part: float) -> float:
    """The point `part` of the way from first to second, exact at both."""
    return second if part == 1.0 else first + part * (second - first)


class _Lookup(Block):
    family = "Maths"
    interpolation = Choice(
        "linear",
        "Between breakpoints: a line, the value below, or the nearest",
        ["linear", "hold", "nearest"],
        synonyms=_HELD,
    )
    extrapolation = Choice(
        "hold",
        "Outside the breakpoints: the end value, or the end line carried on",
        ["hold", "linear"],
        when=lambda s: s.interpolation == "linear",
    )

    def locate(s, points: Array, x: float) -> tuple[int, float]:
        """The interval of `points` to use for x, and the weight of its upper end."""
        low, high = 0, points.size - 1
        while high - low > 1:
            middle = (low + high) // 2
            if x >= points[middle]:
                low = middle
            else:
                high = middle
        part = (x - points[low]) / (points[high] - points[low])
        if s.interpolation == "hold":
            return low, float(x >= points[high])
        if s.interpolation == "nearest":
            return low, float(part >= 0.5)
        return low, part if s.extrapolation == "linear" else clip(part, 0.0, 1.0)


class LookupTable(_Lookup):
    """y = table at u, interpolated between breakpoints, element by element."""

    breakpoints = Vector([-1.0, 0.0, 1.0], "Inputs at which the table is given, increasing")
    table = Vector([-1.0, 0.0, 1.0], "The output at each breakpoint")
    u = Input()
    y = Output(like=u)

    def setup(s) -> None:
        _check_rising("breakpoints", s.breakpoints, strictly=True)
        if s.table.size != s.breakpoints.size:
            raise BlockError(
                f"table has {s.table.size} values for {s.breakpoints.size} breakpoints; give one for each."
            )

    def icon(s) -> Icon:
        if s.table.size != s.breakpoints.size or not 1 < s.table.size <= 200:
            return Icon(curves=[_CURVE], origin=(0, 0))
        x, y = ((values - values.min()) / (np.ptp(values) or 1) for values in (s.breakpoints, s.table))
        return Icon(curves=[list(zip(x.tolist(), y.tolist(), strict=True))], origin=(0, 0))

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            k, part = s.locate(s.breakpoints, s.u[i])
            s.y[i] = _between(s.table[k], s.table[k + 1], part)


class LookupTable2D(_Lookup):
    """y = table at (row, column), interpolated between breakpoints, element by element."""

    rows = Vector([0.0, 1.0], "Values of the first input at which the table is given, increasing")
    columns = Vector([0.0, 1.0], "Values of the second input at which the table is given, increasing")
    table = Matrix([[0.0, 1.0], [1.0, 2.0]], "The output at each row and column")
    row = Input()
    column = Input()
    y = Output(like=(row, column))

    def setup(s) -> None:
        _check_rising("rows", s.rows, strictly=True)
        _check_rising("columns", s.columns, strictly=True)
        if s.table.shape != (s.rows.size, s.columns.size):
            raise BlockError(
                f"table is {shape_text(s.table)}; to fit rows and columns, make it {s.rows.size}x{s.columns.size}."
            )

    def icon(s) -> Icon:
        return Icon(curves=[[(x, y * scale) for x, y in _CURVE] for scale in (1, 0.65, 0.3)], origin=(0, 0))

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            j, down = s.locate(s.rows, s.row[i])
            k, across = s.locate(s.columns, s.column[i])
            upper = _between(s.table[j, k], s.table[j, k + 1], across)
            lower = _between(s.table[j + 1, k], s.table[j + 1, k + 1], across)
            s.y[i] = _between(upper, lower, down)


class _Series(Block):
    family = "Sources"
    times = Vector([0.0, 1.0], "The times, in order; one that comes twice makes a jump", unit="s")
    values = Matrix([0.0, 1.0], "A value for each time, or a row of them")
    interpolation = Choice("linear", "Between times: a line, or the last value", ["linear", "hold"], synonyms=_HELD)
    y = Output()

    def size(s) -> None:
        s.y = np.zeros(s.values.size // max(s.times.size, 1) or 1)

    def setup(s) -> None:
        _check_rising("times", s.times, strictly=False)
        if s.values.ndim == 2 and len(s.values) != s.times.size and min(s.values.shape) > 1:
            raise BlockError(f"values has {len(s.values)} rows for {s.times.size} times; give one row for each.")
        if s.values.size != s.times.size * s.y.size or (s.values.ndim == 1 and s.times.size > 1 and s.y.size > 1):
            raise BlockError(f"values has {s.values.size} elements for {s.times.size} times; give one for each.")
        s.values = s.values.reshape(s.times.size, -1)

    def follow(s, t: float, shift: float) -> None:
        """Set the output from the table, with its times later by `shift`."""
        low, high = -1, s.times.size
        while high - low > 1:
            middle = (low + high) // 2
            if reached(t, shift + s.times[middle]):
                low = middle
            else:
                high = middle
        if low < 0 or high == s.times.size or s.interpolation == "hold":
            copy(s.y, s.values[max(low, 0)])
        else:
            s.along(low, max(t - shift, s.times[low]))

    def along(s, k: int, t: float) -> None:
        part = (t - s.times[k]) / (s.times[k + 1] - s.times[k])
        for i in range(s.y.size):
            s.y[i] = _between(s.values[k, i], s.values[k + 1, i], part)


class TimeSeries(_Series):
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


class RepeatingSequence(_Series):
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
