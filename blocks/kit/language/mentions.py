"""Which variables a parameter mentions."""

import itertools
from typing import Any

from .expression_errors import MAX_DEPTH, ExpressionError
from .tokens import tokenize

KEYWORDS = ("and", "break", "continue", "elif", "else", "for", "if", "in", "not", "or", "pass", "while")


def names_in(written: Any, depth: int = 0) -> list[str]:
    """The names that an expression, a list of them or block code may read as variables, each once and in order.

    Functions and attributes are left out. Text that cannot be read mentions nothing.
    """
    if isinstance(written, list | tuple) and depth < MAX_DEPTH:
        return list(dict.fromkeys(name for item in written for name in names_in(item, depth + 1)))
    try:
        tokens = tokenize(written) if isinstance(written, str) else []
    except ExpressionError:
        return []
    found = [
        token.text
        for place, (token, following) in enumerate(itertools.pairwise(tokens))
        if token.kind == "name"
        and token.text not in KEYWORDS
        and not (following.text == "(" and not following.spaced)
        and tokens[place - 1].text != "."
    ]
    return list(dict.fromkeys(found))
