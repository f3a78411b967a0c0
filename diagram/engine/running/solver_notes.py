"""What the solver `auto` has to say of a run: where it could not hold the tolerance, and which samples mislead."""

import math
from typing import Any

import numpy as np

from ...errors import Problem
from ..planning.plan import Plan
from ..stepping.watcher import Watcher

# The estimate of an error across a switch can be this many times too small.
UNDERRATED = 10.0
NAMED = 5


def owner_of_state(plan: Plan, index: int) -> str:
    """The block of one of the numbers that the solver integrates."""
    place = plan.layout.integrated.offset + index
    offset, part = max(((o, p) for (p, _), o in plan.layout.continuous.items() if o <= place), key=lambda pair: pair[0])
    if not isinstance(part.block, Watcher):
        return part.path
    return [signal.part.path for signal in part.sources if signal for _ in range(math.prod(signal.shape))][
        place - offset
    ]


def solver_notes(plan: Plan, stepper: Any) -> list[Problem]:
    if not plan.settings.tolerance:
        return []
    return _lapses(plan, stepper) + _chatter(plan, stepper)


def _lapses(plan: Plan, stepper: Any) -> list[Problem]:
    shares = UNDERRATED * stepper.lapses[0] / np.maximum(stepper.peaks, 1e-300)
    if not shares.max(initial=0.0) > 100 * plan.settings.tolerance:
        return []
    worst = int(shares.argmax())
    message = (
        f"the tolerance ({plan.settings.tolerance:g}) could not be held at t = {stepper.lapses[1, worst]:.6g}, "
        f"where its error may be {min(shares[worst], 1):.1g} of its peak. Something chatters or changes too fast: "
        "use a shorter step, or smooth the switch."
    )
    return [Problem(message, owner_of_state(plan, worst), warning=True)]


def _chatter(plan: Plan, stepper: Any) -> list[Problem]:
    switching = np.isfinite(stepper.chatter[0])
    if not switching.any():
        return []
    channels = plan.recording.channels
    names = [f'"{name}"' for name, at in channels.items() if switching[at.start : at.start + at.width].any()]
    listed = ", ".join(names[:NAMED]) + (f" and {len(names) - NAMED} more" if len(names) > NAMED else "")
    times = f"between t = {np.nanmin(stepper.chatter):.6g} and {np.nanmax(stepper.chatter):.6g}"
    verb, its = ("switches", "its") if len(names) == 1 else ("switch", "their")
    opening = f"{listed} {verb} infinitely fast at times {times}"
    if stepper.has_chattered:
        return [Problem(f"{opening} (chatter), so {its} samples mislead; record through a lag.", warning=True)]
    # Sliding is no mistake.
    return [Problem(f"{opening} (sliding or sticking); there, {its} samples are the mean.")]
