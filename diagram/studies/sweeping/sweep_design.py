"""Which runs a sweep makes: every point of a grid, times random draws, times seeds."""

from __future__ import annotations

import math
import re
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from ....blocks.kit.language import ExpressionError, evaluate
from ...engine import inspect
from ...errors import ModelError
from ...graph import ModelGraph
from ...graph.diagram import plain
from ...resolving.resolve import top_level
from ..study_parameters import SETTINGS, present_values, proper_name

MAX_RUNS = 10**7
DEFAULT_DRAWS = 100
FORMS = "write 1,2,5 or an expression such as linspace(0,1,5) or logspace(-2,0,9), or uniform(LOW,HIGH)."
SHOWN = 8
_LAW = re.compile(r"\s*(uniform|loguniform|normal)\s*\((.*)\)\s*")


class Case(NamedTuple):
    """One run: its number from 0, what it changes, and its seed."""

    run: int
    values: dict[str, Any]
    seed: int


@dataclass(frozen=True)
class Design:
    """Seeds count fastest, then draws, then the grid's last name. Every point of the grid meets the same noise."""

    grid: dict[str, list[Any]]
    drawn: dict[str, list[float]]
    draws: int
    seeds: int
    first_seed: int

    @property
    def names(self) -> list[str]:
        return [*self.grid, *self.drawn]

    @property
    def varied(self) -> list[str]:
        """The names that take more than one value."""
        return [name for name in self.names if len(self.values(name)) > 1]

    @property
    def points(self) -> int:
        return math.prod(map(len, self.grid.values()))

    @property
    def repeats(self) -> int:
        """The runs at each point of the grid."""
        return self.draws * self.seeds

    def __len__(self) -> int:
        return self.points * self.repeats

    def case(self, run: int) -> Case:
        point, repeat = divmod(run, self.repeats)
        values = {}
        for name in reversed(self.grid):
            point, place = divmod(point, len(self.grid[name]))
            values[name] = self.grid[name][place]
        values = {name: values[name] for name in self.grid}
        values |= {name: draws[repeat // self.seeds] for name, draws in self.drawn.items()}
        return Case(run, values, self.first_seed + repeat)

    def places(self, name: str) -> np.ndarray:
        """For each run, which of the values of `name` it has."""
        runs = np.arange(len(self))
        if name in self.drawn:
            return runs % self.repeats // self.seeds
        shape = [len(values) for values in self.grid.values()]
        return np.unravel_index(runs // self.repeats, shape)[list(self.grid).index(name)]

    def values(self, name: str) -> list[Any]:
        return self.grid[name] if name in self.grid else self.drawn[name]


def design(model: ModelGraph, vary: Mapping[str, Any], seeds: int, draws: int | None) -> Design:
    for what, count in (("seeds", seeds), ("draws", 1 if draws is None else draws)):
        if not isinstance(count, int | np.integer) or not 1 <= count <= MAX_RUNS:
            raise ModelError(f"{what} is {count!r}; give a whole number from 1 to {MAX_RUNS:,}.")
    known = dict.fromkeys(SETTINGS) | present_values(model)
    first_seed = inspect(model).settings.seed
    grid: dict[str, list[Any]] = {}
    drawn: dict[str, list[float]] = {}
    for given, values in vary.items():
        name = proper_name(given, known)
        if name in grid or name in drawn:
            raise ModelError(f'"{name}" is varied twice; keep one of them.')
        kind = drawn if isinstance(values, str) and _LAW.fullmatch(values) else grid
        kind[name] = _values(model, name, values, known[name], draws or DEFAULT_DRAWS, first_seed)
    if draws is not None and not drawn:
        raise ModelError("draws are asked for, but nothing is random; vary something by uniform() or normal().")
    made = Design(grid, drawn, int(draws or DEFAULT_DRAWS) if drawn else 1, int(seeds), first_seed)
    if made.points * made.repeats > MAX_RUNS:
        raise ModelError(f"the sweep has {made.points * made.repeats:,} runs; keep it to {MAX_RUNS:,}.")
    return made


def spelled_out(model: ModelGraph, name: str, text: str) -> str:
    """The values that `text` gives to `name`, for the user to check. Raises ModelError as `design` does."""
    known = dict.fromkeys(SETTINGS) | present_values(model)
    name = proper_name(name, known)
    values = _values(model, name, text, known[name], 1, 0)
    if _LAW.fullmatch(text):
        return f"{name} is drawn at random from {text.strip()}."
    words = [
        f"{value:.6g}" if isinstance(value, float) else str(value)[:40] for value in values[: SHOWN + 1] + values[-1:]
    ]
    listed = ", ".join(words[:-1] if len(values) <= SHOWN else [*words[: SHOWN - 3], "...", words[-1]])
    line = f"{name} takes {len(values):,} value{'s' * (len(values) > 1)}: {listed}."
    if len(_split(text, ",")) == 1 and len(_split(text, ":")) == 3 and isinstance(values[0], float):
        line += f" This is first:last:count; for first:step:last, write [{text.strip()}]."
    return line


def _values(model: ModelGraph, name: str, given: Any, present: Any, draws: int, seed: int) -> list[Any]:
    try:
        if isinstance(given, str) and (law := _LAW.fullmatch(given)):
            # Keyed by name, so that varying one more thing leaves these draws as they were.
            random = np.random.default_rng([seed % 2**64, zlib.crc32(name.encode())])
            return _draw(law[1], _numbers(_split(law[2], ","), model), draws, random)
        return _levels(given, model, words=name in model.variables and isinstance(present, str))
    except ExpressionError as error:
        raise ModelError(f'the values of "{name}": {error}') from None


def _split(text: str, mark: str) -> list[str]:
    """Split at each `mark` that is outside brackets."""
    parts, depth = [""], 0
    for letter in text:
        depth += (letter in "([") - (letter in ")]")
        if letter == mark and depth == 0:
            parts.append("")
        else:
            parts[-1] += letter
    return [part.strip() for part in parts]


def _numbers(texts: Iterable[str], model: ModelGraph) -> list[float]:
    values = [evaluate(text, top_level(model).variables) for text in texts]
    if not all(isinstance(value, float) and math.isfinite(value) for value in values):
        raise ExpressionError(f"each part must be one finite number; {FORMS}")
    return values


def _draw(law: str, numbers: list[float], count: int, random: np.random.Generator) -> list[float]:
    if len(numbers) != 2:
        raise ExpressionError(f"{law} takes two numbers: {'mean, std' if law == 'normal' else 'low, high'}.")
    first, second = numbers
    if law == "normal" and second >= 0:
        return list(map(float, random.normal(first, second, count)))
    if law == "uniform" and 0 <= second - first < math.inf:
        return list(map(float, random.uniform(first, second, count)))
    if law == "loguniform" and 0 < first <= second:
        return list(map(math.exp, random.uniform(math.log(first), math.log(second), count)))
    needs = {"normal": "std ≥ 0", "uniform": "low ≤ high", "loguniform": "0 < low ≤ high"}
    raise ExpressionError(f"{law} needs {needs[law]}.")


def _levels(values: Any, model: ModelGraph, words: bool) -> list[Any]:
    """The values of one name on the grid. With `words` it is a variable that holds text, which needs quotes."""
    if isinstance(values, str):
        levels = _parsed(values, model, words)
    else:
        levels = plain(list(values) if isinstance(values, Iterable) else [values])
    if not levels:
        raise ExpressionError(f"there are none; {FORMS}")
    return [repr(v) if words and isinstance(v, str) and not v.startswith(("'", '"')) else v for v in levels]


def _parsed(text: str, model: ModelGraph, words: bool) -> list[Any]:
    items = _split(text, ",")
    if "" in items:
        raise ExpressionError(f"one of them is empty; {FORMS}")
    if words:
        return items
    if len(items) == 1 and len(parts := _split(text, ":")) > 1:
        return _range(_numbers(parts, model))
    if len(items) == 1 and ("(" in text or "[" in text):
        levels: list[Any] = np.atleast_1d(evaluate(text, top_level(model).variables)).tolist()
        return levels
    return [_item(item) for item in items]


def _item(text: str) -> Any:
    """A number, or else text for the block to read: a word, a path or an expression."""
    if re.fullmatch(r"[+-]?[0-9]{1,15}", text):
        return int(text)
    try:
        return float(text)
    except ValueError:
        return text


def _range(numbers: list[float]) -> list[float]:
    if len(numbers) != 3 or not numbers[2].is_integer() or not 2 <= numbers[2] <= 10**6:
        raise ExpressionError(
            "a range is FIRST:LAST:COUNT, with a whole count from 2; write [FIRST:STEP:LAST] for MATLAB's."
        )
    # In decimal, so that 0:1:11 holds 0.3 and not 0.30000000000000004.
    first, last, gaps = Decimal(repr(numbers[0])), Decimal(repr(numbers[1])), int(numbers[2]) - 1
    return [float(first + (last - first) * k / gaps) for k in range(gaps + 1)]
