"""Adding, renaming and removing the blocks of the level at `path`, with the wires on the subsystem around it."""

from __future__ import annotations

import re
from collections.abc import Collection, Container, Iterator, Mapping
from contextlib import contextmanager

from ..errors import ModelError
from ..graph import Diagram, End, ModelGraph, Node, Wire, check_name
from ..graph.diagram import Commented
from ..graph.reference_upkeep import references_followed
from ..layout import Place, Sheet, draw_up
from ..layout.faces import words
from ..layout.layout_table import write_notes, write_places
from ..resolving.resolve import Level, level_at, resolve
from .naming_wires import names_in_use, set_name
from .placing import put

_SHORT_NAMES = {"inport": "in", "outport": "out"}


def editable(model: ModelGraph, path: str) -> Level:
    """The level at `path`, which must be written in this model."""
    level = level_at(model, path)
    if level is None or level.diagram is not model.inside(path):
        raise ModelError(f'"{path}" is not a subsystem written in this model.')
    return level


def unique(name: str, taken: Container[str], separator: str = "") -> str:
    """`name`, or if that is taken, the same with the next free number."""
    stem, number = re.sub(rf"(?<=\D){separator}[0-9]+$", "", name), 1
    while name in taken:
        number += 1
        name = f"{stem}{separator}{number}"
    return name


def new_node(kind: str) -> Node:
    """A block as the palette gives it. A new Subsystem passes one input to one output."""
    node = Diagram().add("new", kind)
    if (inner := node.inner) is not None:
        inner.add("in", "Inport")
        inner.add("out", "Outport")
        inner.connect("in", "out")
        write_places(inner, {"in": Place(20, 20), "out": Place(320, 20)})
    return node


def add_block(model: ModelGraph, path: str, sheet: Sheet, kind: str, place: Place) -> str:
    """Add a block of the type `kind`, and return its name."""
    diagram = model.inside(path)
    name = unique(_SHORT_NAMES.get(kind.casefold()) or "_".join(words(kind)).casefold(), names_in_use(diagram))
    with ports_followed(model, path), references_followed(model):
        diagram.blocks[name] = new_node(kind)
    put(diagram, sheet, {name: place})
    return name


def rename_block(model: ModelGraph, path: str, old: str, new: str) -> None:
    """Rename a block, and leave the others where they are drawn."""
    check_name(new)
    if new != old:
        level = editable(model, path)
        if new not in level.diagram.blocks and new in names_in_use(
            level.diagram, but=_with_sources(level.diagram, old)
        ):
            raise ModelError(f'there is already a wire "{new}"; choose another name.')
        put(level.diagram, draw_up(level))
        model.rename(f"{path}/{old}" if path else old, new)
        follow_moves(model, path, {old: new})


def _with_sources(diagram: Diagram, block: str) -> list[str]:
    """A block, and if no wire leaves it, as with an Outport, those that feed it. It may be called as their wires."""
    is_end = all(wire.source.block != block for wire in diagram.wires)
    return [block, *(wire.source.block for wire in diagram.wires if is_end and wire.target.block == block)]


def names_kept_apart(diagram: Diagram, newcomers: Collection[str]) -> None:
    """Number the names on the wires from blocks that have just arrived, where the level has them already."""
    taken = names_in_use(diagram, but=newcomers) - set(newcomers)
    for block in newcomers:
        names = diagram.blocks[block].wire_names
        for port, name in names.items():
            names[port] = unique(name, {*taken, *newcomers}) if name in taken else name
            taken.add(names[port])


def comment(model: ModelGraph, path: str, names: Collection[str], how: Commented) -> None:
    """Comment blocks out or through, or if they all are so already, uncomment them. A subsystem's ports stay."""
    diagram = model.inside(path)
    chosen = [name for name in names if not (path and diagram.blocks[name].type.casefold() in _SHORT_NAMES)]
    if not chosen and how:
        raise ModelError("a subsystem's ports cannot be commented; remove them instead.")
    undone = all(diagram.blocks[name].commented == how for name in chosen)
    for name in names if how is None else chosen:
        diagram.comment(name, None if undone else how)


def follow_moves(model: Diagram, path: str, moves: Mapping[str, str]) -> None:
    """Blocks have other paths from the level at `path`: tell the Landscapes there and above, which name one."""
    steps = path.split("/") if path else []
    for depth in range(len(steps) + 1):
        way = "".join(f"{step}/" for step in steps[depth:])
        for node in model.inside("/".join(steps[:depth])).blocks.values():
            mapped = node.parameters.get("function") if node.type.casefold() == "landscape" else None
            for old, new in moves.items() if isinstance(mapped, str) else ():
                if f"{mapped}/".startswith(f"{way}{old}/"):
                    node.parameters["function"] = way + new + str(mapped).removeprefix(way + old)


def remove(
    model: ModelGraph, path: str, sheet: Sheet, names: Collection[str], wires: Collection[Wire], notes: Collection[int]
) -> None:
    diagram = model.inside(path)
    put(diagram, sheet)
    diagram.rewire(dict.fromkeys(wires))
    for (block, index), its_wires in sheet.signals.items():
        # A name goes with the last of its wires.
        if block in sheet.blocks and all(wire in wires for wire in its_wires):
            set_name(diagram.blocks[block], [port.name for port in sheet.blocks[block].face.outputs], index, None)
    write_notes(diagram, dict.fromkeys(notes))
    with ports_followed(model, path):
        for name in names:
            diagram.remove(name)


@contextmanager
def ports_followed(model: ModelGraph, path: str) -> Iterator[None]:
    """While the subsystem at `path` gains or loses ports, its wires stay on theirs, or go with them."""
    if not path:
        yield
        return
    around, _, name = path.rpartition("/")
    outer = editable(model, around)
    before = resolve(outer.diagram.blocks[name], outer)
    yield
    after = resolve(outer.diagram.blocks[name], outer)

    def followed(end: End, old: list[str], new: list[str]) -> End | None:
        if end.block != name or old == new or (index := end.index_in(old)) is None:
            return end
        return End(name, old[index]) if old[index] in new else None

    if (node := outer.diagram.blocks[name]).wire_names and before.outputs != after.outputs:
        named = {before.outputs[index]: label for index, label in node.named_outputs(before.outputs).items()}
        node.wire_names = {port: label for port, label in named.items() if port in after.outputs}
    changes: dict[Wire, Wire | None] = {}
    for wire in outer.diagram.wires:
        source = followed(wire.source, before.outputs, after.outputs)
        target = followed(wire.target, before.inputs, after.inputs)
        changes[wire] = source and target and Wire(source, target)
    outer.diagram.rewire(changes)
