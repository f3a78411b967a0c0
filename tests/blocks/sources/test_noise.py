import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

import loopwright as lw


def test_distributions(bench):
    gaussian, uniform = (
        bench("Noise", std=2, mean=1, distribution=name).run(stop=20_000, step=1)["it"]
        for name in ("gaussian", "uniform")
    )
    assert stats.kstest(gaussian, stats.norm(1, 2).cdf).pvalue > 0.01
    assert stats.kstest(uniform, stats.uniform(1 - 2 * 3**0.5, 4 * 3**0.5).cdf).pvalue > 0.01


@pytest.mark.parametrize("distribution", ["gaussian", "uniform"])
def test_noise_holds_for_its_period(drive, distribution):
    y = drive("Noise", period=0.3, width=2, distribution=distribution, stop=1.1)["it"].reshape(4, 3, 2)
    assert (y == y[:, :1]).all()
    assert np.unique(y).size == 8


def test_default_blocks_are_uncorrelated_and_repeatable():
    model = lw.Model()
    for name, parameters in {"a": {}, "b": {}, "c": {"seed": 5}, "d": {"seed": 5}}.items():
        model.add(name, "Noise", **parameters)
    first, again, other = (model.run(stop=10_000, step=1, seed=seed) for seed in (0, 0, 1))
    assert abs(np.corrcoef(first["a"], first["b"])[0, 1]) < 0.04
    assert abs(np.corrcoef(first["a"], other["a"])[0, 1]) < 0.04
    assert_array_equal(first.values, again.values)
    assert_array_equal(first["c"], first["d"])


def test_euler_and_rk4_integrate_noise_to_the_same_path(drive):
    euler, rk4 = (drive("Integrator", ("Noise", {}), solver=solver, stop=5) for solver in ("euler", "rk4"))
    assert_allclose(euler["it"][1:], 0.1 * np.cumsum(euler["u1"])[:-1], atol=1e-14)
    assert_allclose(rk4["it"], euler["it"], atol=1e-14)


@pytest.mark.parametrize(("period", "correlation_time"), [(0.02, 0), (1, 0), (0.02, 0.05)])
def test_power_sets_the_growth_of_the_integral_whatever_the_period(bench, period, correlation_time):
    noise = {"power": 3, "period": period, "correlation_time": correlation_time, "width": 2000}
    last = bench("Integrator", ("Noise", noise)).run(stop=10, step=period, solver="euler", every=10)["it"][-1]
    assert last.var() == pytest.approx(3 * 10, rel=0.1)


def test_coloured_noise_is_stationary_from_the_start(bench):
    y = bench("Noise", std=2, correlation_time=0.5, width=10_000).run(stop=1, step=0.25)["it"]
    lags = 0.25 * np.abs(np.subtract.outer(range(5), range(5)))
    assert_allclose(np.cov(y), 4 * np.exp(-lags / 0.5), atol=0.2)


def test_widths_must_agree(refusal):
    assert "std has 2 elements" in refusal("Noise", std=[1, 2], width=3)


def test_prbs_equals_scipy_at_every_order(run_both):
    model = lw.Model()
    for order in range(2, 33):
        model.add(f"n{order}", "PRBS", order=order, amplitude=0.5, bias=0.5)
    result = run_both(model, stop=149, step=1)
    for order in range(2, 33):
        assert_array_equal(result[f"n{order}"], signal.max_len_seq(order, length=150)[0])
