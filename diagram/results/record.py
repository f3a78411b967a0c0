"""What a run recorded."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...blocks.contract import Array
from ...blocks.spelling import nearest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..model import Model

# Files, figures and tables are built on these classes, so the methods import them when called.


@dataclass(frozen=True)
class Channel:
    """A recorded signal: where its elements start in a row of values, and its shape at one time."""

    name: str
    start: int
    shape: tuple[int, ...]

    @property
    def width(self) -> int:
        return math.prod(self.shape)

    def labels(self, name: str) -> list[str]:
        """What to call each element if the signal is called `name`: `x`, or `x[0]`, `x[1]` and so on."""
        if self.width == 1:
            return [name]
        return [f"{name}[{','.join(map(str, index))}]" for index in np.ndindex(self.shape)]


@dataclass(frozen=True)
class Panel:
    """A block that records, such as a scope: its evaluated parameters, and the signal on each input port."""

    path: str
    type: str
    parameters: dict[str, Any]
    signals: dict[str, str]


@dataclass(frozen=True)
class Recording:
    """What is recorded, and of which run. It is the same for every piece of that run."""

    channels: dict[str, Channel] = field(default_factory=dict)
    # Other ways to write a channel's name: `plant.1`, or a scope's port.
    aliases: dict[str, str] = field(default_factory=dict)
    panels: tuple[Panel, ...] = ()
    # Title, file, stop, step, solver, seed, every, variables (the overrides) and version.
    about: dict[str, Any] = field(default_factory=dict)
    # Whether a block has a jump set.
    hybrid: bool = False
    # The model as it was run. A result that was read from a file has none.
    model: Model | None = field(default=None, compare=False, repr=False)

    def find(self, name: str) -> Channel | None:
        return self.channels.get(name) or self.channels.get(self.aliases.get(name, name))

    def traces(self, panel: Panel) -> list[tuple[str, int]]:
        """The legend label and the column of each element on a panel's ports. Unnamed ports show their signal."""
        traces = []
        for port, signal in panel.signals.items():
            if (channel := self.find(signal)) is not None:
                labels = channel.labels(channel.name if port.isdigit() or panel.type != "Scope" else port)
                traces += [(label, channel.start + offset) for offset, label in enumerate(labels)]
        return traces


@dataclass(frozen=True)
class Jumps:
    """The jumps that jump sets caused: times, the count j after each, and rows of values on both sides."""

    time: Array
    j: Array
    before: Array
    after: Array


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Recorded signals against `time`. `result["plant"]` has shape (n,) at width 1, else (n, width)."""

    time: Array
    values: Array
    recording: Recording
    # For a hybrid model: the count of jumps at each sample, and the jumps themselves.
    j: Array | None = None
    jumps: Jumps | None = None
    # Why the run ended early, if it did, and what blocks had to say about it.
    notes: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> Array:
        channel = self.recording.find(name)
        if channel is None:
            raise KeyError(f'"{name}" was not recorded; add it to `record`, or {nearest(str(name), self.names)}')
        columns = self.values[:, channel.start : channel.start + channel.width]
        return columns[:, 0] if channel.width == 1 else columns.reshape(len(columns), *channel.shape)

    def __contains__(self, name: str) -> bool:
        return self.recording.find(name) is not None

    def __iter__(self) -> Iterator[str]:
        return iter(self.recording.channels)

    @property
    def names(self) -> list[str]:
        """The recorded signals."""
        return list(self.recording.channels)

    @property
    def about(self) -> dict[str, Any]:
        """Which model, settings, seed and version made this result."""
        return self.recording.about

    def with_jumps(self) -> Result:
        """The hybrid arc: the samples, with two more rows at each jump for the values before and after it."""
        if self.jumps is None or self.j is None or not len(self.jumps.time):
            return self
        time = np.concatenate([self.jumps.time, self.time, self.jumps.time])
        j = np.concatenate([self.jumps.j, self.j, self.jumps.j - 1])
        values = np.concatenate([self.jumps.after, self.values, self.jumps.before])
        order = np.argsort(j, kind="stable")
        return replace(self, time=time[order], values=values[order], j=j[order], jumps=None)

    def to_pandas(self) -> Any:
        """A DataFrame indexed by time, with a column for each element of each signal, and `j` if hybrid."""
        from .tables import data_frame

        return data_frame(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .csv, .npz or .mat file. The old file stays whole if that fails."""
        from .writing import writing

        with writing(path) as write:
            write(self)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Result:
        """Read back a file that `save` or `loopwright run --out` wrote."""
        from .reading import read_result

        return read_result(path)

    def plot(self, path: str | os.PathLike[str] | None = None, *, signals: Sequence[str] | None = None) -> list[Axes]:
        """Draw a panel for each scope, or for each of `signals`: to a .png, .svg or .pdf file, else with pyplot."""
        from .figures import plot

        return plot(self, path, signals=signals)

    def __repr__(self) -> str:
        from .tables import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from .tables import as_html

        return as_html(self)

    def _ipython_key_completions_(self) -> list[str]:
        return self.names

    @staticmethod
    def join(pieces: Sequence[Result]) -> Result:
        """Consecutive pieces of one run, as one result."""
        last = pieces[-1]
        if len(pieces) == 1:
            return last

        def joined(parts: Sequence[object], name: str) -> Array:
            return np.concatenate([getattr(part, name) for part in parts])

        whole = replace(last, time=joined(pieces, "time"), values=joined(pieces, "values"))
        if last.jumps is None:
            return whole
        jumps = Jumps(*(joined([p.jumps for p in pieces], name) for name in ("time", "j", "before", "after")))
        return replace(whole, j=joined(pieces, "j"), jumps=jumps)
