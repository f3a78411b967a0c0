"""Valid TOML as a list of statements, each with its place and the comments above it."""

import re
import tomllib
from dataclasses import dataclass

from .toml_syntax import COMMENT, STRING

Keys = tuple[str, ...]

_TOKENS = re.compile(rf"{STRING}|{COMMENT}|[\[\]{{}}\n]")
_KEY = re.compile(rf"[ \t]*\[*[ \t]*((?:{STRING}|[^=\]\s]|[ \t]+(?![ \t=\]]))++)")


@dataclass(eq=False)
class Statement:
    """A `[header]` or a `key = value`. `keys` and `section`, the header that it stands under, start at the top."""

    keys: Keys
    section: Keys
    text: str
    above: str = ""
    line: int = 0

    @property
    def is_header(self) -> bool:
        return self.keys == self.section

    @property
    def key_span(self) -> tuple[int, int]:
        found = _KEY.match(self.text)
        assert found
        return found.span(1)

    def is_under(self, keys: Keys) -> bool:
        return self.keys[: len(keys)] == keys


def split(text: str) -> tuple[list[Statement], str]:
    """The statements of `text`, and the comments after the last one."""
    text += "" if text.endswith("\n") else "\n"
    statements = []
    section: Keys = ()
    above, start, depth, line = "", 0, 0, 1
    for token in _TOKENS.finditer(text):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if token[0] != "\n" or depth:
            continue
        piece, start = text[start : token.end()], token.end()
        first = piece.lstrip()[:1]
        if first in ("", "#"):
            above += piece
        else:
            statement = Statement((), (), piece, above, line)
            keys = _keys(piece[slice(*statement.key_span)])
            section = keys if first == "[" else section
            statement.keys, statement.section = keys if first == "[" else section + keys, section
            statements.append(statement)
            above = ""
        line += piece.count("\n")
    return statements, above


def _keys(text: str) -> Keys:
    if '"' not in text and "'" not in text:
        return tuple(key.strip() for key in text.split("."))
    keys, table = [], tomllib.loads(f"{text} = 0")
    while table:
        ((key, table),) = table.items()
        keys.append(key)
    return tuple(keys)
