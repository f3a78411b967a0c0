"""`loopwright linearize`"""

import contextlib
from typing import Any

import click

from ..diagram.model import Model
from ..diagram.results.naming import suffix_of
from .console import show
from .options import assignments, model_options


@click.command()
@model_options
@click.option("--input", "inputs", metavar="SIGNAL", multiple=True, help="Add a small input to this signal.")
@click.option("--output", "outputs", metavar="SIGNAL", multiple=True, help="Read this signal.")
@click.option(
    "--open",
    metavar="WIRE",
    multiple=True,
    help="Cut a wire ('limit -> plant') or a whole signal. Without --input and --output, this gives the loop gain "
    "there, and its margins.",
)
@click.option("--at", metavar="T", type=float, default=0.0, help="Take the state at this time of a run.  [0]")
@click.option("--equilibrium", is_flag=True, help="Find a state at rest, with the sources held as they are at --at.")
@click.option("--period", metavar="T", type=float, help="Give a sampled model, or with 0 a continuous one.")
@click.option("--pade", metavar="N", type=int, help="Order that stands for a dead time in A, B, C and D.  [5]")
@click.option(
    "--gain",
    "gains",
    metavar="BLOCK=K",
    multiple=True,
    callback=assignments,
    help="Let a gain stand for a block; 0 holds its outputs.",
)
@click.option("--out", metavar="FILE", help="Write A, B, C, D and the names as .npz, .mat or .json.")
@click.option("--plot", metavar="FILE", help="Draw as .png, .svg or .pdf.")
@click.option(
    "--kind", type=click.Choice(["all", "bode", "nyquist", "poles", "step"]), default="all", help="What --plot draws."
)
def linearize(model: Model, out: str | None, plot: str | None, kind: str, **options: Any) -> None:
    """Give the linear model between signals, with its poles, zeros and margins.

    MODEL is a file or the name of an example. The inputs are by default its Inports, or else its sources, and the
    outputs its Outports, or else what its scopes show.
    """
    from ..diagram.studies.linear.linear_model import SUFFIXES
    from ..diagram.studies.linear.linearize import linearize as study

    if out is not None:
        suffix_of(out, SUFFIXES, "linear models")
    with contextlib.ExitStack() as stack:
        if plot is not None:
            from ..diagram.studies.study_figures import figure_file

            figure = stack.enter_context(figure_file(plot))
        system = study(model, **{name: value for name, value in options.items() if value is not None})
        show(system)
        if out is not None:
            system.save(out)
        if plot is not None:
            system.draw(figure, kind)
