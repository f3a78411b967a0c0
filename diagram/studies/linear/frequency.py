"""Zeros, frequency response and margins of a state-space model."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....blocks.kit.contract import Array
from .linear_elements import Matrices

Complex = NDArray[np.complex128]
Response = Callable[[Array], Complex]

POINTS_PER_DECADE = 100


class Margins(NamedTuple):
    """Margins of a loop gain L under negative feedback. Where there is no crossover: inf, at the frequency NaN."""

    # The factor on L that makes the loop marginal, and where the phase is -180°, in rad/s.
    gain: float
    phase_crossover: float
    # In degrees, and where |L| = 1.
    phase: float
    gain_crossover: float
    # The shortest dead time that turns L onto -1, in seconds.
    delay: float
    # The least distance of L from -1, which is one over the peak of the sensitivity.
    modulus: float
    # Whether the closed loop is stable. If not, the margins are distances from the other side.
    stable: bool


def balanced(matrices: Matrices) -> Matrices:
    """The same system, with its states scaled by powers of two to like sizes."""
    from scipy.linalg import matrix_balance

    a, b, c, d = matrices
    if not len(a):
        return matrices
    bordered = np.block([[abs(a), abs(b).sum(axis=1, keepdims=True)], [abs(c).sum(axis=0), 0.0]])
    np.fill_diagonal(bordered, 0.0)
    scales = matrix_balance(bordered, permute=False, separate=True)[1][0]
    scales = scales[:-1] / scales[-1]
    return a * scales / scales[:, None], b / scales[:, None], c * scales, d


def in_order(roots: NDArray[Any]) -> Complex:
    return np.sort_complex(roots)[::-1].astype(np.complex128)


def zeros(matrices: Matrices) -> Complex:
    """The invariant zeros, by the reduction of Emami-Naeini and Van Dooren, which first removes those at infinity."""
    a, b, c, d = balanced(matrices)
    size = float(np.linalg.norm(a)) or 1.0
    left, right = (size / np.where(m.any(axis=k), np.linalg.norm(m, axis=k), size) for m, k in ((c, 1), (b, 0)))
    b, c, d = b * right, left[:, None] * c, left[:, None] * d * right
    tolerance = 1e-13 * size * (len(a) + 1)
    for _ in range(2):
        a, b, c, d = _reduced(a, b, c, d, tolerance)
        a, b, c, d = a.T, c.T, b.T, d.T
    return in_order(np.linalg.eigvals(a - b @ np.linalg.solve(d, c)) if d.size else np.linalg.eigvals(a))


def _reduced(a: Array, b: Array, c: Array, d: Array, tolerance: float) -> Matrices:
    """A system with the same zeros whose D has full row rank."""
    while len(d):
        turn, values, _ = np.linalg.svd(d) if d.size else (np.eye(len(d)), np.zeros(0), None)
        rank = int((values > tolerance).sum())
        c, d = turn.T @ c, turn.T @ d
        _, values, basis = np.linalg.svd(c[rank:]) if c[rank:].size else (None, np.zeros(0), np.eye(len(a)))
        c, d, gone = c[:rank], d[:rank], int((values > tolerance).sum())
        if not gone:
            break
        # The states that the outputs without feedthrough show must stay zero, so their rates become outputs.
        shown, hidden = basis[:gone], basis[gone:]
        a, b, c, d = hidden @ a @ hidden.T, hidden @ b, np.vstack([shown @ a, c]) @ hidden.T, np.vstack([shown @ b, d])
    return a, b, c, d


def response(matrices: Matrices, period: float, frequencies: Array) -> Complex:
    """G at each frequency, with shape (frequencies, outputs, inputs). It is NaN at a pole."""
    a, b, c, d = matrices
    places = np.exp(1j * period * frequencies) if period else 1j * frequencies
    values = np.full((places.size, *d.shape), np.nan, dtype=np.complex128)
    for k, place in enumerate(places):
        try:
            values[k] = c @ np.linalg.solve(place * np.eye(len(a)) - a, b) + d
        except np.linalg.LinAlgError:
            continue
    return values


def grid(roots: NDArray[Any], period: float, decades: float) -> Array:
    """Frequencies to `decades` beyond the poles and zeros, and dense at each resonance."""
    if period:
        roots = np.log(roots[abs(roots) > 1e-12]) / period
    sizes = abs(roots)
    roots = roots[sizes > max(1e-9 * np.median(sizes) if sizes.size else 0, 1e-7 / period if period else 1e-10)]
    low, high = (abs(roots).min(), abs(roots).max()) if roots.size else (0.1 / period,) * 2 if period else (1.0, 1.0)
    high = math.pi / period if period else high * 10**decades
    low = min(low, high / 10) / 10**decades
    even = np.geomspace(low, high, math.ceil(POINTS_PER_DECADE * math.log10(high / low)))
    offsets = np.sinh(np.linspace(-4, 4, 40))
    near = [abs(root.imag) + offsets * max(abs(root.real), 1e-7 * abs(root)) for root in roots if root.imag > 0]
    frequencies = np.unique(np.concatenate([even, *near]))
    return frequencies[(frequencies >= low) & (frequencies <= high)]


def margins(matrices: Matrices, period: float, roots: Complex) -> Margins:
    """Of several crossovers, the one nearest to instability counts."""
    from scipy.optimize import minimize_scalar

    a, b, c, d = matrices

    def loop(frequencies: Any) -> Complex:
        return response(matrices, period, np.atleast_1d(frequencies))[:, 0, 0]

    # The closed loop's poles lie near the crossovers, even where those are far from L's own poles and zeros.
    closed = np.linalg.eigvals(a - b @ c / (1 + d.item())) if d.item() != -1 else np.full(1, np.inf)
    frequencies = grid(np.concatenate([roots, closed[np.isfinite(closed)]]), period, 3)
    values = loop(frequencies)
    frequencies, values = frequencies[np.isfinite(values)], values[np.isfinite(values)]

    turns = _crossings(lambda w: loop(w).imag / abs(loop(w)), frequencies, values.imag * (abs(values) > 1e-12))
    turns = np.concatenate([turns, [0.0], [math.pi / period] if period else []])
    there = loop(turns)
    # The imaginary part also changes sign through a pole on the axis.
    real = (there.real < -1e-12) & (abs(there.imag) < 1e-6 * abs(there)) & (abs(there) < 1e10)
    gains = [(-1 / value, w) for value, w in zip(there.real[real], turns[real], strict=True)]
    gain, phase_crossover = min(gains, key=lambda pair: abs(math.log(pair[0])), default=(math.inf, math.nan))

    unity = _crossings(lambda w: abs(loop(w)) - 1, frequencies, (abs(values) - 1) * (abs(abs(values) - 1) > 1e-12))
    phases = list(zip(np.angle(-loop(unity), deg=True), unity, strict=True))
    phase, gain_crossover = min(phases, key=lambda pair: abs(pair[0]), default=(math.inf, math.nan))
    delay = min((math.radians(angle % 360) / w for angle, w in phases), default=math.inf)

    k = int(abs(1 + values).argmin())
    bounds = frequencies[max(k - 1, 0)], frequencies[min(k + 1, frequencies.size - 1)]
    nearest = minimize_scalar(lambda w: abs(1 + loop(w)[0]), bounds=bounds, options={"xatol": 1e-10 * bounds[1]}).fun
    ends = abs(1 + np.concatenate([there, [] if period else d.ravel()]))
    modulus = np.nanmin([nearest, abs(1 + values[k]), *ends])
    crossovers = float(gain), float(phase_crossover), float(phase), float(gain_crossover)
    return Margins(*crossovers, float(delay), float(modulus), _is_stable(closed, period))


def _is_stable(poles: NDArray[Any], period: float) -> bool:
    return bool((abs(poles) < 1 - 1e-12 if period else poles.real < -1e-13 * abs(poles).max(initial=0)).all())


def _crossings(function: Callable[[float], Any], frequencies: Array, values: NDArray[Any]) -> Array:
    from scipy.optimize import brentq

    frequencies, signs = frequencies[values != 0], np.sign(values[values != 0])

    def value(frequency: float) -> float:
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(function(frequency)[0]))

    brackets = [frequencies[k : k + 2] for k in np.flatnonzero(signs[1:] != signs[:-1])]
    return np.array([brentq(value, low, high, xtol=1e-15 * low, disp=False) for low, high in brackets])
