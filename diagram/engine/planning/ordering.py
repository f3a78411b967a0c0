"""The order in which outputs are computed, with algebraic loops cut open for Newton's method."""

from __future__ import annotations

import graphlib
import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from ....blocks.kit.contract import Derivative
from ....blocks.kit.contract.block import Pin
from ....blocks.kit.contract.kernels import Kernel, mentions, reads_time
from ...errors import ModelError, Problem
from ..stepping.newton import MAX_UNKNOWNS, Newton
from .flatten import Part, Signal


@dataclass(eq=False)
class Task:
    """One kernel of one part, with the signals that it needs and sets."""

    part: Part
    kernel: Kernel
    reads: list[Signal]
    writes: list[Signal]
    # Whether it runs only at the ticks when its part is due.
    timed: bool
    # Whether it uses time or a continuous state.
    moving: bool
    after: list[Task] = field(default_factory=list)


@dataclass(eq=False)
class Loop:
    """Tasks that depend on each other. With the signals `cuts` guessed, they can run in the given order."""

    solver: Part
    tasks: list[Task]
    cuts: list[Signal]
    cycle: list[str]


def tasks_of(part: Part, role: str) -> list[Task]:
    block = part.block
    timed = role != "output" or part.triggered
    timed |= block.timer is not None and not block.kernels("sample") and not block.kernels("derivative")
    continuous = {f.state.name for f in block.fields.values() if isinstance(f, Derivative)}
    tasks = []
    for kernel in block.kernels(role):
        names = mentions(type(block), kernel)
        inputs, outputs = kernel.__dict__.get("ports", (None, None))
        reads = [s for pin, s in zip(part.inputs, part.sources, strict=True) if s and _uses(pin, inputs, names)]
        if part.gate is not None:
            reads.append(Signal(part.gate, 0))
        writes = [Signal(part, i) for i, pin in enumerate(part.outputs) if _uses(pin, outputs, names)]
        tasks.append(Task(part, kernel, reads, writes, timed, reads_time(kernel) or not continuous.isdisjoint(names)))
    return tasks


def _uses(pin: Pin, declared: frozenset[str] | None, mentioned: frozenset[str]) -> bool:
    return pin.field.name in mentioned if declared is None else pin.name in declared


def order(parts: list[Part]) -> list[Task | Loop]:
    """Every `sample` and `output` kernel, each after those that it depends on."""
    tasks = []
    for part in parts:
        samples, outputs = tasks_of(part, "sample"), tasks_of(part, "output")
        for task in outputs:
            task.after = samples
        tasks += samples + outputs
    writers: dict[Signal, list[Task]] = {}
    for task in tasks:
        for signal in task.writes:
            writers.setdefault(signal, []).append(task)
    needs = {task: _needs(task, writers) for task in tasks}
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError:
        return _order_with_loops(needs, writers)


def _needs(task: Task, writers: dict[Signal, list[Task]]) -> list[Task]:
    return [*task.after, *(writer for signal in task.reads for writer in writers.get(signal, ()))]


def _order_with_loops(needs: dict[Task, list[Task]], writers: dict[Signal, list[Task]]) -> list[Task | Loop]:
    import networkx as nx

    place = {task: number for number, task in enumerate(needs)}
    graph = nx.DiGraph([(need, task) for task in needs for need in needs[task]])
    graph.add_nodes_from(needs)
    groups = nx.condensation(graph)
    ordered: list[Task | Loop] = []
    for group in nx.topological_sort(groups):
        members = sorted(groups.nodes[group]["members"], key=place.__getitem__)
        alone = len(members) == 1 and members[0] not in needs[members[0]]
        ordered.append(members[0] if alone else _cut(members, writers))
    return ordered


def _cut(members: list[Task], writers: dict[Signal, list[Task]]) -> Loop:
    """Cut the narrowest signal of one cycle after another, until none is left."""
    inside = set(members)
    cuts: list[Signal] = []
    cycle: list[str] = []
    while True:
        uncut = {s: [w for w in writers[s] if w in inside] for t in members for s in t.writes if s not in cuts}
        needs = {task: [need for need in _needs(task, uncut) if need in inside] for task in members}
        try:
            tasks = list(graphlib.TopologicalSorter(needs).static_order())
            break
        except graphlib.CycleError as error:
            ring: list[Task] = error.args[1]
            cycle = cycle or [task.part.path for task in ring]
            links = [s for one, other in itertools.pairwise(ring) for s in one.writes if s in other.reads]
            cuts.append(min((s for s in links if s not in cuts), key=lambda signal: math.prod(signal.shape)))
    read = list(dict.fromkeys(signal for task in tasks for signal in task.reads))
    block = Newton({"cuts": len(cuts), "others": len(read)})
    block.inside = [np.zeros(signal.shape) for signal in read]
    block.returned = [np.zeros(signal.shape) for signal in cuts]
    block.guess = np.zeros(sum(array.size for array in block.returned))
    if block.guess.size > MAX_UNKNOWNS:
        raise ModelError(Problem(f"its algebraic loop has over {MAX_UNKNOWNS} unknowns; add a delay.", cycle[0]))
    block.setup()
    solver = Part(cycle[0], block, block.input_pins(), block.output_pins(), [*cuts, *read], shapes=[block.guess.shape])
    return Loop(solver, tasks, cuts, cycle)
