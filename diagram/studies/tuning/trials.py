"""Trying points. The sweep's lanes make the runs, so points that are asked for together share the cores."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ....blocks.kit.contract import Array
from ...engine.running.probing import Probe
from ..progress import Progress
from ..sweeping.lanes import Work, start_lanes
from ..sweeping.sweep_design import Case
from ..sweeping.sweep_runner import OK, Study, Task
from .knobs import Knobs
from .objectives import Fit, Metric

# Numbers that are kept so that a point need not be run twice.
MAX_REMEMBERED = 10**7
RESERVE_FOR_EACH = 60


class Ended(Exception):
    """Passes through an optimiser, which might take StopIteration for its own."""


class Spent(Ended):
    """The limit of trials is reached."""


class Trial(NamedTuple):
    point: Array
    # The objective's numbers as a mean over the seeds, and their cost. None and inf if a run fails.
    numbers: Array | None
    cost: float


def best_of(trials: Iterable[Trial]) -> Trial:
    return min(trials, key=lambda trial: trial.cost)


class Trials:
    """The history is in the order of asking, so a search goes the same way on any number of cores."""

    def __init__(
        self, knobs: Knobs, objective: Metric | Fit, seeds: int, limit: int, jobs: int | None, report: Progress
    ) -> None:
        self.knobs, self.objective, self.seeds, self.limit, self.report = knobs, objective, seeds, limit, report
        self.history: list[float] = []
        self.points: list[Array] = []
        self.best = Trial(knobs.start, None, math.inf)
        # Called after each trial. It may raise StopIteration.
        self.watch: Callable[[], object] = lambda: None
        self.seed = Probe(objective.model).settings.seed
        self._reserve = 0
        self._known: dict[bytes, Trial] = {}
        self.work = Work(iter(()), 0, ongoing=True)
        start_lanes(self.work, Study(objective.model, objective.metrics, [], np.zeros(0)), jobs)

    def alive(self) -> None:
        """Report the progress, which is also where the caller can end the search."""
        self.report(len(self.history) / self.limit)

    @contextlib.contextmanager
    def if_room(self) -> Iterator[None]:
        """For work that a search can do without. It is dropped in time to leave trials for the verdict."""
        self._reserve = RESERVE_FOR_EACH * self.knobs.start.size
        with contextlib.suppress(Spent):
            yield
        self._reserve = 0

    def one(self, point: Array) -> Trial:
        return self.many([point])[0]

    def many(self, points: Iterable[Array]) -> list[Trial]:
        """Points outside the bounds are moved onto them."""
        inside = [np.clip(point, self.knobs.lower, self.knobs.upper) for point in points]
        if self.best.numbers is not None and len(self._known) * max(self.best.numbers.size, 100) > MAX_REMEMBERED:
            self._known.clear()
        fresh = list({point.tobytes(): point for point in inside if point.tobytes() not in self._known}.values())
        room = max(self.limit - self._reserve - len(self.history), 0)
        self._run(fresh[:room])
        if len(fresh) > room:
            raise Spent("Stopped at the limit")
        return [self._known[point.tobytes()] for point in inside]

    def _run(self, points: list[Array]) -> None:
        values, seeds = [self.knobs.values(point) for point in points], self.seeds
        cases = (Case(run, values[run // seeds], self.seed + run % seeds) for run in range(len(points) * seeds))
        self.work.supply([Task(case, False) for case in cases])
        arrived: dict[int, Array | None] = {}
        done = 0
        for outcomes in self.work.outcomes():
            arrived.update({outcome.run: outcome.numbers if outcome.status == OK else None for outcome in outcomes})
            self.alive()
            while all(run in arrived for run in range(done * seeds, (done + 1) * seeds)):
                self._add(points[done], [arrived.pop(run) for run in range(done * seeds, (done + 1) * seeds)])
                done += 1

    def _add(self, point: Array, runs: list[Array | None]) -> None:
        trial, whole = Trial(point, None, math.inf), [numbers for numbers in runs if numbers is not None]
        if len(whole) == len(runs):
            with np.errstate(all="ignore"):
                mean = np.mean(whole, axis=0)
                trial = Trial(point, mean, cost) if math.isfinite(cost := self.objective.cost(mean)) else trial
        self._known[point.tobytes()] = trial
        self.history.append(trial.cost)
        self.points.append(point)
        self.best = best_of([self.best, trial])
        try:
            self.watch()
        except StopIteration:
            raise Ended("Stopped on request") from None
