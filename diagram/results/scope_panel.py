"""The panel of a Scope in a figure."""

import numpy as np
from matplotlib.axes import Axes

from ...blocks.kit.contract import Array
from .decimation import MAX_TRACES, Indices, extremes
from .record import Panel, Record

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6f4c9b", "#555555")
DASHES = ("-", "--", "-.")
BUCKETS = 4000
# matplotlib's tick arithmetic overflows near the largest float, which a diverging run reaches.
LARGEST = 1e150


def draw_scope(axes: Axes, panel: Panel, result: Record) -> None:
    traces = result.recording.traces(panel)
    arc = result.with_jumps()
    is_xy = panel.parameters.get("plot") == "xy" and len(traces) > 1
    is_log = panel.parameters.get("scale") == "log"
    x_label, x = (traces[0][0], arc.values[:, traces.pop(0)[1]]) if is_xy else ("Time (s)", arc.time)
    jumps = np.zeros(0, dtype=np.intp) if arc.j is None else np.flatnonzero(np.diff(arc.j))
    for number, (label, column) in enumerate(traces[:MAX_TRACES]):
        y = np.abs(arc.values[:, column]) if is_log else arc.values[:, column]
        points = np.column_stack([x, y])
        points[np.abs(points) > LARGEST] = np.nan
        flow, leaps = _parted(points, jumps[arc.time[jumps] == arc.time[jumps + 1]])
        if not is_xy:
            flow = flow[extremes(flow[:, 1], len(flow) // BUCKETS)]
        colour, dashes = COLOURS[number % len(COLOURS)], DASHES[number // len(COLOURS) % len(DASHES)]
        marker = "o" if len(flow) == 1 else ""
        axes.plot(*flow.T, color=colour, linestyle=dashes, linewidth=1.3, marker=marker, label=label)
        if len(leaps):
            axes.plot(*leaps.T, color=colour, linestyle=":", linewidth=1, marker="." * (len(leaps) < 300), markersize=5)
    if is_log and any(np.any(np.asarray(line.get_ydata()) > 0) for line in axes.lines):
        axes.set_yscale("log", nonpositive="mask")
    if panel.parameters.get("across") == "log":
        axes.set_xscale("log")
    if not is_xy:
        axes.margins(x=0)
    if len(traces) > MAX_TRACES:
        axes.set_title(f"first {MAX_TRACES} of {len(traces)} traces", loc="right", fontsize="small")
    name = traces[0][0] if len(traces) == 1 else "Value"
    axes.set_xlabel(x_label)
    axes.set_ylabel(panel.parameters.get("label") or (f"|{name}|" if is_log else name))


def _parted(points: Array, jumps: Indices) -> tuple[Array, Array]:
    """A curve that is broken wherever it jumps from a row in `jumps` to the next, and the lines across."""
    # A jump map may move a state by a rounding error, such as a ball back onto the floor.
    visible = 1e-9 * np.abs(np.nan_to_num(points)).max(axis=0, initial=0)
    jumps = jumps[(np.abs(points[jumps] - points[jumps + 1]) > visible).any(axis=1)]
    leaps = np.stack([points[jumps], points[jumps + 1], np.full((len(jumps), 2), np.nan)], axis=1)
    return np.insert(points, jumps + 1, np.nan, axis=0), leaps.reshape(-1, 2)
