import math

import pytest
from scipy.optimize import brentq

import loopwright as lw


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
