"""An Exosystem from frequencies, amplitudes and an offset."""

import numpy as np
import pytest

import loopwright as lw


def source(**parameters):
    model = lw.Model()
    model.add("w", "Exosystem", **parameters)
    return model


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"frequencies": 3}, lambda t: np.sin(3 * t)),
        ({"offset": 2}, lambda t: 2 + 0 * t),
        ({"frequencies": [3, 1], "amplitudes": [2, 5], "offset": 1}, lambda t: 1 + 2 * np.sin(3 * t) + 5 * np.sin(t)),
        ({"frequencies": [3, 1], "amplitudes": "[2; 5]"}, lambda t: 2 * np.sin(3 * t) + 5 * np.sin(t)),
        ({"frequencies": [3, 1], "amplitudes": "[2 0; 0 5]"}, lambda t: np.c_[2 * np.sin(3 * t), 5 * np.sin(t)]),
        ({"frequencies": 3, "amplitudes": "[2; 5]"}, lambda t: np.c_[2 * np.sin(3 * t), 5 * np.sin(3 * t)]),
        ({"frequencies": 3, "offset": [0, 1]}, lambda t: np.c_[np.sin(3 * t), 1 + np.sin(3 * t)]),
    ],
)
def test_closed_form_even_with_a_coarse_step(parameters, expected):
    result = source(**parameters).run(stop=100, step=0.25)
    assert result["w"] == pytest.approx(expected(result.time), abs=1e-9)


def test_a_tuned_frequency_keeps_its_phase():
    simulation = source(frequencies=3).simulation()
    simulation.advance(1)
    simulation.set("w", frequencies=5)
    simulation.advance(1)
    assert simulation.read("w") == pytest.approx(np.sin(8), abs=1e-10)


def test_the_default_step_resolves_the_frequency():
    assert source(frequencies=1e4).run(stop=1).about["step"] == pytest.approx(1e-5)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"frequencies": 1, "S": 0}, "S does not go with frequencies"),
        ({"amplitudes": 1}, "give a frequency for each"),
        ({"frequencies": [1, 2], "amplitudes": [1, 2, 3]}, "one for each frequency (2)"),
        ({"frequencies": [1, 2], "amplitudes": "ones(2, 3)"}, "a column for each frequency"),
    ],
)
def test_refused(parameters, words):
    (problem,) = source(**parameters).check()
    assert words in problem.message
