"""Ways to where nothing moves: Newton's method, and implicit steps along the model's own motion."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from ....blocks.kit.contract import Array
from .linear_network import Network
from .tangent import BLURRED, NEGLIGIBLE, SINGULAR, Tangent, tangent_at, units

MAX_ITERATIONS = 100
MAX_HALVINGS = 30
MAX_STEPS = 150
# The share of its move by which a state may be off, because the equations bend.
BEND = 0.4

# Steps as long as the tangent holds, as long as they bring progress, or of full length.
Stride = Literal["straight", "damped", "whole"]


class Ending(NamedTuple):
    point: Array
    # By how much each equation misses there.
    misses: Array
    # Whether the tangents held all the way, so that no other equilibrium is as near.
    is_near: bool = False


class Search:
    """The unknowns are states and signals together. Each equation is judged in its own scale."""

    def __init__(self, network: Network, step: float) -> None:
        self.network, self.start = network, network.point()
        self.columns = {element: network.columns(element) for element in network.elements}
        # At rest a continuous state has the rate 0; a sampled state and an output equal what their block computes.
        self.echo = (~network.is_state | (network.ticks > 0)) * 1.0
        # A period or a dead time stores as much as a lag of that length.
        self.mass = network.is_state * np.where(network.ticks > 0, network.ticks * step, 1.0)
        for element, rows in network.rows.items():
            self.mass[rows[element.x.size :]] = element.delays
        self.is_linear = all(element.law is None or element.matrix is not None for element in network.elements)
        self.last: Tangent | None = None

    def residual(self, point: Array) -> Array:
        computed = np.concatenate([[], *(element(point[columns]) for element, columns in self.columns.items())])
        return np.asarray(computed - self.echo * point)

    def tangent(self, point: Array, left: Array, precise: bool = False, blur: float = BLURRED) -> Tangent:
        jacobian, noise = np.diag(-self.echo), np.zeros(point.size)
        for element, columns in self.columns.items():
            if element.law is not None:
                found = element.slopes(point[columns], range(columns.size) if precise else None)
                np.add.at(jacobian, np.ix_(self.network.rows[element], columns), found.matrix)
                noise[self.network.rows[element]] = np.nan_to_num(found.noise, posinf=0.0)
        if self.last is not None and not self.last.is_blurred and np.array_equal(jacobian, self.last.jacobian):
            return self.last._replace(noise=noise)
        self.last = tangent_at(point, left, jacobian, noise, self.mass, SINGULAR if self.is_linear else blur)
        # A conserved sum is only as exact as the slopes that it is read from.
        if self.last.is_blurred and self.last.free.size and not precise:
            return self.tangent(point, left, True, blur)
        return self.last

    def holds(self, tangent: Tangent, point: Array, left: Array, move: Array, solve: Callable[[Array], Array]) -> bool:
        """Whether the tangent is good along a move. Its end alone may lie on another branch that happens to fit."""
        states = self.network.is_state
        judged = states & (abs(move / tangent.scales) > NEGLIGIBLE * abs(move / tangent.scales).max())
        allowed = BEND * abs(move) + 0.1 * abs(point - self.start) + 1e-9 * abs(point)
        for share in () if self.is_linear else (1.0, 0.61, 0.27):
            bend = self.residual(point + share * move) - left - share * tangent.jacobian @ move
            if not (np.isfinite(bend).all() and (abs(solve(bend)) <= allowed)[judged].all()):
                return False
        return True

    def newton(self, point: Array, stride: Stride) -> Ending:
        largest, left, damped = abs(point), self.residual(point), stride != "whole"
        tangent, miss, worst, is_near = self.tangent(point, left), 0.0, 1.0, stride == "straight"
        for _ in range(MAX_ITERATIONS if damped else 10):
            # Slopes are costly, so they serve for as long as they bring quick progress.
            if not (damped and miss < 0.1 * worst):
                tangent = self.tangent(point, left)
            misses = tangent.weights * tangent.excess(point, left)
            if not misses.any() or not np.isfinite(left).all():
                break
            move, worst, is_fresh = tangent.solve(left), float(np.linalg.norm(misses)), not 0 < miss < 0.1 * worst
            # Where even the tangent has no equilibrium, whole steps only wander.
            if not damped and not tangent.can_rest(point, left):
                break
            for fraction in 0.5 ** np.arange(MAX_HALVINGS if is_fresh else 1):
                trial = point + fraction * move
                rest = self.residual(trial)
                miss = float(np.linalg.norm(tangent.weights * tangent.excess(trial, rest)))
                if miss < (1 - 1e-3 * fraction) * worst or (not damped and np.isfinite(miss)):
                    if stride != "straight" or self.holds(tangent, point, left, fraction * move, tangent.solve):
                        break
                    miss = worst
            else:
                if is_fresh:
                    break
                continue
            largest, is_near = np.maximum(largest, abs(trial)), is_near and fraction == 1
            point, left = self.tidied(trial, rest, largest, tangent)
        # Constants that cancel inside a block can keep its equations further from 0 than their other terms explain.
        if misses.any() and (abs(left) <= 1e-6 * abs(tangent.jacobian) @ (abs(point) + 1)).all():
            for element, columns in self.columns.items():
                if misses[rows := self.network.rows[element]].any():
                    misses[rows] *= abs(left[rows]) > element.slopes(point[columns], range(columns.size)).noise
        return Ending(point, misses, is_near)

    def follow(self) -> Array | None:
        """The equilibrium that the model moves towards, by ever longer implicit steps (pseudo-transient continuation).

        Newton's method takes over as soon as its tangent holds all the way.
        """
        point, left, stores = self.start, self.residual(self.start), self.mass > 0
        if self.is_linear or not stores.any() or not np.isfinite(left).all():
            return None
        tangent = self.tangent(point, left)
        length = first = 0.01 * float((self.mass * tangent.weights * tangent.scales)[stores].min())
        # After more samples than this, a steady drift is lost in the rounding of its state, and would pass for rest.
        longest = min(1e18 * first, 1e10 * self.mass[stores & (self.network.ticks > 0)].min(initial=np.inf))
        forwards = self.implicit(tangent, first)[1]
        for _ in range(MAX_STEPS):
            while True:
                solve, sign = self.implicit(tangent, length)
                move = solve(left)
                # The sign turns where a step is so long that a growing motion would shrink.
                if length < 1e-3 * first or (sign == forwards and self.holds(tangent, point, left, move, solve)):
                    break
                length /= 4
            point, length = point + move, 3 * length
            left = self.residual(point)
            if not np.isfinite(left).all() or length > longest:
                break
            tangent = self.tangent(point, left)
            if tangent.can_rest(point, left) and self.holds(tangent, point, left, tangent.solve(left), tangent.solve):
                ending = self.newton(point, "straight")
                if not ending.misses.any():
                    return ending.point
        return None

    def implicit(self, tangent: Tangent, length: float) -> tuple[Callable[[Array], Array], float]:
        """From the residual to the move in a step of backward Euler, and the sign of that step's determinant."""
        from scipy.linalg import lapack

        matrix = np.diag(self.mass / length) - tangent.jacobian
        weights, scales = units(matrix)
        factors, pivots, _ = lapack.dgetrf(weights[:, None] * matrix * scales)
        sign = np.sign(factors.diagonal()).prod() * (-1) ** np.count_nonzero(pivots != np.arange(pivots.size))
        return lambda left: scales * lapack.dgetrs(factors, pivots, weights * left)[0], float(sign)

    def tidied(self, point: Array, left: Array, largest: Array, tangent: Tangent) -> tuple[Array, Array]:
        """If an equilibrium is near, reach it to the last digit, with exact zeros where the equations allow them.

        An unknown that rests at 0 has no scale of its own, so anything else that is left in it would count as a miss.
        """
        better = point + tangent.solve(left)
        usual = np.maximum(largest, tangent.scales * abs(better / tangent.scales).max())
        # However small, a state is no rounding error beside its own start, or beside a sum that it has to keep.
        own = abs(self.start) * self.network.is_state
        sums = (abs(tangent.conserved) @ own)[:, None]
        counts = ((sums > 0) & (abs(tangent.conserved * better) > NEGLIGIBLE * sums)).any(axis=0)
        counts |= (own > 0) & (abs(better) > 1e-3 * own) & (abs(better - point) < 0.1 * abs(better))
        zero = (abs(better) < 1e-7 * usual) & ~counts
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
