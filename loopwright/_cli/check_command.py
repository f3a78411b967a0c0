"""`loopwright check`"""

import click

from ..diagram.engine import inspect
from ..diagram.model import Model
from .console import DONE, FAILED, WRONG, show, tell
from .options import model_options


@click.command()
@model_options
@click.option("--accuracy", is_flag=True, help="Rerun at finer steps, estimate each signal's error, recommend a step.")
@click.option("--record", metavar="SIGNAL", multiple=True, help="Also judge this signal's accuracy.")
def check(model: Model, accuracy: bool, record: tuple[str, ...], tolerance: float | None = None) -> int:
    """List every problem of a model, and with --accuracy find out whether its step is small enough.

    MODEL is a file or the name of an example. Warnings leave the exit status at 0; too long a step makes it 1.
    With --accuracy, --tolerance is the error allowed as a share of each signal's peak, by default 1e-4.
    """
    if not accuracy and record:
        raise click.UsageError("--record belongs to --accuracy; add that.")
    problems = model.check()
    for problem in problems:
        tell(problem)
    if any(not problem.warning for problem in problems):
        return WRONG
    if accuracy:
        return _accuracy(model, tolerance, record)
    tell(f"{model.path.name if model.path else model.title}: ready to run, with {inspect(model).settings}.")
    return DONE


def _accuracy(model: Model, tolerance: float | None, record: tuple[str, ...]) -> int:
    from ..diagram.studies.accuracy import TOLERANCE, accuracy

    found = accuracy(model, TOLERANCE if tolerance is None else tolerance, record=record)
    show(found)
    return DONE if found.sufficient else FAILED
