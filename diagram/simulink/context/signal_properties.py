"""What Simulink works out about a signal before a run: its size, its sample time and its place in a bus."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from ..matlab.matlab_tree import MatlabError
from ..matlab.matlab_values import size_text
from ..matlab.terms import SCALAR, Shape, Term, is_matrix, literal, size_of

# A vector without a stated orientation counts as a column, as it does in a MATLAB Function block.
SOME_VECTOR: Shape = (None, 1)

CONTINUOUS = literal(0)
CONSTANT = literal(math.inf)


@dataclass(frozen=True)
class Signal:
    shape: Shape = SOME_VECTOR
    # The time between its samples, or None while nothing upstream has one.
    rate: Term | None = None
    name: str = ""
    # The members of a bus, which is carried as one vector.
    members: tuple[Signal, ...] = ()
    # Whether its data type is Boolean.
    logical: bool = False

    @property
    def size(self) -> int | None:
        return size_of(self.shape)


ZERO = Signal(SCALAR, CONSTANT)


def is_sampled(rate: Term | None) -> bool:
    return rate is not None and rate.number not in (0, math.inf)


def inherited(rates: Iterable[Term | None]) -> Term | None:
    """The sample time of a block with such inputs: continuous if one is, else the longest that divides theirs."""
    known = [rate for rate in rates if rate is not None]
    sampled = [rate for rate in known if is_sampled(rate)]
    if any(rate.number == 0 for rate in known):
        return CONTINUOUS
    if not sampled or any(rate.number is None for rate in sampled):
        return next(iter(sampled or known), None)
    fastest = min(sampled, key=lambda rate: rate.number or 0)
    shortest = fastest.number or 1
    ratios = (Fraction(min((rate.number or 0) / shortest, 1e15)).limit_denominator(10**6) for rate in sampled)
    parts = math.lcm(*(ratio.denominator for ratio in ratios))
    return fastest if parts == 1 else literal(float(f"{shortest / min(parts, 10**12):.15g}"))


def column(shape: Shape) -> Shape:
    """The shape of a parameter as a signal: rows are plain vectors too."""
    return shape if is_matrix(shape) else (size_of(shape), 1)


def spread(shapes: Iterable[Shape]) -> Shape:
    """The shape of an element-wise block's output. Only single numbers are expanded."""
    shapes = [shape for shape in shapes if shape != SCALAR]
    known = [shape for shape in shapes if None not in shape]
    if len(set(map(column, known))) > 1:
        raise MatlabError(f"the sizes {' and '.join(map(size_text, known))} do not agree")
    return min(known, key=lambda shape: shape[0] or 0) if known else next(iter(shapes), SCALAR)
