"""Reading several definitions of variables from text that is typed, or pasted from a script."""

from __future__ import annotations

import re

from ...blocks.kit.language.tokens import plain
from ..errors import ModelError

_PIECE = re.compile(
    r"""(?P<text>"[^"\n]*"|(?<![\w)\]'.])'[^'\n]*')
    |(?P<skipped>\.\.\.[^\n]*\n|\#[^\n]*)
    |(?P<percent>%[^\n]*)
    |.""",
    re.VERBOSE | re.DOTALL,
)
_DEFINITION = re.compile(r"([^=]*?)\s*(?:=(?!=)\s*(.*))?", re.DOTALL)
# What stands at the top of most scripts, and defines nothing.
_HOUSEKEEPING = re.compile(r"(?:clc|clear|clearvars|close|format)(?:\s+\w+)*")


def definitions(text: str) -> list[tuple[str, str | None]]:
    """The names and expressions in text such as `J = 0.01; b = 0.1`. A name that stands alone has None."""
    statements = _statements(plain(text))
    found: list[tuple[str, str | None]] = []
    for statement in statements:
        if len(statements) > 1 and _HOUSEKEEPING.fullmatch(statement):
            continue
        parts = _DEFINITION.fullmatch(statement)
        if parts is None or (len(statements) > 1 and not parts[2]):
            raise ModelError(f'"{statement[:60]}" defines nothing; write each as name = value.')
        name, value = parts[1], parts[2] or None
        # Variables have no order, so a second definition would change those that came between.
        if any(name == earlier for earlier, _ in found):
            raise ModelError(f'"{name}" is defined twice; keep one.')
        found.append((name, value))
    return found


def _statements(text: str) -> list[str]:
    """Split at line ends, semicolons and commas outside brackets, leaving comments out."""
    statements, opened = [""], list[str]()
    position = 0
    while piece := _PIECE.match(text, position):
        word, position = piece.group(), piece.end()
        if piece.lastgroup == "percent" and not _is_remainder(statements[-1], word):
            continue
        if piece.lastgroup == "percent":
            word, position = "%", piece.start() + 1
        if piece.lastgroup == "skipped":
            word = " "
        elif word in "([":
            opened.append(word)
        elif word in ")]" and opened:
            opened.pop()
        elif word in ";,\n" and not opened:
            statements.append("")
            continue
        elif word == "\n":
            # In a matrix a line is a row, unless a mark has parted them already.
            before, after = statements[-1].rstrip()[-1], text[position:].lstrip()[:1]
            word = "; " if opened[-1] == "[" and before not in "[;," and after not in "];," else " "
        if not (word.isspace() and statements[-1].endswith(" ")):
            statements[-1] += word
    return [statement.strip() for statement in statements if statement.strip()]


def _is_remainder(before: str, rest: str) -> bool:
    """Whether a % is the operator, as in `n % 2`, and not the start of a MATLAB comment, as in `0.01 % inertia`."""
    follows_value = re.search(r"=.*[\w)\]]\s*$", before) is not None
    return follows_value and re.match(r"%\s*[0-9.]+\s*(?:$|[-+*/;,)\]=<>])", rest) is not None
