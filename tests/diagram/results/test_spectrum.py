import numpy as np
import pytest

import loopwright as lw
from loopwright.diagram.results.spectrum import spectrum_of


@pytest.mark.parametrize("seed", range(20))
def test_tones_show_at_their_own_frequency_and_amplitude_in_any_units(seed):
    random = np.random.default_rng(seed)
    step, size, count = 10 ** random.uniform(-7, 4), 10 ** random.uniform(-200, 200), random.integers(500, 150_000)
    time = step * (np.arange(count) + 1000)
    frequencies = np.array([random.uniform(0.1, 0.5), random.uniform(1.5, 2.8)]) / step
    amplitudes = size * np.array([1, 10 ** random.uniform(-3, 0)])
    spectrum = spectrum_of(time, 50 * size + np.sin(time[:, None] * frequencies + random.uniform(0, 6, 2)) @ amplitudes)
    for frequency, amplitude in zip(frequencies, amplitudes, strict=True):
        peak = np.argmax(spectrum.amplitude * (abs(spectrum.frequency - frequency) < 0.3 / step))
        assert spectrum.tone[peak] / frequency == pytest.approx(1, rel=1e-3)
        assert spectrum.amplitude[peak] / amplitude == pytest.approx(1, rel=2e-3)


def test_uneven_samples_are_placed_at_their_times():
    time = 100 * np.linspace(0, 1, 20_000) ** 1.5
    spectrum = spectrum_of(time, 2 * np.sin(3 * time))
    peak = spectrum.amplitude.argmax()
    assert (spectrum.tone[peak], spectrum.amplitude[peak]) == pytest.approx((3, 2), rel=1e-3)


def test_a_result_gives_the_spectrum_of_each_element_over_a_time():
    model = lw.Model()
    model.add("y", "Function", inputs=[], code="y = [3 * sin(2 * t) * (t < 100), 7]")
    result = model.run(stop=200, step=0.05)
    frequency, early = result.spectrum("y", end=99)
    assert frequency[early[:, 0].argmax()] == pytest.approx(2, abs=np.pi / 99)
    assert early.max(axis=0) == pytest.approx([3, 0], rel=1e-3)
    assert not result.spectrum("y", 100)[1].any()
    with pytest.raises(ValueError, match="at least 8 samples"):
        result.spectrum("y", 500)
