"""One level of a model as it is drawn: every block, wire and note in its place."""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..graph import Wire
from ..resolving.resolve import Level
from .arrange import arrange, fill_in
from .block_figure import MAX_NAME, Figure, figure, turned_to_wires, with_clear_names
from .faces import Link, survey
from .geometry import Point, Rect, Route, nearest_on, shifted, snap_up, span
from .layout_table import Note, Place, read_bends, read_notes, read_places
from .text import LEADING, NAME_SIZE, shortened, text_width
from .wire_labels import Margins
from .wire_routing import CLEARANCE, MARGINS, Router, is_sound


class WireLabel(NamedTuple):
    text: str
    rect: Rect


@dataclass(frozen=True)
class Sheet:
    blocks: dict[str, Figure]
    links: dict[Wire, Link]
    routes: dict[Wire, Route]
    bends: dict[Wire, Route]
    notes: dict[int, Note]

    @property
    def places(self) -> dict[str, Place]:
        return {name: block.place for name, block in self.blocks.items()}

    @functools.cached_property
    def signals(self) -> dict[tuple[str, int], list[Wire]]:
        """The wires that are drawn, by the output where they start."""
        found: dict[tuple[str, int], list[Wire]] = {}
        for wire in self.routes:
            found.setdefault(self.links[wire].signal, []).append(wire)
        return found

    @functools.cached_property
    def fed(self) -> set[tuple[str, int]]:
        """The inputs that have a wire."""
        return {(link.target, link.input) for link in self.links.values()}

    @functools.cached_property
    def wire_labels(self) -> dict[tuple[str, int], WireLabel]:
        """The names on wires, by the output where each starts."""
        outputs = ((name, *port) for name, block in self.blocks.items() for port in enumerate(block.face.outputs))
        if not (named := [(name, index) for name, index, port in outputs if port.wire]):
            return {}
        margins = self.margins()
        return {signal: self.wire_label(signal, margins) for signal in named}

    def wire_label(self, signal: tuple[str, int], margins: Margins | None = None) -> WireLabel:
        """Without `margins` it is quick, and minds only the wire itself and the blocks at its ends."""
        block, wires = self.blocks[signal[0]], self.signals.get(signal, ())
        routes, port = [self.routes[wire] for wire in wires], block.outputs[signal[1]]
        if margins is None:
            ends = [block, *(self.blocks[wire.target.block] for wire in wires if wire.target.block in self.blocks)]
            margins = Margins((end.extent for end in ends), routes)
        text = shortened(block.face.outputs[signal[1]].wire, NAME_SIZE, MAX_NAME)
        width = text_width(text, NAME_SIZE) + 2
        return WireLabel(
            text, margins.place(routes or [(port.point, port.out(width + 16))], width, NAME_SIZE * LEADING)
        )

    def margins(self, labels: Iterable[WireLabel] = ()) -> Margins:
        """The room beside the wires, without that of some `labels`."""
        solids = [rect for block in self.blocks.values() for rect in (block.body.grown(1), block.label)]
        solids += [thing.rect for things in (self.notes.values(), labels) for thing in things]
        # A vector's width is written where its wire starts.
        ports = (port for block in self.blocks.values() for port in block.outputs if port.dx)
        solids += [Rect.centred(port.x + 9 * port.dx, port.y - 7, 12, 6) for port in ports]
        return Margins(solids, self.routes.values())

    def source_name(self, signal: tuple[str, int]) -> str:
        """An output as `block` or `block.port`."""
        outputs = self.blocks[signal[0]].face.outputs
        return f"{signal[0]}.{outputs[signal[1]].name}" if len(outputs) > 1 else signal[0]

    @functools.cached_property
    def bounds(self) -> Rect:
        rects = [rect for block in self.blocks.values() for rect in (block.body.grown(8), block.label)]
        rects += [label.rect for label in self.wire_labels.values()]
        rects += [Rect.around(route) for route in self.routes.values()] + [note.rect for note in self.notes.values()]
        return Rect.union(rects or [Rect(0, 0, 0, 0)])

    @property
    def taken(self) -> list[Rect]:
        """Where there is no room for something new."""
        return [block.extent for block in self.blocks.values()] + [note.rect for note in self.notes.values()]

    def is_broken(self, wire: Wire) -> bool:
        """Whether a wire names a block or a port that does not exist."""
        link = self.links[wire]
        if link.source not in self.blocks or link.target not in self.blocks:
            return True
        source, target = self.blocks[link.source].face, self.blocks[link.target].face
        return "stray" in (source.outputs[link.output].role, target.inputs[link.input].role)

    def can_take(self, wire: Wire, route: Route) -> bool:
        """Whether a wire could be drawn so: meeting its ports head on, and through no block."""
        if wire.source.block not in self.blocks or wire.target.block not in self.blocks:
            return False
        link, solids = self.links[wire], np.array([block.body.grown(CLEARANCE) for block in self.blocks.values()])
        return is_sound(
            route, self.blocks[link.source].outputs[link.output], self.blocks[link.target].inputs[link.input], solids
        )

    def wire_near(self, point: Point, reach: float) -> tuple[Wire, int] | None:
        """The nearest wire within `reach`, and which of its pieces."""
        found, (x, y) = None, point
        for wire, route in self.routes.items():
            for index in range(len(route) - 1):
                (ax, ay), (bx, by) = route[index], route[index + 1]
                if abs(ay - y) < reach or abs(ax - x) < reach:
                    away = math.dist(point, nearest_on(span((ax, ay), (bx, by)), point))
                    if away < reach:
                        found, reach = (wire, index), away
        return found

    def router(self, without_blocks: Collection[str] = (), without_wires: Collection[Wire] = ()) -> Router:
        """A router that knows what is on this sheet."""
        router = Router(self.links)
        router.add_blocks(block for name, block in self.blocks.items() if name not in without_blocks)
        for note in self.notes.values():
            router.add_text(note.rect)
        for wire, route in self.routes.items():
            if wire not in without_wires:
                router.add_route(wire, route)
        return router


def draw_up(level: Level, moved: Sheet | None = None) -> Sheet:
    """The sheet of a level. It depends on the level alone, which it leaves as it is.

    To save work, `moved` may be a sheet of the same level from before a change to its layout only.
    """
    known = moved.blocks if moved else {}
    faces, links = ({name: block.face for name, block in known.items()}, moved.links) if moved else survey(level)
    places, notes, bends = read_places(level.diagram), read_notes(level.diagram), read_bends(level.diagram)
    if faces and not places:
        top = snap_up(max((note.rect.bottom + 20 for note in notes.values()), default=0))
        places = {name: place.moved(0, top) for name, place in arrange(faces, links.values(), {}).items()}
    elif len(places) < len(faces):
        places = fill_in(faces, links.values(), places)
    blocks = {
        name: known[name]
        if name in known and known[name].place == places[name] and not (face.round or known[name].crowded)
        else figure(name, face, places[name])
        for name, face in faces.items()
    }
    blocks = with_clear_names(turned_to_wires(blocks, links.values()))
    router = Sheet(blocks, links, {}, bends, notes).router()
    router.lay(links, bends)
    return Sheet(blocks, links, {wire: router.routes[wire] for wire in links if wire in router.routes}, bends, notes)


class Rearrangement:
    """Quick previews of a sheet while some of its blocks are dragged: only their own signals are routed again."""

    def __init__(self, sheet: Sheet, names: Collection[str]) -> None:
        self.sheet, self._moving = sheet, set(names)
        links = sheet.links.values()
        circles = {k.target for k in links if k.source in self._moving and k.target in sheet.blocks}
        # What differs from one preview to the next.
        self.blocks = self._moving | {name for name in circles if sheet.blocks[name].round}
        signals = {link.signal for link in links if link.source in self.blocks or link.target in self.blocks}
        self.wires = {
            wire: link for wire, link in sheet.links.items() if link.signal in signals and wire in sheet.routes
        }
        self._inner = [wire for wire, link in self.wires.items() if {link.source, link.target} <= self._moving]
        self._router = sheet.router(self.blocks, self.wires)
        self._router.margins = MARGINS[:1]

    def shifted(self, dx: float, dy: float) -> Sheet:
        """With the blocks moved together, and the wires between them."""
        places = {name: self.sheet.blocks[name].place.moved(dx, dy) for name in self._moving}
        return self.placed(places, {wire: shifted(self.sheet.routes[wire], dx, dy) for wire in self._inner})

    def placed(self, places: Mapping[str, Place], routes: Mapping[Wire, Route] | None = None) -> Sheet:
        sheet, routes = self.sheet, routes or {}
        moved = {name: sheet.blocks[name].at(place) for name, place in places.items()}
        blocks = turned_to_wires(sheet.blocks | moved, [k for k in self.wires.values() if k.target in self.blocks])
        router = self._router.copy()
        router.add_blocks(block for name, block in blocks.items() if name in self.blocks)
        for wire, route in routes.items():
            router.add_route(wire, route)
        router.lay([wire for wire in self.wires if wire not in routes], sheet.bends)
        return Sheet(blocks, sheet.links, router.routes, sheet.bends, sheet.notes)
