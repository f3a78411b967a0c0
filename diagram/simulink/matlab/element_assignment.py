"""Assignment to the elements of an array in translated code, where MATLAB lets the array grow."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ....blocks.kit import language
from . import terms
from .evaluation import Evaluator
from .locals import Locals
from .matlab_tree import (
    Assign,
    Body,
    Command,
    Comment,
    Expression,
    If,
    Index,
    Loop,
    MatlabError,
    Name,
    Statement,
    assigned_in,
    dotted,
    names_in,
    root_name,
    statements_in,
)
from .matlab_values import Matrix, fits, matrix
from .terms import SCALAR, Shape, Term, call, literal
from .translation import Translator

Path = tuple[str, ...]
# The highest index in each position.
Reach = tuple[int, ...]
# The first and last values of the counters of the loops around a statement.
Counters = Mapping[str, Sequence[Matrix]]

_MAX_COUNTERS = 4


class ElementWriter(Translator):
    names: Locals

    def __init__(self, names: Locals) -> None:
        super().__init__(names, Evaluator(random=False))
        self.lines: list[str] = []
        self.depth = 0
        self.counters: Counters = {}

    def emit(self, line: str) -> None:
        self.lines.append("    " * self.depth + line)

    def kept(self, term: Term) -> Term:
        """`term` in a variable of its own, which later assignments leave alone."""
        self.emit(f"{(name := self.names.fresh('kept'))} = {term.text}")
        return replace(term, text=name, level=terms.ATOM)

    def assign_part(self, path: tuple[str, ...], arguments: Sequence[Expression], term: Term) -> None:
        if term.size != 0 and not self.depth:
            reach, own = self._reach(arguments, {}, term), self.names.terms.get(path)
            if own and _grown(own.shape, [reach]) != own.shape and own.text in language.names_in(term.text):
                term = self.kept(term)
            self._grow(path, [reach])
        old = self._own(path)
        if old is None or term.size == 0:
            raise MatlabError(f"{path[0]} changes its size")
        plain = len(arguments) == 1 and "end" not in names_in(arguments[0]) and arguments[0] != Name(":")
        if plain and term.is_scalar and (mask := self.term(arguments[0])).logical:
            self.emit(f"{old.text} = {call('where', mask, term, old).text}")
        elif tuple(arguments) == (Name(":"),) and old.is_matrix and old.size and not term.is_scalar:
            self.emit(f"{old.text} = {terms.reshaped(term, old.shape[0] or 1, old.shape[1] or 1).text}")
        else:
            _, keys, shape = self.subscript(old, arguments)
            for node, size in zip(arguments, old.shape, strict=False) if len(arguments) == 2 else ():
                # Our vectors have no index across them, so one that may be past 1 must not just be dropped.
                if size == 1 and node not in (Name(":"), Name("end")) and not self._is_one(node):
                    raise MatlabError(f"{path[0]} may change its size")
            if old.is_matrix and len(keys) == 1:
                key, rows = keys[0], old.shape[0] or call("len", old)
                if key.text != ":" and shape != SCALAR:
                    raise MatlabError("assigning to several elements of a matrix by one index is not supported")
                keys = keys if key.text == ":" else [Term(f"{key} % {rows}"), Term(f"{key} // {rows}")]
            elif terms.is_matrix(shape) and not any(key.level == terms.CHOICE for key in keys):
                raise MatlabError("assigning by two lists of indices is not supported")
            place = f"[{', '.join(key.text for key in keys)}]" if keys and not old.is_scalar else ""
            if old.is_scalar and keys:
                raise MatlabError(f"{path[0]} changes its size")
            self.emit(f"{old.text}{place} = {term.text}")
        self.names.terms[path] = replace(old, value=None, logical=old.logical and term.logical)

    def allocate(self, body: Body) -> None:
        """Make an array whole at once, if `body` starts to build it up as `dx(1) = ...; dx(2) = ...`."""
        first = [target for target, _, _ in self._targets(body[0], {}, True)] if isinstance(body[0], Assign) else []
        if self.depth or len(first) != 1 or self.names.defines((path := dotted(first[0].base))[0]):
            return
        run = tuple(
            itertools.takewhile(lambda s: isinstance(s, Assign | Comment) and not _minds_size(s, path[0]), body)
        )
        changing: Counters = dict.fromkeys(assigned_in(run), ())
        targets = [target for s in run for target, _, _ in self._targets(s, {}, True) if dotted(target.base) == path]
        plain = itertools.takewhile(lambda target: Name(":") not in target.arguments, targets)
        self._grow(
            path, list(itertools.takewhile(bool, (self._reach(t.arguments, changing, literal(0)) for t in plain)))
        )

    def make_room(self, statement: If | Loop) -> None:
        """Give arrays the size that a branch or a loop grows them to, as ours cannot change it there."""
        reaches: dict[Path, list[Reach]] = {}
        for target, counters, is_sure in self._targets(statement, dict.fromkeys(assigned_in((statement,)), ()), True):
            path = dotted(target.base)
            # An assignment that may not happen says nothing about an array that has a size already.
            if is_sure or path not in self.names.terms or self.names.terms[path].size == 0:
                reaches.setdefault(path, []).append(self._reach(target.arguments, counters, literal(0)))
        for path, found in reaches.items():
            if all(found) and not _minds_size(statement, path[0]):
                self._grow(path, found)

    def _targets(
        self, statement: Statement, counters: Counters, is_sure: bool
    ) -> Iterator[tuple[Index, Counters, bool]]:
        """The elements that are assigned, and whether that happens on every pass. Other changing names have no ends."""
        body: Body = ()
        if isinstance(statement, Assign):
            found = (t for t in statement.targets if isinstance(t, Index) and dotted(t.base) and not t.braces)
            yield from ((target, counters, is_sure) for target in found)
        elif isinstance(statement, If):
            body, counters, is_sure = statement.body + statement.otherwise, dict.fromkeys(counters, ()), False
        elif isinstance(statement, Loop):
            jumps = any(isinstance(part, Command) for part in statements_in(statement.body))
            ends = [] if jumps else self.ends(statement, counters)
            body, counters, is_sure = statement.body, {**counters, statement.variable: ends}, is_sure and bool(ends)
        for part in body:
            yield from self._targets(part, counters, is_sure)

    def ends(self, loop: Loop, counters: Counters) -> list[Matrix]:
        """The least and the greatest value of a loop's counter, unless they depend on what changes around it."""
        values = self._values(loop.over, dict.fromkeys(counters, ())) if loop.variable else []
        return [matrix(end(value)) for value in values for end in (np.min, np.max) if value.size]

    def _values(self, node: Expression, counters: Counters) -> list[Matrix]:
        """What `node` comes to at the ends of the loops around it, or nothing if that is not known."""
        used = [name for name in dict.fromkeys(names_in(node)) if name in counters]
        kept, count = self.names.terms, len(self.lines)
        with suppress(MatlabError):
            found = []
            try:
                for values in (
                    itertools.product(*(counters[name] for name in used)) if len(used) <= _MAX_COUNTERS else ()
                ):
                    self.names.terms = kept | {(name,): literal(v) for name, v in zip(used, values, strict=True)}
                    term = self.term(node)
                    found.append(matrix(None if term.logical else term.value))
            finally:
                self.names.terms = kept
                del self.lines[count:]
            return found
        return []

    def _reach(self, arguments: Sequence[Expression], counters: Counters, term: Term) -> Reach:
        """Nothing if it is not known before the run."""
        reach = []
        for axis, node in enumerate(arguments):
            if node == Name(":") and len(arguments) == 2:
                reach.append((term.shape[axis] if term.is_matrix else term.size) or 1)
                continue
            values = [] if {":", "end"} & set(names_in(node)) else self._values(node, counters)
            if not values or not all(value.size and np.isfinite(value).all() for value in values):
                return ()
            reach.append(int(max(value.real.max() for value in values)))
        return tuple(reach) if len(reach) in (1, 2) and min(reach) > 0 else ()

    def _grow(self, path: Path, reaches: Sequence[Reach]) -> None:
        old = self._own(path) or literal(np.zeros((0, 0)))
        if (shape := _grown(old.shape, reaches)) == old.shape:
            return
        height, width, rows, columns = (size or 0 for size in (*old.shape, *shape))
        fits(rows, columns)
        right, below = _zeros(height, columns - width), _zeros(rows - height, columns)
        grown = terms.assembled([[terms.assembled([[old, right]])], [below]]) if old.size else _zeros(rows, columns)
        self.emit(f"{self.names.bind(path, replace(grown, value=None))} = {grown.text}")

    def _is_one(self, node: Expression) -> bool:
        values = self._values(node, self.counters)
        return bool(values) and all((value == 1).all() for value in values)

    def _own(self, path: Path) -> Term | None:
        """The variable, copied first if it is one of the model's."""
        if path not in self.names.terms and self.names.outer.defines(path[0]):
            given = self.names.symbol(path)
            self.emit(f"{self.names.bind(path, given)} = {given.text}")
        return self.names.symbol(path) if path in self.names.terms else None


def _grown(shape: Shape, reaches: Sequence[Reach]) -> Shape:
    rows, columns = shape
    if rows is None or columns is None:
        return shape
    for reach in filter(None, reaches):
        if len(reach) == 2:
            rows, columns = max(rows, reach[0]), max(columns, reach[1])
        elif reach[0] > rows * columns and min(rows, columns) <= 1:
            rows, columns = (reach[0], 1) if rows > 1 else (1, reach[0])
    return rows, columns


def _zeros(rows: int, columns: int) -> Term:
    sizes = [size for size in (rows, columns) if size != 1]
    return call("zeros", *sizes, shape=(rows, columns)) if sizes else literal(0)


def _minds_size(statement: Statement, name: str) -> bool:
    """Whether `statement` uses the array otherwise than by plain indices, where room made early would show."""
    waiting: list[object] = [statement]
    while waiting:
        part = waiting.pop()
        if isinstance(part, Index) and root_name(part) == name and not isinstance(part.base, Index):
            if "end" in names_in(part.arguments) or part.arguments == (Name(":"),):
                return True
            waiting += part.arguments
        elif part == Name(name):
            return True
        elif isinstance(part, tuple | Expression | Statement):
            waiting += part if isinstance(part, tuple) else vars(part).values()
    return False
