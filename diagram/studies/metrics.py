"""Metrics: expressions that turn the signals of one run into a few numbers."""

from __future__ import annotations

import functools
import math
import re
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...blocks.kit.contract import Array
from ...blocks.kit.language import CONSTANTS, ExpressionError, evaluate, tree
from ...blocks.kit.language.parser import parse_expression
from ...blocks.kit.text.spelling import nearest
from ..engine import inspect
from ..engine.running.probing import Probe
from ..errors import ModelError
from ..graph import ModelGraph
from ..resolving.resolve import top_level
from ..results import Channel, Result

MAX_ELEMENTS = 64
_QUOTED_SIGNAL = re.compile(r"""\bsignal\(\s*(["'])(.*?)\1\s*\)""")


def _final(t: Array, y: Array) -> Any:
    return np.atleast_1d(y)[-1]


def _rms(t: Array, y: Array, axis: int | None = None) -> Any:
    return np.sqrt(np.mean(np.square(y), axis=axis)) if np.size(y) else math.nan


def _whole(t: Array, y: Array) -> Array:
    if np.shape(y)[:1] != t.shape:
        raise ExpressionError("this function needs a whole signal; to leave a stretch out, use where(t > 5, y, 0).")
    return y


def _each_element(function: Callable[..., float]) -> Callable[..., Any]:
    """Let a function of one curve take a vector signal, and further arguments for each element."""

    def apply(t: Array, y: Array, *arguments: Any) -> Any:
        if _whole(t, y).ndim == 1:
            return function(t, y, *(float(np.asarray(argument).item()) for argument in arguments))
        spread = [np.broadcast_to(argument, y.shape[1]) for argument in arguments]
        return [function(t, *parts) for parts in zip(y.T, *spread, strict=True)]

    return apply


def _crossing(t: Array, y: Array, k: int, level: float) -> float:
    """When the chord from sample k - 1 to sample k is at `level`."""
    return float(t[k] if k == 0 else t[k - 1] + (t[k] - t[k - 1]) * (level - y[k - 1]) / (y[k] - y[k - 1]))


def _settling_time(t: Array, y: Array, band: float = 0.02, target: float | None = None) -> float:
    target = y[-1] if target is None else target
    reach = band * (abs(target - y[0]) or abs(y - target).max())
    outside = np.flatnonzero(abs(y - target) > reach)
    if not outside.size or outside[-1] == y.size - 1:
        return math.inf if outside.size else float(t[0])
    return _crossing(t, y, outside[-1] + 1, target + math.copysign(reach, y[outside[-1]] - target))


def _travelled(y: Array, target: float | None) -> Array:
    return np.asarray((y - y[0]) / ((y[-1] if target is None else target) - y[0]))


def _overshoot(t: Array, y: Array, target: float | None = None) -> float:
    return float(100 * np.maximum(_travelled(y, target).max() - 1, 0))


def _rise_time(t: Array, y: Array, target: float | None = None) -> float:
    share = _travelled(y, target)
    if not share.max() >= 0.9:
        return math.inf
    start, end = (_crossing(t, share, int((share >= level).argmax()), level) for level in (0.1, 0.9))
    return end - start


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "final": _final,
    "rms": _rms,
    "at": _each_element(lambda t, y, moment: float(np.interp(moment, t, y, math.nan, math.nan))),
    "integral": _each_element(lambda t, y: float(np.trapezoid(y, t))),
    "first_time": _each_element(lambda t, holds: float(t[(holds != 0).argmax()]) if holds.any() else math.inf),
    "settling_time": _each_element(_settling_time),
    "overshoot": _each_element(_overshoot),
    "rise_time": _each_element(_rise_time),
}


def named(metrics: Mapping[str, str] | Sequence[str] | str) -> dict[str, str]:
    """Expressions by name, from texts such as "err=rms(error)". One without a name is its own name."""
    if isinstance(metrics, Mapping):
        return dict(metrics)
    found = {}
    for text in [metrics] if isinstance(metrics, str) else metrics:
        parts = re.fullmatch(r"\s*([^\W\d]\w*)\s*=(?!=)(.*)", text, re.DOTALL)
        name, expression = (parts[1], parts[2].strip()) if parts else (" ".join(text.split()), text.strip())
        if name in found:
            raise ModelError(f'two metrics are called "{name}"; rename one.')
        found[name] = expression
    return found


@dataclass(frozen=True)
class Metrics:
    """Checked metrics of one model. `signals` must be recorded, and `columns` name the numbers that come out."""

    expressions: dict[str, str]
    signals: list[str]
    columns: list[str]
    # Which columns are comparisons, whose mean is a success rate.
    tests: list[bool]

    @classmethod
    def of(cls, model: ModelGraph, expressions: Mapping[str, str]) -> Metrics:
        """Check the metrics on a run of zeros. Without any, they are the final values of what the model records."""
        found = inspect(model)
        if errors := [problem for problem in found.problems if not problem.warning]:
            raise ModelError(errors)
        expressions = dict(expressions) or _final_values(model)
        known, signals = [*model.variables, *model.overrides, *CONSTANTS, "t"], list[str]()
        for name, text in expressions.items():
            try:
                signals += _signals_in(text, found.flat.outputs, known)
            except ExpressionError as error:
                raise ModelError(f'metric "{name}": {error}') from None
            known.append(name)
        unsized = cls(expressions, list(dict.fromkeys(signals)), [], [])
        empty = Probe(model, record=unsized.signals).result
        time = np.linspace(0, found.settings.stop, min(found.settings.last, 10**6) + 1)
        trial = replace(empty, time=time, values=np.broadcast_to(0.0, (time.size, empty.values.shape[1])))
        columns, tests = [], []
        for name, value in unsized.values(trial):
            if value.size > MAX_ELEMENTS or (value.ndim and len(value) == time.size > 8):
                message = f"it gives {value.size} numbers; reduce it with final(), rms(), mean() or the like."
                raise ModelError(f'metric "{name}": {message}')
            columns += Channel(name, 0, value.shape).labels(name)
            tests += [_is_test(expressions[name])] * value.size
        return replace(unsized, columns=columns, tests=tests)

    def values(self, result: Result) -> Iterator[tuple[str, Array]]:
        model = result.recording.model
        assert model is not None
        signals = {name: _flat(result[name]) for name in self.signals}
        earlier: dict[str, Any] = {}
        written: Any = top_level(model).variables
        variables = ChainMap(signals, earlier, {"t": result.time}, written, model.overrides)
        functions = {name: functools.partial(function, result.time) for name, function in FUNCTIONS.items()}
        for name, text in self.expressions.items():
            try:
                earlier[name] = evaluate(text, variables, {**functions, "signal": signals.__getitem__})
            except (ExpressionError, KeyError) as error:
                cause = 'signal() takes a name in quotes, like signal("a/b").' if type(error) is KeyError else error
                raise ModelError(f'metric "{name}": {cause}') from None
            if isinstance(earlier[name], str):
                raise ModelError(f'metric "{name}": it is text; remove its quotes.')
            yield name, np.asarray(earlier[name])

    def measure(self, result: Result) -> list[float]:
        """One number for each of `columns`."""
        numbers: list[float] = [number for _, value in self.values(result) for number in value.ravel().tolist()]
        if len(numbers) != len(self.columns):
            raise ModelError(f"the metrics give {len(numbers)} numbers, not {len(self.columns)}; keep their widths.")
        return numbers

    def of_failure(self) -> list[float]:
        """A run that fails has passed no test, and has no other value."""
        return [0.0 if test else math.nan for test in self.tests]


def _flat(values: Array) -> Array:
    return values if values.ndim <= 2 else values.reshape(len(values), -1)


def _final_values(model: ModelGraph) -> dict[str, str]:
    channels = Probe(model).result.recording.channels.values()
    names = [channel.name for channel in channels if channel.width <= MAX_ELEMENTS and '"' not in channel.name]
    return {f"final({name})": f'final(signal("{name}"))' for name in names[:MAX_ELEMENTS]}


def _signals_in(text: str, blocks: Mapping[str, Any], variables: Sequence[str]) -> Iterator[str]:
    """A name means a signal wherever a block has it, and else a variable."""
    if not isinstance(text, str):
        raise ExpressionError(f'it is a {type(text).__name__}; give an expression as text, like "rms(error)".')
    for name in tree.names(parse_expression(text)):
        if name != "t" and name.partition(".")[0] in blocks and not ("." in name and name in variables):
            yield name
        elif name not in variables:
            inner = [path for path in blocks if path.startswith(f"{name}/") or path.endswith(f"/{name}")]
            remedy = f'write signal("{inner[0]}").' if inner else nearest(name, [*blocks, *variables])
            raise ExpressionError(f'there is no signal or variable "{name}"; {remedy}')
    yield from (quoted[2] for quoted in _QUOTED_SIGNAL.finditer(text))


def _is_test(text: str) -> bool:
    node = parse_expression(text)
    if isinstance(node, tree.Chain):
        return node.rest[-1][0] in ("&", "|")
    logical = isinstance(node, tree.Call) and node.function in ("all", "any", "~", "&", "|")
    return logical or isinstance(node, tree.Comparison | tree.Logic)
