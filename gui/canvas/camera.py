"""Which part of the sheet is in view: zooming at the pointer, panning, fitting, and the scroll bars."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QInputDevice, QNativeGestureEvent, QPainter, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QScrollBar, QWidget

from ...diagram.layout import Point, Rect

MIN_ZOOM, MAX_ZOOM = 0.03, 6.0
# Fitting a small diagram enlarges it no further than this.
MAX_FIT = 1.25
FIT_MARGIN = 30
# A diagram that would have to shrink below the first zoom to fit opens at the second, where names can be read.
LEAST_LEGIBLE, LEGIBLE = 0.65, 0.8
ZOOM_STEP = 1.2
BAR = 11


class Camera(QWidget):
    """An endless plane. Its scroll bars float over it, and show only while some of the content is out of view."""

    moved = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.zoom = 1.0
        # The point of the plane at the top left corner.
        self.origin: Point = (-40.0, -40.0)
        self.content = Rect(0, 0, 0, 0)
        # A fitted view fits again when the widget changes size, until it is moved or its content edited.
        self.fitted = True
        # Until a fit is asked for, where the blocks are that a fitted view has to keep legible.
        self._sights: Sequence[Point] = ()
        self._bars = [QScrollBar(way, self) for way in (Qt.Orientation.Horizontal, Qt.Orientation.Vertical)]
        for axis, bar in enumerate(self._bars):
            bar.setCursor(Qt.CursorShape.ArrowCursor)
            bar.valueChanged.connect(lambda value, axis=axis: self._scroll(axis, value))
            bar.sliderReleased.connect(self._place_bars)
            bar.hide()

    def viewport(self) -> QWidget:
        """The widget that takes the mouse, as Qt's scrolling views call it."""
        return self

    def to_sheet(self, position: QPointF) -> Point:
        return self.origin[0] + position.x() / self.zoom, self.origin[1] + position.y() / self.zoom

    def to_view(self, point: Point) -> QPointF:
        return QPointF((point[0] - self.origin[0]) * self.zoom, (point[1] - self.origin[1]) * self.zoom)

    @property
    def visible(self) -> Rect:
        return Rect(*self.origin, *self.to_sheet(QPointF(self.width(), self.height())))

    def aim(self, painter: QPainter) -> None:
        painter.scale(self.zoom, self.zoom)
        painter.translate(-self.origin[0], -self.origin[1])

    def look(self, zoom: float, point: Point, at: QPointF | None = None) -> None:
        """Zoom, with `point` of the sheet `at` a position in the view, by default its centre."""
        at = QPointF(self.width() / 2, self.height() / 2) if at is None else at
        self.zoom = zoom = min(max(zoom, MIN_ZOOM), MAX_ZOOM)
        x, y = point[0] - at.x() / zoom, point[1] - at.y() / zoom
        if math.isclose(zoom, 1):
            # Lines on the grid are sharp where they fall on the middle of pixels.
            x, y = math.floor(x) + 0.5, math.floor(y) + 0.5
        self.origin, self.fitted = (x, y), False
        self._place_bars()
        self.moved.emit()

    def zoom_by(self, factor: float, at: QPointF | None = None) -> None:
        at = QPointF(self.width() / 2, self.height() / 2) if at is None else at
        self.look(self.zoom * factor, self.to_sheet(at), at)

    def pan(self, dx: float, dy: float) -> None:
        """Slide the content by so many pixels."""
        self.look(self.zoom, self.origin, QPointF(dx, dy))

    def fit(self) -> None:
        """Show everything, however small."""
        self.open_on(())

    def open_on(self, sights: Sequence[Point]) -> None:
        """Show everything if it can then be read, and else the part that has the most `sights`."""
        self._sights = sights
        area = self.content
        room = max(self.width() - 2 * FIT_MARGIN, 20), max(self.height() - 2 * FIT_MARGIN, 20)
        zoom = min(room[0] / area.width, room[1] / area.height, MAX_FIT) if area.width and area.height else 1.0
        if sights and zoom < LEAST_LEGIBLE:
            self.look(LEGIBLE, _busiest(sights, area, (room[0] / LEGIBLE, room[1] / LEGIBLE)))
        else:
            self.look(zoom, area.centre)
        self.fitted = True

    def bring_into_view(self, rect: Rect) -> None:
        if not self.visible.meets(rect):
            self.look(self.zoom, rect.centre)

    def set_content(self, content: Rect) -> None:
        self.content = content
        self._place_bars()

    def _place_bars(self) -> None:
        seen = self.visible
        self._bars[0].setGeometry(0, self.height() - BAR, self.width() - BAR, BAR)
        self._bars[1].setGeometry(self.width() - BAR, 0, BAR, self.height() - BAR)
        for axis, bar in enumerate(self._bars):
            if not bar.isSliderDown():
                start, length = seen[axis], seen[axis + 2] - seen[axis]
                low, high = min(self.content[axis], start), max(self.content[axis + 2] - length, start)
                bar.blockSignals(True)
                bar.setRange(round(low), round(high))
                bar.setPageStep(round(length))
                bar.setSingleStep(20)
                bar.setValue(round(start))
                bar.blockSignals(False)
                bar.setVisible(high - low > 1 and bool(self.content.width))

    def _scroll(self, axis: int, value: int) -> None:
        self.look(self.zoom, (self.origin[0], value) if axis else (value, self.origin[1]), QPointF())

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self.fitted:
            self.open_on(self._sights)
        self._place_bars()

    def wheelEvent(self, event: QWheelEvent) -> None:
        """A wheel zooms, as in Simulink, and with Shift pans sideways. Two fingers pan, and with Ctrl zoom."""
        modifiers, turn = event.modifiers(), event.angleDelta()
        fingers = event.deviceType() == QInputDevice.DeviceType.TouchPad and not event.pixelDelta().isNull()
        if fingers and not modifiers & Qt.KeyboardModifier.ControlModifier:
            self.pan(event.pixelDelta().x(), event.pixelDelta().y())
        elif modifiers & Qt.KeyboardModifier.ShiftModifier or not turn.y():
            self.pan((turn.x() + turn.y()) / 2, 0)
        else:
            self.zoom_by(ZOOM_STEP ** (turn.y() / 120), event.position())

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QNativeGestureEvent) and event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
            self.zoom_by(1 + event.value(), event.position())
            return True
        return super().event(event)


def _busiest(sights: Sequence[Point], area: Rect, size: tuple[float, float]) -> Point:
    """The centre of the window of this size in `area` that holds the most sights; of equals, the first in reading."""
    centres, holds = [], []
    for axis, along in enumerate(np.transpose(sights)):
        slack = max(area[axis + 2] - area[axis] - size[axis], 0) / 2
        centres.append(area.centre[axis] + np.linspace(-slack, slack, 21))
        holds.append((abs(along - centres[axis][:, None]) <= size[axis] / 2).astype(float))
    row, column = divmod(int(np.argmax(holds[1] @ holds[0].T)), len(centres[0]))
    x, y = Rect.around(np.array(sights)[holds[0][column] * holds[1][row] > 0].tolist() or sights).centre
    return float(np.clip(x, centres[0][0], centres[0][-1])), float(np.clip(y, centres[1][0], centres[1][-1]))
