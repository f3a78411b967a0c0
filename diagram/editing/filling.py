"""A controller that is wired to a plant takes its matrices from there, where the user has given none."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ...blocks.kit.language.references import Reference
from ...blocks.kit.text.spelling import match
from ..graph import Node, Wire
from ..resolving.resolve import Level, resolve


class Pairing(NamedTuple):
    """What blocks of the types `takers` take from one of the type `giver`, when any wire joins them."""

    giver: str
    takers: tuple[str, ...]
    # Parameters that have the same name in both.
    shared: tuple[str, ...]
    # The taker's parameter `matrix` describes its input `port`. For each output of the giver that may feed that
    # port, `outputs` has the giver's parameter that describes it, the usual one first.
    matrix: str
    port: str
    outputs: Mapping[str, str]


PAIRINGS = (Pairing("Plant", ("AdaptiveRegulator", "Stabilizer"), ("A", "B", "Ce"), "C", "y", {"y": "C", "e": "Ce"}),)

# By block, the parameters that were written; None for one that was cleared.
Filled = dict[str, dict[str, str | None]]


def fill_in(level: Level, wires: Iterable[Wire]) -> Filled:
    """Fill the empty fields of the blocks that these new wires join to a giver."""
    blocks, filled = level.diagram.blocks, Filled()
    for wire in wires:
        ends = wire.source.block, wire.target.block
        for giver, taker in (ends, ends[::-1]) if all(end in blocks for end in ends) else ():
            for pairing in PAIRINGS:
                if match(blocks[giver].type, [pairing.giver]) and match(blocks[taker].type, pairing.takers):
                    values = _values(level, pairing, giver, taker, wire)
                    level.diagram.set(taker, **values)
                    filled.setdefault(taker, {}).update(values)
    return {name: values for name, values in filled.items() if values}


def _values(level: Level, pairing: Pairing, giver: str, taker: str, wire: Wire) -> dict[str, str | None]:
    source, node = level.diagram.blocks[giver], level.diagram.blocks[taker]
    names = {key: str(Reference.to(giver, key)) for key in (*pairing.shared, *pairing.outputs.values())}
    values: dict[str, str | None] = {key: names[key] for key in pairing.shared if _written(node, key) is None}

    taking = resolve(node, level)
    place = taking.inputs.index(pairing.port)
    feeds = (w for w in level.diagram.wires if w.target.block == taker and w.target.index_in(taking.inputs) == place)
    feed, output = next(feeds, None), next(iter(pairing.outputs))
    if feed is not None:
        outputs = resolve(source, level).outputs
        index = feed.source.index_in(outputs) if feed.source.block == giver else None
        output = "" if index is None else outputs[index]
    key = pairing.outputs.get(output)
    wanted = names[key] if key and (key in pairing.shared or _written(source, key) is not None) else None
    # What an earlier wire filled in gives way when the port is fed from another of the giver's outputs.
    present = _written(node, pairing.matrix)
    is_stale = wire == feed and present in [names[other] for other in pairing.outputs.values() if other != key]
    if is_stale or (present is None and wanted is not None):
        values[pairing.matrix] = wanted

    block = taking.block
    unused = [name for name, one in block.settings.items() if one.when and not one.when(block)] if block else []
    return {name: value for name, value in values.items() if name not in unused}


def _written(node: Node, parameter: str) -> Any:
    value = node.parameters.get(match(parameter, node.parameters) or "")
    return None if value in ("", []) else value


def told(filled: Filled) -> str:
    """What was filled in, in a sentence for each block."""
    sentences = []
    for name, values in filled.items():
        parts = [f"{key} = {value}" if value else f"no {key}" for key, value in values.items()]
        sentences.append(f'"{name}" now has {", ".join(parts)}.')
    return " ".join(sentences)
