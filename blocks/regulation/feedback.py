"""What the Stabilizer's forms share: parameters and ports, the feedback law, the observer and anti-windup.

Anti-windup keeps `shortfall`, the part of the state that is due to the actuator falling short. The regulator acts
on the rest, and so carries on as if there were no limit, while the plant's own LQR gain takes the shortfall to 0.
"""

import numpy as np

from ..kit.contract import (
    Array,
    Choice,
    Data,
    Derivative,
    Fault,
    Flag,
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
from ..kit.numerics.dense import add_product, add_scaled, copy, dot, multiply
from ..kit.numerics.riccati import lqr
from ..kit.numerics.scalar import sqrt
from .chain_design import TYPICAL_FREQUENCY
from .modes import Tuned


def _designed(s: "Feedback") -> bool:
    return s.method != "gain"


def _modal(s: "Feedback") -> bool:
    return s.form == "modal" or (s.form == "auto" and s.band.size > 0)


def _chained(s: "Feedback") -> bool:
    return _designed(s) and not _modal(s)


class Feedback(Tuned):
    abstract = True
    A = Matrix(-1.0, "The plant's state matrix", when=_designed)
    B = Matrix(1.0, "The plant's input matrix", when=_designed)
    Ce = Matrix(None, "The state's part in the error; the identity if left out", when=_designed)
    C = Matrix(None, "The state's part in y; if left out, the identity, or Ce for the method observer", when=_designed)
    band = Vector(None, "The lowest and the highest frequency; it selects the modal form", unit="rad/s", when=_designed)
    form = Choice(
        "auto",
        "The InternalModel's form: modal, or a chain as in the others; auto is modal if band is given",
        ["auto", "chain", "modal"],
        when=_designed,
    )
    anti_windup = Flag(False, "Adds the input applied and the output correction", when=_designed)
    method = Choice(
        "auto",
        "auto is gain if K is given, else lqr if y determines the state, else observer",
        ["auto", "lqr", "observer", "gain"],
    )
    K = Matrix(
        None, "A gain of your own, on y and then eta", when=lambda s: s.method in ("auto", "gain") and not _modal(s)
    )
    typical_frequency = Number(
        TYPICAL_FREQUENCY,
        "A frequency among the expected ones; each link of eta weighs its square times as much as the next",
        above=0,
        unit="rad/s",
        when=_chained,
    )
    state_weight = Vector(1.0, "LQR weight of the plant's states", above=0, when=_designed)
    input_weight = Vector(1.0, "LQR weight of the inputs", above=0, when=_designed)
    model_weight = Number(1.0, "LQR weight of the last link of eta, or of the oscillators", above=0, when=_designed)
    lower = Vector(None, "Lower limits of theta, to check them for plant zeros", when=_chained, advanced=True)
    upper = Vector(None, "Upper limits of theta", when=_chained, advanced=True)
    period = Period(0.0, "Time between looks at theta; 0 looks at every step", when=_chained)
    tolerance = Number(
        1e-3,
        "How far theta moves before K is renewed; it scales like theta as typical_frequency leaves 2",
        at_least=0,
        when=_chained,
        advanced=True,
    )
    divergence = Number(1e12, "A size of u that ends the run as diverged", above=0, infinite=True, advanced=True)
    y = Input("Measurement")
    eta = Input("State of the InternalModel")
    theta = Input("Coefficients of the exosystem's polynomial; in the modal form, frequencies", optional=True)
    e = Input("Regulation error", when=_modal)
    applied = Input("The control that the actuator really gives", optional=True, when=lambda s: s.anti_windup)
    u = Output("Control input")
    residual = Output("What the disturbances add to y and e, whatever the control does", when=_modal)
    correction = Output("For the InternalModel, so that it does not wind up", when=lambda s: s.anti_windup)

    # The gain in use: on y or the estimate, and then on eta.
    gain = State(matrix=True)
    solved_at = State()
    # Tuning clears this, so that new weights take effect at the next look.
    current = Scalar(False, kept=False)
    failures = Scalar(0)
    estimate = State()
    estimate_rate = Derivative(estimate)
    observer_gain = State(matrix=True)
    noise_weights = Data()
    # The LQR problem, with the states multiplied by `scales`, and u scaled to unit weight.
    design_A = Data(matrix=True)
    design_B = Data(matrix=True)
    design_K = Data(matrix=True)
    weights = Data()
    scales = Data()
    # From what the gain acts on to the scaled state.
    recovery = Data(matrix=True)
    hamiltonian = Data(matrix=True)
    work = Data(matrix=True)
    pivots = Data()

    limited = Scalar(False, kept=False)
    shortfall = State()
    shortfall_rate = Derivative(shortfall)
    # On the state: the gain in use, and the LQR gain of the plant alone.
    state_gain = State(matrix=True)
    plain_gain = State(matrix=True)
    drive = Data()

    @property
    def modal(s) -> bool:
        return _modal(s)

    def make_room(s, size: int) -> None:
        """In `setup`, for an LQR problem of so many states."""
        n, inputs = s.B.shape
        s.design_K = np.zeros((inputs, size))
        s.hamiltonian, s.work = np.zeros((2 * size, 2 * size)), np.zeros((2 * size, 2 * size))
        s.pivots, s.noise_weights, s.drive = np.zeros(4 * size), np.ones(n), np.zeros(inputs)
        s.state_gain, s.plain_gain = np.zeros((2, inputs, n))
        s.limited = "applied" not in s.unwired
        s.expect("applied", inputs, "applied is what becomes of u")
        s.shortfall = np.zeros(n if s.limited else 0)

    def solve(s, K: Array, A: Array, B: Array, weights: Array) -> bool:
        size = 2 * A.shape[0]
        return lqr(K, A, B, weights, s.hamiltonian[:size, :size], s.work[:size, :size], s.pivots)

    def unscale(s) -> None:
        n, measured = s.recovery.shape[0], s.recovery.shape[1]
        for i in range(s.u.size):
            scale = 1.0 / sqrt(s.input_weight[i])
            for j in range(measured):
                s.gain[i, j] = scale * dot(s.design_K[i, :n], s.recovery[:, j])
            for j in range(s.gain.shape[1] - measured):
                s.gain[i, measured + j] = scale * s.design_K[i, n + j] * s.scales[n + j]
            for j in range(n):
                s.state_gain[i, j] = scale * s.design_K[i, j] * s.scales[j]

    @kernel
    def output(s, t: float) -> None:
        s.feed_back(s.y)

    @kernel
    def from_estimate(s, t: float) -> None:
        s.feed_back(s.estimate)

    def feed_back(s, x: Array) -> None:
        for i in range(s.u.size):
            s.u[i] = -dot(x, s.gain[i]) - dot(s.eta, s.gain[i, x.size :])
            if s.limited:
                s.u[i] += dot(s.shortfall, s.state_gain[i]) - dot(s.shortfall, s.plain_gain[i])

    @kernel
    def correct(s, t: float) -> None:
        for i in range(s.correction.size):
            s.correction[i] = -dot(s.shortfall, s.Ce[i])

    def check_size(s) -> None:
        for i in range(s.u.size):
            if abs(s.u[i]) > s.divergence:
                raise Fault(
                    "the loop has diverged; compare this block's matrices with the plant's, "
                    "let theta move more slowly, or take a smaller step."
                )

    def take_drive(s) -> None:
        """Set `drive` to the control that acts on the plant."""
        if s.limited:
            copy(s.drive, s.applied)
        else:
            copy(s.drive, s.u)

    @kernel
    def observe(s, t: float) -> None:
        if s.estimate.size > 0:
            s.take_drive()
            multiply(s.estimate_rate, s.A, s.estimate)
            add_product(s.estimate_rate, s.B, s.drive)
            for i in range(s.y.size):
                add_scaled(s.estimate_rate, s.y[i] - dot(s.C[i], s.estimate), s.observer_gain[i])
        if s.limited:
            for i in range(s.u.size):
                s.drive[i] = s.applied[i] - s.u[i] - dot(s.shortfall, s.plain_gain[i])
            multiply(s.shortfall_rate, s.A, s.shortfall)
            add_product(s.shortfall_rate, s.B, s.drive)
