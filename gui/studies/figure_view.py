"""A study's figure. Another process draws it, so the window never waits for matplotlib, nor loads it."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QResizeEvent, QShowEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from ..theme import current, themes
from ..widgets import Scroller, column, label, row
from ..worker.client import Job, Worker
from . import painting
from .painting import Colours, Move, Picture, Plot, Request

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The share of its span that an axis keeps at one notch of the wheel.
ZOOM = 0.8


class _Sheet(QWidget):
    """The latest picture. Until the next one comes, a plot that has been moved is shown shifted and stretched."""

    # A move, a new size or a double click asks for another picture.
    outdated = Signal()
    reset = Signal()
    pointed = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setMouseTracking(True)
        self.setMinimumWidth(360)
        self.picture: Picture | None = None
        self.image = QImage()
        # Those that the picture does not show yet.
        self.moves: list[Move] = []
        self.notice = ""
        self._dragged: tuple[int, QPointF] | None = None

    @property
    def plots(self) -> list[Plot]:
        return self.picture.plots if self.picture else []

    def clear(self, notice: str) -> None:
        self.picture, self.image, self.moves, self.notice, self._dragged = None, QImage(), [], notice, None
        self.update()

    def show_picture(self, picture: Picture) -> None:
        self.picture = picture
        # The image shares the picture's bytes.
        self.image = QImage(picture.rgba, picture.columns, picture.rows, QImage.Format.Format_RGBX8888)
        self.image.setDevicePixelRatio(picture.ratio)
        self.setMinimumHeight(picture.least_height)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        ground = QColor(current().base)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), ground)
            if self.picture is None:
                painter.setPen(QColor(current().muted))
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.notice)
                return
            painter.drawImage(0, 0, self.image)
            for index in {move.plot for move in self.moves}:
                box, ratio = QRectF(*self.plots[index].box).adjusted(1, 1, -1, -1), self.picture.ratio
                painter.setClipRect(box)
                painter.fillRect(box, ground)
                painter.drawImage(
                    self._moved(box, index), self.image, QRectF(box.topLeft() * ratio, box.size() * ratio)
                )

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.outdated.emit()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if (found := self._at(event.position())) is None:
            event.ignore()
            return
        (index, x, y), kept = found, ZOOM ** (event.angleDelta().y() / 120)
        self._add(Move(index, x * (1 - kept), y * (1 - kept), kept, kept))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (found := self._at(event.position())):
            self._dragged = found[0], event.position()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._dragged = None

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.reset.emit()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._dragged is not None:
            (index, last), here = self._dragged, event.position()
            _, _, width, height = self.plots[index].box
            self._dragged = index, here
            self._add(Move(index, (last.x() - here.x()) / width, (here.y() - last.y()) / height, 1, 1))
        text = ""
        if (found := self._at(event.position())) and (plot := self.plots[found[0]]).readable and not self.moves:
            shares = np.linspace(0, 1, plot.xs.size)
            text = f"{np.interp(found[1], shares, plot.xs):.5g},  {np.interp(found[2], shares, plot.ys):.5g}"
        self.pointed.emit(text)

    def _at(self, point: QPointF) -> tuple[int, float, float] | None:
        """The plot under a point, and the shares of its sides from the lower left corner."""
        for index, plot in enumerate(self.plots):
            if (box := QRectF(*plot.box)).contains(point):
                return index, (point.x() - box.left()) / box.width(), (box.bottom() - point.y()) / box.height()
        return None

    def _moved(self, box: QRectF, index: int) -> QRectF:
        """Where the contents of a plot's box go with the moves that are still to be drawn."""
        left, bottom, width, height = 0.0, 0.0, 1.0, 1.0
        for move in self.moves:
            if move.plot == index:
                left, bottom = (left - move.left) / move.width, (bottom - move.bottom) / move.height
                width, height = width / move.width, height / move.height
        corner = QPointF(box.left() + left * box.width(), box.bottom() - (bottom + height) * box.height())
        return QRectF(corner.x(), corner.y(), width * box.width(), height * box.height())

    def _add(self, move: Move) -> None:
        self.moves.append(move)
        self.update()
        self.outdated.emit()


class FigureView(QWidget):
    """In the theme's colours. The wheel zooms, a drag pans, and a double-click shows all."""

    def __init__(self) -> None:
        super().__init__()
        self.worker = Worker(self, painting.warm_up)
        self.sheet, self.readout, self._scroller = _Sheet(), label(role="muted"), Scroller()
        self._draw: Callable[[Figure], object] | None = None
        # The process that holds the figure, if any does.
        self._holder: int | None = None
        self._job: Job | None = None
        self._outdated = False
        self._exports: list[Job] = []
        self._scroller.show_page(self.sheet)
        hint = label("Wheel zooms, drag pans, double-click shows all", "muted")
        self.setLayout(column(self._scroller, row(self.readout, None, hint, margins=(8, 0, 8, 0)), spacing=4))
        self.sheet.pointed.connect(self.readout.setText)
        self.sheet.reset.connect(self._start_over)
        for signal in (self.sheet.outdated, themes().changed):
            signal.connect(self._renew)

    @property
    def settled(self) -> bool:
        return self._job is None and not self._outdated

    def show_figure(self, draw: Callable[[Figure], object]) -> None:
        """`draw` must be picklable."""
        self._draw = draw
        self.sheet.clear("Drawing…")
        self._start_over()

    def export(self, path: Path, done: Callable[[BaseException | None], object]) -> None:
        """Write the figure as the command line would, and call `done` with what went wrong."""

        def end(error: BaseException | None) -> None:
            self._exports.remove(job)
            if not self.window().isVisible():
                self.rest()
            done(error)

        self._exports.append(job := self.worker.start(painting.save, self._draw, path))
        job.finished.connect(end)
        job.failed.connect(end)

    def rest(self) -> None:
        """End the process, once it has written what it was asked to. The picture stays."""
        if not self._exports:
            self._outdated = not self.settled
            self._job = self._holder = None
            self.worker.close()

    def showEvent(self, event: QShowEvent) -> None:
        if self._outdated:
            self._renew()

    def _start_over(self) -> None:
        self._holder, self.sheet.moves = None, []
        self._renew()

    def _renew(self) -> None:
        """One picture is under way at a time, and the next has all that was asked for meanwhile."""
        self._outdated = self._draw is not None
        if self._job is not None or not self._outdated or not self.isVisible():
            return
        self._outdated, theme = False, current()
        request = Request(
            None if self._holder is not None and self._holder == self.worker.pid else self._draw,
            list(self.sheet.moves),
            self.sheet.width(),
            self._scroller.viewport().height(),
            self.devicePixelRatioF(),
            Colours(theme.base, theme.muted, theme.text),
        )
        self._job = self.worker.start(painting.paint, request)
        self._holder = self.worker.pid
        self._job.finished.connect(functools.partial(self._drawn, len(request.moves)))
        self._job.failed.connect(self._failed)

    def _drawn(self, moves: int, picture: Picture) -> None:
        self._job = None
        # Unless another figure has been asked for since.
        if self._holder is not None:
            del self.sheet.moves[:moves]
            self.sheet.show_picture(picture)
        if self._outdated:
            self._renew()

    def _failed(self, error: Exception) -> None:
        self._job = self._holder = None
        self.sheet.clear(f"The figure could not be drawn: {error}")
        if self._outdated:
            self._renew()
