"""Wires, and how they are written."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...blocks.kit.text.spelling import match
from ..errors import ModelError


def check_name(name: str, of: str = "block") -> None:
    """Refuse what cannot be the name of a block, or of a wire."""
    if not isinstance(name, str) or not name or name != name.strip() or not name.isprintable():
        raise ModelError(f"{name!r} cannot name a {of}; use printable text with no space at either end.")
    for mark in (".", "/", "->"):
        if mark in name:
            raise ModelError(f'the {of} name "{name}" holds "{mark}", which wires and paths use; leave it out.')


class End(NamedTuple):
    """A port of a block: its name, its number from 1 as text, or "" for the first."""

    block: str
    port: str = ""

    @classmethod
    def parse(cls, text: str) -> End:
        block, _, port = text.partition(".")
        return cls(block.strip(), port.strip())

    def index_in(self, ports: Sequence[str]) -> int | None:
        """Which of a block's `ports` this is, from 0."""
        if not self.port:
            return 0 if ports else None
        if (name := match(self.port, ports)) is not None:
            return ports.index(name)
        if re.fullmatch(r"[0-9]{1,9}", self.port) and 1 <= int(self.port) <= len(ports):
            return int(self.port) - 1
        return None

    def __str__(self) -> str:
        return f"{self.block}.{self.port}" if self.port else self.block


class Wire(NamedTuple):
    source: End
    target: End

    @classmethod
    def parse(cls, text: str) -> Wire:
        sides = text.split("->") if "->" in text else re.split("→|[−–]>", text)
        ends = [End.parse(side) for side in sides]
        if len(ends) != 2 or not ends[0].block or not ends[1].block:
            raise ModelError(f'"{text}" is no wire; write it as "from.port -> to.port", with one arrow.')
        return cls(*ends)

    def __str__(self) -> str:
        return f"{self.source} -> {self.target}"
