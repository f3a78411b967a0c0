import re
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

from loopwright.blocks.kit.language import FUNCTION_NAMES, ExpressionError, evaluate, names_in

A = np.array([[1.0, 2.0], [3.0, 5.0]])
VARIABLES = {
    "A": A,
    "v": np.array([1.0, -2.0]),
    "k": 3.0,
    "lambda": 0.5,
    "in": 4.0,
    "sum": 7.0,
    "θ": 2.0,
    "word": "rls",
}


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (2, 2),
        (True, 1),
        ([1, "2*k"], [1, 6]),
        ([[1, "k"], ["lambda", 4]], [[1, 3], [0.5, 4]]),
        (["v", "v"], [[1, -2], [1, -2]]),
        ("[]", []),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1*4", 2),
        ("1 + 2*k**2", 19),
        ("-7 // 2 + -7 % 3", -2),
        ("[1 -2]", [1, -2]),
        ("[1 - 2]", [-1]),
        ("[k -k]", [3, -3]),
        ("[k-k]", [0]),
        ("[0, k -1]", [0, 2]),
        ("[k (1 -2)]", [3, -1]),
        ("[0 1; -k 0;]", [[0, 1], [-3, 0]]),
        ("[0 1\n -1 0]", [[0, 1], [-1, 0]]),
        ("[0, 1,\n -1, 0]", [0, 1, -1, 0]),
        ("[0; 1]", [[0], [1]]),
        ("[A v; v 9]", [[1, 2, 1], [3, 5, -2], [1, -2, 9]]),
        ("[v v]", [1, -2, 1, -2]),
        ("[v, 1]", [1, -2, 1]),
        ("[v; 1]", [[1], [-2], [1]]),
        ("[A' A.T]", np.hstack([A.T, A.T])),
        ("A.*A./2 + A.^2", 1.5 * A * A),
        ("A @ v", [-3, -7]),
        ("[1; 2] @ k", [3, 6]),
        ("k @ v", [3, -6]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("[3:-1:1]", [3, 2, 1]),
        ("A[-1, :] + A[0][1] + k[0]", [8, 10]),
        ("v[v < 0]", [-2]),
        ("v[[1, 0]]", [-2, 1]),
        ("(v > 0) + (v > 0) - true", [1, -1]),
        ("v > -3 & v < 0", [0, 1]),
        ("1 < k <= 3 and not k ~= 3", 1),
        ("0 && missing", 0),
        ("1 if k else missing", 1),
        ("lambda*in + sum + sum(v) + θ", 10),
        ("−1.5e−1 × 2", -0.3),
        ("np.linalg.norm(np.array([3, 4])) + math.cos(np.pi)", 4),
        ("A.sum(axis=0) + A.shape[0] + v.size", [8, 11]),
        ("max(v, 0) + max(v)", [2, 1]),
        ("np.concatenate((v, [k]))", [1, -2, 3]),
        ("diag([1; 2])", [[1, 0], [0, 2]]),
        ("block_diag(A, k)", scipy.linalg.block_diag(A, 3)),
        ("poly([-1, -2])", [1, 3, 2]),
        ("poly(A)", [1, -6, -1]),
        ("expm([0 1; 0 0]*k)", [[1, 3], [0, 1]]),
        ("lqr([0 1; 0 0], [0, 1], 1, 1)", [[1, 3**0.5]]),
        ("dlqr(1, 1, 1, 1)", [[(5**0.5 - 1) / 2]]),
        ("lyap(-eye(2), A + A')", (A + A.T) / 2),
        ("-inf", -np.inf),
        ("+".join(["1"] * 5000), 5000),
    ],
    ids=lambda value: str(value)[:30],
)
def test_value(written, expected):
    value = evaluate(written, VARIABLES)
    assert type(value) is float if np.ndim(expected) == 0 else value.dtype == np.float64
    assert np.shape(value) == np.shape(expected)
    np.testing.assert_allclose(value, expected, rtol=1e-13)


@pytest.mark.parametrize("written", ["'rls'", '"rls"', "‘rls’", "“rls”", "word"])
def test_a_word(written):
    assert evaluate(written, VARIABLES) == "rls"


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("", "no value yet"),
        ("lamda", 'did you mean "lambda"'),
        ("sinn(1)", "no function"),
        ("v(1)", r"index with \[ \]"),
        ("2k", r"needs its \*"),
        ("1,5", "decimals with a point"),
        ("(1", "not closed"),
        ("v[2]", "index 2 is out of range"),
        ("v[0.5]", "whole number"),
        ("[[1, 2], [3]]", "rows of a matrix"),
        ([[1, 2], [3]], "rows of a matrix"),
        ("[1 2; 3]", "rows of a matrix"),
        ("[[[1]]]", "two dimensions"),
        ([[[1]]], "two dimensions"),
        ({"a": 1}, "no real number"),
        (10**400, "no real number"),
        ("v + [1 2 3]", "a vector of 2 and a vector of 3"),
        ("inv(ones(2, 2))", "singular"),
        ("1 if v else 0", "a condition is a vector"),
        ("word + 1", "is text"),
        ("9^9^9^9", "too large"),
        ("eye(10^6)", "limit is 1,000,000"),
        ("ones(10^5, 1) * ones(10^5)", "limit is"),
        ("ones(10^4, 1) @ ones(1, 10^4)", "limit is"),
        ("ones(1, 10^5)[zeros(10^5)]", "limit is"),
        ("kron(eye(999), eye(999))", "limit is"),
        ("0:1e-300:1", "limit is"),
        ("lqr(eye(900), eye(900), 1, 1)", "too much work"),
        ("convolve(ones(10^6), ones(10^6))", "too much work"),
        ("+".join(["zeros(10^6)"] * 500), "too much work"),
        ("(" * 5000 + "1" + ")" * 5000, "nested"),
        ("-" * 5000 + "k", "nested"),
        ("A" + ".T" * 5000, "nested"),
        ("1" * 5_000_000, "characters"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusal(written, message):
    with pytest.raises(ExpressionError, match=message):
        evaluate(written, VARIABLES)


@pytest.mark.parametrize(
    "template",
    [
        "__import__('pathlib').Path('{}').touch()",
        "open('{}', 'w')",
        "A.tofile('{}')",
        "np.save('{}', A)",
        "eval('open(\"{}\", chr(119))')",
        "(lambda: open('{}', 'w'))()",
        "[open('{}', 'w') for i in v]",
        "A.__class__.__mro__",
        "(1).__class__",
        "sin.__globals__",
    ],
)
def test_python_is_out_of_reach(template, tmp_path):
    with pytest.raises(ExpressionError):
        evaluate(template.format((tmp_path / "made").as_posix()), VARIABLES)
    assert not list(tmp_path.iterdir())


def test_a_large_table_as_text_and_as_lists():
    matrix = np.random.default_rng(1).normal(size=(200, 200))
    for written in (matrix.tolist(), "[" + "; ".join(" ".join(map(repr, row)) for row in matrix.tolist()) + "]"):
        assert np.array_equal(evaluate(written, {}), matrix)


def test_added_functions_work_on_long_records():
    record = {"plant.e": np.full(3_000_000, -2.0), "pid.1": 1.0}
    functions = {"rms": lambda x: np.sqrt(np.mean(x * x))}
    assert evaluate("rms(plant.e - pid.1)", record, functions=functions) == 3


def test_the_result_is_never_a_view_of_a_variable():
    assert not np.shares_memory(evaluate("A", VARIABLES), A)


def test_names_in():
    assert names_in(["a + sin(b).T", [1, "lambda if a else 'c'"]]) == ["a", "b", "lambda"]
    assert names_in("y = k*u  # not gain") == ["y", "k", "u"]


def test_the_manual_lists_every_function():
    manual = (Path(__file__).parents[4] / "docs" / "expressions.md").read_text(encoding="utf-8")
    assert set(FUNCTION_NAMES) <= set(re.findall(r"`(\w+)[`(]", manual))


PIECES = [*VARIABLES, *"()[],;:'.+-*/^@<=&|~ \n01", "1e308", "nan", " if ", " else ", "axis="]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES) | st.sampled_from([f"{name}(" for name in FUNCTION_NAMES]), max_size=9))
def test_any_text_gives_a_value_or_a_refusal(pieces):
    text = "".join(pieces)
    try:
        value = evaluate(text + ")" * (text.count("(") - text.count(")")), VARIABLES)
    except ExpressionError as error:
        assert str(error).endswith((".", "?"))
    else:
        assert isinstance(value, str) or np.ndim(value) <= 2
