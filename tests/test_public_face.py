"""What programs and model files may rely on, one promise to a line of public_face.txt.

A line is never removed or changed. Run this file as a script to add the lines of something new.
"""

import inspect
from pathlib import Path

import click

import loopwright as lw
from loopwright._cli import COMMANDS, cli
from loopwright.blocks.kit.contract import Choice
from loopwright.blocks.kit.contract.fields import Input, Inputs, Output, Outputs
from loopwright.diagram.engine import SOLVERS, Simulation
from loopwright.diagram.files import examples, read_model
from loopwright.diagram.graph import Node
from loopwright.diagram.resolving.resolve import resolve, top_level
from loopwright.diagram.results import Jumps
from loopwright.diagram.studies.accuracy import Accuracy, SignalError
from loopwright.diagram.studies.linear.frequency import Margins
from loopwright.diagram.studies.linear.linear_model import LinearModel
from loopwright.diagram.studies.sweeping.sweep_rows import Sweep
from loopwright.diagram.studies.tuning.tuned_values import Tuning
from loopwright.library import find, type_names

PINNED = Path(__file__).with_name("public_face.txt")

# Other members of these classes serve the editor and the engine, and may change.
MEMBERS = {
    lw.Model: "__init__ add set connect disconnect remove rename inside copy varied check run simulation save"
    " comment name_wire",
    Simulation: "advance run pieces set reset read write time step stop finished result",
    lw.Result: "load save plot to_pandas with_jumps names about",
    lw.Block: "size setup icon use expect",
    Sweep: "save plot to_pandas",
    LinearModel: "poles zeros margins response save plot to_control to_scipy",
    Tuning: "plot",
}
VALUES = {
    lw.Result: "time j jumps notes",
    Jumps: "time j before after",
    lw.Problem: "message block file line warning",
    LinearModel: "A B C D states inputs outputs period point notes",
    Margins: "gain phase gain_crossover phase_crossover delay modulus stable lower_gain upper_gain withheld",
    Tuning: "values errors converged model",
    Accuracy: "errors sufficient step solver advice",
    SignalError: "error time order",
}


def arguments(name, function):
    yield name
    if callable(function):
        for place, parameter in enumerate(inspect.signature(function).parameters.values()):
            where = "keyword" if parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD) else place
            default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
            yield f"{name} argument {where} {parameter.name}{default}"


def api():
    for name in lw.__all__:
        value = getattr(lw, name)
        is_error = isinstance(value, type) and issubclass(value, Exception)
        is_made_for_users = is_error or value in (lw.Result, lw.Problem, lw.Block, lw.Model)
        yield from arguments(f"lw.{name}", None if is_made_for_users else value)
    for owner, members in MEMBERS.items():
        for member in members.split():
            yield from arguments(f"{owner.__name__}.{member}", getattr(owner, member))
    for owner, names in VALUES.items():
        known = {*dir(owner), *(name for base in owner.__mro__ for name in inspect.get_annotations(base))}
        yield from (f"{owner.__name__}.{name}" for name in names.split() if name in known)


def block(name, entry):
    yield f"block {name}"
    if isinstance(entry, Path):
        yield from (f"block {name} parameter {key} = {value!r}" for key, value in read_model(entry).variables.items())
    for key, field in ({} if isinstance(entry, Path) else entry.fields).items():
        if key in entry.settings:
            yield f"block {name} parameter {key} = {field.default!r}"
        if isinstance(field, Choice):
            yield from (f"block {name} option {key} {option}" for option in field.options)
        if isinstance(field, Input | Inputs | Output | Outputs) and field.when is not None:
            yield f"block {name} optional port {key}"
    resolved = resolve(Node(name), top_level(lw.Model()))
    for side, ports in (("input", resolved.inputs), ("output", resolved.outputs)):
        yield from (f"block {name} {side} {number} {port}" for number, port in enumerate(ports, 1))


def face():
    yield from api()
    for name in type_names():
        if isinstance(entry := find(name), Path) or entry.__module__.startswith("loopwright."):
            yield from block(name, entry)
    for name in COMMANDS:
        yield f"command {name}"
        for parameter in cli.get_command(click.Context(cli), name).params:
            yield from (f"command {name} {flag}" for flag in parameter.opts)
    yield from (f"solver {name}" for name in SOLVERS)
    yield from (f"example {name}" for name in examples())


def pinned():
    return set(PINNED.read_text(encoding="utf-8").splitlines())


def test_every_promise_is_kept():
    assert sorted(pinned() - set(face())) == []


def test_nothing_is_public_by_accident():
    assert sorted(set(face()) - pinned()) == [], "If these are meant for ever, run `python tests/test_public_face.py`."


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted(pinned() | set(face()))) + "\n", encoding="utf-8", newline="\n")
