import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RegularGridInterpolator, interp1d

POINTS, VALUES = [-2, -0.5, 0, 1, 4], [3, 1, -1, 0.3, 2]
U = np.array([-5, -2, -1.9, -0.5, -0.1, 0.7, 1, 3.9, 4, 6])


@pytest.mark.parametrize(
    ("parameters", "kind", "outside"),
    [
        ({}, "linear", (3, 2)),
        ({"extrapolation": "linear"}, "linear", "extrapolate"),
        ({"interpolation": "hold"}, "previous", (3, 2)),
        ({"interpolation": "nearest"}, "nearest-up", (3, 2)),
    ],
)
def test_lookup_equals_scipy(drive, parameters, kind, outside):
    y = drive("LookupTable", U, breakpoints=POINTS, table=VALUES, stop=0.1, **parameters)["it"][0]
    assert_allclose(y, interp1d(POINTS, VALUES, kind, bounds_error=False, fill_value=outside)(U), rtol=1e-14)


@pytest.mark.parametrize("method", ["linear", "nearest"])
def test_lookup_in_two_dimensions_equals_scipy(drive, method):
    random = np.random.default_rng(0)
    table, (row, column) = random.normal(size=(5, 3)), random.uniform(-3, 5, (2, 30))
    settings = {"rows": POINTS, "columns": [0, 1, 3], "table": table, "extrapolation": "linear"}
    y = drive("LookupTable2D", row, column, interpolation=method, stop=0.1, **settings)["it"][0]
    expected = RegularGridInterpolator((POINTS, [0, 1, 3]), table, method, bounds_error=False, fill_value=None)
    assert_allclose(y, expected((row, column)), atol=1e-13)


@pytest.mark.parametrize(("extrapolation", "tail"), [("hold", [3, 3]), ("linear", [4, 5]), ("zero", [0, 0])])
def test_time_series(drive, extrapolation, tail):
    values = np.outer([2, 4, 1, 3], [1, -1])
    y = drive("TimeSeries", times=[0.1, 0.3, 0.3, 0.5], values=values, extrapolation=extrapolation, stop=0.7)["it"]
    assert_allclose(y, np.outer([2, 2, 3, 1, 2, 3, *tail], [1, -1]), rtol=1e-14)


def test_held_series_integrates_exactly(drive):
    series = {"times": [0, 0.3, 0.7], "values": [1, -2, 5], "interpolation": "hold"}
    assert drive("Integrator", ("TimeSeries", series))["it"][-1] == pytest.approx(0.3 - 0.8 + 1.5, abs=1e-15)


def test_repeating_sequence(drive, bench):
    y = drive("RepeatingSequence", times=[0, 0.2, 0.3], values=[0, 4, 9])["it"]
    assert_allclose(y, np.resize([0, 2, 4], 11), atol=1e-13)
    held = bench("RepeatingSequence", times=[0, 0.2, 0.3], values=[0, 4, 9], interpolation="hold")
    assert_array_equal(held.run(stop=5000, step=0.1)["it"], np.resize([0, 0, 4], 50_001))


@pytest.mark.parametrize(
    ("kind", "parameters", "inputs", "words"),
    [
        ("LookupTable", {"breakpoints": [0, 2, 1]}, [0], "goes from 2 to 1"),
        ("LookupTable", {"table": [1, 2]}, [0], "2 values for 3 breakpoints"),
        ("LookupTable2D", {"rows": [0, 1, 2]}, [0, 0], "make it 3x2"),
        ("TimeSeries", {"values": [1, 2, 3, 4]}, [], "4 elements for 2 times"),
        ("TimeSeries", {"times": [0, 1, 2], "values": np.ones((2, 3))}, [], "2 rows for 3 times"),
        ("RepeatingSequence", {"times": [1, 1]}, [], "no period"),
    ],
)
def test_refusals(refusal, kind, parameters, inputs, words):
    assert words in refusal(kind, *inputs, **parameters)
