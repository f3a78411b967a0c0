"""Each block as a plain function from states and inputs to rates (or next states) and outputs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from ....blocks.continuous.delay import TransportDelay, VariableDelay
from ....blocks.continuous.linear_blocks import StateSpace, TransferFunction
from ....blocks.continuous.pid import Derivative as Differentiator
from ....blocks.kit.contract import Array, Derivative, Scalar, State
from ....blocks.maths.arithmetic import Gain, Sum
from ....blocks.nonlinear import Backlash, Quantizer, RateLimiter
from ....blocks.sampled.discrete_blocks import DiscreteStateSpace, DiscreteTransferFunction
from ....blocks.sampled.holds import Delay, SampleRing
from ....blocks.sampled.statistics import MovingAverage
from ....blocks.sources.noise import Noise
from ...engine.planning.flatten import Part, Signal
from ...engine.running.probing import Isolated, Probe
from ...errors import ModelError, Problem
from ...results import Channel
from .slopes import Slopes, quick_slopes, slopes

# States and signals together. The matrices are dense.
MAX_SIZE = 3000
# Their slopes are read off, which is exact and quick.
LINEAR = (Gain, Sum, Delay, TransferFunction, DiscreteTransferFunction, StateSpace, DiscreteStateSpace)


@dataclass(eq=False)
class Element:
    """A block at an operating point. Without a `law` it holds its outputs."""

    part: Part
    u: Array
    y: Array
    x: Array = field(default_factory=lambda: np.zeros(0))
    states: list[str] = field(default_factory=list)
    # From [x, u] to [x' or the next x, y].
    law: Callable[[Array], Array] | None = None
    # The law as a matrix, if it is linear.
    matrix: Array | None = None
    # Steps between its samples, or 0 if it is continuous.
    ticks: int = 0
    # The dead time after the law, for each output.
    delays: Array | float = 0.0
    # Why it has no linearisation, and what a user should know of the one that it has.
    objection: str = ""
    note: str = ""

    @property
    def sources(self) -> list[Signal]:
        return [source for source in self.part.sources if source]

    def __call__(self, point: Array) -> Array:
        return self.y if self.law is None else self.law(point)

    def slopes(self, point: Array, columns: Iterable[int] | None = None) -> Slopes:
        """Precise ones in `columns`, or else quick ones in all."""
        if self.matrix is None:
            return quick_slopes(self, point) if columns is None else slopes(self, point, columns)
        return Slopes(self.matrix, np.zeros(self.matrix.shape, dtype=bool), np.zeros(len(self.matrix)))

    def make_linear(self, matrix: Array, offset: Array | float = 0.0) -> None:
        self.matrix, self.law = matrix, lambda point: matrix @ point + offset


def check_size(size: int, path: str = "") -> None:
    if size > MAX_SIZE:
        message = f"the linear model needs {size:,} states and signals, over the limit of {MAX_SIZE:,}"
        raise ModelError(Problem(f"{message}; choose nearer signals, or hold large blocks with a gain of 0.", path))


def element(probe: Probe, part: Part, gain: float | None, at_rest: bool) -> Element:
    """`gain` takes the place of the block. With `at_rest`, it is as it will be once its inputs stand still."""
    outputs = [Signal(part, port) for port in range(len(part.outputs))]
    u, y = (np.concatenate([[], *(probe.value(s) for s in signals if s)]) for signals in (part.sources, outputs))
    made, block = Element(part, u, y), part.block
    flows, steps = bool(block.kernels("derivative")), bool(block.kernels("update") or block.kernels("jump"))
    if isinstance(block, Noise):
        made.y = block.centre
    elif gain == 0 or not (u.size or flows) or (part.gate and not probe.value(Signal(part.gate, 0))[0]):
        pass
    elif gain is not None:
        _as_gain(made, np.full(math.prod(outputs[0].shape), gain))
    elif objection := _objection(part, flows, steps):
        made.objection = objection
        if at_rest and not part.triggered and isinstance(block, Differentiator):
            made.y = np.zeros(y.size)
        elif at_rest and not part.triggered and isinstance(block, Quantizer):
            _from_kernels(made, probe.isolate(part), sampled=False)
        else:
            made.note = f"it is held as it is, and may not be at rest, as {objection}."
    elif isinstance(block, TransportDelay | VariableDelay):
        _as_delay(made, probe.isolate(part))
    elif isinstance(block, RateLimiter):
        following = np.isclose(y, u, rtol=1e-9, atol=0) | at_rest
        _as_gain(made, following * 1.0)
        made.note = "" if following.all() else "it is at its limit here, so it passes nothing on."
    elif isinstance(block, MovingAverage):
        _as_average(made, block.samples)
    else:
        sampled = block.timer is not None and not flows and (steps or not block.kernels("sample"))
        _from_kernels(made, probe.isolate(part), sampled)
    return made


def _objection(part: Part, flows: bool, steps: bool) -> str:
    block = part.block
    if part.triggered:
        return "it runs only when triggered"
    if isinstance(block, Quantizer):
        return "it is flat between its jumps"
    if isinstance(block, Backlash):
        return "its output depends on the way that its input came"
    if isinstance(block, Differentiator) and block.filter == math.inf:
        return "without a filter, it has no state-space form"
    if isinstance(block, MovingAverage) and (block.statistic != "mean" or not block.samples):
        return "only the mean over a fixed window is linear"
    if block.timer is not None and (block.kernels("jump") or (flows and steps)):
        return "it changes by jumps, by rules of its own"
    return ""


def _from_kernels(made: Element, alone: Isolated, sampled: bool) -> None:
    block, fields = alone.block, alone.part.block.fields
    rates = {f.state.name: name for name, f in fields.items() if isinstance(f, Derivative)}
    names = [name for name, f in fields.items() if isinstance(f, State)] if sampled else list(rates)
    names = names if sampled or alone.part.block.kernels("derivative") else []
    check_size(sum(getattr(block, name).size for name in names), alone.part.path)
    _leave_first_sample(alone, sampled)
    _align(alone)
    alone.keep()
    made.x = np.concatenate([[], *(getattr(block, name).ravel() for name in names)])
    for name in names:
        shape = (getattr(block, name).size,)
        made.states += Channel("", 0, shape).labels(f"{alone.part.path}.{'x' if name == 'state' else name}")[: shape[0]]
    made.ticks = alone.part.ticks * sampled
    if alone.part.block.kernels("guard") and names:
        made.note = "only its flow is linearised, not its jumps."

    def law(point: Array) -> Array:
        alone.restore()
        start = 0
        for name in names:
            state = getattr(block, name)
            state.flat[:] = point[start : start + state.size]
            start += state.size
        alone.feed(point[start:])
        works = alone.run("sample", "output")
        y = alone.outputs
        works &= alone.run("update" if sampled else "derivative")
        _align(alone)
        values = np.concatenate([*(getattr(block, name if sampled else rates[name]).ravel() for name in names), y])
        return values if works else np.full(values.size, np.nan)

    made.law = law
    if type(alone.part.block) in LINEAR:
        made.make_linear(_matrix(made, alone))


def _matrix(made: Element, alone: Isolated) -> Array:
    """Of a linear block. Its own matrices are used where it has some, as kernels are slow in plain Python."""
    block = alone.block
    if isinstance(block, StateSpace | DiscreteStateSpace) and block.D.shape == (made.y.size, made.u.size):
        return np.block([[block.A, block.B], [block.C, block.D]])
    if isinstance(block, Gain) and block.gain.shape == (made.y.size, made.u.size) and min(block.gain.shape) > 1:
        return np.array(block.gain)
    return np.array([made(unit) for unit in np.eye(made.x.size + made.u.size)]).T


def _leave_first_sample(alone: Isolated, sampled: bool) -> None:
    """Some blocks take their state from an input until their first update, and keep a flag to say so."""
    alone.run("update")
    if sampled:
        fields = alone.part.block.fields.items()
        flags = {name: getattr(alone.block, name) for name, f in fields if isinstance(f, Scalar) and f.view == "bool"}
        alone.restore()
        for name, value in flags.items():
            setattr(alone.block, name, value)


def _align(alone: Isolated) -> None:
    """Turn a ring of samples so that each row always has the same age."""
    if isinstance(ring := alone.block, SampleRing):
        ring.ring, ring.oldest = np.roll(ring.ring, -ring.oldest, axis=0), 0


def _first_input(made: Element, width: int) -> Array:
    """The matrix that takes the first input, spread to `width`, out of all inputs."""
    own = math.prod(made.sources[0].shape) if made.sources else 0
    if own not in (1, width):
        message = f"a gain cannot stand for it, as its first input has width {own} and its first output {width}"
        raise ModelError(Problem(f"{message}; only a gain of 0, which holds its outputs, can.", made.part.path))
    return np.eye(made.u.size)[np.arange(width) % own]


def _as_gain(made: Element, gains: Array) -> None:
    matrix = np.zeros((made.y.size, made.u.size))
    matrix[: gains.size] = gains[:, None] * _first_input(made, gains.size)
    made.make_linear(matrix, np.where(matrix.any(axis=1), 0.0, made.y))


def _as_average(made: Element, samples: int) -> None:
    """A row of past samples for each element of the input. It starts at rest."""
    past, each = samples - 1, np.eye(made.y.size)
    check_size(samples * made.y.size, made.part.path)
    pick = _first_input(made, made.y.size)
    a, b, c = (np.kron(each, own) for own in (np.eye(past, k=-1), np.eye(past, 1), np.full((1, past), 1 / samples)))
    made.make_linear(np.block([[a, b @ pick], [c, pick / samples]]))
    made.x, made.ticks = np.repeat(pick @ made.u, past), made.part.ticks
    made.states = [f"{made.part.path}.past[{i}]" for i in range(len(a))]


def _as_delay(made: Element, alone: Isolated) -> None:
    block = alone.block
    delays = np.clip(block.delay, block.minimum, block.maximum) if isinstance(block, VariableDelay) else block.delay
    _as_gain(made, np.ones(made.y.size))
    made.delays = np.broadcast_to(np.ravel(delays), made.y.shape)
