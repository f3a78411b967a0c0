"""From rows of cells to named columns, past titles, units and empty rows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..checks import MAX_STORED
from ..contract import BlockError
from .cells import Cell, Column, looks_like_value
from .headings import matching, time_column, unit_of

# Its number in the file, and its cells.
Row = tuple[int, list[Cell]]

# How far down the headings may be.
MAX_PREAMBLE = 200
# How many cells tell what kind of row it is.
SAMPLED = 100


@dataclass(frozen=True)
class Sheet:
    headings: list[str]
    columns: list[Column]
    # The number in the file of each row.
    rows: Sequence[int]
    units: Sequence[str] = ()
    # The decimal mark where no cell settles it; None where both are usual.
    decimal: str | None = "point"


def check_cells(count: int) -> None:
    if count > MAX_STORED:
        raise BlockError(f"it has more than {MAX_STORED:,} cells; thin it, or keep only the columns in use.")


def from_rows(source: Iterable[Row], wanted: Sequence[str], decimal: str | None = "point") -> Sheet:
    """`wanted` names columns, which helps to tell the row of headings from those around it."""
    rows = _filled(source)
    top = _heading_row(rows[:MAX_PREAMBLE], wanted)
    headings = [] if top is None else [_text(cell) for cell in rows[top][1]]
    # A logger that is started again writes its headings again.
    again = None if top is None else rows[top][1]
    rows = [row for row in rows[0 if top is None else top + 1 :] if not (_is_comment(row[1][0]) or row[1] == again)]
    units: list[str] = []
    start = next((index for index, (_, cells) in enumerate(rows) if not _is_legend(cells)), len(rows))
    for _, cells in rows[:start]:
        units = [_text(cell) for cell in cells] if any(unit_of(_text(cell)) for cell in cells) else units
    rows = rows[start:]
    if not rows:
        raise BlockError("it has no rows of numbers; give a time and at least one value in each row.")
    width = len(headings) or len(rows[0][1])
    check_cells(width * len(rows))
    for number, cells in rows:
        if len(cells) > width:
            raise BlockError(
                f"row {number} has {len(cells)} cells where {width} are expected; give every column a heading, "
                "and use semicolons between numbers that have a decimal comma."
            )
        cells += [""] * (width - len(cells))
    columns: list[Column] = list(zip(*(cells for _, cells in rows), strict=True))
    return Sheet(headings or [""] * width, columns, [number for number, _ in rows], units, decimal)


def _text(cell: Cell) -> str:
    return cell.strip().lstrip("#").strip() if isinstance(cell, str) else f"{cell:g}"


def _filled(source: Iterable[Row]) -> list[Row]:
    rows, count = [], 0
    for number, cells in source:
        count += len(cells) or 1
        check_cells(count)
        while cells and not str(cells[-1]).strip():
            cells.pop()
        if cells:
            rows.append((number, cells))
    return rows


def _is_comment(first: Cell) -> bool:
    """A spreadsheet's #N/A and #DIV/0! are no comments, and neither is the ### of a narrow column."""
    return str(first).startswith("#") and not re.fullmatch(r"#[^\sa-z]+[!?]|#N/[AV]|#NV|#{3,20}", str(first))


def _values(cells: Sequence[Cell]) -> int:
    return sum(map(looks_like_value, cells[:SAMPLED]))


def _is_legend(cells: Sequence[Cell]) -> bool:
    """Whether this is a title or a row of units, in which a pure number may have the unit 1."""
    words = [_text(cell) for cell in cells[:SAMPLED] if _text(cell)]
    return not _values(cells) or (bool(unit_of(words[0])) and _values(cells) == words.count("1"))


def _heading_row(rows: Sequence[Row], wanted: Sequence[str]) -> int | None:
    data = next((index for index, (_, cells) in enumerate(rows) if _values(cells) > 1), len(rows))
    wanted = [name for name in wanted if not name.isdigit()]
    ranks = {}
    for index, (_, cells) in enumerate(rows):
        # Only a shortcut: most rows hold nothing but numbers.
        words = [text for text in map(_text, cells) if text[:1] not in "+-.0123456789"]
        if len(cells) < 2 or not words:
            continue
        named = sum(bool(matching(name, words)) for name in wanted) + (time_column(words) is not None)
        fits = data < len(rows) and len(cells) == len(rows[data][1])
        is_remark = str(cells[0]).startswith("#") and not fits
        if named or (index < data and not _values(cells) and not is_remark):
            ranks[index] = (named, not _values(cells), index < data, fits, not unit_of(words[0]), index)
    return max(ranks, key=ranks.__getitem__, default=None)
