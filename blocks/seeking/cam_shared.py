"""What the published and the improved CAM share: ports, the centre, and the dither round it."""

import numpy as np

from ..kit.checks import spread
from ..kit.contract import BlockError, Choice, Data, Input, Number, Output, Scalar, State, Stream, Vector
from ..kit.numerics.random import uniform
from ..kit.numerics.scalar import clip
from .seeker import PointSeeker

# The fit holds a matrix of about n^4 / 4 numbers, and factors it in each period.
MAX_VARIABLES = 40


class SharedCAM(PointSeeker):
    abstract = True
    method = Choice(
        "improved",
        "Separate models and a constrained step; or as published, with Newton or normalised-gradient moves",
        ["improved", "newton", "gradient"],
        synonyms={"published": "newton"},
    )
    dither = Number(None, "Half-width of the random probing, in units of scale; 0.3, or 0.2 as published", above=0)
    forgetting = Number(
        None, "Weight kept by old readings in each period; 0.995, or 0.98 as published", above=0, at_most=1
    )
    max_move = Number(None, "The longest move in a period, in units of scale; 0.2, or 0.02 as published", above=0)
    constraint_scale = Vector(1.0, "The size of a large change in each constraint", above=0, advanced=True)

    constraints = Input("g(x), which must be at most 0 in every element", optional=True)
    x = Output("The point to apply: the estimate plus dither")
    estimate = Output("The estimate of the optimum")
    multipliers = Output("The Lagrange multiplier of each constraint")

    centre = State()
    applied = State()
    # The multipliers of the scaled problem.
    rho = State()
    stream = Stream()

    constraint_count = Scalar(0, kept=False)
    # The scaled cost, then the scaled constraints.
    readings = Data()
    # In units of `scale`.
    move = Data()
    hessian = Data(matrix=True)
    eigenvalues = Data()
    eigenvectors = Data(matrix=True)

    def size(s) -> None:
        s.x, s.estimate = np.zeros(s.initial.size), np.zeros(s.initial.size)
        s.multipliers = np.zeros(s.constraints.size)

    def setup(s) -> None:
        n = s.initial.size
        if n > MAX_VARIABLES:
            raise BlockError(f"initial has {n} elements, too many for quadratic models; use at most {MAX_VARIABLES}.")
        super().setup()
        improved = s.method == "improved"
        s.dither = s.dither or (0.3 if improved else 0.2)
        s.forgetting = s.forgetting or (0.995 if improved else 0.98)
        s.max_move = s.max_move or (0.2 if improved else 0.02)
        s.constraint_count = m = 0 if "constraints" in s.unwired else s.constraints.size
        s.constraint_scale = spread("constraint_scale", s.constraint_scale, max(m, 1), "constraint")
        s.centre, s.applied = s.initial.copy(), s.initial.copy()
        s.rho, s.readings = np.zeros(max(m, 1)), np.zeros(m + 1)
        s.move, s.eigenvalues = np.zeros(n), np.zeros(n)
        s.hessian, s.eigenvectors = np.zeros((n, n)), np.zeros((n, n))

    def read_inputs(s) -> None:
        s.readings[0] = s.signed(s.cost[0]) / s.cost_scale
        for i in range(s.constraint_count):
            s.readings[i + 1] = s.constraints[i] / s.constraint_scale[i]

    def move_centre(s) -> None:
        """Move within the bounds, and leave in `move` what was really moved."""
        for i in range(s.centre.size):
            moved = clip(s.centre[i] + s.move[i] * s.scale[i], s.lower[i], s.upper[i])
            s.move[i] = (moved - s.centre[i]) / s.scale[i]
            s.centre[i] = moved

    def draw_point(s) -> None:
        """Uniform on the part of the dither's box that is inside the bounds: clipping would pile points up."""
        for i in range(s.centre.size):
            low = clip(s.centre[i] - s.dither * s.scale[i], s.lower[i], s.upper[i])
            high = clip(s.centre[i] + s.dither * s.scale[i], s.lower[i], s.upper[i])
            s.applied[i] = min(low + (high - low) * uniform(s.stream), high)
