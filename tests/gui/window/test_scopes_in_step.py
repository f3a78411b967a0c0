"""What the window says of a run is true of the model as it stands."""

import numpy as np
import pytest

import loopwright as lw
from loopwright.gui.running import runner


def type_variable(user, name, text):
    user.fill(user.workspace.variables.rows["", name].editor.line, text)
    user.wait(lambda: not user.runner.catching_up)
    user.settle()


def notice(user, topic):
    shown = user.workspace.notices.shown.get(topic)
    return shown.text.text() if shown is not None and shown.isVisible() else ""


def test_a_typed_value_runs_a_quick_model_again_and_run_then_keeps_the_comparison(user, slope):
    user.open(slope)
    user.run()
    type_variable(user, "k", "3")
    assert list(user.runner.history.result["area"]) == [0, 3, 6, 9, 12]
    assert not notice(user, "outdated")
    user.run()
    assert list(user.runner.runs.previous.history.result["area"]) == [0, 1, 2, 3, 4]
    assert len(user.runner.runs.all) == 2


def test_run_during_a_run_that_started_by_itself_runs_and_does_not_pause(user, slope):
    user.open(slope)
    user.run()
    with user.document.edit("Tune") as model:
        model.assign("k", 2)
    user.document.inspect()
    assert (user.runner.state.name, user.window.run_bar.run_button.text()) == ("RUNNING", "Run")
    user.window.run_bar.run.trigger()
    assert user.finish()["area"][-1] == 8


def test_the_plots_of_a_slow_model_are_marked_until_it_is_run_or_the_edit_undone(user, slope, monkeypatch):
    monkeypatch.setattr(runner, "QUICK", 0)
    user.open(slope)
    user.run()
    scope = user.scopes.views["scope"]
    type_variable(user, "k", "3")
    assert notice(user, "outdated") == "These plots are out of date: k was 1 and is 3."
    assert scope.plot.opacity() < 0.5
    user.document.undo_stack.undo()
    user.wait(lambda: not notice(user, "outdated") and scope.plot.opacity() == 1)
    type_variable(user, "k", "5")
    user.click(user.workspace.notices.shown["outdated"].buttons["Run Again"])
    assert user.finish()["area"][-1] == 20
    assert (notice(user, "outdated"), scope.plot.opacity()) == ("", 1)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda model: model.assign("k", "missing"), "k was 1 and is missing"),
        (lambda model: model.add("spare", "Clock"), "blocks or wires have changed"),
        (lambda model: model.settings.update(stop=1e9), "stop was 4 and is"),
        (lambda model: model.set("scope", title="Area"), None),
    ],
)
def test_other_edits_start_no_run(user, slope, edit, words):
    user.open(slope)
    user.run()
    run = user.runner.history
    with user.document.edit("Edit") as model:
        edit(model)
    user.document.inspect()
    user.settle()
    assert (user.runner.state.name, user.runner.history) == ("STOPPED", run)
    assert words in notice(user, "outdated") if words else not notice(user, "outdated")


def test_a_run_that_followed_an_edit_is_current_and_one_that_could_not_is_not(user, slope):
    user.open(slope)
    for value, outdated in ((2, False), ([1, 2], True)):
        user.press("F10")
        user.wait(lambda: not user.runner.waiting)
        with user.document.edit("Tune") as model:
            model.assign("k", value)
        user.run()
        user.document.inspect()
        assert bool(notice(user, "outdated")) == outdated
        assert user.runner.runs.newest.tuned != outdated


def test_that_the_model_cannot_run_is_said_no_longer_than_it_holds(user, slope):
    user.open(slope.varied(variables={"k": "missing"}))
    user.run()
    assert user.window.message.text() == "The model cannot run"
    type_variable(user, "k", "1")
    assert user.window.message.text() == ""


@pytest.mark.parametrize("stopped", [False, True])
def test_a_warning_stands_over_the_scopes_until_a_run_is_without_it(user, stopped):
    model = lw.Model()
    model.settings, model.variables = {"stop": 10, "step": 0.01}, {"wait": 2}
    model.add("seeker", "CAM", period="wait")
    model.add("cost", "Function", code="y = (u - 1)^2")
    model.add("scope", "Scope")
    for wire in (("seeker.x", "cost"), ("cost", "seeker.cost"), ("seeker.estimate", "scope")):
        model.connect(*wire)
    user.open(model)
    if stopped:
        user.press("F10")
        user.wait(lambda: user.runner.history and user.runner.history.count)
    user.press("Shift+F5" if stopped else "F5")
    user.finish()
    assert notice(user, "warnings").startswith("seeker: it is still probing")
    type_variable(user, "wait", "0.1")
    assert not notice(user, "warnings")
    user.run()
    assert not notice(user, "warnings")


def test_a_run_with_no_end_rolls_in_flat_memory_until_it_is_stopped(user, slope):
    user.open(slope)
    user.fill(user.window.run_bar.stop_time, "inf")
    user.press("F5")
    user.wait(lambda: user.runner.history and user.runner.history.dropped and user.scopes.views)
    with user.document.edit("Tune") as model:
        model.assign("k", 0)
    user.wait(lambda: user.runner.runs.newest.tuned)
    assert not user.runner.outdated
    user.window.run_bar.stop.trigger()
    result, run, scope = user.finish(), user.runner.history, user.scopes.views["scope"]
    assert run.count <= run.extent.rows < run.now
    assert np.array_equal(result.time, np.arange(run.dropped, run.now + 1))
    assert scope.frame.viewRange()[0] == [run.now - 10_000, run.now]
    x, y = scope.lines[0].curve.getData()
    assert x[0] <= run.now - 10_000 and (x[-1], y[-1]) == (run.now, result["area"][-1])
    assert "are kept" in user.window.thinning.text()


def test_a_slider_starts_a_run_with_no_end_at_the_chosen_pace_and_a_zoom_rolls_along(user, slope):
    user.open(slope.varied(stop=np.inf))
    user.window.run_bar.pace.setCurrentText("1000 × real time")
    user.runner.slid(object())
    user.wait(lambda: user.scopes.views and user.scopes.views["scope"].run and not user.runner.catching_up)
    scope = user.scopes.views["scope"]
    scope.frame.setXRange(0, 50, padding=0)
    scope.steered(0)
    now = user.runner.history.now
    user.wait(lambda: scope.frame.viewRange()[0][0] > now + 100)
    assert np.ptp(scope.frame.viewRange()[0]) == 50
