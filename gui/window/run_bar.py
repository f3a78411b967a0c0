"""The controls of a run: its buttons, its stop time, its pace, and how far it has come."""

from __future__ import annotations

import math
from collections.abc import Callable

from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QToolBar, QToolButton, QWidget

from ..icons import set_icon
from ..panels.editors import Line
from ..panels.model_page import DEFAULT_STOP, set_setting
from ..panels.value_text import spelled, typed
from ..running.runner import Runner, State
from ..widgets import Picker, commit_typing, label, named, row

RATES = (0.01, 0.1, 0.25, 0.5, 1, 2, 5, 10, 100, 1000)
FULL = 1000


def command(
    parent: QObject, text: str, action: Callable[[], object], *keys: str | QKeySequence.StandardKey, icon: str = ""
) -> QAction:
    """A menu item, whose tooltip gives its first key."""
    item = QAction(text, parent)
    bindings = ([QKeySequence(key)] if isinstance(key, str) else QKeySequence.keyBindings(key) for key in keys)
    item.setShortcuts([one for binding in bindings for one in binding])
    item.triggered.connect(lambda: action())
    dress(item, icon)
    return item


def dress(item: QAction, icon: str) -> None:
    keys = item.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    item.setToolTip(f"{item.iconText()} ({keys})" if keys else item.iconText())
    if icon:
        set_icon(item, icon)
        item.setIconVisibleInMenu(False)


class RunBar(QObject):
    def __init__(self, runner: Runner, parent: QWidget) -> None:
        super().__init__(parent)
        self.runner = runner
        self.run = command(parent, "&Run", self._run_or_pause, "F5", "Ctrl+T", icon="run")
        self.step = command(parent, "Single S&tep", self._step, "F10", icon="step")
        self.stop = command(parent, "&Stop", runner.stop, "Shift+F5", "Ctrl+Shift+T", icon="stop")
        self.run_button = named(QToolButton(), "run")
        self.run_button.setDefaultAction(self.run)
        self.run_button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.run_button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.run_button.setFixedWidth(self.run_button.fontMetrics().horizontalAdvance("Resume") + 48)

        self.stop_time = Line(DEFAULT_STOP)
        self.stop_time.setFixedWidth(68)
        self.stop_time.setAccessibleName("Stop time")
        self.stop_time.finished.connect(self._set_stop)
        self.pace = Picker()
        self.pace.setMaxVisibleItems(len(RATES) + 1)
        self.pace.setToolTip("How fast simulated time passes")
        self.pace.setAccessibleName("Pace")
        self.pace.addItem("Full speed", math.inf)
        for rate in RATES:
            self.pace.addItem("Real time" if rate == 1 else f"{rate:g} × real time", float(rate))
        self.pace.currentIndexChanged.connect(lambda: runner.set_rate(self.pace.currentData()))
        self.progress = QProgressBar(textVisible=False, maximum=FULL, value=0)
        self.progress.setFixedSize(130, 6)
        self.clock = label(role="muted")
        self.clock.setMinimumWidth(110)

        for signal in (runner.state_changed, runner.began):
            signal.connect(self._show_state)
        # A progress bar repaints the window at once, so it moves apart from the work on new samples.
        self._tick = QTimer(self, singleShot=True, interval=50)
        self._tick.timeout.connect(self._show_time)
        runner.advanced.connect(self._advanced)
        runner.document.changed.connect(self._show_stop)
        self._show_state()
        self._show_stop()

    def fill(self, toolbar: QToolBar) -> None:
        toolbar.addWidget(self.run_button)
        toolbar.addActions([self.step, self.stop])
        for parts in ((label("Stop time", "muted"), self.stop_time, self.pace), (self.progress, self.clock)):
            holder = QWidget()
            holder.setLayout(row(*parts, spacing=8, margins=(8, 0, 4, 0)))
            holder.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
            toolbar.addWidget(holder)

    def _run_or_pause(self) -> None:
        commit_typing()
        if self.runner.state is State.RUNNING and not self.runner.automatic:
            self.runner.pause()
        else:
            self.runner.run()

    def _step(self) -> None:
        commit_typing()
        self.runner.step()

    def _set_stop(self, text: str) -> None:
        set_setting(self.runner.document, "stop", typed(text) if text.strip() else None)

    def _show_stop(self) -> None:
        self.stop_time.show_text(spelled(self.runner.document.model.settings.get("stop", DEFAULT_STOP)))

    def _show_state(self) -> None:
        # A run that starts by itself must not turn Run into Pause under the user's finger.
        state = State.STOPPED if self.runner.automatic else self.runner.state
        self.run.setText({State.STOPPED: "&Run", State.RUNNING: "&Pause", State.PAUSED: "&Resume"}[state])
        dress(self.run, "")
        set_icon(self.run, "pause" if state is State.RUNNING else "run", "on_accent")
        self.stop.setEnabled(self.runner.state is not State.STOPPED)
        self._show_time()

    def _advanced(self) -> None:
        if not self._tick.isActive():
            self._tick.start()

    def _show_time(self) -> None:
        run = self.runner.history
        # A range of nothing makes the bar sway.
        endless = run is not None and run.extent.endless and run.moving
        self.progress.setMaximum(0 if endless or (self.runner.waiting and run is None) else FULL)
        if run is None or self.runner.waiting:
            self.progress.setValue(0)
            self.clock.setText("")
            return
        if not endless:
            self.progress.setValue(round(FULL * run.now / run.extent.stop) if run.extent.stop else FULL)
        digits = 4 if self.runner.state is State.RUNNING and run.now < 1e4 else 10
        self.clock.setText(f"t = {run.now:.{digits}g} s")
