"""The statements of block code, and their parser."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..language.expression_errors import ExpressionError
from ..language.parser import Parser
from ..language.tree import Brackets, Call, Chain, Expression, Index, Name


@dataclass(frozen=True)
class Assign:
    """`a = b = value`. A target is a name, an index into one, or a list of targets."""

    line: int
    targets: tuple[Expression, ...]
    value: Expression


@dataclass(frozen=True)
class If:
    line: int
    test: Expression
    then: Suite
    otherwise: Suite


@dataclass(frozen=True)
class For:
    line: int
    name: str
    values: Expression
    body: Suite


@dataclass(frozen=True)
class While:
    line: int
    test: Expression
    body: Suite


@dataclass(frozen=True)
class Leave:
    line: int
    # "break" or "continue".
    word: str


Statement = Assign | If | For | While | Leave
Suite = tuple[Statement, ...]

_AUGMENTED = ("+=", "-=", "*=", "/=", "//=", "%=", "@=", "^=")
_ABSENT = {
    **dict.fromkeys(("import", "from"), "functions such as sin and solve are there already"),
    **dict.fromkeys(("def", "function", "class", "return"), "write statements that assign to the outputs"),
    **dict.fromkeys(("global", "persistent"), "use a model variable, or a Function's state"),
    "end": 'start a body with ":" and indent it',
    "elseif": "write elif",
}


class _CodeParser(Parser):
    loops = 0

    def suite(self) -> Suite:
        """The statements that start in the same column as the next one."""
        self.deepen()
        column, statements = self.next.column, []
        while self.next.column == column and self.next.kind != "end":
            statements += self.compound() if self.at_keyword("if", "for", "while") else self.simple()
        if self.next.column > column:
            raise self.misaligned()
        self.depth -= 1
        return tuple(statements)

    def misaligned(self) -> ExpressionError:
        return ExpressionError("the indentation fits no line above; align it.", self.next.line)

    def at_keyword(self, *words: str) -> bool:
        return self.at(*words) and self.after_next.text not in ("=", *_AUGMENTED)

    def body(self, column: int) -> Suite:
        self.expect(":")
        if self.next.kind != "newline":
            return tuple(self.simple())
        line = self.take().line
        if self.next.column <= column:
            raise ExpressionError('nothing is indented after ":"; indent the lines that belong to it.', line)
        return self.suite()

    def loop_body(self, column: int) -> Suite:
        self.loops += 1
        body = self.body(column)
        self.loops -= 1
        return body

    def compound(self) -> list[Statement]:
        start = self.take()
        if start.text == "while":
            return [While(start.line, self.expression(), self.loop_body(start.column))]
        if start.text == "for":
            if self.next.kind != "name" or self.after_next.text != "in":
                raise ExpressionError('a loop is written "for i in range(n):"; use that form.', start.line)
            name = self.take().text
            self.take()
            return [For(start.line, name, self.expression(), self.loop_body(start.column))]
        test, then = self.expression(), self.body(start.column)
        otherwise: Sequence[Statement] = ()
        if self.next.column == start.column and self.at_keyword("elif"):
            self.deepen()
            otherwise = self.compound()
            self.depth -= 1
        elif self.next.column == start.column and self.at_keyword("else"):
            self.take()
            otherwise = self.body(start.column)
        return [If(start.line, test, then, tuple(otherwise))]

    def simple(self) -> list[Statement]:
        """The statements of one line."""
        statements: list[Statement] = []
        while self.next.kind not in ("newline", "end"):
            start = self.next
            if self.at_keyword("break", "continue"):
                if not self.loops:
                    raise ExpressionError(f'"{start.text}" stands outside any loop; remove it.', start.line)
                statements.append(Leave(start.line, self.take().text))
            elif self.at_keyword("pass") or start.kind == "text":
                self.take()
            else:
                statements.append(self.assignment())
            if not self.accept(";") and self.next.kind != "newline":
                raise self.unexpected("an operator")
        self.take()
        return statements

    def assignment(self) -> Assign:
        line, word = self.next.line, self.next.text
        if self.at_keyword(*_ABSENT) and self.after_next.text not in ("[", ","):
            raise ExpressionError(f'block code has no "{word}"; {_ABSENT[word]}.', line)
        if self.at_keyword("if", "for", "while", "elif", "else"):
            raise ExpressionError(f'"{word}" is out of place; give it its own line, and check the indentation.', line)
        if self.at("%"):
            raise ExpressionError('"%" is the remainder; start a comment with "#".', line)
        parts = [self.listing()]
        if self.at(*_AUGMENTED):
            parts.append(Chain(parts[0], ((self.take().text[:-1], self.listing()),)))
        else:
            while self.accept("="):
                parts.append(self.listing())
        if len(parts) == 1:
            if self.next.kind != "newline" and not self.at(";"):
                raise self.unexpected('"="')
            raise ExpressionError('the value goes nowhere; assign it to a name, with "=".', line)
        for target in parts[:-1]:
            _check_target(target, line)
        return Assign(line, tuple(parts[:-1]), parts[-1])


def _check_target(target: Expression, line: int) -> None:
    if isinstance(target, Brackets) and len(target.rows) == 1:
        for item in target.rows[0]:
            _check_target(item, line)
        return
    while isinstance(target, Index):
        target = target.array
    if not isinstance(target, Name) or "." in target.name:
        remedy = "index with [ ], from 0." if isinstance(target, Call) else "put one there."
        raise ExpressionError(f'only a name, or a part of one, can stand left of "="; {remedy}', line)


@functools.lru_cache(maxsize=1024)
def parse_code(text: str) -> Suite:
    parser = _CodeParser(text)
    if len(parser.tokens) > 2 and parser.tokens[0].line == 1 and parser.tokens[0].column == 0:
        _align_first_line(parser)
    statements = parser.suite()
    if parser.next.kind != "end":
        raise parser.misaligned()
    return statements


def _align_first_line(parser: Parser) -> None:
    """Code that starts right after its opening quotes has a first line without the indentation of the rest."""
    tokens = parser.tokens
    ends = [place for place, token in enumerate(tokens[:-2]) if token.kind == "newline"]
    if ends and tokens[ends[0] - 1].text != ":":
        tokens[0].column = min(tokens[place + 1].column for place in ends)


def assigned(statements: Suite) -> Iterator[str]:
    """Every name that the statements may assign to."""
    for statement in statements:
        match statement:
            case Assign(_, targets):
                yield from (name for target in targets for name in target_names(target))
            case If(_, _, then, otherwise):
                yield from assigned(then + otherwise)
            case For(_, name, _, body):
                yield name
                yield from assigned(body)
            case While(_, _, body):
                yield from assigned(body)


def target_names(target: Expression) -> Iterator[str]:
    match target:
        case Name(name):
            yield name
        case Index(array):
            yield from target_names(array)
        case Brackets(rows):
            yield from (name for item in rows[0] for name in target_names(item))


def leaves_loop(body: Suite) -> bool:
    """Whether a loop with this body has a `break` or `continue` of its own."""
    return any(isinstance(s, Leave) or (isinstance(s, If) and leaves_loop(s.then + s.otherwise)) for s in body)
