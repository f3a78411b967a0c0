"""The inspector's page for the model as a whole: how it is simulated, and what it is called."""

from __future__ import annotations

import functools
import re
from typing import Any

from PySide6.QtWidgets import QGridLayout, QWidget

from ...diagram import engine
from ...diagram.engine.planning.settings import TOLERANCE
from ..document import Document
from ..widgets import column, label
from .code_editor import TextArea
from .editors import AreaEditor, ChoiceEditor, ExpressionEditor, TextEditor
from .form import Entry, Foot, focus_on

DEFAULT_STOP = "10"


def set_setting(document: Document, name: str, written: Any) -> None:
    """Change one of the [simulation] table; None takes it back to its default."""
    with document.attempt(f"Set {name}") as model:
        if written is None:
            model.settings.pop(name, None)
        else:
            model.settings[name] = written


class ModelPage(QWidget):
    def __init__(self, document: Document, foot: Foot) -> None:
        super().__init__()
        self.document, self.complaint = document, foot
        description = TextArea(placeholderText="What the model shows")
        description.setTabChangesFocus(True)
        self._step, self._solver = ExpressionEditor("step"), engine.AUTO
        self.entries = {
            "stop": Entry("Stop time", "", ExpressionEditor("stop", DEFAULT_STOP), "s"),
            "step": Entry("Step", "", self._step, "s"),
            "solver": Entry("Solver", "", ChoiceEditor(list(engine.SOLVERS))),
            "tolerance": Entry("Tolerance", "", ExpressionEditor("tolerance", f"{TOLERANCE:g}")),
            "title": Entry("Title", "", TextEditor("Untitled")),
            "description": Entry("Description", "", AreaEditor(description)),
            "seed": Entry("Seed", "The same seed gives the same noise", ExpressionEditor("seed", "0")),
        }
        hints = {
            "stop": "inf runs until it is stopped",
            "step": "The time between recorded samples, which auto divides further. If empty, it is the grey one",
            "solver": "auto holds the tolerance, also in stiff models. The others take each step at once",
            "tolerance": "The error that auto aims for, as a share of each state",
        }
        grid = QGridLayout()
        grid.setSpacing(10)
        for place, (name, entry) in enumerate(self.entries.items()):
            entry.setToolTip(hints.get(name, ""))
            entry.editor.edited.connect(functools.partial(self._set, name))
            if place < 4:
                grid.addLayout(column(entry, None), *divmod(place, 2))
                grid.setColumnStretch(place % 2, 1)
        parts = (
            label("Simulation", "title"),
            grid,
            self.entries["title"],
            self.entries["description"],
            self.entries["seed"],
            None,
        )
        self.setLayout(column(*parts, spacing=10, margins=(12, 10, 2, 12)))

    def refresh(self) -> None:
        model = self.document.model
        # A file breaks long lines in mid-sentence, at a width that is not this panel's.
        description = re.sub(r"(?<=[^\n]{70}[^.:\n])\n(?=\S)", " ", model.description)
        if (settings := self.document.settings) is not None:
            self._solver = settings.solver
        self._step.line.setPlaceholderText(
            "automatic" if settings is None or "step" in model.settings else f"{settings.step:g}"
        )
        written = {"solver": self._solver, **model.settings, "title": model.title, "description": description}
        mistakes = {
            p.parameter: p.message.removeprefix("[simulation] ")
            for p in self.document.problems
            if not p.block and not p.warning
        }
        for name, entry in self.entries.items():
            entry.show_value(written.get(name), None, mistake=mistakes.get(name, ""))
        idle = self._solver != engine.AUTO and "tolerance" not in mistakes
        self.entries["tolerance"].setEnabled(not idle)
        self.complaint.list_all([entry.mistake for entry in self.entries.values() if entry.mistake])

    def focus(self, name: str = "") -> None:
        focus_on(self.entries.get(name, self.entries["stop"]))

    def _set(self, name: str, written: Any) -> None:
        if name in ("title", "description"):
            with self.document.attempt(f"Set {name}") as model:
                setattr(model, name, written or "")
        else:
            set_setting(self.document, name, written)
