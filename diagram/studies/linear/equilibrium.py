"""Finding where nothing moves, with every source held. Each equation is judged in its own scale."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....blocks.kit.contract import Array
from .linear_network import Network

MAX_ITERATIONS = 100
MAX_HALVINGS = 30
# What may be left of each equation, relative to the terms in it.
TOLERANCE = 1e-13
# Of a matrix in which the units are evened out, singular values below this share of the largest count as 0.
SINGULAR = 1e-12


class _Tangent(NamedTuple):
    """The equations near a point."""

    jacobian: Array
    noise: Array
    # Factors that even out the units of the equations, and of the unknowns.
    weights: Array
    scales: Array
    # From what is left of the equations to the move that removes it.
    solve: Callable[[Array], Array]

    def excess(self, point: Array, left: Array) -> Array:
        """What is left of each equation beyond what rounding explains."""
        allowed = TOLERANCE * (abs(self.jacobian) @ abs(point)) + self.noise
        return np.where(np.isfinite(left), np.maximum(abs(left) - allowed, 0.0), np.inf)


def settle(network: Network) -> str | None:
    """Move the elements to an equilibrium near their present point, by Newton's method on states and signals.

    Where there is a line of equilibria, least squares take the nearest. If none is found, the block that is
    furthest from rest is returned, and nothing is moved.
    """
    # A block without inputs that cannot rest settles the matter, at little cost.
    for element in network.elements if len(network.elements) > 1 else ():
        if element.x.size and not element.sources and settle(Network([copy.copy(element)])):
            return element.part.path
    search, restless = _Search(network), None
    with np.errstate(all="ignore"):
        # Short steps keep to the nearest equilibrium. Whole ones get through a steep function behind a lag.
        for damped in (True, False):
            point, misses = search.run(damped)
            if not misses.any():
                network.move_to(point)
                return None
            restless = restless or network.owners[int((misses * (1 + 1e3 * network.is_state)).argmax())].part.path
    return restless


class _Search:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.columns = {element: network.columns(element) for element in network.elements}
        # At rest a continuous state has the rate 0; a sampled state and an output equal what their block computes.
        self.echo = (~network.is_state | (network.ticks > 0)) * 1.0
        self.last: _Tangent | None = None

    def residual(self, point: Array) -> Array:
        computed = np.concatenate([[], *(element(point[columns]) for element, columns in self.columns.items())])
        return np.asarray(computed - self.echo * point)

    def tangent(self, point: Array) -> _Tangent:
        jacobian, noise = np.diag(-self.echo), np.zeros(point.size)
        for element, columns in self.columns.items():
            if element.law is not None:
                found, rows = element.slopes(point[columns]), self.network.rows[element]
                np.add.at(jacobian, np.ix_(rows, columns), found.matrix)
                noise[rows] = np.nan_to_num(found.noise, posinf=0.0)
        if self.last is not None and np.array_equal(jacobian, self.last.jacobian):
            return self.last._replace(noise=noise)
        weights, scales = _units(jacobian)
        self.last = _Tangent(jacobian, noise, weights, scales, _solver(jacobian, weights, scales))
        return self.last

    def run(self, damped: bool) -> tuple[Array, Array]:
        """Where the method ends, and by how much each equation misses there."""
        point = self.network.point()
        largest, left = abs(point), self.residual(point)
        tangent, miss, worst = self.tangent(point), 0.0, 1.0
        for _ in range(MAX_ITERATIONS if damped else 10):
            # Slopes are costly, so they serve for as long as they bring quick progress.
            if not (damped and miss < 0.1 * worst):
                tangent = self.tangent(point)
            misses = tangent.weights * tangent.excess(point, left)
            if not misses.any() or not np.isfinite(left).all():
                break
            move, worst, is_fresh = tangent.solve(left), float(np.linalg.norm(misses)), not 0 < miss < 0.1 * worst
            # Where even the tangent has no equilibrium, whole steps only wander.
            if not damped and np.linalg.norm(tangent.weights * (left + tangent.jacobian @ move)) > 1e-3 * worst:
                break
            for fraction in 0.5 ** np.arange(MAX_HALVINGS if is_fresh else 1):
                trial = point + fraction * move
                rest = self.residual(trial)
                miss = float(np.linalg.norm(tangent.weights * tangent.excess(trial, rest)))
                if miss < (1 - 1e-3 * fraction) * worst or (not damped and np.isfinite(miss)):
                    break
            else:
                if is_fresh:
                    break
                continue
            largest = np.maximum(largest, abs(trial))
            point, left = self.tidied(trial, rest, largest, tangent)
        # Constants that cancel inside a block can keep its equations further from 0 than their other terms explain.
        if misses.any() and (abs(left) <= 1e-6 * abs(tangent.jacobian) @ (abs(point) + 1)).all():
            for element, columns in self.columns.items():
                if misses[rows := self.network.rows[element]].any():
                    misses[rows] *= abs(left[rows]) > element.slopes(point[columns], range(columns.size)).noise
        return point, misses

    def tidied(self, point: Array, left: Array, largest: Array, tangent: _Tangent) -> tuple[Array, Array]:
        """If an equilibrium is near, reach it to the last digit, with exact zeros where the equations allow them.

        An unknown that rests at 0 has no scale of its own, so anything else that is left in it would count as a miss.
        """
        better = point + tangent.solve(left)
        usual = np.maximum(largest, tangent.scales * abs(better / tangent.scales).max())
        zero = abs(better) < 1e-7 * usual
        while True:
            trial = np.where(zero, 0.0, better)
            rest = self.residual(trial)
            if not (wrong := tangent.excess(trial, rest) > 0).any():
                return trial, rest
            needed = zero & (better != 0) & tangent.jacobian[wrong].any(axis=0)
            if not needed.any():
                return point, left
            # Of the unknowns in an equation that misses, the one with the largest term was no mere rounding error.
            terms = abs(tangent.jacobian[wrong] * np.where(needed, better, 0.0))
            zero[terms.argmax(axis=1)[terms.any(axis=1)] if terms.any() else needed] = False


def _units(matrix: Array) -> tuple[Array, Array]:
    """Factors on the rows and columns that bring the entries nearest to 1, whatever the units (Curtis and Reid)."""
    present = (matrix != 0) * 1.0
    logs, share = np.log2(np.where(matrix != 0, abs(matrix), 1.0)), present / present.sum(axis=1).clip(1)[:, None]
    # Least squares for log |entry| + log weight + log scale = 0, which leave a common factor free.
    normal = np.diag(present.sum(axis=0) + 1e-9) - present.T @ share
    powers = np.linalg.solve(normal, share.T @ logs.sum(axis=1) - logs.sum(axis=0))
    scales = np.exp2(np.clip(powers, -400, 400).round())
    tops = abs(matrix * scales).max(axis=1)
    return 1 / np.where(tops > 0, tops, 1.0), scales


def _solver(jacobian: Array, weights: Array, scales: Array) -> Callable[[Array], Array]:
    from scipy.linalg import lapack

    even = weights[:, None] * jacobian * scales
    factors, pivots, singular = lapack.dgetrf(even)
    if not singular and lapack.dgecon(factors, np.linalg.norm(even, 1))[0] > SINGULAR:
        return lambda left: -scales * lapack.dgetrs(factors, pivots, weights * left)[0]
    before, values, after = np.linalg.svd(even)
    rank = int((values > SINGULAR * values[0]).sum())
    inverse = (scales[:, None] * after[:rank].T / values[:rank]) @ (before[:, :rank].T * weights)
    free = np.linalg.qr(scales[:, None] * np.where(abs(after[rank:]) > SINGULAR, after[rank:], 0.0).T)[0]
    inverse -= free @ (free.T @ inverse)
    return lambda left: -inverse @ left
