"""When signals can change."""

import numpy as np
import pytest

import loopwright as lw
from loopwright.diagram.engine import inspect
from loopwright.diagram.engine.planning.rates import rates


def told(model):
    return {path: str(rate) for (path, _), rate in rates(inspect(model)).items()}


def test_rates_are_inherited_and_joined(build):
    holds = {name: ("ZeroOrderHold", {"period": period}) for name, period in {"a": 0.2, "b": 0.4, "c": 0.5}.items()}
    wires = "t -> a; t -> b; t -> c; a -> ab.1; b -> ab.2; b -> bc.1; c -> bc.2; k -> g; g -> i; a -> mix.1; i -> mix.2"
    model = build(wires, holds, t="Clock", ab="Sum", bc="Sum", k="Constant", g="Gain", i="Integrator", mix="Sum")
    assert told(model) == {
        **{"a": "every 0.2 s", "b": "every 0.4 s", "c": "every 0.5 s", "ab": "every 0.2 s"},
        **{"bc": "every 0.4 s and 0.5 s", "k": "constant", "g": "constant"},
        **dict.fromkeys(["t", "i", "mix"], "continuous"),
    }
    model.set("k", value="undefined")
    assert told(model).keys() == {"t", "a", "b", "c", "ab", "bc"}


def test_a_triggered_subsystem(build):
    blocks = {"p": "Pulse", "s": "Subsystem", "s/on": "Trigger", "s/t": "Clock", "s/y": "Outport", "g": "Gain"}
    assert told(build("p -> s.on; s/t -> s/y; s -> g", blocks))["g"] == "triggered"


@pytest.mark.parametrize("example", ["sampled_pid_dead_time", "cam_constrained", "multi_unit_2", "thermostat"])
def test_no_signal_changes_where_its_rate_says_it_cannot(example):
    model = lw.load(example)
    found = inspect(model)
    step = found.settings.step / 2
    result = model.run(record=["*"], step=step, stop=min(found.settings.last, 2000) * step)
    for port, rate in rates(inspect(model.varied(step=step))).items():
        values = result[found.flat.name_of(port)].reshape(len(result.time), -1)
        changes = result.time[1:][(values[1:] != values[:-1]).any(axis=1)]
        due = sum((np.isclose(changes / period, np.round(changes / period)) for period in rate.periods), 0 * changes)
        assert rate.kind == "continuous" or due.all(), port
