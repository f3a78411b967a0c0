"""Into a subsystem and out of it, without changing what the model computes."""

from __future__ import annotations

from collections.abc import Collection

from ...blocks.kit.contract.parameters import Numeric
from ...blocks.kit.language import CONSTANTS, KEYWORDS, names_in
from ..errors import ModelError
from ..files.saving import move_paths
from ..graph import Diagram, End, ModelGraph, Node, Wire
from ..graph.diagram import plain
from ..graph.mask import MaskParameter, mask_of, presented
from ..graph.reference_upkeep import references_followed
from ..layout import Place, Rect, Sheet, draw_up
from ..layout.arrange import free_spot
from ..layout.geometry import LEFT, RIGHT, shifted, snap
from ..layout.layout_table import add_note, write_bends, write_notes, write_places
from ..resolving.resolve import Level, resolve
from .block_edits import editable, follow_moves, names_kept_apart, unique
from .naming_wires import names_in_use, set_name
from .placing import make_room, put
from .variable_edits import mentioned, rename_variable

# These are the ports of the level that they are in, so they stay there.
_PORTS = ("inport", "outport", "enable", "trigger")


def group(model: ModelGraph, path: str, sheet: Sheet, names: Collection[str], notes: Collection[int] = ()) -> str:
    """Move blocks into a new subsystem, with a port for each signal that crosses its edge, and return its name."""
    level = editable(model, path)
    diagram, inner = level.diagram, Diagram()
    inner.blocks = {n: node for n, node in diagram.blocks.items() if n in names and node.type.casefold() not in _PORTS}
    if not inner.blocks:
        raise ModelError("there is nothing to group; select blocks other than ports.")
    chosen = set(inner.blocks)
    name = unique("subsystem", names_in_use(diagram))
    put(diagram, sheet)
    write_places(inner, {block: sheet.blocks[block].place for block in inner.blocks})
    inner.wires = [wire for wire in diagram.wires if {wire.source.block, wire.target.block} <= chosen]
    write_bends(inner, {wire: sheet.bends.get(wire, ()) for wire in inner.wires})
    for index in notes:
        add_note(inner, sheet.notes[index])
    write_notes(diagram, dict.fromkeys(notes))
    _keep_gotos_in_sight(level, chosen)

    diagram.rewire(_cut(inner, sheet, chosen, name))
    diagram.wires = list(dict.fromkeys(diagram.wires))
    with references_followed(model):
        for block in chosen:
            diagram.remove(block)
        diagram.blocks[name] = Node("Subsystem", inner=inner, wire_names=_names_leaving(inner, sheet))
    follow_moves(model, path, {block: f"{name}/{block}" for block in chosen})

    x, y = Rect.union(sheet.blocks[block].body for block in chosen).centre
    backwards = all(sheet.blocks[block].place.heading == LEFT for block in chosen)
    write_places(diagram, {name: Place(snap(x), snap(y), heading=LEFT if backwards else RIGHT)})
    _line_up(level, name)
    make_room(level, name)
    return name


def _cut(inner: Diagram, sheet: Sheet, chosen: set[str], name: str) -> dict[Wire, Wire | None]:
    """Add ports to `inner`, from top to bottom, and say what becomes of the wires that cross its edge."""
    extent = Rect.union(sheet.blocks[block].extent for block in chosen)
    taken = [sheet.blocks[block].extent for block in chosen]
    crossing: list[tuple[float, int, Wire, bool, bool]] = []
    for wire, link in sheet.links.items():
        if (leaves := link.source in chosen) != (link.target in chosen):
            block = sheet.blocks[link.source if leaves else link.target]
            anchor = block.outputs[link.output] if leaves else block.inputs[link.input]
            crossing.append((anchor.out(30)[1], len(crossing), wire, leaves, block.place.heading == LEFT))

    ports: dict[tuple[str, int], str] = {}
    changes: dict[Wire, Wire | None] = {}
    for y, _, wire, leaves, backwards in sorted(crossing):
        signal = sheet.links[wire].signal
        if signal not in ports:
            port = ports[signal] = unique("out" if leaves else signal[0], names_in_use(inner))
            inner.add(port, "Outport" if leaves else "Inport")
            x = extent.right + 70 if leaves != backwards else extent.left - 70
            x, y = free_spot(Rect(-20, -6, 20, 20), (x, y), taken)
            taken.append(Rect(x - 20, y - 6, x + 20, y + 20))
            write_places(inner, {port: Place(x, y, heading=LEFT if backwards else RIGHT)})
            if leaves:
                inner.wires.append(Wire(wire.source, End(port)))
        if leaves:
            changes[wire] = Wire(End(name, ports[signal]), wire.target)
        else:
            inner.wires.append(Wire(End(ports[signal]), wire.target))
            first = next((new for old, new in changes.items() if sheet.links[old].signal == signal), None)
            changes[wire] = first or Wire(wire.source, End(name, ports[signal]))
    return changes


def _names_leaving(inner: Diagram, sheet: Sheet) -> dict[str, str]:
    """The names of the wires that end at the new Outports. They hold outside too, so results keep them."""
    names = {}
    for source, target in inner.wires:
        if inner.blocks[target.block].type == "Outport":
            outputs = [port.name for port in sheet.blocks[source.block].face.outputs]
            for index, name in inner.blocks[source.block].named_outputs(outputs).items():
                if index == source.index_in(outputs):
                    names[target.block] = name
    return names


def _keep_gotos_in_sight(level: Level, chosen: set[str]) -> None:
    """A Goto is seen only from its own level and below, so one that leaves its From behind becomes global."""

    def tags(node: Node, kind: str) -> set[str]:
        own = {str(node.parameters.get("tag", "A"))} if node.type.casefold() == kind else set()
        return own.union(*(tags(block, kind) for block in node.inner.blocks.values())) if node.inner else own

    blocks = level.diagram.blocks
    wanted = set().union(*(tags(node, "from") for name, node in blocks.items() if name not in chosen))
    for name in chosen:
        if blocks[name].type.casefold() == "goto" and tags(blocks[name], "goto") & wanted:
            level.diagram.set(name, visibility="global")


def _line_up(level: Level, name: str) -> None:
    """Drop the bends of a block's wires, and move it up or down a little if that makes one of them straight."""
    diagram = level.diagram
    write_bends(diagram, {wire: () for wire in diagram.wires if name in (wire.source.block, wire.target.block)})
    sheet = draw_up(level)
    steps = [
        (route[0][1] - route[-1][1]) * (1 if wire.target.block == name else -1)
        for wire, route in sheet.routes.items()
        if name in (wire.source.block, wire.target.block) and len(route) in (2, 4)
    ]
    if abs(step := min(steps, key=abs, default=0)) <= 60:
        write_places(diagram, {name: sheet.blocks[name].place.moved(0, step)})


def ungroup(model: ModelGraph, path: str, sheet: Sheet, name: str) -> list[str]:
    """Replace a subsystem by what it holds, variables included, and return the names of those blocks."""
    unlink(model, f"{path}/{name}" if path else name)
    level = editable(model, path)
    diagram, resolved = level.diagram, resolve(level.diagram.blocks[name], level)
    assert resolved.inner is not None
    inner = resolved.inner.diagram
    kinds = {block: node.type.casefold() for block, node in inner.blocks.items()}
    if {"enable", "trigger"} & set(kinds.values()):
        raise ModelError(f'"{name}" runs only when enabled or triggered; remove that block inside it to ungroup it.')
    if diagram.blocks[name].commented:
        raise ModelError(f'"{name}" is commented {diagram.blocks[name].commented}; uncomment it to ungroup it.')
    outer_names = diagram.blocks[name].named_outputs(resolved.outputs)
    drawn = draw_up(resolved.inner)
    put(diagram, sheet)

    outer = [(wire, link) for wire, link in sheet.links.items() if name in (link.source, link.target)]
    ports = sheet.blocks[name].face
    feeds = {ports.inputs[link.input].name: wire for wire, link in outer if link.target == name}
    names: dict[str, str] = {}
    with references_followed(model):
        _lift_variables(level, inner)
        for block, node in inner.blocks.items():
            if kinds[block] == "inport" and block not in feeds and "value" in node.parameters:
                inner.blocks[block], kinds[block] = Node("Constant", {"value": node.parameters["value"]}), "constant"
        diagram.remove(name)
        for block, node in inner.blocks.items():
            if kinds[block] not in _PORTS:
                names[block] = unique(block, names_in_use(diagram, names.values()) | (inner.blocks.keys() - {block}))
                diagram.blocks[names[block]] = node
    follow_moves(inner, "", names)

    follow_moves(model, path, {f"{name}/{old}": new for old, new in names.items()})

    def origin(end: End, outside: bool) -> End | None:
        """The output that a signal comes from, followed through the subsystem's ports."""
        for _ in range(2 * len(inner.blocks) + 2):
            if outside and end.block != name:
                return end
            if not outside and end.block in names:
                return End(names[end.block], end.port)
            if outside:
                port = None if (index := end.index_in(resolved.outputs)) is None else resolved.outputs[index]
                before = next((wire for wire in inner.wires if wire.target.block == port), None)
            else:
                before = feeds.get(end.block)
            if before is None:
                break
            end, outside = before.source, not outside
        return None

    for index, label in outer_names.items():
        if (start := origin(End(name, str(index + 1)), True)) and start.block in diagram.blocks:
            outputs = resolve(diagram.blocks[start.block], level).outputs
            if (place := start.index_in(outputs)) is not None:
                set_name(diagram.blocks[start.block], outputs, place, label)
    names_kept_apart(diagram, names.values())

    x, y = sheet.blocks[name].body.centre
    cx, cy = Rect.union([drawn.blocks[block].body for block in names] or [drawn.bounds]).centre
    dx, dy = snap(x - cx), snap(y - cy)
    for wire in inner.wires:
        if wire.target.block in names and (source := origin(wire.source, False)):
            diagram.wires.append(Wire(source, End(names[wire.target.block], wire.target.port)))
            if wire.source.block in names:
                write_bends(diagram, {diagram.wires[-1]: shifted(drawn.bends.get(wire, ()), dx, dy)})
    for wire, link in outer:
        if link.target != name and (source := origin(wire.source, True)):
            diagram.wires.append(Wire(source, wire.target))
    write_places(diagram, {new: drawn.blocks[old].place.moved(dx, dy) for old, new in names.items()})
    for note in drawn.notes.values():
        add_note(diagram, note.moved(dx, dy))
    if names:
        make_room(level, *names.values())
    return list(names.values())


def _lift_variables(level: Level, inner: Diagram) -> None:
    """Move a subsystem's variables to the level around it, under other names where theirs mean something there."""
    spoken = {word for node in level.diagram.blocks.values() for word in mentioned(node)}
    for variable, value in list(inner.variables.items()):
        if value == variable:
            del inner.variables[variable]
        elif variable in level.variables or variable in spoken:
            rename_variable(inner, variable, unique(variable, {*level.variables, *inner.variables, *spoken}, "_"))
    level.diagram.variables.update(inner.variables)
    mask = mask_of(level.diagram)
    level.diagram.mask = mask._replace(parameters={**mask.parameters, **mask_of(inner).parameters}).written()


def unlink(model: ModelGraph, path: str) -> None:
    """Make the library or file subsystem at `path`, and any around it, a copy that is written in this model."""
    around, _, name = path.rpartition("/")
    if around:
        unlink(model, around)
    level = editable(model, around)
    node = level.diagram.blocks[name]
    linked = resolve(node, level).inner
    if linked is None:
        raise ModelError(f'"{name}" is no subsystem, or its file cannot be read.')
    if linked.source is None:
        return
    source, inner = linked.source.copy(), Diagram()
    inner.blocks, inner.wires, inner.layout = source.blocks, source.wires, source.layout
    inner.variables, inner.mask = source.variables, presented(source).written()
    move_paths(inner, linked.folder, level.folder)
    with references_followed(model) as rename_parameters:
        # Read again, as references in what the instance passes in are now tied to their blocks.
        given = (resolve(node, level).inner or linked).variables.given
        # What is passed in means the outer variables, which the copy's own would hide.
        for key, value in given.items():
            for word in [word for word in names_in(value) if word in inner.variables and word != key]:
                fresh = unique(word, {*inner.variables, *level.variables}, "_")
                rename_variable(inner, word, fresh)
        names = dict(zip(linked.source.variables, inner.variables, strict=True))
        inner.variables.update({names[key]: value for key, value in given.items()})
        rename_parameters(node, names)
        node.type, node.parameters, node.inner = "Subsystem", {}, inner


def expose(model: ModelGraph, path: str, name: str, parameter: str) -> str:
    """Make a parameter of a block in the subsystem at `path` a variable, and so a parameter, of that subsystem."""
    level = editable(model, path)
    written = exposable(level, name)[parameter]
    spoken = {word for node in level.diagram.blocks.values() for word in mentioned(node)}
    variable = unique(parameter, {*level.variables, *spoken, *CONSTANTS, *KEYWORDS}, "_")
    level.diagram.variables[variable] = plain(written)
    block = resolve(level.diagram.blocks[name], level).block
    assert block is not None
    described = MaskParameter(block.settings[parameter].help, block.settings[parameter].unit)
    level.diagram.mask = mask_of(level.diagram).with_parameter(variable, described).written()
    level.diagram.set(name, **{parameter: variable})
    return variable


def exposable(level: Level, name: str) -> dict[str, object]:
    """A block's numeric parameters that apply and are not a variable of its level yet, as they are written."""
    block = resolve(level.diagram.blocks[name], level).block
    if block is None:
        return {}
    numeric = [
        key for key, one in block.settings.items() if isinstance(one, Numeric) and (not one.when or one.when(block))
    ]
    written = {key: block.written[key] for key in numeric if block.written[key] is not None}
    return {
        key: value
        for key, value in written.items()
        if not (isinstance(value, str) and value in level.diagram.variables)
    }
