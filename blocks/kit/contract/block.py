"""The base class of every block."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ..language import ExpressionError
from ..language.references import LeftOut, Reference
from ..text.spelling import match, nearest
from .block_errors import BlockError, WidthError
from .fields import Array, Field, Input, Inputs, Output, Outputs, Port, Shared
from .icon import Icon
from .kernels import Kernel
from .parameters import INHERITED, Matrix, Period, Setting, Variables, Vector

ROLES = ("start", "guard", "jump", "sample", "output", "check", "update", "derivative", "next_moment", "trace_input")


class Pin(NamedTuple):
    """One port of one block: its name in a wire, its field, and its place if the field is a group."""

    name: str
    field: Port[Any]
    member: int | None


class Aliasing(NamedTuple):
    """Why a step is too long to show a block: the longest that would do, one that suits it, and what the step does."""

    longest: float
    suitable: float
    # It reads on from "the step". Without it, too long a step is no mistake.
    harm: str = ""


class Block:
    """Subclass this, declare parameters, ports and storage as class attributes, and write kernels.

    The docstring starts with the block's equation. An instance only holds values from before the run:

    1. `size` sets the shapes of the outputs, by assigning arrays of zeros. Inputs are arrays of zeros too.
       In a feedback loop it is called again until shapes settle, at first with inputs of width 1 that stand
       for "not known yet"; so it is cheap, assigns all it can, and leaves complaints to `setup`.
    2. `setup` checks, raising BlockError, and assigns the first values of states and data.

    A kernel is a method `(s, t)`, where `s` has the same names as views into the run's memory:

    start       once, before anything else at t = 0; inputs are not computed yet.
    guard       returns whether the block must jump now. The moment it first does is located inside a step.
    jump        changes state, reading inputs as they were just before. With a guard, it runs when that holds;
                else at the end of each period (each step, without a Period).
    output      sets outputs from states and inputs. Its feedthrough is the inputs that it mentions. It runs in
                every solver stage, except in a block with a Period and neither `sample` nor `derivative`,
                where it runs when due and the outputs hold.
    sample      runs when due, just before `output`, with fresh inputs, for the sampled part of a block whose
                output is continuous. Like `output`, it may run twice at one time, to the same effect.
    check       runs when due, after recording; it may raise Fault or Finish.
    update      runs when due, after `check`, and changes state for the next sample.
    derivative  sets the Derivative fields.

    Only the solver `auto` runs these two:

    next_moment returns the first time after t at which the block jumps or kinks, or infinity. A sub-step ends there.
    trace_input runs at the start, the thirds and the end of each sub-step once it is accepted, for a block that
                remembers its input between ticks. Sub-steps resolve the signals that it mentions.
    """

    # The palette group. Subclasses inherit it. One that sets `abstract = True`, or starts with "_", is not listed.
    family: ClassVar[str] = "Plug-ins"
    # Whether the signals on its inputs are always recorded, as a scope's are.
    records: ClassVar[bool] = False
    # See `switch_levels`.
    is_switch = False

    fields: ClassVar[dict[str, Field[Any]]] = {}
    settings: ClassVar[dict[str, Setting[Any]]] = {}

    # From `setup` on: the tolerance of the solver `auto`, and 0 under any other.
    solver_tolerance = 0.0
    # Likewise: the largest rate of decay, times the step, at which the solver is stable.
    solver_reach = math.inf
    # From `size` on: the input ports that a continuous Clock feeds.
    clock_inputs: frozenset[str] = frozenset()

    step = Shared(0.0)
    tick = Shared(0)

    def __init_subclass__(cls) -> None:
        declared = {name: value for base in reversed(cls.__mro__) for name, value in vars(base).items()}
        cls.fields = {name: value for name, value in declared.items() if isinstance(value, Field)}
        cls.settings = {name: field for name, field in cls.fields.items() if isinstance(field, Setting)}

    def __init__(
        self,
        written: Mapping[str, Any] | None = None,
        variables: Variables | None = None,
        folder: Path = Path(),
    ) -> None:
        """Read the parameters. One that is wrong goes to `mistakes`, and takes its default for now."""
        self.written: dict[str, Any] = {name: field.default for name, field in self.settings.items()}
        self.mistakes: dict[str, BlockError] = {}
        self.warnings: list[str] = []
        self.unwired: frozenset[str] = frozenset()
        self._kernels: dict[str, tuple[Kernel, ...]] = {}
        for key, value in (written or {}).items():
            if (name := match(key, self.settings)) is None:
                self.mistakes[key] = BlockError(f'there is no parameter "{key}"; {nearest(key, self.settings)}')
            else:
                self.written[name] = value
        for name, field in self.settings.items():
            try:
                value = read_setting(field, self.written[name], {} if variables is None else variables, folder)
            except BlockError as error:
                self.mistakes[name] = error
                value = read_setting(field, field.default, {}, folder)
            setattr(self, name, value)

    def size(s) -> None:
        """Set the shapes of the outputs that are not `like` another field."""

    def setup(s) -> None:
        """Check parameters and widths, and assign states and data. `s.step` is known here."""

    def suitable_step(s) -> float:
        """The longest step that suits the block, from its parameters alone, for a model that names no step."""
        return math.inf

    def aliasing(s, step: float, stop: float) -> Aliasing | None:
        """What is wrong with ticks that are `step` apart, from the block's parameters alone."""
        return None

    def switch_levels(s) -> Mapping[str, Array] | None:
        """For a block whose output jumps or kinks with its inputs; the solver auto then resolves all its ports.

        Where the output may not show that a level was passed, as in a table, it gives those levels by input port.
        """
        return {} if s.is_switch else None

    def icon(s) -> Icon:
        """The block's face, from its parameters alone; `s.written` has them as the user typed them."""
        return Icon(text=type(s).__name__)

    def explain(s, message: str) -> str:
        """Add detail to the message of a Fault. Here `s` shows the run's memory."""
        return message

    def review(s) -> list[str]:
        """Warnings about the run so far. Here `s` shows the run's memory."""
        return []

    def has_review(s) -> bool:
        """Whether `review` can have anything to say. It is asked at the end of every piece of a run."""
        return type(s).review is not Block.review

    def take_over(s, old: Self) -> None:
        """When parameters change during a run, adjust the states, which come over as they were.

        Here `s` shows the run's memory, and `old` the block before the change. The inputs of both are unchanged.
        """

    def explain_resizing(s) -> str:
        """For a change during a run that is refused, as it resizes a state: a sentence on why, and how to avoid it."""
        return ""

    @classmethod
    def accept(cls, parameters: dict[str, Any]) -> dict[str, Any]:
        """Turn objects given from Python, such as a SciPy system, into plain parameters."""
        return parameters

    @classmethod
    def as_used(cls, name: str, read: Callable[[str], Any]) -> Any:
        """The parameter `name` for an expression that names it. `read` gives any parameter as `size` gets it.

        A block whose `setup` shapes a parameter, or fills in one that is left out, does the same here.
        """
        value = read(name)
        if isinstance(cls.settings[name], Period) and value == INHERITED:
            raise ExpressionError(f'{name} is "inherit", which no expression can name; give it in seconds.')
        return value

    def use(s, **kernels: Kernel | tuple[Kernel, ...] | None) -> None:
        """In `setup`, choose the kernels for some roles: `s.use(output=Integrator.limited, update=None)`.

        Several output kernels give feedthrough per port: each sets the outputs that it mentions, from the
        inputs that it mentions.
        """
        for role, chosen in kernels.items():
            if role not in ROLES:
                raise BlockError(f'"{role}" is no kind of kernel; {nearest(role, ROLES)}')
            s._kernels[role] = () if chosen is None else chosen if isinstance(chosen, tuple) else (chosen,)

    def kernels(s, role: str) -> tuple[Kernel, ...]:
        if role in s._kernels:
            return s._kernels[role]
        method = getattr(type(s), role, None)
        return (method,) if callable(method) else ()

    def expect(s, port: str, width: int, reason: str) -> None:
        """In `setup`, insist on the width of an input. An unwired one takes that width."""
        if port in s.unwired:
            setattr(s, port, np.full(width, getattr(s, port).flat[0]))
        elif getattr(s, port).size != width:
            raise WidthError(f"{reason}, so it needs width {width}; change one of them.", port)

    @property
    def timer(s) -> float | None:
        """The value of the block's Period, if it has one."""
        return next((getattr(s, name) for name, field in s.settings.items() if isinstance(field, Period)), None)

    def input_pins(s) -> list[Pin]:
        return s._pins(Input, Inputs)

    def output_pins(s) -> list[Pin]:
        return s._pins(Output, Outputs)

    def _pins(s, *kinds: type[Port[Any]]) -> list[Pin]:
        pins = []
        for name, field in s.fields.items():
            if not isinstance(field, kinds) or (field.when is not None and not field.when(s)):
                continue
            if field.count is None:
                pins.append(Pin(name, field, None))
            else:
                names = s.settings[field.count.name].port_names(getattr(s, field.count.name))
                pins += [Pin(port, field, member) for member, port in enumerate(names)]
        return pins


def read_setting(field: Setting[Any], written: Any, variables: Variables, folder: Path) -> Any:
    """The value of one parameter. An optional array that only names one that is left out is left out too."""
    if written is None:
        return field.absent()
    try:
        return field.read(written, variables, folder)
    except ExpressionError as error:
        is_optional = field.default is None and isinstance(field, Matrix | Vector)
        if isinstance(error, LeftOut) and is_optional and Reference.parse(written):
            return field.absent()
        raise BlockError(f"{field.name}: {error}") from error
    except BlockError as error:
        raise BlockError(f"{field.name} {error}") from error
