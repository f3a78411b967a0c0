"""The file of rows, which grows as runs finish, and from which a sweep can be resumed."""

from __future__ import annotations

import contextlib
import csv
import hashlib
import json
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import ModelError, Problem
from ...files import replacing
from ...results.naming import restored
from ...version import VERSION
from .sweep_rows import Sweep, check_csv
from .sweep_runner import Outcome

# Seconds of rows that a power cut may take. A kill takes none.
SYNC_TIME = 5.0
MAX_LINE = 10**6
_CHANGES = {
    "model": "the model, its settings or a file that it reads has changed",
    "design": "the values, draws or seeds differ",
    "metrics": "the metrics differ",
    "version": "it was made by another version of Loopwright",
}


@contextlib.contextmanager
def journal(
    path: str | os.PathLike[str], sweep: Sweep, model: str, resume: bool
) -> Iterator[Callable[[list[int]], None]]:
    """A function that appends the rows of some runs. With `resume`, the rows that are there go into `sweep` first.

    `model` is the model's digest. When the `with` block ends well, the rows are put in order.
    """
    check_csv(path)
    rows = Path(path)
    note = rows.with_name(f"{rows.name}.json")
    design = hashlib.sha256(json.dumps(asdict(sweep.design)).encode()).hexdigest()
    about = {"model": model, "design": design, "metrics": sweep.metrics.expressions, "version": VERSION}
    earlier = _read_note(note) if rows.is_file() else None
    if resume and rows.is_file():
        _check_same(rows, note, earlier, about)
        _read_rows(rows, sweep)
    elif earlier is not None and earlier.get("finished") is False and _has_rows(rows):
        raise _refusal(rows, "it holds an unfinished sweep; continue that with --resume, or delete the file.")
    # In this order, a kill in between never leaves old rows under a new note.
    sweep.save(rows)
    _write_note(note, about | {"runs": len(sweep), "finished": False})
    synced = time.monotonic()
    with open(rows, "ab") as file:

        def append(runs: list[int]) -> None:
            nonlocal synced
            file.write(sweep.lines(runs))
            file.flush()
            if time.monotonic() - synced > SYNC_TIME:
                os.fsync(file.fileno())
                synced = time.monotonic()

        yield append
    sweep.save(rows)
    _write_note(note, about | {"runs": len(sweep), "finished": True})


def _refusal(path: Path, message: str, line: int | None = None) -> ModelError:
    return ModelError(Problem(message, file=str(path), line=line))


def _has_rows(path: Path) -> bool:
    with open(path, "rb") as file:
        return bool(file.readline(MAX_LINE) and file.read(1))


def _write_note(path: Path, about: dict[str, Any]) -> None:
    with replacing(path) as file:
        file.write(json.dumps(about, indent=2).encode() + b"\n")


def _read_note(path: Path) -> dict[str, Any] | None:
    with contextlib.suppress(OSError, ValueError, RecursionError):
        if (
            path.is_file()
            and path.stat().st_size < MAX_LINE
            and isinstance(about := json.loads(path.read_bytes()), dict)
        ):
            return about
    return None


def _check_same(rows: Path, note: Path, earlier: dict[str, Any] | None, about: dict[str, Any]) -> None:
    remedy = "delete the file or choose another, to start afresh."
    if earlier is None:
        raise _refusal(rows, f"it cannot be resumed, as {note.name} beside it is missing or damaged; {remedy}")
    for key, change in _CHANGES.items():
        if earlier.get(key) != about[key]:
            raise _refusal(rows, f"it cannot be resumed, as {change}; undo that, or {remedy}")


def _read_rows(path: Path, sweep: Sweep) -> None:
    heading = next(csv.reader([sweep.lines(None).decode()]))
    with open(path, "rb") as file:
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE), b""), 1):
            # A last line without its end was cut short, and its run is made again.
            if not line.strip() or (number > 1 and not line.endswith(b"\n") and not file.peek(1)):
                continue
            try:
                cells = next(csv.reader([line.decode("utf-8-sig")]))
                if cells != heading:
                    _take_row(cells, sweep)
            except (ValueError, csv.Error):
                remedy = "delete the line, or if a spreadsheet has saved the file, the file; those runs are made again."
                raise _refusal(path, f"this is not a row as the sweep wrote it; {remedy}", number) from None


def _take_row(cells: list[str], sweep: Sweep) -> None:
    first = len(sweep.design.names) + 2
    if len(cells) != len(sweep.columns) or not 0 <= (run := int(cells[0])) < len(sweep):
        raise ValueError
    sweep.add(Outcome(run, np.array([float(cell) for cell in cells[first:-1]]), restored(cells[-1]), None))
    # A spreadsheet that saved the file would have rounded the numbers.
    if cells != sweep.cells(run):
        raise ValueError
    if run in sweep.failures and not np.array_equal(sweep.numbers[run], sweep.metrics.of_failure(), equal_nan=True):
        raise ValueError
