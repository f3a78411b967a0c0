"""The improved CAM: a quadratic model of the cost and of each constraint, and an SQP step on them."""

import numpy as np

from ..kit.contract import Data, Number, Scalar, State
from ..kit.numerics.dense import (
    add_scaled,
    cholesky,
    cholesky_solve,
    copy,
    copy_matrix,
    dot,
    fill_matrix,
    multiply,
    norm,
)
from ..kit.numerics.scalar import clip
from .cam_shared import SharedCAM
from .quadratic import add_hessian, invert_convexified, move_origin, rescale, set_products, shorten, term_count

RIDGE = 1e-6
# For a cost whose model is neither small nor large; beyond that it is scaled along with the cost.
LEAST_CURVATURE = 0.1
SMALL_COST, LARGE_COST = 1.0, 1000.0
# In units of the cost's size over the constraint's. It keeps the step solvable when constraints contradict.
LARGEST_MULTIPLIER = 100.0
MAX_SWEEPS = 200
SWEEP_TOLERANCE = 1e-8
TRAVEL_FORGETTING = 0.4


def _improved(s: "ImprovedCAM") -> bool:
    return s.method == "improved"


class ImprovedCAM(SharedCAM):
    abstract = True
    move_gain = Number(0.3, "The share of the way to the models' optimum in a move", above=0, at_most=1, when=_improved)
    backoff = Number(
        0.0, "Stay this many dithers inside the constraints; 1.2 keeps applied points feasible", at_least=0,
        when=_improved,
    )  # fmt: skip

    # Weighted sums of features times features, and a row of features times reading for each reading. The
    # features are 1 and the quadratic terms of (x - centre) / span.
    moments = State(matrix=True)
    responses = State(matrix=True)
    span = State()
    fitted = Scalar(0)
    travel = Scalar(0.0)
    bound_multipliers = State()

    features = Data()
    factor = Data(matrix=True)
    # For each reading: its value at the centre, then its quadratic model in units of `scale`.
    models = Data(matrix=True)
    sizes = Data()
    least_curvature = Scalar(0.0, kept=False)
    # For each constraint: its linearised value, and the inverse Hessian times its gradient.
    margins = Data()
    pushes = Data(matrix=True)

    def setup(s) -> None:
        super().setup()
        n, p, count = s.initial.size, term_count(s.initial.size) + 1, s.readings.size
        s.moments, s.factor = np.zeros((p, p)), np.zeros((p, p))
        s.responses, s.models = np.zeros((count, p)), np.zeros((count, p))
        s.span, s.bound_multipliers, s.features = s.dither * s.scale, np.zeros(n), np.zeros(p)
        s.sizes, s.margins, s.pushes = np.zeros(count), np.zeros(s.rho.size), np.zeros((s.rho.size, n))

    def improved_step(s) -> None:
        s.restart_if_retuned()
        s.accumulate()
        if s.fitted > 2 * s.features.size and s.fit_models():
            s.size_models()
            s.invert_hessian()
            s.solve_subproblem()
            rescale(s.move, s.move_gain)
            shorten(s.move, s.max_move)
            s.move_centre()
            s.travel = min(norm(s.move) / s.max_move, 1.0)
            s.recentre()

    def restart_if_retuned(s) -> None:
        """The sums are in units of the dither, so a new dither or scale begins them afresh."""
        for i in range(s.span.size):
            if s.span[i] != s.dither * s.scale[i]:
                s.span[i], s.fitted, s.travel = s.dither * s.scale[i], 0, 0.0
                fill_matrix(s.moments, 0.0)
                fill_matrix(s.responses, 0.0)

    def accumulate(s) -> None:
        s.features[0] = 1.0
        for i in range(s.centre.size):
            s.features[i + 1] = (s.applied[i] - s.centre[i]) / s.span[i]
        set_products(s.features[1:], s.centre.size)
        keep = s.forgetting * (1.0 - TRAVEL_FORGETTING * s.travel)
        for k in range(s.features.size):
            rescale(s.moments[k], keep)
            add_scaled(s.moments[k], s.features[k], s.features)
        for k in range(s.readings.size):
            rescale(s.responses[k], keep)
            add_scaled(s.responses[k], s.readings[k], s.features)
        s.fitted += 1

    def fit_models(s) -> bool:
        copy_matrix(s.factor, s.moments)
        # No ridge on the constant, or adding a number to the cost would bend its model.
        for k in range(1, s.features.size):
            s.factor[k, k] += RIDGE
        if not cholesky(s.factor):
            return False
        for k in range(s.readings.size):
            copy(s.models[k], s.responses[k])
            cholesky_solve(s.factor, s.models[k])
            rescale(s.models[k, 1:], 1.0 / s.dither)
            rescale(s.models[k, s.centre.size + 1 :], 1.0 / s.dither)
        return True

    def size_models(s) -> None:
        """How much each reading varies, which frees the step from the units that it comes in."""
        for k in range(s.sizes.size):
            # Less than this is rounding in a flat cost, or the slope of a constraint that is out of reach.
            least = (1e-3 if k else 1e-7) * abs(s.models[k, 0])
            size = max(norm(s.models[k, 1:]), least)
            s.sizes[k] = size if size > 0.0 else 1.0
        s.least_curvature = LEAST_CURVATURE * s.sizes[0] / clip(s.sizes[0], SMALL_COST, LARGE_COST)

    def invert_hessian(s) -> None:
        fill_matrix(s.hessian, 0.0)
        add_hessian(s.hessian, 1.0, s.models[0, 1:])
        for i in range(s.constraint_count):
            add_hessian(s.hessian, s.rho[i], s.models[i + 1, 1:])
        invert_convexified(s.hessian, s.least_curvature, s.eigenvalues, s.eigenvectors)

    def solve_subproblem(s) -> None:
        """Minimise the quadratic under the linearised constraints and the bounds, by dual coordinate ascent."""
        n = s.centre.size
        multiply(s.move, s.hessian, s.models[0, 1 : n + 1])
        rescale(s.move, -1.0)
        for i in range(s.constraint_count):
            slope = s.models[i + 1, 1 : n + 1]
            s.margins[i] = s.models[i + 1, 0]
            for j in range(n):
                s.margins[i] += s.backoff * s.dither * abs(slope[j])
            multiply(s.pushes[i], s.hessian, slope)
            add_scaled(s.move, -s.rho[i], s.pushes[i])
        for j in range(n):
            add_scaled(s.move, -s.bound_multipliers[j], s.hessian[j])
        for _ in range(MAX_SWEEPS):
            if max(s.sweep_constraints(), s.sweep_bounds()) < SWEEP_TOLERANCE:
                break

    def sweep_constraints(s) -> float:
        largest = 0.0
        for i in range(s.constraint_count):
            slope = s.models[i + 1, 1 : s.centre.size + 1]
            unit = s.sizes[0] / s.sizes[i + 1]
            ascent = (s.margins[i] + dot(slope, s.move)) / (dot(slope, s.pushes[i]) + 1e-12 * s.sizes[i + 1] / unit)
            multiplier = clip(s.rho[i] + ascent, 0.0, LARGEST_MULTIPLIER * unit)
            add_scaled(s.move, s.rho[i] - multiplier, s.pushes[i])
            largest = max(largest, abs(multiplier - s.rho[i]) / unit)
            s.rho[i] = multiplier
        return largest

    def sweep_bounds(s) -> float:
        """One signed multiplier serves both bounds of a variable."""
        largest = 0.0
        for j in range(s.centre.size):
            free = s.move[j] + s.bound_multipliers[j] * s.hessian[j, j]
            held = clip(free, (s.lower[j] - s.centre[j]) / s.scale[j], (s.upper[j] - s.centre[j]) / s.scale[j])
            multiplier = (free - held) / s.hessian[j, j]
            add_scaled(s.move, s.bound_multipliers[j] - multiplier, s.hessian[j])
            largest = max(largest, abs(multiplier - s.bound_multipliers[j]) / s.sizes[0])
            s.bound_multipliers[j] = multiplier
        return largest

    def recentre(s) -> None:
        """Rewrite the sums about the new centre, exactly."""
        rescale(s.move, 1.0 / s.dither)
        p = s.features.size
        for k in range(p):
            move_origin(s.moments[k, 1:], s.moments[k, 0], s.move)
        for k in range(p):
            move_origin(s.moments[1:, k], s.moments[0, k], s.move)
        for k in range(p):
            copy(s.moments[k, :k], s.moments[:, k])
        for k in range(s.readings.size):
            move_origin(s.responses[k, 1:], s.responses[k, 0], s.move)
