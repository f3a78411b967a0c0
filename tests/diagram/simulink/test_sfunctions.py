"""Level-1 S-functions against their equations."""

import numpy as np
import pytest

T = np.arange(17) * 0.125

TEMPLATE = """function [sys, x0, str, ts] = rig(t, x, u, flag{arguments})
switch flag,
  case 0,
    [sys, x0, str, ts] = mdlInitializeSizes;
  case {changing},
    sys = mdlChange(t, x, u{arguments});
  case 3,
    sys = mdlOutputs(t, x, u);
  case {{1, 2, 4, 9}}
    sys = [];
  otherwise
    error(['Unhandled flag = ', num2str(flag)]);
end
function [sys, x0, str, ts] = mdlInitializeSizes
global own
own = 2;
sizes = simsizes;
sizes.NumContStates = {flowing};
sizes.NumDiscStates = {sampled};
sizes.NumOutputs = {outputs};
sizes.NumInputs = {inputs};
sizes.DirFeedthrough = 1;
sizes.NumSampleTimes = 1;
sys = simsizes(sizes);
x0 = {initial}; str = []; ts = {times};
function sys = mdlChange(t, x, u{arguments})
{change}
function sys = mdlOutputs(t, x, u)
{output}
"""
PLAIN = {"arguments": "", "changing": 1, "flowing": 0, "sampled": 0, "outputs": 1, "inputs": 1, "initial": "[]"}
PLAIN |= {"times": "[0 0]", "change": "sys = [];", "output": "sys = x;"}


def block(simulink, parameters="", **parts):
    (simulink.folder / "rig.m").write_text(TEMPLATE.format(**PLAIN | parts))
    return {"type": "S-Function", "FunctionName": "rig", "Parameters": parameters}


def test_continuous_states_follow_the_derivative_and_its_parameters(simulink):
    change = "sys(1) = x(2);\nsys(2) = -p.k*x(1) + gain*u;"
    rig = block(simulink, "plant, 2", arguments=", p, gain", flowing=2, outputs=2, initial="[0 1]", change=change)
    model = simulink.through(rig, "0.5", model={"InitFcn": "plant.k = 1;"}).model
    expected = np.c_[1 - np.cos(T) + np.sin(T), np.sin(T) + np.cos(T)]
    np.testing.assert_allclose(model.run(engine="python")["out.1"], expected, atol=1e-5)
    np.testing.assert_allclose(model.run(engine="python", variables={"plant_k": 0})["out.1"][:, 1], 1 + T)


def test_sampled_states_follow_the_update(simulink):
    rig = block(
        simulink, changing=2, sampled=1, initial=1, times="[0.25 0]", change="sys = x + u;", output="sys = x + 10*t;"
    )
    k = np.floor(4 * T)
    np.testing.assert_allclose(simulink.response(rig, "3"), 1 + 3 * k + 2.5 * k)


def test_a_source_reads_the_time_and_global_variables(simulink):
    rig = block(simulink, inputs=0, outputs=2, output="global own base\nsys(1) = own*t;\nsys(2) = base;")
    found = simulink.response(rig, model={"InitFcn": "global base; base = 7;"})
    np.testing.assert_allclose(found, np.c_[2 * T, 7 + 0 * T])


def test_a_function_without_states_holds_at_its_sample_time(simulink):
    found = simulink.response(block(simulink, times="[0.5 0]", output="sys = 2*u;"), "u")
    np.testing.assert_allclose(found, np.floor(2 * T))


def test_a_loop_through_a_plant_and_a_controller_is_not_algebraic(simulink):
    blocks = {"plant": block(simulink, flowing=1, initial=1, change="sys = u;"), "k": {"type": "Gain", "Gain": "-1"}}
    np.testing.assert_allclose(simulink.run(blocks, ["plant > k", "k > plant"])["k"], -np.exp(-T), atol=1e-5)


@pytest.mark.parametrize(
    ("parts", "word"),
    [
        ({"flowing": 1, "sampled": 1, "initial": "[0 0]"}, "both kinds"),
        ({"output": "global own\nown = own + 1;\nsys = own;"}, "own is not defined"),
        ({"flowing": 1, "change": "global own\nsys = own;", "output": "global own\nown = u; sys = x;"}, "own changes"),
        ({"times": "[0.5 0.25]", "output": "sys = u;"}, "offset"),
        ({"flowing": 1, "initial": "guess(3)"}, "guess"),
        ({"output": "sys = [u; u];"}, "2 outputs"),
    ],
)
def test_what_is_beyond_it_is_a_placeholder(simulink, parts, word):
    ((_, reason),) = simulink.through(block(simulink, **parts), "u").report.placeholders
    assert word in reason


def test_a_global_variable_may_serve_for_scratch(simulink):
    found = simulink.response(block(simulink, output="global half\nhalf = u/2;\nsys = half;"), "u")
    np.testing.assert_allclose(found, T / 2)
