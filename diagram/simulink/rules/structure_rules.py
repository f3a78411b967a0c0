"""The ports of the model and of conditional subsystems."""

from dataclasses import replace

import numpy as np

from ..context.made import Made
from ..context.signal_properties import CONTINUOUS
from ..context.site import Site
from ..matlab.matlab_tree import MatlabError
from ..matlab.terms import literal
from .continuous_rules import EDGE
from .rule_table import rule


@rule("Inport", PortDimensions="-1")
def model_input(site: Site) -> Made:
    """An Inport of the model itself, which reads 0 until it is given a value."""
    rows, columns, *more = [*(max(size, 1) for size in site.numbers("PortDimensions")), 1, 1]
    if set(more) - {1} or rows * columns > 10**5:
        raise MatlabError("an input of this size is not supported")
    made = site.make("Inport", (rows, columns), value=literal(np.zeros((rows, columns))))
    return replace(made, rate=site.sample_time() or CONTINUOUS)


@rule("EnablePort", StatesWhenEnabling="held")
def enable(site: Site) -> Made:
    site.require("StatesWhenEnabling", "held")
    site.require("ShowOutputPort", "off")
    return Made("Enable")


@rule("TriggerPort", TriggerType="rising")
def trigger(site: Site) -> Made:
    site.require("ShowOutputPort", "off")
    site.require("InitialTriggerSignalState", "compatibility (no trigger on first evaluation)")
    site.note(EDGE)
    return Made(
        "Trigger", {"edge": site.choice("TriggerType", {name: name for name in ("rising", "falling", "either")})}
    )
