"""A slider over a range of numbers, and the dialog that sets that range."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QFormLayout, QSlider, QWidget

from ..whole_line import WholeLine
from ..widgets import Dialog
from .form import Remark
from .value_text import is_number, spelled, typed

NOTCHES = 200
MAX_NOTCHES = 100_000
HANDLE = 14
ARROWS: dict[int, int] = {Qt.Key.Key_Left: -1, Qt.Key.Key_Down: -1, Qt.Key.Key_Right: 1, Qt.Key.Key_Up: 1}


class Range(NamedTuple):
    low: float
    high: float
    # 0 is about a two-hundredth of the range.
    step: float = 0.0

    @classmethod
    def parse(cls, written: Any) -> Range | None:
        """From `[low, high]` or `[low, high, step]`, if it is that."""
        if not isinstance(written, list) or len(written) not in (2, 3) or not all(map(is_number, written)):
            return None
        found = cls(*written)
        return found if found.high - found.low > 1e-290 and 0 <= found.step <= found.high - found.low else None

    @classmethod
    def around(cls, value: float) -> Range:
        """From zero to a round number, at least twice `value`."""
        if abs(value) < 1e-280:
            return cls(0, 1)
        end = _round_up(2 * abs(value))
        return cls(0, end) if value > 0 else cls(-end, 0)

    def holding(self, value: float) -> Range:
        return self._replace(low=min(self.low, value), high=max(self.high, value))

    def within(self, lower: float, upper: float) -> Range:
        """The part between two limits, unless nothing would be left."""
        return Range.parse([max(self.low, lower), min(self.high, upper), self.step]) or self

    @property
    def notch(self) -> float:
        span = self.high - self.low
        return max(self.step, span / MAX_NOTCHES) if self.step else _round_up(span / NOTCHES)

    @property
    def written(self) -> list[float]:
        return list(self if self.step else self[:2])


def _round_up(value: float) -> float:
    """The least of 1, 2, 5, 10, 20 and so on that is not below `value`."""
    power = math.floor(math.log10(value))
    return _tidy(next(end for digit in (1, 2, 5, 10) if (end := float(f"{digit}e{power}")) >= value * (1 - 1e-9)))


def _tidy(value: float) -> float:
    value = float(f"{value:.12g}")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


class Slider(QSlider):
    """A click goes straight to its place. `slid` gives a round number."""

    slid = Signal(object)

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.range = Range(0, 1)
        # How far a drag or a key may go past the ends of the range, if at all. It never crosses an end at zero.
        self.reach: tuple[float, float] | None = None
        self._notches = 0
        self.valueChanged.connect(self._moved)

    def show_value(self, value: float, span: Range) -> None:
        self.range = span
        self.blockSignals(True)
        self.setRange(0, math.ceil((span.high - span.low) / span.notch - 1e-9))
        self.setValue(round((value - span.low) / span.notch))
        self.blockSignals(False)
        self._notches = self.value()
        self.setToolTip(f"From {span.low:g} to {span.high:g}" + "; drag past the end for more" * bool(self.reach))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.setSliderDown(True)
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.isSliderDown():
            self._go_to(round(self.maximum() * (event.position().x() - HANDLE / 2) / max(self.width() - HANDLE, 1)))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if (way := ARROWS.get(event.key())) is None:
            super().keyPressEvent(event)
        else:
            self._go_to(self.value() + way)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.setSliderDown(False)

    def wheelEvent(self, event: QWheelEvent) -> None:
        # The wheel scrolls the panel, and must not change a value on its way.
        event.ignore()

    def _go_to(self, notches: int) -> None:
        """Past an end, the handle stays there while the value goes on."""
        if self.reach is None or (notches < 0 and self.range.low >= 0) or (notches > 0 and self.range.high <= 0):
            notches = min(max(notches, 0), self.maximum())
        self.blockSignals(True)
        self.setValue(notches)
        self.blockSignals(False)
        self._moved(notches)

    def _moved(self, notches: int) -> None:
        if notches == self._notches:
            return
        self._notches, value = notches, self.range.low + notches * self.range.notch
        lower, upper = self.range[:2] if self.reach is None or 0 <= notches <= self.maximum() else self.reach
        value = min(max(value, lower), upper)
        self.slid.emit(0 if abs(value) < 1e-9 * self.range.notch else _tidy(float(value)))


class RangeDialog(Dialog):
    def __init__(self, parent: QWidget, name: str, span: Range) -> None:
        self.range = span
        self.fields = [WholeLine(spelled(end)) for end in span[:2]]
        self.fields.append(WholeLine(spelled(span.step or None), placeholderText="automatic"))
        form, self.remark = QFormLayout(), Remark()
        for caption, field in zip(("From", "To", "In steps of"), self.fields, strict=True):
            form.addRow(caption, field)
        super().__init__(parent, f"Slider of {name}", form, self.remark)

    def accept(self) -> None:
        if (span := Range.parse([typed(field.text() or "0") for field in self.fields])) is None:
            self.remark.say("Give two numbers, the smaller first, and a step that fits between them.", "error")
        else:
            self.range = span
            super().accept()
