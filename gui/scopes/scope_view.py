"""What every kind of scope has: a title, a legend, themed axes, zoom, and export."""

from __future__ import annotations

import html
import math
from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QPointF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QGuiApplication, QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QFrame, QMenu, QSizePolicy, QToolButton, QWidget

from ...diagram.results import Panel
from ..running.history import History
from ..running.runs import Overlay
from ..theme import current, themes
from ..widgets import ElidedLabel, column, label, row, tool_button
from .export import export_data, export_figure
from .legend import Legend

# Past this size, differences of values overflow while they are mapped to pixels.
LARGEST = 1e150
# The opacity of the previous run.
FAINT = 0.28
# That of a plot which the model has left behind.
OUTDATED = 0.45
# Steps of a run with no end that are in view, until the user zooms.
WINDOW = 10_000

Span = tuple[float, float]

# By default pyqtgraph drops quick moves of the mouse, and a readout would miss the place where it comes to rest.
pg.setConfigOption("mouseRateLimit", 0)


class TimeAxis(QObject):
    """What linked scopes share."""

    # `span` has changed.
    moved = Signal()
    # `pointer` or `cursors` has changed.
    pointed = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        # The times in view; None is the whole run.
        self.span: Span | None = None
        # How much of a run with no end is in view, while `span` is None.
        self.window: float | None = None
        self.pointer: float | None = None
        self.cursors: Span | None = None
        self._second_moved = False

    def show(self, span: Span | None) -> None:
        self.span = span
        self.moved.emit()

    def in_view(self, run: History) -> Span:
        if self.span is not None or not run.extent.endless:
            return self.span or (0.0, run.extent.stop or 1.0)
        window = min(self.window or WINDOW * run.extent.step, run.extent.rows // 2 * run.extent.step)
        return max(run.now - window, 0.0), max(run.now, window)

    def point_at(self, time: float | None) -> None:
        self.pointer = time
        self.pointed.emit()

    def place_cursors(self, cursors: Span | None) -> None:
        self._second_moved = bool(cursors and self.cursors and cursors[0] == self.cursors[0])
        self.cursors = cursors
        self.pointed.emit()

    @property
    def moment(self) -> float | None:
        """The time of the cursor that was moved last, or without cursors that of the pointer."""
        return self.cursors[self._second_moved] if self.cursors else self.pointer


class Frame(pg.ViewBox):  # type: ignore[misc]
    """The wheel zooms, a drag pans, a drag with Shift zooms to a box, and a double click is passed on."""

    double_clicked = Signal()
    # The user has moved the horizontal axis (0), the vertical one (1), or both (None).
    steered = Signal(object)

    def __init__(self) -> None:
        super().__init__(enableMenu=False)
        # The axis that the mouse moves inside the plot, or None for both. Over an axis, it moves that one.
        self.axis: int | None = None
        self.disableAutoRange()

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        axis = self.axis if axis is None else axis
        super().wheelEvent(event, axis)
        self.steered.emit(axis)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if event.isStart():
            boxed = axis is None and event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            self.setMouseMode(self.RectMode if boxed else self.PanMode)
        boxed = self.state["mouseMode"] == self.RectMode
        axis = self.axis if axis is None and not boxed else axis
        super().mouseDragEvent(event, axis)
        if event.isFinish() or not boxed:
            self.steered.emit(axis)

    def mouseClickEvent(self, event: Any) -> None:
        if event.double():
            event.accept()
            self.double_clicked.emit()


class Axis(pg.AxisItem):  # type: ignore[misc]
    def boundingRect(self) -> Any:
        """A label that reaches outside this is left out, as those at both ends of the axis would be."""
        return super().boundingRect().adjusted(-14, -8, 14, 0)

    def logTickValues(self, low: float, high: float, size: float, ticks: list[Any]) -> Any:
        """Over many decades, the lines within each would fill the plot."""
        return ticks[:1] if high - low > 3 else super().logTickValues(low, high, size, ticks)

    def logTickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        """Everyday sizes are spelled out."""
        powers = super().logTickStrings(values, scale, spacing)
        return [f"{10**value:.3g}" if -3 <= value < 3 else power for value, power in zip(values, powers, strict=True)]


class ScopeView(QFrame):
    """One recording block's plot. A kind of scope overrides `build` and `draw`, and is listed in `kinds.VIEWS`."""

    # A line for the status bar.
    said = Signal(str)
    # The user wants the large view (True), the small one (False), or the other one (None).
    large_asked = Signal(object)

    def __init__(self, panel: Panel, time_axis: TimeAxis) -> None:
        super().__init__()
        self.setObjectName("scope")
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.panel, self.time_axis = panel, time_axis
        self.run: History | None = None
        self.overlays: tuple[Overlay, ...] = ()
        # Whether `draw` has left work for another frame.
        self.behind = False
        self._next_frame = QTimer(self, singleShot=True, interval=5)
        self._next_frame.timeout.connect(self.refresh)
        # Whether the user has chosen the range, which `draw` then leaves alone.
        self.zoomed = False

        self.frame = Frame()
        self.widget = pg.PlotWidget(viewBox=self.frame, axisItems={side: Axis(side) for side in ("left", "bottom")})
        self.widget.setMinimumSize(160, 70)
        # The plot covers all of its widget, so neither a picture of its ground nor what lies behind it is needed.
        self.widget.setCacheMode(pg.PlotWidget.CacheModeFlag.CacheNone)
        self.widget.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.plot = self.widget.getPlotItem()
        self.plot.hideButtons()
        self.plot.setContentsMargins(0, 8, 12, 0)
        self.frame.double_clicked.connect(self._fit_or_enlarge)
        self.frame.steered.connect(self.steered)

        self.title, self.readout, self.legend = ElidedLabel(role="heading"), label(role="muted"), Legend()
        self.readout.setMinimumWidth(1)
        self.legend.toggled.connect(self.refresh)
        self.legend.room_asked.connect(lambda: self.large_asked.emit(True))
        self.badge = label("out of date", "warning")
        self.badge.hide()
        export = tool_button("export", "Export, or compare with a file")
        export.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.menu = menu = QMenu(export)
        export.setMenu(menu)
        menu.addAction("Export Data…", self.export_data)
        menu.addAction("Export Figure…", self.export_figure)
        menu.addAction("Copy Image", self.copy_image)
        fit = tool_button("fit", "Show everything", self.fit)
        self.tools = row(fit, export, spacing=0)
        self._toolbox = QWidget()
        self._toolbox.setLayout(self.tools)
        self.title.setFixedHeight(self._toolbox.sizeHint().height() + 2)
        header = row(self.title, self.readout, self.badge, self._toolbox)
        header.setStretch(0, 1)
        self.body = column(header, self.legend, self.widget, spacing=0, margins=(10, 4, 4, 2))
        self.body.setStretchFactor(self.widget, 1)
        self.setLayout(self.body)
        themes().changed.connect(self._follow_theme)
        self._dress()

    @classmethod
    def heading(cls, panel: Panel) -> str:
        return str(panel.parameters.get("title") or panel.path)

    def build(self, run: History) -> None:
        """Add items to the empty `plot`, and fill `legend`. This is called for each run and each theme."""
        raise NotImplementedError

    def draw(self, run: History) -> None:
        """Bring the items up to date with `run`, which has grown. This is called for each frame, so keep it cheap."""
        raise NotImplementedError

    def show_run(self, panel: Panel, run: History, overlays: Sequence[Overlay] | None = None) -> None:
        self.panel, self.run, self.overlays = panel, run, tuple(overlays or ())
        self.rebuild()

    def set_outdated(self, outdated: bool) -> None:
        self.plot.setOpacity(OUTDATED if outdated else 1.0)
        # In the panel, one notice speaks for all.
        self.badge.setVisible(outdated and self.isWindow())

    def release(self) -> None:
        """Let go of the samples at once, since a deleted widget waits for the garbage collector."""
        self.run, self.overlays = None, ()

    def rebuild(self) -> None:
        self.title.setText(self.heading(self.panel))
        self.setWindowTitle(self.title.text())
        self.plot.clear()
        if self.run is not None:
            self.build(self.run)
            self.refresh()

    def _follow_theme(self) -> None:
        self._dress()
        self.rebuild()

    def _dress(self) -> None:
        theme = current()
        self.widget.setBackground(theme.base)
        font = self.font()
        font.setPointSizeF(font.pointSizeF() * 0.88)
        for side in ("left", "bottom"):
            axis = self.plot.getAxis(side)
            axis.setPen(theme.border)
            axis.setTickPen(theme.border)
            axis.setTextPen(theme.muted)
            axis.setStyle(tickFont=font, maxTickLevel=0, tickAlpha=150, tickTextOffset=4)
            axis.enableAutoSIPrefix(False)
            axis.setGrid(150)
            axis.setZValue(-1000)
            # An axis that changes its size as it is painted makes the plot shake, and be painted twice.
            axis.setStyle(autoReduceTextSpace=False)

    def refresh(self) -> None:
        self.behind = False
        if self.run is not None and self.run.count:
            self.draw(self.run)
            if self.behind:
                self._next_frame.start()
            # pyqtgraph would apply a new range only as it paints, and that asks for a second painting.
            self.frame.prepareForPaint()

    def event(self, event: QEvent) -> bool:
        kind = event.type()
        if kind in (QEvent.Type.Enter, QEvent.Type.Leave, QEvent.Type.Resize):
            pointed = kind == QEvent.Type.Enter or (kind == QEvent.Type.Resize and self.underMouse())
            # Where there is no room for both, the buttons make way for the title until the pointer comes.
            title = self.title.fontMetrics().horizontalAdvance(self.heading(self.panel))
            self._toolbox.setVisible(pointed or self.width() >= title + self._toolbox.sizeHint().width() + 110)
        if kind == QEvent.Type.Resize:
            self.legend.set_room(round(0.25 * self.height()))
        return super().event(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if event.position().y() < self.legend.y():
            self.large_asked.emit(None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.large_asked.emit(False)
        else:
            super().keyPressEvent(event)

    def _fit_or_enlarge(self) -> None:
        if self.fitted:
            self.large_asked.emit(None)
        else:
            self.fit()

    @property
    def fitted(self) -> bool:
        """Whether everything is in view."""
        return not self.zoomed

    def name_axis(self, side: str, text: str) -> None:
        if text or self.plot.getAxis(side).label.isVisible():
            self.plot.setLabel(side, html.escape(text), color=current().muted)
            self.plot.showLabel(side, bool(text))

    def fit(self) -> None:
        self.zoomed = False
        self.refresh()

    def steered(self, axis: int | None) -> None:
        self.zoomed = True

    def point_under(self, position: QPointF) -> QPointF | None:
        """The plot's coordinates of a position in its scene, if that is between the axes."""
        return self.frame.mapSceneToView(position) if self.frame.sceneBoundingRect().contains(position) else None

    def export_data(self) -> None:
        if self.run is not None:
            export_data(self, self.said.emit, self.run.result, self.panel)

    def export_figure(self) -> None:
        if self.run is not None:
            export_figure(self, self.said.emit, self.run.result, self.panel_as_shown())

    def panel_as_shown(self) -> Panel:
        return self.panel

    def copy_image(self) -> None:
        QGuiApplication.clipboard().setPixmap(self.grab(self.legend.geometry().united(self.widget.geometry())))


def faint(colour: QColor) -> QColor:
    """An opaque tint, since a translucent line darkens where it crosses itself."""
    base = QColor(current().base)
    channels = (QColor.redF, QColor.greenF, QColor.blueF)
    return QColor.fromRgbF(*(FAINT * part(colour) + (1 - FAINT) * part(base) for part in channels))


def padded(low: float, high: float) -> Span:
    """A range that shows these values with a margin. With no values, `low` is above `high`."""
    if not low <= high:
        return -1.0, 1.0
    low, high = max(min(low, LARGEST), -LARGEST), max(min(high, LARGEST), -LARGEST)
    flat = math.isclose(low, high, rel_tol=1e-12, abs_tol=1 / LARGEST)
    margin = (0.1 * abs(high) if abs(high) > 1 / LARGEST else 1.0) if flat else 0.06 * (high - low)
    return low - margin, high + margin
