"""The value of a MATLAB expression. Only the functions in our own tables can be reached."""

from __future__ import annotations

import warnings
from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import matlab_systems
from .design_functions import DESIGN
from .matlab_functions import FUNCTIONS, PARAMETER, dimensions
from .matlab_systems import CONTROL, Caveat, Linear
from .matlab_tree import (
    Binary,
    Brackets,
    Expression,
    Field,
    Index,
    Lambda,
    MatlabError,
    Name,
    Number,
    Range,
    String,
    Unary,
    Undefined,
    dotted,
)
from .matlab_values import OPERATORS, Lost, joined, matrix, picked, scalar, span, tidy, truth, whole
from .numerics import NUMERICS

# Work is counted in array elements, and each operation counts as this many besides.
OPERATION = 1000
MAX_WORK = 300_000_000
MAX_CALLS = 12
WHOLE = "integers are computed as floating-point numbers, which neither round nor overflow"

_BUILTINS = FUNCTIONS | NUMERICS | CONTROL | DESIGN
# The functions that are called without brackets.
NULLARY = {"pi", "eps", "inf", "Inf", "nan", "NaN", "i", "j", "true", "false", "realmax", "realmin", "rand", "randn"}
NULLARY |= {"struct", "simsizes", "Simulink.Parameter"}
# What NumPy and SciPy raise for arguments of the wrong kind, size or number.
_MISUSE = (ValueError, TypeError, IndexError, KeyError, AttributeError, ArithmeticError, np.linalg.LinAlgError)

Names = Mapping[str, Any]


class Exhausted(MatlabError):
    """The limit on work is reached."""


@dataclass(frozen=True)
class Closure:
    function: Lambda
    names: Names


def is_function(name: str) -> bool:
    return name in _BUILTINS or name in ("rand", "randn")


class Evaluator:
    def __init__(self, *, random: bool = True) -> None:
        """Without `random` there is no rand, as a value that is drawn at each sample cannot be worked out once."""
        self.work, self.limit = 0, MAX_WORK
        self.caveats: list[str] = []
        # The variables that it has read.
        self.consulted: set[str] = set()
        self._calls = 0
        self._random = np.random.RandomState(5489) if random else None

    def value(self, node: Expression, names: Names) -> Any:
        return self.values(node, names, 1)[0]

    def values(self, node: Expression, names: Names, count: int) -> tuple[Any, ...]:
        """The first `count` results of `node`. Those that our functions do not give are Lost."""
        with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
            warnings.simplefilter("always", Caveat)
            try:
                results = self._results(node, names, count)
            except _MISUSE as error:
                raise MatlabError(f"it cannot be worked out ({str(error)[:120].rstrip('.')})") from None
            except RecursionError:
                raise MatlabError("it is nested too deeply") from None
        self.caveats += [str(warning.message) for warning in caught if warning.category is Caveat]
        return (*results, *[Lost("this result of the function is not supported")] * count)[:count]

    def spend(self, elements: int) -> None:
        self.work += OPERATION + elements
        if self.work > self.limit:
            raise Exhausted("it takes too long to work out")

    def call(self, name: str, arguments: list[Any], count: int) -> tuple[Any, ...]:
        """Call a function that is not a variable."""
        if name in ("rand", "randn") and self._random is not None:
            warnings.warn(f"{name} gives other numbers than in MATLAB", Caveat, 1)
            return (getattr(self._random, name)(*dimensions(*arguments)[::-1]).T,)
        if name not in _BUILTINS:
            raise MatlabError(f"{name} is neither defined nor a supported function")
        if name.startswith(("int8", "int16", "int32", "uint")):
            warnings.warn(WHOLE, Caveat, 1)
        function = _BUILTINS.get(f"{name} in parts" if count > 1 else name, _BUILTINS[name])
        if arguments and isinstance(arguments[0], Linear):
            function = _BUILTINS.get(f"{name} of a system", function)
        # Factorising costs more than the size of a matrix shows.
        self.spend(sum(a.size * (1 + min(a.shape) // 4) for a in arguments if isinstance(a, np.ndarray)))
        self.spend(30 * OPERATION if name in CONTROL or name in DESIGN else 0)
        result = function(*arguments)
        if name == "size" and count > 1:
            result = tuple(result)
        return result if isinstance(result, tuple) else (result,)

    def _results(self, node: Expression, names: Names, count: int) -> tuple[Any, ...]:
        base, arguments = (node.base, node.arguments) if isinstance(node, Index) else (node, None)
        path = dotted(base)
        if path and path[0] not in names and (len(path) == 1 or is_function(".".join(path))):
            if arguments is None and not self.knows(".".join(path)):
                raise Undefined(f"{path[0]} is not defined")
            given = [self._value(argument, names) for argument in arguments or ()]
            results = tuple(map(tidy, self.call(".".join(path), given, count)))
        else:
            results = (tidy(self._compute(node, names)),)
        self.spend(sum(result.size for result in results if isinstance(result, np.ndarray)))
        return results

    def knows(self, name: str) -> bool:
        """Whether a name that stands alone, and is no variable, is a function."""
        return name in NULLARY or name == ":"

    def _value(self, node: Expression, names: Names, unwrap: bool = True) -> Any:
        if node == Name(":"):
            return ":"
        results = self._results(node, names, 1)
        if not results:
            raise MatlabError("a function gives no result")
        is_parameter = unwrap and isinstance(results[0], dict) and PARAMETER in results[0]
        return results[0]["Value"] if is_parameter else results[0]

    def _compute(self, node: Expression, names: Names) -> Any:
        match node:
            case Number(value):
                return value
            case String(text):
                return text
            case Name(name):
                self.consulted.add(name)
                return _present(names[name], name)
            case Field(base, name):
                holder = self._value(base, names, unwrap=False)
                if isinstance(holder, Linear):
                    return holder.field(name)
                if not isinstance(holder, dict) or name not in holder:
                    raise Undefined(f"{'.'.join(dotted(node)) or name} is not defined")
                return _present(holder[name], name)
            case Unary(operator, operand):
                return _unary(operator, self._value(operand, names))
            case Binary("&&" | "||" as operator, left, right):
                settled = truth(self._value(left, names))
                return settled if settled == (operator == "||") else truth(self._value(right, names))
            case Binary(operator, left, right):
                a, b = self._value(left, names), self._value(right, names)
                if isinstance(a, Linear) or isinstance(b, Linear):
                    self.spend(30 * OPERATION)
                    return matlab_systems.operate(operator, a, b)
                return OPERATORS[operator](a, b)
            case Range(start, step, stop):
                return span(*(scalar(self._value(part, names)) for part in (start, step, stop)))
            case Brackets(rows, braces):
                cells = [[self._element(item, names) for item in row] for row in rows]
                return [item for row in cells for item in row] if braces else joined([joined(r, 1) for r in cells], 0)
            case Lambda():
                return Closure(node, dict(names))
            case Index(base, arguments, braces):
                return self._indexed(self._value(base, names), arguments, braces, names)

    def _element(self, node: Expression, names: Names) -> Any:
        # Tables of data are long, and mostly plain numbers.
        match node:
            case Number(value):
                return np.array([[value]])
            case Unary("-", Number(value)):
                return np.array([[-value]])
        return self._value(node, names)

    def indices(self, holder: Any, arguments: Sequence[Expression], names: Names) -> list[Any]:
        shape = (1, len(holder)) if isinstance(holder, list | str) else np.shape(holder) or (1, 1)
        ends = (*shape, *[1] * len(arguments)) if len(arguments) > 1 else (shape[0] * shape[1],)
        return [
            self.value(a, _with({"end": end}, names)) if a != Name(":") else ":"
            for a, end in zip(arguments, ends, strict=False)
        ]

    def _indexed(self, holder: Any, arguments: Sequence[Expression], braces: bool, names: Names) -> Any:
        if isinstance(holder, Closure):
            given = dict(zip(holder.function.parameters, [self._value(a, names) for a in arguments], strict=True))
            self.enter()
            try:
                return self._value(holder.function.body, _with(given, holder.names))
            finally:
                self.leave()
        indices = self.indices(holder, arguments, names)
        if isinstance(holder, list) and len(holder) == 1 and braces and all(isinstance(i, str) for i in indices):
            return _present(holder[0], "a cell")
        if isinstance(holder, list) and (braces or (holder and all(isinstance(cell, dict) for cell in holder))):
            if all(whole(index) == 1 for index in indices[:-1]) and whole(indices[-1]) >= 1:
                return _present(holder[whole(indices[-1]) - 1], "a cell")
        elif isinstance(holder, dict) and not braces and all(whole(index) == 1 for index in indices):
            return holder
        elif isinstance(holder, np.ndarray) and not braces:
            return picked(holder, indices)
        raise MatlabError("this way of indexing is not supported")

    def enter(self) -> None:
        if self._calls >= MAX_CALLS:
            raise MatlabError(f"calls are nested over {MAX_CALLS} deep")
        self._calls += 1

    def leave(self) -> None:
        self._calls -= 1


def _with(inner: dict[str, Any], outer: Names) -> Names:
    return ChainMap(inner, outer)  # type: ignore[arg-type]


def _present(value: Any, name: str) -> Any:
    if isinstance(value, Lost):
        # The first cause is the one to mend, however many variables lie between.
        cause = "" if value.undefined else f", because of {value.reason.rpartition(', because of ')[2]}"
        raise (Undefined if value.undefined else MatlabError)(f"{name} has no value{cause}")
    return value


def _unary(operator: str, value: Any) -> Any:
    if isinstance(value, Linear) and operator in "+-":
        return matlab_systems.operate("*", float(operator + "1"), value)
    array = matrix(value)
    if operator in ("'", ".'"):
        turned = value.T if isinstance(value, np.ndarray) else array.T
        return turned.conj() if operator == "'" and array.dtype.kind == "c" else turned
    return -array if operator == "-" else array == 0 if operator == "~" else array
