"""Dense linear algebra in place. Results never overlap operands, and every sum runs in index order."""

from ..contract import Array
from ..contract.kernels import vectorised
from .scalar import sqrt

# From this many rows on, products go by columns, and the engine stores Matrix parameters by columns to suit.
TALL = 16


def fill(x: Array, value: float) -> None:
    for i in range(x.size):
        x[i] = value


def copy(target: Array, source: Array) -> None:
    for i in range(target.size):
        target[i] = source[i]


def fill_matrix(A: Array, value: float) -> None:
    for i in range(A.shape[0]):
        fill(A[i], value)


def copy_matrix(target: Array, source: Array) -> None:
    for i in range(target.shape[0]):
        copy(target[i], source[i])


def set_identity(A: Array, scale: float) -> None:
    fill_matrix(A, 0.0)
    for i in range(A.shape[0]):
        A[i, i] = scale


def dot(x: Array, y: Array) -> float:
    # Minus zero is the one start that the compiler can drop, as adding it changes nothing.
    total = -0.0
    for i in range(x.size):
        total += x[i] * y[i]
    return total


def norm(x: Array) -> float:
    return sqrt(dot(x, x))


def add_scaled(y: Array, scale: float, x: Array) -> None:
    """y += scale x"""
    for i in range(y.size):
        y[i] += scale * x[i]


@vectorised
def _add_four(y: Array, p: Array, q: Array, r: Array, s: Array, a: float, b: float, c: float, d: float) -> None:
    # The bound shows the compiler that no index is out of range.
    for i in range(min(y.size, p.size)):
        y[i] = y[i] + p[i] * a + q[i] * b + r[i] * c + s[i] * d


def add_product(y: Array, A: Array, x: Array) -> None:
    """y += A x"""
    done = x.size - x.size % 4 if y.size >= TALL else 0
    # Sweeping down four columns at a time keeps each sum in index order, and still vectorises.
    for j in range(0, done, 4):
        _add_four(y, A[:, j], A[:, j + 1], A[:, j + 2], A[:, j + 3], x[j], x[j + 1], x[j + 2], x[j + 3])
    for i in range(y.size):
        total = y[i]
        for j in range(done, x.size):
            total += A[i, j] * x[j]
        y[i] = total


def multiply(y: Array, A: Array, x: Array) -> None:
    """y = A x"""
    if y.size >= TALL:
        fill(y, -0.0)
        add_product(y, A, x)
    else:
        for i in range(y.size):
            y[i] = dot(A[i], x)


def multiply_matrices(C: Array, A: Array, B: Array) -> None:
    """C = A B"""
    for i in range(C.shape[0]):
        fill(C[i], 0.0)
        for k in range(A.shape[1]):
            add_scaled(C[i], A[i, k], B[k])


def subtract_outer(A: Array, x: Array, y: Array) -> None:
    """A -= x y'. Here y may be a row of A, if its element of x is 0."""
    done = y.size - y.size % 4
    # Four columns at a time, all read before any is written, make one vector operation.
    for j in range(0, done, 4):
        a, b, c, d = y[j], y[j + 1], y[j + 2], y[j + 3]
        for i in range(x.size):
            row, scale = A[i, j:], x[i]
            row[0], row[1], row[2], row[3] = (
                row[0] - scale * a,
                row[1] - scale * b,
                row[2] - scale * c,
                row[3] - scale * d,
            )
    for j in range(done, y.size):
        add_scaled(A[:, j], -y[j], x)


def lu_factor(A: Array, pivots: Array) -> bool:
    """Overwrite A with its LU factors, by partial pivoting. False if A is singular."""
    n = A.shape[0]
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if abs(A[i, k]) > abs(A[best, k]):
                best = i
        if not abs(A[best, k]) > 0.0:
            return False
        pivots[k] = best
        for j in range(n):
            A[k, j], A[best, j] = A[best, j], A[k, j]
        for i in range(k + 1, n):
            A[i, k] /= A[k, k]
            add_scaled(A[i, k + 1 :], -A[i, k], A[k, k + 1 :])
    return True


def lu_solve(factors: Array, pivots: Array, b: Array) -> None:
    """Overwrite b with the solution of A x = b, given `lu_factor` of A."""
    n = b.size
    for i in range(n):
        other = int(pivots[i])
        b[i], b[other] = b[other], b[i]
        b[i] -= dot(factors[i, :i], b)
    for i in range(n - 1, -1, -1):
        b[i] = (b[i] - dot(factors[i, i + 1 :], b[i + 1 :])) / factors[i, i]


def cholesky(A: Array) -> bool:
    """Overwrite A's lower triangle with L, where A = L L'. False if A is not positive definite."""
    for j in range(A.shape[0]):
        square = A[j, j] - dot(A[j, :j], A[j])
        if not square > 0.0:
            return False
        A[j, j] = sqrt(square)
        for i in range(j + 1, A.shape[0]):
            A[i, j] = (A[i, j] - dot(A[i, :j], A[j])) / A[j, j]
    return True


def cholesky_solve(L: Array, b: Array) -> None:
    """Overwrite b with the solution of A x = b, given `cholesky` of A."""
    n = b.size
    for i in range(n):
        b[i] = (b[i] - dot(L[i, :i], b)) / L[i, i]
    for i in range(n - 1, -1, -1):
        b[i] = (b[i] - dot(L[i + 1 :, i], b[i + 1 :])) / L[i, i]


def symmetric_eigen(A: Array, values: Array, vectors: Array) -> None:
    """Eigenvalues, unsorted, and eigenvectors (columns) of the symmetric A, by Jacobi. A is destroyed."""
    n = A.shape[0]
    set_identity(vectors, 1.0)
    for _ in range(60):
        settled = True
        for p in range(n):
            for q in range(p + 1, n):
                if abs(A[p, q]) > 1e-17 * (abs(A[p, p]) + abs(A[q, q])):
                    settled = False
                    _annihilate(A, vectors, p, q)
        if settled:
            break
    for i in range(n):
        values[i] = A[i, i]


def _annihilate(A: Array, vectors: Array, p: int, q: int) -> None:
    ratio = (A[q, q] - A[p, p]) / (2.0 * A[p, q])
    tangent = (1.0 if ratio >= 0.0 else -1.0) / (abs(ratio) + sqrt(ratio * ratio + 1.0))
    cosine = 1.0 / sqrt(tangent * tangent + 1.0)
    _rotate(A[:, p], A[:, q], cosine, tangent * cosine)
    _rotate(A[p], A[q], cosine, tangent * cosine)
    _rotate(vectors[:, p], vectors[:, q], cosine, tangent * cosine)
    A[p, q] = A[q, p] = 0.0


def _rotate(x: Array, y: Array, cosine: float, sine: float) -> None:
    for i in range(x.size):
        x[i], y[i] = cosine * x[i] - sine * y[i], sine * x[i] + cosine * y[i]
