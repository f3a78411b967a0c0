"""What tuning makes small: a metric, or the misfit to a measured file."""

from __future__ import annotations

import contextlib
import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....blocks.kit.contract import Array, BlockError
from ....blocks.kit.datafiles import read_table
from ....blocks.sources.from_file import FromFile
from ...engine.planning.recording import find_port
from ...engine.planning.settings import Settings
from ...engine.running.probing import Probe
from ...errors import ModelError, Problem
from ...graph import ModelGraph
from ...results import Result
from ..metrics import Metrics, named

# A fit's run has at most so many steps for the sake of the data's spacing.
MOST_STEPS, MOST_STEPS_OFF_GRID = 2_000_000, 200_000


class _Objective:
    """`metrics` turns a run of `model` into numbers, and `cost` those into one."""

    model: ModelGraph
    metrics: Metrics
    name: str

    def probe(self, values: dict[str, Any], refine: int = 1) -> Probe:
        return Probe(self.model.varied(variables=values), record=self.metrics.signals, refine=refine)

    def numbers(self, values: dict[str, Any], wanted: Callable[[], object], refine: int = 1) -> Array:
        """From one run in this process."""
        probe = self.probe(values, refine)
        return self.metrics.measure(probe.run_while(wanted), probe)


class Metric(_Objective):
    """One expression over the signals of a run."""

    def __init__(self, model: ModelGraph, expression: str) -> None:
        self.metrics = Metrics.of(model, named(expression))
        if len(self.metrics.columns) != 1:
            raise ModelError(f"the metric gives {len(self.metrics.columns)} numbers; reduce it to one, with norm().")
        self.model, self.name = model, self.metrics.columns[0]

    def cost(self, numbers: Array) -> float:
        return float(numbers[0])

    def size(self, numbers: Array) -> float:
        """That to which the rounding of the numbers is relative."""
        return abs(self.cost(numbers))

    def curves(self, result: Result) -> dict[str, Array]:
        """The signals that count, at the times of the run."""
        columns = {name: result[name].reshape(len(result.time), -1) for name in self.metrics.signals}
        return {
            name + f"[{i}]" * (values.shape[1] > 1): values[:, i]
            for name, values in columns.items()
            for i in range(values.shape[1])
        }


@dataclass(frozen=True)
class Misfits(Metrics):
    """The differences between signals and measured curves, at the times of those, each in its own unit."""

    measured: dict[str, tuple[Array, Array]]
    units: dict[str, float]

    def curves(self, result: Result) -> dict[str, Array]:
        elements = {name: _element(name) for name in self.measured}
        return {name: result[s].reshape(len(result.time), -1)[:, i or 0] for name, (s, i) in elements.items()}

    def measure(self, result: Result, probe: Probe) -> Array:
        parts = []
        for name, simulated in self.curves(result).items():
            time, values = self.measured[name]
            if result.time[-1] < time[-1] * (1 - 1e-6):
                raise ModelError(f"a block ends the run at t = {result.time[-1]:g}, before the data do; remove it.")
            parts.append((np.interp(time, result.time, simulated) - values) / self.units[name])
        return np.concatenate(parts)


class Fit(_Objective):
    """The misfit between signals and the columns of a file."""

    metrics: Misfits

    def __init__(self, model: ModelGraph, path: str | os.PathLike[str], match: Mapping[str, str] | None) -> None:
        try:
            if not match:
                table = read_table(path)
                match = _guess(Probe(model.varied(stop=_end(table.time, path))), table.names, os.fspath(path))
            tables = {signal: read_table(path, [column]) for signal, column in match.items()}
        except BlockError as error:
            raise ModelError(str(error)) from None
        curves = {
            signal + f"[{i}]" * (len(table.names) > 1): (table.time[table.time >= 0], table.values[table.time >= 0, i])
            for signal, table in tables.items()
            for i in range(len(table.names))
        }
        time = np.unique(np.concatenate([time for time, _ in curves.values()]))
        probe = Probe(model.varied(stop=_end(time, path)))
        for name in curves:
            signal, index = _element(name)
            source = probe.flat.signal(find_port(probe.flat, signal))
            width = math.prod(source.shape) if source else 0
            if width > 1 if index is None else index >= width:
                raise ModelError(f'"{signal}" has width {width}; name one of its elements, such as {signal}[0].')
        # Columns in different units count alike once each is divided by its spread.
        spreads = {name: float(values.std() or abs(values).max()) or 1.0 for name, (_, values) in curves.items()}
        units = spreads if len(curves) > 1 else dict.fromkeys(curves, 1.0)
        self.metrics = Misfits({}, [_element(name)[0] for name in curves], [], [], curves, units)
        self.name = "relative RMS misfit" if len(curves) > 1 else "RMS misfit"
        self.spread = max(spreads[name] / units[name] for name in curves)
        self.peak = max(float(abs(values).max()) / units[name] for name, (_, values) in curves.items())
        self.length = float(time[-1])
        self.step, solver = _timing(model, probe.settings, time)
        self.model = model.varied(step=self.step, solver=solver, stop=_whole_steps(time[-1], self.step))

    def cost(self, numbers: Array) -> float:
        return math.sqrt(np.mean(np.square(numbers)))

    def size(self, numbers: Array) -> float:
        return max(self.peak, float(abs(numbers).max()))

    def curves(self, result: Result) -> dict[str, Array]:
        return self.metrics.curves(result)

    def slack(self, cost: float) -> float:
        """A fall of the misfit that is not worth going on for."""
        return 1e-3 * cost + 1e-6 * self.spread

    def is_noise(self, numbers: Array) -> bool:
        """Whether each difference is about as unlike the next as in white noise."""
        return bool(numbers[1:] @ numbers[:-1] < min(0.1 + 3 / math.sqrt(numbers.size), 0.5) * (numbers @ numbers))

    def is_explained(self, numbers: Array | None) -> bool:
        """Whether so little is left that no other valley is likely to be deeper."""
        share = math.inf if numbers is None else self.cost(numbers) / self.spread
        return share < 1e-3 or (numbers is not None and share < 0.2 and numbers.size > 50 and self.is_noise(numbers))

    def change_by_half_step(self, values: dict[str, Any], wanted: Callable[[], object]) -> Array:
        return self.numbers(values, wanted, refine=2) - self.numbers(values, wanted)


def _end(time: Array, path: str | os.PathLike[str]) -> float:
    if np.unique(time[time >= 0]).size < 2:
        raise ModelError(Problem("it has fewer than two times from 0 on; give a longer record.", file=str(path)))
    return float(time.max())


def _whole_steps(end: float, step: float) -> float:
    return float(math.ceil(end / step - 1e-9) * step)


def _timing(model: ModelGraph, default: Settings, time: Array) -> tuple[float, str]:
    """The step and the solver of a fit. Unless the model names a step, it suits the data's length and spacing."""
    end, gaps = float(time[-1]), np.diff(time)
    if any(name.casefold() == "step" for name in model.settings):
        return default.step, default.solver
    # Where the data have a grid, ticks fall on it, so that nothing is interpolated across a jump.
    spacing = float(np.median(gaps))
    spacing = end / round(end / spacing)
    on_grid = abs(time / spacing - np.round(time / spacing)).max() < 1e-3 and spacing >= end / MOST_STEPS
    longest = spacing if on_grid else max(float(np.quantile(gaps, 0.05)) / 4, end / MOST_STEPS_OFF_GRID)
    if on_grid:
        step = spacing / math.ceil(spacing / default.step - 1e-9)
        # The periods of the model may not fit that.
        with contextlib.suppress(ModelError):
            Probe(model.varied(step=step, solver=default.solver, stop=_whole_steps(end, step)))
            return step, default.solver
    return default.step / math.ceil(default.step / longest - 1e-9), default.solver


def _element(name: str) -> tuple[str, int | None]:
    parts = re.fullmatch(r"(.*)\[([0-9]{1,9})\]", name)
    return (parts[1], int(parts[2])) if parts else (name, None)


def _guess(probe: Probe, headings: tuple[str, ...], file: str) -> dict[str, str]:
    """Columns that are headed by a signal's name, but for those that the model itself reads from a file."""
    match = {}
    for heading in headings:
        name = re.sub(r"\s*\(.*\)$", "", heading)
        try:
            source = probe.flat.signal(find_port(probe.flat, _element(name)[0]))
        except ModelError:
            continue
        if source and not isinstance(source.part.block, FromFile):
            match[name] = heading
    recorded = probe.result.names
    if not match and len(headings) == len(recorded) == 1:
        return {recorded[0]: headings[0]}
    if not match:
        message = (
            f"no column ({', '.join(headings[:8])}) is headed by the name of a signal; match them as SIGNAL=COLUMN."
        )
        raise ModelError(Problem(message, file=file))
    return match
