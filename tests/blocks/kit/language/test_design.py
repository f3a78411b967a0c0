import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, signal

from loopwright.blocks.kit.language import ExpressionError, evaluate


def plant(random, inputs):
    order = random.integers(2, 6)
    return {"A": random.normal(size=(order, order)), "B": random.normal(size=(order, inputs))}


@pytest.mark.parametrize("inputs", [1, 2])
def test_place_puts_the_poles_in_any_units(inputs):
    random = np.random.default_rng(inputs)
    for _ in range(20):
        A, B = plant(random, inputs).values()
        scale, units = 10 ** random.uniform(-5, 5), 10 ** random.uniform(-3, 3, (len(A), 1))
        rows = np.array([[-1, 2], *([-k, 0] for k in range(2, len(A)))])
        given = {"A": scale * A * units / units.T, "B": B * units, "p": scale * rows}
        K = evaluate("place(A, B, p)", given) * units.T / scale
        assert_allclose(np.poly(A - B @ K), np.poly([-1 + 2j, -1 - 2j, *-np.arange(2, len(A))]), rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("place([0 1; 9 0], [0, 1], [-4, -4])", [[25, 8]]),
        ("place([0 1; 0 0]', [1, 0]', [-1 1; -1 -1])'", [[2], [2]]),
        ("place([1 0.1; 0 1], [0.005; 0.1], [0, 0])", [[100, 15]]),
        ("place(2, 4, -6)", [[2]]),
        ("lqe([0 1; 0 0], [0, 1], [1, 0], 4, 1)", [[2], [2]]),
        ("lqe(0, 1, 9, 1)", [[3]]),
        ("lqe(zeros(2, 2), eye(2), [4, 9], 1)", [[2, 0], [0, 3]]),
        ("lqr([0 1; 0 0], [0; 1], [0, 4], 1)", [[0, 2]]),
        ("lqr(1, 1, 0, 1)", [[2]]),
        ("dlqr(2, 1, 1, 0)", [[2]]),
        ("c2d([0 1; 0 0], [0, 1], 0.1)", [[1, 0.1, 0.005], [0, 1, 0.1]]),
        ("c2d(-2, 0.5)", [[np.exp(-1)]]),
        ("c2d(6, [1, 0, 0, 0], 1e-6)", [[0, 1e-18, 4e-18, 1e-18], [1, -3, 3, -1]]),
    ],
)
def test_closed_forms(text, expected):
    assert_allclose(evaluate(text, {}), expected, rtol=1e-12)


@pytest.mark.parametrize("name", ["lqe", "dlqe"])
def test_kalman_gains_equal_those_of_python_control(name):
    control = pytest.importorskip("control")
    random = np.random.default_rng(0)
    A, G = plant(random, 2).values()
    given = {
        "A": A,
        "G": np.round(4 * G),
        "C": random.normal(size=(2, len(A))),
        "Q": np.diag([1.0, 3]),
        "R": np.diag([0.1, 2]),
    }
    assert_allclose(evaluate(f"{name}(A, G, C, Q, R)", given), getattr(control, name)(*given.values())[0], rtol=1e-9)


def test_c2d_equals_scipy():
    given = plant(np.random.default_rng(0), 2)
    expected = signal.cont2discrete((*given.values(), given["A"], given["B"]), 0.3)[:2]
    assert_allclose(evaluate("c2d(A, B, 0.3)", given), np.hstack(expected), rtol=1e-12)
    top, bottom, _ = signal.cont2discrete(([2, 0, 1, 4], [3, 6, 7, 1]), 0.3)
    assert_allclose(evaluate("c2d([2 0 1 4], [3 6 7 1], 0.3)", {}), [top[0], bottom], rtol=1e-10)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("place([1 0; 0 2], [1, 0], [-1, -2])", "cannot reach"),
        ("place([1 1; 1 1], [1, 1], [-1, -2])", "cannot reach"),
        ("place(eye(3), [1 0; 0 1; 1 1], [-1, -2, -3])", "cannot reach"),
        ("place([0 1; 0 0], [0, 1], [-1])", "1 poles for 2 states"),
        ("lqe([0 1; 0 0], [1, 0, 0], 1, 1)", "one column for each state"),
        ("lqe([1 0; 0 2], [1, 0], 1, 1)", "lqe fails"),
        ("c2d([1, 0, 0], [1, 1], 0.1)", "degree"),
        ("c2d(eye(2), [0, 1])", "the period"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(ExpressionError, match=words):
        evaluate(text, {})


@pytest.mark.parametrize("ratio", [1e-32, 1e-8, 1, 1e6, 1e16])
@pytest.mark.parametrize("r", [1e-24, 1, 1e18])
def test_a_kalman_gain_depends_on_the_ratio_of_the_covariances_alone(ratio, r):
    given = {"q": ratio * r, "r": r}
    found = evaluate("lqe([0 1; 0 0], [0; 1], [1 0], q, r)", given)
    assert_allclose(found.ravel(), [2**0.5 * ratio**0.25, ratio**0.5], rtol=1e-12)
    # The alpha-beta filter, from its tracking index.
    index = ratio**0.5 * 1e-6
    d = 2 * index / (index + np.sqrt(8 * index + index**2))
    found = evaluate("dlqe([1 1e-3; 0 1], [5e-7; 1e-3], [1 0], q, r)", given)
    assert_allclose(found.ravel(), [d * (2 + d), 2e3 * d**2], rtol=1e-12)


@pytest.mark.parametrize("name", ["lqr", "dlqr"])
def test_a_regulator_is_the_same_in_any_units(name):
    random = np.random.default_rng(0)
    for _ in range(20):
        A, B = plant(random, 2).values()
        X = (linalg.solve_continuous_are if name == "lqr" else linalg.solve_discrete_are)(
            A, B, np.eye(len(A)), np.eye(2)
        )
        K = B.T @ X if name == "lqr" else np.linalg.solve(np.eye(2) + B.T @ X @ B, B.T @ X @ A)
        x, u, cost = 10 ** random.uniform(-6, 6, len(A)), 10 ** random.uniform(-6, 6, 2), 10 ** random.uniform(-25, 25)
        given = {"A": A * x / x[:, None], "B": B * u / x[:, None], "Q": cost * x**2, "R": cost * u**2}
        assert_allclose(evaluate(f"{name}(A, B, Q, R)", given) * u[:, None] / x, K, rtol=1e-8)
