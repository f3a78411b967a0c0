"""What the time plot and the XY plot share: a line for each signal, over a faint one from the run before."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor

from ...blocks.kit.contract import Array
from ...diagram.results import Panel
from ...diagram.results.decimation import MAX_TRACES
from ..running.history import History
from ..theme import current
from ..widgets import tool_button
from .curve import Curve
from .scope_view import ScopeView, Span, TimeAxis, faint, padded

# A logarithmic axis ends this many decades below its top, where rounding errors live.
DECADES = 17


@dataclass
class Line:
    name: str
    run: History
    column: int
    curve: Curve
    # The dotted lines across jumps; the previous run has none.
    leaps: pg.PlotCurveItem | None
    # What the curve was last made from.
    drawn: object = None


class LinePlot(ScopeView):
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
        earlier = dict(self.traces(self.previous)) if self.previous else {}
        self.lines, self.ghosts = [], []
        for number, (name, column) in enumerate(traces[:MAX_TRACES]):
            colour = current().trace(number)
            self.lines.append(self._add(name, run, column, colour, ghost=False))
            if self.previous is not None and name in earlier:
                self.ghosts.append(self._add(name, self.previous, earlier[name], faint(colour), ghost=True))
        self.legend.set_entries([(line.name, current().trace(number)) for number, line in enumerate(self.lines)])
        if len(traces) > MAX_TRACES:
            self.title.setText(f"{self.title.text()} (first {MAX_TRACES} of {len(traces)})")

    def release(self) -> None:
        super().release()
        self.lines, self.ghosts = [], []

    def panel_as_shown(self) -> Panel:
        return replace(self.panel, parameters={**self.panel.parameters, "scale": "log" if self.log else "linear"})

    def points(self, line: Line) -> tuple[Array, Array]:
        """A line's curve and its leaps, as rows of (x, y)."""
        raise NotImplementedError

    def redraw(self, view: object) -> None:
        """Make the lines again whose run has grown, or all if `view` is not what it was."""
        for line in (*self.ghosts, *self.lines):
            shown = line.name not in self.legend.hidden
            for item in filter(None, (line.curve, line.leaps)):
                item.setVisible(shown)
            if shown and line.run.count and line.drawn != (line.run.now, view):
                line.drawn = line.run.now, view
                curve, leaps = self.points(line)
                line.curve.set_points(*curve.T)
                if line.leaps is not None:
                    line.leaps.setData(*leaps.T, connect="finite")

    def reach(self, axis: int) -> Span:
        """The range of one axis that shows every line."""
        curves = [line.curve.getData()[axis] for line in (*self.ghosts, *self.lines) if line.curve.isVisible()]
        values = np.concatenate([np.zeros(0), *(curve for curve in curves if curve is not None)])
        values = values[np.isfinite(values)]
        low, high = values.min(initial=np.inf), values.max(initial=-np.inf)
        return padded(max(low, high - DECADES) if self.log and axis else low, high)

    def _add(self, name: str, run: History, column: int, colour: QColor, *, ghost: bool) -> Line:
        line = Line(name, run, column, Curve(colour), None)
        line.curve.setZValue(-1 if ghost else 0)
        self.plot.addItem(line.curve, ignoreBounds=True)
        if run.recording.hybrid and not ghost:
            line.leaps = pg.PlotCurveItem(pen=pg.mkPen(colour, width=1, style=Qt.PenStyle.DotLine))
            self.plot.addItem(line.leaps, ignoreBounds=True)
        return line

    def _rescale(self) -> None:
        self.zoomed = False
        self.rebuild()
