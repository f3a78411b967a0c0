"""Whole loops from an empty canvas, by the keys where they will do."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import loopwright as lw


def add(user, kind, *fields):
    """Type a block, and then its first fields; None passes over one."""
    user.type(kind[0])
    user.type(kind[1:])
    user.press("Return")
    for text in fields:
        user.press("Tab")
        user.type(text or "")
    if fields:
        user.press("Return")
        user.press("Esc")


def wires(user):
    return {str(wire) for wire in user.document.model.wires}


def test_the_band_regulator_is_three_blocks_and_seven_fields(user):
    user.press("Ctrl+N")
    add(user, "exosystem", "2*pi*[47, 62]", "[60, 30]")
    add(user, "plant", "[0 1; -5685 -7.5]", "[0; 0.05]", "[0; 0.05]", "[1e6, 0]")
    add(user, "adaptiveregulator", None, None, None, None, "2*pi*[40, 70]")
    assert wires(user) == {
        "exosystem -> plant.w",
        "plant.y -> adaptive_regulator.y",
        "plant.e -> adaptive_regulator.e",
        "adaptive_regulator.u -> plant.u",
    }
    assert user.document.undo_stack.count() == 10 and user.canvas.view.hasFocus()
    assert user.document.model.node("adaptive_regulator").parameters["A"] == "plant.A"
    assert user.document.model.check() == []


def test_a_motor_under_pi_follows_its_closed_form(user):
    user.press("Ctrl+N")
    add(user, "step", "0")
    add(user, "sum", "+-")
    add(user, "pid", "0.02", "0.2")
    add(user, "transferfunction", None, "[0.01, 0.1]")
    add(user, "scope")
    user.press("Space")
    user.select("transfer_function")
    QTest.mouseClick(
        user.surface, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ControlModifier, user.canvas.point_of("sum")
    )
    result = user.run()
    # The controller's zero cancels the motor's pole.
    assert result["transfer_function"] == pytest.approx(1 - np.exp(-2 * result.time), abs=1e-6)


def test_a_seeker_closes_its_loop_and_a_pid_does_not(user):
    user.canvas.setFocus()
    add(user, "cam")
    add(user, "twominima")
    assert wires(user) == {
        "cam.x -> two_minima",
        "two_minima.cost -> cam.cost",
        "two_minima.constraints -> cam.constraints",
    }
    user.open(lw.Model())
    for kind in ("pid", "plant", "exosystem", "gain"):
        add(user, kind)
    assert wires(user) == {"pid -> plant.u", "exosystem -> plant.w"}
    assert "gain" in user.document.model.blocks


def test_a_new_model_keeps_auto_when_a_step_is_typed_and_the_status_bar_follows(user):
    user.press("Ctrl+N")
    user.click(user.window.in_force)
    user.set(step="0.02", tolerance="1e-8")
    user.document.inspect()
    assert user.document.model.settings == {"solver": "auto", "step": 0.02, "tolerance": 1e-8}
    assert user.window.in_force.text() == "Solver auto, step 0.02 s, tolerance 1e-08"

    user.open(lw.Model().varied(stop=20))
    user.document.inspect()
    assert user.entry("step").editor.line.placeholderText() == "0.002"
    assert user.entry("solver").editor.picker.currentText() == "auto"
    user.set(step="0.5")
    user.document.inspect()
    assert user.window.in_force.text() == "Solver rk4, step 0.5 s"
    assert user.entry("solver").editor.picker.currentText() == "rk4" and not user.entry("tolerance").isEnabled()


def test_a_period_field_offers_inherit(user):
    model = lw.Model()
    model.add("noise", "Noise", period=0.5)
    model.add("delay", "UnitDelay")
    model.connect("noise", "delay")
    user.open(model)
    user.select("delay")
    editor = user.entry("period").editor
    QTest.keyClick(editor.line, Qt.Key.Key_Down)
    assert editor.offers.isVisible()
    user.click(editor.offers, editor.offers.actionGeometry(editor.offers.actions()[0]).center())
    assert (editor.line.text(), user.entry("period").remark.text()) == ("inherit", "")
    assert model.node("delay").parameters == {"period": "inherit"}
