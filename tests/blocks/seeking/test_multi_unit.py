import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import loopwright as lw

MAXIMA = {1: (1.675195, 0.05), 2: (-0.898458, 0.05), 3: (14.999893, 0.25), 4: (0, 0.5)}
OUTPUTS = [f"seeker.{port}" for port in ("ua", "ub", "estimate", "delta", "gain", "evaluations", "done")]


def example(number, noise, **parameters):
    model = lw.load(f"multi_unit_{number}")
    model.set(noise=noise)
    model.set("seeker", **parameters)
    return model


def hits(number, noise, **parameters):
    simulation = example(number, noise, **parameters).simulation(stop=16000, every=16000)
    count = 0
    for seed in range(20):
        simulation.reset(seed=seed)
        simulation.run()
        assert simulation.read("seeker.done") == 1
        count += abs(simulation.read("seeker.estimate") - MAXIMA[number][0]) <= MAXIMA[number][1]
    return count


@pytest.mark.parametrize(("number", "answer"), [(1, 1.6752), (2, -0.8985), (3, 14.9854), (4, -0.0001)])
def test_the_noise_free_law(number, answer):
    result = example(number, 0, method="noise_free").run(stop=2400, record=OUTPUTS)
    assert result["seeker.estimate"][-1] == pytest.approx(answer, abs=6e-5)
    assert result["seeker.evaluations"][-1] == 2 * np.ceil(np.log(1000) / 0.003)
    delta = result["seeker.delta"][:2303]
    assert_allclose(delta, delta[0] * np.exp(-0.003 * np.arange(2303)), rtol=1e-8)
    moved = [np.diff(result[unit][:2303]) != 0 for unit in OUTPUTS[:2]]
    assert np.all(moved[0] ^ moved[1])


def test_the_published_filter_and_gain():
    record = [*OUTPUTS, "units.a", "units.b"]
    result = example(3, 1, method="published").run(stop=500, record=record)
    difference, filtered = np.inf, 0
    for k, reading in enumerate((result["units.a"] - result["units.b"])[:-1]):
        filtered += abs(difference) <= 0.1
        difference = (difference + reading) / 2 if abs(difference) <= 0.1 else reading
        assert result["seeker.gain"][k + 1] == pytest.approx(abs(np.tanh(difference)) + 0.1)
        assert (result["seeker.ua"][k + 1] == result["seeker.ua"][k]) == (difference >= 0)
    assert 50 < filtered < 450


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_the_race_finds_the_global_peak_in_noise(number):
    assert hits(number, 1) >= 17


@pytest.mark.parametrize("number", [1, 2, 3])
def test_the_published_law_needs_a_tenth_of_the_stated_noise(number):
    assert hits(number, 1, method="published", pace=0.01) <= 4
    assert hits(number, 0.1, method="published", pace=0.01) >= 16


def test_the_race_spends_its_budget_and_then_holds():
    result = example(1, 1, max_readings=1).run(record=OUTPUTS)
    rounds = sum(2000 // runners * runners for runners in (32, 16, 8, 4, 2))
    assert result["seeker.evaluations"][-1] == 20 + 999 + rounds
    held = result["seeker.done"] == 1
    assert held[-1]
    for name in OUTPUTS[:3]:
        assert_array_equal(result[name][held], result["seeker.estimate"][-1])


def test_the_sweep_alone_never_jumps_back():
    result = example(1, 1, budget=0).run(record=OUTPUTS)
    assert np.diff(result["seeker.ua"]).max() <= 1e-12
    assert np.diff(result["seeker.ub"]).min() >= -1e-12


def test_without_noise_there_is_no_race():
    result = example(1, 0).run(record=OUTPUTS)
    assert result["seeker.evaluations"][-1] == 20 + 999
    assert result["seeker.estimate"][-1] == pytest.approx(MAXIMA[1][0], abs=0.003)


@pytest.mark.parametrize("method", ["race", "published", "noise_free"])
def test_minimizes(method):
    model = example(4, 0, method=method, maximize=False, centre=-10, offset=4)
    # |u + 3 sin u| is greatest at the end u = -14.
    assert model.run(stop=40000)["seeker.estimate"][-1] == pytest.approx(-14, abs=0.02)


@pytest.mark.parametrize(("moves", "finalists", "budget"), [(1, 2, 1), (3, 32, 100), (50, 5, 7)])
def test_small_sweeps_and_budgets_end_inside_the_interval(moves, finalists, budget):
    result = example(2, 1, moves=moves, finalists=finalists, budget=budget).run(stop=1000, record=OUTPUTS)
    assert result["seeker.done"][-1] == 1
    assert -0.99 <= result["seeker.ub"].min() <= result["seeker.ua"].max() <= 1.01


@pytest.mark.parametrize("method", ["race", "published", "noise_free"])
def test_a_flat_cost_ends_inside_the_interval_and_holds_for_ten_million_periods(method):
    model = lw.Model()
    model.add("seeker", "MultiUnit", method=method)
    model.add("flat", "Constant")
    model.connect("flat", "seeker.a")
    model.connect("flat", "seeker.b")
    result = model.run(stop=10_000_000, step=1, every=1_000_000)
    assert result["seeker.done"][1] == 1
    assert abs(result["seeker.estimate"][1]) <= 1
    assert_array_equal(result.values[-1], result.values[1])


def test_python_and_native_give_the_same_bits():
    model = example(1, 1, moves=30, budget=200).varied(stop=400)
    assert_array_equal(model.run(engine="python").values, model.run().values)


def test_a_run_that_ends_within_the_sweep_says_so(bench):
    model = bench("MultiUnit", 1, 2, moves=20)
    assert "of its 20 moves" in model.run(stop=5).notes[0]
    assert not model.run(stop=500).notes


def test_a_run_that_ends_within_the_race_says_so():
    model = example(1, 1, moves=30, budget=2000)
    assert "still probing its" in model.run(stop=500).notes[0]
    assert not model.run(stop=5000).notes


def test_a_run_that_ends_with_the_units_far_apart_says_so(bench):
    model = bench("MultiUnit", 1, 2, method="noise_free", pace=0.1)
    assert f"units {2 * np.exp(-1):.3g} apart" in model.run(stop=10).notes[0]
    assert not model.run(stop=30).notes
