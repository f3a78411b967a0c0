"""Whether the step is too long for a solver to stay stable, and whether that is why a run blew up."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..engine import AUTO
from ..engine.running.probing import Probe
from ..errors import ModelError, Problem
from ..graph import ModelGraph
from ..results import SimulationError

# On x' = λx, one step of an explicit solver multiplies x by this polynomial in hλ, lowest power first.
GROWTH: dict[str, list[float]] = {
    "euler": [1, 1],
    "heun": [1, 1, 1 / 2],
    "rk3": [1, 1, 1 / 2, 1 / 6],
    "rk4": [1, 1, 1 / 2, 1 / 6, 1 / 24],
    "dopri5": [1, 1, 1 / 2, 1 / 6, 1 / 24, 1 / 120, 1 / 600],
}
IMPLICIT = "sdirk"
# An implicit step costs several explicit ones, so a model counts as stiff once it saves this many.
STIFF = 10
# Steps times blocks that explaining a failure may spend on one rerun: some tenths of a second.
RERUN_WORK = 2e7
# Above this, a Jacobian takes longer than a user should wait for an error message.
MAX_STATES = 200
# The solver's own growth over a run, as a power of e, below which it cannot have caused a blow-up.
HARMLESS = 10.0


class Mode(NamedTuple):
    """A mode that the solver makes grow: its eigenvalue, its main block, and by what to divide the step."""

    eigenvalue: complex
    block: str
    refine: int

    def __str__(self) -> str:
        speed = abs(self.eigenvalue)
        if abs(self.eigenvalue.imag) > abs(self.eigenvalue.real):
            return f'"{self.block}" oscillates at {speed:.3g} rad/s'
        return f'"{self.block}" has a time constant of {1 / speed:.3g} s'

    @property
    def stiff(self) -> bool:
        return self.refine >= STIFF and -self.eigenvalue.real > 0.1 * abs(self.eigenvalue)


def round_up(factor: float) -> int:
    """The first of 1, 2, 5, 10, 20 and so on that is at least `factor`. A round step stays round divided by it."""
    rounds = (digit * 10**power for power in itertools.count() for digit in (1, 2, 5))
    return int(next(number for number in rounds if number >= min(factor, 1e18)))


def unstable_mode(probe: Probe, harmless: float = HARMLESS) -> Mode | None:
    """At the probe's present state, the mode that does not grow in the model but grows most under the solver."""
    settings = probe.settings
    if settings.solver not in GROWTH or not 0 < probe.states.size <= MAX_STATES:
        return None
    matrix = probe.jacobian()
    if not np.isfinite(matrix).all():
        return None
    values, vectors = np.linalg.eig(matrix)

    def growth(refine: int) -> np.ndarray:
        with np.errstate(all="ignore"):
            factors = np.polynomial.polynomial.polyval(values * probe.step / refine, GROWTH[settings.solver])
            powers = np.log(np.nan_to_num(abs(factors), nan=np.inf)) * min(settings.last, 10**9) * refine
        return np.where(values.real <= 1e-6 * abs(values), powers, 0.0)

    worst = int(growth(1).argmax())
    if growth(1)[worst] < harmless:
        return None
    refine = 2
    while refine < 10**15 and growth(refine).max() > 1:
        refine = round_up(refine + 1)
    # Participation factors do not depend on the units of the states, as the eigenvector alone would.
    shares = abs(vectors[:, worst] * np.linalg.pinv(vectors)[worst])
    return Mode(complex(values[worst]), probe.owners[int(shares.argmax())], refine)


def first_unstable_mode(model: ModelGraph, until: float) -> Mode | None:
    """Run towards `until`, looking at the start and then ever more often, as a blow-up is quick once it begins."""
    probe = Probe(model, every=2**40, keep=False)
    try:
        while (mode := unstable_mode(probe)) is None and not probe.finished and until - probe.time > 1.5 * probe.step:
            if probe.states.size > MAX_STATES or work(probe, until) > RERUN_WORK:
                return None
            probe.advance(math.ceil((until - probe.time) / probe.step / 2) * probe.step)
    except SimulationError:
        return None
    return mode


def work(probe: Probe, duration: float) -> float:
    """What running for `duration` costs, in steps times blocks."""
    return duration / probe.step * (len(probe.flat.parts) + probe.states.size)


def blame_step(model: ModelGraph, time: float) -> str:
    """For a run that had blown up by `time`: a sentence if its step is to blame, else nothing."""
    try:
        probe = Probe(model, every=2**40, keep=False)
        if not probe.states.size:
            return ""
        # A model that is unstable in itself overflows at nearly the same time with any step.
        beyond = min(1.1 * time + 4 * probe.step, probe.stop)
        mode = first_unstable_mode(model, time)
        refine = max(mode.refine if mode else 0, 2) * (1 if mode and mode.refine > 2 else 5)
        if work(probe, beyond) * refine > RERUN_WORK:
            if mode is None or unstable_mode(probe) is None:
                return ""
        elif not _survives(model, refine, beyond) or _survives(model, 1, min(time + probe.step, probe.stop)):
            return ""
    except (ModelError, SimulationError):
        return ""
    opening = f"The step ({probe.step:g}) is too long for {probe.settings.solver}"
    if mode is None:
        return f"{opening}: with a step of {probe.step / refine:g}, the run gets past this point."
    return f"{opening}, as {mode}. {_remedy(mode, probe.step)}"


def _remedy(mode: Mode, step: float) -> str:
    shorter = f"a step of {step / mode.refine:g} or less"
    return (
        f'The model is stiff: use the solver "{AUTO}" or "{IMPLICIT}", or {shorter}.'
        if mode.stiff
        else f"Use {shorter}."
    )


def unstable_at_start(model: ModelGraph) -> list[Problem]:
    """A warning if the solver makes a mode grow that does not in the model, as it is at t = 0."""
    try:
        probe = Probe(model, every=2**40, keep=False, engine="python")
        mode = unstable_mode(probe, harmless=1.0)
    except (ModelError, SimulationError):
        return []
    if mode is None:
        return []
    message = f"the step ({probe.step:g}) is too long for {probe.settings.solver} to be stable, as {mode}."
    return [
        Problem(
            f"{message} {_remedy(mode, probe.step)}", file=probe.execution.plan.file, parameter="step", warning=True
        )
    ]


def _survives(model: ModelGraph, refine: int, until: float) -> bool:
    """Whether a run with a finer step gets to `until` with states of a believable size."""
    probe = Probe(model, every=2**40, keep=False, refine=refine)
    start = max(abs(probe.states).max(), 1.0)
    try:
        probe.advance(until)
    except SimulationError:
        return False
    return bool(abs(probe.states).max() < 1e9 * start)
