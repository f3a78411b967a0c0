"""The LLVM modules that get compiled: one kernel on its own, or a whole model with every table a constant."""

from collections.abc import Callable, Iterable

from ...blocks.kit.contract import Block
from ...blocks.kit.contract.kernels import Kernel
from .emitter import Emitter, array_constant
from .field_table import NUMBER, RESULT
from .kernel_values import Number, Owner, scalars
from .phases import Call, Phases, Repeat, Statement
from .protocol import BACK, CALLBACK, CULPRIT, END
from .translator import NOTHING, Function, translate

# Compile time grows faster than the size of a function, so a larger model's phases are compiled in chunks.
SMALL_MODEL = 200
CHUNK = 48
TINY_MODEL, LARGE_STEPPER = 16, 30_000
# A kernel of more lines is compiled once, apart from the loop, whose registers it would crowd.
LARGE_KERNEL = 2000

_METADATA = ("!0 = !{}", "!1 = distinct !{!1, !2}", '!2 = !{!"llvm.loop.vectorize.enable", i1 true}')

_WALK_PHASE = f"""
define internal ptr @phase(double %t, ptr %memory, i64 %address) {{
entry:
  %first = inttoptr i64 %address to ptr
  br label %fetch
fetch:
  %here = phi ptr [%first, %entry], [%next, %call], [%onward, %test]
  %operation = load i64, ptr %here
  %second = getelementptr i64, ptr %here, i64 1
  %next = getelementptr i64, ptr %here, i64 3
  %is_call = icmp ugt i64 %operation, {BACK}
  br i1 %is_call, label %call, label %other
call:
  %kernel = inttoptr i64 %operation to ptr
  %table = load ptr, ptr %second
  %status = call ptr %kernel(double %t, ptr %memory, ptr %table)
  %fine = icmp eq ptr %status, null
  br i1 %fine, label %fetch, label %fail
fail:
  ret ptr %status
other:
  %is_end = icmp eq i64 %operation, {END}
  br i1 %is_end, label %end, label %test
end:
  ret ptr null
test:
  %offset = load i64, ptr %second
  %place = getelementptr double, ptr %memory, i64 %offset
  %flag = load double, ptr %place
  %is_set = fcmp une double %flag, 0.0
  %is_back = icmp eq i64 %operation, {BACK}
  %jumps = icmp eq i1 %is_set, %is_back
  %third = getelementptr i64, ptr %here, i64 2
  %count = load i64, ptr %third
  %target = getelementptr [3 x i64], ptr %next, i64 %count
  %onward = select i1 %jumps, ptr %target, ptr %next
  br label %fetch
}}"""


def translated(owner: type[Block], kernel: Kernel) -> Function:
    return translate(kernel, owner, (Owner(), Number("float", "")))


def kernel_module(symbol: str, owner: type[Block], kernel: Kernel) -> str:
    """One kernel, for any block of its type."""
    function = translated(owner, kernel)
    entry = _entry_point(function, f"define ptr @{symbol}(double %t, ptr %memory, ptr %table)")
    return _module([entry, _WALK_PHASE], [function], "")


def model_module(
    symbol: str,
    phases: Phases,
    run: Call,
    tables: dict[int, list[int]],
    functions: dict[Call, Function],
    callbacks: dict[Call, int],
) -> str:
    """The stepper's `run` with every phase written out. The stepper's table holds the phases' numbers."""
    texts = [f"@table{number} = {array_constant(table)}" for number, table in tables.items()]
    texts.append(f"declare ptr @{CALLBACK}(double, ptr, i64)")
    distinct = list(dict.fromkeys(functions.values()))
    for function in distinct:
        head = f"define internal ptr {function.name}.entry(double %t, ptr %memory, ptr %table) alwaysinline"
        texts.append(_entry_point(function, head))

    apart: dict[str, str] = {}

    def call_text(call: Call) -> str:
        if call in callbacks:
            return f"call ptr @{CALLBACK}(double %t, ptr %memory, i64 {callbacks[call]})"
        text = f"call ptr {functions[call].name}.entry(double %t, ptr %memory, ptr @table{call.binding})"
        if call == run or functions[call].lines < LARGE_KERNEL:
            return text
        name = f"{functions[call].name}.{call.binding}"
        apart[name] = (
            f"define internal ptr {name}(double %t, ptr noalias %memory) noinline {{\n%s = {text}\nret ptr %s\n}}"
        )
        return f"call ptr {name}(double %t, ptr %memory)"

    cases = []
    # LLVM leaves a phase alone that is run from many places, although a tiny one costs less than its call.
    whole = "alwaysinline" if len(functions) <= TINY_MODEL and functions[run].lines > LARGE_STEPPER else ""
    inlining = "noinline" if len(functions) > SMALL_MODEL else whole
    for number, statements in enumerate(phases.values()):
        case = Emitter()
        for first in range(0, len(statements), CHUNK):
            code, name = Emitter(), f"@phase{number}.{first}"
            _write(code, statements[first : first + CHUNK], call_text)
            texts.append(f"define internal ptr {name}(double %t, ptr noalias %memory) {inlining} {{\n{code.body()}\n}}")
            case.pass_on(case.let(f"call ptr {name}(double %t, ptr %memory)"))
        texts.append(f"define internal ptr @phase{number}(double %t, ptr %memory) {whole} {{\n{case.body()}\n}}")
        cases.append(f"p{number}:\n%s{number} = call ptr @phase{number}(double %t, ptr %memory)\nret ptr %s{number}")
    labels = " ".join(f"i64 {number}, label %p{number}" for number in range(len(phases)))
    switch = "\n".join([f"switch i64 %number, label %p0 [{labels}]", *cases])
    texts.append(f"define internal ptr @phase(double %t, ptr %memory, i64 %number) alwaysinline {{\n{switch}\n}}")
    head = f"define ptr @{symbol}(double %t, ptr noalias %memory, ptr %table)"
    texts.append(f"{head} {{\n%status = {call_text(run)}\nret ptr %status\n}}")
    return _module([*texts, *apart.values()], distinct, "alwaysinline")


def _write(code: Emitter, statements: list[Statement], call_text: Callable[[Call], str]) -> None:
    for statement in statements:
        if isinstance(statement, Call):
            code.pass_on(code.let(call_text(statement)))
            continue
        body, test, end = code.name(), code.name(), code.name()
        code.goto(body if isinstance(statement, Repeat) else test, test)
        flag = code.let(f"load double, ptr {code.element('%memory', str(statement.flag))}")
        code.branch(code.as_kind(Number("float", flag), "bool"), body, end, body)
        _write(code, statement.body, call_text)
        code.goto(test if isinstance(statement, Repeat) else end, end)


def _entry_point(function: Function, head: str) -> str:
    """Call a kernel, keep what it returns, and if it is the first to fail, say which binding it ran on."""
    code = Emitter()
    results = code.slots(function.result)
    passed = "".join(f", ptr {slot}" for slot in results)
    status = code.let(f"call ptr {function.name}(ptr %memory, ptr %table, double %t{passed})")
    fine, failed = code.name(), code.name()
    code.branch(code.let(f"icmp eq ptr {status}, null"), fine, failed, failed)
    place = code.element("%memory", str(CULPRIT))
    known = Number("float", code.let(f"load double, ptr {place}"))
    first = Number("bool", code.let(f"fcmp olt double {known.ref}, 0.0"))
    culprit = code.select(first, Number("int", code.word("%table", NUMBER)), known)
    code.lines += [f"store double {culprit.ref}, ptr {place}", f"ret ptr {status}", f"{fine}:"]
    if function.result != NOTHING and len(scalars(function.result)) == 1:
        returned = code.as_kind(code.load(function.result, results), "float")
        place = code.element("%memory", code.word("%table", RESULT))
        code.lines.append(f"store double {returned}, ptr {place}")
    return f"{head} {{\n{code.body()}\n}}"


def _module(texts: list[str], roots: Iterable[Function], attributes: str) -> str:
    functions = dict.fromkeys(roots)
    waiting = list(functions)
    while waiting:
        fresh = [callee for callee in waiting.pop().callees if callee not in functions]
        functions.update(dict.fromkeys(fresh))
        waiting += fresh
    needs = dict.fromkeys(need for function in functions for need in function.needs)
    heads = {f: f"{f.name}({f.parameters}) nounwind {f.attributes or attributes}" for f in functions}
    bodies = (f"define internal ptr {head} {{\n{f.body}\n}}" for f, head in heads.items())
    return "\n".join([*needs, *bodies, *texts, *_METADATA])
