"""The solver auto, with no settings, against closed forms and SciPy, on three scales of time."""

import itertools
import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import loopwright as lw

SCALES = pytest.mark.parametrize(("scale", "longer"), [(1, 1), (1e-6, 1), (1e6, 1), (1, 100)])


@pytest.fixture
def classics(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks" / "solver")
    import classics

    return classics


@pytest.mark.parametrize("name", ["Robertson", "van der Pol at 1000", "HIRES", "Oregonator", "Arenstorf orbit"])
def test_classic_problems(classics, name):
    problem = classics.PROBLEMS[name]
    reference = problem.reference(np.linspace(0, problem.stop, 10001))
    for scale in (1, 1e-6, 1e6):
        result = problem.model(scale).run()
        assert classics.error(result["x"], reference) < 1e-5
        assert not result.notes
        assert (result.about["implicit"] > 0) == problem.stiff


def test_tighter_tolerances_give_smaller_errors(classics):
    problem = classics.PROBLEMS["Lotka-Volterra"]
    reference = problem.reference(np.arange(31.0))
    errors = [classics.error(problem.model().run(step=1, tolerance=10.0**-k)["x"], reference) for k in (2, 4, 6, 8)]
    assert all(tight < 0.1 * loose for loose, tight in itertools.pairwise(errors))
    assert errors[2] < 1e-6


def test_each_state_is_weighed_by_its_own_size(flowing):
    result = flowing("dx = [-x[0] / 100, 40 * x[2], -40 * x[1]]", [1e6, 1e-9, 0], 10).run(step=1, solver="auto")
    np.testing.assert_allclose(result["x"][:, 1], 1e-9 * np.cos(40 * result.time), atol=1e-15)


def test_the_integral_of_rounding_costs_little(flowing):
    result = flowing("dx = [sin(T) - x[0], (3 * x[0] + 0.1) / 3 - x[0] - 0.1 / 3]", [1, 0], 10).run()
    assert abs(result["x"][:, 1]).max() < 1e-13
    assert result.about["substeps"] < 50_000
    assert not result.notes


def test_a_long_stiff_chain(build):
    A = 1e4 * (np.eye(60, k=-1) - 2 * np.eye(60) + np.eye(60, k=1))
    model = build(x=("NonlinearPlant", {"inputs": 0, "code": "dx = A @ x\ny = x", "initial": np.eye(60)[0]}))
    model.variables["A"] = A
    result = model.run(stop=0.5, step=0.05, solver="auto")
    np.testing.assert_allclose(result["x"][-1], expm(0.5 * A)[0], rtol=1e-5)
    assert result.about["substeps"] < 10_000


@SCALES
def test_fast_pulses_into_a_lag(build, scale, longer):
    pwm = ("Pulse", {"period": 0.01 * scale, "duty": 0.3})
    model = build("pwm -> lag", pwm=pwm, lag=("TransferFunction", {"denominator": [0.1 * scale, 1]}))
    result = model.run(stop=10 * scale * longer, every=100)
    assert result["lag"][-1] == pytest.approx(np.expm1(0.03) / np.expm1(0.1), rel=1e-8)
    assert not result.notes


@SCALES
@pytest.mark.parametrize(
    ("code", "exact"),
    [
        ("dx = 100 if T > 1.0002 and T < 1.0003 else 0", lambda t: 0.01 * (t > 1.00025)),
        ("dx = 1 if (T + 0.0105) % 0.1 < 1e-4 else 0", lambda t: 1e-4 * np.floor(10 * t + 0.105)),
        ("dx = 1 if abs(T - 2.0005) < 1e-6 else 0", lambda t: 2e-6 * (t > 2.0005)),
        ("dx = interp(T, [0, 3.0001, 3.0002, 3.0003], [0, 0, 1, 0])", lambda t: 1e-4 * (t > 3.0002)),
    ],
)
def test_code_announces_its_moments(flowing, code, exact, scale, longer):
    result = flowing(code, 0, 10 * longer, scale).run()
    expected = exact(result.time / scale)
    np.testing.assert_allclose(result["x"], expected, atol=1e-6 * expected.max())


@pytest.mark.parametrize(
    ("wires", "blocks"),
    [
        (
            "t -> a; t -> b; a -> k.1; b -> k.2",
            {
                "a": ("Compare", {"operator": ">", "constant": 1.002}),
                "b": ("Compare", {"operator": "<", "constant": 1.003}),
                "k": "Logic",
            },
        ),
        ("t -> k", {"k": ("Function", {"code": "y = u > 1.002 and u < 1.003"})}),
        ("t -> k", {"k": ("LookupTable", {"breakpoints": [1.002, 1.003, 1.004], "table": [0, 1, 0]})}),
    ],
)
def test_a_brief_window_made_from_a_clock(build, wires, blocks):
    result = build(f"{wires}; k -> x", blocks, t="Clock", x="Integrator").run(stop=1000)
    assert result["x"][-1] == pytest.approx(1e-3, rel=1e-6)


def test_a_bridge_whose_edges_cancel_between_stages(build):
    carrier = ("SignalGenerator", {"waveform": "triangle", "frequency": math.tau * 1000})
    high, low = (("Compare", {"operator": "<", "constant": level}) for level in (0.05, -0.05))
    wires = "c -> high; c -> low; high -> net.1; low -> net.2; net -> x"
    model = build(wires, c=carrier, high=high, low=low, net=("Sum", {"signs": "+-"}), x="Integrator")
    assert model.run(stop=0.1, step=1e-4, solver="auto")["x"][-1] == pytest.approx(0.005)


def test_a_cam_that_turns_faster_than_the_ticks(build):
    model = build(
        "speed -> angle; angle -> wrap.1; turn -> wrap.2; wrap -> cam; cam -> x",
        speed=("Constant", {"value": 18000}),
        angle="Integrator",
        turn=("Constant", {"value": 720}),
        wrap=("MathFunction", {"function": "mod"}),
        cam=("LookupTable", {"breakpoints": [0, 360, 380, 420, 720], "table": [0, 0, 1, 0, 0]}),
        x="Integrator",
    )
    assert model.run(stop=2, step=0.1, solver="auto")["x"][-1] == pytest.approx(2 * 30 / 720, rel=1e-6)


KICK = """
from loopwright import Block, Output

class Kick(Block):
    y = Output()

    def output(s, t):
        s.y[0] = 1e6 if 0.123 <= t < 0.123001 else 0.0

    def next_moment(s, t):
        return 0.123 if t < 0.123 else 0.123001
"""


def test_a_plug_in_announces_its_moments(build, tmp_path, monkeypatch):
    monkeypatch.setattr("loopwright.library.catalogue._loaded_files", {})
    (tmp_path / "kick.py").write_text(KICK)
    lw.load_plugin(tmp_path / "kick.py")
    result = build("kick -> x", kick="Kick", x="Integrator").run(stop=1, step=0.5, solver="auto")
    assert result["x"][-1] == pytest.approx(1)


@pytest.mark.parametrize("scale", [1, 1e-6, 1e6])
def test_a_rectifier_whose_diode_is_stiff(flowing, scale):
    result = flowing("dx = (max(10 * sin(314 * T) - x, 0) / 1e-3 - x / 100) / 1e-3", 0, 0.06, scale).run()
    time = result.time / scale

    def rate(t, x):
        return (max(10 * math.sin(314 * t) - x[0], 0) / 1e-3 - x / 100) / 1e-3

    reference = solve_ivp(rate, (0, time[-1]), [0], "LSODA", time, rtol=1e-10, atol=1e-12, max_step=1e-4)
    np.testing.assert_allclose(result["x"], reference.y[0], atol=1e-4)


def test_a_buck_converter_whose_current_runs_out(flowing):
    code = "v = (12 if T % 1e-5 < 3e-6 else 0) - x[1];"
    code += "dx = [v / 1e-5 if x[0] > 0 or v > 0 else 0, (x[0] - x[1] / 50) / 1e-4]"
    current, voltage = flowing(code, [0, 0], 0.05).run()["x"].T
    # The textbook ratio in discontinuous conduction, with K = 2 L / (R T), which leaves out the ripple.
    assert voltage[-1] == pytest.approx(24 / (1 + math.sqrt(1 + 4 * 0.04 / 0.3**2)), rel=1e-3)
    assert current.min() > -1e-9


@SCALES
def test_a_delay_equation(build, scale, longer):
    delay, gain = ("TransportDelay", {"delay": scale, "initial": 1}), ("Gain", {"gain": -1 / scale})
    model = build("x -> d; d -> g; g -> x", x=("Integrator", {"initial": 1}), d=delay, g=gain)
    result = model.run(stop=10.7 * scale * longer, record=["x"])
    t = (result.time / scale)[result.time < 10 * scale]
    exact = sum((-1) ** j * np.maximum(t - j + 1, 0) ** j / math.factorial(j) for j in range(13))
    np.testing.assert_allclose(result["x"][: t.size], exact, atol=1e-6)


@SCALES
def test_jumps_between_ticks_come_out_of_a_delay_sharp(build, scale, longer):
    wave, delay = ("Sine", {"frequency": 1 / scale}), ("TransportDelay", {"delay": 0.77777 * scale})
    result = build("w -> s; s -> d; d -> x", w=wave, s="Sign", d=delay, x="Integrator").run(stop=10 * scale * longer)
    exact = np.arccos(np.cos(np.maximum(result.time / scale - 0.77777, 0)))
    np.testing.assert_allclose(result["x"] / scale, exact, atol=1e-6)


def test_a_delay_is_tuned_during_a_run(build):
    run = build("w -> d", w="Sine", d="TransportDelay").simulation()
    run.advance(6)
    run.set("d", delay=5)
    result = run.advance(2)
    np.testing.assert_allclose(result["d"], np.sin(result.time - 5), atol=1e-9)


def test_code_gains_a_switch_during_a_run(build):
    run = build("w -> f; f -> x", w="Sine", f=("Function", {"code": "y = 2 * u"}), x="Integrator").simulation()
    run.advance(1)
    run.set("f", code="y = abs(u)")
    assert run.advance(4)["x"][-1] == pytest.approx(2 * (1 - math.cos(1)) + math.cos(1) + 2 + math.cos(5))


def test_a_body_stays_stuck_while_its_code_gains_a_switch(build):
    plant = ("NonlinearPlant", {"code": "dx = u - sign(x)\ny = x", "initial": 0.1})
    run = build("w -> f; f -> x", w="Sine", f=("Function", {"code": "y = u / 2"}), x=plant).simulation(record=["x"])
    run.advance(1)
    run.set("f", code="y = abs(u) / 2")
    result = run.advance(4)
    assert abs(result["x"]).max() < 1e-9
    assert not result.notes


def test_a_delay_that_varies_and_is_cut(build):
    lag = ("Sine", {"frequency": 2, "amplitude": 0.3, "bias": 0.3})
    model = build("w -> d.u; lag -> d.delay", w="Sine", lag=lag, d="VariableDelay")
    result = model.run()
    t = result.time
    np.testing.assert_allclose(result["d"], np.sin(np.maximum(t - 0.3 - 0.3 * np.sin(2 * t), 0)), atol=1e-7)
    assert not result.notes
    for solver in ("auto", "rk4"):
        (note,) = model.run(variables={"d.maximum": 0.45}, solver=solver).notes
        assert "cut to its maximum (0.45 s), first at t = 0.262; raise maximum to 0.6" in note


@SCALES
def test_an_integrator_meets_and_leaves_its_limits(build, scale, longer):
    wave = ("Sine", {"frequency": 1 / scale, "amplitude": 1 / scale})
    result = build("w -> x", w=wave, x=("Integrator", {"lower": 0, "upper": 1.5})).run(stop=10 * scale * longer)
    t = result.time / scale
    exact = np.where(t % math.tau < math.pi, np.minimum(1 - np.cos(t), 1.5), np.maximum(0.5 - np.cos(t), 0))
    np.testing.assert_allclose(result["x"], exact, atol=1e-6)


def test_a_rate_limiter_turns_between_ticks(build):
    model = build("w -> y", w="SignalGenerator", y=("RateLimiter", {"initial": -1}))
    result = model.run(stop=30, step=0.5, solver="auto")
    t = result.time % math.tau
    exact = np.where(t < math.pi, np.minimum(t - 1, 1), np.maximum(1 + math.pi - t, -1))
    np.testing.assert_allclose(result["y"], exact, atol=1e-6)


def test_a_relay_switches_many_times_in_a_tick(build):
    relay = ("Relay", {"switch_on": 0.013, "switch_off": -0.013, "on_value": -1, "off_value": 1})
    result = build("x -> r; r -> x", x="Integrator", r=relay).run(step=1, solver="auto", record=["x"])
    exact = 0.026 / math.pi * np.arcsin(np.sin(result.time * math.pi / 0.026))
    np.testing.assert_allclose(result["x"], exact, atol=1e-10)


@pytest.mark.parametrize(("stop", "kept", "floor"), [(25, 0.8, 0), (2500, 0.8, 0), (25, 0.1, "-inf"), (99, 0.95, 0)])
def test_resets_that_pile_up_say_so(build, stop, kept, floor):
    model = build(
        "g -> v.u; v -> x; x -> down; down -> v.trigger; v -> back; back -> v.x0",
        g=("Constant", {"value": -9.81}),
        v=("Integrator", {"initial": 15, "reset": "rising", "external": "reset"}),
        x=("Integrator", {"initial": 10, "lower": floor}),
        down=("Compare", {"operator": "<=", "constant": 0}),
        back=("Gain", {"gain": -kept}),
    )
    result = model.run(stop=stop, record=["v"])
    assert abs(result["v"][-1]) < 1e-4
    impact = math.sqrt(15**2 + 2 * 9.81 * 10)
    end = (15 + impact) / 9.81 + 2 * impact / 9.81 * kept / (1 - kept)
    assert float(re.search(r"pile up at t = ([\d.]+)", result.notes[0])[1]) == pytest.approx(end, rel=2e-3)
    if kept == 0.8:
        assert "Zeno" in model.run(stop=25, solver="rk4").notes[0]


def test_what_is_too_fast_to_follow_fails_with_the_cause(flowing):
    with pytest.raises(lw.SimulationError, match=r'block "x": at t = 0, holding the tolerance takes over'):
        flowing("dx = [1e9 * x[1], -1e9 * x[0]]", [1, 0], 10).run()


def test_an_escape_in_finite_time_fails_there(flowing):
    with pytest.raises(lw.SimulationError) as failure:
        flowing("dx = x * x", 1, 10).run()
    assert failure.value.time == pytest.approx(1, abs=1e-8)


def test_the_same_bits_in_every_engine_and_in_pieces(build, engine):
    code = "dx = [u + 0.5 * t - sign(x[0]), 1e5 * (x[0] - x[1] + sin(t))]\ny = x[1]"
    model = build(
        "p -> d; d -> x",
        p=("Pulse", {"period": 0.77, "amplitude": 0.2}),
        d=("TransportDelay", {"delay": 0.31}),
        x=("NonlinearPlant", {"code": code, "initial": [0.2, 0]}),
    )
    model.settings |= {"stop": 2, "step": 0.25, "tolerance": 1e-3}
    whole, pieces = model.run(), model.simulation(engine=engine)
    pieces.advance(0.75)
    assert np.array_equal(pieces.run().values, whole.values)
    assert pieces.result.about == whole.about
    assert whole.about["implicit"] > 0 < whole.about["sliding"]
