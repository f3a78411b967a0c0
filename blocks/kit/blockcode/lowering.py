"""From statements to code.

An assignment only binds a name to cells. Numbers are copied where paths join: after an `if`, and at the head of a loop.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..language import arrays
from ..language.arrays import Array, Shape
from ..language.expression_errors import ExpressionError, LimitError, described, shortened
from ..language.tree import Brackets, Call, Expression, Index, Name, Slice
from .builder import REGION, SMALL, Value, constant, is_contiguous, is_regular
from .code_expressions import Computed, Expressions, Scope, common_shape, differing, fitted
from .code_statements import Assign, For, If, Leave, Statement, Suite, While, assigned, leaves_loop, target_names
from .operations import NotKnown, Operations
from .slicing import Step

MAX_ITERATIONS = 1_000_000
MAX_LOOP_DEPTH = 10
# A pass through a loop counts once more for every so many elements that its operations on arrays touch.
ELEMENTS_PER_ITERATION = 1000
# Loops that come to no more passes than this, with those around them, are written out.
UNROLLED = 36
_SOME_PATHS = "has no value on some paths; assign it before the if or the loop, or in every branch."


class Path(NamedTuple):
    """One way to a join: where its copies go, and what the names hold on it."""

    steps: list[Step]
    scope: Scope


class Lowering(Expressions):
    def __init__(self, operations: Operations, scope: Scope) -> None:
        super().__init__(operations, scope)
        self.reachable = True
        # For each loop around the statement at hand, the paths that end a pass through it.
        self.exits: list[list[Path]] = []
        self.unrolled = 1
        # Values that the statement at hand, or a loop around it, has yet to read.
        self.pending: list[Value] = []

    def run(self, statements: Suite) -> None:
        self.assigned = set(assigned(statements))
        self.suite(statements)

    def suite(self, statements: Suite) -> None:
        for statement in statements:
            if not self.reachable:
                return
            self.do.line = statement.line
            self.builder.tally()
            try:
                self.statement(statement)
            except ExpressionError as error:
                error.line = error.line or statement.line
                if not (self.do.lenient and isinstance(statement, Assign)) or isinstance(error, LimitError):
                    raise
                for name in (name for target in statement.targets for name in target_names(target)):
                    self.scope.setdefault(name, self.do.placeholder())

    def statement(self, statement: Statement) -> None:
        match statement:
            case Assign(_, targets, node):
                self.assignment(targets, node)
            case If(_, test, then, otherwise):
                self.conditional(self.condition(test), then, otherwise)
            case For():
                self.repeat(statement)
            case While(_, test):
                with self.builder.inside([]):
                    first = self.condition(test).known
                if first is None or first:
                    self.loop(statement, lambda: self.leave_unless(test), "while True:", surely=first is not None)
            case Leave(_, word):
                self.leave(word)

    def assignment(self, targets: Sequence[Expression], node: Expression) -> None:
        pairs = [(target, node) for target in targets]
        match targets, node:
            case [Brackets((names,))], Brackets((items,), True) if len(names) == len(items):
                pairs = list(zip(names, items, strict=True))
        self.assign_all([target for target, _ in pairs], [self.value(item) for _, item in pairs])

    def assign_all(self, targets: Sequence[Expression], values: list[Value]) -> None:
        outer = self.pending
        try:
            for place, (target, value) in enumerate(zip(targets, values, strict=True)):
                self.pending = outer + values[place + 1 :]
                self.assign(target, value)
        finally:
            self.pending = outer

    def assign(self, target: Expression, value: Value) -> None:
        match target:
            case Name(name):
                self.scope[name] = value
            case Brackets((items,)):
                value = self.do.stretched(value, len(items))
                rows = np.atleast_1d(value.array)
                if len(rows) != len(items):
                    raise ExpressionError(f"{described(value.shape)} goes to {len(items)} names; make them as many.")
                rows = rows.reshape(-1) if rows.size == len(items) else rows
                self.assign_all(items, [value.holding(rows[place, ...]) for place in range(len(items))])
            case Index(Name(name), indices):
                self.assign_part(name, indices, value)
            case Index(Index(Name(name), (row,)), (column,)) if (
                not isinstance(row, Slice) and not self.value(row).shape
            ):
                self.assign_part(name, (row, column), value)
            case _:
                raise ExpressionError("a part of a part cannot be assigned to; write A[rows, columns].")

    def assign_part(self, name: str, indices: Sequence[Expression | Slice], value: Value) -> None:
        if name not in self.scope:
            raise ExpressionError(f'"{shortened(name)}" has no elements yet; first give it its size, with zeros(n).')
        old = self.read(name)
        shape = arrays.indexable(old.array, len(indices)).shape
        keys = self.keys(indices, shape)
        self.do.evaluator.charge(old.size)
        fixed = [key for key in keys if not isinstance(key, Computed)]
        if len(fixed) < len(keys):
            cells = self.owned(name, old)
            text, reads, part = self.locate(cells.reshape(shape), keys)
            source = _filling(self.builder.detached(self.builder.cells(value), self.builder.names(cells)), part)
            self.through(f"{text} = {{}}", source, reads, cells)
            self.scope[name] = Value(cells)
            return
        places = arrays.pick(np.arange(old.size).reshape(shape), fixed)
        if old.known is not None and value.known is not None:
            numbers = _replaced(old.known.astype(np.float64), places, value.known)
            self.scope[name] = Value(known=numbers, tunable=old.tunable or value.tunable)
        elif old.size > SMALL and self.exits and is_regular(places + REGION):
            cells = self.owned(name, old)
            source = self.builder.detached(self.builder.cells(value), self.builder.names(cells))
            self.builder.copy(np.asarray(cells.reshape(-1)[places]), _filling(source, places.shape))
            self.scope[name] = Value(cells)
        else:
            self.scope[name] = Value(_replaced(self.builder.cells(old), places, self.builder.cells(value)))

    def owned(self, name: str, value: Value) -> Array:
        """The cells of a variable, in scratch memory that nothing else reads, so that they can change in place."""
        cells = self.builder.cells(value)
        if is_contiguous(cells) and self.builder.regions[cells.flat[0] // REGION].array == "s.work":
            others = [*self.pending, *(v for n, v in self.scope.items() if n != name and isinstance(v, Value))]
            number = cells.flat[0] // REGION
            if not any(v.known is None and (v.array // REGION == number).any() for v in others):
                return cells
        return self.builder.duplicate(cells)

    def conditional(self, test: Value, then: Suite, otherwise: Suite) -> None:
        if test.known is not None:
            self.suite(then if test.known else otherwise)
            return
        step, before, paths = self.branch(test), self.scope, []
        for steps, statements in ((step.body, then), (step.otherwise, otherwise)):
            self.scope, self.reachable = dict(before), True
            with self.builder.inside(steps):
                self.suite(statements)
            if self.reachable:
                paths.append(Path(steps, self.scope))
        self.reachable = bool(paths)
        self.scope = {name: self.joined(name, paths) for path in paths[:1] for name in path.scope}
        self.scope |= {name: _SOME_PATHS for path in paths[1:] for name in path.scope if name not in self.scope}

    def joined(self, name: str, paths: Sequence[Path]) -> Value | str:
        found = [(path.steps, path.scope.get(name, _SOME_PATHS)) for path in paths]
        values = [(steps, value) for steps, value in found if isinstance(value, Value)]
        return self.join(values) if len(values) == len(found) else next(v for _, v in found if isinstance(v, str))

    def repeat(self, loop: For) -> None:
        count, item = self.sequence(loop.values)
        passes = None if count.known is None else int(count.known)
        can_unroll = passes is not None and not leaves_loop(loop.body)
        outer, before = (self.unrolled, self.pending), dict(self.scope)
        self.pending = [*self.pending, *item.args[:1]]
        try:
            if passes is None or (passes and not (can_unroll and passes * self.unrolled <= UNROLLED)):
                try:
                    return self.counted_loop(loop, count, item)
                except NotKnown:
                    # The counter fixes a shape, as in x[:i], so each pass needs its own code.
                    if not can_unroll:
                        raise
                    self.scope, self.reachable = before, True
            self.unrolled *= passes or 1
            for number in range(passes or 0):
                self.builder.tally()
                self.scope[loop.name] = item(constant(number))
                self.suite(loop.body)
        finally:
            self.unrolled, self.pending = outer

    def sequence(self, node: Expression) -> tuple[Value, functools.partial[Value]]:
        """How many values a `for` goes through, and the one at a position. The first argument is what that reads."""
        if not (isinstance(node, Call) and node.function == "range"):
            values = self.value(node)
            return constant(len(np.atleast_1d(values.array))), functools.partial(self.row, values)
        bounds = [self.value(argument) for argument in node.arguments]
        if not 1 <= len(bounds) <= 3 or any(bound.size != 1 for bound in bounds):
            raise ExpressionError("range takes a stop, or a start, a stop and perhaps a step; give one number each.")
        bounds = [self.whole_number(bound) for bound in bounds]
        start, stop, step = [constant(0), *bounds, constant(1)] if len(bounds) == 1 else [*bounds, constant(1)][:3]
        if step.known is not None and not step.known:
            raise ExpressionError("the step of range is 0; give another.")
        count = self.do("ceil", self.do("/", self.do("-", stop, start), step))
        if count.known is not None and count.known > MAX_ITERATIONS:
            raise LimitError(f"the loop has {count.known:.3g} passes; the limit is {MAX_ITERATIONS:,}.")
        count = self.do("where", self.do(">", count, constant(0)), count, constant(0))
        count = self.do("minimum", count, constant(MAX_ITERATIONS + 1))
        return count, functools.partial(lambda a, n: self.do("+", a, self.do("*", n, step)), start)

    def whole_number(self, bound: Value) -> Value:
        if bound.known is not None:
            arrays.whole(bound.known, "a bound of range")
            return bound.holding(bound.known.astype(np.float64).reshape(()))
        given, cell = self.builder.text(bound.array), self.builder.local()
        fault = self.do.fault("a bound of range is not whole; round it.")
        lines = [f"if floor({given}) != {given}:", f"    {fault}", f"{self.builder.text(cell)} = {given}"]
        self.builder.emit(lines, [bound.array], cell, self.do.faults)
        return Value(np.array(cell))

    def row(self, values: Value, position: Value) -> Value:
        return Expressions(self.do, {"at": position}).part(values, [Name("at")])

    def counted_loop(self, loop: For, count: Value, item: Callable[[Value], Value]) -> None:
        counter, cell = self.builder.text(self.builder.local()), self.builder.cells(count)

        def begin() -> None:
            position = self.builder.each(f"float({counter})", [np.array(0)])
            self.scope[loop.name] = item(Value(position))

        head = f"for {counter} in range(int({self.builder.text(cell)})):"
        self.loop(loop, begin, head, surely=count.known is not None).reads = self.builder.names(cell)

    def leave_unless(self, test: Expression) -> None:
        """Nothing has changed since the head of the loop, so this way out needs no copies."""
        self.branch(self.do("~", self.condition(test))).body.append(Step(["break"], kind="leave"))

    def leave(self, word: str) -> None:
        self.exits[-1].append(Path(self.builder.add(Step([], kind="group")).body, dict(self.scope)))
        if word:
            self.builder.add(Step([word], kind="leave"))
        self.reachable = False

    def loop(self, loop: For | While, begin: Callable[[], None], head: str, surely: bool) -> Step:
        """A loop of the run, whose passes start with `begin`. It `surely` has a first pass, or may have none."""
        if len(self.exits) >= MAX_LOOP_DEPTH:
            raise LimitError(f"loops are nested over {MAX_LOOP_DEPTH} deep; flatten them.")
        changed = dict.fromkeys(assigned((loop,)))
        before = {name: self.compacted(value) for name, value in self.scope.items()}
        first = {name: value for name in changed if isinstance(value := before.get(name), Value)}
        shapes = {name: value.shape for name, value in first.items()}
        while True:
            homes = {name: self.builder.storage(shape) for name, shape in shapes.items()}
            self.scope, self.reachable = before | {name: Value(cells) for name, cells in homes.items()}, True
            effort, step = self.builder.effort, Step([head], writes={self.do.faults}, kind="loop")
            paths = self.one_pass(loop, begin, step)
            ends = {name: self.shape_after(name, paths, shapes.get(name)) for name in changed}
            grown = {n: end for n in shapes if not isinstance(end := ends[n], str) and end != shapes[n]}
            if not grown:
                break
            shapes |= grown
        self.do.line = loop.line
        for name, end in ends.items():
            if isinstance(end, str) and name in homes:
                raise ExpressionError(f'"{shortened(name)}" {end}', loop.line)
            if not isinstance(end, str) and name not in homes and surely:
                homes[name] = self.builder.storage(end)
        for name, value in first.items():
            self.builder.copy(homes[name], fitted(self.builder.cells(value), shapes[name]))
        for path in paths:
            with self.builder.inside(path.steps):
                last = {name: self.builder.cells(v) for name in homes if isinstance(v := path.scope[name], Value)}
                self.builder.copy_together([(homes[n], fitted(cells, homes[n].shape)) for n, cells in last.items()])
        fault = self.do.fault(f"loops have run {MAX_ITERATIONS:,} times in one call; make this one end.")
        weight = 1 + min((self.builder.effort - effort) // ELEMENTS_PER_ITERATION, MAX_ITERATIONS - 1)
        step.lines += [f"    spent += {weight}", f"    if spent > {MAX_ITERATIONS}:", f"        {fault}"]
        self.scope = before | dict.fromkeys(changed, _SOME_PATHS) | {n: Value(cells) for n, cells in homes.items()}
        self.reachable = True
        return self.builder.add(step)

    def one_pass(self, loop: For | While, begin: Callable[[], None], step: Step) -> list[Path]:
        self.exits.append([])
        try:
            with self.builder.inside(step.body):
                self.do.line = loop.line
                begin()
                self.suite(loop.body)
                if self.reachable:
                    self.leave("")
            return self.exits[-1]
        finally:
            self.exits.pop()

    def shape_after(self, name: str, paths: Sequence[Path], first: Shape | None) -> Shape | str:
        values = [path.scope.get(name, _SOME_PATHS) for path in paths]
        if reason := next((value for value in values if isinstance(value, str)), None):
            return reason
        shapes = ([] if first is None else [first]) + [v.shape for v in values if isinstance(v, Value)]
        shape = common_shape(shapes)
        return differing(shapes) if shape is None else shape

    def compacted(self, value: Value | str) -> Value | str:
        """A large array in one piece, so that a loop need not gather it at each pass."""
        if isinstance(value, str) or value.known is not None or value.size <= SMALL or is_regular(value.array):
            return value
        return Value(self.builder.duplicate(value.array))


def _filling(source: Array, shape: Shape) -> Array:
    """`source` in the shape of the part that it is assigned to."""
    if common_shape([shape, source.shape]) == shape and source.size in (1, math.prod(shape)):
        return fitted(source, shape)
    try:
        return np.broadcast_to(source, shape)
    except ValueError:
        raise ExpressionError(f"{described(source.shape)} does not fit a part that is {described(shape)}.") from None


def _replaced(array: Array, places: Array, source: Array) -> Array:
    result = array.flatten()
    result[places] = _filling(source, places.shape)
    return result.reshape(array.shape)
