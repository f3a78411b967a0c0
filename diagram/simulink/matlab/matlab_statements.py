"""Parsing MATLAB scripts and functions. A statement that cannot be read does not spoil the others."""

import bisect
import functools
import re

from .matlab_expressions import KEYWORDS, NAME, ExpressionReader
from .matlab_tree import (
    Assign,
    Binary,
    Body,
    Brackets,
    Broken,
    Command,
    Comment,
    Expression,
    Function,
    If,
    Index,
    Loop,
    MatlabError,
    Name,
    Number,
    Statement,
    String,
    root_name,
)

MAX_CHARACTERS = 2_000_000
MAX_DEPTH = 90

_REST = re.compile(r"[^\n]*")
_WORDS = re.compile(r"(?:'[^'\n]*'|[^\n;,%])*+")
# A name, a space and then something that cannot go on with an expression: `hold on`, `load data.mat`, `save -x`.
_COMMAND = re.compile(r"[ \t]+(?:[\w'\"]|-[A-Za-z]|\.\.?/)")
_HEADER = re.compile(r"(?:(\[[^\]]*\]|\w+)\s*=\s*)?([\w.]+)\s*(?:\(([^)]*)\))?")
_CONTINUED = re.compile(r"(?:\.\.\.[^\n]*\n|[^\n%;])*+")
_BLOCK_COMMENT = re.compile(r"[ \t]*%([{}])[ \t]*")
_PLAIN = ("break", "continue", "return", "global", "persistent")
_CLOSERS = ("end", "else", "elseif", "case", "otherwise", "catch", "function")


class _TooDeep(Exception):
    """Not a MatlabError, because there is no carrying on after it."""


@functools.lru_cache(maxsize=64)
def parse_program(text: str) -> Body:
    """The statements of a script or of a file of functions."""
    if len(text) > MAX_CHARACTERS:
        raise MatlabError(f"it is over {MAX_CHARACTERS} characters long")
    reader = _Reader(_without_block_comments(text))
    statements: list[Statement] = []
    try:
        while reader.next:
            statements += reader.body()
            line, word = reader.line, reader.match(NAME)
            if word == "function":
                statements.append(reader.function(line))
            elif word and word != "end":
                statements.append(Broken(line, f'"{word}" stands alone', ()))
    except _TooDeep:
        raise MatlabError(f"its branches and loops are nested over {MAX_DEPTH} deep") from None
    return tuple(statements)


def _without_block_comments(text: str) -> str:
    lines, depth = [], 0
    for line in re.split(r"\r\n|\r|\n", text):
        mark = _BLOCK_COMMENT.fullmatch(line)
        depth += bool(mark and mark[1] == "{")
        lines.append("" if depth else line)
        depth -= bool(mark and mark[1] == "}" and depth)
    return "\n".join(lines)


class _Reader(ExpressionReader):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.breaks = [found.start() for found in re.finditer("\n", self.text)]
        self.depth = 0

    @property
    def line(self) -> int:
        return bisect.bisect_left(self.breaks, self.at) + 1

    def word(self) -> str:
        found = NAME.match(self.text, self.at)
        return found[0] if found else ""

    def take_word(self, word: str) -> bool:
        return self.word() == word and self.take(word)

    def body(self) -> Body:
        """Statements up to a word that closes or divides a block, which is left unread."""
        statements: list[Statement] = []
        while True:
            self.skip()
            if self.take("\n") or self.take(";") or self.take(","):
                continue
            if not self.next or self.word() in _CLOSERS:
                return tuple(statements)
            line, start, depth = self.line, self.at, self.depth
            try:
                statements.append(self._statement(line))
            except MatlabError as error:
                self.nesting, self.height, self.spaced, self.depth = 0, 0, False, depth
                self.match(_REST)
                # Whatever stands before an equals sign in the text passed over may have been assigned.
                targets = re.findall(r"(?:^|[;,\n])([^=;\n]{1,200})=(?!=)", self.text[start : self.at])
                statements.append(Broken(line, str(error), tuple(NAME.findall(" ".join(targets)))))

    def function(self, line: int) -> Statement:
        self.skip()
        start = self.at
        header = _HEADER.match(re.sub(r"\.\.\.[^\n]*\n", " ", self.match(_CONTINUED)))
        if header is None:
            return Broken(line, "a function has no name", ())
        if header[3] is not None and (closing := self.text.find(")", start, self.at)) > 0 and self.next != "%":
            self.at = closing + 1 if "..." not in self.text[start:closing] else self.at
        outputs, inputs = (tuple(re.findall(r"\w+|~", names or "")) for names in (header[1], header[3]))
        return Function(line, header[2], inputs, outputs, self.body())

    def _statement(self, line: int) -> Statement:
        if self.take("%"):
            return Comment(line, self.match(_REST).lstrip("%").strip())
        word = self.word()
        if word in KEYWORDS:
            self.at += len(word)
            statement = self._compound(line, word)
            if not self.take_word("end"):
                raise MatlabError(f'"{word}" has no "end"')
            return statement
        if word in _PLAIN or (word and _COMMAND.match(self.text, self.at + len(word))):
            self.at += len(word)
            rest = "" if word in _PLAIN[:3] else self.match(_WORDS)
            while "..." in rest and self.match(_REST) + self.next:
                self.take("\n")
                rest = rest.partition("...")[0] + " " + self.match(_WORDS)
            return Command(line, word, tuple(part.strip("'\"") for part in re.findall(r"'[^']*'|\S+", rest)))
        targets: tuple[Expression, ...] = ()
        value = self.expression()
        self.skip()
        if self.take("="):
            targets = value.rows[0] if isinstance(value, Brackets) and len(value.rows) == 1 else (value,)
            if not all(map(root_name, targets)):
                raise MatlabError("what stands before = cannot be assigned")
            value = self.expression()
            self.skip()
        if self.next not in ("", "\n", ";", ",", "%") and self.word() not in _CLOSERS:
            raise self.unexpected()
        return Assign(line, targets, value)

    def _deeper(self) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise _TooDeep

    def _compound(self, line: int, word: str) -> Statement:
        depth = self.depth
        self._deeper()
        statement: Statement
        if word == "if":
            statement = self._if(line)
        elif word == "switch":
            subject = self._condition()
            self.body()
            statement = If(line, Number(1.0), self._cases(subject))
        elif word == "try":
            statement = If(line, Number(1.0), self.body())
            if self.take_word("catch"):
                self.body()
        elif word == "while":
            statement = Loop(line, "", self._condition(), self.body())
        else:
            self.skip()
            bracketed = self.take("(")
            self.skip()
            variable = self.match(NAME)
            self.expect("=")
            over = self._condition()
            if bracketed:
                self.expect(")")
            statement = Loop(line, variable, over, self.body())
        self.depth = depth
        return statement

    def _condition(self) -> Expression:
        """One that cannot be read becomes a call that fails, so that its block still ends at the right place."""
        try:
            return self.expression()
        except MatlabError as error:
            self.nesting, self.height, self.spaced = 0, 0, False
            self.match(_REST)
            return Index(Name("error"), (String(str(error)),))

    def _if(self, line: int) -> If:
        condition, body = self._condition(), self.body()
        if self.take_word("elseif"):
            self._deeper()
            return If(line, condition, body, (self._if(self.line),))
        return If(line, condition, body, self.body() if self.take_word("else") else ())

    def _cases(self, subject: Expression) -> Body:
        if self.take_word("otherwise"):
            return self.body()
        if not self.take_word("case"):
            return ()
        self._deeper()
        line, case = self.line, self._condition()
        several = isinstance(case, Brackets) and case.braces
        choices = [item for row in case.rows for item in row] if isinstance(case, Brackets) and several else [case]
        tests: list[Expression] = [
            Index(Name("strcmp"), (subject, choice)) if isinstance(choice, String) else Binary("==", subject, choice)
            for choice in choices[:MAX_DEPTH]
        ]
        if len(choices) > MAX_DEPTH:
            raise _TooDeep
        condition = functools.reduce(lambda left, right: Binary("||", left, right), tests or [Number(0.0)])
        return (If(line, condition, self.body(), self._cases(subject)),)
