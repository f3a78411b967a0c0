"""Open inputs, and blocks that are commented out or through."""

import random

import networkx as nx
import numpy as np
import pytest

import loopwright as lw
from loopwright.diagram.engine import inspect
from loopwright.diagram.files import dumps
from loopwright.diagram.model import loads
from loopwright.library import type_names


def errors(model):
    return [str(problem) for problem in model.check() if not problem.warning]


def warnings(model):
    return [str(problem) for problem in model.check() if problem.warning]


@pytest.fixture
def chain(build):
    blocks = {"c": ("Constant", {"value": 2}), "g": ("Gain", {"gain": 3}), "i": "Integrator", "scope": "Scope"}
    model = build("c -> g; g -> i; i -> scope", blocks)
    model.settings.update(stop=1, step=0.25)
    return model


def test_a_fresh_block_of_any_type_with_an_open_input_leaves_the_run_as_it_was(chain):
    wanted, tried = chain.run().values, 0
    for kind in type_names():
        model = chain.copy()
        model.add("stray", kind)
        if any("is not wired" in problem.message for problem in model.check()):
            tried += 1
            result = model.run()
            assert np.array_equal(result.values, wanted), kind
            assert [note for note in result.notes if "left out of the run" in note and '"stray"' in note], kind
            assert "stray" not in model.run(record=["*"]), kind
    assert tried > 60


def test_what_a_stray_block_feeds_goes_with_it_under_one_warning(chain):
    chain.add("sum", "Sum", signs="+++")
    chain.add("next", "Gain", gain="undefined")
    chain.add("end", "Terminator")
    for wire in ("c sum.1", "sum next", "next end"):
        chain.connect(*wire.split())
    assert set(inspect(chain).flat.left_out) == {"sum", "next", "end"}
    assert sum("left out" in text for text in warnings(chain)) == 1
    assert any("undefined" in text for text in warnings(chain))
    assert chain.run()["i"][-1] == 6


@pytest.mark.parametrize("sink", ["Scope", "Display", "Outport", "Stop", "Assert"])
def test_an_open_input_that_is_observed_is_an_error(chain, sink):
    chain.add("stray", "Gain")
    chain.add("sink", sink)
    chain.connect("stray", "sink")
    (problem,) = chain.check()
    assert (problem.block, problem.port, problem.warning) == ("stray", "u", False)


def test_asking_for_a_signal_makes_its_open_input_matter(chain):
    chain.add("stray", "Gain")
    chain.add("next", "Gain")
    chain.connect("stray", "next")
    for ask in (lambda: chain.run(record=["next"]), lambda: chain.simulation().read("next.y")):
        with pytest.raises(lw.ModelError, match='block "stray": the input "u" is not wired'):
            ask()


def test_without_a_scope_every_wired_block_of_the_top_level_is_recorded_and_so_matters(build):
    model = build("c -> g", c="Constant", g="Gain", loose="Gain")
    assert model.run(stop=0).names == ["c", "g"]
    model.add("sum", "Sum")
    model.connect("g", "sum.1")
    assert errors(model) == ['block "sum": the input "2" is not wired; wire a signal to it, or remove the block.']
    assert len(warnings(model)) == 1
    assert model.run(stop=0, record=["g"]).names == ["g"]


def test_a_stray_block_does_not_keep_a_run_from_being_tuned(chain):
    simulation = chain.simulation(stop=2)
    simulation.advance(1)
    execution = simulation.execution
    chain.add("stray", "PID")
    chain.add("another", "AdaptiveRegulator")
    chain.set("g", gain=5)
    simulation.retune(chain.varied(stop=2))
    assert simulation.execution is execution
    assert simulation.run()["i"][-1] == 6 + 10


def test_only_the_part_of_a_subsystem_that_hangs_on_an_open_input_goes(build):
    blocks = {"c": "Constant", "s": "Subsystem", "s/a": "Inport", "s/b": "Inport", "s/k": "Gain", "scope": "Scope"}
    blocks |= {"s/x": "Outport", "s/y": "Outport"}
    model = build("c -> s.a; s/a -> s/x; s/b -> s/k; s/k -> s/y; s.x -> scope", blocks)
    assert set(inspect(model).flat.left_out) == {"s/b", "s/k", "s/y"}
    assert model.run(stop=0, record=["*"]).names == ["s.x", "c", "s/a"]
    with pytest.raises(lw.ModelError, match='"b" is not wired'):
        model.run(record=["s.y"])


def test_an_open_enable_matters_if_anything_inside_does(build):
    blocks = {"c": "Constant", "scope": "Scope", "s": "Subsystem", "s/on": "Enable", "s/t": "Clock"}
    model = build("c -> scope", blocks)
    assert not errors(model) and model.run(stop=0, record=["*"]).names == ["c"]
    model.add("s/scope", "Scope")
    model.connect("s/t", "s/scope")
    assert '"on" is not wired' in errors(model)[0]


def test_stray_tags(chain):
    for name, kind in {"idle": "Goto", "to": "Goto", "back": "From"}.items():
        chain.add(name, kind)
    chain.add("lost", "From", tag="B")
    chain.connect("g", "to")
    assert len(warnings(chain)) == 2
    assert chain.run(record=["back"])["back"][0] == 6


def test_a_mistake_that_a_running_block_shares_with_a_stray_one_is_an_error(chain):
    chain.add("stray", "Gain", gain="nothing")
    chain.set("g", gain="stray.gain")
    assert "nothing" in errors(chain)[0]


def test_random_diagrams_against_reachability():
    rng, outcomes = random.Random(1), set()
    for _ in range(150):
        model, graph, gaps = lw.Model(), nx.DiGraph(), set()
        names = [f"b{i}" for i in range(7)]
        model.add("b0", "Constant")
        for place, name in enumerate(names[1:], 1):
            model.add(name, "Sum")
            graph.add_node(name)
            for port in "12":
                if rng.random() < 0.15:
                    gaps.add(name)
                else:
                    model.connect(source := rng.choice(names[:place]), f"{name}.{port}")
                    graph.add_edge(source, name)
        model.add("scope", "Scope")
        model.connect(watched := rng.choice(names[1:]), "scope")
        lost = gaps.union(*(nx.descendants(graph, name) for name in gaps))
        found = inspect(model)
        culprits = {problem.block for problem in found.problems if not problem.warning}
        assert culprits == gaps & {watched, *nx.ancestors(graph, watched)}
        assert culprits or set(found.flat.left_out) == lost
        outcomes.add((bool(culprits), bool(lost)))
    assert len(outcomes) == 3


def test_commented_through_is_a_wire(chain):
    chain.set("g", gain="undefined")
    chain.comment("g", "through")
    assert chain.check() == []
    result = chain.run(record=["g"])
    assert (result["g"][-1], result["i"][-1]) == (2, 2)
    chain.set("g", gain=3)
    chain.comment("g", None)
    assert chain.run()["i"][-1] == 6


def test_commented_out_is_never_a_silent_zero(chain):
    chain.comment("g")
    assert errors(chain) == [
        'block "i": the input "u" comes from "g", which is commented out; '
        "uncomment that, comment it through, or wire another signal."
    ]


def test_a_block_that_is_commented_out_may_be_anything(chain):
    chain.add("odd", "NoSuchType")
    chain.add("s", "Subsystem")
    chain.add("s/broken", "Placeholder")
    chain.connect("g", "odd.7")
    chain.connect("odd.z", "i")
    for name in ("odd", "s"):
        chain.comment(name)
    assert chain.check() == [] and chain.run()["i"][-1] == 6
    with pytest.raises(lw.ModelError, match='block "s": it is commented out'):
        chain.run(record=["s/broken"])


def test_an_output_with_no_input_to_pass_on_is_open(build):
    model = build("c -> d; d.1 -> scope", c=("Constant", {"value": [1, 2]}), d="Demux", scope="Scope")
    model.comment("d", "through")
    assert model.check() == [] and model.run(stop=0)["scope"].tolist() == [[1, 2]]
    model.add("other", "Scope")
    model.connect("d.2", "other")
    assert 'no input to pass to its output "2"' in errors(model)[0]


def test_a_subsystem_can_be_commented_through_but_not_its_ports(build):
    blocks = {"c": "Constant", "s": "Subsystem", "s/u": "Inport", "s/k": ("Gain", {"gain": 5}), "s/y": "Outport"}
    model = build("c -> s; s/u -> s/k; s/k -> s/y; s -> scope", blocks, scope="Scope")
    model.comment("s/u")
    assert "port cannot be commented" in errors(model)[0]
    model.comment("s", "through")
    assert model.run(stop=0)["scope"].tolist() == [1]


def test_comments_and_names_are_saved_and_leave_no_trace_when_taken_back():
    model = lw.load("pid_loop")
    text = dumps(model)
    model.comment("pid", "through")
    model.name_wire("plant", "speed")
    again = loads(dumps(model))
    assert (again.blocks["pid"].commented, again.blocks["plant"].wire_names) == ("through", {"y": "speed"})
    again.comment("pid", None)
    again.name_wire("plant", None)
    assert dumps(again) == text


@pytest.mark.parametrize("entry", ['commented = "maybe"', "wire_names = 3", 'wire_names = { y = "a.b" }'])
def test_a_wrong_mark_in_a_file_is_refused_with_its_line(entry):
    with pytest.raises(lw.ModelError) as caught:
        loads(f'[blocks]\ng = {{ type = "Gain", {entry} }}')
    assert [(problem.block, problem.line) for problem in caught.value.problems] == [("g", 2)]


def test_a_plugins_own_parameter_called_commented_stays_a_parameter(monkeypatch):
    remark = type("Remark", (lw.Block,), {"abstract": True, "commented": lw.Text("", "A remark")})
    monkeypatch.setattr("loopwright.library.find", lambda name: remark)
    node = loads('[blocks]\nr = { type = "Remark", commented = "out" }').blocks["r"]
    assert (node.commented, node.parameters) == (None, {"commented": "out"})
