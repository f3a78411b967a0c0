"""How two states of one model differ, and taking the values of one back into the other."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

from ... import library
from ...blocks.kit.contract import Block
from ...blocks.kit.language import names_in
from ...blocks.kit.text.spelling import match
from ..errors import ModelError
from ..graph import Diagram, ModelGraph, Node
from .variable_edits import rename_variable_at

M = TypeVar("M", bound=ModelGraph)
SETTING = "[simulation] "


def values_of(model: ModelGraph) -> dict[str, Any]:
    """Every variable, parameter and setting that is written in a model, by its full name."""
    return {SETTING + name: value for name, value in model.settings.items()} | dict(_values(model, ""))


def differences(models: Sequence[ModelGraph], settings: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The values that are not the same in all the models that have them, under the names that the first uses.

    One that is not written has its default, which for a setting is in `settings`.
    None stands for one that a model does not have.
    """
    models = [with_names_of(model, models[0]) for model in models]
    tables, nodes = [values_of(model) for model in models], [dict(_nodes(model, "")) for model in models]
    rows = {
        name: [
            table[name] if name in table else _default(name, own, settings)
            for table, own in zip(tables, nodes, strict=True)
        ]
        for name in {name: 0 for table in tables for name in table}
    }
    present = {name: [value for value in row if value is not None] for name, row in rows.items()}
    return {name: rows[name] for name, row in present.items() if any(value != row[0] for value in row[1:])}


def outline(diagram: Diagram) -> list[Any]:
    """Blocks and wires without their values, in a form to compare."""
    blocks = {
        name: (node.type, node.commented, node.inner and outline(node.inner)) for name, node in diagram.blocks.items()
    }
    return [blocks, set(diagram.wires)]


def with_names_of(earlier: M, model: ModelGraph) -> M:
    """`earlier`, or a copy of it in which the variables that were renamed since have their names in `model`."""
    present = dict(_drawn(model))
    renames = [
        (path, *names)
        for path, old in _drawn(earlier)
        if path in present
        for names in _renames(old, present[path]).items()
    ]
    twin = earlier.copy() if renames else earlier
    for rename in renames:
        with contextlib.suppress(ModelError):
            rename_variable_at(twin, *rename)
    return twin


def restore_values(model: ModelGraph, earlier: ModelGraph) -> list[str]:
    """Give `model` the settings and variables of `earlier`, and the parameters of the blocks that both have.

    A renamed variable keeps its new name. Returns the variables that `earlier` did not have, which stay.
    """
    earlier = with_names_of(earlier, model)
    model.settings = dict(earlier.settings)
    _restore(model, earlier)
    before = dict(_drawn(earlier))
    levels = ((path, diagram) for path, diagram in _drawn(model) if path in before)
    return [_full(path, name) for path, now in levels for name in now.variables if name not in before[path].variables]


def _renames(old: Diagram, new: Diagram) -> dict[str, str]:
    """A new variable is a lost one if it is used in its stead, or has its place in the list and its value."""
    lost, fresh = old.variables.keys() - new.variables.keys(), new.variables.keys() - old.variables.keys()
    if not (lost and fresh):
        return {}
    before, after = (values_of(one) if isinstance(one, ModelGraph) else dict(_values(one, "")) for one in (old, new))
    changed = ((value, after[name]) for name, value in before.items() if name in after and value != after[name])
    pairs = [pair for one, other in changed for pair in zip(names_in(one), names_in(other), strict=False)]
    listed = zip(old.variables, new.variables, strict=False)
    pairs += [(one, other) for one, other in listed if old.variables[one] == new.variables[other]]
    found: dict[str, str] = {}
    for one, other in pairs:
        if one in lost and other in fresh and other not in found.values():
            found.setdefault(one, other)
    return found


def _default(name: str, nodes: dict[str, Node], settings: Mapping[str, Any]) -> Any:
    if name.startswith(SETTING):
        return settings.get(name.removeprefix(SETTING), "automatic")
    path, _, key = name.rpartition(".")
    if (node := nodes.get(path)) is None or (node.inner is not None and "path" not in node.parameters):
        return None
    kind = library.find(node.type)
    if node.inner is not None or not (isinstance(kind, type) and issubclass(kind, Block)):
        return "default"
    if (known := match(key, kind.settings)) is None:
        return None
    default = kind.settings[known].default
    return "automatic" if default is None else list(default) if isinstance(default, tuple) else default


def _full(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name


def _nodes(diagram: Diagram, prefix: str) -> Iterator[tuple[str, Node]]:
    for name, node in diagram.blocks.items():
        yield prefix + name, node
        if node.inner is not None:
            yield from _nodes(node.inner, f"{prefix}{name}/")


def _drawn(model: Diagram) -> Iterator[tuple[str, Diagram]]:
    """The levels that the model holds itself."""
    yield "", model
    for path, node in _nodes(model, ""):
        if node.inner is not None and "path" not in node.parameters:
            yield path, node.inner


def _values(diagram: Diagram, path: str) -> Iterator[tuple[str, Any]]:
    yield from ((_full(path, name), value) for name, value in diagram.variables.items())
    for name, node in diagram.blocks.items():
        block = f"{path}/{name}" if path else name
        yield from ((f"{block}.{key}", value) for key, value in node.parameters.items())
        if node.inner is not None:
            yield from _values(node.inner, block)


def _restore(diagram: Diagram, earlier: Diagram, *, overrides: bool = False) -> None:
    # Newer blocks may need the newer variables. Those of a subsystem from a file only override its own.
    diagram.variables = ({} if overrides else diagram.variables) | earlier.variables
    for name, node in diagram.blocks.items():
        if (old := earlier.blocks.get(name)) is None or old.type != node.type:
            continue
        if node.inner is None or old.inner is None:
            node.parameters = dict(old.parameters)
        elif node.parameters == old.parameters:
            _restore(node.inner, old.inner, overrides="path" in node.parameters)
