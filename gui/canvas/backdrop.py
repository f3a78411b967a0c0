"""A cached picture of what stands still, so that a frame costs no more in a large diagram than in a small one."""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Hashable
from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import QRectF, QTimer
from PySide6.QtGui import QColor, QPainter, QPixmap

from ...diagram.graph import Wire
from ...diagram.layout import Rect, Sheet
from ..theme import Theme
from .artist import Artist
from .camera import Camera
from .ink import pen, write
from .marks import Marks

# The dots of the grid are never closer than this on the screen.
DOT_SPACING = 16
# How far ink may lie outside a block or a wire: arrowheads, badges, and the width written beside a wire.
OVERHANG = 50
# A picture that takes longer than this to paint is only stretched while the view moves, and painted when it rests.
SLOW_SECONDS, REST_MS = 0.03, 80


class Scene(NamedTuple):
    sheet: Sheet
    marks: Marks
    theme: Theme
    # What a gesture paints itself.
    moving_blocks: Collection[str]
    moving_wires: Collection[Wire]
    moving_notes: Collection[int]


class _Item(NamedTuple):
    """A note, a signal, its name or a block: all that its look depends on, and where it is."""

    look: Any
    rect: Rect


class Backdrop:
    def __init__(self, camera: Camera) -> None:
        self.camera = camera
        self._pixmap = QPixmap()
        self._scene: Scene | None = None
        self._items: dict[tuple[str, Hashable], _Item] = {}
        self._seen = Rect(0, 0, 0, 0)
        self._slow = False
        self._rest = QTimer(camera, singleShot=True, interval=REST_MS)
        self._rest.timeout.connect(self.settle)

    def settle(self) -> None:
        """Paint properly at the next frame, even if that is slow."""
        self._slow = False
        self.camera.update()

    def paint(self, painter: QPainter, scene: Scene) -> None:
        camera, old = self.camera, self._scene
        same = old is not None and all(a is b or not (a or b) for a, b in zip(old, scene, strict=True))
        ratio = camera.devicePixelRatioF()
        if same and self._slow and self._seen != camera.visible:
            painter.fillRect(camera.rect(), QColor(scene.theme.canvas))
            painter.drawPixmap(self._on_screen(self._seen), self._pixmap, QRectF(self._pixmap.rect()))
            self._rest.start()
            return
        before, self._scene = self._items, scene
        self._items = before if same else _items(scene)
        frame = self._seen, self._pixmap.devicePixelRatio(), old and old.theme
        if frame != (camera.visible, ratio, scene.theme) or (not same and not (before and self._items)):
            start = time.perf_counter()
            self._pixmap, self._seen = QPixmap(camera.size() * ratio), camera.visible
            self._pixmap.setDevicePixelRatio(ratio)
            self._repaint(scene, self._seen)
            self._slow = time.perf_counter() - start > SLOW_SECONDS
        elif not same:
            sides = ((before, self._items), (self._items, before))
            if damage := [item.rect for one, other in sides for key, item in one.items() if other.get(key) != item]:
                self._repaint(scene, Rect.union(damage).grown(OVERHANG))
        painter.drawPixmap(0, 0, self._pixmap)

    def _on_screen(self, rect: Rect) -> QRectF:
        return QRectF(self.camera.to_view(rect[:2]), self.camera.to_view(rect[2:]))

    def _repaint(self, scene: Scene, area: Rect) -> None:
        camera, sheet, theme = self.camera, scene.sheet, scene.theme
        with QPainter(self._pixmap) as painter:
            painter.setClipRect(self._on_screen(area).toAlignedRect() & camera.rect().adjusted(0, 0, 1, 1))
            painter.fillRect(camera.rect().adjusted(0, 0, 1, 1), QColor(theme.canvas))
            self._paint_grid(painter, theme)
            if not sheet.blocks and not sheet.notes:
                painter.setPen(QColor(theme.muted))
                advice = ["Double-click and type a block's name,", "or drag one in from the palette."]
                write(painter, advice, Rect(10, 0, camera.width() - 10, camera.height()), 14)
            camera.aim(painter)
            artist = Artist(painter, sheet, theme, scene.marks, camera.zoom)
            reach, seen = area.grown(OVERHANG + 2 / camera.zoom), self._seen.grown(OVERHANG)
            for (kind, _), (look, rect) in self._items.items():
                if rect.meets(reach) and rect.meets(seen):
                    getattr(artist, kind)(look[0])

    def _paint_grid(self, painter: QPainter, theme: Theme) -> None:
        zoom = self.camera.zoom
        step = 20 * 2 ** max(0, math.ceil(math.log2(DOT_SPACING / 20 / zoom)))
        xs, ys = (
            np.floor((np.arange(math.ceil(low / step), high / step) * step - low) * zoom) + 0.5
            for low, high in (self._seen[::2], self._seen[1::2])
        )
        painter.setPen(pen(theme.grid, 1.5))
        painter.drawPointsNp(np.tile(xs, len(ys)), np.repeat(ys, len(xs)))  # type: ignore[arg-type]


def _items(scene: Scene) -> dict[tuple[str, Hashable], _Item]:
    """In the order of painting, each under the name of the Artist's method that takes the first part of its look."""
    sheet, marks, items = scene.sheet, scene.marks, dict[tuple[str, Hashable], _Item]()
    for index, note in sheet.notes.items():
        if index not in scene.moving_notes:
            items["note", index] = _Item((note,), note.rect)
    for signal, all_wires in sheet.signals.items():
        if wires := [wire for wire in all_wires if wire not in scene.moving_wires]:
            routes = [sheet.routes[wire] for wire in wires]
            states = [(sheet.is_broken(wire), marks.is_dead(sheet, wire)) for wire in wires]
            look = wires, routes, marks.shapes.get(signal), marks.colour(signal), states
            items["wires", signal] = _Item(look, Rect.around(point for route in routes for point in route))
    for name, block in sheet.blocks.items():
        if name not in scene.moving_blocks:
            wired = [(name, index) in sheet.fed for index in range(len(block.inputs))]
            wired += [(name, index) in sheet.signals for index in range(len(block.outputs))]
            state = marks.problems.get(name), marks.is_dim(block), marks.tint(sheet, block)
            items["block", name] = _Item((block, wired, state), block.extent)
    for signal, label in sheet.wire_labels.items():
        is_moving = any(wire in scene.moving_wires for wire in sheet.signals.get(signal, ()))
        if not is_moving and signal[0] not in scene.moving_blocks:
            items["label", signal] = _Item((signal, label, marks.colour(signal), signal[0] in marks.idle), label.rect)
    return items
