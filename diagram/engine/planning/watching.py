"""The signals that the solver auto must resolve, although the rates may not show all that they do."""

import numpy as np

from ....blocks.kit.contract import Array
from ....blocks.kit.contract.block import Pin
from ..stepping.watcher import Watcher
from .flatten import Part, Signal
from .ordering import Loop, Task, tasks_of
from .schedule import moving_in, needed, tasks_in

_ROLES = ("trace_input", "derivative")


def watcher(parts: list[Part], ordered: list[Task | Loop]) -> list[Part]:
    """A part that watches what blocks trace, and both sides of each switch that a state depends on.

    A brief window has two edges, which cancel in the rates if both fall between two stages. On its own, each shows.
    """
    traces, rates = ([t for p in parts if p.block.kernels(role) for t in tasks_of(p, role)] for role in _ROLES)
    levels: dict[Signal, list[Array]] = {signal: [] for task in traces for signal in (*task.reads, *task.writes)}
    tasks = [task for item in needed(moving_in(ordered), traces + rates) for task in tasks_in(item) if not task.timed]
    moving = {signal for task in tasks for signal in task.writes}
    states = {s for task in tasks if not task.reads and task.part.block.kernels("derivative") for s in task.writes}
    for task in tasks:
        if (switches := task.part.block.switch_levels()) is None:
            continue
        for pin, signal in zip(task.part.inputs, task.part.sources, strict=True):
            if signal in moving and signal in task.reads and (pin.name in switches or signal not in states):
                levels.setdefault(signal, []).append(switches.get(pin.name, np.zeros(0)))
        for signal in task.writes:
            levels.setdefault(signal, [])
    if not levels:
        return []
    block = Watcher()
    block.watch([np.zeros(s.shape) for s in levels], [np.unique(np.concatenate([[], *at])) for at in levels.values()])
    return [Part("", block, [Pin("", Watcher.u, member) for member in range(len(levels))], [], list(levels))]
