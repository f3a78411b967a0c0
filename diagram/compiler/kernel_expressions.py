"""Translating the expressions of a kernel."""

from __future__ import annotations

import ast
import builtins
import math
import operator
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from ...blocks.kit.contract import Block, Choice
from ...blocks.kit.contract.kernels import Kernel, method_of
from ...blocks.kit.numerics import scalar
from .emitter import Emitter
from .field_table import DIMENSIONS, WORDS, slots
from .kernel_values import Group, Items, Kind, Known, Number, Owner, Unsupported, Value, View, Word, joined, type_of
from .phases import Phase

# Operations that IEEE 754 fixes exactly. All others go to the C library, under names that LLVM does not know,
# so that it cannot swap them for something that rounds differently.
_EXACT = {"sqrt", "floor", "ceil", "trunc", "rint", "copysign"}
_NUMPY_NAMES = {"asin": "arcsin", "acos": "arccos", "atan": "arctan", "atan2": "arctan2", "pow": "power"}
_C_NAMES: dict[Any, str] = {
    function: name
    for name in scalar.C_FUNCTIONS.keys() - {"round"}
    for function in (getattr(math, name, None), getattr(np, _NUMPY_NAMES.get(name, name), None))
    if function is not None
}
_SAME_AS: dict[Any, Any] = {
    math.isfinite: scalar.isfinite,
    np.isfinite: scalar.isfinite,
    np.sign: scalar.sign,
    np.clip: scalar.clip,
    math.fabs: abs,
    np.abs: abs,
    np.float64: float,
}
_FOLDED: dict[type[ast.operator], Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Pow: operator.pow,
}


class Expressions(Emitter):
    """The translator of statements, which knows about local variables and calls, builds on this."""

    owner: type[Block]
    visible: dict[str, Any]
    where: str

    def variable(self, name: str) -> Value | None:
        raise NotImplementedError

    def invoke(self, function: Kernel, arguments: list[Value], keywords: dict[str, Value]) -> Value:
        raise NotImplementedError

    def evaluate(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(value):
                return Known(value)
            case ast.Name(name):
                return self.variable(name) or self._global(name)
            case ast.Tuple(items):
                return Items(tuple(map(self.evaluate, items)))
            case ast.Attribute(base, name):
                return self._attribute(self.evaluate(base), name)
            case ast.Subscript(base, index):
                found = self.subscript(self.evaluate(base), index)
                return self.read(found) if isinstance(found, View) and not found.axes else found
            case ast.BinOp(left, op, right):
                return self.binary(type(op), self.evaluate(left), self.evaluate(right))
            case ast.UnaryOp(op, operand):
                return self._unary(op, self.evaluate(operand))
            case ast.BoolOp(ast.And(), [first, *rest]):
                return self._conditional(self.truth(first), _chain(ast.And(), rest), ast.Constant(False))
            case ast.BoolOp(ast.Or(), [first, *rest]):
                return self._conditional(self.truth(first), ast.Constant(True), _chain(ast.Or(), rest))
            case ast.IfExp(test, yes, no):
                return self._conditional(self.truth(test), yes, no)
            case ast.Compare(left, [op], [right]):
                return self._comparison(type(op), self.evaluate(left), self.evaluate(right))
            case ast.Compare(left, ops, [middle, *rest]):
                both = [ast.Compare(left, ops[:1], [middle]), ast.Compare(middle, ops[1:], rest)]
                return self.evaluate(ast.BoolOp(ast.And(), [*both]))
            case ast.Call(function, arguments, keywords):
                return self._call(function, list(map(self.evaluate, arguments)), keywords)
        raise Unsupported(f"`{ast.unparse(node)}` is not supported")

    def truth(self, node: ast.expr) -> str:
        return self.as_kind(self.evaluate(node), "bool")

    def read(self, element: View, kind: Kind = "float") -> Number:
        """The number at `element`. Memory holds ints and bools as floats."""
        stored = Number("float", self.let(f"load double, ptr {element.pointer}"))
        if kind == "int":
            return Number(kind, self.let(f"fptosi double {stored.ref} to i64"))
        return Number(kind, self.as_kind(stored, kind))

    def scalar_field(self, name: str) -> View:
        return View(self.element("%memory", self.word("%table", slots(self.owner)[0][name])), ())

    def binary(self, op: type[ast.operator], left: Value, right: Value) -> Value:
        if isinstance(left, Known) and isinstance(right, Known) and op in _FOLDED:
            return Known(_FOLDED[op](left.value, right.value))
        if op is ast.Pow:
            if right == Known(2):
                return self.arithmetic(ast.Mult, left, left)
            return self._from_c("pow", [left, right])
        if op in (ast.Mod, ast.FloorDiv) and "float" in (self.number(left).kind, self.number(right).kind):
            return self.invoke(scalar.modulo if op is ast.Mod else scalar.floor_divide, [left, right], {})
        return self.arithmetic(op, left, right)

    def subscript(self, base: Value, index: ast.expr) -> Value:
        """A part of `base`. One element of an array is a View with no axes."""
        if isinstance(base, Known) and isinstance(base.value, tuple):
            position = self.evaluate(index)
            if isinstance(position, Known):
                return Known(base.value[position.value])
            base = Known(np.array(base.value))
        base = self.concrete(base)
        if isinstance(base, Items) and isinstance(position := self.evaluate(index), Known):
            item: Value = base.values[position.value]
            return item
        if isinstance(base, Group):
            member = self.checked(self.evaluate(index), base.count, self.where)
            entries = self.element(base.first, member, str(1 + 2 * base.dimensions))
            return self._view("%memory", entries, 0, base.dimensions)
        indices = index.elts if isinstance(index, ast.Tuple) else [index]
        if not isinstance(base, View) or len(indices) > len(base.axes):
            raise Unsupported("this cannot be indexed in that way")
        pointer, axes = base.pointer, []
        for part, (length, stride) in zip(indices, base.axes, strict=False):
            if not isinstance(part, ast.Slice):
                start = self.checked(self.evaluate(part), length, self.where)
            elif part.step is None:
                end = self.bound(self.evaluate(part.upper), length, self.where) if part.upper else length
                start = self.bound(self.evaluate(part.lower), length, self.where) if part.lower else "0"
                start = self.pure("llvm.smin.i64", "i64", ("i64", start), ("i64", end))
                axes.append((self.let(f"sub nsw i64 {end}, {start}"), stride))
            else:
                raise Unsupported("a slice cannot have a step")
            pointer = self.element(pointer, start, stride)
        return View(pointer, (*axes, *base.axes[len(indices) :]))

    def _global(self, name: str) -> Known:
        if name in self.visible or hasattr(builtins, name):
            return Known(self.visible.get(name, getattr(builtins, name, None)))
        raise Unsupported(f"`{name}` is used before it has a value")

    def _attribute(self, base: Value, name: str) -> Value:
        if base == Owner():
            return self._field(name)
        if isinstance(base, Known) and isinstance(base.value, ModuleType) and hasattr(base.value, name):
            return Known(getattr(base.value, name))
        base = self.concrete(base)
        if isinstance(base, View):
            lengths = [Number("int", length) for length, _ in base.axes]
            if name == "size":
                return lengths[0] if len(lengths) == 1 else self.arithmetic(ast.Mult, *lengths)
            if name == "shape":
                return Items(tuple(lengths))
            if name == "T":
                return View(base.pointer, base.axes[::-1])
        raise Unsupported(f"`.{name}` is not supported here")

    def _field(self, name: str) -> Value:
        field = self.owner.fields.get(name)
        if isinstance(field, Phase) or method_of(self.owner, name):
            return Owner(name)
        if field is None and isinstance(getattr(self.owner, name, None), int | float | tuple):
            return Known(getattr(self.owner, name))
        if field is None or field.view is None:
            raise Unsupported(f"kernels cannot see `{name}`; declare it as a number, an array or a Choice")
        slot = slots(self.owner)[0][name]
        if field.view in ("vector", "matrix"):
            return self._view("%table" if field.constant else "%memory", "%table", slot, DIMENSIONS[field.view])
        if field.view in WORDS:
            first = self.element("%table", self.word("%table", slot))
            return Group(first, self.word("%table", slot + 1), DIMENSIONS[field.view])
        if isinstance(field, Choice):
            return Word(self.word("%table", slot), field.options)
        kind: Kind = "int" if field.view == "int" else "bool" if field.view == "bool" else "float"
        if field.constant:
            return Number(kind, self.as_kind(Number("int", self.word("%table", slot)), kind))
        return self.read(self.scalar_field(name), kind)

    def _view(self, base: str, table: str, slot: int, dimensions: int) -> View:
        offset, *entries = (self.word(table, slot + i) for i in range(1 + 2 * dimensions))
        return View(self.element(base, offset), tuple(zip(entries[::2], entries[1::2], strict=True)))

    def _unary(self, op: ast.unaryop, operand: Value) -> Value:
        if isinstance(op, ast.Not):
            return Number("bool", self.let(f"xor i1 {self.as_kind(operand, 'bool')}, true"))
        if isinstance(op, ast.UAdd):
            return operand
        if isinstance(op, ast.Invert):
            return self.arithmetic(ast.BitXor, operand, Known(-1))
        if isinstance(operand, Known):
            return Known(-operand.value)
        if self.number(operand).kind == "float":
            return Number("float", self.let(f"fneg double {self.number(operand).ref}"))
        return self.arithmetic(ast.Sub, Known(0), operand)

    def _conditional(self, condition: str, yes: ast.expr, no: ast.expr) -> Value:
        """Evaluate just one of two expressions. Each is stored only once the type of the other is known."""
        first, second, store_first, end = (self.name() for _ in range(4))
        self.branch(condition, first, second, first)
        one = self.concrete(self.evaluate(yes))
        self.goto(store_first, second)
        other = self.concrete(self.evaluate(no))
        like = joined(type_of(one), type_of(other))
        places = self.slots(like)
        self.store(other, like, places)
        self.goto(end, store_first)
        self.store(one, like, places)
        self.goto(end, end)
        return self.load(like, places)

    def _comparison(self, op: type[ast.cmpop], left: Value, right: Value) -> Value:
        if op in (ast.In, ast.NotIn):
            options = [Known(item) for item in right.value] if isinstance(right, Known) else None
            found: Value = Known(False)
            for option in right.values if isinstance(right, Items) else options or ():
                found = self.arithmetic(ast.BitOr, found, self._comparison(ast.Eq, left, option))
            return found if op is ast.In else self._unary(ast.Not(), found)
        if isinstance(right, Word):
            left, right = right, left
        if isinstance(left, Word):
            if not isinstance(right, Known) or right.value not in left.options or op not in (ast.Eq, ast.NotEq):
                raise Unsupported(f"a Choice can only be tested for one of its options, {left.options}")
            return self.compare(op, Number("int", left.ref), Known(left.options.index(right.value)))
        return self.compare(op, left, right)

    def _call(self, node: ast.expr, arguments: list[Value], keywords: list[ast.keyword]) -> Value:
        if isinstance(node, ast.Attribute) and node.attr == "reshape":
            return self._reshape(self.evaluate(node.value), arguments)
        target = self.evaluate(node)
        named = {keyword.arg or "": self.evaluate(keyword.value) for keyword in keywords}
        if isinstance(target, Owner):
            if method := method_of(self.owner, target.attribute):
                return self.invoke(method, [Owner(), *arguments], named)
            phase = self.word("%table", slots(self.owner)[0][target.attribute])
            t = self.as_kind(arguments[0], "float")
            self.pass_on(self.let(f"call ptr @phase(double {t}, ptr %memory, i64 {phase})"))
            return Known(None)
        function = _SAME_AS.get(target.value, target.value) if isinstance(target, Known) else None
        if name := _C_NAMES.get(function) or getattr(function, "c_name", None):
            result = self._from_c(name, arguments)
            gives_int = function in (math.floor, math.ceil, math.trunc)
            return Number("int", self.as_kind(result, "int")) if gives_int else result
        if isinstance(function, FunctionType):
            return self.invoke(function, arguments, named)
        if named or (built_in := self._built_in(function, arguments)) is None:
            raise Unsupported(f"`{ast.unparse(node)}` cannot be called like this from a kernel")
        return built_in

    def _from_c(self, name: str, arguments: list[Value]) -> Number:
        if len(arguments) != scalar.C_FUNCTIONS[name][0]:
            raise Unsupported(f"`{name}` takes {scalar.C_FUNCTIONS[name][0]} arguments")
        symbol = f"llvm.{name}.f64" if name in _EXACT else f"loopwright_{name}"
        return Number("float", self.pure(symbol, "double", *(("double", self.as_kind(a, "float")) for a in arguments)))

    def _built_in(self, function: Any, arguments: list[Value]) -> Value | None:
        if function in (min, max) and len(arguments) > 1:
            best = arguments[0]
            for other in arguments[1:]:
                best = self.select(self.compare(ast.Lt if function is min else ast.Gt, other, best), other, best)
            return best
        if len(arguments) != 1:
            return None
        value = self.concrete(arguments[0])
        if function in (bool, int, float):
            return Number(function.__name__, self.as_kind(value, function.__name__))
        if function is round:
            return Number("int", self.as_kind(self._from_c("rint", arguments), "int"))
        if function is abs and self.number(value).kind == "float":
            return Number("float", self.pure("llvm.fabs.f64", "double", ("double", self.number(value).ref)))
        if function is abs:
            return self._built_in(max, [value, self._unary(ast.USub(), value)])
        if function in (math.isnan, np.isnan):
            return self.compare(ast.NotEq, value, value)
        if function is len and isinstance(value, Items):
            return Known(len(value.values))
        if function is len and isinstance(value, View | Group):
            return Number("int", value.count if isinstance(value, Group) else value.axes[0][0])
        return None

    def _reshape(self, base: Value, arguments: list[Value]) -> View:
        if len(arguments) == 1 and isinstance(arguments[0], Items):
            arguments = list(arguments[0].values)
        if not isinstance(base, View) or len(base.axes) != 1 or len(arguments) != 2:
            raise Unsupported("only a vector can be reshaped, and only to rows and columns")
        (length, stride), (rows, columns) = base.axes[0], map(self.integer, arguments)
        fits = self.let(f"icmp eq i64 {self.let(f'mul i64 {rows}, {columns}')}, {length}")
        positive = self.let(f"icmp sge i64 {self.let(f'or i64 {rows}, {columns}')}, 0")
        self.require(self.let(f"and i1 {fits}, {positive}"), f"a vector does not fit its new shape in {self.where}")
        return View(base.pointer, ((rows, self.let(f"mul nsw i64 {columns}, {stride}")), (columns, stride)))


def _chain(op: ast.boolop, values: list[ast.expr]) -> ast.expr:
    """The rest of an `and` or `or`, as a bool."""
    return ast.UnaryOp(ast.Not(), ast.UnaryOp(ast.Not(), values[0])) if len(values) == 1 else ast.BoolOp(op, values)
