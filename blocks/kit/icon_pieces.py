"""Pieces that the icons of several blocks share."""

from collections.abc import Callable
from typing import Any

from .contract import Array
from .contract.icon import Point

LONGEST = 18
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def brief(written: Any, stand_in: str) -> str:
    """A parameter as the user typed it, or `stand_in` if that is too long for an icon."""
    text = f"{written:.6g}" if isinstance(written, float) else str(written).strip()
    return text if len(text) <= LONGEST and "\n" not in text else stand_in


def raised(base: str, exponent: int) -> str:
    return "" if exponent == 0 else base if exponent == 1 else base + str(exponent).translate(_RAISED)


def polynomial(coefficients: Array, variable: str, stand_in: str) -> str:
    """Text such as "s² + 0.4s + 1", or `stand_in(variable)` if that is too long for an icon."""
    text = ""
    for place, value in enumerate(coefficients, 1):
        if value:
            power = raised(variable, coefficients.size - place)
            factor = "" if abs(value) == 1 and power else f"{abs(value):.4g}"
            text += (" − " if text else "−") if value < 0 else " + " if text else ""
            text += factor + power
    return (text or "0") if len(text) <= 2 * LONGEST else f"{stand_in}({variable})"


def graph(function: Callable[[float], float], points: int = 48) -> list[Point]:
    """The curve of a function from [0, 1] to [0, 1]."""
    return [(k / points, function(k / points)) for k in range(points + 1)]


def stairs(*levels: float) -> list[Point]:
    """A curve that holds each level for an equal time."""
    return [((k + end) / len(levels), level) for k, level in enumerate(levels) for end in (0, 1)]
