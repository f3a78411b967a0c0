"""Systems of python-control and scipy.signal as parameters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import loopwright as lw
from loopwright.blocks.kit.systems.given_systems import accept_system

FORMS = [signal.lti([2, 1], [1, 3, 5]), signal.lti([2, 1], [1, 3, 5]).to_zpk(), signal.lti([2, 1], [1, 3, 5]).to_ss()]


@pytest.mark.parametrize("kind", ["TransferFunction", "StateSpace", "ZeroPole"])
@pytest.mark.parametrize("system", FORMS, ids=["tf", "zpk", "ss"])
def test_scipy_systems(bench, kind, system):
    result = bench(kind, 1, system=system).run(stop=2, step=0.002)
    assert_allclose(result["it"], signal.step(FORMS[0], T=result.time)[1], atol=1e-10)


@pytest.mark.parametrize("kind", ["DiscreteTransferFunction", "DiscreteStateSpace", "DiscreteZeroPole"])
def test_a_sampled_system_brings_its_period(bench, kind):
    system = signal.dlti([1, 0.2], [1, -0.5, 0.3], dt=0.2)
    y = bench(kind, 1, system=system).run(stop=2, step=0.1)["it"]
    assert_allclose(y[::2], signal.dlsim(system, np.ones(11))[1].ravel(), atol=1e-12)


def test_python_control_systems(bench):
    control = pytest.importorskip("control")
    single = control.tf([2, 1], [1, 3, 5])
    for kind in ("TransferFunction", "StateSpace"):
        for system in (single, control.ss(single)):
            result = bench(kind, 1, system=system).run(stop=2, step=0.002)
            assert_allclose(result["it"], signal.step(FORMS[0], T=result.time)[1], atol=1e-10)
    assert bench("StateSpace", 2, system=control.tf(3, 1)).run(stop=1, step=1)["it"][0] == 6

    several = control.tf([[[1], [2]], [[1, 0], [3]]], [[[1, 1], [1, 2]], [[1, 3], [1]]])
    for kind in ("TransferFunction", "StateSpace"):
        result = bench(kind, [1, 10], system=several).run(stop=1, step=0.001)
        fade = np.exp(-np.outer([1, 2, 3], result.time))
        assert_allclose(result["it"].T, [11 - fade[0] - 10 * fade[1], fade[2] + 30], atol=1e-10)
    with pytest.raises((ValueError, lw.ModelError), match="2 inputs and 2 outputs"):
        bench("ZeroPole", system=several)


def test_a_model_with_a_system_can_be_saved(bench, tmp_path):
    bench("TransferFunction", 1, system=FORMS[0]).save(tmp_path / "model.toml")
    assert lw.load(tmp_path / "model.toml").blocks["it"].parameters == {"numerator": [2, 1], "denominator": [1, 3, 5]}


@pytest.mark.parametrize(
    ("kind", "system", "words"),
    [
        ("StateSpace", signal.dlti([1], [1, 0]), "is sampled"),
        ("DiscreteTransferFunction", FORMS[0], "is continuous"),
        ("TransferFunction", "1/s", "is a str"),
    ],
)
def test_the_wrong_kind_of_system(bench, kind, system, words):
    with pytest.raises((ValueError, lw.ModelError), match=words):
        bench(kind, system=system)


def test_shared_poles_get_one_state_so_feedback_reaches_them(bench):
    model = bench("StateSpace", system=signal.TransferFunction([[0, 1], [1, 0]], [1, 0, -9]))
    model.add("r", "Constant")
    model.add("e", "Sum", signs="+-")
    model.add("k", "Gain", gain=[[25, 8]])
    for wire in ("r e.1", "k e.2", "e it", "it k"):
        model.connect(*wire.split())
    assert_allclose(model.run(stop=30, record=["it"])["it"][-1], [1 / 16, 0], atol=1e-9)


def test_random_transfer_matrices_get_the_order_of_the_system_behind_them():
    control = pytest.importorskip("control")
    random = np.random.default_rng(0)
    for trial in range(60):
        order, scale, period = random.integers(1, 6), 10 ** random.uniform(-4, 4), 0.1 * (trial % 4 == 0)
        A, B, C = (random.normal(size=shape) for shape in [(order, order), (order, 2), (3, order)])
        A = np.triu(A, 1) if trial % 5 == 0 and order < 3 else A
        scale = 1 if period else scale
        system = control.ss(scale * A, scale * B * [1, 1e4], C * [[1], [1e-5], [1]], 0, period)
        found = accept_system({"system": control.tf(system)}, "matrices", sampled=bool(period))
        assert len(found["A"]) == order
        points = scale * np.array([0.1j, 1j, 10j])
        assert_allclose(control.ss(*(found[name] for name in "ABCD"))(points), system(points), rtol=1e-6)


@pytest.mark.parametrize(
    "numerator",
    [[[[1], ["k", 2]], [[0], [3]]], "[[[1], [k, 2]], [[0], [3]]]", [["[1]", "[k 2]"], [0, "[3]"]]],
)
def test_a_model_file_holds_a_transfer_matrix(bench, run_both, tmp_path, numerator):
    denominator = [[[1, 1], [1, 3, 2]], [[1], [1, 1]]]
    model = bench("TransferFunction", [1, 10], numerator=numerator, denominator=denominator)
    model.variables["k"] = 1
    model.save(tmp_path / "model.toml")
    result = run_both(lw.load(tmp_path / "model.toml"), stop=1, step=0.01, solver="dopri5")
    assert_allclose(result["it"], np.outer(1 - np.exp(-result.time), [11, 30]), atol=1e-10)


@pytest.mark.parametrize("numerator", [[[1], [2, 0]], "[0 1; 2 0]"])
def test_a_row_of_coefficients_for_each_output(feed, numerator):
    u = np.random.default_rng(0).normal(size=20)
    y = feed("DiscreteTransferFunction", u, numerator=numerator, denominator=[1, -0.5])["it"]
    assert_allclose(y.T, [signal.lfilter(top, [1, -0.5], u) for top in ([0, 1], [2, 0])], atol=1e-12)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"numerator": [[[1], [2]], [[3]]]}, "rows of different lengths"),
        ({"denominator": [[[1, 1], [1, 2]]]}, "denominator is 1x2 polynomials"),
        ({"numerator": [[[1], [2]]]}, "width 2"),
        ({"numerator": [[[1, 2, 3]], [[1]]]}, "higher degree"),
    ],
)
def test_wrong_transfer_matrices(refusal, parameters, words):
    assert words in refusal("TransferFunction", 1, **parameters)


@pytest.mark.parametrize("kind", ["DiscreteStateSpace", "DiscreteZeroPole"])
@pytest.mark.parametrize(("edges", "response"), [(2.5, "low"), (1, "high"), ([9, 10], "bandpass"), ([9, 10], "stop")])
def test_a_filter_of_high_order_keeps_its_roots(bench, kind, edges, response):
    roots = signal.ellip(8, 1, 60, edges, response, fs=1000, output="zpk")
    y = bench(kind, 1, system=signal.ZerosPolesGain(*roots, dt=0.001)).run(stop=3, step=0.001)["it"]
    assert_allclose(y, signal.sosfilt(signal.zpk2sos(*roots), np.ones(y.size)), atol=1e-9)


def test_a_polynomial_that_cannot_hold_its_system_is_refused_or_warned_of(bench):
    system = signal.ZerosPolesGain(*signal.butter(8, 2.5, fs=1000, output="zpk"), dt=0.001)
    with pytest.raises(lw.ModelError, match="one polynomial cannot hold"):
        bench("DiscreteTransferFunction", 1, system=system)
    with pytest.raises(lw.ModelError, match="DiscreteZeroPole"):
        bench("DiscreteStateSpace", 1, system=signal.dlti([1], np.poly(system.poles)))
    (problem,) = bench("DiscreteTransferFunction", 1, denominator=np.poly(system.poles), period=1).check()
    assert problem.warning and "DiscreteZeroPole" in problem.message


@pytest.mark.parametrize("poles", [[1, 1, 0.99], [1, 0.999, 0.998], [1, 1, 1, 0.3], [1j, -1j, 1j, -1j, 0.3], [0.9] * 6])
def test_integrators_and_oscillators_get_no_warning(bench, poles):
    assert not bench("DiscreteTransferFunction", 1, denominator=np.poly(poles), period=1).check()


@pytest.mark.parametrize(
    "system",
    [signal.lti([1], [1, 1 + 1j]), signal.lti([], [-1 + 1j], 1), signal.lti([[-1 + 1j]], [[1]], [[1]], [[0]])],
    ids=["tf", "zpk", "ss"],
)
@pytest.mark.parametrize("kind", ["TransferFunction", "StateSpace", "ZeroPole"])
def test_a_complex_system_is_refused(bench, kind, system):
    with pytest.raises(lw.ModelError, match="complex"):
        bench(kind, system=system)


def test_rounding_does_not_make_a_real_root_complex(drive):
    result = drive("ZeroPole", 1, poles=[-1 - 1e-17j, -2 + 1e-17j], step=0.01, solver="dopri5")
    assert_allclose(result["it"], np.expm1(-result.time) ** 2 / 2, atol=1e-11)


@pytest.mark.parametrize(("pole", "delays"), [(1.1, (2, 9)), (0.9, (3, 300))])
def test_entries_with_delays(feed, pole, delays):
    bottoms = [[1, -pole, *[0] * delay] for delay in delays]
    u = np.random.default_rng(0).normal(size=delays[1] + 9)
    y = feed("DiscreteTransferFunction", u, numerator=[[[1]], [[2]]], denominator=[[b] for b in bottoms])["it"]
    lagged = signal.lfilter([0, 1], [1, -pole], u)
    assert_allclose(y.T, [k * np.pad(lagged, (delay, 0))[: u.size] for k, delay in enumerate(delays, 1)], atol=1e-7)
