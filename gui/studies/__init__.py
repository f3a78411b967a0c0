"""The Studies menu. Each study has a window with its form on the left and its findings on the right."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Callable

from PySide6.QtCore import QObject

from ..worker.thread import in_background
from .host import Host


def prepare(owner: QObject) -> None:
    """Load the studies' code in another thread while the user looks at their menu."""

    def load() -> None:
        for module in (".jobs", "...diagram.studies.sweeping.sweep", "...diagram.studies.accuracy"):
            importlib.import_module(module, __name__)

    in_background("import", owner, load, lambda _: None)


def _show(module: str, name: str, host: Host) -> None:
    """Bring up the window's one study of a kind. Its code is loaded only now, so that the editor starts sooner."""
    kind = getattr(importlib.import_module(f"{__name__}.{module}_window"), name)
    study = host.window.findChild(kind) or kind(host)
    study.show()
    study.raise_()
    study.activateWindow()


STUDIES: dict[str, Callable[[Host], object]] = {
    "&Sweep…": functools.partial(_show, "sweep", "SweepStudy"),
    "&Linearize…": functools.partial(_show, "linearize", "LinearStudy"),
    "&Tune…": functools.partial(_show, "tune", "TuneStudy"),
    "Check &Accuracy…": functools.partial(_show, "accuracy", "AccuracyStudy"),
}
