"""The worker's side of a run: advance the simulation as told, and stream its samples."""

from __future__ import annotations

import logging
import math
import time
from dataclasses import dataclass, replace
from typing import Any

from ...diagram.engine.planning.settings import same_settings
from ...diagram.errors import ModelError
from ...diagram.model import Model
from ...diagram.results import Result
from ..worker.process import Link
from .history import Chunk, Extent
from .newcomers import without_newcomers

# Seconds between the pieces of a paced run.
FRAME = 1 / 40
# A paced run that falls further behind than this, in seconds, does not rush to catch up.
SLACK = 0.25


@dataclass(frozen=True)
class Pace:
    """Simulated seconds for each real one: 0 is paused, and infinity is as fast as possible."""

    rate: float


class SingleStep:
    """Asks a paused run for one more step."""


@dataclass(frozen=True)
class Compiling:
    """Reported when the run has to wait for the compiler."""


@dataclass(frozen=True)
class Retuned:
    """The answer to an edited model: `refusal` says why the run goes on without the edit, if it does."""

    model: Model
    refusal: str = ""


def warm_up(link: Link) -> None:
    """Load the block library, the compiler and what models most often import."""
    model = Model()
    model.add("source", "Step")
    model.add("plant", "TransferFunction")
    model.connect("source", "plant")
    model.run(stop=1, step=1, solver="auto")


def prepare(link: Link, model: Model) -> None:
    """Compile a model ahead of its first run."""
    model.simulation(record=["*"], keep=False)


def simulate(link: Link, model: Model, rate: float) -> tuple[str, ...]:
    """Report an Extent and then Chunks, and obey Pace, SingleStep and edited Models. Returns the run's notes."""
    logger, herald = logging.getLogger("loopwright"), _Herald(link)
    logger.setLevel(logging.INFO)
    logger.addHandler(herald)
    try:
        return _Run(link, model, rate).go()
    finally:
        logger.removeHandler(herald)


class _Herald(logging.Handler):
    def __init__(self, link: Link) -> None:
        super().__init__()
        self.link = link

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.INFO:
            self.link.report(Compiling())


class _Run:
    def __init__(self, link: Link, model: Model, rate: float) -> None:
        self.link, self.rate, self.model = link, rate, model
        self.simulation = model.simulation(record=["*"], keep=False)
        self.extent: Extent | None = None
        self.seen = 0
        self.notes: tuple[str, ...] = ()
        self.restart_clock()

    def go(self) -> tuple[str, ...]:
        self.take(0.0)
        self.restart_clock()
        while not self.simulation.finished:
            self.obey(self.link.receive(self.patience()) or self.advance())
        return self.notes

    def take(self, duration: float) -> None:
        for piece in self.simulation.pieces(duration):
            self.send(piece)

    def patience(self) -> float | None:
        """How long to listen for the editor before the next piece."""
        return None if self.rate == 0 else 0.0 if math.isinf(self.rate) else FRAME

    def advance(self) -> list[Any]:
        """Go as far as the clock allows, or until the editor says something, and return that."""
        simulation, duration = self.simulation, None
        if math.isfinite(self.rate):
            behind = self.origin + self.rate * (time.monotonic() - self.started) - simulation.time
            if behind > self.rate * SLACK + simulation.step:
                behind = self.rate * SLACK + simulation.step
                self.restart_clock(ahead=behind)
            duration = math.floor(behind / simulation.step) * simulation.step
            if duration <= 0:
                return []
        for piece in simulation.pieces(duration):
            self.send(piece)
            if messages := self.link.receive():
                return messages
        return []

    def obey(self, messages: list[Any]) -> None:
        for message, following in zip(messages, [*messages[1:], None], strict=False):
            if isinstance(message, Pace):
                self.rate = message.rate
                self.restart_clock()
            elif isinstance(message, SingleStep):
                self.take(self.simulation.step)
            # Of the many models that a dragged slider sends, only the last matters.
            elif isinstance(message, Model) and not isinstance(following, Model):
                self.retune(message)

    def retune(self, model: Model) -> None:
        known, misses_scope = without_newcomers(model, self.simulation.execution.plan.flat)
        try:
            # The room for the samples is made for this stop time.
            self.simulation.retune(known.varied(stop=self.simulation.stop))
        except ModelError as error:
            # The editor has no Reset.
            self.link.report(Retuned(model, str(error.problems[0]).replace("reset it first", "stop and run again")))
        else:
            refusal = "a new scope or Stop cannot join a run." if misses_scope else ""
            same = same_settings(self.model, model)
            self.link.report(Retuned(model, refusal if same else "settings cannot change during a run."))

    def restart_clock(self, ahead: float = 0.0) -> None:
        self.origin, self.started = self.simulation.time + ahead, time.monotonic()

    def send(self, piece: Result) -> None:
        # The run may be stopped after any piece, and what its blocks had to say then still holds.
        self.notes = self.simulation.result.notes
        piece = replace(piece, notes=self.notes)
        if not len(piece.time):
            return
        if self.extent is None:
            self.extent = Extent.of(piece, self.simulation.stop, self.simulation.step)
            self.link.report(self.extent)
        self.link.report(Chunk.of(piece, self.seen, self.extent.every))
        self.seen += len(piece.time)
