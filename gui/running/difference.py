"""One signal of a run less the same of another."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...diagram.results import Recording, Result
from .history import Chunk, History

# Samples to work out in one go, which takes some milliseconds.
BATCH = 100_000


class Difference(History):
    """It has the times of the run with the longer step, where both have samples. The other is interpolated."""

    def __init__(self, run: History, column: int, other: History, other_column: int) -> None:
        self._terms = (run, column), (other, other_column)
        self._clock = other if other.extent.spacing > run.extent.spacing * (1 + 1e-9) else run
        super().__init__(
            replace(self._clock.extent, recording=Recording(), step=self._clock.extent.spacing, columns=1, every=1)
        )
        self._next, self._base = 0, run.dropped
        self.latest[:] = np.nan

    def catch_up(self) -> bool:
        """Work out more of it, and tell whether that is all there is so far."""
        (run, column), (other, other_column) = self._terms
        if run.dropped != self._base:
            self.dropped, self.count, self._next, self._base = self.dropped + 1, 0, 0, run.dropped
        if not (run.count and other.count):
            return True
        clock = self._clock.time
        first = max(self._next, int(np.searchsorted(clock, max(run.time[0], other.time[0]))))
        last = int(np.searchsorted(clock, min(run.time[-1], other.time[-1]), "right"))
        times = clock[first : min(last, first + BATCH)]
        if len(times):
            with np.errstate(invalid="ignore", over="ignore"):
                values = (run.between(column, times) - other.between(other_column, times))[:, None]
            self.append(Chunk(Result(times, values, self.recording), float(times[-1]), values[-1]))
            self._next = first + len(times)
        return first + BATCH >= last
