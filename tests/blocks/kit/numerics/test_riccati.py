import numpy as np
import pytest
from scipy.linalg import solve_continuous_are

from loopwright.blocks.kit.numerics.riccati import lqr


def solve(A, B, weights):
    A, B = np.array(A, dtype=float), np.array(B, dtype=float)
    n = len(A)
    K = np.full((B.shape[1], n), 7.0)
    with np.errstate(all="ignore"):
        found = lqr(K, A, B, np.array(weights, dtype=float), *np.zeros((2, 2 * n, 2 * n)), np.zeros(4 * n))
    return found, K


def test_double_integrator_has_the_textbook_gain():
    found, K = solve([[0, 1], [0, 0]], [[0], [1]], [1, 1])
    assert found
    np.testing.assert_allclose(K, [[1, np.sqrt(3)]], rtol=1e-14)


@pytest.mark.parametrize("seed", range(12))
def test_random_plants_agree_with_scipy(seed):
    random = np.random.default_rng(seed)
    n, inputs = random.integers(1, 8), random.integers(2, 4)
    A, B, weights = random.normal(size=(n, n)), random.normal(size=(n, inputs)), random.uniform(0.1, 10, n)
    expected = B.T @ solve_continuous_are(A, B, np.diag(weights), np.eye(inputs))
    found, K = solve(A, B, weights)
    assert found
    assert np.abs(K - expected).max() < 1e-12 * np.abs(expected).max()


def test_time_scales_ten_decades_apart():
    a = np.array([1e-5, -1.0, 1e5])
    b = np.abs(a)
    found, K = solve(np.diag(a), np.diag(b), np.ones(3))
    assert found
    np.testing.assert_allclose(np.diag(K), (a + np.hypot(a, b)) / b, rtol=1e-12)


def test_a_decaying_mode_needs_no_input():
    found, K = solve([[-1, 0], [0, 0]], [[0], [1]], [1, 4])
    assert found
    np.testing.assert_allclose(K, [[0, 2]], atol=1e-14)


@pytest.mark.parametrize("loose", [[[1, 0], [0, 1]], [[0, 1], [0, 0]], [[0, 2], [-2, 0]]])
def test_without_a_stabilising_gain_the_old_one_stays(loose):
    A = np.zeros((3, 3))
    A[:2, :2], A[2] = loose, 1
    found, K = solve(A, [[0], [0], [1]], np.ones(3))
    assert not found
    assert (K == 7).all()


@pytest.mark.parametrize("b", [1e-8, 1e-4, 1e6])
def test_the_unit_of_the_input_does_not_matter(b):
    found, K = solve([[1]], [[b]], [1])
    assert found
    assert K.item() == pytest.approx((1 + np.hypot(1, b)) / b, rel=1e-14)
