"""A MATLAB expression as an expression of our language."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from . import terms
from .calls import CALLS, count_of
from .evaluation import NULLARY, Evaluator, is_function
from .matlab_tree import (
    Binary,
    Brackets,
    Expression,
    Field,
    Index,
    MatlabError,
    Name,
    Number,
    Range,
    String,
    Unary,
    dotted,
    names_in,
)
from .terms import SCALAR, UNKNOWN, Shape, Term, call, infix, literal, shifted

_EACH = {"+": "+", "-": "-", ".*": "*", "./": "/", ".^": "^", "~=": "!="}
_ALGEBRA = {"*": terms.product, "/": terms.quotient, "\\": terms.solved, "^": terms.power}
# Standing alone, a name such as `length` or `power` is a variable that lacks a value.
_NEED_ARGUMENTS = CALLS.keys() - NULLARY
_MAX_FOLDED = 100_000
_MAX_VISITS = 50_000


class Namespace(Protocol):
    """The variables that an expression sees."""

    @property
    def values(self) -> Mapping[str, Any]:
        """Those whose values are known before the run, as MATLAB holds them."""

    def defines(self, name: str) -> bool: ...

    def symbol(self, path: tuple[str, ...]) -> Term:
        """A variable, or a field of one. One that is not defined is noted as missing."""


class Translator:
    def __init__(self, names: Namespace, evaluator: Evaluator, *, numbers: bool = False) -> None:
        """With `numbers`, two variables that lack a value are multiplied as numbers, which reads better."""
        self.names, self.evaluator, self.numbers = names, evaluator, numbers
        # Where the translation is not the whole truth.
        self.caveats: list[str] = []
        self._ends: list[Term] = []
        self._visits = 0

    def term(self, node: Expression) -> Term:
        """Translate `node`. A part that has no counterpart, but a value before the run, becomes that value."""
        self._visits += 1
        if self._visits > _MAX_VISITS:
            raise MatlabError("it is too long or too deeply nested to translate")
        try:
            return self._translate(node)
        except MatlabError as error:
            try:
                frozen = literal(self.evaluator.value(node, self.names.values))
            except MatlabError:
                raise error from None
            if used := [name for name in dict.fromkeys(names_in(node)) if self.names.defines(name)]:
                self.caveats.append(f"a value was worked out from {', '.join(used)} once, and will not follow changes")
            return frozen

    def condition(self, node: Expression) -> Term:
        term = self.term(node)
        return term if term.size in (1, None) else replace(call("all", term), logical=True)

    def function(self, name: str, arguments: Sequence[Expression]) -> Term:
        if name not in CALLS and name != "cast":
            raise MatlabError(f"{name} is neither a variable nor a function that can be translated")
        match name, tuple(arguments):
            case "zeros" | "ones", (Index(Name("size"), (model,)),):
                return call(f"{name}_like", term := self.term(model), shape=term.shape)
            case "zeros" | "ones" | "eye", (*sizes, String("like"), _) | (*sizes, String("double")):
                return self.function(name, sizes)
            case "cast", (value, String("double")) | (value, String("like"), _):
                return self.term(value)
        words = [node.text.lower() for node in arguments if isinstance(node, String)]
        given = [self.term(node) for node in arguments if not isinstance(node, String)]
        if words and (name := " ".join([name, *words])) not in CALLS:
            raise MatlabError(f"{name.replace(' ', ' with the option ', 1)} is not supported")
        try:
            term = CALLS[name](*given)
        except (TypeError, ValueError, KeyError):
            raise MatlabError(f"{name} with these {len(given)} arguments is not supported") from None

        def build(*parts: Name) -> Index:
            remaining = iter(parts)
            return Index(
                Name(name.partition(" ")[0]), tuple(a if isinstance(a, String) else next(remaining) for a in arguments)
            )

        return self._folded(term, build, given)

    def is_callable(self, name: str) -> bool:
        # Names of the toolbox, such as `zero` and `series`, are more often variables that lack a value.
        return name in CALLS or name in ("realmax", "realmin", "rand", "randn")

    def _translate(self, node: Expression) -> Term:
        match node:
            case Number(value):
                return literal(value)
            case Name("end") if self._ends:
                return self._ends[-1]
            case Name(name) if not self.names.defines(name) and self.is_callable(name) and name not in _NEED_ARGUMENTS:
                return self.function(name, ())
            case Name("i" | "j" as name) if not self.names.defines(name):
                raise MatlabError("complex numbers are not supported")
            case Unary(operator, operand):
                term = self.term(operand)
                return self._folded(_unary(operator, term), lambda part: Unary(operator, part), [term])
            case Binary(operator, left, right):
                both = [self.term(left), self.term(right)]
                return self._folded(self._binary(operator, *both), lambda a, b: Binary(operator, a, b), both)
            case Range():
                return self._range(node, self._bounds(node))
            case Brackets(rows, False) if rows and all(_is_number(item) for row in rows for item in row):
                return literal(self.evaluator.value(node, {}))
            case Brackets(rows, False):
                return self._brackets([[self.term(item) for item in row] for row in rows])
            case Index(Name(name), arguments, False) if not self.names.defines(name) and self._is_call(name, arguments):
                return self.function(name, arguments)
            case Index(Field(Name("coder"), "const" | "nullcopy"), (value,)):
                return self.term(value)
            case Index(base, arguments, False):
                return self.indexed(self.term(base), arguments)
            case _ if (path := dotted(node)) and path[0][0].isalpha():
                return self.names.symbol(path)
        raise MatlabError("text, cell arrays and function handles are not supported")

    def _is_call(self, name: str, arguments: Sequence[Expression]) -> bool:
        """An unknown name with plain indices is taken for a variable that lacks a value."""
        plain = all(isinstance(a, Range) or a in (Name(":"), Name("end")) or _is_index(a) for a in arguments)
        return self.is_callable(name) or is_function(name) or not (arguments and plain)

    def _folded(self, term: Term, build: Any, operands: Sequence[Term]) -> Term:
        """`term` with its value, if its operands have theirs. `build` makes its node from theirs."""
        if term.value is None and all(t.value is not None for t in operands) and (term.size or 0) <= _MAX_FOLDED:
            values = {f"_{place}": operand.value for place, operand in enumerate(operands)}
            with suppress(MatlabError):
                value = self.evaluator.value(build(*map(Name, values)), values)
                term = replace(term, value=value, shape=value.shape)
        if term.value is not None and term.value.dtype.kind == "c":
            raise MatlabError("complex numbers are not supported")
        return term

    def _binary(self, operator: str, left: Term, right: Term) -> Term:
        if operator in ("&&", "||"):
            return infix(left, "and" if operator == "&&" else "or", right)
        if operator not in _ALGEBRA:
            swapped = operator == ".\\"
            return terms.each(right, "/", left) if swapped else terms.each(left, _EACH.get(operator, operator), right)
        plain = operator == "*" and self.numbers and left.shape == right.shape == UNKNOWN
        if plain or {"/": right.shape, "^": left.shape}.get(operator) == UNKNOWN:
            self.caveats.append("a missing variable is taken for a number; if it is a matrix, import again with it")
        if plain:
            return terms.each(left, "*", right)
        return _ALGEBRA[operator](left, right)

    def _brackets(self, rows: list[list[Term]]) -> Term:
        items = [term for row in rows for term in row]
        term = terms.assembled(rows)
        if items and all(item.number is not None for item in items) and len(set(map(len, rows))) == 1:
            return replace(term, value=np.array([[item.number for item in row] for row in rows]))

        def build(*names: Name) -> Brackets:
            remaining = iter(names)
            return Brackets(tuple(tuple(next(remaining) for _ in row) for row in rows))

        return self._folded(term, build, items)

    def _bounds(self, node: Range) -> list[Term]:
        return [self.term(part) for part in (node.start, node.step, node.stop)]

    def _range(self, node: Range, parts: list[Term]) -> Term:
        shown = parts[::2] if parts[1].text == "1" else parts
        term = Term("(" + ":".join(part.at(terms.SUM) for part in shown) + ")", (1, self._length(node)))
        return self._folded(term, Range, parts)

    def _length(self, node: Range) -> int | None:
        """The length of a range such as `2*k-1 : 2*k`, if it is the same wherever the range lies."""
        free = [
            name for name in dict.fromkeys(names_in(node)) if name not in self.names.values and self.names.defines(name)
        ]
        parts = [node.start, node.step, node.stop]
        while parts:
            part = parts.pop()
            if isinstance(part, Binary) and part.operator in "+-*":
                parts += [part.left, part.right]
            elif not isinstance(part, Name | Number):
                return None
        with suppress(MatlabError):
            trials = [{name: np.array([[base + 7.0 * at]]) for at, name in enumerate(free)} for base in (3, 50, -90)]
            known = {name: self.names.values[name] for name in names_in(node) if name in self.names.values}
            lengths = {self.evaluator.value(node, known | trial).size for trial in trials}
            return lengths.pop() if len(lengths) == 1 and 0 not in lengths else None
        return None

    def indexed(self, base: Term, arguments: Sequence[Expression]) -> Term:
        if not arguments:
            return base
        if tuple(arguments) == (Name(":"),):
            term = terms.raveled(base)
        else:
            holder, keys, shape = self.subscript(base, arguments)
            # Two lists of indices pick a submatrix in MATLAB, and pairs in our language.
            crossed = len(keys) == 2 and terms.is_matrix(shape) and not any(key.level == terms.CHOICE for key in keys)
            place = f"{keys[0].text}][:, {keys[1].text}" if crossed else ", ".join(key.text for key in keys)
            term = replace(holder, shape=shape, value=None)
            term = Term(f"{holder}[{place}]", shape, logical=base.logical) if keys else term
        if base.value is not None:
            with suppress(MatlabError):
                known = {
                    name: self.names.values[name] for name in names_in(tuple(arguments)) if name in self.names.values
                }
                value = self.evaluator.value(Index(Name("_"), tuple(arguments)), known | {"_": base.value})
                term = replace(term, value=value, shape=value.shape)
        return term

    def subscript(self, base: Term, arguments: Sequence[Expression]) -> tuple[Term, list[Term], Shape]:
        """What is indexed, our indices into it, and the shape that they pick. A slice has the level CHOICE."""
        if len(arguments) == 1:
            holder = terms.raveled(base) if base.is_matrix else base
            key = self._key(arguments[0], CALLS["numel"](base))
            if key.is_matrix:
                raise MatlabError("a matrix as an index is not supported")
            lies = key.shape if base.is_matrix or base.is_scalar else base.shape
            shape = (1, key.size) if lies[0] == 1 and arguments[0] != Name(":") else (key.size, 1)
            return holder, [] if base.is_scalar and key.number == 0 else [key], shape
        if len(arguments) != 2:
            raise MatlabError("arrays of over two dimensions are not supported")
        keys = [self._key(node, CALLS["size"](base, literal(axis + 1))) for axis, node in enumerate(arguments)]
        if any(
            size == 1 and (key.size not in (1, None) or key.number) for key, size in zip(keys, base.shape, strict=True)
        ):
            raise MatlabError(f"{base.text} is indexed past its end")
        return (
            base,
            [key for key, size in zip(keys, base.shape, strict=True) if size != 1],
            (keys[0].size, keys[1].size),
        )

    def _key(self, node: Expression, end: Term) -> Term:
        if node == Name(":"):
            return Term(":", (count_of(end), 1), terms.CHOICE)
        if node == Name("end") and end.number is None:
            return Term("-1", level=terms.SIGN)
        self._ends.append(end)
        try:
            bounds = self._bounds(node) if isinstance(node, Range) else []
            index = self._range(node, bounds) if isinstance(node, Range) else self.term(node)
            if isinstance(node, Range) and node.step == Number(1.0) and index.size != 1:
                start, stop = shifted(bounds[0], -1), bounds[2]
                text = f"{'' if start.text == '0' else start.text}:{'' if node.stop == Name('end') else stop.text}"
                key = Term(text, index.shape, terms.CHOICE)
            elif index.is_scalar or index.shape == UNKNOWN:
                key = replace(shifted(bounds[0] if bounds else index, -1), shape=SCALAR)
            else:
                key = literal(index.value - 1.0) if index.value is not None else shifted(index, -1)
        finally:
            self._ends.pop()
        if index.logical:
            raise MatlabError("picking elements by a condition is not supported")
        if index.value is not None and index.value.size and index.value.min() < 1:
            raise MatlabError("an index is below 1")
        return key


def _is_number(node: Expression) -> bool:
    return isinstance(node.operand if isinstance(node, Unary) and node.operator == "-" else node, Number)


def _is_index(node: Expression) -> bool:
    return isinstance(node, Number) and isinstance(node.value, float) and node.value >= 1 and node.value.is_integer()


def _unary(operator: str, term: Term) -> Term:
    if operator == "~":
        return Term("~" + term.at(terms.ATOM), term.shape, terms.SIGN, logical=True)
    return terms.negated(term) if operator == "-" else term if operator == "+" else terms.transposed(term)
