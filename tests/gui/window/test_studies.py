import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, QRectF, Qt
from PySide6.QtGui import QAction, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import loopwright as lw


def study(user, item, model):
    user.open(model)
    next(action for action in user.window.menus.menus["S&tudies"].actions() if item in action.iconText()).trigger()
    user.settle()
    return user.dialog()


def start(user, dialog):
    user.click(dialog.start_button)
    user.wait(lambda: dialog.job is None)
    user.settle()
    return dialog.message.text()


def plots(user, dialog):
    user.wait(lambda: dialog.figure.settled)
    return dialog.figure.sheet.plots


def press(user, dialog, text):
    user.click(next(button for button in dialog.findChildren(type(dialog.start_button)) if text in button.text()))


def test_a_sweep_runs_as_it_is_offered_and_exports_the_rows_of_the_library(user, tmp_path):
    dialog = study(user, "Sweep", "pid_loop")
    assert dialog.values.text() == "zeta takes 3 values: 0.1, 0.2, 0.4."
    assert start(user, dialog).startswith("3 runs")
    expected = lw.sweep(lw.load("pid_loop"), {"zeta": [0.1, 0.2, 0.4]}, metrics="size=rms(plant)")
    assert dialog.found["size"].tolist() == expected["size"].tolist()
    assert [plot.label for plot in plots(user, dialog)] == ["plant", "size"]
    user.will_pick(tmp_path / "rows.csv")
    press(user, dialog, "Rows")
    user.wait(lambda: "Exported" in dialog.message.text())
    assert (tmp_path / "rows.csv").read_bytes() == b"".join(expected.pages())

    user.will_pick(tmp_path / "rows.svg")
    press(user, dialog, "Figure")
    user.wait(lambda: "Exported rows.svg" in dialog.message.text())
    assert ">size<" in (tmp_path / "rows.svg").read_text(encoding="utf-8")

    name, values = dialog.vary.add("kp", "0:1:5")
    user.wait(lambda: "pid.kp takes 5 values: 0, 0.25, 0.5, 0.75, 1." in dialog.values.text())
    values.setText("[0:1:5]")
    user.wait(lambda: dialog.values.text().endswith("6 values: 0, 1, 2, 3, 4, 5."))
    name.setText("zetta")
    assert 'did you mean "zeta"' in start(user, dialog)

    next(reversed(dialog.vary.rows.values()))[0].setText("kp")
    dialog.seeds.setText("100000")
    user.click(dialog.start_button)
    user.wait(lambda: "%" in dialog.message.text())
    QTest.keyClick(dialog, Qt.Key.Key_Escape)
    assert dialog.isVisible() and dialog.job is not None
    assert start(user, dialog) == "Stopped."
    dialog.close()
    assert dialog.worker.pid is dialog.figure.worker.pid is None


def test_a_click_on_a_wire_chooses_the_loop_whose_margins_are_shown(user):
    dialog = study(user, "Linearize", "pid_loop")
    canvas = user.canvas.view
    assert dialog.geometry().left() >= canvas.mapToGlobal(canvas.rect().topRight()).x() - 20
    dialog.goal.setCurrentIndex(1)
    for cancelled in (True, False):
        dialog.loop.findChild(QAction, "pick").trigger()
        assert not dialog.isVisible()
        if cancelled:
            QTest.keyClick(canvas, Qt.Key.Key_Escape)
        else:
            ends = user.canvas.port_point("limit", 0, True), user.canvas.port_point("plant", 0, False)
            user.click(user.surface, (ends[0] + ends[1]) / 2)
        assert dialog.isVisible() and dialog.loop.text() == ("" if cancelled else "limit")
    margins = lw.linearize(lw.load("pid_loop"), open="limit", equilibrium=True).margins
    assert f"phase margin {margins.phase:.6g}°" in start(user, dialog)
    assert "pid.integral" in dialog.report.toPlainText()

    sheet, gain = dialog.figure.sheet, plots(user, dialog)[0]
    middle, whole = QRectF(*gain.box).center(), np.log10(gain.xs[[0, -1]])
    turn = (QPoint(), QPoint(0, 240), Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier)
    QApplication.sendEvent(sheet, QWheelEvent(middle, QPointF(), *turn, Qt.ScrollPhase.NoScrollPhase, False))
    gain = plots(user, dialog)[0]
    zoomed = np.log10(gain.xs[[0, -1]])
    assert zoomed == pytest.approx(whole.mean() + 0.8**2 * (whole - whole.mean()))
    user.drag(sheet, middle.toPoint(), middle.toPoint() + QPoint(40, 0))
    shift = 40 / gain.box[2] * np.ptp(zoomed)
    assert np.log10(plots(user, dialog)[0].xs[[0, -1]]) == pytest.approx(zoomed - shift, abs=0.05 * shift)
    # Closing ends the process that holds the figure.
    dialog.close()
    dialog.show()
    user.double_click(sheet, middle.toPoint())
    assert np.log10(plots(user, dialog)[0].xs[[0, -1]]) == pytest.approx(whole)
    with user.document.edit("Change") as model:
        model.set(zeta=0.3)
    assert "has changed" in dialog.message.text()


def test_tuning_shows_its_progress_and_is_applied_as_one_edit(user, tmp_path):
    truth = lw.load("pid_loop").run(stop=4, variables={"zeta": 0.5, "pid.kp": 3})
    table = np.column_stack([truth.time, truth["plant"]])[::50]
    np.savetxt(tmp_path / "measured.csv", table, delimiter=",", header="time,plant", comments="")
    dialog = study(user, "Tune", "pid_loop")
    dialog.parameters.add("zeta", "0", "1")
    dialog.parameters.add("kp")
    dialog.goal.setCurrentIndex(1)
    dialog.data.setText(str(tmp_path / "measured.csv"))
    user.click(dialog.start_button)
    heard = []
    dialog.job.reported.connect(lambda _: heard.append(dialog.message.text()))
    user.wait(lambda: dialog.job is None)
    assert any("trials so far" in line for line in heard)
    before = user.document.model.copy()
    user.click(dialog.apply_button)
    assert user.document.model.variables["zeta"] == pytest.approx(0.5)
    assert user.document.model.node("pid").parameters["kp"] == pytest.approx(3)
    user.document.undo_stack.undo()
    assert user.document.model == before


def test_stopping_a_search_keeps_the_best_so_far(user):
    dialog = study(user, "Tune", "pid_loop")
    dialog.parameters.add("kp")
    assert dialog.cost.placeholderText() == "rms(error)"
    dialog.seeds.setText("40")
    user.click(dialog.start_button)
    user.wait(lambda: "trials so far" in dialog.message.text())
    assert start(user, dialog).startswith("Stopped on request")
    assert dialog.apply_button.isEnabled() and dialog.found.objective == "rms(error)"


def test_tune_suggests_only_a_metric_that_the_model_has(user):
    model = lw.load("pid_loop")
    model.rename("error", "my difference")
    assert study(user, "Tune", model).cost.placeholderText() == 'rms(signal("my difference"))'
    assert "rms" not in study(user, "Tune", "bouncing_ball").cost.placeholderText()


def test_the_recommended_solver_makes_a_stiff_model_run(user):
    dialog = study(user, "Accuracy", lw.load("stiff_plant").varied(solver="rk4", stop=1))
    assert "stiff" in start(user, dialog)
    user.click(dialog.apply_button)
    assert user.document.model.settings["solver"] == "sdirk"
    assert user.document.model.run().time[-1] == pytest.approx(1)
    user.open("pid_loop")
    assert user.window.findChild(type(dialog)) is None


def test_both_gain_margins_a_step_response_and_a_withheld_verdict_are_shown(user):
    model = lw.load("pid_loop").varied(
        variables={"plant.numerator": [6], "plant.denominator": [1, 4, 2, -1], "setpoint.after": 0}
    )
    dialog = study(user, "Linearize", model)
    dialog.goal.setCurrentIndex(1)
    dialog.loop.setText("limit")
    text, margins = start(user, dialog), dialog.found.margins
    assert (
        f"lower gain margin {margins.lower_gain:.6g} (" in text
        and f"upper gain margin {margins.upper_gain:.6g} (" in text
    )
    assert len(plots(user, dialog)) == 5 and dialog.kind.findData("step") > 0
    with user.document.edit("Cancel the integrator") as model:
        model.set("plant", numerator=[0.3, 0], denominator=[1, 3, 1])
    assert "verdict withheld, as a pole" in start(user, dialog)


def test_that_a_search_has_not_converged_is_a_warning_that_outlasts_apply(user):
    dialog = study(user, "Tune", "pid_loop")
    dialog.parameters.add("kp")
    dialog.trials.setText("5")
    verdict = start(user, dialog)
    assert not dialog.found.converged and dialog.message.property("role") == "warning"
    user.click(dialog.apply_button)
    assert dialog.message.text().startswith(verdict) and dialog.message.property("role") == "warning"
    applied = user.document.model.node("pid").parameters["kp"]
    assert applied == float(f"{applied:.12g}") == pytest.approx(dialog.found.point[0], rel=1e-11)
