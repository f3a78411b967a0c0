"""Which variables a block mentions, and giving a variable another name in every expression that means it."""

from __future__ import annotations

import re
from typing import Any

from ...blocks.kit.language import CONSTANTS, KEYWORDS, names_in
from ...blocks.kit.language.parser import ATTRIBUTES
from ..errors import ModelError
from ..graph import Diagram, ModelGraph, Node
from ..graph.mask import follow_variable
from ..graph.reference_upkeep import expressions, references_followed


def mentioned(node: Node) -> list[str]:
    """The names that a block, and all inside it, may look up in the diagram where it stands."""
    names = [name for key in expressions(node) for name in names_in(node.parameters[key])]
    if (inner := node.inner) is not None:
        own = () if "path" in node.parameters else inner.variables
        for variable, value in inner.variables.items():
            names += [name for name in names_in(value) if name == variable or name not in own]
        names += [name for block in inner.blocks.values() for name in mentioned(block) if name not in own]
    return list(dict.fromkeys(names))


def check_variable_name(name: str, diagram: Diagram) -> None:
    if not name.isidentifier() or name in KEYWORDS:
        raise ModelError(f'"{name}" cannot name a variable; use letters, digits and _, and start with a letter.')
    if name in diagram.variables:
        raise ModelError(f'there is already a variable "{name}"; choose another name.')
    if name in CONSTANTS:
        raise ModelError(f'"{name}" is a constant; choose another name.')


def rename_variable_at(model: ModelGraph, path: str, old: str, new: str) -> None:
    """Rename a variable of the level at `path`, also where it is named as a parameter of that subsystem."""
    diagram = model.inside(path)
    names = {name: new if name == old else name for name in diagram.variables}
    with references_followed(model) as rename_parameters:
        rename_variable(diagram, old, new)
        if path:
            rename_parameters(model.node(path), names)


def rename_variable(diagram: Diagram, old: str, new: str) -> None:
    check_variable_name(new, diagram)
    # A variable's own name in its definition means the outer one, so it stays.
    diagram.variables = {
        new if name == old else name: value if name == old else _renamed(value, old, new)
        for name, value in diagram.variables.items()
    }
    follow_variable(diagram, old, new)
    sliders = diagram.layout.get("sliders")
    if isinstance(sliders, dict) and old in sliders:
        sliders[new] = sliders.pop(old)
    if isinstance(diagram, ModelGraph):
        diagram.settings = {k: v if k == "solver" else _renamed(v, old, new) for k, v in diagram.settings.items()}
    _rename_in_blocks(diagram, old, new)


def _rename_in_blocks(diagram: Diagram, old: str, new: str) -> None:
    for name, node in diagram.blocks.items():
        for key in expressions(node):
            node.parameters[key] = _renamed(node.parameters[key], old, new)
        if (inner := node.inner) is None:
            continue
        drawn = "path" not in node.parameters
        if drawn and old in inner.variables:
            inner.variables[old] = _renamed(inner.variables[old], old, new)
            continue
        if drawn and new in inner.variables:
            raise ModelError(f'the subsystem "{name}" has a variable "{new}" of its own; choose another name.')
        inner.variables = {key: _renamed(value, old, new) for key, value in inner.variables.items()}
        _rename_in_blocks(inner, old, new)


def _renamed(written: Any, old: str, new: str) -> Any:
    if isinstance(written, list):
        return [_renamed(item, old, new) for item in written]
    if not isinstance(written, str):
        return written
    # Quoted words, attributes, calls and the block in `block.parameter` are no variables. A quote after an operand
    # is a transpose.
    parameter = rf"\.(?!(?:{'|'.join(ATTRIBUTES)})\b)[^\W\d]\w*+(?!\()"
    pattern = rf"""(?<![\w)\]'])'[^'\n]*'|"[^"\n]*"|(?<![\w.])({re.escape(old)})(?![\w(]|{parameter})"""
    return re.sub(pattern, lambda found: new if found.group(1) else found.group(), written)
