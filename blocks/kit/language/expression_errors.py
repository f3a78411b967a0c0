"""The language's one error, and the limits past which it is raised."""

MAX_CHARACTERS = 4_000_000
MAX_TOKENS = 250_000
MAX_DEPTH = 50
MAX_ELEMENTS = 1_000_000
# The work of one expression, as so many passes over an array of the largest size.
MAX_PASSES = 50


class ExpressionError(ValueError):
    """An expression or a piece of code is wrong. The message gives the cause and the remedy."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


class LimitError(ExpressionError):
    """One of the limits is passed."""


def shortened(text: str) -> str:
    """A user's text, made fit for a message."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text[:40]) + ("..." if len(text) > 40 else "")


def described(shape: tuple[int, ...]) -> str:
    if len(shape) == 2:
        return f"a {shape[0]}x{shape[1]} matrix"
    return f"a vector of {shape[0]}" if shape else "one number"
