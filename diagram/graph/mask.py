"""How a diagram presents itself as a block: its icon, and the help, unit and range of each parameter."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...blocks.kit.text.spelling import nearest
from .diagram import Diagram
from .mask_drawings import DRAWINGS
from .model_graph import ModelGraph

_KINDS: dict[type, str] = {str: "text in quotes", float: "a number", bool: "true or false", dict: "a table"}


class MaskParameter(NamedTuple):
    help: str = ""
    unit: str = ""
    # Both ends are allowed.
    lower: float = -math.inf
    upper: float = math.inf
    # Whether the inspector folds it under More.
    more: bool = False

    @property
    def limits(self) -> str:
        """The range in words, or "" if there is none."""
        if self.lower > -math.inf and self.upper < math.inf:
            return f"from {self.lower:.12g} to {self.upper:.12g}"
        if self.lower > -math.inf:
            return f"at least {self.lower:.12g}"
        return f"at most {self.upper:.12g}" if self.upper < math.inf else ""

    def objection(self, value: Any) -> str:
        """Why `value` is not allowed, or "" if it is."""
        if not self.limits:
            return ""
        if isinstance(value, str):
            return f'is the text "{value}"; give a number that is {self.limits}.'
        numbers = np.ravel(value)
        outside = numbers[~((numbers >= self.lower) & (numbers <= self.upper))]
        verb = "is" if numbers.size == 1 else "holds"
        return f"{verb} {outside[0]:.12g}; it must be {self.limits}." if outside.size else ""


class Mask(NamedTuple):
    description: str = ""
    # The icon: text, one of DRAWINGS, or the text under the drawing.
    text: str = ""
    drawing: str = ""
    parameters: Mapping[str, MaskParameter] = {}

    def written(self) -> dict[str, Any]:
        """The table of a model file, without what is at its default."""
        tables = {name: table for name, parameter in self.parameters.items() if (table := _changes(parameter))}
        return _changes(self._replace(parameters={})) | ({"parameters": tables} if tables else {})

    def with_parameter(self, name: str, parameter: MaskParameter) -> Mask:
        return self._replace(parameters={**self.parameters, name: parameter})


def mask_of(diagram: Diagram) -> Mask:
    """A diagram's mask, without the entries that `faults` would name."""
    mask = Mask(**_sound(diagram.mask, Mask))
    parameters = {name: mask_parameter(diagram, name) for name in mask.parameters if name in diagram.variables}
    parameters = {name: one for name, one in parameters.items() if one.lower <= one.upper}
    return mask._replace(drawing=mask.drawing if mask.drawing in DRAWINGS else "", parameters=parameters)


def presented(diagram: Diagram) -> Mask:
    """A diagram's mask. Where that is silent, a file's own description and its [library.help] speak."""
    mask = mask_of(diagram)
    if not isinstance(diagram, ModelGraph):
        return mask
    helps = diagram.library.get("help")
    for name, text in helps.items() if isinstance(helps, dict) else ():
        if name in diagram.variables and not (parameter := mask.parameters.get(name, MaskParameter())).help:
            mask = mask.with_parameter(name, parameter._replace(help=str(text)))
    return mask._replace(description=mask.description or diagram.description)


def mask_parameter(diagram: Diagram, name: str) -> MaskParameter:
    table = _sound(diagram.mask, Mask).get("parameters", {}).get(name)
    return MaskParameter(**_sound(table, MaskParameter))


def follow_variable(diagram: Diagram, old: str, new: str | None) -> None:
    """A variable has another name, or with None is gone."""
    if old in (tables := _sound(diagram.mask, Mask).get("parameters", {})):
        moved = {key: table for name, table in tables.items() if (key := new if name == old else name)}
        diagram.mask = {key: value for key, value in {**diagram.mask, "parameters": moved}.items() if value}


def faults(table: dict[str, Any], variables: Collection[str]) -> Iterator[tuple[str, tuple[str, ...]]]:
    """What is wrong with a mask as it is written, each with the keys that lead there."""
    yield from _misfits(table, Mask, ())
    sound = _sound(table, Mask)
    if (drawing := sound.get("drawing")) and drawing not in DRAWINGS:
        yield f'there is no drawing "{drawing}"; {nearest(drawing, DRAWINGS)}', ("drawing",)
    for name, entry in sound.get("parameters", {}).items():
        keys = ("parameters", name)
        if name not in variables:
            yield f'the mask has "{name}", but there is no such variable; {nearest(name, variables)}', keys
        elif not isinstance(entry, dict):
            yield f'{name} is {entry!r:.60}; give a table, such as {{ help = "Mass", unit = "kg", lower = 0 }}.', keys
        else:
            yield from _misfits(entry, MaskParameter, keys)
            parameter = MaskParameter(**_sound(entry, MaskParameter))
            if parameter.lower > parameter.upper:
                yield f'"{name}": lower ({parameter.lower:g}) is above upper ({parameter.upper:g}); swap them.', keys


def _misfits(
    table: dict[str, Any], form: type[Mask | MaskParameter], keys: tuple[str, ...]
) -> Iterator[tuple[str, tuple[str, ...]]]:
    sound = _sound(table, form)
    for key, value in table.items():
        if key not in form._fields:
            yield f'there is no key "{key}" here; {nearest(key, form._fields)}', (*keys, key)
        elif key not in sound:
            yield f"{key} is {value!r:.60}; give {_KINDS[type(form._field_defaults[key])]}.", (*keys, key)


def _sound(table: Any, form: type[Mask | MaskParameter]) -> dict[str, Any]:
    """The entries of `table` that `form` has, where they are of the same kind as its defaults."""

    def fits(value: Any, default: Any) -> bool:
        if isinstance(default, float):
            return (isinstance(value, float) and not math.isnan(value)) or (type(value) is int and abs(value) < 2**63)
        return isinstance(value, type(default))

    defaults = form._field_defaults
    entries = table.items() if isinstance(table, dict) else ()
    return {key: value for key, value in entries if key in defaults and fits(value, defaults[key])}


def _changes(form: Mask | MaskParameter) -> dict[str, Any]:
    return {key: value for key, value in form._asdict().items() if value != form._field_defaults[key]}
