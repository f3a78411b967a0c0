"""Which widget shows which recording block."""

from __future__ import annotations

from ...diagram.results import Panel, Recording
from .landscape_view import LandscapeView
from .scope_view import ScopeView
from .time_plot import TimePlot
from .xy_plot import XYPlot

VIEWS: dict[str, type[ScopeView]] = {
    "Scope": TimePlot,
    "Landscape": LandscapeView,
    "Outport": TimePlot,
}


def view_type(panel: Panel, recording: Recording) -> type[ScopeView] | None:
    """None for a block that records but has no plot, such as a Display."""
    is_xy = panel.parameters.get("plot") == "xy" and len(recording.traces(panel)) > 1
    return XYPlot if is_xy else VIEWS.get(panel.type)
