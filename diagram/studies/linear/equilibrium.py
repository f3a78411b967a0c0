"""Choosing the equilibrium that belongs to a starting point, and saying where that choice is in doubt."""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np

from ....blocks.kit.contract import Array
from .linear_network import Network
from .rest_search import Ending, Search, Stride
from .tangent import NEGLIGIBLE

BOLDER: tuple[Stride, ...] = ("damped", "whole")


class Settled(NamedTuple):
    # If no equilibrium is found, the block that is furthest from rest.
    restless: str | None
    notes: list[str]


def settle(network: Network, step: float) -> Settled:
    """Move the elements to an equilibrium, if one is found, with every source held.

    Newton's method finds a near one, stable or not. If the equations bend on its way, the model's own motion is
    followed too, and where that ends counts, unless the first is less than half as far.
    """
    # A block without inputs that cannot rest settles the matter, at little cost.
    for element in network.elements if len(network.elements) > 1 else ():
        if element.x.size and not element.sources and settle(Network([copy.copy(element)]), step).restless:
            return Settled(element.part.path, [])
    search = Search(network, step)
    with np.errstate(all="ignore"):
        first = search.newton(search.start, "straight")
        found = None if first.misses.any() else first.point
        reached = found if found is not None and first.is_near else search.follow()
        if found is None and reached is None:
            # These get over jumps, and through a steep function behind a lag, but may land anywhere.
            endings = (search.newton(search.start, stride) for stride in BOLDER)
            found = next((ending.point for ending in endings if not ending.misses.any()), None)
        points = [point for point in (reached, found) if point is not None]
        if not points:
            return Settled(network.owners[_restless(search, first)].part.path, [])
        point, notes = _chosen(search, points, is_reached=reached is not None)
    network.move_to(point)
    return Settled(None, notes)


def _restless(search: Search, ending: Ending) -> int:
    """The unknown to blame: a state that drifts for ever, or else the one whose equation misses most."""
    states, left = search.network.is_state, search.residual(ending.point)
    tangent = search.tangent(ending.point, left)
    if states.any() and np.isfinite(left).all() and not tangent.can_rest(ending.point, left):
        long = 1e8 * float((search.mass * tangent.weights * tangent.scales).max())
        drift = states * abs(search.implicit(tangent, long)[0](left) / tangent.scales)
        if np.isfinite(drift).all() and drift.any():
            return int(drift.argmax())
    return int((ending.misses * (1 + 1e3 * states)).argmax())


def _chosen(search: Search, points: list[Array], is_reached: bool) -> tuple[Array, list[str]]:
    states = search.network.is_state
    names = [name for element in search.network.elements for name in element.states]
    start, ends = search.start[states], np.array(points)[:, states]
    moves = abs(ends - start)
    sizes = np.maximum(abs(ends).max(axis=0), abs(start))
    moved = moves.max(axis=0) > 1e-6 * sizes
    if not moved.any():
        return points[0], []
    if (loose := _loose(search, points[0])) is not None:
        name = names[loose]
        return points[0], [
            f'There is a range of equilibria, and where "{name}" rests depends on the way there. It is '
            f"{ends[0, loose]:.6g} here, but a run may end elsewhere; to follow the run, start from a later time."
        ]
    if (differs := moved & (abs(ends[0] - ends[-1]) > 1e-4 * sizes)).any():
        reached, other = np.linalg.norm(moves[:, differs] / moves.max(axis=0)[differs], axis=1)
        best, k = int(other < 0.5 * reached), int((differs * (1 + (start != 0))).argmax())
        this, that = ("which is found from the slopes", "which the model moves towards")[:: 1 if best else -1]
        return points[best], [
            f'There are several equilibria. "{names[k]}" starts at {start[k]:.6g}, and is {ends[best, k]:.6g} at this '
            f"one, {this}. It is {ends[1 - best, k]:.6g} at another, {that}; for that one, start nearer to it."
        ]
    if is_reached:
        return points[0], []
    k = int(np.where(moved, moves[0] / sizes, 0.0).argmax())
    return points[0], [
        f'The equilibrium is some way from the start: "{names[k]}" goes from {start[k]:.6g} to {ends[0, k]:.6g}. A run '
        "may not come to it, and there may be others; check it, or start nearer to the one that you mean."
    ]


def _loose(search: Search, point: Array) -> int | None:
    """The number of a state that could as well rest elsewhere, unless a sum that is conserved throughout fixes it."""
    if search.is_linear:
        return None
    tangent = search.tangent(point, search.residual(point), blur=NEGLIGIBLE)
    if not tangent.free.size:
        return None
    first = search.tangent(search.start, search.residual(search.start))
    # In even units, a sum that is conserved here but was not at the start has changed on the way.
    now, then = tangent.conserved * first.scales, first.conserved * first.scales
    now, then = (
        sums[sums.any(axis=1)] / abs(sums[sums.any(axis=1)]).max(axis=1, keepdims=True) for sums in (now, then)
    )
    strays = now - now @ np.linalg.pinv(then) @ then if then.size else now
    if not (new := abs(strays).max(axis=1) > 1e-6).any():
        return None
    states, sizes = search.network.is_state, np.maximum(abs(point), abs(search.start))
    for direction in tangent.free[(tangent.free / first.scales @ now[new].T).any(axis=1)]:
        shares = states * abs(direction) / np.where(sizes > 0, sizes, tangent.scales)
        for side in (1e-3, -1e-3) if shares.any() else ():
            beside = point + side * direction / shares.max()
            if not tangent.excess(beside, search.residual(beside)).any():
                return int(shares[states].argmax())
    return None
