"""The sets of a hybrid system, widened by the error with which a jump is located."""

from ..language.parser import parse_expression
from ..language.tree import Call, Chain, Comparison, Expression, Logic, Number

SLACK = 1e-9


def parse_widened(text: str) -> Expression:
    """The condition in `text`, made to hold also where a comparison in it misses by SLACK."""
    return _widened(parse_expression(text), SLACK)


def _widened(node: Expression, slack: float) -> Expression:
    match node:
        case Logic(operator, operands):
            return Logic(operator, tuple(_widened(operand, slack) for operand in operands))
        case Chain(first, rest) if rest[0][0] in ("&", "|"):
            return Chain(_widened(first, slack), tuple((symbol, _widened(item, slack)) for symbol, item in rest))
        case Call("any" | "all" | "~" as function, (operand,), None):
            return Call(function, (_widened(operand, -slack if function == "~" else slack),))
        case Comparison(first, rest):
            sides = [first, *(operand for _, operand in rest)]
            links = [_link(symbol, left, right, slack) for left, (symbol, right) in zip(sides, rest, strict=False)]
            return Chain(links[0], tuple(("&", link) for link in links[1:]))
    return node


def _link(symbol: str, left: Expression, right: Expression, slack: float) -> Expression:
    if (symbol == "!=" and slack > 0) or (symbol == "==" and slack < 0):
        return Call(symbol, (left, right))
    scale = Call("+", (Number(1.0), Call("minimum", (Call("abs", (left,)), Call("abs", (right,))))))
    excess: Expression = Call("-", (right, left) if ">" in symbol else (left, right))
    if symbol in ("==", "!="):
        margin = Call("*", (Number(abs(slack)), scale))
        return Call("<=" if symbol == "==" else ">", (Call("abs", (excess,)), margin))
    return Call("<=", (excess, Call("*", (Number(slack), scale))))
