"""Remedies for open inputs, values and rates on the diagram, printing, and the first look at a large model."""

import numpy as np
import pytest
from PySide6.QtGui import QColor, QPageLayout
from PySide6.QtPrintSupport import QPrintDialog
from PySide6.QtWidgets import QDialog, QPushButton

import loopwright as lw
from loopwright.diagram.engine.planning.flatten import flatten
from loopwright.diagram.model import loads
from loopwright.gui.running.newcomers import without_newcomers
from loopwright.gui.running.runner import State
from loopwright.gui.theme import DARK, LIGHT

RAMP = """
wires = ["clock -> double", "double -> hold", "hold -> scope", "pair -> end"]
[simulation]
stop = 4
step = 0.25
[blocks]
clock = { type = "Clock" }
double = { type = "Gain", gain = 2 }
hold = { type = "ZeroOrderHold", period = 1 }
scope = { type = "Scope" }
pair = { type = "Constant", value = [1.5, -2e-6] }
end = { type = "Terminator" }
"""


def mend(user, text):
    user.document.inspect()
    user.workspace.docks["Problems"].bring_forward()
    user.settle()
    (button,) = (one for one in user.workspace.problems.findChildren(QPushButton) if one.text() == text)
    user.click(button)
    assert user.workspace.problems.problems == []


@pytest.fixture
def switch(user):
    """Turns on an entry of the View menu, for this test."""
    actions = {action.text().replace("&", ""): action for action in user.window.menus.menus["&View"].actions()}
    yield lambda text: actions[text].trigger()
    for text in ("Values on Wires", "Colours by Sample Rate"):
        actions[text].setChecked(False)


def test_one_click_wires_a_constant_and_one_undo_takes_it_back(user):
    model = loads(RAMP)
    model.remove("clock")
    user.open(model)
    before = model.copy()
    mend(user, "Wire a Constant 0")
    assert user.document.selection.blocks == ("constant",)
    assert not user.run()["hold"].any()
    user.document.undo_stack.undo()
    assert user.document.model == before


@pytest.mark.parametrize(("remedy", "last"), [("Uncomment It", 8), ("Comment It Through", 4)])
def test_one_click_mends_what_a_comment_cut_off(user, remedy, last):
    model = loads(RAMP)
    model.comment("double")
    user.open(model)
    mend(user, remedy)
    assert user.document.model.run()["hold"][-1] == last


@pytest.mark.parametrize(("inputs", "ports"), [(3, ["1", "2"]), (["a", "b", "c"], ["a", "c"])])
def test_one_click_takes_a_spare_input_off_a_scope(user, inputs, ports):
    model = loads(RAMP)
    model.set("scope", inputs=inputs)
    model.connect("clock", "scope.3")
    user.open(model)
    mend(user, "Remove the Input")
    assert user.document.model.run().recording.panels[0].signals == dict(zip(ports, ["hold", "clock"], strict=True))


def test_a_block_dropped_during_a_run_stops_neither_it_nor_tuning(user):
    user.open(loads(RAMP))
    user.press("F10")
    user.wait(lambda: user.runner.history is not None and user.runner.state is State.PAUSED)
    for kind in ("Sum", "Step", "FromFile"):
        user.canvas.add_block(kind)
    user.select("double")
    user.set(gain="5")
    user.runner.run()
    assert user.finish()["hold"][-1] == 20


def test_a_run_goes_on_without_new_blocks_only_if_it_does_not_depend_on_them():
    model = loads(RAMP)
    model.add("spare", "Terminator")
    running = flatten(model)
    model.add("gain", "Gain")
    model.add("new scope", "Scope")
    model.connect("clock", "gain")
    known, misses_scope = without_newcomers(model, running)
    assert (flatten(known).outputs, misses_scope) == (running.outputs, False)
    model.connect("gain", "new scope")
    assert without_newcomers(model, running)[1]
    model.connect("gain", "spare")
    assert without_newcomers(model, running)[0] is model


def test_values_follow_the_cursor(user, switch):
    view = user.canvas.view
    user.open(loads(RAMP))
    user.run()
    assert view.value_tags() == []
    plain = view.grab().toImage()
    switch("Values on Wires")
    assert [tag.lines for tag in view.value_tags()] == [["4"], ["8"], ["8"], ["1.5", "−2e−6"]]
    assert view.grab().toImage() != plain
    places = [tag.rect for tag in view.value_tags()]
    user.scopes.time_axis.point_at(1.7)
    assert [tag.lines[0] for tag in view.value_tags()] == ["1.75", "3.5", "2", "1.5"]
    assert [tag.rect for tag in view.value_tags()] == places
    assert list(view.key()) == ["Values at t = 1.75 s"]
    with user.document.edit("Remove") as model:
        model.remove("clock")
    user.wait(lambda: "out of date" in next(iter(view.key())))
    user.open(loads(RAMP))
    assert view.value_tags() == [] and list(view.key()) == ["Run the model to see values"]


def test_wires_take_the_colours_of_their_rates(user, switch):
    view = user.canvas.view
    user.open(loads(RAMP))
    user.document.inspect()
    view.look(3.0, view.sheet.blocks["hold"].body.centre)

    def ink(block):
        return view.grab().toImage().pixelColor(view.to_view(view.sheet.blocks[block].outputs[0].out(15)).toPoint())

    assert ink("hold") == ink("double") == QColor(LIGHT.wire)
    switch("Colours by Sample Rate")
    key = view.key()
    assert list(key) == ["Continuous", "Every 1 s", "Constant"] and len(set(key.values())) == 3
    assert (ink("double").name(), ink("hold").name()) == (key["Continuous"], key["Every 1 s"])


def test_print_puts_the_level_in_view_on_one_page(user, monkeypatch, tmp_path):
    asked = []

    def choose(dialog):
        asked.append((dialog.printer().docName(), dialog.printer().pageLayout().orientation()))
        dialog.printer().setOutputFileName(str(tmp_path / target))
        return QDialog.DialogCode.Accepted

    monkeypatch.setattr(QPrintDialog, "exec", choose)
    user.open("pid_loop")
    target = "page.pdf"
    user.press("Ctrl+P")
    page = (tmp_path / target).read_bytes()
    assert asked == [("PID loop", QPageLayout.Orientation.Landscape)]
    assert page.count(b"/Type /Page\n") == 1 and b"/FontName" in page
    complaints = []
    monkeypatch.setattr("loopwright.gui.window.main_window.complain", lambda *told: complaints.append(str(told[2])))
    target = "missing/page.pdf"
    user.press("Ctrl+P")
    assert "cannot be opened" in complaints[0]


def test_a_large_model_opens_legible_where_its_blocks_are_and_space_shows_all(user):
    model, view = lw.Model(), user.canvas.view
    places = {"far": {"x": 0, "y": 0}} | {f"c{i}": {"x": 2500 + 70 * i, "y": 1500} for i in range(6)}
    for name in places:
        model.add(name, "Constant")
    model.layout["blocks"] = places
    user.open(model)
    seen = {name for name, block in view.sheet.blocks.items() if view.visible.holds(block.body.centre)}
    assert view.zoom >= 0.75 and seen == places.keys() - {"far"}
    user.press("Space")
    assert all(view.visible.holds(block.body.centre) for block in view.sheet.blocks.values())


@pytest.mark.parametrize("theme", [LIGHT, DARK], ids=["light", "dark"])
def test_no_seeking_block_looks_like_an_error(theme):
    turn = np.exp(2j * np.pi * (theme.family("Seeking")[1].hueF() - QColor(theme.error).hueF()))
    assert abs(np.angle(turn, deg=True)) > 60
