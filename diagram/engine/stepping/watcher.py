"""Putting signals under error control that no state depends on within the step."""

from ....blocks.kit.contract import Block, Derivative, Inputs, Integer, State, kernel
from ....blocks.kit.numerics.dense import copy, fill


class Watcher(Block):
    """Integrates signals over each tick, so that sub-steps resolve them: the input of a delay, for one."""

    count = Integer(1, "How many signals it watches")
    u = Inputs(count)
    area = State()
    height = Derivative(area)

    @kernel
    def update(s, t: float) -> None:
        fill(s.area, 0.0)

    @kernel
    def derivative(s, t: float) -> None:
        first = 0
        for port in range(len(s.u)):
            copy(s.height[first : first + s.u[port].size], s.u[port])
            first += s.u[port].size
