"""From the tree of an expression to code, and where the paths through code join."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..language import arrays
from ..language.arrays import Array, Shape
from ..language.evaluator import find_function, numeric, unknown_name
from ..language.expression_errors import ExpressionError, LimitError, described, shortened
from ..language.functions import CONSTANTS
from ..language.references import Reference
from ..language.tree import (
    Brackets,
    Call,
    Chain,
    Comparison,
    Conditional,
    Expression,
    Index,
    Logic,
    Name,
    Number,
    Quoted,
    Slice,
)
from .builder import REGION, Value, constant
from .operations import NotKnown, Operations, known
from .slicing import Step

# What each name holds at one point of the code, or why it cannot be read there.
Scope = dict[str, Value | str]


class Computed(NamedTuple):
    """An index that the run works out: the cell of an int that has been checked."""

    cell: int


def common_shape(shapes: Sequence[Shape]) -> Shape | None:
    """The shape that can hold them all, where one number fills any shape and a column is a vector."""
    wide = [shape for shape in shapes if set(shape) - {1}]
    if len({tuple(n for n in shape if n != 1) for shape in wide}) > 1:
        return None
    return (wide or shapes)[0]


def fitted(array: Array, shape: Shape) -> Array:
    return np.broadcast_to(array.reshape(()), shape) if array.size == 1 else array.reshape(shape)


class Expressions:
    def __init__(self, operations: Operations, scope: Scope) -> None:
        self.do, self.builder, self.scope = operations, operations.builder, scope
        # The names that the code assigns anywhere.
        self.assigned: set[str] = set()

    def value(self, node: Expression) -> Value:
        try:
            return self._value(node)
        except ExpressionError as error:
            if not self.do.lenient or isinstance(error, LimitError):
                raise
            return self.do.placeholder()

    def _value(self, node: Expression) -> Value:
        match node:
            case Number(number):
                return constant(number)
            case Quoted(text):
                return constant(numeric(text))
            case Name(name):
                return self.read(name)
            case Call(_, arguments, axis):
                name, function = find_function(node, node.function in self.scope)
                along = None if axis is None else arrays.whole(known(self.value(axis), "an axis"), "the axis")
                return self.do.apply(name, function, [self.value(argument) for argument in arguments], along)
            case Chain(first, rest):
                result = self.value(first)
                for symbol, operand in rest:
                    result = self.do(symbol, result, self.value(operand))
                return result
            case Comparison(first, rest):
                sides = [self.value(first), *(self.value(operand) for _, operand in rest)]
                tests = [self.do(symbol, *sides[place : place + 2]) for place, (symbol, _) in enumerate(rest)]
                return functools.reduce(functools.partial(self.do, "&"), tests)
            case Logic(operator, operands):
                result = self.condition(operands[0])
                for operand in operands[1:]:
                    ways = (functools.partial(self.condition, operand), functools.partial(constant, operator == "or"))
                    result = self.choose(result, *(ways if operator == "and" else ways[::-1]))
                return result
            case Conditional(test, then, otherwise):
                return self.choose(self.condition(test), lambda: self.value(then), lambda: self.value(otherwise))
            case Brackets():
                return self.assemble(node, [[self.value(item) for item in row] for row in node.rows])
            case Index(array, indices):
                return self.part(self.value(array), indices)

    def read(self, name: str) -> Value:
        value = self.scope.get(name)
        if isinstance(value, str):
            raise ExpressionError(f'"{shortened(name)}" {value}')
        if value is not None:
            return value
        if name in CONSTANTS:
            return Value(known=np.array(CONSTANTS[name]))
        if name in self.assigned:
            raise ExpressionError(f'"{shortened(name)}" is used before it has a value; assign it above.')
        if (reference := Reference.parse(name)) and reference.block not in self.scope:
            remedy = f"code cannot name a block's parameter, so define a variable as {shortened(name)} and use that."
            raise unknown_name(name, (), remedy)
        raise unknown_name(name, self.scope)

    def condition(self, node: Expression) -> Value:
        """One number that is 1 or 0."""
        value = self.value(node)
        arrays.check_condition(value.shape)
        value = value.holding(value.array.reshape(()))
        return value if isinstance(node, Comparison | Logic) else self.do("~", self.do("~", value))

    def branch(self, test: Value) -> Step:
        cell = self.builder.cells(test)
        return self.builder.add(Step([f"if {self.builder.text(cell)} != 0.0:"], self.builder.names(cell), kind="if"))

    def choose(self, test: Value, then: Callable[[], Value], otherwise: Callable[[], Value]) -> Value:
        if test.known is not None:
            return then() if test.known else otherwise()
        step = self.branch(test)
        with self.builder.inside(step.body):
            first = then()
        with self.builder.inside(step.otherwise):
            second = otherwise()
        result = self.join([(step.body, first), (step.otherwise, second)])
        if isinstance(result, str):
            raise ExpressionError(f"the value {result}")
        return result

    def join(self, paths: Sequence[tuple[list[Step], Value]]) -> Value | str:
        """One value from those that several paths end with, or why there is none."""
        values = [value for _, value in paths]
        if all(value is values[0] for value in values):
            return values[0]
        shape = common_shape([value.shape for value in values])
        if shape is None:
            return differing([value.shape for value in values])
        sources = [fitted(self.builder.cells(value), shape) for value in values]
        same = np.asarray(np.all([source == sources[0] for source in sources], axis=0))
        if same.all():
            return Value(sources[0])
        target = self.builder.storage(shape)
        if target.flat[0] < REGION:
            # An element that no path changes does not depend on the condition.
            moves = [(target[~same], source[~same]) for source in sources]
            target = np.where(same, sources[0], target)
        else:
            moves = [(target, source) for source in sources]
        for (steps, _), move in zip(paths, moves, strict=True):
            with self.builder.inside(steps):
                self.builder.copy(*move)
        return Value(target)

    def assemble(self, node: Brackets, rows: list[list[Value]]) -> Value:
        items = [item for row in rows for item in row]
        self.do.evaluator.charge(sum(item.size for item in items))
        if all(item.known is not None for item in items):
            array = arrays.assemble([[item.array for item in row] for row in rows], node.listed, node.nested)
            return Value(known=array, tunable=any(item.tunable for item in items))
        cells = [[self.builder.cells(item) for item in row] for row in rows]
        return Value(arrays.assemble(cells, node.listed, node.nested).astype(np.int64))

    def part(self, value: Value, indices: Sequence[Expression | Slice]) -> Value:
        shape = arrays.indexable(value.array, len(indices)).shape
        keys = self.keys(indices, shape)
        if value.known is None and not value.shape and isinstance(key := keys[0], slice):
            width = max((key.start or 0) + 1, key.stop or 0)
            if width > 1 and not self.do.lenient:
                raise ExpressionError(f"the slice is out of range; {arrays.valid_indices(1)}")
            arrays.check_size(width)
            return Value(np.broadcast_to(value.array, width)[key])
        fixed = [key for key in keys if not isinstance(key, Computed)]
        if len(fixed) == len(keys):
            result = value.holding(arrays.pick(value.array.reshape(shape), fixed))
            self.do.evaluator.charge(result.size)
            return result
        text, reads, result_shape = self.locate(self.builder.cells(value).reshape(shape), keys)
        return Value(self.through(f"{{}} = {text}", self.builder.storage(result_shape), reads))

    def keys(self, indices: Sequence[Expression | Slice], shape: Shape) -> list[arrays.Key | Computed]:
        return [self.key(index, length) for index, length in zip(indices, shape, strict=False)]

    def key(self, index: Expression | Slice, length: int) -> arrays.Key | Computed:
        if isinstance(index, Slice):
            parts = (index.start, index.stop, index.step)
            bounds = [None if part is None else known(self.value(part), "the bound of a slice") for part in parts]
            return arrays.slice_of(*bounds)
        value = self.value(index)
        if value.known is not None:
            return arrays.key_of(value.known, length)
        if value.size != 1:
            raise NotKnown("a list of indices or a mask must be known before the run; use where(), or a loop.")
        if not length:
            raise ExpressionError(f"the index is out of range; {arrays.valid_indices(0)}")
        given, cell = self.builder.text(value.array), self.builder.local()
        cause = f"an index is out of range, or not whole; {arrays.valid_indices(length)}"
        lines = [
            f"if not ({given} >= {-length}.0 and {given} < {length}.0 and float(int({given})) == {given}):",
            f"    {self.do.fault(cause)}",
            f"{self.builder.text(cell)} = int({given}) + ({length} if {given} < 0.0 else 0)",
        ]
        self.builder.emit(lines, [value.array], cell, self.do.faults)
        return Computed(cell)

    def locate(self, cells: Array, keys: Sequence[arrays.Key | Computed]) -> tuple[str, list[Array | int], Shape]:
        """The text of element i of a part with a computed index, the cells that it reads, and the part's shape."""
        keys = [*keys, slice(None)][: cells.ndim]
        if any(isinstance(key, np.ndarray) for key in keys):
            raise NotKnown("a list of indices cannot stand beside a computed index; use a slice.")
        self.do.evaluator.charge(cells.size)
        cells = cells[tuple(slice(None) if isinstance(key, Computed) else key for key in keys)]
        if not cells.size:
            raise ExpressionError("the slice has no elements; check its bounds.")
        free = [key for key in keys if not isinstance(key, int)]
        counters = [self.builder.text(key.cell) if isinstance(key, Computed) else "i" for key in free]
        text, reads = self.builder.address(cells, counters)
        shape = tuple(length for length, counter in zip(cells.shape, counters, strict=True) if counter == "i")
        return text, [reads, *(key.cell for key in free if isinstance(key, Computed))], shape

    def through(self, line: str, cells: Array, reads: list[Array | int], written: Array | None = None) -> Array:
        """Run `line` for each element i of `cells`, which it sets unless it reads them to set `written`."""
        if written is None and cells.flat[0] < REGION:
            lines = [part for i, c in enumerate(cells.flat) for part in (f"i = {i}", line.format(self.builder.text(c)))]
        else:
            text, used = self.builder.address(cells.reshape(-1), "i")
            lines, reads = [f"for i in range({cells.size}):", "    " + line.format(text)], [*reads, used]
        self.builder.exert(cells.size)
        self.builder.emit(lines, reads, cells if written is None else written)
        return cells


def differing(shapes: Sequence[Shape]) -> str:
    first, second, *_ = dict.fromkeys(shape for shape in shapes if set(shape) - {1})
    return f"is {described(first)} on one path and {described(second)} on another; give it one shape."
