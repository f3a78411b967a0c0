"""The worker's job of reading a Simulink model, which can take seconds. It never imports Qt."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from ...diagram.model import Model
from ..worker.process import Link

SUFFIXES = (".slx", ".mdl")


@dataclass(frozen=True)
class Imported:
    model: Model
    summary: str
    report: str
    # Variables that the file uses but does not define.
    missing: list[str]


def import_simulink(link: Link, path: Path, script: Path | None) -> Imported:
    """`script` is a MATLAB file that sets the model's variables."""
    from ...diagram.model import import_model

    imported = import_model(path, script=script)
    report = imported.report
    return Imported(imported.model, report.summary, str(report), list(report.missing))
