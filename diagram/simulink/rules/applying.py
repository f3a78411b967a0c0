"""What holds for every rule: options that it has not read, data types and sample times."""

from ..context.made import Made, followed
from ..context.signal_properties import inherited, is_sampled
from ..context.site import Site
from ..matlab.matlab_tree import MatlabError
from .rule_table import RULES, kind_of
from .unread_options import check_unread

# Our blocks whose outputs are Boolean if these of their inputs are.
_PASSING = {
    **dict.fromkeys(("UnitDelay", "Memory", "Delay", "ZeroOrderHold", "Demux", "Selector", "Reshape"), slice(1)),
    **dict.fromkeys(("Mux", "ManualSwitch"), slice(None)),
    "Switch": slice(0, 3, 2),
}


def apply_rule(site: Site) -> Made:
    """Raises MatlabError, with the reason, for a block that has to become a placeholder."""
    entry = RULES.get(kind_of(site.block))
    if entry is None:
        raise MatlabError("this type of block is not supported")
    site.defaults = entry.defaults
    made = entry.rule(site)
    if not made.shapes:
        return made
    in_frames = site.has("InputProcessing") and "frame" in site.text("InputProcessing")
    if in_frames and "period" in made.parameters and any(signal.size not in (1, None) for signal in site.inputs):
        raise MatlabError("frame-based processing is not supported")
    if "OutDataTypeStr" not in site.read and site.has("OutDataTypeStr"):
        _check_type(site, site.text("OutDataTypeStr"))
    if made.type in _PASSING and site.inputs and all(signal.logical for signal in site.inputs[_PASSING[made.type]]):
        made.logical = [True] * len(made.shapes)
    made = _timed(site, made)
    check_unread(site)
    return made


def _check_type(site: Site, name: str) -> None:
    if name == "single":
        site.note("single precision is computed in double")
    elif name == "boolean" and site.inputs and site.inputs[0].logical:
        return
    elif name != "double" and not name.startswith(("Inherit", "Same", "Bus", "All ports")):
        raise MatlabError(f"the data type {name} is not supported")


def _timed(site: Site, made: Made) -> Made:
    """Give the outputs their sample time, and hold them where a block without state has one of its own."""
    if made.rate is not None:
        return made
    upstream = inherited(signal.rate for signal in site.inputs)
    rate = site.rate() if "period" in made.parameters or not site.inputs else site.sample_time() or upstream
    is_new = rate is not None and is_sampled(rate) and (upstream is None or rate.text != upstream.text)
    if rate is not None and is_new and "period" not in made.parameters and not site.triggered:
        if made.type == "Function":
            made.parameters["period"] = rate.written
        elif len(made.shapes) == 1:
            made = followed(made, "hold", Made("ZeroOrderHold", {"period": rate.written}))
    made.rate = rate
    return made
