"""Giving names to the wires of a level, and keeping them apart."""

from __future__ import annotations

from collections.abc import Iterable

from ...blocks.kit.text.spelling import nearest
from ..errors import ModelError
from ..graph import Diagram, End, Node, check_name
from ..resolving.resolve import Level, resolve
from ..resolving.wire_names import names_in_force


def name_wire(level: Level, source: End, name: str | None) -> None:
    """Name the wire that starts at an output, with all its branches. None takes its name away."""
    diagram = level.diagram
    node = diagram.node(source.block)
    outputs = resolve(node, level).outputs
    if (index := source.index_in(outputs)) is None:
        remedy = nearest(source.port, outputs) if outputs else "give the block where the wire starts."
        raise ModelError(f'block "{source.block}" has no output "{source.port or 1}"; {remedy}')
    before = node.wire_names
    if name is None:
        set_name(node, outputs, index, None)
        return
    check_name(name, "wire")
    nodes = {block: resolve(one, level) for block, one in diagram.blocks.items()}
    old = names_in_force(diagram, nodes)[1]
    set_name(node, outputs, index, name)
    if set(names_in_force(diagram, nodes)[1]) - set(old):
        node.wire_names = before
        raise ModelError(f'there is already a {"block" if name in nodes else "wire"} "{name}"; choose another name.')


def set_name(node: Node, outputs: list[str], index: int, name: str | None) -> None:
    """Put `name` on one of the node's `outputs`, in the place of any that it has."""
    others = {port: old for port, old in node.wire_names.items() if End("", port).index_in(outputs) != index}
    node.wire_names = others if name is None else others | {outputs[index]: name}


def names_in_use(diagram: Diagram, but: Iterable[str] = ()) -> set[str]:
    """The names of a level's blocks and wires, without those on the wires from the blocks `but`."""
    others = diagram.blocks.keys() - set(but)
    return {*diagram.blocks, *(name for block in others for name in diagram.blocks[block].wire_names.values())}
