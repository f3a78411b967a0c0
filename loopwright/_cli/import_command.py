"""`loopwright import`"""

from typing import Any

import click

from .console import DONE, show, tell
from .options import assignments


@click.command("import")
@click.argument("file")
@click.option(
    "--out", metavar="MODEL.toml", help="The model file to write; without it, the model goes to standard output."
)
@click.option("--script", metavar="FILE", help="A .m, .mlx or .mat file that defines the model's variables.")
@click.option(
    "--set",
    "variables",
    metavar="NAME=VALUE",
    multiple=True,
    callback=assignments,
    help="Give a variable a value, written as in MATLAB; may be repeated.",
)
def import_(file: str, out: str | None, script: str | None, variables: dict[str, Any]) -> int:
    """Turn a Simulink model (.slx or .mdl) into a model file, and report what differs.

    Without --script, the scripts and MAT-files beside FILE are searched for its variables. The model is written, with
    exit status 0, even if placeholders or missing variables keep it from running.
    """
    from ..diagram.files import dumps
    from ..diagram.model import import_model

    imported = import_model(file, script, variables)
    if out is None:
        show(dumps(imported.model).rstrip("\n"))
    else:
        imported.model.save(out)
    tell(imported.report)
    return DONE
