import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import loopwright as lw
from loopwright.library import find

M = np.array([[1.0, 2, 3], [4, 5, 7]])
SQUARE = np.array([[0.0, 2, 1], [1, 1, 0], [3, 0, 5]])


@pytest.mark.parametrize(
    ("kind", "parameters", "inputs", "expected"),
    [
        ("Sum", {"signs": "+-+"}, [[1, 2], 10, [3, 5]], [-6, -3]),
        ("Sum", {"signs": "-"}, [[1, 2, 4]], -7),
        ("Sum", {}, [M, 1], M + 1),
        ("Product", {"operations": "/**"}, [4, [1, 2], 3], [0.75, 1.5]),
        ("Product", {"operations": "*"}, [[2, 3, 4]], 24),
        ("Product", {"operations": "/"}, [4], 0.25),
        ("Gain", {"gain": 2}, [[1, 3]], [2, 6]),
        ("Gain", {"gain": [2]}, [[1, 3]], [2, 6]),
        ("Gain", {"gain": [[2]]}, [[1, 3]], [2, 6]),
        ("Gain", {"gain": [2, 3]}, [[1, 3]], [2, 9]),
        ("Gain", {"gain": [2, 3]}, [5], [10, 15]),
        ("Gain", {"gain": [[2, 3]]}, [[1, 3]], 11),
        ("Gain", {"gain": [2, 3], "multiplication": "matrix"}, [[1, 3]], 11),
        ("Gain", {"gain": M}, [[1, 0, -1]], [-2, -3]),
        ("Gain", {"gain": M}, [SQUARE], M @ SQUARE),
        ("Gain", {"gain": M, "multiplication": "elementwise"}, [M], M * M),
        ("Gain", {"gain": M, "multiplication": "elementwise"}, [2], 2 * M),
        ("Bias", {"bias": [1, 2]}, [3], [4, 5]),
        ("Abs", {}, [[-2, 0, 3]], [2, 0, 3]),
        ("Sign", {}, [[-2, 0, 3]], [-1, 0, 1]),
        ("MinMax", {"inputs": 3}, [[1, 5, 9], 6, [2, 4, 8]], [1, 4, 6]),
        ("MinMax", {"inputs": 1, "function": "max"}, [[1, 5, 2]], 5),
        ("DotProduct", {}, [[1, 2], [3, 4]], 11),
        ("DotProduct", {}, [2, [3, 4]], 14),
        ("Norm", {}, [[3, -4]], 5),
        ("Norm", {}, [[3e200, -4e200]], 5e200),
        ("Norm", {}, [[0, 0]], 0),
        ("Norm", {"order": 1}, [[3, -4]], 7),
        ("Norm", {"order": 3}, [[3, -4]], 91 ** (1 / 3)),
        ("Norm", {"order": "inf"}, [[3, -4]], 4),
        ("MatrixProduct", {}, [M, SQUARE], M @ SQUARE),
        ("MatrixProduct", {}, [M, [1, 0, -1]], [-2, -3]),
        ("MatrixProduct", {}, [2, M], 2 * M),
        ("MatrixProduct", {}, [[1, 2], 3], [3, 6]),
        ("Transpose", {}, [M], M.T),
        ("Transpose", {}, [[1, 2]], [[1, 2]]),
        ("MatrixInverse", {}, [SQUARE], np.linalg.inv(SQUARE)),
        ("MatrixInverse", {}, [4], 0.25),
    ],
)
def test_values_and_shapes(drive, kind, parameters, inputs, expected):
    y = drive(kind, *inputs, stop=0.1, **parameters)["it"][-1]
    assert y.shape == np.shape(expected)
    assert_allclose(y, expected, rtol=1e-15)


@pytest.mark.parametrize(
    ("kind", "parameters", "inputs", "words"),
    [
        ("Sum", {}, [[1, 2], [1, 2, 3]], ["u1", "u2", "2", "3"]),
        ("Gain", {"gain": [1, 2]}, [[1, 2, 3]], ["element by element", "u1"]),
        ("Gain", {"gain": M}, [[1, 2]], ["2x3", "width 3"]),
        ("Gain", {"gain": []}, [1], ["empty"]),
        ("MatrixProduct", {}, [M, M], ["2x3 times 2x3"]),
        ("MatrixInverse", {}, [M], ["square"]),
    ],
)
def test_shapes_that_do_not_fit(refusal, kind, parameters, inputs, words):
    message = refusal(kind, *inputs, **parameters)
    assert all(word in message for word in words), message


def test_a_singular_matrix_fails_the_run(bench):
    with pytest.raises(lw.SimulationError, match="singular"):
        bench("MatrixInverse", [[1, 2], [2, 4]]).run(stop=1)


def test_outer_and_inner_products_through_a_transpose(bench, run_both):
    model = bench("Transpose", [1, 2, 3])
    for name, (a, b) in {"outer": ("u1", "it"), "inner": ("it", "u1")}.items():
        model.add(name, "MatrixProduct")
        model.connect(a, f"{name}.a")
        model.connect(b, f"{name}.b")
    result = run_both(model, stop=1, step=1)
    assert_array_equal(result["outer"][0], np.outer([1, 2, 3], [1, 2, 3]))
    assert result["inner"][0] == 14


def test_every_function_equals_numpy(run_both):
    small, large, mixed, other = np.array([[0.2, 0.5, 0.9], [1.0, 2.5, 7.0], [-2.5, 0.5, 3.7], [2.0, -3.0, -1.0]])
    cases = {name: (small, getattr(np, name)(small)) for name in ("asin", "acos", "atanh", "log", "log10", "sqrt")}
    for name in ("exp", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "asinh", "floor", "ceil", "trunc"):
        cases[name] = (mixed, getattr(np, name)(mixed))
    cases |= {
        "acosh": (large, np.acosh(large)),
        "round": (mixed, [-3, 1, 4]),
        "exp10": (mixed, 10**mixed),
        "square": (mixed, mixed**2),
        "signed_sqrt": (mixed, np.sign(mixed) * np.abs(mixed) ** 0.5),
        "reciprocal": (mixed, 1 / mixed),
    }
    for name, function in {"pow": np.pow, "atan2": np.atan2, "hypot": np.hypot, "mod": np.mod, "rem": np.fmod}.items():
        cases[name] = (mixed, other, function(mixed, other))
    assert set(cases) == set(find("MathFunction").function.options)

    model = lw.Model()
    for name, (*inputs, _) in cases.items():
        model.add(name, "MathFunction", function=name)
        for port, value in enumerate(inputs, 1):
            model.add(f"{name} {port}", "Constant", value=value)
            model.connect(f"{name} {port}", f"{name}.{port}")
    result = run_both(model, stop=1, step=1)
    for name, (*_, expected) in cases.items():
        assert_allclose(result[name][0], expected, rtol=1e-14, err_msg=name)
