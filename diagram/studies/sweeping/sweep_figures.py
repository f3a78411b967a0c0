"""The figures of a sweep: bands over time, a metric against a parameter, a heat map and a histogram."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ....blocks.kit.contract import Array
from ....blocks.kit.text.spelling import nearest
from ...errors import ModelError
from ...results.scope_panel import COLOURS, LARGEST
from ..study_figures import dress, entitle, plain
from .sweep_design import Design
from .sweep_rows import KINDS, Sweep, label, spread

MAX_PANELS = 12
MAX_POINTS = 5000
MAX_GROUPS = 6
# Values that span more than this ratio get a logarithmic scale.
WIDE = 300

Panel = Callable[[Axes], None]


def check_kind(kind: str, design: Design, has_bands: bool) -> None:
    if kind not in KINDS:
        raise ModelError(f'there is no kind of plot "{kind}"; {nearest(kind, KINDS)}')
    if kind == "bands" and not has_bands:
        raise ModelError("the sweep kept no signal over time; name one as a band.")
    if len(design.varied) < {"curve": 1, "map": 2}.get(kind, 0):
        raise ModelError(f"a {kind} needs {'one thing' if kind == 'curve' else 'two things'} that the sweep varies.")


def draw(figure: Figure, sweep: Sweep, kind: str) -> None:
    check_kind(kind, sweep.design, bool(sweep.labels))
    panels: list[Panel] = []
    if kind in ("auto", "bands") and sweep.traces:
        panels += [functools.partial(_bands, sweep, curve) for curve in range(len(sweep.labels))]
    # The name with the most values goes across.
    names = sorted(sweep.design.varied, key=lambda name: -len(sweep.design.values(name)))
    if kind == "auto":
        is_map = len(names) == 2 and len(sweep.design.values(names[1])) > 4
        kind = "map" if is_map else "curve" if names else "histogram"
    for column in range(len(sweep.metrics.columns)) if kind != "bands" else ():
        if kind == "histogram":
            panels.append(functools.partial(_histogram, sweep, column))
        elif kind == "map":
            panels.append(functools.partial(_map, sweep, column, names[0], names[1]))
        elif len(names) == 2 and len(sweep.design.values(names[1])) <= MAX_GROUPS:
            panels.append(functools.partial(_curve, sweep, column, names[0], names[1]))
        else:
            panels += [functools.partial(_curve, sweep, column, name, None) for name in names]
    title = f"{sweep.title}{': ' * bool(sweep.title)}{len(sweep):,} runs"
    title += f", {len(sweep.failures):,} failed" * bool(sweep.failures)
    title += f" (first {MAX_PANELS} of {len(panels)} panels)" * (len(panels) > MAX_PANELS)
    panels = panels[:MAX_PANELS]
    columns = 1 if len(panels) <= 2 else 2 if len(panels) <= 6 else 3
    rows = max(math.ceil(len(panels) / columns), 1)
    entitle(figure, title, 9 if columns == 1 else 6 * columns, 4.8 if rows == 1 else 0.4 + 3.3 * rows)
    with warnings.catch_warnings():
        # Where every run failed there is no median, and a gap is the right picture.
        warnings.simplefilter("ignore", RuntimeWarning)
        # The first panel takes the places that would be left over.
        spare = rows * columns - len(panels)
        for number, panel in enumerate(panels, 1):
            panel(figure.add_subplot(rows, columns, (1, 1 + spare) if number == 1 else number + spare))


def _drawable(values: Array) -> Array:
    return np.where(abs(values) < LARGEST, values, np.nan)


def _is_wide(values: Array, ratio: float = WIDE) -> bool:
    finite = values[abs(values) < LARGEST]
    return bool(finite.size and finite.min() > 0 and finite.max() > ratio * finite.min())


def _metric(sweep: Sweep, column: int) -> tuple[Array, str, bool]:
    """The values of a metric, its axis label, and whether it is a test, which is shown in per cent."""
    name, test = sweep.metrics.columns[column], sweep.metrics.tests[column]
    return sweep.numbers[:, column] * (100 if test else 1), f"{name} (% of runs)" if test else name, test


def _bands(sweep: Sweep, curve: int, axes: Axes) -> None:
    runs = np.array(sorted(sweep.traces))
    curves = _drawable(np.array([sweep.traces[run][curve] for run in runs]))
    few = [
        name for name in sweep.design.varied if name in sweep.design.grid and len(sweep.design.grid[name]) <= MAX_GROUPS
    ]
    places = sweep.design.places(few[0])[runs] if few else np.zeros(runs.size, dtype=int)
    for place in np.unique(places):
        low, lower, middle, upper, high = np.nanpercentile(curves[places == place], [5, 25, 50, 75, 95], axis=0)
        text = plain(f"{few[0]} = {label(sweep.design.grid[few[0]][place], 'g')}") if few else None
        for bottom, top in ((low, high), (lower, upper)):
            axes.fill_between(sweep.times, bottom, top, color=COLOURS[place], alpha=0.18, linewidth=0)
        axes.plot(sweep.times, middle, color=COLOURS[place], linewidth=1.4, label=text)
    axes.margins(x=0)
    repeated = runs.size > np.unique(places).size
    title = f"Median, 25–75% and 5–95% of {runs.size:,} runs" if repeated else "One run each"
    dress(axes, title, "Time (s)", sweep.labels[curve])


def _curve(sweep: Sweep, column: int, name: str, other: str | None, axes: Axes) -> None:
    (values, text, test), design = _metric(sweep, column), sweep.design
    levels, places = design.values(name), design.places(name)
    x = np.array(levels, dtype=float) if sweep.is_numeric(name) else np.arange(len(levels), dtype=float)
    groups = design.places(other) if other else np.zeros(len(sweep), dtype=int)
    title = ""
    for group in np.unique(groups):
        legend = plain(f"{other} = {label(design.values(other)[group], 'g')}") if other else None
        mine, colour = groups == group, COLOURS[group]
        if name in design.drawn and not test:
            shown = np.flatnonzero(mine)[:MAX_POINTS]
            axes.plot(
                x[places[shown]], _drawable(values[shown]), ".", color=colour, alpha=0.6, markersize=5, label=legend
            )
            continue
        # The rate of a test needs several runs, so random values are put in classes of equal size.
        classes = np.array_split(np.argsort(x), min(10, x.size) if name in design.drawn else x.size)
        across = [x[members].mean() for members in classes]
        samples = [values[mine & np.isin(places, members)] for members in classes]
        low, middle, high = np.transpose([_rate(s) if test else _drawable(spread(s)) for s in samples])
        if sweep.is_numeric(name):
            axes.fill_between(across, low, high, color=colour, alpha=0.18, linewidth=0)
        else:
            across = [place + 0.08 * (group - groups.max() / 2) for place in across]
            axes.vlines(across, low, high, color=colour, linewidth=1.4)
        form = "o-" if sweep.is_numeric(name) else "o"
        axes.plot(across, middle, form, color=colour, markersize=4 if x.size < 60 else 0, linewidth=1.4, label=legend)
        if samples[0].size > 1:
            title = "Rate with its 95% confidence interval" if test else "Median and 5–95%"
    if not sweep.is_numeric(name):
        axes.set_xticks(x, [plain(label(level, "g"), 20) for level in levels])
        axes.set_xlim(-0.5, x.size - 0.5)
    elif _is_wide(x, 50) and np.median(x) < 0.25 * x.max():
        axes.set_xscale("log")
    if test:
        axes.set_ylim(-3, 103)
    elif _is_wide(values):
        axes.set_yscale("log")
    dress(axes, title, name, text)


def _rate(passed: Array) -> list[float]:
    """The share of runs that passed, in per cent, between the ends of Wilson's interval."""
    share, pull = passed.mean() / 100, 1.96**2 / passed.size
    reach = math.sqrt(pull * share * (1 - share) + pull**2 / 4) if passed.size > 1 else 0.0
    middle = share + pull / 2 if passed.size > 1 else share * (1 + pull)
    return [100 * (middle - reach) / (1 + pull), 100 * share, 100 * (middle + reach) / (1 + pull)]


def _map(sweep: Sweep, column: int, across: str, up: str, axes: Axes) -> None:
    (values, text, test), design = _metric(sweep, column), sweep.design
    scattered = across in design.drawn and up in design.drawn
    shape = len(design.values(up)), len(design.values(across))
    cells = design.places(across) + (0 if scattered else shape[1] * design.places(up))
    samples = values[np.argsort(cells, kind="stable")].reshape(cells.max() + 1, -1)
    middle = samples.mean(axis=1) if test else _drawable(np.array([spread(cell)[1] for cell in samples]))
    norm = Normalize(0, 100) if test else LogNorm() if _is_wide(middle) else Normalize()
    if scattered:
        painted = axes.scatter(design.values(across), design.values(up), c=middle, norm=norm, s=18)
    else:
        orders = []
        for name, axis in ((up, axes.yaxis), (across, axes.xaxis)):
            levels = design.values(name)
            orders.append(np.argsort(levels) if sweep.is_numeric(name) else np.arange(len(levels)))
            ticks = range(0, len(levels), math.ceil(len(levels) / 8))
            axis.set_ticks(ticks, [plain(label(levels[orders[-1][tick]], ".3g"), 16) for tick in ticks])
        grid = middle.reshape(shape)[np.ix_(*orders)]
        painted = axes.pcolormesh(np.arange(shape[1]), np.arange(shape[0]), grid, norm=norm)  # type: ignore[assignment]
    axes.figure.colorbar(painted, ax=axes, label=plain(text))
    title = "" if samples.shape[1] == 1 else f"{'Rate' if test else 'Median'} of {samples.shape[1]:,} runs"
    dress(axes, "; ".join(filter(None, [title, "blank where not finite" * bool(np.isnan(middle).any())])), across, up)
    axes.grid(scattered)


def _histogram(sweep: Sweep, column: int, axes: Axes) -> None:
    values, _, test = _metric(sweep, column)
    finite = values[abs(values) < LARGEST]
    if test:
        axes.bar(["false", "true"], [(finite == 0).sum(), (finite != 0).sum()], 0.6, color=COLOURS[0])
        title = f"True in {finite.mean():.4g}% of the runs"
    elif finite.size:
        count, wide = min(math.ceil(2 * finite.size ** (1 / 3)) + 2, 60), _is_wide(finite)
        low, high = finite.min(), finite.max()
        spare = 0.0 if high - low > 1e-9 * abs(high) else 0.05 * abs(high) or 0.5
        edges = np.geomspace(low, high, count) if wide else np.linspace(low - spare, high + spare, count)
        axes.hist(finite, edges.tolist(), color=COLOURS[0], rwidth=0.94)
        axes.set_xscale("log" if wide else "linear")
        title = f"Median {np.median(finite):.4g}"
        title += f"; {values.size - finite.size:,} runs have no finite value" * (finite.size < values.size)
    else:
        title = "No run has a finite value"
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    dress(axes, title, sweep.metrics.columns[column], "Runs")
