"""Wiring a Plant to a controller fills in the controller's empty fields."""

import pytest
from PySide6.QtCore import Qt

from loopwright.diagram.model import loads

SHARED = {"A": "plant.A", "B": "plant.B", "Ce": "plant.Ce"}
E, Y, X = range(3)


def model_with(kind="AdaptiveRegulator", measured=True, **written):
    model = loads("[layout.blocks]\nplant = { x = 0, y = 0 }\nr = { x = 320, y = 0 }")
    model.add("plant", "Plant", A="[0 1; -2 -3]", B=[0, 1], Ce=[1, 0], C="2 * eye(2)" if measured else None)
    model.add("r", kind, **written)
    return model


def fields(user):
    return user.model.node("r").parameters


@pytest.mark.parametrize("kind", ["AdaptiveRegulator", "Stabilizer"])
@pytest.mark.parametrize(("output", "matrix"), [(Y, {"C": "plant.C"}), (E, {"C": "plant.Ce"}), (X, {})])
def test_a_wire_fills_the_fields_in_one_step(open_canvas, kind, output, matrix):
    user = open_canvas(model_with(kind))
    user.drag(user.output("plant", output), user.input("r"))
    assert fields(user) == SHARED | matrix
    assert len(user.told) == 1 and "A = plant.A" in user.told[0]
    user.history.undo()
    assert (fields(user), user.wires, user.history.canUndo()) == ({}, [], False)


def test_what_the_user_wrote_stays(open_canvas):
    user = open_canvas(model_with(a="1.1 * plant.A", C=[1, 1]))
    user.drag(user.output("plant", E), user.input("r"))
    assert fields(user) == {"a": "1.1 * plant.A", "C": [1, 1], "B": "plant.B", "Ce": "plant.Ce"}


def test_c_follows_what_feeds_y(open_canvas):
    user = open_canvas(model_with())
    user.drag(user.output("r"), user.input("plant"))
    assert fields(user) == SHARED | {"C": "plant.C"}
    user.drag(user.output("plant", E), user.input("r"))
    assert fields(user)["C"] == "plant.Ce"
    user.drag(user.output("plant", X), user.input("r"))
    assert fields(user) == SHARED


def test_a_plant_may_get_its_matrices_after_the_wires(open_canvas):
    model = model_with(measured=False)
    model.set("plant", A=None, B=None, Ce=None)
    user = open_canvas(model)
    user.drag(user.output("r"), user.input("plant"))
    for port in (0, 1):
        user.drag(user.output("plant", E), user.input("r", port))
    assert fields(user) == SHARED | {"C": "plant.Ce"} and model.check() == []
    model.set("plant", A="[0 1; -2 -3]", B=[0, 1], Ce=[1, 0])
    assert all(problem.warning for problem in model.check())


def test_the_filled_loop_has_no_problem_and_follows_a_rename(open_canvas):
    user = open_canvas(model_with(measured=False))
    user.drag(user.output("r"), user.input("plant"))
    user.drag(user.output("plant", Y), user.input("r", 0))
    user.drag(user.output("plant", E), user.input("r", 1))
    assert fields(user) == SHARED and len(user.told) == 1
    user.select("plant")
    user.press("F2")
    user.type("my rig")
    user.press("Return")
    assert fields(user)["A"] == "'my rig'.A"
    assert user.model.check() == []
    user.history.undo()
    assert fields(user) == SHARED and "plant" in user.model.blocks


def test_ctrl_click_and_dropping_into_a_wire_fill_too(open_canvas):
    user = open_canvas(model_with("Stabilizer"))
    user.click("plant")
    user.click("r", Qt.KeyboardModifier.ControlModifier)
    assert SHARED.items() <= fields(user).items()

    model = model_with()
    model.remove("r")
    model.add("scope", "Scope")
    model.layout["blocks"]["scope"] = {"x": 400, "y": 0}
    model.connect("plant.y", "scope")
    user = open_canvas(model)
    user.drop("Stabilizer", user.on_wire("plant.y -> scope"))
    assert user.model.node("stabilizer").parameters == SHARED | {"C": "plant.C"}


def test_a_given_gain_needs_no_plant_and_python_fills_nothing(open_canvas):
    model = model_with("Stabilizer", method="gain")
    model.connect("r", "plant.u")
    user = open_canvas(model)
    user.drag(user.output("plant", Y), user.input("r"))
    assert (fields(user), user.told, len(user.wires)) == ({"method": "gain"}, [], 2)


def test_a_face_follows_the_parameter_that_it_names(open_canvas):
    model = model_with()
    model.add("lag", "TransferFunction", denominator="[1, -plant.A[1, 1]]")
    user = open_canvas(model)
    assert user.sheet.blocks["lag"].face.lines[1] == "s + 3"
    with user.document.edit("Set A"):
        model.set("plant", A="[0 1; -2 -7]")
    assert user.sheet.blocks["lag"].face.lines[1] == "s + 7"
