"""What checking a model adds to the picture of one of its levels."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from ...diagram.engine import Inspection
from ...diagram.engine.planning.rates import Rate
from ...diagram.graph import Wire
from ...diagram.layout import Figure, Sheet

T = TypeVar("T")
Shape = tuple[int, ...]


@dataclass
class Marks:
    """What is known about a sheet beyond its picture."""

    # By block and output.
    shapes: Mapping[tuple[str, int], Shape] = field(default_factory=dict)
    # By block: what is wrong, and whether all of that is only a warning.
    problems: Mapping[str, tuple[list[str], bool]] = field(default_factory=dict)
    # The blocks that are left out of a run.
    idle: Collection[str] = ()
    # While rates are shown: that of each output, and the colour of each rate.
    rates: Mapping[tuple[str, int], Rate] = field(default_factory=dict)
    colours: Mapping[Rate, str] = field(default_factory=dict)
    # And the colour of what has no rate, because of an error.
    unknown: str = ""

    def is_dim(self, block: Figure) -> bool:
        return block.name in self.idle or block.face.commented is not None

    def is_dead(self, sheet: Sheet, wire: Wire) -> bool:
        """Whether a wire starts or ends at a block that is not in the run."""
        ends = (sheet.blocks[end.block] for end in wire if end.block in sheet.blocks)
        return any(block.name in self.idle or block.face.commented == "out" for block in ends)

    def colour(self, signal: tuple[str, int]) -> str:
        return self.colours[self.rates[signal]] if signal in self.rates else self.unknown

    def key(self, sheet: Sheet) -> dict[str, str]:
        """The colours that the level uses, by their captions."""
        present = set(self.rates.values())
        rows = {str(rate).capitalize(): colour for rate, colour in self.colours.items() if rate in present}
        rateless = (wire for signal, wires in sheet.signals.items() if signal not in self.rates for wire in wires)
        if self.unknown and not all(self.is_dead(sheet, wire) for wire in rateless):
            rows["Unknown, because of an error"] = self.unknown
        return rows

    def tint(self, sheet: Sheet, block: Figure) -> str:
        """The colour of the fastest signal that leaves a block, or if none can, that enters it."""
        if not self.rates:
            return self.unknown
        signals = [(block.name, index) for index in range(len(block.outputs))]
        signals = signals or [link.signal for link in sheet.links.values() if link.target == block.name]
        present = {self.rates.get(signal) for signal in signals}
        return next((colour for rate, colour in self.colours.items() if rate in present), self.unknown)


def at_level(by_output: Mapping[tuple[str, int], T], path: str) -> dict[tuple[str, int], T]:
    """What belongs to one level, by the names that blocks have there."""
    return {
        (block.rpartition("/")[2], index): value
        for (block, index), value in by_output.items()
        if block.rpartition("/")[0] == path
    }


def idle_at(found: Inspection, path: str, names: Collection[str]) -> set[str]:
    """Which blocks of one level do not run: all, inside a subsystem that does not, or that is commented through."""
    prefix, flat = f"{path}/" if path else "", found.flat
    steps = path.split("/") if path else []
    if any("/".join(steps[: depth + 1]) in flat.left_out.keys() | flat.passages for depth in range(len(steps))):
        return set(names)
    return {name for name in names if prefix + name in flat.left_out}
