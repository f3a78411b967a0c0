"""Statements of a function, put into the forms that our code can state."""

from .matlab_tree import (
    Assign,
    Binary,
    Body,
    Command,
    Expression,
    Field,
    Function,
    If,
    Index,
    Lambda,
    Name,
    Statement,
    String,
    dotted,
    names_in,
    root_name,
    statements_in,
)

_RESULT = "result"


def named(handle: Lambda, name: str, line: int) -> Function:
    return Function(line, name, handle.parameters, (_RESULT,), (Assign(line, (Name(_RESULT),), handle.body),))


def without_return(body: Body, after: Body = ()) -> Body:
    """`body` and then `after`, with whatever follows a return moved into the branches that do not take it."""
    for place, statement in enumerate(body):
        if isinstance(statement, Command) and statement.name == "return":
            return body[:place]
        if isinstance(statement, If) and commands((statement,), "return"):
            rest = without_return(body[place + 1 :], after)
            branches = (without_return(branch, rest) for branch in (statement.body, statement.otherwise))
            return (*body[:place], If(statement.line, statement.condition, *branches))
    return body + after


def commands(body: Body, name: str) -> list[Command]:
    return [s for s in statements_in(body) if isinstance(s, Command) and s.name == name]


def captured(handle: Function) -> set[str]:
    return set(names_in(handle.body)) - {*handle.inputs, _RESULT}


def by_fields(statement: Statement) -> Body:
    """`s = struct('a', 1)` as `s.a = 1`, and any other statement as it is."""
    match statement:
        case Assign(line, (target,), Index(Name("struct"), pairs)) if dotted(target) and len(pairs) % 2 == 0:
            names = [name.text for name in pairs[::2] if isinstance(name, String) and name.text.isidentifier()]
            if len(names) == len(pairs) // 2 and root_name(target) not in names_in(pairs):
                fields = zip(names, pairs[1::2], strict=True)
                return tuple(part for n, v in fields for part in by_fields(Assign(line, (Field(target, n),), v)))
    return (statement,)


def tests_empty(node: Expression) -> bool:
    if isinstance(node, Binary) and node.operator in ("||", "&&", "|", "&"):
        return tests_empty(node.left) and tests_empty(node.right)
    return isinstance(node, Index) and node.base == Name("isempty")
