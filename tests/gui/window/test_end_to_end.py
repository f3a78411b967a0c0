import subprocess
import sys

import numpy as np
from PySide6.QtCore import QPoint

import loopwright as lw

BLOCKS = {
    "setpoint": ("Step", {"time": "0"}),
    "error": ("Sum", {"signs": "+-"}),
    "pid": ("PID", {"kp": "2", "ki": "1", "kd": "0.5", "filter": "20"}),
    "limit": ("Saturation", {"lower": "-3", "upper": "3"}),
    "plant": ("TransferFunction", {"numerator": "[1]", "denominator": "[1 2*zeta 1]"}),
    "scope": ("Scope", {}),
}
WIRES = [("setpoint", "error", 0), ("error", "pid", 0), ("pid", "limit", 0), ("limit", "plant", 0)]
WIRES += [("plant", "scope", 0), ("plant", "error", 1)]


def test_draw_run_tune_save_and_reopen_the_pid_loop_and_get_the_same_bits_headless(user, tmp_path):
    user.window.show_start()
    user.click(user.window.start.new_button)
    user.fill(user.workspace.variables.adder, "zeta = 0.2")
    user.entry("solver").editor.picker.textActivated.emit("rk4")
    for place, (name, (kind, parameters)) in enumerate(BLOCKS.items()):
        user.double_click(user.surface, QPoint(70 + 145 * place, 160))
        user.type(kind)
        user.press("Return")
        user.fill(user.workspace.inspector.page.title, name)
        user.set(**parameters)
    for source, target, port in WIRES:
        user.drag(user.surface, user.canvas.port_point(source, 0, True), user.canvas.port_point(target, port, False))
    user.wait(lambda: user.window.verdict.text() == "No problems")

    user.click(user.window.run_bar.run_button)
    first = user.finish()
    # PathSim, Jaxonomy and a loop in C agree on this value to 14 digits.
    assert abs(first["plant"][1000] - 0.77313688074605) < 1e-13
    assert user.scopes.views["scope"].isVisible()

    user.slide("zeta", 0.4, 1.0)
    tuned = user.finish()
    assert user.document.model.variables["zeta"] == 0.5
    assert tuned["plant"].max() < first["plant"].max()
    scope = user.scopes.views["scope"]
    assert scope.lines[0].curve.getData()[1].max() == tuned["plant"].max()
    assert scope.ghosts[0].curve.getData()[1].max() == first["plant"].max()

    file = tmp_path / "my loop.toml"
    user.will_pick(file)
    user.press("Ctrl+S")
    drawn = user.document.model.copy()
    user.press("Ctrl+N")
    assert not user.document.model.blocks
    user.press("Ctrl+O")
    assert user.document.model == drawn
    again = user.run()

    subprocess.run([sys.executable, "-m", "loopwright", "run", file, "--out", tmp_path / "out.npz"], check=True)
    headless = lw.Result.load(tmp_path / "out.npz")
    for result in (tuned, again):
        assert np.array_equal(result.time, headless.time)
        assert np.array_equal(result["plant"], headless["plant"])
