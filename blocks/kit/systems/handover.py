"""The state with which a changed system goes on where the old one is."""

from typing import Any

import numpy as np

from ..contract import Array
from .linear_systems import Matrices

# A system that is slowed down swings far on the derivatives of a fast one. They are carried as long as the swing
# stays within so many times the motion that was to come anyway. A slope that cannot jump is a speed, and has more room.
# With feedthrough, the derivatives under a held input are mostly those of the input's noise, and have less.
SWING, SPEED_SWING, DIRECT_SWING = 5.0, 30.0, 2.0
MAX_JUDGED = 64


def handed_over(old: Matrices, new: Matrices, x: Array, u: Array, sampled: bool) -> Array:
    """The state of `new` with the outputs, and the derivatives or differences of them, that `old` has at x.

    The input counts as held at u. Both x and u have a column for each channel.
    """
    from scipy.linalg import matrix_balance

    _, (scales, _) = matrix_balance(new.A - sampled * np.eye(len(new.A)), permute=False, separate=True)
    scales = scales[:, None]
    new = Matrices(new.A / scales * scales.T, new.B / scales, new.C * scales.T, new.D)
    order, before = len(new.A), np.vstack([x, u])
    # What the outputs leave open is taken from the point of rest.
    state = np.linalg.lstsq(sampled * np.eye(order) - new.A, new.B @ u, rcond=None)[0]
    choices = []
    for rows in _conditions(old, new, sampled):
        own, others = np.hsplit(rows, [order + len(u)])
        state = state + own[:, :order].T @ (others @ before - own @ np.vstack([state, u]))
        choices.append(state)
    if len(choices) > 1 and order <= MAX_JUDGED:
        anyway = _swing(old, before, sampled)
        swings = _swing(new, np.hstack([np.vstack([choice, u]) for choice in choices]), sampled)
        swings = swings.reshape(len(choices), -1)
        limits = np.full((len(choices), 1), DIRECT_SWING if old.D.any() else SWING)
        if not old.D.any() and not (old.C @ old.B).any():
            limits[1] = SPEED_SWING
        last = len(choices) - 1 - (swings > limits * np.maximum(anyway, swings[0]))[::-1].argmin(axis=0)
        state = np.array(choices)[last, :, np.arange(last.size)].T
    return np.asarray(scales * state)


def _held(system: Matrices, sampled: bool) -> Array:
    """The rate, or the change in one period, of [x, u]."""
    top = np.hstack([system.A - sampled * np.eye(len(system.A)), system.B])
    return np.vstack([top, np.zeros((system.B.shape[1], top.shape[1]))])


def _conditions(old: Matrices, new: Matrices, sampled: bool) -> list[Array]:
    """For the outputs and then each derivative, rows [p, q] for which p · [new x, u] must equal q · [old x, u].

    They are combined so that their parts for the new x are orthonormal (Arnoldi's method), as plain
    derivatives of high order are too nearly parallel to solve for.
    """
    from scipy.linalg import block_diag

    order, rate = len(new.A), block_diag(_held(new, sampled), _held(old, sampled))
    fresh, levels = np.hstack([new.C, new.D, old.C, old.D]), list[Array]()
    basis, count = np.zeros((order, len(rate))), 0
    while count < order:
        first = count
        for row in fresh:
            length = np.linalg.norm(row[:order])
            for _ in range(2):
                row = row - (basis[:count, :order] @ row[:order]) @ basis[:count]
            if count < order and (left := np.linalg.norm(row[:order])) > 1e-11 * length:
                basis[count], count = row / left, count + 1
        if count == first:
            break
        levels.append(basis[first:count])
        fresh = levels[-1] @ rate
    return levels


def _swing(system: Matrices, starts: Array, sampled: bool) -> Any:
    """About how far the outputs move from each start, a column [x, u], while the system's modes play out."""
    from scipy.linalg import expm

    poles = np.linalg.eigvals(system.A) + 0j
    poles = np.log(np.where(poles == 0, 0.1, poles)) if sampled else poles
    rates = abs(poles[abs(poles) > 1e-12 * abs(poles).max()])
    swing, outputs = np.zeros(starts.shape[1]), np.hstack([system.C, system.D])
    if not rates.size:
        return swing
    stride = 1.0 if sampled else 0.1 / rates.max()
    end = min(max(10, 2 * poles.size) / rates.min(), 3 / max(poles.real.max(), 1e-300))
    advance = np.eye(len(starts)) + _held(system, True) if sampled else expm(stride * _held(system, False))
    time, state = 0.0, starts
    while time < end:
        for _ in range(6):
            time, state = time + stride, advance @ state
            swing = np.fmax(swing, abs(outputs @ (state - starts)).max(axis=0))
        stride, advance = 2 * stride, advance @ advance
    return swing
