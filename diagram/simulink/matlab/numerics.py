"""MATLAB's functions for statistics, sequences and factorisations. "in parts" marks the form with several results."""

import warnings
from typing import Any

import numpy as np

from .matlab_functions import Builtin
from .matlab_systems import Caveat
from .matlab_tree import MatlabError
from .matlab_values import (
    MAX_ORDER,
    OPERATORS,
    Matrix,
    fits,
    flat,
    joined,
    matrix,
    polynomial,
    scalar,
    small,
    square,
    whole,
)


def _samples(value: Any) -> Matrix:
    if 1 not in matrix(value).shape:
        raise MatlabError("this function of a matrix is not supported")
    return flat(value)


def _like(model: Any, values: Any) -> Any:
    """`values`, lying as the vector `model` does."""
    return np.reshape(values, (1, -1) if matrix(model).shape[0] == 1 else (-1, 1))


def _variance(value: Any) -> Any:
    return np.var(_samples(value), ddof=int(_samples(value).size > 1))


def _areas(*arguments: Any) -> Matrix:
    """The running integral by trapezoids, of values after their optional times."""
    values = _samples(arguments[-1])
    (times,) = map(_samples, arguments[:-1]) if arguments[:-1] else (np.arange(values.size),)
    if times.size not in (1, values.size) or (arguments[:-1] and flat(arguments[-1]).size == 1):
        raise MatlabError("the times and the values differ in number")
    widths = times if times.size == 1 else np.diff(times)
    return np.concatenate([[0], np.cumsum(widths * (values[1:] + values[:-1]) / 2)])


def _filter(numerator: Any, denominator: Any, values: Any) -> Any:
    from scipy.signal import lfilter

    return _like(values, lfilter(polynomial(numerator), polynomial(denominator), _samples(values)))


def _polyfit(x: Any, y: Any, order: Any) -> Any:
    fits(flat(x).size, whole(order) + 1)
    return np.polyfit(flat(x), flat(y), min(whole(order), MAX_ORDER))


def _deconv(dividend: Any, divisor: Any) -> tuple[Any, Any]:
    from scipy.signal import deconvolve

    quotient, rest = deconvolve(polynomial(dividend), polynomial(divisor))
    return _like(dividend, quotient if len(quotient) else 0), _like(dividend, rest)


def _meshgrid(x: Any, y: Any = None) -> tuple[Any, ...]:
    axes = flat(x), flat(x if y is None else y)
    fits(*(axis.size for axis in axes))
    return tuple(np.meshgrid(*axes))


def _toeplitz(column: Any, row: Any = None) -> Any:
    from scipy.linalg import toeplitz

    return toeplitz(polynomial(column), polynomial(column if row is None else row))


def _eig_in_parts(value: Any) -> tuple[Any, Any]:
    if not np.array_equal(array := square(value), array.conj().T):
        raise MatlabError("eigenvectors are supported for symmetric matrices only")
    values, vectors = np.linalg.eigh(array)
    warnings.warn("eigenvectors may have other signs than in MATLAB", Caveat, 1)
    return vectors, np.diag(values)


def _wrapped(half: float) -> Builtin:
    """To within `half` a turn of 0, with both ends kept."""

    def wrap(value: Any) -> Any:
        angle = matrix(value)
        return np.where(abs(angle) <= half, angle, np.sign(angle) * (half - np.mod(half - abs(angle), 2 * half)))

    return wrap


NUMERICS: dict[str, Builtin] = {
    "var": _variance,
    "std": lambda value: np.sqrt(_variance(value)),
    "rms": lambda value: np.sqrt(np.mean(abs(_samples(value)) ** 2)),
    "nnz": lambda value: np.count_nonzero(matrix(value)),
    "find": lambda value, count=None: _like(
        value, np.flatnonzero(flat(value))[: None if count is None else whole(count)] + 1
    ),
    "circshift": lambda value, shift: _like(value, np.roll(_samples(value), whole(shift))),
    "cumprod": lambda value: _like(value, np.cumprod(_samples(value))),
    "trapz": lambda *arguments: _areas(*arguments)[-1],
    "cumtrapz": lambda *arguments: _like(arguments[-1], _areas(*arguments)),
    "filter": _filter,
    "square": lambda t, duty=50: np.where(np.mod(matrix(t), 2 * np.pi) < 2 * np.pi * scalar(duty) / 100, 1, -1),
    "sawtooth": lambda t: np.mod(matrix(t), 2 * np.pi) / np.pi - 1,
    "chirp": lambda t, f0, t1, f1: np.cos(
        2 * np.pi * matrix(t) * (scalar(f0) + (scalar(f1) - scalar(f0)) * matrix(t) / (2 * scalar(t1)))
    ),
    "heaviside": lambda value: np.heaviside(matrix(value), 0.5),
    "sech": lambda value: 1 / np.cosh(matrix(value)),
    "wrapToPi": _wrapped(np.pi),
    "wrapTo180": _wrapped(180),
    "polyfit": _polyfit,
    "polyder": lambda value: np.polyder(polynomial(value)) if polynomial(value).size > 1 else 0,
    "deconv": _deconv,
    "meshgrid": _meshgrid,
    "toeplitz": _toeplitz,
    "cat": lambda axis, *parts: joined(parts, {1: 0, 2: 1}[whole(axis)]),
    "svd": lambda value: np.linalg.svd(small(value), compute_uv=False).reshape(-1, 1),
    "svd in parts": lambda value: (),
    "cond": lambda value: np.linalg.cond(small(value)),
    "eig in parts": _eig_in_parts,
    "find in parts": lambda *arguments: (),
    "and": OPERATORS["&"],
    "or": OPERATORS["|"],
    "not": lambda value: matrix(value) == 0,
    "times": OPERATORS[".*"],
    "mtimes": OPERATORS["*"],
    **dict.fromkeys(("mldivide", "linsolve"), OPERATORS["\\"]),
}
