"""A MATLAB function as the code of a Function block.

Functions that it calls are written out in place, `return` becomes an `else`, and persistent variables become
the block's state.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....blocks.kit import language
from . import terms
from .calls import WHOLE_TYPES
from .element_assignment import ElementWriter
from .evaluation import WHOLE
from .locals import Locals, NameClash
from .matlab_tree import (
    Assign,
    Body,
    Broken,
    Command,
    Comment,
    Expression,
    Function,
    If,
    Index,
    Lambda,
    Loop,
    MatlabError,
    Name,
    Number,
    Range,
    Statement,
    assigned_in,
    dotted,
    names_in,
    root_name,
)
from .matlab_values import size_text
from .rewriting import by_fields, captured, commands, named, tests_empty, without_return
from .terms import Shape, Term, call, literal, shifted
from .translation import Namespace

MAX_LINES = 5000
MAX_INLINED = 8
_LOOK_AHEAD = 100
# Calls that change no value.
_IDLE = ("coder", "eml", "disp", "display", "fprintf", "warning", "format", "clc")
_CHECKS = ("assert", "error", "DAStudio")
# How a namespace names the variables that `global` reaches.
GLOBAL = "global "
# A namespace defines this if nothing else reads the global variables that the code assigns.
SCRATCH = "global"

Library = Callable[[str], Function | None]


@dataclass
class Code:
    inputs: list[str]
    outputs: list[str]
    shapes: list[Shape]
    logical: list[bool]
    text: str
    state: str
    # Further inputs, which stand for calls of rand or randn: the function and how many numbers it draws.
    draws: dict[str, tuple[str, int]]
    caveats: list[str]


def translate_function(function: Function, inputs: Mapping[str, Shape], outer: Namespace, library: Library) -> Code:
    """`inputs` are the arguments that are ports. Its other names come from `outer`, its functions from `library`."""
    taken: set[str] = set()
    while True:
        names = Locals(outer)
        names.reserve(taken)
        try:
            return _translated(function, inputs, names, library)
        except NameClash as clash:
            taken |= clash.names


def _translated(function: Function, inputs: Mapping[str, Shape], names: Locals, library: Library) -> Code:
    ports = [names.bind((name,), Term("", shape)) for name, shape in inputs.items()]
    writer = _Writer(names, library)
    writer.function_body(function, len(function.inputs), len(function.outputs))
    results = []
    for name in function.outputs:
        if (name,) not in names.terms:
            raise MatlabError(f"the output {name} is never set, or is a struct")
        results.append(names.symbol((name,)))
    # MATLAB would stop on the path that does not set these, and nan does the same here.
    unset = names.unset - {line.partition(" ")[0] for line in writer.state}
    text = "\n".join([*(f"{name} = nan" for name in sorted(unset)), *writer.lines]).strip("\n")
    outputs, shapes, logical = [r.text for r in results], [r.shape for r in results], [r.logical for r in results]
    caveats = writer.caveats + writer.evaluator.caveats
    return Code(ports, outputs, shapes, logical, text, "\n".join(writer.state), writer.draws, caveats)


class _Writer(ElementWriter):
    def __init__(self, names: Locals, library: Library) -> None:
        super().__init__(names)
        self.library = library
        self.state: list[str] = []
        # For each persistent variable, the flag that says that it is still empty, if the code needs one.
        self.persistent: dict[str, str | None] = {}
        self.draws: dict[str, tuple[str, int]] = {}
        self.calls = self.statements = 0
        self.root = names

    def function_body(self, function: Function, given: int, wanted: int) -> None:
        self.names.terms |= {("nargin",): literal(given), ("nargout",): literal(wanted)}
        declared = [name for command in commands(function.body, "persistent") for name in command.words]
        if declared and self.calls:
            raise MatlabError(f"persistent variables in the called function {function.name} are not supported")
        self.persistent |= dict.fromkeys(declared)
        for command in commands(function.body, "global"):
            for name in command.words:
                if self.root.defines(GLOBAL + name) and name not in assigned_in(function.body):
                    self.names.aliases[name] = (self.root, (GLOBAL + name,))
        self.body(without_return(function.body))
        for name in declared:
            if (flag := self.persistent[name]) is not None:
                self.state.append(f"{flag} = 1")
                for term in [term for path, term in self.names.terms.items() if path[0] == name] or [Term(name)]:
                    shape = [size for size in term.shape if size not in (1, None)]
                    self.state.append(f"{term.text} = {call('zeros', *shape).text if shape else 0}")

    def is_callable(self, name: str) -> bool:
        return super().is_callable(name) or self._own_function(name) is not None

    def _own_function(self, name: str) -> Function | None:
        return self.names.handles.get(name) or self.library(name)

    def function(self, name: str, arguments: Sequence[Expression]) -> Term:
        if name == "isempty" and len(arguments) == 1 and (variable := self._persistent(arguments[0])):
            flag = self.persistent[variable] or self.names.fresh(f"{variable}_empty")
            if self.persistent[variable] is None and any(path[0] == variable for path in self.names.terms):
                return replace(literal(0), logical=True)
            self.persistent[variable] = flag
            return Term(flag, logical=True)
        if name == "single" and len(arguments) == 1:
            self.caveats.append("single precision is computed in double")
            return self.term(arguments[0])
        if (function := self._own_function(name)) is not None:
            return self._inline(function, arguments, 1)[0]
        if name in ("rand", "randn"):
            return self._drawn(name, super().function("zeros", arguments))
        if name in WHOLE_TYPES:
            self.caveats.append(WHOLE)
        return super().function(name, arguments)

    def _drawn(self, name: str, model: Term) -> Term:
        if self.counters or not model.size:
            raise MatlabError(f"{name} in a loop, or of a size that is not known, is not supported")
        self.draws[port := self.names.fresh("random")] = (name, model.size)
        return terms.reshaped(Term(port, (model.size, 1)), model.shape[0] or 1, model.shape[1] or 1)

    def _persistent(self, node: Expression) -> str:
        name = (*dotted(node), "")[0]
        return name if name in self.persistent and not self.calls else ""

    def _inline(self, function: Function, arguments: Sequence[Expression], count: int) -> list[Term]:
        if self.calls >= MAX_INLINED or len(arguments) > len(function.inputs) or count > len(function.outputs):
            raise MatlabError(f"{function.name} calls itself, or is called with too many arguments")
        outer, inner = self.names, self.names.inner(function.name)
        changed = assigned_in(function.body)
        if function is outer.handles.get(function.name):
            inner.handles = dict(outer.handles)
            inner.aliases = {name: (outer, (name,)) for name in captured(function) if outer.defines(name)}
        for name, argument in zip(function.inputs, arguments, strict=False):
            if isinstance(argument, Name | Index) or not dotted(argument) or name in changed:
                if name not in changed and isinstance(argument, Name) and outer.is_struct(argument.name):
                    inner.aliases[name] = (outer, (argument.name,))
                    continue
                term = self.term(argument)
                if name in changed or (term.level < terms.ATOM and term.value is None):
                    self.emit(f"{inner.bind((name,), term)} = {term.text}")
                else:
                    inner.terms[name,] = term
            else:
                inner.aliases[name] = (outer, dotted(argument))
        self.names, self.calls = inner, self.calls + 1
        try:
            self.function_body(function, len(arguments), count)
            return [inner.symbol((name,)) for name in function.outputs[:count]]
        finally:
            self.names, self.calls = outer, self.calls - 1

    def body(self, body: Body) -> None:
        for place, (previous, statement) in enumerate(zip((None, *body), body, strict=False)):
            self.statements += 1
            if self.statements > MAX_LINES:
                raise MatlabError(f"it comes to over {MAX_LINES} lines")
            if isinstance(previous, Assign) and isinstance(statement, Comment) and statement.line > previous.line + 1:
                self.lines.append("")
            if isinstance(statement, Comment):
                self._comment(statement, previous)
                continue
            try:
                if not assigned_in((statement,)) & self.persistent.keys():
                    self.allocate(body[place : place + _LOOK_AHEAD])
                self._statement(statement)
            except MatlabError as error:
                if statement.line and not str(error).startswith("line "):
                    error.args = (f"line {statement.line}: {error}",)
                raise

    def _comment(self, comment: Comment, previous: Statement | None) -> None:
        text = "".join(filter(str.isprintable, comment.text))
        if text and not text.startswith("#") and not self.names.prefix:
            if previous and previous.line == comment.line and self.lines:
                self.lines[-1] += f"  # {text}"
            else:
                self.emit(f"# {text}")

    def _statement(self, statement: Statement) -> None:
        match statement:
            case Broken(_, reason):
                raise MatlabError(reason)
            case Command(_, "break" | "continue" as word):
                self.emit(word)
            case Command(_, "global", words) if self.names.aliases.keys() >= set(words):
                pass
            case Command(_, "global") if self.root.defines(SCRATCH):
                self.caveats.append("the global variables that it assigns are its own, and start afresh at each call")
            case Assign(_, (), value) if all(map(self.names.defines, names_in(value))):
                # It only prints a value.
                pass
            case Assign(_, (), value) if root_name(value) in _CHECKS:
                self.caveats.append("calls of error and assert are left out, so they do not stop the run")
            case Assign(line, (Name(name),), Lambda() as handle) if not self.depth:
                self.names.handles[name] = named(handle, name, line)
            case Assign() if (fields := by_fields(statement)) != (statement,):
                self.body(fields)
            case Command(_, name) if name != "persistent" and name not in _IDLE:
                raise MatlabError(f"{name} is not supported" + " inside a loop" * (name == "return"))
            case Assign(_, (), value) if root_name(value) not in _IDLE:
                raise MatlabError(f"the call of {root_name(value) or 'a function'} is not supported")
            case Assign(_, (target,), value):
                self._assign(target, self.term(value))
            case Assign(_, targets, value) if targets:
                for target, term in zip(targets, self._results(value, len(targets)), strict=True):
                    if term is not None:
                        self._assign(target, term)
                    elif self.names.defines(root_name(target)):
                        raise MatlabError(f"{root_name(target)} would be no real number or array")
            case If() if not self._first_values(statement):
                self._if(statement)
            case Loop():
                self._prepare(statement)
                self._loop(statement)

    def _prepare(self, statement: If | Loop) -> None:
        # A persistent variable has its size from where it is first set.
        if not self.depth and all(
            (name,) in self.names.terms for name in assigned_in((statement,)) & {*self.persistent}
        ):
            self.make_room(statement)

    def _results(self, node: Expression, count: int) -> Sequence[Term | None]:
        if isinstance(node, Index) and isinstance(node.base, Name) and not self.names.defines(node.base.name):
            name, arguments = node.base.name, node.arguments
            if (function := self.library(name)) is not None:
                return self._inline(function, arguments, count)
            if name == "deal" and len(arguments) in (1, count):
                # All are read before any is assigned.
                return [self.kept(term) for term in map(self.term, arguments)] * (count // len(arguments))
            if count == 2 and len(arguments) == 1 and name == "size":
                return [self.function(name, (*arguments, axis)) for axis in _AXES]
            if count == 2 and len(arguments) == 1 and name in ("min", "max") and 1 in self.term(arguments[0]).shape:
                place = shifted(call(f"arg{name}", self.term(arguments[0])), 1)
                return [self.function(name, arguments), self.kept(place)]
        try:
            values = self.evaluator.values(node, self.names.values, count)
        except MatlabError:
            raise MatlabError("several results of this function are not supported") from None
        if used := [name for name in dict.fromkeys(names_in(node)) if self.names.defines(name)]:
            self.caveats.append(f"a value was worked out from {', '.join(used)} once, and will not follow changes")
        return [literal(v) if isinstance(v, np.ndarray) and v.dtype.kind != "c" else None for v in values]

    def _assign(self, target: Expression, term: Term) -> None:
        if target == Name("~"):
            return
        if any(root_name(target) in (name, *captured(handle)) for name, handle in self.names.handles.items()):
            raise MatlabError(f"{root_name(target)} changes after an anonymous function has taken its value")
        if path := dotted(target):
            self.emit(f"{self.names.bind(path, term)} = {term.text}")
        elif isinstance(target, Index) and not target.braces and (path := dotted(target.base)):
            self.assign_part(path, target.arguments, term)
        else:
            raise MatlabError("arrays of structs and cell arrays are not supported")
        if not self.calls and (flag := self.persistent.get(path[0])):
            self.emit(f"{flag} = 0")

    def _first_values(self, statement: If) -> bool:
        """Turn `if isempty(p), p = constant; end` into the block's state, if that is what `statement` is."""
        tested = set(names_in(statement.condition)) - {"isempty"}
        body = [part for s in statement.body if not isinstance(s, Comment) for part in by_fields(s)]
        plain = all(isinstance(s, Assign) and len(s.targets) == 1 and self._persistent(s.targets[0]) for s in body)
        if self.depth or statement.otherwise or not plain or not tests_empty(statement.condition):
            return False
        fresh = assigned_in(statement.body)
        if not tested <= fresh or any(self.persistent[name] or (name,) in self.names.terms for name in fresh):
            return False
        before, count = dict(self.names.terms), len(self.lines)
        # The state is worked out before the code, so it cannot name the code's constants.
        self.names.terms = {path: term if term.value is None else literal(term.value) for path, term in before.items()}
        values = [self.term(s.value) for s in body if isinstance(s, Assign) and not fresh & set(names_in(s.value))]
        self.names.terms = before
        if len(values) < len(body) or len(self.lines) > count or not all(map(self.names.is_fixed, values)):
            del self.lines[count:]
            return False
        for assignment, term in zip(body, values, strict=True):
            path = dotted(assignment.targets[0]) if isinstance(assignment, Assign) else ()
            self.state.append(f"{self.names.bind(path, replace(term, value=None))} = {term.text}")
        return True

    def _if(self, statement: If, word: str = "if") -> None:
        condition = self.condition(statement.condition)
        if condition.number is not None and word == "if" and not language.names_in(condition.text):
            self.body(statement.body if condition.number else statement.otherwise)
            return
        self._prepare(statement)
        before = dict(self.names.terms)
        self._block(f"{word} {condition.text}:", statement.body)
        then, self.names.terms = self.names.terms, before
        # What a persistent variable is given in one branch, it has from an earlier sample in the other.
        before |= {path: replace(t, value=None) for path, t in then.items() if self._persistent(Name(path[0]))}
        match statement.otherwise:
            case (If() as following,) if not any(map(self._own_function, names_in(following.condition))):
                self._if(following, "elif")
            case (_, *_):
                self._block("else:", statement.otherwise)
        self._merge(then)

    def _block(self, header: str, body: Body) -> None:
        self.emit(header)
        self.depth += 1
        count = len(self.lines)
        self.body(body)
        if all(line.lstrip()[:1] in "#" for line in self.lines[count:]):
            self.emit("pass")
        self.depth -= 1

    def _merge(self, other: Mapping[tuple[str, ...], Term]) -> None:
        """Keep what holds both on the way just taken and on the other."""
        ours = self.names.terms
        for path in {**ours, **other}:
            one, two = ours.get(path) or other[path], other.get(path) or ours[path]
            if None not in (one.size, two.size) and one.shape != two.shape:
                raise MatlabError(
                    f"{path[0]} is {size_text(one.shape)} on one path and {size_text(two.shape)} on another"
                )
            if ours.get(path) is not other.get(path):
                partial = one.partial or two.partial or (path in ours) != (path in other)
                logical = one.logical and two.logical
                ours[path] = replace(two if one.size is None else one, value=None, logical=logical, partial=partial)

    def _loop(self, loop: Loop) -> None:
        around = self.counters
        self.counters = {**around, loop.variable: self.ends(loop, around)}
        header = self._for(loop) if loop.variable else ""
        changed = assigned_in((loop,))
        self.names.terms = {p: replace(t, value=None) if p[0] in changed else t for p, t in self.names.terms.items()}
        if not loop.variable:
            if any(map(self._own_function, names_in(loop.over))):
                raise MatlabError("a function of one's own in the condition of a loop is not supported")
            header = f"while {self.condition(loop.over).text}:"
        before = dict(self.names.terms)
        self._block(header, loop.body)
        self.counters = around
        self._merge(before)

    def _for(self, loop: Loop) -> str:
        over = self.term(loop.over)
        if over.shape[0] not in (1, None):
            raise MatlabError("a loop over the columns of a matrix is not supported")
        if isinstance(loop.over, Range):
            start, step, stop = map(self.term, (loop.over.start, loop.over.step, loop.over.stop))
            if step.number in (1, -1) and all(end.number is None or end.number.is_integer() for end in (start, stop)):
                sign = int(step.number or 1)
                whole = stop.number is not None or stop.text.startswith("size(")
                past = shifted(stop if whole else call("floor" if sign > 0 else "ceil", stop), sign)
                over = call("range", start, past, *([step] if sign < 0 else [])) if start.number is not None else over
        return f"for {self.names.bind((loop.variable,), Term(''))} in {over.text}:"


_AXES = (Number(1.0), Number(2.0))
