"""The language's functions on values that only the run knows."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ..language import matrix_functions
from ..language.arrays import Array, Shape, broadcast, check_size, product_shape, whole
from ..language.evaluator import Evaluator
from ..language.expression_errors import ExpressionError, described
from ..language.functions import FUNCTIONS, Function, apply, lookup
from .builder import Builder, Value, constant
from .moments import Moments
from .slicing import Step

_POWERS = {2.0: "{0} * {0}", 3.0: "{0} * {0} * {0}", 4.0: "({0} * {0}) * ({0} * {0})", 0.5: "sqrt({0})"}
# Comparisons with the time, which forgive rounding. Only the order of the operands tells "t < c" from "c < t".
_IN_TIME = {
    ">=": "reached({0}, {1})",
    "<=": "reached({1}, {0})",
    "<": "reached({1}, {0}) and not reached({0}, {1})",
    ">": "reached({0}, {1}) and not reached({1}, {0})",
    "==": "reached({0}, {1}) and reached({1}, {0})",
    "!=": "not (reached({0}, {1}) and reached({1}, {0}))",
}
# The work of each function of `runtime`, from the sizes of its arguments.
_EFFORT: dict[str, Callable[..., int]] = {
    **dict.fromkeys(("cumsum", "argmax"), lambda result, x: x),
    **dict.fromkeys(("convolve", "polyval"), lambda result, a, b: a * b),
    **dict.fromkeys(("solve", "determinant"), lambda result, matrix, n: (result + matrix) * n),
    "sort": lambda result, x: x * x,
    "interp": lambda result, x, points, values: x * points.bit_length(),
    "pseudoinverse": lambda result, matrix, rotations, rows: 30 * matrix * math.isqrt(rotations),
}


class NotKnown(ExpressionError):
    """A value that fixes a shape is not known before the run."""


def known(value: Value, what: str) -> Array:
    if value.known is None:
        raise NotKnown(f"{what} must be known before the run; give a number, a model variable or a len().")
    return value.known


class Operations:
    """Whatever is known before the run is worked out at once, by the evaluator; the rest becomes code."""

    def __init__(self, builder: Builder, lenient: bool) -> None:
        self.builder, self.evaluator = builder, Evaluator({})
        # Whether a signal of width 1 may stand for one whose width is not known yet.
        self.lenient = lenient
        # The parameter that the code stands in, if the block has several, and the line at hand.
        self.label, self.line = "", 1
        # What has NumPy's meaning, but is more likely meant in MATLAB's.
        self.doubts: list[str] = []
        self.moments = Moments(builder.time)

    def fault(self, cause: str) -> str:
        return f"raise Fault({f'{self.label} line {self.line}: {cause}'.strip()!r})"

    @property
    def faults(self) -> str:
        """The name that every step of this code writes which can fail the run."""
        return faults_of(self.label)

    def __call__(self, name: str, *arguments: Value, axis: int | None = None) -> Value:
        return self.apply(*lookup(name, len(arguments)), arguments, axis)

    def apply(self, name: str, function: Function, arguments: Sequence[Value], axis: int | None = None) -> Value:
        self.builder.tally()
        if name in ("+", "-", "*") and (doubt := _doubt(name, *(argument.shape for argument in arguments))):
            self.doubts.append(f"{self.label} line {self.line}: {doubt}".strip())
        if function.kind == "shape":
            arguments = [constant(np.broadcast_to(0.0, arguments[0].shape)), *arguments[1:]]
        if all(argument.known is not None for argument in arguments):
            result = self.evaluator.apply(name, function, [argument.array for argument in arguments], axis)
            return Value(known=result, tunable=any(argument.tunable for argument in arguments))
        self.evaluator.charge(sum(argument.size for argument in arguments))
        if function.kind == "each":
            return self.each(name, function, arguments)
        if function.kind == "arrange":
            return self.arranged(name, function, arguments, axis)
        if function.kind == "reduce":
            return self.reduced(name, function, arguments, axis)
        if name not in _COMPOSED:
            raise NotKnown(f"{name} works only on what is known before the run; give it numbers or model variables.")
        if not all(argument.size for argument in arguments):
            raise ExpressionError(f"{name} has an array without elements; check its slices.")
        return _COMPOSED[name](self, *arguments)

    def each(self, name: str, function: Function, arguments: Sequence[Value]) -> Value:
        check_size(math.prod(broadcast([argument.shape for argument in arguments])))
        if name in ("minimum", "maximum") and len(arguments) > 2:
            return functools.reduce(functools.partial(self, name), arguments)
        places = ", ".join(f"{{{place}}}" for place in range(len(arguments)))
        template, last = function.code or f"{name}({places})", arguments[-1]
        operands = [self.builder.cells(argument) for argument in arguments]
        if name in _IN_TIME and any(cells.size == 1 and cells.item() == self.builder.time for cells in operands):
            template = f"1.0 if {_IN_TIME[name]} else 0.0"
        elif name == "^" and last.known is not None and last.size == 1 and not last.tunable:
            template = _POWERS.get(last.known.item(), template)
        result = Value(self.builder.each(template, operands))
        self.moments.follow(name, arguments, result)
        return result

    def arranged(self, name: str, function: Function, arguments: Sequence[Value], axis: int | None) -> Value:
        data = [self.builder.cells(value) for value in arguments[: function.data]]
        sizes = [known(value, f"a size or shift in {name}") for value in arguments[function.data :]]
        if self.lenient and name == "reshape" and data[0].size == 1:
            return self.placeholder(FUNCTIONS["zeros"].apply(*map(np.abs, sizes)).shape)
        return Value(apply(name, function.apply, [*data, *sizes], axis).astype(np.int64))

    def placeholder(self, shape: Shape = ()) -> Value:
        return Value(np.zeros(shape, np.int64))

    def reduced(self, name: str, function: Function, arguments: Sequence[Value], axis: int | None) -> Value:
        x = arguments[0]
        if axis is not None and not -len(x.shape or "1") <= axis < len(x.shape or "1"):
            raise ExpressionError(f"{described(x.shape)} has no axis {axis}; count the axes from 0.")
        cells = np.atleast_1d(self.builder.cells(x))
        cells = cells.reshape(-1) if axis is None else np.moveaxis(cells, axis, -1)
        count, rows = cells.shape[-1], Value(cells)
        if not count and name not in ("sum", "prod", "any", "all", "norm"):
            raise ExpressionError(f"{name} has an array without elements; check its slices.")
        if function.code:
            return Value(self.builder.fold(function.start, function.code, [cells]))
        if name == "norm":
            return self.norm(cells, arguments[1:], axis is None and min(x.shape, default=1) > 1 and len(x.shape) == 2)
        if name == "mean":
            return self("/", self("sum", rows, axis=-1), constant(count))
        if name in ("var", "std"):
            mean = Value(self.builder.cells(self("mean", rows, axis=-1))[..., None])
            variance = self("mean", self("square", self("-", rows, mean)), axis=-1)
            return variance if name == "var" else self("sqrt", variance)
        if name == "median":
            middle = self.builder.cells(self.sort(rows))[..., (count - 1) // 2 : count // 2 + 1]
            return self("mean", Value(middle), axis=-1)
        return self.by_row("argmax", (), rows if name == "argmax" else self("negative", rows))

    def norm(self, cells: Array, order: Sequence[Value], is_matrix: bool) -> Value:
        power = known(order[0], "the order of a norm") if order else np.array(2.0)
        if power.size != 1 or power.item() not in (1, 2, math.inf) or (order and is_matrix):
            raise ExpressionError("the norm of a signal has order 1, 2 or inf, and that of a matrix none; use these.")
        if power.item() == 2:
            return self("sqrt", Value(self.builder.fold("0.0", "{0} + {1} * {1}", [cells])))
        step = "{0} + abs({1})" if power.item() == 1 else "maximum({0}, abs({1}))"
        return Value(self.builder.fold("0.0", step, [cells]))

    def helper(self, name: str, result: Array, *operands: Array | int, failure: str = "") -> Value:
        """Call the function of `runtime` that sets `result`."""
        views = [self.builder.view(o) if isinstance(o, np.ndarray) else (str(o), 0) for o in (result, *operands)]
        call = f"{name}({', '.join(text for text, _ in views)})"
        lines = [f"if not {call}:", f"    {self.fault(failure)}"] if failure else [call]
        writes = {*self.builder.names(result), *([self.faults] if failure else [])}
        self.builder.add(Step(lines, self.builder.names(*(cells for _, cells in views)), writes))
        self.builder.exert(_EFFORT[name](*(np.size(cells) for _, cells in views)))
        return Value(result)

    def by_row(self, name: str, shape: Shape, x: Value) -> Value:
        cells = np.atleast_1d(self.builder.cells(x))
        result = self.builder.scratch(cells.shape[:-1] + shape)
        for place in np.ndindex(*cells.shape[:-1]):
            self.helper(name, result[(*place, ...)], cells[place])
        return Value(result)

    def sort(self, x: Value) -> Value:
        return self.by_row("sort", x.shape[-1:] or (1,), x)

    def on_vectors(self, name: str, shape: Shape, *operands: Value) -> Value:
        return self.helper(name, self.builder.scratch(shape), *map(self.builder.cells, operands))

    def interp(self, x: Value, points: Value, values: Value) -> Value:
        if points.size != values.size:
            raise ExpressionError(f"interp has {points.size} points and {values.size} values; give as many of each.")
        self.moments.follow("interp", [x, points, values], x)
        return self.on_vectors("interp", x.shape, x, points, values)

    def stretched(self, value: Value, length: int) -> Value:
        """`value`, or a vector of `length` if it stands for a signal whose width is not known yet."""
        return self.placeholder((length,)) if self.lenient and value.known is None and value.size == 1 else value

    def product(self, left: Value, right: Value) -> Value:
        if len(left.shape) == 2 and min(left.shape) > 1 and right.size == 1 and right.known is None:
            # Scaling here would settle a loop around a state vector of unknown width on a matrix.
            if not self.lenient:
                raise ExpressionError(f"{described(left.shape)} @ a signal of width 1 does not fit; scale with *.")
            right = self.stretched(right, left.shape[1])
        shape = product_shape(left.shape, right.shape)
        if shape is None:
            return self("*", *(v.holding(v.array.reshape(())) if v.size == 1 else v for v in (left, right)))
        a, b = np.atleast_1d(self.builder.cells(left)), np.atleast_1d(self.builder.cells(right)).T
        if a.ndim == b.ndim == 2:
            a, b = a[:, None, :], b[None, :, :]
        return Value(self.builder.fold("-0.0", "{0} + {1} * {2}", [a, b]))

    def pairwise(self, combine: Callable[[Array, Array], Array], left: Value, right: Value) -> Value:
        check_size(left.size * right.size)
        a, b = self.builder.cells(left), self.builder.cells(right)
        return self("*", Value(combine(a, np.ones_like(b))), Value(combine(np.ones_like(a), b)))

    def cross(self, left: Value, right: Value) -> Value:
        left, right = self.stretched(left, 3), self.stretched(right, 3)
        FUNCTIONS["cross"].apply(np.zeros(left.shape), np.zeros(right.shape))
        a, b = self.builder.cells(left).reshape(3), self.builder.cells(right).reshape(3)
        operands = [np.roll(a, -1), np.roll(b, -2), np.roll(a, -2), np.roll(b, -1)]
        return Value(self.builder.each("{0} * {1} - {2} * {3}", operands))

    def difference(self, x: Value) -> Value:
        cells = np.atleast_1d(self.builder.cells(x))
        return self("-", Value(cells[..., 1:]), Value(cells[..., :-1]))

    def linspace(self, first: Value, last: Value, count: Value | None = None) -> Value:
        number = constant(50 if count is None else whole(known(count, "the count of linspace"), "the count"))
        if first.size != 1 or last.size != 1:
            raise ExpressionError("the ends of linspace are arrays; give one number for each.")
        share = self("linspace", constant(0), constant(1), number)
        first, last = self("ravel", first), self("ravel", last)
        return self("+", self("*", first, self("-", constant(1), share)), self("*", last, share))

    def solve(self, matrix: Value, right: Value) -> Value:
        A = matrix_functions.square(self.builder.cells(matrix))
        right = self.stretched(right, len(A))
        matrix_functions.check_system(A, right.array)
        solutions, failure = self.builder.duplicate(self.builder.cells(right).T), "the matrix is singular; check it."
        self.helper("solve", solutions, self.builder.duplicate(A), self.builder.scratch(A.shape[:1]), failure=failure)
        return Value(solutions.T)

    def inverse(self, matrix: Value) -> Value:
        identity = constant(np.eye(len(matrix_functions.square(matrix.array))))
        return Value(self.solve(matrix, identity).array.reshape(matrix.shape))

    def determinant(self, matrix: Value) -> Value:
        A, scratch = matrix_functions.square(self.builder.cells(matrix)), self.builder.scratch
        return self.helper("determinant", scratch(()), self.builder.duplicate(A), scratch(A.shape[:1]))

    def pseudoinverse(self, matrix: Value) -> Value:
        A, scratch = np.atleast_2d(self.builder.cells(matrix)), self.builder.scratch
        if len(A) > A.shape[1]:
            return self("transpose", self.pseudoinverse(Value(A.T)))
        rotations = scratch((len(A), len(A)))
        result = self.helper("pseudoinverse", scratch(A.shape), self.builder.duplicate(A), rotations, len(A))
        return self("transpose", result)


def _doubt(symbol: str, left: Shape, right: Shape) -> str:
    """What to tell of an element-wise operation that looks like matrix algebra, or ""."""
    if symbol == "*":
        if len(left) == 2 and right == left[1:] != (1,):
            return (
                f"{described(left)} * a vector is element by element; write @ for the matrix product, "
                "or put the vector first to scale the columns."
            )
    elif len(vector := min(left, right, key=len)) == 1 and (vector[0], 1) in (left, right) and vector != (1,):
        return (
            f"a vector {symbol} a column broadcasts to {described(vector * 2)}; "
            "write B @ u in the place of B * u, or make the column a vector with ravel()."
        )
    return ""


def faults_of(label: str) -> str:
    return f"faults of {label}"


_COMPOSED: dict[str, Callable[..., Value]] = {
    "@": Operations.product,
    "cross": Operations.cross,
    "det": Operations.determinant,
    "diff": Operations.difference,
    "interp": Operations.interp,
    "inv": Operations.inverse,
    "linspace": Operations.linspace,
    "pinv": Operations.pseudoinverse,
    "solve": Operations.solve,
    "sort": Operations.sort,
    "convolve": lambda do, a, b: do.on_vectors("convolve", (a.size + b.size - 1,), a, b),
    "cumsum": lambda do, x: do.on_vectors("cumsum", (x.size,), x),
    "polyval": lambda do, p, x: do.on_vectors("polyval", x.shape, p, x),
    "kron": lambda do, a, b: do.pairwise(np.kron, a, b),
    "outer": lambda do, a, b: do.pairwise(np.outer, a, b),
    "trace": lambda do, A: do("sum", Value(np.diagonal(np.atleast_2d(A.array)))),
}
