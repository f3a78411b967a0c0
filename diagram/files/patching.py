"""Changing only those statements of a file whose values differ, so that comments and order stay."""

import difflib
import re
from typing import Any

import tomlkit
from tomlkit.items import Array

from ...blocks.kit.text.spelling import match
from . import style
from .schema import Table
from .toml_statements import Keys, Statement, split
from .toml_syntax import COMMENT, STRING


def same(one: Any, other: Any, key: str = "") -> bool:
    """Equality as a file sees it: nan is nan, true is not 1, and the order of blocks, which orders ports, counts."""
    if isinstance(one, dict) and isinstance(other, dict):
        ordered = key != "blocks" or _ordered(one) == _ordered(other)
        return ordered and one.keys() == other.keys() and all(same(one[name], other[name], name) for name in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(same, one, other))
    return isinstance(one, bool) == isinstance(other, bool) and (one == other or (one != one and other != other))


def _ordered(blocks: Table) -> list[str]:
    """Subsystems are left out, as their tables have to follow the other blocks."""
    return [name for name, block in blocks.items() if _type(block) and not style.has_inside(block)]


def _type(block: Any) -> Any:
    return block.get("type") if isinstance(block, dict) else None


def patched(text: str, written: Table, old: Table, new: Table) -> str:
    """`text`, whose table is `written` and means `old`, changed to mean `new`."""
    file = _File(text)
    # The model leaves out the layout of subsystems that are gone, which must not pass to a new one of that name.
    layout = written.get(match("layout", written) or "")
    file.change_table((), written, old | {"layout": layout} if layout else old, new)
    return file.head + "".join(statement.above + statement.text for statement in file.statements) + file.tail


class _File:
    def __init__(self, text: str) -> None:
        self.statements, self.tail = split(text)
        self.as_read = {statement.keys: statement for statement in self.statements}
        # The comments that open a file are about all of it.
        self.head = ""
        if self.statements:
            self.head, self.statements[0].above = self.statements[0].above, ""

    def under(self, keys: Keys) -> list[Statement]:
        length = len(keys)
        return [statement for statement in self.statements if statement.keys[:length] == keys]

    def change_table(self, keys: Keys, written: Table, old: Table, new: Table) -> None:
        # The file may spell a key in another letter case, or hold an empty table that the model leaves out.
        names = {key: key if key in written else match(key, written) for key in old}
        taken = set(names.values())
        spare = [key for key in written if key not in taken]
        names |= {key: match(key, spare) for key in new if key not in old}
        renamed = _renamed(old, new)
        moved = _moved(old, new, renamed) if keys and keys[-1].casefold() == "blocks" else set()
        renamed = {key: former for key, former in renamed.items() if former not in moved}
        for key in old:
            if (name := names[key]) is not None and (key in moved or (key not in new and key not in renamed.values())):
                self.remove((*keys, name))
                names[key] = None
        previous = None
        for key, value in new.items():
            former = renamed.get(key, key)
            name = names[former]
            if name is None:
                if keys or key != "format":
                    self.insert((*keys, key), value, previous)
            else:
                if not same(old.get(former), value, key):
                    self.change((*keys, name), written[name], old.get(former, written[name]), value)
                if former != key:
                    self.rename((*keys, name), key)
            if not style.has_inside(value):
                previous = name if name is not None and former == key else key

    def change(self, keys: Keys, written: Any, old: Any, new: Any) -> None:
        first = self.as_read.get(keys) or self.under(keys)[0]
        if first.keys == keys and not first.is_header:
            if not (style.has_inside(new) and not style.has_inside(old)):
                _assign(first, written, old, new)
                return
        elif isinstance(written, dict) and isinstance(new, dict):
            self.change_table(keys, written, old, new)
            return
        self.statements = [statement for statement in self.statements if not statement.is_under(keys)]
        self.insert(keys, new, None)
        self.under(keys)[0].above += first.above.lstrip("\n")

    def remove(self, keys: Keys) -> None:
        """Comments that touch a statement go with it; those that a blank line sets apart stay."""
        kept, apart = [], ""
        for statement in self.statements:
            if statement.is_under(keys):
                comments = statement.above.rpartition("\n\n")[0]
                apart += comments + "\n\n" if comments.strip() else ""
            else:
                statement.above = apart + statement.above.lstrip("\n") if apart else statement.above
                kept.append(statement)
                apart = ""
        self.statements, self.tail = kept, apart + self.tail

    def rename(self, keys: Keys, name: str) -> None:
        for statement in self.under(keys):
            statement.keys = (*keys[:-1], name, *statement.keys[len(keys) :])
            statement.section = statement.keys[: len(statement.section)]
            if statement.is_header or len(statement.section) < len(keys):
                start, end = statement.key_span
                shown = statement.keys if statement.is_header else statement.keys[len(statement.section) :]
                statement.text = statement.text[:start] + style.key_text(shown) + statement.text[end:]

    def insert(self, keys: Keys, value: Any, previous: str | None) -> None:
        """Add a key after the key `previous` of the same table."""
        parent = keys[:-1]
        family = self.under(parent)
        before = [] if previous is None else self.under((*parent, previous))
        follows_table = bool(before) and len(before[0].section) > len(parent)
        if style.wants_header(keys, value) or (follows_table and _type(value)):
            anchors = before if before and not style.has_inside(value) else family
            self.add_sections(anchors[-1] if anchors else None, style.section(keys, value))
            return
        lines = [line for line in family if len(line.section) <= len(parent)]
        if lines:
            anchor = lines[-1] if previous is not None else lines[0]
            anchor = next((line for line in reversed(before) if line in lines), anchor)
            place = self.statements.index(anchor) + (previous is not None or anchor.is_header)
            self.statements.insert(place, style.entry(keys, anchor.section, value))
        elif parent:
            added = [style.header(parent), style.entry(keys, parent, value)]
            if family:
                place = self.statements.index(family[0])
                self.statements[place:place] = added
            else:
                self.add_sections(None, added)
        else:
            self.statements.insert(0, style.entry(keys, (), value))

    def add_sections(self, after: Statement | None, added: list[Statement]) -> None:
        place = len(self.statements) if after is None else self.statements.index(after) + 1
        while place < len(self.statements) and not self.statements[place].is_header:
            place += 1
        self.statements[place:place] = added


def _renamed(old: Table, new: Table) -> dict[str, str]:
    """The old key of each new one that stands in its place and holds the same value, or type of block."""
    pairs: dict[str, str] = {}
    if old.keys() - new.keys() and new.keys() - old.keys():
        gone = [key for key in old if key not in new]
        places = {key: place for table in (old, new) for place, key in enumerate(table)}
        for key in (key for key in new if key not in old):
            for former in gone:
                in_place = places[former] == places[key]
                if in_place and (same(old[former], new[key]) or (_type(new[key]) or 0) == _type(old[former])):
                    pairs[key] = former
    return pairs


def _moved(old: Table, new: Table, renamed: dict[str, str]) -> set[str]:
    """The old names of the blocks that have changed places."""
    after = [former for key in _ordered(new) if (former := renamed.get(key, key)) in old]
    staying = set(after)
    before = [key for key in _ordered(old) if key in staying or key in new]
    runs = difflib.SequenceMatcher(None, before, after, autojunk=False).get_matching_blocks()
    return {*before, *after} - {key for run in runs for key in before[run.a : run.a + run.size]}


def _assign(statement: Statement, written: Any, old: Any, new: Any) -> None:
    text = statement.text
    start = text.index("=", statement.key_span[1]) + 1
    start += len(text[start:]) - len(text[start:].lstrip())
    *_, last = None, *re.finditer(f"{STRING}|{COMMENT}", text)
    has_comment = last is not None and last[0].startswith("#") and last.end() == len(text) - 1
    end = len(text[: last.start() if last and has_comment else len(text)].rstrip())
    value = text[start:end]
    if isinstance(old, list) and isinstance(new, list) and old and new and "\n" in value:
        value = _edited_array(value, old, new)
    elif isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys() == written.keys():
        value = _edited_table(value, old, new)
    else:
        value = style.assigned_text(statement.keys, new)
    statement.text = text[:start] + value + text[end:]


def _edited_array(text: str, old: list[Any], new: list[Any]) -> str:
    array = tomlkit.value(text)
    assert isinstance(array, Array)
    before, after = list(map(style.value_text, old)), list(map(style.value_text, new))
    for kind, i, i_end, j, j_end in reversed(difflib.SequenceMatcher(None, before, after, False).get_opcodes()):
        if kind == "equal":
            continue
        shared = min(i_end - i, j_end - j)
        for offset in range(shared):
            array[i + offset] = tomlkit.value(after[j + offset])
        for index in reversed(range(i + shared, i_end)):
            del array[index]
        for offset in range(shared, j_end - j):
            array.insert(i + offset, tomlkit.value(after[j + offset]))
    return array.as_string()


def _edited_table(text: str, old: Table, new: Table) -> str:
    table: Any = tomlkit.value(text)
    for key, value in new.items():
        if not same(old[key], value, key):
            table[key] = tomlkit.value(style.value_text(value))
    return str(table.as_string())
