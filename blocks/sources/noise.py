"""Random and pseudo-random sources."""

import math

import numpy as np

from ..kit.checks import MAX_STORED, spread
from ..kit.contract import (
    Block,
    Choice,
    Data,
    Icon,
    Integer,
    Number,
    Output,
    Period,
    Scalar,
    State,
    Stream,
    Vector,
    kernel,
)
from ..kit.contract.block import Aliasing
from ..kit.icon_pieces import stairs
from ..kit.numerics.random import normal, uniform

# The width of a uniform distribution of variance 1.
_UNIT_WIDTH = math.sqrt(12.0)

# By register length: the bits that are added to bit 0 to give a sequence of maximal length.
_TAPS = {
    2: [1], 3: [2], 4: [3], 5: [3], 6: [5], 7: [6], 8: [7, 6, 1], 9: [5], 10: [7], 11: [9], 12: [11, 10, 4],
    13: [12, 11, 8], 14: [13, 12, 2], 15: [14], 16: [15, 13, 4], 17: [14], 18: [11], 19: [18, 17, 14], 20: [17],
    21: [19], 22: [21], 23: [18], 24: [23, 22, 17], 25: [22], 26: [25, 24, 20], 27: [26, 25, 22], 28: [25],
    29: [27], 30: [29, 28, 7], 31: [28], 32: [31, 30, 10],
}  # fmt: skip


class Noise(Block):
    """y = mean + std n, where n is a random number of variance 1, drawn each period and held.

    Uniform noise lies within mean ± √3 std. With `power` it is band-limited white noise: std becomes
    √(power / period), so its effect on a slow system does not depend on the period. With `correlation_time`
    it is coloured: n[k+1] = a n[k] + √(1 - a²) w[k], where a = exp(-period / correlation_time), and `power`
    is then the spectral density at low frequency. Elements are independent of each other.
    """

    family = "Sources"
    std = Vector(1.0, "Standard deviation", at_least=0, when=lambda s: not s.power.size)
    mean = Vector(0.0, "Mean value")
    period = Period()
    distribution = Choice(
        "gaussian", "Distribution of each draw", ["gaussian", "uniform"], synonyms={"normal": "gaussian"}
    )
    power = Vector(None, "Two-sided spectral density, which takes the place of std", at_least=0)
    correlation_time = Number(0.0, "Time over which the correlation falls to 1/e; 0 is white", at_least=0, unit="s")
    width = Integer(None, "Number of elements; by default as std and mean have", at_least=1, at_most=MAX_STORED)
    seed = Integer(None, "Picks the stream in the place of the block's path, so equal seeds give equal noise")
    y = Output()
    stream = Stream(seed)
    unit = State()
    scale = Data()
    centre = Data()
    memory = Scalar(0.0, kept=False)
    renewal = Scalar(1.0, kept=False)

    def size(s) -> None:
        s.y = np.zeros(s.width or max(s.power.size or s.std.size, s.mean.size, 1))

    def aliasing(s, step: float, stop: float) -> Aliasing | None:
        time = s.correlation_time
        if s.period or not 0 < time < 4 * step:
            return None
        harm = f"is longer than its correlation time ({time:g} s), so it comes out nearly white" if time < step else ""
        return Aliasing(time / 4, time / 10, harm)

    def setup(s) -> None:
        decay = s.period / s.correlation_time if s.correlation_time else math.inf
        s.memory, s.renewal = math.exp(-decay), math.sqrt(-math.expm1(-2 * decay))
        if s.power.size:
            s.scale = np.sqrt(spread("power", s.power, s.y.size, "element") * math.tanh(decay / 2) / s.period)
        else:
            s.scale = spread("std", s.std, s.y.size, "element")
        s.centre = spread("mean", s.mean, s.y.size, "element")
        s.unit = np.zeros(s.y.size)

    def icon(s) -> Icon:
        levels = (0.5, 0.8, 0.25, 0.6, 0, 0.7, 0.45, 1, 0.3, 0.55, 0.15, 0.75, 0.5)
        return Icon(curves=[[(k / 12, level) for k, level in enumerate(levels)]])

    def draw(s) -> float:
        if s.distribution == "uniform":
            return _UNIT_WIDTH * (uniform(s.stream) - 0.5)
        return normal(s.stream)

    @kernel
    def start(s, t: float) -> None:
        for i in range(s.unit.size):
            s.unit[i] = s.draw()

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.centre[i] + s.scale[i] * s.unit[i]

    @kernel
    def update(s, t: float) -> None:
        for i in range(s.unit.size):
            s.unit[i] = s.memory * s.unit[i] + s.renewal * s.draw()


class PRBS(Block):
    """y = bias ± amplitude, by a pseudo-random binary sequence that repeats after 2^order - 1 periods.

    The sequence has maximal length and comes from a shift register, so it does not depend on any seed.
    """

    family = "Sources"
    amplitude = Number(1.0, "Distance of each level from the bias")
    period = Period(help="Time that each bit lasts; 0 is one step")
    order = Integer(10, "Length of the shift register", at_least=2, at_most=32)
    bias = Number(0.0, "Value midway between the levels")
    y = Output()
    # Every bit is kept inverted, so that the register starts at all ones whatever its length.
    inverted = Scalar(0)
    taps = Data()

    def setup(s) -> None:
        s.taps = np.array([0, *_TAPS[s.order]], dtype=float)

    def icon(s) -> Icon:
        return Icon(curves=[stairs(0, 1, 1, 0, 1, 0, 0, 0, 1, 1, 0)])

    @kernel
    def output(s, t: float) -> None:
        s.y[0] = s.bias + s.amplitude if (s.inverted & 1) == 0 else s.bias - s.amplitude

    @kernel
    def update(s, t: float) -> None:
        bit = 1
        for k in range(s.taps.size):
            bit = bit ^ ((s.inverted >> int(s.taps[k])) & 1)
        s.inverted = ((s.inverted >> 1) & ((1 << (s.order - 1)) - 1)) | (bit << (s.order - 1))
