"""What tuning has found."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from ....blocks.kit.contract import Array
from ...graph import ModelGraph
from ..text_tables import Table, as_html, lined_up
from .knobs import Knobs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_CURVES = 4
M = TypeVar("M", bound=ModelGraph)

# Times and values, by the name of a signal.
Curves = dict[str, tuple[Array, Array]]


@dataclass(frozen=True, eq=False, repr=False)
class Tuning(Generic[M]):
    """`values` are the best that were tried, `cost` is theirs, and `model` is a copy of the model that has them."""

    knobs: Knobs
    point: Array
    cost: float
    # What the cost is, and its value at each trial; inf where the run failed.
    objective: str
    history: Array
    original: M
    converged: bool = False
    message: str = ""
    # For a least-squares fit: the standard error of each tuned number, if the misfit is white noise.
    errors: dict[str, float] = field(default_factory=dict)
    before: Curves = field(default_factory=dict)
    after: Curves = field(default_factory=dict)
    measured: Curves = field(default_factory=dict)

    @property
    def values(self) -> dict[str, Any]:
        return self.knobs.values(self.point)

    @property
    def model(self) -> M:
        return self.original.varied(variables=self.values)

    def table(self) -> list[list[str]]:
        knobs, rows = self.knobs, [["", "before", "after", ""]]
        for i, label in enumerate(knobs.labels):
            remarks = [f"± {self.errors[label]:.2g}"] if label in self.errors else []
            for side, bound in (("lower", knobs.lower[i]), ("upper", knobs.upper[i])):
                remarks += [f"at its {side} bound"] * bool(abs(self.point[i] - bound) <= 1e-5 * knobs.scale[i])
            rows.append([label, f"{knobs.present[i]:.7g}", f"{self.point[i]:.7g}", ", ".join(remarks)])
        moved = "before: moved into the bounds" * bool((knobs.start != knobs.present).any())
        first = f"{self.history[0]:.7g}" if math.isfinite(self.history[0]) else "failed"
        return [*rows, [self.objective, first, f"{self.cost:.7g}", moved]]

    def __repr__(self) -> str:
        return "\n".join([*lined_up(self.table()), self.message]).rstrip()

    def _repr_html_(self) -> str:
        return as_html(Table(self.table()), self.message)

    def draw(self, figure: Figure) -> None:
        """Draw the signals before and after, and the cost against the trials."""
        from ...results.scope_panel import COLOURS, LARGEST
        from ..study_figures import GUIDE, dress, entitle

        names = list(self.after)[:MAX_CURVES]
        entitle(figure, self.original.title, 9, 0.6 + 2.8 * (len(names) + 1))
        *panels, last = figure.subplots(len(names) + 1, squeeze=False)[:, 0]
        for axes, name in zip(panels, names, strict=True):
            if name in self.measured:
                axes.plot(*self.measured[name], ".", color=GUIDE, markersize=3, label="measured")
            axes.plot(*self.after[name], color=COLOURS[0], linewidth=1.5, label="after", zorder=3)
            if name in self.before:
                time, values = self.before[name]
                # A start that diverges must not squeeze the result flat.
                low, high = axes.get_ylim()
                values = np.where(abs(values - (low + high) / 2) < 3 * (high - low), values, np.nan)
                axes.plot(time, values, "--", color=COLOURS[1], linewidth=1.2, label="before")
            axes.margins(x=0)
            dress(axes, "", "Time (s)", name)
        costs = np.where(abs(self.history) < LARGEST, self.history, np.nan)
        trials, best = np.arange(1, costs.size + 1), np.fmin.accumulate(costs)
        last.step(trials, best, where="post", color=COLOURS[0], linewidth=1.5, label="best so far", zorder=3)
        if self.cost > 0 and np.nanmax(best, initial=0) > 20 * self.cost:
            last.set_yscale("log")
        limits = last.get_ylim()
        last.plot(trials, costs, ".", color=GUIDE, markersize=3, label="trial")
        last.set_ylim(limits)
        dress(last, "", "Trial", self.objective)

    def plot(self, path: str | os.PathLike[str] | None = None) -> list[Axes]:
        """Draw to a .png, .svg or .pdf file, else with pyplot."""
        from ..study_figures import plot

        return plot(self.draw, path)
