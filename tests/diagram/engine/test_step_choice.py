"""Which step and solver a model gets, and what is said of a step that does not suit it."""

import math

import numpy as np
import pytest

import loopwright as lw


@pytest.mark.parametrize(
    ("settings", "solver"),
    [({}, "auto"), ({"step": 0.1}, "rk4"), ({"solver": "heun"}, "heun"), ({"step": 0.1, "tolerance": 1e-3}, "auto")],
)
def test_the_solver_in_force(build, settings, solver):
    run = build("u -> x", u="Constant", x="Integrator").simulation(**settings)
    run.advance(1)
    # A change that needs a new plan keeps the solver.
    run.set("x", upper=5)
    about = run.run().about
    assert (about["solver"], "substeps" in about) == (solver, solver == "auto")


def test_a_tolerance_given_for_a_run_is_never_idle():
    assert lw.load("stiff_plant").simulation(tolerance=1e-4).result.about["solver"] == "auto"


ALIASED = [
    ("Pulse", {"period": 1e-3, "duty": 0.3}),
    ("Pulse", {"period": 1000, "duty": 1e-7, "delay": 1.0002}),
    ("Sine", {"frequency": 2000 * math.pi}),
    ("SignalGenerator", {"frequency": 1e4, "waveform": "triangle"}),
    ("Chirp", {"final_frequency": 1e4}),
    ("TimeSeries", {"times": [0, 1.0001, 1.0002, 1.0003], "values": [0, 0, 1, 0]}),
    ("RepeatingSequence", {"times": [0, 2e-4, 1e-3], "values": [1, 0, 0], "interpolation": "hold"}),
    ("RepeatingSequence", {"times": [0, 1e-3], "values": [0, 1]}),
    ("RepeatingSequence", {"times": [0, 5e-4, 1e-3], "values": [-1, 1, -1]}),
    ("Noise", {"correlation_time": 2e-4}),
]


@pytest.mark.parametrize("source", ALIASED)
def test_a_step_that_would_alias_is_refined_or_else_named(build, source):
    model = build("u -> x", u=source, x="Integrator")
    assert not model.check()
    assert model.simulation().step < 2e-4
    for settings in ({"step": 1e-3}, {"solver": "rk4"}):
        (warning,) = model.varied(**settings).check()
        assert (warning.warning, warning.block) == (True, "u")
        assert model.simulation(**settings).step == 1e-3
    found = lw.accuracy(
        model.varied(step=1e-3, stop=1.2, variables={"u.duration": 1.2} if source[0] == "Chirp" else {}), 0.1
    )
    assert not found.sufficient
    assert found.step < 2e-4


@pytest.mark.parametrize(
    "source",
    [
        ("Pulse", {"period": 2e-3}),
        ("Pulse", {"period": 1e-6, "delay": 20}),
        ("Sine", {"frequency": 1000}),
        ("TimeSeries", {"times": [0, 1, 1 + 1e-9, 5], "values": [0, 0, 1, 1]}),
        ("TimeSeries", {"times": "linspace(0, 1, 10001)", "values": "sin(linspace(0, 50, 10001))"}),
    ],
)
def test_the_default_step_stays_where_it_shows_the_source(build, source):
    model = build(u=source)
    assert model.simulation().step == 1e-3
    assert not model.check() + model.varied(step=1e-3).check()


def test_the_default_step_meets_the_edges_of_a_trigger(build):
    trigger = ("Pulse", {"period": 0.1, "delay": 0.025})
    result = build("t -> hold.u; p -> hold.trigger", t="Clock", p=trigger, hold="SampleAndHold").run(stop=100)
    assert result["hold"][-1] == pytest.approx(99.925)


def test_a_fixed_step_that_aliases_code_is_named(build):
    model = build(wave=("Function", {"inputs": 0, "code": "y = cos(200 * pi * t)"}))
    assert "aliases a wave in its code" in model.varied(step=0.01).check()[0].message
    assert not model.varied(step=0.001).check()


def test_a_pulse_too_short_for_any_record_is_integrated_and_named(build):
    kick = ("Pulse", {"period": 100, "duty": 1e-11, "delay": 1.0002, "amplitude": 1e9})
    result = build("u -> x", u=kick, x="Integrator").run()
    assert result["x"][-1] == pytest.approx(1, rel=1e-6)
    assert "can skip its shortest pulse" in result.notes[0]


def test_check_warns_of_a_step_that_is_unstable_at_the_start(build):
    model = build("u -> lag", u="Step", lag=("TransferFunction", {"denominator": [1e-3, 1]}))
    assert not model.check() + model.varied(step=2.5e-3).check()
    (warning,) = model.varied(step=4e-3).check()
    assert warning.warning
    assert '"lag" has a time constant of 0.001 s' in warning.message
    # Until the step comes, nothing moves in any run.
    assert not lw.accuracy(model.varied(step=4e-3, stop=0.8)).sufficient


def test_the_accuracy_check_tightens_the_tolerance_of_auto(build):
    model = build(x=("NonlinearPlant", {"inputs": 0, "code": "dx = [x[1], -x[0]]\ny = x[0]", "initial": [1, 0]}))
    model.settings |= {"stop": 2000, "step": 2, "tolerance": 0.01}
    found = lw.accuracy(model)
    loose, advised = model.run(), model.run(tolerance=found.solver_tolerance)
    assert not found.sufficient
    assert found.errors["x"].error == pytest.approx(abs(loose["x"] - np.cos(loose.time)).max(), rel=0.3)
    assert abs(advised["x"] - np.cos(advised.time)).max() < 1e-4


@pytest.fixture
def filtered(build):
    def make(**period):
        lag = ("DiscreteTransferFunction", {"numerator": [0.1], "denominator": [1, -0.9], **period})
        hold = ("ZeroOrderHold", {"period": 0.1})
        return build("u -> hold; hold -> g; g -> lag", u="Constant", hold=hold, g="Gain", lag=lag).varied(stop=1)

    return make


def test_a_period_left_to_chance_gets_a_warning(filtered):
    (warning,) = filtered().check()
    assert (warning.block, warning.warning) == ("lag", True)
    assert not filtered(period=0).check() + filtered().varied(step=0.1).check()


def test_a_period_is_inherited(filtered, build):
    result = filtered(period="inherit").run()
    assert result["lag"][-1] == pytest.approx(1 - 0.9**10)
    assert not result.notes
    heir = ("UnitDelay", {"period": "inherit"})
    backwards = build("t -> d; d -> hold", t="Clock", d=heir, hold=("ZeroOrderHold", {"period": 0.5}))
    assert backwards.run()["hold"][-1] == pytest.approx(9.5)
    with pytest.raises(lw.ModelError, match="no block with a period feeds it or reads it"):
        build("t -> d", t="Clock", d=heir).run()


def test_a_run_without_end(build):
    model = build("u -> x", u="Constant", x="Integrator").varied(stop=math.inf)
    run = model.simulation(keep=False)
    assert run.advance(50)["x"][-1] == pytest.approx(50)
    assert not run.finished
    with pytest.raises(lw.ModelError, match="would never end"):
        model.run()
    model.add("far", "Compare", operator=">", constant=20.0005)
    model.add("end", "Stop")
    model.connect("x", "far")
    model.connect("far", "end")
    assert model.run().time[-1] == pytest.approx(20.001)
