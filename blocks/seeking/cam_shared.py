"""What the published and the improved CAM share: ports, the centre, and the dither round it."""

import numpy as np

from ..kit.checks import spread
from ..kit.contract import BlockError, Choice, Data, Input, Number, Output, Scalar, State, Stream, Vector
from ..kit.numerics.random import uniform
from ..kit.numerics.scalar import clip
from .seeker import PointSeeker

# The fit holds a matrix of about n^4 / 4 numbers, and factors it in each period.
MAX_VARIABLES = 40
# The weight that older moves keep in the mean move, and the share of max_move above which that mean is a journey.
HEADING_MEMORY, TRAVELLING = 0.9, 0.5
# Moves that a search takes to close in, even from near by.
FEW_MOVES = 10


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
    # The mean of the recent moves, in units of max_move.
    heading = State()
    readings_taken = Scalar(0)
    moves_made = Scalar(0)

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
        s.move, s.eigenvalues, s.heading = np.zeros(n), np.zeros(n), np.zeros(n)
        s.hessian, s.eigenvectors = np.zeros((n, n)), np.zeros((n, n))

    def progress(s, learning: int) -> list[str]:
        """That the estimate is no answer yet, if it is none. The first move comes after `learning` readings."""
        # Enough to learn, and to travel ten times `scale`.
        enough = s.period * (learning + 10 / s.max_move + 5 * FEW_MOVES)
        advice = f"run for {float(f'{enough:.1g}'):g} s or more, or lower period."
        if not s.moves_made:
            taken = f"{s.readings_taken} of the {max(learning, s.readings_taken) + 1} readings"
            return [
                f"it is still probing, with {taken} that its first move needs, so the estimate stands still; {advice}"
            ]
        if s.moves_made < FEW_MOVES:
            moves = f"{s.moves_made} move{'s' * (s.moves_made > 1)}"
            return [f"it is still probing, and has made only {moves}, so the estimate is no answer yet; {advice}"]
        if np.linalg.norm(s.heading) > TRAVELLING * (1 - HEADING_MEMORY**s.moves_made):
            return [
                "the estimate is still on its way, so it is no answer yet; run for longer, or raise max_move or scale."
            ]
        return []

    def read_inputs(s) -> None:
        s.readings_taken += 1
        s.readings[0] = s.signed(s.cost[0]) / s.cost_scale
        for i in range(s.constraint_count):
            s.readings[i + 1] = s.constraints[i] / s.constraint_scale[i]

    def move_centre(s) -> None:
        """Move within the bounds, and leave in `move` what was really moved."""
        for i in range(s.centre.size):
            moved = clip(s.centre[i] + s.move[i] * s.scale[i], s.lower[i], s.upper[i])
            s.move[i] = (moved - s.centre[i]) / s.scale[i]
            s.centre[i] = moved
            s.heading[i] += (1.0 - HEADING_MEMORY) * (s.move[i] / s.max_move - s.heading[i])
        s.moves_made += 1

    def draw_point(s) -> None:
        """Uniform on the part of the dither's box that is inside the bounds: clipping would pile points up."""
        for i in range(s.centre.size):
            low = clip(s.centre[i] - s.dither * s.scale[i], s.lower[i], s.upper[i])
            high = clip(s.centre[i] + s.dither * s.scale[i], s.lower[i], s.upper[i])
            s.applied[i] = min(low + (high - low) * uniform(s.stream), high)
