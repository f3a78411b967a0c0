"""`loopwright check`"""

import click

from ..diagram.model import Model
from .console import DONE, FAILED, WRONG, show, tell
from .options import model_options


@click.command()
@model_options
@click.option("--accuracy", is_flag=True, help="Rerun at finer steps, estimate each signal's error, recommend a step.")
@click.option("--tolerance", metavar="R", type=float, help="Error allowed, as a share of a signal's peak.  [1e-4]")
@click.option("--record", metavar="SIGNAL", multiple=True, help="Also judge this signal's accuracy.")
def check(model: Model, accuracy: bool, tolerance: float | None, record: tuple[str, ...]) -> int:
    """List every problem of a model, and with --accuracy find out whether its step is small enough.

    MODEL is a file or the name of an example. Warnings leave the exit status at 0; too long a step makes it 1.
    """
    if not accuracy and (tolerance is not None or record):
        raise click.UsageError("--tolerance and --record belong to --accuracy; add that.")
    problems = model.check()
    for problem in problems:
        tell(problem)
    if any(not problem.warning for problem in problems):
        return WRONG
    if accuracy:
        return _accuracy(model, tolerance, record)
    tell(f"{model.path.name if model.path else model.title}: ready to run.")
    return DONE


def _accuracy(model: Model, tolerance: float | None, record: tuple[str, ...]) -> int:
    from ..diagram.studies.accuracy import TOLERANCE, accuracy

    found = accuracy(model, TOLERANCE if tolerance is None else tolerance, record=record)
    show(found)
    return DONE if found.sufficient else FAILED
