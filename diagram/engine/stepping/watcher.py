"""Putting signals under error control that the rates do not show."""

import numpy as np

from ....blocks.kit.contract import Array, Block, Data, Derivative, Inputs, Integer, State, kernel
from ....blocks.kit.numerics.dense import fill


class Watcher(Block):
    """Integrates signals over each tick, so that sub-steps resolve them: the input of a delay, for one.

    Of a signal with levels it integrates the sum of the distances to them, which has a kink at each.
    """

    count = Integer(1, "How many signals it watches")
    u = Inputs(count)
    area = State()
    height = Derivative(area)
    # The rising levels of all signals in a row, where each signal's begin, and the sum of all before each place.
    levels = Data()
    firsts = Data(constant=True)
    sums = Data()

    def watch(s, signals: list[Array], levels: list[Array]) -> None:
        s.count, s.u = len(signals), signals
        s.area, s.height = np.zeros((2, sum(signal.size for signal in signals)))
        # Each signal has a spare place, for the sum of all its levels.
        s.levels = np.concatenate([np.r_[own, 0.0] for own in levels])
        s.sums = np.concatenate([np.r_[0.0, np.cumsum(own)] for own in levels])
        s.firsts = np.cumsum([0.0, *(own.size + 1 for own in levels)])

    @kernel
    def update(s, t: float) -> None:
        fill(s.area, 0.0)

    @kernel
    def derivative(s, t: float) -> None:
        n = 0
        for port in range(len(s.u)):
            first, end = int(s.firsts[port]), int(s.firsts[port + 1]) - 1
            for i in range(s.u[port].size):
                s.height[n] = s.u[port][i] if end == first else s.distances(s.u[port][i], first, end)
                n += 1

    def distances(s, value: float, first: int, end: int) -> float:
        low, high = first, end
        while low < high:
            middle = (low + high) // 2
            if s.levels[middle] < value:
                low = middle + 1
            else:
                high = middle
        return float((2 * low - first - end) * value + (s.sums[end] - 2.0 * s.sums[low]))
