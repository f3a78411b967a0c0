"""The `loopwright` command."""

import atexit
import gc
import importlib
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from ..blocks.kit.text.spelling import nearest
from ..diagram.version import VERSION
from .console import reported

# Each is in the module NAME_command, which is imported only when needed.
COMMANDS = ("edit", "run", "check", "sweep", "linearize", "tune", "import", "render", "examples", "blocks")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for name in COMMANDS if self.get_command(ctx, name)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = importlib.import_module(f"{__name__}.{cmd_name}_command")
        commands = (value for value in vars(module).values() if isinstance(value, click.Command))
        return next(command for command in commands if command.name == cmd_name)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name = args[0]
        if name not in COMMANDS and not name.startswith("-") and not ctx.resilient_parsing:
            remedy = f"to open a model, use `loopwright edit {name}`." if "." in name else nearest(name, COMMANDS)
            ctx.fail(f'there is no command "{name}"; {remedy}')
        return super().resolve_command(ctx, args)


@click.group(
    cls=_Commands,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(VERSION, prog_name="loopwright", message="%(prog)s %(version)s")
@click.pass_context
def cli(context: click.Context) -> None:
    """Model, simulate and study block diagrams. Without a command, open the editor.

    Exit status: 0 done, 1 the run failed, 2 the model or the call is wrong, 130 interrupted.
    """
    if context.invoked_subcommand is None:
        edit = cli.get_command(context, "edit")
        assert edit is not None
        context.invoke(edit)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    def command() -> int:
        # On Windows, click would expand the * of `--record *` into file names.
        status = cli.main(arguments, "loopwright", standalone_mode=False, windows_expand_args=False)
        return status if isinstance(status, int) else 0

    # Python would collect every module's garbage on the way out, which takes longer than a short run.
    atexit.register(gc.freeze)
    sys.exit(reported(command))
