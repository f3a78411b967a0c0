"""Parsing MATLAB expressions. There is no separate lexer: what a quote or a space means depends on the place."""

import functools
import re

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
)

MAX_NESTING = 32
# Bounds the height of the tree, which the evaluator and the translator recurse over.
MAX_HEIGHT = 250

NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
KEYWORDS = frozenset(
    {"if", "elseif", "else", "end", "for", "parfor", "while", "switch", "case", "otherwise", "try", "catch", "function"}
)
_SPACE = re.compile(r"(?:[ \t\xa0\u3000]|\.\.\.[^\n]*(?:\n(?:[ \t]*%[^\n]*\n)*)?)*")
_NUMBER = re.compile(r"((?:[0-9]+(?:\.(?![*/\\^']|\.\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)([ij](?!\w))?")
_STRING = re.compile(r"'(?:[^'\n]|'')*+'|\"(?:[^\"\n]|\"\")*+\"")
_OPERATOR = re.compile(r"\|\||&&|[<>=~]=|\.[*/\\]|[-+*/\\<>|&:]")
_POWER = re.compile(r"\.?\^")
_TRANSPOSE = re.compile(r"\.?'")
_COMMENT = re.compile(r"%[^\n]*")
_LEVELS = {
    "||": 1, "&&": 2, "|": 3, "&": 4, "<": 5, "<=": 5, ">": 5, ">=": 5, "==": 5, "~=": 5, ":": 6,
    "+": 7, "-": 7, "*": 8, "/": 8, "\\": 8, ".*": 8, "./": 8, ".\\": 8,
}  # fmt: skip


@functools.lru_cache(maxsize=4096)
def parse_expression(text: str) -> Expression:
    """A parameter's text, which is one expression, perhaps with a semicolon or a comment after it."""
    reader = ExpressionReader(text.strip())
    expression = reader.expression()
    reader.skip()
    while reader.take(";") or reader.take("\n") or reader.match(_COMMENT):
        reader.skip()
    if reader.next:
        raise reader.unexpected()
    return expression


class ExpressionReader:
    def __init__(self, text: str) -> None:
        self.text, self.at = text.replace("\r\n", "\n").replace("\r", "\n").replace("−", "-"), 0
        self.nesting = self.height = 0
        # Inside brackets, a space separates elements.
        self.spaced = False

    @property
    def next(self) -> str:
        return self.text[self.at : self.at + 1]

    def match(self, pattern: re.Pattern[str]) -> str:
        found = pattern.match(self.text, self.at)
        self.at = found.end() if found else self.at
        return found[0] if found else ""

    def skip(self) -> bool:
        return bool(self.match(_SPACE))

    def take(self, mark: str) -> bool:
        found = self.text.startswith(mark, self.at)
        self.at += len(mark) if found else 0
        return found

    def expect(self, mark: str) -> None:
        self.skip()
        if not self.take(mark):
            raise self.unexpected()

    def unexpected(self) -> MatlabError:
        rest = self.text[self.at : self.at + 20].partition("\n")[0]
        return MatlabError(f"{rest!r} cannot be read as MATLAB here" if rest else "an expression is not complete")

    def expression(self, lowest: int = 1) -> Expression:
        height = self.height
        left = self._signed(powers=True)
        while operator := self._operator(lowest):
            self._grow()
            right = self.expression(_LEVELS[operator] + 1)
            if operator != ":":
                left = Binary(operator, left, right)
            elif self._operator(_LEVELS[":"]):
                left = Range(left, right, self.expression(_LEVELS[":"] + 1))
            else:
                left = Range(left, Number(1.0), right)
        self.height = height
        return left

    def _grow(self) -> None:
        self.height += 1
        if self.height > MAX_HEIGHT:
            raise MatlabError(f"an expression has over {MAX_HEIGHT} operators in a row")

    def _operator(self, lowest: int) -> str:
        start = self.at
        after_space = self.skip()
        operator = self.match(_OPERATOR)
        starts_element = self.spaced and after_space and operator in ("+", "-") and not self.skip()
        if not operator or starts_element or _LEVELS[operator] < lowest:
            self.at = start
            return ""
        return operator

    def _signed(self, powers: bool) -> Expression:
        self.skip()
        if self.next and self.next in "+-~":
            sign, self.at = self.next, self.at + 1
            self._grow()
            return Unary(sign, self._signed(powers))
        return self._suffixed(powers)

    def _suffixed(self, powers: bool) -> Expression:
        """Indices, fields, transposes and powers bind from the left; an exponent takes only the first two."""
        node = self._primary()
        while True:
            start = self.at
            apart = self.skip() and self.spaced
            if not apart and self.next in ("(", "{"):
                braces = self.next == "{"
                node = Index(node, self._arguments("}" if braces else ")"), braces)
            elif not apart and self.next == "." and (field := NAME.match(self.text, self.at + 1)):
                node, self.at = Field(node, field[0]), field.end()
            elif powers and not apart and (mark := self.match(_TRANSPOSE)):
                node = Unary(mark, node)
            elif powers and (mark := self.match(_POWER)):
                node = Binary(mark, node, self._signed(powers=False))
            else:
                self.at = start
                return node
            self._grow()

    def _primary(self) -> Expression:
        if number := _NUMBER.match(self.text, self.at):
            self.at = number.end()
            value = float(number[1].lower().replace("d", "e"))
            return Number(complex(0, value) if number[2] else value)
        if name := self.match(NAME):
            if name in KEYWORDS and not (name == "end" and self.nesting):
                self.at -= len(name)
                raise self.unexpected()
            return Name(name)
        if quoted := self.match(_STRING):
            return String(quoted[1:-1].replace(quoted[0] * 2, quoted[0]))
        if self.next == "(":
            inside = self._arguments(")")
            if len(inside) != 1:
                raise MatlabError("round brackets hold no single expression")
            return inside[0]
        if self.next in ("[", "{"):
            return self._brackets()
        if self.take("@"):
            self.skip()
            if self.next != "(":
                return Lambda(("x",), Index(Name(self.match(NAME)), (Name("x"),)))
            parameters = tuple(part.name if isinstance(part, Name) else "~" for part in self._arguments(")"))
            outer = self._enter(self.spaced)
            body = self.expression()
            self._leave(outer)
            return Lambda(parameters, body)
        raise self.unexpected()

    def _enter(self, spaced: bool) -> bool:
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            raise MatlabError(f"brackets are nested over {MAX_NESTING} deep")
        outer, self.spaced = self.spaced, spaced
        return outer

    def _leave(self, outer: bool) -> None:
        self.nesting, self.spaced = self.nesting - 1, outer

    def _element(self, marks: str) -> Expression:
        """An expression, or one of `marks` standing alone."""
        start, mark = self.at, self.next
        if mark and mark in marks:
            self.at += 1
            self.skip()
            if self.next in (",", ")", "}", "]"):
                return Name(mark)
            self.at = start
        return self.expression()

    def _arguments(self, closing: str) -> tuple[Expression, ...]:
        self.at += 1
        outer = self._enter(spaced=False)
        arguments: list[Expression] = []
        self.skip()
        while not self.take(closing):
            if arguments:
                self.expect(",")
                self.skip()
            arguments.append(self._element(":~"))
            self.skip()
            if self.take("="):
                # name=value is short for 'name', value.
                name = arguments.pop()
                arguments += [String(name.name if isinstance(name, Name) else ""), self.expression()]
                self.skip()
        self._leave(outer)
        return tuple(arguments)

    def _brackets(self) -> Expression:
        braces, self.at = self.next == "{", self.at + 1
        outer = self._enter(spaced=True)
        rows: list[list[Expression]] = [[]]
        separated = True
        while True:
            separated = self.skip() or separated
            if self.take("}" if braces else "]"):
                break
            if self.take(";") or self.take("\n"):
                rows.append([])
            elif not (self.take(",") or self.match(_COMMENT)):
                if not separated:
                    raise self.unexpected()
                rows[-1].append(self._element("~"))
                separated = False
                continue
            separated = True
        self._leave(outer)
        return Brackets(tuple(tuple(row) for row in rows if row), braces)
