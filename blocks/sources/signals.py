"""Constants, steps, ramps and waves."""

import math

import numpy as np

from ..kit.aliasing import of_pulses, of_wave
from ..kit.contract import Block, BlockError, Choice, Data, Icon, Output, Parameter, Period, kernel
from ..kit.contract.block import Aliasing
from ..kit.icon_pieces import brief, graph, stairs
from ..kit.numerics.dense import copy
from ..kit.numerics.scalar import expm1, log, sin
from ..kit.numerics.timing import cycles, earlier, first_after, next_round, reached


class _Source(Block):
    family = "Sources"


class Constant(_Source):
    """y = value"""

    value = Parameter(1.0, "The value: a number, a vector or a matrix")
    y = Output(like=value)

    def icon(s) -> Icon:
        return Icon(text=brief(s.written["value"], "C"))

    @kernel
    def output(s, t: float) -> None:
        copy(s.y, s.value)


class Step(_Source):
    """y = before until `time`, and after from then on."""

    time = Parameter(1.0, "When the step comes", unit="s", infinite=True)
    before = Parameter(0.0, "Value before the step")
    after = Parameter(1.0, "Value from the step on")
    y = Output(like=after)

    def icon(s) -> Icon:
        return Icon(curves=[stairs(0, 1)])

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.after[i] if reached(t, s.time[i]) else s.before[i]

    @kernel
    def next_moment(s, t: float) -> float:
        return first_after(s.time, t)


class Ramp(_Source):
    """y = initial + slope max(t - time, 0)"""

    slope = Parameter(1.0, "Change per second")
    time = Parameter(0.0, "When the ramp starts", unit="s")
    initial = Parameter(0.0, "Value until then")
    y = Output(like=slope)

    def icon(s) -> Icon:
        return Icon(curves=[[(0, 0), (0.3, 0), (1, 1)]])

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.initial[i] + s.slope[i] * max(t - s.time[i], 0.0)

    @kernel
    def next_moment(s, t: float) -> float:
        return first_after(s.time, t)


class Sine(_Source):
    """y = amplitude sin(frequency t + phase) + bias"""

    amplitude = Parameter(1.0, "Height of the peaks above the bias")
    frequency = Parameter(1.0, "Angular frequency; 2*pi*f for f in hertz", unit="rad/s")
    phase = Parameter(0.0, "Angle at t = 0", unit="rad")
    bias = Parameter(0.0, "Mean value")
    y = Output(like=amplitude)

    def icon(s) -> Icon:
        return Icon(curves=[graph(lambda x: 0.5 + 0.5 * math.sin(math.tau * x))], origin=(0, 0.5))

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.amplitude[i] * sin(s.frequency[i] * t + s.phase[i]) + s.bias[i]

    @kernel
    def next_moment(s, t: float) -> float:
        """The peaks, so that no brief passing of a threshold is missed."""
        first = math.inf
        for i in range(s.y.size):
            if s.frequency[i] != 0.0:
                peak = (0.5 * math.pi - s.phase[i]) / s.frequency[i]
                first = earlier(first, next_round(t, peak, math.pi / abs(s.frequency[i])), t)
        return first

    def aliasing(s, step: float, stop: float) -> Aliasing | None:
        return of_wave(s.frequency, step)


class Clock(_Source):
    """y = t

    With a period it is a digital clock, which holds the time of the last sample.
    """

    period = Period(None, "Time between samples; continuous if left out")
    y = Output()

    def icon(s) -> Icon:
        dial = [(0.5 + 0.5 * math.sin(math.tau * k / 32), 0.5 + 0.5 * math.cos(math.tau * k / 32)) for k in range(33)]
        return Icon(curves=[dial, [(0.5, 0.85), (0.5, 0.5), (0.72, 0.38)]])

    @kernel
    def output(s, t: float) -> None:
        s.y[0] = t


class Pulse(_Source):
    """y = bias + amplitude for the first `duty` of each period from `delay` on, and bias otherwise."""

    amplitude = Parameter(1.0, "Height of a pulse")
    period = Parameter(1.0, "Time from one pulse to the next", above=0, unit="s")
    duty = Parameter(0.5, "Width of a pulse, as a fraction of the period", at_least=0, at_most=1)
    delay = Parameter(0.0, "When the first pulse starts", at_least=0, unit="s")
    bias = Parameter(0.0, "Value between pulses")
    y = Output(like=amplitude)

    def icon(s) -> Icon:
        return Icon(curves=[stairs(0, 1, 0, 0, 1, 0)])

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            n = cycles(t, s.delay[i], s.period[i])
            high = n >= 0.0 and not reached(t, s.delay[i] + (n + s.duty[i]) * s.period[i])
            s.y[i] = s.bias[i] + s.amplitude[i] if high else s.bias[i]

    @kernel
    def next_moment(s, t: float) -> float:
        first = math.inf
        for i in range(s.y.size):
            n = max(cycles(t, s.delay[i], s.period[i]), -1.0)
            first = earlier(first, s.delay[i] + (n + 1.0) * s.period[i], t)
            if n >= 0.0:
                first = earlier(first, s.delay[i] + (n + s.duty[i]) * s.period[i], t)
        return first

    def edges(s) -> set[float]:
        return {*s.period.flat, *s.delay.flat, *np.outer(s.duty, s.period).flat} - {0.0}

    def aliasing(s, step: float, stop: float) -> Aliasing | None:
        if len({s.period.size, s.duty.size, s.delay.size} - {1}) > 1:
            return None
        period, duty, delay = np.broadcast_arrays(s.period.ravel(), s.duty.ravel(), s.delay.ravel())
        lengths, ends = np.r_[duty * period, (1 - duty) * period], np.r_[delay + duty * period, delay + period]
        matters = (ends <= stop) & np.tile((duty > 0) & (duty < 1), 2)
        return of_pulses(float(lengths[matters].min(initial=math.inf)), step)


class SignalGenerator(_Source):
    """y = amplitude wave(frequency t + phase) + bias

    The wave has period 2π and runs between -1 and 1. A square wave starts at 1; a sawtooth and a triangle
    start at -1 and rise.
    """

    waveform = Choice("square", "Shape of the wave", ["square", "sawtooth", "triangle"])
    amplitude = Parameter(1.0, "Height of the peaks above the bias")
    frequency = Parameter(1.0, "Angular frequency; 2*pi*f for f in hertz", above=0, unit="rad/s")
    phase = Parameter(0.0, "Angle at t = 0", unit="rad")
    bias = Parameter(0.0, "Mean value")
    y = Output(like=amplitude)
    length = Data(like=amplitude)
    origin = Data(like=amplitude)

    def setup(s) -> None:
        s.length = math.tau / s.frequency
        s.origin = (-s.phase / math.tau) % 1.0 * s.length

    def icon(s) -> Icon:
        curves: dict[str, list[tuple[float, float]]] = {
            "square": stairs(1, 0, 1, 0),
            "sawtooth": [(0, 0), (0.5, 1), (0.5, 0), (1, 1), (1, 0)],
            "triangle": [(0, 0), (0.25, 1), (0.5, 0), (0.75, 1), (1, 0)],
        }
        return Icon(curves=[curves[s.waveform]], origin=(0, 0.5))

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            n = cycles(t, s.origin[i], s.length[i])
            part = max((t - s.origin[i]) / s.length[i] - n, 0.0)
            if s.waveform == "square":
                wave = -1.0 if reached(t, s.origin[i] + (n + 0.5) * s.length[i]) else 1.0
            elif s.waveform == "sawtooth":
                wave = 2.0 * part - 1.0
            else:
                wave = 1.0 - abs(4.0 * part - 2.0)
            s.y[i] = s.amplitude[i] * wave + s.bias[i]

    @kernel
    def next_moment(s, t: float) -> float:
        first = math.inf
        for i in range(s.y.size):
            n = cycles(t, s.origin[i], s.length[i])
            first = earlier(first, s.origin[i] + (n + 0.5) * s.length[i], t)
            first = earlier(first, s.origin[i] + (n + 1.0) * s.length[i], t)
        return first

    def aliasing(s, step: float, stop: float) -> Aliasing | None:
        if s.waveform == "square":
            return of_pulses(math.pi / s.frequency.max(initial=1e-300), step, "half cycle")
        return of_wave(s.frequency, step)


class Chirp(_Source):
    """y = amplitude sin(phase + ∫ ω dt), where ω sweeps from initial_frequency to final_frequency.

    The sweep goes on at the same rate after `duration`.
    """

    amplitude = Parameter(1.0, "Height of the peaks")
    initial_frequency = Parameter(1.0, "Frequency at t = 0", at_least=0, unit="rad/s")
    final_frequency = Parameter(10.0, "Frequency at t = duration", at_least=0, unit="rad/s")
    duration = Parameter(10.0, "Time to reach the final frequency", above=0, unit="s")
    sweep = Choice("linear", "Equal differences or equal ratios of frequency in equal times", ["linear", "logarithmic"])
    phase = Parameter(0.0, "Angle at t = 0", unit="rad")
    y = Output(like=amplitude)

    def setup(s) -> None:
        if s.sweep == "logarithmic" and not (s.initial_frequency.all() and s.final_frequency.all()):
            raise BlockError("a logarithmic sweep cannot start or end at frequency 0; make both frequencies positive.")

    def icon(s) -> Icon:
        return Icon(curves=[graph(lambda x: 0.5 + 0.5 * math.sin(math.tau * x * (0.5 + 2.5 * x)), 96)])

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            first, last = s.initial_frequency[i], s.final_frequency[i]
            if s.sweep == "linear" or first == last:
                angle = t * (first + 0.5 * (last - first) * t / s.duration[i])
            else:
                growth = log(last / first) / s.duration[i]
                angle = first * expm1(growth * t) / growth
            s.y[i] = s.amplitude[i] * sin(angle + s.phase[i])

    def aliasing(s, step: float, stop: float) -> Aliasing | None:
        if len({s.initial_frequency.size, s.final_frequency.size, s.duration.size} - {1}) > 1:
            return None
        first, last, share = s.initial_frequency.ravel(), s.final_frequency.ravel(), stop / s.duration.ravel()
        with np.errstate(all="ignore"):
            end = first + (last - first) * share if s.sweep == "linear" else first * (last / first) ** share
        return of_wave(np.r_[first, np.nan_to_num(end)], step)
