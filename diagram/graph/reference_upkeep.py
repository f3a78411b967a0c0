"""Which block `block.parameter` names, and keeping it so while blocks are renamed and moved."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from ... import library
from ...blocks.kit.contract import Choice, Code
from ...blocks.kit.contract.parameters import Numeric
from ...blocks.kit.language.references import Reference, quotable, respelled
from ...blocks.kit.text.spelling import match
from ..errors import ModelError

if TYPE_CHECKING:
    from .diagram import Diagram, Node


def expressions(node: Node, *, code: bool = True) -> Iterator[str]:
    """The parameters, as written, that may mention variables."""
    entry = library.find(node.type)
    for key, value in node.parameters.items():
        setting = entry.settings.get(match(key, entry.settings) or "") if isinstance(entry, type) else None
        is_word = isinstance(setting, Choice) and value in setting.options
        is_read = isinstance(setting, Numeric | Choice | None) or (code and isinstance(setting, Code))
        if entry is not None and is_read and not is_word:
            yield key


def block_named(diagram: Diagram, step: str, reference: Reference) -> str | None:
    """The block of `diagram` that one step of a reference's path stands for."""
    if step in diagram.blocks:
        return step
    odd = (name for name in diagram.blocks if not name.isascii() or '"' in name) if reference.quoted else ()
    return next((name for name in odd if quotable(name) == step), None)


def locate(reference: Reference, around: Sequence[Diagram]) -> tuple[int, str, list[str]] | None:
    """Where a reference's path starts: which of the diagrams `around` it, the block there, and the further steps.

    `around` runs from the outermost diagram to the reference's own, and the nearest block of the name counts.
    Ports come last, as they tend to be called after the block that they are wired to.
    """
    steps, depth = reference.block.split("/"), len(around)
    while len(steps) > 1 and steps[0] == "..":
        steps, depth = steps[1:], depth - 1
    port = None
    for index in reversed(range(depth)):
        if (name := block_named(around[index], steps[0], reference)) is not None:
            if around[index].blocks[name].type.casefold() not in ("inport", "outport"):
                return index, name, steps[1:]
            port = port or (index, name, steps[1:])
    return port


def _descend(node: Node, steps: list[str], reference: Reference) -> tuple[Node, list[str]]:
    while steps and node.inner is not None and (name := block_named(node.inner, steps[0], reference)):
        node, steps = node.inner.blocks[name], steps[1:]
    return node, steps


class _Site(NamedTuple):
    """Where an expression stands: the diagrams around it, and the names of the subsystems among them."""

    around: tuple[Diagram, ...]
    path: tuple[str, ...]

    def target(self, reference: Reference) -> tuple[Node, list[str]] | None:
        """The last block on a reference's path that is written in the model, and the steps beyond it."""
        variables = ChainMap(*(diagram.variables for diagram in self.around))
        if reference.yields_to(variables) or (found := locate(reference, self.around)) is None:
            return None
        index, first, steps = found
        return _descend(self.around[index].blocks[first], steps, reference)

    def leads(self, reference: Reference, node: Node, beyond: list[str]) -> bool:
        found = self.target(reference)
        return found is not None and found[0] is node and found[1] == beyond

    def ways_to(self, path: Sequence[str], parameter: str) -> Iterator[Reference]:
        """References to the block at a full path, the plainer first."""
        shared = 0
        while shared < min(len(self.path), len(path) - 1) and self.path[shared] == path[shared]:
            shared += 1
        for up in (0, len(self.path) - shared):
            yield Reference.to("/".join([*[".."] * up, *map(quotable, path[shared:])]), parameter)


def _rewrite(site: _Site, change: Callable[[_Site, Reference], object]) -> None:
    """Change the references in the last diagram of `site`, and in all inside it."""

    def update(table: dict[str, Any], keys: Sequence[str]) -> None:
        for key in keys:
            table[key] = respelled(table[key], lambda reference: change(site, reference))

    diagram = site.around[-1]
    for table in (diagram.variables, getattr(diagram, "settings", {})):
        update(table, list(table))
    for name, node in diagram.blocks.items():
        if any(isinstance(value, str | list) for value in node.parameters.values()):
            update(node.parameters, list(expressions(node, code=False)))
        if node.inner is not None and "path" in node.parameters:
            update(node.inner.variables, list(node.inner.variables))
        elif node.inner is not None:
            _rewrite(_Site((*site.around, node.inner), (*site.path, name)), change)


def _paths(diagram: Diagram, path: tuple[str, ...] = ()) -> Iterator[tuple[int, tuple[str, ...]]]:
    for name, node in diagram.blocks.items():
        yield id(node), (*path, name)
        if node.inner is not None:
            yield from _paths(node.inner, (*path, name))


@contextmanager
def references_followed(model: Diagram, *incoming: Diagram) -> Iterator[Callable[[Node, Mapping[str, str]], None]]:
    """While blocks are renamed, moved, or taken in from `incoming`, each reference keeps naming the same block.

    In the meantime a reference holds a mark in the place of its block, so it can travel with its text, but has no
    value. One whose block is gone afterwards is a ModelError. The body gets a function to call when a subsystem's
    parameters change their names, with the new name for each of them.
    """
    marks: dict[str, tuple[Reference, Node, list[str]]] = {}

    def mark(site: _Site, reference: Reference) -> Reference | None:
        if (found := site.target(reference)) is None:
            return None
        name = f"\0{len(marks)}"
        marks[name] = reference, *found
        return Reference(name, reference.parameter, quoted=True)

    for diagram in (model, *incoming):
        _rewrite(_Site((diagram,), ()), mark)
    lost: list[Reference] = []

    def spell(site: _Site, marked: Reference) -> Reference | None:
        if marked.block not in marks:
            return None
        old, node, beyond = marks[marked.block]
        node, beyond = _descend(node, beyond, old)
        ways = site.ways_to([*paths[id(node)], *beyond], old.parameter) if id(node) in paths else ()
        new = next((way for way in (old, *ways) if site.leads(way, node, beyond)), None)
        if new is None:
            lost.append(old)
        return new or old

    def rename_parameters(subsystem: Node, names: Mapping[str, str]) -> None:
        for name, (old, node, beyond) in marks.items():
            if node is subsystem and not beyond and (key := match(old.parameter, names)) and names[key] != key:
                marks[name] = old._replace(parameter=names[key]), node, beyond

    try:
        yield rename_parameters
    finally:
        if marks:
            paths = dict(_paths(model))
            _rewrite(_Site((model,), ()), spell)
    if lost:
        cause = f'an expression names {lost[0]}, and this would take "{lost[0].block}" away'
        raise ModelError(f"{cause}; put a value or a variable in its place first.")
