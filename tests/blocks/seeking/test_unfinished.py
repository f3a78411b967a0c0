"""A seeker that has no answer when the run ends says so, and one that has is silent."""

import numpy as np
import pytest


@pytest.mark.parametrize(("method", "needed"), [("improved", 13), ("newton", 16)])
def test_cam_says_why_it_stands_still_at_the_default_stop_time(loop, method, needed):
    model = loop("CAM", "cost = (x[0] - 2)^2 + (x[1] + 1)^2", initial=[0, 0], method=method)
    result = model.run()
    assert not result["seeker.estimate"].any()
    (note,) = result.notes
    assert f"10 of the {needed} readings" in note
    longer = model.run(stop=float(note.partition("run for ")[2].split()[0]))
    assert longer["seeker.estimate"][: needed + 1].any(axis=1).tolist() == [False] * needed + [True]
    assert longer["seeker.estimate"][-1] == pytest.approx([2, -1], abs=0.01)
    assert not longer.notes


@pytest.mark.parametrize(
    ("kind", "answer", "method"),
    [("CAM", "estimate", method) for method in ("improved", "newton", "gradient")]
    + [("DirectSearch", "best", method) for method in ("conjugate", "compass")],
)
def test_far_from_the_optimum_a_seeker_speaks_and_at_it_is_silent(loop, kind, answer, method):
    random = np.random.default_rng(5)
    for _ in range(4):
        goal, weight = random.uniform(-5, 5, 2), random.uniform(0.5, 3)
        code = f"cost = (x[0] - {goal[0]})^2 + {weight} * (x[1] - {goal[1]})^2"
        simulation = loop(kind, code, initial=[0, 0], method=method).simulation()
        for duration in (0, 5, 10, 15, 20, 50, 100, 1000):
            notes = simulation.advance(duration).notes
            distance = np.linalg.norm(simulation.read(f"seeker.{answer}") - goal)
            assert notes or distance < 0.6, (goal, simulation.time)
        assert distance < 0.1
        assert not notes


def test_direct_search_says_that_it_has_found_no_feasible_point(loop):
    (note,) = loop("DirectSearch", "cost = x^2\nfeasible = -1").run(stop=100).notes
    assert "feasible point" in note
