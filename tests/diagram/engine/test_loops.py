"""Algebraic loops."""

import numpy as np
import pytest
from scipy.optimize import brentq

import loopwright as lw


def test_a_linear_loop(build, engine):
    model = build("c -> s.1; s -> g; g -> s.2", c="Constant", s=("Sum", {"signs": "+-"}), g=("Gain", {"gain": 0.5}))
    assert model.run(stop=1, step=0.5, engine=engine)["s"] == pytest.approx(2 / 3, abs=2e-16)


@pytest.mark.parametrize("value", [1, 0.1, 0.3, 1e-7, 123.456, 1e9 / 7])
def test_a_loop_with_no_solution_lists_the_cycle(build, value):
    model = build("c -> s.1; s -> g; g -> s.2", c=("Constant", {"value": value}), s="Sum", g=("Gain", {"gain": 1}))
    with pytest.raises(lw.ModelError, match=r"(s -> g -> s|g -> s -> g).*UnitDelay"):
        model.run()
    assert "algebraic loop" in model.check()[0].message


def test_a_loop_that_loses_its_solution_fails_then(build):
    model = build("f -> f", f=("Function", {"code": "y = u^2 + t"}))
    with pytest.raises(lw.SimulationError, match=r"at t = 0\.3,.*algebraic loop f -> f") as caught:
        model.run(stop=1, step=0.1)
    assert caught.value.result["f"] == pytest.approx((1 - np.sqrt(1 - 4 * np.array([0, 0.1, 0.2]))) / 2, abs=1e-14)


@pytest.mark.parametrize(
    ("code", "answer"),
    [
        ("y = cos(u)", brentq(lambda u: np.cos(u) - u, 0, 1, xtol=1e-16)),
        ("y = 2 / u", 2**0.5),
        ("y = 1e9 - 3*u", 2.5e8),
        ("y = 1e-12 - 3*u", 2.5e-13),
        ("y = u - atan(u - 5)", 5),
    ],
)
def test_nonlinear_and_badly_scaled_loops(build, code, answer):
    assert build("f -> f", f=("Function", {"code": code})).run(stop=1, step=1)["f"] == pytest.approx(answer, rel=1e-14)


def test_a_vector_loop_is_solved_in_every_stage(build, engine):
    K = np.array([[0.5, 2.0], [-1.0, 3.0]])
    blocks = {"i": ("Integrator", {"initial": [1, 2]}), "s": ("Sum", {"signs": "--"}), "k": ("Gain", {"gain": K})}
    result = build("i -> s.1; s -> k; k -> s.2; s -> i", blocks).run(stop=1, step=0.02, engine=engine)
    from scipy.linalg import expm

    assert result["i"][-1] == pytest.approx(expm(-np.linalg.inv(np.eye(2) + K)) @ [1, 2], rel=1e-9)


def test_two_loops_that_share_blocks(build):
    blocks = {"c": "Constant", "a": ("Sum", {"signs": "+-"}), "b": ("Sum", {"signs": "+-"})}
    blocks |= {"inner": ("Gain", {"gain": 2}), "outer": ("Gain", {"gain": 3})}
    model = build("c -> a.1; a -> b.1; b -> inner; inner -> b.2; b -> outer; outer -> a.2", blocks)
    assert model.run(stop=1, step=1)["b"] == pytest.approx(1 / 6, rel=1e-15)


def test_feedthrough_is_known_per_port(build):
    code = {"inputs": ["a", "b"], "outputs": ["p", "q"], "code": "p = 2*a\nq = 1/b"}
    simulation = build("c -> f.a; f.p -> f.b", c="Constant", f=("Function", code)).simulation()
    assert (simulation.execution.plan.loops, simulation.read("f.q")) == ([], 0.5)


def test_a_loop_whose_signals_cancel_is_solved_to_their_rounding(build):
    blocks = {"c": ("Sine", {"bias": 1e6}), "d": ("Constant", {"value": 1e6}), "g": ("Gain", {"gain": 0.3})}
    result = build("c -> s.1; d -> s.3; s -> g; g -> s.2", blocks, s=("Sum", {"signs": "+--"})).run()
    assert result["s"] == pytest.approx(np.sin(result.time) / 1.3, abs=1e-9)
