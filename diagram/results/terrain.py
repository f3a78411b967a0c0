"""What a Landscape scope shows: paths over a picture of the cost, which the run's surveyor supplies."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...blocks.kit.contract import Array
from .record import Panel, Record

# For each variable, the lowest and the highest value on the map.
Window = tuple[tuple[float, float], ...]
LARGEST = 1e150


class Unmappable(Exception):
    """Why there is no picture, and the remedy."""


@dataclass(frozen=True)
class Picture:
    """What to draw under the paths, in the plot's coordinates. Lines are rows of (x, y), broken by nan."""

    window: Window
    # Level sets from the lowest up; or for one variable, the curve alone.
    lines: list[Array]
    # Closed outlines of the infeasible region; those of its holes run the other way round.
    infeasible: list[Array]
    view: Window

    def place(self, path: Array) -> Array:
        """A path in the plot's coordinates. One of a single variable is lifted onto the curve."""
        if len(self.window) == 2:
            return path
        x, y = self.lines[0].T
        return np.column_stack([path[:, 0], np.interp(path[:, 0], x, y, left=np.nan, right=np.nan)])


class Mapper(Protocol):
    def picture(self, window: Window) -> Picture: ...


def mapper_for(panel: Panel, result: Record, variables: int) -> Mapper:
    if result.recording.surveyor is None:
        raise Unmappable("A saved result has no model to map; run the model to see its landscape.")
    mapper: Mapper = result.recording.surveyor(panel, result, variables)
    return mapper


def paths_of(panel: Panel, result: Record) -> dict[str, Array]:
    """The signals on the scope's inputs, by their names in the legend, with a column for each variable."""
    paths = {}
    for port, signal in panel.signals.items():
        if (channel := result.recording.find(signal)) is not None:
            columns = result.values[:, channel.start : channel.start + channel.width]
            paths[channel.name if port.isdigit() else port] = columns
    widths = sorted({path.shape[1] for path in paths.values()})
    if not widths:
        raise Unmappable("There is no path; wire a seeker's point to this scope.")
    if len(widths) > 1 or widths[0] > 2:
        found = " and ".join(map(str, widths))
        raise Unmappable(f"The inputs have width {found}; a landscape needs all of width 1, or all of width 2.")
    return paths


def axis_labels(panel: Panel, variables: int) -> tuple[str, str]:
    default = ("x[0]", "x[1]") if variables == 2 else ("x", "Cost")
    given = tuple(panel.parameters.get("labels") or ())
    first, second, *_ = given + default[len(given) :]
    return first, second


def window_of(panel: Panel, points: Array) -> Window:
    """The corners that the scope is given, or round numbers that hold `points`, so that they seldom change."""
    lower, upper = (np.ravel(panel.parameters.get(name, ())) for name in ("lower", "upper"))
    if lower.size == points.shape[1]:
        return tuple(zip(lower.tolist(), upper.tolist(), strict=True))
    window = []
    for values in np.clip(points, -LARGEST, LARGEST).T:
        low, high = float(values.min()), float(values.max())
        if math.isclose(low, high, rel_tol=1e-9, abs_tol=1 / LARGEST):
            low, high = low - max(abs(low), 1) / 2, high + max(abs(low), 1) / 2
        unit = 2.0 ** math.floor(math.log2((high - low) / (3 if points.shape[1] == 2 else 24)))
        window.append((unit * math.floor(low / unit - 0.5), unit * math.ceil(high / unit + 0.5)))
    return tuple(window)
