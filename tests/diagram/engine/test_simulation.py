"""Driving a run from outside."""

import numpy as np
import pytest

import loopwright as lw
from loopwright.diagram.files import examples


@pytest.fixture
def busy(build):
    """Noise, a delay, two rates and an algebraic loop."""
    blocks = {"n": ("Noise", {"period": 0.03}), "s": ("Sum", {"signs": "+--"}), "k": ("Gain", {"gain": 0.3})}
    blocks |= {"i": "Integrator", "d": ("TransportDelay", {"delay": 0.025})}
    return build("n -> s.1; s -> k; k -> s.2; s -> i; i -> d; d -> s.3", blocks).varied(stop=1, step=0.01)


def test_again_and_in_pieces_give_the_same_bits(busy, engine):
    simulation = busy.simulation(engine=engine)
    whole = simulation.run()
    simulation.reset()
    pieces = [simulation.advance(0.1) for _ in range(10)]
    assert np.concatenate([piece.values for piece in pieces]).tobytes() == whole.values.tobytes()
    assert simulation.result.values.tobytes() == whole.values.tobytes()
    assert simulation.finished


def test_reset_with_a_seed(busy):
    simulation = busy.simulation()
    simulation.reset(seed=5)
    result = simulation.run()
    assert np.array_equal(result.values, busy.run(seed=5).values)
    assert result.recording.about["seed"] == 5


def test_setting_what_is_already_set_changes_nothing(busy):
    simulation = busy.simulation()
    simulation.advance(0.5)
    simulation.set("k", gain=0.3)
    assert simulation.run().values == pytest.approx(busy.run().values, abs=1e-14)


def test_a_new_parameter_acts_from_that_moment(build, engine):
    model = build("c -> k; k -> i", c="Constant", k=("Gain", {"gain": "g"}), i="Integrator")
    model.variables["g"] = 2
    simulation = model.simulation(step=0.125, engine=engine)
    simulation.advance(0.5)
    simulation.set(g=3)
    assert simulation.advance(0.5)["i"][-1] == 2.5
    simulation.set("i", upper=3)
    assert simulation.advance(1)["i"][-1] == 3
    simulation.reset()
    assert simulation.advance(0.5)["i"][-1] == 1.5
    assert model.variables["g"] == 2


@pytest.mark.parametrize("change", [{"gain": [1, 2]}, {"gain": "nothing"}, {"gian": 1}])
def test_a_refused_change_leaves_the_run_as_it_was(busy, change):
    simulation = busy.simulation()
    simulation.advance(0.5)
    with pytest.raises(lw.ModelError):
        simulation.set("k", **change)
    assert np.array_equal(simulation.run().values, busy.run().values)


def test_durations_between_ticks_do_not_drift(build):
    simulation = build(c="Clock").simulation(stop=1, step=0.3)
    for _ in range(30):
        simulation.advance(0.1)
    assert simulation.time == pytest.approx(3)


def test_inports_and_outports_drive_a_rig(build):
    model = build("u -> i; i -> y", u=("Inport", {"value": [0, 0]}), i="Integrator", y="Outport")
    simulation = model.simulation(step=0.25, keep=False)
    for _ in range(3):
        simulation.write("u", 1 - simulation.read("y") * [0.5, 2])
        simulation.advance(0.5)
    assert simulation.read("y") == pytest.approx([2 * (1 - 0.75**3), 0.5])
    with pytest.raises(lw.ModelError, match="width 2, not 3"):
        simulation.write("u", [1, 2, 3])


def test_a_seeker_finds_the_optimum_of_an_outside_function(build):
    seeker = ("DirectSearch", {"initial": [0, 0], "period": 1})
    simulation = build("cost -> seeker", cost="Inport", seeker=seeker).simulation(step=1)
    for _ in range(600):
        simulation.write("cost", np.sum((simulation.read("seeker.waypoint") - [1, -2]) ** 2))
        simulation.advance(1)
    assert simulation.read("seeker.best") == pytest.approx([1, -2], abs=1e-6)


def test_a_record_too_large_to_keep_is_refused_at_once(build):
    with pytest.raises(lw.ModelError, match="every"):
        build(c="Clock").run(stop=1e10, step=1)


def test_a_failed_run_stays_failed_until_reset(build):
    simulation = build(f=("Function", {"inputs": [], "code": "y = 1/(t - 1)"})).simulation(stop=2, step=0.5)
    for _ in range(2):
        with pytest.raises(lw.SimulationError, match='block "f": at t = 1,'):
            simulation.run()
    simulation.reset()
    assert simulation.advance(0.5)["f"].tolist() == [-1, -2]


@pytest.mark.parametrize(
    "change",
    [{"i.initial": 2}, {"k.gain": 0.1}, {"n.period": 0.05}, {"n.seed": 3}, {"d.delay": 0}, {"s.signs": "---"}],
)
def test_setting_before_a_run_equals_a_fresh_run(busy, change):
    simulation = busy.simulation()
    ((name, value),) = change.items()
    simulation.set(name.split(".")[0], **{name.split(".")[1]: value})
    for _ in range(2):
        result = simulation.run()
        assert result.values.tobytes() == busy.run(variables=change).values.tobytes()
        assert result.recording.about["variables"] == change
        simulation.reset()


def test_a_tall_matrix_is_multiplied_and_tuned(build, engine):
    first, second = np.random.default_rng(0).normal(size=(2, 21, 11))
    model = build("c -> k", c=("Constant", {"value": np.arange(11)}), k=("Gain", {"gain": first}))
    simulation = model.simulation(step=1, engine=engine)
    assert simulation.advance(1)["k"][-1] == pytest.approx(first @ np.arange(11))
    simulation.set("k", gain=second)
    assert simulation.advance(1)["k"][-1] == pytest.approx(second @ np.arange(11))


@pytest.mark.parametrize("name", examples())
def test_tuning_any_variable_of_an_example_leaves_memory_as_a_fresh_plan_would(name):
    model = lw.load(name)
    numbers = {key: value * 1.01 for key, value in model.variables.items() if isinstance(value, float)}
    simulation, changes = model.simulation(engine="python"), {}
    for key, value in numbers.items():
        if not model.varied(variables=changes | {key: value}).check():
            changes[key] = value
            simulation.set(**{key: value})
    fresh = model.simulation(variables=changes, engine="python")
    size = fresh.execution.plan.initial.size
    assert simulation.execution.memory[:size].tobytes() == fresh.execution.memory[:size].tobytes()
