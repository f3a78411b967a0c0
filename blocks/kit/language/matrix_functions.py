"""The matrix functions of the language that need more than one call of NumPy."""

import numpy as np

from .arrays import Array, whole
from .expression_errors import ExpressionError, described


def square(array: Array) -> Array:
    matrix = np.atleast_2d(array)
    if matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ExpressionError(f"{described(array.shape)} stands where a square matrix must; check its shape.")
    return matrix


def finite(array: Array) -> Array:
    if not np.isfinite(array).all():
        raise ExpressionError("a matrix holds inf or nan; give finite numbers.")
    return np.atleast_2d(array)


def check_system(matrix: Array, right: Array) -> None:
    if len(square(matrix)) != len(np.atleast_1d(right)):
        raise ExpressionError(f"solve has {described(matrix.shape)} and {described(right.shape)}; make the rows equal.")


def solve(matrix: Array, right: Array) -> Array:
    check_system(matrix, right)
    return np.linalg.solve(square(matrix), np.atleast_1d(right)).reshape(right.shape)


def power(matrix: Array, exponent: Array) -> Array:
    return np.linalg.matrix_power(square(matrix), whole(exponent, "the exponent"))


def poly(array: Array) -> Array:
    """The monic polynomial with these roots, or a matrix's characteristic polynomial."""
    is_matrix = array.ndim == 2 and min(array.shape) > 1
    return np.atleast_1d(np.real(np.poly(finite(square(array)) if is_matrix else array.reshape(-1))))


def eigenvalues(matrix: Array) -> Array:
    values = np.linalg.eigvals(finite(square(matrix)))
    if np.iscomplexobj(values):
        raise ExpressionError("the eigenvalues are complex, and numbers here are real; use poly(A).")
    return np.sort(values)


def exponential(matrix: Array) -> Array:
    from scipy.linalg import expm

    return np.asarray(expm(finite(square(matrix))))


def lyapunov(A: Array, Q: Array) -> Array:
    """X with A X + X A' + Q = 0."""
    from scipy.linalg import solve_continuous_lyapunov

    return np.asarray(solve_continuous_lyapunov(square(A), -square(Q)))
