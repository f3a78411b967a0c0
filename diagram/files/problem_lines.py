"""The line of a model file that a problem is about."""

import re
from collections.abc import Iterable
from dataclasses import replace

from ...blocks.kit.text.decoding import decode
from ...blocks.kit.text.spelling import match
from ..errors import Problem
from ..graph import ModelGraph
from .toml_statements import Keys, Statement, split
from .toml_syntax import parse

# Finding a wire means searching the text of all of them.
MAX_PLACED = 500


class Places:
    """An index of valid TOML."""

    def __init__(self, text: str) -> None:
        self._first: dict[Keys, Statement] = {}
        self._children: dict[Keys, dict[str, None]] = {}
        for statement in split(text)[0]:
            for length, key in enumerate(statement.keys):
                self._first.setdefault(statement.keys[: length + 1], statement)
                self._children.setdefault(statement.keys[:length], {})[key] = None

    def line(self, keys: Keys, holding: str = "", at_least: int = 1) -> int | None:
        """The line of `keys`, or of `at_least` the first so many; inside an array, of the text `holding`."""
        found: Keys = ()
        for key in keys:
            children = self._children.get(found, {})
            if (name := key if key in children else match(key, children)) is None:
                break
            found += (name,)
        if len(found) < at_least:
            return None
        statement = self._first[found]
        inside = re.search(f"[\"']{re.escape(holding)}[\"']", statement.text) if holding else None
        return statement.line + (statement.text.count("\n", 0, inside.start()) if inside else 0)


def with_lines(model: ModelGraph, problems: Iterable[Problem]) -> list[Problem]:
    """`problems`, with the line in the model's file for each that names a block, wire, variable or setting."""
    problems = list(problems)
    if not problems or model.file_bytes is None or model.path is None:
        return problems
    places = Places(parse(decode(model.file_bytes).text)[0])
    own = ("", str(model.path), model.path.name)
    return [
        replace(problem, line=_line(places, problem)) if problem.file in own and not problem.line else problem
        for problem in problems[:MAX_PLACED]
    ] + problems[MAX_PLACED:]


def _line(places: Places, problem: Problem) -> int | None:
    keys = tuple(key for name in problem.block.split("/") if name for key in ("blocks", name))
    if wire := re.search(r'"([^"]* -> [^"]*)"', problem.message):
        return places.line((*keys, "wires"), wire[1], at_least=2 if keys else 1)
    if keys:
        return places.line((*keys, problem.parameter), at_least=2)
    if variable := re.match(r'variable "([^"]*)"', problem.message):
        return places.line(("variables", variable[1]), at_least=2)
    return places.line(("simulation", problem.parameter), at_least=2)
