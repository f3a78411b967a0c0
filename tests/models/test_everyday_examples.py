"""The examples show what their descriptions say."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import loopwright as lw


def test_sampled_pid_waits_saturates_and_rejects_the_load():
    result = lw.load("sampled_pid_dead_time").run()
    assert result.time[np.flatnonzero(result["plant"])[0]] == pytest.approx(2.51)
    assert result["pid"].max() == 2
    assert_allclose([result["plant"][-1], result["pid"][-1]], [1, 1.5], atol=1e-3)


@pytest.mark.parametrize(("dead_time", "lasts"), [(3, False), (7, True)])
def test_a_longer_dead_time_rings_and_then_oscillates(dead_time, lasts):
    output = lw.load("sampled_pid_dead_time").run(stop=600, variables={"dead_time": dead_time})["plant"]
    assert output.max() > 1.1
    assert (np.ptp(output[-5000:]) > 0.5) == lasts


def test_adaptive_gains_converge_and_the_lyapunov_function_falls():
    result = lw.load("model_reference_adaptive").run()
    miss = result["gains"] - [1, -1.5]
    assert np.abs(miss[-1]).max() < 1e-3
    assert np.diff((result["plant"] - result["reference"]) ** 2 + (miss**2).sum(axis=1)).max() < 1e-10


def test_a_constant_command_is_tracked_without_the_right_gains():
    result = lw.load("model_reference_adaptive").run(variables={"amplitude": 0, "offset": 1})
    assert result["plant"][-1] == pytest.approx(1, abs=1e-8)
    assert np.abs(result["gains"][-1] - [1, -1.5]).min() > 0.3


def test_the_stiff_plant_needs_the_implicit_solver():
    model = lw.load("stiff_plant")
    result = model.run()
    R, L, K, J, kp, ki = 2, 2e-6, 0.05, 6.25e-4, 0.1, 0.3
    A = [[-R / L, -(K + kp) / L, 1 / L], [K / J, 0, 0], [0, -ki, 0]]
    loop = (A, [[kp / L, 0], [0, -1 / J], [ki, 0]], [[0, 1, 0]], [[0, 0]])
    inputs = np.column_stack([100 * (result.time > 0.499), 0.05 * (result.time > 2.999)])
    assert_allclose(result["measured.speed"], signal.lsim(loop, inputs, result.time, interp=False)[1], atol=1e-3)
    with pytest.raises(lw.SimulationError, match=r"t = 0\.5"):
        model.run(solver="rk4")


@pytest.mark.parametrize(("kt", "bump"), [(5, 0.15 * 0.2 / 5), (0, 0.6)])
def test_tracking_takes_the_bump_out_of_the_transfer(kt, bump):
    result = lw.load("bumpless_transfer").run(variables={"kt": kt})
    assert np.abs(np.diff(result["valve"])).max() == pytest.approx(bump, rel=0.02)
    assert result["plant"][-1] == pytest.approx(1, abs=0.01)
