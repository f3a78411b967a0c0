"""A data file as signals against time."""

import contextlib
import functools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..contract import Array, BlockError
from ..text.decoding import read_bytes
from .cells import CellError, Column, marks_shown, numbers, readings
from .clock import seconds
from .data_sheet import Sheet
from .formats import read_sheet
from .headings import find, matching, time_column, unit_of

MAX_BYTES = 200 * 10**6


@dataclass(frozen=True)
class Table:
    """`values` has a row for each `time`, in seconds and in order, and a column for each of `names`. Read-only."""

    time: Array
    values: Array
    names: tuple[str, ...]


def read_table(
    path: str | os.PathLike[str],
    columns: Sequence[str] = (),
    *,
    time: str = "",
    sheet: str = "",
    decimal: str = "auto",
    dates: str = "auto",
    skip_words: bool = False,
    gaps: bool = False,
) -> Table:
    """The `columns` of a data file, by default all, or with `skip_words` all that hold a number.

    With `gaps`, a missing value is nan. The other arguments are those of FromFile.
    A BlockError names the file, the row and the cause.
    """
    try:
        file = Path(path).absolute()
        status = file.stat()
        version = status.st_mtime_ns, status.st_size
        return _read(file, version, tuple(columns), time, sheet, decimal, dates, skip_words, gaps)
    except OSError as error:
        raise BlockError(f"{path} cannot be read ({error.strerror}); check the path.") from error
    except BlockError as error:
        raise BlockError(f"{Path(path).name}: {error}") from error


# The editor checks a model at every edit, and a sweep builds it for every run.
@functools.lru_cache(maxsize=16)
def _read(
    file: Path,
    version: tuple[int, int],
    names: tuple[str, ...],
    time: str,
    page: str,
    decimal: str,
    dates: str,
    skip_words: bool,
    gaps: bool,
) -> Table:
    sheet = read_sheet(read_bytes(file, MAX_BYTES), file.suffix.lower(), (time, *names) if time else names, page)
    headings = sheet.headings
    if len(headings) < 2:
        raise BlockError("it has fewer than two columns; give the time, and a column for each signal.")
    everything = [index for index, column in enumerate(sheet.columns) if headings[index] or any(map(str, column))]
    clock = find(time, headings, everything)[0] if time else time_column(headings)
    clock = everything[0] if clock is None else clock
    moments, day = _dated(sheet, clock)
    others = [index for index in everything if index not in (clock, day) and (headings[index] or not any(headings))]
    chosen = [index for name in names for index in find(name, headings, others)] or others
    if skip_words:
        chosen = [index for index in chosen if any(map(readings, sheet.columns[index]))] or chosen
    if not chosen:
        raise BlockError("it has no column beside the time; add one for each signal.")
    mark = _decimal(sheet, decimal)
    unit = unit_of(headings[clock]) or (unit_of(sheet.units[clock]) if clock < len(sheet.units) else "")
    with _placed(sheet, clock):
        times = seconds(moments, unit, mark, dates)
        for index in np.flatnonzero(np.diff(times) < 0).tolist():
            now, before = (str(moments[row]).strip() for row in (index + 1, index))
            raise CellError(index + 1, f"runs backwards, from {before} to {now}; sort the rows by time.")
    values = np.empty((len(times), len(chosen)))
    for place, index in enumerate(chosen):
        with _placed(sheet, index):
            values[:, place] = numbers(sheet.columns[index], mark, gaps=gaps)
    times.flags.writeable = values.flags.writeable = False
    return Table(times, values, tuple(headings[index] or str(others.index(index) + 1) for index in chosen))


def _dated(sheet: Sheet, clock: int) -> tuple[Column, int | None]:
    """The time column, joined to the column of dates if they are apart."""
    moments = sheet.columns[clock]
    first = str(moments[0]).strip()
    if not readings(first) and first.partition(":")[0].isdigit():
        for day in (index for name in ("date", "datum") for index in matching(name, sheet.headings) if index != clock):
            days = (str(date).removesuffix(" 00:00:00") for date in sheet.columns[day])
            return [f"{date} {moment}" for date, moment in zip(days, moments, strict=True)], day
    return moments, None


def _decimal(sheet: Sheet, given: str) -> str | None:
    if given != "auto":
        return given
    shown = marks_shown(sheet.columns)
    if shown:
        return shown.pop() if len(shown) == 1 else None
    texts = (cell for column in sheet.columns if not isinstance(column, np.ndarray) for cell in column)
    return None if any("," in str(cell) and readings(cell) for cell in texts) else sheet.decimal


@contextlib.contextmanager
def _placed(sheet: Sheet, column: int) -> Iterator[None]:
    try:
        yield
    except CellError as error:
        name = f'"{sheet.headings[column]}"' if sheet.headings[column] else f"column {column + 1}"
        raise BlockError(f"row {sheet.rows[error.index]}: {name} {error}") from error
