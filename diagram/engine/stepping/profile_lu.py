"""LU factors that skip the zeros outside a matrix's profile, so that a chain of states costs little to solve."""

from ....blocks.kit.contract import Array
from ....blocks.kit.contract.kernels import apart
from ....blocks.kit.numerics.dense import add_scaled, dot


@apart
def factor_profile(A: Array, profile: Array) -> bool:
    """Overwrite A with its factors, by partial pivoting. False if A is singular.

    The rows of `profile` get the pivots, where each row of U ends, and where each column of L ends.
    """
    n = A.shape[0]
    for i in range(n):
        end = n
        while end > i + 1 and A[i, end - 1] == 0.0:
            end -= 1
        profile[1, i] = end
    for k in range(n):
        best, bottom = k, k + 1
        for i in range(k + 1, n):
            if A[i, k] != 0.0:
                bottom = i + 1
                if abs(A[i, k]) > abs(A[best, k]):
                    best = i
        if not abs(A[best, k]) > 0.0:
            return False
        profile[0, k], profile[2, k] = best, bottom
        if best != k:
            for j in range(k, int(max(profile[1, k], profile[1, best]))):
                A[k, j], A[best, j] = A[best, j], A[k, j]
            profile[1, k], profile[1, best] = profile[1, best], profile[1, k]
        end = int(profile[1, k])
        # The diagonal is kept as its reciprocal.
        A[k, k] = 1.0 / A[k, k]
        for i in range(k + 1, bottom):
            if A[i, k] != 0.0:
                A[i, k] *= A[k, k]
                add_scaled(A[i, k + 1 : end], -A[i, k], A[k, k + 1 : end])
                profile[1, i] = max(profile[1, i], end)
    return True


def solve_profile(factors: Array, profile: Array, b: Array) -> None:
    """Overwrite b with the solution of A x = b, given `factor_profile` of A."""
    n = b.size
    for k in range(n):
        other = int(profile[0, k])
        b[k], b[other] = b[other], b[k]
        bottom = int(profile[2, k])
        add_scaled(b[k + 1 : bottom], -b[k], factors[k + 1 : bottom, k])
    for i in range(n - 1, -1, -1):
        end = int(profile[1, i])
        b[i] = (b[i] - dot(factors[i, i + 1 : end], b[i + 1 : end])) * factors[i, i]
