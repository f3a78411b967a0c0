"""A copy of unsaved work, which outlives a crash or a kill.

Each window holds a lock beside its copy. A copy whose lock can be taken has lost its window.
"""

from __future__ import annotations

import contextlib
import json
import uuid
from concurrent.futures import Future, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from ...diagram.errors import ModelError
from ...diagram.files import dumps, replacing
from ...diagram.model import Model, loads
from ..document import Document
from ..worker.thread import in_background

DELAY_MS = 2000


def _lock(copy: Path) -> QLockFile | None:
    lock = QLockFile(str(copy.with_suffix(".lock")))
    # A lock is stale only when its process has gone, however old it is.
    lock.setStaleLockTime(0)
    return lock if lock.tryLock(0) else None


@dataclass
class Orphan:
    """Work that a window left unsaved. No other window offers it while this holds its lock."""

    model: Model
    copy: Path
    lock: QLockFile

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self.copy.unlink()
        self.lock.unlock()


class Autosave(QObject):
    # With the reason why the copy cannot be written.
    failed = Signal(str)

    def __init__(self, document: Document, folder: Path, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.document, self.folder = document, folder
        self.copy = folder / f"{uuid.uuid4().hex}.json"
        self._lock: QLockFile | None = None
        self._writing: list[Future[Any]] = []
        self._timer = QTimer(self, singleShot=True, interval=DELAY_MS)
        self._timer.timeout.connect(self.write)
        document.changed.connect(self._changed)
        document.undo_stack.cleanChanged.connect(self._changed)

    def orphans(self) -> list[Orphan]:
        found = []
        for copy in sorted(self.folder.glob("*.json")):
            if copy != self.copy and (lock := _lock(copy)) is not None:
                try:
                    stored = json.loads(copy.read_bytes())
                    found.append(Orphan(loads(stored["text"], stored["path"]), copy, lock))
                except (OSError, ValueError, LookupError, TypeError, RecursionError, ModelError):
                    # It stays where it is: a newer version may be able to read it.
                    lock.unlock()
        return found

    def adopt(self, orphan: Orphan) -> None:
        """Take over an orphan's copy, so that there is no moment without one."""
        self.discard()
        self.copy, self._lock = orphan.copy, orphan.lock

    def write(self) -> None:
        self._timer.stop()
        if self.document.undo_stack.isClean():
            return
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            self._written(error)
            return
        self._lock = self._lock or _lock(self.copy)
        model, copy = self.document.model.copy(), self.copy
        self._writing = [in_background("autosave", self, lambda: _write(model, copy), self._written)]

    def discard(self) -> None:
        self._timer.stop()
        wait(self._writing)
        if self._lock is not None:
            with contextlib.suppress(OSError):
                self.copy.unlink()
            self._lock.unlock()
            self._lock = None

    def _changed(self) -> None:
        if self.document.undo_stack.isClean():
            self.discard()
        elif not self._timer.isActive():
            self._timer.start()

    def _written(self, error: BaseException | None) -> None:
        if error is not None:
            self.failed.emit(str(getattr(error, "strerror", None) or error))


def _write(model: Model, copy: Path) -> None:
    stored = json.dumps({"path": model.path and str(model.path), "text": dumps(model)})
    with replacing(copy) as file:
        file.write(stored.encode())
