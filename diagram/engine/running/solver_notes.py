"""What the solver `auto` has to say of a run: where it could not hold the tolerance, and which samples mislead."""

import math
from typing import Any

import numpy as np

from ...errors import Problem
from ..planning.plan import Plan
from ..stepping.watcher import Watcher

# The estimate of an error across a switch can be this many times too small.
UNDERRATED = 10.0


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
    problems = []
    for name, channel in plan.recording.channels.items() if np.isfinite(stepper.chatter).any() else ():
        times = stepper.chatter[:, channel.start : channel.start + math.prod(channel.shape)]
        if np.isfinite(times).any():
            opening = f'"{name}" switches infinitely fast between t = {np.nanmin(times):.6g} and {np.nanmax(times):.6g}'
            if stepper.blurred_until:
                problems.append(
                    Problem(f"{opening} (chatter), so its samples mislead; record it through a lag.", warning=True)
                )
            else:
                problems.append(
                    Problem(f"{opening} (sliding or sticking); there, its samples are its mean.", warning=True)
                )
    return problems
