"""Choosing the equilibrium that belongs to a starting point, and saying where that choice is in doubt."""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np

from ....blocks.kit.contract import Array
from .linear_network import Network
from .rest_search import Search, Stride
from .tangent import NEGLIGIBLE

BOLDER: tuple[Stride, ...] = ("damped", "whole")


class Settled(NamedTuple):
    # If no equilibrium is found, the block that is furthest from rest.
    restless: str | None
    notes: list[str]


def settle(network: Network, step: float) -> Settled:
    """Move the elements to an equilibrium, if one is found, with every source held.

    Newton's method finds a near one, stable or not. If the equations bend on its way, the model's own motion is
    followed too, and the nearer of the two results counts.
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
            return Settled(network.owners[int((first.misses * (1 + 1e3 * network.is_state)).argmax())].part.path, [])
        point, notes = _chosen(search, points, is_reached=reached is not None)
    network.move_to(point)
    return Settled(None, notes)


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
    best = int(((moves[:, moved] / moves.max(axis=0)[moved]) ** 2).sum(axis=1).argmin())
    gaps = np.where(moved, abs(ends[0] - ends[-1]) / sizes, 0.0)
    if gaps.max() > 1e-4:
        k = int(gaps.argmax())
        return points[best], [
            f'There are several equilibria. "{names[k]}" starts at {start[k]:.6g} and is {ends[best, k]:.6g} at this '
            f"one, the nearer of two that were found. At the other it is {ends[1 - best, k]:.6g}; for that, start "
            "nearer to it."
        ]
    if is_reached:
        return points[0], []
    k = int(np.where(moved, moves[0] / sizes, 0.0).argmax())
    return points[0], [
        f'The equilibrium is far from the start: "{names[k]}" goes from {start[k]:.6g} to {ends[0, k]:.6g}. A run may '
        "not come to it, and there may be others; check the operating point, or start nearer to the one that you mean."
    ]


def _loose(search: Search, point: Array) -> int | None:
    """The number of a state that could as well rest elsewhere, unless a sum that is conserved throughout fixes it."""
    if search.is_linear:
        return None
    tangent = search.tangent(point, search.residual(point), blur=NEGLIGIBLE)
    if not tangent.free.size:
        return None
    states, travel = search.network.is_state, point - search.start
    stores = search.mass > 0
    sums = tangent.conserved[:, stores] / search.mass[stores]
    first = search.tangent(search.start, search.residual(search.start))
    kept = first.conserved[:, stores] / search.mass[stores] / first.weights[stores]
    sums = sums / first.weights[stores]
    strays = sums - sums @ np.linalg.pinv(kept) @ kept if kept.size else sums
    is_same = (abs(strays).max(axis=1, initial=0.0) <= 1e-6 * abs(sums).max(axis=1, initial=0.0)).all()
    if is_same and (abs(tangent.conserved @ travel) <= 1e-6 * abs(tangent.conserved) @ abs(travel)).all():
        return None
    for direction in tangent.free:
        shares = np.where(states & (travel != 0), abs(direction / travel), 0.0)
        for side in (1e-3, -1e-3) if shares.any() else ():
            beside = point + side * direction / shares.max()
            if not tangent.excess(beside, search.residual(beside)).any():
                return int(shares[states].argmax())
    return None
