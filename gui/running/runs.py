"""The runs that the editor keeps to compare, within a limit on memory."""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass, field

from PySide6.QtCore import QObject, Signal

from ...diagram.errors import Problem
from ...diagram.model import Model
from ...diagram.results import Recording
from ...diagram.results.comparing import counterpart
from .history import History
from .likeness import wiring

# Bytes of samples in all but the newest run, and how many of those are kept without a pin.
MEMORY = 512 * 2**20
MAX_LOOSE = 20

# A column of a file, and the signal and the element of it that the column is laid over.
Place = tuple[int, str, int]


@dataclass(eq=False)
class Run:
    name: str
    history: History
    # As it was at the end of the run. A file has none.
    model: Model | None = None
    # The model as it was at the start, if it was changed during the run.
    untuned: Model | None = None
    problems: list[Problem] = field(default_factory=list)
    pinned: bool = False
    # The user's choice. Without one, a run shows if it is pinned or the previous one.
    shown: bool | None = None
    # Picks its dashes and its colour, which differ from those of the other runs that the user has chosen.
    style: int = 0
    places: tuple[Place, ...] = ()

    @property
    def tuned(self) -> bool:
        return self.untuned is not None

    @functools.cached_property
    def wiring(self) -> object:
        """No edit that a run follows changes it."""
        return self.model and wiring(self.untuned or self.model)

    @property
    def failed(self) -> bool:
        return not all(problem.warning for problem in self.problems)

    @property
    def chosen(self) -> bool:
        return self.pinned if self.shown is None else self.shown


@dataclass(frozen=True)
class Overlay:
    """How scopes are to show a run beside the newest. One that is not `chosen` is the previous run, and faint."""

    history: History
    name: str
    style: int = 0
    chosen: bool = False
    failed: bool = False
    subtracted: bool = False
    # None for a run of the model, whose signals are found by name.
    places: tuple[Place, ...] | None = None

    def columns(self, recording: Recording, column: int) -> list[int]:
        """Its columns that belong with one of the newest run."""
        if self.places is None:
            twin = counterpart(recording, column, self.history.recording)
            return [] if twin is None else [twin]
        found = ((own, recording.find(signal), element) for own, signal, element in self.places)
        return [own for own, at, element in found if at and element < at.width and at.start + element == column]


class Runs(QObject):
    """`earlier` has the other runs and the files, latest first."""

    changed = Signal()
    said = Signal(str)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.newest: Run | None = None
        self.earlier: list[Run] = []
        # The run whose difference from the newest the scopes plot.
        self.subtracted: Run | None = None
        self.showing_previous = True
        self._number = 0

    @property
    def all(self) -> list[Run]:
        return [self.newest, *self.earlier] if self.newest else list(self.earlier)

    @property
    def previous(self) -> Run | None:
        return next((run for run in self.earlier if run.model is not None), None)

    @property
    def overlays(self) -> tuple[Overlay, ...]:
        shown = [self.subtracted] if self.subtracted else filter(self.shows, self.earlier)
        return tuple(self._overlay(run) for run in shown)

    def shows(self, run: Run) -> bool:
        return run.chosen or (run.shown is None and self.showing_previous and run is self.previous)

    def begin(self, history: History, model: Model, *, replacing: bool) -> None:
        """Make a new run the newest. If `replacing`, the one before it is not worth keeping."""
        if self.newest is None or not replacing or self.newest.pinned:
            self._number += 1
            if self.newest is not None:
                self.earlier.insert(0, self.newest)
        self.newest = Run(f"Run {self._number}", history, model)
        self._trim()

    def add_file(self, name: str, history: History, places: tuple[Place, ...]) -> None:
        run = Run(name, history, places=places)
        if self._pin(run):
            self.earlier.insert(0, run)
        self._trim()

    def place(self, run: Run, places: tuple[Place, ...]) -> None:
        run.places = places
        self.changed.emit()

    def rename(self, run: Run, name: str) -> None:
        """A run that is worth a name is worth keeping, so this pins it too."""
        if (name := " ".join(name.split())) and name != run.name:
            run.name = name
            self._pin(run)
        self._trim()

    def pin(self, run: Run, pinned: bool) -> None:
        run.pinned = pinned and self._pin(run)
        self._trim()

    def show(self, run: Run, shown: bool) -> None:
        if shown:
            self._dress(run)
        run.shown = shown
        self.changed.emit()

    def show_previous(self, showing: bool) -> None:
        self.showing_previous = showing
        self.changed.emit()

    def subtract(self, run: Run | None) -> None:
        self.subtracted = run
        self.changed.emit()

    def delete(self, *runs: Run) -> None:
        self.earlier = [run for run in self.earlier if run not in runs]
        if self.subtracted in runs:
            self.subtracted = None
        self.changed.emit()

    def clear(self) -> None:
        self.newest, self._number = None, 0
        self.delete(*self.earlier)

    def _overlay(self, run: Run) -> Overlay:
        places = None if run.model is not None else run.places
        name = run.name + " (tuned)" * run.tuned
        return Overlay(run.history, name, run.style, run.chosen, run.failed, run is self.subtracted, places)

    def _pin(self, run: Run) -> bool:
        if sum(other.history.size for other in {run, *(other for other in self.all if other.pinned)}) > MEMORY:
            self.said.emit(f"No room to keep {run.name}: kept runs may take {MEMORY >> 20} MB. Unpin or delete one.")
            return False
        self._dress(run)
        run.pinned = True
        return True

    def _dress(self, run: Run) -> None:
        taken = {other.style for other in self.all if other.chosen and other is not run}
        if not run.chosen or run.style in taken:
            run.style = next(style for style in itertools.count() if style not in taken)

    def _trim(self) -> None:
        """Drop the oldest runs that are not pinned, until the rest fit. Those in view go last."""
        room = MEMORY - sum(run.history.size for run in self.earlier if run.pinned)
        loose = [run for run in self.earlier if not run.pinned]
        loose.sort(key=lambda run: not (self.shows(run) or run is self.subtracted))
        sizes = itertools.accumulate(run.history.size for run in loose)
        dropped = loose[min(sum(size <= room for size in sizes), MAX_LOOSE) :]
        if missed := [run.name for run in dropped if self.shows(run) or run is self.subtracted]:
            self.said.emit(f"No room to keep {', '.join(missed)}: kept runs may take {MEMORY >> 20} MB.")
        self.delete(*dropped)
