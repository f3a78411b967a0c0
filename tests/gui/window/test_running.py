import os
import signal

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QToolButton

import loopwright as lw
from loopwright.diagram.graph import Wire
from loopwright.gui.running.runner import State


def chain(*blocks, **settings):
    """Blocks wired in a row, the last into a scope."""
    model = lw.Model()
    model.settings = settings
    for name, kind, parameters in [*blocks, ("scope", "Scope", {})]:
        if model.blocks:
            model.wires.append(Wire.parse(f"{list(model.blocks)[-1]} -> {name}"))
        model.add(name, kind, **parameters)
    return model


def ramp(**settings):
    model = chain(("slope", "Constant", {"value": "k"}), ("area", "Integrator", {}), **settings)
    model.variables["k"] = 1
    return model


def pace(user, text):
    user.window.run_bar.pace.setCurrentText(text)


def test_noise_gives_the_same_bits_as_headless_even_paced_and_paused(user):
    model = chain(("noise", "Noise", {"period": 0.01}), ("area", "Integrator", {}), stop=3, seed=7)
    user.open(model)
    pace(user, "10 × real time")
    user.press("F10")
    user.wait(lambda: user.runner.history and user.runner.history.count == 2)
    user.press("F5")
    assert np.array_equal(user.finish()["area"], model.run()["area"])


def test_step_pause_resume_and_stop(user):
    user.open(ramp(stop=1000, step=0.5))
    for count in (2, 3):
        user.press("F10")
        user.wait(lambda count=count: user.runner.history and user.runner.history.count == count)
    user.wait(lambda: user.window.run_bar.clock.text() == "t = 1 s")
    assert user.runner.state is State.PAUSED
    assert user.window.run_bar.run_button.text() == "Resume"
    pace(user, "10 × real time")
    user.press("F5")
    user.wait(lambda: user.runner.history.now > 2)
    user.press("Shift+F5")
    reached = user.runner.history.now
    user.wait(lambda: user.window.worker.idle)
    assert user.runner.state is State.STOPPED
    assert 2 < reached == user.runner.history.now < 1000
    assert user.window.run_bar.progress.value() == round(reached)


def test_an_edit_during_a_run_takes_effect_from_then_on(user):
    user.open(ramp(stop=4, step=1))
    user.press("F10")
    user.press("F10")
    user.slide("k", 0.5, 1.0)
    user.press("F5")
    assert list(user.finish()["area"]) == [0, 1, 2, 4, 6]


def test_an_edit_that_a_run_cannot_follow_waits_and_says_so(user):
    user.open(ramp(stop=3, step=1))
    user.press("F10")
    user.select("slope")
    user.set(value="[1, 2]")
    user.wait(lambda: "waits for the next run" in user.window.message.text())
    user.fill(user.window.run_bar.stop_time, "50")
    user.press("F5")
    assert list(user.finish()["area"]) == [0, 1, 2, 3]
    assert user.run()["area"].shape == (51, 2)


def test_a_drag_of_a_slider_is_one_undo_step_and_ends_on_its_last_value(user):
    user.open(ramp(stop=2, step=1))
    user.run()
    user.slide("k", 0.6, 1.0)
    assert list(user.finish()["area"]) == [0, 2, 4]
    assert list(user.runner.runs.previous.history.result["area"]) == [0, 1, 2]
    user.press("Ctrl+Z")
    assert user.document.undo_stack.isClean()
    assert user.document.model.variables == {"k": 1}


def test_a_failed_run_keeps_its_samples_and_names_the_block(user):
    model = chain(("clock", "Clock", {}), ("root", "Function", {"code": "y = sqrt(2.5 - u)"}), stop=9, step=1)
    user.open(model)
    assert list(user.run().time) == [0, 1, 2]
    assert [(problem.block, problem.warning) for problem in user.workspace.problems.problems] == [("root", False)]
    notice = user.window.notices.shown["run"]
    assert "root: at t = 3" in notice.text.text()
    user.click(notice.buttons["Show the Block"])
    assert user.document.selection.blocks == ("root",)


def test_a_model_that_cannot_run_shows_its_problems_and_a_click_finds_the_field(user):
    user.open(chain(("one", "Constant", {}), ("k", "Gain", {"gain": "missing"})))
    assert user.run() is None
    problems = user.workspace.problems.list
    assert not problems.visibleRegion().isEmpty()
    assert problems.count() == 1
    user.click(problems.viewport(), problems.visualItemRect(problems.item(0)).center())
    assert user.document.selection.blocks == ("k",)
    user.type("3")
    assert user.run()["k"][0] == 3
    user.wait(lambda: user.window.verdict.text() == "No problems")


def test_a_crash_of_the_worker_loses_no_edit_and_the_next_run_works(user):
    user.open(ramp(stop=2, step=1))
    user.fill(user.workspace.variables.rows["", "k"].editor.line, "5")
    user.press("F10")
    user.wait(lambda: user.runner.history)
    os.kill(user.window.worker.pid, signal.SIGTERM)
    user.finish()
    assert "ended unexpectedly" in user.workspace.problems.problems[0].message
    assert list(user.run()["area"]) == [0, 5, 10]


def test_a_long_run_is_thinned_and_says_so(user):
    user.open(ramp(stop=1e9, step=1))
    user.press("F5")
    user.wait(lambda: user.runner.history and user.runner.history.count > 1)
    user.press("Shift+F5")
    every = user.runner.history.extent.every
    assert f"1 sample in {every:,} kept" in user.window.thinning.text()
    assert user.runner.history.result["area"][1] == pytest.approx(every)


def test_a_click_on_a_wire_shows_its_signal_without_another_run(user):
    user.open(ramp(stop=2, step=1))
    user.run()
    run = user.runner.history

    def click_wire(source, target):
        ends = user.canvas.port_point(source, 0, True), user.canvas.port_point(target, 0, False)
        user.click(user.surface, (ends[0] + ends[1]) / 2)
        return [view.panel.path for view in user.scopes.views.values()]

    assert click_wire("area", "scope") == ["scope", "area"]
    assert click_wire("slope", "area") == ["scope", "slope"]
    probe = list(user.scopes.views.values())[1]
    assert list(probe.lines[0].curve.getData()[1]) == [1, 1, 1]
    user.click(probe.findChild(QToolButton, "pin"))
    assert click_wire("area", "scope") == ["scope", "slope", "area"]
    assert user.runner.history is run


@pytest.mark.parametrize("floating", [False, True])
def test_deleting_a_block_with_an_open_scope_can_be_undone_and_redone(user, floating):
    model = ramp(stop=1e6, step=1)
    model.set("scope", title="Area", scale="log")
    user.open(model)
    pace(user, "100 × real time")
    user.press("F5")
    user.wait(lambda: user.scopes.views)
    if floating:
        user.click(user.scopes.views["scope"].findChild(QToolButton, "float"))
        assert user.scopes.views["scope"].isWindow()
        user.window.activateWindow()
        user.wait(user.window.isActiveWindow)
    user.select("scope")
    before = user.document.model.copy()
    for keys, there in (("Del", False), ("Ctrl+Z", True), ("Ctrl+Y", False), ("Ctrl+Z", True)):
        user.press(keys)
        assert ("scope" in user.scopes.views) == ("scope" in user.document.model.blocks) == there
    assert user.document.model == before
    scope = user.scopes.views["scope"]
    assert (scope.title.text(), scope.log) == ("Area", True)
    reached = user.runner.history.now
    user.wait(lambda: scope.lines[0].curve.getData()[0][-1] > reached)


def test_a_scope_takes_a_new_title_and_scale_without_another_run(user):
    user.open(ramp(stop=2, step=1))
    user.run()
    run = user.runner.history
    with user.document.edit("Dress") as model:
        model.set("scope", title="Area", scale="log")
    user.settle()
    scope = user.scopes.views["scope"]
    assert (scope.title.text(), scope.log, scope.run) == ("Area", True, run)


def test_cursors_start_among_the_samples_of_a_paused_run(user):
    user.open(ramp(stop=100, step=1))
    for _ in range(3):
        user.press("F10")
    user.wait(lambda: user.runner.history and user.runner.history.now == 3)
    user.settle()
    user.click(user.scopes.views["scope"].cursor_button)
    assert user.scopes.time_axis.cursors == (1, 2)
    with user.qtbot.waitSignal(user.scopes.pointed):
        user.scopes.time_axis.place_cursors((1, 2.9))
    run = user.runner.history
    assert (user.scopes.moment, list(run.at(user.scopes.moment)[run.columns("area")])) == (2.9, [3])


def test_a_refusal_leaves_the_status_bar_with_the_next_edit(user):
    user.open(ramp())
    for name, refused in (("a/b", True), ("ab", False)):
        with user.document.attempt("Rename") as model:
            model.rename("area", name)
        assert ("a/b" in user.window.message.text()) == refused


def test_a_floating_scope_takes_the_run_key_and_closing_it_puts_it_back(user):
    user.open(ramp(stop=2, step=1))
    user.run()
    scope = user.scopes.views["scope"]
    user.click(scope.findChild(QToolButton, "float"))
    assert user.scopes.empty.isVisible()
    assert (scope.geometry().center() - user.window.geometry().center()).manhattanLength() < 50
    scope.activateWindow()
    user.wait(scope.isActiveWindow)
    QTest.keyClick(scope, Qt.Key.Key_F5)
    user.finish()
    assert scope.ghosts
    scope.close()
    user.settle()
    assert scope.isVisible()
    assert scope.window() is user.window


def test_a_display_shows_its_value_on_the_canvas(user, monkeypatch):
    model, shown = ramp(stop=3, step=1), []
    model.add("meter", "Display")
    model.connect("area", "meter")
    # A time that was pointed at in another model is forgotten.
    user.scopes.time_axis.point_at(2.0)
    user.open(model)
    monkeypatch.setattr(user.canvas, "show_values", shown.append)
    user.run()
    assert {path: list(value) for path, value in shown[-1].items()} == {"meter": [3]}
    assert list(user.scopes.views) == ["scope"]
