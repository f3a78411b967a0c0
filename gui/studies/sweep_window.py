"""Studies > Sweep"""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QCheckBox

from ...blocks.kit.contract import Stream
from ...diagram.engine.planning.flatten import flatten
from ...diagram.errors import ModelError
from ...diagram.studies.study_parameters import present_values
from ...diagram.studies.sweeping.lanes import cores
from ...diagram.studies.sweeping.sweep import sweep
from ...diagram.studies.sweeping.sweep_design import spelled_out
from ...diagram.studies.sweeping.sweep_rows import Sweep
from ..widgets import Picker, ask_where, label, row, tool_button
from .figure_view import FigureView
from .findings import Table, tabbed
from .form_fields import Field, Rows, in_metric, number, numbers, signals, titled
from .host import Host
from .jobs import carry_out
from .study import Study

PAUSE_MS = 120
CSV = {".csv": "Comma-separated values"}
KINDS = {
    "auto": "Overview",
    "bands": "Bands over time",
    "curve": "Metric against parameter",
    "map": "Heat map",
    "histogram": "Histogram",
}


class SweepStudy(Study):
    def __init__(self, host: Host) -> None:
        super().__init__(host, "Sweep", "Sweep")
        self.vary = Rows(("Name", 2, lambda: list(present_values(self.model))), ("Values", 3, None))
        self.metrics = Rows(("Name", 1, None), ("Expression", 3, self._suggestions))
        self.bands = Rows(("Signal", 1, lambda: signals(self.model)))
        self.seeds, self.draws = Field("1"), Field("100")
        self.jobs, self.scheduler = Field(str(cores())), Field("None")
        self.out, self.resume = Field("None"), QCheckBox("Resume from the rows that it has")
        self.values = label(wrap=True)
        self.values.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.values.setMinimumHeight(self.fontMetrics().lineSpacing())
        self._pause = QTimer(self, singleShot=True, interval=PAUSE_MS)
        self._pause.timeout.connect(self._show_values)
        for signal in (self.vary.changed, self.document.meaning_changed):
            signal.connect(self._pause.start)
        self._suggest()
        self._show_values()

        self.figure, self.table, self.kind = FigureView(), Table(), Picker()
        tabs = tabbed({"Figure": self.figure, "Summary": self.table}, self.kind)
        self.kind.activated.connect(self._draw)
        self.button("Export Rows…", lambda: self.export("sweep", CSV, self.found.save))
        self.button("Export Figure…", lambda: self.export_figure("sweep", self.figure))
        form: list[Any] = [
            titled(
                "Vary",
                self.vary,
                self.values,
                hint="Write 1, 2, 5 or linspace(0, 1, 5), logspace(-2, 0, 9), uniform(low, high) or normal(mean, std).",
            ),
            row(titled("Seeds of each case", self.seeds), titled("Random draws", self.draws)),
            titled(
                "Metrics",
                self.metrics,
                hint="final, mean, rms, max, overshoot, settling_time … A comparison gives a success rate.",
            ),
            titled("Bands over time", self.bands, hint="By default, the signals in the metrics."),
            row(titled("Cores", self.jobs), titled("Dask scheduler", self.scheduler)),
            titled(
                "Write rows as they finish to",
                row(self.out, tool_button("open", "Choose a file", self._choose_file)),
                self.resume,
            ),
        ]
        self.arrange(form, tabs, ("No sweep yet", "Choose what to vary and what to measure, and press Sweep."))

    def call(self) -> tuple[Any, ...]:
        counts = {name: number(getattr(self, name).text(), name, self.model) for name in ("seeds", "draws", "jobs")}
        names = [name or text for name, text in self.metrics.texts()]
        if len(set(names)) < len(names):
            raise ModelError("two metrics have the same name; rename one.")
        out = self.out.text().strip()
        arguments = {name: count for name, count in counts.items() if count is not None} | {
            "vary": self.vary.pairs(),
            "metrics": {name or text: text for name, text in self.metrics.texts()},
            "bands": self.bands.names() or True,
            "scheduler": self.scheduler.text().strip() or None,
            "out": Path(out).expanduser() if out else None,
            "resume": self.resume.isChecked(),
        }
        return carry_out, sweep, self.model, arguments

    def hear(self, report: float) -> None:
        super().hear(report)
        self.say(f"{report:.0%} of the runs are done.", "muted")

    def present(self, found: Sweep) -> str:
        chosen = self.kind.currentData()
        self.kind.clear()
        for kind in found.kinds():
            self.kind.addItem(KINDS[kind], kind)
        self.kind.setCurrentIndex(max(self.kind.findData(chosen), 0))
        self.table.show_rows(found.table())
        self._draw()
        return " ".join([f"{len(found):,} run{'s' * (len(found) > 1)}.", *found.remarks()])

    def _show_values(self) -> None:
        """What each row comes to, as it is typed."""
        lines = []
        for name, text in self.vary.texts():
            try:
                lines += [spelled_out(self.model, name, text)] if name and text else []
            except ModelError as error:
                lines.append(str(error))
        self.values.setText("\n".join(lines))

    def _draw(self) -> None:
        self.figure.show_figure(functools.partial(self.found.draw, kind=self.kind.currentData()))

    def _choose_file(self) -> None:
        if (path := ask_where(self, "Rows of the Sweep", Path(self.out.text() or "runs.csv"), CSV)) is not None:
            self.out.setText(str(path))

    def _suggestions(self) -> list[str]:
        functions = ("final", "rms", "max", "overshoot", "settling_time")
        return [f"{function}({in_metric(name)})" for name in signals(self.model)[:50] for function in functions]

    def _suggest(self) -> None:
        """A first form that runs as it is."""
        name, value = next(((n, v) for n, v in numbers(self.model).items() if v and n in self.model.variables), ("", 0))
        self.vary.add(*([name, f"{value / 2:g}, {value:g}, {value * 2:g}"] if name else []))
        self.metrics.add(*(text for name in signals(self.model)[:1] for text in ("size", f"rms({in_metric(name)})")))
        parts = flatten(self.model).parts.values()
        if any(isinstance(field, Stream) for part in parts for field in part.block.fields.values()):
            self.seeds.setText("30")
