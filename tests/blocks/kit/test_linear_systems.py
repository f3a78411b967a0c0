"""Systems of python-control and scipy.signal as parameters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import loopwright as lw

FORMS = [signal.lti([2, 1], [1, 3, 5]), signal.lti([2, 1], [1, 3, 5]).to_zpk(), signal.lti([2, 1], [1, 3, 5]).to_ss()]


@pytest.mark.parametrize("kind", ["TransferFunction", "StateSpace"])
@pytest.mark.parametrize("system", FORMS, ids=["tf", "zpk", "ss"])
def test_scipy_systems(bench, kind, system):
    result = bench(kind, 1, system=system).run(stop=2, step=0.002)
    assert_allclose(result["it"], signal.step(FORMS[0], T=result.time)[1], atol=1e-10)


@pytest.mark.parametrize("kind", ["DiscreteTransferFunction", "DiscreteStateSpace"])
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
    result = bench("StateSpace", [1, 10], system=several).run(stop=1, step=0.001)
    fade = np.exp(-np.outer([1, 2, 3], result.time))
    assert_allclose(result["it"].T, [11 - fade[0] - 10 * fade[1], fade[2] + 30], atol=1e-10)
    with pytest.raises((ValueError, lw.ModelError), match="2 inputs and 2 outputs"):
        bench("TransferFunction", system=several)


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
