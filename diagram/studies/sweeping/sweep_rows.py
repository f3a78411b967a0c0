"""The result of a sweep: one row for each run."""

from __future__ import annotations

import csv
import io
import math
import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ....blocks.kit.contract import Array
from ....blocks.kit.text.spelling import nearest
from ...errors import ModelError, Problem
from ...files import replacing
from ...results.naming import defused
from ..step_metrics import WITHHELD
from ..text_tables import Table, as_html, lined_up
from .sweep_design import Design
from .sweep_runner import OK, Outcome, Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Bands come from at most so many runs, so that memory does not grow with the sweep.
MAX_TRACED = 1000
MAX_SUMMARY = 40
KINDS = ("auto", "bands", "curve", "map", "histogram")


class Sweep:
    """`sweep["err"]` is a column, in the order of the runs: run, what was varied, seed, the metrics and status."""

    def __init__(self, study: Study, design: Design) -> None:
        self.title, self.design, self.metrics, self.times = study.model.title, design, study.metrics, study.times
        self.columns = ["run", *design.names, "seed", *self.metrics.columns, "status"]
        if twice := [name for name in self.columns if self.columns.count(name) > 1]:
            raise ModelError(f'two columns would be called "{twice[0]}"; give the metric another name.')
        self.numbers = np.full((len(design), len(self.metrics.columns)), np.nan)
        self.done = np.zeros(len(design), dtype=bool)
        # Why each run failed, by its number.
        self.failures: dict[int, str] = {}
        # For each traced run, a row for each curve that `labels` names.
        self.traces: dict[int, Array] = {}
        self.labels: list[str] = []

    def is_traced(self, run: int) -> bool:
        """The same first few runs at each point of the grid, or at every so many points of a large one."""
        point, repeat = divmod(run, self.design.repeats)
        kept = max(MAX_TRACED // self.design.points, 1)
        seeds = max(kept // self.design.draws, 1)
        draw, seed = divmod(repeat, self.design.seeds)
        return draw < kept and seed < seeds and point % math.ceil(self.design.points / MAX_TRACED) == 0

    def add(self, outcome: Outcome) -> None:
        self.numbers[outcome.run], self.done[outcome.run] = outcome.numbers, True
        if outcome.status != OK:
            self.failures[outcome.run] = outcome.status
        if outcome.traces is not None:
            self.traces[outcome.run] = outcome.traces

    def __len__(self) -> int:
        return len(self.design)

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __getitem__(self, name: str) -> np.ndarray:
        runs = np.arange(len(self))
        if name in self.metrics.columns:
            return self.numbers[:, self.metrics.columns.index(name)].copy()
        if name in self.design.names:
            values = self.design.values(name)
            levels = values if self.is_numeric(name) else [label(value) for value in values]
            return np.asarray(np.array(levels)[self.design.places(name)])
        if name == "status":
            return np.array([self.failures.get(run, OK) for run in range(len(self))], dtype=object)
        if name in ("run", "seed"):
            return runs if name == "run" else self.design.first_seed + runs % self.design.repeats
        if parts := [i for i, column in enumerate(self.metrics.columns) if column.startswith(f"{name}[")]:
            return self.numbers[:, parts]
        if len(owners := [other for other in self.design.names if other.endswith(f".{name}")]) == 1:
            return self[owners[0]]
        raise KeyError(f'there is no column "{name}"; {nearest(str(name), self.columns)}')

    def is_numeric(self, name: str) -> bool:
        return all(isinstance(value, int | float) for value in self.design.values(name))

    def to_pandas(self) -> Any:
        """A DataFrame indexed by run."""
        import pandas

        return pandas.DataFrame({name: self[name] for name in self.columns}).set_index("run")

    def cells(self, run: int) -> list[str]:
        """A row as text. Numbers keep every bit."""
        case = self.design.case(run)
        varied = [
            label(value) if isinstance(value, int | float) else defused(label(value)) for value in case.values.values()
        ]
        measured = zip(self.numbers[run].tolist(), self.metrics.tests, strict=True)
        numbers = [f"{number:.0f}" if test else repr(number) for number, test in measured]
        return [str(run), *varied, str(case.seed), *numbers, defused(self.failures.get(run, OK))]

    def lines(self, runs: Iterable[int] | None) -> bytes:
        """CSV: the rows of `runs`, or for None the heading."""
        text = io.StringIO()
        rows = [map(defused, self.columns)] if runs is None else map(self.cells, runs)
        csv.writer(text, lineterminator="\n").writerows(rows)
        return text.getvalue().encode(errors="replace")

    def pages(self) -> Iterator[bytes]:
        """The whole table as CSV, a little at a time."""
        yield self.lines(None)
        for first in range(0, len(self), 500):
            yield self.lines((first + np.flatnonzero(self.done[first : first + 500])).tolist())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rows as a .csv file. The old file stays whole if that fails."""
        check_csv(path)
        with replacing(path) as file:
            file.writelines(self.pages())

    def kinds(self) -> list[str]:
        """The kinds of plot that this sweep has."""
        missing = ["bands"] * (not self.traces) + ["curve", "map"][len(self.design.varied) :]
        return [kind for kind in KINDS if kind not in missing]

    def draw(self, figure: Figure, kind: str = "auto") -> None:
        """Draw in a matplotlib figure; see `plot`."""
        from .sweep_figures import draw

        draw(figure, self, kind)

    def plot(self, path: str | os.PathLike[str] | None = None, kind: str = "auto") -> list[Axes]:
        """Draw to a .png, .svg or .pdf file, else with pyplot. `kind` is auto, bands, curve, map or histogram."""
        from ..study_figures import plot

        return plot(lambda figure: self.draw(figure, kind), path)

    def table(self) -> list[list[str]]:
        """For each point of the grid: the rate of each test, and the median and range of other metrics."""
        design = self.design
        groups = design.points if design.points <= MAX_SUMMARY else 1
        names, failed = list(design.grid) if groups == design.points else [], self["status"] != OK
        rows = [[*names, "runs", "failed", *self.metrics.columns]]
        for runs in np.arange(len(self)).reshape(groups, -1):
            values = design.case(int(runs[0])).values
            summaries = map(_summary, self.numbers[runs].T, self.metrics.tests)
            rows.append([*(label(values[n], "g") for n in names), str(runs.size), str(failed[runs].sum()), *summaries])
        return rows

    def remarks(self) -> list[str]:
        repeated = len(self) > min(self.design.points, MAX_SUMMARY) and not all(self.metrics.tests)
        remarks = ["Metrics are medians, with the 5th and 95th percentiles."] * repeated
        ran = self.done & (self["status"] == OK)
        for column in self.metrics.step_columns:
            if count := np.count_nonzero(ran & ~np.isfinite(self[column])):
                remarks.append(f"{column} is inf or nan in {count} of {len(self)} runs, where {WITHHELD}.")
        if self.failures:
            first = min(self.failures)
            remarks.append(f"{len(self.failures)} of {len(self)} runs failed; run {first}: {self.failures[first]}")
        return remarks

    def __repr__(self) -> str:
        return "\n".join([*lined_up(self.table()), *self.remarks()])

    def _repr_html_(self) -> str:
        return as_html(Table(self.table()), *self.remarks())


def label(value: Any, form: str = "") -> str:
    """A varied value as a cell or in a figure."""
    return format(value, form) if isinstance(value, float) else " ".join(str(value).strip("'\"").split())


def check_csv(path: str | os.PathLike[str]) -> None:
    if not os.fspath(path).lower().endswith(".csv"):
        raise ModelError(Problem("the rows of a sweep are written as CSV; end the name in .csv.", file=os.fspath(path)))


def spread(values: Array) -> Array:
    """The 5th, 50th and 95th percentiles. A time that never comes counts, and a failed run does not."""
    values = values[~np.isnan(values)]
    if not values.size:
        return np.full(3, np.nan)
    # Interpolating would turn inf into NaN.
    return np.asarray(np.percentile(values, [5, 50, 95], method="linear" if np.isfinite(values).all() else "nearest"))


def _summary(values: Array, test: bool) -> str:
    if test:
        return f"{100 * values.mean():.4g}%"
    values = values[~np.isnan(values)]
    if values.size <= 1:
        return f"{values[0]:.6g}" if values.size else "-"
    low, middle, high = spread(values)
    return f"{middle:.4g} ({low:.3g} to {high:.3g})"
