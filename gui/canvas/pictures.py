"""A diagram as an image or a file, with or without a display."""

from __future__ import annotations

import math
import os
import re
import sys

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, QSize, QSizeF
from PySide6.QtGui import (
    QColor,
    QGuiApplication,
    QImage,
    QImageWriter,
    QPagedPaintDevice,
    QPageSize,
    QPaintDevice,
    QPainter,
    QPdfWriter,
)
from PySide6.QtSvg import QSvgGenerator

from ...blocks.kit.text.spelling import nearest
from ...diagram.engine import inspect
from ...diagram.errors import ModelError
from ...diagram.files import replacing
from ...diagram.graph import ModelGraph
from ...diagram.layout import Rect, Sheet, draw_up
from ...diagram.resolving.resolve import level_at, top_level
from ...diagram.results.naming import suffix_of
from ..theme import LIGHT, Theme, current
from .artist import Artist
from .ink import write
from .marks import Marks, at_level, idle_at
from .overlays import paint_key

FORMATS = (".svg", ".pdf", ".png")
MARGIN = 12
# On paper: the room for the title, and the most that a small diagram is enlarged.
HEADING, MAX_PRINTED = 40, 1.5
# A PNG has this many pixels to each of the diagram's, unless it would get larger than the limits.
PNG_SCALE, MAX_PIXELS, MAX_SIDE = 2, 40_000_000, 30_000


def thumbnail(model: ModelGraph, size: QSize, theme: Theme | None = None, ratio: float = 1.0) -> QImage:
    """The top level, shrunk to fit `size`, on a clear ground. `ratio` is the screen's pixels to a point."""
    sheet = draw_up(top_level(model))
    area = sheet.bounds.grown(MARGIN)
    zoom = min(size.width() / area.width, size.height() / area.height, 0.8)
    image = QImage(size * ratio, QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(ratio)
    image.fill(0)
    with QPainter(image) as painter:
        painter.translate(size.width() / 2, size.height() / 2)
        painter.scale(zoom, zoom)
        painter.translate(-area.centre[0], -area.centre[1])
        Artist(painter, sheet, theme or current(), Marks()).everything()
    return image


def export(model: ModelGraph, file: str | os.PathLike[str], path: str = "", theme: Theme = LIGHT) -> None:
    """Write the level at `path` as SVG, PDF or PNG, by the ending of `file`."""
    suffix = suffix_of(file, FORMATS, "a diagram")
    data = picture(*drawn(model, path), theme, suffix, path or model.title)
    with replacing(file) as stream:
        stream.write(data)


def drawn(model: ModelGraph, path: str = "") -> tuple[Sheet, Marks]:
    """The level at `path`, ready to paint."""
    if (level := level_at(model, path)) is None:
        outer, _, name = path.rpartition("/")
        around = draw_up(level_at(model, outer) or top_level(model)).blocks
        known = [block for block in around if around[block].face.opens]
        raise ModelError(f'there is no subsystem "{path}"; {nearest(name, known)}')
    sheet, found = draw_up(level), inspect(model)
    return sheet, Marks(at_level(found.shapes, path), idle=idle_at(found, path, sheet.blocks))


def paint_page(device: QPagedPaintDevice, sheet: Sheet, marks: Marks, title: str) -> None:
    """One page: the title, and under it the diagram, shrunk if it has to be."""
    area, unit = sheet.bounds.grown(MARGIN), device.logicalDpiX() / 96
    painter = QPainter()
    if not painter.begin(device):
        raise ModelError("the printer, or the file to print to, cannot be opened; choose another.")
    with painter:
        painter.scale(unit, device.logicalDpiY() / 96)
        width, height = device.width() / unit, device.height() * 96 / device.logicalDpiY() - HEADING
        painter.setPen(QColor(LIGHT.text))
        write(painter, [title], Rect(0, 0, width, HEADING - MARGIN), 16, 0)
        zoom = min(width / area.width, height / area.height, MAX_PRINTED)
        painter.translate(width / 2, HEADING + height / 2)
        painter.scale(zoom, zoom)
        painter.translate(-area.centre[0], -area.centre[1])
        Artist(painter, sheet, LIGHT, marks).everything()
        if rows := marks.key(sheet):
            painter.resetTransform()
            painter.scale(unit, device.logicalDpiY() / 96)
            paint_key(painter, rows, 1, HEADING + height - 1, LIGHT)


def _start_qt() -> None:
    """Fonts need an application. On Linux it must not look for a display."""
    if QGuiApplication.instance() is None:
        QGuiApplication(["loopwright", *(["-platform", "offscreen"] if sys.platform == "linux" else [])])


def picture(sheet: Sheet, marks: Marks, theme: Theme, suffix: str, title: str) -> bytes:
    _start_qt()
    left, top, right, bottom = sheet.bounds.grown(MARGIN)
    area = Rect(math.floor(left), math.floor(top), math.ceil(right), math.ceil(bottom))
    size, buffer = QSizeF(area.width, area.height), QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    title = "".join(letter for letter in title if letter.isprintable())

    def paint(device: QPaintDevice, scale: float = 1.0) -> None:
        with QPainter(device) as painter:
            painter.scale(scale, scale)
            painter.fillRect(QRectF(0, 0, area.width + 1, area.height + 1), QColor(theme.base))
            painter.translate(-area.left, -area.top)
            Artist(painter, sheet, theme, marks).everything()

    if suffix == ".png":
        scale = min(
            PNG_SCALE, math.sqrt(MAX_PIXELS / area.width / area.height), MAX_SIDE / max(area.width, area.height)
        )
        image = QImage((size * scale).toSize().expandedTo(QSize(1, 1)), QImage.Format.Format_RGB32)
        paint(image, scale)
        QImageWriter(buffer, b"png").write(image)
    elif suffix == ".pdf":
        writer = QPdfWriter(buffer)
        writer.setTitle(title)
        writer.setCreator("Loopwright")
        writer.setResolution(96)
        writer.setPageSize(QPageSize(size * 0.75, QPageSize.Unit.Point, "", QPageSize.SizeMatchPolicy.ExactMatch))
        writer.setPageMargins(QMarginsF())
        paint(writer)
    else:
        generator = QSvgGenerator()
        generator.setOutputDevice(buffer)
        generator.setResolution(96)
        generator.setSize(size.toSize())
        generator.setViewBox(QRectF(0, 0, area.width, area.height))
        generator.setTitle(title or "Block diagram")
        generator.setDescription("A block diagram drawn by Loopwright")
        paint(generator)
        # The reader may not have this machine's typeface.
        return re.sub(rb'(<[^<>]*font-family="[^"]*)"', rb'\1, Helvetica, Arial, sans-serif"', buffer.data().data())
    return bytes(buffer.data().data())
