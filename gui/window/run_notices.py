"""What there is to say about the run in the scopes: that it failed, has warnings, was tuned, or is out of date."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import QObject

from ...diagram.editing.revisions import SETTING, differences, outline
from ...diagram.engine.planning.settings import DEFAULTS
from ...diagram.errors import Problem
from ...diagram.model import Model
from ..panels.value_text import brief
from ..running.runner import Runner, State
from .notices import Notices
from .workspace import Workspace

MAX_NAMED = 3


class RunNotices(QObject):
    """A failure stands at the top of the window. The rest stands over the scopes, where it moves no slider."""

    def __init__(self, runner: Runner, workspace: Workspace, top: Notices) -> None:
        super().__init__(workspace)
        self.runner, self.workspace, self.top = runner, workspace, top
        # What was last said on each topic, so that a dismissed notice stays away.
        self._said: dict[str, object] = {}
        runner.judged.connect(self._show_failure)
        for signal in (runner.judged, runner.dated, runner.began, runner.document.inspected):
            signal.connect(self._show_verdict)

    def _show_failure(self) -> None:
        errors = [problem for problem in self.runner.problems if not problem.warning]
        if errors and self.runner.gave_samples:
            self.top.post("run", f"The run failed. {_placed(errors[0])}", self._to_block(errors[0]), alarming=True)
        else:
            self.top.withdraw("run")

    def _show_verdict(self) -> None:
        runner = self.runner
        # Else the plots would jump at each move of a slider.
        if runner.catching_up and runner.history is not None:
            return
        self._say("outdated", self._changes() if runner.outdated else "", {"Run Again": self._run_again})
        self._say("tuned", "" if runner.outdated else self._tuning(), {"Run Again": self._run_again})
        warnings = [] if runner.outdated or not runner.gave_samples else [p for p in runner.problems if p.warning]
        choices = self._to_block(warnings[0]) if warnings else {}
        if len(warnings) > 1:
            choices[f"All {len(warnings)} Warnings"] = self.workspace.docks["Problems"].bring_forward
        self._say("warnings", _placed(warnings[0]) if warnings else "", choices)

    def _say(self, topic: str, text: str, choices: dict[str, Callable[[], object]]) -> None:
        said = text, self.runner.runs.newest and id(self.runner.runs.newest)
        if self._said.get(topic) == said:
            return
        self._said[topic] = said
        for notices in (self.top, self.workspace.notices):
            notices.withdraw(topic)
        if text and not self.workspace.docks["Scopes"].isHidden():
            self.workspace.notices.post(topic, text, choices, cautioning=True)
        elif text and topic == "warnings":
            self.top.post(topic, text, choices, cautioning=True)

    def _changes(self) -> str:
        run, model = self.runner.runs.newest, self.runner.document.model
        changes = "blocks or wires have changed"
        if run is not None and run.model is not None and outline(run.model) == outline(model):
            changes = _changes(run.model, model) or "the model has changed"
        return f"These plots are out of date: {changes}."

    def _tuning(self) -> str:
        run = self.runner.runs.newest
        if run is None or run.untuned is None or run.model is None or self.runner.state is not State.STOPPED:
            return ""
        changes = _changes(run.untuned, run.model) or "values were changed and changed back"
        return f"This run was tuned as it ran, so it is no result of the present values alone: {changes}."

    def _run_again(self) -> None:
        self.runner.stop()
        self._said.pop("outdated", None)
        self.runner.run()

    def _to_block(self, problem: Problem) -> dict[str, Callable[[], object]]:
        return {"Show the Block": lambda: self.runner.document.reveal(problem.block)} if problem.block else {}


def _changes(before: Model, now: Model) -> str:
    found = differences([now, before], DEFAULTS).items()
    changes = [f"{name.removeprefix(SETTING)} was {brief(old)} and is {brief(new)}" for name, (new, old) in found]
    return "; ".join(changes[:MAX_NAMED]) + f"; and {len(changes) - MAX_NAMED} more" * (len(changes) > MAX_NAMED)


def _placed(problem: Problem) -> str:
    return f"{problem.block}: {problem.message}" if problem.block else problem.message[:1].upper() + problem.message[1:]
