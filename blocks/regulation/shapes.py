"""Reading matrices as people write them: a flat list is a row or a column, whichever fits."""

import numpy as np

from ..kit.checks import shape_text
from ..kit.contract import Array, BlockError


def with_rows(matrix: Array, rows: int) -> Array:
    """`matrix` in two dimensions, where it should have so many rows. `require` does the checking."""
    return matrix if matrix.ndim == 2 else matrix.reshape((1, -1) if rows == 1 else (-1, 1))


def with_columns(matrix: Array, columns: int) -> Array:
    """`matrix` in two dimensions, where it should have so many columns."""
    return with_rows(matrix.T, columns).T


def require(name: str, matrix: Array, rows: int, columns: int, meaning: str) -> Array:
    """`matrix`, which must have this shape, or zeros if it is left out."""
    if not matrix.size:
        return np.zeros((rows, columns))
    if matrix.shape != (rows, columns):
        raise BlockError(f"{name} is {shape_text(matrix)}; make it {rows}x{columns}, with {meaning}.")
    return matrix


def square(name: str, matrix: Array) -> Array:
    matrix = np.atleast_2d(matrix)
    if matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise BlockError(f"{name} is {shape_text(matrix)}; make it square.")
    return matrix


def plant_matrices(A: Array, B: Array, Ce: Array) -> tuple[Array, Array, Array]:
    """A, B and Ce of x' = A x + B u, e = Ce x, checked against each other. Without Ce, e = x."""
    A = square("A", A)
    if not B.size:
        raise BlockError("B is empty; give it a row for each state and a column for each input.")
    B = with_rows(B, len(A))
    return A, require("B", B, len(A), B.shape[1], "a row for each state"), output_matrix("Ce", Ce, len(A))


def output_matrix(name: str, matrix: Array, states: int) -> Array:
    """A matrix that multiplies the state; left out, it is the identity."""
    if not matrix.size:
        return np.eye(states)
    matrix = with_columns(matrix, states)
    return require(name, matrix, len(matrix), states, "a column for each state")
