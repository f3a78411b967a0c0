"""The settings of a run, and the step that fits every period."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ....blocks.kit.contract import Block, Choice, Integer, Number
from ...errors import Problem
from ...graph import ModelGraph
from ...resolving.resolve import top_level
from ...resolving.trail import BrokenVariable
from ..stepping.solvers import SOLVERS
from .flatten import Part

DEFAULT_STEPS = 10_000
MAX_STEPS = 10**13
# How far, relatively, a ratio may be from a whole number and still count as one.
FIT = 1e-12


class _Table(Block):
    """The [simulation] table is read as a block's parameters are."""

    stop = Number(10.0, "When the run ends", at_least=0)
    step = Number(None, "Length of a step", above=0)
    solver = Choice("rk4", "How continuous states are integrated", list(SOLVERS))
    seed = Integer(0, "Key of all random streams")


@dataclass(frozen=True)
class Settings:
    stop: float
    step: float
    solver: str
    seed: int
    # The tick at which the run ends.
    last: int
    # How many of these steps make one step of the model as written.
    refine: int


def same_settings(old: ModelGraph, new: ModelGraph) -> bool:
    """Whether two models' [simulation] tables are alike, also in the values of what they name."""
    if old.settings != new.settings or not any(isinstance(value, str) for value in new.settings.values()):
        return old.settings == new.settings
    before, after = (_Table(model.settings, top_level(model).variables) for model in (old, new))
    return not after.mistakes and all(getattr(before, name) == getattr(after, name) for name in _Table.settings)


def settle_time(model: ModelGraph, parts: Sequence[Part], refine: int, problems: list[Problem]) -> Settings:
    """Read the settings, choose the step, and set each part's `ticks`."""
    table = _Table(model.settings, top_level(model).variables)
    for name, error in table.mistakes.items():
        if not isinstance(error.__cause__, BrokenVariable):
            problems.append(Problem(f"[simulation] {error}", parameter=name))
    timed = [(part, period) for part in parts if (period := part.block.timer) is not None and not part.triggered]
    periods = {period for _, period in timed if period > 0}
    longest = table.step or min((part.block.suitable_step() for part in parts), default=math.inf)
    step = table.step or default_step(table.stop, periods, longest)
    if not table.stop / step <= MAX_STEPS:
        problems.append(Problem(f"[simulation] the run has {table.stop / step:.3g} steps; use a longer step."))
        return Settings(table.stop, 1.0, table.solver, table.seed, 0, refine)
    if table.step is None and periods and step < min(*periods, table.stop / DEFAULT_STEPS, longest) / 100:
        message = f"the periods have only a tiny common step ({step:.3g}), so the run is slow; round them."
        problems.append(Problem(message, parameter="step", warning=True))
    for part, period in timed:
        ticks = whole(period / step) if period else 1
        if ticks is None:
            fitting = _divisor(_common(periods), step)
            message = f"period ({period:.12g}) is not a whole number of steps ({step:.12g}); "
            problems.append(Problem(f"{message}a step of {fitting:.15g} would fit.", part.path, parameter="period"))
        part.ticks = (ticks or 1) * refine
    last = whole(table.stop / step)
    if last is None:
        last = math.floor(table.stop / step)
        message = f"stop ({table.stop:.12g}) is not a whole number of steps, so the run ends at {last * step:.12g}."
        problems.append(Problem(message, parameter="stop", warning=True))
    return Settings(table.stop, step / refine, table.solver, table.seed, last * refine, refine)


def whole(ratio: float) -> int | None:
    """`ratio` as a whole number, if it is one up to rounding."""
    if not ratio < 2.0**62:
        return 2**62
    return round(ratio) if abs(ratio - round(ratio)) <= FIT * ratio else None


def default_step(stop: float, periods: set[float], longest: float = math.inf) -> float:
    """The largest step up to stop/10000 and `longest` that divides every period, and if not much shorter, stop too."""
    limit = min(stop / DEFAULT_STEPS or 1e-3, longest)
    if not periods:
        return _divisor(stop, limit) if limit == longest and 0 < stop / limit <= MAX_STEPS else limit
    step = _divisor(_common(periods), limit)
    if whole(stop / step) is None and (finer := _divisor(_common({*periods, stop}), limit)) > step / 10:
        return finer
    return step


def _divisor(span: float, limit: float) -> float:
    ratio = span / limit
    return span / (whole(ratio) or max(math.ceil(ratio), 1))


def _common(times: set[float]) -> float:
    """The longest time that divides all of `times`. Working with ratios lets multiples of pi have one."""
    shortest = min(times)
    ratios = (Fraction(min(time / shortest, 2.0**62)).limit_denominator(10**6) for time in times)
    return shortest / math.lcm(*(ratio.denominator for ratio in ratios))
