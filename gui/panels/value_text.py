"""Between values as a model holds them and the text that people type and read."""

from __future__ import annotations

import math
import re
import tomllib
from typing import Any

import numpy as np

# The most elements that are spelled out beside an expression.
SPELLED = 12


def typed(text: str) -> Any:
    """What the model holds for typed text: plain numbers and arrays as such, and anything else as an expression."""
    text = text.strip()
    if "#" in text or "\n" in text:
        return text
    try:
        value = tomllib.loads(f"value = {re.sub(r'(?<![0-9A-Za-z_.])[.](?=[0-9])', '0.', text)}")["value"]
    except (ValueError, RecursionError):
        return text
    return value if is_literal(value) else text


def is_number(written: Any) -> bool:
    """Whether this is one finite number, as a slider needs."""
    return type(written) in (int, float) and abs(written) < 1e300


def is_literal(written: Any) -> bool:
    if isinstance(written, list):
        return all(map(is_literal, written))
    return (type(written) is int and abs(written) < 2**63) or (type(written) is float and not math.isnan(written))


def is_numerals(written: Any) -> bool:
    """Whether this holds only numbers, though perhaps as text, like the matrix `[0 1; -1 0]`."""
    return re.fullmatch(r"(?:(?<![\d.])[-+]?(?>\d*\.?\d+(?:[eE][-+]?\d+)?)|[\s,;\[\]])*+", spelled(written)) is not None


def spelled(written: Any) -> str:
    """The text that stands for a written value in a field."""
    if isinstance(written, list | tuple):
        return f"[{', '.join(map(spelled, written))}]"
    if isinstance(written, bool):
        return str(written).lower()
    return "" if written is None else str(written)


def brief(written: Any) -> str:
    """A written value in a few words."""
    text = " ".join(spelled(written).split()) or "empty"
    text = text.removesuffix(".0") if isinstance(written, float) else text
    return text if len(text) <= 40 else f"{text[:39]}…"


def evaluated(written: Any, value: Any) -> str:
    """What an expression comes to, or "" if the reader sees that already."""
    if written is None or is_literal(written) or isinstance(written, bool) or value is None:
        return ""
    if isinstance(value, str):
        return "" if value == str(written).strip("'\" ") else f'= "{value}"'
    return "" if is_numerals(written) or summary(value) == str(written).strip() else f"= {summary(value)}"


def summary(value: Any) -> str:
    array = np.asarray(value, dtype=float)
    if array.size == 1:
        return f"{array.item():.6g}"
    if array.ndim > 2:
        return f"{array.shape[0]}×{array.shape[1]} polynomials"
    if array.size > SPELLED:
        return f"{'×'.join(map(str, array.shape))} matrix" if array.ndim > 1 else f"{array.size} elements"
    return f"[{'; '.join(', '.join(f'{number:.5g}' for number in line) for line in np.atleast_2d(array))}]"
