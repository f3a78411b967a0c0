"""The second stage of automatic layout: the order from top to bottom that crosses the fewest wires.

A strand is what lies on one horizontal line for certain: a plain chain of blocks, or the room that a long wire needs
in the columns that it passes. Strands are sifted in one order for all columns, so they never cross each other.
Gap g lies between columns g - 1 and g.
"""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

from .block_figure import Figure
from .faces import Link
from .flow import Flow

# Penalties, in crossings: feedback above its forward path, and anything else on its less usual side.
RETURN_ABOVE, UNUSUAL = 2.5, 0.05
# Sifting is quadratic, so diagrams with more strands than these get fewer fresh starts, and then one round only.
# No strand passes more than the first number of others at a time.
FEW_STRANDS, MANY_STRANDS = 30, 150


@dataclass(eq=False)
class Strand:
    # What it has in each of its columns: a block, or None for a wire.
    cells: dict[int, Figure | None]
    returning: bool
    loop: int | None
    chords: dict[int, list[Chord]] = field(default_factory=dict)
    rank: float = 0

    @property
    def is_wire(self) -> bool:
        return not any(self.cells.values())


class Tip(NamedTuple):
    """An end of a chord: on a strand, at the left or the right of the gap, so far below the strand's line."""

    strand: Strand
    on_left: bool
    offset: float = 0.0
    block: str = ""


class Chord(NamedTuple):
    """The part of a wire that lies in one gap."""

    gap: int
    signal: tuple[str, int]
    start: Tip
    end: Tip


def weave(blocks: Mapping[str, Figure], links: Sequence[Link], flow: Flow) -> tuple[list[Strand], list[Chord]]:
    """Strands and chords for `blocks`, which are centred on the origin and face the way that `flow` says."""
    homes = _chains(blocks, links, flow)
    strands, chords = list(dict.fromkeys(homes.values())), []

    def tip(name: str, port: int, output: bool) -> tuple[int, Tip]:
        block, on_left = blocks[name], output != (name in flow.returning)
        anchor = (block.outputs if output else block.inputs)[port]
        offset = 0.0 if block.round else anchor.y
        return flow.columns[name] + on_left, Tip(homes[name], on_left, offset, name)

    signals: dict[tuple[str, int], list[tuple[int, Tip]]] = {}
    for link in links:
        signals.setdefault(link.signal, []).append(tip(link.target, link.input, False))
    for signal, ends in signals.items():
        origin, source = tip(*signal, True)
        drivers = {origin: source}
        for step, far in ((1, max(gap for gap, _ in ends)), (-1, min(gap for gap, _ in ends))):
            if (far - origin) * step > 0:
                cells = dict.fromkeys(range(min(origin, far), max(origin, far)))
                track = Strand(cells, step < 0, flow.loops.get(signal[0]))
                strands.append(track)
                for gap in range(origin, far, step):
                    chords.append(Chord(gap, signal, drivers[gap], Tip(track, step < 0)))
                    drivers[gap + step] = Tip(track, step > 0)
        chords += [Chord(gap, signal, drivers[gap], end) for gap, end in ends]
    for chord in chords:
        for strand in {chord.start.strand, chord.end.strand}:
            strand.chords.setdefault(chord.gap, []).append(chord)
    return strands, chords


def _chains(blocks: Mapping[str, Figure], links: Sequence[Link], flow: Flow) -> dict[str, Strand]:
    fan_out = Counter(link.source for link in links)
    before = {
        link.target: link.source
        for link in links
        if fan_out[link.source] == len(blocks[link.source].outputs) == len(blocks[link.target].inputs) == 1
        and (link.source in flow.returning) == (link.target in flow.returning)
        and flow.columns[link.target] - flow.columns[link.source] == (-1 if link.source in flow.returning else 1)
    }
    homes: dict[str, Strand] = {}
    for name in sorted(blocks, key=flow.upstream.__getitem__):
        homes[name] = homes.get(before.get(name, "")) or Strand({}, name in flow.returning, flow.loops.get(name))
        homes[name].cells[flow.columns[name]] = blocks[name]
    return {name: homes[name] for name in blocks}


def sort(strands: list[Strand], chords: list[Chord]) -> tuple[list[Strand], float]:
    """The best order found, and its cost in crossings."""
    neighbours = {strand: set[Strand]() for strand in strands}
    columns: dict[int, list[Strand]] = {}
    for strand in strands:
        for column in strand.cells:
            columns.setdefault(column, []).append(strand)
    for members in columns.values():
        for strand in members:
            neighbours[strand].update(members)

    shuffler = random.Random(0)
    found: list[tuple[float, int, list[Strand]]] = []
    order = _first_order(strands)
    for _ in range(6 if len(strands) <= FEW_STRANDS else 1):
        _rank(order)
        for _ in range(5 if len(strands) <= MANY_STRANDS else 1):
            if not sum(_sift(order, strand, neighbours[strand]) for strand in strands):
                break
        cost = _cost(order, chords, neighbours)
        found.append((round(cost, 6), len(found), list(order)))
        if cost < 1:
            break
        shuffler.shuffle(order)
    cost, _, order = min(found)
    _rank(order)
    return order, cost


def _first_order(strands: list[Strand]) -> list[Strand]:
    """Depth first along the wires, upper ports first, with feedback last."""
    seen: dict[Strand, None] = {}
    waiting = strands[::-1]
    while waiting:
        if (strand := waiting.pop()) not in seen:
            seen[strand] = None
            onward = [chord for chords in strand.chords.values() for chord in chords if chord.start.strand is strand]
            waiting += [chord.end.strand for chord in sorted(onward, key=lambda chord: chord.start.offset)][::-1]
    return sorted(seen, key=lambda strand: strand.returning)


def _rank(order: list[Strand]) -> None:
    for rank, strand in enumerate(order):
        strand.rank = rank


def _sift(order: list[Strand], strand: Strand, neighbours: set[Strand]) -> bool:
    """Move one strand to its best place, and say whether that is a better one."""
    home = strand.rank
    others = sorted(neighbours - {strand}, key=lambda other: other.rank)
    best, place = -1e-9, home
    for step, passed in ((1, [o for o in others if o.rank > home]), (-1, [o for o in others if o.rank < home][::-1])):
        change = 0.0
        for other in passed[:FEW_STRANDS]:
            strand.rank = other.rank - step / 2
            change -= _pair_cost(strand, other)
            strand.rank = other.rank + step / 2
            change += _pair_cost(strand, other)
            if change < best - 1e-9:
                best, place = change, strand.rank
    strand.rank = place
    if place != home:
        order.sort(key=lambda one: one.rank)
        _rank(order)
    return place != home


def _pair_cost(one: Strand, other: Strand) -> float:
    crossings = sum(
        _crossing(a, b)
        for gap in one.chords.keys() & other.chords.keys()
        for a in one.chords[gap]
        for b in other.chords[gap]
    )
    return crossings + (_habit(one, other) if one.rank < other.rank else _habit(other, one))


def _cost(order: list[Strand], chords: list[Chord], neighbours: dict[Strand, set[Strand]]) -> float:
    gaps: dict[int, list[Chord]] = {}
    for chord in chords:
        gaps.setdefault(chord.gap, []).append(chord)
    crossings = sum(_crossing(a, b) for members in gaps.values() for a, b in combinations(members, 2))
    return crossings + sum(_habit(a, b) for a in order for b in neighbours[a] if a.rank < b.rank)


def _habit(upper: Strand, lower: Strand) -> float:
    """What it costs against habit: feedback goes below, and sources and wires that skip ahead go above."""
    if upper.returning != lower.returning:
        in_its_loop = upper.loop == lower.loop and not lower.is_wire
        return 0.0 if lower.returning else RETURN_ABOVE if in_its_loop else UNUSUAL
    return UNUSUAL if upper.loop is not None and not upper.is_wire and (lower.loop is None or lower.is_wire) else 0.0


def _crossing(a: Chord, b: Chord) -> bool:
    """Two chords cross if their tips alternate on a walk down one side of the gap and up the other."""
    if a.signal == b.signal:
        return False
    p, q, r, s = _around(a.start), _around(a.end), _around(b.start), _around(b.end)
    if q == s:
        return False
    low, high = (p, q) if p < q else (q, p)
    return (low < r < high) != (low < s < high)


def _around(tip: Tip) -> float:
    depth = 1 + tip.strand.rank + tip.offset * 1e-7
    return depth if tip.on_left else -depth
