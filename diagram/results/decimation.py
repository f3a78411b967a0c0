"""Thinning a signal for drawing, so that spikes and gaps stay visible."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...blocks.kit.contract import Array
from .record import Jumps, Record

Indices = NDArray[np.intp]

MAX_TRACES = 40
MAX_ROWS = 200_000
MAX_NUMBERS = 4_000_000


def extremes(values: Array, bucket: int, index: Indices | None = None) -> Indices:
    """The rows to draw, in order: of each `bucket` rows from row 0 on, those where a column is least or greatest.

    The first and last rows are kept too, and each bucket's first non-finite value with its neighbours, so that
    the gap shows. `index` numbers the rows, if they are what is left of a longer record.
    """
    count = len(values)
    if bucket <= 1 or count <= 2:
        return np.arange(count)
    starts = np.arange(0, count, bucket) if index is None else np.flatnonzero(np.diff(index // bucket, prepend=-1))
    lengths = np.diff(starts, append=count)

    def first_in_each(marks: NDArray[np.bool_]) -> Indices:
        marked = np.flatnonzero(marks)
        places = np.searchsorted(marked, starts)
        return marked[places[places < len(marked)]]

    keep = np.zeros(count, dtype=bool)
    keep[[0, -1]] = True
    for column in values.reshape(count, -1).T:
        if (broken := ~np.isfinite(column)).any():
            keep[np.clip(first_in_each(broken)[:, None] + [-1, 0, 1], 0, count - 1)] = True
            column = np.where(broken, np.nan, column)
        for extreme in (np.fmin, np.fmax):
            keep[first_in_each(column == np.repeat(extreme.reduceat(column, starts), lengths))] = True
    return np.flatnonzero(keep)


class Sketch:
    """As much of a run as a figure can show, in memory that does not grow with the run."""

    def __init__(self) -> None:
        self._pieces: list[Record] = []
        self._indices: list[Indices] = []
        self._seen = self._held = 0
        self._bucket = 1

    def add(self, piece: Record) -> None:
        channels = piece.recording.channels.values()
        drawn = [channel.start + offset for channel in channels for offset in range(min(channel.width, MAX_TRACES))]
        rows = extremes(piece.values[:, drawn], self._bucket)
        self._pieces.append(_rows(piece, rows))
        self._indices.append(self._seen + rows)
        self._seen += len(piece.time)
        self._held += len(rows) + (len(piece.jumps.time) if piece.jumps else 0)
        # One bucket keeps up to five rows for each column, so thinning can always reach a third of this.
        limit = max(min(MAX_ROWS, MAX_NUMBERS // max(piece.values.shape[1], 1)), 21 * len(drawn) + 21)
        if self._held > limit:
            self._thin(drawn, limit // 3)

    def _thin(self, drawn: list[int], target: int) -> None:
        whole, index = Record.join(self._pieces), np.concatenate(self._indices)
        while len(index) > target:
            self._bucket = max(2 * self._bucket, 2 * self._seen // target)
            rows = extremes(whole.values[:, drawn], self._bucket, index)
            whole, index = _rows(whole, rows), index[rows]
        self._held = len(index)
        if whole.jumps is not None:
            stride = len(whole.jumps.time) // target + 1
            whole = replace(whole, jumps=Jumps(*(part[::stride].copy() for part in vars(whole.jumps).values())))
            self._held += target
        self._pieces, self._indices = [whole], [index]

    @property
    def result(self) -> Record | None:
        return Record.join(self._pieces) if self._pieces else None


def _rows(result: Record, rows: Indices) -> Record:
    j = None if result.j is None else result.j[rows]
    return replace(result, time=result.time[rows], values=result.values[rows], j=j)
