"""Marking kernels, and finding out what they touch without running them."""

import dis
import functools
from collections.abc import Callable, Collection
from types import CodeType, FunctionType
from typing import Any, TypeVar, cast

Kernel = Callable[..., Any]
K = TypeVar("K", bound=Kernel)


def remembered(function: K) -> K:
    """Cache a function of block types and kernels. mypy does not take types as keys of `lru_cache` itself."""
    return cast(K, functools.lru_cache(maxsize=4096)(function))


def kernel(function: K) -> K:
    """Compile this method to native code. Without the mark it is called back as ordinary Python."""
    function.__dict__["native"] = True
    return function


def vectorised(function: K) -> K:
    """Mark a helper whose loops are long enough to vectorise even before their length is known."""
    function.__dict__["vectorised"] = True
    return function


def apart(function: K) -> K:
    """Mark a helper that is compiled once and called, where it would else be copied into every caller."""
    function.__dict__["attributes"] = "noinline"
    return function


def seldom(function: K) -> K:
    """As `apart`, for a helper that should be quick to compile more than quick to run."""
    function.__dict__["attributes"] = "noinline minsize optsize"
    return function


def is_native(function: Kernel) -> bool:
    return bool(function.__dict__.get("native"))


def generated(source: str, namespace: dict[str, Any], *, reads: Collection[str], writes: Collection[str]) -> Kernel:
    """The native kernel defined by `source`, which uses the input ports `reads` and sets the outputs `writes`.

    `source` holds one function, and must be text that Loopwright wrote itself: it is executed.
    """
    defined: dict[str, Kernel] = {}
    exec(compile(source, "<block code>", "exec"), namespace, defined)
    (function,) = defined.values()
    function.__dict__.update(source=source, ports=(frozenset(reads), frozenset(writes)))
    return kernel(function)


def names_in(code: CodeType) -> list[str]:
    """Every attribute and global that `code` mentions."""
    nested = (names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return [*code.co_names, *(name for names in nested for name in names)]


def method_of(owner: type, name: str) -> Kernel | None:
    """The method that a kernel may mean by `name`. In a kernel, `size` is an array's."""
    method = getattr(owner, name, None)
    return method if isinstance(method, FunctionType) and name != "size" else None


@remembered
def mentions(owner: type, function: Kernel) -> frozenset[str]:
    """The attributes that a kernel of the block type `owner` mentions, itself or through its methods."""
    found: set[str] = set()
    waiting = [function]
    while waiting:
        for name in set(names_in(waiting.pop().__code__)) - found:
            found.add(name)
            if method := method_of(owner, name):
                waiting.append(method)
    return frozenset(found)


@remembered
def reads_time(function: Kernel) -> bool:
    """Whether a kernel uses its second argument."""
    time = function.__code__.co_varnames[1]
    return any(
        time == step.argval or (isinstance(step.argval, tuple) and time in step.argval)
        for step in dis.get_instructions(function)
    )
