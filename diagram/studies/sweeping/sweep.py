"""`sweep`: many runs of one model, one row each."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...engine.running.probing import Probe
from ...errors import ModelError
from ...graph import ModelGraph
from ..metrics import Metrics, named
from ..progress import Progress, reporting
from ..study_parameters import changed
from .journal import journal
from .lanes import Work, start_lanes
from .parcel import Parcel
from .sweep_design import Design, design
from .sweep_rows import Sweep
from .sweep_runner import Study, Task

BAND_TIMES = 401
MAX_BANDS = 12
# Bands that nobody chose should leave room for the metrics.
DEFAULT_BANDS = 2


def sweep(
    model: ModelGraph,
    vary: Mapping[str, Any] | None = None,
    *,
    metrics: Mapping[str, str] | Sequence[str] | str = (),
    seeds: int = 1,
    draws: int | None = None,
    bands: Sequence[str] | bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Sweep:
    """Run a model for every combination of the values in `vary`, with `seeds` seeds each.

    `vary` gives each variable or `block.parameter` a list, or a text such as "0:0.1:11" or "uniform(1, 2)".
    Random values are drawn `draws` times (100). `metrics` are expressions over signals, such as
    {"err": "rms(error)"}; by default the final values. `bands` names signals whose percentiles over time
    `plot` draws, and True takes those of the metrics. A run that fails is a row with its cause.

    `jobs` is the number of cores, by default all; `scheduler` is the address of a Dask scheduler to use instead.
    `out` is a .csv file that gets the rows as they finish, and `resume` keeps those that it has. `progress` is
    called with the share that is done, in the place of the progress bar.
    """
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise ModelError(f"jobs is {jobs!r}; give a whole number from 1.")
    if resume and out is None:
        raise ModelError("there is no file to resume from; give the `out` of the earlier sweep.")
    runs = design(model, vary or {}, seeds, draws)
    study, labels = _study(model, runs, named(metrics), bands)
    rows = Sweep(study, runs)
    rows.labels = labels
    parcel = Parcel.of(model, runs) if out is not None or scheduler is not None else None
    with contextlib.ExitStack() as stack:
        if scheduler is not None:
            from .cluster import connected, work_afar

            client = stack.enter_context(connected(scheduler))
        append = (
            stack.enter_context(journal(out, rows, parcel.digest(), resume)) if out is not None and parcel else None
        )
        work = _work(rows)
        report, count = stack.enter_context(reporting(progress)), work.left
        stack.callback(work.close)
        if scheduler is not None and parcel:
            work.start(functools.partial(work_afar, work, study, parcel, client))
        else:
            start_lanes(work, study, jobs)
        for outcomes in work.outcomes():
            fresh = [outcome.run for outcome in outcomes if not rows.done[outcome.run]]
            for outcome in outcomes:
                rows.add(outcome)
            if append is not None:
                append(fresh)
            report(1 - work.left / count)
    return rows


def _work(rows: Sweep) -> Work:
    """The runs that have no row. Curves are not in the file, so a resumed sweep makes the traced runs again."""
    done = rows.done.copy()

    def traced(run: int) -> bool:
        return bool(rows.labels) and rows.is_traced(run)

    count = int((~done).sum()) + sum(map(traced, np.flatnonzero(done).tolist()))
    wanted = (run for run in range(len(rows)) if not done[run] or traced(run))
    return Work((Task(rows.design.case(run), traced(run)) for run in wanted), count)


def _study(
    model: ModelGraph, runs: Design, expressions: dict[str, str], bands: Sequence[str] | bool
) -> tuple[Study, list[str]]:
    """Check the metrics on a case that can run, and choose the curves. Gives their labels too."""
    failure = None
    for run in dict.fromkeys([0, len(runs) // 2, len(runs) - 1]):
        try:
            sample = changed(model, runs.case(run).values)
            metrics = Metrics.of(sample, expressions)
            break
        except ModelError as error:
            failure = failure or error
    else:
        assert failure is not None
        raise failure
    names = metrics.signals if bands is True else [bands] if isinstance(bands, str) else list(bands or ())
    probe = Probe(sample, record=names)
    channels = {name: channel for name in names if (channel := probe.result.recording.find(name))}
    curves = [(name, i, text) for name, channel in channels.items() for i, text in enumerate(channel.labels(name))]
    if bands is not True and len(curves) > MAX_BANDS:
        raise ModelError(f"the bands have {len(curves)} curves; keep them to {MAX_BANDS}, with a Selector if need be.")
    curves = curves[:DEFAULT_BANDS] if bands is True else curves
    times = np.linspace(0, probe.stop, min(BAND_TIMES, probe.settings.last + 1))
    return Study(model.copy(), metrics, [curve[:2] for curve in curves], times), [curve[2] for curve in curves]
