"""Sources."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..context.made import Made
from ..context.signal_properties import CONSTANT, CONTINUOUS, SOME_VECTOR, column, is_sampled
from ..context.site import RANDOM, Site
from ..matlab.evaluation import WHOLE
from ..matlab.matlab_tree import MatlabError
from ..matlab.matlab_values import Lost, Matrix, matrix
from ..matlab.terms import SCALAR, Term, literal
from .rule_table import coded, direct, rule

direct("Step", "Step", time="Time=1", before="Before=0", after="After=1")
coded("Counter Free-Running", "", "persistent n; if isempty(n), n = 0; end; y = n; n = mod(n + 1, 2^NumBits);")
coded("Counter Limited", "", "persistent n; if isempty(n), n = 0; end; y = n; n = mod(n + 1, uplimit + 1);")


def _continuous(made: Made) -> Made:
    return replace(made, rate=CONTINUOUS)


@rule("Constant", Value="1", SampleTime="inf", VectorParams1D="on")
def constant(site: Site) -> Made:
    value = site.term("Value")
    if site.has("OutDataTypeStr") and "int" in (kind := site.text("OutDataTypeStr")) and "Inherit" not in kind:
        site.note(WHOLE)
        value = site.formula("round(Value)") if value.value is not None and (value.value % 1).any() else value
    elif site.has("OutDataTypeStr") and site.text("OutDataTypeStr") == "boolean":
        value = site.formula("Value ~= 0")
    else:
        site.read.discard("OutDataTypeStr")
    shape = column(value.shape) if site.is_on("VectorParams1D") or value.size is None else value.shape
    kind = site.block.parameters.get("OutDataTypeStr", "Inherit")
    logical = kind == "boolean" or (value.logical and kind.startswith("Inherit"))
    return replace(site.make("Constant", shape, value=value), rate=site.sample_time() or CONSTANT, logical=[logical])


@rule("Ground")
def ground(site: Site) -> Made:
    return Made("Constant", {"value": 0}, [SCALAR], CONSTANT)


@rule("StringConstant", String='"Hello!"')
def string_constant(site: Site) -> Made:
    text, strings = str(site.value("String")), site.setting.strings
    if text not in strings:
        strings.append(text)
    site.note(f'signals carry no text, so "{text}" is the number {strings.index(text) + 1}')
    site.read.add("OutDataTypeStr")
    return Made("Constant", {"value": strings.index(text) + 1}, [SCALAR], CONSTANT)


@rule("Clock")
def clock(site: Site) -> Made:
    return _continuous(site.make("Clock"))


@rule("DigitalClock", SampleTime="1")
def digital_clock(site: Site) -> Made:
    return site.make("Clock", period=site.period())


@rule("Ramp", slope="1", start="0", X0="0")
def ramp(site: Site) -> Made:
    initial = site.term("InitialOutput" if site.has("InitialOutput") else "X0")
    return _continuous(site.make("Ramp", slope=site.term("slope"), time=site.term("start"), initial=initial))


@rule("Sin", SineType="Time based", TimeSource="Use simulation time", Amplitude="1", Bias="0", Frequency="1",
      Phase="0", Samples="10", Offset="0")  # fmt: skip
def sine(site: Site) -> Made:
    in_samples = site.choice("SineType", {"Time based": False, "Sample based": True})
    if in_samples and not is_sampled(site.rate()):
        raise MatlabError("a sine that counts samples has no sample time")
    if not in_samples and site.text("TimeSource") == "Use external signal":
        return site.function("u", "y = Amplitude(:).*sin(Frequency(:).*u + Phase(:)) + Bias(:)")
    site.require("TimeSource", "Use simulation time")
    frequency = site.formula("2*pi./(Samples*period)" if in_samples else "Frequency")
    phase = site.formula("2*pi*Offset./Samples" if in_samples else "Phase")
    return site.make("Sine", amplitude=site.term("Amplitude"), frequency=frequency, phase=phase, bias=site.term("Bias"))


@rule("dsp/Sine Wave", SampleMode="Discrete", SampleTime="-1")
def dsp_sine(site: Site) -> Made:
    frequency = site.formula("2*pi*Frequency")
    made = site.make("Sine", amplitude=site.term("Amplitude"), frequency=frequency, phase=site.term("Phase"))
    return _continuous(made) if site.text("SampleMode") == "Continuous" else made


@rule("SignalGenerator", WaveForm="sine", Amplitude="1", Frequency="1", Units="Hertz")
def signal_generator(site: Site) -> Made:
    frequency = site.formula(site.choice("Units", {"Hertz": "2*pi*Frequency", "rad/sec": "Frequency"}))
    waveform = site.choice("WaveForm", {name: name for name in ("sine", "square", "sawtooth", "random")})
    if waveform == "sine":
        return _continuous(site.make("Sine", amplitude=site.term("Amplitude"), frequency=frequency))
    if waveform == "random":
        site.note(RANDOM)
        site.every_step()
        return _continuous(site.make("Noise", std=site.formula("abs(Amplitude)/sqrt(3)"), distribution="uniform"))
    # Simulink's square wave starts low and its sawtooth falls, so both are ours upside down.
    amplitude = site.formula("-Amplitude")
    return _continuous(site.make("SignalGenerator", waveform=waveform, amplitude=amplitude, frequency=frequency))


@rule("DiscretePulseGenerator", PulseType="Sample based", Amplitude="1", Period="2", PulseWidth="1", PhaseDelay="0",
      SampleTime="1")  # fmt: skip
def pulse(site: Site) -> Made:
    timed = site.choice("PulseType", {"Time based": True, "Sample based": False})
    if not timed and not is_sampled(site.rate()):
        raise MatlabError("pulses that count samples have no sample time")
    texts = (
        ("Period", "PulseWidth/100", "PhaseDelay")
        if timed
        else ("Period*period", "PulseWidth./Period", "PhaseDelay*period")
    )
    period, duty, delay = map(site.formula, texts)
    made = site.make("Pulse", amplitude=site.term("Amplitude"), period=period, duty=duty, delay=delay)
    return replace(made, rate=CONTINUOUS if timed else site.rate())


@rule("Chirp Signal", f1="0.1", T="100", f2="1")
def chirp(site: Site) -> Made:
    first, last = site.formula("2*pi*f1"), site.formula("2*pi*f2")
    return _continuous(site.make("Chirp", initial_frequency=first, final_frequency=last, duration=site.term("T")))


@rule("Repeating Sequence")
def repeating_sequence(site: Site) -> Made:
    if site.formula("rep_seq_t(1)").number:
        raise MatlabError("times that do not start at 0 are not supported")
    return _continuous(
        site.make("RepeatingSequence", SCALAR, times=site.term("rep_seq_t"), values=site.term("rep_seq_y"))
    )


@rule("Repeating Sequence Stair")
def stair(site: Site) -> Made:
    code = (
        "persistent k; if isempty(k), k = 1; end; levels = OutValues(:); y = levels(k); k = mod(k, numel(levels)) + 1;"
    )
    return site.function("", code)


def _noise(site: Site, seed: str, **parameters: Any) -> Made:
    """Blocks with one seed give the same numbers, in Simulink and here."""
    site.note(RANDOM)
    seeds = site.term(seed)
    first = site.formula(f"round({seed}(1))") if seeds.size not in (1, None) or (seeds.number or 0) % 1 else seeds
    made = site.make("Noise", **parameters, period=site.period(), seed=first)
    if seeds.size not in (1, None):
        made.parameters["width"], made.shapes = seeds.size, [column(seeds.shape)]
    return made


@rule("RandomNumber", Mean="0", Variance="1", Seed="0")
def random_number(site: Site) -> Made:
    return _noise(site, "Seed", mean=site.term("Mean"), std=site.formula("sqrt(Variance)"))


@rule("UniformRandomNumber", Minimum="-1", Maximum="1", Seed="0")
def uniform_random_number(site: Site) -> Made:
    mean, std = site.formula("(Minimum + Maximum)/2"), site.formula("(Maximum - Minimum)/sqrt(12)")
    return _noise(site, "Seed", mean=mean, std=std, distribution="uniform")


@rule("Band-Limited White Noise", Cov="0.1", Ts="0.1", seed="23341")
def white_noise(site: Site) -> Made:
    return _noise(site, "seed", power=site.term("Cov"))


@rule("FromWorkspace", VariableName="simulink_input", Interpolate="on", OutputAfterFinalValue="Extrapolation")
def from_workspace(site: Site) -> Made:
    if site.text("OutputAfterFinalValue") == "Cyclic repetition":
        return _cyclic(site, _table(site))
    endings = {"Extrapolation": "linear", "Setting to zero": "zero", "Holding final value": "hold"}
    ending, lines = site.choice("OutputAfterFinalValue", endings), site.is_on("Interpolate")
    try:
        table = site.term("VariableName")
    except MatlabError:
        return series(site, _table(site), lines, ending)
    if table.value is not None and (len(table.value) < 2 or table.value[0, 0] > 0):
        return series(site, _table(site), lines, ending)
    if table.value is None:
        site.note("its data is taken to be a matrix whose first column is the time, from 0")
    return _series(site, site.formula("VariableName(:, 1)"), site.formula("VariableName(:, 2:end)"), lines, ending)


@rule("FromFile", FileName="untitled.mat", InterpolationWithinTimeRange="Linear interpolation",
      ExtrapolationAfterLastDataPoint="Linear extrapolation")  # fmt: skip
def from_file(site: Site) -> Made:
    lines = site.choice("InterpolationWithinTimeRange", {"Linear interpolation": True, "Zero order hold": False})
    endings = {"Linear extrapolation": "linear", "Hold last value": "hold", "Ground value": "zero"}
    data = next(iter(site.setting.folder.data(site.text("FileName")).values()), Lost(""))
    table = matrix(data).T
    if table.size and table[0, 0] > 0:
        site.require("ExtrapolationBeforeFirstDataPoint", "Linear extrapolation" if lines else "Ground value")
    site.note("the data of its file is copied into the model")
    return series(site, table, lines, site.choice("ExtrapolationAfterLastDataPoint", endings))


def _cyclic(site: Site, table: Matrix) -> Made:
    if table.shape[1] < 2 or not len(table) or not is_sampled(site.sample_time()):
        raise MatlabError("repeating needs data and a sample time")
    site.defaults = {**site.defaults, "rows": literal(table[:, 1:]).text}
    row = "rows(k, :)'" if table.shape[1] > 2 and len(table) > 1 else "rows(k)" if len(table) > 1 else "rows(:)"
    return site.function("", f"persistent k; if isempty(k), k = 1; end; y = {row}; k = mod(k, {len(table)}) + 1;")


def _table(site: Site) -> Matrix:
    """Times and values side by side, from such a matrix, a struct with time and signals, or a timeseries."""
    data = site.frozen("VariableName")
    if isinstance(data, dict) and {"Time", "Data"} <= data.keys():
        data = {"time": data["Time"], "signals": {"values": data["Data"]}}
    if isinstance(data, dict) and isinstance(data.get("signals"), dict) and {"time"} <= data.keys():
        times, values = matrix(data["time"]).reshape(-1, 1), matrix(data["signals"].get("values"))
        if not times.size and (period := site.sample_time()) and is_sampled(period) and period.number:
            times = np.arange(len(values)).reshape(-1, 1) * period.number
        values = values if len(values) == len(times) else values.T
        if len(values) != len(times):
            raise MatlabError("data without a time for each value is not supported")
        return np.hstack([times, values])
    return matrix(data)


def series(site: Site, table: Matrix, lines: bool, ending: str) -> Made:
    if not table.size or table.shape[1] < 2 or table.dtype.kind == "c":
        raise MatlabError("its data is not a column of times with columns of real values")
    if table[0, 0] > 0:
        # Before the data, Simulink carries the first line back, or gives 0 if it does not interpolate.
        start = np.zeros(table.shape[1])
        if lines and len(table) > 1 and table[1, 0] > table[0, 0]:
            start[1:] = (table[0] - (table[1] - table[0]) * table[0, 0] / (table[1, 0] - table[0, 0]))[1:]
        elif lines:
            start[1:] = table[0, 1:]
        table = np.vstack([start, table])
    return _series(site, literal(table[:, :1]), literal(table[:, 1:]), lines, ending)


def _series(site: Site, times: Term, values: Term, lines: bool, ending: str) -> Made:
    last = [] if times.value is None else times.value.ravel()[-2:].tolist()
    ending = "hold" if ending == "linear" and (not lines or len(set(last)) == 1) else ending
    shape = SOME_VECTOR if values.shape[1] is None else (values.shape[1], 1)
    interpolation = "linear" if lines else "hold"
    return site.make("TimeSeries", shape, times=times, values=values, interpolation=interpolation, extrapolation=ending)
