"""Which names on the wires of one diagram hold. A name means one signal, as that of a block does."""

from collections.abc import Mapping

from ...blocks.kit.text.spelling import nearest
from ..graph import Diagram, End
from .resolve import Resolved

# A block, and one of its outputs from 0.
Output = tuple[str, int]


def names_in_force(diagram: Diagram, nodes: Mapping[str, Resolved]) -> tuple[dict[Output, str], list[tuple[str, str]]]:
    """The names on the outputs of `nodes`, and for each that is passed over, its block and the reason."""
    taken: dict[str, Output] = {}
    complaints = []
    for block, node in nodes.items():
        for port, name in diagram.blocks[block].wire_names.items():
            if (index := End(block, port).index_in(node.outputs)) is None:
                if not node.mistakes:
                    cause = f'the wire name "{name}" is for an output "{port}", which the block lacks'
                    complaints.append((block, f"{cause}; {nearest(port, node.outputs)}"))
            elif name in taken:
                complaints.append((block, f'a wire from "{taken[name][0]}" is called "{name}" too; rename one.'))
            elif name in diagram.blocks and _meant_by(name, diagram, nodes) != (block, index):
                complaints.append((block, f'its wire is called "{name}", as a block is; rename one.'))
            else:
                taken[name] = block, index
    return {output: name for name, output in taken.items()}, complaints


def _meant_by(block: str, diagram: Diagram, nodes: Mapping[str, Resolved]) -> Output | None:
    """The signal that a block's name stands for: its first output, or for a scope or the like its first input."""
    if block not in nodes or nodes[block].outputs:
        return block, 0
    for source, target in diagram.wires:
        if target.block == block and target.index_in(nodes[block].inputs) == 0 and source.block in nodes:
            return source.block, source.index_in(nodes[source.block].outputs) or 0
    return None
