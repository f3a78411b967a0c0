"""`loopwright sweep`"""

import contextlib
import os
import sys
from collections.abc import Sequence
from typing import Any

import click

from ..diagram.model import Model
from .console import DONE, FAILED, show, tell
from .options import model_options


def written(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    """NAME=TEXT options, with the text left for the study to read."""
    values = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or name in values:
            raise click.BadParameter(f'"{text}" {"comes twice" if name else "has no name"}; write {option.metavar}.')
        values[name] = value
    return values


@click.command()
@model_options
@click.option(
    "--vary",
    metavar="NAME=VALUES",
    multiple=True,
    callback=written,
    help="A variable or block.parameter, and 1,2,5 or an expression such as linspace(0,1,5) or logspace(-2,0,9), "
    "or uniform(LOW,HIGH), loguniform(LOW,HIGH) or normal(MEAN,STD). Several make a grid. A bare A:B:C is "
    "FIRST:LAST:COUNT, and [A:B:C] is FIRST:STEP:LAST.",
)
@click.option("--seeds", metavar="N", type=int, default=1, help="Runs of each case, with different noise.")
@click.option("--draws", metavar="N", type=int, help="How often random values are drawn.  [100]")
@click.option(
    "--metric",
    "metrics",
    metavar="NAME=EXPRESSION",
    multiple=True,
    help="A number from each run, such as 'err=rms(error)' or 'ok=overshoot(plant)<10'; by default the final values.",
)
@click.option("--out", metavar="FILE", help='Write one row for each run to a .csv file, as they finish; "-" prints.')
@click.option("--resume", is_flag=True, help="Keep the rows that --out has, and make the others.")
@click.option("--plot", metavar="FILE", help="Draw as .png, .svg or .pdf.")
@click.option(
    "--kind",
    type=click.Choice(["auto", "bands", "curve", "map", "histogram"]),
    default="auto",
    help="What --plot draws: percentile bands over time, metric against parameter, a heat map or a histogram.",
)
@click.option("--band", metavar="SIGNAL", multiple=True, help="A signal for the bands; by default the metrics' own.")
@click.option("--jobs", metavar="N", type=int, help="Cores to use; by default all.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
def sweep(model: Model, out: str | None, plot: str | None, kind: str, band: Sequence[str], **options: Any) -> int:
    """Run a model many times, over parameters and seeds.

    MODEL is a file or the name of an example. A summary is printed. A run that fails is a row with its cause, and
    the exit status is 1 only if every run does.
    """
    from ..diagram.studies.sweeping.sweep import sweep as study
    from ..diagram.studies.sweeping.sweep_design import design, spelled_out

    if plot is None and (band or kind != "auto"):
        raise click.UsageError("--band and --kind belong to --plot; add that.")
    bands = plot is not None and kind in ("auto", "bands") and (band or True)
    with contextlib.ExitStack() as stack:
        if plot is not None:
            from ..diagram.studies.study_figures import figure_file
            from ..diagram.studies.sweeping.sweep_figures import check_kind

            check_kind(kind, design(model, options["vary"], options["seeds"], options["draws"]), True)
            figure = stack.enter_context(figure_file(plot))
        for name, text in options["vary"].items():
            tell(spelled_out(model, name, text))
        try:
            rows = study(model, bands=bands, out=None if out == "-" else out, **options)
        except KeyboardInterrupt:
            if out is not None and os.path.isfile(f"{out}.json"):
                tell(f"Interrupted. The finished rows are in {out}; add --resume to the same command to go on.")
            raise
        if out == "-":
            sys.stdout.buffer.writelines(rows.pages())
        (tell if out == "-" else show)(rows)
        if plot is not None:
            rows.draw(figure, kind)
    return FAILED if len(rows.failures) == len(rows) else DONE
