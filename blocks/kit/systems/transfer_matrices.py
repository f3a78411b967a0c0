"""A matrix of transfer functions as a state-space system with the fewest states.

A second copy of a pole is one that feedback cannot reach, so an unstable plant could not be stabilised.
"""

from typing import Any

import numpy as np

from ..contract import Array, BlockError
from .fidelity import Response, mismatch, response_of
from .linear_systems import Matrices, from_polynomials

# The numerator and the denominator, for each output and input.
Entries = list[list[tuple[Array, Array]]]

MAX_REDUCED = 400
# Poles nearer than this, relatively, are treated together, as rounding scatters a multiple one.
NEAR = 0.02
# What is weaker than this, beside the system around it, is taken for rounding: a pole, and a further copy of one.
FAINT, FAINT_COPY = 1e-11, 1e-7
CIRCLE = np.exp(2j * np.pi * (np.arange(128) + 0.5) / 128)


def from_entries(entries: Entries, sampled: bool) -> Matrices:
    """A canonical form where that has no state to spare, and else one block for each group of poles."""
    across = _by_rows([list(column) for column in zip(*entries, strict=True)])
    plain = min(_by_rows(entries), Matrices(across.A.T, across.C.T, across.B.T, across.D.T), key=lambda m: len(m.A))
    if not 0 < len(plain.A) <= MAX_REDUCED:
        return plain
    from scipy.linalg import block_diag

    roots = {_monic(bottom): np.roots(bottom) for row in entries for _, bottom in row}
    poles = np.concatenate(list(roots.values())).astype(complex)
    with np.errstate(all="ignore"):
        parts = [_part(entries, roots, *group) for group in _groups(poles, sampled)]
    As, Bs, Cs = zip(*parts, strict=True)
    if sum(map(len, As)) >= len(plain.A):
        return plain
    least = Matrices(block_diag(*As), np.vstack(Bs), np.hstack(Cs), plain.D)
    if mismatch(_response(entries), response_of(least), poles, sampled) < (1e-4 if sampled else 1e-5):
        return least
    if _unstable(plain.A, sampled) > _unstable(least.A, sampled):
        raise BlockError(
            "its entries seem to share an unstable pole, but their digits do not settle that; give the system in"
            " state space."
        )
    return plain


def _unstable(A: Array, sampled: bool) -> int:
    poles = np.linalg.eigvals(A)
    return int(np.count_nonzero(abs(poles) > 1 + 1e-4 if sampled else poles.real > 1e-4 * abs(poles).max(initial=0)))


def _monic(polynomial: Array) -> tuple[float, ...]:
    trimmed = np.trim_zeros(polynomial, "f")
    return tuple(trimmed / trimmed[0])


def _by_rows(entries: Entries) -> Matrices:
    """Observable forms, in which the entries of a row that have one denominator have one set of states."""
    D = np.zeros((len(entries), len(entries[0])))
    shared: dict[tuple[int, bytes], tuple[Array, Array]] = {}
    for i, row in enumerate(entries):
        for j, (top, bottom) in enumerate(row):
            part = from_polynomials(top, bottom)
            D[i, j] = part.D.item()
            if part.B.any():
                _, B = shared.setdefault((i, part.A.tobytes()), (part.A, np.zeros((len(part.A), len(row)))))
                B[:, j] = part.B.ravel()
    order, first = sum(len(A) for A, _ in shared.values()), 0
    whole = Matrices(np.zeros((order, order)), np.zeros((order, D.shape[1])), np.zeros((len(D), order)), D)
    for (i, _), (A, B) in shared.items():
        own = slice(first, first + len(A))
        whole.A[own, own], whole.B[own], whole.C[i, first], first = A, B, 1.0, own.stop
    return whole


def _response(entries: Entries) -> Response:
    def response(points: Any) -> Any:
        gains = [[np.polyval(top, points) / np.polyval(bottom, points) for top, bottom in row] for row in entries]
        return np.moveaxis(np.array(gains), 2, 0)

    return response


def _groups(poles: Any, sampled: bool) -> list[tuple[complex, float, int]]:
    """Circles that each hold some poles and keep well clear of the others: centre, radius and count.

    Of two conjugate circles, only the upper one is given.
    """
    offsets = poles - sampled
    scale = max(abs(offsets).max(), sampled) or 1.0
    blur = 1e-7 if sampled else 1e-12 * scale
    # Rounding scatters integrators evenly around their place. Slow poles lie to one side of it.
    for reach in (1e-3, 1e-4, 1e-6, 1e-12):
        near = abs(offsets) <= reach * scale
        if near.any() and abs(offsets[near].mean()) <= max(1e-3 * abs(offsets[near]).max(), blur):
            offsets[near] = 0
            break
    joined = abs(offsets[:, None] - offsets) <= NEAR * abs(offsets)
    while True:
        while ((wider := (joined | joined.T) @ (joined | joined.T)) != joined).any():
            joined = wider
        circles, crowded = [], False
        for members in np.unique(joined, axis=0):
            centre = offsets[members].mean()
            distances = abs(offsets - centre)
            spread, gap = distances[members].max(), distances[~members].min(initial=np.inf)
            if gap < 3 * spread:
                joined[members.argmax(), distances < 3 * spread] = crowded = True
            elif offsets[members].imag.max() >= 0:
                # Delays and integrators come in high powers, which a small circle would make too unequal.
                is_power = centre in (0, -sampled) and not spread
                radius = min(gap / 2, scale if is_power else max(3 * spread, 3 * NEAR * abs(centre)))
                centre = centre if offsets[members].imag.min() > 0 else centre.real
                circles.append((complex(centre + sampled), float(radius), int(members.sum())))
        if not crowded:
            return circles


def _part(
    entries: Entries, roots: dict[Any, Any], centre: complex, radius: float, count: int
) -> tuple[Array, Array, Array]:
    """A, B and C for the poles in one circle, by Ho and Kalman's method on the moments of the response around it."""
    points = centre + radius * CIRCLE
    is_inside = {bottom: (abs(found - centre) < radius).any() for bottom, found in roots.items()}
    gains = _response(entries)(points) * [[is_inside[_monic(bottom)] for _, bottom in row] for row in entries]
    # Rows and columns are brought to one size, so that their units do not decide the rank.
    sizes = abs(gains).max(axis=0)
    rows = np.where(sizes.any(axis=1), sizes.max(axis=1), 1.0)[:, None]
    columns = np.where(sizes.any(axis=0), (sizes / rows).max(axis=0), 1.0)
    count = min(count, 24)
    moments = np.tensordot(CIRCLE ** np.arange(1, 2 * count + 1)[:, None], gains / rows / columns, 1) / CIRCLE.size
    moments = moments if centre.imag else moments.real
    hankel, shifted = (np.block([[moments[i + j + k] for j in range(count)] for i in range(count)]) for k in (0, 1))
    if not np.isfinite(moments).all():
        return np.zeros((0, 0)), np.zeros((0, columns.size)), np.zeros((rows.size, 0))
    rounding = max(
        (np.polyval(abs(bottom), abs(points)) / abs(np.polyval(bottom, points))).max()
        for row in entries
        for _, bottom in row
    )
    left, strengths, right = np.linalg.svd(hankel, full_matrices=False)
    rank = int((strengths > max(FAINT, FAINT_COPY * strengths[0], 1e-15 * rounding)).sum())
    left, root, right = left[:, :rank], np.sqrt(strengths[:rank]), right[:rank]
    A = radius * (left / root).conj().T @ shifted @ (right.conj().T / root)
    B = radius * root[:, None] * right[:, : columns.size] * columns
    C = rows * left[: rows.size] * root
    if not centre.imag:
        return A + centre.real * np.eye(rank), B, C
    A = A + centre * np.eye(rank)
    real = np.block([[A.real, -A.imag], [A.imag, A.real]])
    return real, np.vstack([B.real, B.imag]), 2 * np.hstack([C.real, -C.imag])
