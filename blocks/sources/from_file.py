"""The block that plays a data file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..kit.contract import Array, BlockError, Choice, Data, File, Icon, Names, Text
from ..kit.datafiles.data_table import Table, read_table
from .time_series import TimeSeries

# A first time beyond this is likely a date in disguise: seconds from 1970, or a spreadsheet's days from 1900.
LATE_START = 2e4


class _Columns(Names):
    """Headings, where a number is that of one column and no count."""

    def read(self, written: Any, variables: Mapping[str, Any], folder: Path) -> tuple[str, ...]:
        if isinstance(written, int) or (isinstance(written, str) and written.strip().isdigit()):
            written = [written]
        if isinstance(written, list):
            written = [str(name) if isinstance(name, int) else name for name in written]
        return super().read(written, variables, folder)


class FromFile(TimeSeries):
    """y = columns of a data file at t, interpolated between its rows.

    It reads CSV, TSV, .xlsx, .npz and .mat. Before the first time it is the first value, and a time that comes
    twice makes a jump. Dates and times of day count from the first row, and a heading such as "time (ms)" gives
    the unit.
    """

    times = Data()
    values = Data(matrix=True)
    path = File(None, "The data file, relative to the model's folder")
    columns = _Columns(None, "The columns to put out, by heading or by number after the time; by default all")
    time = Text("", "Heading of the time column; by default one with a name like time, else the first")
    sheet = Text("", "In a workbook, the sheet; by default the first with data", advanced=True)
    decimal = Choice("auto", "The decimal mark, where 1,234 is ambiguous", ["auto", "point", "comma"], advanced=True)
    dates = Choice(
        "auto",
        "The order of a date, where 01/02/2024 is ambiguous; or that numbers are a spreadsheet's days, or Unix time",
        ["auto", "day first", "month first", "spreadsheet", "unix"],
        advanced=True,
    )

    def table(s) -> Table:
        if s.path is None:
            raise BlockError("path is not set; give a data file, relative to the model's folder.")
        return read_table(s.path, s.columns, time=s.time, sheet=s.sheet, decimal=s.decimal, dates=s.dates)

    def played(s) -> tuple[Array, Array]:
        try:
            table = s.table()
        except BlockError:
            return np.zeros(0), np.zeros(0)
        return table.time, table.values

    def size(s) -> None:
        try:
            s.y = np.zeros(len(s.table().names))
        except BlockError:
            s.y = np.zeros(len(s.columns) or 1)

    def setup(s) -> None:
        table = s.table()
        s.times, s.values = table.time, table.values
        if s.times[0] > LATE_START:
            s.warnings.append(
                f"the file starts at t = {s.times[0]:.0f} s; if its times are dates, "
                'set dates to "spreadsheet" (days) or "unix".'
            )
        super().setup()

    def icon(s) -> Icon:
        return Icon(text=s.path.name if s.path else "file")
