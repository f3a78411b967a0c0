"""The source text behind a kernel, and a key that changes whenever its compiled code would."""

import ast
import contextlib
import functools
import hashlib
import inspect
import linecache
import textwrap
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from ...blocks.kit.contract import Block
from ...blocks.kit.contract.fields import Field
from ...blocks.kit.contract.kernels import Kernel, method_of, names_in, remembered
from ...blocks.kit.numerics import scalar


def namespace(function: Kernel) -> dict[str, Any]:
    """The names that a function can see, other than its locals and the built-ins."""
    enclosed = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):
            enclosed[name] = cell.cell_contents
    return function.__globals__ | enclosed if enclosed else function.__globals__


def has_source(function: Kernel) -> bool:
    """False for a function that was typed at a plain Python prompt."""
    code = function.__code__
    return "source" in function.__dict__ or bool(linecache.getlines(code.co_filename, function.__globals__))


def definition(function: Kernel) -> ast.FunctionDef | None:
    """The function's syntax tree, with the line numbers of its file."""
    first = function.__code__.co_firstlineno
    lines = inspect.getblock(_text(function).splitlines(keepends=True)[first - 1 :])
    try:
        node = ast.parse(textwrap.dedent("".join(lines))).body[0]
    except (SyntaxError, IndexError):
        return None
    if not isinstance(node, ast.FunctionDef) or node.name != function.__code__.co_name:
        return None
    return ast.increment_lineno(node, first - 1)


@remembered
def fingerprint(owner: type[Block], kernel: Kernel) -> str:
    """A digest of the block's declaration, the kernel, and every function and constant that it may reach."""
    parts = [_translator(), *(_declaration(field) for field in owner.fields.values())]
    seen, waiting = {kernel}, [kernel]
    while waiting:
        function = waiting.pop()
        code, visible = function.__code__, namespace(function)
        parts += [_digest(_text(function)), code.co_name, str(code.co_firstlineno), repr(function.__defaults__)]
        names = [*names_in(code), *code.co_freevars]
        reached = [visible.get(name) for name in names] + [method_of(owner, name) for name in names]
        reached += [vars(module).get(name) for module in reached if isinstance(module, ModuleType) for name in names]
        parts += map(_constant, reached + [getattr(owner, name, None) for name in names])
        for value in reached:
            if isinstance(value, FunctionType) and "c_name" not in vars(value) and value not in seen:
                seen.add(value)
                waiting.append(value)
    return hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()[:40]


def _declaration(field: Field[Any]) -> str:
    return f"{field.name} {type(field).__name__} {field.view} {field.constant} {getattr(field, 'options', '')}"


def _constant(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"{value.shape} {value.tobytes().hex()}"
    if isinstance(value, tuple):
        return f"({' '.join(map(_constant, value))})"
    return repr(value) if isinstance(value, int | float | str | np.generic) else getattr(value, "__name__", "")


def _text(function: Kernel) -> str:
    source: str = function.__dict__.get("source", "")
    return source or "".join(linecache.getlines(function.__code__.co_filename, function.__globals__))


@functools.lru_cache(maxsize=256)
def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


@functools.cache
def _translator() -> str:
    """A digest of this package, and of the module whose functions and constants the translator itself uses."""
    files = [*sorted(Path(__file__).parent.glob("*.py")), Path(scalar.__file__)]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
