"""Studies > Tune"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFileDialog, QWidget

from ...diagram.errors import ModelError
from ...diagram.model import Model
from ...diagram.studies.study_parameters import present_values
from ...diagram.studies.tuning.tune import METHODS
from ...diagram.studies.tuning.tuned_values import Tuning
from ..widgets import Picker, column, row, tool_button
from .figure_view import FigureView
from .findings import Table
from .form_fields import Field, Rows, error_signal, in_metric, number, signals, titled
from .host import Host
from .jobs import search
from .study import Study

DATA = "Data files (*.csv *.tsv *.txt *.xlsx *.npz *.mat);;All files (*)"
MAX_ROWS_SHOWN = 7


class TuneStudy(Study):
    def __init__(self, host: Host) -> None:
        super().__init__(host, "Tune", "Tune")
        self.parameters = Rows(
            ("Name", 2, lambda: list(present_values(self.model, continuous=True))),
            ("Lower", 1, None),
            ("Upper", 1, None),
        )
        self.parameters.add()
        self.goal, self.method = Picker(), Picker()
        self.goal.addItems(["Minimise a metric", "Fit a measured file"])
        self.method.addItem("Default", None)
        for method in METHODS:
            self.method.addItem(method, method)
        self.cost = Field("", lambda: [f"rms({in_metric(name)})" for name in signals(self.model)])
        self.data, self.seeds, self.trials = Field("A CSV file or a workbook"), Field("1"), Field("1000 for each")
        self.match = Rows(("Signal", 1, lambda: signals(self.model)), ("Column", 1, None))
        self._parts = [
            titled(
                "Metric", self.cost, hint="Any expression of signals, with rms, integral, overshoot, settling_time …"
            ),
            titled("File", row(self.data, tool_button("open", "Choose a file", self._choose_file))),
            titled("Match", self.match, hint="By default, a column is headed by the name of its signal."),
        ]
        self.goal.currentIndexChanged.connect(self._show_goal)

        self.table, self.figure, findings = Table(), FigureView(), QWidget()
        findings.setLayout(stack := column(self.table, self.figure, None))
        stack.setStretch(1, 1000)
        self.apply_button = self.button("Apply to Model", self._apply)
        self.button("Export Figure…", lambda: self.export_figure("tuning", self.figure))
        form: list[Any] = [
            titled("Parameters", self.parameters, hint="An empty bound is free. One element: plant.denominator[1]"),
            titled("Goal", self.goal),
            *self._parts,
            titled("Method", self.method),
            row(titled("Seeds of each trial", self.seeds), titled("Most trials", self.trials)),
        ]
        self.arrange(form, findings, ("Nothing tuned yet", "Choose parameters and a goal, and press Tune."))
        self._show_goal()
        self._asked_to_stop = False
        self._suggestion = ""
        self.document.inspected.connect(self._suggest)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._suggest()

    def _suggest(self) -> None:
        """The grey metric is the one that an empty field stands for."""
        if self.isVisible():
            signal = error_signal(self.model)
            self._suggestion = "" if signal is None else f"rms({in_metric(signal)})"
            self.cost.setPlaceholderText(self._suggestion or "Type one, or choose from the list")

    def call(self) -> tuple[Any, ...]:
        rows = self.parameters.texts()
        if not rows or len({name for name, _, _ in rows}) < len(rows):
            raise ModelError("name each parameter to tune, once.")
        arguments: dict[str, Any] = {"parameters": {name: f"{low}:{high}" for name, low, high in rows}}
        field = (self.cost, self.data)[self.goal.currentIndex()]
        if not (text := field.text().strip() or self._suggestion * (field is self.cost)):
            raise ModelError("give the metric to minimise." if field is self.cost else "choose the file to fit.")
        if field is self.cost:
            arguments["minimize"] = text
        else:
            arguments |= {"data": self.model.folder / Path(text).expanduser(), "match": self.match.pairs()}
        for name in ("seeds", "trials"):
            if (count := number(getattr(self, name).text(), name, self.model)) is not None:
                arguments[name] = count
        self._asked_to_stop = False
        return search, self.model, arguments | {"method": self.method.currentData()}

    def hear(self, report: float | Tuning[Model]) -> None:
        # How many trials a search will take is not known, so the bar only shows that it is alive.
        if isinstance(report, Tuning):
            self.found = None
            self._show_table(report)
            self.figure.hide()
            self.show_findings()
            self.say(f"{len(report.history):,} trials so far. Stop keeps the best.", "muted")

    def stop(self) -> None:
        """The first press ends the search after the present trial, and a second at once."""
        if self.job is None or self._asked_to_stop:
            super().stop()
        else:
            self._asked_to_stop = True
            self.job.tell("stop")

    def present(self, found: Tuning[Model]) -> str:
        self._show_table(found)
        self.figure.show()
        self.figure.show_figure(found.draw)
        self.doubt = "" if found.converged else found.message
        return found.message

    def _show_table(self, tuning: Tuning[Model]) -> None:
        self.table.show_rows(tuning.table())
        rows = min(self.table.rowCount(), MAX_ROWS_SHOWN)
        self.table.setFixedHeight(
            self.table.horizontalHeader().sizeHint().height() + rows * self.table.rowHeight(0) + 2
        )

    def _apply(self) -> None:
        knobs = self.found.knobs
        # The last digits of a search are the rounding errors of its arithmetic.
        point = [float(f"{value:.12g}") for value in self.found.point]
        values = knobs.values(np.clip(point, knobs.lower, knobs.upper))
        try:
            with self.document.edit(f"Tune {', '.join(values)}"[:60]) as model:
                for name, value in values.items():
                    model.assign(name, value)
        except ModelError as error:
            self.say(str(error), "error")
        else:
            kind = "tuned values" if self.found.converged else "best values so far"
            self.say(f"The model has the {kind}. One Undo in the editor takes them all back.")

    def _show_goal(self) -> None:
        fits = self.goal.currentIndex() == 1
        for part, shown in zip(self._parts, (not fits, fits, fits), strict=True):
            part.setVisible(shown)

    def _choose_file(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Measured File", str(self.model.folder), DATA)[0]:
            self.data.setText(name)
