"""Comparisons, logic and switches. True is 1 and false is 0; any input other than 0 counts as true."""

from typing import Any

import numpy as np

from .kit.contract import Block, Choice, Fault, Icon, Input, Inputs, Integer, Output, Parameter, kernel
from .kit.icon_pieces import brief

_OPERATORS = {">=": "≥", ">": ">", "<=": "≤", "<": "<", "==": "=", "!=": "≠"}


def _lever(up: bool) -> list[list[tuple[float, float]]]:
    closed, opened = (0.85, 0.15) if up else (0.15, 0.85)
    return [[(0, closed), (0.3, closed), (0.75, 0.5), (1, 0.5)], [(0, opened), (0.3, opened)]]


class _Logic(Block):
    family = "Logic"


class _Comparing(_Logic):
    operator = Choice(">=", "The comparison", list(_OPERATORS))

    def holds(s, a: float, b: float) -> bool:
        if s.operator == ">=":
            return a >= b
        if s.operator == ">":
            return a > b
        if s.operator == "<=":
            return a <= b
        if s.operator == "<":
            return a < b
        return a == b if s.operator == "==" else a != b


class Compare(_Comparing):
    """y = 1 where `a operator b` holds, and 0 elsewhere: a relational operator.

    With `constant`, that takes the place of the port b.
    """

    is_switch = True
    constant = Parameter(None, "What to compare with, if not a second input", infinite=True)
    a = Input()
    b = Input(when=lambda s: s.written["constant"] is None)
    y = Output(like=(a, b))

    def size(s) -> None:
        s.constant = s.constant if s.constant.size else np.zeros(1)

    def setup(s) -> None:
        if s.written["constant"] is not None:
            s.use(output=Compare.to_constant)

    def icon(s) -> Icon:
        other = "" if s.written["constant"] is None else " " + brief(s.written["constant"], "C")
        return Icon(text=_OPERATORS[s.operator] + other, marks=[""] if other else ())

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = float(s.holds(s.a[i], s.b[i]))

    @kernel
    def to_constant(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = float(s.holds(s.a[i], s.constant[i]))


class Logic(_Logic):
    """y = u1 operator u2 operator ..., element by element: 1 for true and 0 for false.

    Any input other than 0 is true, and xor is true for an odd count. With one input it combines that input's
    elements, except for `not`, which inverts each.
    """

    operator = Choice("and", "The logical operator", ["and", "or", "not", "xor", "nand", "nor", "xnor"])
    inputs = Integer(2, "Number of inputs", at_least=1, when=lambda s: s.operator != "not")
    u = Inputs(inputs)
    y = Output(like=u, when=lambda s: not s._combines_elements())
    overall = Output("The elements combined", when=lambda s: s._combines_elements())

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        if self.operator == "not":
            self.inputs = 1

    def _combines_elements(s) -> bool:
        return s.inputs == 1 and s.operator != "not"

    def setup(s) -> None:
        if s._combines_elements():
            s.use(output=Logic.of_elements)

    def icon(s) -> Icon:
        return Icon(text=s.operator.upper())

    def verdict(s, true: int, count: int) -> float:
        if s.operator == "and" or s.operator == "nand":
            return float((true == count) == (s.operator == "and"))
        if s.operator == "xor" or s.operator == "xnor":
            return float((true % 2 == 1) == (s.operator == "xor"))
        return float((true > 0) == (s.operator == "or"))

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            true = 0
            for port in range(len(s.u)):
                true += int(s.u[port][i] != 0.0)
            s.y[i] = s.verdict(true, len(s.u))

    @kernel
    def of_elements(s, t: float) -> None:
        true = 0
        for i in range(s.u[0].size):
            true += int(s.u[0][i] != 0.0)
        s.overall[0] = s.verdict(true, s.u[0].size)


class Switch(_Comparing):
    """y = a where `control operator threshold` holds, and b elsewhere."""

    is_switch = True
    threshold = Parameter(0.0, "What the control is compared with", infinite=True)
    a = Input("Passed while the comparison holds")
    control = Input()
    b = Input("Passed otherwise")
    y = Output(like=(a, control, b))

    def icon(s) -> Icon:
        return Icon(
            curves=_lever(up=True), marks=["", f"{_OPERATORS[s.operator]} {brief(s.written['threshold'], 'T')}", ""]
        )

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.a[i] if s.holds(s.control[i], s.threshold[i]) else s.b[i]


class ManualSwitch(_Logic):
    """y = a in position 1, and b in position 2. The position can be changed during a run."""

    position = Integer(1, "The input that is passed", at_least=1, at_most=2)
    a = Input()
    b = Input()
    y = Output(like=(a, b))

    def icon(s) -> Icon:
        return Icon(curves=_lever(up=s.position == 1), marks=["", ""])

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            s.y[i] = s.a[i] if s.position == 1 else s.b[i]


class MultiportSwitch(_Logic):
    """y = the data input whose number, from 1, is the whole part of `control`.

    A control that names no input fails the run.
    """

    is_switch = True
    inputs = Integer(3, "Number of data inputs", at_least=1)
    u = Inputs(inputs)
    control = Input("The number of the input to pass")
    y = Output(like=(control, u))

    def icon(s) -> Icon:
        return Icon(text=f"1 of {s.inputs}")

    @kernel
    def output(s, t: float) -> None:
        for i in range(s.y.size):
            if not (s.control[i] >= 1.0 and s.control[i] < len(s.u) + 1.0):
                raise Fault("the control names no input; keep it between 1 and the number of data inputs.")
            for port in range(len(s.u)):
                if port + 1 == int(s.control[i]):
                    s.y[i] = s.u[port][i]
