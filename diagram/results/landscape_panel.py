"""The panel of a Landscape scope in a figure."""

import textwrap

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path

from .record import Panel, Record
from .scope_panel import COLOURS
from .terrain import Unmappable, axis_labels, mapper_for, paths_of, window_of

# In heights of an ordinary panel.
MAP_HEIGHT = 1.8


def draw_landscape(axes: Axes, panel: Panel, result: Record) -> None:
    axes.grid(False)
    try:
        paths = paths_of(panel, result)
        points = np.concatenate(list(paths.values()))
        if not len(points):
            raise Unmappable("The run has no samples.")
        variables = points.shape[1]
        picture = mapper_for(panel, result, variables).picture(window_of(panel, points))
    except Unmappable as reason:
        text = textwrap.fill(str(reason), 70)
        axes.text(0.5, 0.5, text, ha="center", va="center", color="0.35", transform=axes.transAxes, parse_math=False)
        axes.set(xticks=[], yticks=[])
        return

    if variables == 2:
        _heighten(axes)
    shades = colormaps["bone"](np.linspace(0.35, 0.8, len(picture.lines)))
    for line, shade in zip(picture.lines, shades, strict=True):
        axes.plot(*line.T, color=shade, linewidth=0.6 if variables == 2 else 1.1)
    for number, (name, path) in enumerate(paths.items()):
        colour = COLOURS[number % len(COLOURS)]
        placed = picture.place(path)
        if variables == 2:
            axes.plot(*placed.T, color=colour, linewidth=1.3, label=name)
        else:
            axes.plot(*np.unique(placed, axis=0).T, ".", color=colour, markersize=2.5, label=name)
        axes.plot(*placed[0], "o", color=colour, markerfacecolor="white", markersize=6.5, zorder=3)
        axes.plot(*placed[-1], "o", color=colour, markeredgecolor="white", markersize=8, zorder=4)
    axes.plot([], [], "o", color="0.3", markerfacecolor="white", label="start")
    axes.plot([], [], "o", color="0.3", label="end")
    if picture.infeasible:
        region = Path.make_compound_path(*(Path(outline, closed=True) for outline in picture.infeasible))
        axes.add_collection(PathCollection([region], facecolor="#c0392b", alpha=0.12, linewidth=0, zorder=0))
        axes.plot([], [], "s", color="#c0392b", alpha=0.2, markersize=8, markeredgewidth=0, label="infeasible")
    labels = axis_labels(panel, variables)
    axes.set(xlim=picture.view[0], ylim=picture.view[1], xlabel=labels[0], ylabel=labels[1])


def _heighten(axes: Axes) -> None:
    """A map needs more height than a trace does, so its row of the figure grows."""
    place, figure = axes.get_subplotspec(), axes.get_figure()
    if place is None or not isinstance(figure, Figure) or place.get_gridspec().nrows == 1:
        return
    grid, row = place.get_gridspec(), place.rowspan.start
    before = np.asarray(grid.get_height_ratios(), dtype=np.float64).tolist()
    after = [*before[:row], MAP_HEIGHT, *before[row + 1 :]]
    grid.set_height_ratios(after)
    figure.set_figheight(figure.get_figheight() * sum(after) / sum(before))
