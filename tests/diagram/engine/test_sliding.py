"""Sliding modes and sticking under the solver auto, against Filippov's solutions in closed form."""

import numpy as np
import pytest


def coulomb(t):
    swings = np.minimum(np.floor(t / np.pi), 5)
    return np.where(swings < 5, (-1) ** swings * (0.1 + (0.95 - 0.2 * swings) * np.cos(t - swings * np.pi)), -0.05)


# Code, initial state, and the first state in closed form.
MOTIONS = {
    "a line": ("dx = [x[1], sin(3 * T) - 2 * sign(x[0] + x[1])]", [1, -1], lambda t: np.exp(-t)),
    "a moving surface": ("dx = -2 * sign(x - sin(T))", 0, np.sin),
    "leaving": ("dx = 0.2 * T - sign(x)", 0, lambda t: 0.1 * np.maximum(t - 5, 0) ** 2),
    "swinging to rest": ("dx = [x[1], -x[0] - 0.1 * sign(x[1])]", [1.05, 0], coulomb),
    "a jump that turns": (
        "off = 0 if x[1] < 2 else 1; dx = [off * x[1] - x[0] / 2, 1 - off * x[0]]",
        [1.5, 2],
        lambda t: np.sqrt(4 - 1.75 * np.exp(-t)),
    ),
    "beside a stiff mode": (
        "dx = [1e6 * (cos(T) + x[1] - x[0]), 0.5 * sin(T) - sign(x[1])]",
        [1, 0],
        lambda t: np.cos(t) + 1e-6 * np.sin(t),
    ),
    "one body on another": (
        "a = sign(x[0] - x[1]); dx = [-a, 0.5 * T + a - 2 * sign(x[1])]",
        [0, 0],
        lambda t: np.clip(t - 4, 0, 4) ** 2 / 8 + np.maximum(t - 8, 0),
    ),
}


@pytest.mark.parametrize(("scale", "longer"), [(1, 1), (1e-6, 1), (1e6, 1), (1, 100)])
@pytest.mark.parametrize("name", MOTIONS)
def test_motion_along_a_switch(flowing, name, scale, longer):
    code, initial, exact = MOTIONS[name]
    result = flowing(code, initial, 20 * longer, scale).run()
    expected = exact(result.time / scale)
    np.testing.assert_allclose(result["x"].reshape(len(expected), -1)[:, 0], expected, atol=1e-5 * abs(expected).max())
    assert result.about["sliding"] > 0
    assert not result.notes


@pytest.mark.parametrize(("push", "moved"), [(1.5, 0), (-1.999, 0), (3, 10_000)])
def test_a_body_sticks_below_its_static_friction(build, push, moved):
    model = build(
        "push -> net.1; friction -> net.2; net -> v; v -> friction; v -> x",
        push=("Constant", {"value": push}),
        net=("Sum", {"signs": "+-"}),
        v="Integrator",
        x="Integrator",
        friction=("Friction", {"coulomb": 1, "static": 2, "viscous": 0, "stribeck_velocity": 0.001}),
    )
    result = model.run(stop=100)
    assert result["x"][-1] == pytest.approx(moved, rel=1e-4, abs=1e-15)
    assert result["friction"][-1] == pytest.approx(1 if moved else push)
    assert not any("warning" in note for note in result.notes)


@pytest.mark.parametrize("switch", ["Sign", ("Relay", {"switch_on": 0, "switch_off": 0, "off_value": -1})])
def test_a_recorded_switch_shows_its_mean_and_is_named(build, switch):
    model = build(
        "d -> net.1; switch -> net.2; net -> x; x -> switch",
        d=("Constant", {"value": 0.3}),
        net=("Sum", {"signs": "+-"}),
        x=("Integrator", {"initial": 1}),
        switch=switch,
    )
    result = model.run(record=["switch", "x"])
    np.testing.assert_allclose(result["switch"], np.where(result.time < 1 / 0.7, 1, 0.3), atol=1e-6)
    (note,) = result.notes
    assert '"switch" switches infinitely fast at times between t = 1.429 and 10' in note


def test_chatter_of_second_order_is_bounded_in_work_and_in_error(flowing):
    code = "dx = [x[1] + 0.5 * sin(T) - 2 * sqrt(abs(x[0])) * sign(x[0]), -1.5 * sign(x[0])]"
    result = flowing(code, [1, 0], 6).run()
    late = result.time > 5
    np.testing.assert_allclose(result["x"][late, 1], -0.5 * np.sin(result.time[late]), atol=1e-4)
    assert not result.notes
    coarse = flowing(code, [1, 0], 20).run(step=0.5, solver="auto")
    assert coarse.about["substeps"] < 40 * 1000
    assert 'block "x": the tolerance (1e-06) could not be held at t =' in coarse.notes[0]
