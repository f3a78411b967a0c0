"""Subsystems, tags, buses, sample times and the configuration."""

import numpy as np
import pytest

T = np.arange(17) * 0.125
CLOCK = {"type": "Clock"}


def b(type, **parameters):
    return {"type": type, **parameters}


def one(value):
    return b("Constant", Value=value)


def around(block, *more, outport=None, **parameters):
    """A subsystem that passes its input through `block`."""
    blocks = {"in": b("Inport"), "block": block, "out": outport or b("Outport")} | {
        f"more{n}": m for n, m in enumerate(more)
    }
    return b("SubSystem", inside=(blocks, ["in > block", "block > out"]), **parameters)


def test_ports_keep_their_numbers_whatever_their_names_and_order(simulink):
    inner = {
        "1": b("Inport", Port="2"),
        "2": b("Inport"),
        "again": b("InportShadow"),
        "sum": b("Sum", Inputs="+-+"),
        "out": b("Outport"),
    }
    block = b("SubSystem", inside=(inner, ["2 > sum:1", "1 > sum:2", "again > sum:3", "sum > out"]))
    assert (simulink.response(block, "10", "1") == 19).all()


def test_commented_blocks_stay_commented_and_loose_inputs_read_zero(simulink):
    blocks = {"c": one(3), "through": b("Gain", Gain="5", Commented="through"), "off": b("Alien", Commented="on")}
    blocks |= {"sum": b("Sum", Inputs="+++")}
    imported = simulink.load(blocks, ["c > through", "through > sum:1", "c > off", "off > sum:2"])
    wires = ["through -> sum.1", "zero -> sum.2", "zero 2 -> sum.3", "c -> through", "c -> off.1"]
    assert list(map(str, imported.model.wires)) == wires
    assert [imported.model.blocks[name].commented for name in ("through", "off")] == ["through", "out"]
    assert '"off": commented out' in str(imported.report) and imported.report.complete
    assert (imported.model.run(engine="python")["sum"] == 3).all()
    imported.model.comment("through", None)
    assert (imported.model.run(engine="python")["sum"] == 15).all()


def test_commented_blocks_bring_their_variables_and_insides_but_ask_for_nothing(simulink, container):
    inner = {"u": b("Inport"), "k": b("Gain", Gain="known"), "skip": b("Abs", Commented="through"), "y": b("Outport")}
    blocks = {
        "c": one(-3),
        "s": b("SubSystem", inside=(inner, ["u > k = raw", "k > skip", "skip > y"]), Commented="through"),
    }
    blocks |= {"lost": b("Gain", Gain="unknown", Commented="on"), "goto": b("Goto", Commented="on"), "out": b("Scope")}
    imported = simulink.load(blocks, ["c > s", "s > out", "c > lost", "lost > goto"], container, variables={"known": 2})
    model = imported.model
    assert imported.report.complete and model.variables == {"known": 2} and model.check() == []
    assert model.run(engine="python")["out"][-1] == -3
    model.comment("s", None)
    result = model.run(engine="python", record=["s/raw"])
    assert (result["out"][-1], result["s/raw"][-1]) == (-6, -3)


def test_names_of_lines_come_along_and_stay_apart(simulink, container):
    blocks = {"c": one(2), "g": b("Gain", Gain="3"), "h": b("Gain", Gain="5"), "k": b("Gain", Gain="7")}
    blocks |= {"y": b("Outport"), "end": b("Terminator")}
    lines = ["c > g = speed m/s", "c > end", "g > h = k", "h > k = speed m/s", "k > y = y"]
    model = simulink.load(blocks, lines, container).model
    result = model.run(engine="python", record=["*"])
    assert {name: result[name][-1] for name in result} == {"speed m_s": 2, "k 2": 6, "speed m_s 2": 30, "y": 210}
    assert model.check() == [] and result["g"][-1] == 6


def test_a_from_finds_its_local_scoped_or_global_goto(simulink):
    def holding(value, visibility):
        reader = b("SubSystem", inside=({"from": b("From"), "out": b("Outport")}, ["from > out"]))
        blocks = {"c": one(value), "goto": b("Goto", TagVisibility=visibility), "reader": reader, "out": b("Outport")}
        blocks |= {"scope": b("GotoTagVisibility")} if visibility == "scoped" else {}
        return b("SubSystem", inside=(blocks, ["c > goto", "reader > out"]))

    blocks = {
        name: holding(n + 1, name.split()[0]) for n, name in enumerate(["scoped a", "scoped b", "global", "local"])
    }
    result = simulink.run(blocks | {"lost": b("From", GotoTag="none")})
    assert [result[name][0] for name in (*blocks, "lost")] == [1, 2, 3, 3, 0]


def test_a_bus_is_selected_from_by_name_through_subsystems(simulink):
    blocks = {
        "a": one(1),
        "b": one("[2 3]"),
        "c": one(4),
        "inner": b("BusCreator", Inputs="2"),
        "bus": b("BusCreator", Inputs="2"),
    }
    blocks |= {
        "pass": around(b("ZeroOrderHold")),
        "pick": b("BusSelector", OutputSignals="signal2,pair.speed,pair.angle"),
    }
    lines = [
        "a > inner:1 = angle",
        "b > inner:2 = speed",
        "inner > bus:1 = pair",
        "c > bus:2",
        "bus > pass",
        "pass > pick",
    ]
    result = simulink.run(blocks, lines)
    assert [result[f"pick.{name}"][0].tolist() for name in ("signal2", "speed", "angle")] == [4, [2, 3], 1]


def test_a_masks_parameters_are_evaluated_outside_and_shadow_inside(simulink):
    block = around(b("Gain", Gain="100*a + 10*b + p.k"), mask={"a": "b", "b": "a + 2", "p": "plant"})
    model = simulink.through(block, "1", model={"PreLoadFcn": "a = 1; b = 2; plant.k = 7;"}).model
    assert model.run(engine="python")["out.1"][0] == 237
    assert model.run(engine="python", variables={"a": 2, "plant_k": 0})["out.1"][0] == 240


def test_a_mask_on_a_plain_block(simulink):
    assert (simulink.response(b("Gain", Gain="2*k", mask={"k": "4"}), "1") == 8).all()


def test_a_sample_time_is_inherited_round_a_loop_and_keeps_its_variable(simulink):
    blocks = {"c": b("Constant", SampleTime="Ts"), "sum": b("Sum"), "late": around(b("UnitDelay", SampleTime="-1"))}
    model = simulink.load(blocks, ["c > sum:1", "late > sum:2", "sum > late"], model={"InitFcn": "Ts = 0.25;"}).model
    assert (model.run(engine="python", variables={"Ts": 0.5})["late"] == np.floor(2 * T)).all()


def test_a_sample_time_is_inherited_backwards_where_no_input_has_one(simulink):
    blocks = {
        "c": one(1),
        "sum": b("Sum"),
        "late": b("UnitDelay", SampleTime="-1"),
        "hold": b("ZeroOrderHold", SampleTime="0.5"),
    }
    result = simulink.run(blocks, ["c > sum:1", "late > sum:2", "sum > late", "late > hold"])
    assert (result["hold"] == np.floor(2 * T)).all()


def test_an_atomic_subsystem_imposes_its_sample_time(simulink):
    block = around(b("Gain", Gain="2"), TreatAsAtomicUnit="on", SystemSampleTime="0.5")
    assert (simulink.response(block, "u") == np.floor(2 * T)).all()


def test_widths_are_found_round_a_loop_so_that_products_are_translated_rightly(simulink):
    script = "function dx = f(x)\nA = [0 1; 0 0];\ndx = A*x + [0; 1]*(1 + 0*(x'*x));"
    result = simulink.run({"f": b("SubSystem", script=script), "x": b("Integrator")}, ["f > x", "x > f"])
    np.testing.assert_allclose(result["x"], np.c_[T**2 / 2, T], atol=1e-14)


@pytest.mark.parametrize(
    ("gate", "port", "expected"),
    [("EnablePort", "enable", np.where(T < 1, 7, T)), ("TriggerPort", "trigger", np.where(T < 1, 7, 1))],
)
def test_conditional_subsystems(simulink, gate, port, expected):
    blocks = {"t": CLOCK, "step": b("Step"), "sub": around(b("Gain"), b(gate), outport=b("Outport", InitialOutput="7"))}
    assert (simulink.run(blocks, ["t > sub", f"step > sub:{port}"])["sub"] == expected).all()


@pytest.mark.parametrize(
    ("gate", "port"),
    [
        (b("EnablePort", StatesWhenEnabling="reset"), "enable"),
        (b("TriggerPort", TriggerType="function-call"), "trigger"),
        (b("ActionPort"), "ifaction"),
    ],
)
def test_a_gate_that_is_not_honoured_keeps_its_wire_and_stops_the_run(simulink, gate, port):
    imported = simulink.load({"t": CLOCK, "sub": around(b("Gain"), gate)}, ["t > sub", f"t > sub:{port}"])
    assert len(imported.model.wires) == 2
    assert (
        [problem.block for problem in imported.model.check()]
        == [path for path, _ in imported.report.placeholders]
        != []
    )


def test_text_is_carried_as_numbers_that_the_report_explains(simulink):
    imported = simulink.through(
        b("Switch"), b("StringConstant", String='"on"'), "-1", b("StringConstant", String='"off"')
    )
    assert imported.model.run(engine="python")["out.1"][0] == 2
    assert '"off" is the number 2' in str(imported.report)


@pytest.mark.parametrize(
    ("configuration", "settings"),
    [
        (
            {"SolverName": "ode1", "StopTime": "2*T", "FixedStep": "T/8"},
            {"stop": "2*T", "solver": "euler", "step": "T/8"},
        ),
        ({"SolverName": "FixedStepDiscrete", "FixedStep": "auto"}, {"stop": 2, "solver": "rk4", "step": 0.1}),
        (
            {"SolverName": "ode1be", "StopTime": "inf", "FixedStep": "0.05"},
            {"stop": 10, "solver": "sdirk", "step": 0.05},
        ),
    ],
)
def test_fixed_step_settings(simulink, configuration, settings):
    blocks = {"a": b("DigitalClock", SampleTime="0.2"), "b": b("DigitalClock", SampleTime="0.5")}
    model = simulink.load(blocks, model={"InitFcn": "T = 0.8;"}, **configuration).model
    assert (model.settings, model.check()) == (settings, [])


@pytest.mark.parametrize("configuration", [{"StartTime": "1"}, {"LoadInitialState": "on"}, {"LoadExternalInput": "on"}])
def test_a_setting_that_is_not_honoured_stops_the_run(simulink, configuration):
    imported = simulink.load({"in": b("Inport")}, **configuration)
    assert len(imported.report.placeholders) == len(imported.model.check()) == 1


def test_state_feedback_gets_its_widths_from_the_gains_alone(simulink):
    blocks = {name: b("Gain", Gain=name, Multiplication="Matrix(K*u)") for name in "KBA"}
    blocks |= {"x": b("Integrator"), "r": one(1), "u": b("Sum", Inputs="+-"), "dx": b("Sum")}
    lines = ["r > u:1", "K > u:2", "u > B", "B > dx:1", "A > dx:2", "dx > x", "x > A", "x > K"]
    result = simulink.run(blocks, lines, model={"InitFcn": "A = [0 1; 0 0]; B = [0; 1]; K = [1 0];"})
    np.testing.assert_allclose(result["x"], np.c_[1 - np.cos(T), np.sin(T)], atol=1e-5)


@pytest.mark.parametrize(
    "block",
    [b("Gain", Gain="[1 2 3]", Multiplication="Matrix(K*u)"), b("StateSpace", B="[1 2]", D="[1 2]"), b("Demux")],
)
def test_the_zero_for_a_loose_input_is_as_wide_as_the_block_needs(simulink, block):
    assert simulink.response(block).tolist() == [0] * 17


def lag(simulink, pole, **configuration):
    blocks = {"step": b("Step", Time="0.3"), "lag": b("TransferFcn", Denominator=f"[1/{pole} 1]"), "out": b("Scope")}
    return simulink.load(blocks, ["step > lag", "lag > out"], **{"SolverName": "ode45"} | configuration)


@pytest.mark.parametrize(("pole", "tolerance"), [(2, 1e-3), (3000, 1e-6), (500, 1e-10)])
def test_a_variable_step_model_is_run_to_its_tolerance(simulink, pole, tolerance):
    imported = lag(simulink, pole, RelTol=str(tolerance), StopTime="3")
    result = imported.model.run()
    assert np.abs(result["out.1"] + np.expm1(-pole * np.maximum(result.time - 0.3, 0))).max() <= tolerance
    assert f"auto, at the relative tolerance {tolerance:g}" in imported.report.step


def test_only_a_short_longest_step_names_the_step(simulink):
    assert lag(simulink, 2, MaxStep="1e-4").model.settings["step"] == 1e-4
    assert "step" not in lag(simulink, 2, MaxStep="0.1").model.settings


@pytest.mark.parametrize(
    ("source", "step"),
    [
        (b("Sin"), 0.04),
        (b("SignalGenerator", Frequency="50"), 1 / 150),
        (b("DiscretePulseGenerator", PulseType="Time based", Period="1", PulseWidth="30"), 0.1),
    ],
)
def test_an_automatic_fixed_step(simulink, source, step):
    assert simulink.through(source, FixedStep="auto").model.settings["step"] == pytest.approx(step)


def test_a_block_that_needs_the_time_between_triggers_is_refused(simulink):
    imported = simulink.load({"sub": around(b("DiscreteIntegrator", SampleTime="-1"), b("TriggerPort"))})
    assert [path for path, _ in imported.report.placeholders] == ["sub/block"]


def test_a_held_block_keeps_the_inputs_that_are_not_wired(simulink):
    found = simulink.response(b("MultiPortSwitch", Inputs="3", SampleTime="0.5"), "u + 1", "u")
    assert (found == np.where(T < 1, np.floor(2 * T) / 2, 0)).all()


@pytest.mark.parametrize("solver", ["ode3", "FixedStepAuto"])
def test_ode3_gives_the_numbers_of_bogacki_and_shampine(simulink, solver):
    blocks = {"x": b("Integrator", InitialCondition="1"), "f": b("Fcn", Expr="-u^2")}
    expected, h = [1.0], 0.125
    for _ in range(16):
        first = -((x := expected[-1]) ** 2)
        second = -((x + h / 2 * first) ** 2)
        expected.append(x + h * (2 * first + 3 * second - 4 * (x + 0.75 * h * second) ** 2) / 9)
    np.testing.assert_allclose(simulink.run(blocks, ["x > f", "f > x"], SolverName=solver)["x"], expected, rtol=1e-14)


@pytest.mark.parametrize(("longest", "count"), [("auto", 50), ("0.5", 4), ("0.3", 7)])
def test_without_continuous_states_a_variable_step_solver_takes_its_longest_steps(simulink, longest, count):
    blocks = {"one": one(1), "sum": b("Sum"), "last": b("Memory")}
    result = simulink.run(blocks, ["one > sum:1", "last > sum:2", "sum > last"], SolverName="ode45", MaxStep=longest)
    assert result["last"].tolist() == list(range(count + 1))


@pytest.mark.parametrize(("mode", "before"), [("Simplified", 4), ("Classic", 0)])
def test_a_constant_shows_before_its_subsystem_is_enabled(simulink, mode, before):
    inside = ({"c": one(4), "gate": b("EnablePort"), "y": b("Outport", InitialOutput="[]")}, ["c > y"])
    blocks = {"on": b("Step"), "sub": b("SubSystem", inside=inside), "out": b("Scope")}
    result = simulink.run(blocks, ["on > sub:enable", "sub > out"], UnderspecifiedInitializationDetection=mode)
    assert result["out.1"].tolist() == np.where(T >= 1, 4, before).tolist()


def test_rate_transitions_that_simulink_inserts_are_in_the_report(simulink):
    blocks = {"a": b("DigitalClock", SampleTime="0.25"), "b": b("DigitalClock", SampleTime="0.5")}
    assert "rate transitions" in str(simulink.load(blocks, AutoInsertRateTranBlk="on").report)
