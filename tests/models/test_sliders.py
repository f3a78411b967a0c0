"""Every slider of an example stays within what the example can do."""

import numpy as np
import pytest

import loopwright as lw
from loopwright.diagram.files import examples

# The signal that a regulator drives to zero, and a bound on it over the last twentieth of a run.
REGULATED = {
    "adaptive_regulation": ("plant.e", 1e-4),
    "adaptive_regulation_published": ("plant.e", 5e-3),
    "changing_frequencies": ("plant.e", 2e-4),
    # Away from the frequencies that it is built for, an error stays; the transient peaks at 17.
    "davison_regulation": ("plant.e", 0.5),
    "regulation_by_search": ("search.best_cost", 1e-4),
}


def sliding(diagram):
    """The variables that are plain numbers, to which the editor gives a slider."""
    return {name: value for name, value in diagram.variables.items() if type(value) in (int, float)}


SLIDERS = [(name, variable) for name in examples() for variable in sliding(lw.load(name))]


@pytest.mark.parametrize("name", examples())
def test_each_slider_has_a_range_that_holds_its_value(name):
    model = lw.load(name)
    ranges, values = model.layout.get("sliders", {}), sliding(model)
    assert ranges.keys() == values.keys()
    for variable, value in values.items():
        low, high, *step = ranges[variable]
        assert low < high, variable
        assert low <= value <= high, variable
        if step:
            notches = (np.array([value, high]) - low) / step[0]
            assert notches == pytest.approx(notches.round()), variable


@pytest.mark.parametrize("end", [0, 1], ids=["low", "high"])
@pytest.mark.parametrize(("name", "variable"), SLIDERS)
def test_an_example_works_at_the_end_of_a_slider(name, variable, end):
    model = lw.load(name)
    model = model.varied(variables={variable: model.layout["sliders"][variable][end]})
    assert not model.check()
    result = model.run()
    assert not result.notes
    if name in REGULATED:
        signal, bound = REGULATED[name]
        assert np.abs(result[signal][result.time > 0.95 * result.time[-1]]).max() < bound


@pytest.mark.parametrize("name", ["adaptive_regulation", "adaptive_regulation_published", "changing_frequencies"])
def test_no_pair_of_sliders_takes_the_frequencies_outside_the_limits(name):
    model = lw.load(name)
    ranges, lower, upper = model.layout["sliders"], model.variables["lower"], model.variables["upper"]
    for first, second in [("g1", "g2"), ("g1_after", "g2_after")]:
        if first in ranges:
            # Each coefficient is monotonic in both frequencies, so these two corners are its extremes.
            for g1, g2 in zip(ranges[first][:2], ranges[second][:2], strict=True):
                theta = np.array([0, -((g1 * g2) ** 2), 0, -(g1**2 + g2**2), 0])
                assert np.all((lower < theta) & (theta < upper)), (first, g1, second, g2)
