"""Blocks with sampled state."""

from dataclasses import replace

from ..context.made import Made
from ..context.signal_properties import CONTINUOUS, SOME_VECTOR, inherited, is_sampled
from ..context.site import Site
from ..matlab.matlab_tree import MatlabError
from ..matlab.terms import SCALAR, Term, is_matrix
from .continuous_rules import (
    EDGE,
    INTEGRATOR,
    RULES_OF_INTEGRATION,
    elementwise,
    integrator_options,
    state_space,
    zero_pole,
)
from .rule_table import coded, rule

_LAST = "persistent last; if isempty(last), last = {}; end\n"

_SIDES = ("Numerator", "Denominator")

coded("Difference", "u", _LAST.format("ICPrevInput") + "y = u - last; last = u;", ICPrevInput="0")
coded(
    "Transfer Fcn First Order",
    "u",
    _LAST.format("ICPrevOutput") + "last = PoleZ.*last + (1 - PoleZ).*u; y = last;",
    ICPrevOutput="0",
)


@rule("ZeroOrderHold", SampleTime="1")
def zero_order_hold(site: Site) -> Made:
    return site.make("ZeroOrderHold", period=site.period())


@rule("UnitDelay", SampleTime="1", InitialCondition="0")
def unit_delay(site: Site) -> Made:
    return site.make("UnitDelay", period=site.period(), initial=site.term("InitialCondition"))


@rule("Memory", InitialCondition="0")
def memory(site: Site) -> Made:
    if site.is_on("InheritSampleTime"):
        return unit_delay(site)
    site.every_step()
    return replace(site.make("Memory", initial=site.term("InitialCondition")), rate=CONTINUOUS)


@rule("Delay", "Integer Delay", "dsp/Delay", DelayLength="2", InitialCondition="0")
def delay(site: Site) -> Made:
    site.require("dly_unit", "Samples")
    samples, initial = site.term("DelayLength"), site.term("InitialCondition")
    if samples.size not in (1, None) or (initial.size not in (1, None) and samples.number != 1):
        raise MatlabError("several delay lengths, or an initial value for each sample, are not supported")
    return site.make("Delay", samples=samples, initial=initial, period=site.period())


@rule("Tapped Delay", "TappedDelay", DelayLength="4", InitialCondition="0", DelayOrder="Oldest")
def tapped_delay(site: Site) -> Made:
    samples, initial, current = site.term("DelayLength"), site.term("InitialCondition"), site.is_on("includeCurrent")
    if initial.size not in (1, None):
        if initial.value is None or len(set(initial.value.flat)) != 1:
            raise MatlabError("an initial value for each tap is not supported")
        initial = site.formula("InitialCondition(1)")
    shape = SOME_VECTOR if samples.number is None else (site.numbers("DelayLength")[0] + current, 1)
    order = site.choice("DelayOrder", {"Oldest": "oldest", "Newest": "newest"})
    return site.make(
        "TappedDelay",
        shape,
        samples=samples,
        initial=initial,
        order=order,
        include_current=current,
        period=site.period(),
    )


@rule("RateTransition", OutPortSampleTime="-1", OutPortSampleTimeOpt="Specify", OutPortSampleTimeMultiple="1",
      InitialCondition="0", Integrity="on", Deterministic="on")  # fmt: skip
def rate_transition(site: Site) -> Made:
    before = inherited(signal.rate for signal in site.inputs)
    ways = {"Specify": "OutPortSampleTime", "Inherit": "", "Multiple of input port sample time": "multiple"}
    way = site.choice("OutPortSampleTimeOpt", ways)
    after = site.formula("OutPortSampleTimeMultiple*period") if way == "multiple" else site.sample_time(way)
    if after is None:
        site.wants_downstream, after = True, site.downstream
    if after is None or before is None or not is_sampled(before):
        period = after or before or CONTINUOUS
        return replace(site.make("ZeroOrderHold", period=period if is_sampled(period) else 0), rate=period)
    if before.number is None or after.number is None:
        site.note("its sample times are missing, so it is taken to go from fast to slow")
    elif after.number < before.number * (1 - 1e-9):
        safe = site.is_on("Integrity") and site.is_on("Deterministic")
        if not safe or not is_sampled(after):
            site.note(
                f"it is taken to be a {'delay of one slow sample' if safe else 'hold'}; that depends on the tasks"
            )
        made = site.make("UnitDelay", period=before, initial=site.term("InitialCondition"))
        return replace(made if safe else site.make("ZeroOrderHold", period=after), rate=after)
    return replace(site.make("ZeroOrderHold", period=after), rate=after)


def _started(site: Site, numerator: Term, denominator: Term) -> Made:
    """Direct form II, whose states are the past values of the input filtered by the denominator alone."""
    site.require("FilterStructure", "Direct form II")
    order, zeros = (denominator.size or 0) - 1, (denominator.size or 0) - (numerator.size or 0)
    if site.block.type == "DiscreteFir" or elementwise(site)[0] not in (1, None) or order < 1 or zeros < 0:
        raise MatlabError("initial states other than 0 are supported for one channel and known coefficients only")
    code = f"persistent w; if isempty(w), w = InitialStates(:).*ones({order}, 1); end\n"
    top, bottom = (f"[{key}(:); zeros({max(order + 1 - (site.term(key).size or 0), 0)}, 1)]" for key in _SIDES)
    top = top if site.block.type == "DiscreteFilter" else f"[zeros({zeros}, 1); Numerator(:)]"
    code += f"a = {bottom}; past = [(u - dot(a(2:end), w))/a(1); w]\n"
    return site.function("u", code + f"y = dot({top}, past); w = past(1:end-1);")


def _fraction(site: Site, numerator: Term, denominator: Term) -> Made:
    if numerator.is_matrix:
        raise MatlabError("numerators for several outputs are not supported")
    shape = elementwise(site)
    if site.has("InitialStates") and ((states := site.term("InitialStates").value) is None or states.any()):
        return _started(site, numerator, denominator)
    return site.make(
        "DiscreteTransferFunction", shape, numerator=numerator, denominator=denominator, period=site.period()
    )


@rule("DiscreteTransferFcn", Numerator="[1]", Denominator="[1 0.5]")
def discrete_transfer_function(site: Site) -> Made:
    return _fraction(site, site.term("Numerator"), site.term("Denominator"))


@rule("DiscreteFilter", Numerator="[1]", Denominator="[1 0.5]")
def discrete_filter(site: Site) -> Made:
    """Its powers of 1/z ascend, so the shorter polynomial is filled up at its end."""
    pairs = (("Numerator", "Denominator"), ("Denominator", "Numerator"))
    padded = (f"[{own}(:)', zeros(1, max(numel({other}) - numel({own}), 0))]" for own, other in pairs)
    return _fraction(site, *map(site.formula, padded))


@rule("DiscreteFir", Coefficients="[0.5 0.5]")
def fir_filter(site: Site) -> Made:
    for key in ("FilterStructure", "FirFiltStruct"):
        site.require(key, "Direct form", "Direct form transposed")
    if site.has("InitialCondition") and site.term("InitialCondition").number != 0:
        raise MatlabError("initial states other than 0 are not supported")
    return _fraction(site, site.term("Coefficients"), site.formula("[1, zeros(1, numel(Coefficients) - 1)]"))


@rule("DiscreteZeroPole", Zeros="[1]", Poles="[0 1]", Gain="[1]", SampleTime="1")
def discrete_zero_pole(site: Site) -> Made:
    return zero_pole(site, "DiscreteZeroPole", period=site.period())


@rule("DiscreteStateSpace", A="1", B="1", C="1", D="1", InitialCondition="0", SampleTime="1")
def discrete_state_space(site: Site) -> Made:
    return state_space(site, "DiscreteStateSpace", period=site.period())


@rule("DiscreteIntegrator", **INTEGRATOR, IntegratorMethod="Integration: Forward Euler", gainval="1", SampleTime="1",
      InitialConditionSetting="Output")  # fmt: skip
def discrete_integrator(site: Site) -> Made:
    kind, _, name = site.text("IntegratorMethod").rpartition(": ")
    if (method := RULES_OF_INTEGRATION.get(name)) is None:
        raise MatlabError(f'the method "{name}" is not supported')
    if kind != "Accumulation":
        site.require_periodic()
    options = integrator_options(site)
    gain = site.formula("gainval/period" if kind == "Accumulation" and site.period().number != 0 else "gainval")
    made = site.make("DiscreteIntegrator", gain=gain, method=method, period=site.period(), **options)
    setting = site.text("InitialConditionMode" if site.has("InitialConditionMode") else "InitialConditionSetting")
    as_output = setting in ("Output", "State and output", "Compatibility")
    if (method == "forward" or not as_output) and (kind != "Accumulation" or site.period().number != 0):
        return made
    if "external" in options or options["reset"] or (kind != "Accumulation" and site.period().number == 0):
        raise MatlabError(
            "this method with a port for a reset or the initial value, or no sample time, is not supported"
        )
    kept = "min(max({}, LowerSaturationLimit(:)), UpperSaturationLimit(:))" if "lower" in options else "{}"
    share = {"forward": 0, "backward": 1, "trapezoidal": 0.5}[method]
    step = "gainval(:)" + "*period" * (kind != "Accumulation")
    code = "persistent x started; if isempty(x), x = InitialCondition(:); end\n"
    code += f"if isempty(started), started = {int(not as_output)}; end; area = {step}.*u;\n"
    code += f"y = {kept.format(f'x + {share}*started*area')}; x = {kept.format(f'y + {1 - share}*area')}; started = 1;"
    return site.function("u", code)


@rule("Discrete Derivative", gainval="1", ICPrevScaledInput="0")
def discrete_derivative(site: Site) -> Made:
    site.require_periodic()
    if not is_sampled(site.rate()):
        site.every_step()
        made = site.make("Derivative", filter="inf", initial=0)
        if site.term("gainval").number != 1 or site.term("ICPrevScaledInput").number != 0:
            raise MatlabError("a gain or an initial value without a sample time is not supported")
        return made
    return site.function(
        "u", _LAST.format("ICPrevScaledInput") + "scaled = gainval.*u/period; y = scaled - last; last = scaled;"
    )


@rule("MinMax Running Resettable", Function="min", vinit="0")
def running_extreme(site: Site) -> Made:
    extreme = site.choice("Function", {"min": "min", "max": "max"})
    return site.function(
        "u, R", _LAST.format("vinit(:)") + f"y = (R ~= 0).*vinit(:) + (R == 0).*{extreme}(last, u); last = y;"
    )


@rule("dsp/Sample and Hold", initCond="0", triggerType="Rising edge")
def sample_and_hold(site: Site) -> Made:
    site.require("latchInput", "off")
    site.note(EDGE)
    edge = site.choice("triggerType", {"Rising edge": "rising", "Falling edge": "falling", "Either edge": "either"})
    return replace(site.make("SampleAndHold", edge=edge, initial=site.term("initCond")), rate=CONTINUOUS)


_STATISTICS = {
    "RMS": ("rms", "sqrt(mean(u(:).^2))"),
    "Mean": ("mean", "mean(u(:))"),
    "Variance": ("variance", "sum((u(:) - mean(u(:))).^2)/max(numel(u) - 1, 1)"),
    "Standard Deviation": ("std", "sqrt(sum((u(:) - mean(u(:))).^2)/max(numel(u) - 1, 1))"),
}


def _statistic(name: str, formula: str) -> None:
    @rule(f"dsp/{name}", directionMode="Each column")
    def statistic(site: Site) -> Made:
        if site.is_on("run"):
            return site.make("MovingAverage", statistic=_STATISTICS[name][0], samples=0, period=site.period())
        shape = elementwise(site)
        if shape != SCALAR:
            site.require("directionMode", "Entire input", *["Each column"] * (not is_matrix(shape) and shape[1] == 1))
        return site.function("u", f"y = {formula}")


for _name, (_, _formula) in _STATISTICS.items():
    _statistic(_name, _formula)
