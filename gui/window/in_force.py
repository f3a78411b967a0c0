"""The solver and the step in force, for the status bar."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QToolButton

from ..running.runner import Runner, State


class InForce(QToolButton):
    """Those of the run that is under way, and otherwise those that the next would have."""

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.runner = runner
        self.setObjectName("inForce")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setToolTip("The solver and the step in force. Click to change them.")
        for signal in (runner.document.inspected, runner.state_changed, runner.began, runner.advanced):
            signal.connect(self._refresh)

    def _refresh(self) -> None:
        runner, settings = self.runner, self.runner.document.settings
        if runner.state is not State.STOPPED and not runner.waiting and runner.history is not None:
            about = runner.history.recording.about
            self._say(about["solver"], about["step"], about.get("tolerance", 0))
        elif settings is not None:
            self._say(settings.solver, settings.step, settings.tolerance)
        else:
            self.setText("")

    def _say(self, solver: str, step: float, tolerance: float) -> None:
        self.setText(f"Solver {solver}, step {step:g} s" + f", tolerance {tolerance:g}" * bool(tolerance))
