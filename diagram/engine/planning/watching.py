"""The signals that the solver auto must resolve, although no rate may show all that they do."""

import numpy as np

from ....blocks.kit.contract.block import Pin
from ..stepping.watcher import Watcher
from .flatten import Part, Signal
from .ordering import Loop, Task, tasks_of
from .schedule import needed
from .sizing import is_clock

_ROLES = ("trace_input", "derivative")


def watcher(parts: list[Part], ordered: list[Task | Loop]) -> list[Part]:
    """A part that watches them, if there are any."""
    traces, rates = ([t for p in parts if p.block.kernels(role) for t in tasks_of(p, role)] for role in _ROLES)
    signals = [signal for task in traces for signal in (*task.reads, *task.writes)]
    if any(map(is_clock, parts)):
        signals += _of_the_clock(needed(ordered, traces + rates))
    if not (signals := list(dict.fromkeys(signals))):
        return []
    block = Watcher()
    block.count, block.u = len(signals), [np.zeros(signal.shape) for signal in signals]
    block.area, block.height = np.zeros((2, sum(array.size for array in block.u)))
    return [Part("", block, [Pin("", Watcher.u, member) for member in range(len(signals))], [], list(signals))]


def _of_the_clock(ordered: list[Task | Loop]) -> list[Signal]:
    """What is worked out from a Clock and from no state. Each edge of a brief window shows in a signal of its own."""
    clocks: set[Signal] = set()
    flowing: set[Signal] = set()
    found: dict[Signal, None] = {}
    for item in ordered:
        for task in [item] if isinstance(item, Task) else item.tasks:
            if is_clock(task.part):
                clocks.update(task.writes)
            elif task.timed:
                continue
            elif isinstance(item, Loop) or task.part.block.kernels("derivative") or flowing.intersection(task.reads):
                flowing.update(task.writes)
            elif any(signal in clocks or signal in found for signal in task.reads):
                found |= dict.fromkeys(task.writes)
    return list(found)
