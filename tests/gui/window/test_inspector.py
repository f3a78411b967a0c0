import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QAction
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import loopwright as lw
from loopwright.diagram.files import dumps
from loopwright.diagram.model import loads


def corners(user, widgets):
    return [widget.mapTo(user.window, QPoint()) for widget in widgets if widget.isVisible()]


def motor():
    model = lw.Model()
    model.add("one", "Constant")
    model.add("motor", "Subsystem", variables={"J": 0.01, "b": 0.1})
    model.add("motor/u", "Inport")
    model.add("motor/shaft", "TransferFunction", denominator="[J, b]")
    model.add("motor/w", "Outport")
    model.add("scope", "Scope")
    for wire in ("one motor", "motor/u motor/shaft", "motor/shaft motor/w", "motor scope"):
        model.connect(*wire.split())
    return model


@pytest.mark.parametrize("kind", ["CAM", "DirectSearch", "AdaptiveRegulator"])
def test_help_is_shown_whole(user, kind):
    model = lw.Model()
    model.add("it", kind)
    user.open(model)
    page = user.select("it")
    helps = [entry.help for entry in page.entries.values() if entry.isVisible()]
    needed = [text.fontMetrics().boundingRect(text.rect(), Qt.TextFlag.TextWordWrap, text.text()) for text in helps]
    assert all(text.rect().contains(room) and text.text() for text, room in zip(helps, needed, strict=True))
    assert max(room.height() for room in needed) > 1.5 * helps[0].fontMetrics().height()


def test_rare_parameters_are_under_more_unless_one_is_set(user):
    model = lw.Model()
    model.add("plain", "AdaptiveRegulator")
    model.add("tuned", "AdaptiveRegulator", input_weight=2)
    user.open(model)
    page = user.select("plain")
    shown = [name for name, entry in page.entries.items() if entry.isVisible()]
    assert shown == ["A", "B", "Ce", "C", "band", "sinusoids", "constant"]
    user.click(page.advanced.button)
    assert user.entry("input_weight").isVisible()
    assert user.select("tuned").entries["input_weight"].isVisible()


@pytest.mark.parametrize(("block", "key"), [("pid", "kp"), ("limit", "lower"), ("", "step")])
@pytest.mark.parametrize("text", ["2*zeta", "no_such_variable_with_a_very_long_name + 1", "99"])
def test_no_field_moves_when_a_value_or_an_error_appears(user, block, key, text):
    user.open("pid_loop")
    user.document.select([block])
    user.settle()
    page = user.workspace.inspector.page
    fields = [entry.editor for entry in page.entries.values()]
    before = corners(user, fields)
    user.set(**{key: text})
    user.document.inspect()
    user.settle()
    assert corners(user, fields) == before
    if "no_such" in text or (key, text) == ("lower", "99"):
        assert page.complaint.isVisible()
        assert any(problem.message.endswith(page.complaint.text()[-30:]) for problem in user.document.problems)


def test_the_mistake_of_a_stray_block_is_told_once(user):
    model = lw.Model()
    model.add("stray", "Gain", gain="nothing")
    user.open(model)
    user.document.inspect()
    assert user.select("stray").complaint.text().count('"nothing"') == 1


def test_no_variable_moves_when_one_goes_wrong(user):
    model = lw.Model()
    model.variables = {"a": 1, "b": 2, "c": "2*b"}
    user.open(model)
    panel = user.workspace.variables
    fields = [*(row.editor for row in panel.rows.values()), panel.adder]
    before = corners(user, fields)
    user.fill(fields[0].line, "bb + 1")
    assert corners(user, fields) == before
    assert panel.foot.text().startswith("a: ") and "bb" in panel.foot.text()


@pytest.mark.parametrize(
    ("value", "chosen", "end", "reached"),
    [(0.2, None, 1.0, 0.5), (0.2, None, 1.2, 0.6), (0.2, None, -0.2, 0), (-0.2, None, -0.2, -0.6), (8, [0, 1], 0.5, 4)],
)
def test_a_handle_stays_where_it_is_let_go(user, value, chosen, end, reached):
    model = lw.Model()
    model.variables["k"] = value
    model.layout = {"sliders": {"k": chosen}} if chosen else {}
    user.open(model)
    slider = user.workspace.variables.rows["", "k"].slider
    held = []
    slider.sliderPressed.connect(lambda: slider.slid.connect(lambda: held.append(slider.value() / slider.maximum())))
    user.slide("k", 0.6, end)
    assert slider.value() / slider.maximum() == held[-1] == pytest.approx(min(max(end, 0), 1), abs=0.01)
    assert model.variables["k"] == pytest.approx(reached, rel=0.02)
    assert model.layout == ({"sliders": {"k": chosen}} if chosen else {})


def test_an_arrow_key_goes_past_the_end_of_an_automatic_range(user):
    model = lw.Model()
    model.variables["k"] = 1
    user.open(model)
    slider = user.workspace.variables.rows["", "k"].slider
    values = []
    for key in (Qt.Key.Key_End, Qt.Key.Key_Right, Qt.Key.Key_Home, Qt.Key.Key_Left):
        QTest.keyClick(slider, key)
        values.append(model.variables["k"])
    assert values == [2, 2.01, 0, 0]


def test_several_variables_are_typed_or_pasted_as_one_edit(user):
    panel, model = user.workspace.variables, user.document.model
    user.fill(panel.adder, "J = 0.01; b = 0.1")
    assert model.variables == {"J": 0.01, "b": 0.1}
    QApplication.clipboard().setText("% Motor\r\nJ = 0.02;  % kg m^2\r\nA = [0 1\r\n  -1 -b];\r\n")
    user.press("Ctrl+V")
    assert model.variables == {"J": 0.02, "b": 0.1, "A": "[0 1; -1 -b]"}
    assert (panel.adder.text(), user.document.undo_stack.count()) == ("", 2)
    user.fill(panel.adder, "c = 1; 2d = 3")
    assert "c" not in model.variables and '"2d"' in panel.remark.text() and panel.adder.text()
    user.fill(panel.adder, "")


def test_a_mask_is_set_in_the_editor_and_shows_and_binds(user):
    user.open(motor())
    user.click(user.select("motor").mask_button)
    dialog = user.dialog()
    dialog.drawing.setCurrentIndex(dialog.drawing.findData("motor"))
    dialog.text.setPlainText("<b>DC")
    inertia = dialog.fields["J"]
    for field, text in ((inertia.help, "Inertia"), (inertia.unit, "kg m²"), (inertia.lower, "2"), (inertia.upper, "1")):
        field.setText(text)
    user.click(dialog.buttons.buttons()[0])
    assert "swap" in dialog.remark.text()
    inertia.lower.setText("1/1000")
    dialog.fields["b"].more.setChecked(True)
    user.click(dialog.buttons.buttons()[0])

    entry, icon = user.entry("J"), user.canvas.view.sheet.blocks["motor"].face.icon
    assert (entry.title.text(), entry.help.text()) == ("J (kg m²)", "Inertia; from 0.001 to 1")
    assert icon.text == "<b>DC" and icon.curves and not user.entry("b").isVisible()
    user.window.activateWindow()
    user.set(J="5")
    assert entry.mistake == "is 5; it must be from 0.001 to 1."
    user.press("Ctrl+Z")
    assert loads(dumps(user.document.model)).inside("motor").mask == user.document.model.inside("motor").mask

    entry.editor.findChild(QAction, "settings").trigger()
    assert user.workspace.variables.rows["", "J"].slider.range[:2] == (0.001, 1)
    user.document.undo_stack.undo()

    user.document.go_to("motor")
    row = user.workspace.variables.rows["motor", "J"]
    assert row.slider.range[:2] == (0.001, 1)
    user.fill(row.title, "inertia")
    user.workspace.variables.rows["motor", "b"].delete_action.trigger()
    assert list(user.document.model.inside("motor").mask["parameters"]) == ["inertia"]
    user.document.undo_stack.setIndex(0)
    assert user.document.model == motor()
