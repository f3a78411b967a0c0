"""The time column: numbers in some unit, or dates and times of day."""

import re
import unicodedata
from datetime import datetime, timedelta

import numpy as np

from ..contract import Array
from .cells import MOMENT, MONTHS, CellError, Column, looks_like_value, numbers, readings

# As a ratio of whole numbers, so that 1500 ms is exactly the 1.5 that a file in seconds would hold.
UNITS = {
    name: ratio
    for names, ratio in {
        "ns": (1, 10**9),
        "us μs usec micros microseconds": (1, 10**6),
        "ms msec millis milliseconds": (1, 1000),
        "s sec secs second seconds": (1, 1),
        "min mins minute minutes": (60, 1),
        "h hr hrs hour hours": (3600, 1),
        "d day days": (86400, 1),
    }.items()
    for name in names.split()
}


def seconds(column: Column, unit: str, decimal: str | None, dates: str) -> Array:
    """Numbers in `unit` become seconds. Dates and times of day count from the first row."""
    if readings(column[0]) or not looks_like_value(column[0]):
        if dates in ("spreadsheet", "unix"):
            return _since_first(numbers(column, decimal), dates)
        times, per = UNITS.get(unit, (1, 1))
        return numbers(column, decimal) * times / per
    texts = [str(cell).strip() for cell in column]
    if dates in ("day first", "month first"):
        return _elapsed(texts, dates == "day first")
    found, failures = [], []
    for day_first in (True, False):
        try:
            found.append(_elapsed(texts, day_first))
        except CellError as error:
            failures.append(error)
    if not found:
        raise max(failures, key=lambda error: error.index)
    for index in np.flatnonzero(found[0] != found[-1]):
        message = (
            f'is "{texts[index]}", where day and month may be either way; set dates to "day first" or "month first".'
        )
        raise CellError(int(index), message)
    return found[0]


def _since_first(values: Array, dates: str) -> Array:
    """Dates that are written as numbers, rounded to what such a number can hold."""
    if dates == "spreadsheet":
        return np.asarray(np.round((values - values[0]) * 86400, 3))
    # From 1973 to the year 5000, the size of a Unix time tells seconds from milli-, micro- and nanoseconds.
    per = 1000 ** sum(values[0] > limit for limit in (1e11, 1e14, 1e17))
    return np.asarray(np.round((values - values[0]) / per, 6))


def _elapsed(texts: list[str], day_first: bool) -> Array:
    moments = []
    for index, text in enumerate(texts):
        try:
            moments.append(_moment(unicodedata.normalize("NFKC", text[:100]).lower(), day_first))
        except (ValueError, OverflowError) as error:
            cause = f'is "{text[:40]}", which is no date or time; write it like 2024-12-31 23:59:59.'
            raise CellError(index, cause if text else "is missing; fill it in, or remove the row.") from error
        if moments[-1][2] != moments[0][2]:
            raise CellError(
                index, f'is "{text}", and the first is "{texts[0]}"; give both a date and a zone, or neither.'
            )
    start, start_part, (is_dated, _) = moments[0]
    elapsed = np.array(
        [(round((moment - start).total_seconds()) * 10**9 + part - start_part) / 10**9 for moment, part, _ in moments]
    )
    # A time of day that falls by most of a day has passed midnight.
    passed = np.cumsum(np.diff(elapsed, prepend=0.0) < -20 * 3600) * (not is_dated)
    return np.asarray(elapsed + 86400 * passed)


def _moment(text: str, day_first: bool) -> tuple[datetime, int, tuple[bool, bool]]:
    """The whole second, the nanoseconds after it, and whether a date and a zone are given."""
    parts = re.fullmatch(MOMENT, text)
    if parts is None or not (parts["a"] or parts["hour"]):
        raise ValueError
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    if parts["part"] and parts["second"] is None:
        hour, minute, second = 0, hour, minute
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    if (minute > 59 and parts["second"]) or second > 60:
        raise ValueError
    moment = _date(parts, day_first) if parts["a"] else datetime(2000, 1, 1)
    moment += timedelta(hours=hour, minutes=minute, seconds=second)
    zone = (parts["zone"] or "").replace(":", "")
    if zone[:1] in ("+", "-"):
        moment -= timedelta(hours=int(zone[:3]), minutes=int(zone[0] + (zone[3:] or "0")))
    return moment, int((parts["part"] or "")[:9].ljust(9, "0")), (bool(parts["a"]), bool(zone))


def _date(parts: re.Match[str], day_first: bool) -> datetime:
    first, second, third = parts["a"], parts["b"], parts["c"]
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, third
    elif first.isdigit() and (day_first or second.isalpha() or parts["joint"] == "."):
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third
    number = MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
    return datetime(int(year) + 2000 * (len(year) <= 2), number, int(day))
