"""The Stabilizer's modal form: one design in the plant's natural units, for the oscillators that are running."""

import math

import numpy as np

from ..kit.checks import spread
from ..kit.contract import Array, BlockError, Data, Derivative, Fault, Scalar, State, WidthError, kernel
from ..kit.numerics.dense import add_product, copy, copy_matrix, dot, fill, fill_matrix, multiply
from ..kit.numerics.scalar import sqrt
from . import conditions
from .band import check_step, read_band
from .feedback import Feedback
from .modes import check_degree
from .oscillators import REACH, distance
from .shapes import output_matrix, plant_matrices
from .units import Units, natural_units
from .verdict import SETTLING, Evidence, judge

# In natural units: the LQR weights of the error, of an oscillator's states and of the integrator.
ERROR_WEIGHT, OSCILLATOR_WEIGHT, INTEGRATOR_WEIGHT = 3.0, 0.5, 0.25
# The rate of decay that is asked of every mode, and the factor by which that may raise the gain.
DECAY, BUDGET = 0.1, 4.0
# The gain is renewed when a frequency has moved by this share.
MOVE = 1e-3
# Samples of the error that are kept for the verdict on the run.
KEPT = 4096


class ModalForm(Feedback):
    abstract = True
    # What the control has added to the state, beyond what the plant's own LQR gain would have.
    gained = State()
    gained_rate = Derivative(gained)
    # A ring of averages of the error, of the error under that gain alone, of the shortfall's part in it,
    # and of the frequencies.
    history = State(matrix=True)
    sums = State()
    summed = Scalar(0)
    samples = Scalar(0)
    largest = Scalar(0.0)
    largest_early = Scalar(0.0)
    largest_seen = Scalar(0.0)
    # The rate of decay that is asked for, and how far the frequencies have moved since it was chosen.
    decay = Scalar(DECAY)
    travelled = Scalar(0.0)

    low = Scalar(0.0, kept=False)
    high = Scalar(0.0, kept=False)
    centre = Scalar(1.0, kept=False)
    oscillators = Scalar(0, kept=False)
    observed = Scalar(False, kept=False)
    ticks_per_sample = Scalar(1, kept=False)
    # Factors that take y and then e to natural units.
    residual_scales = Data()
    # The plant's own states and inputs, and the states of the internal model that are in use.
    plant_A = Data(matrix=True)
    plant_Ce = Data(matrix=True)
    dual_A = Data(matrix=True)
    dual_B = Data(matrix=True)
    rotation = Data(matrix=True)
    trial_K = Data(matrix=True)
    places = Data()
    state = Data()

    def set_up_modal(s) -> None:
        if s.K.size or s.method == "gain":
            raise BlockError('the modal form finds its own gain; remove K, or choose the form "chain".')
        s._read_frequencies()
        units = natural_units(s.A, s.B, s.Ce, s.C, s.low, s.high)
        s.centre = units.frequency
        s._scale(units)
        n, errors = len(s.A), len(s.Ce)
        s.estimate, s.gained, s.state = np.zeros((3, n))
        s.observer_gain, s.solved_at = np.zeros(s.C.shape), np.zeros(s.theta.size)
        s.gain = np.zeros((s.u.size, s.recovery.shape[1] + s.eta.size))
        s.history, s.sums = np.zeros((KEPT, 3 * errors + s.oscillators)), np.zeros(3 * errors)
        interval = max(0.4 / s.high, Evidence.span(s.low, s.centre) / KEPT)
        s.ticks_per_sample = max(1, math.ceil(interval / s.period))
        control = ModalForm.from_estimate if s.observed else ModalForm.output
        outputs = (control, ModalForm.compare, *([ModalForm.correct] if s.limited else []))
        s.use(sample=ModalForm.renew, output=outputs, check=ModalForm.watch, derivative=ModalForm.accompany)

    def _read_frequencies(s) -> None:
        """Set the band and the oscillators, and check that the plant can be regulated there."""
        errors, known = len(s.Ce), "theta" in s.unwired
        frequencies, constant = s.known_sinusoids() if known else (s.theta, False)
        s.oscillators = frequencies.size
        check_degree(2 * s.oscillators)
        if s.eta.size not in ((2 * s.oscillators + constant) * errors, (2 * s.oscillators + 1) * errors):
            raise WidthError(
                f"with {s.oscillators} frequencies and an error of width {errors}, eta needs width "
                f"{2 * s.oscillators * errors}, or {errors} more with a constant; give the InternalModel "
                'form = "modal" and the same theta or frequencies as this block.',
                "eta",
            )
        A, B, Ce = conditions.balanced(s.A, s.B, s.Ce)
        if s.eta.size > 2 * s.oscillators * errors:
            conditions.check_constant(A, B, Ce)
        if known:
            conditions.check_modes(A, B, Ce, 1j * frequencies)
            s.theta = frequencies if frequencies.size else np.zeros(1)
            if not (s.S.size or s.frequencies.size):
                s.warnings.append(
                    "the gain is designed for 1 rad/s; wire theta, or give the InternalModel's frequencies."
                )
        s.low, s.high = s._extent()
        check_step(s.period, float(frequencies.max(initial=0.0)) if known and not s.band.size else s.high)
        if not known:
            conditions.check_band(A, B, Ce, s.low, s.high)

    def _extent(s) -> tuple[float, float]:
        """The band, or one around the known frequencies."""
        if s.band.size or not (s.S.size or s.frequencies.size or "theta" in s.unwired):
            return read_band(s.band)
        frequencies = s.known_sinusoids()[0]
        around = frequencies if frequencies.size else np.array([_own_speed(np.atleast_2d(s.A))])
        return float(around.min()) / 1.2, float(around.max()) * 1.2

    def fastest_mode(s) -> float:
        """Of the plant under its own gain and of the observer, in rad/s, from parameters that are not checked yet."""
        A, B, Ce = plant_matrices(s.A, s.B, s.Ce)
        C = Ce if s.method == "observer" and not s.C.size else output_matrix("C", s.C, len(A))
        units = natural_units(A, B, Ce, C, *s._extent())
        A, B, Ce, C = units.applied_to(A, B, Ce, C)
        B = B / np.sqrt(spread("input_weight", s.input_weight, B.shape[1], "input"))
        problems = (A, B @ B.T, s._state_weights(Ce)), (A.T, C.T @ C, np.eye(len(A)))
        modes = (np.linalg.eigvals(np.block([[F, -G], [-Q, -F.T]])) for F, G, Q in problems)
        return units.frequency * max(float(np.abs(found).max()) for found in modes)

    def _state_weights(s, Ce: Array) -> Array:
        own = spread("state_weight", s.state_weight, Ce.shape[1], "state")
        return np.asarray(np.diag(own / own.size) + ERROR_WEIGHT * Ce.T @ Ce)

    def _scale(s, units: Units) -> None:
        n, links = len(s.A), s.eta.size // len(s.Ce)
        size = n + s.eta.size
        s.make_room(size)
        on_inputs = spread("input_weight", s.input_weight, s.u.size, "input")
        s.input_weight = on_inputs / units.inputs**2
        s.scales = np.r_[1 / units.states, np.tile(s.centre / units.errors, links)]
        s.residual_scales = 1 / np.r_[units.measurements, units.errors]
        s.plant_A, B, s.plant_Ce, C = units.applied_to(s.A, s.B, s.Ce, s.C)
        s.dual_A, s.dual_B = s.plant_A.T.copy(), C.T.copy()
        s.observed = s.method == "observer" or np.linalg.matrix_rank(C) < n
        if s.observed and s.method == "lqr":
            raise conditions.undetermined(C)
        s.recovery = np.diag(1 / units.states) if s.observed else np.linalg.pinv(C) / units.measurements
        # The solver takes a diagonal weight, so the design is done along the axes of the states' weight.
        on_states, s.rotation = np.linalg.eigh(s._state_weights(s.plant_Ce))
        s.plant_A, s.plant_Ce = s.rotation.T @ s.plant_A @ s.rotation, s.plant_Ce @ s.rotation
        s.design_A, s.design_B = np.zeros((size, size)), np.zeros((size, s.u.size))
        s.design_B[:n] = s.rotation.T @ B / np.sqrt(on_inputs)
        s.weights, s.places, s.trial_K = np.r_[on_states, np.zeros(s.eta.size)], np.zeros(size), s.design_K.copy()

    def judge_run(s) -> list[str]:
        if not s.current or not np.abs(s.u).max() <= s.divergence:
            return []
        count, errors = min(s.samples, KEPT), len(s.Ce)
        rows = s.history[np.arange(s.samples - count, s.samples) % KEPT]
        error, plain, shortfall, frequencies = np.hsplit(rows, [errors, 2 * errors, 3 * errors])
        evidence = Evidence(
            error=error,
            plain=plain,
            shortfall=shortfall,
            largest=float(s.largest),
            largest_early=float(s.largest_early),
            largest_seen=float(s.largest_seen),
            limited=s.limited,
            interval=s.ticks_per_sample * s.period,
            step=s.step,
            low=s.low,
            high=s.high,
            frequencies=frequencies,
            constant=s.eta.size > 2 * s.oscillators * errors,
            known="theta" in s.unwired,
            observed=s.observed,
        )
        return judge(evidence)

    def explain_divergence(s) -> str:
        n = len(s.A)
        loops = s.A - s.B @ s.state_gain, s.A - s.observer_gain.T @ s.C
        fastest = max(float(np.abs(np.linalg.eigvals(loop)).max()) for loop in loops if np.isfinite(loop).all())
        if fastest * s.step > 2:
            return f"the step is too long for its mode of {fastest:.3g} rad/s; set it to {1 / fastest:.1g} s."
        if s.limited and np.abs(s.shortfall * s.scales[:n]).max() > 0.1 * np.abs(s.estimate * s.scales[:n]).max():
            return "the actuator is too weak to hold this plant; raise its limit."
        return "compare A, B, Ce and C with the plant's" + (
            ", as feedback through an observer needs a close model; measure the whole state if you can."
            if s.observed
            else ". If the actuator has a limit, wire what it gives to applied; if it lags, add that to the model."
        )

    @kernel
    def renew(s, t: float) -> None:
        if not s.current:
            s.design_observer()
            s.assemble(0)
            s.design_plant()
        move = 0.0 if s.current else math.inf
        for i in range(s.oscillators):
            if s.theta[i] != s.solved_at[i]:
                move = max(move, distance(s.theta[i], s.solved_at[i]))
        if move > MOVE:
            s.travelled += move
            if not (s.design_running(s.travelled > REACH) or s.current):
                raise Fault(
                    "no gain stabilises the plant with this internal model; keep its modes off the plant's zeros."
                )
            copy(s.solved_at, s.theta)
            s.current = True

    def design_observer(s) -> None:
        """The Kalman gain for unit weights is the LQR gain of the transposed plant."""
        n = s.state.size
        if not s.solve(s.observer_gain[:, :n], s.dual_A[:n, :n], s.dual_B[:n], s.noise_weights[:n]):
            raise Fault("no observer is stable for this plant; measure more of the state.")
        for i in range(s.observer_gain.shape[0]):
            for j in range(n):
                s.observer_gain[i, j] *= s.centre * s.residual_scales[i] / s.scales[j]

    def design_plant(s) -> None:
        if not s.attempt(s.state.size, 0.0):
            raise Fault("no gain stabilises the plant; check A and B.")
        s.adopt(s.state.size)
        copy_matrix(s.plain_gain, s.state_gain)

    def assemble(s, links: int) -> int:
        """Set the design to the plant and what is running of the first links of eta, and return its size."""
        n, errors = s.state.size, s.plant_Ce.shape[0]
        fill_matrix(s.design_A, 0.0)
        copy_matrix(s.design_A[:n, :n], s.plant_A)
        size = n
        for link in range(links):
            is_integrator = link == 2 * s.oscillators
            frequency = 0.0 if is_integrator else s.theta[link // 2] / s.centre
            for j in range(errors if is_integrator or frequency > 0.0 else 0):
                s.places[size] = n + link * errors + j
                s.weights[size] = s.model_weight * (INTEGRATOR_WEIGHT if is_integrator else OSCILLATOR_WEIGHT)
                if link % 2 == 0:
                    copy(s.design_A[size, :n], s.plant_Ce[j])
                else:
                    s.design_A[size, size - errors], s.design_A[size - errors, size] = frequency, -frequency
                size += 1
        return size

    def attempt(s, size: int, shift: float) -> bool:
        """Solve for `trial_K`, after moving every mode `shift` further to the right."""
        for i in range(size):
            s.design_A[i, i] += shift
        return s.solve(s.trial_K[:, :size], s.design_A[:size, :size], s.design_B[:size], s.weights[:size])

    def design_running(s, afresh: bool) -> bool:
        """Ask for as fast a decay as the budget allows: a mode that the inputs hardly reach would take a huge gain.

        Each change of that rate is a bump in u, so the same oscillators keep theirs until it is far out of line.
        """
        size = s.assemble((s.scales.size - s.state.size) // s.plant_Ce.shape[0])
        if not s.attempt(size, 0.0):
            return False
        s.adopt(size)
        allowed = BUDGET * _norm(s.trial_K[:, :size])
        if afresh:
            s.decay, s.travelled = DECAY, 0.0
        else:
            allowed *= 2.0
        shift = s.decay
        while s.decay > 0.1 * DECAY:
            if s.attempt(size, shift) and _norm(s.trial_K[:, :size]) <= allowed:
                s.adopt(size)
                return True
            s.decay /= 2.0
            shift = -s.decay
        return True

    def adopt(s, size: int) -> None:
        n = s.state.size
        fill_matrix(s.design_K, 0.0)
        for i in range(s.design_K.shape[0]):
            multiply(s.design_K[i, :n], s.rotation, s.trial_K[i, :n])
            for j in range(n, size):
                s.design_K[i, int(s.places[j])] = s.trial_K[i, j]
        s.unscale()

    @kernel
    def compare(s, t: float) -> None:
        measured = s.y.size
        for i in range(measured):
            s.residual[i] = s.residual_scales[i] * (s.y[i] - dot(s.C[i], s.estimate))
        for i in range(s.e.size):
            s.residual[measured + i] = s.residual_scales[measured + i] * (s.e[i] - dot(s.Ce[i], s.estimate))

    @kernel
    def accompany(s, t: float) -> None:
        s.observe(t)
        for i in range(s.state.size):
            known = s.estimate[i] if s.observed else dot(s.recovery[i], s.y) / s.scales[i]
            s.state[i] = known - s.gained[i]
        s.take_drive()
        add_product(s.drive, s.plain_gain, s.state)
        multiply(s.gained_rate, s.A, s.gained)
        add_product(s.gained_rate, s.B, s.drive)

    @kernel
    def watch(s, t: float) -> None:
        s.check_size()
        errors = s.e.size
        for i in range(s.oscillators):
            if not s.theta[i] > 0.0 and s.eta[2 * i * errors] != 0.0:
                raise Fault('the InternalModel is not in the modal form; give it form = "modal", and the same theta.')
        for i in range(errors):
            scale = s.residual_scales[s.y.size + i]
            plain = scale * (s.e[i] - dot(s.gained, s.Ce[i]))
            s.largest, s.largest_seen = max(s.largest, abs(plain)), max(s.largest_seen, abs(scale * s.e[i]))
            s.sums[i] += scale * s.e[i]
            s.sums[errors + i] += plain
            s.sums[2 * errors + i] += scale * dot(s.shortfall, s.Ce[i])
        s.summed += 1
        if s.summed >= s.ticks_per_sample:
            for i in range(s.sums.size):
                s.history[s.samples % KEPT, i] = s.sums[i] / s.summed
            copy(s.history[s.samples % KEPT, s.sums.size :], s.theta)
            if s.samples * s.summed * s.period * s.centre < SETTLING:
                s.largest_early = s.largest
            fill(s.sums, 0.0)
            s.summed, s.samples = 0, s.samples + 1


def _norm(matrix: Array) -> float:
    result = 0.0
    for i in range(matrix.shape[0]):
        result += dot(matrix[i], matrix[i])
    return sqrt(result)


def _own_speed(A: Array) -> float:
    """A frequency at which to regulate against a constant alone: that of the plant's slowest or most unstable mode."""
    modes = np.linalg.eigvals(A)
    sizes = np.abs(modes[np.abs(modes) > 1e-7 * np.abs(modes).max()])
    return max(float(sizes.min()), float(modes.real.max())) if sizes.size else 1.0
