"""What generated kernels call, all in the kernel subset. Arrays arrive flat."""

import math
from typing import Any

from ..contract import Array, Fault
from ..numerics import scalar
from ..numerics.dense import add_scaled, dot, fill, lu_factor, lu_solve, set_identity
from ..numerics.scalar import EPSILON, copysign, sqrt
from ..numerics.timing import reached

INF, NAN = math.inf, math.nan


def divide(x: float, y: float) -> float:
    # Python's own floats refuse to divide by zero.
    return x / y if y != 0.0 else x * copysign(INF, y)


def minimum(x: float, y: float) -> float:
    return x if x < y or x != x else y


def maximum(x: float, y: float) -> float:
    return x if x > y or x != x else y


def solve(x: Array, factors: Array, pivots: Array) -> bool:
    """Overwrite each row of x, a right-hand side, with its solution. False if the matrix is singular."""
    n = pivots.size
    matrix = factors.reshape(n, n)
    if not lu_factor(matrix, pivots):
        return False
    for i in range(x.size // n):
        lu_solve(matrix, pivots, x[i * n : i * n + n])
    return True


def determinant(result: Array, factors: Array, pivots: Array) -> None:
    n = pivots.size
    matrix = factors.reshape(n, n)
    # A failed factorisation leaves a zero, or nan, on the diagonal.
    regular = lu_factor(matrix, pivots)
    product = 1.0
    for i in range(n):
        product *= -matrix[i, i] if regular and int(pivots[i]) != i else matrix[i, i]
    result[0] = product


def pseudoinverse(result: Array, copy: Array, rotations: Array, rows: int) -> None:
    """The transposed pseudoinverse of a matrix that is no taller than wide, by one-sided Jacobi rotations."""
    columns = copy.size // rows
    A, V, X = copy.reshape(rows, columns), rotations.reshape(rows, rows), result.reshape(rows, columns)
    set_identity(V, 1.0)
    for _ in range(60):
        if not _orthogonalise(A, V):
            break
    largest = 0.0
    for k in range(rows):
        largest = max(largest, dot(A[k], A[k]))
    fill(result, 0.0)
    for k in range(rows):
        square = dot(A[k], A[k])
        if not square <= 1e-30 * largest:
            for i in range(rows):
                add_scaled(X[i], V[k, i] / square, A[k])


def _orthogonalise(A: Array, V: Array) -> bool:
    """One sweep over all pairs of rows. False if they were orthogonal already."""
    moved = False
    for p in range(A.shape[0]):
        for q in range(p + 1, A.shape[0]):
            first, second, overlap = dot(A[p], A[p]), dot(A[q], A[q]), dot(A[p], A[q])
            if abs(overlap) > EPSILON * sqrt(first * second):
                moved = True
                angle = 0.5 * scalar.atan(divide(2.0 * overlap, second - first))
                _turn(A, p, q, angle)
                _turn(V, p, q, angle)
    return moved


def _turn(A: Array, p: int, q: int, angle: float) -> None:
    cosine, sine = scalar.cos(angle), scalar.sin(angle)
    for j in range(A.shape[1]):
        A[p, j], A[q, j] = cosine * A[p, j] - sine * A[q, j], sine * A[p, j] + cosine * A[q, j]


def cumsum(result: Array, x: Array) -> None:
    total = -0.0
    for i in range(x.size):
        total += x[i]
        result[i] = total


def argmax(result: Array, x: Array) -> None:
    best = 0
    for i in range(x.size):
        if x[best] == x[best] and not x[i] <= x[best]:
            best = i
    result[0] = float(best)


def sort(result: Array, x: Array) -> None:
    for i in range(x.size):
        place = i
        while place > 0 and x[i] == x[i] and not result[place - 1] <= x[i]:
            result[place] = result[place - 1]
            place -= 1
        result[place] = x[i]


def convolve(result: Array, a: Array, b: Array) -> None:
    fill(result, 0.0)
    for i in range(a.size):
        add_scaled(result[i : i + b.size], a[i], b)


def polyval(result: Array, coefficients: Array, x: Array) -> None:
    for i in range(x.size):
        total = 0.0
        for k in range(coefficients.size):
            total = total * x[i] + coefficients[k]
        result[i] = total


def interp(result: Array, x: Array, points: Array, values: Array) -> None:
    for i in range(x.size):
        low, high = 0, points.size - 1
        if x[i] >= points[high]:
            result[i] = values[high]
        elif x[i] <= points[low]:
            result[i] = values[low]
        else:
            while high - low > 1:
                middle = (low + high) // 2
                if points[middle] <= x[i]:
                    low = middle
                else:
                    high = middle
            slope = (values[high] - values[low]) / (points[high] - points[low])
            result[i] = slope * (x[i] - points[low]) + values[low]


_OWN = (divide, minimum, maximum, solve, determinant, pseudoinverse, cumsum, argmax, sort, convolve)

NAMESPACE: dict[str, Any] = {
    **scalar.OF_LANGUAGE,
    **{name: value for name, value in vars(scalar).items() if getattr(value, "__module__", "") == scalar.__name__},
    **{function.__name__: function for function in (*_OWN, polyval, interp, reached)},
    **{"INF": INF, "NAN": NAN, "Fault": Fault},
}
