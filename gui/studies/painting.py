"""The worker's side of a study's figure: matplotlib draws there, and the window gets pixels. It never imports Qt."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...blocks.kit.contract import Array
from ..worker.process import Link, WorkerError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DPI = 88
# Pixels for each inch of height that a figure asks for, below which it scrolls.
LEAST_DENSITY = 58

# The figure in view, with the height in inches that it asked for.
_kept: list[tuple[Figure, float]] = []


class Colours(NamedTuple):
    ground: str
    lines: str
    text: str


class Move(NamedTuple):
    """The part of a plot that is to fill it, in shares of its sides from the lower left corner."""

    plot: int
    left: float
    bottom: float
    width: float
    height: float


class Request(NamedTuple):
    # None goes on with the figure that is there.
    draw: Callable[[Figure], object] | None
    moves: Sequence[Move]
    width: int
    height: int
    # Pixels of the screen for each of the window's.
    ratio: float
    colours: Colours


class Plot(NamedTuple):
    """One pair of axes. Its box is left, top, width and height, in the window's pixels."""

    box: tuple[float, float, float, float]
    label: str
    # The values at even steps of about a pixel, from the left and from the bottom.
    xs: Array
    ys: Array
    # The axes of a heat map count its cells, which says nothing to a reader.
    readable: bool


class Picture(NamedTuple):
    rgba: bytes
    columns: int
    rows: int
    ratio: float
    least_height: int
    plots: list[Plot]


def warm_up(link: Link) -> None:
    """Load matplotlib and its typeface while the study is still being set up."""
    paint(link, Request(lambda figure: figure.subplots(), (), 200, 200, 1, Colours("white", "black", "black")))


def paint(link: Link, request: Request) -> Picture:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    if request.draw is not None:
        _kept.clear()
        request.draw(figure := Figure(layout="constrained", dpi=DPI))
        _kept.append((figure, figure.get_figheight()))
    figure, inches = _kept[0]
    for move in request.moves:
        _move(figure.axes[move.plot], move)
    _recolour(figure, request.colours)
    least = round(inches * LEAST_DENSITY)
    height = max(request.height, least)
    figure.set_dpi(DPI * request.ratio)
    figure.set_size_inches(request.width / DPI, height / DPI)
    canvas: Any = FigureCanvasAgg(figure)
    # A window that is too small for the layout, or a letter that the typeface lacks, shows for itself.
    with warnings.catch_warnings(action="ignore"):
        canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())
    plots = [_plot(axes, request.ratio, height) for axes in figure.axes]
    return Picture(pixels.tobytes(), pixels.shape[1], pixels.shape[0], request.ratio, least, plots)


def save(link: Link, draw: Callable[[Figure], object], path: Path) -> None:
    from ...diagram.studies.study_figures import plot

    try:
        plot(draw, path)
    except OSError as error:
        raise WorkerError(f"{error.strerror or error}.") from None


def _values(axes: Axes, shares: Any) -> Array:
    """Through pixels, so that logarithmic axes come out right too."""
    with np.errstate(all="ignore"):
        return np.asarray(axes.transData.inverted().transform(axes.transAxes.transform(shares)))


def _move(axes: Axes, move: Move) -> None:
    low, high = _values(axes, [(move.left, move.bottom), (move.left + move.width, move.bottom + move.height)])
    ends = np.array([low, high])
    # Zooming ends where floats do.
    if (abs(ends) < 1e150).all() and (abs(high - low) > np.maximum(1e-11 * abs(ends).max(axis=0), 1e-150)).all():
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))


def _plot(axes: Axes, ratio: float, height: int) -> Plot:
    left, bottom, wide, high = (float(side) / ratio for side in axes.bbox.bounds)
    shares = np.linspace(0, 1, round(max(wide, high)) + 2)
    xs, ys = _values(axes, np.column_stack([shares, shares])).T
    return Plot((left, height - bottom - high, wide, high), axes.get_ylabel(), xs, ys, bool(axes.lines))


def _recolour(figure: Figure, colours: Colours) -> None:
    from matplotlib.text import Text

    figure.set_facecolor(colours.ground)
    for axes in figure.axes:
        axes.set_facecolor(colours.ground)
        axes.tick_params(which="both", color=colours.lines, labelcolor=colours.text)
        axes.spines[:].set_color(colours.lines)
    for text in figure.findobj(Text):
        text.set_color(colours.text)
