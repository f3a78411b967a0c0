"""The LQR gain for a design, in any units: a first guess from SciPy, refined by Newton's method until it is sure.

SciPy's solvers lose every digit, unannounced, where the weights are very small or far apart. Newton's method
converges from any gain that stabilises, and its last correction measures the error that is left.
"""

import contextlib
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.linalg import LinAlgError
from numpy.typing import NDArray

from .arrays import Array

# Far from the solution, a round only halves the gain.
ROUNDS = 150
# Relative corrections: one that ends the search, and the largest that rounding may leave.
SETTLED, SURE = 1e-13, 1e-6


class _Problem(NamedTuple):
    A: Array
    B: Array
    Q: Array
    R: Array
    N: Array
    sampled: bool

    def gain(self, X: Array) -> Array:
        A, B, _, R, N, sampled = self
        weight, pull = (R + B.T @ X @ B, B.T @ X @ A + N.T) if sampled else (R, B.T @ X + N.T)
        units = _units(weight)[:, None]
        return np.asarray(np.linalg.solve(weight / units / units.T, pull / units) / units)

    def correction(self, X: Array, K: Array) -> Array:
        """What X lacks to be the cost of the gain K, which must stabilise."""
        from scipy.linalg import matrix_balance, solve_continuous_lyapunov

        A, B, Q, R, N, sampled = self
        one = np.eye(len(A))
        # A sampled loop is written by its change over a period, which keeps the digits of poles near 1.
        F = (A - one if sampled else A) - B @ K
        residual = F.T @ X + X @ F + Q + K.T @ R @ K - N @ K - K.T @ N.T + (F.T @ X @ F if sampled else 0)
        F, (units, _) = matrix_balance(F, permute=False, separate=True)
        residual = residual * units * units[:, None]
        if sampled:
            inverse = np.linalg.inv(F + 2 * one)
            F, residual = F @ inverse, 2 * inverse.T @ residual @ inverse
        if not np.linalg.eigvals(F).real.max() < 0:
            raise LinAlgError
        rate = abs(F).max()
        E = solve_continuous_lyapunov(F.T / rate, -residual / rate) / units / units[:, None]
        return np.asarray((E + E.T) / 2)


def optimal_gain(A: Array, B: Array, Q: Array, R: Array, N: Array, *, sampled: bool) -> tuple[Array, Array]:
    """K of u = -K x for the cost x' Q x + u' R u + 2 x' N u, and the solution X of the Riccati equation."""
    if Q.shape != A.shape or R.shape != (B.shape[1],) * 2 or N.shape != B.shape or len(B) != len(A):
        raise LinAlgError("the sizes of its matrices do not agree")
    if not all(np.isfinite(M).all() for M in (A, B, Q, R, N)):
        raise LinAlgError("its matrices are not finite")
    if any((abs(W - W.T) > 1e-9 * np.outer(_units(W), _units(W))).any() for W in (Q, R)):
        raise LinAlgError("a weight or covariance is not symmetric")
    K, X, kept = np.zeros(B.T.shape), np.zeros(A.shape), _costly(A, Q, N, sampled)
    if not kept.any():
        return K, X
    both = np.ix_(kept, kept)
    problem = _Problem(A[both], B[kept], Q[both], R, N[kept], sampled)
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for guess in _guesses(problem):
            with contextlib.suppress(LinAlgError, ValueError):
                K[:, kept], X[both] = _refined(problem, guess)
                return K, X
    raise LinAlgError(
        "no stabilising gain is sure to six digits; perhaps a mode that does not decay is out of reach or has no"
        " weight, or the last matrix is singular"
    )


def _units(W: Array) -> Array:
    return np.where(np.diag(W) != 0, np.sqrt(abs(np.diag(W))), 1.0)


def _costly(A: Array, Q: Array, N: Array, sampled: bool) -> NDArray[np.bool_]:
    """The states that need a gain: all but those that never reach the cost, and do not grow."""
    kept = np.asarray(Q.any(axis=0) | N.any(axis=1))
    for _ in A:
        kept = kept | A[kept].any(axis=0)
    poles = np.linalg.eigvals(A[np.ix_(~kept, ~kept)])
    grows = abs(poles) > 1 + 1e-14 if sampled else poles.real > 1e-14 * abs(poles)
    return kept | grows.any()


def _guesses(problem: _Problem) -> Iterator[Array]:
    """Gains that may stabilise: SciPy's for the problem in even units, then for ever more distant weights."""
    from scipy.linalg import matrix_balance, solve_continuous_are, solve_discrete_are

    A, B, Q, R, N, sampled = problem
    n, inputs = len(A), _units(R)
    B, R, N = B / inputs, R / inputs / inputs[:, None], N / inputs
    level = np.sqrt(abs(Q).max() / abs(B @ B.T).max()) if Q.any() and B.any() else 1.0
    links = abs(np.block([[A, level * B @ B.T], [Q / level, A.T]])) * (1 - np.eye(2 * n))
    _, (scales, _) = matrix_balance(links, permute=False, separate=True)
    states = np.sqrt(scales[:n] / scales[n:] / level)
    A, B = A * states / states[:, None], B / states[:, None]
    Q, N = Q * states * states[:, None], N * states[:, None]
    rate = 1.0 if sampled else max(abs(A).max(), abs(Q).max()) or 1.0
    A, B, Q, N = A / rate, B / np.sqrt(rate), Q / rate, N / np.sqrt(rate)
    solve, even = solve_discrete_are if sampled else solve_continuous_are, np.eye(n) / (abs(B).max() or 1.0) ** 2
    for weight, cross in [(Q, N), *((even * 10.0**power, 0 * N) for power in (0, -6, 6, -12, 12))]:
        for balanced in (True, False):
            with contextlib.suppress(LinAlgError, ValueError):
                X = solve(A, B, (weight + weight.T) / 2, (R + R.T) / 2, s=cross, balanced=balanced)
                yield _Problem(A, B, weight, R, cross, sampled).gain(X) * np.sqrt(rate) / states / inputs[:, None]
    yield np.zeros(B.T.shape)


def _refined(problem: _Problem, K: Array) -> tuple[Array, Array]:
    X, before = problem.correction(np.zeros(problem.A.shape), K), np.inf
    for _ in range(ROUNDS):
        K = problem.gain(X)
        try:
            E = problem.correction(X, K)
        except LinAlgError:
            # The optimum leaves a mode on the edge of stability where that mode costs nothing.
            if before <= SURE:
                return K, X
            raise
        # Each element is measured in its own units.
        moved = abs(problem.gain(X + E) - K)
        change = min((abs(E) / np.outer(_units(X), _units(X))).max(), np.where(moved > 0, moved / abs(K), 0).max())
        if change <= SETTLED or (before <= change <= SURE):
            return K, X
        X, before = X + E, change
    raise LinAlgError
