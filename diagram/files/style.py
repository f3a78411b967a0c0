"""How new parts of a model file are written: a line for each block and wire, a table for each subsystem."""

import re
from typing import Any

import tomlkit

from .toml_statements import Keys, Statement

WIDTH = 100


def key_text(keys: Keys) -> str:
    return ".".join(key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _quoted(key) for key in keys)


def value_text(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{key_text((key,))} = {value_text(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, str):
        if "\n" not in value:
            return _quoted(value)
        # A quote needs its escape only beside another, where three would end the string.
        lines = (re.sub(r'(?<!")\\"(?!\\")', '"', _quoted(line)[1:-1]) for line in value.split("\n"))
        return '"""\n' + "\n".join(lines) + '"""'
    return str(tomlkit.item(value).as_string())


def _quoted(text: str) -> str:
    # tomlkit writes the escape character as \e, which TOML 1.0 lacks.
    return '"' + "\\u001b".join(tomlkit.string(part).as_string()[1:-1] for part in text.split("\x1b")) + '"'


def assigned_text(keys: Keys, value: Any) -> str:
    """`value` after the `=` of a statement: wires, and the rows of a long array, get a line each."""
    text = value_text(value)
    is_long = isinstance(value, list) and len(text) > WIDTH and isinstance(value[0], list | dict | str)
    if is_long or (keys[-1] == "wires" and isinstance(value, list) and value):
        return "[\n" + "".join(f"  {value_text(item)},\n" for item in value) + "]"
    return text


def entry(keys: Keys, section: Keys, value: Any) -> Statement:
    return Statement(keys, section, f"{key_text(keys[len(section) :])} = {assigned_text(keys, value)}\n")


def header(keys: Keys) -> Statement:
    return Statement(keys, keys, f"[{key_text(keys)}]\n", "\n")


def wants_header(keys: Keys, value: Any) -> bool:
    if not isinstance(value, dict) or not value:
        return False
    top, *rest = (key.casefold() for key in keys)
    if top == "layout":
        while rest[:1] == ["inside"]:
            rest = rest[2:]
        return len(rest) <= 1
    if [top, *rest][-2:] == ["mask", "parameters"] and len(keys) % 2 == 0:
        return True
    if top == "blocks" and all(key == "blocks" for key in rest[1:-1:2]):
        is_block = len(keys) % 2 == 0
        return has_inside(value) if is_block else not rest or rest[-1] in ("blocks", "variables", "mask")
    return len(keys) == 1 or (top == "library" and len(keys) == 2)


def has_inside(block: Any) -> bool:
    """Whether this is a subsystem with a diagram of its own."""
    return isinstance(block, dict) and str(block.get("type")).casefold() == "subsystem" and "blocks" in block


def section(keys: Keys, table: dict[str, Any]) -> list[Statement]:
    """`table` under a header of its own, followed by its inner tables."""
    inner = {key: value for key, value in table.items() if wants_header((*keys, key), value)}
    statements = [entry((*keys, key), keys, value) for key, value in table.items() if key not in inner]
    if keys and statements:
        statements.insert(0, header(keys))
    return statements + [statement for key, value in inner.items() for statement in section((*keys, key), value)]
