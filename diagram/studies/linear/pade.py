"""Dead times as states, for where a system must be A, B, C and D alone."""

from __future__ import annotations

import functools
from collections import Counter

import numpy as np

from .assembly import Equations
from .delayed import Matrices
from .linear_elements import check_size
from .reach import Mask


def with_pade(found: Equations, order: int, chosen: Mask | None = None) -> Equations:
    """All dead times, or those of the unknowns `chosen`, as Padé approximations that start at rest."""
    late = np.flatnonzero(found.delays if chosen is None else chosen)
    if not late.size:
        return found
    paths = found.unknowns["path"]
    check_size(found.size + order * late.size, paths[late[0]])
    wide = found.widened(order * late.size, is_state=True, path=np.repeat(paths[late], order))
    counts: Counter[str] = Counter()
    for row, states in zip(late, np.arange(found.size, wide.size).reshape(-1, order), strict=True):
        a, b, c, d = _pade(found.delays[row], order)
        wide.laws[states], wide.laws[row] = b * wide.laws[row], d.item() * wide.laws[row]
        wide.laws[np.ix_(states, states)], wide.laws[row, states] = a, c
        wide.unknowns["value"][states] = -np.linalg.solve(a, b[:, 0]) * wide.unknowns["value"][row]
        wide.unknowns["name"][states] = [f"{paths[row]}.pade[{counts[paths[row]] + i}]" for i in range(order)]
        wide.delays[row] = 0.0
        counts[paths[row]] += order
    return wide.only(np.argsort(np.concatenate([np.arange(found.size), np.repeat(late, order)]), kind="stable"))


def _pade(delay: float, order: int) -> Matrices:
    """exp(-s delay) = (1 - T) / (1 + T), with T = tanh(s delay / 2) as a continued fraction cut at `order`.

    Its ladder form has entries of one size, where the coefficients of the polynomials span many decades.
    """
    odd = 2.0 * np.arange(order) + 1
    links = 1 / np.sqrt(odd[:-1] * odd[1:])
    first = np.eye(order, 1)
    # With p = s delay / 2: T = p e1' (I + p (L - L'))^-1 e1, so (1 - T) / (1 + T) = 1 - 2 p e1' (I + p M)^-1 e1.
    inverse = np.linalg.inv(np.diag(links, 1) - np.diag(links, -1) + first @ first.T)
    rate = 2 / delay
    return -rate * inverse, rate * inverse @ first, 2 * first.T @ inverse, np.full((1, 1), (-1.0) ** order)


@functools.cache
def pade_reach(order: int) -> float:
    """The largest ω delay at which the phase is still within a degree."""
    a, b, c, d = _pade(1.0, order)
    frequencies = np.arange(1, 40 * order) / 20
    response = (c @ np.linalg.solve(1j * frequencies[:, None, None] * np.eye(order) - a, b[None]) + d).ravel()
    return float(frequencies[(abs(np.angle(response * np.exp(1j * frequencies), deg=True)) > 1).argmax() - 1])
