"""Sinks, and blocks that have no effect on results."""

import re

from ..context.made import Made
from ..context.site import Site
from .rule_table import rule


def _legend(names: list[str]) -> list[str] | int:
    """The names of signals as the names of ports, if they can all serve."""
    usable = all(re.fullmatch(r"[^\W\d][\w ()'+*^-]*", name) and "->" not in name for name in names)
    return names if usable and len({name.casefold() for name in names}) == len(names) else len(names)


@rule("Scope", "dsp/Time Scope", "TimeScope", "Floating Scope")
def scope(site: Site) -> Made:
    count = site.numbers("NumInputPorts")[:1] if site.has("NumInputPorts") and not site.inputs else []
    if site.is_on("Floating") or (not site.inputs and "Ports" in site.block.parameters):
        return ignored(site)
    names = [signal.name for signal in site.inputs]
    return Made("Scope", {"inputs": _legend(names) if names else min([*count, 1][0], 100)})


@rule("ToWorkspace", VariableName="simulink_output")
def to_workspace(site: Site) -> Made:
    site.note("it becomes a scope, which records every step")
    return Made("Scope", {"inputs": _legend([site.text("VariableName")]), "title": site.text("VariableName")})


@rule("ToFile")
def to_file(site: Site) -> Made:
    site.note("it becomes a scope, which records every step and writes no file")
    return Made("Scope")


@rule("XY Graph")
def xy_graph(site: Site) -> Made:
    return Made("Scope", {"inputs": ["x", "y"], "plot": "xy"})


@rule("Record")
def record(site: Site) -> Made:
    is_xy = "XY" in site.block.name and len(site.inputs) == 2
    return xy_graph(site) if is_xy else scope(site)


@rule("Display")
def display(site: Site) -> Made:
    return ignored(site) if site.is_on("Floating") else Made("Display")


@rule("Terminator")
def terminator(site: Site) -> Made:
    return Made("Terminator")


@rule("Stop")
def stop(site: Site) -> Made:
    return Made("Stop")


@rule("Assertion", StopWhenAssertionFail="on", Enabled="on")
def assertion(site: Site) -> Made:
    if site.is_on("StopWhenAssertionFail") and site.is_on("Enabled"):
        return Made("Assert")
    site.note("an assertion that only warns is not checked")
    return Made("Terminator")


@rule("Real-Time Pacer", "aero/Simulation Pace", "DocBlock", "Model Info", "GotoTagVisibility", "SignalViewerScope",
      "Dashboard", "DashboardScope", "KnobBlock", "SliderBlock", "DisplayBlock", "LampBlock", "EditField", "ComboBox",
      "CircularGaugeBlock", "SemiCircularGaugeBlock", "QuarterGaugeBlock", "LinearGaugeBlock", "PushButtonBlock",
      "ToggleSwitchBlock", "SliderSwitchBlock", "RockerSwitchBlock", "RotarySwitchBlock", "RadioButtonGroup",
      "Checkbox", "CallbackButton", "CustomWebBlock", "CustomTuningWebBlock", "MultiStateImageBlock")  # fmt: skip
def ignored(site: Site) -> Made:
    site.note("left out, as it has no effect on the results")
    return Made("")
