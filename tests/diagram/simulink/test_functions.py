"""MATLAB Function blocks, and expressions, against values worked out with NumPy."""

import functools
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from loopwright.blocks.kit.language import evaluate
from loopwright.diagram.simulink.context.folder import Folder
from loopwright.diagram.simulink.context.variable_scope import Scope
from loopwright.diagram.simulink.matlab.matlab_expressions import parse_expression
from loopwright.diagram.simulink.matlab.matlab_statements import parse_program
from loopwright.diagram.simulink.matlab.matlab_tree import MatlabError
from loopwright.diagram.simulink.matlab.script import Script, Workspace
from loopwright.diagram.simulink.matlab.translation import Translator

A, C, R = np.array([[1.0, 2], [3, 5]]), np.array([[2.0], [-1]]), np.array([[3.0, 4]])
SETUP = "A = [1 2; 3 5]; c = [2; -1]; r = [3 4]; k = 2;"

EXPRESSIONS = {
    "[1 -2]": [[1, -2]],
    "[1 - 2]": -1,
    "[1, 2 -3]": [[1, 2, -3]],
    "[k -k - 1 (k) k']": [[2, -3, 2, 2]],
    "[1 2 ... the rest\n 3 % a comment\n 4 5 6;]": [[1, 2, 3], [4, 5, 6]],
    "-k^2": -4,
    "k^-1": 0.5,
    "k^3^2": 64,
    "2./r": 2 / R,
    "1:-1:0": [[1, 0]],
    "3 > k > 1": 0,
    "k - (k - 1)": 1,
    "k/(k*k)": 0.5,
    "~k + 1": 1,
    "A*A": A @ A,
    "A.*A": A * A,
    "A^2": A @ A,
    "A.^2": A**2,
    "A*c": A @ C,
    "r*A": R @ A,
    "r*c": 2,
    "c*r": C @ R,
    "c + r": C + R,
    "A.*c": A * C,
    "A.*r": A * R,
    "c'*A'*c": C.T @ A.T @ C,
    "A\\c": np.linalg.solve(A, C),
    "r/A": R @ np.linalg.inv(A),
    "A(2)": 3,
    "A(:)": [[1], [3], [2], [5]],
    "A(end, 1)": 3,
    "A(:, 2)": [[2], [5]],
    "A([2 1], [2 1])": [[5, 3], [2, 1]],
    "r(end:-1:1)": [[4, 3]],
    "[c c]": np.hstack([C, C]),
    "[r; r]": np.vstack([R, R]),
    "[r r]": [[3, 4, 3, 4]],
    "[c; c; k]": [[2], [-1], [2], [-1], [2]],
    "[A c; r k]": [[1, 2, 2], [3, 5, -1], [3, 4, 2]],
    "[c c; r]": [[2, 2], [-1, -1], [3, 4]],
    "zeros(k)": np.zeros((2, 2)),
    "reshape([r r 1 2], 2, 3)": [[3, 3, 1], [4, 4, 2]],
    "repmat(c, 1, 2)": np.hstack([C, C]),
    "blkdiag(c, k)": [[2, 0], [-1, 0], [0, 2]],
    "sum(A)": [[4, 7]],
    "max(A, [], 2)": [[2], [5]],
    "norm(A)": np.linalg.norm(A, 2),
    "round(k/4) + round(-2.5)": -2,
    "mod(-k, 3) + rem(-k, 3)": -1,
    "length(A) + numel(A) + size(c, 1)": 8,
}


@pytest.fixture(scope="module")
def scope():
    script = Script(Workspace(), Folder())
    script.run(SETUP, "setup.m")
    return Scope(script)


@pytest.mark.parametrize("text", EXPRESSIONS)
def test_an_expression_has_matlabs_value_both_evaluated_and_translated(scope, text):
    expected, node = np.atleast_2d(EXPRESSIONS[text]), parse_expression(text)
    np.testing.assert_allclose(scope.script.value(node, scope.values), expected, atol=1e-14)
    translator = Translator(scope, scope.script)
    term = translator.term(node)
    assert (term.shape, translator.caveats) == (expected.shape, [])
    np.testing.assert_allclose(
        np.squeeze(evaluate(term.text, scope.known)), expected.squeeze() * 1.0, atol=1e-14, strict=True
    )


formulas = st.recursive(
    st.sampled_from(["A", "c", "r", "k", "3", "0.5"]),
    lambda part: st.one_of(
        st.builds("{}{}{}".format, part, st.sampled_from(["+", " - ", "*", ".*", "./", ">", "&", "/k*"]), part),
        st.builds(
            str.format,
            st.sampled_from(["({})", "-{}", "({})'", "({})^2", "({}).^2", "sum({})", "abs({})", "diag({})"]),
            part,
        ),
        st.builds(str.format, st.sampled_from(["[{}, {}]", "[{}; {}]", "max({}, {})", "kron({}, {})"]), part, part),
    ),
    max_leaves=6,
)


@given(st.lists(formulas, min_size=10, max_size=10))
def test_translation_agrees_with_evaluation(scope, texts):
    for node in map(parse_expression, texts):
        try:
            expected = scope.script.value(node, scope.values)
        except MatlabError:
            continue
        term = Translator(scope, scope.script).term(node)
        assert term.shape == expected.shape
        np.testing.assert_allclose(
            np.squeeze(evaluate(term.text, scope.known)), expected.squeeze() * 1.0, atol=1e-9, strict=True
        )


PIECES = [
    *"()[]{};,:'\"=+-*/\\^~@.%\n ",
    "...",
    "if ",
    "end",
    "for ",
    "else",
    "function ",
    "while ",
    "case ",
    "switch ",
    "x",
    "1",
    "eye",
]


@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_any_text_is_read_or_passed_over(text):
    script = Script(Workspace(), Folder())
    script.limit = 10**6
    script.run(f"before = 1;\n{text}", "any.m")
    assert isinstance(parse_program(text), tuple)
    assert script.workspace.values["before"] == 1


T = np.arange(17) * 0.125
N = np.arange(17) + 1

FUNCTIONS = {
    "branches": ("if u < 0.5\n y = 1;\nelseif u < 1, y = 2;\nelse\n y = 3;\nend", 1 + (T >= 0.5) + (T >= 1)),
    "switch": ("switch floor(u)\n case 0\n y = 5;\n case {1, 7}\n y = 6;\n otherwise\n y = 7;\nend", 5 + np.floor(T)),
    "return": ("y = 0;\nif u > 1\n y = 5;\n return\nend\ny = y + 1;", np.where(T > 1, 5, 1)),
    "loops": (
        "M = zeros(2, 3);\nfor i = 1:2\n for j = 3:-1:1\n M(i, j) = i*j*u;\n end\nend\ny = M(:);",
        np.outer(T, [1, 2, 2, 4, 3, 6]),
    ),
    "while": ("y = 0;\nwhile true\n y = y + 0.25;\n if y > u, break; end\nend", np.floor(4 * T) / 4 + 0.25),
    "fractional range": ("y = 0;\nfor x = 0:0.5:1\n y = y + x*u;\nend", 1.5 * T),
    "moving slice": (
        "v = [1 2 3 4]*u; y = zeros(1, 2);\nfor k = 1:2\n y = y + v(2*k-1:2*k);\nend",
        np.outer(T, [4, 6]),
    ),
    "computed index": ("v = [5 6 7]; y = v(floor(u) + 1);", 5 + np.floor(T)),
    "one index into a matrix": ("M = zeros(2); M(3) = u; M(2, :) = [1 2]; y = M*[1; 10];", np.c_[10 * T, 21 + 0 * T]),
    "mask": ("y = [u; 1 - u]; y(y < 0) = 0;", np.c_[T, np.maximum(1 - T, 0)]),
    "growing": ("y(1) = u; y(2, 1) = 2; y(3) = 3; y = y'*y;", T**2 + 13),
    "no else": ("if u > 1\n y = 1;\nelseif u <= 1\n y = 2;\nend", 2 - (T > 1)),
    "struct": ("s.a = u; s.b = [1 2]; y = s.a*s.b(2);", 2 * T),
    "reserved names": ("t = u; in = 2; pi = 3; lambda = 1; y = t*in + pi + lambda;", 2 * T + 4),
    "several results": (
        "[m, at] = max([1, u]); [rows, ~] = size(zeros(3, 2)); y = m + 10*at + rows;",
        np.where(T > 1, T + 23, 14),
    ),
    "persistent": ("persistent n\nif isempty(n)\n n = 0;\nend\nn = n + 1;\ny = n;", N),
    "persistent from the input": (
        "persistent p\nif isempty(p), p = [u + 3; 0]; else, p = p + 1; end\ny = p(1);",
        N + 2,
    ),
    "persistent from a constant": (
        "persistent P x\nn = 2;\nif isempty(P)\n P = eye(n); x = zeros(n, 1);\nend\nx = x + P*[1; 2];\ny = x(2);",
        2 * N,
    ),
    "local functions": (
        "y = sat(2*u, 1) + sat(u, 0.5);\nend\nfunction y = sat(x, top)\ny = x;\nif x > top, y = top; return; end\nend",
        np.minimum(2 * T, 1) + np.minimum(T, 0.5),
    ),
    "outer product": ("v = [u; 1]; M = v*v'; y = (M + eye(2))\\v;", np.c_[T, 1 + 0 * T] / (T**2 + 2)[:, None]),
    "growing in a loop": ("y(1) = u;\nfor k = 2:3\n y(k) = 2*y(k - 1);\nend", np.outer(T, [1, 2, 4])),
    "growing in a branch": ("if u > 1, y(2) = 1; else, y(1) = 1; y(2) = 0; end", np.c_[T <= 1, T > 1]),
    "a matrix by its elements": ("M(1, 1) = u; M(2, 2) = 3; M(1, 2) = 2; y = M*[1; 1];", np.c_[T + 2, 3 + 0 * T]),
    "a guarded index": ("v = zeros(1, 2);\nfor k = 1:2\n if k < 2, v(k + 1) = u; end\nend\ny = mean(v);", T / 2),
    "anonymous": ("top = 1; sat = @(s) min(s, top); y = sat(u) + sat(2*u);", np.minimum(T, 1) + np.minimum(2 * T, 1)),
    "persistent struct": (
        "persistent s\nif isempty(s), s = struct('n', 0, 'by', 2); end\ns.n = s.n + s.by; y = s.n;",
        2 * N,
    ),
    "persistent struct from the input": (
        "persistent s\nif isempty(s), s.n = u + 1; end\ns.n = s.n + 1; y = s.n;",
        N + 1,
    ),
    "printing": ("y = u\ny\nassert(y >= 0)", T),
    "growing by its own value": ("y = u; y(1:2) = y; y(3) = mean(y);", np.outer(T, [1, 1, 1])),
    "a loop across a column": ("y = [0; 0];\nfor j = 1:size(y, 2), y(2, j) = u; end", np.outer(T, [0, 1])),
    "deal": ("a = u; b = 1; [a, b] = deal(b, a); y = a + 2*b;", 1 + 2 * T),
    "powers of a matrix": ("M = [1 u; 0 1]; y = (M^3 + M^-1)*[0; 1];", np.c_[2 * T, 2 + 0 * T]),
    "buffer": (
        "persistent b\nif isempty(b), b = zeros(1, 2); end\nb = circshift(b, 1); b(1) = u; y = std(b);",
        0.125 * (T > 0) / 2**0.5,
    ),
    "options as text": (
        "y = interp1([0.5 1], [1 2], u, 'linear', 'extrap') + max([u 1; 0 0], [], 'all') + zeros(1, 1, 'like', u);",
        2 * T + np.maximum(T, 1),
    ),
    "angles": ("y = [wrapTo180(200*u), wrapTo360(-90*u)];", np.c_[(200 * T + 180) % 360 - 180, -90 * T % 360]),
    "whole numbers": ("y = double(uint8(200*u));", np.minimum(200 * T, 255)),
    "constant design": ("K = place([0 1; 0 0], [0; 1], [-1 -2]); y = K*[u; 1];", 2 * T + 3),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_gives_matlabs_result(simulink, name):
    body, expected = FUNCTIONS[name]
    found = simulink.response({"type": "SubSystem", "script": f"function y = fcn(u)\n{body}"}, "u")
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_code_stays_readable_and_follows_its_parameters(simulink):
    script = "function dx = plant(x, p, u)\n% The state equation\ndx = p.A*x + p.B*u; % linear\ndx(1) = dx(1)^2;"
    block = {"type": "SubSystem", "script": script, "given": ["p"]}
    model = simulink.through(block, "[1 2]", "3", model={"InitFcn": "p.A = [0 1; 2 0]; p.B = [0; 1];"}).model
    assert (
        model.blocks["b"].parameters["code"] == "# The state equation\ndx = p_A @ x + p_B*u  # linear\ndx[0] = dx[0]^2"
    )
    assert model.run(engine="python", variables={"p_B": [1, 1]})["out.1"][0].tolist() == [25, 5]


def test_a_function_in_a_file_beside_the_model_is_translated(simulink):
    (simulink.folder / "twice.m").write_text("function y = twice(x)\ny = 2*x;")
    np.testing.assert_allclose(simulink.response({"type": "MATLABFcn", "MATLABFcn": "twice"}, "u"), 2 * T)


@pytest.mark.parametrize(
    ("body", "word"),
    [
        ("y = fft(u);", "line 2: fft"),
        ("y = 0; for k = 1:3, y = y + rand; end", "rand in a loop"),
        ("y = 0;\nglobal g", "line 3: global"),
        ("k = 1; f = @(x) k*x; k = 2; y = f(u);", "anonymous"),
        ("for k = 1:2, v(k) = u; y = mean(v); end", "changes its size"),
        ("y = [0; 0]; y(1, floor(u) + 1) = 1;", "may change its size"),
        ("y = fcn(u);", "fcn"),
        ("y = u +;", "line 2"),
        ("y = k*u;", "k is not defined"),
    ],
)
def test_code_beyond_the_subset_is_a_placeholder_that_keeps_its_text(simulink, body, word):
    script = f"function y = fcn(u)\n{body}"
    imported = simulink.through({"type": "SubSystem", "script": script}, "u", model={"InitFcn": "k = 1;"})
    assert word in imported.report.placeholders[0][1]
    assert imported.model.blocks["b"].parameters["original"] == script


def nested(pattern, times):
    return functools.reduce(lambda inner, _: pattern.replace("#", inner), range(times), "u")


@pytest.mark.parametrize(
    "body",
    [
        f"y = {nested('round(#)', 30)};",
        f"y = {nested('(#)', 500)};",
        "y = u" + "+u" * 5000,
    ],
)
def test_code_that_would_swell_without_bound_is_refused(simulink, body):
    imported = simulink.through({"type": "SubSystem", "script": f"function y = f(u)\n{body}"}, "[1 2]")
    assert re.search("too long|over [0-9]+", imported.report.placeholders[0][1])


@pytest.mark.parametrize(
    "script",
    [
        "function x = f(x)\nx = 2*x;",
        "function [y, ...\n z] = f(... the time\n t) % a comment\ny = 2*t; z = 0;\nend",
        "% About it\nfunction [y z]= f(u), y = 2*u; z = u; end",
        "function y = f(u)\r\n%#codegen\r\ncoder.extrinsic('disp');\r\nif(u<0)y=0;else y=2*u;end\r\n",
    ],
)
def test_headers_as_people_write_them(simulink, script):
    np.testing.assert_allclose(simulink.response({"type": "SubSystem", "script": script}, "u"), 2 * T)


def test_a_fcn_block_keeps_plain_roots_where_the_sign_is_sure(simulink):
    model = simulink.through({"type": "Fcn", "Expr": "sqrt(u(1)^2 + u(2)^2) + abs(u(1))^0.5"}, "[1 2]").model
    assert model.blocks["b"].parameters["code"] == "y = sqrt(u[0]^2 + u[1]^2) + abs(u[0])^0.5"


def test_an_interpreted_function_reads_global_variables(simulink):
    (simulink.folder / "scaled.m").write_text("function y = scaled(x)\nglobal k\ny = k*x;")
    block = {"type": "MATLABFcn", "MATLABFcn": "scaled"}
    np.testing.assert_allclose(simulink.response(block, "u", model={"InitFcn": "global k; k = 3;"}), 3 * T)


def test_random_numbers_in_code_have_their_distributions(simulink):
    block = {"type": "SubSystem", "script": "function y = f(u)\ny = [u + rand; 2*randn(2, 1)];"}
    imported = simulink.through(block, "3", StopTime="1000")
    values = imported.model.run()["out.1"]
    assert 3 <= values[:, 0].min() < 3.01 and 3.99 < values[:, 0].max() <= 4
    np.testing.assert_allclose(np.cov(values.T), np.diag([1 / 12, 4, 4]), atol=0.2)
    assert "the random numbers" in str(imported.report)


def test_a_vector_that_is_built_up_is_made_once(simulink):
    script = "function y = f(u)\ny(1) = u;\nk = 2;\ny(2) = k*u;\ny(3) = y(1);"
    code = simulink.through({"type": "SubSystem", "script": script}, "u").model.blocks["b"].parameters["code"]
    assert code == "y = zeros(3)\ny[0] = u\nk = 2\ny[1] = k*u\ny[2] = y[0]"
