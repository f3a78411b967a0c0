"""Zeros, the frequencies at which to look at a system, and what is found there."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....blocks.kit.contract import Array
from .delayed import Complex, Matrices, Withheld, balanced, eigenvalues
from .reach import Mask

POINTS_PER_DECADE = 60
MAX_POINTS = 400_000


class _Margins(NamedTuple):
    # The factor on L nearest to 1 that makes the loop marginal, and the frequency there, in rad/s.
    gain: float
    phase_crossover: float
    # In degrees, and where |L| = 1.
    phase: float
    gain_crossover: float
    # The shortest dead time that turns L onto -1, in seconds.
    delay: float
    # The least distance of L from -1, which is one over the peak of the sensitivity.
    modulus: float
    # Whether the closed loop is stable, or None if that is withheld. If it is not stable, the margins above are
    # distances from the other side.
    stable: bool | None


class Margins(_Margins):
    """Margins of a loop gain L under negative feedback. Where there is no crossover: inf, at the frequency NaN.

    It unpacks into seven values; the others go by name only.
    """

    # The loop is stable for factors on L between these. Of several such ranges it is the one nearest to 1.
    lower_gain: float = math.nan
    upper_gain: float = math.nan
    # The frequencies at which it oscillates at those two.
    limit_crossovers: tuple[float, float] = (math.nan, math.nan)
    # Why the verdict is None, or a figure NaN.
    withheld: str = ""

    @classmethod
    def unknown(cls, reason: str, stable: bool | None = None) -> Margins:
        found = cls(math.nan, math.nan, math.nan, math.nan, math.nan, math.nan, stable)
        found.withheld = reason
        return found

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, {self.lower_gain=}, {self.upper_gain=}, {self.withheld=})".replace(
            "self.", ""
        )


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
    return in_order(eigenvalues(a - b @ np.linalg.solve(d, c) if d.size else a))


def _reduced(a: Array, b: Array, c: Array, d: Array, tolerance: float) -> Matrices:
    """A system with the same zeros whose D has full row rank."""
    while len(d):
        turn, values, _ = np.linalg.svd(d) if d.size else (np.eye(len(d)), np.zeros(0), None)
        rank = int((values > tolerance).sum())
        c, d = turn.T @ c, turn.T @ d
        _, values, basis = np.linalg.svd(c[rank:], full_matrices=False) if c[rank:].size else (None, np.zeros(0), c)
        c, d, gone = c[:rank], d[:rank], int((values > tolerance).sum())
        if not gone:
            break
        # The states that the outputs without feedthrough show must stay zero, so their rates become outputs.
        a, b, c = _turned(a, b, c, basis[:gone])
        a, b, c, d = a[gone:, gone:], b[gone:], np.vstack([a[:gone], c])[:, gone:], np.vstack([b[:gone], d])
    return a, b, c, d


def _turned(a: Array, b: Array, c: Array, shown: Array) -> tuple[Array, Array, Array]:
    """With the orthonormal rows `shown` as the first states, by reflections that touch only the states in them."""
    a, b, c = np.array(a), np.array(b), np.vstack([shown, c])
    for k in range(len(shown)):
        pair = [k, k + int(abs(c[k, k:]).argmax())]
        for matrix in (a, a.T, b, c.T):
            matrix[pair] = matrix[pair[::-1]]
        used = k + np.flatnonzero(c[k, k:])
        mirror = c[k, used] + np.copysign(used == k, c[k, k])
        mirror *= math.sqrt(2) / np.linalg.norm(mirror)
        for matrix in (a, a.T, b, c.T):
            matrix[used] -= np.outer(mirror, mirror @ matrix[used])
    return a, b, c[len(shown) :]


def as_rates(roots: NDArray[Any], period: float) -> Complex:
    """Roots in z as roots in s, without those at z = 0."""
    return np.asarray(np.log(roots[abs(roots) > 1e-12] + 0j) / period if period else roots + 0j)


def grid(rates: Complex, period: float, decades: float, others: Any = ()) -> Array:
    """Frequencies to `decades` beyond the roots `rates` and `others`, and dense at each resonance of the first."""
    sizes = abs(np.concatenate([rates, others]))
    sizes = sizes[np.isfinite(sizes)]
    sizes = sizes[sizes > max(1e-13 * sizes.max(initial=0.0), 1e-9 / period if period else 0.0)]
    low, high = (sizes.min(), sizes.max()) if sizes.size else (0.1 / period,) * 2 if period else (1.0, 1.0)
    high = math.pi / period if period else high * 10**decades
    low = min(low, high / 10) / 10**decades
    even = np.geomspace(low, high, math.ceil(POINTS_PER_DECADE * math.log10(high / low)))
    sharp = rates[rates.imag > 5 * abs(rates.real)][:, None]
    near = sharp.imag + np.sinh(np.linspace(-3, 3, 12)) * np.maximum(abs(sharp.real), 1e-9 * abs(sharp))
    frequencies = np.unique(np.concatenate([even, near.ravel()]))
    frequencies = frequencies[(frequencies >= low) & (frequencies <= high)]
    return np.asarray(frequencies[np.append(np.diff(frequencies) > 1e-12 * frequencies[1:], True)])


def turns_needed(frequencies: Array, delay: float) -> Array:
    """Into how many parts each gap must be cut for a dead time to turn the phase by little in each."""
    return np.asarray(np.ceil(np.diff(frequencies) * delay / 0.4).clip(1, 10 * MAX_POINTS))


def divided(frequencies: Array, parts: Array) -> Array:
    """With each gap cut evenly into its number of parts."""
    if parts.sum() > MAX_POINTS:
        raise Withheld("the dead time turns the phase too often while the gain is high")
    places = np.concatenate([[0], np.cumsum(parts)])
    return np.asarray(np.interp(np.arange(places[-1] + 1), places, frequencies))


def refined(
    function: Callable[[Array], Complex], frequencies: Array, is_coarse: Callable[[Array, Complex], Mask]
) -> tuple[Array, Complex]:
    """Halve the gaps that are coarse, until none is or they are as narrow as rounding allows.

    A wider gap beside a coarse one is halved too, since a phase that turns by a whole circle in it looks still.
    """
    values = function(frequencies)
    while True:
        with np.errstate(all="ignore"):
            widths = np.diff(frequencies)
            coarse = is_coarse(frequencies, values) & (widths > 1e-11 * frequencies[1:])
        beside = np.pad(np.where(coarse, widths, np.inf), 1, constant_values=np.inf)
        gaps = np.flatnonzero(coarse | (widths > 1.5 * np.minimum(beside[2:], beside[:-2])))
        if not gaps.size:
            return frequencies, values
        if frequencies.size + gaps.size > MAX_POINTS:
            raise Withheld("the frequency response is too rough to follow, from rounding or from its dead times")
        middles = (frequencies[gaps] + frequencies[gaps + 1]) / 2
        frequencies = np.insert(frequencies, gaps + 1, middles)
        values = np.insert(values, gaps + 1, function(middles), axis=0)


def log_steps(logs: Complex) -> Complex:
    """From each logarithm to the next, the short way round."""
    steps = np.diff(logs, axis=0)
    return np.asarray(steps.real + 1j * ((steps.imag + math.pi) % math.tau - math.pi))


def roots_between(function: Callable[[Array], Array], ends: Array, values: Array) -> Array:
    """A root in each column of `ends`, where the function has the `values`: all at once, by the Illinois method."""
    (far, near), (at_far, at_near) = np.array(ends), np.array(values)
    for _ in range(60):
        with np.errstate(all="ignore"):
            move = at_near * (far - near) / (at_near - at_far)
        if not (busy := abs(move) > 1e-14 * near).any():
            break
        tried = (near + move)[busy]
        there = np.nan_to_num(function(tried))
        crossed = np.sign(there) != np.sign(at_near[busy])
        far[busy], at_far[busy] = np.where(crossed, [near[busy], at_near[busy]], [far[busy], at_far[busy] / 2])
        near[busy], at_near[busy] = tried, there
    return np.asarray(near)
