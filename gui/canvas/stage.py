"""Showing the document's level: a cached picture of what is still, and over it what is selected or moving."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPaintEvent

from ...diagram.engine.planning.rates import rates
from ...diagram.graph import Wire
from ...diagram.layout import Anchor, Point, Rect, Sheet, draw_up
from ...diagram.resolving.resolve import resolve
from ..document import Document
from ..theme import current, themes
from .artist import DIM, Artist
from .backdrop import Backdrop, Scene
from .block_art import outline, paint_block
from .camera import BAR, Camera
from .hits import Hit, corners
from .ink import faded, mixed, pen, polygon, qrect
from .marks import Marks, at_level, idle_at
from .overlays import VALUE_ZOOM, Moment, Tag, ValueTags, paint_key, paint_values, rate_colours

if TYPE_CHECKING:
    from .gestures import Gesture

MAX_READINGS = 12


class Stage(Camera):
    """It keeps nothing of its own: `sheet` is drawn up from the model after every change."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.marks = Marks()
        self.hover = Hit()
        self.gesture: Gesture | None = None
        self.values: Mapping[str, ArrayLike] = {}
        # The time in the last run whose values the wires can show.
        self.moment: Moment | None = None
        self.shows_values = self.shows_rates = False
        self._tags: ValueTags | None = None
        # The block that made the last run fail, and why.
        self.failure = "", ""
        self._sheet: Sheet | None = None
        # The sheet before the last change, and the level and the revision that it was of.
        self._last: tuple[tuple[str, int], Sheet] | None = None
        self.backdrop = Backdrop(self)
        self._path = document.path
        self._looks: dict[str, tuple[float, Point]] = {}
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        document.replaced.connect(self._forget_looks)
        document.changed.connect(self._follow_model)
        document.level_changed.connect(self._follow_level)
        document.selection_changed.connect(self._follow_selection)
        document.inspected.connect(self.follow_problems)
        themes().changed.connect(self.follow_problems)
        self.moved.connect(self.update)
        self._follow_level()

    @property
    def sheet(self) -> Sheet:
        if self._sheet is None:
            key = self.document.path, self.document.revision
            self._sheet = draw_up(self.document.level, self._last[1] if self._last and self._last[0] == key else None)
            self._last = key, self._sheet
            self.set_content(self._sheet.bounds)
        return self._sheet

    @property
    def resizable(self) -> str:
        """The block that shows handles."""
        blocks = self.document.selection.blocks
        return blocks[0] if len(blocks) == 1 and not self.document.read_only else ""

    def begin(self, gesture: Gesture | None) -> None:
        """Start a gesture, or with None abandon the one under way."""
        self.gesture, self.hover = gesture, Hit()
        self.update()

    def fit(self) -> None:
        self.set_content(self.sheet.bounds)
        super().fit()

    def show_values(self, shown: bool) -> None:
        self.shows_values = shown
        self.update()

    def show_rates(self, shown: bool) -> None:
        self.shows_rates = shown
        self.follow_problems()

    def value_tags(self) -> list[Tag]:
        """The values to write on the wires in view, and where."""
        is_changing = self.gesture is not None and bool(self.gesture.blocks or self.gesture.wires)
        if not self.shows_values or self.moment is None or self.zoom < VALUE_ZOOM or is_changing:
            return []
        if self._tags is None or self._tags.sheet is not self.sheet:
            self._tags = ValueTags(self.sheet)
        return self._tags.tags(self.moment, self.document.path_of(""), self.visible)

    def key(self) -> dict[str, str]:
        """The rows of the box in the corner: a caption for each colour in use, and the time of the values."""
        rows = self.marks.key(self.sheet)
        if self.shows_values and self.sheet.routes:
            caption = str(self.moment or "Run the model to see values")
            rows["Zoom in to see values" if self.moment and self.zoom < VALUE_ZOOM else caption] = ""
        elif self.moment and (self.moment.past or self.moment.outdated) and self._has_readings():
            rows[str(self.moment)] = ""
        return rows

    def _has_readings(self) -> bool:
        return any(path.rpartition("/")[0] == self.document.path for path in self.values)

    def _forget_looks(self) -> None:
        self._looks, self.fitted, self.failure, self.values = {}, True, ("", ""), {}
        self._path = ""

    def _follow_model(self) -> None:
        # Opening a model fits it, and then reports a change; an edit must not move the view.
        self.fitted = self.fitted and not self.document.undo_stack.count()
        self._sheet = None
        self.begin(None)

    def _follow_level(self) -> None:
        if self.fitted:
            self._looks.pop(self._path, None)
        else:
            self._looks[self._path] = self.zoom, self.visible.centre
        self._path, self._sheet = self.document.path, None
        self.begin(None)
        self.follow_problems()
        if self._path in self._looks:
            self.look(*self._looks[self._path])
        else:
            self.set_content(self.sheet.bounds)
            self.open_on([block.body.centre for block in self.sheet.blocks.values()])

    def _follow_selection(self) -> None:
        blocks = self.document.selection.blocks
        if blocks and self.gesture is None:
            self.bring_into_view(Rect.union(self.sheet.blocks[name].body for name in blocks))
        self.update()

    def follow_problems(self) -> None:
        """Mark each block that has a problem, or holds one that has."""
        document = self.document
        prefix, problems = document.path_of(""), dict[str, tuple[list[str], bool]]()
        found = [(problem.block, problem.message, problem.warning) for problem in document.problems]
        for block, message, warning in [*found, (*self.failure, False)]:
            if block and block.startswith(prefix):
                name, _, deeper = block.removeprefix(prefix).partition("/")
                messages, mild = problems.get(name, ([], True))
                problems[name] = [*messages, f"{deeper}: {message}" if deeper else message], mild and warning
        marks = self.marks = Marks(at_level(document.shapes, document.path), problems)
        if (inspection := document.inspection) is not None:
            marks.idle = idle_at(inspection, document.path, document.level.diagram.blocks)
            if self.shows_rates:
                # All levels share the colours.
                everywhere = rates(inspection)
                marks.rates = at_level(everywhere, document.path)
                marks.colours = rate_colours(everywhere.values(), current())
                marks.unknown = mixed(current().canvas, current().wire, 0.5).name()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        gesture = self.gesture
        with QPainter(self) as painter:
            moving = (gesture.blocks, gesture.wires, gesture.notes) if gesture else ((), (), ())
            self.backdrop.paint(painter, Scene(self.sheet, self.marks, current(), *moving))
            self.aim(painter)
            artist = Artist(painter, gesture.sheet if gesture else self.sheet, current(), self.marks, self.zoom)
            if gesture:
                gesture.paint_parts(artist)
                self._paint_moving_labels(artist, gesture)
            self._paint_readings(artist)
            self._paint_selection(artist)
            self._paint_hover(artist)
            painter.setOpacity(DIM if self.moment and self.moment.outdated else 1)
            paint_values(painter, self.value_tags(), artist.theme)
            painter.setOpacity(1)
            if gesture:
                gesture.paint(artist)
            if rows := self.key():
                painter.resetTransform()
                paint_key(painter, rows, 8.5, self.height() - BAR - 2.5, artist.theme)

    def _paint_moving_labels(self, artist: Artist, gesture: Gesture) -> None:
        signals = {self.sheet.links[wire].signal for wire in gesture.wires if wire in self.sheet.links}
        for signal in self.sheet.wire_labels:
            if signal in signals or signal[0] in gesture.blocks:
                artist.label(signal, moving=True)

    def _paint_readings(self, artist: Artist) -> None:
        level = self.document.level
        for path, value in self.values.items():
            outer, _, name = path.rpartition("/")
            if outer == self.document.path and name in artist.sheet.blocks:
                if self.marks.is_dim(artist.sheet.blocks[name]):
                    continue
                digits = getattr(resolve(level.diagram.blocks[name], level).block, "digits", 5)
                block, numbers = artist.sheet.blocks[name], np.ravel(value)
                lines = [f"{number:.{digits}g}".replace("-", "−") for number in numbers[:MAX_READINGS]]
                fitting = max(1, int((block.body.height - 5) // 11))
                if len(numbers) > min(fitting, MAX_READINGS):
                    lines = lines[:fitting]
                    lines[-1] += " …"
                tint, ink = self.marks.tint(artist.sheet, block), DIM if self.moment and self.moment.outdated else 1
                paint_block(
                    artist.painter, block, artist.theme, detailed=artist.detailed, reading=lines, tint=tint, ink=ink
                )

    def _paint_selection(self, artist: Artist) -> None:
        painter, sheet, accent = artist.painter, artist.sheet, artist.theme.accent
        selection, seen = self.document.selection, self.visible
        artist.wires([wire for wire in selection.wires if wire in sheet.routes], accent)
        halo, edge = pen(faded(accent, 0.22), 6), pen(accent, max(1.6, 1.2 / self.zoom))
        for name in selection.blocks:
            if sheet.blocks[name].body.meets(seen):
                shape = outline(sheet.blocks[name])
                painter.strokePath(shape, halo)
                painter.strokePath(shape, edge)
        painter.setPen(edge)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for index in sheet.notes.keys() & selection.notes:
            painter.drawRoundedRect(qrect(sheet.notes[index].rect), 4, 4)
        if self.resizable and artist.detailed:
            painter.setPen(pen(accent, 1.2 / self.zoom))
            painter.setBrush(QColor(artist.theme.canvas))
            half = 2.8 / self.zoom
            for x, y in corners(sheet.blocks[self.resizable]):
                painter.drawRect(QRectF(x - half, y - half, 2 * half, 2 * half))

    def _paint_hover(self, artist: Artist) -> None:
        hover, sheet, accent = self.hover, artist.sheet, artist.theme.accent
        if hover.kind in ("input", "output"):
            block = sheet.blocks[hover.block]
            paint_port(artist, (block.inputs if hover.kind == "input" else block.outputs)[hover.index])
        elif hover.kind == "block":
            artist.painter.strokePath(outline(sheet.blocks[hover.block]), pen(faded(accent, 0.18), 5))
        elif hover.wire is not None:
            paint_glow(artist, sheet.signals[sheet.links[hover.wire].signal])


def paint_port(artist: Artist, anchor: Anchor) -> None:
    """A ring on a port that a wire can start or end at."""
    artist.painter.setPen(pen(artist.theme.accent, 1.4))
    artist.painter.setBrush(faded(artist.theme.accent, 0.25))
    artist.painter.drawEllipse(QPointF(*anchor.out(3)), 6, 6)


def paint_glow(artist: Artist, wires: Collection[Wire]) -> None:
    path = QPainterPath()
    for wire in wires:
        path.addPolygon(polygon(artist.sheet.routes[wire]))
    artist.painter.strokePath(path, pen(faded(artist.theme.accent, 0.25), 7))
