"""The variables that a mask gives to the blocks under it."""

from typing import Any

from ..matlab.matlab_expressions import parse_expression
from ..matlab.matlab_tree import Expression, MatlabError, Undefined
from ..matlab.matlab_values import Lost, matrix
from ..matlab.script import Script, Workspace
from ..source import MaskParameter, SourceBlock
from .variable_scope import Scope

_DIALOG = "the mask"


def mask_scope(block: SourceBlock, outer: Scope) -> Scope:
    """The scope inside `block`: its parameters, evaluated outside, and then what its initialisation assigns."""
    if not block.mask and not block.mask_code.strip():
        return outer
    script = Script(Workspace(), outer.script.folder, outer.values)
    given: dict[str, Expression] = {}
    # All masks draw on one allowance of work.
    script.limit = max(outer.script.limit - outer.script.work, 0) // 4
    for parameter in block.mask:
        value, node = _value(parameter, outer)
        script.workspace.put(parameter.name, value, _DIALOG)
        given |= {} if node is None else {parameter.name: node}
    script.run(block.mask_code, "the mask's initialisation")
    outer.script.work += script.work
    script.limit = outer.script.limit
    return Scope(
        script, outer, {name: node for name, node in given.items() if script.workspace.origins[name] == _DIALOG}
    )


def _value(parameter: MaskParameter, outer: Scope) -> tuple[Any, Expression | None]:
    text = parameter.value.strip()
    if not parameter.evaluated:
        return text, None
    if parameter.style == "checkbox":
        return matrix(float(text == "on")), None
    if parameter.style in ("popup", "radiobutton") and text in (options := [o.strip() for o in parameter.options]):
        return matrix(options.index(text) + 1), None
    node = None
    try:
        node = parse_expression(text or "[]")
        return outer.script.value(node, outer.values), node
    except MatlabError as error:
        return Lost(f"{_DIALOG} gives it as {text[:80]}: {error}", isinstance(error, Undefined)), node
