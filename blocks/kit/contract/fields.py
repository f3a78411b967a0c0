"""Ports and storage: the named arrays that a block declares and its kernels see."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, Literal, Self, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
T = TypeVar("T")

# How a kernel sees a field. None is for fields that only `size` and `setup` can read.
View = Literal["vector", "matrix", "vectors", "matrices", "float", "int", "bool", "choice"] | None

# Decides, from a block whose parameters are read, whether a port or parameter applies.
Condition = Callable[[Any], bool]


class Field(Generic[T]):
    """One declared attribute of a block. On an instance, the same name holds its value, a `T`."""

    name: str
    view: View = None
    like: tuple[Field[Any], ...] = ()
    # Whether its value is part of the compiled model, not of the run's memory.
    constant = False

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    if TYPE_CHECKING:

        @overload
        def __get__(self, block: None, owner: type) -> Self: ...
        @overload
        def __get__(self, block: object, owner: type) -> T: ...
        def __get__(self, block: object, owner: type) -> Self | T: ...
        def __set__(self, block: object, value: T) -> None: ...


Like = Field[Any] | tuple[Field[Any], ...]


def _fields(like: Like) -> tuple[Field[Any], ...]:
    return like if isinstance(like, tuple) else (like,)


class Port(Field[T]):
    """What inputs and outputs share."""

    when: Condition | None = None
    count: Field[Any] | None = None
    optional = False
    default = 0.0


class Input(Port[Array]):
    """An input port. Kernels see it flat, or with `matrix` as rows and columns (a vector is a column).

    An `optional` port may be left unwired, and then reads `default`. So does a port that `when` hides.
    """

    def __init__(
        self,
        help: str = "",
        *,
        optional: bool = False,
        default: float = 0.0,
        matrix: bool = False,
        when: Condition | None = None,
    ) -> None:
        self.help, self.optional, self.default, self.when = help, optional, default, when
        self.view = "matrix" if matrix else "vector"


class Output(Port[Array]):
    """An output port: element-wise with the fields that it is `like`, else as `size` sets it, else width 1."""

    def __init__(self, help: str = "", *, like: Like = (), matrix: bool = False, when: Condition | None = None) -> None:
        self.help, self.like, self.when = help, _fields(like), when
        self.view = "matrix" if matrix else "vector"


class Inputs(Port[list[Array]]):
    """As many input ports as the parameter `count` gives or names. Kernels read `s.u[port][i]`."""

    def __init__(self, count: Field[Any], help: str = "", *, matrix: bool = False) -> None:
        self.count, self.help = count, help
        self.view = "matrices" if matrix else "vectors"


class Outputs(Port[list[Array]]):
    """As many output ports as the parameter `count` gives or names. `size` sets their shapes."""

    view = "vectors"

    def __init__(self, count: Field[Any], help: str = "") -> None:
        self.count, self.help = count, help


class Storage(Field[T]):
    """Memory of one block. `setup` assigns its first value; without that it is zero."""

    # Whether the value lives on when parameters change during a run.
    kept = True


class State(Storage[Array]):
    """An array that lasts from step to step. It is continuous if a `Derivative` names it."""

    def __init__(self, *, like: Like = (), matrix: bool = False) -> None:
        self.like = _fields(like)
        self.view = "matrix" if matrix else "vector"


class Derivative(Storage[Array]):
    """Where the `derivative` kernel writes the rate of change of `state`."""

    def __init__(self, state: State) -> None:
        self.state, self.view = state, state.view


class Data(Storage[Array]):
    """An array that `setup` works out from the parameters, or scratch space. Tuning replaces it.

    A `constant` one is compiled into the model: kernels only read it, and it should follow from the block's
    structure, as a Sum's signs do, not from a number that is tuned.
    """

    kept = False

    def __init__(self, *, like: Like = (), matrix: bool = False, constant: bool = False) -> None:
        self.like, self.constant = _fields(like), constant
        self.view = "matrix" if matrix else "vector"


class Scalar(Storage[T]):
    """One float, int or bool, by the type of `initial`: a state, or with `kept=False` derived by `setup`."""

    def __init__(self, initial: T, *, kept: bool = True) -> None:
        self.initial, self.kept = initial, kept
        self.view = "bool" if isinstance(initial, bool) else "int" if isinstance(initial, int) else "float"


class Stream(Storage[Array]):
    """A random stream for `numerics.random`, keyed by the model's seed and the block's path.

    Where the parameter `seed` has a value, that takes the place of the path.
    """

    view = "vector"

    def __init__(self, seed: Field[Any] | None = None) -> None:
        self.seed = seed


class Shared(Field[T]):
    """A number that the engine keeps and every kernel may read."""

    def __init__(self, initial: T) -> None:
        self.initial = initial
        self.view = "int" if isinstance(initial, int) else "float"
