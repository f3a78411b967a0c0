"""Finding columns by name, however the heading is spelt."""

import functools
import re
import unicodedata
from collections.abc import Sequence

from ..contract import BlockError
from ..text.spelling import nearest
from .clock import UNITS

# The first that a file has is its time column.
TIME_NAMES = ("time", "timestamp", "datetime", "tout", "times", "elapsedtime", "zeit", "temps", "tiempo", "t", "date")

_BRACKETED = r"\s*[(\[]([^()\[\]]*)[)\]]$"


@functools.lru_cache(maxsize=4096)
def _folded(name: str) -> str:
    return re.sub(r"[\s_\u200b\ufeff]", "", unicodedata.normalize("NFKC", name).casefold()).lstrip("'#%")


@functools.lru_cache(maxsize=4096)
def _parts(heading: str) -> tuple[str, str]:
    """The name and the unit in `speed (m/s)`, `time [ms]`, `t/s` or `time_ms`."""
    heading = heading.strip()[:200]
    if found := re.search(_BRACKETED, heading):
        return heading[: found.start()], _folded(found[1])
    found = re.search(r"(?:\s+in)?[\s_/,]+(\w+)$", heading.replace("_", " "))
    if found and _folded(found[1]) in UNITS and _folded(heading[: found.start()]) in TIME_NAMES:
        return heading[: found.start()], _folded(found[1])
    return heading, ""


def unit_of(heading: str) -> str:
    """The unit of time that a heading or a cell of a units row names, or ""."""
    unit = _parts(heading)[1] or _folded(heading)
    return unit if unit in UNITS else ""


def matching(name: str, headings: Sequence[str]) -> list[int]:
    """The columns that `name` fits best: exactly, but for case and spaces, or without the unit."""
    for key in (str.strip, _folded, lambda heading: _folded(_parts(heading)[0])):
        wanted = name.strip() if key is str.strip else _folded(name)
        if found := [index for index, heading in enumerate(headings) if key(heading) == wanted]:
            return found
    return []


def time_column(headings: Sequence[str]) -> int | None:
    for name in TIME_NAMES:
        for index in matching(name, headings):
            # Anywhere but first, a capital T is more likely a temperature.
            if name != "t" or index == 0 or headings[index].strip().startswith("t"):
                return index
    return None


def find(name: str, headings: Sequence[str], numbered: Sequence[int]) -> list[int]:
    """The column `name`, or those of the vector `name[0]`, `name[1]` and so on. Numbers count `numbered` from 1."""
    found = matching(name, headings)
    elements = {headings[index].strip() for index in found if re.search(r"\[\d+(,\d+)?\]\s*$", headings[index])}
    if len(found) > 1 and len(elements) < len(found):
        places = " and ".join(str(index + 1) for index in found[:2])
        raise BlockError(f'"{name}" fits the headings of columns {places}; make them differ.')
    if found:
        return found
    if re.fullmatch(r"[0-9]{1,6}", name) and 1 <= int(name) <= len(numbered):
        return [numbered[int(name) - 1]]
    named = [heading.strip() for heading in headings if heading.strip()]
    remedy = nearest(name, named) if named else f"there are no headings, so give a number from 1 to {len(numbered)}."
    raise BlockError(f'there is no column "{name}"; {remedy}')
