"""Which equilibrium belongs to a start, and what is said of a linear model that is in doubt."""

import math

import numpy as np
import pytest

import loopwright as lw

LAGS = ("TransferFunction", {"denominator": [1, 3, 3, 1]})
PENDULUM = "dx = [x[1], u - sin(x[0]) - x[1]]"


@pytest.fixture
def rest(build):
    """The states at rest, and the notes."""

    def find(code, initial, u=0):
        plant = ("NonlinearPlant", {"code": f"{code}; y = x", "initial": initial})
        model = build("u -> p; p -> y", u=("Constant", {"value": u}), p=plant, y=("Outport", {}))
        system = lw.linearize(model, equilibrium=True)
        notes = " ".join(note for note in system.notes if "equilibri" in note)
        return [value for name, value in system.point.items() if name.startswith("y")], notes

    return find


@pytest.fixture
def loop(build):
    def make(*blocks, r=0, **settings):
        named = {f"b{i}": block for i, block in enumerate(blocks)}
        wires = ";".join(f"{a}->{b}" for a, b in zip(["e", *named], [*named, "e.2"], strict=True))
        return build(f"r->e.1;{wires}", settings, r=("Constant", {"value": r}), e=("Sum", {"signs": "+-"}), **named)

    return make


@pytest.mark.parametrize(("kind", "more"), [("PID", {}), ("DiscretePID", {"period": 0.01})])
@pytest.mark.parametrize("bias", [0, 0.2])
def test_an_integral_without_gain_stays_where_it_is(loop, kind, more, bias):
    model = loop((kind, {"kp": 1, "initial": bias, **more}), ("TransferFunction", {"denominator": [1, 1]}), r=1)
    system = lw.linearize(model, open="e", equilibrium=True)
    assert system.point["e"] == pytest.approx((1 - bias) / 2, rel=1e-12) and not system.notes


@pytest.mark.parametrize("start", [1.2, 1.35, 1.4, 1.5, 1.57, -1.45])
@pytest.mark.parametrize("turns", [0, 50])
def test_a_pendulum_below_the_horizontal_rests_at_the_bottom(rest, start, turns):
    assert rest(PENDULUM, [start + turns * math.tau, 0]) == (pytest.approx([turns * math.tau, 0], abs=1e-9), "")


@pytest.mark.parametrize(("start", "angle"), [(1.8, 0), (2.15, math.pi)])
def test_of_two_equilibria_the_other_is_named(rest, start, angle):
    point, notes = rest(PENDULUM, [start, 0])
    assert point == pytest.approx([angle, 0], abs=1e-9) and "several equilibria" in notes and "3.14159" in notes


@pytest.mark.parametrize("gap", [0.005, 0.02, 0.025, 0.1])
def test_a_levitator_keeps_to_its_side_of_the_magnet(rest, gap):
    point, notes = rest("dx = [x[1], 9.81 - 9.81e-4 * u^2 / x[0]^2]", [gap, 0], u=1)
    assert point == pytest.approx([0.01, 0]) and (gap < 0.01 or "some way from the start" in notes)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize(
    ("code", "start", "end"),
    [
        ("q = x[0] - x[1]; dx = [-q, q / 3]", [4, 0], [1, 1]),
        ("r = x[0] * x[1] / UNIT - u * x[2]; dx = [-r, -r, r]", [2, 2, 0], [1, 1, 1]),
        ("dx = [-u * x[0], 2 * u * x[0]]", [1, 0], [0, 2]),
        ("f = x[0] - x[1] + x[2] - x[3]; dx = [x[2], x[3], -f, f / 3]", [4, 0, 0, 0], [1, 1, 0, 0]),
    ],
)
def test_what_is_conserved_is_kept(rest, code, start, end, unit):
    point, notes = rest(code.replace("UNIT", str(unit)), [unit * x for x in start], u=1)
    assert np.divide(point, unit) == pytest.approx(end, abs=1e-9) and not notes


@pytest.mark.parametrize("seed", range(8))
def test_random_closed_networks_of_tanks_level_out(rest, seed):
    random = np.random.default_rng(seed)
    areas, start, pipes = 10 ** random.uniform(-1, 1, 4), random.uniform(0, 3, 4), 10 ** random.uniform(-1, 1, 3)
    unit, rate = 10 ** random.uniform(-6, 6), 10 ** random.uniform(-4, 4)
    code = f"d = (x[:-1] - x[1:]) / {unit}; q = {(pipes * unit * rate).tolist()} * (d + d^3)\n"
    code += f"dx = (concatenate([[0], q]) - concatenate([q, [0]])) / {areas.tolist()}"
    point, notes = rest(code, (unit * start).tolist())
    assert np.divide(point, unit) == pytest.approx([areas @ start / areas.sum()] * 4, rel=1e-8) and not notes


def test_what_is_under_way_in_a_dead_time_counts(build):
    """x' = x(t - 2) - x conserves x and the integral of x over the last 2 s."""
    tank = ("StateSpace", {"A": -1, "B": 1, "C": 1, "initial": [3]})
    model = build("tank -> pipe; pipe -> tank", tank=tank, pipe=("TransportDelay", {"delay": 2}))
    assert lw.linearize(model, "pipe", "tank", equilibrium=True).point["tank"] == pytest.approx(1)


def test_a_rest_that_depends_on_the_way_has_a_note(rest):
    assert "range of equilibria" in rest("r = x[0] * x[1]; dx = [-r, r - 2 * x[1]]", [1, 0.5])[1]


@pytest.mark.parametrize("first", [40, 4e6])
def test_an_integral_winds_up_to_the_start_of_a_table(loop, first):
    table = ("LookupTable", {"breakpoints": [first, 2 * first], "table": [0, first]})
    system = lw.linearize(loop(("PID", {"ki": 0.5}), table, LAGS, r=3), "r", "b0", equilibrium=True)
    assert system.point["b0"] == pytest.approx(first + 3, rel=1e-12) and not system.notes


@pytest.mark.parametrize(("kind", "more"), [("PID", {}), ("DiscretePID", {"period": 0.1})])
def test_an_integral_that_winds_up_for_ever_is_not_at_rest(loop, kind, more):
    model = loop((kind, {"kp": 0.5, "ki": 0.3, "upper": 1, "anti_windup": "none", **more}), LAGS, r=1.5)
    with pytest.raises(lw.ModelError, match='"b0": no equilibrium'):
        lw.linearize(model, open="e", equilibrium=True)


@pytest.mark.parametrize("equilibrium", [False, True])
def test_a_saturated_pid_is_named(loop, equilibrium):
    model = loop(("PID", {"ki": 0.5, "lower": 0, "upper": 1}), LAGS, r=3)
    (note,) = lw.linearize(model, open="e", equilibrium=equilibrium).notes
    assert note.startswith('"b0" has no slope') and "limit" in note


@pytest.mark.parametrize(("when", "is_noted"), [({}, True), ({"equilibrium": True}, False), ({"at": 10}, False)])
def test_a_kalman_gain_that_still_moves_has_a_note(loop, when, is_noted):
    model = loop(("KalmanFilter", {"period": 0.1}), LAGS)
    assert any("is frozen" in note for note in lw.linearize(model, open="e", **when).notes) == is_noted


@pytest.mark.parametrize("settings", [{}, {"stop": math.inf}, {"step": 0.01}])
def test_a_period_that_rests_on_the_default_step_has_a_note(loop, settings):
    notes = lw.linearize(loop(("UnitDelay", {}), LAGS, **settings), open="e").notes
    assert any(note.startswith('"b0": it has no period') for note in notes) == ("step" not in settings)


def test_a_sampled_loop_just_on_the_edge_has_its_range(loop):
    model = loop(("ZeroOrderHold", {"period": 1}), ("TransferFunction", {"numerator": [2], "denominator": [1, 0]}))
    found = lw.linearize(model, open="e").margins
    assert (found.stable, found.lower_gain, found.upper_gain) == (None, 0, pytest.approx(1))


@pytest.mark.parametrize("settings", [{}, {"step": 1e-3}])
def test_a_dead_time_too_long_to_run_has_its_margin(loop, settings):
    plant = ("TransferFunction", {"numerator": [1e-4], "denominator": [1, 0]})
    found = lw.linearize(loop(plant, ("TransportDelay", {"delay": 10800}), **settings), open="e").margins
    assert found.upper_gain == pytest.approx(math.pi / 2 / 1.08)


def test_the_step_is_not_lengthened_under_a_block_that_samples_at_every_step(loop):
    with pytest.raises(lw.ModelError, match="it would keep"):
        lw.linearize(loop(("UnitDelay", {}), LAGS, ("TransportDelay", {"delay": 10800})), open="e")


@pytest.mark.parametrize("size", [1e-15, 1e-12, 3e-10, 1e-9])
def test_a_tiny_table_has_a_corner_only_if_it_bends(loop, size):
    def slope(last):
        table = ("LookupTable", {"breakpoints": [-size, 0, size], "table": [-size, 0, last * size]})
        return lw.linearize(loop(table, LAGS), "e", "b0", open="b1").D.item()

    assert slope(1) == pytest.approx(1)
    with pytest.raises(lw.ModelError, match=r"corner.*among the analysis's gains"):
        slope(2)
