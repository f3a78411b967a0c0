"""Grouping, ungrouping, unlinking and pasting never change what a model computes."""

import random

import numpy as np
import pytest

import loopwright as lw
from loopwright.diagram.editing import block_edits, clipboard, grouping
from loopwright.diagram.files import dumps
from loopwright.diagram.layout import draw_up
from loopwright.diagram.model import loads
from loopwright.diagram.resolving.resolve import level_at

NESTED = """format = 1
wires = ["clock -> sub.1", "sub.1 -> scope.1", "sub.through -> scope.2", "clock -> gain", "gain -> scope.3"]
[variables]
k = 2
same = 5
[blocks]
clock = { type = "Clock" }
gain = { type = "Gain", gain = "k" }
scope = { type = "Scope", inputs = 3 }
[blocks.sub]
type = "Subsystem"
variables = { k = "k + 1", same = "same", own = "10 * k" }
wires = ["u -> gain", "gain -> add.1", "spare -> add.2", "add -> y", "u -> through"]
[blocks.sub.blocks]
u = { type = "Inport" }
spare = { type = "Inport", value = "same" }
gain = { type = "Gain", gain = "own + k" }
add = { type = "Sum" }
y = { type = "Outport" }
through = { type = "Outport" }
"""


def sheet(model, path=""):
    return draw_up(level_at(model, path))


def scope_at_one(model, inputs=3):
    result = loads(dumps(model), model.path).run(stop=1, step=0.05, engine="python")
    return [result[f"scope.{port + 1}"][-1] for port in range(inputs)]


def test_ungroup_lifts_variables_and_follows_ports():
    model = loads(NESTED)
    assert scope_at_one(model) == [38, 1, 2]
    assert grouping.ungroup(model, "", sheet(model), "sub") == ["spare", "gain2", "add"]
    assert model.variables == {"k": 2, "same": 5, "k_2": "k + 1", "own": "10 * k_2"}
    assert scope_at_one(model) == [38, 1, 2]


@pytest.mark.parametrize("seed", range(6))
def test_random_grouping_and_ungrouping_keeps_every_bit(seed):
    dice, model = random.Random(seed), lw.load("model_reference_adaptive")
    scopes = [name for name, node in model.blocks.items() if node.type == "Scope"]

    def signals():
        result = model.run(stop=0.2, step=0.02, engine="python")
        return np.column_stack([result[f"{scope}.{port}"] for scope in scopes for port in (1, 2)])

    before = signals()
    for _ in range(3):
        free = [name for name in model.blocks if name not in scopes]
        grouping.group(model, "", sheet(model), dice.sample(free, min(len(free), dice.randint(1, 5))))
        np.testing.assert_array_equal(signals(), before)
    while inner := [name for name, node in model.blocks.items() if node.inner]:
        grouping.ungroup(model, "", sheet(model), dice.choice(inner))
        np.testing.assert_array_equal(signals(), before)
    assert len(model.wires) == len(lw.load("model_reference_adaptive").wires)


def test_a_grouped_goto_is_still_seen_by_its_from():
    model = lw.Model()
    for name, kind in (("clock", "Clock"), ("goto", "Goto"), ("from", "From"), ("scope", "Scope")):
        model.add(name, kind)
    model.connect("clock", "goto")
    model.connect("from", "scope")
    grouping.group(model, "", sheet(model), ["clock", "goto"])
    assert scope_at_one(model, 1) == [1]


def test_ports_stay_out_of_a_group_and_an_enabled_subsystem_stays_whole():
    model = loads(NESTED)
    with pytest.raises(lw.ModelError, match="other than ports"):
        grouping.group(model, "sub", sheet(model, "sub"), ["u", "y"])
    grouping.group(model, "sub", sheet(model, "sub"), ["u", "gain", "y"])
    assert scope_at_one(model) == [38, 1, 2]
    model.add("sub/on", "Enable")
    with pytest.raises(lw.ModelError, match="enabled or triggered"):
        grouping.ungroup(model, "", sheet(model), "sub")


def test_removing_a_port_takes_its_wire_and_moves_no_other():
    model = loads(NESTED.replace("sub.through", "sub.2"))
    block_edits.remove(model, "sub", sheet(model, "sub"), ["y"], [], [])
    assert [str(wire) for wire in model.wires if wire.source.block == "sub"] == ["sub.through -> scope.2"]


def test_an_editable_copy_keeps_what_the_instance_passed_in(tmp_path):
    (tmp_path / "part.toml").write_text("""format = 1
wires = ["c -> y"]
variables = { a = 1, b = 2, c = "100 * b" }
blocks = { c = { type = "Constant", value = "a + c" }, y = { type = "Outport" } }
""")
    model = lw.Model()
    model.path, model.variables = tmp_path / "whole.toml", {"b": 7}
    model.add("part", "Subsystem", path="part.toml", a="b")
    model.add("scope", "Scope")
    model.connect("part", "scope")
    assert scope_at_one(model, 1) == [207]
    grouping.unlink(model, "part")
    (tmp_path / "part.toml").unlink()
    assert scope_at_one(model, 1) == [207]


def test_a_block_copied_out_of_a_subsystem_keeps_its_value():
    source, target = loads(NESTED), lw.Model()
    piece = clipboard.extract(level_at(source, "sub"), sheet(source, "sub"), ["gain"])
    pasted = clipboard.paste(target, "", sheet(target), loads(dumps(piece)), (0, 0))
    assert (pasted.added, target.variables) == (["own", "k"], {"own": "10 * k", "k": 3})


def test_a_landscape_follows_the_block_that_it_maps():
    model = lw.Model()
    model.add("bowl", "Bowl")
    model.add("map", "Landscape", function="bowl")
    clipboard.paste(model, "", sheet(model), model, (0, 300))
    grouping.group(model, "", sheet(model), ["bowl"])
    block_edits.rename_block(model, "subsystem", "bowl", "dish")
    assert [model.blocks[name].parameters["function"] for name in ("map", "map2")] == ["subsystem/dish", "bowl2"]
    grouping.ungroup(model, "", sheet(model), "subsystem")
    assert model.blocks["map"].parameters["function"] == "dish"


def test_a_layout_table_of_the_wrong_kind_does_not_stop_an_edit():
    model = loads(NESTED + "[layout]\nbends = 3\nblocks = [1]\nnotes = 'x'")
    block_edits.remove(model, "", sheet(model), ["gain"], [], [])
    assert list(model.layout["blocks"]) == ["clock", "scope", "sub"]


def test_a_pasted_path_still_names_its_file(tmp_path):
    source, target = lw.Model(), lw.Model()
    source.path, target.path = tmp_path / "a" / "one.toml", tmp_path / "b" / "two.toml"
    source.add("data", "FromFile", path="data.csv")
    clipboard.paste(target, "", sheet(target), clipboard.extract(level_at(source, ""), sheet(source), ["data"]), (0, 0))
    assert target.blocks["data"].parameters["path"] == "../a/data.csv"
