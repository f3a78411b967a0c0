import numpy as np
import pytest

import loopwright as lw
from loopwright.diagram.studies.step_stability import GROWTH

# Code, initial state, stop time, and the closed form of y.
PROBLEMS = {
    "decay": ("dx = -3 * x\ny = x", 1, 2, lambda t: np.exp(-3 * t)),
    "oscillator": ("dx = [x[1], -4 * x[0]]\ny = x[0]", [1, 0], 10, lambda t: np.cos(2 * t)),
    "logistic": ("dx = x * (1 - x)\ny = x", 0.1, 8, lambda t: 1 / (1 + 9 * np.exp(-t))),
    "forced": ("dx = cos(t) - x\ny = x", 0, 6, lambda t: (np.cos(t) + np.sin(t) - np.exp(-t)) / 2),
}


@pytest.fixture
def plant(build):
    def make(code, initial, **settings):
        return build("", settings, y=("NonlinearPlant", {"inputs": [], "code": code, "initial": initial}))

    return make


@pytest.mark.parametrize("solver", ["euler", "heun", "rk4", "dopri5", "sdirk"])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_estimate_is_near_the_true_error_and_the_advice_meets_the_tolerance(plant, problem, solver):
    code, initial, stop, exact = PROBLEMS[problem]
    model = plant(code, initial, stop=stop, step=0.1, solver=solver)
    found, run = lw.accuracy(model, 1e-3), model.run()
    assert 1 / 1.5 < found.errors["y"].error / abs(run["y"] - exact(run.time)).max() < 1.5
    advised = model.run(step=found.step, solver=found.solver)
    assert abs(advised["y"] - exact(advised.time)).max() < 1.1e-3 * abs(exact(advised.time)).max()


def test_a_kink_between_steps_lowers_the_order_and_the_estimate_follows(plant):
    model = plant("dx = abs(t - 0.437)\ny = x", 0, stop=1, step=0.1)
    true = abs(model.run()["y"][-1] - (0.437**2 + 0.563**2) / 2)
    assert 1 / 3 < lw.accuracy(model).errors["y"].error / true < 3


def test_noise_is_the_same_in_the_finer_runs(build):
    model = build("n -> x", {"stop": 1, "step": 0.01}, n=("Noise", {"period": 0}), x=("Integrator", {}))
    found = lw.accuracy(model, 1e-10)
    assert found.sufficient
    assert '"n" samples at every step' in found.advice


def test_a_longer_step_is_offered_where_it_is_seen_to_do(plant):
    code, initial, stop, exact = PROBLEMS["decay"]
    found = lw.accuracy(plant(code, initial, stop=stop, step=0.001), 1e-7)
    assert found.step == 0.001 and "So is 0.02," in found.advice
    offered, beyond = (plant(code, initial, stop=stop, step=step).run() for step in (0.02, 0.05))
    assert abs(offered["y"] - exact(offered.time)).max() < 1e-7 < abs(beyond["y"] - exact(beyond.time)).max()


def test_a_stiff_model_gets_the_implicit_solver(plant):
    model = plant("dx = -1e6 * (x - cos(t))\ny = x", 1, stop=1, step=0.01)
    found = lw.accuracy(model)
    assert (found.sufficient, found.solver, found.step) == (False, "sdirk", 0.01)
    assert "time constant of 1e-06 s" in found.advice


def test_chaos_is_not_promised_a_step(plant):
    lorenz = "dx = [10 * (x[1] - x[0]), x[0] * (28 - x[2]) - x[1], x[0] * x[1] - 8 / 3 * x[2]]\ny = x"
    assert "chaotic" in lw.accuracy(plant(lorenz, [1, 1, 1], stop=60, step=0.02)).advice


@pytest.mark.parametrize("solver", GROWTH)
def test_the_growth_polynomials_are_those_of_the_solvers(plant, solver):
    run = plant(PROBLEMS["decay"][0], 1, stop=0.7, step=0.7, solver=solver).run()
    assert run["y"][-1] == pytest.approx(np.polynomial.polynomial.polyval(-2.1, GROWTH[solver]))


def test_a_blow_up_by_the_step_says_so_and_its_remedy_works(plant):
    model = plant("dx = -400 * x\ny = x", 1, stop=10, step=0.01)
    with pytest.raises(lw.SimulationError, match=r"step \(0.01\) is too long for rk4.*Use a step of 0.005 or less"):
        model.run()
    assert model.run(step=0.005)["y"][-1] < 1e-9
    assert "has blown up" in model.run(stop=0.5).notes[0]


def test_a_model_that_grows_stiff_on_the_way_is_told_too(plant):
    with pytest.raises(lw.SimulationError, match="too long for rk4"):
        plant("dx = -t^4 * (x - sin(t))\ny = x", 0, stop=10, step=0.01).run()


@pytest.mark.parametrize("code", ["dx = 100 * x", "dx = x^2", "dx = sqrt(2 - t)", "dx = -1 + 0 * log(x)"])
def test_the_step_is_not_blamed_for_what_the_model_does(plant, code):
    model = plant(f"{code}\ny = x", 1, stop=10, step=0.01)
    with pytest.raises(lw.SimulationError) as caught:
        model.run()
    assert "too long for" not in str(caught.value)
    with pytest.raises(lw.SimulationError):
        lw.accuracy(model)
