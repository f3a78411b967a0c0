"""Compiled code against NumPy. Kernels are called directly here; test_code.py runs them in the engine."""

import random
import textwrap
from types import SimpleNamespace

import numpy as np
import pytest

from loopwright.blocks.code import Function
from loopwright.blocks.kit.contract import BlockError, Fault
from loopwright.blocks.kit.language import ExpressionError, evaluate
from loopwright.blocks.kit.language.functions import FUNCTIONS

RANDOM = np.random.default_rng(0)
SHAPES = {"a": (), "b": (), "v": (3,), "w": (3,), "M": (3, 3), "R": (2, 3), "L": (50,), "G": (50, 50)}
SIGNALS = {name: RANDOM.normal(size=shape) for name, shape in SHAPES.items()}


def sized(code, inputs, variables=None, **parameters):
    block = Function({"inputs": list(inputs), "code": code, **parameters}, variables)
    block.u = [np.zeros(np.shape(value) or 1) for value in inputs.values()]
    block.size()
    return block


def prepared(code, inputs, variables=None, **parameters):
    block = sized(code, inputs, variables, **parameters)
    block.setup()
    return block


def run(code, inputs=SIGNALS, variables=None, t=0.0):
    block = prepared(code, inputs, variables)
    signals = [np.array(value, float).reshape(-1) for value in inputs.values()]
    s = SimpleNamespace(u=signals, y=[np.zeros(block.y[0].size)], values=block.values, work=block.work + np.nan)
    with np.errstate(all="ignore"):
        for kernel in block.kernels("output") + block.kernels("check"):
            kernel(s, t)
    return s.y[0].reshape(block.y[0].shape)


def assert_same(actual, expected, note):
    assert np.squeeze(actual).shape == np.squeeze(expected).shape, note
    np.testing.assert_allclose(np.squeeze(actual), np.squeeze(expected), rtol=1e-9, atol=1e-11, err_msg=note)


EXPRESSIONS = [
    *(f"{name}(v)" for name, f in FUNCTIONS.items() if f.kind == "each" and f.least == 1 and name.isidentifier()),
    *(f"{name}(M, v)" for name, f in FUNCTIONS.items() if f.kind == "each" and f.least == 2 and name.isidentifier()),
    *(f"{name}({of})" for name, f in FUNCTIONS.items() if f.kind == "reduce" for of in ("a", "L", "R, axis=0")),
    *(f"v {symbol} R" for symbol in ["+", "-", "*", "/", "//", "%", "^", "<", "<=", "==", "!=", "&", "|"]),
    *("v^2 + v^3 + v^4 + abs(v)^0.5", "a/(b - b)", "1 // (0.1 + 0*a)", "max(a, v, 0)", "~(v > 0)", "-1 < v < 0.5"),
    *("clip(L, -1, a)", "where(v > 0, M, a)", "norm(v, 1) + norm(L, inf)", "sum(G, axis=1)", "max(G)", "G.T + L"),
    *(
        "M @ v",
        "v @ M",
        "v @ w",
        "R @ M",
        "a @ v",
        "v @ a",
        "[1; 2] @ a",
        "G @ L",
        "L @ G",
        "G @ G.T",
        "G @ [L[1:], a]",
    ),
    *("solve(M, v)", "solve(M, R.T)", "solve(G, L)", "inv(M)", "inv(a)", "det(M)", "det(G)", "det([a a; a a])"),
    *("pinv(R)", "pinv(R.T)", "pinv(outer(v, [1, 2]))", "trace(M)", "cross(v, w)", "kron(R, M)", "outer(L, v)"),
    *("cumsum(L)", "diff(R)", "sort(R)", "convolve(v, L)", "polyval(v, R)", "linspace(a, b, 7)", "roll(L, 3)"),
    *("interp(L, [-1, 0, 0.5], v)", "diag(L)", "diag(M, 1)", "block_diag(R, a, M)", "tile(v, 2, 20)", "flip(G)"),
    *("tril(G)", "triu(M)", "reshape(R, 3, 2)", "[M v; w a]", "vstack([R, v])", "[G L; L a].T", "L[::-2]"),
    *("G[(a > 0) - 3, 2:]", "M[:, b > 0]", "M[a > 0, -(b > 0)]", "v[[2, 0]]", "a if a > b else b", "a > 0 or b > 0"),
]


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_an_expression_of_signals_equals_numpy(expression):
    assert_same(run(f"y = {expression}"), evaluate(expression, SIGNALS), expression)


def random_expression(draw, depth):
    if not depth:
        return draw.choice(["a", "b", "v", "w", "M", "R", "L", "k", "K", "2", "0.5", "-1", "[1, 0, a]"])
    forms = ["({} + {})", "({} - {})", "({} * {})", "({} @ {})", "({} / (1 + {}^2))", "tanh({})", "{}.T", "[{}, {}]"]
    forms += ["[{}; {}]", "{}[1]", "{}[-1, :2]", "{}[a > b]", "sum({})", "max({}, {})", "where({} > 0.1, {}, {})"]
    return draw.choice(forms).format(*(f"({random_expression(draw, draw.randrange(depth))})" for _ in range(3)))


def test_random_expressions_equal_numpy():
    draw, variables, compared = random.Random(0), {"k": 1.5, "K": np.arange(9.0).reshape(3, 3)}, 0
    for _ in range(400):
        expression = random_expression(draw, 4)
        try:
            expected = evaluate(expression, SIGNALS | variables)
        except ExpressionError:
            with pytest.raises((BlockError, Fault)):
                run(f"y = {expression}", variables=variables)
            continue
        try:
            assert_same(run(f"y = {expression}", variables=variables), expected, expression)
            compared += 1
        except BlockError as error:
            assert "@ a signal of width 1" in str(error), expression
    assert compared > 150


def random_statements(draw, depth, loops=0):
    """Lines that are both Python and block code. p, q and X, Y are vectors; c and d are numbers."""
    lines = []
    for _ in range(draw.randint(1, 3)):
        (x, other), (c, d) = draw.sample(draw.choice(["pq", "XY"]), 2), draw.sample("cd", 2)
        i, j = (draw.choice(["0", "-1", "int(c > d)", *(f"i{n} % 3" for n in range(loops))]) for _ in range(2))
        test = draw.choice([f"{c} > {d}", f"{x}[{i}] > 0", f"{c} > 0 and {other}[{j}] < 0.3"])
        kind = draw.randrange(8 if depth else 4)
        if kind < 4:
            forms = [f"{x} = copy({other})", f"{x}[{i}] = {other}[{j}] + {c}", f"{x}[1:] = {x}[:-1]", "c, d = d, c"]
            forms += [f"{x}[{i}], {c} = {d}, {x}[{j}]", f"{x}, {other} = {other}, {x}", f"{x}[{i}] += 0.25"]
            forms += [f"{x} = sin({other} + {c})", f"{c} = cos({x} @ {other} / 50)", f"{x} = copy({x}[::-1])"]
            forms += [f"if {test}: {word}" for word in ("break", "continue") if loops]
            lines.append(draw.choice(forms))
        elif kind < 6:
            lines += [f"if {test}:", *indented(draw, depth, loops), "else:", *indented(draw, depth, loops)]
        elif kind == 6:
            count = draw.choice(["3", "0", "37" if depth == 1 else "2", "int(c > 0) + 1", "4, 0, -2"])
            lines += [f"for i{loops} in range({count}):", *indented(draw, depth, loops + 1)]
        else:
            lines += [f"i{loops} = 0", f"while i{loops} < 3:", f"  i{loops} += 1", *indented(draw, depth, loops + 1)]
    return lines


def indented(draw, depth, loops):
    return ["  " + line for line in random_statements(draw, depth - 1, loops)]


def random_program(seed):
    draw = random.Random(seed)
    start = ["p = copy(v)", "q = ones(3)", "X = L*2", "Y = zeros(50)", "c = a", "d = 0.5"]
    result = draw.choice(["p", "X", "c", "hstack([p, q, X, Y, c, d])"])
    code = "\n".join([*start, *random_statements(draw, 3), *random_statements(draw, 2), f"y = {result}"])
    names = {name: getattr(np, name) for name in ("copy", "ones", "zeros", "sin", "cos", "hstack")} | SIGNALS
    exec(code, names)
    return code, names["y"]


def test_random_programs_equal_python():
    for seed in range(150):
        code, expected = random_program(seed)
        assert_same(run(code), expected, code)


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("\n    z = u\n    y = z[0] + u[-1]\n    ", 4),
        ("z = u\n        y = z\n        y *= 2", 4),
        ("z = zeros(2); y = z; z[0] = u; y += z", [2, 0]),
        ("y = zeros(2, 2)\ny[u - 1][0] = 5\ny[0, :] = [1; 2]", [[1, 2], [5, 0]]),
        ("if u > 5:\n\ty = 1\nelif u > 1:\n\ty = [2, 3]\nelse:\n\ty = 4", [2, 3]),
        ("y = 0\nfor i in range(100): y += [u, i]", [200, 4950]),
        ("y = 0\nfor value in [u, 3, 4]: y += value", 9),
        ("y = 0\nfor value in u*ones(90): y += value", 180),
        ("z = u*ones(60); y = 0\nfor i in range(60): y += sum(z[:i])", 3540),
        ("i = 0\nwhile i < 3:\n  y = i*u\n  i += 1", 4),
        ("while true:\n  y = u\n  u = (u + 2/u)/2\n  if abs(u - y) < 1e-15: break", 2**0.5),
        ("n = len(u) + k\ny = ones(n)", [1, 1, 1]),
        ("y = u[1] if len(u) > 1 else u", 2),
        ("y = u < 1 and [1, 2][u] > 0", 0),
        ("y = lqr(0, 1, k^2, 1) @ u", 4),
        ("if u > 1: k = 5\ny = k", 5),
        ("lambda = 2; in = 3; s = 4; INF = 5; y = lambda*in*s*INF*u", 240),
    ],
)
def test_statements(code, expected):
    assert_same(run(code, {"u": 2.0}, {"k": 2.0}), expected, code)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("z = 1\ny = u[3]", "line 2: index 3 is out of range"),
        ("y = z\nz = 1", 'line 1: "z" is used before'),
        ("if u[0] > 0: z = 1\ny = z", 'line 2: "z" has no value on some paths'),
        ("for i in range(u[0]): y = 1", '"y" has no value on some paths'),
        ("z = u", 'never sets "y"'),
        ("y[0] = 1", r"zeros\(n\)"),
        ("y = u\nwhile y[0] < 1: y = [y, 1]", 'line 2: "y" is a vector of 3 on one path and a vector of 4'),
        ("y = zeros(u[0])", "known before the run"),
        ("y = u[u > 0]", "use where"),
        ("if u > 0: y = 1", "line 1: a condition is a vector of 3"),
        ("y = 1\n  z = 2\nw = 3", "line 2: the indentation"),
        ("y(1) = 2", r"index with \[ \]"),
        ("break", "outside any loop"),
        ("import os", 'no "import"'),
        ("def f(): pass", 'no "def"'),
        ("y = u.__class__", "no variable"),
        ("u.flags = 1", "only a name"),
        ("y = exec('1')", "no function"),
        ("y = 9^9^9^9", "too large"),
        ("y = eye(10^6)", "limit is"),
        ("y = sort(u[0]*ones(10^5))", "each time it runs"),
        ("y = 0\nfor i in range(10^12): y += u", "line 2: the loop has 1e\\+12 passes"),
        ("y = u\n" + "y = [y y]\n" * 40, "limit is"),
        ("".join(" " * n + "while u[0]:\n" for n in range(25)) + " " * 25 + "y = 1", "nested"),
        ("y = 0\nfor i in range(10^6): y += len(u[:i])", "operations"),
    ],
    ids=lambda value: value[:30],
)
def test_refusal_before_the_run(code, message):
    with pytest.raises(BlockError, match=message):
        prepared(code, {"u": np.zeros(3)})


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("z = [1, 2]\ny = z[u]", "line 2: an index is out of range"),
        ("y = [1, 2]\ny[u/4] = 0", "line 2: an index is out of range, or not whole"),
        ("y = [1, 2]\ny[u*nan] = 0", "line 2: an index"),
        ("y = u\nunused = [1, 2][-u - 1]", "line 2: an index"),
        ("y = inv([u u; u u])", "line 1: the matrix is singular"),
        ("y = 0\nfor i in range(u/4): y += 1", "line 2: a bound of range is not whole"),
        ("y = u\nwhile true: pass", "line 2: loops have run 1,000,000 times"),
    ],
)
def test_fault_in_the_run(code, message):
    with pytest.raises(Fault, match=message):
        run(code, {"u": 2.0})


@pytest.mark.parametrize("t", [0.3, 3 * 0.1])
def test_time_is_compared_without_its_rounding(t):
    assert list(run("y = [t >= 0.3, t > 0.3, t < 0.3, t <= 0.3, t == 0.3, 0.3 < t]", t=t)) == [1, 0, 0, 1, 1, 0]


def test_each_output_reads_only_its_own_inputs():
    code = """
        both = [a, b]
        if c > 0:
            both[1] = 0
        p = both[0]; q = 2*a; r = both[1]; s = len(c)
    """
    block = prepared(textwrap.dedent(code), dict.fromkeys("abc", 0.0), outputs=list("pqrs"))
    found = {
        ("".join(sorted(reads)), "".join(sorted(sets))) for reads, sets in (k.ports for k in block.kernels("output"))
    }
    assert found == {("a", "pq"), ("bc", "r"), ("", "s")}


def test_tuning_and_renaming_keep_the_kernel():
    first = prepared("y = gain*exp(gain)*u", {"u": 0.0}, {"gain": 1.0})
    second = prepared("secret = k*exp(k)*u\ny = secret", {"u": 0.0}, {"k": 2.0})
    assert first.kernels("output")[0] is second.kernels("output")[0]
    assert (first.values[0], second.values[0]) == (np.exp(1), 2 * np.exp(2))


@pytest.mark.parametrize(
    ("code", "width"),
    [("y = [u[1], -u[0]]", 2), ("y = -eye(3) @ u", 3), ("a, b = u; y = [b, a]", 2), ("y = [u[1:3], u[0]]", 3)],
)
def test_shapes_are_found_from_an_input_of_unknown_width(code, width):
    assert sized(code, {"u": 0.0}).y[0].shape == (width,)
