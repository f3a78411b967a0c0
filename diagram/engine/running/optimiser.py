"""Deciding when a model is worth compiling as a whole, and doing that beside the run.

The compiler runs as a process of its own. Unlike a thread inside LLVM, that holds up no other compiling, and can
be dropped at once on exit. If it fails, the run simply stays on the linked kernels.
"""

from __future__ import annotations

import atexit
import contextlib
import os
import subprocess
import sys
import threading
from typing import TYPE_CHECKING

from ...compiler import llvm_backend, machine
from ...compiler.phases import Call
from ..stepping.stepper import Stepper

if TYPE_CHECKING:
    from .native_program import NativeProgram

# Seconds that compiling takes, roughly: a fixed part, a part for each kernel call, and one for the solver auto.
BASE_COST, CALL_COST, AUTO_COST = 0.1, 0.003, 2.0
# Too short a stretch says little about the rest of a run.
MEASURABLE = 0.005

# Seconds spent in linked kernels, for each model's symbol, over all its runs in this process.
_spent: dict[str, float] = {}
_started: set[str] = set()
_busy = threading.Lock()


def is_compiling() -> bool:
    """Whether a model is being compiled as a whole, beside the runs of this process."""
    return _busy.locked()


class Optimiser:
    """LOOPWRIGHT_OPTIMISE=always compiles every model before its first step, and =never none."""

    def __init__(self, program: NativeProgram) -> None:
        self._policy = os.environ.get("LOOPWRIGHT_OPTIMISE")
        self._symbol = ""
        if self._policy != "never":
            self._symbol = machine.symbol_for(program.key())
            machine.lookup(self._symbol)

    def address(self, program: NativeProgram) -> int | None:
        """Where the model's own `run` is, once it is ready."""
        if self._policy == "always" and machine.loaded(self._symbol) is None:
            machine.install(self._symbol, llvm_backend.compile_module(_module(self._symbol, program), thorough=True))
        return machine.loaded(self._symbol)

    def spent(self, program: NativeProgram, seconds: float, first: float, last: float) -> None:
        """Count the time of the ticks from `first` to `last`, and look at what the rest of the run will take."""
        if self._policy == "never" or self._symbol in _started:
            return
        total = _spent[self._symbol] = _spent.get(self._symbol, 0.0) + seconds
        ahead = seconds * max(program.plan.settings.last - last, 0) / max(last - first, 1) * (seconds > MEASURABLE)
        cost = BASE_COST + CALL_COST * len(program.calls) + (AUTO_COST if program.plan.settings.tolerance else 0.0)
        if total + ahead / 2 > cost and _busy.acquire(blocking=False):
            _started.add(self._symbol)
            threading.Thread(target=_compile_apart, args=(self._symbol, program, _busy), daemon=True).start()


def _module(symbol: str, program: NativeProgram) -> str:
    from ...compiler.llvm_modules import model_module, translated

    run = Call(Stepper.run, program.stepper)
    functions = {call: translated(program.owner(call), call.kernel) for call in [*program.calls, run]}
    return model_module(symbol, program.plan.phases, run, program.tables, functions, program.callbacks)


def _compile_apart(symbol: str, program: NativeProgram, busy: threading.Lock) -> None:
    try:
        with contextlib.suppress(OSError):
            command, pipe = [sys.executable, "-P", llvm_backend.__file__], subprocess.PIPE
            hidden = getattr(subprocess, "CREATE_NO_WINDOW", 0)
            process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, creationflags=hidden)
            atexit.register(process.kill)
            code, _ = process.communicate(_module(symbol, program).encode())
            atexit.unregister(process.kill)
            if process.returncode == 0 and symbol.encode() in code:
                machine.install(symbol, code)
    finally:
        busy.release()
