import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication, QMessageBox

from loopwright.gui.widgets import Picker


@pytest.fixture
def three(user, slope):
    """The panel after runs with k = 1, 2 and 3."""
    user.open(slope)
    for k in (1, 2, 3):
        with user.document.edit("Set") as model:
            model.assign("k", k)
        user.run()
    user.workspace.docks["Runs"].bring_forward()
    user.settle()
    return user.workspace.runs


def click_row(user, row, x=60):
    listing = user.workspace.runs.list
    user.click(listing.viewport(), QPoint(x, listing.visualItemRect(listing.item(row)).top() + 13))
    user.settle()


def ends(lines):
    return {line.name: line.curve.getData()[1][-1] for line in lines}


def test_runs_are_listed_with_what_differs_and_can_be_shown_named_and_deleted(user, three):
    scope = user.scopes.views["scope"]
    assert three.details == [["k = 3"], ["k = 2"], ["k = 1"]]
    assert ends(scope.ghosts) == {"Run 2": 8}
    click_row(user, 2, x=15)
    click_row(user, 1, x=15)
    assert ends(scope.ghosts) == {"Run 1": 4}
    click_row(user, 2)
    user.press("F2")
    user.type("<b>first")
    user.press("Return")
    user.wait(lambda: [entry.name for entry in scope.legend.entries] == ["area", "<b>first"])
    assert three.buttons["pin"].isChecked()
    user.press("Del")
    assert ([run.name for run in user.runner.runs.all], scope.ghosts) == (["Run 3", "Run 2"], [])
    assert len(user.document.model.blocks) == 3


def test_a_pinned_run_stays_in_view_and_the_cursors_read_every_run(user, three):
    click_row(user, 0)
    user.click(three.buttons["pin"])
    for k in (4, 5):
        with user.document.edit("Set") as model:
            model.assign("k", k)
        user.run()
    scope = user.scopes.views["scope"]
    user.scopes.time_axis.place_cursors((1, 3))
    assert dict(zip((entry.name for entry in scope.legend.entries), scope.legend.readings, strict=True)) == {
        "area": "5 → 15  Δ 10",
        "Run 4": "4 → 12  Δ 8",
        "Run 3": "3 → 9  Δ 6",
    }


def test_a_difference_takes_the_place_of_the_traces_until_it_is_turned_off(user, three):
    scope = user.scopes.views["scope"]
    click_row(user, 2)
    user.click(three.buttons["subtract"])
    assert (scope.title.text(), list(scope.lines[0].curve.getData()[1])) == ("scope − Run 1", [0, 2, 4, 6, 8])
    user.click(three.buttons["subtract"])
    assert ends(scope.lines) == {"area": 12}


def test_restoring_a_run_is_one_step_of_undo_and_the_plots_follow(user, three):
    click_row(user, 2)
    user.click(three.buttons["restore"])
    user.wait(lambda: not user.runner.catching_up)
    assert (user.document.model.variables, user.finish()["area"][-1]) == ({"k": 1}, 4)
    user.document.undo_stack.undo()
    assert user.document.model.variables == {"k": 3}


def test_files_are_laid_over_a_scope_by_name_or_by_hand_and_a_bad_one_is_refused(user, three, slope, tmp_path):
    scope, runs = user.scopes.views["scope"], user.runner.runs
    slope.run(variables={"k": 2.5}, step=0.5).save(tmp_path / "old.npz")
    user.will_pick(tmp_path / "old.npz")
    user.click(three.buttons["file"])
    user.wait(lambda: len(scope.ghosts) == 2)
    assert ends(scope.ghosts) == {"old.npz": 10, "Run 2": 8}

    (tmp_path / "rig.csv").write_text("t (ms),ch1,ch2\n500,0,1\n1500,0,4\n3500,0,11\n")
    user.will_pick(tmp_path / "rig.csv")
    scope.menu.actions()[-1].trigger()
    user.wait(QApplication.activeModalWidget)
    user.dialog().findChildren(Picker)[1].setCurrentText("area")
    user.dialog().accept()
    user.settle()
    assert ends(scope.ghosts)["rig.csv"] == 11
    user.scopes.time_axis.point_at(0)
    assert scope.legend.readings == ["0", "–", "0"]
    runs.subtract(runs.earlier[0])
    user.settle()
    np.testing.assert_allclose(scope.lines[0].curve.getData(), [[0.5, 1.5, 3.5], [0.5, 0.5, -0.5]])

    (tmp_path / "rig.csv").write_text("t,y\n1,0\n0,1\n")
    user.click(three.buttons["file"])
    user.wait(lambda: any(box.isVisible() for box in user.window.findChildren(QMessageBox)))
    assert "runs backwards" in user.dialog().informativeText()
    assert len(runs.all) == 5
