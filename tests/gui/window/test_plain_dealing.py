"""No number, label or focus in the window suggests something that is not so."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QPushButton

from loopwright.diagram.editing.variable_edits import rename_variable_at
from loopwright.gui.panels.editors import Line


def edit(user, change):
    with user.document.edit("Edit") as model:
        change(model)
    user.document.inspect()
    user.finish()


def run_with(user, **values):
    edit(user, lambda model: model.variables.update(values))
    user.run()


def notice(user, topic):
    shown = user.workspace.notices.shown.get(topic)
    return shown.text.text() if shown else ""


def lay(user, path, text):
    path.write_text(text)
    user.will_pick(path)
    user.workspace.runs.laying.ask()
    user.wait(lambda: any(run.name == path.name for run in user.runner.runs.all))
    user.settle()


def test_a_number_is_shown_whole_or_visibly_rounded(user, slope):
    slope.variables |= {"k": 1.2345678e-05, "long": -1.2345678901234567e-105}
    user.open(slope)
    short, long = (user.workspace.variables.rows["", name].editor.line for name in ("k", "long"))
    assert short.at_rest() == "1.2345678e-05"
    assert long.at_rest().startswith("≈-1.23") and long.at_rest().endswith("e-105")
    stop = user.window.run_bar.stop_time
    stop.show_text("1000000 * 2 * pi")
    assert stop.at_rest().endswith("…")
    user.click(long)
    long.repaint()
    assert long.textMargins().left() > 0


def test_the_legend_reads_all_at_one_time_and_a_file_keeps_its_gaps_and_its_colour(user, slope, tmp_path):
    user.open(slope)
    user.run()
    user.runner.runs.pin(user.runner.runs.newest, True)
    lay(user, tmp_path / "rig.csv", "t,area\n0,0\n1,\n2,7\n9,1\n")
    scope = user.scopes.views["scope"]
    colour = scope.legend.entries[1].colour
    edit(user, lambda model: model.settings.update(stop=2))
    for k in (2, 3):
        run_with(user, k=k)
    user.scopes.time_axis.point_at(None)
    assert dict(zip((entry.name for entry in scope.legend.entries), scope.legend.readings, strict=True)) == {
        "area": "6",
        "Run 1": "2",
        "rig.csv": "7",
    }
    assert scope.readout.text() == "t = 2"
    assert {entry.name: entry.colour for entry in scope.legend.entries}["rig.csv"] == colour
    user.scopes.time_axis.point_at(1)
    assert sorted(scope.legend.readings) == ["1", "3", "–"]


def test_a_display_follows_the_cursor_and_fades(user, slope):
    slope.add("display", "Display")
    slope.connect("area", "display")
    user.open(slope)
    user.run()
    view = user.canvas.view
    user.scopes.time_axis.point_at(1)
    assert (list(view.values["display"]), list(view.key())) == ([1], ["Values at t = 1 s"])
    user.scopes.time_axis.point_at(None)
    assert (list(view.values["display"]), view.key()) == ([4], {})

    def darkest():
        image, centre = view.grab().toImage(), user.canvas.point_of("display")
        around = range(-6, 7)
        return min(image.pixelColor(centre.x() + x, centre.y() + y).lightness() for x in around for y in around)

    fresh = darkest()
    edit(user, lambda model: model.settings.update(stop=5))
    assert darkest() > fresh + 50


def test_restore_follows_a_renamed_variable(user, slope):
    user.open(slope)
    user.run()
    edit(user, lambda model: rename_variable_at(model, "", "k", "kp"))
    assert (len(user.runner.runs.all), user.runner.outdated) == (1, False)
    run_with(user, kp=3)
    panel = user.workspace.runs
    assert panel.details == [["kp = 3"], ["kp = 1"]]
    panel.list.setCurrentRow(1)
    panel.commands["restore"].trigger()
    assert (user.document.model.variables, user.document.model.node("slope").parameters) == ({"kp": 1}, {"value": "kp"})


def test_the_focus_of_a_widget_that_goes_falls_to_the_canvas(user, slope):
    slope.add("sum", "Sum")
    slope.add("other", "Scope")
    slope.connect("area", "sum")
    slope.connect("sum", "other")
    user.open(slope)
    user.document.inspect()
    user.click(user.workspace.variables.rows["", "k"].editor.line)
    edit(user, lambda model: model.variables.update(more=1))
    assert user.canvas.view.hasFocus()
    user.select("slope")
    user.set(value="2")
    user.workspace.docks["Problems"].bring_forward()
    user.click(next(one for one in user.workspace.problems.findChildren(QPushButton) if "Constant" in one.text()))
    assert user.canvas.view.hasFocus() and not isinstance(QApplication.focusWidget(), Line)


def test_runs_lead_with_what_changed_and_a_new_one_comes_into_sight(user, slope):
    del slope.settings["stop"]
    user.open(slope)
    user.run()
    edit(user, lambda model: model.settings.update(stop=6))
    assert notice(user, "outdated").endswith("stop was 10 and is 6.")
    user.run()
    edit(user, lambda model: model.add("stray", "Gain", gain=2))
    run_with(user, k=2, spare=1)
    panel = user.workspace.runs
    assert panel.details == [["k = 2", "stop = 6"], ["stop = 6", "k = 1"], ["stop = 10", "k = 1"]]
    assert panel.list.item(0).data(Qt.ItemDataRole.CheckStateRole) is None
    for k in range(3, 16):
        user.runner.runs.begin(user.runner.history, slope.varied(variables={"k": k}), replacing=False)
    user.settle()
    panel.list.setCurrentRow(15)
    panel.list.scrollToBottom()
    assert panel.list.verticalScrollBar().value()
    user.run()
    assert (panel.list.verticalScrollBar().value(), panel.selected.name) == (0, "Run 1")


def test_names_on_wires_and_masks_need_no_new_run(user, slope):
    user.open(slope)
    user.run()
    run_with(user, k=2)
    runs, scope = user.runner.runs.all, user.scopes.views["scope"]
    for names, label in (({"1": "distance"}, "distance"), ({"1": "way"}, "way"), ({}, "area")):
        edit(user, lambda model, names=names: setattr(model.node("area"), "wire_names", names))
        assert ([line.name for line in scope.lines], [line.name for line in scope.ghosts]) == ([label], ["Run 1"])
        assert user.runner.history.result[label][-1] == 8
    edit(user, lambda model: setattr(model, "mask", {"parameters": {"k": {"lower": 0}}}))
    assert (user.runner.runs.all, user.runner.outdated) == (runs, False)


def test_a_run_that_was_tuned_midway_says_so_over_the_scopes(user, slope):
    user.open(slope)
    user.press("F10")
    user.wait(lambda: not user.runner.waiting)
    with user.document.edit("Tune") as model:
        model.assign("k", 2)
    user.run()
    user.document.inspect()
    assert "tuned as it ran" in notice(user, "tuned") and "k was 1 and is 2" in notice(user, "tuned")
    user.click(user.workspace.notices.shown["tuned"].buttons["Run Again"])
    assert (user.finish()["area"][-1], notice(user, "tuned")) == (8, "")


def test_a_block_that_cannot_join_a_run_names_buttons_that_exist(user, slope):
    slope.comment("scope", "out")
    slope.add("gain", "Gain")
    slope.connect("area", "gain")
    user.open(slope)
    user.press("F10")
    user.wait(lambda: not user.runner.waiting)
    with user.document.edit("Comment") as model:
        model.comment("gain")
    user.wait(lambda: "waits" in user.window.message.text())
    assert user.window.message.text().endswith("stop and run again.")


@pytest.mark.parametrize(("others", "words"), [({}, "define it"), ({"Kxx": 1}, 'mean "Kxx"')])
def test_a_variable_is_not_offered_for_its_own_definition(user, slope, others, words):
    slope.variables |= {"k": "kx", **others}
    user.open(slope)
    assert words in user.workspace.variables.rows["", "k"].mistake


def test_what_has_no_rate_does_not_take_the_colour_of_its_family(user, slope):
    slope.add("gain", "Gain")
    slope.add("other", "Scope")
    slope.connect("gain", "other")
    user.open(slope)
    user.document.inspect()
    view = user.canvas.view
    view.show_rates(True)
    tint, key = view.marks.tint(view.sheet, view.sheet.blocks["gain"]), view.key()
    view.show_rates(False)
    assert tint == key["Unknown, because of an error"] != key["Continuous"]
