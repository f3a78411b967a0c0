"""Continuous-time least squares with forgetting."""

import math

import numpy as np

from ..kit.checks import check_order, check_room, spread
from ..kit.contract import (
    Array,
    BlockError,
    Data,
    Derivative,
    Icon,
    Input,
    Matrix,
    Number,
    Output,
    Period,
    Scalar,
    State,
    Vector,
    kernel,
)
from ..kit.numerics.dense import (
    add_product,
    add_scaled,
    cholesky,
    cholesky_solve,
    copy,
    copy_matrix,
    dot,
    fill,
    symmetric_eigen,
)
from ..kit.numerics.scalar import clip
from .family import RegulationBlock
from .shapes import require

# The pseudoinverse takes eigenvalues below this share of the largest for zero.
RANK_TOLERANCE = 1e-13


class Regression(RegulationBlock):
    """R' = forgetting (G G' - R) and v' = forgetting (G target - v), and the ways of solving R theta = v."""

    abstract = True
    # R is symmetric, so the state is its lower triangle, row after row.
    R = State()
    dR = Derivative(R)
    v = State()
    dv = Derivative(v)
    least_eigenvalue = Scalar(0.0)
    # The matrix of the normal equations, and what is worked out from it.
    normal = Data(matrix=True)
    factor = Data(matrix=True)
    vectors = Data(matrix=True)
    values = Data()
    scratch = Data()
    estimate = Data()
    regular = Scalar(False, kept=False)

    def begin(s, prior: Array, guess: Array) -> None:
        """In `setup`, start from R = diag(prior), as if past data had given the estimate `guess`."""
        m = guess.size
        s.R, s.v = np.diag(prior)[np.tril_indices(m)], prior * guess
        s.least_eigenvalue = float(prior.min())
        s.normal, s.factor, s.vectors = (np.zeros((m, m)) for _ in range(3))
        s.values, s.scratch, s.estimate = (np.zeros(m) for _ in range(3))

    def accumulate(s, G: Array, target: Array, forgetting: float) -> None:
        for i in range(G.shape[0]):
            for j in range(i + 1):
                k = i * (i + 1) // 2 + j
                s.dR[k] = forgetting * (dot(G[i], G[j]) - s.R[k])
            s.dv[i] = forgetting * (dot(G[i], target) - s.v[i])

    def unpack(s) -> None:
        """Set the normal equations to R theta = v, with the right side in `estimate`."""
        for i in range(s.v.size):
            for j in range(i + 1):
                s.normal[i, j] = s.R[i * (i + 1) // 2 + j]
                s.normal[j, i] = s.normal[i, j]
        copy(s.estimate, s.v)

    def measure_excitation(s) -> None:
        s.unpack()
        symmetric_eigen(s.normal, s.values, s.vectors)
        least = s.values[0]
        for i in range(1, s.values.size):
            least = min(least, s.values[i])
        s.least_eigenvalue = max(least, 0.0)

    def factorise(s) -> None:
        """Prepare `pseudo_solve`: by Cholesky where the normal matrix is clearly regular, else by eigenvalues."""
        copy_matrix(s.factor, s.normal)
        s.regular = cholesky(s.factor) and _condition_bound(s.normal, s.factor, s.scratch) * RANK_TOLERANCE < 1.0
        if not s.regular:
            symmetric_eigen(s.normal, s.values, s.vectors)

    def pseudo_solve(s, b: Array) -> None:
        """Overwrite b with pinv(normal) b."""
        if s.regular:
            cholesky_solve(s.factor, b)
            return
        largest = 0.0
        for i in range(b.size):
            largest = max(largest, s.values[i])
        copy(s.scratch, b)
        fill(b, 0.0)
        for i in range(b.size):
            if s.values[i] > RANK_TOLERANCE * largest:
                add_scaled(b, dot(s.vectors[:, i], s.scratch) / s.values[i], s.vectors[:, i])


def _condition_bound(A: Array, L: Array, column: Array) -> float:
    """trace(A) trace(inv(A)), where A = L L'. No condition number is larger."""
    trace, inverse_trace = 0.0, 0.0
    for j in range(column.size):
        trace += A[j, j]
        for i in range(j, column.size):
            column[i] = ((1.0 if i == j else 0.0) - dot(L[i, j:i], column[j:])) / L[i, i]
            inverse_trace += column[i] * column[i]
    return trace * inverse_trace


class LeastSquares(Regression):
    """theta = pinv(R + Ω) (v + Ω initial), R' = forgetting (G G' - R), v' = forgetting (G target - v)

    Fits target = G' theta. The regressor G has a row for each element of theta and a column for each element
    of the target. Theta minimises the squared misfit, with the past forgotten exponentially, plus
    (theta - initial)' Ω (theta - initial), where Ω is `regularisation`; it is then clipped to the limits.
    """

    forgetting = Number(0.5, "Rate at which old data loses weight", above=0, unit="1/s")
    regularisation = Matrix(0.0, "Lasting pull towards `initial`: a number, a diagonal or a symmetric matrix")
    initial = Vector(0.0, "The first guess")
    prior = Number(1e-3, "Weight of the first guess, which is forgotten like data: R(0) = prior I", at_least=0)
    lower = Vector(-math.inf, "Lower limits of theta", infinite=True)
    upper = Vector(math.inf, "Upper limits of theta", infinite=True)
    period = Period(0.0, "Time between updates of the excitation; 0 is every step")
    regressor = Input("G: a vector, or a matrix with a column for each element of the target", matrix=True)
    target = Input("What G' theta should equal")
    theta = Output("The estimate")
    excitation = Output("The smallest eigenvalue of R; near 0, the data does not determine theta")

    def size(s) -> None:
        s.theta = np.zeros(len(s.regressor))

    def setup(s) -> None:
        m = len(s.regressor)
        check_room(5 * m * m, "use a shorter regressor")
        columns = s.regressor.size // m
        s.expect("target", columns, f"the regressor is {m}x{columns}, with a column for each element of the target")
        s.initial, s.lower, s.upper = (
            spread(name, getattr(s, name), m, "row of the regressor") for name in ("initial", "lower", "upper")
        )
        check_order(s.lower, s.upper)
        omega = s.regularisation
        if omega.ndim == 1 or omega.size == 1:
            omega = np.diag(spread("regularisation", omega, m, "row of the regressor"))
        omega = require("regularisation", omega, m, m, "a row and a column for each row of the regressor")
        rounding = 1e-12 * np.abs(omega).max()
        if np.abs(omega - omega.T).max() > rounding or np.linalg.eigvalsh(omega)[0] < -rounding:
            raise BlockError("regularisation is not symmetric and positive semidefinite; make it so.")
        s.regularisation = omega
        s.begin(np.full(m, s.prior), s.initial)

    def icon(s) -> Icon:
        return Icon(text="θ = (R + Ω)⁺ v")

    @kernel
    def jump(s, t: float) -> None:
        s.measure_excitation()

    @kernel
    def output(s, t: float) -> None:
        s.unpack()
        for i in range(s.theta.size):
            add_scaled(s.normal[i], 1.0, s.regularisation[i])
        add_product(s.estimate, s.regularisation, s.initial)
        s.factorise()
        s.pseudo_solve(s.estimate)
        for i in range(s.theta.size):
            s.theta[i] = clip(s.estimate[i], s.lower[i], s.upper[i])
        s.excitation[0] = s.least_eigenvalue

    @kernel
    def derivative(s, t: float) -> None:
        s.accumulate(s.regressor, s.target, s.forgetting)
