"""The variables of a function that is being translated, and the names that they get in our code."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

from ....blocks.kit.language import CONSTANTS, KEYWORDS, names_in
from .matlab_tree import Function, MatlabError
from .terms import ATOM, Term
from .translation import Namespace

# In block code, t is the time.
RESERVED = frozenset({*KEYWORDS, *CONSTANTS, "t", "np", "numpy", "math", "scipy"})


class Locals:
    def __init__(self, outer: Namespace, prefix: str = "") -> None:
        self.outer, self.prefix = outer, prefix
        # By dotted path, as each field of a struct is a variable of its own.
        self.terms: dict[tuple[str, ...], Term] = {}
        # Arguments that stand for a struct of the caller.
        self.aliases: dict[str, tuple[Locals, tuple[str, ...]]] = {}
        # Anonymous functions, by the variables that hold them.
        self.handles: dict[str, Function] = {}
        self._names: dict[tuple[str, ...], str] = {}
        # Shared by all functions in one block: the names of its own, and those of the model that it reads.
        self._own: set[str] = set()
        self._read: set[str] = set()
        # Names that are read where they may not have been set.
        self.unset: set[str] = set()
        self._repeats: Counter[str] = Counter()

    def inner(self, function: str) -> Locals:
        """The variables of a function that this one calls. It sees nothing but its arguments."""
        # The parts of an S-function hold all its code, where a prefix would only be in the way.
        inner = Locals(_Nothing(), "" if function.startswith("mdl") else function.replace(".", "_") + "_")
        inner._own, inner._read, inner._repeats = self._own, self._read, self._repeats
        inner.unset = self.unset
        return inner

    @property
    def values(self) -> dict[str, Any]:
        hidden = {path[0] for path in self.terms}
        known = {path[0]: term.value for path, term in self.terms.items() if len(path) == 1 and term.value is not None}
        return {name: value for name, value in self.outer.values.items() if name not in hidden} | known

    def defines(self, name: str) -> bool:
        return name in self.aliases or any(path[0] == name for path in self.terms) or self.outer.defines(name)

    def is_struct(self, name: str) -> bool:
        if (name,) in self.terms:
            return False
        return name in self.aliases or isinstance(self.outer.values.get(name), dict) or not self.outer.defines(name)

    def symbol(self, path: tuple[str, ...]) -> Term:
        if path in self.terms:
            self.unset |= {self.terms[path].text} if self.terms[path].partial else set()
            return self.terms[path]
        if path[0] in self.aliases:
            caller, start = self.aliases[path[0]]
            return caller.symbol(start + path[1:])
        if any(other[: len(path)] == path or other == path[:1] for other in self.terms):
            raise MatlabError(f"{'.'.join(path)} is a whole struct or part of a bus, which is not supported")
        term = self.outer.symbol(path)
        self._read.update(names_in(term.text))
        if clash := self._read & self._own:
            raise NameClash(clash)
        return term

    def fresh(self, name: str) -> str:
        wanted = name = name + "_" * (name in RESERVED)
        while name in self._own or name in self._read:
            self._repeats[wanted] += 1
            name = f"{wanted}_{self._repeats[wanted] + 1}"
        self._own.add(name)
        return name

    def reserve(self, names: set[str]) -> None:
        self._read |= names

    def bind(self, path: tuple[str, ...], term: Term) -> str:
        """Note that the variable holds `term`, and give its name in our code."""
        if path not in self._names:
            self._names[path] = self.fresh(self.prefix + "_".join(path))
        self.terms[path] = replace(term, text=self._names[path], level=ATOM, partial=False)
        return self._names[path]

    def is_fixed(self, term: Term) -> bool:
        """Whether `term` is known before the run: it reads none of the code's own variables but for their sizes."""
        return not self._own & set(names_in(term.text)) or (
            term.text.startswith(("zeros_like(", "ones_like(")) and term.level == ATOM and term.text.count("(") == 1
        )


class NameClash(Exception):
    """The code reads variables of the model whose names it has already taken for its own."""

    def __init__(self, names: set[str]) -> None:
        self.names = names


class _Nothing:
    values: dict[str, Any] = {}  # noqa: RUF012

    def defines(self, name: str) -> bool:
        return False

    def symbol(self, path: tuple[str, ...]) -> Term:
        raise MatlabError(f"{path[0]} is not defined")
