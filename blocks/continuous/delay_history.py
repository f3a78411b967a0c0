"""The past of a signal under the solver `auto`, whose sub-steps have any length."""

import math

import numpy as np

from ..kit.checks import MAX_STORED
from ..kit.contract import Block, Data, Fault, Input, Scalar, State
from ..kit.numerics.timing import reached

# Room for so many sub-steps in each step, where memory allows.
FOR_EACH_STEP = 8
# A delay shorter than this share of the step does not shorten the sub-steps to itself.
SHORTEST = 1 / 64
START, LENGTH, ROUGH = range(3)


class History(Block):
    """A ring of cubics, each through the input at the ends and the thirds of one sub-step."""

    abstract = True
    family = "Continuous"
    u = Input()
    # A row for each sub-step: START, LENGTH, and whether the input jumps or kinks at its start.
    spans = State(matrix=True)
    # Four numbers for each element: the value at the start and its three differences.
    cubics = State(matrix=True)
    # How many sub-steps are complete, and how many points of the next.
    pieces = Scalar(0)
    points = Scalar(0)
    largest = State(like=u)
    # For each element, where the last search for a time ended, and where that for the next rough start goes on.
    found = Data(like=u)
    upcoming = Data(like=u)
    notable = Scalar(0.0, kept=False)

    def reserve_history(s, steps: int) -> None:
        """`steps` is a power of two, so that a mask finds the row."""
        rows = FOR_EACH_STEP * steps
        while rows > 2 * steps and rows * (4 * s.u.size + 3) > MAX_STORED:
            rows //= 2
        s.spans, s.cubics, s.notable = np.zeros((rows, 3)), np.zeros((rows, 4 * s.u.size)), s.solver_tolerance

    def place(s, k: int) -> int:
        return int(k & (s.spans.shape[0] - 1))

    def oldest(s) -> int:
        return int(max(s.pieces + 1 - s.spans.shape[0], 0))

    def remember(s, t: float) -> None:
        here = s.place(s.pieces)
        if s.points == 0:
            s.spans[here, START] = t
        for i in range(s.u.size):
            s.cubics[here, 4 * i + s.points] = s.u[i]
        s.points += 1
        if s.points < 4:
            return
        s.points, s.spans[here, LENGTH], s.spans[here, ROUGH] = 0, t - s.spans[here, START], s.pieces == 0
        for i in range(s.u.size):
            cubic = s.cubics[here, 4 * i :]
            s.largest[i] = max(s.largest[i], abs(cubic[0]), abs(cubic[3]))
            first, second, third = cubic[1] - cubic[0], cubic[2] - cubic[1], cubic[3] - cubic[2]
            cubic[1], cubic[2], cubic[3] = first, (second - first) / 2.0, ((third - second) - (second - first)) / 6.0
            if s.pieces > 0 and s.is_rough(i, s.place(s.pieces - 1), here):
                s.spans[here, ROUGH] = 1.0
        s.pieces += s.spans[here, LENGTH] > 0.0

    def is_rough(s, i: int, before: int, here: int) -> bool:
        old, new = s.cubics[before, 4 * i :], s.cubics[here, 4 * i :]
        small = s.notable * s.largest[i]
        if abs(new[0] - (old[0] + 3.0 * old[1] + 6.0 * (old[2] + old[3]))) > small:
            return True
        # Both slopes as the rise over a third of the new sub-step.
        came = (old[1] + 5.0 * old[2] + 11.0 * old[3]) * s.spans[here, LENGTH] / s.spans[before, LENGTH]
        goes = new[1] - new[2] + 2.0 * new[3]
        return bool(abs(goes - came) > 0.2 * (abs(goes) + abs(came)) + small)

    def piece_at(s, i: int, t: float, delay: float) -> int:
        """The last sub-step that began by t - delay."""
        oldest = s.oldest()
        k = min(max(int(s.found[i]), oldest), s.pieces - 1)
        while k + 1 < s.pieces and reached(t, s.spans[s.place(k + 1), START] + delay):
            k += 1
        while not reached(t, s.spans[s.place(k), START] + delay):
            if k == 0:
                return -1
            if k == oldest:
                raise Fault("its past has more sub-steps than it has room for; use a shorter step, which gives more.")
            k -= 1
        s.found[i] = k
        return int(k)

    def recalled(s, i: int, t: float, delay: float, initial: float) -> float:
        """Element i at t - delay. While a subsystem was switched off, it held."""
        k = s.piece_at(i, t, delay) if s.pieces > 0 else -1
        if k < 0:
            return initial
        here = s.place(k)
        cubic = s.cubics[here, 4 * i :]
        x = 3.0 * min(max((t - delay - s.spans[here, START]) / s.spans[here, LENGTH], 0.0), 1.0)
        return float(cubic[0] + x * (cubic[1] + (x - 1.0) * (cubic[2] + (x - 2.0) * cubic[3])))

    def recalled_or_live(s, i: int, t: float, delay: float, initial: float) -> float:
        """As `recalled`, but a time after the last sub-step lies on the chord from there to the live input."""
        if delay == 0.0:
            return float(s.u[i])
        if s.pieces == 0:
            return float(s.u[i]) if reached(t, delay) else initial
        last = s.place(s.pieces - 1)
        since, kept = t - (s.spans[last, START] + s.spans[last, LENGTH]), s.recalled(i, t, delay, initial)
        return kept if since <= delay or not reached(t, delay) else float(s.u[i] - (s.u[i] - kept) * delay / since)

    def next_arrival(s, i: int, t: float, delay: float) -> float:
        """When the next jump or kink comes out, or else when the past that is known runs out."""
        if delay == 0.0:
            return math.inf
        k = max(int(s.upcoming[i]), s.oldest())
        while k < s.pieces and (s.spans[s.place(k), ROUGH] == 0.0 or reached(t, s.spans[s.place(k), START] + delay)):
            k += 1
        s.upcoming[i] = k
        # The chord that stands in for a shorter delay has an error as the product of the delay and the sub-step.
        known = t + max(delay, (SHORTEST * s.step) ** 2 / delay) if s.pieces > 0 else t + delay
        return min(known, s.spans[s.place(k), START] + delay) if k < s.pieces else known
