"""The vehicles and the benchmark problems."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import rosen

import loopwright as lw


def fed(kind, value, /, **parameters):
    model = lw.Model()
    model.add("source", "Constant", value=value)
    model.add("block", kind, **parameters)
    model.connect("source", "block")
    return model


def read(kind, x, port="cost", **parameters):
    return fed(kind, x, **parameters).simulation(engine="python").read(f"block.{port}")


def test_the_point_mass_drives_straight_to_the_waypoint():
    result = fed("PointMass", [3, -1, 0], initial=1, period=2).run(stop=4, step=0.5)
    assert_allclose(result["block"], 1 + np.outer(np.minimum(result.time / 2, 1), [2, -2, -1]), atol=1e-15)


@pytest.mark.parametrize("steering", ["forward", "pivot"])
@pytest.mark.parametrize("heading", [0, 0.5, 2, np.pi, -1, -9])
def test_the_dubins_vehicle_obeys_its_equations_and_arrives(steering, heading):
    model = fed("Dubins", [3, 1], initial=[1, 1], initial_heading=heading, steering=steering, period=2)
    code = "dx = [V * cos(x[2]), V * sin(x[2]), W]\ny = x"
    model.add("unicycle", "NonlinearPlant", inputs=["V", "W"], initial=[1, 1, heading], code=code)
    model.connect("block.speed", "unicycle.V")
    model.connect("block.turn_rate", "unicycle.W")
    result = model.run(stop=2, step=0.01)
    assert_allclose(np.column_stack([result["block.position"], result["block.heading"]]), result["unicycle"], atol=1e-8)
    assert_allclose(result["block.position"][-1], [3, 1], atol=1e-14)
    assert result["block.speed"].min() >= 0


def test_the_dubins_vehicle_stands_still_on_its_waypoint():
    result = fed("Dubins", [1, 2], initial=[1, 2], initial_heading=1).run(stop=3, step=0.5)
    assert np.all(result["block.position"] == [1, 2])
    assert np.all(result["block.heading"] == 1)


@pytest.mark.parametrize(
    ("kind", "x", "parameters", "cost"),
    [
        ("Bowl", [2, 3], {"weights": [1, 5], "centre": 1}, 21),
        ("Rosenbrock", [0.3, -1, 2], {"steepness": 100}, rosen([0.3, -1, 2])),
        ("Tridiagonal", np.sqrt(np.arange(1, 11)), {}, 11.573327),
        ("DropWave", [2.089471, 2.337565], {}, -0.288812),
        ("ConstrainedBowl", [1, 2.149594], {}, 1.981404),
        ("TwoMinima", [-0.750178, -4.866953], {}, 71.521710),
        ("FiveVariables", [0.514805, 0.554287, 0.647928, 0.437027, 0.562973], {}, 2.781260),
        ("Fermenter", [3, 3], {}, 13.287057),
        ("Peaks", 1.675195, {"example": 1}, 0.742317),
        ("Peaks", -0.898458, {"example": 2}, 0.067947),
        ("Peaks", 14.999893, {"example": 3}, 3.740259),
        ("Peaks", 4.372552, {"example": 4}, -1.544125),
    ],
)
def test_costs(kind, x, parameters, cost):
    assert read(kind, x, **parameters) == pytest.approx(cost, abs=2e-6, rel=1e-6)


def test_dissolved_oxygen_settles_exponentially_on_the_static_value():
    steady = read("Fermenter", [3, 3], "oxygen")
    assert steady == pytest.approx(0.226922, abs=1e-6)
    saturation = 1.65 * (0.21 - 0.15 / (41.6 * 0.3))
    result = fed("DynamicFermenter", [3, 3], initial=0).run(stop=60, step=0.1)
    assert_allclose(result["block.oxygen"], steady * -np.expm1(-0.015 / (saturation - steady) * result.time), atol=1e-9)
