"""`loopwright run`"""

from __future__ import annotations

import contextlib
import math
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import click

from ..diagram.errors import ModelError
from ..diagram.model import Model
from ..diagram.results import Result, SimulationError
from ..diagram.results.result_tables import aligned, final_values
from .console import DONE, FAILED, INTERRUPTED, interruption, show, tell
from .options import model_options

if TYPE_CHECKING:
    from ..diagram.engine import Simulation

Sink = Callable[[Result], None]


@click.command()
@model_options
@click.option("--record", metavar="SIGNAL", multiple=True, help='Also record this signal, or with "*" all of them.')
@click.option("--every", metavar="N", type=click.IntRange(min=1), default=1, help="Keep one sample in N.")
@click.option("--out", metavar="FILE", help='Write the record as .csv, .npz or .mat; "-" prints CSV.')
@click.option("--plot", metavar="FILE", help="Draw the scopes as .png, .svg or .pdf.")
@click.option(
    "--engine",
    type=click.Choice(["native", "python"]),
    default="native",
    help="Compiled code, or the same kernels as plain Python, for a debugger.",
)
def run(
    model: Model,
    record: Sequence[str],
    every: int,
    out: str | None,
    plot: str | None,
    engine: Literal["native", "python"],
) -> int:
    """Simulate a model.

    MODEL is a file or the name of an example. Without --out and --plot, the final values are printed.
    A run that fails or is stopped with Ctrl-C still writes what it computed. With --stop inf it runs until then.
    """
    # These close from right to left: the data are safe before the figure is drawn, and Ctrl-C waits for both.
    with contextlib.ExitStack() as signals, contextlib.ExitStack() as figures, contextlib.ExitStack() as files:
        sinks = [files.enter_context(_data(out))] if out is not None else []
        if plot is not None:
            from ..diagram.results.result_figures import plotting

            sinks.append(figures.enter_context(plotting(plot)))
        simulation = model.simulation(record=list(record) or None, every=every, engine=engine, keep=False)
        interrupted = signals.enter_context(interruption())
        if simulation.stop == math.inf:
            _announce_endless(out)
        status, last = _stream(simulation, sinks, interrupted)
    if not sinks and last is not None:
        show("\n".join(aligned(final_values(last))))
    return status


def _announce_endless(out: str | None) -> None:
    if out is not None and out.lower().endswith(".mat"):
        raise ModelError("stop is inf, but a .mat file holds at most 2 GB of one signal; write .npz or .csv.")
    growth = f" {out} grows until then; --every thins it." if out not in (None, "-") else ""
    tell(f"stop is inf: the run goes on until Ctrl-C, unless a block ends it.{growth}")


def _data(out: str) -> contextlib.AbstractContextManager[Sink]:
    from ..diagram.results.result_writing import CsvWriter, writing

    return contextlib.nullcontext(CsvWriter(sys.stdout.buffer).add) if out == "-" else writing(out)


def _stream(simulation: Simulation, sinks: list[Sink], interrupted: threading.Event) -> tuple[int, Result | None]:
    """Hand the run to `sinks` piece by piece. Gives the exit status, and the last piece that has a sample."""
    status, last, failure = DONE, None, ""
    notes: tuple[str, ...] = ()
    with _progress(simulation) as advanced:
        try:
            for piece in simulation.pieces():
                if interrupted.is_set() and not simulation.finished:
                    planned = f" of {simulation.stop:g}" if simulation.stop < math.inf else ""
                    note = f"Interrupted at t = {simulation.time:g}{planned}."
                    status, piece = INTERRUPTED, replace(piece, notes=(note, *simulation.result.notes))
                for sink in sinks:
                    sink(piece)
                last, notes = piece if len(piece.time) else last, piece.notes
                advanced()
                if status == INTERRUPTED:
                    break
        except SimulationError as error:
            status, failure = FAILED, str(error)
    # One of the notes is the failure, without the file's name.
    for message in filter(None, [*(note for note in notes if not failure.endswith(note)), failure]):
        tell(message)
    return status, last


@contextlib.contextmanager
def _progress(simulation: Simulation) -> Iterator[Callable[[], object]]:
    """A function that moves the bar, which shows only on a terminal and only once a run has proved long."""
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from tqdm import tqdm

    form = "{percentage:3.0f}% |{bar}| t = {n:.6g} of {total:g} s, {remaining} left"
    total, form = (simulation.stop, form) if simulation.stop < math.inf else (None, "t = {n:.6g} s after {elapsed}")
    with tqdm(total=total, bar_format=form, delay=0.5, leave=False, dynamic_ncols=True) as bar:
        yield lambda: bar.update(min(simulation.time, simulation.stop) - bar.n)
