"""Whether one form of a system holds what another does."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..contract import Array
from .linear_systems import Matrices

# From complex frequencies to a matrix of gains for each.
Response = Callable[[Any], Any]

# Roots of longer polynomials take too long to find, and such a polynomial is mostly a delay.
MAX_CHECKED = 64


def response_of(system: Matrices) -> Response:
    A, B, C, D = system
    return lambda points: np.array([C @ np.linalg.solve(s * np.eye(len(A)) - A, B) + D for s in points])


def mismatch(true: Response, other: Response, poles: Any, sampled: bool) -> float:
    """The largest relative difference of two frequency responses, around the frequencies of the poles."""
    rates = abs(np.log(poles[poles != 0] + 0j)) if sampled else abs(poles)
    # Slower ones are integrators that rounding has moved.
    rates = np.unique(rates[rates > 1e-7 * (10 if sampled else rates.max(initial=0))])
    rates = rates[:: 1 + rates.size // MAX_CHECKED] if rates.size else np.ones(1)
    # Just beside the axis, so as to miss an undamped pole.
    points = np.outer(rates, [0.1, 1, 3]).ravel() * (1e-3 + 1j)
    points = np.exp(points.real.clip(max=1e-3) + 1j * points.imag.clip(max=3)) if sampled else points
    with np.errstate(all="ignore"):
        wanted = true(points)
        sizes = abs(wanted) + 1e-3 * abs(wanted).max(axis=0) + 1e-6 * abs(wanted).max(axis=(1, 2), keepdims=True)
        worst = float((abs(other(points) - wanted) / (sizes + np.finfo(float).tiny)).max())
    return math.inf if math.isnan(worst) else worst


def blurred(denominator: Array, sampled: bool) -> bool:
    """Whether the rounding of these coefficients alone can change the response by a thousandth, or far more.

    That happens beside a crowd of poles. Integrators and oscillators make the polynomial vanish on purpose,
    so beside them it is judged at the distance of the nearest other pole.
    """
    a = np.trim_zeros(denominator)
    if not (3 if sampled else 6) < a.size <= MAX_CHECKED or not (a % 1).any() or not np.isfinite(a / a[0]).all():
        return False
    roots = np.roots(a)
    ringing = roots[roots.imag > 1e-3 * abs(roots)]
    points = np.append(ringing / abs(ringing), [1, -1]) if sampled else 1j * ringing.imag
    powers = np.arange(min(6, a.size))
    with np.errstate(all="ignore"):
        for point in points:
            # Rounding splits a double root, and leaves a root of the derivative in its place.
            middle = point - np.polyval(np.polyder(a), point) / np.polyval(np.polyder(a, 2), point)
            is_double = abs(np.polyval(a, middle)) <= 2.0**-48 * np.polyval(abs(a), abs(point))
            point = middle if is_double and point.imag and abs(middle - point) < 1e-6 * abs(point) else point
            # Taylor coefficients around the point, and what rounding leaves open of each.
            sizes, noise = (
                np.array([abs(np.polyval(np.polyder(b, k), z)) / math.factorial(k) for k in powers])
                for b, z in ((a, point), (abs(a) * 2.0**-53, abs(point)))
            )
            first = int(np.append(~(sizes[:-1] <= 30 * noise[:-1]), True).argmax())
            nearest = min([abs(point), *(sizes[first] / sizes[first + 1 :]) ** (1 / (powers[first + 1 :] - first))])
            if sizes[first] * nearest**first < 1e3 * noise[0]:
                return True
    return False


def blur_warning(sampled: bool) -> str:
    return (
        "the poles lie so close together that the digits of one polynomial cannot hold them; give zeros and poles to"
        f" a {'Discrete' * sampled}ZeroPole block, or use sections of second order in series."
    )
