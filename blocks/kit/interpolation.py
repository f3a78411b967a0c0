"""What tables share, whether against an input or against time."""

import numpy as np

from .contract import Array, BlockError

CURVE: list[tuple[float, float]] = [(0, 0), (0.25, 0.15), (0.45, 0.7), (0.7, 0.95), (1, 1)]
HELD = dict.fromkeys(("held", "zoh", "previous"), "hold")


def check_rising(name: str, points: Array, *, strictly: bool) -> None:
    if points.size < 1 + strictly:
        raise BlockError(f"{name} has too few elements; give at least {1 + strictly}.")
    for k in np.flatnonzero(np.diff(points) <= 0 if strictly else np.diff(points) < 0):
        raise BlockError(f"{name} goes from {points[k]:g} to {points[k + 1]:g}; put them in increasing order.")


def between(first: float, second: float, part: float) -> float:
    """The point `part` of the way from first to second, exact at both."""
    return second if part == 1.0 else first + part * (second - first)
