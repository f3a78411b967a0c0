"""`loopwright edit`"""

from pathlib import Path

import click

from ..diagram.errors import ModelError
from ..diagram.model import load
from .options import plugin_option


@click.command()
@click.argument("model", required=False)
@plugin_option
def edit(model: str | None) -> int:
    """Open the editor.

    MODEL is a model file, a Simulink file or the name of an example.
    """
    from ..gui.platform_check import HEADLESS, obstacle
    from ..gui.window.import_job import SUFFIXES

    # The window imports a Simulink file itself, to show the report.
    is_simulink = model is not None and Path(model).suffix.lower() in SUFFIXES and Path(model).is_file()
    opened = None if model is None else Path(model) if is_simulink else load(model)
    if why := obstacle():
        raise ModelError(f"{why}\n{HEADLESS}")

    from ..gui.window.application import main

    return main(opened)
