"""Blocks where signals end."""

import math

from .kit.checks import is_limited
from .kit.contract import (
    Block,
    Choice,
    Data,
    Fault,
    Finish,
    Icon,
    Input,
    Inputs,
    Integer,
    Names,
    Number,
    Parameter,
    Scalar,
    Text,
    kernel,
)
from .kit.numerics.timing import reached


class _Sink(Block):
    family = "Sinks"


class Scope(_Sink):
    """Records its inputs, and plots them in the editor and in figures."""

    records = True
    inputs = Names(1, "How many inputs, or their names for the legend")
    title = Text("", "Title of the plot; the block's name if empty")
    label = Text("", "Label of the vertical axis")
    plot = Choice("time", "Against time, or the other signals against the first", ["time", "xy"])
    scale = Choice("linear", "Vertical scale; log shows magnitudes", ["linear", "log"])
    u = Inputs(inputs)

    def icon(s) -> Icon:
        trace = [
            (0, 0),
            (0.12, 0.45),
            (0.24, 0.9),
            (0.34, 1),
            (0.46, 0.7),
            (0.58, 0.55),
            (0.75, 0.7),
            (1, 0.66),
        ]
        return Icon(curves=[trace], origin=(0, 0))


class Display(_Sink):
    """Records its input, and shows the latest value as a number in the editor."""

    records = True
    digits = Integer(5, "Significant digits shown", at_least=1, at_most=17)
    u = Input()

    def icon(s) -> Icon:
        return Icon(text="0.00")


class Terminator(_Sink):
    """Ends a signal that is not used."""

    u = Input(optional=True)

    def icon(s) -> Icon:
        return Icon(curves=[[(0, 0.5), (0.7, 0.5)], [(0.3, 0.9), (0.7, 0.9), (0.7, 0.1), (0.3, 0.1)]], marks=[""])


class Stop(_Sink):
    """Ends the run, as a success, at the first step where any element of u is not 0."""

    u = Input()

    def icon(s) -> Icon:
        return Icon(text="STOP")

    @kernel
    def check(s, t: float) -> None:
        for i in range(s.u.size):
            if s.u[i] != 0.0:
                raise Finish("its input asked to stop.")


class Assert(_Sink):
    """Fails the run at the first step where an element of u is 0, or with limits, outside lower ≤ u ≤ upper.

    A run from the command line then exits with status 1, so a model can be its own test.
    """

    lower = Parameter(-math.inf, "Least value allowed", infinite=True)
    upper = Parameter(math.inf, "Greatest value allowed", infinite=True)
    time = Number(0.0, "When checking begins", unit="s", infinite=True)
    message = Text("", "What to say when it fails")
    u = Input()
    # Its shape makes the limits and the input broadcast together.
    element = Data(like=u)
    has_limits = Scalar(False, kept=False)
    culprit = Scalar(0)

    def setup(s) -> None:
        s.has_limits = is_limited(s.lower, s.upper)

    def icon(s) -> Icon:
        return Icon(curves=[[(0.15, 0.5), (0.4, 0.15), (0.85, 0.9)]], marks=[""])

    def explain(s, message: str) -> str:
        i = s.culprit
        found = f"{f'element {i} of ' if s.u.size > 1 else ''}its input is {s.u.flat[i]:.10g}"
        limits = f", outside [{s.lower.flat[i]:g}, {s.upper.flat[i]:g}]" if s.has_limits else ""
        return f"{s.message.rstrip('.') or message}: {found}{limits}."

    @kernel
    def check(s, t: float) -> None:
        if reached(t, s.time):
            for i in range(s.u.size):
                holds = s.u[i] >= s.lower[i] and s.u[i] <= s.upper[i] if s.has_limits else s.u[i] != 0.0
                if not holds:
                    s.culprit = i
                    raise Fault("the assertion fails")
