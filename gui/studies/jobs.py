"""The worker's side of each study. A job reports the share that is done, and tuning also its best so far."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable
from typing import Any

from ...diagram.errors import ModelError
from ...diagram.model import Model
from ...diagram.studies.linear.linear_model import LinearModel
from ...diagram.studies.linear.linearize import linearize
from ...diagram.studies.tuning.tune import tune
from ...diagram.studies.tuning.tuned_values import Tuning
from ..worker.process import Link

# Seconds between reports.
PAUSE = 0.1


def _seldom(send: Callable[[Any], object]) -> Callable[[Any], None]:
    last = -math.inf

    def report(value: Any) -> None:
        nonlocal last
        if time.monotonic() - last > PAUSE:
            send(value)
            last = time.monotonic()

    return report


def carry_out(link: Link, study: Callable[..., Any], model: Model, arguments: dict[str, Any]) -> Any:
    return study(model, **arguments, progress=_seldom(link.report))


def linear_model(model: Model, **arguments: Any) -> LinearModel:
    system = linearize(model, **arguments)
    # This works out and keeps the poles, zeros, margins and curves, which the editor would otherwise wait for.
    repr(system)
    with contextlib.suppress(ModelError):
        _ = system.traced, system.stepped
    return system


def search(link: Link, model: Model, arguments: dict[str, Any]) -> Tuning[Model]:
    """Any message from the editor ends the search with the best so far."""
    report = _seldom(link.report)

    def watch(best: Tuning[Model]) -> None:
        report(best)
        if link.receive():
            raise StopIteration

    return tune(model, **arguments, callback=watch, progress=_seldom(link.report))
