"""`block.parameter` in an expression: how it is written, and what a scope needs to give its value."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Callable, Container, Mapping
from typing import Any, NamedTuple

from .expression_errors import MAX_DEPTH, ExpressionError
from .functions import CONSTANTS
from .mentions import KEYWORDS
from .parser import ATTRIBUTES, MODULE_CONSTANTS, MODULES
from .tokens import plain

_NAME = r"[^\W\d]\w*"
_MAY_NAME = re.compile(r"\.\s*[^\W\d]")
# Comments and quoted words match too, so that nothing is found inside them. A quote after an operand transposes.
_PARTS = re.compile(
    rf"""\#[^\n]*
    |(?: (?<![\w)\].'‘’′])['‘’′](?P<single>[^'‘’′\n]*)['‘’′] | ["“”„](?P<double>[^"“”„\n]*)["“”„]
       | (?<![\w.])(?P<bare>{_NAME}) )
     (?:\s*\.\s*(?P<parameter>(?>{_NAME}))(?!\())?""",
    re.VERBOSE,
)


class Reference(NamedTuple):
    """`plant.A`, or with the block's name or path in quotes, `'rig/my plant'.A`."""

    block: str
    parameter: str
    quoted: bool = False

    @classmethod
    def parse(cls, written: Any) -> Reference | None:
        """The reference that is all of `written`, if it is one."""
        found = _PARTS.fullmatch(written.strip()) if isinstance(written, str) else None
        return _reference(found) if found else None

    @classmethod
    def to(cls, block: str, parameter: str) -> Reference:
        """A reference in the plainest form that no variable can give another meaning."""
        block = quotable(block)
        is_bare = re.fullmatch(_NAME, block) and block not in KEYWORDS and f"{block}." not in MODULES
        return cls(block, parameter, not is_bare or parameter in ATTRIBUTES)

    def yields_to(self, variables: Container[str]) -> bool:
        """Whether the same text means a variable, as `A.T` does wherever there is a variable A."""
        is_array = self.parameter in ATTRIBUTES and (self.block in variables or self.block in CONSTANTS)
        return not self.quoted and (is_array or str(self) in variables)

    def __str__(self) -> str:
        quote = "" if not self.quoted else '"' if "'" in self.block else "'"
        return f"{quote}{self.block}{quote}.{self.parameter}"


class Scope(Mapping[str, Any]):
    """Variables, in a place where there are also blocks to name."""

    def usable(self) -> list[str]:
        """The variables that the expression being evaluated could name without making a circle."""
        return list(self)

    @abstractmethod
    def sees(self, reference: Reference) -> bool:
        """Whether there is such a block."""

    @abstractmethod
    def parameter(self, reference: Reference) -> Any:
        """A number, an array or a word; or an ExpressionError."""


class LeftOut(ExpressionError):
    """The parameter that an expression names has no value, and needs none."""


def quotable(name: str) -> str:
    """A block's name as it reads between quotes."""
    name = plain(name)
    return name.replace('"', "'") if "'" in name else name


def respelled(written: Any, change: Callable[[Reference], object], depth: int = 0) -> Any:
    """An expression or a list of them, with what `change` gives for each reference. None keeps one as it is."""
    if isinstance(written, list) and depth < MAX_DEPTH and not {str, list}.isdisjoint(map(type, written)):
        return [respelled(item, change, depth + 1) for item in written]
    if not isinstance(written, str) or not _MAY_NAME.search(written):
        return written

    def replacement(found: re.Match[str]) -> str:
        reference = _reference(found)
        new = None if reference is None else change(reference)
        return found.group() if new is None else str(new)

    return _PARTS.sub(replacement, written)


def _reference(found: re.Match[str]) -> Reference | None:
    bare, parameter = found["bare"], found["parameter"]
    if parameter is None or (f"{bare}." in MODULES and parameter in (*MODULE_CONSTANTS, "linalg")):
        return None
    return Reference(bare or plain(found["single"] or found["double"] or ""), parameter, bare is None)
