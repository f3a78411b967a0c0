"""A change of parameters during a run starts no transient of its own."""

import pytest
from numpy.testing import assert_allclose

FINE = {"step": 0.01, "solver": "dopri5"}


def around(model, moment, length, **changes):
    """The output of "it" at `moment`, and the run from there on after the changes."""
    simulation = model.simulation(stop=moment + length, record=["it"], **FINE)
    simulation.advance(moment)
    before = simulation.read("it")
    simulation.set("it", **changes)
    assert simulation.read("it") == pytest.approx(before, rel=1e-9)
    return before, simulation.advance(length)


@pytest.mark.parametrize("kind", ["PID", "DiscretePID"])
@pytest.mark.parametrize("changes", [{"kp": 5}, {"b": 0.1}, {"c": 1}, {"filter": 3, "kd": 2, "ki": 4, "upper": 50}])
def test_a_pid_at_rest_stays(bench, kind, changes):
    model = bench(kind, 2, 2, two_dof=True, kp=2, ki=1, kd=0.5, filter=10, b=0.5, c=0)
    before, after = around(model, 5, 1, **changes)
    assert_allclose(after["it"], before, atol=1e-12)


def test_a_pid_that_rests_on_its_limit_stays(bench):
    assert (around(bench("PID", 1, kp=0.8, ki=1, upper=1), 2, 1, kp=0.1)[1]["it"] == 1).all()


def test_a_proportional_gain_acts_at_once(bench):
    simulation = bench("PID", 3, 1, two_dof=True, b=0.5).simulation(**FINE)
    simulation.advance(1)
    simulation.set("it", kp=4)
    assert simulation.read("it") == 2


@pytest.mark.parametrize(
    ("kind", "parameters", "bandwidth"),
    [
        ("PID", {"kp": 0, "kd": 1}, 2),
        ("DiscretePID", {"kp": 0, "kd": 1}, 2),
        ("Derivative", {}, 2),
        ("Derivative", {}, "inf"),
    ],
)
def test_a_filtered_derivative_keeps_its_value(bench, kind, parameters, bandwidth):
    model = bench(kind, ("Ramp", {"slope": 3}), filter=20, **parameters)
    assert_allclose(around(model, 3, 1, filter=bandwidth)[1]["it"], 3, rtol=1e-9)
