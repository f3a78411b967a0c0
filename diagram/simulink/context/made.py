"""What a rule makes of a Simulink block."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...graph import Diagram, ModelGraph, Node, Wire
from ...resolving.resolve import resolve, top_level
from ..matlab.terms import Shape, Term
from .signal_properties import Signal


@dataclass
class Made:
    """One block of ours. With no `type`, the block has no effect on results and is left out."""

    type: str
    parameters: dict[str, Any] = field(default_factory=dict)
    shapes: Sequence[Shape] = ()
    # The sample time of its outputs, if that is not the block's own or inherited one.
    rate: Term | None = None
    # Which of our inputs each of Simulink's is, if they come in another order.
    order: Sequence[int] = ()
    # For each output that carries a bus, its members.
    members: Sequence[tuple[Signal, ...]] = ()
    # For each output, whether its data type is Boolean.
    logical: Sequence[bool] = ()
    inner: Diagram | None = None
    # The width of the zero for its input if that is not wired, where one number would not do.
    width: int | None = None

    def node(self) -> Node:
        return Node(self.type, dict(self.parameters), self.inner)

    def nodes(self) -> list[Node]:
        """The block, and all blocks inside it."""
        nodes = [self.node()]
        for node in nodes:
            nodes += node.inner.blocks.values() if node.inner else ()
        return nodes

    def is_any(self, types: Collection[str]) -> bool:
        return any(node.type in types for node in self.nodes())

    def ports(self) -> tuple[list[str], list[str]]:
        """The names of its inputs and outputs, which never depend on a variable."""
        resolved = resolve(self.node(), top_level(ModelGraph()))
        return resolved.inputs, resolved.outputs


def composed(inputs: Sequence[str], blocks: Mapping[str, Made], wires: Sequence[str], shape: Shape) -> Made:
    """A subsystem of several blocks, with these inputs and the output `y`."""
    inner = Diagram()
    inner.blocks = {name: Node("Inport") for name in inputs}
    inner.blocks |= {name: made.node() for name, made in blocks.items()} | {"y": Node("Outport")}
    inner.wires = [Wire.parse(wire) for wire in wires]
    return Made("Subsystem", shapes=[shape], inner=inner)


def followed(first: Made, name: str, second: Made) -> Made:
    """`first`, with its output passing through `second`."""
    count = len(first.ports()[0])
    inputs = ["u"] if count == 1 else [f"u{place + 1}" for place in range(count)]
    wires = [f"{port} -> {first.type}.{place + 1}" for place, port in enumerate(inputs)]
    wires += [f"{first.type} -> {name}", f"{name} -> y"]
    whole = composed(inputs, {first.type: first, name: second}, wires, first.shapes[0])
    return replace(whole, order=first.order, members=first.members, logical=first.logical)


def wrapped(made: Made, sources: Sequence[Made] = ()) -> Made:
    """`made` in a subsystem, where `sources` feed its last inputs."""
    inner = Diagram()
    inner.blocks[made.type] = made.node()
    feeds = [Node("Inport") for _ in range(len(made.ports()[0]) - len(sources))] + [source.node() for source in sources]
    for place, node in enumerate(feeds):
        inner.blocks[f"u{place + 1}"] = node
        inner.connect(f"u{place + 1}", f"{made.type}.{place + 1}")
    for place in range(len(made.shapes)):
        inner.add(f"y{place + 1}", "Outport")
        inner.connect(f"{made.type}.{place + 1}", f"y{place + 1}")
    return replace(made, type="Subsystem", parameters={}, inner=inner)
