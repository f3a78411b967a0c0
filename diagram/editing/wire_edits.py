"""Joining ports by their place, as one does with a mouse."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

from ...blocks.kit.contract import Inputs, Integer, Names, Symbols
from ..graph import Diagram, End, Wire
from ..layout import Face, Sheet
from ..layout.faces import face_of, survey
from ..layout.geometry import Point, direction, snap, span
from ..layout.layout_table import Place, write_bends
from ..resolving.resolve import Level, resolve
from .placing import make_room, put

# A block, and one of its inputs or outputs from 0.
Pin = tuple[str, int]


def end_of(pin: Pin, face: Face, output: bool) -> End:
    """How a wire names a port: by name, unless it is the only one that its block can have."""
    ports = face.outputs if output else face.inputs
    return End(pin[0], "" if len(ports) == 1 and not face.opens and ports[0].role != "stray" else ports[pin[1]].name)


def connect(level: Level, source: Pin, target: Pin) -> Wire:
    """Wire an output to an input, in the place of any wire that the input has.

    The input after a block's last one is made for it, if `more_inputs` can.
    """
    diagram = level.diagram
    faces, links = survey(level)
    if target[1] == len(faces[target[0]].inputs):
        diagram.set(target[0], **more_inputs(level, target[0]))
        faces[target[0]] = face_of(diagram.blocks[target[0]], level)
    old = [wire for wire, link in links.items() if (link.target, link.input) == target]
    if len(old) == 1 and links[old[0]].signal == source:
        return old[0]
    diagram.rewire(dict.fromkeys(old))
    diagram.wires.append(Wire(end_of(source, faces[source[0]], True), end_of(target, faces[target[0]], False)))
    return diagram.wires[-1]


def more_inputs(level: Level, name: str) -> dict[str, object]:
    """The change that gives a block such as a Scope, Mux or Sum one more input; empty if there is none."""
    block = resolve(level.diagram.blocks[name], level).block
    fields = block.fields.values() if block else ()
    counts = [field.count.name for field in fields if isinstance(field, Inputs) and field.count]
    if block is None or len(counts) != 1 or block.family == "Code" or counts[0] in block.mistakes:
        return {}
    setting, written, value = block.settings[counts[0]], block.written[counts[0]], getattr(block, counts[0])
    if isinstance(setting, Symbols):
        return {setting.name: value + setting.allowed[0]}
    if isinstance(setting, Integer | Names) and re.fullmatch(r"[0-9]+", str(written)):
        return {setting.name: int(written) + 1}
    if isinstance(setting, Names) and f"u{len(value) + 1}" not in value:
        return {setting.name: [*value, f"u{len(value) + 1}"]}
    return {}


def free_pairs(sheet: Sheet, sources: Iterable[str], target: str) -> list[tuple[Pin, Pin]]:
    """Outputs of `sources`, unused ones if there are any, matched in order with the free inputs of `target`."""
    outputs: list[Pin] = []
    for name in sorted(sources, key=lambda name: sheet.blocks[name].place.y):
        pins = [(name, index) for index in range(len(sheet.blocks[name].outputs))]
        outputs += [pin for pin in pins if pin not in sheet.signals] or pins[:1]
    inputs = [(target, index) for index in range(len(sheet.blocks[target].inputs))]
    return list(zip(outputs, [pin for pin in inputs if pin not in sheet.fed], strict=False))


def wires_at(sheet: Sheet, wire: Wire, point: Point) -> list[Wire]:
    """The wires of `wire`'s signal that pass `point`, which lies on it: all that branch off further on."""
    return [
        other
        for other in sheet.signals[sheet.links[wire].signal]
        if any(
            span(a, b).grown(0.01).holds(point)
            for a, b in zip(sheet.routes[other], sheet.routes[other][1:], strict=False)
        )
    ]


def can_insert(sheet: Sheet, name: str) -> bool:
    """Whether a block has an input and an output, and no wires yet."""
    face = sheet.blocks[name].face
    return bool(face.inputs and face.outputs) and not any(name in (k.source, k.target) for k in sheet.links.values())


def insert(level: Level, sheet: Sheet, name: str, wires: Collection[Wire], piece: tuple[Point, Point]) -> None:
    """Put a block into `wires`, facing along the `piece` that they share, and push aside what is in its way."""
    diagram, block = level.diagram, sheet.blocks[name]
    heading, (x, y) = direction(*piece), piece[0]
    turned = block.place if bool(heading[1]) == bool(block.place.heading[1]) else block.place.turned(1)
    inlet = block.at(Place(0, 0, turned.width, turned.height, heading)).inputs[0]
    x, y = (snap(block.place.x), y - inlet.y) if heading[0] else (x - inlet.x, snap(block.place.y))
    put(diagram, sheet, {name: Place(x, y, turned.width, turned.height, heading)})
    if heading[0]:
        make_room(level, name)
    _lead_through(diagram, wires, end_of((name, 0), block.face, False), end_of((name, 0), block.face, True))


def _lead_through(diagram: Diagram, wires: Collection[Wire], inlet: End, outlet: End) -> None:
    write_bends(diagram, dict.fromkeys(wires, ()))
    first = next(iter(wires))
    diagram.wires.insert(diagram.wires.index(first), Wire(first.source, inlet))
    diagram.rewire({wire: Wire(outlet, wire.target) for wire in wires})
