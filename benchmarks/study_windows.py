"""How the editor answers while a study's window opens, works, draws its figure and zooms it.

    python benchmarks/study_windows.py       in a real window; without a display, put `xvfb-run` in front

Each figure is the longest gap between the ticks of a 2 ms timer in the window's event loop, in milliseconds, and
beside it the most processor time that the window's own thread used in any gap, which other programs do not inflate.
"""

import itertools
import sys
import tempfile
import time
from pathlib import Path

from editor import wait
from PySide6.QtCore import QPoint, QRectF, Qt, QTimer
from PySide6.QtTest import QTest

# From opening the menu to the click on a study.
CHOOSING_MS = 700


def stall(act, condition):
    ticks = itertools.count(1)

    def is_over():
        if (tick := next(ticks)) == 2:
            act()
        return tick > 100 and condition()

    wall, own = wait(is_over)
    return f"{wall:9.0f} ({own:3.0f})"


def fill(title, study):
    if title == "Sweep":
        study.vary.add("kp", "linspace(1, 5, 200)")
    elif title == "Linearize":
        study.goal.setCurrentIndex(1)
        study.loop.setText("limit")
    else:
        study.parameters.add("kp", "0", "10")


def measure(window, title):
    from loopwright.gui.studies.study import Study

    menu = window.menus.menus["S&tudies"]
    action = next(action for action in menu.actions() if title in action.iconText())

    def choose():
        menu.aboutToShow.emit()
        QTimer.singleShot(CHOOSING_MS, action.trigger)

    end = time.perf_counter() + CHOOSING_MS / 1000 + 0.5
    opening = stall(choose, lambda: time.perf_counter() > end)
    study = next(study for study in window.findChildren(Study) if study.isVisible())
    fill(title, study)
    working = stall(study.start_button.click, lambda: study.job is None and study.figure.settled)
    if not study.figure.sheet.plots:
        sys.exit(f"{title} drew nothing: {study.message.text()}")
    sheet = study.figure.sheet
    start = QRectF(*sheet.plots[0].box).center().toPoint()

    def drag():
        QTest.mousePress(sheet, Qt.MouseButton.LeftButton, pos=start)
        for step in range(1, 40):
            QTimer.singleShot(10 * step, lambda step=step: QTest.mouseMove(sheet, start + QPoint(step, 0)))

    panning = stall(drag, lambda: study.figure.settled)
    QTest.mouseRelease(sheet, Qt.MouseButton.LeftButton, pos=start)
    study.close()
    print(f"{title:12}{opening}{working}{panning}")


def main(folder):
    from loopwright.gui.window.application import application
    from loopwright.gui.window.main_window import MainWindow
    from loopwright.gui.window.preferences import Preferences

    application("light")
    window = MainWindow(Preferences(folder))
    window.show()
    window.files.open("pid_loop")
    stall(lambda: None, lambda: window.worker.idle)
    print(f"{'':12}{'opening':>15}{'work, figure':>15}{'panning':>15}")
    for title in ("Sweep", "Linearize", "Tune"):
        measure(window, title)
    window.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
