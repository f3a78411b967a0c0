"""The variables that a set-up script leaves behind.

Assignments are worked out by our own evaluator, and everything else is passed over. Whatever a statement that
cannot be worked out would have assigned becomes Lost, so that no stale value survives it.
"""

from __future__ import annotations

import copy
from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from .evaluation import MAX_WORK, Evaluator, Exhausted, is_function
from .matlab_functions import PARAMETER
from .matlab_statements import parse_program
from .matlab_systems import Linear
from .matlab_tree import (
    Assign,
    Body,
    Brackets,
    Broken,
    Command,
    Comment,
    Expression,
    Field,
    Function,
    If,
    Index,
    Loop,
    MatlabError,
    Name,
    Statement,
    String,
    Undefined,
    dotted,
    names_in,
    root_name,
    statements_in,
)
from .matlab_values import Lost, fits, matrix, stored, truth, whole, without

# A loop that simulates or sweeps is given up early, which leaves work for what follows it.
_LOOP_WORK = MAX_WORK // 5
_IDLE_WORDS = """clc clear clearvars close clf cla figure tic toc beep warning format hold grid box legend axis axes
colorbar drawnow pause shg gcf gca nexttile who whos home bdclose simulink fprintf disp rng sgrid zgrid zoom keyboard"""
_IDLE = frozenset(_IDLE_WORDS.split())
_CHANGING = ("set_param", "eval", "evalin", "assignin", "add_block", "add_line", "delete_block", "setVariable")


class Folder(Protocol):
    """The files that a script may name."""

    def script(self, name: str) -> tuple[str, str] | None:
        """The file name and the text of a script or a function."""

    def data(self, name: str) -> dict[str, Any]:
        """The variables of a data file. Raises MatlabError."""


@dataclass
class Workspace:
    values: dict[str, Any] = field(default_factory=dict)
    # By dotted path: the expression that still gives a value, from variables that have not changed since.
    formulas: dict[tuple[str, ...], Expression] = field(default_factory=dict)
    # Where each variable was last assigned.
    origins: dict[str, str] = field(default_factory=dict)
    # Paths that the user has set, which scripts leave alone.
    pinned: dict[tuple[str, ...], Any] = field(default_factory=dict)
    # The variables at a script's first call of sim.
    simulated: dict[str, Any] | None = None
    caveats: list[str] = field(default_factory=list)
    # The scripts that callbacks ask for in vain.
    absent: list[str] = field(default_factory=list)
    _users: dict[str, set[tuple[str, ...]]] = field(default_factory=dict)

    def put(self, name: str, value: Any, origin: str, path: tuple[str, ...] = ()) -> None:
        """Assign `name`, of which only the field at `path` has changed."""
        path = path or (name,)
        self.values[name], self.origins[name] = value, origin
        for pin, fixed in self.pinned.items():
            if pin[0] == name:
                self.values[name] = _with_path(self.values[name], pin[1:], fixed)
        for user in list(self._users.get(name, ())):
            formula = self.formulas.get(user)
            if formula is None or _overlap(user, path) or any(_overlap(used, path) for used in _paths_in(formula)):
                self.formulas.pop(user, None)
                self._users[name].discard(user)

    def remember(self, path: tuple[str, ...], formula: Expression) -> None:
        used = _paths_in(formula)
        if not any(_overlap(path, other) for other in (*used, *self.pinned)):
            self.formulas[path] = formula
            for other in (path, *used):
                self._users.setdefault(other[0], set()).add(path)

    def copy(self) -> Workspace:
        twin = copy.copy(self)
        for name, table in vars(self).items():
            setattr(twin, name, copy.copy(table))
        twin._users = {name: set(paths) for name, paths in self._users.items()}
        return twin


def _overlap(a: tuple[str, ...], b: tuple[str, ...]) -> bool:
    return a[: len(b)] == b[: len(a)]


def _paths_in(node: object) -> list[tuple[str, ...]]:
    paths, waiting = [], [node]
    while waiting:
        part = waiting.pop()
        if isinstance(part, Name | Field) and (path := dotted(part)):
            paths.append(path)
        elif isinstance(part, Expression | tuple):
            waiting += part if isinstance(part, tuple) else vars(part).values()
    return paths


def _with_path(holder: Any, path: tuple[str, ...], value: Any) -> Any:
    if not path:
        return value
    fields = holder if isinstance(holder, dict) else {}
    return fields | {path[0]: _with_path(fields.get(path[0]), path[1:], value)}


def _copy(names: Iterable[str], source: Workspace, target: Workspace) -> None:
    for name in names:
        if name in source.values and source.values[name] is not target.values.get(name):
            target.put(name, source.values[name], source.origins.get(name, ""))


class _Jump(Exception):
    """break, continue or return."""


class Script(Evaluator):
    def __init__(self, workspace: Workspace, folder: Folder, outer: Mapping[str, Any] | None = None) -> None:
        super().__init__()
        self.workspace, self.folder = workspace, folder
        self.names: Mapping[str, Any] = ChainMap(workspace.values, dict(outer or {}))
        self.functions: dict[str, Function] = {}
        # What `global` and `assignin` reach from inside a function.
        self.base = workspace
        self._shared: set[str] = set()
        self.file = ""
        self._running: list[str] = []
        self._loops = 0

    def run(self, text: str, file: str) -> None:
        """Work through a script. A file that is one function without inputs is taken as a script too."""
        if file in self._running or len(self._running) > 8:
            return
        outer, self.file = self.file, file
        self._running.append(file)
        try:
            body = parse_program(text)
            functions = [statement for statement in body if isinstance(statement, Function)]
            self.functions |= {function.name: function for function in functions}
            if functions and not functions[0].inputs and not any(isinstance(s, Assign | Command) for s in body):
                body = functions[0].body
            with suppress(_Jump):
                self._body(body)
        except (MatlabError, RecursionError) as error:
            self.workspace.caveats.append(f"{file} was not read: {error}")
        finally:
            self.file = outer
            self._running.pop()

    def knows(self, name: str) -> bool:
        return super().knows(name) or name in self.functions or self._in_file(name) is not None

    def _in_file(self, name: str) -> list[Function] | None:
        """The function in the file of this name, followed by its local ones."""
        found = None if is_function(name) else self.folder.script(name)
        parts = [part for part in parse_program(found[1]) if not isinstance(part, Comment)] if found else []
        return (
            [part for part in parts if isinstance(part, Function)] if parts and isinstance(parts[0], Function) else None
        )

    def call(self, name: str, arguments: list[Any], count: int) -> tuple[Any, ...]:
        if name == "load" and len(arguments) == 1 and isinstance(arguments[0], str):
            return (self.folder.data(arguments[0]),)
        if name == "exist" and arguments[1:] in ([], ["var"]):
            return (arguments[0] in self.names,)
        function = self.functions.get(name)
        visible = self.functions
        if function is None and (found := self._in_file(name)):
            function, visible = found[0], {local.name: local for local in found[1:]}
        if function is None:
            return super().call(name, arguments, count)
        outer = self.workspace, self.names, self.functions
        local = dict(zip(function.inputs, arguments, strict=False))
        local |= {"nargin": matrix(len(arguments)), "nargout": matrix(count)}
        self.enter()
        self._publish()
        shared, self._shared = self._shared, set()
        self.workspace, self.names, self.functions = Workspace(local, caveats=outer[0].caveats), local, visible
        try:
            with suppress(_Jump):
                self._body(function.body)
        finally:
            self._publish()
            self._shared = shared
            self.workspace, self.names, self.functions = outer
            self._fetch(shared)
            self.leave()
        return tuple(local.get(output, Lost(f"{name} does not set {output}")) for output in function.outputs)

    def _publish(self) -> None:
        """Hand a function's copies of global variables back, as it ends or calls another."""
        _copy(self._shared, self.workspace, self.base)

    def _fetch(self, names: Iterable[str]) -> None:
        _copy(names, self.base, self.workspace)

    def _body(self, body: Body) -> None:
        for place, statement in enumerate(body):
            where = f"{self.file}, line {statement.line}"
            try:
                self._statement(statement, where)
            except MatlabError as error:
                if isinstance(error, Exhausted) and self._loops:
                    raise
                # If it is unknown whether the script jumps away here, all that follows is unknown too.
                jumps = {s.name for s in statements_in((statement,)) if isinstance(s, Command)}
                leaves = "return" in jumps or (isinstance(statement, If) and jumps & {"break", "continue"})
                if leaves and self._loops:
                    raise Exhausted(str(error)) from None
                self._lose(body[place:] if leaves else (statement,), error, where)
                if leaves:
                    return
            if self.caveats and isinstance(statement, Assign):
                for name in filter(None, map(root_name, statement.targets[:1])):
                    self.workspace.caveats += [f"{name} ({where}): {caveat}" for caveat in self.caveats]
            self.caveats.clear()

    def _lose(self, body: Body, error: MatlabError, where: str) -> None:
        lost = Lost(f"{where}: {error}", isinstance(error, Undefined))
        for statement in statements_in(body):
            if isinstance(statement, Assign):
                self._note_simulation(statement.value)
                for target in statement.targets:
                    while isinstance(target, Index | Field) and not dotted(target):
                        target = target.base
                    path = dotted(target)
                    path = path if isinstance(self.names.get(path[0], {}), dict) else path[:1]
                    self.workspace.put(path[0], _with_path(self.names.get(path[0]), path[1:], lost), where, path)
            elif isinstance(statement, Loop | Broken):
                for name in statement.names if isinstance(statement, Broken) else [statement.variable]:
                    self.workspace.put(name, lost, where)
        first = body[0]
        if lost.undefined and isinstance(first, Assign) and len(first.targets) == 1 and dotted(first.targets[0]):
            self.workspace.remember(dotted(first.targets[0]), first.value)

    def _note_simulation(self, node: Expression) -> None:
        if self.workspace.simulated is None and "sim" in names_in(node):
            self.workspace.simulated = dict(self.workspace.values)

    def _statement(self, statement: Statement, where: str) -> None:
        match statement:
            case Broken(_, reason):
                raise MatlabError(reason)
            case Command(_, name, words):
                self._command(name, words, where)
            case Assign(_, (), Index(Name("assignin"), (String("base"), String(name), value))) if name.isidentifier():
                self.base.put(name, self.value(value, self.names), where)
            case Assign(_, _, Index(Name("setVariable") | Field(_, "setVariable"))):
                self._command("setVariable", (), where)
            case Assign(_, (), Name(name) | Index(Name(name))) if name not in self.names:
                self._note_simulation(statement.value)
                arguments = statement.value.arguments if isinstance(statement.value, Index) else ()
                self._command(name, [self._word(argument) for argument in arguments], where)
            case Assign(_, targets, value) if targets:
                for target, result in zip(targets, self.values(value, self.names, len(targets)), strict=True):
                    self.workspace.put(root_name(target), self._assigned(target, result), where, dotted(target))
                if not self._loops and not self.caveats and (path := dotted(targets[0])):
                    self.workspace.remember(path, value)
            case If(_, condition, body, otherwise):
                self._body(body if truth(self.value(condition, self.names)) else otherwise)
            case Loop():
                self._loop(statement, where)

    def _word(self, node: Expression) -> str:
        with suppress(MatlabError):
            if isinstance(node, String | Name | Brackets) and isinstance(word := self.value(node, self.names), str):
                return word
        return ""

    def _command(self, name: str, words: Sequence[str], where: str) -> None:
        if name in ("break", "continue", "return"):
            raise _Jump(name)
        if name == "syms":
            for word in words:
                self.workspace.put(word.partition("(")[0], Lost(f"{where}: it is symbolic"), where)
        elif name == "global":
            self._shared |= set(words)
            self._fetch(words)
        elif name == "load":
            file, *wanted = [word for word in words if not word.startswith("-")] or ["matlab.mat"]
            try:
                for variable, value in self.folder.data(file).items():
                    if variable in wanted or not wanted:
                        self.workspace.put(variable, value, file)
            except MatlabError as error:
                self.workspace.caveats.append(f"{where}: nothing was loaded, as {error}")
        elif name in _CHANGING:
            self.workspace.caveats.append(f"{where}: {name} was passed over, so what it changes is not imported")
        elif (name == "run" and words) or not words:
            self.spend(10_000)
            if found := self.folder.script(words[0] if words else name):
                self.run(found[1], found[0])
            elif name not in _IDLE:
                self.workspace.absent.append(
                    f"{self.file} calls {words[0] if words else name}, which is not beside the model"
                )

    def _loop(self, loop: Loop, where: str) -> None:
        limit, self.limit = self.limit, min(self.limit, self.work + _LOOP_WORK)
        self._loops += 1
        try:
            columns = iter(matrix(self.value(loop.over, self.names)).T if loop.variable else ())
            while True:
                self.spend(1000)
                if not loop.variable:
                    if not truth(self.value(loop.over, self.names)):
                        return
                elif (column := next(columns, None)) is None:
                    return
                else:
                    self.workspace.put(loop.variable, column.reshape(-1, 1), where)
                try:
                    self._body(loop.body)
                except _Jump as jump:
                    if jump.args[0] == "return":
                        raise
                    if jump.args[0] == "break":
                        return
        finally:
            self.limit, self._loops = limit, self._loops - 1

    def _assigned(self, target: Expression, value: Any) -> Any:
        """The whole new value of the variable that `target` is a part of."""
        if not isinstance(target, Field | Index):
            return value
        try:
            holder = self.value(target.base, self.names) if root_name(target) in self.names else None
        except Undefined:
            if isinstance(target, Index) and not isinstance(target.base, Field):
                raise
            holder = None
        if isinstance(target, Field):
            if isinstance(holder, Linear):
                return self._assigned(target.base, holder.with_field(target.name, value))
            value = (
                matrix(value) if isinstance(holder, dict) and PARAMETER in holder and target.name == "Value" else value
            )
            return self._assigned(target.base, _with_path(holder, (target.name,), value))
        holder = ([] if target.braces else np.zeros((0, 0))) if holder is None else holder
        indices = self.indices(holder, target.arguments, self.names)
        if not target.braces and isinstance(value, np.ndarray) and value.shape == (0, 0):
            return self._assigned(target.base, without(matrix(holder), indices))
        if not target.braces:
            self.spend(np.size(holder) // 10)
            try:
                return self._assigned(target.base, stored(matrix(holder), indices, matrix(value)))
            except (ValueError, IndexError):
                raise MatlabError("an index does not fit") from None
        if not isinstance(holder, list) or len(indices) != 1 or (place := whole(indices[0])) < 1:
            raise MatlabError("this way of indexing is not supported")
        fits(place, 100)
        cells = holder + [np.zeros((0, 0))] * (place - len(holder))
        return self._assigned(target.base, [*cells[: place - 1], value, *cells[place:]])
