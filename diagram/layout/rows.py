"""The last stage of automatic layout: heights that keep the strands in order and make the main wires straight."""

from __future__ import annotations

import statistics
from collections.abc import Mapping
from itertools import pairwise

from .block_figure import Figure
from .flow import Flow
from .geometry import snap, snap_up
from .strands import Chord, Strand

BETWEEN_BLOCKS, BESIDE_WIRE, BETWEEN_WIRES = 14, 12, 20


def heights(order: list[Strand], chords: list[Chord], flow: Flow, blocks: Mapping[str, Figure]) -> dict[Strand, float]:
    # For each strand, those that must lie at least so far below it.
    below: dict[Strand, dict[Strand, float]] = {strand: {} for strand in order}
    columns: dict[int, list[Strand]] = {}
    for strand in order:
        for column in strand.cells:
            columns.setdefault(column, []).append(strand)
    for column, members in columns.items():
        for upper, lower in pairwise(members):
            room = _room(upper.cells[column], lower.cells[column])
            below[upper][lower] = max(below[upper].get(lower, 0), room)

    y = dict.fromkeys(order, 0.0)
    for strand in order:
        for lower, room in below[strand].items():
            y[lower] = max(y[lower], y[strand] + room)

    groups = {strand: [strand] for strand in order}
    joining = [chord for chord in chords if chord.start.strand is not chord.end.strand]
    for chord in _by_importance([c for c in joining if c.start.on_left != c.end.on_left], flow, blocks):
        _straighten(chord, y, groups, below)
    _settle(joining, y, groups, below)
    return y


def _room(upper: Figure | None, lower: Figure | None) -> float:
    if upper is None and lower is None:
        return BETWEEN_WIRES
    # A circle's name may end up on either side of it.
    down = 0 if upper is None else upper.body.bottom + upper.label.height + 2
    up = 0 if lower is None else lower.body.bottom + (lower.label.height if lower.round else 0)
    gated = lower is not None and any(port.role == "gate" for port in lower.face.inputs)
    return snap_up(down + up + 20 * gated + (BETWEEN_BLOCKS if upper and lower else BESIDE_WIRE))


def _by_importance(chords: list[Chord], flow: Flow, blocks: Mapping[str, Figure]) -> list[Chord]:
    """Wires in loops and on long paths first. A circle takes its middle input straight, and one on either side."""
    arriving: dict[str, list[Chord]] = {}
    for chord in sorted(chords, key=lambda chord: chord.start.strand.rank):
        arriving.setdefault(chord.end.block, []).append(chord)
    sideways = {
        chord
        for name, found in arriving.items()
        if name and blocks[name].round and len(blocks[name].inputs) == 3 and len(found) > 1
        for chord in found
        if chord is not found[1]
    }

    def key(chord: Chord) -> tuple[bool, bool, int, float]:
        source, target = chord.signal[0], chord.end.block
        direct = bool(chord.start.block and target)
        looped = direct and source in flow.loops and flow.loops[source] == flow.loops.get(target)
        length = flow.upstream[source] + flow.downstream[target] if direct else 0
        return not looped, not direct, -length, abs(chord.start.offset) + abs(chord.end.offset)

    gates = {name for name, block in blocks.items() if any(port.role == "gate" for port in block.face.inputs)}
    level = [c for c in chords if not (c.end.block in gates and c.end.offset <= blocks[c.end.block].body.top)]
    return sorted((chord for chord in level if chord not in sideways), key=key)


def _straighten(
    chord: Chord, y: dict[Strand, float], groups: dict[Strand, list[Strand]], below: dict[Strand, dict[Strand, float]]
) -> None:
    """Push the higher end of a chord down to the other and join them for good, unless that pushes the other too."""
    high, low = sorted((chord.start, chord.end), key=lambda tip: y[tip.strand] + tip.offset)
    moving, staying = groups[high.strand], groups[low.strand]
    if moving is staying:
        return
    pushed: dict[Strand, float] = {}
    waiting = [(high.strand, y[low.strand] + low.offset - high.offset)]
    for strand, wanted in waiting:
        if (drop := wanted - pushed.get(strand, y[strand])) > 0:
            if groups[strand] is staying:
                return
            for member in groups[strand]:
                pushed[member] = pushed.get(member, y[member]) + drop
                waiting += [(lower, pushed[member] + room) for lower, room in below[member].items()]
    y.update(pushed)
    staying += moving
    groups.update(dict.fromkeys(moving, staying))


def _settle(
    chords: list[Chord],
    y: dict[Strand, float],
    groups: dict[Strand, list[Strand]],
    below: dict[Strand, dict[Strand, float]],
) -> None:
    """Let each rigid group slide, as far as its neighbours allow, to where its bent wires are shortest."""
    above: dict[Strand, dict[Strand, float]] = {strand: {} for strand in y}
    for upper, lowers in below.items():
        for lower, room in lowers.items():
            above[lower][upper] = room
    pulls: dict[Strand, list[tuple[Strand, float]]] = {strand: [] for strand in y}
    for _, _, start, end in chords:
        if groups[start.strand] is not groups[end.strand]:
            pulls[start.strand].append((end.strand, end.offset - start.offset))
            pulls[end.strand].append((start.strand, start.offset - end.offset))
    distinct = [group for strand, group in groups.items() if group[0] is strand]
    for group in (distinct[::-1] + distinct) * 3:
        wishes = [y[other] + offset - y[one] for one in group for other, offset in pulls[one]]
        ups = [y[o] + room - y[one] for one in group for o, room in above[one].items() if groups[o] is not group]
        downs = [y[o] - room - y[one] for one in group for o, room in below[one].items() if groups[o] is not group]
        shift = max([min([snap(statistics.median(wishes or [0])), *downs]), *ups])
        for one in group:
            y[one] += shift
