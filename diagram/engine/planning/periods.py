"""Periods that blocks take from their neighbours, and the time that divides several."""

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction

from ....blocks.kit.contract import Derivative, Period
from ....blocks.kit.contract.parameters import INHERITED
from ....blocks.sampled.holds import SampleAndHold
from ....blocks.sources.signals import Pulse
from ....blocks.structure import Gate
from ...errors import Problem
from .flatten import Part


def common(times: set[float]) -> float:
    """The longest time that divides all of `times`. Working with ratios lets multiples of pi have one."""
    shortest = min(times)
    ratios = (Fraction(min(time / shortest, 2.0**62)).limit_denominator(10**6) for time in times)
    return shortest / math.lcm(*(ratio.denominator for ratio in ratios))


def inherit_periods(parts: Sequence[Part], problems: list[Problem]) -> None:
    """Give each block whose period is "inherit" that of the sampled blocks that feed it, or else that it feeds."""
    heirs = [part for part in parts if part.block.timer == INHERITED]
    if not heirs:
        return
    readers: dict[Part, list[Part]] = {part: [] for part in parts}
    for part in parts:
        for source in _sources(part):
            readers[source].append(part)
    while heirs:
        found = {part: _nearest(part, _sources) for part in heirs}
        if not any(found.values()):
            found = {part: _nearest(part, readers.__getitem__) for part in heirs}
        for part, periods in found.items():
            if periods:
                _set_period(part, 0.0 if 0 in periods else common(periods))
        if not any(found.values()):
            break
        heirs = [part for part in heirs if not found[part]]
    for part in heirs:
        _set_period(part, 0.0)
        if not part.triggered:
            message = 'period is "inherit", but no block with a period feeds it or reads it; give it one in seconds.'
            problems.append(Problem(message, part.path, parameter="period"))


def unchosen_periods(parts: Sequence[Part], step: float) -> list[Problem]:
    """For a model that names no step: the blocks whose behaviour depends on it."""
    message = (
        f"it has no period, so it samples at every step ({step:g} s), and its speed changes with stop; "
        'give it a period, or "inherit" to take that of its input.'
    )
    return [
        Problem(message, part.path, parameter="period", warning=True)
        for part in parts
        for name, field in part.block.settings.items()
        if isinstance(field, Period) and field.shapes_response and not part.triggered
        if part.block.timer == 0 and part.block.written[name] is field.default
    ]


def edges_read_on_ticks(parts: Sequence[Part]) -> set[float]:
    """The times of the pulses that enable or trigger something which looks at them only at each step."""
    waiting = [part for part in parts if isinstance(part.block, Gate | SampleAndHold) and part.block.timer == 0]
    edges, seen = set(), set(waiting)
    while waiting:
        for part in set(_sources(waiting.pop())) - seen:
            seen.add(part)
            if isinstance(part.block, Pulse):
                edges |= part.block.edges()
            elif part.block.timer is None and not _flows(part):
                waiting.append(part)
    return edges


def _flows(part: Part) -> bool:
    return any(isinstance(field, Derivative) for field in part.block.fields.values())


def _sources(part: Part) -> list[Part]:
    return [signal.part for signal in part.sources if signal]


def _nearest(start: Part, neighbours: Callable[[Part], Iterable[Part]]) -> set[float]:
    """The periods of the first sampled blocks that are met. A block with a continuous state passes none on."""
    periods, seen, waiting = set(), {start}, [start]
    while waiting:
        for part in set(neighbours(waiting.pop())) - seen:
            seen.add(part)
            period = part.block.timer
            if period is not None and period != INHERITED:
                periods.add(period)
            elif not _flows(part):
                waiting.append(part)
    return periods


def _set_period(part: Part, period: float) -> None:
    for name, field in part.block.settings.items():
        if isinstance(field, Period):
            setattr(part.block, name, period)
