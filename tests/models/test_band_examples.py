"""The examples of regulation from a band do what their descriptions say."""

import numpy as np
import pytest

import loopwright as lw


def test_vibration_isolation():
    result = lw.load("vibration_isolation").run()
    t, motion = result.time, np.abs(result["table.e"])
    calm = ((t > 0.2) & (t < 1.5)) | (t > 2.05)
    assert motion[calm].max() < 1.5 < 50 < min(motion[t < 0.2].max(), motion[(t > 1.5) & (t < 1.8)].max())
    speed = 48 + np.sin(1.5 * t[calm])
    assert result["hertz"][calm] == pytest.approx(np.outer(speed, [1.3, 1, 0]), rel=0.01)
    assert result.notes == ()


def test_magnetic_levitation():
    result = lw.load("magnetic_levitation").run(record=["regulator.u"])
    end = result.time > 4
    # The current that holds the ball still, from the nonlinear equation of motion.
    current = np.sqrt(1.05 * (1 + 2 / 9.81 * np.sin(12 * np.pi * result.time[end])))
    assert 1 + result["regulator.u"][end] == pytest.approx(current, abs=1e-4)
    assert np.abs(result["ball.error"][end]).max() < 1e-5
    assert result["hertz"][-1] == pytest.approx([18, 12, 6], rel=1e-3)
    assert result.notes == ()
