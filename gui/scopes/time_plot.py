"""Signals against time, with a readout under the pointer and two cursors."""

from __future__ import annotations

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, QTimer

from ...blocks.kit.contract import Array
from ...diagram.results import Panel
from ..running.difference import Difference
from ..running.history import History
from ..theme import current
from ..widgets import ElidedLabel, tool_button
from .legend import WIDEST, Entry, reading
from .lines import Line, LinePlot
from .scope_view import Span, TimeAxis
from .trace import trace_of


class TimePlot(LinePlot):
    """The mouse moves time; `zoomed` says that it has moved the vertical axis too."""

    def __init__(self, panel: Panel, time_axis: TimeAxis) -> None:
        super().__init__(panel, time_axis)
        self.frame.axis = 0
        self.cursor_button = tool_button("cursors", "Measure between two cursors", self._toggle_cursors)
        self.cursor_button.setCheckable(True)
        self.tools.insertWidget(0, self.cursor_button)
        self.interval = ElidedLabel(role="muted")
        self.body.insertWidget(1, self.interval)
        self.interval.hide()
        self.pointer = pg.InfiniteLine()
        self.cursors = [pg.InfiniteLine(movable=True) for _ in range(2)]
        for line in (self.pointer, *self.cursors):
            line.setZValue(10)
        for line in self.cursors:
            line.setCursor(Qt.CursorShape.SizeHorCursor)
            line.sigDragged.connect(self._cursor_dragged)
        self.widget.scene().sigMouseMoved.connect(self._hover)
        self._resized = QTimer(self, singleShot=True, interval=50)
        self._resized.timeout.connect(self.refresh)
        self.frame.sigResized.connect(lambda: self._resized.start())
        time_axis.moved.connect(self.refresh)
        time_axis.pointed.connect(self._read_out)

    def build(self, run: History) -> None:
        super().build(run)
        self.name_axis("bottom", "Time (s)")
        theme = current()
        self.pointer.setPen(theme.muted)
        for line in self.cursors:
            line.setPen(theme.text, style=Qt.PenStyle.DashLine)
            line.setHoverPen(theme.accent, width=2)
        for line in (self.pointer, *self.cursors):
            self.plot.addItem(line, ignoreBounds=True)

    def add_lines(self, run: History, traces: list[tuple[str, int]]) -> None:
        overlay = next((overlay for overlay in self.overlays if overlay.subtracted), None)
        pairs = [(name, own, other) for name, own in traces if overlay for other in overlay.columns(run.recording, own)]
        if overlay is None or not pairs:
            super().add_lines(run, traces)
            return
        thinned = max(run.extent.every, overlay.history.extent.every) > 1
        self.title.setText(f"{self.title.text()} − {overlay.name}{' (at the kept samples)' * thinned}")
        for number, (name, own, other) in enumerate(pairs):
            entry = Entry(f"Δ {name}", current().trace(number))
            self.lines.append(self.add(entry, Difference(run, own, overlay.history, other), 0))

    def draw(self, run: History) -> None:
        self.behind = not all(line.run.catch_up() for line in self.lines if isinstance(line.run, Difference))
        span = self._span()
        self.redraw((span, self._pixels()))
        self.frame.setRange(xRange=span, yRange=None if self.zoomed else self.reach(1), padding=0)
        self._read_out()

    def points(self, line: Line, effort: int) -> tuple[Array, Array, bool]:
        trace = trace_of(line.run, line.column, self.log)
        return *trace.points(*self._span(), self._pixels(), effort), trace.behind

    @property
    def fitted(self) -> bool:
        return not (self.zoomed or self.time_axis.span or self.time_axis.window)

    def fit(self) -> None:
        self.zoomed, self.time_axis.window = False, None
        self.time_axis.show(None)

    def steered(self, axis: int | None) -> None:
        self.zoomed |= axis != 0
        if axis != 1:
            start, end = self.frame.viewRange()[0]
            # While a run with no end goes on, the view keeps up with it.
            rolling = self.run is not None and self.run.extent.endless and self.run.moving
            self.time_axis.window = end - start if rolling else self.time_axis.window
            self.time_axis.show(None if rolling else (start, end))

    def leaveEvent(self, event: QEvent) -> None:
        self.time_axis.point_at(None)

    def _span(self) -> Span:
        return self.time_axis.in_view(self.run) if self.run else (0.0, 1.0)

    def _pixels(self) -> int:
        return int(self.widget.width() * self.devicePixelRatioF())

    def _hover(self, position: QPointF) -> None:
        point = self.point_under(position)
        self.time_axis.point_at(None if point is None else point.x())

    def _toggle_cursors(self) -> None:
        start, end = self._span()
        # There is nothing to measure beyond where the run has come.
        if self.run is not None and start < self.run.now < end:
            end = self.run.now
        thirds = (start + (end - start) / 3, end - (end - start) / 3)
        self.time_axis.place_cursors(thirds if self.cursor_button.isChecked() else None)

    def _cursor_dragged(self) -> None:
        first, second = (line.value() for line in self.cursors)
        self.time_axis.place_cursors((first, second))

    def _read_out(self) -> None:
        run, cursors, pointer = self.run, self.time_axis.cursors, self.time_axis.pointer
        if run is None or not run.count:
            return
        self.cursor_button.setChecked(cursors is not None)
        self.interval.setVisible(cursors is not None)
        self.pointer.setVisible(pointer is not None and cursors is None)
        for line, time in zip(self.cursors, cursors or (0.0, 0.0), strict=True):
            line.setVisible(cursors is not None)
            line.setValue(time)
        lines = self.listed(previous=cursors is not None)
        self.legend.set_entries([line.entry for line in lines])
        self.readout.setText("")
        if cursors is not None:
            start, end = times = run.time[[run.row_at(time) for time in cursors]]
            self.interval.setText(f"t {start:.6g} → {end:.6g}  Δ {end - start:.6g}")
            readings = [_change(*_values(line, times)) for line in lines]
            self.legend.set_readings(readings, f"{WIDEST} → {WIDEST}  Δ {WIDEST}")
        elif pointer is not None:
            times = run.time[[run.row_at(pointer)]]
            self.pointer.setValue(times[0])
            self.readout.setText(f"t = {times[0]:.6g}")
            self.legend.set_readings([_spelled(*_values(line, times)) for line in lines])
        else:
            if any(line.run is not run for line in lines):
                self.readout.setText(f"t = {run.now:.6g}")
            self.legend.set_readings([_spelled(_value_now(line, run.now)) for line in lines])


def _value_now(line: Line, now: float) -> float | None:
    """The last sample of a thinned run is at hand even if it was not kept."""
    is_last = line.run.count and abs(line.run.now - now) <= 1e-6 * line.run.extent.step
    return _unless_gap(line, line.run.latest[line.column]) if is_last else _values(line, np.array([now]))[0]


def _unless_gap(line: Line, value: float) -> float | None:
    return None if np.isnan(value) and line.overlay is not None and line.overlay.places is not None else value


def _values(line: Line, times: Array) -> list[float | None]:
    """None where the line's run has no samples."""
    run, slack = line.run, 1e-6 * line.run.extent.spacing
    if not run.count:
        return [None] * len(times)
    inside = np.clip(times, run.time[0], run.time[-1])
    values = run.between(line.column, inside).tolist()
    found = zip(values, np.abs(inside - times) <= slack, strict=True)
    return [_unless_gap(line, value) if near else None for value, near in found]


def _spelled(value: float | None) -> str:
    return "–" if value is None else reading(value)


def _change(first: float | None, second: float | None) -> str:
    change = None if first is None or second is None else second - first
    return f"{_spelled(first)} → {_spelled(second)}  Δ {_spelled(change)}"
