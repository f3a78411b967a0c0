"""The matrices of a linear system: from polynomials, and as users write them."""

from typing import NamedTuple

import numpy as np

from ..checks import shape_text
from ..contract import Array, BlockError

MAX_ORDER = 1000


class Matrices(NamedTuple):
    A: Array
    B: Array
    C: Array
    D: Array


def from_polynomials(numerator: Array, denominator: Array) -> Matrices:
    """The observable canonical form: y = x[0] + D u, and only A's first column is not a shift."""
    b, a = (np.trim_zeros(np.asarray(polynomial, dtype=float), "f") for polynomial in (numerator, denominator))
    if not a.size:
        raise BlockError("the denominator is zero; give its coefficients, highest power first.")
    order = a.size - 1
    if b.size > a.size:
        raise BlockError(
            f"the numerator has a higher degree ({b.size - 1}) than the denominator ({order}), so the output would"
            " depend on the future; add poles, or use the filtered derivative of a PID or Derivative block."
        )
    if order > MAX_ORDER:
        raise BlockError(f"the denominator has degree {order}; keep it to {MAX_ORDER}, or use a state-space block.")
    b, a = np.concatenate([np.zeros(a.size - b.size), b]) / a[0], a / a[0]
    A = np.eye(order, k=1)
    A[:, :1] = -a[1:, None]
    return Matrices(A, (b[1:] - b[0] * a[1:])[:, None], np.eye(1, order), np.array([[b[0]]]))


def shaped(A: Array, B: Array, C: Array, D: Array) -> Matrices:
    """The matrices as written, in two dimensions. This never raises, so `size` can use it.

    A flat B is a column and a flat C a row, unless there is one state. One number is that multiple of the
    identity for C, and fills D if it is 0.
    """
    A = np.atleast_2d(A) if A.size else np.zeros((0, 0))
    states = len(A)
    if not states:
        D = np.atleast_2d(D)
        return Matrices(A, np.zeros((0, D.shape[1])), np.zeros((len(D), 0)), D)
    if B.ndim < 2:
        B = B.reshape((1, -1) if states == 1 else (-1, 1))
    if C.size == 1:
        C = C.item() * np.eye(states)
    elif C.ndim < 2:
        C = C.reshape((-1, 1) if states == 1 else (1, -1))
    if D.size <= 1 and not D.any():
        D = np.zeros((len(C), B.shape[1]))
    elif D.ndim < 2:
        D = D.reshape((1, -1) if len(C) == 1 else (-1, 1))
    return Matrices(A, B, C, D)


def checked(A: Array, B: Array, C: Array, D: Array) -> Matrices:
    """`shaped`, with an error if the matrices do not fit together."""
    A, B, C, D = system = shaped(A, B, C, D)
    states = len(A)
    if A.shape[1] != states:
        raise BlockError(f"A is {shape_text(A)}; make it square.")
    if len(B) != states:
        raise BlockError(f"B is {shape_text(B)} and A is {shape_text(A)}; give B one row for each state.")
    if C.shape[1] != states:
        raise BlockError(f"C is {shape_text(C)} and A is {shape_text(A)}; give C one column for each state.")
    if not len(C) or not B.shape[1]:
        raise BlockError("the system has no inputs or no outputs; give B and C.")
    if D.shape != (len(C), B.shape[1]):
        raise BlockError(f"D is {shape_text(D)}; to fit B and C, make it {len(C)}x{B.shape[1]}, or 0.")
    return system
