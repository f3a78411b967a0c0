"""Translating a kernel, and the functions that it calls, from Python to LLVM's text form."""

from __future__ import annotations

import ast
import functools
import inspect
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ...blocks.kit.contract import Block, Fault, Finish
from ...blocks.kit.contract.kernels import Kernel, remembered
from .kernel_expressions import Expressions
from .kernel_sources import definition, namespace
from .kernel_values import Items, Known, Number, Owner, Unsupported, Value, View, joined, rebuilt, scalars, type_of
from .protocol import FAULT, FINISH

NOTHING = Known(None)
_serial = itertools.count()


class KernelError(Exception):
    """A kernel cannot be compiled. The message names the file and the line."""


@dataclass(frozen=True, eq=False)
class Function:
    """A translated function. Its arguments are the memory, the table, its own, and pointers for its results."""

    name: str
    parameters: str
    body: str
    result: Value
    needs: tuple[str, ...]
    callees: tuple[Function, ...]
    # For LLVM, in the place of the module's own.
    attributes: str

    @functools.cached_property
    def lines(self) -> int:
        """Its length with those of the functions that it calls."""
        return self.body.count("\n") + sum(callee.lines for callee in self.callees)


class _Widen(Exception):
    """A variable turns out to need a wider type, so the function must be translated again."""


@remembered
def translate(function: Kernel, owner: type[Block], arguments: tuple[Value, ...]) -> Function:
    """Translate `function` for arguments of the given types."""
    tree = definition(function)
    file = Path(function.__code__.co_filename).name
    if tree is None:
        raise KernelError(f"{file}: the source of `{function.__name__}` cannot be read; define it with `def`")
    types: dict[str, Value] = {}
    while True:
        translator = _Translator(function, owner, types)
        try:
            return translator.function(tree, arguments)
        except _Widen:
            continue
        except Unsupported as error:
            raise KernelError(f"{file}, line {translator.line}: {error}") from None
        except RecursionError:
            raise KernelError(f"{file}: `{function.__name__}` calls itself, or is nested too deeply") from None


class _Translator(Expressions):
    def __init__(self, function: Kernel, owner: type[Block], types: dict[str, Value]) -> None:
        super().__init__()
        self.owner, self.visible, self.types = owner, namespace(function), types
        self.where, self.line = f"`{function.__name__}`", 0
        self.loop_hint = ", !llvm.loop !1" if function.__dict__.get("vectorised") else ""
        self.attributes: str = function.__dict__.get("attributes", "")
        self.places: dict[str, list[str]] = {}
        self.loops: list[tuple[str, str]] = []
        self.callees: dict[Function, None] = {}

    def function(self, tree: ast.FunctionDef, arguments: tuple[Value, ...]) -> Function:
        parameters = ["ptr %memory", "ptr %table"]
        for argument, like in zip([*tree.args.args, *tree.args.kwonlyargs], arguments, strict=True):
            value = rebuilt(like, (f"%a{number}" for number in itertools.count(len(parameters))))
            parameters += [" ".join(pair) for pair in scalars(value)]
            self.assign(argument.arg, value)
        self.statements(tree.body)
        result = self.types.get("return", NOTHING)
        parameters += [f"ptr %r{number}" for number in range(len(scalars(result)))]
        name = f"@f{next(_serial)}.{tree.name.encode('ascii', 'ignore').decode()}"
        return Function(
            name, ", ".join(parameters), self.body(), result, tuple(self.needs), tuple(self.callees), self.attributes
        )

    def variable(self, name: str) -> Value | None:
        return self.load(self.types[name], self.places[name]) if name in self.places else None

    def invoke(self, function: Kernel, arguments: list[Value], keywords: dict[str, Value]) -> Value:
        if keywords or len(arguments) != function.__code__.co_argcount + function.__code__.co_kwonlyargcount:
            try:
                bound = inspect.signature(function).bind(*arguments, **keywords)
            except TypeError as error:
                raise Unsupported(f"`{function.__name__}`: {error}") from None
            given = set(bound.arguments)
            bound.apply_defaults()
            arguments = [value if name in given else Known(value) for name, value in bound.arguments.items()]
        arguments = list(map(self.concrete, arguments))
        owner = self.owner if Owner() in arguments else Block
        callee = translate(function, owner, tuple(map(type_of, arguments)))
        self.callees[callee] = None
        results = self.slots(callee.result)
        passed = [" ".join(pair) for value in arguments for pair in scalars(value)]
        passed = ["ptr %memory", "ptr %table", *passed, *(f"ptr {slot}" for slot in results)]
        self.pass_on(self.let(f"call ptr {callee.name}({', '.join(passed)})"))
        return self.load(callee.result, results)

    def statements(self, nodes: list[ast.stmt]) -> None:
        for node in nodes:
            self.line = node.lineno
            self.statement(node)

    def statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Pass() | ast.AnnAssign(value=None):
                pass
            case ast.Expr(value):
                self.evaluate(value)
            case ast.AnnAssign(target=target, value=ast.expr() as value):
                self.put(target, self.evaluate(value))
            case ast.Assign(targets, value):
                result = self.evaluate(value)
                for each in targets:
                    self.put(each, result)
            case ast.AugAssign(ast.Subscript() as target, op, value):
                element = self.target_element(target)
                self.write(element, self.binary(type(op), self.read(element), self.evaluate(value)))
            case ast.AugAssign(target, op, value):
                self.put(target, self.binary(type(op), self.evaluate(target), self.evaluate(value)))
            case ast.If(test, body, otherwise):
                yes, no, end = self.name(), self.name(), self.name()
                self.branch(self.truth(test), yes, no, yes)
                self.statements(body)
                self.goto(end, no)
                self.statements(otherwise)
                self.goto(end, end)
            case ast.While(test, body, []):
                self.loop(lambda: self.truth(test), lambda: None, body, lambda: None)
            case ast.For(target, over, body, []):
                self.counted_loop(target, over, body)
            case ast.Break():
                self.goto(self.loops[-1][1])
            case ast.Continue():
                self.goto(self.loops[-1][0])
            case ast.Return(value):
                self.give_back(NOTHING if value is None else self.evaluate(value))
            case ast.Raise(ast.Call(kind, [text])):
                self.end_run(self.evaluate(kind), self.evaluate(text))
            case _:
                raise Unsupported(f"`{ast.unparse(node).splitlines()[0]}` is not supported")

    def settle_type(self, name: str, value: Value) -> Value:
        like = type_of(self.concrete(value))
        known = self.types.setdefault(name, like)
        self.types[name] = joined(known, like)
        if self.types[name] != known:
            raise _Widen
        return known

    def assign(self, name: str, value: Value) -> None:
        like = self.settle_type(name, value)
        if name not in self.places:
            self.places[name] = self.slots(like)
        self.store(value, like, self.places[name])

    def give_back(self, value: Value) -> None:
        like = self.settle_type("return", value)
        self.store(value, like, [f"%r{number}" for number in range(len(scalars(like)))])
        self.leave("null")

    def end_run(self, kind: Value, text: Value) -> None:
        if kind not in (Known(Fault), Known(Finish)) or not isinstance(text, Known) or not isinstance(text.value, str):
            raise Unsupported("a kernel can only raise Fault or Finish, with a literal message")
        self.leave(self.message(FAULT if kind == Known(Fault) else FINISH, text.value))

    def put(self, target: ast.expr, value: Value) -> None:
        match target:
            case ast.Name(name):
                self.assign(name, value)
            case ast.Subscript():
                self.write(self.target_element(target), value)
            case ast.Tuple(parts) if isinstance(items := self.concrete(value), Items) and len(parts) == len(
                items.values
            ):
                for part, item in zip(parts, items.values, strict=True):
                    self.put(part, item)
            case ast.Attribute(base, name) if self.evaluate(base) == Owner() and name in self.owner.fields:
                field = self.owner.fields[name]
                if field.constant or field.view not in ("float", "int", "bool"):
                    raise Unsupported(f"`{name}` is not a Scalar; assign to its elements")
                self.write(self.scalar_field(name), value)
            case _:
                raise Unsupported(f"`{ast.unparse(target)}` cannot be assigned this value")

    def target_element(self, target: ast.Subscript) -> View:
        element = self.subscript(self.evaluate(target.value), target.slice)
        if not isinstance(element, View) or element.axes:
            raise Unsupported("only one element can be assigned at a time; use a loop")
        return element

    def write(self, element: View, value: Value) -> None:
        self.lines.append(f"store double {self.as_kind(value, 'float')}, ptr {element.pointer}")

    def loop(
        self, test: Callable[[], str], enter: Callable[[], None], body: list[ast.stmt], step: Callable[[], None]
    ) -> None:
        head, start, again, end = (self.name() for _ in range(4))
        self.goto(head, head)
        self.branch(test(), start, end, start)
        enter()
        self.loops.append((again, end))
        self.statements(body)
        self.loops.pop()
        self.goto(again, again)
        step()
        self.goto(head + self.loop_hint, end)

    def counted_loop(self, target: ast.expr, over: ast.expr, body: list[ast.stmt]) -> None:
        if not (isinstance(over, ast.Call) and self.evaluate(over.func) == Known(range) and 0 < len(over.args) < 4):
            raise Unsupported("a `for` loop must run over `range`")
        limits = [self.integer(self.evaluate(argument)) for argument in over.args]
        start, stop, stride = ["0", limits[0], "1"] if len(limits) == 1 else [*limits, "1"][:3]
        self.require(self.let(f"icmp ne i64 {stride}, 0"), f"a range has a step of 0 in {self.where}")
        counter = self.name()
        self.assign(f"#{counter}", Number("int", start))

        def position() -> str:
            return self.let(f"load i64, ptr {self.places[f'#{counter}'][0]}")

        def test() -> str:
            below, above = (self.let(f"icmp {order} i64 {position()}, {stop}") for order in ("slt", "sgt"))
            return self.let(f"select i1 {self.let(f'icmp sgt i64 {stride}, 0')}, i1 {below}, i1 {above}")

        self.loop(
            test,
            lambda: self.put(target, Number("int", position())),
            body,
            lambda: self.assign(f"#{counter}", Number("int", self.let(f"add nsw i64 {position()}, {stride}"))),
        )
