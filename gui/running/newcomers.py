"""Blocks that are added during a run. While they feed nothing in it, it can go on being tuned without them."""

from __future__ import annotations

from collections.abc import Iterator

from ...diagram.engine.planning.flatten import Flat, flatten
from ...diagram.engine.planning.strays import observes
from ...diagram.graph import Diagram
from ...diagram.model import Model


def without_newcomers(model: Model, running: Flat) -> tuple[Model, bool]:
    """`model` with the blocks that the run lacks commented out, and whether a scope or the like is among them.

    If the run would depend on any of them, it is `model` as it is.
    """
    if not (newcomers := list(_newcomers(model, "", running))):
        return model, False
    trimmed = model.copy()
    for path in newcomers:
        trimmed.comment(path)
    whole, rest = flatten(model), flatten(trimmed)
    # `rest` alone would not show a newcomer that feeds an optional input, or a Goto that takes over a tag.
    links = (whole.feeds.items() - rest.feeds.items()) | (whole.through.items() - rest.through.items())
    if rest.feeds != running.feeds or any(path in running.outputs for (path, _), _ in links):
        return model, False
    return trimmed, any(observes(part, whole) for path, part in whole.parts.items() if path not in running.parts)


def _newcomers(diagram: Diagram, prefix: str, running: Flat) -> Iterator[str]:
    for name, node in diagram.blocks.items():
        if node.commented:
            continue
        if prefix + name in running.outputs:
            yield from _newcomers(node.inner, f"{prefix}{name}/", running) if node.inner else ()
        # A subsystem's ports and gates are part of how it runs.
        elif not (prefix and node.type.casefold() in ("inport", "outport", "enable", "trigger")):
            yield prefix + name
