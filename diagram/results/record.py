"""What a run recorded."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np

from ...blocks.kit.contract import Array
from ...blocks.kit.text.spelling import nearest
from ..graph import ModelGraph

R = TypeVar("R", bound="Record")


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
    # Title, file, stop, step, solver, seed, every, variables (the overrides) and version. Under auto, also the
    # tolerance and the counts of sub-steps: substeps, refused, implicit and sliding.
    about: dict[str, Any] = field(default_factory=dict)
    # Whether a block has a jump set.
    hybrid: bool = False
    # The model as it was run. A result that was read from a file has none.
    model: ModelGraph | None = field(default=None, compare=False, repr=False)
    # Given a Landscape scope, the record and the number of variables, it makes a `terrain.Mapper` for that model.
    surveyor: Callable[[Panel, Record, int], Any] | None = field(default=None, compare=False, repr=False)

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
class Record:
    """Recorded signals against `time`, as plain data. The public `Result` adds files, figures and tables."""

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

    def with_jumps(self) -> Self:
        """The hybrid arc: the samples, with two more rows at each jump for the values before and after it."""
        if self.jumps is None or self.j is None or not len(self.jumps.time):
            return self
        time = np.concatenate([self.jumps.time, self.time, self.jumps.time])
        j = np.concatenate([self.jumps.j, self.j, self.jumps.j - 1])
        values = np.concatenate([self.jumps.after, self.values, self.jumps.before])
        order = np.argsort(j, kind="stable")
        return replace(self, time=time[order], values=values[order], j=j[order], jumps=None)

    @staticmethod
    def join(pieces: Sequence[R]) -> R:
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
