"""The editor's side of a run: its state, its samples, and the edits that reach it."""

from __future__ import annotations

import enum
import math
import re
import time
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from ...diagram.editing.revisions import outline
from ...diagram.errors import ModelError, Problem
from ...diagram.model import Model
from ...diagram.results import SimulationError
from ..document import Document
from ..worker.client import Job, Worker
from .history import Chunk, Extent, History
from .job import Compiling, Pace, Retuned, SingleStep, prepare, simulate
from .likeness import relabelled, same_run
from .runs import Runs

# Seconds that a rerun is shown before a slider that is still moving may start the next.
RERUN_SHOWN = 0.3
# Milliseconds after a model is opened until it is compiled, while the user is still looking at it.
PREPARE_AFTER = 1000
# A model whose run took fewer seconds than this runs again when a value is changed.
QUICK = 2.0


class State(enum.Enum):
    STOPPED = enum.auto()
    RUNNING = enum.auto()
    PAUSED = enum.auto()


class Runner(QObject):
    """Runs the document's model in the worker. `history` has the samples of the newest of its `runs`."""

    state_changed = Signal()
    # `history` is another run, or None.
    began = Signal()
    # `history` has grown.
    advanced = Signal()
    # `problems` has changed: why the run failed, or what its blocks had to say. An edit clears them.
    judged = Signal()
    # `outdated` has changed.
    dated = Signal()
    # The signals of `history` have other names.
    renamed = Signal()
    # A line for the status bar.
    said = Signal(str)

    def __init__(self, document: Document, worker: Worker, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.document, self.worker = document, worker
        self.state = State.STOPPED
        self.rate = math.inf
        self.runs = Runs(self)
        # Whether the model differs from that of the newest run, and no rerun is on its way.
        self.outdated = False
        self.problems: list[Problem] = []
        # Whether the run has yet to give its first sample.
        self.waiting = False
        # Whether the last run that was started got as far as its first sample.
        self.gave_samples = False
        self._job: Job | None = None
        self._since = self._shown = 0.0
        # A rerun is a run that a slider started. It is stale once the model has changed again.
        self._is_rerun = self._stale = False
        # An automatic run is one that a changed value started.
        self.automatic = False
        self._model = Model()
        # Whether the run is at full speed from its start, and whether the last that finished so was quick.
        self._hurried = self._quick = False
        # Whether there has been an edit since the last run began, and whether the model has yet to be checked.
        self._edited_since = self._unchecked = False
        # Whether the newest run started by itself, and whether the status bar tells of a failure.
        self._unasked = self._complaining = False
        # The drag of a slider that the run under way comes from, and the one that `history` comes from.
        self._gesture: object = None
        self._shown_gesture: object = None
        self._preparation: Job | None = None
        self._opened = QTimer(self, singleShot=True, interval=PREPARE_AFTER)
        self._opened.timeout.connect(self._prepare)
        document.meaning_changed.connect(self._edited)
        document.inspected.connect(self._inspected)
        document.replaced.connect(self._forget)
        self.runs.said.connect(self.said)

    @property
    def history(self) -> History | None:
        return self.runs.newest.history if self.runs.newest else None

    @property
    def catching_up(self) -> bool:
        """Whether an edit has been made whose outcome, a rerun or an outdated run, is not there yet."""
        return self._is_rerun or self.automatic or (self._unchecked and self.state is State.STOPPED)

    def run(self) -> None:
        """Start from t = 0, or go on from a pause."""
        if self.state is State.STOPPED or self.automatic:
            self._start(self.rate)
        else:
            self._pace(self.rate)

    def pause(self) -> None:
        if self.state is State.RUNNING:
            self._pace(0.0)

    def step(self) -> None:
        """Take one step, and pause."""
        if self.state is State.STOPPED or self.automatic:
            self._start(0.0)
        self.pause()
        self._tell(SingleStep())

    def stop(self) -> None:
        self._opened.stop()
        if self._preparation is not None:
            self._preparation.cancel()
        if self._job is not None:
            self._job.cancel()
            self._quick = self._stale = False
            if self.waiting or self.history is None:
                self._end("Stopped")
            else:
                self.problems = [_problem(note, warning=True) for note in self.history.notes]
                self._end(f"Stopped at t = {self.history.now:g} s")

    def set_rate(self, rate: float) -> None:
        """Simulated seconds for each real one; infinity is as fast as possible."""
        self.rate = rate
        if self.state is State.RUNNING and not (self._is_rerun or self.automatic):
            self._pace(rate)

    def slid(self, gesture: object) -> None:
        """A slider has changed the model. A run under way hears of that like of any edit; else, run again.

        While `gesture` is the same, `previous` stays the run from before the slider moved.
        """
        idle = self.state is State.STOPPED or self.automatic
        if idle or self._is_rerun:
            self._gesture = gesture
        if idle:
            self._start(math.inf, rerun=True)

    def _start(self, rate: float, *, rerun: bool = False, automatic: bool = False) -> None:
        if self._job is not None:
            self._job.cancel()
        self._is_rerun, self._stale, self.waiting, self.gave_samples = rerun, False, True, False
        self.automatic, self._hurried, self._edited_since = automatic, math.isinf(rate), False
        self._opened.stop()
        self._clear_problems()
        self._since, self._gesture = time.monotonic(), self._gesture if rerun else None
        self._model = self.document.model.copy()
        self._job = self.worker.start(simulate, self._model, rate)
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
        self._is_rerun = self._stale = self.automatic = self._hurried = False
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
        self._edited_since = self._unchecked = True
        self._clear_problems()
        if self._complaining:
            self._complaining = False
            self.said.emit("")
        if self._is_rerun or self.automatic:
            self._stale = True
        else:
            self._tell(self.document.model.copy())

    def _inspected(self) -> None:
        self._unchecked = False
        self._catch_up()

    def _catch_up(self) -> None:
        """Once the run and the check are over: if the model has changed, run again or own up to that."""
        run, model = self.runs.newest, self.document.model
        if self.state is not State.STOPPED or self._unchecked or run is None or run.model is None:
            return
        if same_run(run.model, model):
            old, recording = run.history.recording, relabelled(run.history.recording, run.model, model)
            if recording is not old:
                run.history.recording, run.model = recording, model.copy()
                self.renamed.emit()
            self._date(False)
            if run.problems and not self.problems:
                self.problems, self.gave_samples = run.problems, True
                self.judged.emit()
        elif (
            self._quick
            and self._edited_since
            and (outline(run.model), run.model.settings) == (outline(model), model.settings)
            and all(problem.warning for problem in self.document.problems)
        ):
            self._start(math.inf, automatic=True)
        else:
            self._date(True)

    def _date(self, outdated: bool) -> None:
        if outdated != self.outdated:
            self.outdated = outdated
            self.dated.emit()

    def _hear(self, report: Compiling | Retuned | Extent | Chunk) -> None:
        if isinstance(report, Compiling):
            self.said.emit("Compiling…")
        elif isinstance(report, Retuned):
            self._retuned(report)
        elif isinstance(report, Extent):
            self._begin(History(report))
        elif self.history is not None:
            self.history.append(report)
            self.advanced.emit()
            if self._stale and self._is_rerun and time.monotonic() - self._shown > RERUN_SHOWN:
                self._start(math.inf, rerun=True)

    def _retuned(self, answer: Retuned) -> None:
        self.said.emit(answer.refusal and f"This edit waits for the next run: {answer.refusal}")
        self._date(bool(answer.refusal))
        if not answer.refusal and (run := self.runs.newest) is not None and run.model is not None:
            if not run.tuned and not same_run(run.model, answer.model):
                run.untuned = run.model
            run.model = answer.model
            self.runs.changed.emit()

    def _begin(self, history: History) -> None:
        newest = self.runs.newest
        dragged = self._gesture is not None and self._gesture == self._shown_gesture
        # Pressing Run out of habit, after the editor has run by itself, must not cost the comparison.
        repeated = (
            self._unasked and newest and newest.model and not newest.tuned and same_run(newest.model, self._model)
        )
        self._shown_gesture, self._unasked = self._gesture, self._is_rerun or self.automatic
        self.waiting, self._shown, self.gave_samples = False, time.monotonic(), True
        self.said.emit("")
        self.runs.begin(history, self._model, replacing=dragged or bool(repeated))
        self._date(False)
        self.began.emit()
        if history.extent.endless and self._unasked:
            # There is no end to hurry to, so it goes on as a run that the user had started.
            self._pace(self.rate)
        self._enter(self.state)

    def _finished(self, notes: tuple[str, ...]) -> None:
        if self.history is not None:
            self.history.notes = notes
        self._quick = self._hurried and time.monotonic() - self._shown < QUICK
        self.problems = [_problem(note, warning=True) for note in notes]
        self._end(f"Finished in {time.monotonic() - self._since:.2f} s")

    def _failed(self, error: Exception) -> None:
        if isinstance(error, ModelError):
            self.problems = error.problems
        elif isinstance(error, SimulationError):
            self.problems = [
                _problem(note, warning=place > 0) for place, note in enumerate(error.result.notes or [str(error)])
            ]
        else:
            self.problems = [Problem(str(error))]
        self._end("The model cannot run" if self.waiting else "The run failed")

    def _end(self, line: str) -> None:
        if self.gave_samples and (run := self.runs.newest) is not None:
            run.problems = self.problems
        if self._stale and self._is_rerun:
            self._start(math.inf, rerun=True)
            return
        self._job, self.waiting, self._is_rerun, self._stale, self.automatic = None, False, False, False, False
        self._complaining = not all(problem.warning for problem in self.problems)
        self.said.emit(line)
        self._enter(State.STOPPED)
        self.judged.emit()
        self._catch_up()

    def _enter(self, state: State) -> None:
        self.state = state
        if self.history is not None:
            self.history.moving = state is State.RUNNING and not self.waiting
        self.state_changed.emit()

    def _forget(self) -> None:
        self.stop()
        self._opened.start()
        self.problems, self._quick = [], False
        self.runs.clear()
        self._date(False)
        self.said.emit("")
        self.began.emit()
        self.judged.emit()


def _problem(note: str, *, warning: bool) -> Problem:
    """A run's note is a sentence, which starts with its block if it has one."""
    found = re.match(r'(?:warning: )?(?:block "(.*?)"(?::| (?=ended)) ?)?(.*)', note, re.DOTALL)
    assert found is not None
    return Problem(found[2], found[1] or "", warning=warning)
