"""Which open inputs matter, and what has to be left out of a run because of the others."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Literal, NamedTuple

from ....blocks.sinks import Terminator
from ...errors import Problem

if TYPE_CHECKING:
    from .flatten import Flat, Part, Port


class Spot(NamedTuple):
    """A port, or the inside of a primitive block."""

    side: Literal["input", "inside", "output"]
    path: str
    number: int = 0


class Gap(NamedTuple):
    """Where a signal is needed and none arrives: an input, or the output of a From."""

    spot: Spot
    cause: str
    remedy: str
    port: str = ""
    parameter: str = ""

    def problem(self, effect: str = "", *, warning: bool = False) -> Problem:
        message = f"{self.cause}{effect}; {self.remedy}"
        return Problem(message, self.spot.path, parameter=self.parameter, warning=warning, port=self.port)


def leave_out(flat: Flat, gaps: list[Gap], gates: Mapping[Part, Port], kept: Iterable[str]) -> list[Problem]:
    """Take out of `flat` what depends on gaps that nothing observes. Returns errors for the others, and warnings.

    `gates` has the subsystem's port for each Enable and Trigger. The blocks in `kept` count as observed.
    """
    after: dict[Spot, list[Spot]] = {}
    before: dict[Spot, list[Spot]] = {}
    for start, end in _flow(flat, gates):
        after.setdefault(start, []).append(end)
        before.setdefault(end, []).append(start)
    observers = [*kept, *(path for path, part in flat.parts.items() if observes(part, flat))]
    needed = _reached([Spot("inside", path) for path in observers], before, set())
    busy = {path for spot in needed for path in _lineage(spot.path)}
    within: dict[str, list[Spot]] = {}
    for spot in after.keys() | before.keys():
        for path in _lineage(spot.path):
            if path not in busy:
                within.setdefault(path, []).append(spot)

    problems = [gap.problem() for gap in gaps if gap.spot in needed]
    wired = {path for ends in flat.feeds.items() for path, _ in ends}
    lost: set[Spot] = set()
    warned = set()
    for gap in (gap for gap in gaps if gap.spot not in needed):
        path, error = gap.spot.path, gap.problem()
        # A subsystem goes as a whole unless some of it is needed.
        whole = path not in busy
        fresh = _reached([gap.spot, *within.get(path, ())], after, lost)
        flat.silent |= {(spot.path, spot.number): error for spot in fresh if spot.side == "output"}
        for block in {spot.path for spot in fresh} - busy:
            if all((block, index) in flat.silent for index in range(len(flat.outputs.get(block, ())))):
                flat.left_out.setdefault(block, error)
        if any(spot.side == "output" and "/" not in spot.path and spot.path in wired for spot in fresh):
            flat.unfinished.append(error)
        if path not in warned:
            warned.add(path)
            effect = f", so {'the block' if whole else 'what depends on it'} is left out of the run"
            problems.append(gap.problem(effect, warning=True))
    _remove(flat, lost)
    return problems


def observes(part: Part, flat: Flat) -> bool:
    """A scope, a Stop or any other block that is there for its effect, unless nothing at all is wired to it."""
    has_effect = part.block.records or not (part.outputs or isinstance(part.block, Terminator))
    return has_effect and (not part.inputs or any((part.path, i) in flat.feeds for i in range(len(part.inputs))))


def _flow(flat: Flat, gates: Mapping[Part, Port]) -> Iterator[tuple[Spot, Spot]]:
    for target, source in flat.feeds.items():
        yield Spot("output", *source), Spot("input", *target)
    for output, entry in flat.through.items():
        yield Spot("input", *entry), Spot("output", *output)
    for path, part in flat.parts.items():
        inside = Spot("inside", path)
        yield from ((Spot("input", path, index), inside) for index in range(len(part.inputs)))
        yield from ((inside, Spot("output", path, index)) for index in range(len(part.outputs)))
        if part.gate is not None:
            yield Spot("inside", part.gate.path), inside
        if part in gates:
            yield Spot("input", *gates[part]), inside


def _reached(starts: list[Spot], neighbours: Mapping[Spot, list[Spot]], seen: set[Spot]) -> set[Spot]:
    """The spots not yet `seen` that can be reached from `starts`. They count as seen from then on."""
    found, waiting = set(), list(starts)
    while waiting:
        if (spot := waiting.pop()) not in seen:
            seen.add(spot)
            found.add(spot)
            waiting += neighbours.get(spot, ())
    return found


def _lineage(path: str) -> Iterator[str]:
    """A block, and the subsystems around it."""
    while path:
        yield path
        path = path.rpartition("/")[0]


def _remove(flat: Flat, lost: set[Spot]) -> None:
    """Leave no trace, so that a run cannot tell a model with a stray block from one without."""
    gone = {path for path in flat.parts if Spot("inside", path) in lost}
    flat.parts = {path: part for path, part in flat.parts.items() if path not in gone}
    flat.outputs = {path: ports for path, ports in flat.outputs.items() if path not in flat.left_out}
    flat.feeds = {to: by for to, by in flat.feeds.items() if to[0] not in gone and Spot("input", *to) not in lost}
    flat.through = {port: entry for port, entry in flat.through.items() if port not in flat.silent}
