"""Laying a result file or measured data over the scopes."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject
from PySide6.QtWidgets import QFileDialog, QFormLayout, QWidget

from ...diagram.results import Panel, Record, Recording
from ...diagram.results.comparing import element_names, namesakes
from ..running.file_job import read_file
from ..running.history import History
from ..running.runner import Runner
from ..running.runs import Place, Run
from ..widgets import Dialog, Picker, Scroller, complain, label
from ..worker.client import Worker

KINDS = "Results and data (*.csv *.tsv *.txt *.dat *.xlsx *.npz *.mat);;All files (*)"
# Columns of a file that the dialog has a line for.
MAX_ASKED = 60


class Laying(QObject):
    """Each column of a file goes with the trace of its name. Where names do not settle it, the user does."""

    def __init__(self, runner: Runner, parent: QWidget) -> None:
        super().__init__(parent)
        self.runner, self.widget = runner, parent
        # Not the run's worker, which may never be free.
        self.reader = Worker(self)
        runner.document.replaced.connect(self.reader.close)

    def ask(self, panel: Panel | None = None) -> None:
        """Ask for a file to lay over one scope, or without one over all."""
        self.reader.warm()
        name, _ = QFileDialog.getOpenFileName(self.widget, "Lay a File", str(self.runner.document.model.folder), KINDS)
        if name:
            path = Path(name)
            self.runner.said.emit(f"Reading {path.name}…")
            job = self.reader.start(read_file, path)
            job.finished.connect(functools.partial(self._lay, path.name, panel))
            job.failed.connect(functools.partial(self._refuse, path.name))

    def place_again(self, run: Run) -> None:
        if self.runner.history is not None:
            now = self.runner.history.recording
            found = ((own, now.find(signal), element) for own, signal, element in run.places)
            pairs = {own: channel.start + element for own, channel, element in found if channel}
            self._choose(run.name, run.history, None, pairs, functools.partial(self.runner.runs.place, run))

    def _refuse(self, name: str, error: Exception) -> None:
        self.runner.said.emit("")
        complain(self.widget.window(), f"{name} cannot be laid over the scopes.", error)

    def _lay(self, name: str, panel: Panel | None, record: Record) -> None:
        if (run := self.runner.history) is None:
            return
        history, traces = History.whole(record), _traces(run.recording, panel)
        pairs = namesakes(run.recording, record.recording)
        if panel is not None:
            pairs = {own: column for own, column in pairs.items() if column in traces}
        if not pairs and len(traces) == history.extent.columns == 1:
            pairs = {0: next(iter(traces))}
        start, end = record.time[[0, -1]]
        apart = f"{name} runs from {start:g} to {end:g} s, outside the time of the run"
        missing = np.count_nonzero(np.isnan(record.values))
        gaps = f"{name} lacks {missing:,} of its values, which are drawn as gaps" if missing else ""
        self.runner.said.emit(apart if start > run.extent.stop or end < 0 else gaps)
        add = functools.partial(self.runner.runs.add_file, name, history)
        if traces.keys() & pairs.values():
            add(_places(run.recording, pairs))
        else:
            # For a single column, the first trace is the likeliest.
            guess = {0: next(iter(traces))} if traces and history.extent.columns == 1 else {}
            self._choose(name, history, panel, pairs or guess, add)

    def _choose(
        self,
        name: str,
        file: History,
        panel: Panel | None,
        pairs: dict[int, int],
        use: Callable[[tuple[Place, ...]], None],
    ) -> None:
        assert self.runner.history is not None
        recording, form, pickers = self.runner.history.recording, QFormLayout(horizontalSpacing=16), {}
        names, headings = element_names(recording), list(element_names(file.recording).items())
        traces = _traces(recording, panel) or names
        for own, heading in headings[:MAX_ASKED]:
            picker = pickers[own] = Picker()
            picker.addItem("Not shown", None)
            present = {pairs[own]: names[pairs[own]]} if pairs.get(own) in names else {}
            for column, trace in (present | traces).items():
                picker.addItem(trace, column)
            picker.setCurrentIndex(max(picker.findData(pairs.get(own)), 0))
            form.addRow(label(heading[:40]), picker)
        page, scroller = QWidget(), Scroller()
        page.setLayout(form)
        scroller.show_page(page)
        some = f"its first {MAX_ASKED} columns" if len(headings) > MAX_ASKED else "its columns"
        question = label(f"{name}: with which trace does each of {some} go?", wrap=True)
        dialog = Dialog(self.widget.window(), "Place Columns", question, scroller)
        dialog.resize(460, min(page.sizeHint().height() + 120, 560))

        def accept() -> None:
            chosen = pairs | {own: picker.currentData() for own, picker in pickers.items()}
            use(_places(recording, {own: column for own, column in chosen.items() if column is not None}))

        dialog.accepted.connect(accept)
        dialog.open()
        pickers[headings[0][0]].setFocus()


def _traces(recording: Recording, panel: Panel | None) -> dict[int, str]:
    """The columns that one scope shows, or all do, each with a name that tells the scopes apart."""
    if panel is not None:
        return {column: name for name, column in recording.traces(panel)}
    panels = [panel for panel in recording.panels if panel.type in ("Scope", "Outport")]
    return {column: f"{panel.path}: {name}" for panel in panels for name, column in recording.traces(panel)}


def _places(recording: Recording, pairs: dict[int, int]) -> tuple[Place, ...]:
    channels = recording.channels.values()
    elements = {one.start + offset: (one.name, offset) for one in channels for offset in range(one.width)}
    return tuple((own, *elements[column]) for own, column in pairs.items() if column in elements)
