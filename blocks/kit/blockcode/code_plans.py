"""What each kind of code block asks of its code: the names that it reads and sets, and the kernels that result."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..contract.kernels import Kernel
from ..language.arrays import Array, Shape
from ..language.expression_errors import ExpressionError, LimitError, shortened
from ..language.parser import parse_expression
from .builder import Value, constant
from .code_expressions import Scope, fitted
from .code_program import Program, Script
from .sets import parse_widened

MAX_WARNINGS = 3
_NEITHER = "the state is in neither the flow set nor the jump set; widen one of them, or start inside one."


class Port(NamedTuple):
    name: str
    shape: Shape
    is_time: bool = False


@dataclass
class Plan:
    """Compiled code. With an `error`, only the shapes are there, as far as they could be found."""

    outputs: list[Shape] = field(default_factory=list)
    # The shape that the code leaves for each state, and after settling the state's own.
    states: dict[str, Shape] = field(default_factory=dict)
    kernels: dict[str, tuple[Kernel, ...]] = field(default_factory=dict)
    # A Function's first state.
    memory: Array = field(default_factory=lambda: np.zeros(0))
    values: Array = field(default_factory=lambda: np.zeros(0))
    work: int = 0
    moments: Array = field(default_factory=lambda: np.zeros((0, 2)))
    switches: bool = False
    error: str | None = None
    warnings: list[str] = field(default_factory=list)


Build = Callable[[Program, Mapping[str, Shape]], Plan]


def _settled(build: Build, inputs: tuple[Port, ...]) -> Plan:
    """Build, and again whenever the code makes an array of a state whose first value is one number."""
    widened: dict[str, Shape] = {}
    while True:
        program, plan = _attempt(build, inputs, widened)
        grown = {
            name: _signal_shape(shape)
            for name, shape in plan.states.items()
            if math.prod(shape) > 1 and not program.given[name].shape and name not in widened
        }
        if not grown:
            plan.states = {name: program.given[name].shape for name in plan.states}
            plan.values, plan.work, plan.moments = program.values, program.builder.work_size, program.do.moments.table
            plan.switches = program.do.moments.has_others
            return plan
        widened |= grown


def _attempt(build: Build, inputs: tuple[Port, ...], widened: Mapping[str, Shape]) -> tuple[Program, Plan]:
    message = None
    for lenient in (False, True):
        program = Program(lenient)
        try:
            for place, port in enumerate(inputs):
                _give(program, _code_name(port.name, "u"), f"s.u[{place}]", _signal_shape(port.shape), port=port.name)
                if port.is_time:
                    program.do.moments.add_clock(program.given[_code_name(port.name, "u")].array.item())
            plan = build(program, widened)
            plan.error, plan.warnings = message, list(dict.fromkeys(program.do.doubts))[:MAX_WARNINGS]
            return program, plan
        except ExpressionError as error:
            message = message or str(error)
            if isinstance(error, LimitError):
                break
    return program, Plan(error=message)


def _code_name(port: str, letter: str) -> str:
    name = letter + port if port.isdigit() else port
    if not name.isidentifier():
        raise ExpressionError(f'code cannot name the port "{shortened(port)}"; use letters, digits and _.')
    return name


def _give(program: Program, name: str, array: str, shape: Shape, start: int = 0, port: str | None = None) -> None:
    if name in program.given:
        raise ExpressionError(f'"{shortened(name)}" would mean two things in the code; rename the input or the state.')
    program.give(name, array, shape, start, port)


def _signal_shape(shape: Shape) -> Shape:
    return shape if len(shape) == 2 and min(shape) > 1 else (math.prod(shape),)


def _store_outputs(program: Program, scope: Scope, outputs: tuple[str, ...]) -> list[Shape]:
    values = [program.result(scope, _code_name(name, "y")) for name in outputs]
    for place, value in enumerate(values):
        program.store(f"output {place}", f"s.y[{place}]", [program.builder.cells(value)])
    return [_signal_shape(value.shape) for value in values]


def _output_kernels(program: Program, outputs: tuple[str, ...]) -> tuple[Kernel, ...]:
    """One kernel for each set of inputs that some outputs read."""
    groups: dict[frozenset[str], dict[str, str]] = {}
    for place, name in enumerate(outputs):
        groups.setdefault(program.inputs_of([f"output {place}"]), {})[f"output {place}"] = name
    return tuple(program.kernel(group, outputs=group.values()) for group in groups.values())


def _first_values(program: Program, state: Script) -> dict[str, Array]:
    scope, first = program.run(state), {}
    for name in sorted(program.assigned):
        if isinstance(scope.get(name), Value):
            numbers = program.result(scope, name).known
            if numbers is None and not program.do.lenient:
                cause = f'the first value of "{shortened(name)}" must be known before the run'
                raise ExpressionError(f"state: {cause}; use numbers, model variables and sizes such as len(u).")
            first[name] = np.zeros(()) if numbers is None else numbers
    return first


@functools.lru_cache(maxsize=256)
def plan_function(code: Script, state: Script, inputs: tuple[Port, ...], outputs: tuple[str, ...]) -> Plan:
    def build(program: Program, widened: Mapping[str, Shape]) -> Plan:
        plan = Plan()
        first = _first_values(program, state)
        for name, numbers in first.items():
            shape = widened.get(name, numbers.shape)
            _give(program, name, "s.memory", shape, plan.memory.size)
            plan.memory = np.append(plan.memory, fitted(numbers, shape))
        scope = program.run(code)
        plan.outputs = _store_outputs(program, scope, outputs)
        ends = {name: program.result(scope, name) for name in first}
        plan.states = {name: value.shape for name, value in ends.items()}
        program.store("memory", "s.memory", [program.fit(value, name, name) for name, value in ends.items()])
        plan.kernels["output"] = _output_kernels(program, outputs)
        if first:
            plan.kernels["update"] = (program.kernel(["memory"], checks=""),)
        elif program.has_checks_beyond([f"output {place}" for place in range(len(outputs))]):
            plan.kernels["check"] = (program.kernel([], checks=""),)
        return plan

    return _settled(build, inputs)


def _flow(program: Program, code: Script, shape: Shape) -> tuple[Scope, Shape]:
    _give(program, "x", "s.state", shape)
    scope = program.run(code, dx=constant(np.zeros(program.given["x"].shape)))
    rate = program.result(scope, "dx")
    program.store("rate", "s.rate", [program.fit(rate, "dx", "x")])
    return scope, rate.shape


@functools.lru_cache(maxsize=256)
def plan_plant(code: Script, initial: Shape, inputs: tuple[Port, ...], outputs: tuple[str, ...]) -> Plan:
    def build(program: Program, widened: Mapping[str, Shape]) -> Plan:
        scope, shape = _flow(program, code, widened.get("x", initial))
        plan = Plan(_store_outputs(program, scope, outputs), {"x": shape})
        plan.kernels["output"] = _output_kernels(program, outputs)
        plan.kernels["derivative"] = (program.kernel(["rate"], checks=""),)
        return plan

    return _settled(build, inputs)


class Hybrid(NamedTuple):
    flow: Script
    flow_set: Script
    jump: Script
    jump_set: Script


@functools.lru_cache(maxsize=256)
def plan_hybrid(code: Hybrid, jumps_first: bool, initial: Shape, inputs: tuple[Port, ...]) -> Plan:
    def build(program: Program, widened: Mapping[str, Shape]) -> Plan:
        do = program.do
        _give(program, "jumps", "s.count", ())
        _, shape = _flow(program, code.flow, widened.get("x", initial))
        # A located jump lies a rounding error outside the flow set, and may leave the state there.
        flows, nearly_flows = (program.test(code.flow_set, parse) for parse in (parse_expression, parse_widened))
        jumps, nearly_jumps = (program.test(code.jump_set, parse) for parse in (parse_expression, parse_widened))
        must = do("&", do("~", flows), do("|", nearly_jumps, do("~", nearly_flows)))
        program.conclude("guard", do("|", jumps, must) if jumps_first else must, "return {}")
        program.conclude("jump", do("|", jumps, nearly_jumps), "if not {}:", f"    raise Fault({_NEITHER!r})")
        after = program.result(program.run(code.jump, x_next=program.given["x"]), "x_next")
        program.store("jump", "s.state", [program.fit(after, "x_next", "x")])
        program.store("jump", "s.count", [do("+", program.given["jumps"], constant(1)).array])
        kernels = {
            "derivative": program.kernel(["rate"], checks=code.flow.label),
            "guard": program.kernel(["guard"]),
            "jump": program.kernel(["jump"], checks=code.jump.label),
        }
        return Plan([], {"x": shape}, {role: (kernel,) for role, kernel in kernels.items()})

    return _settled(build, inputs)
