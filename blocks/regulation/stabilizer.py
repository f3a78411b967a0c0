"""The feedback that stabilises a plant together with its internal model."""

import contextlib
import math
from typing import Any

import numpy as np

from ..kit.checks import check_order, spread
from ..kit.contract import BlockError, Data, Fault, Icon, WidthError, kernel
from ..kit.numerics.dense import copy, copy_matrix
from ..kit.numerics.scalar import sqrt
from . import conditions
from .band import suitable_step
from .chain_design import TYPICAL_FREQUENCY, cascade, put_theta, weights_of
from .modal_design import ModalForm
from .modes import check_degree, roots_of
from .shapes import output_matrix, plant_matrices, require, with_columns, with_rows

# One Riccati solve takes time as the cube of the states, and cannot be interrupted.
MAX_STATES = 500
# A rate of decay, as a share of the frequency, below which a run ends with a note.
SLOW = 0.01


class Stabilizer(ModalForm):
    """u = -K (x, eta), where K is the LQR gain of the plant and its InternalModel at theta

    K is solved for again whenever theta has moved. With the method lqr, x is worked out from y = C x, and
    whatever w adds to y is one more disturbance. With observer, x is the estimate of a Kalman filter for unit
    weights, and y may be the error alone. With gain, u = -K (y, eta) for the K that is given.

    The modal form goes with a modal InternalModel, and needs no tuning: it works in units that it takes from the
    plant and the `band` or `frequencies`, and its weights are factors on its own. It also reads e, gives an
    Identifier its residual, and leaves a note if the run ends unregulated.
    """

    tolerances = Data()

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        if self.modal:
            self.period = 0.0

    def suitable_step(s) -> float:
        if not s.modal:
            return math.inf
        fastest = 0.0
        # What is wrong with the parameters is for `setup` to say.
        with contextlib.suppress(ValueError), np.errstate(all="ignore"):
            fastest = s.fastest_mode() if len(s.A) <= MAX_STATES else 0.0
        # The loop's own modes need only be stable in the solver, which takes a tenth as many steps.
        return suitable_step(np.r_[s.band, s.frequencies, 0.1 * fastest])

    def _given(s) -> bool:
        return s.method == "gain" or (s.method == "auto" and s.K.size > 0)

    def size(s) -> None:
        # If A was forgotten, that is the one mistake to report, and no width that follows from it.
        states = s.B.size if s._lacks_A() else len(s.A)
        inputs = len(np.atleast_2d(s.K)) if s._given() else with_rows(s.B, states).shape[1]
        s.u = np.zeros(max(inputs, 1))
        errors = len(with_columns(s.Ce, len(s.A))) if s.Ce.size else len(s.A)
        s.residual = np.zeros(s.y.size + s.e.size)
        s.correction = np.zeros(s.e.size if s.modal else 1 if s._lacks_A() else errors)

    def setup(s) -> None:
        s.estimate, s.shortfall, s.gained = np.zeros((3, 0))
        if s._given() and not s.modal:
            s._set_up_gain()
            return
        s._read_plant()
        s._check_plant()
        if s.modal:
            s.set_up_modal()
            return
        if s.band.size:
            raise BlockError('band is for the modal form; remove it, or choose the form "modal".')
        if "theta" in s.unwired:
            s.theta = s.known_theta()
        s._check_modes()
        s._set_up_design()
        if s.method != "observer" and np.linalg.matrix_rank(s.C) == len(s.A):
            s.recovery = np.asarray(np.linalg.pinv(s.C), dtype=np.float64)
        else:
            s._set_up_observer()
        s.recovery = s.scales[: len(s.A), None] * s.recovery
        s.gain, s.solved_at = np.zeros((s.u.size, s.recovery.shape[1] + s.eta.size)), np.zeros(s.theta.size)
        if s.limited:
            outputs = (*s.kernels("output"), Stabilizer.correct)
            s.use(sample=Stabilizer.design_all, output=outputs, derivative=Stabilizer.observe)

    def _default(s, name: str) -> bool:
        value, default = getattr(s, name), s.settings[name].default
        return not value.size if default is None else value.tolist() == [default]

    def _lacks_A(s) -> bool:
        measured = s.C.size or (s.Ce.size if s.method == "observer" else 0)
        return s._default("A") and s.y.size != max(measured, 1)

    def _read_plant(s) -> None:
        """Shape the plant's matrices and hold them to the ports. One that was left out is the likely fault."""
        remedy = 'give it that of the plant, such as {0} = "plant.{0}".'.format
        if s._lacks_A():
            raise BlockError(f"A is left at -1, a plant of one state, which does not fit y; {remedy('A')}")
        if s._default("B") and len(s.A) > 1:
            raise BlockError(f"B is left at 1, but A has {len(s.A)} states; {remedy('B')}")
        whole_state = s._default("Ce")
        s.A, s.B, s.Ce = plant_matrices(s.A, s.B, s.Ce)
        if whole_state and (len(s.A) > s.B.shape[1] or (s.modal and s.e.size != len(s.A))):
            raise BlockError(
                f"Ce is left out, which makes every state an error, so the plant has more errors ({len(s.A)}) than "
                f"{f'inputs ({s.B.shape[1]})' if len(s.A) > s.B.shape[1] else 'e is wide'}; {remedy('Ce')}"
            )
        s.C = s.Ce if s.method == "observer" and not s.C.size else output_matrix("C", s.C, len(s.A))
        if s.y.size != len(s.C):
            raise WidthError(
                f"y = C x has width {len(s.C)}; give the regulator the C of what is wired to y, "
                "which is Ce for feedback from the error alone.",
                "y",
            )
        if s.modal:
            s.expect("e", len(s.Ce), f"Ce is {len(s.Ce)}x{len(s.A)}")
        if len(s.A) + s.eta.size > MAX_STATES:
            raise BlockError(f"plant and internal model have over {MAX_STATES} states; reduce them, or give K.")

    def _set_up_gain(s) -> None:
        if not s.K.size:
            raise BlockError('the method is "gain" but there is no K; give K, or choose the method "lqr".')
        if "applied" not in s.unwired:
            raise BlockError("anti-windup needs a gain that is designed from A and B; remove K, or unwire applied.")
        meaning = f"a column for each element of y ({s.y.size}) and then of eta ({s.eta.size})"
        s.K = require("K", np.atleast_2d(s.K), s.u.size, s.y.size + s.eta.size, meaning)
        s.use(sample=Stabilizer.take_gain)
        s.gain = np.zeros_like(s.K)

    def _check_plant(s) -> None:
        A, B, Ce, C = conditions.balanced(s.A, s.B, s.Ce, s.C)
        conditions.check_stabilisable(A, B)
        conditions.check_detectable(A, C)
        conditions.check_steerable(A, B, Ce)

    def _check_modes(s) -> None:
        m, errors = s.theta.size, len(s.Ce)
        check_degree(m)
        if s.eta.size not in (m * errors, (m + 1) * errors):
            raise WidthError(
                f"the exosystem has order {m} and Ce gives an error of width {errors}, so eta needs width "
                f"{m * errors} or {(m + 1) * errors}; give this block the plant's Ce, and the same theta, "
                "frequencies or S as the InternalModel.",
                "eta",
            )
        if "theta" in s.unwired and not (s.S.size or s.frequencies.size):
            s.warnings.append("the gain is designed for 1 rad/s; wire theta, or give the InternalModel's frequencies.")
        A, B, Ce = conditions.balanced(s.A, s.B, s.Ce)
        if s.eta.size > s.theta.size * len(s.Ce):
            conditions.check_extension(A, B, Ce)
        if "theta" in s.unwired:
            conditions.check_modes(A, B, Ce, roots_of(s.theta))
        elif s.lower.size or s.upper.size:
            lower = spread("lower", s.lower, s.theta.size, "element of theta")
            upper = spread("upper", s.upper, s.theta.size, "element of theta")
            check_order(lower, upper)
            conditions.check_limits(A, B, Ce, lower, upper)

    def _set_up_design(s) -> None:
        s.input_weight = spread("input_weight", s.input_weight, s.u.size, "input")
        s.design_A, B, s.scales = cascade(s.A, s.B, s.Ce, s.eta.size // len(s.Ce), s.typical_frequency)
        s.weights = weights_of(spread("state_weight", s.state_weight, len(s.A), "state"), s.model_weight, s.scales)
        s.design_B = B / np.sqrt(s.input_weight)
        s.tolerances = s.tolerance * (s.typical_frequency / TYPICAL_FREQUENCY) ** np.arange(s.theta.size, 0, -1.0)
        s.make_room(len(B))

    def _set_up_observer(s) -> None:
        if s.method == "lqr":
            raise conditions.undetermined(s.C)
        s.warnings.append(
            "an observer needs a good model: with A or B a few percent off, the loop can be unstable; "
            "measure the whole state if you can."
        )
        s.recovery, s.estimate, s.observer_gain = np.eye(len(s.A)), np.zeros(len(s.A)), np.zeros(s.C.shape)
        s.use(sample=Stabilizer.design_all, output=Stabilizer.from_estimate, derivative=Stabilizer.observe)

    def icon(s) -> Icon:
        return Icon(text="u = −K (y, η)")

    def explain(s, message: str) -> str:
        is_diverged = message.startswith("the loop has diverged")
        return f"the loop has diverged; {s.explain_divergence()}" if s.modal and is_diverged else message

    def review(s) -> list[str]:
        if s.modal:
            return s.judge_run()
        if not s.failures:
            return [] if s._given() or not s.current else s._slowness()
        return [
            f"no stabilising gain was found for {s.failures} of the values of theta, and the gain before was kept; "
            "keep theta's modes away from the plant's zeros."
        ]

    def _slowness(s) -> list[str]:
        poles = np.linalg.eigvals(s.design_A - s.design_B @ s.design_K)
        slowest = poles[poles.real.argmax()]
        if not 0 < -slowest.real < SLOW * max(abs(slowest), s.typical_frequency):
            return []
        return [
            f"the loop has a time constant of {-1 / slowest.real:.3g} s, so the error falls slowly; "
            "raise model_weight 100-fold or more, and set typical_frequency near the modes."
        ]

    @kernel
    def take_gain(s, t: float) -> None:
        copy_matrix(s.gain, s.K)

    @kernel
    def sample(s, t: float) -> None:
        moved = not s.current
        for i in range(s.theta.size):
            moved = moved or abs(s.theta[i] - s.solved_at[i]) > s.tolerances[i]
        if moved:
            s.design()

    def design(s) -> None:
        put_theta(s.design_A, s.scales, s.theta, s.Ce.shape[0])
        if s.solve(s.design_K, s.design_A, s.design_B, s.weights):
            s.unscale()
        elif s.current:
            s.failures += 1
        else:
            raise Fault(
                "no gain stabilises the plant with this internal model; keep theta's modes away from the plant's "
                "zeros, and set typical_frequency near them."
            )
        copy(s.solved_at, s.theta)
        s.current = True

    @kernel
    def design_all(s, t: float) -> None:
        # The Kalman gain is the LQR gain of the transposed plant.
        if not s.current and s.estimate.size > 0 and not s.solve(s.observer_gain, s.A.T, s.C.T, s.noise_weights):
            raise Fault("no observer is stable for this plant; measure more of the state.")
        if not s.current and s.limited:
            s.design_plain()
        s.sample(t)

    def design_plain(s) -> None:
        n = s.A.shape[0]
        if not s.solve(s.plain_gain[:, :n], s.design_A[:n, :n], s.design_B[:n], s.weights[:n]):
            raise Fault("no gain stabilises the plant; check A and B.")
        for i in range(s.drive.size):
            for j in range(n):
                s.plain_gain[i, j] *= s.scales[j] / sqrt(s.input_weight[i])

    @kernel
    def check(s, t: float) -> None:
        s.check_size()
