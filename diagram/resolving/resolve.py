"""From a block as written to a block with values: scopes of variables, ports, and what a subsystem holds."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ... import library
from ...blocks.kit.contract import Block, BlockError, Choice
from ...blocks.kit.contract.block import read_setting
from ...blocks.kit.contract.parameters import Numeric
from ...blocks.kit.language import ExpressionError, evaluate
from ...blocks.kit.language.references import LeftOut, Reference, Scope
from ...blocks.kit.text.spelling import match, nearest
from ...blocks.structure import Enable, Inport, Outport, Subsystem, Trigger
from ..errors import ModelError
from ..graph import Diagram, ModelGraph, Node
from ..graph.diagram import like_default
from ..graph.mask import mask_parameter
from ..graph.reference_upkeep import block_named, locate
from .trail import BrokenParameter, BrokenVariable, Cell, Trail

MAX_CHAIN = 60
GATES = (Enable, Trigger)


class Variables(Scope):
    """The variables in force in one diagram, and the parameters in sight of it, evaluated when first asked for.

    They may refer to each other in any order. A variable's own name in its definition means the outer one,
    and the definitions named in `given`, which an instance of a subsystem passes in, see only what is outside.
    `holder` is that subsystem.
    """

    def __init__(
        self,
        diagram: Diagram,
        folder: Path,
        outer: Variables | None = None,
        holder: Node | None = None,
        given: Mapping[str, Any] | None = None,
    ) -> None:
        self.written, self.outer, self.given = {**diagram.variables, **(given or {})}, outer, given or {}
        self._diagram, self._folder, self._holder = diagram, folder, holder
        self.around: tuple[Diagram, ...] = (diagram,) if outer is None else (*outer.around, diagram)
        self._trail: Trail = Trail() if outer is None else outer._trail
        self._identity = object()
        self._values: dict[str, Any] = {}
        # The insides of the subsystems that references lead to, and the remedy for each block that is missing.
        self._insides: dict[str, Resolved] = {}
        self._remedies: dict[str, str] = {}

    def __getitem__(self, name: str) -> Any:
        if name in self._values:
            return self._values[name]
        if self.outer is not None and name not in self.written:
            return self.outer[name]
        trail = self._trail
        own = itertools.takewhile(lambda cell: cell.owner is self._identity, reversed(trail.cells))
        chain = [cell.name for cell in own]
        if self.outer is not None and chain[:1] == [name] and name in self.outer:
            return self.outer[name]
        written = self.written[name]
        if name in chain:
            circle = ", ".join(sorted(chain[: chain.index(name) + 1]))
            raise BrokenVariable(f"variables are defined in a circle ({circle}); give one of them a value.")
        if len(chain) > MAX_CHAIN:
            raise ExpressionError(f"variables depend on each other over {MAX_CHAIN} deep; define earlier ones first.")
        height = trail.enter(Cell(self._identity, name, self._path))
        try:
            value = evaluate(written, self.outer if name in self.given and self.outer is not None else self)
        except ExpressionError as error:
            trail.cut(height)
            if isinstance(error, BrokenVariable):
                raise
            if not (isinstance(error, LeftOut) and Reference.parse(written)):
                raise BrokenVariable(f'variable "{name}": {error}') from error
            value = np.zeros(0)
        trail.cut(height)
        if self._diagram.mask and (objection := mask_parameter(self._diagram, name).objection(value)):
            raise BrokenVariable(f'variable "{name}": {objection}')
        self._values[name] = value
        return value

    def __contains__(self, name: object) -> bool:
        return name in self.written or (self.outer is not None and name in self.outer)

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys([*self.written, *(self.outer or ())]))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def usable(self) -> list[str]:
        busy = {cell.name for cell in self._trail.cells if cell.owner is self._identity}
        return [name for name in self if name not in busy or (self.outer is not None and name in self.outer)]

    def sees(self, reference: Reference) -> bool:
        return locate(reference, self.around) is not None

    def parameter(self, reference: Reference) -> Any:
        if (found := locate(reference, self.around)) is None:
            raise self._no_block(reference)
        depth, name, steps = found
        scope = self
        while len(scope.around) > depth + 1 and scope.outer is not None:
            scope = scope.outer
        for step in steps:
            if (inner := scope._inside(name)) is None:
                raise ExpressionError(f'"{name}" is no subsystem, so it holds no "{step}"; correct the path.')
            if (further := block_named(inner._diagram, step, reference)) is None:
                raise ExpressionError(f'there is no block "{step}" in "{name}"; {nearest(step, inner._diagram.blocks)}')
            scope, name = inner, further
        return scope._parameter_of(name, reference.parameter)

    def _parameter_of(self, block: str, spelling: str) -> Any:
        node, inner = self._diagram.blocks[block], self._inside(block)
        kind = library.find(node.type)
        if inner is not None:
            known = inner.written
        elif isinstance(kind, type) and kind is not Subsystem:
            known = kind.settings
        else:
            raise BrokenParameter(f'the block "{self._path(block)}" cannot be read; mend it first.')
        if (name := match(spelling, known)) is None:
            raise ExpressionError(f'the block "{block}" has no parameter "{spelling}"; {nearest(spelling, known)}')
        cell = Cell((self._identity, block), name, lambda: self._path(block))

        def read() -> Any:
            if inner is not None:
                return inner[name]
            assert isinstance(kind, type)
            try:
                return _named_value(kind, node, cell, self, self._folder)
            except BlockError as error:
                if isinstance(error.__cause__, BrokenVariable):
                    raise error.__cause__ from None
                raise BrokenParameter(f'block "{cell.path()}": {error}') from None

        return self._trail.value(cell, read)

    def _inside(self, block: str) -> Variables | None:
        if block not in self._insides:
            self._insides[block] = _opened(self._diagram.blocks[block], Level(self._diagram, self, self._folder))
        inner = self._insides[block].inner
        return None if inner is None else inner.variables

    def _no_block(self, reference: Reference) -> ExpressionError:
        name = reference.block
        if name in self and not reference.quoted:
            return ExpressionError(f'the variable "{name}" has no ".{reference.parameter}"; use .T, .size or .shape.')
        if name not in self._remedies:
            remedy = nearest(name, [block for diagram in self.around for block in diagram.blocks])
            self._remedies[name] = remedy if remedy.startswith("did") else "name another block, or write the value."
        return ExpressionError(f'there is no block "{name}" for {reference}; {self._remedies[name]}')

    def _path(self, block: str = "") -> str:
        """The full path of a block of this diagram, or without one, of the subsystem that holds them."""
        if self.outer is None:
            return block
        names = (name for name, node in self.outer._diagram.blocks.items() if node is self._holder)
        return "/".join(filter(None, [self.outer._path(next(names, "")), block]))


def _named_value(kind: type[Block], node: Node, cell: Cell, variables: Variables, folder: Path) -> Any:
    """One parameter of a primitive block. The others stay unread, so that they may name this one."""
    written = {match(key, kind.settings): value for key, value in node.parameters.items()}

    def read(name: str) -> Any:
        setting = kind.settings[name]
        return read_setting(setting, written.get(name, setting.default), variables, folder)

    setting = kind.settings[cell.name]
    if not isinstance(setting, Numeric | Choice):
        raise ExpressionError(f"{cell} is neither a number nor a choice, so it cannot be named; write it out.")
    value = kind.as_used(cell.name, read)
    if value is None or (setting.default is None and not np.size(value)):
        raise LeftOut(f"{cell} is left out, so it has no value; give it one there, or write the value here.")
    return value if isinstance(value, str) or np.shape(value) not in ((), (1,)) else float(np.ravel(value)[0])


@dataclass(frozen=True)
class Level:
    """One diagram in its place in a model."""

    diagram: Diagram
    variables: Variables
    folder: Path
    # The file that it comes from, if it is not written in the diagram around it.
    source: ModelGraph | None = None


@dataclass
class Resolved:
    """A node with its values. `block` is None for an unknown type; a subsystem of any kind has `inner`."""

    block: Block | None = None
    inner: Level | None = None
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    # By the parameter at fault, or "" for the block as a whole.
    mistakes: dict[str, Exception] = field(default_factory=dict)


def top_level(model: ModelGraph) -> Level:
    return Level(model, Variables(model, model.folder), model.folder, model)


def level_at(model: ModelGraph, path: str) -> Level | None:
    """The diagram inside the subsystem at `path`, also one from a file or the library. "" is the top."""
    level: Level | None = top_level(model)
    for name in path.split("/") if path else ():
        node = level.diagram.blocks.get(name) if level else None
        level = resolve(node, level).inner if node and level else None
    return level


def resolve(node: Node, level: Level) -> Resolved:
    """Evaluate `node`, which stands in `level`. This never raises: what is wrong goes to `mistakes`."""
    entry = library.find(node.type)
    if entry is None:
        remedy = nearest(node.type, library.type_names())
        remedy = remedy if remedy.startswith("did") else "load its plug-in, or see `loopwright blocks`."
        return Resolved(mistakes={"": BlockError(f'there is no block type "{node.type}"; {remedy}')})
    if isinstance(entry, Path) or issubclass(entry, Subsystem):
        return _with_ports(_opened(node, level))
    block = entry(node.parameters, level.variables, level.folder)
    resolved = Resolved(block, mistakes=dict(block.mistakes))
    try:
        resolved.inputs = [pin.name for pin in block.input_pins()]
        resolved.outputs = [pin.name for pin in block.output_pins()]
    except BlockError as error:
        resolved.mistakes[""] = error
    return resolved


def _opened(node: Node, level: Level) -> Resolved:
    """A subsystem with its inside, of which nothing is evaluated yet. Any other block gives nothing."""
    entry = library.find(node.type)
    if isinstance(entry, Path):
        return _from_file(Resolved(Subsystem()), node, *library.variant(entry, node.parameters), level)
    if entry is None or not issubclass(entry, Subsystem):
        return Resolved()
    block, inner = entry(node.parameters, level.variables, level.folder), node.inner or Diagram()
    resolved = Resolved(block, mistakes=dict(block.mistakes))
    if block.path is not None:
        return _from_file(resolved, node, block.path, inner.variables, level)
    resolved.inner = Level(inner, Variables(inner, level.folder, level.variables, node), level.folder)
    return resolved


def _from_file(resolved: Resolved, node: Node, file: Path, values: Mapping[str, Any], outer: Level) -> Resolved:
    try:
        status = file.stat()
        source = _read_once(file.resolve(), status.st_mtime_ns, status.st_size)
    except OSError as error:
        resolved.mistakes["path"] = BlockError(f"{file} cannot be read ({error.strerror}); check the path.")
        return resolved
    except ModelError as error:
        resolved.mistakes["path"] = error
        return resolved
    given = {}
    for key, value in values.items():
        if (name := match(key, source.variables)) is None:
            resolved.mistakes[key] = BlockError(f'there is no parameter "{key}"; {nearest(key, source.variables)}')
        else:
            given[name] = like_default(value, source.variables[name], outer.variables, outer.variables.around)
    variables = Variables(source, source.folder, outer.variables, node, given)
    resolved.inner = Level(source, variables, source.folder, source)
    return resolved


@functools.lru_cache(maxsize=256)
def _read_once(file: Path, modified: int, size: int) -> ModelGraph:
    from ..files import read_model

    return read_model(file)


def _with_ports(resolved: Resolved) -> Resolved:
    if (inner := resolved.inner) is None:
        return resolved
    resolved.inputs = port_blocks(inner, Inport)
    resolved.outputs = port_blocks(inner, Outport)
    resolved.inputs += [name for kind in GATES for name in port_blocks(inner, kind)]
    return resolved


def port_blocks(level: Level, kind: type[Block]) -> list[str]:
    """The names of a diagram's blocks of one kind, in port order."""
    places: dict[str, tuple[int, bool]] = {}
    for name, node in level.diagram.blocks.items():
        if node.type.casefold() == kind.__name__.casefold():
            number = getattr(kind(node.parameters, level.variables), "port", None)
            places[name] = (number or len(places) + 1, number is None)
    return sorted(places, key=places.__getitem__)
