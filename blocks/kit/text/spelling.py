"""Help with names that are almost right."""

import difflib
from collections.abc import Iterable

LISTED = 12
# Enough for one slip in three letters, and too much for "normal" to suggest "uniform".
LIKENESS = 0.65


def match(name: str, known: Iterable[str]) -> str | None:
    """The known name that is `name`, or the only one that differs from it just in letter case."""
    names = list(known)
    if name in names:
        return name
    alike = [other for other in names if other.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else None


def nearest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name, as the end of a sentence: the closest known one, or the choices."""
    names = list(known)
    folded = {other.casefold(): other for other in names}
    typed = name.casefold()[:200]
    close = difflib.get_close_matches(typed, folded, n=1, cutoff=LIKENESS)
    close = close or [other for other in folded if min(len(typed), len(other)) > 2 and _shortens(typed, other)]
    if close:
        return f'did you mean "{folded[close[0]]}"?'
    if not names:
        return "remove it, as there are none to choose from."
    return f"use one of: {', '.join(names[:LISTED])}{', ...' if len(names) > LISTED else '.'}"


def _shortens(first: str, second: str) -> bool:
    return first.startswith(second) or second.startswith(first)
