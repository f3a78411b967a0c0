"""Regulation from a band of frequencies, with nothing tuned."""

import importlib
from pathlib import Path

import numpy as np
import pytest

import loopwright as lw

SPRING = {"A": [[0, 1], [-1, -0.2]], "B": [0, 1], "Ce": [1, 0]}
# (s^2 + 4) / (s + 1)^3
NOTCH = {"A": "[0 1 0; 0 0 1; -1 -3 -3]", "B": [0, 0, 1], "Ce": [4, 0, 1]}


def shaken(frequencies=(1.7,), plant=SPRING, offset=0, stop=300, **regulator):
    model = lw.Model()
    model.settings["stop"] = stop
    model.add("w", "Exosystem", frequencies=list(frequencies), offset=offset)
    model.add("plant", "Plant", **plant, P=plant["B"])
    model.add("r", "AdaptiveRegulator", **(plant | {"band": [0.5, 3], "sinusoids": 2} | regulator))
    for wire in ("w plant.w", "plant.y r.y", "plant.e r.e", "r.u plant.u"):
        model.connect(*wire.split())
    return model


def last(result, name="plant.e"):
    return np.abs(result[name][-len(result.time) // 10 :]).max()


def errors(model):
    return " ".join(str(problem) for problem in model.check() if not problem.warning)


@pytest.fixture
def conditions(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks" / "regulation")
    return importlib.import_module("trials").CONDITIONS


@pytest.mark.parametrize(
    "condition",
    [
        "20 times slower",
        "300 times faster",
        "Every state, input and error in other units",
        "Error feedback alone",
        "1% noise",
        "One sinusoid too many",
        "With a constant",
        "Two frequencies 1% apart",
        "Drifting, with one too many, in 1% noise",
        "Known frequencies, 300 times faster",
    ],
)
def test_random_plants(conditions, condition):
    for outcome in map(conditions[condition], range(3)):
        assert outcome.regulated
        assert outcome.identified
        assert outcome.notes == ()


def test_a_wrong_model_is_regulated_or_noted(conditions):
    outcomes = [conditions["Error feedback, A and B up to 20% off"](seed) for seed in range(6)]
    assert [bool(outcome.notes) for outcome in outcomes] == [not outcome.regulated for outcome in outcomes]
    assert 0 < sum(outcome.regulated for outcome in outcomes) < len(outcomes)


def test_the_benchmark_settles_in_40_s_and_follows_a_change():
    model = lw.load("changing_frequencies")
    model.set("regulator", band=[0.5, 4], sinusoids=2, constant=True)
    result = model.run(stop=400)
    unsettled = result.time[result["norm"] > 1e-3]
    assert unsettled[unsettled < 300].max() < 40
    assert unsettled.max() < 340
    assert result["regulator.frequencies"][14000] == pytest.approx([3, 1], rel=1e-6)
    assert result["regulator.frequencies"][-1] == pytest.approx([2.5, 1.2], rel=1e-6)
    assert result.notes == ()


@pytest.mark.parametrize("speed", [1e-5, 1, 1e6])
def test_the_control_cancels_the_force_at_any_speed_with_no_step_named(speed):
    plant = SPRING | {"A": speed * np.array(SPRING["A"]), "B": [0, speed]}
    band = [0.5 * speed, 3 * speed]
    result = shaken([2.2 * speed, 0.9 * speed], plant, 0.5, 1000 / speed, band=band, sinusoids=3, constant=True).run()
    t = speed * result.time[-500:]
    assert result["r.u"][-500:] == pytest.approx(-0.5 - np.sin(2.2 * t) - np.sin(0.9 * t), abs=1e-3)
    assert result["r.frequencies"][-1] / speed == pytest.approx([2.2, 0.9, 0], rel=1e-5)
    assert result.about["step"] * band[1] <= 0.1
    assert result.notes == ()


def single_blocks(known=None):
    model = shaken()
    model.remove("r")
    modes = {"frequencies": known} if known else {}
    model.add("model", "InternalModel", form="modal", **modes)
    model.add("stabilizer", "Stabilizer", **SPRING, **(modes | {"form": "modal"} if known else {"band": [0.5, 3]}))
    wires = ["plant.y stabilizer.y", "plant.e stabilizer.e", "plant.e model.e", "model stabilizer.eta"]
    if not known:
        model.add("identifier", "Identifier", band=[0.5, 3], sinusoids=2)
        wires += ["stabilizer.residual identifier", "identifier model.theta", "identifier stabilizer.theta"]
    for wire in [*wires, "stabilizer.u plant.u"]:
        model.connect(*wire.split())
    return model


def test_single_blocks_and_plain_python_give_the_same_bits():
    whole = shaken().run(stop=25, step=0.1)
    assert whole["r.frequencies"][-1, 0] == pytest.approx(1.7, rel=0.01)
    assert np.array_equal(single_blocks().run(stop=25, step=0.1, engine="python")["plant.e"], whole["plant.e"])


@pytest.mark.parametrize(("known", "offset"), [([1.7], 0), ([0, 1.7], 1), ([2.5, 1.7, 0], 1)])
def test_known_frequencies(known, offset):
    result = single_blocks(known).run(variables={"w.offset": offset})
    assert last(result) < 1e-5
    assert result.notes == ()


def test_an_internal_model_in_another_form_is_named():
    model = single_blocks()
    model.set("model", form="auto")
    assert 'form = "modal"' in errors(model)
    model.set("identifier", sinusoids=1)
    with pytest.raises(lw.SimulationError, match="not in the modal form"):
        model.run()


def test_tuning_the_plant_during_a_run_reaches_the_regulator():
    model = shaken(A="plant.A", B="plant.B", Ce="plant.Ce")
    simulation = model.simulation(stop=400)
    simulation.advance(150)
    # With the sign of its input turned, the old gain would destabilise the plant.
    simulation.set("plant", B=[0, -1])
    simulation.set("w", frequencies=[0.8])
    result = simulation.run()
    assert last(result) < 1e-5
    assert result["r.frequencies"][-1] == pytest.approx([0.8, 0], rel=1e-5)


def with_limit(model, wired):
    """The force is five times as strong from 200 s to 300 s, which the actuator cannot match."""
    model.wires = [wire for wire in model.wires if wire.target.block != "plant"]
    model.add("surge", "Function", code="y = u * (5 if 200 <= t < 300 else 1)")
    model.add("limit", "Saturation", lower=-2, upper=2)
    for wire in ["w surge", "surge plant.w", "r.u limit", "limit plant.u", *["limit r.applied"] * wired]:
        model.connect(*wire.split())
    return model.run(stop=600)


@pytest.mark.parametrize("regulator", [{}, {"band": None, "sinusoids": None, "lower": [-9, 0], "upper": [-1, 0]}])
def test_recovery_after_a_spell_at_the_limit(regulator):
    kept, wound = (with_limit(shaken(**regulator), wired) for wired in (True, False))
    # Without a limit, the demand would be the force: 5.
    assert np.abs(kept["r.u"]).max() < 12 < 50 < np.abs(wound["r.u"]).max()
    assert np.abs(kept["plant.e"][kept.time > 360]).max() < 1e-2 < np.abs(wound["plant.e"][wound.time > 360]).max()
    assert kept.notes == ()


def test_a_limit_that_is_never_met_changes_nothing():
    model = shaken()
    free = model.run()
    model.connect("r.u", "r.applied")
    assert np.array_equal(model.run()["plant.e"], free["plant.e"])


@pytest.mark.parametrize(
    ("model", "words", "remedy"),
    [
        (shaken([1.7, 4.5]), "near 4.5 rad/s, outside the band; widen band", {"r.band": [0.5, 5]}),
        (shaken([0.7, 1.5, 2.6]), "raise sinusoids", {"r.sinusoids": 3}),
        (shaken([1.7, 1.717], stop=900, sinusoids=1), "raise sinusoids", {"r.sinusoids": 2}),
        (shaken(offset=0.1), "set constant = true", {"r.constant": True}),
        (shaken(B=[0, -1]), "compare A, B, Ce and C", {"r.B": [0, 1]}),
        (
            single_blocks([1.68]),
            "correct it in frequencies",
            {f"{b}.frequencies": 1.7 for b in ("model", "stabilizer")},
        ),
    ],
)
def test_a_run_that_ends_unregulated_says_what_to_change(model, words, remedy):
    try:
        notes = model.run().notes
    except lw.SimulationError as error:
        notes = error.result.notes
    assert len(notes) == 1
    assert words in notes[0]
    cured = model.run(variables=remedy)
    assert cured.notes == ()
    assert last(cured) < 1e-3


def test_a_short_run_and_a_weak_actuator_are_named():
    assert "raise stop to" in shaken(stop=10).run().notes[0]
    model = shaken()
    model.set("w", amplitudes=3)
    assert "raise the actuator's limit" in with_limit(model, True).notes[0]


def test_nothing_to_reject_is_no_mistake():
    model = shaken()
    model.set("w", amplitudes=0)
    assert model.run().notes == model.run(variables={"plant.initial": [1, 0]}).notes == ()


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (shaken(band=[]), "band is empty; give the lowest"),
        (shaken(band=None), "band is empty; give the lowest"),
        (shaken(band=2), "band has 1 element"),
        (shaken(band=[2, 2]), "band is empty, as both ends are 2"),
        (shaken(band=[3, 1]), "band is reversed"),
        (shaken(band=[0, 3]), "start it above 0"),
        (shaken(band=[1e-4, 3]), "narrow it"),
        (shaken(sinusoids=0), "at least 1"),
        (shaken(sinusoids=1.5), "whole number"),
        (shaken(plant=NOTCH), "zero at s = ±2i, inside the band"),
        (shaken(plant=SPRING | {"Ce": [0, 1]}, constant=True), "zero at s = 0"),
        (shaken().varied(step=0.5), "too long for 3 rad/s, as a cycle needs at least 8 steps; set the step to 0.02 s"),
    ],
)
def test_refused(model, words):
    assert words in errors(model)


def test_a_zero_outside_the_band_or_at_0_is_accepted():
    for model in (shaken([1.0], NOTCH, band=[0.5, 1.5]), shaken(plant=SPRING | {"Ce": [0, 1]})):
        result = model.run()
        assert last(result) < 1e-5
        assert result.notes == ()


@pytest.mark.parametrize("box", [{}, {"band": None, "sinusoids": None}])
@pytest.mark.parametrize("name", ["A", "B", "Ce"])
def test_the_matrix_that_was_left_out_is_named(name, box):
    (problem,) = shaken(**{name: None}, **box).check()
    assert problem.message.startswith(f"{name} is left")
    assert f'{name} = "plant.{name}"' in problem.message


@pytest.mark.parametrize(("limit", "stop"), [(0.5, 300), (0.5, 6000), (0.75, 3000)])
def test_wind_up_against_a_limit_that_the_regulator_does_not_know(limit, stop):
    # The fundamental of a square wave is 4 / pi times its height, so these limits cannot cancel a force of 1.
    model = shaken(stop=stop)
    model.wires = [wire for wire in model.wires if wire.source.block != "r"]
    model.add("limit", "Saturation", lower=-limit, upper=limit)
    model.connect("r.u", "limit")
    model.connect("limit", "plant.u")
    (note,) = model.run(solver="auto" if stop < 1000 else "rk4").notes
    assert "wire what it gives to applied" in note


def test_a_set_point_does_not_hide_a_sinusoid():
    model = shaken([0.8, 2.1], offset=1e4, constant=True, stop=400)
    assert model.run().notes == ()
    assert "raise sinusoids" in model.run(variables={"r.sinusoids": 1}).notes[0]


def test_the_default_step_holds_a_resonance_far_above_the_band():
    A = "[0 1 0 0; 0 0 0 0; 0 0 0 1; 0 0 -625 -1]"
    result = shaken(plant={"A": A, "B": [0, 1, 0, 1], "Ce": [1, 0, -1, 0]}, stop=1000).run(solver="rk4")
    assert last(result) < 1e-5
    assert result.notes == ()
