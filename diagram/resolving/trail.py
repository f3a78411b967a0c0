"""Working out values that name each other: each once, without deep recursion, and with a circle as an error."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

from ...blocks.kit.language import ExpressionError

# So many named parameters are worked out inside each other; further ones wait their turn in a list.
NESTED = 2
# The most members of a circle that its message names.
SHOWN = 8


class BrokenVariable(ExpressionError):
    """An expression fails because the definition of a variable, or of a parameter that it names, does."""


class BrokenParameter(BrokenVariable):
    """The mistake is in the block that is named."""


class Circle(BrokenVariable):
    """Parameters depend on each other. `block` and `parameter` are those of one of them."""

    def __init__(self, message: str, block: str, parameter: str) -> None:
        super().__init__(message)
        self.block, self.parameter = block, parameter


@dataclass(frozen=True)
class Cell:
    """A variable, or a parameter that is named."""

    owner: Hashable
    name: str
    # The path of the block or subsystem that has it. Only messages need it, and it takes a search.
    path: Callable[[], str] = field(compare=False)

    def __str__(self) -> str:
        return f"{path}.{self.name}" if (path := self.path()) else self.name


class _Wanted(Exception):
    """Unwinds an evaluation, which starts again once this cell has its value."""

    def __init__(self, cell: Cell, read: Callable[[], Any]) -> None:
        self.cell, self.read = cell, read


class Trail:
    """What is being worked out in one model, each cell for the sake of the one before it."""

    def __init__(self) -> None:
        self.cells: dict[Cell, None] = {}
        self._outcomes: dict[Cell, Any] = {}
        self._depth = 0

    def enter(self, cell: Cell) -> int:
        """Start on a cell, and return the height to `cut` back to when it is done."""
        self._refuse_circle(cell)
        self.cells[cell] = None
        return len(self.cells) - 1

    def cut(self, height: int) -> None:
        while len(self.cells) > height:
            self.cells.popitem()

    def value(self, cell: Cell, read: Callable[[], Any]) -> Any:
        """What `read` gives or raises, the first time that the cell is asked for."""
        if cell not in self._outcomes:
            self._refuse_circle(cell)
            if self._depth == NESTED:
                raise _Wanted(cell, read)
            self._work_out(cell, read)
        outcome = self._outcomes[cell]
        if isinstance(outcome, ExpressionError):
            raise outcome.with_traceback(None)
        return outcome

    def _work_out(self, cell: Cell, read: Callable[[], Any]) -> None:
        base = len(self.cells)
        waiting = [(cell, read, base)]
        self._depth += 1
        try:
            while waiting:
                cell, read, height = waiting[-1]
                self.cut(height)
                self.enter(cell)
                try:
                    self._outcomes[cell] = read()
                except _Wanted as wanted:
                    waiting.append((wanted.cell, wanted.read, len(self.cells)))
                    continue
                except ExpressionError as error:
                    self._outcomes[cell] = error
                waiting.pop()
        finally:
            self._depth -= 1
            self.cut(base)

    def _refuse_circle(self, cell: Cell) -> None:
        if cell not in self.cells:
            return
        cells = list(self.cells)
        cells = cells[cells.index(cell) :]
        # A subsystem's parameter is on the trail twice, as it is a variable too.
        names = list(dict.fromkeys(map(str, cells[: 2 * SHOWN + 1])))
        walk = " -> ".join([*names[:SHOWN], *["..."] * (len(names) > SHOWN), names[0]])
        raise Circle(f"parameters are defined in a circle ({walk}); give one of them a value.", cell.path(), cell.name)
