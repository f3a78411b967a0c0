"""Motion along switches that push the state back from both sides: sliding modes, and sticking.

No block declares its switches. A surface is known by its `jump`: the rates just behind it, less those just ahead, where
ahead is the direction of that same vector. Filippov's motion has the mean of both sides' rates, plus a `share` of the
jump between -1/2 and 1/2 that keeps the state on the surface. Each evaluation first moves the state back onto the
surface, along the jump, by bisection. That makes up for any error in the share, so the motion is smooth, and any method
can integrate it.
"""

import math

import numpy as np

from ....blocks.kit.contract import Array, Data, Scalar, State
from ....blocks.kit.contract.kernels import seldom
from ....blocks.kit.numerics.dense import add_scaled, copy, dot, fill, lu_factor, lu_solve
from ....blocks.kit.numerics.scalar import EPSILON
from .error_control import LOCAL, ErrorControl, scatter

MAX_SURFACES = 16
MAX_ITERATIONS = 6
# What changes no more across this many widths than across one is a jump, and no slope.
WIDE = 1024.0


class Sliding(ErrorControl):
    """Distances along a jump are times: how long the jump's rates take to cover them."""

    surfaces = Scalar(0)
    jump_of = State(matrix=True)
    shares = State()
    # How closely each surface is located, and how far the last projection moved along each jump.
    widths = State()
    moved = Data()
    # The product of rates with row k falls by 1 across surface k, and not across the others.
    duals = Data(matrix=True)
    gram = Data(matrix=True)
    gram_pivots = Data()
    # The factors of how far a move along each jump brings each surface nearer.
    coupling = State(matrix=True)
    coupling_pivots = State()
    distances = Data()
    iterate = Data()
    unguessed = Data()
    # How far the state may be from the surfaces at the start of a sub-step and within it, and whether they are lost.
    near = Scalar(0.0)
    scope = Scalar(0.0)
    lost = Scalar(False)
    anchor = Data()
    point = Data()
    held = Data()
    sides = Data(matrix=True)

    # For each recorded number: its mean over both sides if it switches here, and when it first and last did.
    means = State()
    chatter = State(matrix=True)
    readings = Data(matrix=True)

    def prepare(s, states: int) -> None:
        super().prepare(states)
        most = min(states, MAX_SURFACES)
        s.jump_of, s.duals = np.zeros((2, most, states))
        s.shares, s.widths, s.moved, s.distances, s.gram_pivots, s.coupling_pivots = np.zeros((6, most))
        s.gram, s.coupling = np.zeros((2, most, most))
        s.anchor, s.point, s.held, s.iterate, s.unguessed = np.zeros((5, states))
        s.sides, s.readings = np.zeros((3, states)), np.zeros((3, s.picks.size))
        s.means, s.chatter = np.full(s.picks.size, math.nan), np.full((2, s.picks.size), math.nan)

    def rate(s, t: float) -> None:
        """Set `dx` for the state `x`, which is first moved onto the surfaces."""
        if s.surfaces == 0:
            s.slope(t)
        else:
            s.slide(t)

    @seldom
    def any_rate(s, t: float) -> None:
        """`rate`, compiled once for all that is not the common case."""
        s.rate(t)

    @seldom
    def slide(s, t: float) -> None:
        if s.project(t, s.scope) >= 0:
            s.lost = True
        if s.surfaces > 1:
            copy(s.anchor, s.x)
            for side in range(2):
                s.to_corner(side)
                s.plain_slope(t)
                copy(s.sides[side], s.dx)
                copy(s.x, s.anchor)
        for i in range(s.x.size):
            s.dx[i] = 0.5 * (s.sides[0, i] + s.sides[1, i])
            for k in range(s.surfaces):
                if s.jump_of[k, i] != 0.0:
                    s.dx[i] += s.shares[k] * (s.sides[0, i] - s.sides[1, i] if s.surfaces == 1 else s.jump_of[k, i])

    def to_corner(s, side: int) -> None:
        """Move `x` a little off the surfaces. The corners 0 and 1 have opposite sides of every one."""
        for k in range(s.surfaces):
            add_scaled(s.x, (128.0 * side - 64.0) * scatter(k) * s.widths[k], s.jump_of[k])

    @seldom
    def project(s, t: float, scope: float) -> int:
        """Move `x` onto all surfaces, by Newton's method if there are several.

        Returns one that is out of reach, or -1.
        """
        count = s.surfaces
        if count == 1:
            s.moved[0] = s.find(t, 0, scope)
            return -1 if abs(s.moved[0]) < math.inf else 0
        fill(s.moved, 0.0)
        for _ in range(MAX_ITERATIONS):
            copy(s.iterate, s.x)
            settled = True
            for k in range(count):
                s.distances[k] = s.find(t, k, scope)
                copy(s.x, s.iterate)
                if not abs(s.distances[k]) < math.inf:
                    return k
                settled = settled and abs(s.distances[k]) <= 4.0 * s.widths[k]
            lu_solve(s.coupling[:count, :count], s.coupling_pivots, s.distances[:count])
            for k in range(count):
                s.moved[k] += s.distances[k]
                add_scaled(s.x, s.distances[k], s.jump_of[k])
            for i in range(s.x.size):
                s.x[i] = 0.0 if abs(s.x[i]) <= s.widths[0] * s.leeway[i] else s.x[i]
            if settled:
                return -1
        return count - 1

    @seldom
    def measure_coupling(s, t: float) -> bool:
        count, far = s.surfaces, 64.0 * s.near
        for k in range(count):
            for other in range(count):
                copy(s.x, s.point)
                add_scaled(s.x, far, s.jump_of[other])
                s.coupling[k, other] = 1.0 if other == k else -s.find(t, k, WIDE * s.near) / far
        copy(s.x, s.point)
        return lu_factor(s.coupling[:count, :count], s.coupling_pivots)

    @seldom
    def find(s, t: float, k: int, scope: float) -> float:
        """Move `x` onto surface k, put the rates of its sides in `sides`, and return how far that was, or infinity."""
        jump, width = s.jump_of[k], s.widths[k]
        copy(s.anchor, s.x)
        for i in range(jump.size):
            # A body at rest is most likely still at rest.
            if jump[i] != 0.0 and s.x[i] != 0.0 and (s.x0[i] == 0.0 or abs(s.x[i]) <= width * abs(jump[i])):
                distance = -s.x[i] / jump[i]
                if abs(distance) <= scope:
                    copy(s.unguessed, s.x)
                    add_scaled(s.anchor, distance, jump)
                    s.anchor[i] = 0.0
                    if s.straddles(t, k, 0.0, width):
                        return s.arrive(k, 0.0, 0.0) + float(distance)
                    copy(s.anchor, s.unguessed)
                break
        reach = width
        while not s.straddles(t, k, 0.0, reach):
            if reach >= scope:
                return s.arrive(k, 0.0, 0.0) + math.inf
            reach = min(16.0 * reach, scope)
        if reach == width:
            return s.arrive(k, 0.0, 0.0)
        low, high = -reach, reach
        behind, ahead = dot(s.duals[k], s.sides[0]), dot(s.duals[k], s.sides[1])
        while high - low > 0.25 * width and low < 0.5 * (low + high) < high:
            middle = 0.5 * (low + high)
            level = s.level(t, k, middle)
            if behind - level > level - ahead:
                high, ahead = middle, level
            else:
                low, behind = middle, level
        if not s.straddles(t, k, 0.5 * (low + high), width):
            return s.arrive(k, 0.0, 0.0) + math.inf
        return s.arrive(k, low, high)

    def level(s, t: float, k: int, distance: float) -> float:
        copy(s.x, s.anchor)
        add_scaled(s.x, distance, s.jump_of[k])
        s.plain_slope(t)
        return dot(s.duals[k], s.dx)

    @seldom
    def straddles(s, t: float, k: int, centre: float, reach: float) -> bool:
        behind = s.level(t, k, centre - reach)
        copy(s.sides[0], s.dx)
        ahead = s.level(t, k, centre + reach)
        copy(s.sides[1], s.dx)
        return behind - ahead > 0.4

    def arrive(s, k: int, low: float, high: float) -> float:
        """Put `x` midway between two distances. A state that changes sign between them becomes exactly 0."""
        for i in range(s.x.size):
            one, other = s.anchor[i] + low * s.jump_of[k, i], s.anchor[i] + high * s.jump_of[k, i]
            crosses = min(one, other) <= 0.0 <= max(one, other)
            s.x[i] = 0.0 if crosses else s.anchor[i] + 0.5 * (low + high) * s.jump_of[k, i]
        return 0.5 * (low + high)

    @seldom
    def isolate(s, t: float, k: int) -> bool:
        """From `point`, which is on all surfaces, put `x` on surface k alone and its present jump in `sides[2]`."""
        copy(s.x, s.point)
        for other in range(s.surfaces):
            if other != k:
                add_scaled(s.x, 64.0 * scatter(other) * s.near, s.jump_of[other])
        if not abs(s.find(t, k, s.near * (1.0 if s.surfaces == 1 else WIDE))) < math.inf:
            return False
        copy(s.anchor, s.x)
        s.level(t, k, WIDE * s.widths[k])
        copy(s.x, s.anchor)
        for i in range(s.x.size):
            change = s.sides[0, i] - s.sides[1, i]
            is_jump = abs(change) > 4.0 * abs(s.dx[i] - s.sides[1, i]) + 64.0 * EPSILON * abs(s.dx[i])
            s.sides[2, i] = change if is_jump else 0.0
        return dot(s.duals[k], s.sides[2]) > 0.4

    @seldom
    def survey(s, h: float) -> bool:
        """Work out the leeway, the duals and the widths from the jumps. False if these are not independent."""
        count = s.surfaces
        fill(s.leeway, 0.0)
        for k in range(count):
            coarsest = 0.0
            for i in range(s.x.size):
                if s.jump_of[k, i] != 0.0:
                    s.leeway[i] += abs(s.jump_of[k, i])
                    coarsest = max(coarsest, 16.0 * EPSILON * abs(s.x[i] / s.jump_of[k, i]))
            s.widths[k] = max(0.01 * LOCAL * min(s.tolerance, 1e-6) * h, min(coarsest, 1e-7 * s.step))
        for k in range(count):
            for i in range(s.x.size):
                s.duals[k, i] = s.jump_of[k, i] / s.leeway[i] / s.leeway[i] if s.leeway[i] > 0.0 else 0.0
        gram = s.gram[:count, :count]
        for k in range(count):
            for other in range(count):
                gram[k, other] = dot(s.duals[k], s.jump_of[other])
        if not lu_factor(gram, s.gram_pivots):
            return False
        for i in range(s.x.size):
            lu_solve(gram, s.gram_pivots, s.duals[:count, i])
        return bool(abs(gram[count - 1, count - 1]) > 1e-9)

    @seldom
    def measure_shares(s, t: float, lead: float) -> int:
        """Correct the shares by how far the motion from `point` leaves the surfaces in the time `lead`."""
        copy(s.x, s.point)
        s.slide(t)
        copy(s.x, s.point)
        add_scaled(s.x, lead, s.dx)
        missing = s.project(t + lead, 4.0 * abs(lead) + s.widths[0])
        for k in range(s.surfaces):
            s.shares[k] += s.moved[k] / lead
        copy(s.x, s.point)
        return missing

    def lead(s, h: float, room: float) -> float:
        """A time that is short beside h, and long beside the widths and the rounding of the time."""
        widest = 1e3 * EPSILON * s.closing
        for k in range(s.surfaces):
            widest = max(widest, 1e6 * s.widths[k])
        return min(max(1e-3 * h, widest), room)

    @seldom
    def hold_on(s, h: float, margin: float) -> int:
        """At the start of a sub-step, bring the surfaces up to date. Returns one that no longer holds, or -1."""
        t, last = s.time(0.0), s.surfaces - 1
        scope = s.widths[0]
        if not s.survey(h):
            return last
        s.scope = s.near = WIDE * max(scope, s.widths[0], s.widths[last])
        copy(s.point, s.x)
        # Surfaces that meet are taken for one at first, so each jump is measured away from the others.
        for k in range(s.surfaces):
            if not s.isolate(t, k):
                return k
            copy(s.jump_of[k], s.sides[2])
            if not s.survey(h):
                return last
        if not s.measure_coupling(t):
            return last
        missing = s.project(t, s.near)
        if missing >= 0:
            return missing
        copy(s.point, s.x)
        missing = s.measure_shares(t, s.lead(h, max(s.closing - t, EPSILON * s.step)))
        most = 0.5 - margin
        for k in range(s.surfaces if missing < 0 else 0):
            if not abs(s.shares[k]) <= most:
                most, missing = abs(s.shares[k]), k
        return missing

    @seldom
    def resume_sliding(s, h: float) -> None:
        """Let go of the surfaces that no longer hold, and put `x` on the others."""
        copy(s.held, s.x)
        while s.surfaces > 0:
            k = s.hold_on(h, 0.0)
            if k < 0:
                return
            copy(s.x, s.held)
            s.let_go(k)

    def let_go(s, k: int) -> None:
        s.surfaces -= 1
        copy(s.jump_of[k], s.jump_of[s.surfaces])
        fill(s.shares[: s.surfaces], 0.0)
        fill(s.leeway, 0.0)

    @seldom
    def capture(s, jump: Array, h: float) -> bool:
        """The state has just crossed a switch that changes the rates by `jump`. Slide on it, if it holds the state."""
        k = s.surfaces
        if k == s.shares.size:
            return False
        copy(s.held, s.x)
        copy(s.jump_of[k], jump)
        s.shares[k] = 0.0
        s.surfaces += 1
        # The margin leaves out a limit, at which the state simply rests.
        if s.hold_on(h, 1e-5) < 0:
            return True
        copy(s.x, s.held)
        s.let_go(k)
        return False

    @seldom
    def sliding_excess(s, h: float) -> float:
        """After a sub-step: the error from jumps that turned, as `excess` has it, or more if a surface was left."""
        t = s.time(h)
        copy(s.point, s.x)
        moved = s.moved[0]
        fill(s.errors, 0.0)
        for k in range(s.surfaces):
            s.lost = s.lost or not s.isolate(t, k)
            for other in range(s.surfaces):
                add_scaled(s.sides[2], -dot(s.duals[other], s.sides[2]), s.jump_of[other])
            add_scaled(s.errors, 0.5 * (moved if s.surfaces == 1 else h * s.shares[k]), s.sides[2])
        for i in range(s.x.size):
            # What is left of a jump that only grew is rounding.
            s.errors[i] = max(abs(s.errors[i]) - 64.0 * EPSILON * h * s.leeway[i], 0.0)
        found = s.excess(s.errors)
        copy(s.held[: s.surfaces], s.shares)
        s.lost = s.measure_shares(t, -s.lead(h, h)) >= 0 or s.lost
        for k in range(s.surfaces):
            s.lost = s.lost or abs(s.shares[k]) > 0.5 + max(20.0 * s.tolerance, 1e-5)
            s.shares[k] = s.held[k]
        return max(found, 30.0) if s.lost else found

    @seldom
    def average(s, t: float) -> None:
        """Give the recorded signals that switch on the surfaces their means, in `means`."""
        copy(s.point, s.x)
        for k in range(s.surfaces):
            if s.isolate(t, k):
                copy(s.anchor, s.x)
                for row in range(3):
                    copy(s.x, s.anchor)
                    add_scaled(s.x, s.widths[k] * (WIDE if row == 2 else 2.0 * row - 1.0), s.jump_of[k])
                    s.read(t, s.readings[row])
                for i in range(s.picks.size):
                    if s.switches(t, i):
                        before = 0.0 if math.isnan(s.means[i]) else s.means[i]
                        s.means[i] = before + s.shares[k] * (s.readings[0, i] - s.readings[1, i])
        for side in range(2):
            copy(s.x, s.point)
            s.to_corner(side)
            s.read(t, s.readings[side])
        for i in range(s.picks.size):
            s.means[i] += 0.5 * (s.readings[0, i] + s.readings[1, i])
        copy(s.x, s.point)
        s.read(t, s.readings[0])

    def switches(s, t: float, i: int) -> bool:
        """Whether recorded number i jumps between the first two `readings`; the third lies well beyond. Notes when."""
        change = abs(s.readings[0, i] - s.readings[1, i])
        if not change > 4.0 * abs(s.readings[2, i] - s.readings[1, i]) + 1e-6 * abs(s.readings[1, i]):
            return False
        s.chatter[0, i], s.chatter[1, i] = t if math.isnan(s.chatter[0, i]) else s.chatter[0, i], t
        return True

    @seldom
    def read(s, t: float, row: Array) -> None:
        s.after(t)
        s.pick(row)
