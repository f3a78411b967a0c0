"""What signals and files are called, where a format has rules of its own."""

import os
import re
import unicodedata
from collections.abc import Collection, Iterable
from pathlib import Path

from ..errors import ModelError, Problem
from .record import Recording

JUMP_KEYS = {"time": "jumps_time", "j": "jumps_j", "before": "jumps_before", "after": "jumps_after"}

# Where a spreadsheet would see a cell start; some split on semicolons and tabs.
_CELL, _FORMULA = r"(^|[;\t])", r"(?='*\s*[=+\-@])"


def suffix_of(path: str | os.PathLike[str], known: Collection[str], kind: str) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in known:
        *others, last = known
        message = f"its ending names no format for {kind}; use {', '.join(others)} or {last}."
        raise ModelError(Problem(message, file=os.fspath(path)))
    return suffix


def columns(recording: Recording) -> dict[str, int]:
    """The column in a row of values for each heading. A block called `time` or `j` is written with its port."""
    channels = recording.channels
    found: dict[str, int] = {}
    for channel, name in zip(channels.values(), _distinct(channels, {"time", "j"}, "."), strict=True):
        for offset, label in enumerate(channel.labels(name)):
            while label in found:
                label += ".1"
            found[label] = channel.start + offset
    return found


def array_keys(recording: Recording, suffix: str) -> dict[str, str]:
    """The name of each signal's array in an .npz or .mat file."""
    names, reserved = list(recording.channels), {"time", "j", "about", *JUMP_KEYS.values()}
    if suffix == ".mat":
        return dict(zip(names, _distinct(map(_identifier, names), reserved, "_"), strict=True))
    return dict(zip(names, _distinct((name.replace("\\", "_") for name in names), reserved, "."), strict=True))


def _distinct(names: Iterable[str], reserved: set[str], joint: str) -> list[str]:
    taken, chosen = set(reserved), []
    for name in names:
        choice, number = name, 0
        while choice in taken:
            number += 1
            choice = f"{name}{joint}{number}"
        taken.add(choice)
        chosen.append(choice)
    return chosen


def _identifier(name: str) -> str:
    """MATLAB takes at most 63 ASCII letters, digits and underscores, a letter first."""
    bare = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    word = re.sub(r"[^A-Za-z0-9]+", "_", bare)
    return (word if word[0].isalpha() else f"x{word}")[:56]


def defused(heading: str) -> str:
    """`heading` as text that no spreadsheet takes for a formula."""
    return re.sub(_CELL + _FORMULA, r"\1'", heading)


def restored(heading: str) -> str:
    return re.sub(f"{_CELL}'{_FORMULA}", r"\1", heading)
