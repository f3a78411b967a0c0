"""Comparing times.

The tick `k * step` and a time written in a model can be the same instant and still differ by rounding, so
`reached` forgives a few units in the last place. A solver stage at the very end of a step, and the look at
the inputs before a jump, run at `just_before` the tick, which is twice as far back. So whatever switches on
a tick keeps its old value through the whole step before it.
"""

import math

from ..contract import Array
from .scalar import floor

ROUNDING = 2.0**-50


def reached(t: float, moment: float) -> bool:
    """Whether `t` is at or after `moment`."""
    return t * (1.0 + ROUNDING) >= moment


def just_before(t: float) -> float:
    return t * (1.0 - 2.0 * ROUNDING)


def earlier(first: float, moment: float, t: float) -> float:
    """`moment`, if it is still to come at `t` and lies before `first`; else `first`."""
    return moment if moment < first and not reached(t, moment) else first


def first_after(moments: Array, t: float) -> float:
    """The first of `moments` that is still to come at `t`, or infinity."""
    first = math.inf
    for i in range(moments.size):
        first = earlier(first, moments[i], t)
    return first


def next_round(t: float, start: float, period: float) -> float:
    """The first time `start + n * period` that is not reached."""
    return start + (cycles(t, start, period) + 1.0) * period


def cycles(t: float, start: float, period: float) -> float:
    """The largest whole n for which `start + n * period` is reached."""
    n = floor((t - start) / period + 0.5)
    return n if reached(t, start + n * period) else n - 1.0
