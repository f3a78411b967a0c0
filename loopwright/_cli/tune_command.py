"""`loopwright tune`"""

import contextlib
from typing import Any

import click

from ..diagram.model import Model
from .console import DONE, FAILED, INTERRUPTED, interruption, show
from .options import model_options
from .sweep_command import written


@click.command()
@model_options
@click.option(
    "--vary",
    "parameters",
    metavar="NAME=LOW:HIGH",
    multiple=True,
    required=True,
    callback=written,
    help="A variable, a block.parameter or one element of it, such as plant.denominator[1]. Bounds may be left out.",
)
@click.option("--minimize", "--metric", metavar="EXPRESSION", help="The metric to make small, such as 'rms(error)'.")
@click.option("--data", metavar="FILE", help="Fit this measured file instead.")
@click.option(
    "--match",
    metavar="SIGNAL=COLUMN",
    multiple=True,
    callback=written,
    help="Which column a signal should follow; by default the one with its name.",
)
@click.option(
    "--method",
    metavar="M",
    help="nelder-mead (for a metric), least-squares (for a fit), direct-search, powell, l-bfgs-b, slsqp or "
    "differential-evolution.",
)
@click.option("--seeds", metavar="N", type=int, default=1, help="Take the mean of N runs with different noise.")
@click.option("--trials", metavar="N", type=int, help="Try at most N points.  [1000 for each number]")
@click.option("--jobs", metavar="N", type=int, help="Use N cores for trials that can run together.  [all]")
@click.option("--out", metavar="FILE", help="Save the tuned model, with the other options' changes, as .toml.")
@click.option("--plot", metavar="FILE", help="Draw the signals before and after as .png, .svg or .pdf.")
def tune(model: Model, out: str | None, plot: str | None, **options: Any) -> int:
    """Minimise a metric over some parameters, or fit them to a measured file.

    MODEL is a file or the name of an example; it changes only if --out names it. Ctrl-C gives the best so far.
    The exit status is 1 if the search does not converge.
    """
    from ..diagram.studies.tuning.tune import tune as study

    if out is not None and not out.lower().endswith(".toml"):
        raise click.BadParameter("a model is saved as .toml; end the name in that.", param_hint="--out")
    with contextlib.ExitStack() as stack:
        if plot is not None:
            from ..diagram.studies.study_figures import figure_file

            figure = stack.enter_context(figure_file(plot))
        interrupted = stack.enter_context(interruption())

        def watch(_: object) -> None:
            if interrupted.is_set():
                raise StopIteration

        found = study(model, callback=watch, **options)
        show(found)
        if out is not None:
            found.model.save(out)
        if plot is not None:
            found.draw(figure)
    return INTERRUPTED if interrupted.is_set() else DONE if found.converged else FAILED
