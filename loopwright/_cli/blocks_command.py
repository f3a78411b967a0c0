"""`loopwright blocks`"""

import shutil
import textwrap

import click

from .. import library
from ..diagram.errors import ModelError
from ..library.reference import describe, search
from .console import show
from .options import plugin_option


@click.command()
@click.argument("name", metavar="[TYPE]", required=False)
@plugin_option
def blocks(name: str | None) -> None:
    """List the block types, or describe one."""
    width = min(max(shutil.get_terminal_size((110, 0)).columns, 60), 120)
    if name is None:
        show("\n\n".join(_family(family, names, width) for family, names in library.families().items()))
        return
    try:
        show(describe(name).text(width))
    except LookupError as error:
        found = ", ".join(search(name)[:5])
        raise ModelError(f'there is no block type "{name}"; see {found}.' if found else str(error)) from error


def _family(family: str, names: list[str], width: int) -> str:
    indent = 4 + min(max(map(len, library.type_names())), 28)
    lines = [family]
    for name in names:
        start = f"  {name}  ".ljust(indent)
        summary = textwrap.wrap(describe(name).summary, width, initial_indent=start, subsequent_indent=" " * indent)
        lines += summary or [start.rstrip()]
    return "\n".join(lines)
