"""Lists of kernel calls, which one kernel can run as a whole."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ...blocks.kit.contract.fields import Field
from ...blocks.kit.contract.kernels import Kernel


class Phase(Field[Callable[[float], None]]):
    """A list of kernel calls, run at a given time."""


class Call(NamedTuple):
    """Run `kernel` on the binding with this number."""

    kernel: Kernel
    binding: int


class When(NamedTuple):
    """Run `body` if the value at `flag` in memory is not zero."""

    flag: int
    body: list["Statement"]


class Repeat(NamedTuple):
    """Run `body`, and again for as long as the value at `flag` is not zero."""

    flag: int
    body: list["Statement"]


Statement = Call | When | Repeat
Phases = dict[str, list[Statement]]


def calls_in(statements: Iterable[Statement]) -> Iterator[Call]:
    for statement in statements:
        yield from [statement] if isinstance(statement, Call) else calls_in(statement.body)
