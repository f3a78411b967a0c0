"""Making the runs of a sweep. The same code does it in a thread, in a helper process and on a cluster."""

from __future__ import annotations

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ....blocks.kit.contract import Array
from ...engine.running.probing import Probe
from ...errors import ModelError
from ...graph import ModelGraph
from ...results import Result, SimulationError
from ..metrics import Metrics
from ..study_parameters import changed
from .sweep_design import Case

OK = "ok"


@dataclass(frozen=True)
class Study:
    """What each run needs beside its case. `traced` has the signal and element of each curve to keep at `times`."""

    model: ModelGraph
    metrics: Metrics
    traced: list[tuple[str, int]]
    times: Array


class Task(NamedTuple):
    case: Case
    traced: bool


class Outcome(NamedTuple):
    run: int
    numbers: Array
    # OK, or why the run failed.
    status: str
    traces: Array | None


class Batch(NamedTuple):
    outcomes: list[Outcome]
    seconds: float


class Runner:
    """Keeps its simulation for as long as only the seed changes."""

    def __init__(self, study: Study, stop: threading.Event | None = None) -> None:
        self.study, self.stop = study, stop or threading.Event()
        self.record = [*study.metrics.signals, *(name for name, _ in study.traced)]
        self.values: dict[str, Any] | None = None

    def batch(self, tasks: Sequence[Task]) -> Batch:
        """The outcomes of `tasks`, or of the first few if `stop` is set on the way."""
        start, outcomes = time.perf_counter(), []
        for task in tasks:
            outcome = self.outcome(task)
            if self.stop.is_set():
                break
            outcomes.append(outcome)
        return Batch(outcomes, time.perf_counter() - start)

    def outcome(self, task: Task) -> Outcome:
        metrics, result = self.study.metrics, None
        try:
            result = self.run(task.case)
            numbers, status = metrics.measure(result, self.probe), OK
        except SimulationError as error:
            result, numbers, status = error.result, metrics.of_failure(), error.result.notes[0]
        except ModelError as error:
            numbers, status = metrics.of_failure(), str(replace(error.problems[0], file=""))
        traces = self.traces(result) if task.traced and result is not None and len(result.time) else None
        return Outcome(task.case.run, numbers, " ".join(status.split()), traces)

    def run(self, case: Case) -> Result:
        if case.values != self.values:
            self.probe = Probe(changed(self.study.model, case.values), record=self.record)
            self.values = case.values
        self.probe.reset(case.seed)
        return self.probe.run_while(lambda: not self.stop.is_set())

    def traces(self, result: Result) -> Array:
        """The curves at the study's times; NaN once the run has ended."""
        rows = np.searchsorted(result.time, self.study.times * (1 + 1e-12), "right") - 1
        signals = {name: result[name][rows].reshape(rows.size, -1) for name, _ in self.study.traced}
        curves = np.array([signals[name][:, min(i, signals[name].shape[1] - 1)] for name, i in self.study.traced])
        curves[:, self.study.times >= result.time[-1] + result.about["step"]] = np.nan
        return curves
