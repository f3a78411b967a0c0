"""The modes of an exosystem, and theta, where their polynomial is s^m - theta[m-1] s^(m-1) - ... - theta[0]."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kit.contract import Array, BlockError, Matrix, Vector
from ..kit.numerics.scalar import cos, power, sin
from .family import RegulationBlock
from .shapes import square

# The roots of a polynomial of higher degree are lost in the rounding of its coefficients.
MAX_ORDER = 40


class Tuned(RegulationBlock):
    """A block that reads the modes from its input theta or, while that is unwired, from its parameters."""

    abstract = True
    frequencies = Vector(
        None, "Without the input theta: the frequencies to reject, with 0 for a constant", at_least=0, unit="rad/s"
    )
    S = Matrix(None, "Without the input theta: the exosystem's matrix, in the place of the frequencies")

    def known_theta(s) -> Array:
        if s.S.size and s.frequencies.size:
            raise BlockError("S and frequencies are both given; keep one of them.")
        if s.S.size:
            return theta_of_matrix(square("S", s.S))
        return theta_of_frequencies(s.frequencies if s.frequencies.size else np.ones(1))

    def known_sinusoids(s) -> tuple[Array, bool]:
        """For the modal form: the frequencies above 0, and whether there is a constant too."""
        theta = s.known_theta()
        if s.S.size:
            modes = roots_of(theta)
            rounding = 1e-7 * np.abs(modes).max()
            if np.abs(modes.real).max() > rounding:
                raise BlockError("S has a mode that grows or decays, which no oscillator holds; choose another form.")
            frequencies = np.sort(np.where(np.abs(modes) > rounding, modes.imag, 0.0))[::-1]
            frequencies = frequencies[frequencies >= 0]
        else:
            frequencies = s.frequencies if s.frequencies.size else np.ones(1)
        ordered = np.sort(frequencies)
        for twice in ordered[1:][np.diff(ordered) <= 1e-6 * ordered[1:]]:
            raise BlockError(f"the mode at {twice:g} rad/s is there twice; give it once, or choose another form.")
        return frequencies[frequencies > 0], bool(ordered[0] == 0)


def check_degree(order: int) -> None:
    if order > MAX_ORDER:
        raise BlockError(f"the exosystem has order {order} or more; keep to the {MAX_ORDER} modes that matter most.")


def theta_of_frequencies(frequencies: Array) -> Array:
    """Each frequency adds a sinusoid, and 0 a constant. One that is repeated adds t times that mode."""
    check_degree(frequencies.size + int(np.count_nonzero(frequencies)))
    polynomial = np.ones(1)
    with np.errstate(all="ignore"):
        for frequency in frequencies:
            polynomial = np.convolve(polynomial, [1.0, 0.0, frequency**2] if frequency else [1.0, 0.0])
    return _theta(polynomial)


def theta_of_matrix(S: Array) -> Array:
    """Theta of the minimal polynomial of S, so that a mode which S holds twice is modelled once."""
    # Arnoldi's process on I, S, S^2, ... ends at the first power that depends on the earlier ones.
    scale = float(np.abs(S).max()) or 1.0
    basis = [np.eye(len(S)) / np.sqrt(len(S))]
    hessenberg = np.zeros((MAX_ORDER + 1, MAX_ORDER))
    while True:
        order = len(basis)
        check_degree(order)
        rest = S / scale @ basis[-1]
        for i in [*range(order)] * 2:
            share = np.vdot(basis[i], rest)
            hessenberg[i, order - 1] += share
            rest -= share * basis[i]
        length = hessenberg[order, order - 1] = np.linalg.norm(rest)
        if order == len(S) or length < 1e-12:
            with np.errstate(all="ignore"):
                return _theta(np.poly(S if order == len(S) else scale * hessenberg[:order, :order]).real)
        basis.append(rest / length)


def _theta(polynomial: NDArray[Any]) -> Array:
    if not np.isfinite(polynomial).all():
        raise BlockError("the polynomial of the exosystem overflows; use a shorter unit of time.")
    return np.asarray(0.0 - polynomial[:0:-1], dtype=np.float64)


def roots_of(theta: Array) -> NDArray[Any]:
    return np.roots([1.0, *-theta[::-1]])


def find_frequencies(frequencies: Array, theta: Array, roots: Array) -> None:
    """The largest imaginary parts of theta's roots, in falling order. `roots` is scratch of 2 x m."""
    find_roots(roots[0], roots[1], theta)
    for i in range(frequencies.size):
        best = 0
        for j in range(theta.size):
            if roots[1, j] > roots[1, best]:
                best = j
        frequencies[i] = max(roots[1, best], 0.0)
        roots[1, best] = 0.0


def find_roots(real: Array, imaginary: Array, theta: Array) -> None:
    """The Durand-Kerner iteration, from a circle that is not symmetric about the real axis."""
    m = theta.size
    radius = 0.0
    for i in range(m):
        radius = max(radius, power(abs(theta[i]), 1.0 / (m - i)))
    for i in range(m):
        angle = 0.4 + 2.0 * np.pi * i / m
        real[i], imaginary[i] = radius * cos(angle), radius * sin(angle)
    for _ in range(200):
        moved = 0.0
        for i in range(m):
            moved = max(moved, _improve_root(real, imaginary, theta, i))
        if moved <= 1e-10 * radius:
            break


def _improve_root(real: Array, imaginary: Array, theta: Array, i: int) -> float:
    """Move root i by the polynomial over the product of its distances to the others, and say how far."""
    x, y = real[i], imaginary[i]
    a, b, c, d = 1.0, 0.0, 1.0, 0.0
    for j in range(theta.size - 1, -1, -1):
        a, b = a * x - b * y - theta[j], a * y + b * x
        if j != i:
            p, q = x - real[j], y - imaginary[j]
            c, d = c * p - d * q, c * q + d * p
    square = c * c + d * d
    if not square > 0.0:
        return 0.0
    p, q = (a * c + b * d) / square, (b * c - a * d) / square
    real[i], imaginary[i] = x - p, y - q
    return abs(p) + abs(q)
