"""`loopwright examples`"""

import click

from ..diagram import files
from ..diagram.model import load
from ..diagram.results.result_tables import aligned
from .console import show


@click.command()
@click.argument("name", required=False)
def examples(name: str | None) -> None:
    """List the shipped examples, or print the file of one.

    `loopwright examples pid_loop > mine.toml` starts a model of your own from an example.
    """
    if name is not None:
        # Bytes, as a model file is UTF-8 whatever the console's encoding.
        click.echo(files.dumps(load(name)).encode(), nl=False)
        return
    show("\n".join(aligned([(name, files.read_model(path).title) for name, path in files.examples().items()])))
