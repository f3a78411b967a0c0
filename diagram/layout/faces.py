"""What each block of a level shows, how much room that takes, and which ports each wire joins."""

from __future__ import annotations

import functools
import re
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from ... import library
from ...blocks.kit.contract import Icon
from ...blocks.structure import Inport, Outport, Subsystem
from ..graph import End, Node, Wire
from ..graph.diagram import Commented
from ..graph.mask import mask_of
from ..graph.mask_drawings import DRAWINGS
from ..resolving.resolve import GATES, Level, Resolved, port_blocks, resolve
from .geometry import GRID, snap_up
from .text import FACE_SIZE, LEADING, PORT_SIZE, shortened, text_width

PITCH = 20
# The widest that a line of a face, or the name of a port, may make its block.
MAX_TEXT = 200
MAX_CAPTION = 90
MAX_LINES = 6
READOUT_WIDTH = 64


class Port(NamedTuple):
    name: str
    # What is written beside it.
    caption: str = ""
    # "gate" is a subsystem's enable or trigger; "stray" is named by a wire, but the block has no such port.
    role: Literal["plain", "optional", "gate", "stray"] = "plain"
    # The name on the wire from an output.
    wire: str = ""


@dataclass(frozen=True)
class Face:
    type: str
    family: str
    icon: Icon
    inputs: tuple[Port, ...]
    outputs: tuple[Port, ...]
    # A "linked" subsystem comes from the library or from a file.
    kind: Literal["plain", "subsystem", "linked", "unknown"] = "plain"
    commented: Commented = None

    @property
    def opens(self) -> bool:
        return self.kind in ("subsystem", "linked")

    @property
    def round(self) -> bool:
        """Whether its inputs stand around a circle, each on the side that suits its wire."""
        return self.icon.shape == "circle" and len(self.inputs) <= 3 and len(self.outputs) <= 1

    @functools.cached_property
    def lines(self) -> list[str]:
        """The icon's fraction or text, cut to what a block can show. Between named ports, a title is broken."""
        lines = list(self.icon.fraction or self.icon.text.splitlines())
        if (
            all(self.caption_widths)
            and len(self.outputs) > 1
            and re.fullmatch(r"[A-Za-z]{3,} [A-Za-z]{3,}", self.icon.text)
        ):
            lines = self.icon.text.split()
        return lines if len(lines) <= MAX_LINES else [*lines[: MAX_LINES - 1], "…"]

    @functools.cached_property
    def caption_widths(self) -> tuple[float, float]:
        """The room for the names of inputs and of outputs."""
        widths = (
            max((text_width(port.caption, PORT_SIZE) + 7 for port in ports if port.caption), default=0)
            for ports in ([port for port in self.inputs if port.role != "gate"], self.outputs)
        )
        return next(widths), next(widths)

    def size(self, upright: bool = False) -> tuple[float, float]:
        """The width and height that show everything, with ports on the grid. Signals pass down an `upright` block."""
        rows = max(sum(port.role != "gate" for port in self.inputs), len(self.outputs), 1)
        shape = self.icon.shape
        wide = min(text_width("\n".join(self.lines), FACE_SIZE), MAX_TEXT)
        high = len(self.lines) * FACE_SIZE * LEADING + 8 * bool(self.icon.fraction)
        if self.round:
            return 30, 30
        if shape == "bar":
            length = max(rows, 2) * PITCH
            return (length, 6) if upright else (6, length)
        if shape == "triangle":
            length, base = snap_up(min(max(wide * 1.4 + 14, 40), 120), 20), max(40 if wide < 45 else 60, rows * PITCH)
            return (max(base, length), base) if upright else (length, base)
        if shape in ("pill", "tag"):
            return snap_up(max(wide + 16, 40), 20), max(rows * PITCH, snap_up(high))
        if self.icon.curves:
            wide, high = max(wide, 26), high + 22
        if self.type == "Display":
            wide = READOUT_WIDTH
        if self.kind == "subsystem":
            wide, high = max(wide, 34), max(high + 14 * bool(self.icon.curves), 44)
        before, after = self.caption_widths
        if self.icon.curves and self.icon.marks:
            wide, high = 24 - min(before, 24), 0
        if upright:
            high += 14 * (bool(before) + bool(after))
            wide = max(wide + 14, rows * snap_up(max(before, after, PITCH), PITCH))
            return snap_up(max(wide, 40), 20), snap_up(max(high + 6, 40), 20)
        room = rows * PITCH + (GRID if rows > 1 and before + after and not self.icon.marks else 0)
        return snap_up(max(before + wide + after + 14, 40), 20), snap_up(max(high + 4, room, 40))


class Link(NamedTuple):
    """A wire's blocks, and its ports by their place from 0."""

    source: str
    output: int
    target: str
    input: int

    @property
    def signal(self) -> tuple[str, int]:
        return self.source, self.output


def survey(level: Level) -> tuple[dict[str, Face], dict[Wire, Link]]:
    """Every block's face and every wire's ports, however wrong the diagram is.

    A port that only a wire knows of is added to the face. A link may name a block that does not exist.
    """
    faces = {name: face_of(node, level) for name, node in level.diagram.blocks.items()}
    for kind in (Inport, Outport):
        for number, name in enumerate(port_blocks(level, kind), 1):
            faces[name] = replace(faces[name], icon=replace(faces[name].icon, text=str(number)))

    def index(end: End, side: str) -> int:
        if end.block not in faces:
            return 0
        ports: tuple[Port, ...] = getattr(faces[end.block], side)
        real = [port.name for port in ports if port.role != "stray"]
        if (found := end.index_in(real)) is not None:
            return found
        name = end.port or "1"
        stray = Port(name, "" if name.isdigit() else shortened(name, PORT_SIZE, MAX_CAPTION), "stray")
        if stray in ports:
            return ports.index(stray)
        faces[end.block] = replace(faces[end.block], **{side: (*ports, stray)})  # type: ignore[arg-type]
        return len(ports)

    for wire in sorted(level.diagram.wires, key=lambda wire: (len(wire.target.port), wire.target.port)):
        index(wire.target, "inputs")
    links = {
        wire: Link(wire.source.block, index(wire.source, "outputs"), wire.target.block, index(wire.target, "inputs"))
        for wire in level.diagram.wires
    }
    return faces, links


def face_of(node: Node, level: Level) -> Face:
    resolved = resolve(node, level)
    face = _bare_face(node, resolved)
    if not (node.commented or node.wire_names):
        return face
    names = node.named_outputs(resolved.outputs)
    outputs = tuple(port._replace(wire=names.get(index, "")) for index, port in enumerate(face.outputs))
    return replace(face, outputs=outputs, commented=node.commented)


def _bare_face(node: Node, resolved: Resolved) -> Face:
    block = resolved.block
    if block is None:
        return Face(node.type, "Structure", Icon(text=f"{node.type}?"), (), (), "unknown")
    if isinstance(block, Subsystem):
        return _subsystem_face(node, resolved)
    name = type(block).__name__
    try:
        icon = block.icon()
    except Exception:
        # A plug-in's mistake, or parameters that make no sense together, must not hide the diagram.
        icon = Icon(text=name)
    optional = (
        [pin.name for pin in block.input_pins() if getattr(pin.field, "optional", False)] if resolved.inputs else []
    )
    named = icon.shape == "box"
    marks = dict(zip(resolved.inputs, icon.marks, strict=False))
    inputs = tuple(
        Port(port, marks.get(port, caption), "optional" if port in optional else "plain")
        for port, caption in _captions(resolved.inputs, named and not marks)
    )
    outputs = tuple(Port(port, caption) for port, caption in _captions(resolved.outputs, named))
    return Face(name, block.family, icon, inputs, outputs, "unknown" if name == "Placeholder" else "plain")


def _captions(ports: list[str], named: bool) -> list[tuple[str, str]]:
    """Numbers, and a lone u or y, say nothing that the picture does not."""
    silent = not named or ports in (["u"], ["y"])
    return [(port, "" if silent or port.isdigit() else shortened(port, PORT_SIZE, MAX_CAPTION)) for port in ports]


def _subsystem_face(node: Node, resolved: Resolved) -> Face:
    inner = resolved.inner
    gates = [name for kind in GATES for name in port_blocks(inner, kind)] if inner else []

    def port(name: str) -> Port:
        optional = inner is not None and "value" in inner.diagram.blocks[name].parameters
        role: Literal["plain", "optional", "gate"] = "gate" if name in gates else "optional" if optional else "plain"
        return Port(name, shortened(name, PORT_SIZE, MAX_CAPTION), role)

    inputs, outputs = tuple(map(port, resolved.inputs)), tuple(map(port, resolved.outputs))
    if inner is None:
        return Face("Subsystem", "Structure", Icon(text="missing file"), inputs, outputs, "unknown")
    mask = mask_of(inner.diagram)
    icon = Icon(text=mask.text, curves=DRAWINGS.get(mask.drawing, ()))
    if icon.curves:
        icon = replace(icon, text=" ".join(icon.text.split()))
    if inner.source is None:
        return Face("Subsystem", "Structure", icon, inputs, outputs, "subsystem")
    name = inner.source.path.stem if inner.source.path else node.type
    family = str(inner.source.library.get("family", "Structure"))
    kind = "Subsystem" if isinstance(library.find(node.type), type) else name
    return Face(kind, family, icon if icon != Icon() else Icon(text="\n".join(words(name))), inputs, outputs, "linked")


def words(name: str) -> list[str]:
    """The parts of a name in camel case: "PIDLoop" is PID and Loop."""
    return re.split(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", name)
