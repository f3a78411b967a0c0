"""A change of parameters during a run starts no transient of its own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from scipy.linalg import companion

import loopwright as lw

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


def test_the_settled_loop_of_the_tutorial_stays():
    simulation = lw.load("pid_loop").simulation(stop=90, **FINE)
    simulation.advance(80)
    simulation.set(zeta=0.8)
    assert_allclose(simulation.advance(10)["plant"], 1, atol=1e-9)


@pytest.mark.parametrize(
    ("kind", "parameters", "changes"),
    [
        ("TransferFunction", {"numerator": [1, 4], "denominator": [1, 3, 4]}, {"denominator": [2, 1, 4]}),
        ("TransferFunction", {"numerator": [0, 2], "denominator": [1, 2]}, {"numerator": [3, 2]}),
        ("TransferFunction", {"numerator": [[[1], [2, 1]]], "denominator": [1, 2, 1]}, {"denominator": [3, 9, 1]}),
        ("ZeroPole", {"poles": [-1, -2, -3], "gain": 6}, {"poles": [[-1, 1], [-3, 0]], "zeros": [-2], "gain": 3}),
        ("Filter", {"frequency": 20, "order": 16}, {"frequency": 0.5}),
        ("Filter", {"frequency": 5, "order": 4, "response": "highpass"}, {"frequency": 20}),
        ("Filter", {"frequency": 5, "order": 3, "response": "bandstop", "bandwidth": 5}, {"frequency": 9}),
        ("DiscreteTransferFunction", {"denominator": [1, -0.5, 0.1], "period": 0.3}, {"denominator": [1, -0.9, 0.5]}),
        ("DiscreteZeroPole", {"poles": [0.5, 0.5], "gain": 1}, {"poles": [[0.9, 0.1]], "gain": 0.08}),
    ],
)
def test_a_linear_block_at_rest_stays(bench, kind, parameters, changes):
    before, after = around(bench(kind, [2, -3], **parameters), 50, 20, **changes)
    assert_allclose(after["it"] - before, 0, atol=1e-9)


@pytest.mark.parametrize("kind", ["TransferFunction", "ZeroPole"])
def test_the_output_and_its_derivatives_go_on(bench, kind):
    random = np.random.default_rng(0)
    for order in (1, 2, 3, 4, 5):
        old = -random.uniform(1, 2, order) * np.arange(1, order + 1)
        new = old * random.uniform(0.7, 2, order)
        forms = [{"denominator": np.poly(p)} if kind == "TransferFunction" else {"poles": p} for p in (old, new)]
        after = around(bench(kind, 1, **forms[0]), 0.5, 2, **forms[1])[1]
        # In these forms the states are the output and its derivatives.
        first, second = (
            (np.flip(companion(np.poly(p))), np.eye(order)[:, -1:], np.eye(1, order), [[0]]) for p in (old, new)
        )
        reached = signal.lsim(first, [1, 1], [0, 0.5])[2][-1]
        expected = signal.lsim(second, np.ones(201), np.linspace(0, 2, 201), reached)[1]
        assert_allclose(after["it"], expected[1:], atol=1e-8)


@pytest.mark.parametrize(("response", "order"), [("lowpass", 8), ("lowpass", 16), ("highpass", 6), ("bandpass", 4)])
def test_a_filter_that_is_slowed_down_does_not_fling_its_noise(bench, response, order):
    model = bench("Filter", ("Noise", {"period": 0.01}), response=response, order=order, frequency=50, bandwidth=50)
    after = around(model, 3, 30, frequency=5, bandwidth=5)[1]
    assert np.abs(after["it"]).max() < 10


def test_parting_the_shared_pole_of_a_transfer_matrix_is_refused_with_the_reason(bench):
    simulation = bench("TransferFunction", [1, 2], numerator=[[[1], [2]]], denominator=[1, 1]).simulation(**FINE)
    simulation.advance(1)
    with pytest.raises(lw.ModelError, match=r"number of states.*share a pole.*a block of its own"):
        simulation.set("it", denominator=[[[3, 1], [1, 1]]])
