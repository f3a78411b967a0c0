"""MATLAB's variables as those of a diagram. Only the ones that blocks read are taken over."""

from __future__ import annotations

import functools
from collections import ChainMap
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ....blocks.kit import language
from ..matlab.locals import RESERVED
from ..matlab.matlab_functions import PARAMETER
from ..matlab.matlab_tree import Expression, Field, MatlabError, Name, dotted, names_in
from ..matlab.matlab_values import Lost
from ..matlab.script import Script, Workspace
from ..matlab.terms import UNKNOWN, Term, literal
from ..matlab.translation import Translator

Path = tuple[str, ...]

# A variable that depends on others further back than this keeps its value, and not its formula.
_MAX_CHAIN = 25
_MAX_FORMULA = 2000


class Scope:
    """The base workspace, or a mask's. `given` are the mask's parameters, which the scope around it evaluates."""

    def __init__(self, script: Script, outer: Scope | None = None, given: dict[str, Expression] | None = None) -> None:
        self.script, self.outer, self.given = script, outer, given or {}
        self.workspace: Workspace = script.workspace
        self.values: ChainMap[str, Any] = ChainMap(self.workspace.values, *(outer.values.maps if outer else ()))
        # By our name: what the model file holds, and the value in our language.
        self.written: dict[str, Any] = {}
        self.known: ChainMap[str, Any] = outer.known.new_child() if outer else ChainMap()
        self.missing: dict[str, tuple[Path, str]] = {}
        self.caveats: dict[str, list[str]] = {}
        self.used: set[str] = set()
        self._symbols: dict[Path, Term] = {}
        self._depths: dict[str, int] = {}
        self._chain = 0
        self._paths: dict[str, Path] = outer._paths if outer else {}

    def defines(self, name: str) -> bool:
        return name in self.values

    def symbol(self, path: Path) -> Term:
        if self.outer is not None and path[0] not in self.workspace.values:
            return self.outer.symbol(path)
        if path not in self._symbols:
            self._chain += 1
            try:
                self._symbols[path] = self._export(path)
            finally:
                self._chain -= 1
        return self._symbols[path]

    def lacks(self, name: str) -> bool:
        """Whether the variable with this name of ours has no value."""
        if name in self.written:
            return name not in self.known.maps[0]
        return self.outer is not None and self.outer.lacks(name)

    def use(self, names: Iterable[str]) -> None:
        """Mark the variables with these names of ours as needed, and those that they read."""
        for name in names:
            if name not in self.written and self.outer is not None:
                self.outer.use([name])
            elif name in self.written and name not in self.used:
                self.used.add(name)
                mentioned = language.names_in(self.written[name]) if isinstance(self.written[name], str) else []
                self.use(mentioned)
                if name in mentioned and self.outer is not None:
                    self.outer.use([name])

    def variables(self) -> dict[str, Any]:
        return {name: value for name, value in self.written.items() if name in self.used}

    def _export(self, path: Path) -> Term:
        value = self._value(path)
        if self.outer is not None and len(path) > 1 and path[0] in self.given and dotted(self.given[path[0]]):
            return self.outer.symbol(dotted(self.given[path[0]]) + path[1:])
        fixed = None if isinstance(value, Lost) else self._literal(path, value)
        formula = self._formula(path, fixed)
        name = self._name(path)
        if formula is not None:
            self.written[name] = formula.written
            self._depths[name] = 1 + max((self._depths.get(n, 0) for n in language.names_in(formula.text)), default=0)
        else:
            self.written[name] = "" if fixed is None else fixed.written
        if fixed is None and formula is None:
            self.missing[name] = (path, value.reason)
        if fixed is None or fixed.value is None:
            return Term(name, formula.shape if formula else UNKNOWN)
        self.known[name] = fixed.value.item() if fixed.is_scalar else fixed.value.astype(float).squeeze()
        return Term(name, fixed.shape, value=fixed.value, logical=fixed.logical)

    def _value(self, path: Path) -> Any:
        value = self.workspace.values.get(path[0], Lost("", undefined=True))
        for name in path[1:]:
            if isinstance(value, dict):
                value = value.get(name, Lost("", undefined=True))
            elif not isinstance(value, Lost):
                value = self.script.value(Field(Name("_"), name), {"_": value})
        return value["Value"] if isinstance(value, dict) and PARAMETER in value else value

    def _literal(self, path: Path, value: Any) -> Term:
        try:
            return literal(value)
        except MatlabError:
            raise MatlabError(f"{'.'.join(path)} is not a real number or array") from None

    def _formula(self, path: Path, fixed: Term | None) -> Term | None:
        """The variable's definition in our language, if it has one that comes to the value that MATLAB's does."""
        is_given = self.outer is not None and len(path) == 1 and path[0] in self.given
        node = self.given[path[0]] if is_given else self.workspace.formulas.get(path)
        scope = self.outer if is_given and self.outer is not None else self
        if node is None or self._chain > _MAX_CHAIN or (fixed and (fixed.size or 0) > _MAX_FORMULA):
            return None
        translator = Translator(scope, self.script)
        with suppress(MatlabError, language.ExpressionError):
            term = translator.term(node)
            read = language.names_in(term.text)
            if max((self._depths.get(name, 0) for name in read), default=0) >= _MAX_CHAIN:
                return None
            if fixed is None or fixed.value is None:
                self.caveats[self._name(path)] = translator.caveats
                return term
            value = np.asarray(language.evaluate(term.text, scope.known))
            wanted = fixed.value.astype(float).squeeze()
            tolerance = 1e-12 * float(np.abs(wanted[np.isfinite(wanted)]).max(initial=0))
            if value.shape == wanted.shape and np.allclose(value, wanted, rtol=1e-9, atol=tolerance):
                self.caveats[self._name(path)] = translator.caveats
                return replace(term, value=fixed.value)
        return None

    @functools.cached_property
    def _shadowing(self) -> set[str]:
        """Parameters of the mask whose names other parameters use for an outer variable."""
        mentioned = {name for own, node in self.given.items() for name in names_in(node) if name != own}
        return {name for name in mentioned & self.workspace.values.keys() if self.given.get(name) != Name(name)}

    def _name(self, path: Path) -> str:
        """One name for each path in the whole model, so that ours shadow each other just as MATLAB's do."""
        name = "_".join(path)
        key = (*path, "") if path[0] in self._shadowing else path
        while name in RESERVED or self._paths.get(name, key) != key or (key != (name,) and name in self.values):
            name += "_"
        self._paths[name] = key
        return name
