"""Names, places and annotations."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from html.parser import HTMLParser
from typing import Any

from .source import SourceBlock
from .source.element_values import whole_numbers

_HEADINGS = {"right": 0, "down": 90, "left": 180, "up": 270}
# The width of a letter and the height of a line in an annotation, roughly.
_LETTER, _LINE = 6, 14


def one_line(text: str) -> str:
    return " ".join("".join(mark if mark.isprintable() else " " for mark in text).split())


def legal_name(wanted: str) -> str:
    """`wanted` without what paths and wires use."""
    return one_line(re.sub(r"[./]", "_", wanted).replace("->", " to ")) or "Block"


class Register:
    """Hands out names, each unlike all before."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken, self._repeats = set(taken), Counter[str]()

    def reserve(self, wanted: str) -> str:
        stem = name = legal_name(wanted)
        while name in self._taken:
            self._repeats[stem] += 1
            name = f"{stem} {self._repeats[stem] + 1}"
        self._taken.add(name)
        return name


def place_of(block: SourceBlock) -> dict[str, Any]:
    edges = whole_numbers(block.parameters.get("Position", ""))
    if len(edges) != 4:
        return {}
    left, top, right, bottom = edges
    place: dict[str, Any] = {"x": _half(left + right), "y": _half(top + bottom)}
    place |= {"width": max(right - left, 5), "height": max(bottom - top, 5)}
    heading = _HEADINGS.get(block.parameters.get("Orientation", ""), 0)
    heading += sum(whole_numbers(block.parameters.get("BlockRotation", ""))[:1])
    heading = (heading + 180 * (block.parameters.get("BlockMirror") == "on")) % 360
    return place | ({"flip": True} if heading == 180 else {"rotate": heading} if heading in (90, 270) else {})


def _half(number: int) -> float:
    return number / 2 if number % 2 else number // 2


def note_of(annotation: Mapping[str, str]) -> dict[str, Any] | None:
    text, position = annotation.get("Name") or annotation.get("Text", ""), whole_numbers(annotation.get("Position", ""))
    if annotation.get("Interpreter") == "rich" or text.startswith("<!DOCTYPE HTML"):
        text = _Text().of(text)
    lines = [one_line(line) for line in text.strip().splitlines()]
    if not any(lines) or len(position) < 2:
        return None
    x, y = position[:2]
    if len(position) == 2:
        # Older files give one point, by default the middle.
        x -= (
            {"left": 0, "right": 2}.get(annotation.get("HorizontalAlignment", ""), 1)
            * _LETTER
            * max(map(len, lines))
            // 2
        )
        y -= {"top": 0, "bottom": 2}.get(annotation.get("VerticalAlignment", ""), 1) * _LINE * len(lines) // 2
    return {"text": "\n".join(lines), "x": x, "y": y}


class _Text(HTMLParser):
    def of(self, markup: str) -> str:
        self.parts: list[str] = []
        self.feed(re.sub(r"<!\[", "<", markup.rpartition("</head>")[2]))
        return "".join(self.parts)

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self.parts += ["\n"] if tag in ("p", "br", "li", "tr") else []

    def handle_data(self, data: str) -> None:
        self.parts.append(data.replace("\n", " "))
