"""Blocks that give a diagram its structure. Flattening gives most of them their meaning."""

import numpy as np

from .kit.contract import (
    Block,
    BlockError,
    Choice,
    File,
    Flag,
    Icon,
    Input,
    Inputs,
    Integer,
    Names,
    Output,
    Outputs,
    Parameter,
    Period,
    Scalar,
    Text,
    kernel,
)
from .kit.numerics.dense import copy


class _Structure(Block):
    family = "Structure"


class Placeholder(_Structure):
    """Stands for a block of another tool that could not be imported. It keeps the ports, and refuses to run."""

    was = Text("a block", "What the block was")
    reason = Text("it has no counterpart here", "Why it was not imported")
    original = Text("", "Its settings or code, to rebuild it from")
    inputs = Names(1, "The input ports: a count, or names")
    outputs = Names(1, "The output ports: a count, or names")
    u = Inputs(inputs)
    y = Outputs(outputs)

    def setup(s) -> None:
        raise BlockError(f"it is a placeholder for {s.was}: {s.reason}; replace it with blocks that do the same.")

    def icon(s) -> Icon:
        return Icon(text=f"⚠ {s.was}")


class Subsystem(_Structure):
    """A diagram inside a block, with its own blocks, wires and variables.

    Its ports are the Inport and Outport blocks inside, followed by an Enable or a Trigger if it has one.
    Its variables shadow the outer ones, and are its parameters.
    """

    path = File(None, "A model file that holds the diagram, if it is not written here")

    def icon(s) -> Icon:
        return Icon()


class Inport(_Structure):
    """An input of a subsystem. At the top level, it puts out `value` or what Python writes to it."""

    port = Integer(None, "Its place among the inputs, from 1; by default the order in the file", at_least=1)
    value = Parameter(None, "What it reads while nothing is wired to it; a value makes the port optional")
    optional = Flag(False, "While nothing is wired to it, the inputs that it feeds count as unwired", advanced=True)
    y = Output(like=value)

    def size(s) -> None:
        if not s.value.size:
            s.value = np.zeros(1)

    def icon(s) -> Icon:
        return Icon("pill", text="in")

    @kernel
    def output(s, t: float) -> None:
        copy(s.y, s.value)


class Outport(_Structure):
    """An output of a subsystem. At the top level, it is recorded and Python can read it."""

    records = True
    port = Integer(None, "Its place among the outputs, from 1; by default the order in the file", at_least=1)
    initial = Parameter(0.0, "In an enabled or triggered subsystem, its value until that first runs")
    u = Input()

    def icon(s) -> Icon:
        return Icon("pill", text="out")


class HeldOutport(_Structure):
    """What an Outport becomes in an enabled or triggered subsystem, where it must keep its last value."""

    abstract = True
    initial = Parameter(0.0, "Value until the subsystem first runs")
    u = Input()
    y = Output(like=u)

    def setup(s) -> None:
        s.y = s.initial.copy()

    @kernel
    def output(s, t: float) -> None:
        copy(s.y, s.u)


class Goto(_Structure):
    """Sends its input, without a wire, to every From with the same tag."""

    tag = Text("A", "Name of the signal")
    visibility = Choice("local", "Seen in this diagram and those inside it, or everywhere", ["local", "global"])
    u = Input()

    def icon(s) -> Icon:
        return Icon("tag", text=s.tag)


class From(_Structure):
    """y = the input of the nearest Goto with the same tag."""

    tag = Text("A", "Name of the signal")
    y = Output()

    def icon(s) -> Icon:
        return Icon("tag", text=s.tag)


class Gate(_Structure):
    """What Enable and Trigger share. The subsystem runs while `active` is 1."""

    abstract = True
    # Flattening wires these to the subsystem's port and to the gate of the subsystem around it.
    control = Input(when=lambda s: s.connected)
    outer = Input(optional=True, default=1.0, when=lambda s: s.connected)
    active = Output("1 while the subsystem runs")
    connected = False

    def setup(s) -> None:
        s.expect("control", 1, "a subsystem is switched by one number")


class Enable(Gate):
    """Gives its subsystem a port, and lets it run only while that is above 0.

    The port is read at every step. While the subsystem is off, its outputs and states hold.
    """

    period = Period(0.0, "Time between looks at the port; 0 looks at every step")

    def icon(s) -> Icon:
        return Icon(curves=[[(0, 0), (0.25, 0), (0.25, 1), (0.75, 1), (0.75, 0), (1, 0)]])

    @kernel
    def output(s, t: float) -> None:
        s.active[0] = s.control[0] > 0.0 and s.outer[0] > 0.0


class Trigger(Gate):
    """Gives its subsystem a port, and runs it once at each step where that goes above 0, or back.

    Every block inside takes one sample then, whatever its period, and holds in between. Continuous states
    are not allowed inside.
    """

    edge = Choice("rising", "The change that triggers", ["rising", "falling", "either"])
    period = Period(0.0, "Time between looks at the port; 0 looks at every step")
    was_high = Scalar(False)

    def icon(s) -> Icon:
        return Icon(curves=[[(0, 0), (0.5, 0), (0.5, 1), (1, 1)], [(0.35, 0.4), (0.5, 0.65), (0.65, 0.4)]])

    @kernel
    def output(s, t: float) -> None:
        high = s.control[0] > 0.0
        wanted = s.edge == "either" or high == (s.edge == "rising")
        s.active[0] = s.tick > 0 and high != s.was_high and wanted and s.outer[0] > 0.0

    @kernel
    def update(s, t: float) -> None:
        s.was_high = s.control[0] > 0.0
