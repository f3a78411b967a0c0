"""What a study may change: variables, `block.parameter`, and the settings of the run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ...blocks.kit.contract.parameters import Flag, Integer, Numeric, Period
from ...blocks.kit.language import ExpressionError
from ...blocks.kit.text.spelling import match, nearest
from ..errors import ModelError
from ..graph import ModelGraph
from ..resolving.resolve import Level, resolve, top_level

SETTINGS = ("stop", "step", "solver", "tolerance")


def present_values(model: ModelGraph, *, continuous: bool = False) -> dict[str, Any]:
    """The value of everything that `Model.varied` can change. With `continuous`, only what is no count or choice."""
    level = top_level(model)
    return dict([*_variables(level, ""), *_parameters(level, "", continuous)])


def _variables(level: Level, prefix: str) -> Iterator[tuple[str, Any]]:
    for name in level.variables.written:
        try:
            yield prefix + name, level.variables[name]
        except ExpressionError:
            yield prefix + name, None


def _parameters(level: Level, prefix: str, continuous: bool) -> Iterator[tuple[str, Any]]:
    for name, node in level.diagram.blocks.items():
        found = resolve(node, level)
        if found.inner is not None:
            yield from _variables(found.inner, f"{prefix}{name}.")
            if found.inner.source is None:
                yield from _parameters(found.inner, f"{prefix}{name}/", continuous)
        elif found.block is not None:
            for key, field in found.block.settings.items():
                if not continuous or (isinstance(field, Numeric) and not isinstance(field, Flag | Integer | Period)):
                    yield f"{prefix}{name}.{key}", getattr(found.block, key)


def proper_name(name: str, known: Mapping[str, Any]) -> str:
    """`name` as the model spells it. A parameter that only one block has may go without the block."""
    if (found := match(name, known)) is not None:
        return found
    owners = [other for other in known if other.endswith(f".{name}")]
    if len(owners) == 1:
        return owners[0]
    remedy = f"say whose it is: {', '.join(owners[:8])}." if owners else nearest(name, known)
    raise ModelError(f'there is no variable or parameter "{name}"; {remedy}')


def changed(model: ModelGraph, values: Mapping[str, Any]) -> ModelGraph:
    """A copy of the model with these values. A variable hides the setting of the same name."""
    settings = {name: values[name] for name in SETTINGS if name in values and name not in model.variables}
    return model.varied(variables={name: values[name] for name in values if name not in settings}, **settings)
