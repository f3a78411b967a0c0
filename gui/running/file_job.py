"""The worker's job of reading a file to lay over the scopes. It never imports Qt."""

from __future__ import annotations

from pathlib import Path

from ...diagram.errors import ModelError, Problem
from ...diagram.results import Record
from ...diagram.results.comparing import read_signals
from ..worker.process import Link
from .history import BUDGET


def read_file(link: Link, path: Path) -> Record:
    record = read_signals(path)
    if record.values.size > BUDGET:
        message = f"it holds over {BUDGET:,} numbers; save fewer signals, or fewer samples with --every."
        raise ModelError(Problem(message, file=path.name))
    return record
