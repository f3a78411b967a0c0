"""Blocks whose equations the user writes, in the checked language."""

import math
import re
from typing import Any

import numpy as np

from .kit.blockcode import Hybrid, Plan, Port, Script, plan_function, plan_hybrid, plan_plant
from .kit.contract import (
    Array,
    Block,
    BlockError,
    Choice,
    Code,
    Data,
    Derivative,
    Icon,
    Inputs,
    Names,
    Output,
    Outputs,
    Parameter,
    Period,
    State,
    kernel,
)
from .kit.contract.block import Pin
from .kit.numerics.dense import copy
from .kit.numerics.timing import earlier, next_round

# The longest line of code that an icon shows.
ICON_CHARACTERS = 28


class _Code(Block):
    family = "Code"

    inputs = Names(["u"], "Names of the inputs, as the code reads them; a count gives u1, u2, ...")
    u = Inputs(inputs)
    values = Data()
    work = Data()
    # Rows of a moment at which the code switches by the clock, and the period with which that comes again.
    moments = Data(matrix=True)

    def input_pins(s) -> list[Pin]:
        """The default input needs no wire unless the code names it."""
        pins = super().input_pins()
        is_default = s.written["inputs"] is s.settings["inputs"].default
        if is_default and not any(re.search(r"\bu\b", str(s.written.get(name))) for name in ("code", "state")):
            return [pin._replace(field=_UNREAD) for pin in pins]
        return pins

    def plan(s) -> Plan:
        raise NotImplementedError

    def script(s, name: str) -> Script:
        source = getattr(s, name)
        return Script.of(source.text, "" if name == "code" else name, source.variables)

    def ports(s) -> tuple[Port, ...]:
        return tuple(
            Port(name, signal.shape, name in s.clock_inputs) for name, signal in zip(s.inputs, s.u, strict=True)
        )

    def install(s) -> Plan:
        plan = s.plan()
        if plan.error is not None:
            raise BlockError(" See ".join([plan.error, *plan.warnings[:1]]))
        s.warnings += plan.warnings
        s.values, s.work = plan.values.copy(), np.zeros(plan.work)
        s.moments, s.is_switch = plan.moments.copy(), plan.switches
        s.use(**plan.kernels)
        if not len(s.moments) or s.timer is not None:
            s.use(next_moment=None)
        elif not s.solver_tolerance and (fast := [gap for gap in s.moments[:, 1] if 0 < gap <= s.step * (1 + 1e-9)]):
            cause = f"the step ({s.step:g} s) aliases a wave in its code, which turns every {min(fast):.3g} s"
            s.warnings.append(f'{cause}; use a far shorter step, or the solver "auto".')
        return plan

    @kernel
    def next_moment(s, t: float) -> float:
        first = math.inf
        for k in range(s.moments.shape[0]):
            moment, period = s.moments[k, 0], s.moments[k, 1]
            first = earlier(first, next_round(t, moment, period) if period > 0.0 else moment, t)
        return first


_UNREAD = Inputs(_Code.inputs)
_UNREAD.name, _UNREAD.optional = "u", True


def _signals(plan: Plan, count: int) -> list[Array]:
    return [np.zeros(shape) for shape in plan.outputs or [(1,)] * count]


def _first_state(plan: Plan, initial: Array) -> Array:
    return np.full(plan.states.get("x") or 1, initial.item()) if initial.size == 1 else initial.copy()


class Function(_Code):
    """outputs = f(inputs, t), as code.

    Each output depends only on the inputs that its own lines read. With a period, the code runs once in each and
    the outputs hold. The names that `state` assigns keep their values from one sample to the next.
    """

    outputs = Names(["y"], "Names of the outputs, as the code sets them; a count gives y1, y2, ...")
    code = Code("y = u", "Statements that set the outputs from the inputs and the time t")
    period = Period(
        None,
        "Time between samples; 0 samples at every step, and without one the function is continuous",
        shapes_response=True,
    )
    state = Code("", "Assignments of first values to the names that the code keeps between samples")
    y = Outputs(outputs)
    memory = State()

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        # State changes once in a step, so the outputs must hold through the solver's stages.
        if self.timer is None and any(line.partition("#")[0].strip() for line in self.state.text.splitlines()):
            self.period = 0.0

    def plan(s) -> Plan:
        return plan_function(s.script("code"), s.script("state"), s.ports(), s.outputs)

    def size(s) -> None:
        s.y = _signals(s.plan(), len(s.outputs))

    def setup(s) -> None:
        s.memory = s.install().memory.copy()

    def icon(s) -> Icon:
        text = s.code.text.strip()
        is_short = 0 < len(text) <= ICON_CHARACTERS and "\n" not in text
        return Icon(text=text if is_short else f"f({', '.join(s.inputs) if 0 < len(s.inputs) < 3 else '…'})")


class _Flowing(_Code):
    initial = Parameter(0.0, "The state x at t = 0; one number fills a state as wide as dx")
    state = State()
    rate = Derivative(state)

    def setup(s) -> None:
        if not s.initial.size:
            raise BlockError("initial has no elements; give the first value of x.")
        s.state = _first_state(s.install(), s.initial).reshape(-1)


class NonlinearPlant(_Flowing):
    """x' = f(x, inputs, t), outputs = h(x, inputs, t), as code that reads `x` and sets `dx` and the outputs.

    Each output depends only on the inputs that its own lines read, so `y = x` closes a loop without making it
    algebraic.
    """

    outputs = Names(["y"], "Names of the outputs, as the code sets them; a count gives y1, y2, ...")
    code = Code("dx = u - x\ny = x", "Statements that set dx and the outputs from x, the inputs and the time t")
    y = Outputs(outputs)

    def plan(s) -> Plan:
        return plan_plant(s.script("code"), s.initial.shape, s.ports(), s.outputs)

    def size(s) -> None:
        s.y = _signals(s.plan(), len(s.outputs))

    def icon(s) -> Icon:
        return Icon(text="x′ = f(x, u)\ny = h(x, u)")


class HybridSystem(_Flowing):
    """x' = flow(x, inputs, t) in the flow set; x⁺ = jump(x, inputs, t) in the jump set.

    The moment of a jump is located inside the step. A state that is in neither set ends the run, and so do jumps
    without end (Zeno).
    """

    inputs = Names([], "Names of the inputs, as the code reads them; a count gives u1, u2, ...")
    u = Inputs(inputs)
    flow = Code("dx = 1", "Statements that set dx")
    flow_set = Code("true", "The condition under which x may flow")
    jump = Code("x_next = 0", "Statements that set x_next, which starts as x")
    jump_set = Code("false", "The condition under which x may jump")
    priority = Choice("jump", "What x does where it is in both sets", ["jump", "flow"])
    x = Output("The state")
    jumps = Output("How many times this block has jumped")
    count = State()

    def plan(s) -> Plan:
        code = Hybrid(*map(s.script, Hybrid._fields))
        return plan_hybrid(code, s.priority == "jump", s.initial.shape, s.ports())

    def size(s) -> None:
        s.x = np.zeros_like(_first_state(s.plan(), s.initial) if s.initial.size else [0.0])

    def setup(s) -> None:
        super().setup()
        s.count = np.zeros(1)

    def icon(s) -> Icon:
        return Icon(text="x′ = f(x, u)\nx⁺ = g(x, u)")

    @kernel
    def output(s, t: float) -> None:
        copy(s.x, s.state)
        s.jumps[0] = s.count[0]
