"""Starting the editor."""

from __future__ import annotations

import functools
import gc
import importlib
import signal
import sys
import traceback
from pathlib import Path
from types import TracebackType

from pyqtgraph.util.garbage_collector import GarbageCollector
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from ... import library
from ...diagram.model import Model
from ..theme import sans_font, themes
from .main_window import MainWindow, windows
from .preferences import Preferences


def application(theme: str) -> QApplication:
    """The one application, made if need be, in the editor's look."""
    app = QApplication.instance()
    if not isinstance(app, QApplication):
        app = QApplication(["loopwright"])
    app.setApplicationName("Loopwright")
    app.setAttribute(Qt.ApplicationAttribute.AA_DontShowIconsInMenus)
    if sys.platform == "linux":
        # Without a desktop's plug-in, Qt falls back to a very wide typeface.
        font = sans_font()
        font.setPointSizeF(max(app.font().pointSizeF(), 9.5))
        app.setFont(font)
    themes().use(theme)
    _collector()
    # Each call into Qt hands Python's lock to a busy thread, which would keep it for 5 ms.
    sys.setswitchinterval(0.0002)
    return app


@functools.cache
def _collector() -> object:
    """Qt crashes if Python's collector frees a widget from another thread, so a timer of this one runs it.

    That timer also lets Python see Ctrl-C. What is imported by now lives for ever, and need not be searched.
    """
    # The first diagram needs these anyway, and they would double the time of a full collection.
    importlib.import_module("networkx")
    library.families()
    gc.freeze()
    return GarbageCollector(interval=0.25)


def main(model: Model | Path | None = None) -> int:
    """Show a window, with a model or a file in it or else the start page, until the last one is closed."""
    preferences = Preferences()
    app = application(str(preferences.value("theme")))
    app.styleHints().colorSchemeChanged.connect(lambda: themes().use(str(preferences.value("theme"))))
    sys.excepthook = _survive
    window = MainWindow(preferences)
    window.show()
    if isinstance(model, Model):
        window.files.show(model)
    elif model is not None:
        window.files.open(model)
    window.files.offer_recovery()
    signal.signal(signal.SIGINT, lambda *_: app.closeAllWindows())
    return app.exec()


def _survive(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    """A fault in the editor itself must not pass unseen, nor cost any work."""
    traceback.print_exception(kind, error, trace)
    for window in windows:
        window.files.autosave.write()
        text = f"The editor met a fault of its own ({kind.__name__}: {error}). Your model is intact; save it soon."
        window.notices.post("fault", text, alarming=True)
