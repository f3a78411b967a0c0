"""From the many samples of one signal to the few points that a plot has pixels for."""

from __future__ import annotations

import weakref
from typing import Any

import numpy as np

from ...blocks.kit.contract import Array
from ...diagram.results import extremes
from ...diagram.results.decimation import Indices
from ..running.history import History
from .scope_view import LARGEST

# The extremes of buckets from the first size up are kept as samples arrive, so that no frame reads the whole run.
# Those of larger buckets are found among those of these two sizes.
BASE, COARSE = 16, 256
# A view of up to this many samples, of a much longer run, is quicker to read than the whole is to summarise.
FEW = 150_000
# Past this many in view, jumps are too close to tell apart.
MAX_JUMPS = 500

_traces: weakref.WeakKeyDictionary[History, dict[tuple[int, bool], Trace]] = weakref.WeakKeyDictionary()


def trace_of(run: History, column: int, log: bool) -> Trace:
    known = _traces.setdefault(run, {})
    if (column, log) not in known:
        known[column, log] = Trace(weakref.proxy(run), column, log)
    return known[column, log]


class Trace:
    """One column of a run. Buckets count from the first sample, so new samples never move old points."""

    def __init__(self, run: History, column: int, log: bool) -> None:
        self.run, self.column, self.log = run, column, log
        self._levels: dict[int, tuple[int, Indices]] = {}
        self._dropped = run.dropped
        # Whether the last call of `rows` stopped short for lack of `effort`.
        self.behind = False

    def points(self, start: float, end: float, pixels: float, effort: int) -> tuple[Array, Array]:
        """The curve between two times, as rows of (t, y), and the lines across its jumps."""
        run = self.run
        first = max(int(np.searchsorted(run.time, start)) - 1, 0)
        last = min(int(np.searchsorted(run.time, end)) + 1, run.count)
        # The bucket depends on the view alone, and not on how far the run has come.
        in_view = min((end - start) / run.extent.spacing, run.extent.rows)
        rows = self.rows(first, last, 1 << (int(max(in_view / max(pixels, 1), 1)) - 1).bit_length(), effort)
        values = self._read(rows)
        rows = np.repeat(rows, values.shape[1])
        curve = np.column_stack([run.time[rows], values.ravel()])
        jumps = run.jumps
        seen = slice(np.searchsorted(jumps.time, start), np.searchsorted(jumps.time, end, "right"))
        sides = [np.column_stack([jumps.time[seen], side[seen, self.column]]) for side in (jumps.before, jumps.after)]
        curve, leaps = with_jumps(curve, run.j[rows], jumps.j[seen], *sides)
        for points in (curve, leaps):
            points[:, 1] = scaled(points[:, 1], self.log)
        return curve, leaps

    def rows(self, first: int, last: int, bucket: int, effort: int = 2**62) -> Indices:
        """The rows to draw of those from `first` up to `last`. `bucket` is a power of two.

        It reads about `effort` new samples at most, and ends where those do.
        """
        count, self.behind = self.run.count, False
        first, last = first - first % bucket, min(last + -last % bucket, count)
        if self._dropped != self.run.dropped:
            self._levels, self._dropped = {}, self.run.dropped
        if bucket < BASE or last - first < max(min(FEW, count // 8), 2):
            return first + extremes(self._read(slice(first, last)), bucket)
        known = min((self._levels[BASE][0] if BASE in self._levels else 0) + max(effort, 2 * bucket), count)
        done, kept = self._level(bucket, known)
        self.behind, last = known < last, min(last, known)
        if first >= last - 1:
            return np.zeros(0, dtype=np.intp)
        # Both ends are there, so that the line reaches the edges of the view.
        tail = min(max(done, first + 1), last - 1)
        settled = kept[np.searchsorted(kept, first + 1) : np.searchsorted(kept, tail)]
        return np.concatenate([[first], settled, tail + extremes(self._read(slice(tail, last)), bucket)])

    def _level(self, bucket: int, known: int) -> tuple[int, Indices]:
        """Where the finished buckets of this size end, and the rows of their extremes."""
        start, kept = self._levels.get(bucket, (0, np.zeros(0, dtype=np.intp)))
        # A thinned run's last row may still change.
        end = (known - 1) // bucket * bucket
        if end > start:
            if bucket == BASE:
                new = start + extremes(self._read(slice(start, end)), bucket)
            else:
                finer = self._level(COARSE if bucket > COARSE else BASE, known)[1]
                rows = finer[np.searchsorted(finer, start) : np.searchsorted(finer, end)]
                new = rows[extremes(self._read(rows), bucket, rows)]
            self._levels[bucket] = end, np.concatenate([kept, new])
        return self._levels.get(bucket, (start, kept))

    def _read(self, rows: Any) -> Array:
        """A column of samples, or of a thinned run two: the least and the greatest value."""
        low, high = self.run.bounds(self.column)
        values = np.column_stack([low[rows], high[rows]]) if self.run.extent.every > 1 else low[rows][:, None]
        return np.abs(values) if self.log else values


def with_jumps(curve: Array, j: Array, counts: Array, before: Array, after: Array) -> tuple[Array, Array]:
    """`curve` with a break at each jump that moves it, and the lines across the breaks.

    `j` counts the jumps before each point of the curve, and `counts` does so after each jump.
    """
    moved = (before != after).any(axis=1)
    if not 0 < np.count_nonzero(moved) <= MAX_JUMPS:
        return curve, np.zeros((0, 2))
    before, after = before[moved], after[moved]
    gap = np.full_like(before, np.nan)
    places = np.repeat(np.searchsorted(j, counts[moved]), 3)
    broken = np.insert(curve, places, np.stack([before, gap, after], axis=1).reshape(-1, 2), axis=0)
    return broken, np.stack([before, after, gap], axis=1).reshape(-1, 2)


def scaled(values: Array, log: bool) -> Array:
    """Values as a plot places them. What it cannot place becomes nan, which is a gap."""
    with np.errstate(divide="ignore"):
        values = np.log10(np.abs(values)) if log else values
    return np.where(np.abs(values) <= LARGEST, values, np.nan)
