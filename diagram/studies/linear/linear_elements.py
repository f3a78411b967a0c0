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

Matrices = tuple[Array, Array, Array, Array]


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


def element(probe: Probe, part: Part, gain: float | None, pade: int) -> Element:
    """`gain` takes the place of the block, and `pade` is the order that stands for a dead time."""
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
    elif isinstance(block, TransportDelay | VariableDelay):
        _as_delay(made, probe.isolate(part), pade)
    elif isinstance(block, RateLimiter):
        following = np.isclose(y, u, rtol=1e-9, atol=0)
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


def _as_linear(made: Element, name: str, channels: list[Matrices], sampled: bool) -> None:
    """One linear system for each element of the first input. It starts at rest."""
    from scipy.linalg import block_diag

    check_size(sum(len(channel[0]) for channel in channels), made.part.path)
    a, b, c, d = (block_diag(*matrices) for matrices in zip(*channels, strict=True))
    pick = _first_input(made, made.y.size)
    whole = np.block([[a, b @ pick], [c, d @ pick]])
    made.x = np.asarray(np.linalg.solve(sampled * np.eye(len(a)) - a, b @ pick @ made.u))
    made.make_linear(whole)
    made.ticks = made.part.ticks * sampled
    made.states = [f"{made.part.path}.{name}[{i}]" for i in range(len(a))]


def _as_average(made: Element, samples: int) -> None:
    check_size(samples, made.part.path)
    past = samples - 1
    channel = (np.eye(past, k=-1), np.eye(past, 1), np.full((1, past), 1 / samples), np.full((1, 1), 1 / samples))
    _as_linear(made, "past", [channel] * made.y.size, sampled=True)


def _as_delay(made: Element, alone: Isolated, order: int) -> None:
    block = alone.block
    delays = np.clip(block.delay, block.minimum, block.maximum) if isinstance(block, VariableDelay) else block.delay
    channels = [_pade(delay, order) for delay in np.broadcast_to(delays, made.y.shape)]
    _as_linear(made, "pade", channels, sampled=False)
    if delays.max() > 0:
        made.note = (
            f"its dead time of {delays.max():g} s is a Padé approximation of order {order}, whose phase is right "
            f"within 1° up to {_pade_reach(order) / delays.max():.3g} rad/s."
        )


def _pade(delay: float, order: int) -> Matrices:
    """exp(-s delay) = (1 - T) / (1 + T), with T = tanh(s delay / 2) as a continued fraction cut at `order`.

    Its ladder form has entries of one size, where the coefficients of the polynomials span many decades.
    """
    if delay == 0:
        return np.zeros((0, 0)), np.zeros((0, 1)), np.zeros((1, 0)), np.ones((1, 1))
    odd = 2.0 * np.arange(order) + 1
    links = 1 / np.sqrt(odd[:-1] * odd[1:])
    first = np.eye(order, 1)
    # With p = s delay / 2: T = p e1' (I + p (L - L'))^-1 e1, so (1 - T) / (1 + T) = 1 - 2 p e1' (I + p M)^-1 e1.
    inverse = np.linalg.inv(np.diag(links, 1) - np.diag(links, -1) + first @ first.T)
    rate = 2 / delay
    return -rate * inverse, rate * inverse @ first, 2 * first.T @ inverse, np.full((1, 1), (-1.0) ** order)


def _pade_reach(order: int) -> float:
    """The largest ω delay at which the phase is still within a degree."""
    a, b, c, d = _pade(1.0, order)
    frequencies = np.arange(1, 40 * order) / 20
    response = (c @ np.linalg.solve(1j * frequencies[:, None, None] * np.eye(order) - a, b[None]) + d).ravel()
    return float(frequencies[(abs(np.angle(response * np.exp(1j * frequencies), deg=True)) > 1).argmax() - 1])
