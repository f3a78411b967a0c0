"""Finding where nothing moves, with every source held."""

from __future__ import annotations

import numpy as np

from ....blocks.kit.contract import Array
from .linear_network import Network
from .slopes import rough_slopes

MAX_ITERATIONS = 60
MAX_HALVINGS = 20
# What may be left of each equation, relative to the terms in it.
TOLERANCE = 1e-10


def settle(network: Network) -> str | None:
    """Move the elements to an equilibrium near their present point, by Newton's method on states and signals.

    Where there is a line of equilibria, least squares take the nearest. If none is found, the block that is
    furthest from rest is returned, and nothing is moved.
    """
    point = network.point()
    # At rest a continuous state has the rate 0; a sampled state and an output equal what their block computes.
    echo = np.diag(~network.is_state | (network.ticks > 0)) * 1.0

    def residual(z: Array) -> Array:
        computed: Array = np.concatenate([[], *(element(z[network.columns(element)]) for element in network.elements)])
        return np.asarray(computed - echo @ z)

    left, start = residual(point), abs(point).max(initial=0.0)
    for _ in range(MAX_ITERATIONS):
        jacobian = -echo
        for element, rows in network.rows.items():
            columns = network.columns(element)
            np.add.at(jacobian, np.ix_(rows, columns), rough_slopes(element, point[columns], rows.size))
        weights = 1 / np.where(jacobian.any(axis=1), abs(jacobian).max(axis=1, initial=0.0), 1.0)
        if not np.isfinite(left).all():
            break
        move = -np.linalg.lstsq(weights[:, None] * jacobian, weights * left, rcond=1e-12)[0]
        for fraction in 0.5 ** np.arange(MAX_HALVINGS):
            trial = residual(point + fraction * move)
            if np.linalg.norm(weights * trial) < (1 - 1e-3 * fraction) * np.linalg.norm(weights * left):
                point, left = point + fraction * move, trial
                break
        else:
            break
    scale = max(abs(point).max(initial=0.0), 1e-3 * start)
    allowed = TOLERANCE * (abs(jacobian) @ (abs(point) + 1e-3 * scale))
    if (abs(left) <= allowed).all():
        network.move_to(np.where(abs(point) < 1e-15 * scale, 0.0, point))
        return None
    misses = np.where(np.isfinite(left), abs(weights * left) * (1 + 1e3 * network.is_state), np.inf)
    return network.owners[int(misses.argmax())].part.path
