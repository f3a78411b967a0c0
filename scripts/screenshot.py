"""Make the README's picture: the real editor, after a real run of adaptive_regulation.

    python scripts/screenshot.py [--example NAME] [--select BLOCK] [--theme dark] [--out FILE]

Without a display, put `xvfb-run -s "-screen 0 2560x1600x24"` in front.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from PySide6.QtTest import QTest

from loopwright.gui.running.runner import State
from loopwright.gui.window.application import application
from loopwright.gui.window.main_window import MainWindow
from loopwright.gui.window.preferences import Preferences

PICTURE = Path(__file__).resolve().parent.parent / "docs" / "images" / "editor.png"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--example", default="adaptive_regulation")
    parser.add_argument("--select", default="identifier", help="the block to show in the inspector, if it is there")
    parser.add_argument("--theme", default="light", choices=["light", "dark"])
    parser.add_argument("--out", default=PICTURE, type=Path)
    options = parser.parse_args()

    os.environ.setdefault("QT_SCALE_FACTOR", "1.5")
    application(options.theme)
    with tempfile.TemporaryDirectory() as folder:
        window = MainWindow(Preferences(Path(folder)))
        window.resize(1440, 900)
        window.show()
        QTest.qWaitForWindowExposed(window)
        window.files.open(options.example)
        window.run_bar.run.trigger()
        while window.runner.state is not State.STOPPED:
            QTest.qWait(50)
        if errors := [problem for problem in window.runner.problems if not problem.warning]:
            sys.exit(f"The run failed: {errors[0]}")
        window.document.select([options.select])
        window.say("")
        QTest.qWait(500)
        options.out.parent.mkdir(parents=True, exist_ok=True)
        saved = window.grab().save(str(options.out))
        window.close()
    if not saved:
        sys.exit(f"{options.out} cannot be written.")


if __name__ == "__main__":
    main()
