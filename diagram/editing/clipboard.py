"""Copy and paste. What is copied is a small model, so it travels as the text of a model file."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from ...blocks.kit.language import names_in
from ..files.saving import move_paths
from ..graph import End, ModelGraph, Wire
from ..graph.diagram import as_written
from ..graph.reference_upkeep import references_followed
from ..layout import Point, Rect, Sheet, draw_up
from ..layout.arrange import free_spot
from ..layout.geometry import shifted, snap
from ..layout.layout_table import add_note, write_bends, write_places
from ..resolving.resolve import Level, Variables, top_level
from .block_edits import editable, follow_moves, names_kept_apart, ports_followed, unique
from .naming_wires import names_in_use
from .placing import put
from .variable_edits import mentioned


class Pasted(NamedTuple):
    blocks: list[str]
    notes: list[int]
    # Variables that came along, and those that the model had already with another definition.
    added: list[str]
    differing: list[str]


def extract(level: Level, sheet: Sheet, names: Collection[str], notes: Collection[int] = ()) -> ModelGraph:
    """These blocks and notes, the wires between the blocks, and the variables that they need."""
    piece, chosen = ModelGraph(), set(names)
    piece.path = level.folder.absolute() / "copied.toml"
    piece.blocks = {name: node.copy() for name, node in level.diagram.blocks.items() if name in chosen}
    piece.wires = [wire for wire in level.diagram.wires if {wire.source.block, wire.target.block} <= chosen]
    write_places(piece, {name: sheet.blocks[name].place for name in piece.blocks})
    write_bends(piece, {wire: sheet.bends.get(wire, ()) for wire in piece.wires})
    for index in notes:
        add_note(piece, sheet.notes[index])
    wanted = [name for node in piece.blocks.values() for name in mentioned(node)]
    for name in wanted:
        if name in level.variables and name not in piece.variables:
            piece.variables[name] = _definition(level.variables, name)
            wanted += names_in(piece.variables[name])
    return piece


def _definition(variables: Variables, name: str) -> object:
    """A variable as written, or its value where that text would mean something else outside its subsystem."""
    while name not in variables.written and variables.outer is not None:
        variables = variables.outer
    written = variables.written[name]
    if variables.outer is not None and name in variables.outer and name in names_in(written):
        if written == name:
            return _definition(variables.outer, name)
        try:
            value = variables[name]
        except ValueError:
            return written
        return as_written(value)
    return written


def paste(
    model: ModelGraph, path: str, sheet: Sheet, piece: ModelGraph, centre: Point, *, exactly: bool = False
) -> Pasted:
    """Add a copy of `piece` to the level at `path`: at the nearest free place to `centre`, or `exactly` there."""
    level, piece = editable(model, path), piece.copy()
    diagram, drawn = level.diagram, draw_up(top_level(piece))
    move_paths(piece, piece.folder if piece.path else level.folder, level.folder)
    dx, dy = (float(snap(goal - now)) for goal, now in zip(centre, middle(drawn), strict=True))
    if not exactly:
        dx, dy = free_spot(drawn.bounds, (dx, dy), sheet.taken)
    put(diagram, sheet)

    added = [name for name in piece.variables if name not in level.variables]
    differing = [
        name
        for name, value in piece.variables.items()
        if name not in added and _definition(level.variables, name) != value
    ]
    names: dict[str, str] = {}
    taken = names_in_use(diagram)
    with ports_followed(model, path), references_followed(model, piece):
        diagram.variables.update({name: piece.variables[name] for name in added})
        for name, node in piece.blocks.items():
            names[name] = unique(name, taken)
            taken.add(names[name])
            # A copied port comes after those that are there.
            if node.type.casefold() in ("inport", "outport") and sheet.blocks:
                node.parameters.pop("port", None)
            diagram.blocks[names[name]] = node
    follow_moves(piece, "", names)
    names_kept_apart(diagram, names.values())
    write_places(diagram, {new: drawn.blocks[old].place.moved(dx, dy) for old, new in names.items()})
    for wire in piece.wires:
        if wire.source.block in names and wire.target.block in names:
            diagram.wires.append(Wire(*(End(names[end.block], end.port) for end in wire)))
            write_bends(diagram, {diagram.wires[-1]: shifted(drawn.bends.get(wire, ()), dx, dy)})
    notes = [add_note(diagram, note.moved(dx, dy)) for note in drawn.notes.values()]
    return Pasted(list(names.values()), notes, added, differing)


def middle(sheet: Sheet) -> Point:
    """The centre of a sheet's blocks and notes."""
    rects = [block.body for block in sheet.blocks.values()] + [note.rect for note in sheet.notes.values()]
    return Rect.union(rects or [sheet.bounds]).centre
