"""The scope that shows a search on its cost."""

from math import cos, pi, sin

from ..kit.contract import Block, BlockError, Icon, Inputs, Names, Text, Vector


def _ring(radius: float) -> list[tuple[float, float]]:
    turns = [2 * pi * k / 24 for k in range(25)]
    return [(0.6 - 0.2 * radius + radius * cos(turn), 0.4 + 0.2 * radius + radius * sin(turn)) for turn in turns]


class Landscape(Block):
    """Plots paths over the level sets of a block's cost, with the infeasible region shaded.

    For a cost of one variable it plots the curve, with a marker for each input. The block that is mapped may
    be a Function, a benchmark or a subsystem, and must have no memory. Its first input is the point, or its
    first two are the point's coordinates.
    """

    family = "Seeking"
    records = True

    function = Text("", "The name of the block to map, or its path from this diagram")
    inputs = Names(1, "How many paths, or their names for the legend")
    cost = Text("", "The block's output that is the cost; the first if empty")
    constraints = Text("", 'Its output that must be at most 0; if empty, one called "constraints" or "g"')
    lower = Vector(None, "The lower left corner of the map; by default it fits the paths")
    upper = Vector(None, "The upper right corner of the map")
    title = Text("", "Title of the plot; the block's name if empty")
    labels = Names(None, "Labels of the axes")
    u = Inputs(inputs)

    def icon(s) -> Icon:
        return Icon(curves=[_ring(0.48), _ring(0.3), _ring(0.12)])

    def setup(s) -> None:
        if s.lower.size != s.upper.size or s.lower.size > 2:
            raise BlockError("lower and upper are corners of the map; give both, with one or two elements each.")
        if (s.lower >= s.upper).any():
            raise BlockError("lower is not below upper; swap them, or move them apart.")
