"""The editor's side of a run: its state, its samples, and the edits that reach it."""

from __future__ import annotations

import enum
import math
import re
import time
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from ...diagram.errors import ModelError, Problem
from ...diagram.results import SimulationError
from ..document import Document
from ..worker.client import Job, Worker
from .history import Chunk, Extent, History
from .job import Compiling, Pace, Retuned, SingleStep, prepare, simulate

# Seconds that a rerun is shown before a slider that is still moving may start the next.
RERUN_SHOWN = 0.3
# Milliseconds after a model is opened until it is compiled, while the user is still looking at it.
PREPARE_AFTER = 1000


class State(enum.Enum):
    STOPPED = enum.auto()
    RUNNING = enum.auto()
    PAUSED = enum.auto()


class Runner(QObject):
    """Runs the document's model in the worker. `history` is the newest run, and `previous` the one before."""

    state_changed = Signal()
    # `history` is another run, or None.
    began = Signal()
    # `history` has grown.
    advanced = Signal()
    # `problems` has changed: why the run failed, or what its blocks had to say. An edit clears them.
    judged = Signal()
    # A line for the status bar.
    said = Signal(str)

    def __init__(self, document: Document, worker: Worker, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.document, self.worker = document, worker
        self.state = State.STOPPED
        self.rate = math.inf
        self.history: History | None = None
        self.previous: History | None = None
        self.problems: list[Problem] = []
        # Whether the run has yet to give its first sample.
        self.waiting = False
        # Whether the last run that was started got as far as its first sample.
        self.gave_samples = False
        self._job: Job | None = None
        self._since = self._shown = 0.0
        # A rerun is a run that a slider started. It is stale once the model has changed again.
        self._is_rerun = self._stale = False
        # The drag of a slider that the run under way comes from, and the one that `history` comes from.
        self._gesture: object = None
        self._shown_gesture: object = None
        self._preparation: Job | None = None
        self._opened = QTimer(self, singleShot=True, interval=PREPARE_AFTER)
        self._opened.timeout.connect(self._prepare)
        document.meaning_changed.connect(self._edited)
        document.replaced.connect(self._forget)

    def run(self) -> None:
        """Start from t = 0, or go on from a pause."""
        if self.state is State.STOPPED:
            self._start(self.rate)
        else:
            self._pace(self.rate)

    def pause(self) -> None:
        if self.state is State.RUNNING:
            self._pace(0.0)

    def step(self) -> None:
        """Take one step, and pause."""
        if self.state is State.STOPPED:
            self._start(0.0)
        self.pause()
        self._tell(SingleStep())

    def stop(self) -> None:
        self._opened.stop()
        if self._preparation is not None:
            self._preparation.cancel()
        if self._job is not None:
            self._job.cancel()
            self._end("Stopped" if self.waiting or not self.history else f"Stopped at t = {self.history.now:g} s")

    def set_rate(self, rate: float) -> None:
        """Simulated seconds for each real one; infinity is as fast as possible."""
        self.rate = rate
        if self.state is State.RUNNING and not self._is_rerun:
            self._pace(rate)

    def slid(self, gesture: object) -> None:
        """A slider has changed the model. A run under way hears of that like of any edit; else, run again.

        While `gesture` is the same, `previous` stays the run from before the slider moved.
        """
        if self.state is State.STOPPED or self._is_rerun:
            self._gesture = gesture
        if self.state is State.STOPPED:
            self._start(math.inf, rerun=True)

    def _start(self, rate: float, *, rerun: bool = False) -> None:
        self._is_rerun, self._stale, self.waiting, self.gave_samples = rerun, False, True, False
        self._opened.stop()
        self._clear_problems()
        self._since, self._gesture = time.monotonic(), self._gesture if rerun else None
        self._job = self.worker.start(simulate, self.document.model, rate)
        self._job.reported.connect(self._hear)
        self._job.finished.connect(self._finished)
        self._job.failed.connect(self._failed)
        self.said.emit("Starting…")
        self._enter(State.RUNNING if rate else State.PAUSED)

    def _prepare(self) -> None:
        if self.document.model.blocks and all(problem.warning for problem in self.document.problems):
            self._preparation = self.worker.start(prepare, self.document.model)

    def _pace(self, rate: float) -> None:
        if self._stale:
            self._tell(self.document.model.copy())
        self._is_rerun = self._stale = False
        self._tell(Pace(rate))
        self._enter(State.RUNNING if rate else State.PAUSED)

    def _tell(self, message: Any) -> None:
        if self._job is not None:
            self._job.tell(message)

    def _clear_problems(self) -> None:
        if self.problems:
            self.problems = []
            self.judged.emit()

    def _edited(self) -> None:
        self._clear_problems()
        if self._is_rerun:
            self._stale = True
        else:
            self._tell(self.document.model.copy())

    def _hear(self, report: Compiling | Retuned | Extent | Chunk) -> None:
        if isinstance(report, Compiling):
            self.said.emit("Compiling…")
        elif isinstance(report, Retuned):
            self.said.emit(report.refusal and f"This edit waits for the next run: {report.refusal}")
        elif isinstance(report, Extent):
            self._begin(History(report))
        elif self.history is not None:
            self.history.append(report)
            self.advanced.emit()
            if self._stale and self._job is not None and time.monotonic() - self._shown > RERUN_SHOWN:
                self._job.cancel()
                self._start(math.inf, rerun=True)

    def _begin(self, history: History) -> None:
        if self._gesture is None or self._gesture != self._shown_gesture:
            self.previous = self.history
        self._shown_gesture = self._gesture
        self.history, self.waiting, self._shown = history, False, time.monotonic()
        self.gave_samples = True
        self.said.emit("")
        self.began.emit()
        self.state_changed.emit()

    def _finished(self, notes: tuple[str, ...]) -> None:
        if self.history is not None:
            self.history.notes = notes
        self.problems = [_problem(note, warning=True) for note in notes]
        self._end(f"Finished in {time.monotonic() - self._since:.2f} s", again=self._stale)

    def _failed(self, error: Exception) -> None:
        if isinstance(error, ModelError):
            self.problems = error.problems
        elif isinstance(error, SimulationError):
            self.problems = [
                _problem(note, warning=place > 0) for place, note in enumerate(error.result.notes or [str(error)])
            ]
        else:
            self.problems = [Problem(str(error))]
        self._end("The model cannot run" if self.waiting else "The run failed", again=self._stale)

    def _end(self, line: str, *, again: bool = False) -> None:
        if again:
            self._start(math.inf, rerun=True)
            return
        self._job, self.waiting, self._is_rerun, self._stale = None, False, False, False
        self.said.emit(line)
        self._enter(State.STOPPED)
        self.judged.emit()

    def _enter(self, state: State) -> None:
        self.state = state
        self.state_changed.emit()

    def _forget(self) -> None:
        self.stop()
        self._opened.start()
        self.history, self.previous, self.problems = None, None, []
        self.said.emit("")
        self.began.emit()
        self.judged.emit()


def _problem(note: str, *, warning: bool) -> Problem:
    """A run's note is a sentence, which starts with its block if it has one."""
    found = re.match(r'(?:warning: )?(?:block "(.*?)"(?::| (?=ended)) ?)?(.*)', note, re.DOTALL)
    assert found is not None
    return Problem(found[2], found[1] or "", warning=warning)
