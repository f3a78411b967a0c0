"""The parameters of direct search, their checks, and the floor on the step that follows from them."""

from math import e

import numpy as np

from ..kit.checks import spread
from ..kit.contract import BlockError, Choice, Flag, Integer, Matrix, Number, Scalar, Vector
from ..kit.numerics.scalar import power
from .seeker import PointSeeker

# The global step stays where the square of a displacement neither underflows nor overflows.
SMALLEST_STEP = 1e-140
LARGEST_STEP = 1e12


def _conjugate(s: "SearchSettings") -> bool:
    return s.method != "compass"


class SearchSettings(PointSeeker):
    abstract = True
    method = Choice(
        "conjugate",
        "Conjugate directions of length 1; the same as published, unscaled; or compass search along the axes",
        ["conjugate", "published", "compass"],
    )
    initial_step = Number(None, "The first global step; 0.01, or 0.37 for compass search", above=0, below=LARGEST_STEP)
    floor = Number(0.0, "The least global step; above 0 the search stays awake", at_least=0, below=LARGEST_STEP)
    noise_bound = Number(0.0, "Raises the floor until noise up to this size cannot lead uphill", at_least=0)
    returns = Choice(
        "reread",
        "After a failed trial: go back and read again, go back but keep the old reading, or go straight on",
        ["reread", "keep", "none"],
        advanced=True,
    )
    directions = Matrix(None, "The first directions, one in each row; the axes", when=_conjugate, advanced=True)
    steps = Vector(None, "The first step along each direction; initial_step", above=0, when=_conjugate, advanced=True)
    growth = Number(1.2, "Factor on a step after a success (γ)", at_least=1, when=_conjugate, advanced=True)
    shrink = Number(0.5, "Factor on a step after a line without success (θ)", above=0, below=1, advanced=True)
    global_shrink = Number(
        0.15, "Factor on the global step after a cycle without success (μ)", above=0, when=_conjugate, advanced=True
    )
    shortest = Number(0.001, "The shortest step, as a share of the global one (λs)", above=0, below=1, advanced=True)
    longest = Number(5.0, "The longest step, in global steps (λt)", above=1, when=_conjugate, advanced=True)
    patience = Integer(
        None,
        "Successes in a row at the longest step after which the global step grows; 0 is never. 50, or 0 as published",
        at_least=0,
        when=_conjugate,
        advanced=True,
    )
    decrease = Choice(
        "published",
        "The decrease ρ that a step D must bring: D^(1/D), or 0.001 D²",
        ["published", "quadratic"],
        when=_conjugate,
        advanced=True,
    )
    independence = Number(
        None, "The least determinant of the directions; 0.1, or 0.001 as published", above=0, at_most=1, advanced=True
    )
    count_first_line = Flag(False, "Count a cycle's first line in its displacement", when=_conjugate, advanced=True)
    signed_determinant = Flag(False, "Test the determinant, not its magnitude", when=_conjugate, advanced=True)
    tight_cap = Flag(False, "After a failed cycle, cap steps at the global step", when=_conjugate, advanced=True)
    accept_ties = Flag(False, "Accept a decrease of exactly ρ, and so drift on a flat cost", advanced=True)
    first_cost = Number(None, "Take this as the cost of the first point, in the place of its reading", advanced=True)
    show_plan = Flag(False, "Add the output plan", advanced=True)

    least_global_step = Scalar(0.0, kept=False)
    assumes_cost = Scalar(False, kept=False)

    def setup(s) -> None:
        super().setup()
        s._fill_in_defaults()
        if s.global_shrink * s.longest >= 1:
            raise BlockError(f"global_shrink is {s.global_shrink:g}; it must be below 1/longest ({1 / s.longest:g}).")
        s.steps = spread("steps", s.steps if s.steps.size else np.array(s.initial_step), s.initial.size, "direction")
        low, high = s.shortest * s.initial_step, s.longest * s.initial_step
        if s.steps.min() < low or s.steps.max() > high:
            raise BlockError(f"steps must be from {low:g} to {high:g}, the band round initial_step; change either.")
        s._check_directions()
        s.least_global_step = max(s.floor, s._safe_step() / s.shortest, SMALLEST_STEP)

    def _fill_in_defaults(s) -> None:
        if s.initial_step is None:
            s.initial_step = 0.37 if s.method == "compass" else 0.01
        if s.independence is None:
            s.independence = 0.001 if s.method == "published" else 0.1
        if s.patience is None:
            s.patience = 0 if s.method == "published" else 50
        s.assumes_cost = s.first_cost is not None
        s.first_cost = s.first_cost or 0.0

    def _check_directions(s) -> None:
        n = s.initial.size
        given = s.directions.size and s.method != "compass"
        s.directions = np.atleast_2d(s.directions) if given else np.eye(n)
        if s.directions.shape != (n, n):
            rows, columns = s.directions.shape
            raise BlockError(f"directions is {rows}x{columns}; with {n} variables it must be {n}x{n}.")
        if np.linalg.matrix_rank(s.directions) < n:
            raise BlockError("directions has rows that depend on each other; give independent ones.")
        if s.method == "conjugate":
            s.directions = s.directions / np.linalg.norm(s.directions, axis=1, keepdims=True)

    def _safe_step(s) -> float:
        """The least step whose required decrease is twice the noise bound, so that it cannot be noise alone."""
        if s.noise_bound == 0:
            return 0.0
        needed = 2 * s.noise_bound / s.cost_scale
        low, high = 0.0, LARGEST_STEP * s.shortest
        if s.required_decrease(high) < needed:
            raise BlockError(f"noise_bound is {s.noise_bound:g}, which no step can beat; raise cost_scale.")
        while low < (middle := (low + high) / 2) < high:
            low, high = (middle, high) if s.required_decrease(middle) < needed else (low, middle)
        return high

    def required_decrease(s, length: float) -> float:
        if s.decrease == "quadratic":
            return 0.001 * length * length
        if length > e:
            return length + power(e, 1.0 / e) - e
        return power(length, 1.0 / length)
