"""The course of a search, and its verdict: it has converged only if it has also pinned every number down."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....blocks.kit.contract import Array
from ...errors import ModelError
from ...results import SimulationError
from .exploring import RUNGS, displaced, neighbours, other_valleys
from .fitting import is_rough, least_squares
from .gauging import narrow, size_zeros
from .minimizing import TOLERANCE, minimize
from .objectives import Fit
from .trials import Trial, Trials
from .uncertainty import uncertainty

# The share of a number's size by which halving the step may move it.
STEP_EFFECT = 0.005
# Misfits, as shares of the data's spread, that get a remark, and that are no fit at all.
POOR, HOPELESS = 0.1, 0.5


@dataclass
class Verdict:
    # Why the search has not converged; nothing if it has.
    doubts: list[str] = field(default_factory=list)
    remark: str = ""
    # For a fit, the standard error of each number.
    errors: Array | None = None


class Search:
    def __init__(self, trials: Trials, method: str) -> None:
        self.trials, self.knobs, self.method = trials, trials.knobs, method
        self.fit = trials.objective if isinstance(trials.objective, Fit) else None
        self.size, self.complaint = 1.0, ""

    def go(self) -> Verdict:
        trials = self.trials
        if not math.isfinite(trials.one(self.knobs.start).cost) and not other_valleys(trials, self.knobs.start, 2):
            return Verdict()
        size_zeros(trials, trials.best)
        narrow(trials, trials.best)
        self.size = abs(trials.best.cost) or 1.0
        if self.method == "differential-evolution":
            minimize(trials, trials.best, self.method, self.size)
        self.descend(trials.best, far=True)
        while True:
            narrow(trials, trials.best)
            idle, best = self.settle(), trials.best
            # More than RUNGS[-1] is not looked at, and a range can be narrower than that.
            loose = idle.sum(axis=1) >= 0.99 * np.minimum(
                RUNGS[-1] * self.knobs.reaches(best.point), self.knobs.spans / 2
            )
            if loose.any() and self.method != "least-squares":
                other_valleys(trials, best.point, 2)
            if loose.size > 1 and (self.fit is None or is_rough(trials, best).any()):
                with trials.if_room():
                    loose |= self.wander(best)
            if not self.gains(best):
                break
            self.descend(trials.best)
        verdict = Verdict([self.complaint] * bool(self.complaint))
        if self.fit is None:
            self.name_loose(loose, verdict)
        else:
            self.judge(self.fit, best, np.where(loose, math.inf, idle.max(axis=1)), verdict)
        return verdict

    def descend(self, start: Trial, far: bool = False) -> Trial:
        if self.method == "least-squares":
            return least_squares(self.trials, start, far=far)
        method = "l-bfgs-b" if self.method == "differential-evolution" else self.method
        found, complaint = minimize(self.trials, start, method, self.size)
        # A method that has converged once may well complain when it is started at its goal.
        self.complaint = complaint if far or self.complaint else ""
        return found

    def gains(self, before: Trial) -> bool:
        """Whether the best point so far is better by enough to go on."""
        gain = before.cost - self.trials.best.cost
        return gain > (TOLERANCE * self.size if self.fit is None else self.fit.slack(before.cost))

    def settle(self) -> Array:
        """Go on until no neighbour is better, as a method may stall on a stair, on a ridge or at a bound.

        Gives how far each number can go down and up before anything changes.
        """
        while True:
            before = self.trials.best
            idle = neighbours(self.trials, before)
            if not self.gains(before):
                return idle
            self.descend(self.trials.best)

    def wander(self, best: Trial) -> Array:
        """Which numbers end elsewhere, at the same cost and in the same valley, in a search from another start."""
        start = self.trials.one(displaced(self.knobs, best.point))
        if start.numbers is None:
            return np.zeros(best.point.size, bool)
        end, rise = self.descend(start), start.cost - best.cost
        apart, offset = abs(end.point - best.point), abs(start.point - best.point)
        share, level = (0.1, 1e-6) if self.fit is None else (0.3, 1e-3)
        # A start straight across a valley comes back almost to the same point, but that little shows its course.
        if 1e-4 < (gone := (apart / offset).max()) <= share and end.cost - best.cost <= 1e-6 * rise:
            end = self.descend(self.trials.one(best.point + (end.point - best.point) / gone))
            apart = abs(end.point - best.point)
        if (apart > share * offset).any() and end.cost - best.cost <= level * rise < math.inf:
            between, moves = self.trials.one((best.point + end.point) / 2), apart / self.knobs.reaches(best.point)
            return np.asarray((moves > 0.2 * moves.max()) & (between.cost - best.cost < 0.1 * rise))
        return np.zeros(apart.size, bool)

    def name_loose(self, loose: Any, verdict: Verdict) -> None:
        if names := [self.knobs.labels[i] for i in np.flatnonzero(loose)]:
            source = "the data do" if self.fit else "the metric does"
            remedy = "leave it out, or narrow its bounds" if len(names) == 1 else "leave one of them out"
            verdict.doubts.append(f"{source} not determine {', '.join(names)}; {remedy}")

    def judge(self, fit: Fit, best: Trial, least_errors: Array, verdict: Verdict) -> None:
        assert best.numbers is not None
        errors, loose, columns = uncertainty(self.trials, best, least_errors)
        verdict.errors = errors
        self.name_loose(loose, verdict)
        if zeros := [self.knobs.labels[i] for i in np.flatnonzero(~loose & (errors > abs(best.point) / 2))]:
            verdict.remark = f" The data cannot tell {', '.join(zeros)} from 0."
        if (share := best.cost / fit.spread) > POOR and not fit.is_noise(best.numbers):
            finding = f"the misfit is {100 * share:.0f}% of the data's spread, and does not look like noise"
            if share > HOPELESS:
                verdict.doubts.append(f"{finding}; start elsewhere, widen the bounds, or change the model")
            else:
                verdict.remark += f" But {finding}, so the model may lack something."
        if share < 1e-6 or loose.any():
            return
        with contextlib.suppress(ModelError, SimulationError):
            change = fit.change_by_half_step(self.knobs.values(best.point), self.trials.alive)
            sizes = self.knobs.sizes(best.point)
            shifts = abs(np.linalg.lstsq(columns * sizes, change, rcond=None)[0]) * sizes
            for i in np.flatnonzero(shifts > np.maximum(errors, STEP_EFFECT * sizes))[:1]:
                verdict.doubts.append(
                    f"at half the step ({fit.step:g}), {self.knobs.labels[i]} would move by about {shifts[i]:.2g};"
                    " use a shorter step"
                )
