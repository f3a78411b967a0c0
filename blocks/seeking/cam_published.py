"""CAM as published (Coito, Lemos and Alves, 2005): one model of the Lagrangian, fitted to its increments."""

import numpy as np

from ..kit.contract import BlockError, Choice, Data, Fault, Flag, Number, Scalar, State
from ..kit.numerics.dense import add_product, add_scaled, copy, dot, fill_matrix, lu_factor, lu_solve, multiply, norm
from ..kit.numerics.scalar import clip, isfinite
from .cam_shared import SharedCAM
from .quadratic import add_hessian, invert_convexified, rescale, set_products, shorten, term_count

LEAST_CURVATURE = 0.1
LEAST_MULTIPLIER, LARGEST_MULTIPLIER = 0.01, 1000.0
LARGEST_MULTIPLIER_CHANGE = 0.5
SAFEGUARDS = ("limit_moves", "limit_multipliers", "shift_origin", "same_multipliers", "limit_covariance")


def _published(s: "PublishedCAM") -> bool:
    return s.method != "improved"


def _adaptive(s: "PublishedCAM") -> bool:
    return _published(s) and s.schedule == "adaptive"


def _safeguard(help: str) -> Flag:
    return Flag(None, f"{help}; as safeguards", when=_published, advanced=True)


class PublishedCAM(SharedCAM):
    abstract = True
    multiplier_gain = Number(0.003, "ε in ρ ← ρ (1 + ε γ g)", above=0, when=_published)
    initial_multiplier = Number(1.0, "Every multiplier's first value", above=0, when=_published)
    schedule = Choice(
        "fixed",
        "γ is 1, falls with the count of periods, or rises with violation",
        ["fixed", "decreasing", "adaptive"],
        when=_published,
    )
    halving = Number(
        300.0,
        "Periods after which a decreasing γ is 1/2",
        above=0,
        when=lambda s: _published(s) and s.schedule == "decreasing",
    )
    adaptation = Number(0.01, "How fast violation raises an adaptive γ", at_least=0, when=_adaptive)
    least_gain = Number(0.03, "The least adaptive γ", above=0, at_most=1, when=_adaptive)
    initial_covariance = Number(100.0, "The estimator's first covariance", above=0, when=_published, advanced=True)
    safeguards = Flag(True, "Use the five safeguards; off is the method as printed", when=_published)
    limit_moves = _safeguard("Make the Hessian positive, and keep Newton moves within max_move")
    limit_multipliers = _safeguard("Keep multipliers from 0.01 to 1000, and change them by at most half")
    shift_origin = _safeguard("Fit the model about the first point, not about 0")
    same_multipliers = _safeguard("Use the present multipliers on both sides of an increment")
    limit_covariance = _safeguard("Keep the covariance's trace from growing past its first value")

    coefficients = State()
    covariance = State(matrix=True)
    gamma = State()
    last_terms = State()
    last_readings = State()
    last_lagrangian = Scalar(0.0)
    periods = Scalar(0)

    regressor = Data()
    correction = Data()
    gradient = Data()

    def setup(s) -> None:
        super().setup()
        n, q = s.initial.size, term_count(s.initial.size)
        for name in SAFEGUARDS:
            if getattr(s, name) is None:
                setattr(s, name, s.safeguards)
        if _published(s):
            if s.limit_multipliers and s.initial_multiplier > LARGEST_MULTIPLIER:
                raise BlockError(f"initial_multiplier is above {LARGEST_MULTIPLIER:g}; raise cost_scale instead.")
            s.rho[: s.constraint_count] = s.initial_multiplier
        s.coefficients, s.last_terms, s.regressor, s.correction = (np.zeros(q) for _ in range(4))
        s.covariance = s.initial_covariance * np.eye(q)
        s.gamma, s.last_readings = np.full(s.rho.size, s.least_gain), np.zeros(s.readings.size)
        s.gradient = np.zeros(n)

    def published_step(s) -> None:
        s.periods += 1
        # The model starts at zero, which gives no direction.
        learning_only = s.periods <= 3 * s.coefficients.size
        if not learning_only:
            s.update_multipliers()
        increment = s.take_increments()
        if s.periods > 1:
            s.update_model(increment)
        if not learning_only:
            s.choose_move()
            if not isfinite(norm(s.move)):
                raise Fault("the search has diverged; turn safeguards on, or lower multiplier_gain.")
            s.move_centre()

    def update_multipliers(s) -> None:
        for i in range(s.constraint_count):
            violation = s.readings[i + 1]
            change = s.multiplier_gain * s.scheduled_gain(i) * violation
            if s.limit_multipliers:
                change = clip(change, -LARGEST_MULTIPLIER_CHANGE, LARGEST_MULTIPLIER_CHANGE)
                s.rho[i] = clip(s.rho[i] * (1.0 + change), LEAST_MULTIPLIER, LARGEST_MULTIPLIER)
            else:
                s.rho[i] *= 1.0 + change
            adapted = (0.95 * s.gamma[i] + s.adaptation * violation) / max(0.1, s.rho[i])
            s.gamma[i] = clip(adapted, s.least_gain, 1.0)

    def scheduled_gain(s, i: int) -> float:
        if s.schedule == "adaptive":
            return float(s.gamma[i])
        if s.schedule == "decreasing":
            return s.halving / (s.halving + s.periods)
        return 1.0

    def model_coordinate(s, x: float, i: int) -> float:
        return float((x - s.initial[i] if s.shift_origin else x) / s.scale[i])

    def take_increments(s) -> float:
        """Set the regressor to the change in the model's terms, and return the change in the Lagrangian."""
        for i in range(s.centre.size):
            s.regressor[i] = s.model_coordinate(s.applied[i], i)
        set_products(s.regressor, s.centre.size)
        for k in range(s.regressor.size):
            s.regressor[k], s.last_terms[k] = s.regressor[k] - s.last_terms[k], s.regressor[k]
        before = s.last_lagrangian
        if s.same_multipliers:
            before = s.last_readings[0] + dot(s.last_readings[1:], s.rho)
        s.last_lagrangian = s.readings[0] + dot(s.readings[1:], s.rho)
        copy(s.last_readings, s.readings)
        return float(s.last_lagrangian - before)

    def update_model(s, increment: float) -> None:
        """Recursive least squares with forgetting."""
        q = s.coefficients.size
        multiply(s.correction, s.covariance, s.regressor)
        spread = s.forgetting + dot(s.regressor, s.correction)
        add_scaled(s.coefficients, (increment - dot(s.coefficients, s.regressor)) / spread, s.correction)
        trace = 0.0
        for i in range(q):
            for j in range(q):
                s.covariance[i, j] = (s.covariance[i, j] - s.correction[i] * s.correction[j] / spread) / s.forgetting
            trace += s.covariance[i, i]
        if s.limit_covariance and trace > q * s.initial_covariance:
            for i in range(q):
                rescale(s.covariance[i], q * s.initial_covariance / trace)

    def choose_move(s) -> None:
        fill_matrix(s.hessian, 0.0)
        add_hessian(s.hessian, 1.0, s.coefficients)
        for i in range(s.centre.size):
            s.move[i] = s.model_coordinate(s.centre[i], i)
        copy(s.gradient, s.coefficients)
        add_product(s.gradient, s.hessian, s.move)
        rescale(s.gradient, -1.0)
        copy(s.move, s.gradient)
        if s.method == "gradient":
            if norm(s.move) > 0.0:
                rescale(s.move, s.max_move / norm(s.move))
        elif s.limit_moves:
            invert_convexified(s.hessian, LEAST_CURVATURE, s.eigenvalues, s.eigenvectors)
            multiply(s.move, s.hessian, s.gradient)
            shorten(s.move, s.max_move)
        elif lu_factor(s.hessian, s.eigenvalues):
            lu_solve(s.hessian, s.eigenvalues, s.move)
        else:
            rescale(s.move, 0.0)
