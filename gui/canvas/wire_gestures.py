"""Drawing, moving and plugging wires."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import Qt

from ...diagram.editing.wire_edits import Pin, more_inputs, wires_at
from ...diagram.graph import Wire
from ...diagram.layout import Anchor, Point, Route
from ...diagram.layout.geometry import GRID, direction, pieces, snap
from ...diagram.layout.wire_routing import dragged
from .artist import Artist
from .edits import Edits
from .gestures import Gesture, Modifiers
from .hits import Hit, hit
from .stage import paint_glow, paint_port

# A wire's loose end is drawn to a port from this far, in pixels of the sheet.
MAGNET = 16
# A wire must be pulled this far onto empty canvas to ask for a new block there.
LEAST_PULL = 25


class Connect(Gesture):
    """A wire with one end on a port and the other on the pointer.

    From an output or a wire it looks for an input; from a free input, for an output or a wire to branch from.
    From a wired input it pulls that wire's arrowhead off, to plug it in elsewhere or to drop it.
    """

    cursor = Qt.CursorShape.CrossCursor

    def __init__(self, edits: Edits, start: Point, held: Hit, ask_for_block: Callable[[Point, Hit], None]) -> None:
        super().__init__(edits, start)
        sheet, self._ask = self.sheet, ask_for_block
        if held.kind == "input":
            plugged = [w for w, link in sheet.links.items() if (link.target, link.input) == (held.block, held.index)]
            self.wires = plugged[-1:] if plugged and plugged[-1].source.block in sheet.blocks else []
        if (wire := held.wire or next(iter(self.wires), None)) is not None:
            held = Hit("output", sheet.links[wire].source, sheet.links[wire].output)
        self.held, self.point = held, start
        self.found: Pin | None = None
        self._over = Hit()
        self._router = sheet.router(without_wires=self.wires)
        self._route: Route = ()

    def follow(self, point: Point, modifiers: Modifiers) -> None:
        self.point, self._over = point, hit(self.sheet, point, self.stage.zoom)
        forward, own = self.held.kind == "output", (self.held.block, self.held.index)
        self.found = self._input_near(point) if forward else self._output_near(point)
        fixed = self._anchor(own, forward)
        if self.found is None:
            behind = (point[0] - fixed.x) * fixed.dx + (point[1] - fixed.y) * fixed.dy < 25
            aside = direction(
                (point[0] * abs(fixed.dy), point[1] * abs(fixed.dx)), (fixed.x * abs(fixed.dy), fixed.y * abs(fixed.dx))
            )
            way = aside if behind and any(aside) else (-fixed.dx, -fixed.dy)
            level = fixed.dx and abs(point[1] - fixed.y) < GRID
            loose = Anchor(
                snap(point[0], 5), fixed.y if level else snap(point[1], 5), *((-fixed.dx, 0) if level else way)
            )
        else:
            loose = self._anchor(self.found, not forward)
        start, goal = (fixed, loose) if forward else (loose, fixed)
        self._route = self._router.find(start, goal, own if forward else self.found)

    def _anchor(self, pin: Pin, output: bool) -> Anchor:
        block = self.sheet.blocks[pin[0]]
        anchors = block.outputs if output else block.inputs
        if pin[1] < len(anchors):
            return anchors[pin[1]]
        # The input that the block would grow.
        last, (hx, hy) = anchors[-1], block.place.heading
        free = [Anchor(block.place.x, y, 0, dy) for y, dy in ((block.body.top, -1), (block.body.bottom, 1))]
        if block.round and hx:
            return next((anchor for anchor in free if anchor not in anchors), last)
        return last._replace(x=last.x + GRID * abs(hy), y=last.y + GRID * abs(hx))

    def _nearest(self, point: Point, output: bool) -> Pin | None:
        reach, found = float(MAGNET), None
        for name, block in self.sheet.blocks.items():
            if block.body.grown(2 * MAGNET).holds(point):
                for index, anchor in enumerate(block.outputs if output else block.inputs):
                    if (away := math.dist(anchor.out(3), point)) < reach:
                        reach, found = away, (name, index)
        return found

    def _input_near(self, point: Point) -> Pin | None:
        """The input at the pointer. Over a block, its nearest free one, or one that it would grow."""
        sheet, near, name = self.sheet, self._nearest(point, False), self._over.block
        freed = {(sheet.links[wire].target, sheet.links[wire].input) for wire in self.wires}
        taken = sheet.fed - freed
        if self._over.kind != "block" or name == self.held.block or (near and near not in taken):
            return near
        inputs = sheet.blocks[name].inputs
        free = [(name, index) for index in range(len(inputs)) if (name, index) not in taken]
        if not free and inputs and more_inputs(self.stage.document.level, name):
            return name, len(inputs)
        return min(free, key=lambda pin: math.dist(inputs[pin[1]].point, point), default=near)

    def _output_near(self, point: Point) -> Pin | None:
        sheet, over = self.sheet, self._over
        if near := self._nearest(point, True):
            return near
        if over.wire and over.wire.source.block in sheet.blocks:
            return sheet.links[over.wire].signal
        if over.kind != "block" or over.block == self.held.block:
            return None
        outputs = sheet.blocks[over.block].outputs
        pins = [(over.block, index) for index in range(len(outputs))]
        return min(pins, key=lambda pin: math.dist(outputs[pin[1]].point, point), default=None)

    def finish(self) -> None:
        own, links = (self.held.block, self.held.index), self.sheet.links
        if self.found is not None:
            source, target = (own, self.found) if self.held.kind == "output" else (self.found, own)
            if all((links[wire].target, links[wire].input) != target for wire in self.wires):
                self.edits.connect([(source, target)], self.wires)
        elif self.wires:
            self.edits.connect([], self.wires)
        elif self._over.kind == "nothing" and math.dist(self.point, self.start) > LEAST_PULL:
            self._ask(self.point, self.held)

    def paint_parts(self, artist: Artist) -> None:
        """A wire that is pulled off its port shows only as the loose one."""

    def paint(self, artist: Artist) -> None:
        if self.found and self._over.wire and self.held.kind == "input":
            paint_glow(artist, self.sheet.signals[self.found])
        elif self.found:
            paint_port(artist, self._anchor(self.found, self.held.kind == "input"))
        if self._route:
            artist.routes([self._route], artist.theme.accent, dashed=self.found is None)


class MoveWire(Gesture):
    """Drags one piece of a wire sideways, with the branches that share it. Onto a free input, it branches instead."""

    def __init__(self, edits: Edits, start: Point, held: Hit) -> None:
        super().__init__(edits, start)
        assert held.wire is not None
        self._base, self._moved = self.sheet, dict[Wire, Route]()
        self._grip = held
        self._branch: Connect | None = None
        self._piece = pieces(self.sheet.routes[held.wire])[held.index]
        self.cursor = Qt.CursorShape.SplitHCursor if self._piece.height else Qt.CursorShape.SplitVCursor
        self.wires = self.sheet.signals[self.sheet.links[held.wire].signal]
        # For each wire that moves, which of its pieces lies under the pointer.
        self._held = {
            wire: index
            for wire in wires_at(self.sheet, held.wire, held.point)
            for index, piece in enumerate(pieces(self.sheet.routes[wire]))
            if piece.grown(0.01).holds(held.point) and bool(piece.height) == bool(self._piece.height)
        }

    def follow(self, point: Point, modifiers: Modifiers) -> None:
        if self._is_free_input(hit(self._base, point, self.stage.zoom)):
            self._branch = self._branch or Connect(self.edits, self.start, self._grip, lambda *_: None)
            self._branch.follow(point, modifiers)
            self.sheet, self._moved = self._base, {}
            return
        routes, to, self._branch = self._base.routes, [], None
        for axis in (0, 1):
            # Level with one of its own corners, a wire loses a step.
            own = min((p[axis] for wire in self.wires for p in routes[wire]), key=lambda at: abs(at - point[axis]))
            to.append(own if abs(own - point[axis]) <= GRID / 2 else snap(point[axis]))
        moved = {wire: dragged(routes[wire], index, (to[0], to[1])) for wire, index in self._held.items()}
        if all(self._base.can_take(wire, route) for wire, route in moved.items()):
            self._moved = {wire: route for wire, route in moved.items() if route != routes[wire]}
            self.sheet = replace(self._base, routes=routes | moved)

    def _is_free_input(self, over: Hit) -> bool:
        if over.kind not in ("input", "block") or any(map(self._base.is_broken, self._held)):
            return False
        ports = [over.index] if over.kind == "input" else range(len(self._base.blocks[over.block].inputs))
        return any((over.block, index) not in self._base.fed for index in ports)

    def finish(self) -> None:
        if self._branch is not None:
            self._branch.finish()
        elif self._moved:
            self.edits.bend(self._moved)

    def paint(self, artist: Artist) -> None:
        if self._branch is not None:
            self._branch.paint(artist)
        else:
            super().paint(artist)
