"""The continuous algebraic Riccati equation, solved in place by the matrix sign function.

Newton's iteration for the sign of the Hamiltonian doubles the time horizon in each round, needs no first
guess, and with determinant scaling takes under ten rounds for most plants.
"""

from ..contract import Array
from .dense import add_scaled, cholesky, copy, copy_matrix, dot, fill, multiply, subtract_outer
from .scalar import exp, isfinite, log, sqrt

# Each round resolves eigenvalues that are twice as near the imaginary axis, so this gives up at about 1e-10.
ROUNDS = 40
# Convergence is quadratic: after a relative change this small, the error is below rounding.
SETTLED = 1e-9
# Below this, a change that does not shrink is the rounding noise of an ill-conditioned problem.
NOISE = 1e-5


def lqr(K: Array, A: Array, B: Array, weights: Array, Z: Array, work: Array, pivots: Array) -> bool:
    """Set K so that u = -K x minimises the integral of x' diag(weights) x + u' u, where x' = A x + B u.

    The weights are above 0. Z and `work` are scratch of 2n x 2n, and `pivots` of 4n.
    False, with K as it was, if no gain stabilises.
    """
    n = A.shape[0]
    balance = _hamiltonian(Z, A, B, weights)
    if not (_sign(Z, work, pivots) and _stable_subspace(Z, pivots[: 2 * n])):
        return False
    X = work[:n, :n]
    for i in range(n):
        for j in range(n):
            X[i, j] = -0.5 * balance * (Z[i, j] + Z[j, i])
    if not _proves_stability(X, A, B, weights, Z):
        return False
    for i in range(K.shape[0]):
        for j in range(n):
            K[i, j] = dot(B[:, i], X[j])
    return True


def _hamiltonian(Z: Array, A: Array, B: Array, weights: Array) -> float:
    """Set Z for the unknown X / balance, and give the balance, which makes Z's off-diagonal blocks alike in size."""
    n = A.shape[0]
    reach, weight = 0.0, 0.0
    for i in range(n):
        reach += dot(B[i], B[i])
        weight += weights[i]
    balance = sqrt(weight / reach) if reach > 0.0 else 1.0
    for i in range(n):
        for j in range(n):
            Z[i, j] = A[i, j]
            Z[i, n + j] = -balance * dot(B[i], B[j])
            Z[n + i, j] = -weights[i] / balance if i == j else 0.0
            Z[n + i, n + j] = -A[j, i]
    return balance


def _proves_stability(X: Array, A: Array, B: Array, weights: Array, scratch: Array) -> bool:
    """Whether x' X x is a Lyapunov function of the closed loop, with half the weights to spare.

    Rounding moves a mode that no input reaches off the imaginary axis, where the iteration takes it for stable.
    """
    n = A.shape[0]
    decay, factor, row = scratch[:n, :n], scratch[n:, :n], scratch[0, n:]
    for i in range(n):
        for j in range(i + 1):
            decay[i, j] = -dot(A[:, i], X[j]) - dot(A[:, j], X[i])
        decay[i, i] -= 0.5 * weights[i]
    for k in range(B.shape[1]):
        multiply(row, X, B[:, k])
        for i in range(n):
            add_scaled(decay[i, : i + 1], 2.0 * row[i], row)
    copy_matrix(factor, X)
    return cholesky(decay) and cholesky(factor)


def _sign(Z: Array, inverse: Array, pivots: Array) -> bool:
    """Overwrite Z with its matrix sign. False if it has an eigenvalue on the imaginary axis."""
    n = Z.shape[0]
    before = 1.0
    for _ in range(ROUNDS):
        copy_matrix(inverse, Z)
        scale = exp(_invert(inverse, pivots[:n], pivots[n : 2 * n]) / n)
        if not (scale > 0.0 and isfinite(scale)):
            return False
        own, other = 0.5 / scale, 0.5 * scale
        change, size = 0.0, 0.0
        for i in range(n):
            for j in range(n):
                value = own * Z[i, j] + other * inverse[i, j]
                change += abs(value - Z[i, j])
                size += abs(value)
                Z[i, j] = value
        change /= size
        if change < SETTLED or before <= change < NOISE:
            return True
        before = change
    return False


def _invert(A: Array, pivots: Array, factors: Array) -> float:
    """Invert A in place by Gauss-Jordan elimination, and give log |det A|, which is -inf if A is singular."""
    n = A.shape[0]
    total = 0.0
    for k in range(n):
        best = _largest_below(A, k, k)
        pivot = A[best, k]
        total += log(abs(pivot))
        if pivot == 0.0:
            return total
        pivots[k] = best
        A[best, k] = 1.0
        _exchange(A[k], A[best], 1.0 / pivot)
        copy(factors, A[:, k])
        fill(A[:, k], 0.0)
        A[k, k], factors[k] = factors[k], 0.0
        subtract_outer(A, factors, A[k])
    for k in range(n - 1, -1, -1):
        _exchange(A[:, k], A[:, int(pivots[k])], 1.0)
    return total


def _stable_subspace(Z: Array, factors: Array) -> bool:
    """Given the sign Z, solve (Z + I) [I; X] = 0, and leave -X in the top left block. False if there is no X."""
    n = Z.shape[0] // 2
    for i in range(2 * n):
        Z[i, i] += 1.0
    for k in range(n):
        best = _largest_below(Z, k, n + k)
        if Z[best, n + k] == 0.0:
            return False
        _exchange(Z[k], Z[best], 1.0 / Z[best, n + k])
        copy(factors, Z[:, n + k])
        factors[k] = 0.0
        subtract_outer(Z, factors, Z[k])
    return True


def _largest_below(A: Array, row: int, column: int) -> int:
    best = row
    for i in range(row + 1, A.shape[0]):
        if abs(A[i, column]) > abs(A[best, column]):
            best = i
    return best


def _exchange(x: Array, y: Array, scale: float) -> None:
    """x, y = scale y, x; they may be the same vector, which is then scaled."""
    for i in range(x.size):
        value = y[i]
        y[i] = x[i]
        x[i] = scale * value
