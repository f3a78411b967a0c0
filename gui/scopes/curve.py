"""A thick, smooth line that is quick to draw."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QTransform

from ...blocks.kit.contract import Array

WIDTH = 1.9
# Lengths of line, in device pixels over the screen's scale, past which a trace is not thickened, or is a solid band.
CROWDED = 20_000
SOLID = 30_000
# A longer line is too crowded for dashes to show.
DASHED = 8000

# The lengths of dashes and gaps, in pixels.
Dashes = tuple[float, ...]


class Curve(pg.PlotCurveItem):  # type: ignore[misc]
    """Non-finite points leave a gap.

    Qt strokes a pen wider than one device pixel as a filled outline, which is many times slower than a
    hairline. So this draws the hairline several times, shifted round a small circle.
    """

    def __init__(self, colour: QColor, width: float = WIDTH, dashes: Dashes = ()) -> None:
        super().__init__(pen=QPen(colour, 0), connect="finite")
        self.width, self.dashes = width, dashes
        # Whether the line goes from left to right, and never back.
        self._onward = False

    def set_points(self, x: Array, y: Array) -> None:
        with np.errstate(all="ignore"):
            self._onward = not (np.diff(x) < 0).any()
        self.setData(x, y, connect="finite")

    def boundingRect(self) -> QRectF:
        # The whole view is painted anyway, and finding the bounds of the points takes time.
        view = self.getViewBox()
        return QRectF(view.viewRect()) if isinstance(view, pg.ViewBox) else QRectF()

    def paint(self, painter: QPainter, *_: Any) -> None:
        if self.xData is None or not len(self.xData):
            return
        ratio, world = painter.device().devicePixelRatioF(), painter.worldTransform()
        (left, right), (bottom, top) = self.getViewBox().viewRange()
        across = ratio * _travel(self.xData, left, right) * abs(world.m11())
        ink = across + ratio * _travel(self.yData, bottom, top) * abs(world.m22())
        if ink > SOLID * ratio and self._onward and len(self.xData) > across:
            self._paint_band(painter)
            return
        radius = (self.width * ratio - 1) / 2 if ink < CROWDED * ratio else 0.0
        passes = 1 if radius <= 0 else 3 if radius < 0.6 else 4
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, ink < SOLID * ratio)
        pen = QPen(self.opts["pen"])
        if self.dashes and ink < DASHED * ratio:
            pen.setDashPattern([ratio * (length + (1 if gap % 2 else -1)) for gap, length in enumerate(self.dashes)])
        painter.setPen(pen)
        # The passes add up.
        painter.setOpacity(1 - (1 - painter.opacity()) ** (1 / passes))
        for turn in range(passes):
            angle, reach = 2 * math.pi * (turn + 0.25) / passes, max(radius, 0.0) / ratio
            shift = QTransform.fromTranslate(reach * math.cos(angle), reach * math.sin(angle))
            painter.setWorldTransform(world * shift)
            painter.drawPath(self.getPath())

    def _paint_band(self, painter: QPainter) -> None:
        """Fill each column of pixels between the line's extremes there, which is far quicker than to follow it."""
        device = painter.deviceTransform()
        view = device.mapRect(self.boundingRect()).toAlignedRect()
        x = device.m11() * self.xData + device.dx() - view.left()
        y = device.m22() * self.yData + device.dy() - view.top()
        low, high = column_extremes(x, y, view.width())
        reach = (self.width * painter.device().devicePixelRatioF() - 1) / 2
        low, high = np.clip(low - reach, -1, view.height()), np.clip(high + reach, -1, view.height())
        if not (inked := low <= high).any():
            return
        top, bottom = int(low[inked].min()), int(high[inked].max())
        rows = np.arange(top, bottom + 1, dtype=np.int16)[:, None]
        low, high = np.where(inked, low, bottom + 1).astype(np.int16), np.where(inked, high, -1).astype(np.int16)
        bits = np.packbits((rows >= low) & (rows <= high), axis=1)
        image = QImage(bits.data, view.width(), len(rows), bits.shape[1], QImage.Format.Format_Mono)
        image.setColorTable([0, self.opts["pen"].color().rgba()])
        painter.setWorldTransform(device.inverted()[0] * painter.worldTransform())
        painter.drawImage(view.left(), view.top() + top, image)


def paint_swatch(painter: QPainter, line: QLineF, colour: QColor, dashes: Dashes) -> None:
    """A short piece of a curve, to know it by."""
    pen = QPen(colour, 2.5, c=Qt.PenCapStyle.FlatCap)
    if dashes:
        pen.setDashPattern([length / 3.5 for length in dashes])
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(pen)
    painter.drawLine(line)


def _travel(values: Array, low: float, high: float) -> float:
    """How far a line moves along one axis within the view."""
    return float(np.nansum(np.abs(np.diff(np.clip(values, low, high)))))


def column_extremes(x: Array, y: Array, width: int) -> tuple[Array, Array]:
    """The least and the greatest y of a line in each unit of x from 0 to `width`; nan where it has a gap."""
    x, y = x[np.isfinite(x)], y[np.isfinite(x)]
    edges = np.interp(np.arange(width + 1), x, y, left=np.nan, right=np.nan)
    low, high = np.fmin(edges[:-1], edges[1:]), np.fmax(edges[:-1], edges[1:])
    inside = (x >= 0) & (x < width)
    columns = x[inside].astype(np.intp)
    with np.errstate(invalid="ignore"):
        np.fmin.at(low, columns, y[inside])
        np.fmax.at(high, columns, y[inside])
    # The two extremes of a bucket may fall in neighbouring units, which alone would leave stripes.
    low[1:] = np.where(low[:-1] < low[1:], low[:-1], low[1:])
    high[1:] = np.where(high[:-1] > high[1:], high[:-1], high[1:])
    return low, high
