"""The functions of the language that design controllers and estimators."""

import numpy as np

from .arrays import Array
from .expression_errors import ExpressionError, described
from .matrix_functions import exponential, finite, square
from .optimal_gain import optimal_gain

MAX_PLACED = 40


def _columns(name: str, A: Array, B: Array) -> Array:
    """A flat list is a column, unless there is one state."""
    B = B if B.ndim == 2 else B.reshape((1, -1) if len(A) == 1 else (-1, 1))
    if len(B) != len(A) or not 0 < B.shape[1] <= max(len(A), 100):
        raise ExpressionError(
            f"{name} is {described(B.shape)}; give one row for each state and a column for each input."
        )
    return B


def _weight(name: str, W: Array, size: int) -> Array:
    """One number stands for that multiple of the identity, and a flat list for a diagonal."""
    if W.size == 1 or W.shape in ((size,), (1, size), (size, 1)):
        return np.asarray(W.ravel() * np.eye(size))
    if W.shape != (size, size):
        raise ExpressionError(
            f"{name} is {described(W.shape)}; give one number, a diagonal of {size} or a {size}x{size} matrix."
        )
    return W


def regulator(A: Array, B: Array, Q: Array, R: Array, *, sampled: bool) -> Array:
    """The LQR gain K of u = -K x."""
    A = square(A)
    B = _columns("B", A, B)
    Q, R = _weight("Q", Q, len(A)), _weight("R", R, B.shape[1])
    return optimal_gain(A, B, Q, R, np.zeros(B.shape), sampled=sampled)[0]


def estimator(A: Array, *rest: Array, sampled: bool) -> Array:
    """The Kalman gain L of an observer with the matrix A - L C, from G, C, Q and R. G may be left out."""
    A, (C, Q, R) = square(A), rest[-3:]
    G = _columns("G", A, rest[0]) if len(rest) == 4 and rest[0].size > 1 else np.eye(len(A))
    G = G * rest[0].item() if len(rest) == 4 and rest[0].size == 1 else G
    C = C if C.ndim == 2 else C.reshape((-1, 1) if len(A) == 1 else (1, -1))
    if C.shape[1] != len(A):
        raise ExpressionError(f"C is {described(C.shape)}; give one column for each state.")
    noise = G @ _weight("Q", Q, G.shape[1]) @ G.T
    return regulator(A.T, C.T, (noise + noise.T) / 2, R, sampled=sampled).T


def place(A: Array, B: Array, written: Array) -> Array:
    """K for which A - B K has these poles. A row [real, imaginary] stands for a pair, as in a ZeroPole."""
    A = finite(square(A))
    B, poles = finite(_columns("B", A, B)), _poles(written, len(A))
    if len(A) > MAX_PLACED:
        raise ExpressionError(f"place works on up to {MAX_PLACED} states; use lqr.")
    from scipy.linalg import matrix_balance

    # States and inputs are brought to one size, so that their units do not matter.
    _, (scales, _) = matrix_balance(
        np.block([[A, B], [np.zeros((B.shape[1], len(A) + B.shape[1]))]]), False, separate=True
    )
    scales = scales[: len(A)]
    A, B = A / scales[:, None] * scales, B / scales[:, None]
    K = _place_by_one(A, B, poles) if B.shape[1] == 1 else _place_by_several(A, B, poles)
    size = abs(poles).max() or abs(A).max() or 1.0
    wanted, allowed = (
        np.poly(poles / size),
        1e-5 * np.poly(-np.maximum(abs(poles / size), 1e-2 if 0 not in poles else 1)),
    )
    if not np.isfinite(K).all() or (abs(np.poly((A - B @ K) / size) - wanted) > allowed).any():
        raise ExpressionError(
            "place cannot reach these poles, as B hardly moves some state; check A and B, or use lqr."
        )
    return np.asarray(K / scales)


def _poles(written: Array, count: int) -> np.ndarray:
    rows = finite(written) if written.ndim == 2 and written.shape[1] == 2 else finite(written).reshape(-1, 1)
    poles = [complex(*row) for row in rows.tolist()]
    poles += [pole.conjugate() for pole in poles if pole.conjugate() not in poles]
    if len(poles) != count:
        raise ExpressionError(
            f"place has {len(poles)} poles for {count} states; give one for each, a pair as a row [real, imaginary]."
        )
    return np.array(poles)


def _place_by_one(A: Array, B: Array, poles: np.ndarray) -> Array:
    """Ackermann's formula in Hessenberg form, where it needs no inverse. Poles may repeat."""
    from scipy.linalg import hessenberg

    H, Q = hessenberg(np.block([[np.zeros((1, len(A) + 1))], [B, A]]), calc_q=True)
    row = np.eye(len(A), dtype=complex)[-1]
    for pole, link in zip(poles, np.diag(H, -1)[::-1], strict=True):
        row = (row @ H[1:, 1:] - pole * row) / link
    return np.asarray(row.real[None] @ Q[1:, 1:].T)


def _place_by_several(A: Array, B: Array, poles: np.ndarray) -> Array:
    """The robust choice of Tits and Yang."""
    from scipy.signal import place_poles

    try:
        return np.asarray(place_poles(A, B, poles).gain_matrix)
    except ValueError:
        raise ExpressionError(
            "place cannot reach these poles; with several inputs, repeat none more often than B has independent"
            " columns, and check that B moves every state."
        ) from None


def discretised(*arguments: Array) -> Array:
    """For an input that is held over the period: A from A; [A B] from A and B; or two rows from two polynomials."""
    *system, period = arguments
    if period.size != 1 or not 0 < period.item() < np.inf:
        raise ExpressionError("the last argument of c2d is the period; give one number above 0.")
    if len(system) == 1:
        return exponential(system[0] * period.item())
    if system[0].ndim < 2 and system[1].ndim == 1 and system[1].size > 1:
        return _held_ratio(np.atleast_1d(system[0]), system[1], period.item())
    A = square(system[0])
    return _held(A * period.item(), _columns("B", A, system[1]) * period.item())


def _held(A: Array, B: Array) -> Array:
    size = abs(B).max() or 1.0
    both = exponential(np.block([[A, B / size], [np.zeros((B.shape[1], len(A) + B.shape[1]))]]))[: len(A)]
    return np.hstack([both[:, : len(A)], both[:, len(A) :] * size])


def _held_ratio(numerator: Array, denominator: Array, period: float) -> Array:
    """The numerator comes from the pulse response, which keeps its digits at a short period."""
    b, a = np.trim_zeros(numerator, "f"), np.trim_zeros(denominator, "f")
    if not max(b.size, 2) <= a.size <= MAX_PLACED:
        raise ExpressionError(
            f"c2d needs a denominator of degree 1 to {MAX_PLACED - 1}, and no lower than the numerator's; check them."
        )
    # Time is counted in periods.
    powers = period ** np.arange(a.size) / a[0]
    b, a = np.pad(b, (a.size - b.size, 0)) * powers, a * powers
    A = np.eye(a.size - 1, k=1)
    A[:, 0] = -a[1:]
    both = _held(A, (b[1:] - b[0] * a[1:])[:, None])
    pulse, state = [b[0]], both[:, -1]
    for _ in A:
        pulse, state = [*pulse, state[0]], both[:, :-1] @ state
    bottom = np.poly(np.exp(np.roots(a))).real
    return np.array([np.convolve(bottom, pulse)[: a.size], bottom])
