"""What a block looks like, as plain data that the editor draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Point = tuple[float, float]


@dataclass(frozen=True)
class Icon:
    """A block's face. All text is plain text."""

    shape: Literal["box", "triangle", "circle", "bar", "pill", "tag"] = "box"
    text: str = ""
    # Numerator and denominator, typeset over each other.
    fraction: tuple[str, str] | None = None
    # Polylines in the unit square, y upwards.
    curves: Sequence[Sequence[Point]] = ()
    # Faint axes through this point of the unit square.
    origin: Point | None = None
    # One mark beside each input, such as a Sum's signs, in the place of port names.
    marks: Sequence[str] = ()
