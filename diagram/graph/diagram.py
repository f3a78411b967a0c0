"""One level of a model, and the edits that scripts and the editor share."""

from __future__ import annotations

import copy
import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Self

from ... import library
from ...blocks.kit.contract import BlockError
from ...blocks.kit.language.references import Reference
from ...blocks.kit.text.spelling import match, nearest
from ..errors import ModelError
from .reference_upkeep import locate, references_followed
from .wire import End, Wire, check_name

Commented = Literal["out", "through"] | None


@dataclass
class Node:
    """A block as written. Every Subsystem has an `inner` diagram; with a `path`, that holds only variables."""

    type: str
    parameters: dict[str, Any] = field(default_factory=dict)
    inner: Diagram | None = None
    commented: Commented = None
    # The name on the wire from each output, which is given by its name or its number.
    wire_names: dict[str, str] = field(default_factory=dict)

    def copy(self) -> Node:
        inner = self.inner and self.inner.copy()
        return Node(self.type, dict(self.parameters), inner, self.commented, dict(self.wire_names))

    def named_outputs(self, outputs: Sequence[str]) -> dict[int, str]:
        """`wire_names` by the place of each among the block's `outputs`."""
        places = ((End("", port).index_in(outputs), name) for port, name in self.wire_names.items())
        return {index: name for index, name in places if index is not None}


class Diagram:
    """Blocks, wires and variables. Methods take paths such as `outer/inner` to reach into subsystems.

    Values of parameters and variables are replaced, never changed in place, so copies share them.
    `layout` belongs to the editor: its table "blocks" is keyed by block name, and "bends" by wire text.
    `mask` is how it presents itself as a block: its icon, and its variables' help, units and ranges.
    """

    def __init__(self) -> None:
        self.blocks: dict[str, Node] = {}
        self.wires: list[Wire] = []
        self.variables: dict[str, Any] = {}
        self.layout: dict[str, Any] = {}
        self.mask: dict[str, Any] = {}

    def add(self, name: str, type: str, /, **parameters: Any) -> Node:
        """Add a block. Parameters are numbers, arrays or expressions; a Subsystem also takes `variables`."""
        diagram, name = self._holder(name)
        check_name(name)
        if name in diagram.blocks:
            raise ModelError(f'there is already a block "{name}"; choose another name.')
        if not isinstance(type, str):
            raise ModelError(f'the type of "{name}" is {type!r}; give its name as text, such as "Gain".')
        node = Node(type, inner=Diagram() if type.casefold() == "subsystem" else None)
        _change(node, parameters)
        diagram.blocks[name] = node
        return node

    def set(self, block: str | None = None, /, **values: Any) -> None:
        """Change parameters of `block` (a subsystem's variables too), or without one, the model's variables.

        None takes a parameter back to its default.
        """
        if block is not None:
            _change(self.node(block), values)
            return
        for name in values.keys() - self.variables.keys():
            raise ModelError(f'there is no variable "{name}"; {nearest(name, self.variables)}')
        self.variables.update(
            {
                name: like_default(plain(value), self.variables[name], self.variables, [self])
                for name, value in values.items()
            }
        )

    def assign(self, name: str, value: Any) -> None:
        """`set` one thing by its full name: `variable` or `block.parameter`."""
        block, dot, key = name.rpartition(".")
        self.set(block if dot else None, **{key: value})

    def comment(self, block: str, how: Commented = "out") -> None:
        """Keep a block in the model but not in its runs, or with None take it back.

        Commented "out", it is as if it and its wires were gone. Commented "through", each output passes on the
        input in the same place.
        """
        if how not in ("out", "through", None):
            raise ModelError(f'a block cannot be commented {how!r}; give "out", "through" or None.')
        self.node(block).commented = how

    def connect(self, source: str, target: str) -> Wire:
        """Wire the output `source` to the input `target`, each written `block` or `block.port`."""
        start, end = End.parse(source), End.parse(target)
        (diagram, first), (other, second) = self._find(start.block), self._find(end.block)
        if diagram is not other:
            raise ModelError(f'"{source}" and "{target}" are in different diagrams; go through an Inport or Outport.')
        wire = Wire(End(first, start.port), End(second, end.port))
        diagram.wires.append(wire)
        return wire

    def disconnect(self, source: str, target: str) -> None:
        """Remove the wire that was written with these ends."""
        start, end = End.parse(source), End.parse(target)
        diagram, first = self._find(start.block)
        wire = Wire(End(first, start.port), End(end.block.rpartition("/")[2], end.port))
        if wire not in diagram.wires:
            raise ModelError(f'there is no wire "{wire}"; {nearest(str(wire), map(str, diagram.wires))}')
        diagram.rewire({wire: None})

    def remove(self, block: str) -> None:
        """Remove a block and its wires."""
        diagram, name = self._find(block)
        del diagram.blocks[name]
        if isinstance(diagram.layout.get("blocks"), dict):
            diagram.layout["blocks"].pop(name, None)
        diagram.rewire({wire: None for wire in diagram.wires if name in (wire.source.block, wire.target.block)})

    def rename(self, block: str, name: str) -> None:
        """Give a block another name. Expressions and wires follow, also wires on the port that it stands for."""
        diagram, old = self._find(block)
        check_name(name)
        if name != old and name in diagram.blocks:
            raise ModelError(f'there is already a block "{name}"; choose another name.')
        with references_followed(self):
            diagram.blocks = _rekey(diagram.blocks, old, name)
        if isinstance(diagram.layout.get("blocks"), dict):
            diagram.layout["blocks"] = _rekey(diagram.layout["blocks"], old, name)
        diagram._move_ends({end: End(name, end.port) for wire in diagram.wires for end in wire if end.block == old})
        if diagram is not self:
            outer, subsystem = self._find(block.rpartition("/")[0])
            outer._move_ends({End(subsystem, old): End(subsystem, name)})
            outer.blocks[subsystem].wire_names = _rekey(outer.blocks[subsystem].wire_names, old, name)

    def rewire(self, changes: dict[Wire, Wire | None]) -> None:
        """Replace wires of this level, or with None remove them, keeping their order and their bends."""
        self.wires = [new for wire in self.wires if (new := changes.get(wire, wire)) is not None]
        if isinstance(self.layout.get("bends"), dict):
            texts = {str(old): new and str(new) for old, new in changes.items()}
            bends = self.layout["bends"].items()
            self.layout["bends"] = {key: points for text, points in bends if (key := texts.get(text, text))}

    def node(self, block: str) -> Node:
        """The block at a path."""
        diagram, name = self._find(block)
        return diagram.blocks[name]

    def inside(self, path: str) -> Diagram:
        """The diagram of the subsystem at `path`; "" is this one."""
        if not path:
            return self
        node = self.node(path)
        if node.inner is None or "path" in node.parameters:
            raise ModelError(f'"{path}" is not a subsystem written in this model; set its own parameters instead.')
        return node.inner

    def copy(self) -> Self:
        """An independent copy."""
        twin = copy.copy(self)
        twin.blocks = {name: node.copy() for name, node in self.blocks.items()}
        twin.wires, twin.variables = list(self.wires), dict(self.variables)
        twin.layout, twin.mask = copy.deepcopy((self.layout, self.mask))
        return twin

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Diagram) and vars(self) == vars(other)

    def _holder(self, path: str) -> tuple[Diagram, str]:
        outer, _, name = path.rpartition("/")
        return self.inside(outer), name

    def _find(self, path: str) -> tuple[Diagram, str]:
        diagram, name = self._holder(path)
        if name not in diagram.blocks:
            raise ModelError(f'there is no block "{path}"; {nearest(name, diagram.blocks)}')
        return diagram, name

    def _move_ends(self, moves: dict[End, End]) -> None:
        self.rewire({wire: Wire(*(moves.get(end, end) for end in wire)) for wire in self.wires})


def plain(value: Any) -> Any:
    """`value` as a model file can hold it."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "__fspath__"):
        return str(value)
    if not isinstance(value, bool | int | float | str):
        raise ModelError(f"a model cannot hold a {type(value).__name__}; give a number, an array or text.")
    return value


def as_written(value: Any) -> Any:
    """The definition that gives a variable this value."""
    return repr(value) if isinstance(value, str) else plain(value)


def like_default(value: Any, default: Any, variables: Container[str], around: Sequence[Diagram]) -> Any:
    """A new value for a variable. Where the old one is a word in quotes, a bare word is a word too."""
    is_word = isinstance(default, str) and re.match(r"""('[^']*'|"[^"]*")(?!\s*\.)""", default)
    if is_word and isinstance(value, str) and value not in variables and not value.startswith(("'", '"')):
        reference = Reference.parse(value)
        return value if reference and locate(reference, around) else repr(value)
    return value


def _change(node: Node, values: dict[str, Any]) -> None:
    entry = library.find(node.type)
    try:
        values = entry.accept(values) if isinstance(entry, type) else values
    except BlockError as error:
        raise ModelError(f"{node.type}: {error}") from None
    known = entry.settings if isinstance(entry, type) else node.parameters
    for key, value in values.items():
        if node.inner is not None and key == "variables":
            node.inner.variables.update({name: plain(item) for name, item in value.items()})
            continue
        holder = node.parameters
        if node.inner is not None and key != "path":
            holder = node.inner.variables
        elif (name := match(key, known)) is not None:
            # A key that is written in another letter case stays where it is.
            key = next((old for old in holder if match(old, known) == name), name)
        if value is None:
            holder.pop(key, None)
        else:
            holder[key] = plain(value)


def _rekey(table: dict[str, Any], old: str, new: str) -> dict[str, Any]:
    return {new if key == old else key: value for key, value in table.items()}
