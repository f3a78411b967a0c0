"""The moments at which code switches by the clock, as far as they are known before the run."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..language.arrays import Array
from .builder import Value

MAX_MOMENTS = 10_000
_COMPARING = ("<", "<=", ">", ">=", "==", "!=", "minimum", "maximum", "clip")
_WRAPPING = ("%", "mod", "fmod", "//")
# Where each function jumps, kinks or peaks: at the first number, and at every multiple of the second from there.
_MARKS = {
    "abs": (0.0, 0.0),
    "sign": (0.0, 0.0),
    "round": (0.5, 1.0),
    "sin": (math.pi / 2, math.pi),
    "cos": (0.0, math.pi),
}
_MARKS |= dict.fromkeys(("floor", "ceil", "trunc"), (0.0, 1.0))


class _Line(NamedTuple):
    """slope t + offset, which starts anew after each `period`, if that is not 0."""

    slope: float
    offset: float
    period: float = 0.0


class Moments:
    """Follows the values that are straight lines in time. A moment too many only costs a sub-step."""

    def __init__(self, time: int) -> None:
        self._lines = {time: _Line(1.0, 0.0)}
        self._found: list[tuple[float, float]] = []
        # Whether the code also switches with something that is not the time.
        self.has_others = False

    def add_clock(self, cell: int) -> None:
        self._lines[cell] = _Line(1.0, 0.0)

    @property
    def table(self) -> Array:
        """Rows of a moment and the period with which it comes again, or 0."""
        return np.array(self._found[:MAX_MOMENTS], dtype=np.float64).reshape(-1, 2)

    def follow(self, name: str, arguments: Sequence[Value], result: Value) -> None:
        """Take note of a function of one value of the run, and others that are known."""
        places = [place for place, argument in enumerate(arguments) if argument.known is None]
        cells = arguments[places[0]].array if len(places) == 1 else np.zeros(0)
        line = self._lines.get(int(cells.item())) if cells.size == 1 else None
        if line is None:
            self.has_others |= name not in ("sin", "cos") and name in (*_COMPARING, *_MARKS, *_WRAPPING, "interp")
            return
        others = [float(number) for other in arguments if other.known is not None for number in other.known.flat]
        if name in _COMPARING or name == "interp":
            for level in others[: arguments[1].size] if name == "interp" else others:
                self._mark(line, level, 0.0)
        elif name in _MARKS:
            self._mark(line, *_MARKS[name])
        elif result.size == 1 and (after := self._after(name, line, others[0] if others else 0.0, places[0] == 0)):
            self._lines[result.array.item()] = after

    def _after(self, name: str, line: _Line, other: float, comes_first: bool) -> _Line | None:
        slope, offset, period = line
        if name == "+" or (name == "-" and comes_first):
            return _Line(slope, offset + (other if name == "+" else -other), period)
        if name in ("-", "negative"):
            return _Line(-slope, other - offset, period)
        if name == "*":
            return _Line(slope * other, offset * other, period)
        if not (comes_first and other and slope):
            return None
        if name == "/":
            return _Line(slope / other, offset / other, period)
        if name in _WRAPPING:
            self._mark(line, 0.0, other)
        return _Line(slope, offset, abs(other / slope)) if name in _WRAPPING and name != "//" else None

    def _mark(self, line: _Line, level: float, spacing: float) -> None:
        if line.slope:
            moment, period = (level - line.offset) / line.slope, abs(spacing / line.slope) or line.period
            if math.isfinite(moment + period):
                self._found.append((moment, period))
