"""Kinds of parameter. Each reads what a model file holds into a checked value."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..language import evaluate
from ..language.references import Reference, Scope
from ..text.spelling import nearest
from .block_errors import BlockError
from .fields import Array, Condition, Field, View

T = TypeVar("T")
Variables = Mapping[str, Any]

MAX_PORTS = 10_000
# What a period of "inherit" reads as, until a plan has found it.
INHERITED = -1.0


class Setting(Field[T]):
    """A parameter of any kind.

    A `default` of None means that it may be left out: the value is then None (an empty array for array
    kinds), for `setup` to replace. `when` and `advanced` only decide where the inspector shows it.
    """

    def __init__(
        self,
        default: Any,
        help: str,
        *,
        unit: str = "",
        when: Condition | None = None,
        advanced: bool = False,
    ) -> None:
        self.default, self.help, self.unit, self.when, self.advanced = default, help, unit, when, advanced

    def read(self, written: Any, variables: Variables, folder: Path) -> T:
        """The value of `written`, or a BlockError that reads on from the parameter's name."""
        raise NotImplementedError

    def absent(self) -> Any:
        """The value when nothing is written and there is no default."""
        return None

    def port_names(self, value: Any) -> tuple[str, ...]:
        """The ports that this parameter makes when it is the `count` of `Inputs` or `Outputs`."""
        count = value if isinstance(value, int) else len(value)
        if count > MAX_PORTS:
            raise BlockError(f"{self.name} asks for {count} ports; use at most {MAX_PORTS}.")
        return tuple(str(number + 1) for number in range(count))


class Numeric(Setting[T]):
    """A number, an array or an expression, within optional bounds. Infinity needs `infinite`."""

    def __init__(
        self,
        default: Any,
        help: str,
        *,
        above: float | None = None,
        at_least: float | None = None,
        below: float | None = None,
        at_most: float | None = None,
        infinite: bool = False,
        unit: str = "",
        when: Condition | None = None,
        advanced: bool = False,
    ) -> None:
        super().__init__(default, help, unit=unit, when=when, advanced=advanced)
        self.above, self.at_least, self.below, self.at_most = above, at_least, below, at_most
        self.infinite = infinite

    def array(self, written: Any, variables: Variables) -> Array:
        value = evaluate(written, variables)
        if isinstance(value, str):
            raise BlockError(f'is the text "{value}"; give a number.')
        array = np.array(value, dtype=np.float64)
        if array.size:
            low, high = (value, value) if isinstance(value, float) else (array.min(), array.max())
            self._check(float(low), float(high))
        return array

    def single(self, written: Any, variables: Variables) -> float:
        array = self.array(written, variables)
        if array.size != 1:
            raise BlockError(f"has {array.size} elements; give one number.")
        return float(array.item())

    def _check(self, low: float, high: float) -> None:
        if math.isnan(low):
            raise BlockError("is not a number (nan); check its expression.")
        if not self.infinite and (math.isinf(low) or math.isinf(high)):
            raise BlockError("is infinite; give a finite number.")
        if self.above is not None and low <= self.above:
            raise BlockError(f"is {low:g}; it must be above {self.above:g}.")
        if self.at_least is not None and low < self.at_least:
            raise BlockError(f"is {low:g}; it must be at least {self.at_least:g}.")
        if self.below is not None and high >= self.below:
            raise BlockError(f"is {high:g}; it must be below {self.below:g}.")
        if self.at_most is not None and high > self.at_most:
            raise BlockError(f"is {high:g}; it must be at most {self.at_most:g}.")


class Parameter(Numeric[Array]):
    """An element-wise parameter: in a block with `like` fields it broadcasts with them.

    A matrix keeps its shape until the run, where kernels see it flat; a row or column is a vector.
    """

    view = "vector"

    def read(self, written: Any, variables: Variables, folder: Path) -> Array:
        array = self.array(written, variables)
        if not array.size:
            raise BlockError("is empty; give a number.")
        return array if array.ndim == 2 and min(array.shape) > 1 else array.reshape(-1)

    def absent(self) -> Array:
        return np.zeros(0)


class Vector(Numeric[Array]):
    """A list of numbers whose length is its own affair, such as a polynomial."""

    view: View = "vector"

    def read(self, written: Any, variables: Variables, folder: Path) -> Array:
        array = self.array(written, variables)
        if array.ndim == 2 and min(array.shape) > 1:
            raise BlockError(f"is a {array.shape[0]}x{array.shape[1]} matrix; give a vector.")
        return array.reshape(-1)

    def absent(self) -> Array:
        return np.zeros(0)


class Matrix(Numeric[Array]):
    """A matrix. `size` and `setup` get it as written, so that they can decide whether a flat list is a row
    or a column; what is still flat after `setup` is a row to the kernels."""

    view = "matrix"

    def read(self, written: Any, variables: Variables, folder: Path) -> Array:
        return np.atleast_1d(self.array(written, variables))

    def absent(self) -> Array:
        return np.zeros((0, 0))


class Number(Numeric[float]):
    """One number; kernels read it as a float."""

    view = "float"

    def read(self, written: Any, variables: Variables, folder: Path) -> float:
        return self.single(written, variables)


class Period(Number):
    """The time between a block's samples or timer jumps: 0 is every step, and None is no timer.

    From `setup` on, a period of 0 reads as the length of the step, and "inherit" as the period of the block's
    neighbours. With `shapes_response`, the block means something else at another period, so leaving that to chance gets
    a warning.
    """

    def __init__(
        self,
        default: float | None = 0.0,
        help: str = "Time between samples; 0 samples at every step",
        *,
        when: Condition | None = None,
        shapes_response: bool = False,
    ) -> None:
        super().__init__(default, help, at_least=0, unit="s", when=when)
        self.shapes_response = shapes_response

    def read(self, written: Any, variables: Variables, folder: Path) -> float:
        if isinstance(written, str) and written.strip().lower() == "inherit" and written.strip() not in variables:
            return INHERITED
        return super().read(written, variables, folder)


class Integer(Numeric[int]):
    """One whole number; kernels read it as an int."""

    view = "int"
    constant = True

    def read(self, written: Any, variables: Variables, folder: Path) -> int:
        value = self.single(written, variables)
        if abs(value) > 2**53 or value != round(value):
            raise BlockError(f"is {value:g}; give a whole number, below 2^53.")
        return round(value)


class Flag(Numeric[bool]):
    """True or false."""

    view = "bool"
    constant = True

    def read(self, written: Any, variables: Variables, folder: Path) -> bool:
        if isinstance(written, bool):
            return written
        value = self.single(written, variables)
        if value not in (0, 1):
            raise BlockError(f"is {value:g}; give true or false.")
        return bool(value)


class Choice(Setting[str]):
    """One of a few words, or a variable or parameter that holds one. Kernels compare it with a literal."""

    view = "choice"
    constant = True

    def __init__(
        self,
        default: str,
        help: str,
        options: Sequence[str],
        *,
        when: Condition | None = None,
        advanced: bool = False,
        synonyms: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(default, help, when=when, advanced=advanced)
        self.options, self.synonyms = tuple(options), dict(synonyms or {})

    def read(self, written: Any, variables: Variables, folder: Path) -> str:
        word = str(written).strip()
        if word not in self.options and word in variables:
            word = str(variables[word])
        elif isinstance(variables, Scope) and (reference := Reference.parse(word)):
            word = str(variables.parameter(reference))
        for spelling in (*self.options, *self.synonyms):
            if _letters(spelling) == _letters(word):
                return self.synonyms.get(spelling, spelling)
        raise BlockError(f'is "{word}"; {nearest(word, self.options)}')


def _letters(word: str) -> str:
    """The same for "low-pass", "Low pass", "low_pass" and "lowpass"."""
    return re.sub(r"(?<=\w)[\s_-](?=\w)", "", word).casefold()


class Text(Setting[str]):
    """Plain text, for `setup` and the editor."""

    def read(self, written: Any, variables: Variables, folder: Path) -> str:
        if not isinstance(written, str):
            raise BlockError(f"is {written!r}; give text in quotes.")
        return written


class Symbols(Setting[str]):
    """One character of `allowed` for each port, such as "+-", or a count of ports that take the first."""

    def __init__(self, default: str, help: str, allowed: str) -> None:
        super().__init__(default, help)
        self.allowed = allowed

    def read(self, written: Any, variables: Variables, folder: Path) -> str:
        if isinstance(written, list):
            written = "".join({"1": self.allowed[0], "-1": self.allowed[1]}.get(str(m), str(m)) for m in written)
        text = re.sub(r"[\s|]", "", str(written)).replace("−", "-").replace("–", "-")
        if re.fullmatch(r"[0-9]{1,4}", text):
            text = self.allowed[0] * int(text)
        if not text or set(text) - set(self.allowed):
            raise BlockError(f'is "{written}"; give {" or ".join(self.allowed)} for each input.')
        return text


class Names(Setting[tuple[str, ...]]):
    """A list of distinct names, or a count, which stands for "1", "2" and so on.

    Where the default is a count, a variable may hold it.
    """

    def read(self, written: Any, variables: Variables, folder: Path) -> tuple[str, ...]:
        if isinstance(written, str):
            text = written.strip()
            if re.fullmatch(r"[0-9]{1,9}", text):
                written = int(text)
            elif isinstance(self.default, int) and text in variables and isinstance(variables[text], float):
                written = variables[text]
            else:
                written = [name.strip(" '\"") for name in text.strip("[]").split(",") if name.strip()]
        if isinstance(written, int | float) and 0 <= written < math.inf and written == int(written):
            return super().port_names(int(written))
        if not isinstance(written, list | tuple) or not all(isinstance(n, str) and n for n in written):
            raise BlockError(f'is {written!r}; give a count, or names such as ["a", "b"].')
        if len(set(written)) < len(written):
            raise BlockError("has the same name twice; make the names differ.")
        return tuple(written)

    def absent(self) -> tuple[str, ...]:
        return ()

    def port_names(self, value: Any) -> tuple[str, ...]:
        super().port_names(value)
        return tuple(value)


class File(Setting[Path]):
    """The path of a data file, relative to the model's folder."""

    def read(self, written: Any, variables: Variables, folder: Path) -> Path:
        if not isinstance(written, str) or not written.strip() or "\0" in written:
            raise BlockError("names no file; give a path, relative to the model's folder.")
        return folder / written.replace("\\", "/")


@dataclass(frozen=True)
class Source:
    """Block code, with the values of the model's variables that it mentions."""

    text: str
    variables: dict[str, Any]


class Code(Setting[Source]):
    """Statements in the checked language."""

    def read(self, written: Any, variables: Variables, folder: Path) -> Source:
        if isinstance(written, bool | int | float):
            written = str(written)
        if not isinstance(written, str):
            raise BlockError(f"is {written!r}; give code in quotes.")
        names = dict.fromkeys(re.findall(r"[^\W\d]\w*", written))
        return Source(written, {name: variables[name] for name in names if name in variables})
