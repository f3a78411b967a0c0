"""Writing the instructions of one LLVM function: arithmetic with Python's meaning, and checked indexing."""

from __future__ import annotations

import ast
import hashlib

import numpy as np

from .kernel_values import (
    LLVM_TYPES,
    Items,
    Kind,
    Known,
    Number,
    Unsupported,
    Value,
    View,
    literal,
    rebuilt,
    scalars,
    wider,
)
from .protocol import FAULT

_ARITHMETIC = {ast.Add: ("add nsw", "fadd"), ast.Sub: ("sub nsw", "fsub"), ast.Mult: ("mul", "fmul")}
_BITWISE = {ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor", ast.LShift: "shl", ast.RShift: "ashr"}
_COMPARISONS = {
    ast.Eq: ("eq", "oeq"),
    ast.NotEq: ("ne", "une"),
    ast.Lt: ("slt", "olt"),
    ast.LtE: ("sle", "ole"),
    ast.Gt: ("sgt", "ogt"),
    ast.GtE: ("sge", "oge"),
}


def array_constant(words: list[int]) -> str:
    return f"private unnamed_addr constant [{len(words)} x i64] [{', '.join(f'i64 {word}' for word in words)}]"


class Emitter:
    """A function returns null, or a message that ends the run. `needs` has the top-level lines that it relies on."""

    def __init__(self) -> None:
        self.entry: list[str] = []
        self.lines: list[str] = []
        self.needs: dict[str, None] = {}
        self._count = 0
        self._exits: dict[str, str] = {}

    def name(self) -> str:
        self._count += 1
        return f"v{self._count}"

    def let(self, instruction: str) -> str:
        ref = "%" + self.name()
        self.lines.append(f"{ref} = {instruction}")
        return ref

    def label(self, name: str) -> None:
        self.lines.append(f"{name}:")

    def goto(self, target: str, then: str | None = None) -> None:
        """End the basic block, and start the one called `then`, or one that is never reached."""
        self.lines += [f"br label %{target}", f"{then or self.name()}:"]

    def branch(self, condition: str, yes: str, no: str, then: str) -> None:
        self.lines += [f"br i1 {condition}, label %{yes}, label %{no}", f"{then}:"]

    def leave(self, status: str) -> None:
        self.lines += [f"ret ptr {status}", f"{self.name()}:"]

    def slots(self, like: Value) -> list[str]:
        """Variables that can hold a value of the type `like`."""
        slots = ["%" + self.name() for _ in scalars(like)]
        self.entry += [f"{slot} = alloca {kind}" for slot, (kind, _) in zip(slots, scalars(like), strict=True)]
        return slots

    def store(self, value: Value, like: Value, slots: list[str]) -> None:
        for (kind, ref), slot in zip(scalars(self.widened(value, like)), slots, strict=True):
            self.lines.append(f"store {kind} {ref}, ptr {slot}")

    def load(self, like: Value, slots: list[str]) -> Value:
        pairs = zip(scalars(like), slots, strict=True)
        return rebuilt(like, iter([self.let(f"load {kind}, ptr {slot}") for (kind, _), slot in pairs]))

    def body(self) -> str:
        exits = [f"{label}:\nret ptr {message}" for message, label in self._exits.items()]
        return "\n".join([*self.entry, *self.lines, "ret ptr null", *exits])

    def message(self, kind: str, text: str) -> str:
        data = (kind + text).encode(errors="replace") + b"\0"
        name = "@text." + hashlib.sha1(data).hexdigest()
        escaped = "".join(f"\\{byte:02x}" for byte in data)
        self.needs[f'{name} = private unnamed_addr constant [{len(data)} x i8] c"{escaped}"'] = None
        return name

    def require(self, condition: str, text: str) -> None:
        exit = self._exits.setdefault(self.message(FAULT, text), self.name())
        onward = self.name()
        self.branch(condition, onward, exit, onward)

    def pass_on(self, status: str) -> None:
        """Return the status of a call, unless it is null."""
        failed, onward = self.name(), self.name()
        self.branch(self.let(f"icmp eq ptr {status}, null"), onward, failed, failed)
        self.lines += [f"ret ptr {status}", f"{onward}:"]

    def pure(self, function: str, result: str, *arguments: tuple[str, str]) -> str:
        """Call an intrinsic or a function of the C library."""
        kinds = ", ".join(kind for kind, _ in arguments)
        self.needs[f"declare {result} @{function}({kinds}) nounwind willreturn memory(none)"] = None
        return self.let(f"call {result} @{function}({', '.join(' '.join(pair) for pair in arguments)})")

    def concrete(self, value: Value) -> Value:
        """`value` with constant numbers and arrays turned into machine values."""
        if isinstance(value, Items):
            return Items(tuple(map(self.concrete, value.values)))
        if not isinstance(value, Known):
            return value
        known = value.value.item() if isinstance(value.value, np.generic) else value.value
        if isinstance(known, int | float):
            return literal(known)
        if isinstance(known, tuple):
            return Items(tuple(self.concrete(Known(item)) for item in known))
        if not isinstance(known, np.ndarray) or known.ndim not in (1, 2):
            return value
        data = np.ascontiguousarray(known, dtype=np.float64)
        name = "@array." + hashlib.sha1(data.tobytes()).hexdigest()
        self.needs[f"{name} = {array_constant(data.reshape(-1).view(np.int64).tolist())}"] = None
        strides = (data.shape[-1], 1)[-data.ndim :]
        return View(name, tuple((str(n), str(stride)) for n, stride in zip(data.shape, strides, strict=True)))

    def number(self, value: Value) -> Number:
        value = self.concrete(value)
        if not isinstance(value, Number):
            raise Unsupported("a single number is needed here; loop over the elements of an array")
        return value

    def widened(self, value: Value, like: Value) -> Value:
        value = self.concrete(value)
        if isinstance(like, Items) and isinstance(value, Items):
            return Items(tuple(map(self.widened, value.values, like.values)))
        return Number(like.kind, self.as_kind(value, like.kind)) if isinstance(like, Number) else value

    def as_kind(self, value: Value, kind: Kind) -> str:
        number = self.number(value)
        source, ref = LLVM_TYPES[number.kind], number.ref
        if number.kind == kind:
            return ref
        if kind == "bool":
            return self.let(f"fcmp une double {ref}, 0.0" if number.kind == "float" else f"icmp ne i64 {ref}, 0")
        if number.kind == "float":
            return self.pure("llvm.fptosi.sat.i64.f64", "i64", ("double", ref))
        operation = "zext" if kind == "int" else "uitofp" if number.kind == "bool" else "sitofp"
        return self.let(f"{operation} {source} {ref} to {LLVM_TYPES[kind]}")

    def integer(self, value: Value) -> str:
        if self.number(value).kind == "float":
            raise Unsupported("a whole number is needed here; use int()")
        return self.as_kind(value, "int")

    def common(self, left: Value, right: Value, least: Kind = "int") -> tuple[Kind, str, str]:
        kind = wider(least, wider(self.number(left).kind, self.number(right).kind))
        return kind, self.as_kind(left, kind), self.as_kind(right, kind)

    def arithmetic(self, operator: type[ast.operator], left: Value, right: Value) -> Number:
        """Every operator but powers, and `//` and `%` of floats."""
        least: Kind = "float" if operator is ast.Div else "bool" if operator in list(_BITWISE)[:3] else "int"
        kind, a, b = self.common(left, right, least)
        if operator in _ARITHMETIC:
            instruction = _ARITHMETIC[operator][kind == "float"]
        elif operator is ast.Div:
            instruction = "fdiv"
        elif operator in _BITWISE and kind != "float":
            instruction = _BITWISE[operator]
        elif operator in (ast.FloorDiv, ast.Mod):
            return self._divide(operator, a, b)
        else:
            raise Unsupported("this operator does not work on these numbers")
        return Number(kind, self.let(f"{instruction} {LLVM_TYPES[kind]} {a}, {b}"))

    def _divide(self, operator: type[ast.operator], a: str, b: str) -> Number:
        self.require(self.let(f"icmp ne i64 {b}, 0"), "a whole number is divided by zero")
        remainder = self.let(f"srem i64 {a}, {b}")
        # The machine rounds towards zero, and Python downwards.
        opposite = self.let(f"icmp slt i64 {self.let(f'xor i64 {a}, {b}')}, 0")
        lower = self.let(f"and i1 {opposite}, {self.let(f'icmp ne i64 {remainder}, 0')}")
        if operator is ast.Mod:
            return Number("int", self.let(f"add i64 {remainder}, {self.let(f'select i1 {lower}, i64 {b}, i64 0')}"))
        quotient = self.let(f"sdiv i64 {a}, {b}")
        return Number("int", self.let(f"sub i64 {quotient}, {self.let(f'zext i1 {lower} to i64')}"))

    def compare(self, operator: type[ast.cmpop], left: Value, right: Value) -> Number:
        if operator not in _COMPARISONS:
            raise Unsupported("this comparison is not supported")
        kind, a, b = self.common(left, right)
        on_ints, on_floats = _COMPARISONS[operator]
        return Number(
            "bool", self.let(f"{f'fcmp {on_floats} double' if kind == 'float' else f'icmp {on_ints} i64'} {a}, {b}")
        )

    def select(self, condition: Number, yes: Value, no: Value) -> Number:
        kind, a, b = self.common(yes, no, "bool")
        return Number(kind, self.let(f"select i1 {condition.ref}, {LLVM_TYPES[kind]} {a}, {LLVM_TYPES[kind]} {b}"))

    def position(self, index: Value, length: str) -> str:
        """An index from the start. Only a constant may count from the end."""
        if isinstance(index, Known) and isinstance(index.value, int) and index.value < 0:
            return self.let(f"add i64 {length}, {index.value}")
        return self.integer(index)

    def checked(self, index: Value, length: str, where: str) -> str:
        position = self.position(index, length)
        self.require(self.let(f"icmp ult i64 {position}, {length}"), f"an index is out of range in {where}")
        return position

    def bound(self, index: Value, length: str, where: str) -> str:
        """One end of a slice. As in Python, it may lie beyond the array."""
        position = self.position(index, length)
        self.require(self.let(f"icmp sge i64 {position}, 0"), f"a slice has a negative end in {where}")
        return self.pure("llvm.smin.i64", "i64", ("i64", position), ("i64", length))

    def element(self, pointer: str, position: str, stride: str = "1") -> str:
        offset = position if stride == "1" else self.let(f"mul nsw i64 {position}, {stride}")
        return self.let(f"getelementptr inbounds double, ptr {pointer}, i64 {offset}")

    def word(self, table: str, slot: int) -> str:
        """An entry of a table, which never changes."""
        return self.let(f"load i64, ptr {self.element(table, str(slot))}, !invariant.load !0")
