import math

import pytest
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QFileDialog, QMessageBox

import loopwright as lw
from loopwright.gui.running.runner import State
from loopwright.gui.theme import themes
from loopwright.gui.widgets import commit_typing
from loopwright.gui.window.main_window import MainWindow
from loopwright.gui.window.preferences import Preferences

LEFT = Qt.MouseButton.LeftButton


class User:
    """Works a window with the mouse and the keyboard. Only the system's modal dialogs are answered by script."""

    def __init__(self, window, qtbot, monkeypatch):
        self.window, self.qtbot, self.monkeypatch = window, qtbot, monkeypatch
        self.document, self.runner, self.files = window.document, window.runner, window.files
        self.workspace = window.workspace
        self.canvas, self.scopes = self.workspace.canvas, self.workspace.scopes
        self.surface = self.canvas.view.viewport()
        self.questions, self.answers = [], []
        monkeypatch.setattr(QMessageBox, "exec", lambda box: self._answer(box))

    def _answer(self, box):
        self.questions.append(box.text())
        return getattr(QMessageBox.StandardButton, self.answers.pop(0))

    def will_pick(self, path):
        for name in ("getSaveFileName", "getOpenFileName"):
            self.monkeypatch.setattr(QFileDialog, name, lambda *_: (str(path), ""))

    def open(self, model):
        self.files.show(model if isinstance(model, lw.Model) else lw.load(model))
        self.settle()

    def settle(self):
        QApplication.processEvents()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        QApplication.processEvents()
        self.qtbot.waitUntil(lambda: self.scopes.settled)

    def wait(self, condition):
        def complaints():
            return [box.informativeText() for box in self.window.findChildren(QMessageBox) if box.isVisible()]

        self.qtbot.waitUntil(lambda: bool(condition() or complaints()))
        assert condition() or not complaints(), complaints()

    def press(self, keys):
        QTest.keySequence(QApplication.focusWidget() or self.window, QKeySequence(keys))
        self.settle()

    def type(self, text):
        QTest.keyClicks(QApplication.focusWidget(), text)

    def click(self, widget, where=None):
        QTest.mouseClick(widget, LEFT, pos=where or widget.rect().center())
        self.settle()

    def double_click(self, widget, where):
        QTest.mouseClick(widget, LEFT, pos=where)
        QTest.mouseDClick(widget, LEFT, pos=where)
        QTest.mouseRelease(widget, LEFT, pos=where)
        self.settle()

    def drag(self, widget, start, end):
        QTest.mouseMove(widget, start)
        QTest.mousePress(widget, LEFT, pos=start)
        for part in range(1, 5):
            QTest.mouseMove(widget, start + (end - start) * part / 4)
        QTest.mouseRelease(widget, LEFT, pos=end)
        self.settle()

    def slide(self, name, start, end):
        """Drag a variable's slider between two shares of its length."""
        slider = self.workspace.variables.rows["", name].slider
        self.drag(slider, *(QPoint(round(7 + share * (slider.width() - 14)), 8) for share in (start, end)))

    def fill(self, field, text, then="Return"):
        self.click(field, QPoint(6, 8))
        self.press("Ctrl+A")
        self.press("Backspace")
        self.type(text)
        if then:
            self.press(then)

    def select(self, block):
        self.click(self.surface, self.canvas.point_of(block))
        return self.workspace.inspector.page

    def entry(self, name):
        return self.workspace.inspector.page.entries[name]

    def set(self, **parameters):
        for name, text in parameters.items():
            self.workspace.inspector.ensureWidgetVisible(self.entry(name))
            self.fill(self.entry(name).editor.field, text)

    def run(self):
        self.press("F5")
        return self.finish()

    def finish(self):
        self.wait(lambda: self.runner.state is State.STOPPED)
        self.settle()
        return self.runner.history and self.runner.history.result

    def dialog(self):
        (dialog,) = (dialog for dialog in self.window.findChildren(QDialog) if dialog.isVisible())
        return dialog


def close(window):
    # Else what a failed test left half typed would bring up a question that nobody answers.
    commit_typing()
    window.document.undo_stack.setClean()
    window.close()
    window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture(scope="package")
def shared_window(qapp, tmp_path_factory):
    """Starting a worker takes about a second, so most tests share one window."""
    themes().use("light")
    window = MainWindow(Preferences(tmp_path_factory.mktemp("preferences")))
    window.resize(1440, 1000)
    window.show()
    yield window
    close(window)


@pytest.fixture
def user(shared_window, qtbot, monkeypatch):
    window = shared_window
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    user = User(window, qtbot, monkeypatch)
    user.open(lw.Model())
    window.workspace.arrange()
    window.run_bar.pace.setCurrentIndex(window.run_bar.pace.findData(math.inf))
    user.settle()
    yield user
    assert not user.answers, "a question that was expected was not asked"
    for dialog in window.findChildren(QDialog):
        dialog.close()
    user.runner.stop()


@pytest.fixture
def newcomer(qtbot, monkeypatch, tmp_path):
    """Opens windows of a test's own, which share their preferences."""
    opened = []

    def start():
        opened.append(window := MainWindow(Preferences(tmp_path / "preferences")))
        window.show()
        window.activateWindow()
        qtbot.waitUntil(window.isActiveWindow)
        return User(window, qtbot, monkeypatch)

    yield start
    for window in opened:
        close(window)


@pytest.fixture
def slope():
    """The area under a constant k, on a scope, at t = 0, 1, 2, 3 and 4."""
    model = lw.Model()
    model.settings, model.variables = {"stop": 4, "step": 1}, {"k": 1}
    model.add("slope", "Constant", value="k")
    model.add("area", "Integrator")
    model.add("scope", "Scope")
    model.connect("slope", "area")
    model.connect("area", "scope")
    return model
