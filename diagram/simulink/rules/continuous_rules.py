"""Blocks with continuous state, and the PID controller."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..context.made import Made, composed, followed
from ..context.signal_properties import CONTINUOUS, SOME_VECTOR, spread
from ..context.site import Site
from ..matlab.matlab_systems import CONTROL, Linear, linear
from ..matlab.matlab_tree import MatlabError
from ..matlab.matlab_values import flat
from ..matlab.terms import SCALAR, literal
from .rule_table import rule

RULES_OF_INTEGRATION = {"Forward Euler": "forward", "Backward Euler": "backward", "Trapezoidal": "trapezoidal"}
EDGE = "an edge is a change between above 0 and not above 0; in Simulink, one from below 0 to exactly 0 counts too"


def _flowing(made: Made) -> Made:
    return replace(made, rate=CONTINUOUS)


def elementwise(site: Site) -> tuple[int | None, int | None]:
    return spread(signal.shape for signal in site.inputs)


def integrator_options(site: Site) -> dict[str, Any]:
    """What the continuous and the sampled integrator share."""
    resets = {name: name for name in ("rising", "falling", "either", "level")} | {"none": None, "level hold": "level"}
    options: dict[str, Any] = {"reset": site.choice("ExternalReset", resets)}
    if options["reset"] in ("rising", "falling", "either"):
        site.note(EDGE)
    if site.choice("InitialConditionSource", {"internal": False, "external": True}):
        options["external"] = "initial"
    else:
        options["initial"] = site.term("InitialCondition")
    if site.is_on("LimitOutput"):
        options |= {"lower": site.term("LowerSaturationLimit"), "upper": site.term("UpperSaturationLimit")}
    return options


INTEGRATOR = {"ExternalReset": "none", "InitialConditionSource": "internal", "InitialCondition": "0",
              "LowerSaturationLimit": "-inf", "UpperSaturationLimit": "inf"}  # fmt: skip


@rule("Integrator", **INTEGRATOR)
def integrator(site: Site) -> Made:
    # The state port is wired to the output: ours already shows a reset the value from just before it.
    site.read.add("ShowStatePort")
    return _flowing(site.make("Integrator", **integrator_options(site)))


@rule("SecondOrderIntegrator", ICX="0", ICDXDT="0", ShowOutput="both")
def second_order_integrator(site: Site) -> Made:
    site.require("WrapX", "off")
    shown = site.choice("ShowOutput", {"both": ["x", "dx"], "x": ["x"], "dxdt": ["dx"]})
    blocks = {
        "dx": site.make("Integrator", initial=site.term("ICDXDT")),
        "x": site.make("Integrator", initial=site.term("ICX")),
    }
    shape = spread(made.shapes[0] for made in blocks.values())
    made = composed(["u"], blocks, ["u -> dx", "dx -> x", f"{shown[0]} -> y"], shape)
    if len(shown) == 2 and made.inner is not None:
        made.inner.add("dy", "Outport")
        made.inner.connect("dx", "dy")
    return replace(made, shapes=[shape] * len(shown), rate=CONTINUOUS)


@rule("Derivative")
def derivative(site: Site) -> Made:
    site.note(
        "the derivative is the difference over the last step, and holds within the next, where Simulink's goes on"
    )
    return _flowing(site.make("Derivative", filter="inf"))


@rule("TransferFcn", Numerator="[1]", Denominator="[1 2 1]")
def transfer_function(site: Site) -> Made:
    numerator, denominator = site.term("Numerator"), site.term("Denominator")
    if not numerator.is_matrix:
        return _flowing(site.make("TransferFunction", elementwise(site), numerator=numerator, denominator=denominator))
    bottom = site.frozen("Denominator")
    rows = [CONTROL["tf2ss"](row, bottom) for row in site.frozen("Numerator")]
    c, d = (np.vstack([row[part] for row in rows]) for part in (2, 3))
    return _flowing(_system(site, Linear((*rows[0][:2], c, d))))


def state_space(site: Site, type: str, **more: Any) -> Made:
    a, b, c, d = (site.term(key, matrix=True) for key in "ABCD")
    initial = site.term("InitialCondition")
    # A flat list would be taken for a row of C, or a column of B.
    columns = {"C": c.shape[1] == 1 and not c.is_scalar, "D": d.shape[1] == 1 and not d.is_scalar}
    written: dict[str, Any] = {
        key: f"reshape({term.text}, -1, 1)" if columns.get(key) else term
        for key, term in zip("ABCD", (a, b, c, d), strict=True)
        if term.size != 0
    }
    if b.shape[0] == 1 and not b.is_scalar:
        written["B"] = f"reshape({b.text}, 1, -1)"
    shape = SOME_VECTOR if c.shape[0] is None else (c.shape[0], 1)
    made = site.make(type, shape, **written, initial=initial if initial.size != 0 else None, **more)
    return replace(made, width=b.shape[1])


@rule("StateSpace", A="1", B="1", C="1", D="1", InitialCondition="0")
def continuous_state_space(site: Site) -> Made:
    return _flowing(state_space(site, "StateSpace"))


def zero_pole(site: Site, type: str, **more: Any) -> Made:
    roots: dict[str, Any] = {}
    for key in ("Zeros", "Poles"):
        try:
            term = site.term(key)
        except MatlabError:
            roots[key.lower()] = [[z.real, z.imag] for z in flat(site.frozen(key)).tolist() if z.imag >= 0]
            continue
        if term.is_matrix:
            raise MatlabError("zeros for several outputs are not supported")
        roots[key.lower()] = term if term.size != 0 else None if key == "Zeros" else []
    return site.make(type, elementwise(site), **roots, gain=site.term("Gain"), **more)


@rule("ZeroPole", Zeros="[1]", Poles="[0 1]", Gain="[1]")
def continuous_zero_pole(site: Site) -> Made:
    return _flowing(zero_pole(site, "ZeroPole"))


def _system(site: Site, system: Linear, initial: Any = None) -> Made:
    prefix, period = "Discrete" if system.period else "", None
    if system.period:
        period = literal(system.period) if system.period > 0 else site.period()
    if len(system.arrays) == 2:
        top, bottom = map(literal, system.arrays)
        made = site.make(f"{prefix}TransferFunction", SCALAR, numerator=top, denominator=bottom, period=period)
    else:
        matrices = {key: array.real.tolist() for key, array in zip("ABCD", system.arrays, strict=True)}
        made = site.make(f"{prefix}StateSpace", (len(system.arrays[2]), 1), **matrices, initial=initial, period=period)
    if system.delay:
        delay = Made("Delay", {"samples": system.delay, "period": period.written}) if period else None
        made = followed(made, "delay", delay or Made("TransportDelay", {"delay": system.delay}))
    return replace(made, rate=period or CONTINUOUS)


@rule("LTI System", IC="[]")
def lti_system(site: Site) -> Made:
    system, initial = linear(site.frozen("sys")), site.term("IC")
    if system.delay and initial.size and len(system.arrays) == 4 and (initial.value is None or initial.value.any()):
        raise MatlabError("an initial state together with a delay is not supported")
    return _system(site, system, initial if initial.size != 0 else None)


@rule("TransportDelay", DelayTime="1", InitialOutput="0")
def transport_delay(site: Site) -> Made:
    site.note("the past is interpolated by cubics, where Simulink uses lines")
    return _flowing(site.make("TransportDelay", delay=site.term("DelayTime"), initial=site.term("InitialOutput")))


@rule("VariableTransportDelay", VariableDelayType="Variable time delay", MaximumDelay="1", InitialOutput="0")
def variable_delay(site: Site) -> Made:
    site.require("VariableDelayType", "Variable time delay")
    site.note("the past is interpolated by cubics, where Simulink uses lines")
    return _flowing(site.make("VariableDelay", maximum=site.term("MaximumDelay"), initial=site.term("InitialOutput")))


@rule("InitialCondition", Value="1")
def initial_condition(site: Site) -> Made:
    return site.function("u", "if t > 0, y = u; else, y = Value(:) + 0*u; end")


@rule("PID Controller", "Discrete PID Controller", "PID Controller (2DOF)", "Discrete PID Controller (2DOF)",
      Controller="PID", TimeDomain="Continuous-time", Form="Parallel", SampleTime="-1",
      P="1", I="1", D="0", N="100", b="1", c="1", Kb="1",
      InitialConditionForIntegrator="0", InitialConditionForFilter="0", AntiWindupMode="none", UseFilter="on",
      IntegratorMethod="Forward Euler", FilterMethod="Forward Euler", LowerSaturationLimit="-inf",
      UpperSaturationLimit="inf")  # fmt: skip
def pid(site: Site) -> Made:
    parts = site.choice("Controller", {name: name for name in ("PID", "PI", "PD", "P", "I")})
    sampled = site.choice("TimeDomain", {"Continuous-time": False, "Discrete-time": True})
    # The ideal form multiplies the sum of all terms by P.
    scale = "P.*" if site.choice("Form", {"Parallel": False, "Ideal": True}) and "P" in parts else ""
    formulas = {"kp": "P" if "P" in parts else "0"}
    if "I" in parts:
        formulas["ki"] = f"{scale}I" + "/period" * (sampled and site.is_on("UseKiTs"))
        formulas["initial"] = f"{scale}InitialConditionForIntegrator"
    if "D" in parts:
        filtered = not sampled or site.is_on("UseFilter")
        formulas |= {"kd": f"{scale}D", "filter": "N" if filtered else "inf"}
        start = "InitialConditionForFilter" if filtered else "DifferentiatorICPrevScaledInput"
        if site.has(start) and site.term(start).number != 0:
            formulas["initial_error"] = f"{start}./D"
    options: dict[str, Any] = {}
    if site.is_on("LimitOutput"):
        formulas |= {"lower": "LowerSaturationLimit", "upper": "UpperSaturationLimit"}
        modes = {name: name for name in ("none", "clamping", "back-calculation")}
        options["anti_windup"] = site.choice("AntiWindupMode", modes) if "I" in parts else "none"
        formulas |= {"kb": f"{scale}Kb"} if options["anti_windup"] == "back-calculation" else {}
    if "I" in parts:
        site.require("LimitIntegrator", "off")
    if "2DOF" in site.block.parameters["SourceBlock"]:
        options["two_dof"] = True
        formulas |= {"b": "b"} | ({"c": "c"} if "D" in parts else {})
    parameters = {name: site.formula(text) for name, text in formulas.items()} | options
    if not sampled:
        return _flowing(site.make("PID", None, **parameters))
    site.require_periodic()
    method = site.choice("IntegratorMethod", RULES_OF_INTEGRATION)
    if method != "forward" and "I" in parts:
        site.require("InitialConditionSetting", "Auto", "State (most efficient)")
    filtered = "D" in parts and site.is_on("UseFilter")
    filter_method = site.choice("FilterMethod", RULES_OF_INTEGRATION) if filtered else "backward"
    return site.make(
        "DiscretePID", None, **parameters, method=method, filter_method=filter_method, period=site.period()
    )


@rule("extras/PID Controller (with Approximate Derivative)")
def classic_filtered_pid(site: Site) -> Made:
    return _flowing(site.make("PID", kp=site.term("P"), ki=site.term("I"), kd=site.term("D"), filter=site.term("N")))


@rule("extras/PID Controller")
def classic_pid(site: Site) -> Made:
    made = site.make("PID", kp=site.term("P"), ki=site.term("I"))
    if site.term("D").number == 0:
        return _flowing(made)
    blocks = {"PI": made, "rate": derivative(site), "D": site.make("Gain", gain=site.term("D")), "sum": Made("Sum")}
    wires = ["e -> PI", "e -> rate", "rate -> D", "PI -> sum.1", "D -> sum.2", "sum -> y"]
    return _flowing(composed(["e"], blocks, wires, made.shapes[0]))
