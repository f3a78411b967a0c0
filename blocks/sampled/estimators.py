"""Recursive least squares and the Kalman filter.

Both keep a square root of the covariance, so rounding cannot make it indefinite.
"""

from typing import Any

import numpy as np

from ..kit.checks import check_room, shape_text, spread
from ..kit.contract import (
    Array,
    Block,
    BlockError,
    Choice,
    Data,
    Icon,
    Input,
    Matrix,
    Number,
    Output,
    Period,
    State,
    Vector,
    kernel,
)
from ..kit.numerics.dense import add_product, add_scaled, copy, copy_matrix, dot, multiply, multiply_matrices
from ..kit.numerics.scalar import hypot, sqrt
from ..kit.systems.given_systems import accept_system
from ..kit.systems.linear_systems import checked, shaped


def _root(name: str, written: Array, size: int, each: str) -> Array:
    """S with S Sᵀ = a covariance that is written as one variance, a diagonal or a whole matrix."""
    if written.ndim == 1 or min(written.shape) == 1:
        written = np.diag(spread(name, written, size, each))
    if written.shape != (size, size):
        raise BlockError(f"{name} is {shape_text(written)}; make it {size}x{size}, a row for each {each}.")
    # Scaling to a unit diagonal keeps small variances accurate beside large ones.
    scale = np.sqrt(np.abs(np.diag(written)))
    divisor = np.where(scale > 0, scale, 1.0)
    unit = written / np.outer(divisor, divisor)
    values, vectors = np.linalg.eigh(unit)
    if not np.allclose(unit, unit.T, rtol=0, atol=1e-9) or values.min() < -1e-9:
        raise BlockError(f"{name} is no covariance; make it symmetric, with no negative eigenvalue.")
    return np.asarray(scale[:, None] * vectors * np.sqrt(np.maximum(values, 0.0)))


def _correct(x: Array, S: Array, row: Array, error: float, variance: float, scratch: Array) -> None:
    """Potter's update of the estimate x and the root S for one measurement of `row` x."""
    multiply(scratch, S.T, row)
    total = dot(scratch, scratch) + variance
    shrink = 1.0 / (1.0 + sqrt(variance / total))
    for i in range(x.size):
        gain = dot(S[i], scratch) / total
        x[i] += gain * error
        add_scaled(S[i], -shrink * gain, scratch)


def _compress(W: Array) -> None:
    """Rotate the columns of a wide W until its left square alone gives the same W Wᵀ."""
    for i in range(W.shape[0]):
        for j in range(i + 1, W.shape[1]):
            if W[i, j] != 0.0:
                length = hypot(W[i, i], W[i, j])
                cosine, sine = W[i, i] / length, W[i, j] / length
                for k in range(i, W.shape[0]):
                    W[k, i], W[k, j] = cosine * W[k, i] + sine * W[k, j], cosine * W[k, j] - sine * W[k, i]


class RecursiveLeastSquares(Block):
    """θ[k] minimises Σ λ^(k-j) (target[j] - regressor[j] · θ)² + λ^(k+1) (θ - initial)ᵀ P₀⁻¹ (θ - initial).

    λ is `forgetting` and P₀ is `covariance`. Without excitation, forgetting makes the covariance grow without
    bound, so it is suspended as far as needed to keep the trace below `max_trace`. The delayed estimate
    θ[k-1] has no feedthrough, which suits a controller whose output is in the regressor.
    """

    family = "Sampled"
    initial = Vector(0.0, "The estimate before the first sample")
    covariance = Matrix(1e4, "Uncertainty of that estimate: a number, a diagonal or a matrix")
    forgetting = Number(1.0, "Weight that the past keeps at each sample", above=0, at_most=1)
    period = Period(shapes_response=True)
    timing = Choice("current", "Whether the estimate includes this sample", ["current", "delayed"])
    max_trace = Number(1e12, "Trace of the covariance at which forgetting stops", above=0, infinite=True, advanced=True)
    regressor = Input()
    target = Input()
    estimate = Output("θ")
    error = Output("The target minus its prediction from θ[k-1]")
    theta = State()
    root = State(matrix=True)
    trial = Data(matrix=True)
    scratch = Data()

    def size(s) -> None:
        s.estimate = np.zeros(max(s.regressor.size, s.initial.size))

    def setup(s) -> None:
        n = s.estimate.size
        check_room(n * n, "estimate fewer parameters")
        s.expect("regressor", n, f"initial has {n} elements")
        s.expect("target", 1, "it fits one target")
        s.theta = spread("initial", s.initial, n, "element of the regressor")
        s.root = _root("covariance", s.covariance, n, "element of the regressor")
        s.trial, s.scratch = np.zeros((n, n)), np.zeros(n)
        estimate = RecursiveLeastSquares.current if s.timing == "current" else RecursiveLeastSquares.delayed
        s.use(output=(estimate, RecursiveLeastSquares.residual))

    def icon(s) -> Icon:
        return Icon(text="RLS")

    def learn(s, theta: Array, root: Array) -> None:
        _correct(theta, root, s.regressor, s.target[0] - dot(s.regressor, theta), s.forgetting, s.scratch)

    @kernel
    def current(s, t: float) -> None:
        copy(s.estimate, s.theta)
        copy_matrix(s.trial, s.root)
        s.learn(s.estimate, s.trial)

    @kernel
    def delayed(s, t: float) -> None:
        copy(s.estimate, s.theta)

    @kernel
    def residual(s, t: float) -> None:
        s.error[0] = s.target[0] - dot(s.regressor, s.theta)

    @kernel
    def update(s, t: float) -> None:
        s.learn(s.theta, s.root)
        trace = 0.0
        for i in range(s.theta.size):
            trace += dot(s.root[i], s.root[i])
        growth = 1.0 / sqrt(min(max(s.forgetting, trace / s.max_trace), 1.0))
        for i in range(s.theta.size):
            for j in range(s.theta.size):
                s.root[i, j] *= growth


class KalmanFilter(Block):
    """The best linear estimate of x in x[k+1] = A x[k] + B u[k] + w[k], y[k] = C x[k] + D u[k] + v[k].

    w and v are white and uncorrelated, with covariances Q and R. The gain varies with time. The current
    estimate uses y[k], and depends on u[k] only through D; the delayed one has no feedthrough. From Python,
    `system=` takes a sampled system of python-control or scipy.signal.
    """

    family = "Sampled"
    A = Matrix(1.0, "State matrix")
    B = Matrix(None, "Input matrix; a flat list is a column. Without it, there is no port u")
    C = Matrix(1.0, "Output matrix; a flat list is a row, and 1 measures the whole state")
    D = Matrix(0.0, "Feedthrough matrix; 0 fits any size")
    Q = Matrix(0.01, "Covariance of the process noise: a number, a diagonal or a matrix")
    R = Matrix(1.0, "Covariance of the measurement noise: a number, a diagonal or a matrix")
    initial = Vector(0.0, "The estimate before the first measurement")
    covariance = Matrix(1.0, "Covariance of that estimate: a number, a diagonal or a matrix")
    period = Period(shapes_response=True)
    timing = Choice("current", "Whether the estimate includes this measurement", ["current", "delayed"])
    u = Input("The plant's input", when=lambda s: s.written["B"] is not None)
    y = Input("The measurement")
    estimate = Output("The estimate of x")
    P = Output("The covariance of its error", matrix=True)
    x = State()
    root = State(matrix=True)
    # The root of the next covariance, before it is made square: [A root, a root of Q].
    wide = Data(matrix=True)
    process = Data(matrix=True)
    # `whiten` turns the measurements into independent ones of variance 1, and `rows` is whiten C.
    whiten = Data(matrix=True)
    rows = Data(matrix=True)
    known = Data()
    trial = Data(matrix=True)
    scratch = Data()

    @classmethod
    def accept(cls, parameters: dict[str, Any]) -> dict[str, Any]:
        return accept_system(parameters, "matrices", sampled=True)

    def size(s) -> None:
        n = len(shaped(s.A, s.B, s.C, s.D).A) or 1
        check_room(n * n, "use fewer states")
        s.estimate, s.P = np.zeros(n), np.zeros((n, n) if n > 1 else 1)

    def setup(s) -> None:
        n = s.estimate.size
        if not s.A.size:
            raise BlockError("A is empty, so there is nothing to estimate; give the state matrix.")
        s.A, s.B, s.C, s.D = checked(s.A, s.B if s.B.size else np.zeros((n, 1)), s.C, s.D)
        s.expect("u", s.B.shape[1], f"B is {shape_text(s.B)}")
        s.expect("y", len(s.C), f"C is {shape_text(s.C)}")
        s.x, s.root = spread("initial", s.initial, n, "state"), _root("covariance", s.covariance, n, "state")
        s.process = _root("Q", s.Q, n, "state")
        try:
            s.whiten = np.linalg.inv(_root("R", s.R, len(s.C), "measurement")).astype(np.float64)
        except np.linalg.LinAlgError:
            raise BlockError("R is singular; give every measurement some noise, however small.") from None
        s.rows, s.known = s.whiten @ s.C, np.zeros(len(s.C))
        s.wide, s.trial, s.scratch = np.zeros((n, 2 * n)), np.zeros((n, n)), np.zeros(n)
        if s.timing == "delayed":
            s.use(output=KalmanFilter.delayed)
        elif s.D.any():
            s.use(output=KalmanFilter.direct)

    def icon(s) -> Icon:
        return Icon(text="Kalman")

    def remove_feedthrough(s) -> None:
        for j in range(s.known.size):
            s.known[j] = s.y[j] - dot(s.D[j], s.u)

    def measure(s, x: Array, root: Array) -> None:
        for j in range(s.known.size):
            _correct(x, root, s.rows[j], dot(s.whiten[j], s.known) - dot(s.rows[j], x), 1.0, s.scratch)

    def put_out(s) -> None:
        copy(s.estimate, s.x)
        copy_matrix(s.trial, s.root)
        s.measure(s.estimate, s.trial)
        multiply_matrices(s.P, s.trial, s.trial.T)

    @kernel
    def output(s, t: float) -> None:
        copy(s.known, s.y)
        s.put_out()

    @kernel
    def direct(s, t: float) -> None:
        s.remove_feedthrough()
        s.put_out()

    @kernel
    def delayed(s, t: float) -> None:
        copy(s.estimate, s.x)
        multiply_matrices(s.P, s.root, s.root.T)

    @kernel
    def update(s, t: float) -> None:
        s.remove_feedthrough()
        s.measure(s.x, s.root)
        multiply(s.scratch, s.A, s.x)
        add_product(s.scratch, s.B, s.u)
        copy(s.x, s.scratch)
        n = s.x.size
        for i in range(n):
            multiply(s.wide[i, :n], s.root.T, s.A[i])
            copy(s.wide[i, n:], s.process[i])
        _compress(s.wide)
        for i in range(n):
            copy(s.root[i], s.wide[i, :n])
