"""The settings of a run, and the step that fits every period."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ....blocks.kit.contract import Block, Choice, Integer, Number
from ....blocks.kit.text.spelling import match
from ...errors import Problem
from ...graph import ModelGraph
from ...resolving.resolve import top_level
from ...resolving.trail import BrokenVariable
from ..stepping.steppers import AUTO, SOLVERS
from .flatten import Part
from .periods import common, edges_read_on_ticks, inherit_periods, unchosen_periods

DEFAULT_STEPS = 10_000
# A default step that would alias a source is made finer: to suit it up to the first count, and to show it at all up to
# the second.
AMPLE_STEPS, MOST_DEFAULT_STEPS = 10**6, 5 * 10**6
MAX_STEPS = 10**13
# A run without end has the default step of one that lasts this long.
ENDLESS = 10.0
TOLERANCE, TIGHTEST = 1e-6, 1e-13
# How far, relatively, a ratio may be from a whole number and still count as one.
FIT = 1e-12


class _Table(Block):
    """The [simulation] table is read as a block's parameters are."""

    stop = Number(10.0, "When the run ends", at_least=0, infinite=True)
    step = Number(None, "Length of a step", above=0)
    solver = Choice("rk4", "How continuous states are integrated", list(SOLVERS))
    tolerance = Number(
        TOLERANCE, "The error that auto aims for, as a share of each state", at_least=TIGHTEST, at_most=0.1
    )
    seed = Integer(0, "Key of all random streams")


# Of the settings whose default does not depend on the model.
DEFAULTS = {name: _Table.settings[name].default for name in ("stop", "tolerance", "seed")}


@dataclass(frozen=True)
class Settings:
    stop: float
    step: float
    solver: str
    seed: int
    # The tick at which the run ends.
    last: int
    # How many of these steps make one step of the model as written. The tolerance shrinks as their error would.
    refine: int
    # 0 unless the solver is auto.
    tolerance: float = 0.0

    def __str__(self) -> str:
        return f"step {self.step:g} s, solver {self.solver}" + (
            f", tolerance {self.tolerance:g}" if self.tolerance else ""
        )


def same_settings(old: ModelGraph, new: ModelGraph) -> bool:
    """Whether two models' [simulation] tables are alike, also in the values of what they name."""
    if old.settings != new.settings or not any(isinstance(value, str) for value in new.settings.values()):
        return old.settings == new.settings
    before, after = (_Table(model.settings, top_level(model).variables) for model in (old, new))
    return not after.mistakes and all(getattr(before, name) == getattr(after, name) for name in _Table.settings)


def with_end(model: ModelGraph, settings: Settings, time: float) -> ModelGraph:
    """If a model has no end, one that takes the same steps and ends no sooner than `time`."""
    if settings.stop < math.inf:
        return model
    step = settings.step * settings.refine
    return model.varied(stop=math.ceil(max(time, ENDLESS) / step) * step, step=step, solver=settings.solver)


def settle_time(model: ModelGraph, parts: Sequence[Part], refine: int, problems: list[Problem]) -> Settings:
    """Read the settings, choose the step, and set each part's `ticks`."""
    table = _Table(model.settings, top_level(model).variables)
    for name, error in table.mistakes.items():
        if not isinstance(error.__cause__, BrokenVariable):
            problems.append(Problem(f"[simulation] {error}", parameter=name))
    named = {match(name, _Table.settings) for name, value in model.settings.items() if value is not None}
    solver = table.solver if "solver" in named or (table.step and "tolerance" not in named) else AUTO
    tolerance = max(table.tolerance / refine**5, TIGHTEST) if solver == AUTO else 0.0
    inherit_periods(parts, problems)
    timed = [(part, period) for part in parts if (period := part.block.timer) is not None and not part.triggered]
    periods = {period for _, period in timed if period > 0}
    span = ENDLESS if table.stop == math.inf else table.stop
    longest = table.step or min((part.block.suitable_step() for part in parts), default=math.inf)
    step = table.step or default_step(span, periods, longest)
    if table.step is None and solver == AUTO and (finer := _showing_all(parts, step, span)) < step:
        longest, step = finer, default_step(span, periods, finer)
    if table.step is None and solver == AUTO and (finer := _meeting(edges_read_on_ticks(parts), periods, step, span)):
        longest = step = finer
    if not span / step <= MAX_STEPS:
        problems.append(Problem(f"[simulation] the run has {span / step:.3g} steps; use a longer step."))
        return Settings(table.stop, 1.0, solver, table.seed, 0, refine, tolerance)
    problems += _aliased(parts, step, span, solver)
    problems += [] if table.step else unchosen_periods(parts, step)
    if table.step is None and periods and step < min(*periods, span / DEFAULT_STEPS, longest) / 100:
        message = f"the periods have only a tiny common step ({step:.3g}), so the run is slow; round them."
        problems.append(Problem(message, parameter="step", warning=True))
    for part, period in timed:
        ticks = whole(period / step) if period else 1
        if ticks is None:
            fitting = _divisor(common(periods), step)
            message = f"period ({period:.12g}) is not a whole number of steps ({step:.12g}); "
            problems.append(Problem(f"{message}a step of {fitting:.15g} would fit.", part.path, parameter="period"))
        part.ticks = (ticks or 1) * refine
    last = whole(table.stop / step)
    if last is None:
        last = math.floor(table.stop / step)
        message = f"stop ({table.stop:.12g}) is not a whole number of steps, so the run ends at {last * step:.12g}."
        problems.append(Problem(message, parameter="stop", warning=True))
    return Settings(table.stop, step / refine, solver, table.seed, min(last * refine, 2**62), refine, tolerance)


def _showing_all(parts: Sequence[Part], step: float, stop: float) -> float:
    """A round step that shows each source that `step` would alias, as far as the count of samples allows."""
    shortest = step
    for part in parts:
        if (found := part.block.aliasing(step, stop)) and stop <= MOST_DEFAULT_STEPS * found.longest > 0:
            wanted = min(max(found.suitable, stop / AMPLE_STEPS), found.longest)
            shortest = min(shortest, max(round_down(wanted), stop / MOST_DEFAULT_STEPS))
    return shortest


def _meeting(edges: set[float], periods: set[float], step: float, stop: float) -> float | None:
    """A step with a tick on each edge, or else one that misses them by little; None if `step` will do."""
    edges = {edge for edge in edges if edge < stop}
    if all(whole(edge / step) for edge in edges):
        return None
    fitting = _divisor(common({*edges, *periods, stop}), step)
    if stop <= AMPLE_STEPS * fitting and all(whole(time / fitting) for time in (*edges, *periods, stop)):
        return fitting
    return default_step(stop, periods, min(step, round_down(max(min(edges) / 1000, stop / AMPLE_STEPS))))


def _aliased(parts: Sequence[Part], step: float, stop: float, solver: str) -> list[Problem]:
    problems = []
    for part in parts:
        if (found := part.block.aliasing(step, stop)) and found.harm:
            remedy = f"use a step of {round_down(found.suitable):g} or less" if found.suitable > 0 else "slow it down"
            if solver == AUTO:
                remedy = f"states follow it all the same, but its samples mislead. For those, {remedy}"
            problems.append(Problem(f"the step ({step:g} s) {found.harm}; {remedy}.", part.path, warning=True))
    return problems


def round_down(time: float) -> float:
    """The longest of 1, 2 or 5 times a power of ten that is no longer than `time`."""
    digits, power = f"{time * (1 + 1e-9):.12e}".split("e")
    return float(f"{max(digit for digit in (1, 2, 5) if digit <= max(float(digits), 1))}e{power}")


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
    step = _divisor(common(periods), limit)
    if whole(stop / step) is None and (finer := _divisor(common({*periods, stop}), limit)) > step / 10:
        return finer
    return step


def _divisor(span: float, limit: float) -> float:
    ratio = span / limit
    return span / (whole(ratio) or max(math.ceil(ratio), 1))
