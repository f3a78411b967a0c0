"""The model's file: new, open, save, and what happens to it on disk. Nothing here loses work without asking."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QFileSystemWatcher, QObject, QTimer, Signal
from PySide6.QtWidgets import QFileDialog, QMessageBox, QPlainTextEdit, QWidget

from ...diagram.engine import AUTO
from ...diagram.errors import ModelError
from ...diagram.files import examples
from ...diagram.model import Model, load
from ..document import Document
from ..panels.code_editor import code_font
from ..widgets import Dialog, ask_where, commit_typing, complain, message_box
from ..worker.client import Job, Worker
from . import import_job
from .notices import Notices
from .preferences import Preferences
from .recovery import Autosave, Orphan

OPENABLE = (".toml", *import_job.SUFFIXES)
# Programs write files in several steps; the notice waits for the last.
SETTLE_MS = 250

Button = QMessageBox.StandardButton


class Files(QObject):
    # The name or the place of the model has changed.
    renamed = Signal()
    # An imported model needs a value for this variable.
    variable_needed = Signal(str)
    said = Signal(str)

    def __init__(self, window: QWidget, document: Document, notices: Notices, preferences: Preferences) -> None:
        super().__init__(window)
        self.window, self.document, self.notices, self.preferences = window, document, notices, preferences
        # Where to offer to save a model that has no file of its own.
        self._suggestion = Path("untitled.toml")
        self.importer = Worker(self)
        self._import: Job | None = None
        # The file that the model was imported from, and what the import found.
        self.imported: tuple[Path, import_job.Imported] | None = None
        # Whether the notice about that is still due.
        self._telling = False
        document.inspected.connect(self._follow_import)
        # The bytes that the file is known to hold; None if it is not there.
        self._on_disk: bytes | None = None
        self._watcher = QFileSystemWatcher(self)
        self._settle = QTimer(self, singleShot=True, interval=SETTLE_MS)
        self._watcher.fileChanged.connect(self._stirred)
        self._watcher.directoryChanged.connect(self._stirred)
        self._settle.timeout.connect(self._look_at_disk)
        self.autosave = Autosave(document, preferences.folder / "unsaved", self)
        self.autosave.failed.connect(lambda why: self.said.emit(f"No copy of unsaved work can be kept: {why}"))
        self._orphans: list[Orphan] = []

    @property
    def path(self) -> Path | None:
        """The model's own file. A shipped example has none."""
        path = self.document.model.path
        return None if path in examples().values() else path

    @property
    def name(self) -> str:
        return self.path.name if self.path else self._suggestion.stem

    def suggestion(self, suffix: str) -> Path:
        return (self.path or self._suggestion).with_suffix(suffix)

    def new(self) -> None:
        if self.may_discard():
            # Named, so that typing a step keeps the solver.
            self._take(Model().varied(solver=AUTO))

    def ask_open(self) -> None:
        folder = next((str(path.parent) for path in (self.path, *self.preferences.recent) if path), "")
        kinds = f"Models ({' '.join('*' + suffix for suffix in OPENABLE)});;All files (*)"
        name, _ = QFileDialog.getOpenFileName(self.window, "Open", folder, kinds)
        if name:
            self.open(name)

    def open(self, source: str | Path) -> None:
        """Open a file or an example, in place of the model."""
        path = Path(source).expanduser()
        if path.suffix.lower() in import_job.SUFFIXES:
            self._start_import(path.absolute())
        # Asking comes first, since the answer may be to save to this very file.
        elif self.may_discard():
            try:
                self.show(load(source))
            except ModelError as error:
                complain(self.window, f"{path.name} cannot be opened.", error)

    def show(self, model: Model) -> None:
        """Edit a model that has been read already."""
        self._take(model)
        if self.path is not None:
            self.preferences.remember(self.path)

    def save(self) -> bool:
        commit_typing()
        if self.path is None:
            return self.save_as()
        if _read(self.path) not in (None, self._on_disk):
            box = message_box(self.window, f"{self.name} has changed on disk.", "Saving replaces those changes.")
            box.setStandardButtons(Button.Save | Button.Cancel)
            if box.exec() != Button.Save:
                return False
        return self._write(self.path)

    def save_as(self) -> bool:
        commit_typing()
        path = ask_where(self.window, "Save As", self.suggestion(".toml"), {".toml": "Loopwright model"})
        return path is not None and self._write(path)

    def may_discard(self) -> bool:
        """Whether the model may go: it is saved, or the user says so."""
        commit_typing()
        if self.document.undo_stack.isClean():
            return True
        box = message_box(self.window, f"Save the changes to {self.name}?", "They are lost if you do not.")
        box.setStandardButtons(Button.Save | Button.Discard | Button.Cancel)
        box.button(Button.Discard).setText("Don’t Save")
        box.setDefaultButton(Button.Save)
        answer = box.exec()
        return self.save() if answer == Button.Save else answer == Button.Discard

    def end_import_notice(self) -> None:
        """Once the model runs, the File menu has the report."""
        if self._telling:
            self._telling = False
            self.notices.withdraw("import")

    def show_report(self) -> None:
        if self.imported is None:
            return
        path, imported = self.imported
        if self._telling:
            self._tell_of(path, imported)
        text = QPlainTextEdit(readOnly=True, plainText=imported.report)
        text.setFont(code_font(self.window.font()))
        dialog = Dialog(self.window, f"Import of {path.name}", text, decides=False)
        dialog.resize(780, 480)
        dialog.show()

    def offer_recovery(self) -> None:
        self._orphans = self.autosave.orphans()
        for orphan in self._orphans:
            self._offer(orphan)

    def close(self) -> None:
        self.autosave.discard()
        self.importer.close()
        for orphan in self._orphans:
            orphan.lock.unlock()

    def _offer(self, orphan: Orphan) -> None:
        model = orphan.model
        name = model.path.name if model.path else model.title or "an untitled model"
        choices = {"Restore": lambda: self._restore(orphan), "Discard": lambda: orphan.discard()}
        self.notices.post(orphan.copy.name, f"The editor closed with unsaved changes to {name}.", choices)

    def _restore(self, orphan: Orphan) -> None:
        if not self.may_discard():
            self._offer(orphan)
            return
        self._take(orphan.model)
        self.document.undo_stack.resetClean()
        self.autosave.adopt(orphan)

    def _take(self, model: Model, suggestion: Path | None = None) -> None:
        if self._import is not None:
            self._import.cancel()
        self.notices.withdraw("import")
        self.imported, self._telling = None, False
        self._suggestion = suggestion or Path(model.path.name if model.path else "untitled.toml")
        self.document.replace(model)
        self._follow()

    def _write(self, path: Path) -> bool:
        try:
            self.document.model.save(path)
        except (ModelError, OSError) as error:
            complain(self.window, f"{path.name} was not saved.", error)
            return False
        self.document.undo_stack.setClean()
        self.preferences.remember(path.absolute())
        self._follow()
        self.said.emit(f"Saved {path.name}")
        return True

    def _follow(self) -> None:
        """Take what is on disk as known, and watch it."""
        self.notices.withdraw("disk")
        if watched := [*self._watcher.files(), *self._watcher.directories()]:
            self._watcher.removePaths(watched)
        self._on_disk = _read(self.path) if self.path else None
        if self.path is not None:
            # A program that replaces the file takes the watch away with it; only its folder tells of that.
            self._watcher.addPaths([str(self.path), str(self.path.parent)])
        self.renamed.emit()

    def _stirred(self) -> None:
        if not self._settle.isActive():
            self._settle.start()

    def _look_at_disk(self) -> None:
        if (path := self.path) is None:
            return
        found = _read(path)
        if found is not None and str(path) not in self._watcher.files():
            self._watcher.addPath(str(path))
        if found == self._on_disk:
            self.notices.withdraw("disk")
        elif found is None:
            self._keep_mine()
            self.notices.post("disk", f"{path.name} has been moved or deleted.", {"Save It Again": self.save})
        else:
            choices = {"Reload": self._reload, "Keep Mine": self._keep_mine}
            lost = "" if self.document.undo_stack.isClean() else " Reloading drops your unsaved changes."
            self.notices.post("disk", f"{path.name} has changed on disk.{lost}", choices)

    def _reload(self) -> None:
        try:
            self._take(load(str(self.path)))
        except ModelError as error:
            complain(self.window, f"{self.name} cannot be reloaded.", error)

    def _keep_mine(self) -> None:
        self._follow()
        self.document.undo_stack.resetClean()

    def _start_import(self, path: Path, script: Path | None = None) -> None:
        if self._import is not None:
            self._import.cancel()
        self._telling = False
        job = self._import = self.importer.start(import_job.import_simulink, path, script)
        job.finished.connect(functools.partial(self._imported, path, script is not None))
        job.failed.connect(functools.partial(self._not_imported, path))
        self.notices.post("import", f"Importing {path.name}…", {"Cancel": job.cancel})

    def _not_imported(self, path: Path, error: Exception) -> None:
        self.notices.withdraw("import")
        complain(self.window, f"{path.name} cannot be imported.", error)

    def _imported(self, path: Path, again: bool, imported: import_job.Imported) -> None:
        self.notices.withdraw("import")
        # The same import, with no edit since, holds no work to lose.
        untouched = again and self.path is None and not self.document.undo_stack.count()
        if not untouched and not self.may_discard():
            return
        self._take(imported.model, path.with_suffix(".toml"))
        self.document.undo_stack.resetClean()
        self.preferences.remember(path)
        self.imported, self._telling = (path, imported), True
        self._tell_of(path, imported)
        if imported.missing:
            self.variable_needed.emit(imported.missing[0])

    def _tell_of(self, path: Path, imported: import_job.Imported) -> None:
        text, missing = imported.summary, imported.missing
        choices: dict[str, Callable[[], object]] = {"Show Report": self.show_report}
        if self.document.undo_stack.index():
            # The summary is of the model as it came.
            missing = [name for name in missing if self.document.model.variables.get(name, "") == ""]
            errors = sum(not problem.warning for problem in self.document.problems)
            left = f"{len(missing)} missing variable" if missing else f"{errors} problem"
            verdict = f"cannot run yet: {left}{'s' * ((len(missing) or errors) > 1)}" if errors else "ready to run"
            text, missing = f"{path.name}: {verdict}.", missing if errors else []
        if missing:
            text += " Fill them in under Variables, or read them from a MATLAB script."
            choices["Read a Script…"] = lambda: self._ask_script(path, imported)
        self.notices.post("import", text, choices)

    def _follow_import(self) -> None:
        if self._telling and self.imported is not None and "import" in self.notices.shown:
            self._tell_of(*self.imported)

    def _ask_script(self, path: Path, imported: import_job.Imported) -> None:
        self._tell_of(path, imported)
        kinds = "MATLAB scripts and data (*.m *.mlx *.mat)"
        name, _ = QFileDialog.getOpenFileName(self.window, "Read Variables", str(path.parent), kinds)
        if name:
            self._start_import(path, Path(name))


def _read(path: Path) -> bytes | None:
    try:
        return path.read_bytes() if os.path.isfile(path) else None
    except OSError:
        return None
