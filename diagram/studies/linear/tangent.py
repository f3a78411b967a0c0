"""The equations of rest near a point, and the move that solves them while it keeps what the model conserves."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....blocks.kit.contract import Array

# What may be left of each equation, relative to the terms in it.
TOLERANCE = 1e-13
# Of a matrix in which the units are evened out, singular values below this share of the largest count as 0.
SINGULAR = 1e-12
# And below this they may be 0, if its entries are differences.
BLURRED = 1e-5
# The share of a null vector that counts as rounding.
NEGLIGIBLE = 1e-9


class Tangent(NamedTuple):
    """For mass z' = F(z), where a signal has no mass."""

    jacobian: Array
    noise: Array
    # Factors that even out the units of the equations, and of the unknowns.
    weights: Array
    scales: Array
    # From what is left of the equations to the move that removes it.
    solve: Callable[[Array], Array]
    # Rows: the sums of unknowns that no move changes, and the directions in which no equation changes.
    conserved: Array
    free: Array
    # Whether a singular value was so near to 0 that the residual had to decide.
    is_blurred: bool = False

    def excess(self, point: Array, left: Array) -> Array:
        """What is left of each equation beyond what rounding explains."""
        allowed = TOLERANCE * (abs(self.jacobian) @ abs(point)) + self.noise
        return np.where(np.isfinite(left), np.maximum(abs(left) - allowed, 0.0), np.inf)

    def can_rest(self, point: Array, left: Array) -> bool:
        """Whether the tangent itself has an equilibrium."""
        stays = self.excess(point, left + self.jacobian @ self.solve(left))
        return bool(np.linalg.norm(self.weights * stays) <= 1e-3 * np.linalg.norm(self.weights * left))


def tangent_at(point: Array, left: Array, jacobian: Array, noise: Array, mass: Array, blur: float) -> Tangent:
    """A singular value up to `blur` counts as 0 if nothing is left of the equations in its direction."""
    from scipy.linalg import lapack

    weights, scales = units(jacobian)
    even, none = weights[:, None] * jacobian * scales, np.zeros((0, point.size))
    known = jacobian, noise, weights, scales
    factors, pivots, singular = lapack.dgetrf(even)
    if not singular and lapack.dgecon(factors, np.linalg.norm(even, 1))[0] > blur:
        return Tangent(*known, lambda left: -scales * lapack.dgetrs(factors, pivots, weights * left)[0], none, none)

    before, values, after = np.linalg.svd(even)
    rounding = abs(before.T) @ (weights * (noise + 1e-15 * abs(jacobian) @ abs(point)))
    idle = abs(before.T @ (weights * left)) <= blur * np.linalg.norm(weights * left) + rounding
    unsure = (values > SINGULAR * values[0]) & (values <= blur * values[0])
    null = (values <= SINGULAR * values[0]) | (unsure & idle)
    inverse = (scales[:, None] * after[~null].T / values[~null]) @ (before[:, ~null].T * weights)
    conserved = free = none
    if null.any():
        free, conserved = _apart(after[null]) * scales, _apart(before.T[null]) * weights * mass
        inverse = _conserving(inverse, conserved, free, mass)
        inverse[~jacobian.any(axis=1)] = 0.0
    return Tangent(*known, lambda left: -inverse @ left, conserved, free, bool(unsure.any()))


def _apart(rows: Array) -> Array:
    """The same space in echelon form, so that parts of a model that have nothing in common share no row."""
    from scipy.linalg import qr

    basis = np.linalg.solve(rows[:, qr(rows, mode="r", pivoting=True)[1][: len(rows)]], rows)
    return np.where(abs(basis) > SINGULAR, basis, 0.0)


def _conserving(inverse: Array, conserved: Array, free: Array, mass: Array) -> Array:
    """Add to each move the free one that restores the conserved sums. What they leave open, stays nearest."""

    def effects(sums: Array) -> tuple[Array, Array]:
        sizes = (abs(sums) @ abs(free.T)).max(axis=1, keepdims=True)
        sums = sums / np.where(sizes > 0, sizes, 1.0)
        return sums, sums @ free.T

    basis = np.linalg.qr(free.T)[0]
    nearest = inverse - basis @ (basis.T @ inverse)
    sums, effect = effects(conserved)
    # A sum that no free move changes, such as a momentum, is the rate of another, such as a centre of mass.
    before, values, _ = np.linalg.svd(effect)
    rates = before.T[values < NEGLIGIBLE] @ sums
    sums, effect = effects(np.vstack([sums, rates @ inverse * mass]))
    return np.asarray(nearest - free.T @ np.linalg.pinv(effect, NEGLIGIBLE) @ (sums @ nearest))


def units(matrix: Array) -> tuple[Array, Array]:
    """Factors on the rows and columns that bring the entries nearest to 1, whatever the units (Curtis and Reid)."""
    present = (matrix != 0) * 1.0
    logs, share = np.log2(np.where(matrix != 0, abs(matrix), 1.0)), present / present.sum(axis=1).clip(1)[:, None]
    # Least squares for log |entry| + log weight + log scale = 0, which leave a common factor free.
    normal = np.diag(present.sum(axis=0) + 1e-9) - present.T @ share
    powers = np.linalg.solve(normal, share.T @ logs.sum(axis=1) - logs.sum(axis=0))
    scales = np.exp2(np.clip(powers, -400, 400).round())
    tops = abs(matrix * scales).max(axis=1)
    return 1 / np.where(tops > 0, tops, 1.0), scales
