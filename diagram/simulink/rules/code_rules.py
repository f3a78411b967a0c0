"""Blocks that hold MATLAB expressions or functions."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ..context.made import Made
from ..context.signal_properties import column
from ..context.site import Site
from ..context.variable_scope import Scope
from ..matlab.calls import SIGNED_POWER, SIGNED_ROOT
from ..matlab.function_code import GLOBAL
from ..matlab.matlab_expressions import parse_expression
from ..matlab.matlab_statements import parse_program
from ..matlab.matlab_tree import Assign, Binary, Broken, Expression, Function, Index, MatlabError, Name, Number, Unary
from ..matlab.terms import Term
from .rule_table import rule

# The Fcn block's own spellings, which are nearer to C.
_FCN = {"[": "(", "]": ")", "!=": "~=", "!": "~", "ln": "log", "sgn": "sign", "fabs": "abs", "pow": "power"}
_FCN_WORDS = re.compile(r"[\[\]]|!=?|\b(?:ln|sgn|fabs|pow)\b(?=\s*\()")


def _of_u(site: Site, value: Expression) -> Made:
    # An expression has no lines to name in a message, which line 0 says.
    return site.translated(
        Function(0, "", ("u",), ("y",), (Assign(0, (Name("y"),), value),)), ["u"], _WithGlobals(site.scope)
    )


@rule("Fcn", Expr="sin(u(1))")
def fcn(site: Site) -> Made:
    text = _FCN_WORDS.sub(lambda found: _FCN[found[0]], " ".join(site.text("Expr").split()))
    # A bare u is its first element, and the result is always one number.
    made = _of_u(site, _signed(parse_expression(re.sub(r"(?<![\w.])u\b(?!\s*\()", "u(1)", text))))
    return replace(made, shapes=[(1, 1)], logical=())


def _signed(node: Expression) -> Expression:
    """In a Fcn block, a root or a broken power of a negative number is that of its size, with the sign kept."""
    match node:
        case Binary("^", base, exponent) | Index(Name("power"), (base, exponent)) if not _is_never_negative(base):
            return Index(Name(SIGNED_POWER), (_signed(base), _signed(exponent)))
        case Index(Name("sqrt"), (base,)) if not _is_never_negative(base):
            return Index(Name(SIGNED_ROOT), (_signed(base),))
        case Binary(operator, left, right):
            return Binary(operator, _signed(left), _signed(right))
        case Unary(operator, operand):
            return Unary(operator, _signed(operand))
        case Index(base, arguments):
            return replace(node, arguments=tuple(map(_signed, arguments)))
    return node


def _is_never_negative(node: Expression) -> bool:
    match node:
        case Number() | Index(Name("abs" | "exp" | "hypot")) | Binary("^", _, Number(2.0 | 4.0)):
            return True
        case Binary("+" | "*" | "/" as operator, left, right):
            return (operator == "*" and left == right) or (_is_never_negative(left) and _is_never_negative(right))
    return False


@rule("MATLABFcn", MATLABFcn="sin", OutputDimensions="-1", Output1D="on")
def interpreted_function(site: Site) -> Made:
    value = site.expression("MATLABFcn")
    is_function = isinstance(value, Name) and value.name != "u" and not site.scope.defines(value.name)
    made = _of_u(site, Index(value, (Name("u"),)) if is_function else value)
    return replace(made, shapes=[column(made.shapes[0])] if site.is_on("Output1D") else made.shapes, logical=())


@rule("MATLAB Function")
def matlab_function(site: Site) -> Made:
    chart = site.block.chart
    assert chart is not None
    program = parse_program(chart.script)
    functions = [part for part in program if isinstance(part, Function)]
    broken = next((part for part in program if isinstance(part, Broken)), None)
    if not functions or broken:
        raise MatlabError(f"line {broken.line}: {broken.reason}" if broken else "its script holds no function")
    main = functions[0]
    for name in main.outputs:
        if not (kind := chart.types.get(name, "")).startswith(("Inherit", "double", "single", "boolean")) and kind:
            raise MatlabError(f"the data type {kind} of {name} is not supported")
    given = [name for name in main.inputs if chart.scopes.get(name) == "PARAMETER_DATA"]
    own = site.text("SystemSampleTime") if site.has("SystemSampleTime") else "-1"
    site.read |= {"SFBlockType", "TreatAsAtomicUnit"}
    site.defaults = {"SampleTime": own if own.strip() != "-1" else chart.sample_time}
    ports = [
        name if name != "~" else f"unused{place + 1}" for place, name in enumerate(main.inputs) if name not in given
    ]
    return site.translated(main, ports, _Arguments(site.scope, given), functions[1:])


class _WithGlobals:
    """The workspace, which the functions that an expression calls may read through `global`."""

    def __init__(self, scope: Scope) -> None:
        self.scope, self.values = scope, scope.values

    def defines(self, name: str) -> bool:
        return name.startswith(GLOBAL) or self.scope.defines(name)

    def symbol(self, path: tuple[str, ...]) -> Term:
        return self.scope.symbol((path[0].removeprefix(GLOBAL), *path[1:]))


class _Arguments:
    """Of the workspace, a MATLAB Function block sees only the variables that it declares as parameters."""

    def __init__(self, scope: Scope, names: Collection[str]) -> None:
        self.scope, self.names = scope, names
        self.values: dict[str, Any] = {name: scope.values[name] for name in names if name in scope.values}

    def defines(self, name: str) -> bool:
        return name in self.names

    def symbol(self, path: tuple[str, ...]) -> Term:
        if path[0] not in self.names:
            raise MatlabError(f"{path[0]} is not defined")
        return self.scope.symbol(path)
