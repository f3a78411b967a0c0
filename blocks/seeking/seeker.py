"""What the seekers share."""

import numpy as np

from ..kit.checks import check_order, spread
from ..kit.contract import Block, BlockError, Flag, Input, Number, Period, Vector

MAX_PARAMETERS = 1000


class SeekingBlock(Block):
    abstract = True
    family = "Seeking"


class PointSeeker(SeekingBlock):
    """A seeker that applies one point of R^n in each period, and reads its cost at the end."""

    abstract = True
    initial = Vector(0.0, "The first point; its length is the number of variables")
    period = Period(1.0, "How long each point is applied before it is read; let the plant settle")
    maximize = Flag(False, "Seek a maximum")
    lower = Vector("-inf", "No applied point is below this", infinite=True)
    upper = Vector("inf", "No applied point is above this", infinite=True)
    scale = Vector(
        None,
        "The size of a large change in each variable, the unit of steps; 1, or half of a narrower range",
        above=0,
    )
    cost_scale = Number(1.0, "The size of a large change in the cost", above=0, advanced=True)
    cost = Input("The cost of the point that is applied")

    def setup(s) -> None:
        n = s.initial.size
        if not 1 <= n <= MAX_PARAMETERS:
            raise BlockError(f"initial has {n} elements; give from 1 to {MAX_PARAMETERS}.")
        s.expect("cost", 1, "a seeker reads one cost")
        s.lower, s.upper = spread("lower", s.lower, n, "variable"), spread("upper", s.upper, n, "variable")
        check_order(s.lower, s.upper)
        for low, start, high in zip(s.lower, s.initial, s.upper, strict=True):
            if not low <= start <= high:
                raise BlockError(f"initial ({start:g}) is outside lower ({low:g}) and upper ({high:g}); start inside.")
        if s.scale.size:
            s.scale = spread("scale", s.scale, n, "variable")
        else:
            half = s.upper / 2 - s.lower / 2
            s.scale = np.where((half > 0) & (half < 1), half, 1.0)

    def signed(s, cost: float) -> float:
        """`cost` as something to minimise, and back."""
        return -cost if s.maximize else cost
