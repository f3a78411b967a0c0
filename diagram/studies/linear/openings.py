"""The places where a linear model starts, ends and is cut, and what each input then reads."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ....blocks.kit.text.spelling import nearest
from ...engine.planning.flatten import Flat, Part, Port, Signal
from ...engine.planning.recording import find_port
from ...errors import ModelError
from ...graph import ModelGraph, Wire
from ...resolving.resolve import level_at, resolve
from ...results import Channel


class Spot(NamedTuple):
    """An output port, which stands for its signal on every branch, or an input port, which stands for one wire."""

    port: Port
    is_input: bool


class Point(NamedTuple):
    """A spot as the user named it, with the block output that it carries."""

    name: str
    spot: Spot
    signal: Signal

    @property
    def width(self) -> int:
        return math.prod(self.signal.shape)

    @property
    def labels(self) -> list[str]:
        return Channel(self.name, 0, self.signal.shape).labels(self.name)


class Reading(NamedTuple):
    """What arrives somewhere: a block's output unless the way is cut, plus the inputs with these numbers."""

    source: Signal | None
    added: list[int]


def find_point(model: ModelGraph, flat: Flat, name: str) -> Point:
    """A signal, written `block` or `block.port`, or a wire, written `from -> to`."""
    spot = _find_wire(model, flat, name) if "->" in name else Spot(find_port(flat, name), False)
    signal = flat.signal(flat.feeds[spot.port] if spot.is_input else spot.port)
    assert signal is not None
    return Point(" ".join(name.split()), spot, signal)


def _find_wire(model: ModelGraph, flat: Flat, name: str) -> Spot:
    wire = Wire.parse(name)
    source = find_port(flat, str(wire.source))
    path, target = source[0].rpartition("/")[0], wire.target.block.rpartition("/")[2]
    level = level_at(model, path)
    assert level is not None
    ports = resolve(level.diagram.blocks[target], level).inputs if target in level.diagram.blocks else []
    prefix = f"{path}/" if path else ""
    for index in [wire.target.index_in(ports)] if wire.target.port else range(len(ports)):
        if index is not None and flat.feeds.get((prefix + target, index)) == source:
            return Spot((prefix + target, index), True)
    raise ModelError(f'there is no wire "{wire}"; {nearest(str(wire), (f"{prefix}{w}" for w in level.diagram.wires))}')


@dataclass(frozen=True)
class Wiring:
    """An input is added to the signal at its spot. An opening there drops what came before."""

    flat: Flat
    inputs: Sequence[Point]
    outputs: Sequence[Point]
    openings: Sequence[Point]

    def reading(self, spot: Spot, measured: bool = False) -> Reading:
        """Follow the trail back from `spot`. What is `measured` at an opening is what arrives there."""
        cut, added = {point.spot for point in self.openings}, []
        while True:
            if not (measured and spot in cut):
                added += [number for number, point in enumerate(self.inputs) if point.spot == spot]
                if spot in cut:
                    return Reading(None, added)
            measured = False
            if spot.is_input:
                spot = Spot(self.flat.feeds[spot.port], False)
            elif spot.port in self.flat.through:
                spot = Spot(self.flat.through[spot.port], True)
            else:
                return Reading(self.flat.signal(spot.port), added)

    def readings(self, part: Part) -> list[Reading]:
        """One for each input that is wired."""
        return [self.reading(Spot((part.path, index), True)) for index, source in enumerate(part.sources) if source]

    def measurements(self) -> list[Reading]:
        return [self.reading(point.spot, measured=True) for point in self.outputs]

    def upstream(self) -> list[Part]:
        """The blocks that the outputs depend on with every loop closed, in the model's order."""
        ends = [point.signal.part for point in self.outputs]
        found = _reached(ends, lambda part: (source.part for source in part.sources if source))
        return [part for part in self.flat.parts.values() if part in found]

    def between(self) -> list[Part]:
        """The blocks on a way from an input to an output."""
        readings = {part: self.readings(part) for part in self.flat.parts.values()}
        before = {part: [r.source.part for r in its if r.source] for part, its in readings.items()}
        after: dict[Part, list[Part]] = {part: [] for part in before}
        for part, others in before.items():
            for other in others:
                after[other].append(part)
        driven = _reached([part for part, its in readings.items() if any(r.added for r in its)], after.__getitem__)
        seen = _reached([r.source.part for r in self.measurements() if r.source], before.__getitem__)
        return [part for part in before if part in driven and part in seen]


def _reached(starts: list[Part], neighbours: Callable[[Part], Iterable[Part]]) -> set[Part]:
    found, waiting = set(starts), list(starts)
    while waiting:
        fresh = set(neighbours(waiting.pop())) - found
        found |= fresh
        waiting += fresh
    return found
