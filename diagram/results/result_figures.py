"""Figures of a result, with one panel for each scope."""

import contextlib
import json
import math
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import IO

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..files import replacing
from .decimation import Sketch
from .landscape_panel import draw_landscape
from .naming import suffix_of
from .record import Panel, Record
from .scope_panel import draw_scope

# By block type. A function draws and labels the axes; title, grid and legend are added to what it leaves.
DRAWINGS: dict[str, Callable[[Axes, Panel, Record], None]] = {
    "Scope": draw_scope,
    "Landscape": draw_landscape,
}
# These record, but get a panel only where there is nothing else to draw.
QUIET = ("Display", "Outport")

SUFFIXES = (".png", ".svg", ".pdf")
MAX_PANELS = 48
MAX_LEGEND = 10


def plot(
    result: Record,
    path: str | os.PathLike[str] | None = None,
    *,
    signals: Sequence[str] | None = None,
    panels: Sequence[Panel] | None = None,
) -> list[Axes]:
    """Draw `panels`, or a panel for each of `signals`, or all scopes: to `path`, else in a pyplot figure."""
    if signals is not None:
        panels = [_panel_of(result, name) for name in ([signals] if isinstance(signals, str) else signals)]
    sketch = Sketch()
    sketch.add(result)
    result = sketch.result or result
    if path is None:
        from matplotlib import pyplot

        return _draw(pyplot.figure(layout="constrained"), result, panels)
    suffix = suffix_of(path, SUFFIXES, "figures")
    with replacing(path) as file:
        return _write(file, suffix, result, panels)


@contextlib.contextmanager
def plotting(path: str | os.PathLike[str]) -> Iterator[Callable[[Record], None]]:
    """A function that takes the pieces of one run in order. The figure appears when the `with` block ends well.

    A path that cannot work is refused on entry.
    """
    suffix = suffix_of(path, SUFFIXES, "figures")
    with replacing(path) as file:
        sketch = Sketch()
        yield sketch.add
        if (result := sketch.result) is not None:
            _write(file, suffix, result, None)


def _write(file: IO[bytes], suffix: str, result: Record, panels: Sequence[Panel] | None) -> list[Axes]:
    about = json.dumps(result.about, default=str)
    metadata = {"Title": _title(result), "Subject" if suffix == ".pdf" else "Description": about}
    style = matplotlib.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42, "agg.path.chunksize": 20_000})
    with style, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(layout="constrained")
        drawn = _draw(figure, result, panels)
        figure.savefig(file, format=suffix[1:], dpi=150, metadata=metadata)
    return drawn


def _panel_of(result: Record, name: str) -> Panel:
    result[name]  # refuses a name that was not recorded
    return Panel(name, "Scope", {}, {"1": name})


def _panels(result: Record) -> list[Panel]:
    panels = result.recording.panels
    scopes = [panel for panel in panels if panel.type not in QUIET]
    return scopes or list(panels) or [_panel_of(result, name) for name in result.names]


def _title(result: Record) -> str:
    return _shown(result.about.get("title") or os.path.basename(result.about.get("file") or ""), 90)


def _draw(figure: Figure, result: Record, panels: Sequence[Panel] | None) -> list[Axes]:
    panels = list(panels or _panels(result)) or [Panel("Nothing was recorded", "Scope", {}, {})]
    title = _title(result) + (f" (first {MAX_PANELS} of {len(panels)} panels)" if len(panels) > MAX_PANELS else "")
    panels = panels[:MAX_PANELS]
    columns = 1 if len(panels) <= 4 else 2 if len(panels) <= 12 else 3
    rows = math.ceil(len(panels) / columns)
    figure.set_size_inches(9 if columns == 1 else 7 * columns, 4.6 if rows == 1 else 0.4 + 2.7 * rows)
    if title:
        figure.suptitle(title, fontweight="bold", parse_math=False, usetex=False)
    drawn = [figure.add_subplot(rows, columns, number + 1) for number in range(len(panels))]
    for axes, panel in zip(drawn, panels, strict=True):
        axes.grid(color="0.9", linewidth=0.7)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        DRAWINGS.get(panel.type, draw_scope)(axes, panel, result)
        _finish(axes, panel)
    figure.align_ylabels()
    return drawn


def _finish(axes: Axes, panel: Panel) -> None:
    """Add title and legend, and keep every name from being read as mathematics."""
    title = axes.set_title(_shown(panel.parameters.get("title") or panel.path, 80), loc="left", fontsize="medium")
    texts = [title, axes.xaxis.label, axes.yaxis.label]
    # matplotlib's own choice would leave out names that start with "_".
    named = [part for part in (*axes.lines, *axes.collections) if not str(part.get_label()).startswith("_child")]
    if named and axes.get_legend() is None:
        labels = [_shown(str(part.get_label()), 32) for part in named[:MAX_LEGEND]]
        if len(named) > MAX_LEGEND:
            labels[-1] += f" (+{len(named) - MAX_LEGEND} more)"
        shown = axes.legend(
            named[:MAX_LEGEND],
            ["-"] * len(labels),
            loc="upper left",
            bbox_to_anchor=(1, 1),
            frameon=False,
            fontsize="small",
        )
        for text, label in zip(shown.get_texts(), labels, strict=True):
            text.set_text(label)
    if (legend := axes.get_legend()) is not None:
        texts += legend.get_texts()
    for text in texts:
        text.set(text=_shown(text.get_text(), 80), parse_math=False, usetex=False)


def _shown(text: str, length: int) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= length else text[: length - 1] + "…"
