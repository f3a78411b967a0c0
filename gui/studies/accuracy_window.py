"""Studies > Check Accuracy"""

from __future__ import annotations

from typing import Any

from ...diagram.studies.accuracy import TOLERANCE, Accuracy, accuracy
from .findings import Table
from .form_fields import Field, Rows, number, signals, titled
from .host import Host
from .jobs import carry_out
from .study import Study


class AccuracyStudy(Study):
    def __init__(self, host: Host) -> None:
        super().__init__(host, "Check Accuracy", "Check")
        self.tolerance, self.record = Field(f"{TOLERANCE:g}"), Rows(("Signal", 1, lambda: signals(self.model)))
        self.table = Table()
        self.apply_button = self.button("Use the Recommended Step", self._apply)
        form: list[Any] = [
            titled("Tolerance", self.tolerance, hint="The error allowed, as a share of each signal's peak."),
            titled("Signals beside those in scopes", self.record),
        ]
        advice = "Check reruns the model at finer steps with the same noise, and estimates each signal's error."
        self.arrange(form, self.table, ("Is the step small enough?", advice))
        self.resize(920, 420)

    def call(self) -> tuple[Any, ...]:
        tolerance = number(self.tolerance.text(), "the tolerance", self.model)
        arguments = {"tolerance": TOLERANCE if tolerance is None else tolerance, "record": self.record.names()}
        return carry_out, accuracy, self.model, arguments

    def present(self, found: Accuracy) -> str:
        self.table.show_rows(found.table())
        self.apply_button.setEnabled(not found.sufficient and not found.achieved > found.tolerance)
        return found.advice

    def _apply(self) -> None:
        with self.document.attempt("Set the step") as model:
            model.settings.update(step=self.found.step, solver=self.found.solver)
            if self.found.solver_tolerance:
                model.settings["tolerance"] = self.found.solver_tolerance
        tolerance = f", at a tolerance of {self.found.solver_tolerance:g}" if self.found.solver_tolerance else ""
        self.say(f"The model has a step of {self.found.step:g} with {self.found.solver}{tolerance}.")
