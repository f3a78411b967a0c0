import math
import time

import numpy as np
import pytest
from scipy import signal
from scipy.optimize import curve_fit

import loopwright as lw
from loopwright.diagram.studies.sweeping import lanes
from loopwright.diagram.studies.sweeping.sweep_runner import Runner
from loopwright.diagram.studies.tuning.tune import METHODS

TIME = np.linspace(0, 10, 401)


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """Helper processes take longer to start than these searches last. One test asks for them."""
    monkeypatch.setattr(lanes, "cores", lambda: 1)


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
    found = lw.tune(plant, ["gain", "u.value", "zeta"], data=measured[0], match={"y": "y"}, trials=350)
    assert found.errors["gain"] == found.errors["u.value"] == math.inf > found.errors["zeta"]
    assert not found.converged and "do not determine gain, u.value;" in found.message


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
    assert lw.tune(bowl, "b[1]", minimize="final(cost)", seeds=4, method="slsqp").cost == pytest.approx(1 + noise)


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


LAG = ("TransferFunction", {"numerator": "[K]", "denominator": "[tau, 1]"})


def saved(folder, time, values):
    np.savetxt(folder / "log.csv", np.column_stack([time, values]), delimiter=",", header="time,y", comments="")
    return folder / "log.csv"


def rise(time, start, gain, lag):
    return -gain * np.expm1(-np.maximum(time - start, 0) / lag)


@pytest.mark.parametrize(("kind", "unit"), [("step", 1e4), ("quantizer", 1), ("pulses", 1e-6)])
def test_numbers_that_act_in_stairs_are_found(build, tmp_path, kind, unit):
    time, late = np.linspace(0, 40, 81), ("TransportDelay", {"delay": "L"})
    step, values = ("Step", {"time": "L"}), rise(time, 9.3, 2.5, 4)
    wires, blocks = {
        "step": ("u -> y", {"u": step, "y": LAG}),
        "quantizer": ("u -> lag; lag -> y", {"u": step, "lag": LAG, "y": ("Quantizer", {"interval": 0.05})}),
        "pulses": ("u -> late; late -> y", {"u": ("Pulse", {"period": 8 * unit}), "late": late, "y": LAG}),
    }[kind]
    if kind == "quantizer":
        values = np.round(values / 0.05) * 0.05
    if kind == "pulses":
        values = sum((-1) ** k * rise(time, 9.3 + 4 * k, 2.5, 4) for k in range(8))
    model = build(wires, {"step": 0.02 * unit, "solver": "rk4", "stop": 40 * unit}, **blocks)
    model.variables = {"K": 1, "tau": unit, "L": unit}
    bounds = {"K": (0, 10), "tau": (0.1 * unit, 50 * unit), "L": (0, 20 * unit)}
    found = lw.tune(model, bounds, data=saved(tmp_path, time * unit, values))
    assert found.converged
    assert list(found.values.values()) == pytest.approx([2.5, 4 * unit, 9.3 * unit], rel=0.01)


@pytest.mark.parametrize("method", ["l-bfgs-b", "slsqp", "nelder-mead"])
def test_a_metric_in_stairs_is_minimised(build, method):
    model = build("u -> y", {"stop": 10, "step": 0.01, "solver": "euler"}, u=("Step", {}), y=("Integrator", {}))
    found = lw.tune(model, {"u.time": (0, 10)}, minimize="(final(y) - 3.5)^2", method=method)
    assert found.converged and found.values["u.time"] == pytest.approx(6.5, abs=0.01)


@pytest.mark.parametrize("time", [np.linspace(0, 5e-3, 21), np.geomspace(2e-5, 2, 30)], ids=["short", "logarithmic"])
def test_the_step_of_a_fit_follows_the_data(build, tmp_path, time):
    model = build("u -> y", {"stop": "inf"}, u=("Constant", {}), y=LAG)
    model.variables = {"K": 5, "tau": 1e-3}
    found = lw.tune(model, {"tau": (1e-5, 1e-2)}, data=saved(tmp_path, time, rise(time, 0, 5, 4.7e-4)))
    assert found.converged and found.values["tau"] == pytest.approx(4.7e-4, rel=1e-4)


def test_a_fit_that_the_step_decides_has_not_converged(build, tmp_path):
    model = build("u -> y", {"step": 0.5, "solver": "euler"}, u=("Constant", {}), y=LAG)
    model.variables = {"K": 1, "tau": 1}
    found = lw.tune(model, ["K", "tau"], data=saved(tmp_path, TIME, rise(TIME, 0, 2, 3)), trials=350)
    assert not found.converged and "use a shorter step" in found.message


@pytest.mark.parametrize(
    ("gain", "lag", "words"), [(1e3, 1e4, "do not determine K, tau"), (-1, 1, "of the data's spread")]
)
def test_a_record_that_does_not_settle_the_numbers_has_not_converged(build, tmp_path, gain, lag, words):
    model = build("u -> y", {"step": 0.025, "solver": "rk4"}, u=("Constant", {}), y=LAG)
    model.variables = {"K": 1, "tau": 1}
    values = rise(TIME, 0, gain, lag) + np.random.default_rng(0).normal(0, 0.02, TIME.size)
    found = lw.tune(model, {"K": (0.1, None), "tau": (0.1, None)}, data=saved(tmp_path, TIME, values), trials=350)
    assert not found.converged and words in found.message


@pytest.mark.parametrize(
    ("code", "loose"),
    [
        ("y = (a - 1)^2 + u", "b[1]"),
        ("y = ((a + 2) * b[1] - 4)^2 + u", "a, b[1]"),
        ("y = abs(a - b[1]) + u", "a, b[1]"),
    ],
)
def test_a_metric_that_leaves_a_number_open_has_not_converged(bowl, code, loose):
    bowl.set("cost", code=code)
    found = lw.tune(bowl, ["a", "b[1]"], minimize="final(cost)")
    assert not found.converged and f"does not determine {loose};" in found.message and found.cost < 1e-5


def test_a_start_that_never_settles_is_left_behind(plant):
    model = plant.varied(stop=20, step=0.02, variables={"zeta": 0.02})
    assert lw.tune(model, {"zeta": (0, 2)}, minimize="settling_time(y, 0.05)").values["zeta"] == pytest.approx(
        math.log(20) / math.hypot(math.pi, math.log(20)), abs=1e-3
    )


def test_helper_processes_share_the_trials_and_change_nothing(plant, measured, monkeypatch):
    arguments = {"parameters": ["gain", "zeta", "omega"], "data": measured[0]}
    alone, works = lw.tune(plant, jobs=1, **arguments), []
    work_in, batch, here = lanes._work_in, Runner.batch, []

    def wait_for_the_helper(best):
        deadline = time.monotonic() + 60
        while len(best.history) == 5 and not (works and works[0].takers > 1) and time.monotonic() < deadline:
            time.sleep(0.01)

    monkeypatch.setattr(lanes, "WORTH_SHARING", 0)
    monkeypatch.setattr(
        lanes, "_work_in", lambda helper, work, *more: (works.append(work), work_in(helper, work, *more))
    )
    monkeypatch.setattr(Runner, "batch", lambda runner, tasks: (here.extend(tasks), batch(runner, tasks))[1])
    shared = lw.tune(plant, jobs=2, callback=wait_for_the_helper, **arguments)
    assert shared.history.tolist() == alone.history.tolist()
    assert len(here) < len(shared.history)


def test_a_variable_that_must_be_whole_is_not_determined(build):
    model = build("u -> y", {"stop": 9, "step": 1}, u=("Constant", {}), y=("Delay", {"samples": "n"}))
    model.variables["n"] = 3
    found = lw.tune(model, "n", minimize="(sum(y) - 2)^2")
    assert not found.converged and "does not determine n" in found.message


def fit_lag(build, folder, time, values, tuned, **start):
    """A step at t0, a dead time L, a lag and an offset y0, fitted to the values with some noise."""
    blocks = {"u": ("Step", {"time": "t0"}), "late": ("TransportDelay", {"delay": "L"}), "lag": LAG}
    wires = "u -> late; late -> lag; lag -> y.1; base -> y.2"
    model = build(wires, {"solver": "auto"}, base=("Constant", {"value": "y0"}), y=("Sum", {}), **blocks)
    model = model.varied(step=time[1] - time[0])
    model.variables = {"K": 2, "tau": 3, "L": 0, "t0": 0, "y0": 0} | start
    values = values + np.random.default_rng(1).normal(0, 0.02, time.size)
    bounds = {name: (0, None) if name in ("tau", "L") else None for name in tuned.split()}
    return lw.tune(model, bounds, data=saved(folder, time, values)), values


@pytest.mark.parametrize(("name", "origin", "unit", "start"), [("L", 0, 1e-6, 0), ("t0", 1000, 1, 1002)])
def test_a_time_has_its_true_error_in_any_unit_and_from_any_origin(build, tmp_path, name, origin, unit, start):
    time, truth = unit * (origin + np.linspace(0, 20, 101)), [unit * (origin + 4.1), 2, 3 * unit]
    found, values = fit_lag(build, tmp_path, time, rise(time, *truth), f"{name} K tau", tau=unit, **{name: start})
    best, covariance = curve_fit(rise, time, values, truth)
    errors = np.sqrt(np.diag(covariance))
    assert found.converged and (abs(found.point - best) < 0.05 * errors).all()
    np.testing.assert_allclose(list(found.errors.values()), errors, rtol=0.1)


def test_a_lag_that_falls_between_two_samples_is_not_determined_but_an_offset_of_zero_is(build, tmp_path):
    time = np.linspace(0, 10, 101)
    found, _ = fit_lag(build, tmp_path, time, rise(time, 4.03, 2, 0.01), "tau", tau=1, t0=4.03)
    assert not found.converged and "do not determine tau" in found.message
    found, _ = fit_lag(build, tmp_path, time, rise(time, 0, 2, 3), "K y0")
    assert found.converged and "cannot tell y0 from 0" in found.message


def test_two_times_of_which_only_the_sum_shows_share_the_blame(build, tmp_path):
    time = np.linspace(0, 20, 101)
    found, _ = fit_lag(build, tmp_path, time, rise(time, 4, 2, 3), "L t0", L=1, t0=1)
    assert "do not determine L, t0;" in found.message and found.errors == {"L": math.inf, "t0": math.inf}


def test_errors_behind_a_coarse_quantizer_cover_the_truth(build, tmp_path):
    blocks = {"u": ("Constant", {}), "lag": LAG, "y": ("Quantizer", {"interval": 0.4})}
    model, time = build("u -> lag; lag -> y", {"step": 0.1, "solver": "rk4"}, **blocks), np.linspace(0, 20, 201)
    model.variables = {"K": 2, "tau": 3}
    found = lw.tune(model, ["K", "tau"], data=saved(tmp_path, time, np.round(rise(time, 0, 1.7, 2.5) / 0.4) * 0.4))
    # All the points that give these very data, from the closed form.
    K, tau = (grid.reshape(-1, 1) for grid in np.meshgrid(np.linspace(1.6, 1.8, 101), np.linspace(2.2, 2.8, 101)))
    same = (np.round(rise(time, 0, K, tau) / 0.4) == np.round(rise(time, 0, 1.7, 2.5) / 0.4)).all(axis=1)
    extents = abs(np.hstack([K, tau])[same] - found.point).max(axis=0)
    errors = np.array(list(found.errors.values()))
    assert found.converged and (extents / 2 < errors).all() and (errors < 2 * extents).all()
