"""Inferring the shape of every signal, then setting each block up for those shapes."""

import contextlib
import math
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np

from ....blocks.kit.contract import Block, BlockError, Data, Derivative, Parameter, Period, Scalar, State, WidthError
from ....blocks.kit.contract.block import Pin
from ....blocks.kit.contract.fields import Field, Port
from ....blocks.sources.signals import Clock
from ...errors import Problem
from ..stepping.steppers import STEPPERS
from .flatten import Part, Shape
from .settings import Settings

MAX_WIDTH = 1_000_000
MAX_SIGNALS = 20_000_000
# A loop whose widths still grow after so many visits to one block has no finite answer.
MAX_VISITS = 100


def infer_shapes(parts: list[Part], problems: list[Problem]) -> bool:
    """Start with every width 1, which broadcasts, and revisit blocks until nothing changes. False if too large."""
    readers: dict[Part, list[Part]] = {part: [] for part in parts}
    for part in parts:
        part.shapes = [(1,)] * len(part.outputs)
        for source in filter(None, part.sources):
            readers[source.part].append(part)
    changes = dict.fromkeys(parts, 0)
    waiting, queued, total = deque(parts), set(parts), 0
    while waiting and total <= MAX_SIGNALS:
        part = waiting.popleft()
        queued.discard(part)
        shapes = output_shapes(part)
        if shapes == part.shapes or changes[part] > MAX_VISITS:
            continue
        changes[part] += 1
        if changes[part] > MAX_VISITS or any(math.prod(shape) > MAX_WIDTH for shape in shapes):
            message = f"its output grows without end round a loop, or is wider than {MAX_WIDTH:,}; select a part of it."
            problems.append(Problem(message, part.path))
            changes[part], part.doubtful = MAX_VISITS + 1, True
            continue
        total += sum(map(math.prod, shapes)) - sum(map(math.prod, part.shapes))
        part.shapes = shapes
        fresh = [reader for reader in dict.fromkeys(readers[part]) if reader not in queued]
        waiting.extend(fresh)
        queued.update(fresh)
    _spread_doubt([part for part in parts if part.doubtful], readers)
    if total > MAX_SIGNALS:
        problems.append(Problem(f"the signals hold over {MAX_SIGNALS:,} numbers together; make them narrower."))
    return total <= MAX_SIGNALS


def set_up(part: Part, settings: Settings, problems: list[Problem]) -> None:
    """Size the block for its final inputs, and run its `setup`."""
    block = part.block
    if block.mistakes:
        return
    block.step, block.solver_tolerance = settings.step, settings.tolerance
    block.solver_reach = STEPPERS[settings.solver].stable_up_to
    for name, field in block.settings.items():
        if isinstance(field, Period) and getattr(block, name) == 0:
            setattr(block, name, settings.step * settings.refine)
    try:
        _size(part)
        _broadcast(block, _element_shape(block, strict=True))
        block.setup()
        if not settings.tolerance:
            block.use(next_moment=None, trace_input=None)
        _complete(part)
    except WidthError as error:
        if not part.doubtful:
            problems.append(Problem(_with_widths(part, error), part.path))
    except BlockError as error:
        problems.append(Problem(str(error), part.path))
    except Exception as error:
        message = f"setting it up fails with {type(error).__name__}: {error}; check its parameters."
        problems.append(Problem(message, part.path))
    problems += [Problem(message, part.path, warning=True) for message in block.warnings]


def value_at(block: Block, pin: Pin) -> Any:
    value = getattr(block, pin.field.name)
    return value if pin.member is None else value[pin.member]


def _is_clock(part: Part) -> bool:
    """Whether its output is the time itself."""
    return isinstance(part.block, Clock) and part.block.timer is None and not part.triggered


def _size(part: Part) -> None:
    block = part.block
    for name, field in block.fields.items():
        if isinstance(field, Port):
            setattr(block, name, np.full(1, field.default) if field.count is None else [])
    shapes = [source.shape if source else (1,) for source in part.sources]
    for pin, shape in zip([*part.inputs, *part.outputs], shapes + [(1,)] * len(part.outputs), strict=True):
        if pin.member is not None:
            getattr(block, pin.field.name).append(np.zeros(shape))
        elif shape != (1,):
            setattr(block, pin.name, np.zeros(shape))
    wired = {pin.field.name for pin, source in zip(part.inputs, part.sources, strict=True) if source}
    block.unwired = frozenset(name for name, f in block.fields.items() if isinstance(f, Port) and name not in wired)
    feeds = zip(part.inputs, part.sources, strict=True)
    block.clock_inputs = frozenset(pin.name for pin, source in feeds if source and _is_clock(source.part))
    block.size()


def output_shapes(part: Part) -> list[Shape]:
    # The inputs may still be placeholders; `set_up` reports what remains.
    with contextlib.suppress(Exception):
        _size(part)
    like = _element_shape(part.block, strict=False)
    return [like if pin.field.like else _plain(np.shape(value_at(part.block, pin))) for pin in part.outputs]


def _plain(shape: Shape) -> Shape:
    """A column is a vector."""
    return (math.prod(shape),) if len(shape) != 2 or shape[1] == 1 else shape


def _element_wise(block: Block) -> list[Field[Any]]:
    """The fields whose shapes broadcast with each other."""
    named = {other.name for field in block.fields.values() for other in field.like}
    return [f for name, f in block.fields.items() if named and (name in named or isinstance(f, Parameter))]


def _element_shape(block: Block, strict: bool) -> Shape:
    shape: Shape = (1,)
    owner = None
    for field in _element_wise(block):
        value = vars(block).get(field.name, [])
        for array in value if isinstance(value, list) else [value]:
            other = _plain(np.shape(array))
            if math.prod(other) <= 1:
                continue
            if owner is None:
                shape, owner = other, field
            elif strict and other != shape and not (math.prod(other) == max(other) == max(shape) == math.prod(shape)):
                raise _mismatch(owner, shape, field, other)
    return shape


def _mismatch(first: Field[Any], shape: Shape, second: Field[Any], other: Shape) -> BlockError:
    pairs = ((first, shape), (second, other))
    sizes = [f"{field.name} has {_describe(size)}" for field, size in pairs if not isinstance(field, Port)]
    ports = dict.fromkeys(field.name for field, _ in pairs if isinstance(field, Port))
    message = f"{' and '.join(sizes) or 'they do not match'}; make the widths equal, or one of them 1."
    return WidthError(message, *ports) if ports else BlockError(message)


def _describe(shape: Shape) -> str:
    return f"width {shape[0]}" if len(shape) == 1 else f"shape {shape[0]}x{shape[1]}"


def _broadcast(block: Block, shape: Shape) -> None:
    def spread(array: Any) -> Any:
        if not isinstance(array, np.ndarray) or not array.size or array.shape == shape:
            return array
        return np.full(shape, array.item()) if array.size == 1 else array.reshape(shape)

    for field in _element_wise(block):
        if (value := vars(block).get(field.name)) is not None:
            setattr(block, field.name, [spread(item) for item in value] if isinstance(value, list) else spread(value))
    for name, field in block.fields.items():
        if field.like:
            setattr(block, name, np.zeros(shape))
        elif isinstance(field, Scalar) and name not in vars(block):
            setattr(block, name, field.initial)


def _complete(part: Part) -> None:
    """Give storage that `setup` left alone its zeros, and hold the block to the shapes that it promised."""
    block = part.block
    for name, field in block.fields.items():
        if isinstance(field, State | Data) and name not in vars(block):
            setattr(block, name, np.zeros(1))
    for name, field in block.fields.items():
        if isinstance(field, Derivative):
            setattr(block, name, np.zeros(np.shape(getattr(block, field.state.name))))
            if part.triggered and block.kernels("derivative"):
                raise BlockError("a triggered subsystem cannot hold continuous states; use a sampled block, or Enable.")
    for pin, shape in zip(part.outputs, part.shapes, strict=True):
        if np.size(value_at(block, pin)) != math.prod(shape) and not part.doubtful:
            raise BlockError(f'the width of the output "{pin.name}" changes in `setup`; set it in `size`.')
    for pin, source in zip(part.inputs, part.sources, strict=True):
        if source and math.prod(source.shape) not in (1, width := np.size(value_at(block, pin))):
            raise WidthError(f"it needs width {width}; change the signal or the block.", pin.name)


def _with_widths(part: Part, error: WidthError) -> str:
    wires = [
        f'input "{pin.name}" has {_describe(source.shape)} (from "{source.name}")'
        for pin, source in zip(part.inputs, part.sources, strict=True)
        if source and (pin.name in error.ports or pin.field.name in error.ports)
    ]
    return f"{' and '.join(wires)}, but {error}" if wires else str(error)


def _spread_doubt(doubtful: Iterable[Part], readers: dict[Part, list[Part]]) -> None:
    waiting = list(doubtful)
    while waiting:
        for reader in readers[waiting.pop()]:
            if not reader.doubtful:
                reader.doubtful = True
                waiting.append(reader)
