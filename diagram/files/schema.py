"""Format 1: between a model and the plain table that its file holds."""

import datetime
import os
from collections.abc import Sequence
from typing import Any

from ... import library
from ...blocks.kit.text.spelling import match, nearest
from ..errors import ModelError, Problem
from ..graph import Diagram, ModelGraph, Node, Wire, check_name
from ..graph.diagram import Commented
from ..graph.mask import faults, mask_of
from .problem_lines import MAX_PLACED, Places
from .toml_statements import Keys

Table = dict[str, Any]

FORMAT = 1
MAX_BLOCKS = 100_000
MAX_NESTING = 50

_TOP = ("format", "title", "description", "wires", "library", "simulation", "variables", "mask", "blocks", "layout")
_SETTINGS = ("stop", "step", "solver", "tolerance", "seed")
_SUBSYSTEM = ("type", "path", "wires", "variables", "mask", "blocks")
# What a block of any type may have beside its parameters.
_MARKS = ("commented", "wire_names")
_COMMENTED: dict[str, Commented] = {"out": "out", "true": "out", "through": "through", "false": None}
_KINDS: dict[type, str] = {str: "text in quotes", list: "a list in [ ]", dict: "a table"}


def to_model(table: Table, text: str, file: str) -> ModelGraph:
    """The model in `table`. Only its form is checked here; `text` and `file` give problems their place."""
    reader = _Reader()
    model = reader.model(table)
    if reader.problems:
        places = Places(text)
        problems = [
            Problem(message, _block_path(keys), file, places.line(keys, holding) if keys else None)
            for message, keys, holding in reader.problems
        ]
        raise ModelError(sorted(problems, key=lambda problem: problem.line or 0))
    return model


def _block_path(keys: Keys) -> str:
    return "/".join(name for kind, name in zip(keys[::2], keys[1::2], strict=False) if kind == "blocks")


class _Reader:
    def __init__(self) -> None:
        self.problems: list[tuple[str, Keys, str]] = []
        self.count = 0

    def complain(self, message: str, keys: Keys, holding: str = "") -> None:
        if len(self.problems) < MAX_PLACED:
            self.problems.append((message, keys, holding))

    def model(self, table: Table) -> ModelGraph:
        version = table.get(match("format", table) or "", FORMAT)
        if type(version) in (int, float) and version > FORMAT:
            message = f"it has format {version}, from a newer Loopwright; this one reads format {FORMAT}, so upgrade."
            self.complain(message, ("format",))
            return ModelGraph()
        if version not in (FORMAT, str(FORMAT)):
            self.complain(f"format is {version!r}; write format = {FORMAT}.", ("format",))
        table = self.spelt(table, _TOP, (), closed=True)
        model = ModelGraph(self.take(table, "title", str, ()), self.take(table, "description", str, ()))
        model.library = self.take(table, "library", dict, ())
        model.settings = self.spelt(self.take(table, "simulation", dict, ()), _SETTINGS, ("simulation",), closed=True)
        self.diagram(model, table, ())
        _spread_layout(model, self.take(table, "layout", dict, ()))
        return model

    def spelt(self, table: Table, known: Sequence[str], keys: Keys, *, closed: bool = False) -> Table:
        """`table` with the `known` keys in their own letter case. A `closed` one may hold no others."""
        spelt = {}
        for key, value in table.items():
            name = match(key, known)
            if name in spelt:
                self.complain(f'"{name}" is there twice, in different letter case; keep one.', (*keys, key))
            elif name is None and closed:
                self.complain(f'there is no key "{key}" here; {_remedy(key, value, known)}', (*keys, key))
            else:
                spelt[name or key] = value
        return spelt

    def take(self, table: Table, key: str, kind: type, keys: Keys) -> Any:
        value = table.pop(key, kind())
        if isinstance(value, kind):
            return value.copy() if isinstance(value, dict) else value
        self.complain(f"{key} is {value!r:.60}; give {_KINDS[kind]}.", (*keys, key))
        return kind()

    def diagram(self, diagram: Diagram, table: Table, keys: Keys) -> None:
        diagram.variables = self.take(table, "variables", dict, keys)
        if _are_wires("wires", diagram.variables.get("wires")):
            self.complain(_WIRES_FIRST, (*keys, "variables", "wires"))
        diagram.mask = self.take(table, "mask", dict, keys)
        for message, place in faults(diagram.mask, diagram.variables):
            self.complain(message, (*keys, "mask", *place))
        for text in self.take(table, "wires", list, keys):
            try:
                diagram.wires.append(Wire.parse(text if isinstance(text, str) else f"{text!r:.60}".replace(">", "")))
            except ModelError as error:
                self.complain(str(error), (*keys, "wires"), str(text))
        for name, written in self.take(table, "blocks", dict, keys).items():
            self.count += 1
            if self.count > MAX_BLOCKS:
                if self.count == MAX_BLOCKS + 1:
                    self.complain(f"there are over {MAX_BLOCKS} blocks; use vector signals for repeated parts.", ())
                return
            if _are_wires(name, written):
                self.complain(_WIRES_FIRST, (*keys, "blocks", name))
            elif (node := self.node(name, written, (*keys, "blocks", name))) is not None:
                diagram.blocks[name] = node

    def node(self, name: str, written: Any, keys: Keys) -> Node | None:
        try:
            check_name(name)
        except ModelError as error:
            self.complain(str(error), keys)
        kind = written.get(match("type", written) or "") if isinstance(written, dict) else None
        if not isinstance(kind, str):
            self.complain('it has no type; write it as name = { type = "Gain", ... }.', keys)
            return None
        inner = Diagram() if kind.strip().casefold() == "subsystem" else None
        parameters = {key: value for key, value in written.items() if key != match("type", written)}
        node = Node(kind.strip(), parameters, inner)
        self.marks(node, keys)
        if inner is not None and len(keys) > 2 * MAX_NESTING:
            self.complain(f"subsystems nest more than {MAX_NESTING} deep; flatten some.", keys)
        elif inner is not None:
            node.parameters = self.spelt(parameters, _SUBSYSTEM, keys)
            self.diagram(inner, node.parameters, keys)
        return node

    def marks(self, node: Node, keys: Keys) -> None:
        """Take the keys that are no parameters out of the node's. A plug-in's parameter of such a name stays one."""
        for key in list(node.parameters):
            mark = match(key, _MARKS)
            if mark is None or match(key, getattr(library.find(node.type), "settings", ())):
                continue
            value = node.parameters.pop(key)
            if mark == "wire_names":
                node.wire_names = self.wire_names(value, (*keys, key))
            elif isinstance(value, bool | str) and (word := str(value).strip().casefold()) in _COMMENTED:
                node.commented = _COMMENTED[word]
            else:
                self.complain(f'commented is {value!r:.60}; write "out" or "through".', (*keys, key))

    def wire_names(self, written: Any, keys: Keys) -> dict[str, str]:
        if not isinstance(written, dict):
            self.complain(f'wire_names is {written!r:.60}; give them by output, as in {{ y = "speed" }}.', keys)
            return {}
        for name in written.values():
            try:
                check_name(name, "wire")
            except ModelError as error:
                self.complain(str(error), keys)
        return dict(written)


_WIRES_FIRST = "the wires belong to the table above them; move them up, before that table's [header]."


def _are_wires(key: str, value: Any) -> bool:
    return key == "wires" and isinstance(value, list) and any("->" in str(item) for item in value)


def _remedy(key: str, value: Any, known: Sequence[str]) -> str:
    if _are_wires(key, value):
        return _WIRES_FIRST
    if match(key, _SETTINGS):
        return "move it under [simulation]."
    if isinstance(value, dict) and "type" in value:
        return "move this block under [blocks]."
    return nearest(key, known)


def _spread_layout(diagram: Diagram, layout: Table) -> None:
    diagram.layout = dict(layout)
    inside = diagram.layout.pop("inside", None)
    for name, part in inside.items() if isinstance(inside, dict) else ():
        node = diagram.blocks.get(name)
        if node is not None and node.inner is not None and isinstance(part, dict):
            _spread_layout(node.inner, part)


def to_table(model: ModelGraph) -> Table:
    """What the file of `model` holds, in the order of a new file."""
    table = {"format": FORMAT, "title": model.title, "description": model.description, **_contents(model)}
    table |= {"library": model.library, "simulation": model.settings, "layout": _gathered_layout(model)}
    return {key: _plain(table[key]) for key in _TOP if table.get(key)}


def _contents(diagram: Diagram) -> Table:
    blocks = {}
    for name, node in diagram.blocks.items():
        marks = {mark: value for mark in _MARKS if (value := getattr(node, mark))}
        for key in node.parameters.keys() & {"type", *marks}:
            raise ModelError(Problem(f'"{key}" cannot name a parameter in a file; rename or remove it.', name))
        blocks[name] = {"type": node.type, **node.parameters, **marks, **(_contents(node.inner) if node.inner else {})}
    table = {"wires": [str(wire) for wire in diagram.wires], "variables": diagram.variables}
    table |= {"mask": _live_mask(diagram), "blocks": blocks}
    return {key: value for key, value in table.items() if value}


def _live_mask(diagram: Diagram) -> Table:
    """The mask as it is written, unless a script has left it with entries that would keep the file from opening."""
    return mask_of(diagram).written() if any(faults(diagram.mask, diagram.variables)) else diagram.mask


def _gathered_layout(diagram: Diagram) -> Table:
    inside = {
        name: part for name, node in diagram.blocks.items() if node.inner and (part := _gathered_layout(node.inner))
    }
    return {key: value for key, value in {**diagram.layout, "inside": inside}.items() if value not in ({}, [], None)}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if not isinstance(value, bool | int | float | str | datetime.date | datetime.time):
        raise ModelError(f"a model file cannot hold a {type(value).__name__}; give a number, an array or text.")
    return value
