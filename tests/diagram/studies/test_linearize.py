import itertools
import json
import math

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.io import loadmat

import loopwright as lw
from loopwright.diagram.studies.linear import frequency
from loopwright.diagram.studies.linear.slopes import slopes

s = control.tf("s")
PID = 2 + 1 / s + 0.5 * 20 * s / (s + 20)
PLANT = 1 / (s**2 + 0.4 * s + 1)
W = np.geomspace(0.02, 12, 25)


def assert_same(system, expected, rtol=1e-9):
    places = np.exp(1j * W * system.period) if system.period else 1j * W
    np.testing.assert_allclose(system.response(W), expected(places), rtol=rtol)


def assert_margins(found, expected):
    gain, phase, modulus, phase_crossover, gain_crossover, _ = control.stability_margins(expected, method="poly")
    ours = [found.gain, found.phase, found.modulus, found.phase_crossover, found.gain_crossover]
    np.testing.assert_allclose(ours, [gain, phase, modulus, phase_crossover, gain_crossover], rtol=1e-7)


@pytest.fixture
def chain(build):
    """The blocks in a row, between a constant u and a gain y."""

    def make(*blocks, value=0.0, **settings):
        names = ["u", *(f"b{i}" for i in range(len(blocks))), "y"]
        wires = ";".join(f"{a}->{b}" for a, b in itertools.pairwise(names))
        parts = [("Constant", {"value": value}), *blocks, ("Gain", {"gain": 1})]
        return build(wires, {"stop": 1, "step": 0.01} | settings, **dict(zip(names, parts, strict=True)))

    return make


@pytest.mark.parametrize("where", [{"equilibrium": True}, {"at": 8}])
@pytest.mark.parametrize("cut", ["limit -> plant", "plant -> error.2", "error"])
def test_the_pid_loop_has_the_margins_of_python_control(cut, where):
    loop = lw.linearize(lw.load("pid_loop"), open=cut, **where)
    assert_margins(loop.margins, PID * PLANT)
    assert loop.margins.stable
    np.testing.assert_allclose(np.sort(loop.zeros), np.sort((PID * PLANT).zeros()), rtol=1e-9)


@pytest.mark.parametrize("denominator", [[1, 3, 3, 1], [1, 1.02, 1.02, 1], [1, 2, 1, 0], [1, 3, -1]])
def test_finite_gain_margins_and_unstable_loops_agree_too(denominator):
    model = lw.load("pid_loop").varied(variables={"plant.denominator": denominator, "setpoint.after": 0})
    expected = PID * control.tf([1], denominator)
    found = lw.linearize(model, open="pid").margins
    assert_margins(found, expected)
    assert found.stable == (control.feedback(expected).poles().real < 0).all()


def test_closed_loop_sensitivity_and_an_opened_branch():
    model = lw.load("pid_loop")
    closed = lw.linearize(model, equilibrium=True)
    assert (closed.inputs, closed.outputs) == (["setpoint"], ["plant"])
    assert closed.states == ["pid.integral", "pid.lagged", "plant.x[0]", "plant.x[1]"]
    assert [closed.point["plant"], closed.point["pid.integral"]] == pytest.approx([1, 1])
    assert_same(closed, control.feedback(PID * PLANT))
    assert_same(lw.linearize(model, "limit", "limit", at=9), 1 / (1 + PID * PLANT))
    assert_same(lw.linearize(model, "setpoint", "scope", open="plant -> error", at=9), PID * PLANT)


def test_a_block_at_its_limit_is_named():
    text = repr(lw.linearize(lw.load("pid_loop"), open="pid"))
    assert '"limit" has no slope here' in text and "margin" not in text


def test_an_unstable_equilibrium_of_a_pendulum_is_found(chain):
    code = "dx = [x[1], u - 9.81 * sin(x[0]) - 0.2 * x[1]]\ny = x[0]"
    model = chain(("NonlinearPlant", {"code": code, "initial": [3, 0]}), value=2)
    system, angle = lw.linearize(model, "u", "y", equilibrium=True), math.pi - math.asin(2 / 9.81)
    assert system.point["b0.x[0]"] == pytest.approx(angle, rel=1e-12)
    np.testing.assert_allclose(system.A, [[0, 1], [-9.81 * math.cos(angle), -0.2]], rtol=1e-10)


@pytest.mark.parametrize("stop", [1, math.inf])
def test_a_model_that_never_rests_names_the_block(chain, stop):
    with pytest.raises(lw.ModelError, match='"b0": no equilibrium'):
        lw.linearize(chain(("Integrator", {}), value=1, stop=stop), "u", "y", equilibrium=True)


def test_an_equilibrium_behind_a_limit_is_found():
    model = lw.load("sampled_pid_dead_time").varied(variables={"setpoint.after": 1.5})
    assert lw.linearize(model, open="pid", at=1, equilibrium=True).point["pid"] == pytest.approx(1.5)


def test_a_sampled_loop_is_exact(build):
    model = build(
        "g -> c; c -> g",
        {"step": 0.01},
        c=("DiscreteTransferFunction", {"numerator": [-3, 2.5], "denominator": [1, -1], "period": 0.2}),
        g=("TransferFunction", {"denominator": [1, 3, 2]}),
    )
    expected = control.tf([3, -2.5], [1, -1], 0.2) * control.c2d(1 / (s**2 + 3 * s + 2), 0.2)
    for cut in ("c", "g"):
        loop = lw.linearize(model, open=cut)
        assert loop.period == 0.2 and not loop.notes
        assert_same(loop, expected)
        assert_margins(loop.margins, expected)
    continuous = lw.linearize(model, open="c", period=0)
    np.testing.assert_allclose(continuous.response(10 * np.tan(W / 10)), expected(np.exp(0.2j * W)), rtol=1e-9)


def test_a_continuous_model_is_sampled_with_a_hold():
    system = lw.linearize(lw.load("pid_loop"), at=9, period=0.1)
    assert_same(system, control.c2d(control.feedback(PID * PLANT), 0.1), rtol=1e-7)


def test_several_rates_give_the_step_response_of_the_simulation(chain):
    model = chain(
        ("DiscreteIntegrator", {"period": 0.02, "method": "trapezoidal"}),
        ("TransferFunction", {"denominator": [0.1, 1]}),
        ("Delay", {"samples": 3, "period": 0.03}),
        ("MovingAverage", {"samples": 4, "period": 0.02}),
        ("TappedDelay", {"samples": 2, "period": 0.01}),
        ("Gain", {"gain": [[1, 2]]}),
        value=1,
        step=0.0005,
        stop=0.6,
    )
    system = lw.linearize(model, "u", "y", at=0.25)
    assert system.period == 0.06
    np.testing.assert_allclose(
        signal.dlsim(system.to_scipy(), np.ones(11))[1][:, 0], model.run()["y"][::120], atol=1e-9
    )


@pytest.mark.parametrize("order", [1, 2, 5, 8])
def test_a_dead_time_is_exact_in_the_response_and_pade_in_the_matrices(chain, order):
    system = lw.linearize(chain(("TransportDelay", {"delay": 0.7})), "u", "y", pade=order)
    assert_same(system, lambda s: np.exp(-0.7 * s), rtol=1e-13)
    np.testing.assert_allclose(system.to_control()(1j * W), control.tf(*control.pade(0.7, order))(1j * W), rtol=1e-9)
    assert f"order {order}" in system.notes[0]


@pytest.mark.parametrize(
    ("block", "value"),
    [
        (("Abs", {}), 0),
        (("Sign", {}), 0),
        (("Saturation", {}), 1),
        (("DeadZone", {}), -0.5),
        (("Friction", {}), 0),
        (("Function", {"code": "y = cbrt(u)"}), 0),
        (("Function", {"code": "y = sqrt(u)"}), 0),
        (("Quantizer", {}), 0.1),
        (("Backlash", {}), 0),
        (("Derivative", {"filter": "inf"}), 0),
        (("DirectSearch", {"initial": [0], "period": 0.1}), 0),
    ],
)
def test_a_block_without_a_linearisation_is_named_and_a_gain_may_stand_for_it(chain, block, value):
    model = chain(block, value=value)
    with pytest.raises(lw.ModelError, match='block "b0": it has no linearisation'):
        lw.linearize(model, "u", "y")
    assert lw.linearize(model, "u", "y", gains={"b0": 3}).D == 3
    assert lw.linearize(model, "b0", "y").D == 1


@pytest.mark.parametrize(
    ("block", "expected"),
    [
        (("Derivative", {"filter": 30}), 30 * s / (s + 30)),
        (("RateLimiter", {}), 1 + 0 * s),
        (("Integrator", {"lower": -1, "upper": 1}), 1 / s),
        (("PID", {"kp": 2, "ki": 3}), 2 + 3 / s),
        (("Saturation", {"upper": 0.30001}), 1 + 0 * s),
    ],
)
def test_blocks_with_bookkeeping_have_their_plain_transfer_functions(chain, block, expected):
    system = lw.linearize(chain(block, value=0.3), "u", "y")
    assert_same(system, expected)
    assert len(system.states) == len(expected.poles())


def test_an_algebraic_loop_and_a_wire_inside_a_subsystem(build):
    model = build("u -> s; s -> y", u=("Inport", {}), s=("Subsystem", {}), y=("Outport", {}))
    for name, kind, parameters in [("i", "Inport", {}), ("e", "Sum", {"signs": "+-"}), ("k", "Gain", {"gain": 3})]:
        model.add(f"s/{name}", kind, **parameters)
    model.add("s/o", "Outport")
    for start, end in [("i", "e.1"), ("k", "e.2"), ("e", "k"), ("k", "o")]:
        model.connect(f"s/{start}", f"s/{end}")
    assert lw.linearize(model).D.item() == pytest.approx(0.75)
    assert lw.linearize(model, open="s/k -> s/e.2").D.item() == pytest.approx(3)
    assert lw.linearize(model, "u", "y", open="u -> s").D == 0


@given(st.floats(-1e3, 1e3), st.floats(-3, 3))
def test_slopes_are_accurate_and_smooth_functions_show_no_corner(x, y):
    def function(v):
        return np.array([np.sin(v[0]) * v[1], np.exp(v[1]) - 1, v[0] ** 2 + 9.81 - 9.81, np.exp(-((100 * v[1]) ** 2))])

    found = slopes(function, np.array([x, y]), [0, 1])
    bump = -2e4 * y * math.exp(-1e4 * y * y)
    exact = [[math.cos(x) * y, math.sin(x)], [0, math.exp(y)], [2 * x, 0], [0, bump]]
    assert not found.broken.any()
    np.testing.assert_allclose(found.matrix, exact, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_zeros_at_a_high_relative_degree_and_with_more_outputs_than_inputs(seed):
    random = np.random.default_rng(seed)
    zeros, poles = random.uniform(-5, 5, 2), random.uniform(-9, -1, 3 + seed % 3)
    a, b, c, d = signal.zpk2ss(zeros, poles, 7.0)
    np.testing.assert_allclose(np.sort(frequency.zeros((a, b, c, d))), np.sort(zeros), rtol=1e-7)
    tall = np.vstack([c, signal.zpk2ss([zeros[0], 6], poles, 1.0)[2]])
    np.testing.assert_allclose(frequency.zeros((a, b, tall, np.zeros((2, 1)))), zeros[:1], rtol=1e-7)


def test_conversions_files_and_plots(tmp_path):
    system = lw.linearize(lw.load("stiff_plant"), at=1)
    assert system.D.shape == (3, 2)
    assert system.to_control().state_labels[0] == "controller_integral"
    np.testing.assert_allclose(system.to_control()(2j), system.response(2)[0], rtol=1e-8)
    for suffix, read in (("npz", np.load), ("mat", loadmat), ("json", lambda path: json.loads(path.read_text()))):
        system.save(tmp_path / f"g.{suffix}")
        assert np.array_equal(read(tmp_path / f"g.{suffix}")["A"], system.A)
    assert len(system.plot(tmp_path / "g.svg")) == 4
    assert "setpoint → controller" in (tmp_path / "g.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"open": "pid -> plant"}, "there is no wire"),
        ({"inputs": "setpont"}, 'did you mean "setpoint"'),
        ({"at": 11}, "after the run's end"),
        ({"at": math.nan}, "finite number"),
        ({"pade": 0}, "whole number"),
        ({"gains": {"limt": 1}}, 'did you mean "limit"'),
    ],
)
def test_wrong_calls_are_refused(arguments, message):
    with pytest.raises(lw.ModelError, match=message):
        lw.linearize(lw.load("pid_loop"), **arguments)
