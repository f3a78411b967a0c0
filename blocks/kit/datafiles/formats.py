"""Each kind of data file as a sheet."""

import csv
import datetime
import io
import itertools
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..contract import BlockError
from ..text.decoding import decode
from ..text.spelling import match, nearest
from .cells import Cell, Column, looks_like_value
from .data_sheet import MAX_PREAMBLE, Row, Sheet, check_cells, from_rows
from .headings import matching, time_column
from .matfile import MatFileError, read_mat

MAX_UNPACKED = 500 * 10**6


def read_sheet(data: bytes, suffix: str, wanted: Sequence[str], sheet: str) -> Sheet:
    if data.startswith(b"\xd0\xcf\x11\xe0") or suffix in (".ods", ".xlsb"):
        raise BlockError("this kind of workbook cannot be read; save it as .xlsx without a password, or as CSV.")
    if suffix not in (".xlsx", ".xlsm", ".npz", ".npy", ".mat"):
        return _from_text(data, wanted)
    try:
        with warnings.catch_warnings(action="ignore"):
            if data.startswith(b"PK"):
                _check_unpacked(data)
            if suffix.startswith(".xls"):
                return from_rows(_workbook_rows(data, sheet), wanted)
            return _from_arrays(_mat_arrays(data) if suffix == ".mat" else _numpy_arrays(data), wanted)
    except MatFileError as error:
        raise BlockError(str(error)) from error
    except BlockError:
        raise
    except Exception as error:
        # The libraries raise almost anything on a damaged file.
        raise BlockError(f"it is damaged, or no {suffix} file; save it again.") from error


def _from_text(data: bytes, wanted: Sequence[str]) -> Sheet:
    try:
        text = decode(data, wanted).text
    except UnicodeError as error:
        raise BlockError("it is not text; give a CSV, TSV, .xlsx, .npz or .mat file.") from error
    if declared := re.match(r'"?sep=(.)"?(?=\n)', text, re.IGNORECASE):
        text = text[declared.end() :]
    delimiter = declared[1] if declared else _delimiter(text)
    return from_rows(_text_rows(text, delimiter), wanted, None if delimiter == ";" else "point")


def _text_rows(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (re.sub(r"^[#%]\s*", "#", line.strip().replace("\t", " ")) + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and any(delimiter in cell.partition("\n")[2] for cell in cells):
                raise csv.Error
            yield number, list(cells)
            number = reader.line_num + 1
    except csv.Error as error:
        raise BlockError(f"row {number} has a quote that is not closed, or a very long cell; mend it.") from error


def _delimiter(text: str) -> str:
    """The mark that parts the first lines into values best. A comma or a space may also stand within a number."""
    lines = [line[:2000] for line in itertools.islice(filter(str.strip, io.StringIO(text)), MAX_PREAMBLE + 20)]
    shares: dict[str, list[float]] = {}
    for mark in ";\t|, ":
        rows = ([cell.strip('" \n') for cell in line.split(None if mark == " " else mark)] for line in lines)
        counts = [(sum(map(looks_like_value, cells)), sum(map(bool, cells))) for cells in rows if len(cells) > 1]
        shares[mark] = [values / filled for values, filled in counts if values > 1]
    most = max(map(len, shares.values()))
    if not most:
        return next((mark for mark in ";\t|" if mark in "".join(lines)), ",")
    sure = [mark for mark in ";\t|" if 2 * len(shares[mark]) >= most]
    return max(sure or ", ", key=lambda mark: sum(shares[mark]))


def _check_unpacked(data: bytes) -> None:
    import zipfile

    if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_UNPACKED:
        raise BlockError(f"it unpacks to more than {MAX_UNPACKED // 10**6} MB; keep only the data in use.")


def _workbook_rows(data: bytes, name: str) -> Iterator[Row]:
    """The rows of the sheet `name`, or of the first visible one that holds data."""
    import openpyxl

    pages: list[Any] = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
    titles = [page.title for page in pages]
    if name and match(name, titles) is None:
        raise BlockError(f'there is no sheet "{name}"; {nearest(name, titles)}')
    for page in pages:
        # Some programs write a wrong size, and openpyxl would stop there.
        page.reset_dimensions()
        rows = enumerate(([_cell(value) for value in row] for row in page.iter_rows(values_only=True)), 1)
        if name and page.title == match(name, titles):
            return rows
        if not name and page.sheet_state == "visible":
            head = list(itertools.islice(rows, MAX_PREAMBLE))
            if any(sum(map(looks_like_value, cells)) > 1 for _, cells in head):
                return itertools.chain(head, rows)
    return iter(())


def _cell(value: Any) -> Cell:
    if isinstance(value, datetime.timedelta):
        minutes, second = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{second:09.6f}"
    return float(value) if isinstance(value, int | float) else "" if value is None else str(value)


def _numpy_arrays(data: bytes) -> dict[str, Any]:
    loaded = np.load(io.BytesIO(data), allow_pickle=False)
    arrays: dict[str, Any] = {}
    for name in [""] if isinstance(loaded, np.ndarray) else loaded.files:
        try:
            array = loaded[name] if name else loaded
        except ValueError:
            # Python objects are never unpickled.
            continue
        arrays |= {field: array[field] for field in array.dtype.names} if array.dtype.names else {name: array}
    return arrays


def _mat_arrays(data: bytes) -> dict[str, Any]:
    return dict(_fields(read_mat(data, MAX_UNPACKED)))


def _fields(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A struct's fields go by their own names, or where there are several structs, by `struct.field`."""
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _fields(value, prefix if len(struct) == 1 else f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and value.size > 1:
            yield prefix + name, value


def _from_arrays(found: Mapping[str, Any], wanted: Sequence[str]) -> Sheet:
    """Arrays as long as the time vector are columns. A lone matrix has the time as its first column, or row."""
    for name, array in found.items():
        if array.dtype.kind == "c" and (not wanted or any(matching(other, [name]) for other in wanted)):
            raise BlockError(f'"{name}" is complex; save its real and imaginary parts as two arrays.')
    arrays = {name: array.squeeze() for name, array in found.items() if array.dtype.kind in "biufmM" and array.ndim}
    check_cells(sum(array.size for array in arrays.values()))
    if not arrays:
        raise BlockError("it holds no arrays of numbers; save a vector called time, and one for each signal.")
    names = list(arrays)
    clock = next(iter(matching(wanted[0], names)), None) if wanted else None
    clock = clock if clock is not None and arrays[names[clock]].ndim == 1 else None
    timed = time_column(names)
    first = np.atleast_1d(arrays[names[timed if timed is not None else clock or 0]])
    if len(arrays) == 1 and first.ndim == 2:
        in_order = [bool(np.all(np.diff(line) >= 0)) for line in (first[:, 0], first[0])]
        is_by_rows = len(first) < first.shape[1] if in_order[0] == in_order[1] else in_order[1]
        table = first if is_by_rows else first.T
        return Sheet([""] * len(table), list(table.astype(float)), range(1, table.shape[1] + 1))
    count = len(first)
    headings: list[str] = []
    columns: list[Column] = []
    for name, array in arrays.items():
        array = array[None] if count == 1 else array
        if array.ndim and count in (len(array), array.shape[-1]) and count:
            table = array.reshape(count, -1).T if len(array) == count else array.reshape(-1, count)
            headings += [name] if len(table) == 1 else [f"{name}[{index}]" for index in range(len(table))]
            columns += map(_column, table)
        elif any(matching(other, [name]) for other in wanted):
            raise BlockError(f'"{name}" has {array.size} elements for {count} times; give one for each.')
    return Sheet(headings, columns, range(1, count + 1))


def _column(array: Any) -> Column:
    if array.dtype.kind in "mM":
        array = (array - array[0] if array.dtype.kind == "M" else array) / np.timedelta64(1, "s")
    return np.asarray(array, dtype=float)
