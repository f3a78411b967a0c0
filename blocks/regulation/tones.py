"""Finding sinusoids in the covariance of a bank of all-pass filters.

Each section of the chain turns a sinusoid of frequency g by the angle p = 2 atan(g). The differences of sections
that lie symmetrically about the middle are then one signal times the pattern sin((2i + 1) p / 2). So each sinusoid
adds 1 to the rank of their covariance, a constant adds nothing, and white noise lifts all eigenvalues alike.
"""

from ..kit.contract import Array
from ..kit.numerics.dense import copy, copy_matrix, dot, multiply_matrices, set_identity, symmetric_eigen
from ..kit.numerics.scalar import sqrt
from .modes import find_roots

# Eigenvalues below this share of their sum are rounding, or what the solver adds.
FLOOR = 1e-11
# Sinusoids end where an eigenvalue is this many times the next.
GAP = 4.0
# The share of a sinusoid's pattern that must lie in the span of the leading eigenvectors.
FIT = 0.9


def decompose(covariance: Array, values: Array, vectors: Array, scratch: Array) -> None:
    """Eigenvalues in falling order, and their eigenvectors as rows."""
    copy_matrix(scratch, covariance)
    symmetric_eigen(scratch, values, vectors.T)
    for i in range(values.size):
        best = i
        for j in range(i + 1, values.size):
            if values[j] > values[best]:
                best = j
        values[i], values[best] = values[best], values[i]
        for j in range(values.size):
            vectors[i, j], vectors[best, j] = vectors[best, j], vectors[i, j]


def total(values: Array) -> float:
    result = 0.0
    for i in range(values.size):
        result += values[i]
    return result


def rank(values: Array, most: int) -> int:
    """How many of the falling eigenvalues stand clear of the noise."""
    floor = FLOOR * total(values)
    for count in range(most, 0, -1):
        if values[count - 1] > GAP * max(values[count], floor):
            return count
    return 0


def power_along(covariance: Array, directions: Array) -> float:
    """The part of the covariance's trace that lies along these orthonormal rows."""
    result = 0.0
    for k in range(directions.shape[0]):
        for i in range(covariance.shape[0]):
            result += directions[k, i] * dot(covariance[i], directions[k])
    return result


def find_tones(tones: Array, values: Array, span: Array, scratch: Array) -> int:
    """Write the frequency and the power of each sinusoid in the rows `span` to the columns of `tones`, and count them.

    The neighbours of each element of a pattern average cos(p) times that element, so the cosines are the
    eigenvalues of that averaging within the span (ESPRIT). `scratch` has three times the span's rows, and three more.
    """
    d, size = span.shape[0], span.shape[1]
    averaging, pattern = scratch[:d, :d], scratch[3 * d]
    _averaging(averaging, span)
    centre = 0.0
    for i in range(d):
        centre += averaging[i, i] / d
    for i in range(d):
        averaging[i, i] -= centre
    roots = scratch[3 * d + 1 : 3 * d + 3, :d]
    _characteristic(pattern[:d], averaging, scratch[d : 2 * d, :d], scratch[2 * d : 3 * d, :d])
    find_roots(roots[0], roots[1], pattern[:d])
    count = 0
    for i in range(d):
        cosine = centre + roots[0, i]
        # What dies away or grows has a complex root.
        if abs(cosine) < 1.0 and abs(roots[1, i]) < 1e-7:
            power = _power(cosine, values, span, pattern[:size])
            if power > 0.0:
                tones[0, count], tones[1, count] = sqrt((1.0 - cosine) / (1.0 + cosine)), power
                count += 1
    return count


def _averaging(matrix: Array, span: Array) -> None:
    """The least-squares fit of the neighbours' average, over all elements but the last, which lacks a neighbour."""
    d, last = span.shape[0], span.shape[1] - 1
    for i in range(d):
        for j in range(d):
            value = span[i, 0] * (span[j, 1] - span[j, 0])
            for k in range(1, last):
                value += span[i, k] * (span[j, k + 1] + span[j, k - 1])
            matrix[i, j] = 0.5 * value
    # Without their last elements, the rows' products are the identity less one outer product.
    end = span[:, last]
    rest = max(1.0 - dot(end, end), 1e-14)
    for j in range(d):
        along = dot(end, matrix[:, j]) / rest
        for i in range(d):
            matrix[i, j] += end[i] * along


def _characteristic(theta: Array, matrix: Array, factor: Array, product: Array) -> None:
    """Theta of the matrix's characteristic polynomial, by Faddeev and LeVerrier's recursion."""
    d = theta.size
    set_identity(factor, 1.0)
    for k in range(1, d + 1):
        multiply_matrices(product, matrix, factor)
        trace = 0.0
        for i in range(d):
            trace += product[i, i]
        theta[d - k] = trace / k
        for i in range(d):
            copy(factor[i], product[i])
            factor[i, i] -= theta[d - k]


def _power(cosine: float, values: Array, span: Array, pattern: Array) -> float:
    """The power with which the covariance holds this sinusoid, or 0 if its pattern is not in the span."""
    before, pattern[0] = -1.0, 1.0
    for i in range(1, pattern.size):
        pattern[i] = 2.0 * cosine * pattern[i - 1] - before
        before = pattern[i - 1]
    length, inside, inverse = dot(pattern, pattern), 0.0, 0.0
    for k in range(span.shape[0]):
        part = dot(span[k], pattern)
        inside += part * part
        inverse += part * part / values[k]
    return length / inverse if inside >= FIT * length else 0.0
