"""From text to TOML's plain values, forgiving what word processors and MATLAB's habits do to text."""

import re
import tomllib
from typing import Any

from ..errors import ModelError, Problem

MAX_DEPTH = 120

# Every alternative ends at the end of its line or of the text at the latest, so that scanning is linear.
STRING = r'''"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}|\'\'\'(?:[^']|'(?!''))*+'{0,5}|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?'''
COMMENT = r"#[^\n]*"

_CURLY = r"""[“”„](?P<double>[^“”„"\n]*+)[“”"]|[‘’](?P<single>[^‘’'\n]*+)[‘’']"""
# MATLAB's .5 and 5., which TOML refuses.
_BARE_POINT = r"(?<=[\s=\[,+-])(?P<lead>\.)(?=\d)|(?<=\d)(?P<trail>\.)(?=[\s,\]}])"
_PASTED = re.compile(
    rf"{STRING}|{COMMENT}|{_CURLY}|{_BARE_POINT}|(?P<word>[\w-]++)(?P<key>(?=[ \t]*[=.\]]))?|(?P<other>[^\0-\x7f])"
)
_HINTS = {
    "Cannot overwrite": "this name is already in use; give each one once",
    "Cannot declare": "this table is already there; join the two",
    "Duplicate": "a key is there twice; give each one once",
    "Unescaped": "a backslash starts an escape; write paths with /",
    "Invalid hex": "a backslash starts an escape; write paths with /",
    "Illegal character": "a quote is not closed, or the text holds a control character",
    "Unterminated": "a quote is not closed; close it",
    "Invalid value": 'a value is missing or misspelt; write numbers as 0.5, and text and expressions in "quotes"',
    "Unclosed array": 'a comma or ] is missing here or just before; expressions such as "[0 1; 2 3]" need quotes',
    "Unclosed inline": "a comma or } is missing; keep { ... } on one line, and put expressions in quotes",
    "Expected '='": "a line reads name = value; put a name that has spaces in quotes",
    "Expected newline": 'more follows the value; write numbers as 0.5, and put expressions in "quotes"',
    "Invalid initial": "a name is missing; keep { ... } on one line, with no comma before the }",
}


def parse(text: str, file: str = "") -> tuple[str, dict[str, Any]]:
    """`text` as valid TOML, and its table."""
    too_deep = ModelError(Problem(f"values nest more than {MAX_DEPTH} deep; flatten them.", file=file))
    # tomllib takes quadratic time over the parts of a dotted key.
    if re.search(rf"\.(?:[^.,=\n]*+\.){{{MAX_DEPTH}}}", re.sub(f"{STRING}|{COMMENT}", "", text)):
        raise too_deep
    try:
        try:
            table = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            text = _PASTED.sub(_straightened, text)
            table = tomllib.loads(text)
        _check_size(table, 0)
    except tomllib.TOMLDecodeError as error:
        raise ModelError(_explained(str(error), text, file)) from error
    except RecursionError as error:
        raise too_deep from error
    except ValueError as error:
        raise ModelError(Problem("a whole number has over 300 digits; shorten it.", file=file)) from error
    return text, table


def _check_size(value: Any, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise RecursionError
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _check_size(item, depth + 1)
    elif isinstance(value, int) and value.bit_length() > 1000:
        raise ValueError


def _straightened(found: re.Match[str]) -> str:
    if found["double"] is not None:
        return f'"{found["double"]}"'
    if found["single"] is not None:
        return f"'{found['single']}'"
    if found["lead"] or found["trail"]:
        return "0." if found["lead"] else ".0"
    if word := found["word"]:
        if found["key"] is not None and not word.isascii():
            return f'"{word}"'
        return word.lower() if found["key"] is None and word.lower() in ("true", "false", "inf") else word
    if other := found["other"]:
        return "-" if other in "−–" else " " if other.isspace() else "" if other in "\u200b\ufeff" else other
    return found[0]


def _explained(message: str, text: str, file: str) -> Problem:
    lines = text.rstrip("\n").split("\n")
    place = re.search(r"\(at line (\d+), column \d+\)$", message)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    cause = message.rpartition(" (at ")[0]
    hint = next((hint for start, hint in _HINTS.items() if cause.startswith(start)), f"{cause}; write it as TOML")
    shown = "".join(letter if letter.isprintable() else " " for letter in lines[number - 1].strip())
    return Problem(f"cannot read `{shown[:70]}{'...' * (len(shown) > 70)}`: {hint}.", file=file, line=number)
