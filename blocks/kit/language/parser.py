"""From tokens to the tree of an expression.

Python's own parser cannot serve: spaces matter inside `[1 -2]`, `^` binds as a power, and `lambda` is a name.
"""

import functools
import math
from collections.abc import Iterator
from contextlib import contextmanager

from .expression_errors import MAX_DEPTH, ExpressionError, shortened
from .tokens import Token, tokenize
from .tree import Brackets, Call, Chain, Comparison, Conditional, Expression, Index, Logic, Name, Number, Quoted, Slice

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_OR, _AND, _NOT, _EITHER, _BOTH, _COMPARE, _SUM, _PRODUCT, _SIGN = range(1, 10)
_LEVELS = (
    {"or": _OR, "||": _OR, "and": _AND, "&&": _AND, "|": _EITHER, "&": _BOTH, "+": _SUM, "-": _SUM}
    | dict.fromkeys(COMPARISONS, _COMPARE)
    | dict.fromkeys(("*", "/", "//", "%", "@"), _PRODUCT)
)
MODULES = ("np.linalg.", "numpy.linalg.", "scipy.linalg.", "np.", "numpy.", "math.")
MODULE_CONSTANTS = {"pi": math.pi, "e": math.e, "tau": math.tau, "inf": math.inf, "nan": math.nan}
ATTRIBUTES = {"T": "transpose", "size": "size", "shape": "shape"}
_METHODS = ("sum", "prod", "mean", "min", "max", "any", "all", "dot", "clip", "copy", "reshape", "flatten", "ravel")
# NumPy hands these their arrays as one list.
_TAKE_LIST = ("concatenate", "hstack", "vstack", "column_stack")


class Parser:
    def __init__(self, text: str) -> None:
        self.tokens, self.position, self.depth = tokenize(text), 0, 0
        # Whether a space can end an element, and whether it also does so before a sign, as in [1 -2].
        self.in_row = self.signs_split = False

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    @property
    def after_next(self) -> Token:
        return self.tokens[min(self.position + 1, len(self.tokens) - 1)]

    def take(self) -> Token:
        token = self.next
        self.position += token.kind != "end"
        return token

    def at(self, *words: str) -> bool:
        return self.next.text in words and self.next.kind != "text"

    def accept(self, *words: str) -> bool:
        found = self.at(*words)
        self.position += found
        return found

    def expect(self, word: str) -> None:
        if not self.accept(word):
            raise self.unexpected(f'"{word}"')

    def unexpected(self, wanted: str) -> ExpressionError:
        token = self.next
        if token.kind in ("newline", "end"):
            return ExpressionError(f"{wanted} is missing at the end; add it.", token.line)
        remedy = f"{wanted} is expected there."
        if self.at("="):
            remedy = 'write "==" to compare.'
        elif token.text in ("j", "i") and self.tokens[self.position - 1].kind == "number":
            remedy = "numbers are real, and a product needs its *."
        elif self.position and self.tokens[self.position - 1].kind == "number" and token.kind == "name":
            remedy = "a product needs its *."
        return ExpressionError(f'"{shortened(token.text)}" is out of place; {remedy}', token.line)

    def deepen(self) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise ExpressionError(f"it is nested over {MAX_DEPTH} deep; give its parts names.", self.next.line)

    @contextmanager
    def bracketed(self, closing: str) -> Iterator[None]:
        outer, self.in_row, self.signs_split = (self.in_row, self.signs_split), False, False
        yield
        self.expect(closing)
        self.in_row, self.signs_split = outer

    def listing(self) -> Expression:
        """One expression, or several with commas and no brackets."""
        items = [self.expression()]
        if not self.at(","):
            return items[0]
        while self.accept(",") and not self.at(")", "=") and self.next.kind != "newline":
            items.append(self.expression())
        return Brackets((tuple(items),), listed=True)

    def span(self, first: Expression | None = None) -> Expression:
        """An expression, or MATLAB's `first:last` or `first:step:last`."""
        parts = [first or self.expression()]
        while len(parts) < 3 and self.accept(":"):
            parts.append(self.expression())
        return parts[0] if len(parts) == 1 else Call(":", tuple(parts))

    def expression(self) -> Expression:
        value = self.operation(_OR)
        if not self.accept("if"):
            return value
        test = self.operation(_OR)
        self.expect("else")
        self.deepen()
        otherwise = self.expression()
        self.depth -= 1
        return Conditional(test, value, otherwise)

    def operation(self, lowest: int) -> Expression:
        self.deepen()
        value = self.operand()
        while (level := self.level()) >= lowest:
            rest = []
            while self.level() == level:
                rest.append((self.take().text, self.operation(level + 1)))
            value = _joined(level, value, rest)
        self.depth -= 1
        return value

    def level(self) -> int:
        """How tightly the next token binds as an operator between two values; 0 if it is none."""
        token = self.next
        if self.signs_split and self.at("+", "-") and token.spaced and not self.after_next.spaced:
            return 0
        return 0 if token.kind == "text" else _LEVELS.get(token.text, 0)

    def operand(self) -> Expression:
        if self.at("not") and (self.after_next.kind in ("name", "number") or self.after_next.text in tuple("([-+~")):
            self.take()
            return Call("~", (Logic("and", (self.operation(_NOT),)),))
        if self.at("-", "+", "~"):
            sign, value = self.take().text, self.operation(_SIGN)
            if sign == "-":
                return Number(-value.value) if isinstance(value, Number) else Call("negative", (value,))
            return value if sign == "+" else Call("~", (value,))
        value = self.suffixed(self.atom())
        return Call("^", (value, self.operation(_SIGN))) if self.accept("^") else value

    def atom(self) -> Expression:
        if self.accept("("):
            with self.bracketed(")"):
                value = self.span(self.listing())
            return value
        if self.at("["):
            return self.brackets()
        if self.next.kind not in ("number", "name", "text"):
            raise self.unexpected("a value")
        token = self.take()
        if token.kind == "number":
            return Number(float(token.text))
        return Name(token.text) if token.kind == "name" else Quoted(token.text)

    def brackets(self) -> Brackets:
        start = self.take()
        rows: list[list[Expression]] = [[]]
        listed = True
        with self.bracketed("]"):
            while not self.at("]"):
                if self.at(";"):
                    start, listed = self.take(), False
                    rows.append([])
                    continue
                self.in_row, self.signs_split = True, not start.commas
                rows[-1].append(item := self.span())
                listed = listed and not (isinstance(item, Call) and item.function == ":")
                if self.at("for"):
                    raise ExpressionError("a list cannot hold a loop; fill zeros(n) in a for loop.", self.next.line)
                if not self.accept(",") and not self.at("]", ";"):
                    if not self.next.spaced:
                        raise self.unexpected('an operator or ","')
                    listed = False
                    if self.next.broken:
                        rows.append([])
        return Brackets(tuple(tuple(row) for row in rows if row) or ((),), listed)

    def suffixed(self, value: Expression) -> Expression:
        depth = self.depth
        while not (self.in_row and self.next.spaced):
            token = self.next
            if self.accept("'"):
                value = Call("transpose", (value,))
            elif self.accept("["):
                value = Index(value, self.indices())
            elif self.at("(") and isinstance(value, Name):
                value = self.call(_unprefixed(value.name))
            elif self.accept("."):
                value = self.attribute(value)
            elif isinstance(value, Name) and token.kind == "number" and token.text[0] == "." and not token.spaced:
                value = Name(value.name + self.take().text)
            else:
                break
            self.deepen()
        self.depth = depth
        return value

    def attribute(self, value: Expression) -> Expression:
        """One of a few array attributes, or part of a dotted name. Nothing is ever looked up on an object."""
        if self.next.kind != "name":
            raise self.unexpected("a name")
        token = self.take()
        if isinstance(value, Quoted):
            quote = '"' if "'" in value.text else "'"
            return Name(f"{quote}{value.text}{quote}.{token.text}")
        if isinstance(value, Name) and f"{value.name}." in MODULES:
            known = token.text in MODULE_CONSTANTS
            return Number(MODULE_CONSTANTS[token.text]) if known else Name(f"{value.name}.{token.text}")
        if token.text in ATTRIBUTES:
            dotted = f"{value.name}.{token.text}" if isinstance(value, Name) else ""
            return Call(ATTRIBUTES[token.text], (value,), dotted=dotted)
        if token.text in _METHODS and self.at("("):
            return self.call(token.text, value)
        if isinstance(value, Name):
            return Name(f"{value.name}.{token.text}")
        raise ExpressionError(f'an array has no ".{shortened(token.text)}"; use .T, .size or .shape.', token.line)

    def call(self, function: str, *given: Expression) -> Call:
        arguments, axis = list(given), None
        self.take()
        with self.bracketed(")"):
            while not self.at(")"):
                if self.next.kind == "name" and self.after_next.text == "=":
                    if not self.accept("axis"):
                        name = shortened(self.next.text)
                        raise ExpressionError(f'arguments go by position; remove "{name}=".', self.next.line)
                    self.take()
                    axis = self.expression()
                else:
                    arguments.append(self.span())
                if not self.accept(","):
                    break
        if function in _TAKE_LIST and len(arguments) == 1 and isinstance(arguments[0], Brackets):
            arguments = [item for row in arguments[0].rows for item in row]
        return Call(function, tuple(arguments), axis)

    def indices(self) -> tuple[Expression | Slice, ...]:
        with self.bracketed("]"):
            indices = [self.index()]
            while self.accept(","):
                indices.append(self.index())
        return tuple(indices)

    def index(self) -> Expression | Slice:
        start = None if self.at(":") else self.expression()
        if start is not None and not self.at(":"):
            return start
        self.take()
        stop = None if self.at(":", ",", "]") else self.expression()
        step = self.expression() if self.accept(":") and not self.at(",", "]") else None
        return Slice(start, stop, step)


def _unprefixed(name: str) -> str:
    return next((name.removeprefix(module) for module in MODULES if name.startswith(module)), name)


def _joined(level: int, first: Expression, rest: list[tuple[str, Expression]]) -> Expression:
    if level in (_OR, _AND):
        return Logic("or" if level == _OR else "and", (first, *(operand for _, operand in rest)))
    return Comparison(first, tuple(rest)) if level == _COMPARE else Chain(first, tuple(rest))


@functools.lru_cache(maxsize=4096)
def parse_expression(text: str) -> Expression:
    parser = Parser(text)
    parser.tokens = [token for token in parser.tokens if token.kind != "newline"]
    if parser.next.kind == "end":
        raise ExpressionError("it has no value yet; give it one.")
    value = parser.span()
    parser.accept(";")
    if parser.at(","):
        raise ExpressionError('"," is out of place; write decimals with a point, and a list in [ ].', parser.next.line)
    if parser.next.kind != "end":
        raise parser.unexpected("an operator")
    return value
