import math

import numpy as np
import pytest
from scipy import signal
from scipy.optimize import brentq

import loopwright as lw
from loopwright.diagram.studies.step_metrics import overshoot, settling_time


@pytest.fixture
def measure(build):
    model = build(
        "u -> lag; u -> ring; lag -> both.1; ring -> both.2; lag -> odd name",
        {"stop": 30, "step": 0.002},
        u=("Constant", {"value": 1}),
        lag=("TransferFunction", {"denominator": [1, 1]}),
        ring=("TransferFunction", {"numerator": [4], "denominator": [1, 1.2, 4]}),
        both=("Mux", {}),
        **{"odd name": ("Gain", {"gain": -2})},
    )
    model.variables["half"] = 0.5
    return lambda *metrics: lw.sweep(model, metrics=metrics)


@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        ("final(lag)", 1),
        ("at(lag, half)", 1 - math.exp(-0.5)),
        ("integral(t * (1 - lag))", 1),
        ("mean(lag)", 29 / 30),
        ("rms(1 - lag)", math.sqrt(0.5 / 30)),
        ("max(ring)", 1 + math.exp(-0.3 * math.pi / math.sqrt(0.91))),
        ("overshoot(ring)", 100 * math.exp(-0.3 * math.pi / math.sqrt(0.91))),
        ("overshoot(-ring, -1)", 100 * math.exp(-0.3 * math.pi / math.sqrt(0.91))),
        ("overshoot(lag, 1)", 0),
        ("settling_time(lag)", math.log(50)),
        ('settling_time(signal("odd name"), 0.05)', math.log(20)),
        ("settling_time(lag, 0.02, 2)", math.inf),
        ("rise_time(lag)", math.log(9)),
        ("first_time(lag > 0.9)", brentq(lambda t: 0.1 - math.exp(-t), 0, 9)),
        ("min(both[t > 2, 0])", 1 - math.exp(-2)),
    ],
)
def test_metrics_have_their_closed_forms(measure, metric, expected):
    assert measure(f"m={metric}")["m"][0] == pytest.approx(expected, rel=1e-3)


def test_a_vector_has_a_column_for_each_element_and_metrics_build_on_each_other(measure):
    rows = measure("over=overshoot(both)", "fine=over[0] < 1 and over[1] == 0")
    assert rows.columns == ["run", "seed", "over[0]", "over[1]", "fine", "status"]
    assert rows["over"].shape == (1, 2) and rows["fine"][0] == 0
    assert rows.table()[1][-1] == "0%"


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        ("rms(lagg)", 'did you mean "lag"'),
        ("lag", "reduce it"),
        ("rmss(lag)", 'did you mean "rms"'),
        ("seed=1", "two columns"),
        ("overshoot(lag[t > 1])", "whole signal"),
        ("__import__('os')", "no function"),
        ("rms(", "metric"),
        ("signal(lag)", "signal"),
    ],
)
def test_a_wrong_metric_is_refused_before_any_run(measure, metric, message):
    with pytest.raises(lw.ModelError, match=message):
        measure(metric)


def step_test(build, numerator, denominator, time=0, stop=30):
    blocks = {
        "u": ("Step", {"time": time}),
        "y": ("TransferFunction", {"numerator": numerator, "denominator": denominator}),
    }
    return build("u -> y", {"stop": stop, "step": 0.003, "solver": "rk4"}, **blocks)


@pytest.mark.parametrize("denominator", [[1, 0], [1, -0.2], [1, 0, 1], [1, -0.02, 1], [1, 0.02, 9], [40, 1]])
def test_a_signal_that_is_not_at_rest_has_no_step_metrics(build, denominator):
    metrics = ["ts=settling_time(y)", "os=overshoot(y)", "tr=rise_time(y)", "good=ts < 30 and os < 5"]
    rows = lw.sweep(step_test(build, [1], denominator), metrics=metrics)
    assert rows["ts"][0] == rows["tr"][0] == math.inf and math.isnan(rows["os"][0]) and rows["good"][0] == 0
    assert "os is inf or nan in 1 of 1 runs, where the signal has not come to rest" in repr(rows)


def test_a_ramp_that_ends_on_the_target_has_not_settled(build):
    rows = lw.sweep(step_test(build, [1], [1, 0]), metrics=["ts=settling_time(y, 0.02, 30.1)"])
    assert rows["ts"][0] == math.inf


def test_a_signal_that_comes_back_makes_no_step(build):
    rows = lw.sweep(step_test(build, [1, 0], [1, 2, 1]), metrics=["os=overshoot(y)", "ts=settling_time(y)"])
    assert math.isnan(rows["os"][0])
    assert rows["ts"][0] == pytest.approx(brentq(lambda t: t * math.exp(1 - t) - 0.02, 1, 30), rel=1e-4)


@pytest.mark.parametrize("time", [0, 0.003, 9])
def test_a_step_counts_in_full_whenever_it_comes(build, time):
    system = ([0.5, 1.6, 4], [1, 1.6, 4])
    t, y = signal.step(system, T=np.linspace(0, 8, 8001))
    metrics = ["a=overshoot(y, 1)", "b=overshoot(3 - 2 * y)", "c=overshoot(y, final(y), 0.5)", "ts=settling_time(y)"]
    rows = lw.sweep(step_test(build, *system, time), metrics=metrics)
    assert [rows["a"][0], rows["b"][0], rows["c"][0] / 2] == pytest.approx([100 * (y.max() - 1)] * 3, rel=1e-4)
    assert rows["ts"][0] == pytest.approx(time + t[abs(y - 1) > 0.02][-1], abs=2e-3)


def test_step_metrics_of_cut_records_are_right_or_withheld():
    random, given = np.random.default_rng(0), 0
    for _ in range(300):
        zeta, scale, lag = random.uniform(0.05, 1.5), 10 ** random.uniform(-6, 5), random.uniform(0.05, 3)
        poles = np.append(np.roots([1, 2 * zeta, 1]), -1 / lag)
        residues = [-np.prod(-poles) / np.prod([q - p for q in poles if q != p]) / -p for p in poles]
        t = np.linspace(0, 25 / -poles.real.max(), 6000)
        y = 1 + (np.exp(np.outer(t, poles)) @ residues).real
        assert abs(y[0]) < 1e-9
        end = random.integers(100, t.size)
        record = scale * t[:end], 7 - 3 * y[:end]
        over, settled = overshoot(*record), settling_time(*record) / scale
        assert math.isnan(over) or over == pytest.approx(100 * max(y.max() - 1, 0), abs=0.25)
        assert settled == math.inf or t[abs(y - 1) > 0.022][-1] <= settled <= t[abs(y - 1) > 0.018][-1] + t[1]
        assert end < t.size / 2 or (over >= 0 and settled < math.inf)
        given += over >= 0
    assert given > 200


def test_noise_within_the_band_is_rest():
    t = np.linspace(0, 20, 4001)
    y = 1 - np.exp(-t) + np.random.default_rng(0).uniform(-0.003, 0.003, t.size) * (t > 0)
    assert settling_time(t, y) == pytest.approx(math.log(50), abs=0.2)
    assert settling_time(t, y + 0.002 * t) == math.inf


RIPPLES = {"sine": np.sin, "square": signal.square, "two tones": lambda p: (np.sin(p) + np.sin(1.618 * p)) / 2}


@pytest.mark.parametrize("ripple", RIPPLES.values(), ids=RIPPLES)
def test_ripple_hides_neither_a_slow_tail_nor_its_own_growth(ripple):
    t = np.linspace(0, 15, 6001)
    wave = 0.005 * ripple(30 * t) * (t > 0)
    y = 1 - np.exp(-t) + wave
    assert settling_time(t, y) == pytest.approx(t[abs(y - 1) > 0.02][-1], abs=0.01)
    for y in (1 - 0.9 * np.exp(-t) - 0.1 * np.exp(-t / 200) + wave, 1 - np.exp(-t) + wave * np.exp(t / 40)):
        assert settling_time(t, y) == settling_time(t, y, 0.02, 1) == math.inf and math.isnan(overshoot(t, y))


@pytest.mark.parametrize(
    ("curve", "stop", "period"),
    [
        (lambda t: 1 - np.exp(-t), 6, 0.5),
        (lambda t: 1 - np.exp(-t / 2) * np.cos(3 * t), 10, 0.25),
        (lambda t: 1 - np.exp(-t) + 0.01 * np.sin(t / 2), 40, 0.01),
    ],
    ids=["held lag", "held ringing", "slow ripple"],
)
def test_held_samples_and_slow_ripple_settle(curve, stop, period):
    t = np.linspace(0, stop, 12001)
    y = curve(np.floor(t / period + 1e-9) * period)
    expected = pytest.approx(t[abs(y - 1) > 0.02][-1], abs=t[1])
    assert settling_time(t, y) == expected and settling_time(t, y, 0.02, 1) == expected
