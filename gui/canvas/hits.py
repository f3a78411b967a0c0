"""What lies under the pointer."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from ...diagram.graph import Wire
from ...diagram.layout import Figure, Point, Rect, Sheet
from ...diagram.layout.geometry import nearest_on, span

# In pixels of the screen.
PORT_REACH, WIRE_REACH, HANDLE_REACH = 9, 5, 5


@dataclass(frozen=True)
class Hit:
    kind: Literal["nothing", "handle", "input", "output", "block", "name", "wire", "label", "note"] = "nothing"
    block: str = ""
    # Which corner, port, piece of the wire, or note.
    index: int = 0
    wire: Wire | None = None
    # On a wire, its nearest point.
    point: Point = (0, 0)


def corners(block: Figure) -> list[Point]:
    """Where its handles are, clockwise from the top left."""
    left, top, right, bottom = block.body.grown(3)
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def hit(sheet: Sheet, point: Point, zoom: float, resizable: str = "") -> Hit:
    """The topmost thing at `point`. The block `resizable` shows handles."""
    if resizable in sheet.blocks:
        for index, corner in enumerate(corners(sheet.blocks[resizable])):
            if math.dist(corner, point) <= min(HANDLE_REACH / zoom, 7):
                return Hit("handle", resizable, index)
    around = Rect.centred(*point, 40, 40)
    near = [block for block in reversed(sheet.blocks.values()) if block.body.meets(around) or block.label.holds(point)]
    for block in near:
        # A thin block can be picked up anywhere, and a wide one leaves its edges to its ports.
        if block.body.grown(-2 if min(block.body.width, block.body.height) > 12 else -0.5).holds(point):
            return Hit("block", block.name)
    ports = [
        (math.dist(anchor.out(3), point), Hit("output" if output else "input", block.name, index))
        for block in near
        for output, anchors in enumerate((block.inputs, block.outputs))
        for index, anchor in enumerate(anchors)
    ]
    away, port = min(ports, key=lambda found: found[0], default=(math.inf, Hit()))
    if away <= min(max(PORT_REACH / zoom, 7), 11):
        return port
    for block in near:
        if block.body.grown(2).holds(point):
            return Hit("block", block.name)
        if block.label.holds(point):
            return Hit("name", block.name)
    if (found := wire_hit(sheet, point, WIRE_REACH / zoom)).wire:
        return found
    for signal, label in sheet.wire_labels.items():
        if label.rect.holds(point):
            return Hit("label", *signal)
    return next((Hit("note", index=i) for i, note in reversed(sheet.notes.items()) if note.rect.holds(point)), Hit())


def wire_hit(sheet: Sheet, point: Point, reach: float) -> Hit:
    if (found := sheet.wire_near(point, reach)) is None:
        return Hit()
    wire, index = found
    return Hit("wire", "", index, wire, nearest_on(span(*sheet.routes[wire][index : index + 2]), point))
