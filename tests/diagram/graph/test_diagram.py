import numpy as np
import pytest

import loopwright as lw
from loopwright.diagram.graph import End, Wire


@pytest.mark.parametrize("text", ["a b.2 -> c", "a b.2->c", " a b . 2 → c ", "a b.2 –> c"])
def test_ways_to_write_a_wire(text):
    assert Wire.parse(text) == Wire(End("a b", "2"), End("c"))


@pytest.mark.parametrize("text", ["", "a", "a ->", "a -> b -> c", ".x -> b"])
def test_what_is_no_wire(text):
    with pytest.raises(lw.ModelError, match="is no wire"):
        Wire.parse(text)


@pytest.mark.parametrize("name", ["", " a", "a.b", "a->b", "a\nb"])
def test_what_is_no_name(name):
    with pytest.raises(lw.ModelError):
        lw.Model().add(name, "Gain")


def test_renaming_a_port_block_moves_the_wires_outside():
    model = lw.Model()
    for name, kind in {"c": "Constant", "s": "Subsystem", "s/u": "Inport", "s/y": "Outport"}.items():
        model.add(name, kind)
    model.connect("c", "s.u")
    model.connect("s/u", "s/y")
    model.layout["bends"] = {"c -> s.u": [[1, 2]]}
    model.rename("s/u", "speed")
    assert [str(wire) for wire in model.wires + model.inside("s").wires] == ["c -> s.speed", "speed -> y"]
    assert model.layout["bends"] == {"c -> s.speed": [[1, 2]]}
    model.remove("c")
    assert (model.wires, model.layout["bends"]) == ([], {})


def test_a_copy_is_independent_and_values_are_plain():
    model = lw.Model()
    model.add("k", "Gain", gain=np.eye(2))
    twin = model.copy()
    twin.set("k", gain=None)
    assert (model.node("k").parameters, twin.node("k").parameters) == ({"gain": [[1, 0], [0, 1]]}, {})
    with pytest.raises(lw.ModelError, match="cannot hold"):
        model.set("k", gain=object())


def test_a_variable_that_holds_a_word_takes_a_bare_one():
    model = lw.load("cam_constrained").varied(variables={"method": "newton"})
    assert (model.variables["method"], model.check()) == ("'newton'", [])


def test_edits_pass_over_a_layout_that_makes_no_sense():
    model = lw.load("pid_loop")
    model.layout = {"blocks": 3, "bends": "none"}
    model.rename("pid", "controller")
    model.remove("controller")
    assert (len(model.wires), model.layout) == (4, {"blocks": 3, "bends": "none"})
