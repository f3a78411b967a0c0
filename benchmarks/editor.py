"""How the editor answers while it compiles, runs and plots.

    python benchmarks/editor.py              in a real window; without a display, put `xvfb-run` in front

Stall: the longest gap between the ticks of a 2 ms timer in the window's event loop. The limit is 100 ms.
Busy: the most processor time that the window's thread took in such a gap, which other programs add little to.
First samples: from the Run command until every scope has been painted with them. The limit is 500 ms when warm.
The compiler's cache starts empty, so each model's first run is a first compile.
"""

import math
import os
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, Qt, QTimer

REPEATS = 5
STALL, FIRST_SAMPLES = 100, 500
# Example, and settings in place of its own.
CASES = (
    ("adaptive_regulation", {}),
    ("cam_constrained", {}),
    ("pid_loop", {}),
    ("pid_loop", {"stop": 10_000}),
    ("pid_loop", {"stop": 3000}),
)


def wait(condition):
    """Run the event loop until `condition` holds, and return the longest stall and busy time in milliseconds."""
    loop, ticks = QEventLoop(), [(time.perf_counter(), time.thread_time())]

    def tick():
        ticks.append((time.perf_counter(), time.thread_time()))
        if condition():
            loop.quit()

    timer = QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(tick)
    timer.start()
    loop.exec()
    timer.stop()
    return 1000 * np.diff(ticks, axis=0).max(axis=0)


def pause(seconds):
    end = time.perf_counter() + seconds
    return wait(lambda: time.perf_counter() > end)


def run(window):
    """The milliseconds until the first samples show, and the longest stall and busy time of the whole run."""
    runner, scopes, shown = window.runner, window.workspace.scopes, []

    def drawn():
        if not shown and not runner.waiting and scopes.settled and runner.history.count > 1:
            scopes.repaint()
            shown.append(time.perf_counter())

    scopes.refreshed.connect(drawn)
    start = time.perf_counter()
    QTimer.singleShot(0, window.run_bar.run.trigger)
    stall = wait(lambda: runner.problems or (shown and runner.state.name == "STOPPED"))
    scopes.refreshed.disconnect(drawn)
    if errors := [problem for problem in runner.problems if not problem.warning]:
        raise SystemExit(f"The run failed: {errors[0]}")
    return 1000 * (shown[0] - start), *np.maximum(stall, pause(0.2))


def show(name, action, seconds):
    QTimer.singleShot(0, action)
    stall, busy = pause(seconds)
    print(f"{name:46}{stall:8.0f}{busy:6.0f}{'  over the limit' * int(stall > STALL)}")


def main(folder):
    os.environ["LOOPWRIGHT_CACHE"] = str(folder / "cache")
    import loopwright as lw
    from loopwright.gui.window.application import application
    from loopwright.gui.window.main_window import MainWindow
    from loopwright.gui.window.preferences import Preferences

    app = application("light")
    window = MainWindow(Preferences(folder))
    window.resize(1440, 900)
    window.show()

    def load(name, **settings):
        window.runner.stop()
        wait(lambda: window.worker.idle)
        window.files.show(lw.load(name).varied(**settings))
        # Left alone, the editor would compile the model ahead of its first run.
        window.runner.stop()
        pause(0.5)

    print(f"Milliseconds, on {app.platformName()}. Warm: median of {REPEATS} runs, and the worst stall.")
    print(f"{'':24}{'first compile':>36}{'warm':>30}")
    print(f"{'model':24}{'steps':>11}{'samples':>11}{'stall':>8}{'busy':>6}{'samples':>16}{'stall':>8}{'busy':>6}")
    for name, settings in CASES:
        load(name, **settings)
        cold, *warm = (run(window) for _ in range(1 + REPEATS))
        first, (_, stall, busy) = statistics.median(one[0] for one in warm), np.max(warm, axis=0)
        over = "  over the limit" * int(max(stall, cold[1]) > STALL or first > FIRST_SAMPLES)
        steps = round(window.runner.history.now / window.runner.history.extent.step)
        figures = f"{cold[0]:11.0f}{cold[1]:8.0f}{cold[2]:6.0f}{first:16.0f}{stall:8.0f}{busy:6.0f}"
        print(f"{name:24}{steps:11,}{figures}{over}")

    runs, scopes = window.runner.runs, window.workspace.scopes
    print("On the last of those:")
    show("show another run", lambda: runs.show(runs.earlier[-1], True), 1)
    show("click a wire", lambda: scopes.probe("pid"), 2)
    show("use a log axis", lambda: scopes.views["scope"].log_button.click(), 2)
    show("plot a difference", lambda: runs.subtract(runs.previous), 2)
    show("add a spectrum", lambda: scopes.analyse("scope", True), 2)
    print("With no end, for 5 s:")
    for name in dict(CASES):
        load(name, stop=math.inf)
        show(name, window.run_bar.run.trigger, 5)
    window.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
