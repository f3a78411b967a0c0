"""Slopes and equilibria, in any units."""

import math

import numpy as np
import pytest

import loopwright as lw
from loopwright.diagram.studies.linear.slopes import slopes

UNITS = [1e-15, 1e-9, 1e-4, 1.0, 1e4, 1e9]
# A function of x in its own unit, and the derivative.
SMOOTH = [
    (lambda x: x / (1 + x), lambda x: 1 / (1 + x) ** 2),
    (np.tanh, lambda x: 1 / np.cosh(x) ** 2),
    (lambda x: np.exp(x) - 1, np.exp),
    (lambda x: 5 + np.sin(3 * x), lambda x: 3 * np.cos(3 * x)),
    (lambda x: 0.7 * (np.sqrt(x + 4) - 2) + x, lambda x: 0.35 / np.sqrt(x + 4) + 1),
    (lambda x: x**3, lambda x: 3 * x**2),
    (lambda x: x * abs(x), lambda x: 2 * abs(x)),
    (lambda x: np.clip(x, -1.5, 1.5), lambda x: float(abs(x) < 1.5)),
    (lambda x: x - np.clip(x, -1.5, 1.5), lambda x: float(abs(x) > 1.5)),
    (lambda x: x + np.exp(x) - np.cos(x), lambda x: 1 + np.exp(x) + np.sin(x)),
]


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("x", [0.0, 1e-3, 0.37, 1.0, 2.2])
def test_slopes_do_not_depend_on_units(unit, x):
    for (function, derivative), result_unit in zip(SMOOTH * 2, [unit] * 10 + [1.0] * 10, strict=True):
        found = slopes(lambda v, f=function, size=result_unit: size * f(v / unit), np.array([x * unit]), [0])
        assert not found.broken.any()
        assert found.matrix.item() * unit / result_unit == pytest.approx(derivative(x), rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("function", [abs, np.sign, np.cbrt, np.sqrt, lambda x: 3.7 * abs(x + 1 - 1) + x])
def test_corners_and_jumps_are_seen_in_any_units(unit, function):
    for centre in (0.0, unit):
        assert slopes(lambda v, at=centre: unit * function((v - at) / unit), np.array([centre]), [0]).broken.all()


@pytest.mark.parametrize("offset", [1, 293.15, 101325, 1e9])
@pytest.mark.parametrize("x", [0, 1e-17, 1e-9, 0.3, 1])
def test_rounding_against_a_large_constant_is_no_flat_spot_but_a_quantiser_is(offset, x):
    found = slopes(lambda v: np.append(0.7 * (v + offset - offset) + v, np.round(100 * v)), np.array([x], float), [0])
    assert not found.broken.any()
    np.testing.assert_allclose(found.matrix[:, 0], [1.7, 0], rtol=1e-7)


def test_a_small_feature_on_a_large_state():
    found = slopes(lambda v: np.tanh(v - 1e9), np.array([1e9 + 0.5]), [0])
    assert found.matrix.item() == pytest.approx(1 / math.cosh(0.5) ** 2, rel=1e-4)


def test_columns_that_are_moved_together_keep_their_own_slopes():
    x = np.random.default_rng(0).uniform(0.5, 2, 40) * np.tile([1e-9, 1, 1e9, 1], 10)
    found = slopes(lambda v: np.log(v[1:]) * v[:-1], x, range(40))
    exact = np.eye(39, 40) * np.log(x[1:, None]) + np.eye(39, 40, 1) * (x[:-1] / x[1:])[:, None]
    np.testing.assert_allclose(found.matrix, exact, rtol=1e-8)


@pytest.mark.parametrize("unit", UNITS)
def test_a_saturating_uptake_rests_and_has_its_slope_in_any_units(build, unit):
    cell = {"initial": 0.2 * unit, "code": f"dx = u - {unit} * x / ({unit} + x); y = x"}
    model = build(
        "feed -> cell; cell -> y",
        feed=("Constant", {"value": unit / 2}),
        cell=("NonlinearPlant", cell),
        y=("Outport", {}),
    )
    system = lw.linearize(model, equilibrium=True)
    assert system.point["y"] == pytest.approx(unit, rel=1e-12, abs=0)
    assert system.A.item() == pytest.approx(-0.25, rel=1e-9)


@pytest.mark.parametrize("lag", [1e-6, 1e-3, 1, 1e4])
@pytest.mark.parametrize("value", [2, 30])
def test_a_filter_of_high_order_comes_to_rest_before_a_steep_function(build, lag, value):
    denominator = np.poly([-1 / lag] * 6).tolist()
    model = build(
        "u -> filter; filter -> curve; curve -> y",
        u=("Constant", {"value": value}),
        filter=("TransferFunction", {"numerator": denominator[-1:], "denominator": denominator}),
        curve=("MathFunction", {"function": "exp"}),
        y=("Outport", {}),
    )
    system = lw.linearize(model, equilibrium=True)
    assert system.response(0).item() == pytest.approx(math.exp(value), rel=1e-9)


@pytest.mark.parametrize(
    ("block", "slope"),
    [(("RateLimiter", {"initial": 0}), 2.3), (("Quantizer", {"interval": 1}), 2), (("Backlash", {}), None)],
)
def test_a_block_beside_the_way_comes_to_rest_too_or_is_named(build, block, slope):
    model = build(
        "level -> lag; lag -> beside; beside -> times.1; u -> times.2; times -> y",
        level=("Constant", {"value": 2.3}),
        lag=("TransferFunction", {"numerator": [1, 1], "denominator": [9, 1]}),
        beside=block,
        u=("Inport", {}),
        times=("Product", {}),
        y=("Outport", {}),
    )
    system = lw.linearize(model, equilibrium=True)
    assert system.D.item() == pytest.approx(slope) if slope else '"beside": it is held' in system.notes[0]


def test_a_small_state_that_drifts_is_not_hidden_by_a_large_one(build):
    code = "dx = [u - x[0], 1e-12]; y = x[0] + x[1]"
    model = build(
        "u -> p; p -> y",
        u=("Constant", {"value": 1e9}),
        p=("NonlinearPlant", {"code": code, "initial": [0, 0]}),
        y=("Outport", {}),
    )
    with pytest.raises(lw.ModelError, match='"p": no equilibrium'):
        lw.linearize(model, equilibrium=True)


@pytest.mark.parametrize("seed", range(12))
def test_random_nonlinear_plants_rest_where_they_were_built_to(build, seed):
    random = np.random.default_rng(seed)
    units, rate = 10 ** random.uniform(-9, 9, 4), 10 ** random.uniform(-4, 4)
    rest = random.uniform(-1, 1, 4) * (random.random(4) < 0.7)
    mix = random.normal(size=(4, 4)) * (random.random((4, 4)) < 0.5) * 0.4 - 2 * np.eye(4)
    code = (
        f"v = x / {units.tolist()}; w = v + 0.3 * sin(v) - {(rest + 0.3 * np.sin(rest)).tolist()}\n"
        f"dx = {(rate * units).tolist()} * ({mix.tolist()} @ w + u); y = x"
    )
    initial = (units * random.uniform(-1, 1, 4)).tolist()
    model = build(
        "u -> p; p -> y",
        u=("Constant", {"value": 0}),
        p=("NonlinearPlant", {"code": code, "initial": initial}),
        y=("Outport", {}),
    )
    system = lw.linearize(model, equilibrium=True)
    np.testing.assert_allclose([system.point[f"p.x[{i}]"] for i in range(4)] / units, rest, atol=1e-12)
    np.testing.assert_allclose(system.A * units / units[:, None] / rate, mix * (1 + 0.3 * np.cos(rest)), atol=1e-8)
