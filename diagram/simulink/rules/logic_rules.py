"""Comparisons, logic and switches."""

from dataclasses import replace

from ..context.made import Made
from ..context.site import Site
from ..matlab.matlab_tree import MatlabError
from ..matlab.terms import SCALAR
from .rule_table import rule

_RELATIONS = {name: name for name in ("==", "<", "<=", ">", ">=")} | {"~=": "!="}


def _truth(site: Site, made: Made) -> Made:
    """0 and 1 are the same in every data type, but a Switch minds whether they are Boolean."""
    kind = site.text("OutDataTypeStr").lower() if site.has("OutDataTypeStr") else "logical"
    by_model = "logical" in kind and site.setting.configuration.get("BooleanDataType") != "off"
    return replace(made, logical=[kind == "boolean" or by_model])


@rule("RelationalOperator", Operator=">=")
def relation(site: Site) -> Made:
    test = {"isInf": "isinf", "isNaN": "isnan", "isFinite": "isfinite"}.get(site.text("Operator"))
    if test is not None:
        return _truth(site, site.function("u", f"y = {test}(u)"))
    return _truth(site, site.make("Compare", operator=site.choice("Operator", _RELATIONS)))


@rule("Compare To Constant", relop="<=", const="3")
@rule("Compare To Zero", relop="<=", const="0")
def compare(site: Site) -> Made:
    return _truth(site, site.make("Compare", operator=site.choice("relop", _RELATIONS), constant=site.term("const")))


@rule("Interval Test Dynamic", IntervalClosedLeft="on", IntervalClosedRight="on")
@rule("Interval Test", IntervalClosedLeft="on", IntervalClosedRight="on")
def interval(site: Site) -> Made:
    left, right = ("=" * site.is_on(f"IntervalClosed{side}") for side in ("Left", "Right"))
    ports = "u" if site.has("uplimit") else "uplimit, u, lowlimit"
    return _truth(site, site.function(ports, f"y = u >{left} lowlimit & u <{right} uplimit"))


@rule("Logic", Operator="AND", Inputs="2")
def logic(site: Site) -> Made:
    names = {name: name for name in ("and", "or", "nand", "nor", "xor", "not")} | {"nxor": "xnor"}
    operator = site.choice("Operator", names)
    count = None if operator == "not" else [*site.numbers("Inputs"), 1][0]
    return _truth(site, site.make("Logic", SCALAR if count == 1 else None, operator=operator, inputs=count))


@rule("Switch", Criteria="u2 >= Threshold", Threshold="0")
def switch(site: Site) -> Made:
    operator = site.choice("Criteria", {"u2 >= Threshold": ">=", "u2 > Threshold": ">", "u2 ~= 0": "!="})
    # A Boolean control picks the first input where it is true, whatever the criterion.
    operator = "!=" if any(signal.logical for signal in site.inputs[1:2]) else operator
    return site.make("Switch", operator=operator, threshold=0 if operator == "!=" else site.term("Threshold"))


@rule("ManualSwitch", "Manual Switch", CurrentSetting="1")
def manual_switch(site: Site) -> Made:
    return site.make(
        "ManualSwitch", position=site.choice("sw" if site.has("sw") else "CurrentSetting", {"1": 1, "0": 2})
    )


@rule("MultiPortSwitch", Inputs="4", DataPortOrder="One-based contiguous", DiagnosticForDefault="Error")
def multiport_switch(site: Site) -> Made:
    first = site.choice("DataPortOrder", {"One-based contiguous": 1, "Zero-based contiguous": 0})
    first, count = 0 if site.is_on("zeroidx") else first, [*site.numbers("Inputs"), 1][0]
    # Where the file gives no count, that of the ports is surer than the default.
    count = site.block.ports["in"] - 1 if "Inputs" not in site.block.parameters and len(site.inputs) > 2 else count
    site.require("DataPortForDefault", "Last data port")
    if not 1 <= count <= 80:
        raise MatlabError(f"{count} data inputs are not supported")
    if count == 1:
        return site.function("k, u", f"y = u(fix(k) + {1 - first})")
    if first == 1 and site.text("DiagnosticForDefault") == "Error":
        return replace(site.make("MultiportSwitch", inputs=count), order=[count, *range(count)])
    cases = "else".join(f"if fix(k) == {first + place}, y = u{place + 1}; " for place in range(count - 1))
    return site.function(", ".join(["k", *(f"u{n + 1}" for n in range(count))]), f"{cases}else, y = u{count}; end")


def _detector(name: str, test: str, watched: str = "u") -> None:
    code = f"persistent last; if isempty(last), last = vinit; end; now = {watched}; y = now {test} last; last = now;"
    rule(f"Detect {name}", vinit="0")(lambda site: _truth(site, site.function("u", code)))


_detector("Change", "~=")
_detector("Increase", ">")
_detector("Decrease", "<")
_detector("Rise Positive", ">", "u > 0")
_detector("Rise Nonnegative", ">", "u >= 0")
_detector("Fall Negative", ">", "u < 0")
_detector("Fall Nonpositive", ">", "u <= 0")
