"""Plain Python, linked kernels and the optimised model agree to the bit on random diagrams."""

import os
import threading
from unittest import mock

from hypothesis import given, settings
from hypothesis import strategies as st

import loopwright as lw
from loopwright.diagram.engine.running import optimiser

number = st.floats(-2, 2).map(lambda x: round(x, 2))
array = st.one_of(number, st.lists(number, min_size=2, max_size=2))
period = st.sampled_from([0, 0.2, 0.3])
# Type, number of inputs, and parameters.
KINDS = [
    ("Constant", 0, {"value": array}),
    ("Sine", 0, {"frequency": array}),
    ("Step", 0, {"time": st.sampled_from([0.3, 0.45]), "after": array}),
    ("Noise", 0, {"period": period}),
    ("Gain", 1, {"gain": array}),
    ("Sum", 2, {"signs": st.sampled_from(["+-", "--"])}),
    ("Product", 2, {}),
    ("Saturation", 1, {}),
    ("Integrator", 1, {"initial": array}),
    ("PID", 1, {"kp": number, "ki": number, "kd": number, "filter": st.just(5)}),
    ("UnitDelay", 1, {"period": period}),
    ("ZeroOrderHold", 1, {"period": period}),
    ("TransportDelay", 1, {"delay": st.sampled_from([0, 0.04, 0.2, 0.25])}),
    ("Function", 1, {"code": st.sampled_from(["y = tanh(u) + t", "y = exp(-u^2) % 0.3"])}),
]


@st.composite
def diagrams(draw):
    model = lw.Model()
    kinds = draw(st.lists(st.sampled_from(KINDS), min_size=3, max_size=9))
    for n, (kind, _, parameters) in enumerate(kinds):
        model.add(f"b{n}", kind, **draw(st.fixed_dictionaries(parameters)))
    for n, (_, inputs, _) in enumerate(kinds):
        for port in range(inputs):
            model.connect(f"b{draw(st.integers(0, len(kinds) - 1))}", f"b{n}.{port + 1}")
    return model.varied(stop=1, step=0.1, solver=draw(st.sampled_from(["euler", "heun", "rk4", "dopri5", "sdirk"])))


def outcome(model, engine, optimise):
    with mock.patch.dict(os.environ, LOOPWRIGHT_OPTIMISE=optimise):
        try:
            return model.run(engine=engine).values.tobytes()
        except lw.SimulationError as error:
            return str(error), error.result.values.tobytes()
        except lw.ModelError as error:
            assert "algebraic loop" in str(error)
            return str(error)


@settings(max_examples=100)
@given(diagrams())
def test_linked_kernels_agree_with_python(model):
    assert outcome(model, "native", "never") == outcome(model, "python", "never")


@settings(max_examples=10)
@given(diagrams())
def test_the_optimised_model_agrees_with_python(model):
    assert outcome(model, "native", "always") == outcome(model, "python", "never")


def test_the_optimised_model_takes_over_in_mid_run(monkeypatch):
    model = lw.load("pid_loop").varied(stop=1, step=1e-4)
    monkeypatch.setenv("LOOPWRIGHT_OPTIMISE", "never")
    expected = model.run()
    monkeypatch.delenv("LOOPWRIGHT_OPTIMISE")
    monkeypatch.setattr(optimiser, "BASE_COST", -1)
    monkeypatch.setattr(optimiser, "_busy", threading.Lock())
    simulation = model.simulation()
    simulation.advance(0.5)
    with optimiser._busy:
        assert simulation.execution.program._optimiser.address(simulation.execution.program)
    assert simulation.run().values.tobytes() == expected.values.tobytes()
