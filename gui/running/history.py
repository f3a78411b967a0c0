"""The samples of a run, in bounded memory.

A run that would not fit keeps one sample in `every`, and beside each the least and the greatest value up to
the next. So what is exported is a true sample, and what is drawn has every spike. A run with no end keeps its latest
samples, all of them.
"""

from __future__ import annotations

import contextlib
import math
import mmap
import sys
from dataclasses import dataclass, replace

import numpy as np

from ...blocks.kit.contract import Array
from ...diagram.results import Jumps, Record, Recording, Result

# Numbers kept of one run's samples (256 MB), and of its jumps.
BUDGET = 32_000_000
JUMP_BUDGET = 2_000_000
MIN_ROWS = 16
# The most numbers, and the most samples, that a run with no end holds. When that is reached, the older half goes.
ROLLING_BUDGET, ROLLING_ROWS = 4_000_000, 1_000_000


@dataclass(frozen=True)
class Extent:
    """What is known of a run before its first sample."""

    recording: Recording
    stop: float
    step: float
    columns: int
    rows: int
    every: int

    @classmethod
    def of(cls, first: Result, stop: float, step: float, budget: int = BUDGET) -> Extent:
        columns = first.values.shape[1]
        if math.isinf(stop):
            rows = min(min(budget, ROLLING_BUDGET) // (columns + 2), ROLLING_ROWS)
            return cls(first.recording, stop, step, columns, max(rows, MIN_ROWS), 1)
        samples = math.ceil(stop / step) + 2
        every = 1
        if samples * (columns + 2) > budget:
            every = math.ceil(samples / max(budget // (3 * columns + 2), MIN_ROWS))
        return cls(first.recording, stop, step, columns, math.ceil(samples / every), every)

    @property
    def endless(self) -> bool:
        return math.isinf(self.stop)

    @property
    def spacing(self) -> float:
        """The time between kept samples."""
        return self.step * self.every


@dataclass(frozen=True)
class Chunk:
    """A piece of a run, thinned for the trip to the editor."""

    kept: Result
    # The newest sample, kept or not.
    time: float
    latest: Array
    # For a thinned run, a row for each kept sample, after one more if the last chunk's final bucket goes on.
    low: Array | None = None
    high: Array | None = None

    @classmethod
    def of(cls, piece: Result, seen: int, every: int) -> Chunk:
        """Thin `piece`, which follows `seen` samples."""
        time, latest = float(piece.time[-1]), piece.values[-1].copy()
        if every == 1:
            return cls(replace(piece, values=np.asfortranarray(piece.values)), time, latest)
        rows = np.arange(-seen % every, len(piece.time), every)
        starts = np.concatenate([[0], rows[rows > 0]])
        j = None if piece.j is None else piece.j[rows]
        kept = replace(piece, time=piece.time[rows], values=piece.values[rows], j=j)
        low, high = (extreme.reduceat(piece.values, starts) for extreme in (np.minimum, np.maximum))
        return cls(kept, time, latest, low, high)


class History:
    """One run so far. Columns are contiguous, since a trace reads one of them from end to end."""

    def __init__(self, extent: Extent) -> None:
        self.extent, self.recording = extent, extent.recording
        # The samples that are here, and those before them that a run with no end has let go.
        self.count = self.dropped = 0
        # Whether time is passing in it.
        self.moving = False
        # The simulated time reached, and the values there.
        self.now = 0.0
        self.latest: Array = np.zeros(extent.columns)
        self.notes: tuple[str, ...] = ()
        self.jumps_dropped = False
        # Whether a result shares the tables, which must then stay as they are.
        self._lent = False
        # Untouched pages cost no memory, and appending never copies what is there.
        self._time, self._j = np.empty(extent.rows), np.zeros(extent.rows)
        self._values = self._table(extent.rows)
        thinned = extent.every > 1
        self._low = self._table(extent.rows) if thinned else self._values
        self._high = self._table(extent.rows) if thinned else self._values
        room = JUMP_BUDGET // (2 * extent.columns + 2) if extent.recording.hybrid else 0
        self._jumps = Jumps(np.empty(room), np.empty(room), self._table(room), self._table(room))
        self._jump_count = 0

    @classmethod
    def whole(cls, record: Record) -> History:
        """Of samples that are all there, at any times."""
        time, count = record.time, len(record.time)
        step = float(time[-1] - time[0]) / max(count - 1, 1) or 1.0
        history = cls(Extent(record.recording, float(time[-1]), step, record.values.shape[1], count, 1))
        history.append(Chunk(Result(**vars(record)), float(time[-1]), record.values[-1]))
        return history

    def append(self, chunk: Chunk) -> None:
        kept = chunk.kept
        if self.extent.endless and self.count + len(kept.time) > self.extent.rows:
            kept = self._roll(kept)
        # It holds the model, which an edit during the run replaces.
        self.recording, self.notes = kept.recording, kept.notes
        rows = slice(self.count, self.count + len(kept.time))
        self._time[rows], self._values[rows] = kept.time, kept.values
        if kept.j is not None:
            self._j[rows] = kept.j
        if chunk.low is not None and chunk.high is not None:
            carried = len(chunk.low) - len(kept.time)
            for table, new, extreme in ((self._low, chunk.low, np.minimum), (self._high, chunk.high, np.maximum)):
                if carried:
                    table[self.count - 1] = extreme(table[self.count - 1], new[0])
                table[rows] = new[carried:]
        if kept.jumps is not None:
            self._append_jumps(kept.jumps)
        self.count, self.now, self.latest = rows.stop, chunk.time, chunk.latest

    @property
    def time(self) -> Array:
        return self._time[: self.count]

    @property
    def j(self) -> Array:
        return self._j[: self.count]

    @property
    def jumps(self) -> Jumps:
        return Jumps(*(part[: self._jump_count] for part in vars(self._jumps).values()))

    @property
    def result(self) -> Result:
        """The kept samples so far. It shares their memory, so it costs nothing to ask for."""
        recording, self._lent = self.recording, True
        if self.extent.every > 1:
            recording = replace(recording, about={**recording.about, "every": self.extent.every})
        result = Result(self.time, self._values[: self.count], recording, notes=self.notes)
        return replace(result, j=self.j, jumps=self.jumps) if recording.hybrid else result

    @property
    def size(self) -> int:
        """The bytes that it takes."""
        columns, tables = self.extent.columns, 3 if self.extent.every > 1 else 1
        return 8 * (self.count * (tables * columns + 2) + self._jump_count * (2 * columns + 2))

    @property
    def thinning(self) -> str:
        """What was left out to bound memory, for the user; "" if nothing."""
        parts = [f"1 sample in {self.extent.every:,} kept; peaks are still drawn"] if self.extent.every > 1 else []
        if self.dropped:
            kept = self.extent.rows // 2 * self.extent.step
            parts.append(f"about the last {float(f'{kept:.2g}'):g} s are kept")
        if self.jumps_dropped:
            parts.append(f"only the first {self._jump_count:,} jumps are marked")
        return "; ".join(parts)

    def columns(self, signal: str) -> range:
        """Where the elements of a signal stand in a row; empty if it was not recorded."""
        channel = self.recording.find(signal)
        return range(channel.start, channel.start + channel.width) if channel else range(0)

    def row_at(self, time: float) -> int:
        """The nearest kept sample."""
        after = min(int(np.searchsorted(self.time, time)), self.count - 1)
        return after - 1 if after > 0 and time - self._time[after - 1] < self._time[after] - time else after

    def at(self, time: float | None) -> Array:
        """The row of values nearest to a time, or with None the newest. `columns` says where a signal is in it."""
        return self.latest if time is None or not self.count else self._values[self.row_at(time)]

    def between(self, column: int, times: Array) -> Array:
        """A column at any times, on straight lines between its samples; nan where it has none."""
        if not self.count:
            return np.full(len(times), np.nan)
        return np.asarray(np.interp(times, self.time, self.samples(column), left=np.nan, right=np.nan))

    def samples(self, column: int) -> Array:
        return self._values[: self.count, column]

    def bounds(self, column: int) -> tuple[Array, Array]:
        """The least and the greatest value from each kept sample up to the next."""
        return self._low[: self.count, column], self._high[: self.count, column]

    def _table(self, rows: int) -> Array:
        shape = rows, self.extent.columns
        if sys.platform != "linux" or rows * shape[1] < 2**18:
            return np.empty(shape, order="F")
        # NumPy asks for huge pages. The first row would then clear 2 MB for each column, and hold up the window.
        memory = mmap.mmap(-1, 8 * rows * shape[1], flags=mmap.MAP_PRIVATE)
        with contextlib.suppress(OSError):
            memory.madvise(mmap.MADV_NOHUGEPAGE)
        return np.frombuffer(memory).reshape(shape, order="F")

    def _roll(self, new: Result) -> Result:
        """Make room for new samples, and return those of them that fit."""
        half = self.extent.rows // 2
        skipped, staying = max(len(new.time) - half, 0), min(max(half - len(new.time), 0), self.count)
        rows = slice(self.count - staying, self.count)
        time, j, values = self._time, self._j, self._values
        if self._lent:
            time, j, values, self._lent = np.empty_like(time), np.zeros_like(j), self._table(len(time)), False
        for new_column, old_column in zip((time, j, *values.T), (self._time, self._j, *self._values.T), strict=True):
            new_column[:staying] = old_column[rows]
        self._time, self._j = time, j
        self._values = self._low = self._high = values
        self.dropped, self.count = self.dropped + rows.start + skipped, staying
        start = time[0] if staying else new.time[skipped]
        old, self._jump_count, self.jumps_dropped = _since(self.jumps, start), 0, False
        self._jumps = Jumps(*map(np.empty_like, vars(self._jumps).values()))
        self._append_jumps(old)
        j_new, jumps = None if new.j is None else new.j[skipped:], new.jumps and _since(new.jumps, start)
        return replace(new, time=new.time[skipped:], values=new.values[skipped:], j=j_new, jumps=jumps)

    def _append_jumps(self, jumps: Jumps) -> None:
        taken = min(len(jumps.time), len(self._jumps.time) - self._jump_count)
        self.jumps_dropped |= taken < len(jumps.time)
        if taken:
            for name, table in vars(self._jumps).items():
                table[self._jump_count : self._jump_count + taken] = getattr(jumps, name)[:taken]
            self._jump_count += taken


def _since(jumps: Jumps, time: float) -> Jumps:
    first = np.searchsorted(jumps.time, time, "right")
    return Jumps(*(part[first:] for part in vars(jumps).values()))
