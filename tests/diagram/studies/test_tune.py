import math

import numpy as np
import pytest
from scipy import signal
from scipy.optimize import curve_fit

import loopwright as lw
from loopwright.diagram.studies.tuning.tune import METHODS

TIME = np.linspace(0, 10, 401)


def response(time, gain, zeta, omega):
    return signal.step(([gain * omega**2], [1, 2 * zeta * omega, omega**2]), T=time)[1]


@pytest.fixture
def plant(build):
    parameters = {"numerator": "[gain * omega^2]", "denominator": "[1, 2 * zeta * omega, omega^2]"}
    model = build("u -> y", {"stop": 1, "step": 0.005}, u=("Constant", {}), y=("TransferFunction", parameters))
    model.variables = {"gain": 1, "zeta": 0.7, "omega": 1.5}
    return model


@pytest.fixture
def measured(tmp_path):
    values = response(TIME, 1.8, 0.25, 2.2) + np.random.default_rng(1).normal(0, 0.05, TIME.size)
    table = np.column_stack([TIME, values])
    np.savetxt(tmp_path / "step.csv", table, delimiter=",", header="time,y (mm)", comments="")
    return tmp_path / "step.csv", values


@pytest.fixture
def bowl(build):
    code = "y = (a - 1)^2 + 3 * (a + b[1] - 2)^2 + u"
    model = build("n -> cost", {"stop": 1, "step": 1}, n=("Noise", {"std": 0}), cost=("Function", {"code": code}))
    model.variables = {"a": 0, "b": [7, 3]}
    return model


def test_a_fit_recovers_a_second_order_plant_from_noisy_data(plant, measured):
    found = lw.tune(plant, {"gain": None, "zeta": (0, 2), "omega": "0.1:"}, data=measured[0])
    best, covariance = curve_fit(response, TIME, measured[1], [1.8, 0.25, 2.2])
    values, errors = list(found.values.values()), list(found.errors.values())
    assert found.converged and found.cost == pytest.approx(0.05, rel=0.1)
    assert (abs(np.array(values) - [1.8, 0.25, 2.2]) < 3 * np.array(errors)).all()
    np.testing.assert_allclose(values, best, rtol=1e-5)
    np.testing.assert_allclose(errors, np.sqrt(np.diag(covariance)), rtol=1e-3)
    assert plant.variables["zeta"] == 0.7 and found.model.settings["stop"] == 1


def test_parameters_that_the_data_cannot_tell_apart_have_no_finite_error(plant, measured):
    errors = lw.tune(plant, ["gain", "u.value", "zeta"], data=measured[0], match={"y": "y"}).errors
    assert errors["gain"] == errors["u.value"] == math.inf > errors["zeta"]


@pytest.mark.parametrize("method", [method for method in METHODS if method != "least-squares"])
def test_each_method_finds_the_least_point_within_the_bounds(bowl, method):
    tried = []
    bounds = {"a": (-1, 0.5), "b[1]": (0, 4)}
    found = lw.tune(bowl, bounds, minimize="final(cost)", method=method, callback=lambda best: tried.append(best.cost))
    assert [found.values["a"], *found.values["b"]] == pytest.approx([0.5, 7, 1.5], abs=2e-3)
    assert found.cost == pytest.approx(0.25, abs=1e-3)
    assert tried == np.minimum.accumulate(found.history).tolist()


def test_the_cost_is_a_mean_over_the_same_seeds(bowl):
    bowl.set("n", std=1)
    noise = np.mean([bowl.run(seed=seed)["n"][-1] for seed in range(4)])
    assert lw.tune(bowl, ["a", "b[1]"], minimize="final(cost)", seeds=4).cost == pytest.approx(noise, abs=1e-8)


def test_trials_that_fail_are_passed_over(bowl, tmp_path):
    bowl.set("cost", code="y = u - sqrt(0.3 - a) + 100 * (a - 0.29)^2")
    found = lw.tune(bowl, "a", minimize="final(cost)")
    assert np.isinf(found.history).any() and found.converged and 0.2 < found.values["a"] < 0.29
    assert len(found.plot(tmp_path / "t.png")) == 2


def test_a_search_ends_at_its_limit_or_on_request_with_the_best_so_far(bowl):
    def stop(best):
        if len(best.history) == 5:
            raise StopIteration

    for found in (lw.tune(bowl, "a", minimize="final(cost)", **how) for how in ({"trials": 5}, {"callback": stop})):
        assert (len(found.history), found.converged, found.cost) == (5, False, found.history.min())


def test_a_parameter_without_effect_is_pointed_out(bowl):
    assert "same at every trial" in lw.tune(bowl, "b[0]", minimize="final(cost)").message


@pytest.mark.parametrize(
    ("parameters", "arguments", "message"),
    [
        ({"a": (2, 1)}, {}, "not below"),
        ({"a": "1,2"}, {}, "LOW:HIGH"),
        ("b[2]", {}, "no element"),
        ("n.period", {}, "cannot be tuned"),
        (["b", "b[0]"], {}, "twice"),
        ("a", {"method": "neldermead"}, 'did you mean "nelder-mead"'),
        ("a", {"method": "differential-evolution"}, "both bounds"),
        ("a", {"data": "x.csv"}, "either"),
        ("a", {"data": "missing.csv", "minimize": None}, "cannot be read"),
    ],
)
def test_wrong_calls_are_refused(bowl, parameters, arguments, message):
    with pytest.raises(lw.ModelError, match=message):
        lw.tune(bowl, parameters, **{"minimize": "final(cost)"} | arguments)
