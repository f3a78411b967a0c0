"""Subsystems: grouping, going in and out, and those of the library."""

import numpy as np
import pytest
from PySide6.QtCore import Qt

import loopwright as lw
from loopwright.diagram.files import dumps
from loopwright.diagram.model import loads


@pytest.fixture
def grouped(user):
    user.select("gain", "plant")
    user.press("Ctrl+G")
    return user


def test_group_and_ungroup_keep_the_result(user):
    wires, before = user.wires, user.model.run(engine="python", record=["error"])["error"]
    user.select("gain", "plant")
    user.press("Ctrl+G")
    assert list(user.model.blocks) == ["step", "error", "scope", "subsystem"]
    np.testing.assert_array_equal(user.model.run(engine="python", record=["error"])["error"], before)
    user.press("Ctrl+Shift+G")
    assert user.wires == wires and user.document.selection.blocks == ("gain", "plant")


def test_the_canvas_equals_the_model_after_wiring_entering_leaving_and_reopening(qtbot, open_canvas, grouped):
    user = grouped
    user.double_click("subsystem")
    assert [crumb.text() for crumb in user.canvas.breadcrumb.crumbs] == ["Model", "subsystem"]
    user.drop("Outport", user.beside("out", 0, -80))
    user.drag(user.output("gain"), "out2")
    user.check_picture()
    inside = user.sheet
    qtbot.mouseClick(user.canvas.breadcrumb.crumbs[0], Qt.MouseButton.LeftButton)
    assert user.document.selection.blocks == ("subsystem",)
    user.drag(user.output("subsystem", 1), "scope")
    assert "subsystem.out2 -> scope.2" in user.wires
    user.check_picture()
    again = open_canvas(loads(dumps(user.model)))
    assert again.sheet == user.sheet
    again.double_click("subsystem")
    assert again.sheet == inside


def test_undo_goes_to_the_level_of_the_edit(grouped):
    grouped.double_click("subsystem")
    grouped.click("out")
    grouped.press("Del", "Esc")
    assert grouped.document.path == "" and grouped.wires == ["error -> subsystem.error", "step -> error.1"]
    grouped.history.undo()
    assert grouped.document.path == "subsystem" and len(grouped.model.wires) == 4
    grouped.history.undo()
    assert grouped.document.path == ""


def test_a_parameter_is_exposed_from_the_menu(grouped):
    grouped.double_click("subsystem")
    grouped.click("plant")
    menu = next(
        entry for entry in grouped.canvas.menus["Diagram"] if hasattr(entry, "title") and "xpose" in entry.title()
    )
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if action.text() == "initial").trigger()
    assert (
        grouped.model.run(engine="python", variables={"subsystem.initial": 4}, record=["subsystem"])["subsystem"][0]
        == 4
    )


def test_a_problem_inside_marks_the_subsystem_and_find_goes_there(grouped):
    with grouped.document.edit("Spoil") as model:
        model.set("subsystem/plant", initial="unknown_name")
    grouped.document.inspect()
    assert list(grouped.view.marks.problems) == ["subsystem"]
    grouped.press("Ctrl+F")
    grouped.type("unknown_n")
    grouped.press("Return")
    assert (grouped.document.path, grouped.document.selection.blocks) == ("subsystem", ("plant",))
    assert list(grouped.view.marks.problems) == ["plant"]


def test_a_library_subsystem_is_read_only_until_it_is_copied(qtbot, open_canvas):
    user = open_canvas(lw.load("changing_frequencies"))
    before = user.model.copy()
    user.double_click("regulator")
    user.drag("identifier", user.beside("identifier", 0, 50))
    user.press("Del", "Up", "Ctrl+I")
    assert user.model == before and "editable copy" in user.told[0]
    qtbot.mouseClick(user.canvas.breadcrumb.copy_button, Qt.MouseButton.LeftButton)
    assert user.document.path == "regulator" and not user.document.read_only
    user.drag("identifier", user.beside("identifier", 0, 50))
    assert user.history.count() == 2
