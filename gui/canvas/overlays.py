"""What the View menu can lay over a diagram: the values on its wires, and the colours of its sample rates."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QLineF
from PySide6.QtGui import QColor, QPainter

from ...blocks.kit.contract import Array
from ...diagram.engine.planning.rates import Rate
from ...diagram.layout import Point, Rect, Route, Sheet
from ...diagram.layout.geometry import nearest_on, pieces
from ...diagram.layout.text import NAME_SIZE, PORT_SIZE, text_width
from ..theme import Theme
from .ink import faded, pen, qrect, write

# Of a vector, so many elements are shown.
SHOWN = 3
TAG_WIDTH, LINE_HEIGHT = 42, 13
# Below this zoom, values could not be read.
VALUE_ZOOM = 0.5
# Places among the theme's colours for traces. Red is for errors.
_SAMPLED, _CONSTANT, _TRIGGERED = (0, 1, 2, 5), 3, 4
_ROW = 17


class Moment(NamedTuple):
    """A time in a run. `value` takes a signal's name, and gives None if the run does not have it."""

    time: float
    value: Callable[[str], Array | None]
    # Whether the model has changed since the run.
    outdated: bool = False
    # Whether the run has gone beyond this time.
    past: bool = False

    def __str__(self) -> str:
        return f"Values at t = {self.time:.6g} s{', out of date' * self.outdated}"


class Tag(NamedTuple):
    lines: list[str]
    rect: Rect
    # The nearest point of its wire.
    foot: Point


def value_lines(value: Array) -> list[str]:
    """A line for each of the first elements."""
    lines = [f"{number + 0.0:.4g}" for number in np.ravel(value)[:SHOWN].tolist()]
    lines[-1] += " …" * (value.size > SHOWN)
    return [re.sub(r"e\+?(-?)0?", r"e\1", line).replace("-", "−") for line in lines]


class ValueTags:
    """A tag for each wire of a sheet. It keeps its place while its value changes."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self._margins = sheet, sheet.margins(sheet.wire_labels.values())
        self._places: dict[tuple[tuple[str, int], int], tuple[Rect, Point]] = {}
        self._spans = {
            signal: Rect.around(point for wire in wires for point in sheet.routes[wire]).grown(60)
            for signal, wires in sheet.signals.items()
        }

    def tags(self, moment: Moment, prefix: str, seen: Rect) -> list[Tag]:
        """Those of the wires in view. `prefix` is the path of the sheet."""
        sheet, found = self.sheet, []
        for signal, wires in sheet.signals.items():
            if not self._spans[signal].meets(seen) or any(map(sheet.is_broken, wires)):
                continue
            if (value := moment.value(prefix + sheet.source_name(signal))) is not None:
                lines = value_lines(value)
                if (signal, len(lines)) not in self._places:
                    self._places[signal, len(lines)] = self._place([sheet.routes[wire] for wire in wires], len(lines))
                found.append(Tag(lines, *self._places[signal, len(lines)]))
        return found

    def _place(self, routes: list[Route], lines: int) -> tuple[Rect, Point]:
        rect = self._margins.place(routes, TAG_WIDTH + 8 * (lines == SHOWN), LINE_HEIGHT * lines)
        near = (nearest_on(piece, rect.centre) for route in routes for piece in pieces(route))
        return rect, min(near, key=lambda point: math.dist(point, rect.centre))


def paint_values(painter: QPainter, tags: Iterable[Tag], theme: Theme) -> None:
    for lines, place, foot in tags:
        width = min(text_width("\n".join(lines), PORT_SIZE) + 7, place.width + 4)
        box = Rect.centred(*place.centre, width, place.height)
        painter.setPen(pen(theme.accent, 1))
        painter.drawLine(QLineF(*foot, *nearest_on(box, foot)))
        painter.setPen(pen(faded(theme.accent, 0.45), 0.7))
        painter.setBrush(QColor(theme.selected))
        painter.drawRoundedRect(qrect(box), 3, 3)
        painter.setPen(QColor(theme.text))
        write(painter, lines, box._replace(left=box.left + 2, right=box.right - 2), PORT_SIZE)


def rate_colours(rates: Iterable[Rate], theme: Theme) -> dict[Rate, str]:
    """A colour for each rate, in the order of a key: continuous, sampled from fast to slow, and the rest."""
    present = set(rates)
    sampled = sorted((rate for rate in present if rate.periods), key=lambda rate: (len(rate.periods), rate.periods))
    colours = {Rate("continuous"): theme.wire}
    for place, rate in enumerate(sampled):
        lap, index = divmod(place, len(_SAMPLED))
        colour = QColor(theme.traces[_SAMPLED[index]])
        # Further rates take the same hues, ever darker.
        colours[rate] = colour.darker(100 + math.floor(90 * lap / (lap + 1))).name()
    colours |= {Rate("triggered"): theme.traces[_TRIGGERED], Rate("constant"): theme.traces[_CONSTANT]}
    return {rate: colour for rate, colour in colours.items() if rate in present}


def paint_key(painter: QPainter, rows: Mapping[str, str], left: float, bottom: float, theme: Theme) -> None:
    """A box of captions above the point (`left`, `bottom`), each after a stroke in its colour, if it has one."""
    indents = {text: 24 * bool(colour) for text, colour in rows.items()}
    width = max(text_width(text, NAME_SIZE) + indent for text, indent in indents.items()) + 18
    box = Rect(left, bottom - _ROW * len(rows) - 8, left + width, bottom)
    painter.setPen(pen(theme.border, 1))
    painter.setBrush(faded(theme.base, 0.92))
    painter.drawRoundedRect(qrect(box), 5, 5)
    for place, (text, colour) in enumerate(rows.items()):
        y = box.top + 4 + _ROW * (place + 0.5)
        if colour:
            painter.setPen(pen(colour, 2.5))
            painter.drawLine(QLineF(left + 8, y, left + 25, y))
        painter.setPen(QColor(theme.text))
        write(painter, [text], Rect(left + 8 + indents[text], y - 8, box.right - 2, y + 8), NAME_SIZE, 0)
