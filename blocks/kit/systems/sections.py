"""A system given by its zeros and poles, as sections of first and second order in series."""

import math
from collections.abc import Iterable

import numpy as np

from ..contract import BlockError
from .linear_systems import MAX_ORDER, Matrices

Roots = list[complex]


def paired(name: str, roots: Iterable[complex]) -> Roots:
    """The same roots, each one real or with its exact conjugate. Rounding is forgiven."""
    try:
        waiting, found = [complex(root) for root in roots], Roots()
    except (TypeError, ValueError):
        raise BlockError(f"{name} mixes complex numbers with other things; give rows [real, imaginary].") from None
    while waiting:
        root = waiting.pop(0)
        slack = 1e-9 * abs(root)
        if not abs(root.imag) > slack:
            found.append(complex(root.real))
            continue
        other = min(waiting, key=lambda other: abs(other - root.conjugate()), default=root)
        if abs(other - root.conjugate()) > slack:
            raise BlockError(f"{name} has a complex root without its conjugate; give both.")
        waiting.remove(other)
        found += [root, root.conjugate()]
    return found


def from_roots(zeros: Roots, poles: Roots, gain: float, sampled: bool = False) -> Matrices:
    """The roots stand in A as they are, where one long polynomial would blur them.

    Each section takes the nearest zeros and has a gain of about 1, so all states are of the output's size.
    """
    if len(zeros) > len(poles):
        raise BlockError(
            f"there are more zeros ({len(zeros)}) than poles ({len(poles)}), so the output would depend on the"
            " future; add poles, or use the filtered derivative of a PID or Derivative block."
        )
    if len(poles) > MAX_ORDER:
        raise BlockError(f"there are {len(poles)} poles; keep to {MAX_ORDER}.")
    rest = float(sampled)
    typical = min((abs(pole - rest) for pole in poles if pole != rest), default=1.0)
    A, B, C, D = np.zeros((len(poles), len(poles))), np.zeros((len(poles), 1)), np.zeros((1, len(poles))), 1.0
    first = 0
    for top, bottom in _sections(zeros, poles):
        corner = abs(bottom[0] - rest) or typical
        size = _size(top, bottom, corner, sampled)
        part, own = _section(top, bottom, corner), slice(first, first + len(bottom))
        A[own], B[own] = part.B / size @ C, part.B / size * D
        A[own, own] = part.A
        C, D = part.D / size * C, part.D.item() / size * D
        C[:, own] = part.C
        gain, first = gain * size, own.stop
    return Matrices(A, gain * B, C, np.array([[gain * D]]))


def _groups(roots: Roots) -> list[Roots]:
    """Conjugate pairs, pairs of neighbouring real roots, and last a single one if their number is odd."""
    real = sorted((root for root in roots if root.imag == 0), key=lambda root: root.real)
    pairs = [[root, root.conjugate()] for root in roots if root.imag > 0]
    return pairs + [real[k : k + 2] for k in range(0, len(real), 2)]


def _sections(zeros: Roots, poles: Roots) -> list[tuple[Roots, Roots]]:
    sections = [(Roots(), group) for group in _groups(poles)]
    for group in _groups(zeros):
        free = [(top, bottom) for top, bottom in sections if not top and len(bottom) >= len(group)]
        min(free, key=lambda section: abs(section[1][0] - group[0]))[0].extend(group)
    return sections


def _size(zeros: Roots, poles: Roots, corner: float, sampled: bool) -> float:
    """A section's gain at its corner frequency, or at the top of its resonance."""
    above, below = (math.prod(max(abs(root - sampled), corner) for root in roots) for roots in (zeros, poles))
    peak = poles[0] / abs(poles[0]) if sampled and poles[0] else 1j * poles[0].imag
    if not poles[0].imag or abs(peak - poles[0]) < 1e-6 * corner:
        return above / below
    return max(above / below, abs(math.prod(peak - zero for zero in zeros) / math.prod(peak - pole for pole in poles)))


def _section(zeros: Roots, poles: Roots, corner: float) -> Matrices:
    """The denominator is (s - a)(s - b) + g. Only differences of roots are taken, so those near z = 1 stay exact."""
    a, b, g = poles[0].real, poles[-1].real, poles[0].imag ** 2
    direct, at_b = float(len(zeros) == len(poles)), math.prod(b - zero for zero in zeros).real
    if len(poles) == 1:
        return Matrices(np.array([[a]]), np.array([[at_b]]), np.ones((1, 1)), np.array([[direct]]))
    slope = (a - zeros[0].real) + (b - zeros[1].real) if direct else len(zeros)
    A, B = [[a, corner], [-g / corner, b]], [[slope], [(at_b - direct * g) / corner]]
    return Matrices(np.array(A), np.array(B), np.eye(1, 2), np.array([[direct]]))
