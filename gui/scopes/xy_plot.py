"""Signals against the first one."""

from __future__ import annotations

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF

from ...blocks.kit.contract import Array
from ...diagram.results import Panel
from ..running.history import History
from ..running.runs import Overlay
from ..theme import current
from .legend import reading
from .lines import Line, LinePlot
from .scope_view import TimeAxis
from .trace import scaled, trace_of, with_jumps

BUCKETS = 8192


class XYPlot(LinePlot):
    """A dot marks the newest sample, or the time that the pointer is at in a linked scope."""

    def __init__(self, panel: Panel, time_axis: TimeAxis) -> None:
        super().__init__(panel, time_axis)
        self.dots = pg.ScatterPlotItem(size=8, pen=None)
        self.widget.scene().sigMouseMoved.connect(self._hover)
        time_axis.pointed.connect(self._mark)

    def traces(self, run: History) -> list[tuple[str, int]]:
        return super().traces(run)[1:]

    def takes(self, overlay: Overlay) -> bool:
        return bool(self._across(overlay))

    def build(self, run: History) -> None:
        super().build(run)
        self.name_axis("bottom", run.recording.traces(self.panel)[0][0])
        self.plot.addItem(self.dots, ignoreBounds=True)

    def draw(self, run: History) -> None:
        self.redraw(None)
        if not self.zoomed:
            self.frame.setRange(xRange=self.reach(0), yRange=self.reach(1), padding=0)
        self._mark()

    def points(self, line: Line, effort: int) -> tuple[Array, Array, bool]:
        run, jumps = line.run, line.run.jumps
        columns = [self._across(line.overlay)[0], line.column]
        bucket = 1 << max((run.extent.rows // BUCKETS).bit_length() - 1, 0)
        traces = [trace_of(run, column, False) for column in columns]
        across, up = (trace.rows(0, run.count, bucket, effort // 2) for trace in traces)
        rows = np.sort(np.concatenate([across, up]), kind="stable")
        rows = rows[np.diff(rows, prepend=-1) > 0]
        curve = np.column_stack([run.samples(column)[rows] for column in columns])
        curve, leaps = with_jumps(curve, run.j[rows], jumps.j, jumps.before[:, columns], jumps.after[:, columns])
        for points in (curve, leaps):
            points[:, 0], points[:, 1] = scaled(points[:, 0], False), scaled(points[:, 1], self.log)
        return curve, leaps, any(trace.behind for trace in traces)

    def leaveEvent(self, event: QEvent) -> None:
        self.readout.setText("")

    def _across(self, overlay: Overlay | None = None) -> list[int]:
        """The column of the first signal in the newest run, or in another if that has it."""
        assert self.run is not None
        column = self.run.recording.traces(self.panel)[0][1]
        return overlay.columns(self.run.recording, column) if overlay else [column]

    def _mark(self) -> None:
        if (run := self.run) is None or not run.count:
            return
        values = run.at(self.time_axis.pointer)
        ups = values[[line.column for line in self.lines]]
        self.legend.set_readings([reading(value) for value in ups])
        x, y = scaled(np.full(len(ups), values[self._across()[0]]), False), scaled(ups, self.log)
        shown = np.flatnonzero(np.isfinite(x + y) & [line.curve.isVisible() for line in self.lines])
        self.dots.setData(x[shown], y[shown], brush=[pg.mkBrush(current().trace(number)) for number in shown.tolist()])

    def _hover(self, position: QPointF) -> None:
        if (point := self.point_under(position)) is None:
            self.readout.setText("")
        else:
            up = 10 ** min(point.y(), 308) if self.log else point.y()
            self.readout.setText(f"{reading(point.x())}, {reading(up)}")
