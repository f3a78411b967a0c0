import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

T = 0.1
U = np.random.default_rng(0).normal(size=(40, 2))
# The numerator over z - 1 that stands for 1/s.
RULES = {"forward": [0, T], "backward": [T, 0], "trapezoidal": [T / 2, T / 2]}


def dlsim(numerator, denominator, u):
    return signal.dlsim((np.trim_zeros(numerator, "f"), denominator, T), u)[1].ravel()


def assert_same(actual, expected):
    assert_allclose(actual, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("numerator", "denominator"), [([1], [1, -0.5]), ([2, 1, -1], [2, -1, 0.6]), ([1, 0.3], [1, 0.2, 0, -0.1])]
)
def test_transfer_function_equals_dlsim(feed, numerator, denominator):
    y = feed("DiscreteTransferFunction", U, numerator=numerator, denominator=denominator, step=T)["it"]
    assert_same(y.T, [dlsim(numerator, denominator, u) for u in U.T])


@pytest.mark.parametrize("feedthrough", [0, 1])
def test_state_space_equals_dlsim_and_holds(feed, feedthrough):
    random = np.random.default_rng(2)
    A, B, C, D = (0.4 * random.normal(size=shape) for shape in [(4, 4), (4, 2), (3, 4), (3, 2)])
    y = feed("DiscreteStateSpace", U, A=A, B=B, C=C, D=D * feedthrough, initial=[1, 2, 3, 4], period=2)["it"]
    assert_same(y, signal.dlsim((A, B, C, D * feedthrough, 2), U[::2], x0=[1, 2, 3, 4])[1].repeat(2, axis=0))


@pytest.mark.parametrize("method", RULES)
def test_integrator_equals_dlsim(feed, method):
    y = feed("DiscreteIntegrator", U[:, 0], gain=3, initial=2, method=method, step=T)["it"]
    assert_same(y, 2 + 3 * dlsim(RULES[method], [1, -1], U[:, 0]))


@pytest.mark.parametrize(
    ("method", "expected"),
    [("forward", [0, 1, 2, 2, 2, 1]), ("backward", [1, 2, 2, 2, 1, 0]), ("trapezoidal", [0.5, 1.5, 2, 2, 2, 1])],
)
def test_integrator_does_not_wind_up(feed, method, expected):
    assert_array_equal(feed("DiscreteIntegrator", [1, 1, 1, 1, -1, -1], upper=2, method=method)["it"], expected)


@pytest.mark.parametrize(("reset", "expected"), [("rising", [10, 11, 30, 31, 32]), ("level", [10, 11, 30, 40, 50])])
def test_integrator_resets(feed, reset, expected):
    y = feed("DiscreteIntegrator", [1] * 5, [0, 0, 1, 1, 0], [10, 20, 30, 40, 50], reset=reset, external="initial")
    assert_array_equal(y["it"], expected)


@pytest.mark.parametrize("method", RULES)
def test_pid_equals_dlsim(feed, method):
    settings = {"kp": 2, "ki": 3, "kd": 0.5, "filter": 8, "method": method, "filter_method": method, "step": T}

    def expected(proportional, error, differentiated):
        slope = dlsim([8, -8], np.array([1, -1]) + 8 * np.array(RULES[method]), differentiated)
        return 2 * proportional + 3 * dlsim(RULES[method], [1, -1], error) + 0.5 * slope

    r, y = U.T
    assert_same(feed("DiscretePID", r, **settings)["it"], expected(r, r, r))
    weighted = feed("DiscretePID", r, y, two_dof=True, b=0.7, c=0.2, **settings)["it"]
    assert_same(weighted, expected(0.7 * r - y, r - y, 0.2 * r - y))


def test_pid_with_a_plain_difference(feed):
    y = feed("DiscretePID", U[:, 0], kp=0, kd=1, filter="inf", step=T)["it"]
    assert_same(y, np.diff(U[:, 0], prepend=0) / T)


@pytest.mark.parametrize(("anti_windup", "last"), [("none", 2), ("clamping", 1), ("back-calculation", 1)])
def test_pid_anti_windup(feed, anti_windup, last):
    y = feed("DiscretePID", [1] * 6 + [-1], ki=1, upper=2, anti_windup=anti_windup)["it"]
    assert_array_equal(y, [1, 2, 2, 2, 2, 2, last])


def test_pid_refuses_an_unstable_filter(refusal):
    assert "below 20" in refusal("DiscretePID", 1, kd=1, filter_method="forward")


def test_pid_warns_of_a_derivative_that_alternates(bench):
    (problem,) = bench("DiscretePID", 1, kd=1, filter="inf", filter_method="trapezoidal", period=0.1).check()
    assert problem.warning and "alternate" in problem.message


@pytest.mark.parametrize("kb", [0.1, 0.2, 1, 1e6])
def test_back_calculation_is_stable_at_any_period(feed, kb):
    y = feed("DiscretePID", [1] * 60 + [-1], ki=0.1, upper=1, anti_windup="back-calculation", kb=kb, step=5)["it"]
    # At rest on the limit, the share min(kb T, 1) of the excess cancels ki T e.
    assert_same(y, [1] * 60 + [-1 + 0.5 / min(5 * kb, 1)])


@pytest.mark.parametrize(("kt", "share"), [(0.1, 0.5), (1, 1)])
def test_pid_tracks(feed, kt, share):
    y = feed("DiscretePID", np.zeros(6), np.full(6, 3), ki=1, tracking=True, kt=kt, step=5)["it"]
    assert_same(y, 3 - 3 * (1.0 - share) ** np.arange(6))


def test_pid_resets_at_once(feed):
    y = feed("DiscretePID", np.ones(6), [1, 1, 0, 1, 1, 0], kp=0, ki=1, initial=7, reset="rising")["it"]
    assert_array_equal(y, [7, 8, 9, 7, 8, 9])
