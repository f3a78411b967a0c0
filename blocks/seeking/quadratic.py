"""Quadratic models in n variables. Their terms are the n values x_i, then the products x_i x_j for i <= j."""

from ..kit.contract import Array
from ..kit.numerics.dense import add_scaled, dot, fill_matrix, norm, symmetric_eigen


def term_count(n: int) -> int:
    return n + n * (n + 1) // 2


def set_products(terms: Array, n: int) -> None:
    """Fill in the products, from the first n terms."""
    k = n
    for i in range(n):
        for j in range(i, n):
            terms[k] = terms[i] * terms[j]
            k += 1


def move_origin(terms: Array, constant: float, shift: Array) -> None:
    """Turn terms of x into terms of x - shift. It is linear, so it holds for their weighted sums too, where
    `constant` is the same sum of ones."""
    n = shift.size
    k = n
    for i in range(n):
        for j in range(i, n):
            terms[k] += shift[i] * (shift[j] * constant - terms[j]) - shift[j] * terms[i]
            k += 1
    add_scaled(terms[:n], -constant, shift)


def add_hessian(H: Array, weight: float, coefficients: Array) -> None:
    """H += weight times the Hessian of a model."""
    n = H.shape[0]
    k = n
    for i in range(n):
        for j in range(i, n):
            H[i, j] += weight * coefficients[k]
            H[j, i] += weight * coefficients[k]
            k += 1


def invert_convexified(H: Array, floor: float, values: Array, vectors: Array) -> None:
    """Overwrite H with its inverse, after replacing each eigenvalue e by max(|e|, floor)."""
    symmetric_eigen(H, values, vectors)
    fill_matrix(H, 0.0)
    for k in range(values.size):
        weight = 1.0 / max(abs(values[k]), floor)
        for i in range(values.size):
            add_scaled(H[i], weight * vectors[i, k], vectors[:, k])


def rescale(x: Array, factor: float) -> None:
    for i in range(x.size):
        x[i] *= factor


def shorten(x: Array, limit: float) -> None:
    if dot(x, x) > limit * limit:
        rescale(x, limit / norm(x))
