"""What holds for every block of the everyday families."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import loopwright as lw
from loopwright.diagram.engine.planning.plan import make_plan
from loopwright.library import families, find

FAMILIES = ("Sources", "Maths", "Logic", "Nonlinear", "Continuous", "Sampled", "Routing", "Sinks")
TYPES = [name for family in FAMILIES for name in families()[family] if name != "FromFile"]
TYPES_WITH_OUTPUTS = [kind for kind in TYPES if find(kind)().output_pins()]


def everything():
    """Each type at its defaults, with every input on a signal that stays between 1 and 3."""
    model = lw.Model()
    model.add("wave", "Sine", frequency=7, bias=2)
    model.add("pair", "Sine", frequency=[5, 9], bias=2)
    model.add("zero", "Constant", value=0)
    for kind in TYPES:
        model.add(kind, kind)
        for pin in find(kind)().input_pins():
            model.connect({"Demux": "pair", "Stop": "zero"}.get(kind, "wave"), f"{kind}.{pin.name}")
    return model


def test_every_type_gives_the_same_bits_in_python_in_pieces_and_after_a_reset(run_both):
    model = everything()
    whole = run_both(model, stop=1.5, step=0.01)
    simulation = model.simulation(stop=1.5, step=0.01, record=["*"])
    assert_array_equal(np.concatenate([simulation.advance(0.15).values for _ in range(10)]), whole.values)
    simulation.reset()
    assert_array_equal(simulation.run().values, whole.values)


def test_tuning_one_block_disturbs_no_other():
    model = everything()
    model.add("spare", "Constant")
    whole = model.run(stop=1.5, step=0.01, record=TYPES_WITH_OUTPUTS)
    simulation = model.simulation(stop=1.5, step=0.01, record=TYPES_WITH_OUTPUTS)
    simulation.advance(0.73)
    simulation.set("spare", value=2)
    assert_array_equal(simulation.run().values, whole.values)


@pytest.mark.parametrize("kind", TYPES)
def test_icon_shows_something_and_stays_inside(kind):
    icon = find(kind)().icon()
    assert icon.text not in (kind, "") or icon.fraction or icon.curves or icon.marks or icon.shape == "bar"
    assert all(0 <= value <= 1 for curve in icon.curves for point in curve for value in point)


def test_a_transfer_function_shows_its_polynomials():
    icon = find("TransferFunction")({"numerator": [0, -1, 2], "denominator": [1, 0, -0.4, 1]}).icon()
    assert icon.fraction == ("−s + 2", "s³ − 0.4s + 1")


@pytest.mark.parametrize(
    ("kind", "plain", "direct"),
    [
        ("TransferFunction", {}, {"numerator": [1, 0]}),
        ("StateSpace", {}, {"D": 1}),
        ("ZeroPole", {}, {"zeros": [1]}),
        ("Filter", {}, {"response": "highpass"}),
        ("Integrator", {"upper": 1, "reset": "rising", "external": "reset"}, {"external": "initial"}),
        ("TransportDelay", {"delay": 0.1}, {"delay": 0.09}),
        ("Delay", {}, {"samples": 0}),
        ("TappedDelay", {"samples": 1}, None),
        ("UnitDelay", {}, None),
        ("Width", {}, None),
        ("DiscreteTransferFunction", {}, {"numerator": [1, 0]}),
        ("DiscreteStateSpace", {}, {"D": 1}),
        ("DiscreteIntegrator", {"upper": 1}, {"method": "backward"}),
        ("RecursiveLeastSquares", {"timing": "delayed"}, {}),
        ("KalmanFilter", {"B": 1, "D": 1, "timing": "delayed"}, {}),
    ],
)
def test_feedthrough_only_where_the_equation_has_it(bench, kind, plain, direct):
    def loops(parameters):
        model = bench(kind, **parameters)
        for pin in find(kind)(parameters).input_pins():
            model.connect("it", f"it.{pin.name}")
        return len(make_plan(model.varied(step=0.1), None, 1, 1).loops)

    assert loops(plain) == 0
    assert direct is None or loops(direct) == 1


def test_state_feedback_through_a_kalman_filter_is_no_algebraic_loop():
    model = lw.Model()
    model.add("measured", "Noise")
    model.add("filter", "KalmanFilter", B=1)
    model.connect("measured", "filter.y")
    model.connect("filter.estimate", "filter.u")
    assert make_plan(model, None, 1, 1).loops == []
