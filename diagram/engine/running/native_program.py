"""A plan as native code.

Linking is quick: each kernel is compiled once for its block type, and a phase is a list of their addresses.
Once a model has run for long enough to repay it, it is compiled as a whole beside the run, and that code
takes over between two calls. Both do the same arithmetic in the same order.
"""

from __future__ import annotations

import ctypes
import hashlib
import logging
import time
import weakref
from typing import Any

import numpy as np

from ....blocks.kit.contract import Array, Block, Fault, Finish
from ....blocks.kit.contract.kernels import Kernel, is_native, mentions
from ...compiler import machine
from ...compiler.field_table import slots, table_of
from ...compiler.kernel_sources import fingerprint, has_source
from ...compiler.llvm_backend import compile_module
from ...compiler.phases import Call, Repeat, Statement, calls_in
from ...compiler.protocol import BACK, CALLBACK, END, FAULT, SKIP, TICK, EntryPoint
from ...errors import ModelError, Problem
from ..planning.plan import Plan
from ..stepping.stepper import Stepper
from .interpreter import Interpreter
from .optimiser import Optimiser

log = logging.getLogger("loopwright")

STEPPER_KERNELS = (Stepper.begin, Stepper.put_out, Stepper.report, Stepper.write_row, Stepper.run)

_programs: weakref.WeakValueDictionary[int, NativeProgram] = weakref.WeakValueDictionary()
_RAISED = ctypes.create_string_buffer(b"raised")


def _callback(t: float, memory: int, number: int) -> int | None:
    program = _programs[memory]
    try:
        with np.errstate(all="ignore"):
            program.interpreter.call(program.python_calls[number], t)
    except BaseException as error:
        program.raised = error
        return ctypes.addressof(_RAISED)
    return None


_CALLBACK = EntryPoint(_callback)
_CALLBACK_ADDRESS = ctypes.cast(_CALLBACK, ctypes.c_void_p).value or 0
machine.provide(CALLBACK, _CALLBACK_ADDRESS)


class NativeProgram:
    def __init__(self, plan: Plan, memory: Array) -> None:
        self.plan, self.memory, self.address = plan, memory, memory.ctypes.data
        self.raised: BaseException | None = None
        self.stepper = plan.layout.numbers[plan.stepper.part]
        calls = dict.fromkeys(call for statements in plan.phases.values() for call in calls_in(statements))
        self.python_calls = [call for call in calls if not self._compiles(call)]
        self.callbacks = {call: number for number, call in enumerate(self.python_calls)}
        self.calls = [call for call in calls if call not in self.callbacks]
        if self.python_calls:
            self.interpreter = Interpreter(plan, memory)
            _programs[self.address] = self
        self.tables = self._tables()
        self._announced = False
        self._entry_points: dict[Kernel, Any] = {}
        self._link()
        self._optimiser = Optimiser(self)

    def run(self, kernel: Kernel, t: float) -> None:
        stepping = kernel is Stepper.run
        if stepping and (address := self._optimiser.address(self)):
            status = EntryPoint(address)(t, self.address, 0)
        else:
            if kernel not in self._entry_points:
                self._entry_points[kernel] = EntryPoint(self._kernel_address(Call(kernel, self.stepper)))
            start, tick = time.perf_counter(), self.memory[TICK]
            status = self._entry_points[kernel](t, self.address, self._table_addresses[self.stepper])
            if stepping:
                self._optimiser.spent(self, time.perf_counter() - start, tick, self.memory[TICK])
        if status == ctypes.addressof(_RAISED) and self.raised is not None:
            raised, self.raised = self.raised, None
            raise raised
        if status:
            message = ctypes.string_at(status).decode()
            raise (Fault if message[0] == FAULT else Finish)(message[1:])

    def rebind(self) -> None:
        if self.python_calls:
            self.interpreter.rebind()

    def owner(self, call: Call) -> type[Block]:
        return type(self.plan.layout.bindings[call.binding].part.block)

    def key(self) -> str:
        """A digest of all that the model's own compiled code depends on."""
        calls = [*self.calls, Call(Stepper.run, self.stepper)]
        names: dict[Any, str] = {call: f"{fingerprint(self.owner(call), call.kernel)} {call.binding}" for call in calls}
        names |= {call: f"callback {number}" for call, number in self.callbacks.items()}

        def text(statements: list[Statement]) -> list[object]:
            return [names[s] if isinstance(s, Call) else (type(s).__name__, s.flag, text(s.body)) for s in statements]

        described = [names[calls[-1]], self.tables, [text(statements) for statements in self.plan.phases.values()]]
        return hashlib.sha256(repr(described).encode()).hexdigest()

    def _compiles(self, call: Call) -> bool:
        return is_native(call.kernel) and has_source(call.kernel)

    def _tables(self) -> dict[int, list[int]]:
        """The table of each binding that is called. The stepper's has the numbers of the phases."""
        used: dict[int, set[str]] = {}
        for call in [*self.calls, *(Call(kernel, self.stepper) for kernel in STEPPER_KERNELS)]:
            used.setdefault(call.binding, set()).update(mentions(self.owner(call), call.kernel))
        tables = {}
        for number, names in used.items():
            bound = self.plan.layout.bindings[number]
            tables[number] = table_of(
                type(bound.part.block), bound.places, bound.constants, bound.result, number, names
            )
        starts, _ = slots(type(self.plan.stepper.part.block))
        for number, name in enumerate(self.plan.phases):
            tables[self.stepper][starts[name]] = number
        return tables

    def _link(self) -> None:
        self._words = np.array([word for table in self.tables.values() for word in table], dtype=np.int64)
        self._table_addresses, first, offset = {}, {}, 0
        base = self._words.ctypes.data
        for number, table in self.tables.items():
            first[number], self._table_addresses[number] = offset, base + 8 * offset
            offset += len(table)
        self._addresses: dict[tuple[type, Kernel], int] = {}
        self._phases = []
        starts, _ = slots(type(self.plan.stepper.part.block))
        for name, statements in self.plan.phases.items():
            self._phases.append(np.array([*self._instructions(statements), (END, 0, 0)], dtype=np.int64))
            self._words[first[self.stepper] + starts[name]] = self._phases[-1].ctypes.data

    def _instructions(self, statements: list[Statement]) -> list[tuple[int, int, int]]:
        instructions = []
        for statement in statements:
            if not isinstance(statement, Call):
                body = self._instructions(statement.body)
                if isinstance(statement, Repeat):
                    instructions += [*body, (BACK, statement.flag, -len(body) - 1)]
                else:
                    instructions += [(SKIP, statement.flag, len(body)), *body]
            elif statement in self.callbacks:
                instructions.append((_CALLBACK_ADDRESS, self.callbacks[statement], 0))
            else:
                instructions.append((self._kernel_address(statement), self._table_addresses[statement.binding], 0))
        return instructions

    def _kernel_address(self, call: Call) -> int:
        key = (self.owner(call), call.kernel)
        if key not in self._addresses:
            symbol = machine.symbol_for(fingerprint(*key))
            self._addresses[key] = machine.lookup(symbol) or self._compile(symbol, call)
        return self._addresses[key]

    def _compile(self, symbol: str, call: Call) -> int:
        from ...compiler.llvm_modules import kernel_module
        from ...compiler.translator import KernelError

        if not self._announced:
            log.info("Compiling the blocks that are new to this computer; later runs start at once.")
            self._announced = True
        try:
            text = kernel_module(symbol, self.owner(call), call.kernel)
        except KernelError as error:
            path = self.plan.layout.bindings[call.binding].part.path
            message = f"its kernel does not compile: {error}. Rewrite that, or remove @kernel to run it as Python."
            raise ModelError(Problem(message, path, self.plan.file)) from None
        return machine.install(symbol, compile_module(text, thorough=False))
