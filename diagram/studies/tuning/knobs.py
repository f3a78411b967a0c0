"""The numbers that tuning turns, as one vector, and back."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....blocks.kit.contract import Array
from ....blocks.kit.language import ExpressionError, evaluate
from ...errors import ModelError
from ...graph import ModelGraph
from ...resolving.resolve import top_level
from ...results import Channel
from ..study_parameters import present_values, proper_name

Bounds = tuple[float | None, float | None] | str | None
MAX_KNOBS = 200


class Knobs:
    """A name is a variable or `block.parameter`. An array is tuned as a whole, or one element as `name[1]`."""

    def __init__(self, model: ModelGraph, chosen: Mapping[str, Bounds] | Sequence[str] | str) -> None:
        if not isinstance(chosen, Mapping):
            chosen = dict.fromkeys([chosen] if isinstance(chosen, str) else chosen)
        known, tunable = present_values(model), present_values(model, continuous=True)
        self.arrays: dict[str, Array] = {}
        self.places: list[tuple[str, int]] = []
        self.labels: list[str] = []
        limits = []
        for text, bounds in chosen.items():
            parts = re.fullmatch(r"(.*?)\s*(?:\[([0-9]{1,9})(?:,\s*([0-9]{1,9}))?\])?", text.strip(), re.DOTALL)
            assert parts is not None
            name = proper_name(parts[1], known)
            array = self.arrays[name] = _start(name, tunable.get(name))
            labels = Channel(name, 0, array.shape).labels(name)
            for place in _places(name, array, [int(index) for index in parts.groups()[1:] if index]):
                if (name, place) in self.places:
                    raise ModelError(f'"{labels[place]}" is tuned twice; keep one of them.')
                self.places.append((name, place))
                self.labels.append(labels[place])
                limits.append(_limits(name, bounds, model))
        if not 0 < len(limits) <= MAX_KNOBS:
            raise ModelError(f"there are {len(limits)} numbers to tune; name from 1 to {MAX_KNOBS}.")
        self.lower, self.upper = np.array(limits).T
        self.present = np.array([self.arrays[name].flat[place] for name, place in self.places])
        self.start = np.clip(self.present, self.lower, self.upper)
        if not np.isfinite(self.start).all():
            raise ModelError(f'"{self.labels[np.isfinite(self.start).argmin()]}" is not finite; give it bounds.')
        # A typical size for each: its value, unless that is zero or its range is narrower.
        self.spans = span = self.upper - self.lower
        self.typical = np.where(self.start != 0, np.minimum(abs(self.start), span), np.minimum(span, 1.0))
        self.scale = np.where(np.isfinite(span), np.maximum(self.typical, 0.01 * span), self.typical)
        # No size is above this, which a search lowers for a number that counts from a distant origin.
        self.widest = span.copy()

    def resize(self, i: int, size: float) -> None:
        self.typical[i] = self.scale[i] = size

    def sizes(self, point: Array) -> Array:
        """What counts as large for each number at this point, in a difference."""
        return np.asarray(np.minimum(np.maximum(abs(point), 1e-3 * self.typical), self.widest))

    def reaches(self, point: Array) -> Array:
        """What counts as far for each number, also if it happens to be near 0."""
        return np.asarray(np.minimum(np.maximum(self.sizes(point), self.scale), self.widest))

    def values(self, point: Array) -> dict[str, Any]:
        """What to give to `Model.varied`."""
        arrays = {name: array.copy() for name, array in self.arrays.items()}
        for (name, place), value in zip(self.places, point, strict=True):
            arrays[name].flat[place] = value
        return {name: array.item() if array.size == 1 else array.tolist() for name, array in arrays.items()}


def _start(name: str, value: Any) -> Array:
    if not isinstance(value, int | float | np.ndarray) or not np.size(value):
        cause = "it has no value, or is a count, a period or a choice"
        raise ModelError(f'"{name}" cannot be tuned, as {cause}; give it a number, or sweep it.')
    return np.array(value, dtype=np.float64)


def _places(name: str, array: Array, index: list[int]) -> Sequence[int]:
    if not index:
        return range(array.size)
    shape = array.shape or (1,)
    if len(index) != len(shape) or any(i >= length for i, length in zip(index, shape, strict=True)):
        raise ModelError(f'"{name}" has the shape {list(shape)}, and no element {index}; count from 0.')
    return [int(np.ravel_multi_index(index, shape))]


def _limits(name: str, bounds: Bounds, model: ModelGraph) -> tuple[float, float]:
    """From (low, high) or "low:high". What is left out has no limit."""
    try:
        ends = (bounds or ":").split(":") if isinstance(bounds, str | None) else list(bounds)
        low, high = (
            default if end is None or not str(end).strip() else float(evaluate(end, top_level(model).variables))
            for end, default in zip(ends, (-math.inf, math.inf), strict=True)
        )
    except (ExpressionError, ValueError, TypeError):
        raise ModelError(f'the bounds of "{name}" are {bounds!r}; give LOW:HIGH, and leave out what is free.') from None
    if not low < high:
        raise ModelError(f'the lower bound of "{name}" ({low:g}) is not below the upper ({high:g}); swap or part them.')
    return low, high
