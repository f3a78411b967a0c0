"""Arguments and options that commands share."""

import functools
from collections.abc import Callable
from typing import Any

import click

from ..diagram.model import load
from ..library import load_plugin

Command = Callable[..., Any]


def _load_plugins(context: click.Context, option: click.Parameter, files: tuple[str, ...]) -> None:
    for file in files:
        load_plugin(file)


plugin_option = click.option(
    "--plugin",
    metavar="FILE",
    multiple=True,
    expose_value=False,
    callback=_load_plugins,
    help="Load blocks from a Python file; may be repeated.",
)


def value_of(text: str) -> Any:
    """A value as a model file would hold it: a number, true or false, or else an expression."""
    text = text.strip()
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def assignments(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, Any]:
    values = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals or not name.strip() or not value.strip():
            raise click.BadParameter(f'"{text}" is not NAME=VALUE; write it like zeta=0.5 or pid.kp=3.')
        values[name.strip()] = value_of(value)
    return values


_SETTINGS = (
    click.argument("model"),
    click.option("--stop", metavar="T", type=value_of, help="End time in seconds, in place of the model's."),
    click.option("--step", metavar="H", type=value_of, help="Step in seconds."),
    click.option(
        "--solver", metavar="S", help="auto, which controls its error; or euler, heun, rk3, rk4, dopri5, sdirk."
    ),
    click.option("--tolerance", metavar="R", type=value_of, help="The relative error that auto aims for.  [1e-6]"),
    click.option("--seed", metavar="N", type=int, help="Seed of all noise."),
    click.option(
        "--set",
        "variables",
        metavar="NAME=VALUE",
        multiple=True,
        callback=assignments,
        help="Replace a variable, or a block.parameter; may be repeated.",
    ),
    plugin_option,
)


def model_options(command: Command) -> Command:
    """Give a command MODEL, the settings, --set and --plugin. It receives `model`, opened and with those applied."""

    @functools.wraps(command)
    def opened(model: str, **options: Any) -> Any:
        changes = {name: options.pop(name) for name in ("stop", "step", "solver", "seed", "variables")}
        # With --accuracy, the tolerance is the verdict's and not the solver's.
        (options if options.get("accuracy") else changes)["tolerance"] = options.pop("tolerance")
        return command(load(model).varied(**changes), **options)

    wrapped: Command = opened
    for decorate in reversed(_SETTINGS):
        wrapped = decorate(wrapped)
    return wrapped
