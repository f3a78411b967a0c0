"""Through every edit, `block.parameter` keeps naming the same block."""

import random

import pytest

import loopwright as lw
from loopwright.diagram.editing import block_edits, clipboard, grouping
from loopwright.diagram.editing.variable_edits import rename_variable_at
from loopwright.diagram.engine import inspect
from loopwright.diagram.files import dumps
from loopwright.diagram.layout import Place, draw_up
from loopwright.diagram.model import loads
from loopwright.diagram.resolving.resolve import level_at


def sheet(model, path=""):
    return draw_up(level_at(model, path))


def constants(model):
    found = inspect(loads(dumps(model)))
    assert found.problems == []
    return sorted(part.block.value.item() for part in found.flat.parts.values() if hasattr(part.block, "value"))


def pair(expression="2 * a.value"):
    model = lw.Model()
    model.add("a", "Constant", value=3)
    model.add("b", "Constant", value=expression)
    return model


def written(model, block):
    return model.node(block).parameters["value"]


@pytest.mark.parametrize(
    ("name", "spelled"),
    [
        ("source", "source"),
        ("my source", "'my source'"),
        ("Bob's", '"Bob\'s"'),
        ('Bob\'s "best"', "\"Bob's 'best'\""),
        ("mass–spring", "'mass-spring'"),
        ("np", "'np'"),
        ("if", "'if'"),
    ],
)
def test_a_rename_is_followed_to_any_name_and_back(name, spelled):
    text = "[1 {0}.value]' @ [0, {0}.Value] # a.value"
    model = pair(text.format("a"))
    model.variables["v"], model.settings["stop"] = [1, "a.value"], "a.value"
    model.rename("a", name)
    assert written(model, "b") == text.format(spelled)
    assert (model.variables["v"], model.settings["stop"]) == ([1, f"{spelled}.value"], f"{spelled}.value")
    assert constants(model) == [3, 9]
    model.rename(name, "a")
    assert written(model, "b") == text.format("a")


def test_a_rename_leaves_variables_words_and_code_alone():
    model = pair("a.T + a.size + a.sum() + a.value")
    model.variables["a"] = 5
    model.add("goto", "Goto", tag="a.value")
    model.rename("a", "c")
    assert written(model, "b") == "a.T + a.size + a.sum() + c.value"
    assert model.node("goto").parameters == {"tag": "a.value"}
    model.rename("c", "a")
    rename_variable_at(model, "", "a", "v")
    assert written(model, "b") == "v.T + v.size + v.sum() + a.value"


def test_a_block_that_comes_between_does_not_take_a_reference_over():
    model = pair("constant.value")
    model.rename("a", "constant")
    inside = grouping.group(model, "", sheet(model), ["b"])
    assert block_edits.add_block(model, inside, sheet(model, inside), "Constant", Place(0, 0)) == "constant"
    assert written(model, "subsystem/b") == "'../constant'.value"
    assert constants(model) == [1, 3, 3]


def test_grouping_writes_a_path_and_ungrouping_takes_it_out():
    model = pair()
    grouping.group(model, "", sheet(model), ["a"])
    assert written(model, "b") == "2 * 'subsystem/a'.value"
    model.rename("subsystem", "rig")
    assert written(model, "b") == "2 * 'rig/a'.value"
    grouping.ungroup(model, "", sheet(model), "rig")
    assert written(model, "b") == "2 * a.value"


def test_the_port_that_grouping_names_after_a_block_does_not_hide_it():
    model = pair()
    model.add("gain", "Gain", gain="a.value")
    model.connect("a", "gain")
    grouping.group(model, "", sheet(model), ["gain"])
    assert model.node("subsystem/a").type == "Inport"
    assert model.simulation(engine="python").read("subsystem/gain") == 9


def test_a_named_parameter_of_a_subsystem_is_followed_and_keeps_it_from_being_ungrouped():
    model = pair("sub.k")
    model.add("sub", "Subsystem", variables={"k": "a.value + 1"})
    rename_variable_at(model, "sub", "k", "T")
    assert written(model, "b") == "sub.T" and constants(model) == [3, 4]
    with pytest.raises(lw.ModelError, match=r"names sub\.T.*put a value or a variable"):
        grouping.ungroup(model, "", sheet(model), "sub")


def test_an_editable_copy_keeps_what_it_names_and_what_names_it():
    model = pair("r.rate + 10 * 'r/identifier'.rate")
    model.rename("a", "stabilizer")
    model.variables["rate"] = 1
    model.add("r", "AdaptiveRegulator", rate="stabilizer.value", period="rate")
    grouping.unlink(model, "r")

    assert inspect(model).flat.parts["b"].block.value == 33


def test_copies_name_each_other_and_a_lone_copy_the_original():
    model = pair()
    for chosen, copy, expected in ((["a", "b"], "b2", "2 * a2.value"), (["b"], "b3", "2 * a.value")):
        piece = clipboard.extract(level_at(model, ""), sheet(model), chosen)
        clipboard.paste(model, "", sheet(model), piece, (0, 0))
        assert written(model, copy) == expected
    assert written(model, "b") == "2 * a.value"


def test_a_variable_that_comes_along_names_the_pasted_block():
    source = pair("v")
    source.variables["v"] = "5 * a.value"
    model = pair()
    model.set("a", value=1)
    piece = clipboard.extract(level_at(source, ""), sheet(source), ["a", "b"])
    clipboard.paste(model, "", sheet(model), piece, (0, 0))
    assert constants(model) == [1, 2, 3, 15]


@pytest.mark.parametrize("seed", range(12))
def test_random_edits_keep_every_value(seed):
    chance, model, values = random.Random(seed), lw.Model(), [1]
    model.add("c0", "Constant", value=1)
    for n in range(1, 7):
        first, second = chance.randrange(n), chance.randrange(n)
        model.add(f"c{n}", "Constant", value=f"c{first}.value + 3 * c{second}.value + {n}")
        values.append(values[first] + 3 * values[second] + n)
    for _ in range(20):
        path = ""
        while (inner := [n for n, b in model.inside(path).blocks.items() if b.inner]) and chance.random() < 0.5:
            path = f"{path}/{chance.choice(inner)}".lstrip("/")
        names, edit = list(model.inside(path).blocks), chance.choice(["group", "ungroup", "rename", "rename"])
        if edit == "group":
            grouping.group(model, path, sheet(model, path), chance.sample(names, chance.randint(1, len(names))))
        elif edit == "ungroup" and inner:
            grouping.ungroup(model, path, sheet(model, path), chance.choice(inner))
        elif (new := chance.choice(["a", "b", "a b", "subsystem", "c0"])) not in names:
            block_edits.rename_block(model, path, chance.choice(names), new)
        assert constants(model) == sorted(values)
