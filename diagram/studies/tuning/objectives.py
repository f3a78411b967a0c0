"""What tuning makes small: a metric, or the misfit to a measured file."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping

import numpy as np

from ....blocks.kit.contract import Array, BlockError
from ....blocks.kit.datafiles import read_table
from ....blocks.sources.from_file import FromFile
from ...engine.planning.recording import find_port
from ...engine.running.probing import Probe
from ...errors import ModelError, Problem
from ...graph import ModelGraph
from ...results import Result
from ..metrics import Metrics, named


class Metric:
    """One expression over the signals of a run."""

    def __init__(self, model: ModelGraph, expression: str) -> None:
        self.metrics = Metrics.of(model, named(expression))
        if len(self.metrics.columns) != 1:
            raise ModelError(f"the metric gives {len(self.metrics.columns)} numbers; reduce it to one, with norm().")
        self.model, self.name, self.record = model, self.metrics.columns[0], self.metrics.signals

    def numbers(self, result: Result, probe: Probe) -> Array:
        return np.array(self.metrics.measure(result, probe))

    def cost(self, numbers: Array) -> float:
        return float(numbers[0])

    def curves(self, result: Result) -> dict[str, Array]:
        """The signals that count, at the times of the run."""
        columns = {name: result[name].reshape(len(result.time), -1) for name in self.record}
        return {
            name + f"[{i}]" * (values.shape[1] > 1): values[:, i]
            for name, values in columns.items()
            for i in range(values.shape[1])
        }


class Fit:
    """The differences between signals and the columns of a file, at the file's times."""

    def __init__(self, model: ModelGraph, path: str | os.PathLike[str], match: Mapping[str, str] | None) -> None:
        probe = Probe(model)
        try:
            match = match or _guess(probe, read_table(path).names, os.fspath(path))
            tables = {signal: read_table(path, [column]) for signal, column in match.items()}
        except BlockError as error:
            raise ModelError(str(error)) from None
        time = next(iter(tables.values())).time
        self.time = time[time >= 0]
        if self.time.size < 2 or self.time[-1] == 0:
            raise ModelError(Problem("it has fewer than two times from 0 on; give a longer record.", file=str(path)))
        self.measured = {
            signal + f"[{i}]" * (len(table.names) > 1): table.values[time >= 0, i]
            for signal, table in tables.items()
            for i in range(len(table.names))
        }
        self.record = [_element(name)[0] for name in self.measured]
        for name, signal in zip(self.measured, self.record, strict=True):
            source = probe.flat.signal(find_port(probe.flat, signal))
            width, index = math.prod(source.shape) if source else 0, _element(name)[1]
            if width > 1 if index is None else index >= width:
                raise ModelError(f'"{signal}" has width {width}; name one of its elements, such as {signal}[0].')
        # Columns in different units count alike once each is divided by its spread.
        several = len(self.measured) > 1
        self.spreads = {
            name: (float(values.std()) or 1.0) if several else 1.0 for name, values in self.measured.items()
        }
        self.name = "relative RMS misfit" if several else "RMS misfit"
        self.model = model.varied(
            step=probe.step,
            solver=probe.settings.solver,
            stop=math.ceil(self.time[-1] / probe.step - 1e-9) * probe.step,
        )

    def numbers(self, result: Result, probe: Probe) -> Array:
        if result.time[-1] < self.time[-1] * (1 - 1e-6):
            raise ModelError(f"a block ends the run at t = {result.time[-1]:g}, before the data do; remove it.")
        simulated = {name: np.interp(self.time, result.time, values) for name, values in self.curves(result).items()}
        return np.concatenate([(simulated[name] - self.measured[name]) / self.spreads[name] for name in simulated])

    def cost(self, numbers: Array) -> float:
        with np.errstate(over="ignore"):
            return math.sqrt(np.mean(np.square(numbers)))

    def curves(self, result: Result) -> dict[str, Array]:
        elements = {name: _element(name) for name in self.measured}
        return {name: result[s].reshape(len(result.time), -1)[:, i or 0] for name, (s, i) in elements.items()}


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
