"""What plots of lines share: one for each signal, over those of the runs and files that it is compared with."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from ...blocks.kit.contract import Array
from ...diagram.results import Panel
from ...diagram.results.comparing import element_names
from ...diagram.results.decimation import MAX_TRACES
from ..running.history import History
from ..running.runs import Overlay
from ..theme import current
from ..widgets import tool_button
from .curve import Curve, Dashes
from .legend import Entry
from .scope_view import ScopeView, Span, TimeAxis, faint, padded

# A logarithmic axis ends this many decades below its top, where rounding errors live.
DECADES = 17
# How many times longer an axis may get for the sake of the previous run, and of one that the user has chosen.
STRETCH = {False: 4, True: 20}
# New samples that one frame reads, which takes some 15 ms. A plot of more fills in over several frames.
EFFORT = 500_000
MAX_GHOSTS = 2 * MAX_TRACES
DASHES: tuple[Dashes, ...] = ((7, 4), (2, 3), (9, 3, 2, 3), (13, 5), (2, 3, 2, 8))


@dataclass
class Line:
    entry: Entry
    run: History
    column: int
    curve: Curve
    # The dotted lines across jumps; only the newest run has them.
    leaps: pg.PlotCurveItem | None = None
    # Of a ghost: where it comes from, and the name of the line that it is compared with.
    overlay: Overlay | None = None
    beside: str = ""
    # What the curve was last made from.
    drawn: object = None

    @property
    def name(self) -> str:
        return self.entry.name


class LinePlot(ScopeView):
    """`lines` are of the newest run, and `ghosts` of the others."""

    def __init__(self, panel: Panel, time_axis: TimeAxis) -> None:
        super().__init__(panel, time_axis)
        self.lines: list[Line] = []
        self.ghosts: list[Line] = []
        self._scale: object = None
        self.log_button = tool_button("log", "Logarithmic axis, of magnitudes", self._rescale)
        self.log_button.setCheckable(True)
        self.tools.insertWidget(0, self.log_button)

    @property
    def log(self) -> bool:
        return self.log_button.isChecked()

    def traces(self, run: History) -> list[tuple[str, int]]:
        """The name and the column of each line."""
        return run.recording.traces(self.panel)

    def build(self, run: History) -> None:
        # The button holds until the block's own setting changes.
        if (scale := self.panel.parameters.get("scale")) != self._scale:
            self._scale, self.zoomed = scale, False
            self.log_button.setChecked(scale == "log")
        self.plot.getAxis("left").setLogMode(self.log)
        self.name_axis("left", self.panel.parameters.get("label", ""))
        traces = self.traces(run)
        self.lines, self.ghosts = [], []
        self.add_lines(run, traces[:MAX_TRACES])
        self.legend.set_entries([line.entry for line in self.listed()])
        if len(traces) > MAX_TRACES:
            self.title.setText(f"{self.title.text()} (first {MAX_TRACES} of {len(traces)})")

    def add_lines(self, run: History, traces: list[tuple[str, int]]) -> None:
        for number, (name, column) in enumerate(traces):
            self.lines.append(line := self.add(Entry(name, current().trace(number)), run, column))
            if run.recording.hybrid:
                line.leaps = pg.PlotCurveItem(pen=pg.mkPen(line.entry.colour, width=1, style=Qt.PenStyle.DotLine))
                self.plot.addItem(line.leaps, ignoreBounds=True)
        found = [
            (overlay, line, column)
            for overlay in filter(self.takes, self.overlays)
            for line in self.lines
            for column in overlay.columns(run.recording, line.column)
        ]
        for overlay, line, column in found[:MAX_GHOSTS]:
            ghost = self.add(self._entry(overlay, line, column), overlay.history, column)
            ghost.overlay, ghost.beside = overlay, line.name
            ghost.curve.setZValue(-1 if overlay.chosen else -2)
            self.ghosts.append(ghost)
        if len(found) > MAX_GHOSTS:
            self.title.setText(f"{self.title.text()} (first {MAX_GHOSTS} of {len(found)} compared traces)")

    def takes(self, overlay: Overlay) -> bool:
        """Whether this kind of plot shows it."""
        return True

    def add(self, entry: Entry, run: History, column: int) -> Line:
        line = Line(entry, run, column, Curve(entry.colour, dashes=entry.dashes))
        self.plot.addItem(line.curve, ignoreBounds=True)
        return line

    def listed(self, *, previous: bool = False) -> list[Line]:
        """The lines that the legend names. Those of the previous run are among them only on request."""
        return [*self.lines, *(line for line in self.ghosts if previous or (line.overlay and line.overlay.chosen))]

    def release(self) -> None:
        super().release()
        self.lines, self.ghosts = [], []

    def panel_as_shown(self) -> Panel:
        return replace(self.panel, parameters={**self.panel.parameters, "scale": "log" if self.log else "linear"})

    def points(self, line: Line, effort: int) -> tuple[Array, Array, bool]:
        """A line's curve and its leaps, as rows of (x, y), and whether `effort` was too little for all of it."""
        raise NotImplementedError

    def redraw(self, view: object) -> None:
        """Make the lines again whose run has grown, or all if `view` is not what it was."""
        for line in (*self.ghosts, *self.lines):
            shown = self.legend.hidden.isdisjoint((line.name, line.beside))
            for item in filter(None, (line.curve, line.leaps)):
                item.setVisible(shown)
            if shown and line.run.count and line.drawn != (line.run.now, view):
                curve, leaps, behind = self.points(line, EFFORT // (len(self.ghosts) + len(self.lines)))
                line.drawn, self.behind = None if behind else (line.run.now, view), self.behind or behind
                line.curve.set_points(*curve.T)
                if line.leaps is not None:
                    line.leaps.setData(*leaps.T, connect="finite")

    def reach(self, axis: int) -> Span:
        """The range of one axis that shows the newest run, and the others unless they would flatten it."""
        log = self.log and axis == 1
        own_low, own_high = low, high = _extremes(self.lines, axis)
        for line in self.ghosts:
            if line.overlay is not None and not line.overlay.failed:
                other_low, other_high = _extremes([line], axis)
                length = max(own_high, other_high) - min(own_low, other_low)
                stretch = STRETCH[line.overlay.chosen]
                if log:
                    fits = other_high <= own_high + stretch**0.5
                else:
                    fits = length <= stretch * (own_high - own_low or abs(own_high) or 1.0)
                if fits or own_low > own_high:
                    low, high = min(low, other_low), max(high, other_high)
        return padded(max(low, high - DECADES) if log else low, high)

    def _entry(self, overlay: Overlay, line: Line, column: int) -> Entry:
        colour, alone = line.entry.colour, len(self.lines) == 1
        name = overlay.name if alone else f"{line.name} · {overlay.name}"
        if overlay.places is not None and len(overlay.places) > 1:
            name = f"{element_names(overlay.history.recording)[column]} · {overlay.name}"
        if not overlay.chosen:
            return Entry(name, faint(colour))
        if overlay.places is not None:
            own = sum(ghost.overlay is overlay for ghost in self.ghosts)
            return Entry(name, current().trace(len(self.lines) + overlay.style + own))
        # Colours tell signals apart, and dashes runs. With one signal, colours are free to do so too.
        return Entry(name, current().trace(overlay.style + 1) if alone else colour, dashes_of(overlay.style))

    def _rescale(self) -> None:
        self.zoomed = False
        self.rebuild()


def dashes_of(style: int) -> Dashes:
    return DASHES[style % len(DASHES)]


def _extremes(lines: Iterable[Line], axis: int) -> Span:
    curves = [line.curve.getData()[axis] for line in lines if line.curve.isVisible()]
    values = np.concatenate([np.zeros(0), *(curve for curve in curves if curve is not None)])
    values = values[np.isfinite(values)]
    return float(values.min(initial=np.inf)), float(values.max(initial=-np.inf))
