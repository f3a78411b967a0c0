"""Putting blocks that are commented out or through into the imported diagrams.

They must not bear on the widths, sample times and variables of the others. So they are taken from a second
translation of the whole model, in which they count like any other.
"""

from __future__ import annotations

from ..graph import End, Wire
from .appearance import place_of
from .building import Builder, Drawing
from .network import Station, comment_of
from .source import SourceBlock


def graft(live: Builder, whole: Builder) -> None:
    """Add to the diagrams of `live` what only `whole` has."""
    lacking = {
        (id(diagram), name) for scope, diagram, _ in whole.scopes for name in diagram.variables if scope.lacks(name)
    }
    for system, sheet in live.drawings.items():
        twin = whole.drawings[system]
        # A variable that only such blocks read comes along if it has a value.
        for name, value in twin.diagram.variables.items():
            if (id(twin.diagram), name) not in lacking:
                sheet.diagram.variables.setdefault(name, value)
        stations = {block: whole.network.stations[block] for block in system.blocks if block in twin.ends}
        commented = [block for block in stations if comment_of(block)]
        for block in commented:
            name = sheet.names[block] = sheet.reserve(twin.names[block])
            sheet.put(name, twin.diagram.blocks[twin.names[block]], place_of(block))
            sheet.ends[block] = {key: End(name, end.port) for key, end in twin.ends[block].items()}
        if commented:
            _wire(sheet, stations, live)


def _wire(sheet: Drawing, stations: dict[SourceBlock, Station], live: Builder) -> None:
    """Add their wires, and lead the signals that go past blocks which are commented through into those instead."""
    passages = [station for block, station in stations.items() if comment_of(block) == "through"]
    # A block whose inputs have another order here would pass on the wrong ones.
    is_faithful = not any(station.made and station.made.order for station in passages)
    into = {wire.target: wire for wire in sheet.diagram.wires}
    changes: dict[Wire, Wire | None] = {}
    for block, station in stations.items():
        for key, line in station.lines.items():
            source = sheet.ends.get(line.source.block, {}).get(line.source[1:])
            if source is None or (target := sheet.ends.get(block, {}).get(key)) is None:
                continue
            if comment_of(block):
                sheet.diagram.wires.append(Wire(source, target))
            elif is_faithful and comment_of(line.source.block) == "through":
                # Not where a latch or a constant 0 has taken the signal's place.
                past = live.network.stations[block].lines.get(key)
                start = past and sheet.ends.get(past.source.block, {}).get(past.source[1:])
                if target in into and into[target].source == start:
                    changes[into[target]] = Wire(source, target)
    sheet.diagram.rewire(changes)
