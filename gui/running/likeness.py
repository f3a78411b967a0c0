"""Whether two states of a model give the same samples, and a run's signals under the names that they have now."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...diagram.editing.revisions import with_names_of
from ...diagram.engine.planning.flatten import flatten
from ...diagram.graph import Diagram
from ...diagram.model import Model
from ...diagram.results import Recording
from ..document import meaning

# A Scope's parameters that need no new run to show.
LOOKS = ("title", "label", "plot", "scale")


def same_run(one: Model, other: Model) -> bool:
    """The looks of scopes, masks, and the names of wires and variables make no difference."""
    return meaning(_undressed(with_names_of(one, other).copy())) == meaning(_undressed(other.copy()))


def wiring(model: Model) -> list[Any]:
    """The blocks and wires that take part in a run, in a form to compare."""
    flat = flatten(model)
    return [{path: type(part.block).__name__ for path, part in flat.parts.items()}, flat.feeds, flat.through]


def relabelled(recording: Recording, old: Model, new: Model) -> Recording:
    """The recording of a run of `old`, with the names on the wires of `new`. The old names still find their signals."""
    if _wire_names(old) == _wire_names(new):
        return recording
    before, after = flatten(old), flatten(new)
    ports = (port for port in before.names.keys() | after.names.keys() if port[0] in before.outputs)
    names = {before.name_of(port): after.name_of(port) for port in ports if port[0] in after.outputs}

    def following(signals: dict[str, str]) -> dict[str, str]:
        return {key: names.get(name, name) for key, name in signals.items()}

    channels = [replace(one, name=names.get(one.name, one.name)) for one in recording.channels.values()]
    taken = {one.name: one for one in channels}
    aliases = {alias: name for alias, name in (following(recording.aliases) | names).items() if alias not in taken}
    panels = tuple(replace(panel, signals=following(panel.signals)) for panel in recording.panels)
    return replace(recording, channels=taken, aliases=aliases, panels=panels)


def _wire_names(diagram: Diagram) -> list[Any]:
    return [(node.wire_names, node.inner and _wire_names(node.inner)) for node in diagram.blocks.values()]


def _undressed(diagram: Diagram) -> Diagram:
    diagram.mask = {}
    for node in diagram.blocks.values():
        node.wire_names = {}
        if node.type == "Scope":
            node.parameters = {name: value for name, value in node.parameters.items() if name not in LOOKS}
        if node.inner is not None:
            _undressed(node.inner)
    return diagram
