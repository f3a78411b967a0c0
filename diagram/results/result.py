"""The public result of a run, and the error that carries one. What is slow to import is loaded on first use."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...blocks.kit.contract import Array
from .record import Record
from .result_tables import as_html, as_text, data_frame
from .spectrum import spectrum_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Result(Record):
    """Recorded signals against `time`. `result["plant"]` has shape (n,) at width 1, else (n, width)."""

    def to_pandas(self) -> Any:
        """A DataFrame indexed by time, with a column for each element of each signal, and `j` if hybrid."""
        return data_frame(self)

    def spectrum(self, name: str, start: float = -math.inf, end: float = math.inf) -> tuple[Array, Array]:
        """Frequencies in rad/s, and the amplitude of a signal at each, from `start` to `end`, without its mean."""
        rows = (self.time >= start) & (self.time <= end)
        signal = self[name][rows]
        elements = signal.reshape(len(signal), math.prod(signal.shape[1:])).T
        spectra = [spectrum_of(self.time[rows], element) for element in elements]
        amplitudes = np.column_stack([spectrum.amplitude for spectrum in spectra])
        return spectra[0].frequency, amplitudes.reshape(-1, *signal.shape[1:])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .csv, .npz or .mat file. The old file stays whole if that fails."""
        from .result_writing import writing

        with writing(path) as write:
            write(self)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Result:
        """Read back a file that `save` or `loopwright run --out` wrote."""
        from .result_reading import read_result

        return Result(**vars(read_result(path)))

    def plot(self, path: str | os.PathLike[str] | None = None, *, signals: Sequence[str] | None = None) -> list[Axes]:
        """Draw a panel for each scope, or for each of `signals`: to a .png, .svg or .pdf file, else with pyplot."""
        from .result_figures import plot

        return plot(self, path, signals=signals)

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)

    def _ipython_key_completions_(self) -> list[str]:
        return self.names


class SimulationError(Exception):
    """A run failed at `time`, in `block` if one is to blame. `result` holds what was computed before."""

    def __init__(self, message: str, result: Result, block: str = "", time: float = 0.0) -> None:
        super().__init__(message)
        self.result, self.block, self.time = result, block, time

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.result, self.block, self.time)
