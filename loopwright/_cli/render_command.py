"""`loopwright render`"""

import click

from ..diagram.model import load
from .console import DONE, WRONG, tell
from .options import plugin_option


@click.command()
@click.argument("model")
@click.option("--out", metavar="FILE", required=True, help="The picture to write: .svg, .pdf or .png.")
@click.option("--subsystem", metavar="PATH", default="", help="Draw the inside of this subsystem, such as outer/inner.")
@click.option("--theme", type=click.Choice(["light", "dark"]), default="light", show_default=True, help="Colours.")
@plugin_option
def render(model: str, out: str, subsystem: str, theme: str) -> int:
    """Draw a model's diagram to a file. No display is needed.

    MODEL is a file or the name of an example.
    """
    opened = load(model)

    try:
        from ..gui.canvas import export
        from ..gui.theme import THEMES
    except ImportError:
        from ..gui.platform_check import advice, missing_libraries

        if not (missing := missing_libraries()):
            raise
        tell(advice(missing))
        return WRONG

    export(opened, out, subsystem, THEMES[theme])
    tell(f"Wrote {out}.")
    return DONE
