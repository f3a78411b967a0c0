import numpy as np
import pytest
from scipy import stats

from loopwright.blocks.kit.numerics import dense, random, timing

A = np.random.default_rng(0).normal(size=(6, 6))
b = np.arange(6.0)


def test_philox_gives_the_published_answers():
    assert random.philox(0, 0, 0, 0, 0, 0) == (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)
    digits_of_pi = (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344, 0xA4093822, 0x299F31D0)
    assert random.philox(*digits_of_pi) == (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1)


@pytest.mark.parametrize(("draw", "law"), [(random.uniform, "uniform"), (random.normal, "norm")])
def test_draws_follow_their_law(draw, law):
    stream = random.new_stream(0, "test")
    assert stats.kstest([draw(stream) for _ in range(3000)], law).pvalue > 0.01


def test_lu():
    factors, pivots, x = A.copy(), np.zeros(6), b.copy()
    assert dense.lu_factor(factors, pivots)
    dense.lu_solve(factors, pivots, x)
    assert x == pytest.approx(np.linalg.solve(A, b), rel=1e-12)
    assert not dense.lu_factor(np.ones((2, 2)), pivots)


def test_cholesky():
    factor, x = A @ A.T, b.copy()
    assert dense.cholesky(factor)
    dense.cholesky_solve(factor, x)
    assert x == pytest.approx(np.linalg.solve(A @ A.T, b), rel=1e-10)
    assert not dense.cholesky(-np.eye(2))


def test_symmetric_eigen():
    values, vectors = np.zeros(6), np.zeros((6, 6))
    dense.symmetric_eigen(A + A.T, values, vectors)
    assert np.sort(values) == pytest.approx(np.linalg.eigvalsh(A + A.T), abs=1e-13)
    assert vectors * values @ vectors.T == pytest.approx(A + A.T, abs=1e-13)


@pytest.mark.parametrize("digits", [1, 3, 7, 15, 125])
def test_every_tick_is_reached_on_time_and_not_before(digits):
    step = float(f"{digits}e-3")
    for k in range(1, 3000):
        written = float(f"{digits * k}e-3")
        assert timing.reached(k * step, written)
        assert not timing.reached(timing.just_before(k * step), written)
