"""From nested diagrams to one list of primitive blocks, each input tied to the output that really feeds it."""

from __future__ import annotations

import pickle
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from .... import library
from ....blocks.kit.contract import Block
from ....blocks.kit.contract.block import Pin
from ....blocks.kit.language import ExpressionError
from ....blocks.kit.text.spelling import nearest
from ....blocks.structure import From, Gate, Goto, HeldOutport, Inport, Outport, Subsystem, Trigger
from ...errors import Problem
from ...graph import End, ModelGraph, Wire
from ...resolving.resolve import Level, Resolved, port_blocks, resolve, top_level
from ...resolving.trail import BrokenParameter, BrokenVariable, Circle
from ...resolving.wire_names import names_in_force
from .strays import Gap, Spot, leave_out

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
    # The names on wires, each after the path of its diagram, by the output where the wire starts.
    names: dict[Port, str] = field(default_factory=dict)
    # The blocks that do not run and the outputs that carry nothing, each with the error for whoever asks for it.
    left_out: dict[str, Problem] = field(default_factory=dict)
    silent: dict[Port, Problem] = field(default_factory=dict)
    # The blocks that are commented through.
    passages: set[str] = field(default_factory=set)
    # The open inputs that silence a block of the top level that has wires.
    unfinished: list[Problem] = field(default_factory=list)

    def name_of(self, port: Port) -> str:
        """What the signal at an output is called: as its wire, or else as its block."""
        return self.names.get(port) or signal_name(port[0], self.outputs[port[0]], port[1])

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
    inners = [resolve(node, level).inner for node in holders if not node.commented] if depth < MAX_DEPTH else []
    total = len(nodes) + sum(_count(inner, files, depth + 1) for inner in inners if inner)
    if file is not None:
        files[file] = total
    return total


class _Walk:
    def __init__(self) -> None:
        self.flat = Flat()
        self.gotos: dict[tuple[str | None, str], str] = {}
        # One without a wire gives way to any other with its tag.
        self.idle_gotos: dict[tuple[str | None, str], str] = {}
        self.froms: dict[str, str] = {}
        self.gate_ports: dict[Part, Port] = {}
        self.outer_gates: dict[Part, Part] = {}
        # Once nesting has no end, going on could take for ever.
        self.endless = False
        self.circles: set[str] = set()
        # Mistakes that follow from one that is reported where it is made.
        self.consequences: list[Problem] = []
        # The problems that are only about values, and the blocks whose wires those make uncertain.
        self.of_values: set[Problem] = set()
        self.uncertain: set[str] = set()
        self.gaps: dict[Spot, Gap] = {}
        # The block that would feed an input, were it not commented out.
        self.cut_off: dict[Port, str] = {}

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
            self.of_values.add(self.flat.problems[-1])

    def enter(self, level: Level, path: str, ports: dict[str, Port], gate: Part | None, files: list[object]) -> None:
        """Add one diagram. `ports` has the subsystem's input for each Inport, Enable and Trigger in it."""
        prefix = f"{path}/" if path else ""
        self.check_variables(level, path)
        nodes = {name: resolve(node, level) for name, node in level.diagram.blocks.items()}
        left_open = {name for name, port in ports.items() if self.is_left_open(nodes[name].block, port)}
        wires = [wire for wire in level.diagram.wires if wire.source.block not in left_open]
        nodes, wires = self.follow_comments(level, prefix, nodes, wires)
        self.wire(wires, nodes, path)
        names, complaints = names_in_force(level.diagram, nodes)
        self.flat.names |= {(prefix + block, index): prefix + name for (block, index), name in names.items()}
        self.flat.problems += [Problem(message, prefix + block, warning=True) for block, message in complaints]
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
            elif node.block is None and not node.mistakes:
                self.add_passage(here, node)

    def follow_comments(
        self, level: Level, prefix: str, nodes: dict[str, Resolved], wires: list[Wire]
    ) -> tuple[dict[str, Resolved], list[Wire]]:
        """The blocks and wires that remain. Of a block that is commented through, the ports that pass a signal do."""
        commented = {name: node.commented for name, node in level.diagram.blocks.items() if node.commented}
        live = {name: node for name, node in nodes.items() if name not in commented}
        for name, how in commented.items():
            node, here = nodes[name], prefix + name
            if prefix and isinstance(node.block, Inport | Outport):
                self.report(here, "a subsystem's port cannot be commented; uncomment it, or remove it.")
                live[name] = node
            elif how == "through" and (node.block is None or (isinstance(node.block, Subsystem) and not node.inner)):
                live[name] = node
            elif how == "through" and node.outputs:
                inputs = port_blocks(node.inner, Inport) if node.inner else node.inputs
                live[name] = Resolved(inputs=node.inputs, outputs=node.outputs)
                self.flat.through |= {(here, i): (here, i) for i in range(min(len(inputs), len(node.outputs)))}
            else:
                self.flat.left_out[here] = Problem("it is commented out, so it has no signal; uncomment it.", here)
        gone = nodes.keys() - live.keys()
        for source, target in wires:
            if source.block in gone and target.block in live:
                self.cut_off[prefix + target.block, target.index_in(live[target.block].inputs) or 0] = source.block
        return live, [wire for wire in wires if wire.source.block not in gone and wire.target.block not in gone]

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
            self.uncertain.add(prefix + end.block)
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

    def add_passage(self, path: str, node: Resolved) -> None:
        """A block that is commented through."""
        self.flat.passages.add(path)
        for index, name in enumerate(node.outputs):
            if (path, index) in self.flat.through:
                self.require((path, index), node.inputs[index])
            else:
                cause = f'it is commented through, and has no input to pass to its output "{name}"'
                self.add_gap(Gap(Spot("output", path, index), cause, "uncomment it, or remove that wire."))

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
            if (path, 0) not in self.flat.feeds:
                self.idle_gotos[key] = path
            elif self.gotos.setdefault(key, path) != path:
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
        if port in self.flat.feeds:
            return
        cause, remedy = f'the input "{name}" is not wired', "wire a signal to it, or remove the block."
        if port in self.cut_off:
            cause = f'the input "{name}" comes from "{self.cut_off[port]}", which is commented out'
            remedy = "uncomment that, comment it through, or wire another signal."
        self.add_gap(Gap(Spot("input", *port), cause, remedy, port=name))

    def add_gap(self, gap: Gap) -> None:
        self.gaps.setdefault(gap.spot, gap)

    def finish(self) -> Flat:
        flat = self.flat
        self.gotos = self.idle_gotos | self.gotos
        for path, tag in self.froms.items():
            self.join_tag(path, tag)
        for part, port in self.gate_ports.items():
            self.require(port, part.path.rpartition("/")[2])
            flat.feeds[part.path, 0] = flat.feeds.get(port, ("", 0))
            if part in self.outer_gates:
                flat.feeds[part.path, 1] = (self.outer_gates[part].path, 0)
        for part in flat.parts.values():
            for index, pin in enumerate(part.inputs):
                if not pin.field.optional:
                    self.require((part.path, index), pin.name)
        of_gaps = leave_out(flat, list(self.gaps.values()), self.gate_ports, self.uncertain) if self.gaps else []
        # What is wrong with the values of a block that does not run keeps nothing else from running.
        flat.problems = [
            replace(problem, warning=True) if problem in self.of_values and problem.block in flat.left_out else problem
            for problem in flat.problems
        ]
        if all(problem.warning for problem in flat.problems):
            flat.problems += [replace(one, warning=one.block in flat.left_out) for one in self.consequences]
        # A block that is commented through is meant to be idle.
        flat.problems += [problem for problem in of_gaps if not (problem.warning and problem.block in flat.passages)]
        untraced = [part for part in flat.parts.values() if not self.connect(part)]
        if all(problem.warning for problem in flat.problems):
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
            cause = f'no Goto that it can see has the tag "{tag}"'
            self.add_gap(Gap(Spot("output", path), cause, "add one, or make that Goto global.", parameter="tag"))

    def connect(self, part: Part) -> bool:
        """Find the part's sources. False if a wire leads to none."""
        traced = True
        for index, pin in enumerate(part.inputs):
            feed = self.flat.feeds.get((part.path, index))
            source = self.flat.signal(feed)
            part.sources.append(source)
            if source is None and (feed is not None or not pin.field.optional):
                part.doubtful = True
                traced = False
        return traced
