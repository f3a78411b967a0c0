"""The paths of seekers over the level sets of a cost."""

from __future__ import annotations

from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, QTimer
from PySide6.QtGui import QColor, QPainterPath, QPen, QPolygonF
from PySide6.QtWidgets import QGraphicsPathItem, QVBoxLayout

from ...blocks.kit.contract import Array
from ...diagram.results import Panel, Result
from ...diagram.results.terrain import Mapper, Picture, Unmappable, Window, axis_labels, mapper_for, paths_of, window_of
from ..running.history import History
from ..theme import current
from ..widgets import label
from .curve import Curve
from .legend import Entry
from .scope_view import ScopeView, TimeAxis
from .trace import scaled, trace_of

BUCKETS = 8192
# Milliseconds between looks at a map that is being worked out.
POLL = 30

# Mapping may have to compile, which must not hold up the window.
_mapping = ThreadPoolExecutor(1, "landscape")


class _Survey:
    """One run's mapper, made and used on the mapping thread alone."""

    def __init__(self, panel: Panel, result: Result) -> None:
        self.panel, self.result = panel, result
        self.surveyor: Mapper | None = None

    def picture(self, window: Window) -> Picture:
        self.surveyor = self.surveyor or mapper_for(self.panel, self.result, len(window))
        return self.surveyor.picture(window)


class LandscapeView(ScopeView):
    """A ring marks where each path starts, and a dot where it is. Zooming maps what comes into view."""

    def __init__(self, panel: Panel, time_axis: TimeAxis) -> None:
        super().__init__(panel, time_axis)
        self.picture: Picture | None = None
        self.message = label(role="muted", wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.message.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        QVBoxLayout(self.widget).addWidget(self.message)
        self.marks = pg.ScatterPlotItem()
        self._ground: list[pg.PlotCurveItem | QGraphicsPathItem] = []
        self._trails: dict[str, Curve | pg.ScatterPlotItem] = {}
        self._survey: _Survey | None = None
        self._asked: Window | None = None
        self._pending: Future[Picture] | None = None
        self._timer = QTimer(self, interval=POLL)
        self._timer.timeout.connect(self._collect)
        time_axis.pointed.connect(self.refresh)

    def build(self, run: History) -> None:
        self._ground, self._trails, self._asked, self._pending, self._survey = [], {}, None, None, None
        try:
            paths = paths_of(self.panel, run.result)
        except Unmappable as reason:
            self._explain(str(reason))
            return
        self._explain("")
        self._survey = _Survey(self.panel, run.result)
        variables = next(iter(paths.values())).shape[1]
        for side, text in zip(("bottom", "left"), axis_labels(self.panel, variables), strict=True):
            self.name_axis(side, text)
            self.plot.getAxis(side).setGrid(False)
        colours = [Entry(name, current().trace(number)) for number, name in enumerate(paths)]
        self.legend.set_entries(colours)
        for name, colour, _ in colours:
            self._trails[name] = Curve(colour) if variables == 2 else pg.ScatterPlotItem(size=3, pen=None, brush=colour)
            self.plot.addItem(self._trails[name], ignoreBounds=True)
        self.plot.addItem(self.marks, ignoreBounds=True)
        # The last run's map stands in until this one's is ready, so that a dragged slider does not flicker.
        if self.picture is not None and len(self.picture.window) == variables:
            self._lay_ground(self.picture)
        else:
            self.picture = None

    def draw(self, run: History) -> None:
        if self._survey is None:
            return
        if run.recording.model != self._survey.result.recording.model:
            # The model was tuned during the run.
            self._survey, self._asked = _Survey(self.panel, run.result), None
        paths = {name: self._thinned(run, columns) for name, columns in self._columns(run).items()}
        points = np.concatenate(list(paths.values()))
        window = window_of(self.panel, points)
        if self.zoomed:
            window = tuple((low, high) for low, high in self.frame.viewRange()[: len(window)])
        if window != self._asked and self._pending is None:
            self._asked, self._pending = window, _mapping.submit(self._survey.picture, window)
            self._timer.start()
        if self.picture is not None:
            if not self.zoomed:
                self.frame.setRange(xRange=self.picture.view[0], yRange=self.picture.view[1], padding=0)
            self._draw_paths(run, self.picture, paths)

    def steered(self, axis: int | None) -> None:
        super().steered(axis)
        self.refresh()

    def _columns(self, run: History) -> dict[str, range]:
        return dict(zip(self._trails, map(run.columns, self.panel.signals.values()), strict=False))

    def _thinned(self, run: History, columns: range) -> Array:
        bucket = 1 << max((run.extent.rows // BUCKETS).bit_length() - 1, 0)
        rows = np.unique(
            np.concatenate([trace_of(run, column, False).rows(0, run.count, bucket) for column in columns])
        )
        return np.column_stack([run.samples(column)[rows] for column in columns])

    def _draw_paths(self, run: History, picture: Picture, paths: dict[str, Array]) -> None:
        now, theme = run.at(self.time_axis.pointer), current()
        spots = []
        for number, (name, columns) in enumerate(self._columns(run).items()):
            trail, path, colour = self._trails[name], paths[name], theme.trace(number)
            trail.setVisible(name not in self.legend.hidden)
            if isinstance(trail, Curve):
                trail.set_points(*scaled(path, False).T)
            else:
                visited = picture.place(np.unique(path)[:, None])
                trail.setData(*visited[np.isfinite(visited[:, 1])].T)
            start, end = scaled(picture.place(np.stack([path[0], now[columns]])), False)
            for point, size, pen, brush in ((start, 9, colour, theme.base), (end, 12, theme.base, colour)):
                if trail.isVisible() and np.isfinite(point).all():
                    spots.append({"pos": point, "size": size, "pen": pg.mkPen(pen, width=1.5), "brush": brush})
        self.marks.setData(spots)

    def _collect(self) -> None:
        if self._pending is not None and not self._pending.done():
            return
        self._timer.stop()
        pending, self._pending = self._pending, None
        if pending is None:
            return
        try:
            self.picture = pending.result()
        except Unmappable as reason:
            self.picture = self._survey = None
            self.plot.clear()
            self._explain(str(reason))
        else:
            self._lay_ground(self.picture)
            self.refresh()

    def _explain(self, text: str) -> None:
        self.message.setText(text)
        self.plot.setVisible(not text)
        if text:
            self.legend.set_entries([])

    def _lay_ground(self, picture: Picture) -> None:
        for item in self._ground:
            self.plot.removeItem(item)
        theme, outline = current(), QPainterPath()
        for ring in picture.infeasible:
            outline.addPolygon(QPolygonF([QPointF(x, y) for x, y in ring.tolist()]))
        region = QGraphicsPathItem(outline)
        region.setPen(QPen(Qt.PenStyle.NoPen))
        region.setBrush(_translucent(theme.error, 0.13))
        self._ground = [region]
        for line, opacity in zip(picture.lines, np.linspace(0.85, 0.3, len(picture.lines)), strict=True):
            curve = Curve(_translucent(theme.muted, opacity), 1.0 if len(picture.window) == 2 else 1.5)
            curve.set_points(*line.T)
            self._ground.append(curve)
        for item in self._ground:
            item.setZValue(-10)
            self.plot.addItem(item, ignoreBounds=True)
        self.readout.setText("shaded: infeasible" if picture.infeasible else "")


def _translucent(colour: str, opacity: float) -> QColor:
    shade = QColor(colour)
    shade.setAlphaF(opacity)
    return shade
