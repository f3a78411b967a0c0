"""Direct search along conjugate directions, as a hybrid controller."""

from math import pi

import numpy as np

from ..kit.contract import Data, Icon, Input, Output, Scalar, State, kernel
from ..kit.numerics.dense import add_scaled, copy, copy_matrix, dot, fill, lu_factor, norm, set_identity
from ..kit.numerics.scalar import clip, isfinite, power, sin
from .search_settings import LARGEST_STEP, SearchSettings

# How far from the start, in units of `scale`, a first feasible point is looked for.
FARTHEST_PROBE = 10.0
BARRIER_SHRINK = 0.8
# So many successes in a row are a journey, and no longer a closing in.
TRAVELLING = 8


class DirectSearch(SearchSettings):
    """Try waypoint = best ± step × direction, and keep it if the cost falls by more than ρ(step).

    A cycle searches along each direction in turn, and its displacement replaces the oldest one. Steps grow
    on success and shrink on failure, in a band round a global step that shrinks when a whole cycle fails.
    After a failed trial the next waypoint is the best point, where the cost is read again.
    """

    feasible = Input(
        "A point is forbidden unless every element is above 0; how far below leads out of a forbidden start",
        optional=True,
        default=1.0,
    )
    waypoint = Output("The point to apply, or to reach by the end of the period")
    best = Output("The best point so far")
    best_cost = Output("The reading that trials must beat; 0 before the first")
    reach = Output("The longest step allowed, in units of scale")
    plan = Output(
        "1 on a return and else 0; the reading that the next trial must beat; the point of that trial",
        when=lambda s: s.show_plan,
    )

    incumbent = State()
    trial = State()
    basis = State(matrix=True)
    lengths = State()
    # How far this cycle has moved, in units of `scale`.
    displacement = State()
    global_step = Scalar(0.0)
    # `reach` when the waypoint was set. The next trial is planned before a return, and may shrink it.
    leg_reach = Scalar(0.0)
    # The signed cost of the incumbent, and whether that is a feasible point with a finite cost.
    reference = Scalar(0.0)
    anchored = Scalar(False)
    # While it is not, the search minimises how far `feasible` falls below 0.
    shortfall = Scalar(0.0)
    begun = Scalar(False)
    returning = Scalar(False)
    slot = Scalar(0)
    sense = Scalar(1.0)
    streak = Scalar(0)
    line_moved = Scalar(False)
    cycle_moved = Scalar(False)
    # Whether a trial of this cycle met a bound, or a forbidden point.
    met_bound = Scalar(False)
    met_barrier = Scalar(False)
    cycles = Scalar(0)
    # Whether the last cycle failed although no step could be shorter.
    exhausted = Scalar(False)
    # Whether any cycle has failed, and the trials that have succeeded since the last that did not.
    cornered = Scalar(False)
    winning = Scalar(0)

    factors = Data(matrix=True)
    pivots = Data()

    def icon(s) -> Icon:
        return Icon(text="Direct search")

    def size(s) -> None:
        n = s.initial.size
        s.waypoint, s.best, s.plan = np.zeros(n), np.zeros(n), np.zeros(n + 2)

    def setup(s) -> None:
        super().setup()
        n = s.initial.size
        s.global_step, s.lengths, s.basis = s.initial_step, s.steps.copy(), s.directions.copy()
        s.incumbent, s.trial = s.initial.copy(), s.initial.copy()
        s.displacement, s.pivots, s.factors = np.zeros(n), np.zeros(n), np.zeros((n, n))

    def review(s) -> list[str]:
        if s.begun and not s.anchored:
            return ["it is still probing for a feasible point with a finite cost; run for longer, or start from one."]
        # Conjugate directions solve a quadratic in as many cycles as there are variables.
        closing_in = s.cornered or (s.method != "compass" and s.cycles > s.initial.size)
        if closing_in and s.winning < TRAVELLING:
            return []
        return ["it is still probing, so best is no answer yet; run for longer, lower period, or raise initial_step."]

    @kernel
    def start(s, t: float) -> None:
        s.set_global_step(s.global_step)
        s.leg_reach = s.longest_step()

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.best.size):
            s.best[i] = s.incumbent[i]
            s.waypoint[i] = s.incumbent[i] if s.returning else s.trial[i]
            s.plan[i + 2] = s.trial[i]
        s.best_cost[0] = s.signed(s.reference)
        s.reach[0] = s.leg_reach
        s.plan[0] = 1.0 if s.returning else 0.0
        s.plan[1] = s.signed(s.threshold())

    @kernel
    def jump(s, t: float) -> None:
        reading = s.signed(s.cost[0])
        allowed = isfinite(reading)
        for i in range(s.feasible.size):
            allowed = allowed and s.feasible[i] > 0.0
        if s.pull_inside():
            s.begun = s.returning = False
            copy(s.trial, s.incumbent)
        elif not s.begun:
            s.begun = True
            s.anchor(s.signed(s.first_cost) if s.assumes_cost else reading, allowed)
            s.plan_trial()
        elif s.returning:
            s.returning = False
            if s.returns == "reread":
                s.anchor(reading, allowed)
            # The bounds may have been tuned since the trial was planned.
            s.place_trial()
        else:
            s.judge(reading, allowed)
            s.plan_trial()
        if not s.returning:
            s.leg_reach = s.longest_step()

    def pull_inside(s) -> bool:
        """Whether bounds that were tuned during the run have moved the incumbent, which must then be read anew."""
        moved = False
        for i in range(s.incumbent.size):
            inside = clip(s.incumbent[i], s.lower[i], s.upper[i])
            moved = moved or inside != s.incumbent[i]
            s.incumbent[i] = inside
        return moved

    def anchor(s, reading: float, allowed: bool) -> None:
        s.anchored, s.shortfall = allowed, s.present_shortfall()
        if allowed:
            s.reference = reading

    def present_shortfall(s) -> float:
        total = 0.0
        for i in range(s.feasible.size):
            total += max(-s.feasible[i], 0.0)
        return total

    def judge(s, reading: float, allowed: bool) -> None:
        if s.anchored:
            threshold = s.threshold()
            better = allowed and (reading < threshold or (s.accept_ties and reading == threshold))
        else:
            better = allowed or s.present_shortfall() < s.shortfall
        s.winning = s.winning + 1 if better else 0
        if better:
            s.anchor(reading, allowed)
            s.keep_trial()
        else:
            s.met_barrier = s.met_barrier or not allowed
            s.returning = s.returns != "none"
            s.drop_trial()

    def threshold(s) -> float:
        if s.method == "compass":
            return s.reference - 2.0 * s.noise_bound
        return s.reference - s.cost_scale * s.required_decrease(s.lengths[s.line()])

    def line(s) -> int:
        """The direction in use. A conjugate cycle has n + 1 slots, and begins and ends with the newest."""
        if s.method == "compass":
            return s.slot % s.lengths.size
        return s.lengths.size - 1 if s.slot == 0 else s.slot - 1

    def longest_step(s) -> float:
        return s.global_step if s.method == "compass" else s.longest * s.global_step

    def plan_trial(s) -> None:
        """Set the next trial point. One that the bounds push back onto the incumbent fails without being run."""
        if s.global_step < s.least_global_step:
            s.set_global_step(s.global_step)
        for _ in range(2 * s.trial.size + 2):
            if s.place_trial():
                return
            s.drop_trial()
        s.place_trial()

    def place_trial(s) -> bool:
        line = s.line()
        length = s.global_step if s.method == "compass" else s.lengths[line]
        clipped, moved = False, False
        for i in range(s.trial.size):
            wanted = s.incumbent[i] + s.sense * length * s.basis[line, i] * s.scale[i]
            s.trial[i] = clip(wanted, s.lower[i], s.upper[i])
            clipped = clipped or s.trial[i] != wanted
            moved = moved or s.trial[i] != s.incumbent[i]
        s.met_bound = s.met_bound or clipped
        return moved or not clipped

    def keep_trial(s) -> None:
        if s.slot > 0 or s.count_first_line or s.method == "compass":
            s.cycle_moved = True
            for i in range(s.trial.size):
                s.displacement[i] += (s.trial[i] - s.incumbent[i]) / s.scale[i]
        copy(s.incumbent, s.trial)
        s.line_moved = True
        if s.method == "compass":
            s.end_line()
            return
        line = s.line()
        s.streak = s.streak + 1 if s.lengths[line] >= s.longest_step() else 0
        if s.patience > 0 and s.streak >= s.patience:
            s.global_step = min(s.growth * s.global_step, LARGEST_STEP)
        s.lengths[line] = min(s.growth * s.lengths[line], s.longest_step())

    def drop_trial(s) -> None:
        if s.sense > 0.0 and not s.line_moved:
            s.sense = -1.0
        else:
            s.end_line()

    def end_line(s) -> None:
        line = s.line()
        if not s.line_moved:
            s.lengths[line] = max(s.shrink * s.lengths[line], s.shortest * s.global_step)
        s.sense, s.line_moved, s.streak = 1.0, False, 0
        s.slot += 1
        if s.slot >= s.lengths.size + (0 if s.method == "compass" else 1):
            s.end_cycle()

    def end_cycle(s) -> None:
        s.cycles += 1
        s.cornered = s.cornered or (s.anchored and not s.cycle_moved)
        s.exhausted = s.anchored and not s.cycle_moved and s.at_floor()
        if not s.anchored and not s.cycle_moved:
            s.widen()
        elif s.method == "compass":
            if not s.cycle_moved:
                s.set_global_step(s.shrink * s.global_step)
        elif s.cycle_moved:
            s.renew_directions()
        elif s.met_barrier and s.method == "conjugate":
            s.feel_along_barrier()
        else:
            s.set_global_step(s.global_shrink * s.global_step)
            s.renew_directions()
            # In a corner of the bounds, only the axes are sure to hold a way down.
            if s.met_bound and s.method == "conjugate":
                set_identity(s.basis, 1.0)
        fill(s.displacement, 0.0)
        s.slot, s.cycle_moved, s.met_bound, s.met_barrier = 0, False, False, False

    def at_floor(s) -> bool:
        length = s.global_step
        if s.method != "compass":
            length = 0.0
            for j in range(s.lengths.size):
                length = max(length, s.lengths[j])
        return length <= s.shortest * s.least_global_step

    def set_global_step(s, wanted: float) -> None:
        if s.method == "compass":
            s.global_step = max(wanted, s.shortest * s.least_global_step)
            return
        s.global_step = max(wanted, s.least_global_step)
        cap = s.global_step if s.tight_cap else s.longest_step()
        for j in range(s.lengths.size):
            s.lengths[j] = clip(s.lengths[j], s.shortest * s.global_step, cap)

    def renew_directions(s) -> None:
        """Drop the oldest direction and append the displacement, or if that is too dependent, the oldest again."""
        last = s.lengths.size - 1
        length = s.lengths[min(1, last)]
        for j in range(last):
            length = max(length, s.lengths[j + 1])
            s.lengths[j] = s.lengths[j + 1]
            for i in range(last + 1):
                s.basis[j, i], s.basis[j + 1, i] = s.basis[j + 1, i], s.basis[j, i]
        s.lengths[last] = length
        distance = norm(s.displacement)
        if distance > 0.0:
            if s.method == "conjugate":
                for i in range(last + 1):
                    s.displacement[i] /= distance
            determinant = s.determinant_with_displacement()
            if (determinant if s.signed_determinant else abs(determinant)) >= s.independence:
                copy(s.basis[last], s.displacement)

    def determinant_with_displacement(s) -> float:
        copy_matrix(s.factors, s.basis)
        copy(s.factors[-1], s.displacement)
        if not lu_factor(s.factors, s.pivots):
            return 0.0
        determinant = 1.0
        for i in range(s.pivots.size):
            determinant *= s.factors[i, i] if int(s.pivots[i]) == i else -s.factors[i, i]
        return determinant

    def feel_along_barrier(s) -> None:
        """Beside a forbidden region few directions lead both downhill and inside, so many must be tried."""
        s.set_global_step(BARRIER_SHRINK * s.global_step)
        if s.global_step > s.least_global_step:
            fill(s.lengths, s.global_step)
        s.turn_directions()

    def widen(s) -> None:
        """No feasible point is known: probe twice as far, and from the farthest begin again."""
        wanted = 2.0 * s.global_step
        s.set_global_step(wanted if wanted <= FARTHEST_PROBE else s.initial_step)
        fill(s.lengths, clip(min(wanted, FARTHEST_PROBE), s.shortest * s.global_step, s.global_step))
        if s.method != "compass":
            s.turn_directions()

    def turn_directions(s) -> None:
        """Take the axes, reflected in a plane that is never the same twice."""
        normal = s.pivots
        for i in range(normal.size):
            normal[i] = sin(s.cycles * power(pi, (i + 1.0) / (normal.size + 1.0)))
        set_identity(s.basis, 1.0)
        for j in range(normal.size):
            add_scaled(s.basis[j], -2.0 * normal[j] / dot(normal, normal), normal)
