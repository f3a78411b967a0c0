"""How two states of one model differ, and taking the values of one back into the other."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..graph import Diagram, ModelGraph


def values_of(model: ModelGraph) -> dict[str, Any]:
    """Every variable, parameter and setting that is written in a model, by its full name."""
    return {f"[simulation] {name}": value for name, value in model.settings.items()} | dict(_values(model, ""))


def differences(models: Sequence[ModelGraph]) -> dict[str, list[Any]]:
    """The values that are not the same in all the models. None stands for one that is not written."""
    tables = [values_of(model) for model in models]
    rows = {name: [table.get(name) for table in tables] for name in {name: 0 for table in tables for name in table}}
    return {name: row for name, row in rows.items() if any(value != row[0] for value in row[1:])}


def outline(diagram: Diagram) -> list[Any]:
    """Blocks and wires without their values, in a form to compare."""
    blocks = {
        name: (node.type, node.commented, node.inner and outline(node.inner)) for name, node in diagram.blocks.items()
    }
    return [blocks, set(diagram.wires)]


def restore_values(model: ModelGraph, earlier: ModelGraph) -> None:
    """Give `model` the settings and variables of `earlier`, and the parameters of the blocks that both have."""
    model.settings = dict(earlier.settings)
    _restore(model, earlier)


def _values(diagram: Diagram, path: str) -> Iterator[tuple[str, Any]]:
    yield from ((f"{path}.{name}" if path else name, value) for name, value in diagram.variables.items())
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
