"""Numbers, as spreadsheets and loggers in different countries write them."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from ..contract import Array, BlockError

Cell = str | float
Column = Sequence[Cell] | Array

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"(?:{'|'.join(MONTHS)})[a-z]*"
MOMENT = (
    rf"(?:(?P<a>\d{{1,4}}|{_MONTH})(?P<joint>[-/.]|(?<=[a-z]) | (?=[a-z]))\s?(?P<b>\d{{1,2}}|{_MONTH})"
    r"(?:(?P=joint)|, )\s?(?P<c>\d{1,4})(?![\d:])[t,\s]*)?"
    r"(?:(?P<hour>\d{1,6}):(?P<minute>\d\d)(?::(?P<second>\d\d))?(?:[.,](?P<part>\d+))?\s*(?P<half>[ap]m)?)?"
    r"\s*(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?"
)
_FLAGS = {"true": 1.0, "false": 0.0}
_MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")


class CellError(BlockError):
    """The cell at `index` of a column cannot be used. The message reads on from the cell's place."""

    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


def readings(cell: Cell) -> dict[str, float]:
    """The value of `cell` by each decimal mark with which it is a number; the other mark groups thousands."""
    if not isinstance(cell, str):
        return {"point": cell, "comma": cell}
    text = (
        re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell).strip().strip("'").lower()) if len(cell) < 400 else ""
    )
    if text in _FLAGS:
        return readings(_FLAGS[text])
    found = {}
    for name, mark, group in (("point", ".", ","), ("comma", ",", ".")):
        whole = rf"[1-9]\d{{0,2}}(?:[{group}\s'’]\d{{3}})+|\d*"
        if parts := re.fullmatch(rf"([+-]?)(?=[{mark}]?\d)({whole})(?:[{mark}](\d*))?(?:[ed]([+-]?\d+))?", text):
            digits = re.sub(r"\D", "", parts[2])
            found[name] = float(f"{parts[1]}{digits}.{parts[3] or 0}e{parts[4] or 0}")
    return found


def looks_like_value(cell: Cell) -> bool:
    """Whether `cell` is a number, a date or a time of day."""
    moment = re.fullmatch(MOMENT, unicodedata.normalize("NFKC", str(cell).strip()[:100]).lower())
    return bool((moment and (moment["a"] or moment["hour"])) or readings(cell))


def marks_shown(columns: Sequence[Column]) -> set[str]:
    """The decimal marks that some cell proves to be in use, such as the comma in 0,5."""
    shown: set[str] = set()
    for column in columns:
        texts = [] if isinstance(column, np.ndarray) else [cell for cell in column if isinstance(cell, str)]
        for name, mark in (("point", "."), ("comma", ",")):
            if name not in shown and any(mark in text and readings(text).keys() == {name} for text in texts):
                shown.add(name)
    return shown


def numbers(column: Column, decimal: str | None, *, gaps: bool = False) -> Array:
    """A column as numbers. A cell such as 1,234 follows `decimal`, and without that is refused.

    With `gaps`, a missing cell is nan.
    """
    values = _plain(column, decimal)
    if values is None:
        values = np.array([_number(index, cell, decimal) for index, cell in enumerate(column)])
    for index in np.flatnonzero(np.isinf(values) if gaps else ~np.isfinite(values)):
        cause = "missing" if math.isnan(values[index]) else "infinite"
        raise CellError(int(index), f"is {cause}; fill it in, or remove the row.")
    return values


def _plain(column: Column, decimal: str | None) -> Array | None:
    """The quick way, for columns with nothing but a known decimal mark."""
    if isinstance(column, np.ndarray):
        return column
    if decimal is None or any(isinstance(cell, str) and "_" in cell for cell in column):
        return None
    if decimal == "comma":
        column = [cell.replace(".", "?").replace(",", ".") if isinstance(cell, str) else cell for cell in column]
    try:
        return np.array(list(map(float, column)))
    except ValueError:
        return None


def _number(index: int, cell: Cell, decimal: str | None) -> float:
    found = readings(cell)
    if len(values := set(found.values())) == 1:
        return values.pop()
    if decimal in found:
        return found[decimal]
    text = str(cell).strip()
    if found:
        options = f"{found['point']:g} or {found['comma']:g}"
        raise CellError(index, f'is "{text}", which may be {options}; set decimal to "point" or "comma".')
    if text.lower() in _MISSING:
        return math.nan
    raise CellError(index, f'is "{text[:40]}", which is no number; mend it, or remove the row.')
