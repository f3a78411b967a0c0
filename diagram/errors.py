"""What goes wrong with a model."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong. `message` gives the cause and the remedy; the other fields give the place."""

    message: str
    block: str = ""
    file: str = ""
    line: int | None = None
    parameter: str = ""
    # A warning does not stop the model from running.
    warning: bool = False
    # The input that lacks a signal, if that is what is wrong.
    port: str = ""

    def __str__(self) -> str:
        file = f"{self.file}:{self.line}" if self.file and self.line else self.file
        parts = [file, self.warning and "warning", self.block and f'block "{self.block}"', self.message]
        return ": ".join(part for part in parts if part)


class ModelError(Exception):
    """A model cannot be read, changed or run as asked. `problems` lists every reason."""

    def __init__(self, problems: str | Problem | Iterable[Problem]) -> None:
        if isinstance(problems, str):
            problems = Problem(problems)
        self.problems = [problems] if isinstance(problems, Problem) else list(problems)
        super().__init__("\n".join(map(str, self.problems)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.problems,)
