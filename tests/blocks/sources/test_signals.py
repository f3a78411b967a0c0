import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import loopwright as lw


def test_constant_keeps_its_shape(drive):
    assert_array_equal(drive("Constant", value=[[1, 2], [3, 4]])["it"][-1], [[1, 2], [3, 4]])


def test_step_switches_on_its_tick_despite_rounding(drive):
    y = drive("Step", time=[0.9, 0, np.inf], before=-1, after=2, stop=1.2, step=0.3)["it"]
    assert_array_equal(y.T, [[-1, -1, -1, 2, 2], [2] * 5, [-1] * 5])


def test_ramp(drive):
    result = drive("Ramp", slope=2, time=0.25, initial=1)
    assert_allclose(result["it"], 1 + 2 * np.maximum(result.time - 0.25, 0))


def test_sine(drive):
    result = drive("Sine", amplitude=2, frequency=[3, 5], phase=0.4, bias=1)
    assert_allclose(result["it"], 2 * np.sin(np.outer(result.time, [3, 5]) + 0.4) + 1, atol=1e-15)


def test_clock_is_continuous_unless_it_has_a_period(drive):
    assert_array_equal(drive("Clock")["it"], 0.1 * np.arange(11))
    assert_array_equal(drive("Clock", period=0.3)["it"], 0.1 * (np.arange(11) // 3 * 3))


def test_no_edge_of_a_pulse_slips_in_a_long_run(bench):
    model = bench("Pulse", amplitude=2, period=0.07, duty="3/7", delay=0.11, bias=1)
    k = np.arange(200_001) - 11
    assert_array_equal(model.run(stop=2000, step=0.01)["it"], 1 + 2 * ((k >= 0) & (k % 7 < 3)))


def test_pulses_integrate_exactly(bench, run_both):
    model = bench("Integrator", ("Pulse", {"period": 0.5, "duty": [0, 0.4, 1]}))
    assert_allclose(run_both(model, stop=3, step=0.1)["it"][-1], [0, 1.2, 3], atol=1e-14)


@pytest.mark.parametrize(
    ("waveform", "wave"),
    [("square", signal.square), ("sawtooth", signal.sawtooth), ("triangle", lambda x: signal.sawtooth(x, 0.5))],
)
def test_waves_equal_scipy(drive, waveform, wave):
    result = drive("SignalGenerator", waveform=waveform, amplitude=2, frequency=7, phase=[0.3, -9], bias=1, stop=4)
    assert_allclose(result["it"], 2 * wave(7 * result.time[:, None] + [0.3, -9]) + 1, atol=1e-13)


def test_square_wave_switches_on_ticks(bench):
    y = bench("SignalGenerator", frequency="2*pi/0.6").run(stop=3000, step=0.1)["it"]
    assert_array_equal(y, np.where(np.arange(y.size) % 6 < 3, 1, -1))


@pytest.mark.parametrize("sweep", ["linear", "logarithmic"])
def test_chirp_equals_scipy(drive, sweep):
    result = drive("Chirp", initial_frequency=2, final_frequency=[9, 2], duration=3, sweep=sweep, stop=4)
    for y, last in zip(result["it"].T, (9, 2), strict=True):
        assert_allclose(y, signal.chirp(result.time, 1 / np.pi, 3, last / 2 / np.pi, sweep, phi=-90), atol=1e-13)


def test_logarithmic_chirp_refuses_frequency_zero(refusal):
    assert "frequency 0" in refusal("Chirp", initial_frequency=0, sweep="logarithmic")


def test_only_a_source_and_a_scope():
    model = lw.Model()
    model.add("clock", "Clock")
    model.add("scope", "Scope")
    model.connect("clock", "scope")
    result = model.run(stop=1, step=0.25)
    assert_array_equal(result["clock"], [0, 0.25, 0.5, 0.75, 1])
