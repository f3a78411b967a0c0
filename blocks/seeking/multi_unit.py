"""Global extremum seeking in one input with two identical units."""

from math import ceil, inf, log2

import numpy as np

from ..kit.contract import (
    Block,
    BlockError,
    Choice,
    Flag,
    Icon,
    Input,
    Integer,
    Number,
    Output,
    Period,
    Scalar,
    State,
    kernel,
)
from ..kit.numerics.scalar import exp, sqrt, tanh

A, B = 0, 1
# Readings of each unit at its end of the interval, which give the first estimate of its noise.
FIRST_READINGS = 10
# Units that are within this share of the interval of each other have found their answer, though they creep on.
NEAR = 0.1
# The columns of the table of finalists.
PLACE, COUNT, MEAN = 0, 1, 2


def _race(s: "MultiUnit") -> bool:
    return s.method == "race"


def _law(s: "MultiUnit") -> bool:
    return s.method != "race"


def _published(s: "MultiUnit") -> bool:
    return s.method == "published"


class MultiUnit(Block):
    """ua = u + Δ, ub = u - Δ; the unit that reads worse walks inwards while the other waits.

    It finds the global maximum of a function of one input between centre - offset and centre + offset. The
    laws are Δ' = -k Δ and u' = k Δ sign(a - b). The race sweeps the interval in equal moves, then reads its
    best points again and again, dropping the worse half in each round. When done, both units hold the answer.
    """

    family = "Seeking"

    centre = Number(0.0, "The middle of the interval that holds the optimum")
    offset = Number(1.0, "Half the width of that interval", above=0)
    period = Period(1.0, "How long each pair of inputs is applied before it is read")
    method = Choice(
        "race",
        "A sweep and a race; the published law for noise, with filter and adaptive gain; or the noise-free law",
        ["race", "published", "noise_free"],
    )
    maximize = Flag(True, "Seek the maximum; off seeks the minimum")

    moves = Integer(1000, "Moves in the sweep; each must be shorter than the peak is wide", at_least=1, when=_race)
    budget = Integer(10000, "Readings for the race; 0 is the sweep alone, with no jumps back", at_least=0, when=_race)
    finalists = Integer(32, "Points that enter the race", at_least=2, at_most=10000, when=_race, advanced=True)
    confidence = Number(2.0, "Standard errors that settle a comparison", at_least=0, when=_race, advanced=True)
    max_readings = Integer(10, "The most readings of one point in the sweep", at_least=1, when=_race, advanced=True)

    pace = Number(
        None,
        "The law's time step h: Δ shrinks by exp(-k h) in a period; 0.003, or 0.01 if published",
        above=0,
        when=_law,
    )
    alpha = Number(1.0, "The gain k; with noise, k = alpha |tanh(eta (a - b))| + epsilon", above=0, when=_law)
    eta = Number(1.0, "How small a difference slows the walk", above=0, when=_published)
    epsilon = Number(0.01, "The least gain, and the difference below which to filter", above=0, when=_published)
    tolerance = Number(0.001, "Done when Δ is this share of offset", above=0, below=1, when=_law, advanced=True)

    a = Input("The reading of the unit at ua")
    b = Input("The reading of the unit at ub")
    ua = Output("The input of the upper unit")
    ub = Output("The input of the lower unit")
    estimate = Output("Midway between the units, then the leader of the race, then the answer")
    delta = Output("The offset Δ: half the distance between the units")
    gain = Output("The gain k; in the sweep, 1 when a unit has moved and 0 when they wait for readings")
    evaluations = Output("How many readings have been used")
    done = Output("1 once the answer is held")

    # For each unit: its input, and the count and (signed) mean of its readings there.
    places = State()
    counts = State()
    means = State()
    # For each unit: squared deviations and their degrees of freedom, pooled over all its points.
    squares = State()
    freedom = State()
    leader = Scalar(0.0)
    rate = Scalar(0.0)
    used = Scalar(0)
    finished = Scalar(False)

    moves_made = Scalar(0)
    # Best first, as of the end of the last round.
    table = State(matrix=True)
    runners = Scalar(0)
    racing = Scalar(False)
    runner = Scalar(0)
    runner_readings = Scalar(0)
    round_budget = Scalar(0, kept=False)

    def icon(s) -> Icon:
        return Icon(text="Multi-unit")

    def setup(s) -> None:
        s.expect("a", 1, "a unit gives one reading")
        s.expect("b", 1, "a unit gives one reading")
        s.places = np.array([s.centre + s.offset, s.centre - s.offset])
        if not 0 < s.centre + s.offset - (s.centre - s.offset) < inf:
            raise BlockError(f"offset ({s.offset:g}) gives no usable interval round centre ({s.centre:g}); change it.")
        s.leader, s.pace = s.centre, s.pace or (0.01 if s.method == "published" else 0.003)
        s.counts, s.means, s.squares, s.freedom = (np.zeros(2) for _ in range(4))
        s.table = np.zeros((s.finalists, 3))
        s.round_budget = s.budget // ceil(log2(s.finalists))

    def review(s) -> list[str]:
        if s.finished:
            return []
        if s.racing:
            return [f"it is still probing its {s.runners} best points, so the estimate may yet change; run for longer."]
        if s.method != "race":
            apart = s.places[A] - s.places[B]
            far = f"it is still probing, with its units {apart:.3g} apart, so the estimate is no answer yet"
            return [f"{far}; run for longer, or raise pace."] if apart > NEAR * 2 * s.offset else []
        return [
            f"the sweep has made {s.moves_made} of its {s.moves} moves, so the estimate is no answer yet; "
            "run for longer, or lower period or moves."
        ]

    @kernel
    def output(s, t: float) -> None:
        s.ua[0], s.ub[0], s.estimate[0] = s.places[A], s.places[B], s.leader
        s.delta[0] = (s.places[A] - s.places[B]) / 2.0
        s.gain[0], s.evaluations[0], s.done[0] = s.rate, float(s.used), 1.0 if s.finished else 0.0

    @kernel
    def jump(s, t: float) -> None:
        if s.finished:
            return
        sign = 1.0 if s.maximize else -1.0
        a, b = sign * s.a[0], sign * s.b[0]
        if s.racing:
            s.race(a, b)
        elif s.method == "race":
            s.sweep(a, b)
        else:
            s.follow_law(a, b)

    def finish(s, answer: float) -> None:
        s.leader, s.rate, s.finished = answer, 0.0, True
        s.places[A], s.places[B] = answer, answer

    def walk(s, distance: float) -> int:
        """Move the unit that reads worse inwards, and return it. A tie picks a side, or both would move."""
        unit = B if s.means[A] >= s.means[B] else A
        if unit == B:
            s.places[B] = min(s.places[B] + distance, s.places[A])
        else:
            s.places[A] = max(s.places[A] - distance, s.places[B])
        s.leader = s.places[A] / 2.0 + s.places[B] / 2.0
        return unit

    def follow_law(s, a: float, b: float) -> None:
        noisy = s.method == "published"
        if noisy and s.used > 0 and abs(s.means[A] - s.means[B]) <= s.epsilon:
            a, b = (s.means[A] + a) / 2.0, (s.means[B] + b) / 2.0
        s.means[A], s.means[B] = a, b
        s.used += 2
        s.rate = s.alpha * abs(tanh(s.eta * (a - b))) + s.epsilon if noisy else s.alpha
        s.walk((s.places[A] - s.places[B]) * (1.0 - exp(-s.rate * s.pace)))
        if s.places[A] - s.places[B] <= 2.0 * s.tolerance * s.offset:
            s.finish(s.leader)

    def sweep(s, a: float, b: float) -> None:
        s.rate = 0.0
        if s.used < 2 * FIRST_READINGS:
            s.take(A, a)
            s.take(B, b)
            if s.used < 2 * FIRST_READINGS:
                return
        else:
            unit = s.least_known()
            s.take(unit, a if unit == A else b)
        if s.undecided():
            return
        s.keep_if_good(B if s.means[A] >= s.means[B] else A)
        moved = s.walk(2.0 * s.offset / s.moves)
        s.counts[moved], s.means[moved] = 0.0, 0.0
        s.rate = 1.0
        s.moves_made += 1
        if s.moves_made >= s.moves:
            s.end_sweep(1 - moved)

    def take(s, unit: int, reading: float) -> None:
        """Welford's update."""
        deviation = reading - s.means[unit]
        s.counts[unit] += 1.0
        s.means[unit] += deviation / s.counts[unit]
        if s.counts[unit] > 1.0:
            s.squares[unit] += deviation * (reading - s.means[unit])
            s.freedom[unit] += 1.0
        s.used += 1

    def variance_of_mean(s, unit: int) -> float:
        return float(s.squares[unit] / max(s.freedom[unit], 1.0) / s.counts[unit])

    def least_known(s) -> int:
        if s.counts[A] == 0.0 or s.counts[B] == 0.0:
            return A if s.counts[A] == 0.0 else B
        if max(s.counts[A], s.counts[B]) >= s.max_readings:
            return A if s.counts[A] < s.max_readings else B
        return A if s.variance_of_mean(A) >= s.variance_of_mean(B) else B

    def undecided(s) -> bool:
        if min(s.counts[A], s.counts[B]) >= s.max_readings:
            return False
        return bool(abs(s.means[A] - s.means[B]) < s.confidence * sqrt(s.variance_of_mean(A) + s.variance_of_mean(B)))

    def keep_if_good(s, unit: int) -> None:
        if s.runners < s.finalists:
            s.runners += 1
        elif s.means[unit] <= s.table[s.runners - 1, MEAN]:
            return
        row = s.table[s.runners - 1]
        row[PLACE], row[COUNT], row[MEAN] = s.places[unit], s.counts[unit], s.means[unit]
        s.promote(s.runners - 1)

    def promote(s, row: int) -> None:
        """One step of an insertion sort."""
        while row > 0 and s.table[row, MEAN] > s.table[row - 1, MEAN]:
            for k in range(3):
                s.table[row, k], s.table[row - 1, k] = s.table[row - 1, k], s.table[row, k]
            row -= 1

    def end_sweep(s, survivor: int) -> None:
        # Without noise every comparison was right, and a race could add nothing.
        if s.budget == 0 or s.squares[A] + s.squares[B] == 0.0:
            s.finish(s.places[survivor])
        else:
            s.keep_if_good(survivor)
            s.racing, s.rate = True, 0.0
            s.visit(0)

    def visit(s, runner: int) -> None:
        s.runner, s.runner_readings, s.leader = runner, 0, s.table[0, PLACE]
        s.places[A], s.places[B] = s.table[runner, PLACE], s.table[runner, PLACE]

    def race(s, a: float, b: float) -> None:
        share = max(s.round_budget // s.runners, 1)
        s.score(a)
        if s.runner_readings < share:
            s.score(b)
        if s.runner_readings < share:
            return
        if s.runner + 1 < s.runners:
            s.visit(s.runner + 1)
            return
        for row in range(1, s.runners):
            s.promote(row)
        s.runners = (s.runners + 1) // 2
        if s.runners == 1:
            s.finish(s.table[0, PLACE])
        else:
            s.visit(0)

    def score(s, reading: float) -> None:
        row = s.table[s.runner]
        row[COUNT] += 1.0
        row[MEAN] += (reading - row[MEAN]) / row[COUNT]
        s.runner_readings += 1
        s.used += 1
