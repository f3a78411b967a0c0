import numpy as np
import pytest
from numpy.testing import assert_allclose

import loopwright as lw
from loopwright.diagram.studies.step_stability import GROWTH

FINE = {"stop": 1, "step": 0.01, "solver": "dopri5"}


@pytest.mark.parametrize("upper", ["inf", 100])
def test_step_response(drive, upper):
    result = drive("PID", 1, kp=2, ki=3, kd=0.5, filter=4, initial=1, upper=upper, **FINE)
    assert_allclose(result["it"], 3 + 3 * result.time + 2 * np.exp(-4 * result.time), atol=1e-10)


def test_the_loop_of_the_manual():
    assert lw.load("pid_loop").run(stop=1, step=0.001)["plant"][-1] == pytest.approx(0.77313688074605, abs=1e-13)


def test_set_point_weights(drive):
    result = drive("PID", 1, 0.25, two_dof=True, kp=2, ki=3, kd=0.5, filter=4, b=0.5, c=0, **FINE)
    assert_allclose(result["it"], 0.5 + 2.25 * result.time - 0.5 * np.exp(-4 * result.time), atol=1e-10)


def test_no_kick_from_a_settled_filter(drive):
    assert_allclose(drive("PID", 3, kd=1, filter=4, initial_error=3)["it"], 3)


def test_an_unused_filter_does_not_limit_the_step(drive):
    assert drive("PID", 1, ki=1, stop=100, step=1)["it"][-1] == pytest.approx(101)


@pytest.mark.parametrize(
    ("anti_windup", "integral"), [("none", 2), ("clamping", 0), ("back-calculation", -0.5 * (1 - np.exp(-4)))]
)
def test_the_integral_after_two_seconds_on_the_limit(drive, anti_windup, integral):
    error = ("Step", {"time": 2, "before": 1, "after": -1})
    y = drive("PID", error, kp=2, ki=1, upper=1, anti_windup=anti_windup, kb=2, stop=2, step=0.02)["it"]
    assert (y[:-1] == 1).all()
    assert y[-1] == pytest.approx(integral - 2, abs=1e-7)


def test_changing_ki_does_not_bump_the_output(bench):
    simulation = bench("PID", 1, kp=0, ki=1).simulation(stop=2, step=0.5)
    simulation.advance(1)
    simulation.set("it", ki=10)
    assert_allclose(simulation.advance(1)["it"], [6, 11])


@pytest.mark.parametrize(("initial", "kick"), [(None, 0), (1, 16)])
def test_filtered_derivative(drive, initial, kick):
    result = drive("Derivative", ("Ramp", {"slope": 3, "initial": 5}), filter=4, initial=initial, **FINE)
    assert_allclose(result["it"], 3 + (kick - 3) * np.exp(-4 * result.time), atol=1e-9)


def test_plain_difference_integrates_back_to_its_input(bench, run_both):
    model = bench("Derivative", ("Pulse", {"delay": 0.2, "bias": 4}), filter="inf")
    model.add("back", "Integrator", initial=4)
    model.connect("it", "back")
    result = run_both(model, stop=1, step=0.1)
    assert_allclose(result["it"], np.diff(result["u1"], prepend=4) / 0.1)
    assert_allclose(result["back"][1:], result["u1"][:-1])


def test_tracking_pulls_the_output_to_the_actuator(drive):
    result = drive("PID", 0.5, 3, kp=2, ki=4, tracking=True, kt=5, **FINE)
    assert_allclose(result["it"], 3.4 - 2.4 * np.exp(-5 * result.time), atol=1e-9)


@pytest.mark.parametrize(
    ("reset", "resets"), [("rising", [0.25, 1.25]), ("falling", [0.75]), ("either", [0.25, 0.75, 1.25])]
)
def test_a_reset_is_located_inside_the_step(drive, reset, resets):
    trigger = ("Sine", {"frequency": 2 * np.pi, "phase": -np.pi / 2})
    result = drive("PID", 1, trigger, kp=2, ki=3, initial=1, reset=reset, stop=1.5)
    since = [t - max([0, *(moment for moment in resets if moment < t)]) for t in result.time]
    assert_allclose(result["it"], 3 + 3 * np.array(since), atol=1e-12)


@pytest.mark.parametrize("kind", ["PID", "DiscretePID"])
def test_a_level_holds_the_integral(drive, kind):
    result = drive(kind, 1, ("Pulse", {"period": 1, "duty": 0.5}), kp=2, ki=3, initial=1, reset="level", stop=1.2)
    assert_allclose(result["it"], 3 + 3 * np.maximum(result.time % 1 - 0.5, 0), atol=1e-12)


@pytest.mark.parametrize("solver", ["euler", "heun", "rk3", "rk4", "dopri5", "sdirk", "auto"])
@pytest.mark.parametrize("name", ["kb", "kt", "filter"])
def test_a_rate_at_which_the_solver_is_unstable_gets_a_warning(bench, solver, name):
    used = {"kb": {"anti_windup": "back-calculation"}, "kt": {"tracking": True}, "filter": {"kd": 1}}[name]
    for rate in (190, 210, 260, 290, 340):
        model = bench("PID", *[1] * (1 + (name == "kt")), ki=1, upper=2, **used, **{name: rate})
        problems = model.varied(step=0.01, solver=solver).check()
        unstable = abs(np.polynomial.polynomial.polyval(-0.01 * rate, GROWTH.get(solver, [0]))) > 1
        assert any(f"{name} ({rate}) is too fast" in str(problem) for problem in problems) == unstable
