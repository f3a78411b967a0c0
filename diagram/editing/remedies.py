"""Edits that mend an open input."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ...blocks.kit.contract import Inputs
from ..errors import ModelError, Problem
from ..graph import End, ModelGraph, Wire
from ..layout import Place, draw_up
from ..layout.arrange import GAP, free_spot
from ..layout.block_figure import figure
from ..layout.faces import face_of
from ..layout.geometry import RIGHT
from ..resolving.resolve import resolve
from .block_edits import add_block, editable, new_node
from .placing import put
from .wire_edits import connect


class Remedy(NamedTuple):
    text: str
    # Makes the edit in a model, and returns the path of the block to look at.
    apply: Callable[[ModelGraph], str]


def remedies(model: ModelGraph, problem: Problem) -> list[Remedy]:
    """What can be done about a problem without asking anything, the likeliest first."""
    path, _, name = problem.block.rpartition("/")
    if problem.warning or not problem.port:
        return []
    try:
        level = editable(model, path)
        node = resolve(level.diagram.node(name), level)
    except ModelError:
        return []
    if (index := End(name, problem.port).index_in(node.inputs)) is None:
        return []
    prefix = problem.block.removesuffix(name)
    for source, target in level.diagram.wires:
        if target.block == name and target.index_in(node.inputs) == index:
            feeder = level.diagram.blocks.get(source.block)
            if feeder is None or feeder.commented != "out":
                return []
            found = [Remedy("Uncomment It", partial(_comment, prefix + source.block, False))]
            if any(wire.target.block == source.block for wire in level.diagram.wires):
                found.append(Remedy("Comment It Through", partial(_comment, prefix + source.block, True)))
            return found
    if node.block and node.block.records and isinstance(node.block.input_pins()[index].field, Inputs):
        return [Remedy("Remove the Input", partial(_remove_input, problem.block, index))] * (len(node.inputs) > 1)
    return [Remedy("Wire a Constant 0", partial(_feed_zero, problem.block, index))]


def _comment(block: str, through: bool, model: ModelGraph) -> str:
    model.comment(block, "through" if through else None)
    return block


def _feed_zero(block: str, index: int, model: ModelGraph) -> str:
    path, _, name = block.rpartition("/")
    level = editable(model, path)
    sheet = draw_up(level)
    port = sheet.blocks[name].inputs[index]
    heading = (-port.dx, 0) if port.dx else RIGHT
    new = figure("constant", face_of(new_node("Constant"), level), Place(0, 0, heading=heading))
    x, y = port.out(GAP + new.body.right)
    x, y = free_spot(new.extent, (x if port.dx else x - GAP - new.body.right, y), sheet.taken)
    source = add_block(model, path, sheet, "Constant", Place(x, y, heading=heading))
    level.diagram.set(source, value=0)
    connect(level, (source, 0), (name, index))
    return block.removesuffix(name) + source


def _remove_input(block: str, index: int, model: ModelGraph) -> str:
    path, _, name = block.rpartition("/")
    level = editable(model, path)
    diagram = level.diagram
    node = resolve(diagram.blocks[name], level)
    assert node.block is not None
    count = node.block.input_pins()[index].field.count
    assert count is not None
    put(diagram, draw_up(level))
    remaining = [port for place, port in enumerate(node.inputs) if place != index]
    is_numbered = all(map(str.isdigit, remaining))
    diagram.set(name, **{count.name: len(remaining) if is_numbered else remaining})
    changes: dict[Wire, Wire | None] = {}
    for wire in diagram.wires:
        if wire.target.block == name and (place := wire.target.index_in(node.inputs)) is not None and place > index:
            changes[wire] = Wire(wire.source, End(name, str(place) if is_numbered else node.inputs[place]))
    diagram.rewire(changes)
    return block
