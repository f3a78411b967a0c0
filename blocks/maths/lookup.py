"""Tables of values: against one input or two."""

import numpy as np

from ..kit.checks import shape_text
from ..kit.contract import Array, Block, BlockError, Choice, Icon, Input, Matrix, Output, Vector, kernel
from ..kit.interpolation import CURVE, HELD, between, check_rising
from ..kit.numerics.scalar import clip


class _Lookup(Block):
    family = "Maths"
    interpolation = Choice(
        "linear",
        "Between breakpoints: a line, the value below, or the nearest",
        ["linear", "hold", "nearest"],
        synonyms=HELD,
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
        check_rising("breakpoints", s.breakpoints, strictly=True)
        if s.table.size != s.breakpoints.size:
            raise BlockError(
                f"table has {s.table.size} values for {s.breakpoints.size} breakpoints; give one for each."
            )

    def switch_levels(s) -> dict[str, Array]:
        return {"u": s.breakpoints}

    def icon(s) -> Icon:
        if s.table.size != s.breakpoints.size or not 1 < s.table.size <= 200:
            return Icon(curves=[CURVE], origin=(0, 0))
        x, y = ((values - values.min()) / (np.ptp(values) or 1) for values in (s.breakpoints, s.table))
        return Icon(curves=[list(zip(x.tolist(), y.tolist(), strict=True))], origin=(0, 0))

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            k, part = s.locate(s.breakpoints, s.u[i])
            s.y[i] = between(s.table[k], s.table[k + 1], part)


class LookupTable2D(_Lookup):
    """y = table at (row, column), interpolated between breakpoints, element by element."""

    rows = Vector([0.0, 1.0], "Values of the first input at which the table is given, increasing")
    columns = Vector([0.0, 1.0], "Values of the second input at which the table is given, increasing")
    table = Matrix([[0.0, 1.0], [1.0, 2.0]], "The output at each row and column")
    row = Input()
    column = Input()
    y = Output(like=(row, column))

    def setup(s) -> None:
        check_rising("rows", s.rows, strictly=True)
        check_rising("columns", s.columns, strictly=True)
        if s.table.shape != (s.rows.size, s.columns.size):
            raise BlockError(
                f"table is {shape_text(s.table)}; to fit rows and columns, make it {s.rows.size}x{s.columns.size}."
            )

    def switch_levels(s) -> dict[str, Array]:
        return {"row": s.rows, "column": s.columns}

    def icon(s) -> Icon:
        return Icon(curves=[[(x, y * scale) for x, y in CURVE] for scale in (1, 0.65, 0.3)], origin=(0, 0))

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            j, down = s.locate(s.rows, s.row[i])
            k, across = s.locate(s.columns, s.column[i])
            upper = between(s.table[j, k], s.table[j, k + 1], across)
            lower = between(s.table[j + 1, k], s.table[j + 1, k + 1], across)
            s.y[i] = between(upper, lower, down)
