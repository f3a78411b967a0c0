"""What the figures of studies share: their style, and where they go."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Callable, Iterator

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..files import replacing
from ..results.naming import suffix_of
from ..results.result_figures import SUFFIXES

Drawing = Callable[[Figure], object]
# Half-transparent grey shows on a light ground and on a dark one.
FAINT = (0.5, 0.5, 0.5, 0.2)
GUIDE = (0.5, 0.5, 0.5, 0.8)


def plot(draw: Drawing, path: str | os.PathLike[str] | None) -> list[Axes]:
    """Draw to a .png, .svg or .pdf file, or without a path in a pyplot figure."""
    if path is None:
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained")
        draw(figure)
    else:
        with figure_file(path) as figure:
            draw(figure)
    return figure.axes


@contextlib.contextmanager
def figure_file(path: str | os.PathLike[str]) -> Iterator[Figure]:
    """A figure that is written when the `with` block ends well. A path that cannot work is refused on entry."""
    suffix = suffix_of(path, SUFFIXES, "figures")
    with replacing(path) as file:
        figure = Figure(layout="constrained")
        yield figure
        with matplotlib.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.savefig(file, format=suffix[1:], dpi=150)


def plain(text: str, length: int = 60) -> str:
    """A user's text as a label: short, and never read as mathematics or hidden from a legend."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    text = text if len(text) <= length else text[: length - 1] + "…"
    return " " * text.startswith("_") + text.replace("$", r"\$")


def dress(axes: Axes, title: str, x_label: str, y_label: str) -> None:
    axes.grid(color=FAINT, linewidth=0.7)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_title(plain(title, 90), loc="left", fontsize="medium")
    axes.set_xlabel(plain(x_label))
    axes.set_ylabel(plain(y_label))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="small", frameon=False)


def entitle(figure: Figure, title: str, width: float, height: float) -> None:
    figure.set_size_inches(width, height)
    if title:
        figure.suptitle(plain(title, 90), fontweight="bold")
