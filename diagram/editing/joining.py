"""Wiring one block to another as a whole, and where a block goes that is added on to one."""

from __future__ import annotations

from collections.abc import Container, Sequence

from ..layout import Figure, Place, Sheet
from ..layout.arrange import free_spot
from ..layout.geometry import snap
from .wire_edits import Pin, free_pairs

Pairs = list[tuple[Pin, Pin]]
GAP = 60


def pairs(sheet: Sheet, sources: Sequence[str], target: str) -> Pairs:
    """The wires from these blocks to another: by the names of the ports, or else in their order."""
    named = _by_name(sheet.blocks[sources[0]], sheet.blocks[target], sheet.fed) if len(sources) == 1 else []
    return named or free_pairs(sheet, sources, target)


def _by_name(source: Figure, target: Figure, fed: Container[Pin]) -> Pairs:
    """The outputs that have a free input of their own name, and for a regulator or a seeker those that come back.

    No other loop is closed unasked, as the e of a Plant and that of a PID have opposite signs.
    """
    families = {source.face.family, target.face.family}
    there = _namesakes(source, target, fed)
    closes = there and (families == {"Regulation"} or "Seeking" in families)
    return there + (_namesakes(target, source, fed) if closes else [])


def _namesakes(source: Figure, target: Figure, fed: Container[Pin]) -> Pairs:
    outputs = {port.name: index for index, port in enumerate(source.face.outputs) if not port.name.isdigit()}
    return [
        ((source.name, outputs[port.name]), (target.name, index))
        for index, port in enumerate(target.face.inputs)
        if port.name in outputs and (target.name, index) not in fed
    ]


def added_on(sheet: Sheet, old: Figure, new: Figure) -> tuple[Place, Pairs] | None:
    """The place and the wires of `new`, if it fits on to `old`: after it, as a source before it, or in a loop below."""
    source, target = (old, new) if new.inputs else (new, old)
    if not source.outputs:
        return None
    free = [index for index in range(len(target.inputs)) if (target.name, index) not in sheet.fed]
    unused = [index for index in range(len(source.outputs)) if (source.name, index) not in sheet.signals]
    outputs = unused if new.outputs else [0]
    wires = _by_name(source, target, sheet.fed)
    wires = wires or [((source.name, output), (target.name, port)) for output in outputs[:1] for port in free[:1]]
    if not wires:
        return None
    way = old.place.heading[0] or 1
    is_loop = any(start[0] == target.name for start, _ in wires)
    new = new.at(Place(0, 0, heading=(-way if is_loop else way, 0)))
    wish: tuple[float, float]
    if is_loop:
        wish = old.place.x, snap(old.extent.bottom + GAP / 2 + new.body.height / 2 + 10)
    else:
        (_, output), (_, port) = wires[0]
        here, there = (old.outputs[output], new.inputs[port]) if new.inputs else (old.inputs[port], new.outputs[output])
        ahead = way if new.inputs else -way
        # A branch needs room beside the wires that are there.
        gap = GAP if output in unused else 2 * GAP
        wish = snap(here.x + ahead * gap - there.x), here.y - there.y + here.dy * GAP
    return Place(*free_spot(new.body, wish, sheet.taken), heading=new.place.heading), wires
