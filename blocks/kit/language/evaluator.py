"""The value of an expression, with NumPy."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ..text.spelling import nearest
from . import arrays
from .arrays import Array
from .expression_errors import MAX_ELEMENTS, MAX_PASSES, ExpressionError, LimitError, shortened
from .functions import ALIASES, CONSTANTS, FUNCTIONS, Function, apply, check_broadcast, lookup
from .parser import parse_expression
from .references import Reference, Scope
from .tokens import plain
from .tree import Brackets, Call, Chain, Comparison, Conditional, Expression, Index, Logic, Name, Number, Quoted, Slice

Functions = Mapping[str, Callable[..., Any]]

FUNCTION_NAMES = tuple(sorted(name for name in (*FUNCTIONS, *ALIASES) if name.isidentifier()))
_NUMERALS = "0123456789.eE+-"
_WITHOUT_TABLE = str.maketrans("", "", _NUMERALS + " ,;\t")


def evaluate(written: Any, variables: Mapping[str, Any], functions: Functions | None = None) -> Any:
    """A number, nested list or expression text as a float, a 1-D or 2-D array, or (in quotes) a text.

    `functions` adds to the language's own, or replaces them. They get floats, arrays and quoted texts.
    """
    if type(written) is float:
        return written
    value: Array | str | None = _literal(written)
    if value is None:
        with guarded():
            value = Evaluator(variables, functions).written(written)
    if isinstance(value, str):
        return value
    return float(value) if value.ndim == 0 else value.astype(np.float64)


@contextmanager
def guarded() -> Iterator[None]:
    """Arithmetic gives inf and nan without a warning, and running out of stack is an ordinary refusal."""
    try:
        with np.errstate(all="ignore"):
            yield
    except RecursionError:
        raise ExpressionError("it is nested too deeply, with the variables that it uses; simplify it.") from None


def _literal(written: Any) -> Array | None:
    """The value of plain numbers, without parsing; None for anything else."""
    with suppress(ValueError, TypeError, OverflowError):
        if isinstance(written, str):
            text = plain(written).strip()
            if not text.strip(_NUMERALS):
                return np.array(float(text))
            if text.translate(_WITHOUT_TABLE) != "[]" or text[0] + text[-1] != "[]":
                return None
            rows = [[float(n) for n in row.split("," if "," in row else None)] for row in text[1:-1].split(";")]
            written = (rows if len(rows) > 1 else rows[0]) if all(rows) else None
        if isinstance(written, list) and any(isinstance(item, str) for item in written):
            return None
        array = np.asarray(written)
        if array.dtype.kind in "biuf" and array.ndim <= 2 and array.size <= MAX_ELEMENTS:
            return array
    return None


def unknown_name(name: str, known: Iterable[str], advice: str = "define it, or check the spelling.") -> ExpressionError:
    if name in FUNCTION_NAMES:
        return ExpressionError(f'there is no variable "{name}"; define it, or call the function as {name}(...).')
    remedy = nearest(name, [*known, "pi"])
    remedy = remedy if remedy.startswith("did") else advice
    return ExpressionError(f'there is no variable "{shortened(name)}"; {remedy}')


def find_function(call: Call, is_variable: bool, added: Iterable[str] = ()) -> tuple[str, Function]:
    name = call.function
    if name in FUNCTIONS or name in ALIASES:
        return lookup(name, len(call.arguments), call.axis is not None)
    if is_variable:
        raise ExpressionError(f'"{shortened(name)}" is no function; index with [ ], from 0, or multiply with *.')
    raise ExpressionError(f'there is no function "{shortened(name)}"; {nearest(name, [*added, *FUNCTION_NAMES])}')


class Evaluator:
    """Values are arrays of up to two dimensions. Comparisons give bools, so that they can serve as masks."""

    def __init__(self, variables: Mapping[str, Any], functions: Functions | None = None) -> None:
        self.variables, self.functions = variables, functions or {}
        self.work, self.largest = 0.0, MAX_ELEMENTS

    def written(self, written: Any, depth: int = 0) -> Array | str:
        if isinstance(written, str):
            return self.value_or_text(parse_expression(written))
        if isinstance(written, list | tuple) and depth < 2:
            items = [numeric(self.written(item, depth + 1)) for item in written]
            return arrays.assemble([items], True, all(isinstance(row, list | tuple) for row in written))
        array = self.given(written)
        arrays.check_size(array.size)
        return array

    def given(self, value: Any) -> Array:
        with suppress(ValueError, TypeError, OverflowError):
            array = np.asarray(float(value) if isinstance(value, int) else value)
            if array.ndim <= 2 and array.dtype.kind in "biuf":
                self.largest = max(self.largest, array.size)
                return array if array.dtype == bool else array.astype(np.float64, copy=False)
        raise ExpressionError("it is no real number, vector or matrix; give one of these, or an expression in quotes.")

    def value_or_text(self, node: Expression) -> Array | str:
        if isinstance(node, Quoted):
            return node.text
        if isinstance(node, Call) and node.dotted and self.is_parameter(node.dotted):
            node = Name(node.dotted)
        if not isinstance(node, Name):
            return self.value(node)
        if node.name in self.variables:
            value = self.variables[node.name]
        elif node.name in CONSTANTS:
            value = CONSTANTS[node.name]
        elif isinstance(self.variables, Scope) and (reference := Reference.parse(node.name)):
            value = self.variables.parameter(reference)
        else:
            raise self.unknown(node.name)
        return value if isinstance(value, str) else self.given(value)

    def is_parameter(self, dotted: str) -> bool:
        scope, reference = self.variables, Reference.parse(dotted)
        if reference is None or not isinstance(scope, Scope):
            return False
        return not reference.yields_to(scope) and scope.sees(reference)

    def unknown(self, name: str) -> ExpressionError:
        if isinstance(self.variables, Scope) and self.variables.sees(Reference(name, "")):
            return unknown_name(name, self.variables, f"define it, or name a parameter of that block: {name}.<name>.")
        return unknown_name(name, self.variables.usable() if isinstance(self.variables, Scope) else self.variables)

    def value(self, node: Expression) -> Array:
        match node:
            case Number(number):
                return np.array(number)
            case Name() | Quoted():
                return numeric(self.value_or_text(node))
            case Call(dotted=dotted):
                return self.value(Name(dotted)) if dotted and self.is_parameter(dotted) else self.call(node)
            case Chain(first, rest):
                result = self.value(first)
                for symbol, operand in rest:
                    result = self.operate(symbol, result, self.value(operand))
                return result
            case Comparison(first, rest):
                left, result = self.value(first), np.array(True)
                for symbol, operand in rest:
                    right = self.value(operand)
                    left, result = right, self.operate("&", result, self.operate(symbol, left, right))
                return result
            case Logic(operator, operands):
                decide = any if operator == "or" else all
                return np.array(decide(arrays.truth(self.value(operand)) for operand in operands))
            case Conditional(test, then, otherwise):
                return self.value(then if arrays.truth(self.value(test)) else otherwise)
            case Brackets(rows, listed):
                items = [[self.value(item) for item in row] for row in rows]
                return self.counted(arrays.assemble(items, listed, node.nested))
            case Index(array, indices):
                source = arrays.indexable(self.value(array), len(indices))
                keys = [self.key(index, length) for index, length in zip(indices, source.shape, strict=False)]
                return self.counted(arrays.pick(source, keys))

    def key(self, index: Expression | Slice, length: int) -> arrays.Key:
        if isinstance(index, Slice):
            parts = (index.start, index.stop, index.step)
            return arrays.slice_of(*(None if part is None else self.value(part) for part in parts))
        return arrays.key_of(self.counted(self.value(index)), length)

    def call(self, node: Call) -> Array:
        axis = None if node.axis is None else arrays.whole(self.value(node.axis), "the axis")
        if node.function in self.functions:
            given = [self.value_or_text(argument) for argument in node.arguments]
            passed = [v if isinstance(v, str) else v.astype(float, copy=False) if v.ndim else float(v) for v in given]
            return self.given(apply(node.function, self.functions[node.function], passed, axis))
        _, function = find_function(node, node.function in self.variables, self.functions)
        return self.apply(node.function, function, [self.value(argument) for argument in node.arguments], axis)

    def operate(self, symbol: str, *operands: Array) -> Array:
        return self.apply(symbol, FUNCTIONS[symbol], operands)

    def apply(self, name: str, function: Function, arguments: Sequence[Array], axis: int | None = None) -> Array:
        arguments = [argument.astype(np.float64, copy=False) for argument in arguments]
        if function.kind == "each":
            check_broadcast(arguments)
            self.charge(max(argument.size for argument in arguments) * (len(arguments) - 1) / 10)
        elif function.kind != "shape":
            self.charge(sum(argument.size for argument in arguments) / 2)
        if function.cost is not None:
            self.charge(function.cost(*arguments))
        if function.cost is None and all(argument.size for argument in arguments):
            return self.counted(apply(name, function.apply, arguments, axis))
        # NumPy warns of an empty mean, and SciPy of ill-conditioned equations.
        with warnings.catch_warnings(action="ignore"):
            return self.counted(apply(name, function.apply, arguments, axis))

    def counted(self, array: Array) -> Array:
        self.charge(array.size)
        return array

    def charge(self, work: float) -> None:
        self.work += work
        if self.work > MAX_PASSES * self.largest:
            raise LimitError("it takes too much work; use smaller arrays, or compute it in Python.")


def numeric(value: Array | str) -> Array:
    if isinstance(value, str):
        raise ExpressionError(f'"{shortened(value)}" is text, and stands where a number must; remove its quotes.')
    return value
