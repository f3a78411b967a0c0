"""Units in which a plant has a gain of about 1 around a frequency of 1, so that one design suits every plant."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kit.contract import Array


class Units(NamedTuple):
    """The size of one unit of each quantity, in the model's own units."""

    frequency: float
    states: Array
    inputs: Array
    errors: Array
    measurements: Array

    def applied_to(self, A: Array, B: Array, Ce: Array, C: Array) -> tuple[Array, Array, Array, Array]:
        rates = self.frequency * self.states[:, None]
        outputs = Ce / self.errors[:, None] * self.states, C / self.measurements[:, None] * self.states
        return A / rates * self.states, B / rates * self.inputs, *outputs


def natural_units(A: Array, B: Array, Ce: Array, C: Array, low: float, high: float) -> Units:
    """From the plant's typical response between `low` and `high`. The model's own units have no effect on them."""
    # Off the axis, a resonance inside the band does not set the scale.
    points = (1j + 0.1) * np.geomspace(low, high, 9)
    responses = np.array([_response(A, B, point) for point in points])
    on_states, on_errors = (np.median(np.abs(X) ** 2, axis=0) for X in (responses, Ce @ responses))
    # An input that reaches no error is there to stabilise, and is sized by the states below.
    useful = on_errors.any(axis=0)
    inputs = _filled(np.divide(1.0, on_errors.sum(axis=0), out=np.zeros(useful.size), where=useful))
    for _ in range(20):
        errors = on_errors @ inputs
        inputs[useful] = len(Ce) / useful.sum() / (on_errors[:, useful] / errors[:, None]).sum(axis=0)
    states = on_states[:, useful] @ inputs[useful]
    for i in np.flatnonzero(~useful):
        shares = on_states[states > 0, i] / states[states > 0]
        inputs[i] = 1 / shares.max() if shares.any() else inputs[i]
    # A mode far above the band hardly moves within it, and a unit that small would buy a huge gain on it.
    if (fastest := np.abs(np.linalg.eigvals(A)).max()) > 2 * high:
        above = [np.abs(_response(A, B, (1j + 1) * w)) ** 2 for w in np.geomspace(high, fastest, 9)]
        on_states = np.max([on_states, *above], axis=0)
    states = _filled(on_states @ inputs)
    squares = states, inputs, on_errors @ inputs, _filled(C**2 @ states)
    return Units(float(np.sqrt(low * high)), *map(np.sqrt, squares))


def _response(A: Array, B: Array, point: complex) -> NDArray[Any]:
    try:
        return np.asarray(np.linalg.solve(point * np.eye(len(A)) - A, B))
    except np.linalg.LinAlgError:
        return _response(A, B, 1.01 * point)


def _filled(sizes: Array) -> Array:
    """With the geometric mean of the others in the place of each 0."""
    known = sizes > 0
    return np.where(known, sizes, np.exp(np.log(sizes[known]).mean()) if known.any() else 1.0)
