"""Verdicts, margins and responses with dead times and several rates, against closed forms."""

import itertools
import math
import pickle

import control
import numpy as np
import pytest
from scipy import optimize, signal, special

import loopwright as lw

W = np.geomspace(0.02, 12, 25)


def ratio(numerator, denominator):
    return "TransferFunction", {"numerator": list(numerator), "denominator": list(denominator)}


def late(delay):
    return "TransportDelay", {"delay": delay}


def gain(value):
    return "Gain", {"gain": value}


def hold(period):
    return "ZeroOrderHold", {"period": period}


@pytest.fixture
def ring(build):
    """The blocks b0, b1, ... in a row, with negative feedback through e."""

    def make(*blocks, **settings):
        named = {f"b{i}": block for i, block in enumerate(blocks)}
        wires = ";".join(f"{a}->{b}" for a, b in itertools.pairwise(["e", *named, "e"]))
        return build(wires, settings, e=gain(-1), **named)

    return make


@pytest.fixture
def cascade(build):
    def make(fast=0.01, slow=0.1, kp=30):
        return build(
            "x -> ep; ep -> outer; outer -> ev.1; v -> ev.2; ev -> inner; inner -> v; v -> x",
            ep=gain(-1),
            outer=("DiscretePID", {"kp": 2, "period": slow}),
            ev=("Sum", {"signs": "+-"}),
            inner=("DiscretePID", {"kp": kp, "period": fast}) if fast else gain(kp),
            v=("Integrator", {}),
            x=("Integrator", {}),
        )

    return make


@pytest.mark.parametrize("scale", [1e-6, 1, 1e5])
@pytest.mark.parametrize("k", [1e-4, 0.5, 1.57, 1.58, 40])
def test_an_integrator_behind_a_dead_time(ring, scale, k):
    found = lw.linearize(ring(ratio([k], [scale, 0]), late(scale), stop=scale), open="e").margins
    assert found.stable is (k < math.pi / 2) and not found.withheld
    assert (found.lower_gain, found.upper_gain) == pytest.approx((0, math.pi / 2 / k), rel=1e-10)
    assert found.gain_crossover * scale == pytest.approx(k, rel=1e-10)
    if found.stable:
        assert (found.phase, found.delay / scale) == pytest.approx((90 - math.degrees(k), math.pi / 2 / k - 1))


@pytest.mark.parametrize("seed", range(10))
def test_the_verdict_on_a_delayed_lag_is_that_of_lamberts_function(ring, seed):
    random = np.random.default_rng(seed)
    pole, k, delay = random.uniform(-2, 0.6), random.uniform(-1, 3), random.uniform(0.1, 3)
    rightmost = pole + special.lambertw(-k * delay * math.exp(-pole * delay)).real / delay
    assert lw.linearize(ring(ratio([k], [1, -pole]), late(delay)), open="e").margins.stable == (rightmost < 0)


@pytest.mark.parametrize(("delay", "stable"), [(1, False), (2, True), (30.1, False)])
def test_a_resonance_behind_a_dead_time(ring, delay, stable):
    found = lw.linearize(ring(ratio([22.5], [1, 0.6, 225]), late(delay)), open="e").margins

    def loop(w):
        return 22.5 * np.exp(-1j * w * delay) / (225 - w**2 + 0.6j * w)

    w = np.linspace(0.01, 40, 200_000)
    crossings = [
        optimize.brentq(lambda x: loop(x).imag, *w[k : k + 2]) for k in np.flatnonzero(np.diff(loop(w).imag > 0))
    ]
    assert found.stable is stable
    assert found.upper_gain == pytest.approx(-1 / loop(np.array(crossings)).real.min(), rel=1e-8)
    near = w[abs(1 + loop(w)).argsort()[:20], None] + np.linspace(-2e-4, 2e-4, 10_000)
    assert found.modulus == pytest.approx(abs(1 + loop(near)).min(), rel=1e-6)


def test_an_unstable_plant_has_a_lower_and_an_upper_margin(ring):
    frequency = optimize.brentq(lambda w: math.atan(w) - 0.2 * w, 1, 20)
    for k in (0.5, 2, 9):
        system = lw.linearize(ring(ratio([k], [1, -1]), late(0.2)), open="e")
        found = system.margins
        assert (found.lower_gain, found.upper_gain) == pytest.approx((1 / k, math.hypot(1, frequency) / k))
        assert found.gain == (found.upper_gain if k == 9 else found.lower_gain) and found.stable is (k == 2)
        assert ("  lower  " in repr(system)) == (k == 2) != ("Stable gains" in repr(system))
    assert len(found) == 7 and pickle.loads(pickle.dumps(system)).margins.upper_gain == found.upper_gain


@pytest.mark.parametrize(
    ("blocks", "stable", "upper"),
    [
        ([gain(0.5), late(1)], True, 2),
        ([gain(-0.5), late(1)], True, 2),
        ([gain(1.5), late(1)], False, 1 / 1.5),
        ([ratio([0.8, 0.1], [1, 1]), late(1)], True, 1.25),
        ([ratio([2, 0.1], [1, 1]), late(1)], False, 0.5),
        ([ratio([-0.5, 0.2], [1, 1])], True, 2),
        ([ratio([0.5], [1e-7, 1]), late(1)], True, 2),
    ],
)
def test_loops_without_a_lag(ring, blocks, stable, upper):
    found = lw.linearize(ring(*blocks), open="e").margins
    assert found.stable is stable and found.upper_gain == pytest.approx(upper, rel=1e-6)


def test_a_smith_predictor_has_the_loop_gain_of_its_formula(build):
    model = build(
        "y -> e.1; model -> e.2; echo -> e.3; e -> c; c -> plant; plant -> y; c -> model; model -> echo",
        e=("Sum", {"signs": "--+"}),
        c=("PID", {"kp": 5, "ki": 5}),
        plant=ratio([1], [1, 1]),
        y=late(4),
        model=ratio([1], [1, 1]),
        echo=late(4),
    )
    system, s = lw.linearize(model, open="y"), 1j * W

    def loop(s):
        return 5 * np.exp(-4 * s) / (s + 5 - 5 * np.exp(-4 * s))

    np.testing.assert_allclose(system.response(W), loop(s), rtol=1e-9)
    w = optimize.brentq(lambda w: loop(1j * w).imag, 0.5, 1)
    assert system.margins.stable and system.margins.upper_gain == pytest.approx(-1 / loop(1j * w).real)
    assert lw.linearize(model, open="c").margins.phase == pytest.approx(90)


@pytest.mark.parametrize("delay", [0.03, 0.1, 0.25, 0.3, 7.77])
@pytest.mark.parametrize("order", list(itertools.permutations(range(3)))[::2])
def test_a_sampled_loop_has_its_modified_z_transform_at_any_opening(ring, delay, order):
    parts = [late(delay), ratio([3], [1, 0]), ratio([1], [0.5, 1])]
    model = ring(hold(0.1), *(parts[k] for k in order))
    whole, part = divmod(round(delay * 100), 10)
    a, b, c, _ = signal.tf2ss([3], [0.5, 1, 0])
    (ahead, full), (_, new) = (signal.cont2discrete((a, b, c, 0), t)[:2] for t in (0.1, 0.1 - part / 100))
    expected = [
        (c @ np.linalg.solve(z * np.eye(2) - ahead, new + (full - new) / z)).item() / z**whole for z in np.exp(0.1j * W)
    ]
    uppers = []
    for cut in ("b0", "b1", "b2", "e"):
        system = lw.linearize(model, open=cut)
        np.testing.assert_allclose(system.response(W), expected, rtol=1e-9)
        uppers.append(system.margins.upper_gain)
    assert uppers == pytest.approx([uppers[0]] * 4) and 0 < uppers[0] < math.inf


def test_a_dead_time_of_one_period(ring):
    found = lw.linearize(ring(hold(0.1), late(0.1), ratio([10.3], [1, 0])), open="b0").margins
    assert found.stable is False and found.gain == pytest.approx(1 / 1.03, rel=1e-12)


def test_a_state_that_is_seen_both_early_and_late(build):
    model = build(
        "u -> p; p -> late; p -> sum.1; late -> sum.2; sum -> q; q -> y",
        u=("Inport", {}),
        p=ratio([1], [1, 0]),
        late=late(0.27),
        sum=("Sum", {"signs": "+-"}),
        q=ratio([1], [1, 1]),
        y=("Outport", {}),
    )
    times, values = lw.linearize(model, period=0.1).stepped
    ramp = [t - 1 + np.exp(-t) for t in (times, (times - 0.27).clip(0))]
    np.testing.assert_allclose(values[:, 0, 0], ramp[0] - ramp[1], atol=1e-12)


@pytest.mark.parametrize(("fast", "kp"), [(0.01, 30), (0.01, 205), (0.0001, 3000)])
def test_the_inner_loop_of_a_cascade_loses_stability_where_its_monodromy_says(cascade, fast, kp):
    def radius(factor):
        k = factor * kp
        sample = [[1 - k * fast, 0, k * fast], [fast - k * fast**2 / 2, 1, k * fast**2 / 2], [0, 0, 1]]
        whole = np.linalg.matrix_power(sample, round(0.1 / fast))[:2] @ [[1, 0], [0, 1], [0, -2]]
        return abs(np.linalg.eigvals(whole)).max() - 1

    for period in (None, 0.2)[: 1 + (kp == 205)]:
        found = lw.linearize(cascade(fast, kp=kp), open="inner", period=period).margins
        assert found.stable == (radius(1) < 0)
        assert found.gain == found.upper_gain == pytest.approx(optimize.brentq(radius, 0.5, 2.1 / kp / fast), rel=1e-7)
        assert found.phase_crossover == pytest.approx(math.pi / fast)


@pytest.mark.parametrize("fast", [0.01, 0])
def test_the_inner_loop_of_a_cascade_has_its_own_phase_margin_when_the_outer_is_faint(cascade, fast):
    found = lw.linearize(cascade(fast).varied(variables={"outer.kp": 1e-4}), open="inner").margins
    crossover = 2 / fast * math.asin(15 * fast) if fast else 30
    assert (found.phase, found.gain_crossover) == pytest.approx(
        (90 - math.degrees(crossover * fast / 2), crossover), 1e-4
    )


@pytest.mark.parametrize(
    ("blocks", "reason"),
    [
        ([ratio([1, 0], [1, 1]), ratio([0.3], [1, 0]), late(1)], "edge of stability"),
        ([ratio([math.pi / 2], [1, 0]), late(1)], "edge of stability"),
        ([gain(1), late(1)], "no lag"),
        ([ratio([1], [1, -1]), gain(0)], "no change comes back"),
    ],
)
def test_what_cannot_be_told_is_withheld_with_the_reason(ring, blocks, reason):
    system = lw.linearize(ring(*blocks), open="e")
    assert system.margins.stable is None and reason in system.margins.withheld
    assert not system.shows_margins or f"verdict withheld, as {system.margins.withheld}" in repr(system)


@pytest.mark.parametrize("block", [("Delay", {"samples": 300, "period": 0.1}), late(30)])
def test_a_long_line_of_samples_is_a_dead_time(ring, block):
    found = lw.linearize(ring(hold(0.1), block, ratio([0.01], [1, 0])), open="b0").margins
    assert found.stable and found.gain == pytest.approx(2 * math.sin(math.pi / 1202) / 0.001, rel=1e-9)


@pytest.mark.parametrize("delay", [0, 0.5])
def test_many_lags_in_a_row(ring, delay):
    system = lw.linearize(ring(gain(0.9), late(delay), *[ratio([1], [0.02, 1])] * 60), open="e")
    w = optimize.brentq(lambda w: 60 * math.atan(0.02 * w) + delay * w - math.pi, 0, 10)
    assert system.margins.stable and system.margins.gain == pytest.approx(math.hypot(1, 0.02 * w) ** 60 / 0.9, rel=1e-9)
    assert system.zeros.size == 5 * bool(delay)


def test_a_mode_that_grows_outside_the_loop_counts_unless_another_loop_holds_it(ring, build):
    system = lw.linearize(ring(("StateSpace", {"A": [[-1, 0], [1, 2]], "B": [1, 0], "C": [1, 0]})), open="e")
    assert system.margins.stable is False and '"b0.x[1]" grows' in system.notes[0]
    axes = build(
        "p -> split; split.1 -> a; split.2 -> b; a -> join.1; b -> join.2; join -> p",
        p=ratio([1], [1, -1]),
        split=("Demux", {}),
        a=gain(-3),
        b=gain(-3),
        join=("Mux", {}),
    )
    assert lw.linearize(axes, open="a").margins.stable


def test_step_responses(ring, tmp_path):
    system = lw.linearize(ring(ratio([1], [1, 0.4, 0])), open="e")
    times, values = system.stepped
    np.testing.assert_allclose(
        values[:, 0, 0], control.step_response(control.tf(1, [1, 0.4, 1]), times).y[0, 0], atol=1e-9
    )
    assert abs(values[-200:] - 1).max() < 0.02 and times[-1] < 60

    system = lw.linearize(ring(ratio([0.5], [1, 0]), late(1)), open="e")
    times, values = system.stepped
    steps = sum(-((-0.5 * (times - k).clip(0)) ** k) / math.factorial(k) for k in range(1, 30))
    np.testing.assert_allclose(values[:, 0, 0], steps, atol=1e-3)
    (axes,) = system.plot(tmp_path / "step.svg", kind="step")
    assert np.array_equal(axes.lines[0].get_ydata(), values[:, 0, 0])
