"""From machine code to an address in this process."""

import functools
import hashlib
import threading
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from ...blocks.kit.numerics.scalar import C_FUNCTIONS
from . import cache
from .llvm_backend import host, target_machine

_addresses: dict[str, int] = {}
_loading = threading.Lock()


def symbol_for(key: str) -> str:
    """The name, in the process and in the cache, of the code that `key` stands for on this processor."""
    return "k" + hashlib.sha256(f"{_processor()} {key}".encode()).hexdigest()[:40]


def loaded(symbol: str) -> int | None:
    return _addresses.get(symbol)


def lookup(symbol: str) -> int | None:
    """The address of code that is loaded or cached."""
    if symbol not in _addresses and (code := cache.fetch(symbol)) is not None:
        _load(symbol, code)
    return _addresses.get(symbol)


def install(symbol: str, code: bytes) -> int:
    """Cache and load freshly compiled code."""
    cache.keep(symbol, code)
    return _load(symbol, code)


def provide(name: str, address: int) -> None:
    """Let compiled code call a function of this process."""
    llvm.add_symbol(name, address)


def _load(symbol: str, code: bytes) -> int:
    with _loading:
        if symbol not in _addresses:
            engine = _engine()
            engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            engine.finalize_object()
            _addresses[symbol] = engine.get_function_address(symbol)
        return _addresses[symbol]


@functools.cache
def _processor() -> str:
    return hashlib.sha256(f"{llvmlite.__version__} {host()}".encode()).hexdigest()


@functools.cache
def _engine() -> Any:
    for name, (_, address) in C_FUNCTIONS.items():
        provide(f"loopwright_{name}", address)
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
