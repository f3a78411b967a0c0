"""The names of Simulink's lines, as those of wires."""

from __future__ import annotations

from ..graph import End, ModelGraph, Node
from ..resolving.resolve import resolve, top_level
from .appearance import legal_name, one_line
from .building import Drawing
from .source import System


def name_wires(system: System, sheet: Drawing) -> None:
    """A name that would mean another signal too gets a number."""
    blocks, named = sheet.diagram.blocks, set[End]()
    for line in system.lines:
        # A bus selector's lines show their names in angle brackets.
        own = one_line(line.name).strip("<> ")
        start = sheet.ends.get(line.source.block, {}).get(line.source[1:])
        if not own or start is None or start in named:
            continue
        named.add(start)
        ports = _outputs(blocks[start.block])
        if (index := start.index_in(ports)) is None:
            continue
        name = legal_name(own)
        if not _stands_for(name, start, index, sheet):
            name = sheet.reserve(own)
        blocks[start.block].wire_names[ports[index]] = name


def _stands_for(block: str, start: End, index: int, sheet: Drawing) -> bool:
    """Whether the name of a block means this signal already."""
    node = sheet.diagram.blocks.get(block)
    if node is None or block == start.block:
        return node is not None and index == 0
    is_fed = any(wire == (start, End(block)) for wire in sheet.diagram.wires)
    return is_fed and not node.commented and not _outputs(node)


def _outputs(node: Node) -> list[str]:
    return resolve(node, top_level(ModelGraph())).outputs
