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
from ...blocks.kit.language import CONSTANTS, ExpressionError, tree
from ...blocks.kit.language.evaluator import Evaluator, guarded
from ...blocks.kit.language.parser import parse_expression
from ...blocks.kit.text.spelling import nearest
from ..engine import inspect
from ..engine.running.probing import Probe
from ..errors import ModelError
from ..graph import ModelGraph
from ..resolving.resolve import top_level
from ..results import Channel, Result
from .step_metrics import STEP_METRICS

MAX_ELEMENTS = 64
_STEP_METRIC = re.compile(rf"\b({'|'.join(STEP_METRICS)})\s*\(")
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


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "final": _final,
    "rms": _rms,
    "at": _each_element(lambda t, y, moment: float(np.interp(moment, t, y, math.nan, math.nan))),
    "integral": _each_element(lambda t, y: float(np.trapezoid(y, t))),
    "first_time": _each_element(lambda t, holds: float(t[(holds != 0).argmax()]) if holds.any() else math.inf),
    **{name: _each_element(function) for name, function in STEP_METRICS.items()},
}


class _Evaluator(Evaluator):
    """Step metrics are left to `of_steps`, whose signals begin with their values just before t = 0."""

    of_steps: Evaluator | None = None

    def call(self, node: tree.Call) -> Array:
        return self.of_steps.call(node) if self.of_steps and node.function in STEP_METRICS else super().call(node)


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
        names = dict.fromkeys([*found.flat.names.values(), *found.flat.outputs, *found.flat.left_out])
        for name, text in expressions.items():
            try:
                signals += _signals_in(text, names, known)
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

    def values(self, result: Result, before: Result | None = None) -> Iterator[tuple[str, Array]]:
        """`before` has the signals just before t = 0."""
        model = result.recording.model
        assert model is not None
        earlier: dict[str, Any] = {}
        written: Any = top_level(model).variables

        def scope(record: Result) -> tuple[Mapping[str, Any], dict[str, Any]]:
            signals = {name: _flat(record[name]) for name in self.signals}
            functions = {name: functools.partial(function, record.time) for name, function in FUNCTIONS.items()}
            variables = ChainMap(signals, earlier, {"t": record.time}, written, model.overrides)
            return variables, {**functions, "signal": signals.__getitem__}

        plain, longer = scope(result), None
        if before is not None and not np.allclose(before.values[0], result.values[0], rtol=1e-12, atol=0):
            rows = np.vstack([before.values, result.values])
            longer = scope(replace(result, time=np.append(0.0, result.time), values=rows))
        for name, text in self.expressions.items():
            evaluator = _Evaluator(*plain)
            evaluator.of_steps = Evaluator(*longer) if longer else None
            try:
                with guarded():
                    value = evaluator.written(text)
                earlier[name] = value if isinstance(value, str) else value.astype(np.float64)
            except (ExpressionError, KeyError) as error:
                cause = 'signal() takes a name in quotes, like signal("a/b").' if type(error) is KeyError else error
                raise ModelError(f'metric "{name}": {cause}') from None
            if isinstance(earlier[name], str):
                raise ModelError(f'metric "{name}": it is text; remove its quotes.')
            yield name, np.asarray(earlier[name])

    def measure(self, result: Result, probe: Probe) -> Array:
        """One number for each of `columns`. `probe` has made the result, and may be reset."""
        before = probe.before_start() if self.step_columns else None
        numbers = np.concatenate([np.zeros(0), *(value.ravel() for _, value in self.values(result, before))])
        if len(numbers) != len(self.columns):
            raise ModelError(f"the metrics give {len(numbers)} numbers, not {len(self.columns)}; keep their widths.")
        return numbers

    @property
    def step_columns(self) -> list[str]:
        """The columns that use a step metric themselves."""
        names = [name for name, text in self.expressions.items() if _STEP_METRIC.search(text)]
        return [column for column in self.columns if any(column == n or column.startswith(f"{n}[") for n in names)]

    def of_failure(self) -> Array:
        """A run that fails has passed no test, and has no other value."""
        return np.where(self.tests, 0.0, math.nan)


def _flat(values: Array) -> Array:
    return values if values.ndim <= 2 else values.reshape(len(values), -1)


def _final_values(model: ModelGraph) -> dict[str, str]:
    channels = Probe(model).result.recording.channels.values()
    names = [channel.name for channel in channels if channel.width <= MAX_ELEMENTS and '"' not in channel.name]
    return {f"final({name})": f'final(signal("{name}"))' for name in names[:MAX_ELEMENTS]}


def _signals_in(text: str, blocks: Mapping[str, Any], variables: Sequence[str]) -> Iterator[str]:
    """A name means a signal wherever a block or a wire has it, and else a variable."""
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
