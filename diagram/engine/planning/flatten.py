"""From nested diagrams to one list of primitive blocks, each input tied to the output that really feeds it."""

from __future__ import annotations

import pickle
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from .... import library
from ....blocks.kit.contract import Block
from ....blocks.kit.contract.block import Pin
from ....blocks.kit.language import ExpressionError
from ....blocks.kit.text.spelling import nearest
from ....blocks.structure import From, Gate, Goto, HeldOutport, Inport, Outport, Trigger
from ...errors import Problem
from ...graph import End, ModelGraph, Wire
from ...resolving.resolve import Level, Resolved, resolve, top_level
from ...resolving.trail import BrokenParameter, BrokenVariable, Circle

MAX_BLOCKS = 100_000
MAX_DEPTH = 50

Shape = tuple[int, ...]
# A block's path and the index of one of its ports.
Port = tuple[str, int]


@dataclass(eq=False)
class Part:
    """One primitive block in its place. Later stages fill in `shapes` and `ticks`."""

    path: str
    block: Block
    inputs: list[Pin]
    outputs: list[Pin]
    sources: list[Signal | None] = field(default_factory=list)
    # The Enable or Trigger that lets it run.
    gate: Part | None = None
    triggered: bool = False
    # Something about it is already reported, so its widths mean little.
    doubtful: bool = False
    shapes: list[Shape] = field(default_factory=list)
    # Steps between its samples.
    ticks: int = 1
    # Equal for equal values of the parameters.
    fingerprint: bytes = b""


class Signal(NamedTuple):
    part: Part
    port: int

    @property
    def shape(self) -> Shape:
        return self.part.shapes[self.port]

    @property
    def name(self) -> str:
        return signal_name(self.part.path, [pin.name for pin in self.part.outputs], self.port)


def signal_name(path: str, ports: list[str], index: int) -> str:
    return path if len(ports) == 1 else f"{path}.{ports[index]}"


@dataclass
class Flat:
    """The primitive blocks, and the ports of all blocks, subsystems among them."""

    parts: dict[str, Part] = field(default_factory=dict)
    outputs: dict[str, list[str]] = field(default_factory=dict)
    # From an input to the output that is wired to it, in the same diagram.
    feeds: dict[Port, Port] = field(default_factory=dict)
    # From an output that only passes a signal on to the input where that signal enters.
    through: dict[Port, Port] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)

    def signal(self, port: Port | None) -> Signal | None:
        """The primitive output behind any output; None if the trail ends or goes round."""
        for _ in range(len(self.through) + 1):
            if port is None or port not in self.through:
                return Signal(self.parts[port[0]], port[1]) if port and port[0] in self.parts else None
            port = self.feeds.get(self.through[port])
        return None


def flatten(model: ModelGraph) -> Flat:
    if _count(top_level(model), {}, 0) > MAX_BLOCKS:
        return Flat(problems=[Problem(f"the model has over {MAX_BLOCKS:,} blocks; use vector signals instead.")])
    walk = _Walk()
    walk.enter(top_level(model), "", {}, None, [])
    return walk.finish()


def _count(level: Level, files: dict[Path, int], depth: int) -> int:
    """How many blocks a diagram expands to, looking into each file only once."""
    file = level.source.path if level.source else None
    if file is not None:
        if file in files:
            return files[file]
        files[file] = 0
    nodes = level.diagram.blocks.values()
    holders = (node for node in nodes if node.inner is not None or isinstance(library.find(node.type), Path))
    inners = [resolve(node, level).inner for node in holders] if depth < MAX_DEPTH else []
    total = len(nodes) + sum(_count(inner, files, depth + 1) for inner in inners if inner)
    if file is not None:
        files[file] = total
    return total


class _Walk:
    def __init__(self) -> None:
        self.flat = Flat()
        self.gotos: dict[tuple[str | None, str], str] = {}
        self.froms: dict[str, str] = {}
        self.gate_ports: dict[Part, Port] = {}
        self.outer_gates: dict[Part, Part] = {}
        # Once nesting has no end, going on could take for ever.
        self.endless = False
        self.circles: set[str] = set()
        # Mistakes that follow from one that is reported where it is made.
        self.consequences: list[Problem] = []

    def report(self, path: str, message: str, parameter: str = "") -> None:
        self.flat.problems.append(Problem(message, block=path, parameter=parameter))

    def report_mistake(self, path: str, error: Exception, parameter: str) -> None:
        cause = error if isinstance(error, Circle | BrokenParameter) else error.__cause__
        if isinstance(cause, Circle):
            if str(cause) not in self.circles:
                self.circles.add(str(cause))
                self.report(cause.block, str(cause), cause.parameter)
        elif isinstance(cause, BrokenVariable):
            self.consequences.append(Problem(str(error), block=path, parameter=parameter))
        else:
            self.report(path, str(error), parameter)

    def enter(self, level: Level, path: str, ports: dict[str, Port], gate: Part | None, files: list[object]) -> None:
        """Add one diagram. `ports` has the subsystem's input for each Inport, Enable and Trigger in it."""
        prefix = f"{path}/" if path else ""
        self.check_variables(level, path)
        nodes = {name: resolve(node, level) for name, node in level.diagram.blocks.items()}
        left_open = {name for name, port in ports.items() if self.is_left_open(nodes[name].block, port)}
        self.wire([wire for wire in level.diagram.wires if wire.source.block not in left_open], nodes, path)
        outer_gate = gate
        for name, node in nodes.items():
            if isinstance(node.block, Gate):
                gate = self.add_gate(prefix + name, node.block, ports.get(name), gate)
        for name, node in nodes.items():
            here = prefix + name
            self.flat.outputs[here] = node.outputs
            for parameter, error in node.mistakes.items():
                self.report_mistake(here, error, parameter)
            if node.inner is not None:
                self.add_subsystem(here, node, node.inner, gate, files)
            elif node.block is not None and not isinstance(node.block, Gate):
                self.add(here, node, node.block, ports.get(name), gate, holds=gate is not outer_gate)

    def is_left_open(self, block: Block | None, port: Port) -> bool:
        return isinstance(block, Inport) and block.optional and not block.value.size and port not in self.flat.feeds

    def check_variables(self, level: Level, path: str) -> None:
        failures = {}
        for name in level.variables.written:
            try:
                level.variables[name]
            except ExpressionError as error:
                failures[str(error)] = error, name
        for failure, name in failures.values():
            self.report_mistake(path, failure, name)

    def wire(self, wires: list[Wire], nodes: dict[str, Resolved], path: str) -> None:
        prefix = f"{path}/" if path else ""

        def find(wire: Wire, end: End, side: str) -> Port | None:
            node = nodes.get(end.block)
            if node is None:
                self.report(path, f'wire "{wire}": there is no block "{end.block}"; {nearest(end.block, nodes)}')
                return None
            names = node.inputs if side == "input" else node.outputs
            if (index := end.index_in(names)) is not None:
                return prefix + end.block, index
            if not node.mistakes:
                cause = (
                    f'no {side} "{end.port}"; {nearest(end.port, names)}' if names else f"no {side}; remove the wire."
                )
                self.report(prefix + end.block, f'wire "{wire}": the block has {cause}')
            return None

        first: dict[Port, Wire] = {}
        for wire in wires:
            source, target = find(wire, wire.source, "output"), find(wire, wire.target, "input")
            if target in first:
                message = f'one input has two wires, "{first[target]}" and "{wire}"; remove one, or join them in a Sum.'
                self.report(prefix + wire.target.block, message)
            elif target is not None:
                first[target] = wire
                # A wire from a broken source still counts as a wire, so that one mistake gives one problem.
                self.flat.feeds[target] = source or ("", 0)

    def add_gate(self, path: str, block: Gate, port: Port | None, outer: Part | None) -> Part | None:
        if port is None:
            self.report(path, "it switches a subsystem, and is not in one; move it into a Subsystem, or remove it.")
            return outer
        block.connected = True
        part = self.flat.parts[path] = Part(path, block, block.input_pins(), block.output_pins())
        part.triggered = isinstance(block, Trigger) or (outer is not None and outer.triggered)
        self.gate_ports[part] = port
        if outer is not None:
            self.outer_gates[part] = outer
        return part

    def add_subsystem(self, path: str, node: Resolved, inner: Level, gate: Part | None, files: list[object]) -> None:
        file = inner.source.path if inner.source else None
        if self.endless:
            return
        circular = file is not None and file in files
        if circular or len(files) >= MAX_DEPTH:
            nested = f"subsystems are nested more than {MAX_DEPTH} deep; flatten some of them."
            self.report(path, "its file includes itself; point `path` at another file." if circular else nested)
            self.endless = True
            return
        self.enter(inner, path, {name: (path, i) for i, name in enumerate(node.inputs)}, gate, [*files, file])
        for index, name in enumerate(node.outputs):
            outport = f"{path}/{name}"
            self.flat.through[path, index] = (outport, -1 if outport in self.flat.parts else 0)
            self.flat.feeds[outport, -1] = (outport, 0)

    def add(self, path: str, node: Resolved, block: Block, port: Port | None, gate: Part | None, holds: bool) -> None:
        if isinstance(block, Inport) and port and (port in self.flat.feeds or not (block.value.size or block.optional)):
            self.flat.through[path, 0] = port
            self.require(port, path.rpartition("/")[2])
        elif isinstance(block, From):
            self.froms[path] = block.tag
        elif isinstance(block, Goto):
            self.require((path, 0), "u")
            key = (None if block.visibility == "global" else path.rpartition("/")[0], block.tag)
            if self.gotos.setdefault(key, path) != path:
                self.report(path, f'"{self.gotos[key]}" has the tag "{block.tag}" too; change one of them.', "tag")
        elif isinstance(block, Outport) and "/" in path and not holds:
            self.require((path, 0), "u")
        elif "" not in node.mistakes:
            if isinstance(block, Outport) and holds:
                block = HeldOutport({"initial": block.initial.tolist()})
            part = self.flat.parts[path] = Part(path, block, block.input_pins(), block.output_pins(), gate=gate)
            part.triggered = gate is not None and gate.triggered
            part.doubtful = bool(node.mistakes)
            part.fingerprint = pickle.dumps([getattr(block, name) for name in block.settings])

    def require(self, port: Port, name: str) -> None:
        if port not in self.flat.feeds:
            self.report(port[0], f'the input "{name}" is not wired; wire a signal to it, or remove the block.')

    def finish(self) -> Flat:
        flat = self.flat
        flat.problems = flat.problems or self.consequences
        for path, tag in self.froms.items():
            self.join_tag(path, tag)
        for part, port in self.gate_ports.items():
            self.require(port, part.path.rpartition("/")[2])
            flat.feeds[part.path, 0] = flat.feeds.get(port, ("", 0))
            if part in self.outer_gates:
                flat.feeds[part.path, 1] = (self.outer_gates[part].path, 0)
        untraced = [part for part in flat.parts.values() if not self.connect(part)]
        if not flat.problems:
            for part in untraced:
                self.report(
                    part.path, "its input goes round in a ring of ports or tags, and no block feeds it; wire one."
                )
        return flat

    def join_tag(self, path: str, tag: str) -> None:
        outer = path
        while outer:
            outer = outer.rpartition("/")[0]
            if (outer, tag) in self.gotos:
                self.flat.through[path, 0] = (self.gotos[outer, tag], 0)
                return
        if (None, tag) in self.gotos:
            self.flat.through[path, 0] = (self.gotos[None, tag], 0)
        else:
            self.report(path, f'no Goto that it can see has the tag "{tag}"; add one, or make that Goto global.', "tag")

    def connect(self, part: Part) -> bool:
        """Find the part's sources. False if a wire leads to none."""
        traced = True
        for index, pin in enumerate(part.inputs):
            feed = self.flat.feeds.get((part.path, index))
            source = self.flat.signal(feed)
            part.sources.append(source)
            if source is None and (feed is not None or not pin.field.optional):
                self.require((part.path, index), pin.name)
                part.doubtful = True
                traced = False
        return traced
