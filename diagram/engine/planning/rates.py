"""When each signal can change."""

from __future__ import annotations

from typing import Literal, NamedTuple

from .flatten import Flat, Part, Port, Signal
from .ordering import tasks_of
from .plan import Inspection
from .settings import whole


class Rate(NamedTuple):
    """A sampled signal changes at the multiples of any of its `periods`."""

    kind: Literal["constant", "sampled", "triggered", "continuous", "unknown"]
    periods: tuple[float, ...] = ()

    def __str__(self) -> str:
        times = " and ".join(f"{period:.6g} s" for period in self.periods)
        return f"every {times}" if times else self.kind


CONSTANT, TRIGGERED, CONTINUOUS, UNKNOWN = Rate("constant"), Rate("triggered"), Rate("continuous"), Rate("unknown")


def rates(found: Inspection) -> dict[Port, Rate]:
    """The rate at each output. What depends on a block with an error has none."""
    flat = found.flat
    broken = {problem.block for problem in found.problems if not problem.warning}
    known: dict[Signal, Rate] = {}
    readers: dict[Signal, list[Signal]] = {}
    for part in flat.parts.values():
        for index in range(len(part.outputs)):
            signal = Signal(part, index)
            is_sound = not (part.doubtful or part.path in broken)
            known[signal], followed = _own(signal, found.settings.step) if is_sound else (UNKNOWN, [])
            for source in followed:
                readers.setdefault(source, []).append(signal)
    waiting = list(known)
    while waiting:
        source = waiting.pop()
        for reader in readers.get(source, ()):
            if (rate := _joined(known[reader], known[source])) != known[reader]:
                known[reader] = rate
                waiting.append(reader)
    return _at_ports(flat, known)


def _own(signal: Signal, step: float) -> tuple[Rate, list[Signal]]:
    """The rate that an output has of itself, and the signals whose changes it follows at once."""
    part, block = signal.part, signal.part.block
    if part.triggered:
        return TRIGGERED, []
    clock = Rate("sampled", (block.timer or step,))
    tasks = [task for task in tasks_of(part, "output") if signal in task.writes]
    if any(task.timed for task in tasks):
        return clock, []
    if any(task.moving for task in tasks) or block.kernels("guard") or (not tasks and block.kernels("derivative")):
        return CONTINUOUS, []
    return clock if _has_memory(part) else CONSTANT, [source for task in tasks for source in task.reads]


def _has_memory(part: Part) -> bool:
    return any(part.block.kernels(role) for role in ("sample", "update", "jump"))


def _joined(one: Rate, other: Rate) -> Rate:
    if one.kind == other.kind == "sampled":
        periods: list[float] = []
        for period in sorted({*one.periods, *other.periods}):
            if not any(whole(period / shorter) for shorter in periods):
                periods.append(period)
        return Rate("sampled", tuple(periods))
    if {one.kind, other.kind} == {"sampled", "triggered"}:
        # Between the samples it changes at times that only the run knows.
        return CONTINUOUS
    return max(
        one, other, key=lambda rate: ("constant", "sampled", "triggered", "continuous", "unknown").index(rate.kind)
    )


def _at_ports(flat: Flat, known: dict[Signal, Rate]) -> dict[Port, Rate]:
    ports = ((path, index) for path, names in flat.outputs.items() for index in range(len(names)))
    return {port: known[signal] for port in ports if (signal := flat.signal(port)) and known[signal] != UNKNOWN}
