"""Finding the signals of one run in another, or in a file."""

import os
import re
from pathlib import Path

import numpy as np

from ...blocks.kit.contract import Array, BlockError
from ...blocks.kit.datafiles import read_table
from ..errors import ModelError
from .record import Channel, Record, Recording
from .result_reading import read_result
from .result_writing import SUFFIXES


def element_names(recording: Recording) -> dict[int, str]:
    """What each column of a row of values is called."""
    return {
        channel.start + offset: label
        for channel in recording.channels.values()
        for offset, label in enumerate(channel.labels(channel.name))
    }


def counterpart(recording: Recording, column: int, other: Recording) -> int | None:
    """The column of `other` that holds the same signal, or else what fed the same port of a scope."""
    channel = next(one for one in recording.channels.values() if 0 <= column - one.start < one.width)
    names = [channel.name, *(alias for alias, name in recording.aliases.items() if name == channel.name)]
    twin = next(filter(None, map(other.find, names)), None)
    return None if twin is None or column - channel.start >= twin.width else twin.start + column - channel.start


def namesakes(recording: Recording, other: Recording) -> dict[int, int]:
    """For columns of `other`, the column of `recording` whose signal or legend has that name, whatever its unit."""
    exact = {label: column for column, label in element_names(recording).items()}
    legends = [trace for panel in recording.panels for trace in recording.traces(panel)]
    loose: dict[str, set[int]] = {}
    for label, column in [*legends, *exact.items()]:
        loose.setdefault(_bare(label), set()).add(column)
    found = {}
    for column, label in element_names(other).items():
        candidates = {exact[label]} if label in exact else loose.get(_bare(label), set())
        if len(candidates) == 1:
            found[column] = min(candidates)
    return found


def _bare(label: str) -> str:
    return re.sub(r"\s*(\([^()]*\)|\[[^\d\]]*\])$", "", label).strip().casefold()


def read_signals(path: str | os.PathLike[str]) -> Record:
    """A result file, or any data that a FromFile block reads. A missing value is nan."""
    if Path(path).suffix.lower() in SUFFIXES:
        try:
            # In measured data, a row that starts with # may be a spreadsheet's error.
            record = read_result(path, comments=None)
        except ModelError as error:
            # One with no cause is a result for certain, from a newer release.
            if error.__cause__ is None:
                raise
        else:
            if record.values.size and np.isfinite(record.time).all() and (np.diff(record.time) >= 0).all():
                return record
    try:
        table = read_table(path, skip_words=True, gaps=True)
    except BlockError as error:
        advice = " A FromFile block has that setting." if re.search(r"\bset \w+ to\b", str(error)) else ""
        raise ModelError(f"{error}{advice}") from None
    channels: dict[str, Channel] = {}
    for column, heading in enumerate(table.names):
        name = heading if heading and heading not in channels else f"{heading} column {column + 1}".strip()
        channels[name] = Channel(name, column, (1,))
    return Record(table.time, np.column_stack([_joined(table.time, c) for c in table.values.T]), Recording(channels))


def _joined(time: Array, column: Array) -> Array:
    """A column that was logged more slowly than the rows has no gaps: a line goes through its own samples."""
    known = np.flatnonzero(np.isfinite(column))
    if known.size < 3 or np.mean(np.diff(known) == 1) >= 0.5:
        return column
    return np.where(np.isfinite(column), column, np.interp(time, time[known], column[known], np.nan, np.nan))
