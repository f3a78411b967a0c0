"""From text to tokens."""

import re
from dataclasses import dataclass

from .expression_errors import MAX_CHARACTERS, MAX_TOKENS, ExpressionError, shortened

# What papers and word processors put in the place of plain characters.
_PLAIN = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("‘’′", "'")
    | dict.fromkeys("“”„", '"')
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("\u200b\ufeff", "")
    | {"÷": "/", "≤": "<=", "≥": ">=", "≠": "!=", "²": "^2", "³": "^3", "∞": "inf"}
)
_SYNONYMS = {"**": "^", ".^": "^", ".*": "*", "./": "/", ".'": "'", "~=": "!=", "!": "~", "**=": "^="}
_TOKEN = re.compile(
    r"""(?P<space>[^\S\n]+|\#[^\n]*|(?:\\|\.\.\.)[^\S\n]*\n)
    |(?P<newline>\n)
    |(?P<number>(?:[0-9]+(?:_[0-9]+)*(?:\.(?!\.\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<name>[^\W\d]\w*)
    |(?P<symbol>\*\*=?|//=?|\.[*/^']|&&|\|\||[-+*/%@^<>=!~]=?|[&|()\[\],;:.'"])""",
    re.VERBOSE,
)
_CLOSING = {"(": ")", "[": "]"}


@dataclass(slots=True)
class Token:
    # "number", "name", "text", "symbol", "newline" or "end".
    kind: str
    text: str
    line: int
    column: int
    # Whether a space, or inside brackets a line break, comes just before it.
    spaced: bool = False
    broken: bool = False
    # On "[" and ";": whether the row that starts here has commas.
    commas: bool = False


def plain(text: str) -> str:
    if len(text) > MAX_CHARACTERS:
        raise ExpressionError(f"the text has over {MAX_CHARACTERS:,} characters; shorten it.")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text if text.isascii() else text.translate(_PLAIN)


def tokenize(text: str) -> list[Token]:
    """The tokens of `text`. Line breaks inside brackets, blank lines and comments leave none."""
    text = plain(text).expandtabs(4)
    tokens: list[Token] = []
    # For each open bracket: its token, and the token that starts its present row.
    opened: list[tuple[Token, Token]] = []
    position, line, line_start, spaced, broken = 0, 1, 0, False, False
    while position < len(text):
        found = _TOKEN.match(text, position)
        if found is None:
            raise ExpressionError(_stray(text[position]), line)
        kind, word, column = found.lastgroup or "", found.group(), position - line_start
        position = found.end()
        if kind in ("space", "newline"):
            if kind == "newline" and not opened and tokens and tokens[-1].kind != "newline":
                tokens.append(Token(kind, "", line, column))
            if word.endswith("\n"):
                line, line_start = line + 1, position
            spaced, broken = True, broken or kind == "newline"
            continue
        if word == '"' or (word == "'" and (spaced or not tokens or not _ends_value(tokens[-1]))):
            end = text.find(word, position)
            if end < 0 or "\n" in text[position:end]:
                raise ExpressionError(f"a quote is not closed; add {word} at the end of the text.", line)
            kind, word, position = "text", text[position:end], end + 1
        token = Token(kind, _SYNONYMS.get(word, word) if kind == "symbol" else word, line, column, spaced, broken)
        if kind == "symbol":
            _track(token, opened)
        tokens.append(token)
        spaced = broken = False
        if len(tokens) > MAX_TOKENS:
            raise ExpressionError(f"the text has over {MAX_TOKENS:,} parts; shorten it.", line)
    if opened:
        bracket = opened[-1][0]
        raise ExpressionError(f'"{bracket.text}" is not closed; add "{_CLOSING[bracket.text]}".', bracket.line)
    if tokens and tokens[-1].kind != "newline":
        tokens.append(Token("newline", "", line, 0))
    return [*tokens, Token("end", "", line, -1)]


def _ends_value(token: Token) -> bool:
    return token.kind in ("name", "number") or (token.kind == "symbol" and token.text in (")", "]", "'"))


def _track(token: Token, opened: list[tuple[Token, Token]]) -> None:
    if token.text in _CLOSING:
        opened.append((token, token))
    elif token.text in (")", "]"):
        if not opened or _CLOSING[opened.pop()[0].text] != token.text:
            raise ExpressionError(f'"{token.text}" closes no bracket of its kind; check the brackets.', token.line)
    elif opened and token.text == ";":
        opened[-1] = (opened[-1][0], token)
    elif opened and token.text == ",":
        opened[-1][1].commas = True


def _stray(character: str) -> str:
    remedy = "write solve(A, b) for A\\b." if character == "\\" else "remove it."
    return f'the character "{shortened(character)}" has no meaning here; {remedy}'
