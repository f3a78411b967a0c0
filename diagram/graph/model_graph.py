"""A whole model: the top diagram with its settings, and the verbs that users call."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from .errors import ModelError, Problem
from .graph import Diagram
from .graph.diagram import plain

if TYPE_CHECKING:
    from .engine import Simulation
    from .results import Result

# Files and the engine are built on this class, so its verbs import them when called.


class Model(Diagram):
    """A block diagram that can be built, checked, run and saved."""

    def __init__(self, title: str = "", description: str = "") -> None:
        super().__init__()
        self.title, self.description = title, description
        # The [simulation] table: stop, step, solver and seed, as written.
        self.settings: dict[str, Any] = {}
        # The [library] table of a ready-made subsystem: its `family`, and `help` for each variable.
        self.library: dict[str, Any] = {}
        self.path: Path | None = None
        # What `varied` changed, for results to say how they were made.
        self.overrides: dict[str, Any] = {}
        # The file as it was read, so that saving keeps comments and order.
        self._source: bytes | None = None

    def __repr__(self) -> str:
        return f"<Model {self.title!r} of {len(self.blocks)} blocks and {len(self.wires)} wires>"

    @property
    def folder(self) -> Path:
        """Where the paths in this model start."""
        return self.path.parent if self.path else Path()

    def check(self) -> list[Problem]:
        """Every problem that would stop a run, and warnings."""
        from .engine import check
        from .files import with_lines

        return with_lines(self, check(self))

    def simulation(
        self,
        *,
        stop: float | None = None,
        step: float | None = None,
        solver: str | None = None,
        seed: int | None = None,
        variables: Mapping[str, Any] | None = None,
        record: Sequence[str] | None = None,
        every: int = 1,
        engine: Literal["native", "python"] = "native",
        keep: bool = True,
    ) -> Simulation:
        """A run at t = 0, to drive from outside. It takes `run`'s arguments, and works on a copy of the model.

        With `keep=False` it forgets the samples that it has handed over.
        """
        from .engine import Simulation

        model = self.varied(stop=stop, step=step, solver=solver, seed=seed, variables=variables)
        try:
            return Simulation(model, record=record, every=every, engine=engine, keep=keep)
        except ModelError as error:
            from .files import with_lines

            raise ModelError(with_lines(self, error.problems)) from None

    def run(
        self,
        *,
        stop: float | None = None,
        step: float | None = None,
        solver: str | None = None,
        seed: int | None = None,
        variables: Mapping[str, Any] | None = None,
        record: Sequence[str] | None = None,
        every: int = 1,
        engine: Literal["native", "python"] = "native",
    ) -> Result:
        """Run to `stop`. The model itself does not change.

        `stop`, `step`, `solver` and `seed` replace the model's settings. `variables` replaces variables, or
        parameters named `block.parameter`. `record` names signals to record beside the scopes' inputs, and
        "*" is all of them. `every` keeps one sample in so many. `engine="python"` runs the same kernels as
        plain Python, for a debugger.
        """
        model = self.varied(stop=stop, step=step, solver=solver, seed=seed, variables=variables)
        return model.simulation(record=record, every=every, engine=engine).run()

    def varied(self, *, variables: Mapping[str, Any] | None = None, **settings: Any) -> Self:
        """A copy with other variables or parameters, and with the settings that are not None."""
        twin = self.copy()
        twin.settings.update({name: value for name, value in settings.items() if value is not None})
        for name, value in (variables or {}).items():
            twin.assign(name, value)
            twin.overrides = twin.overrides | {name: None if value is None else plain(value)}
        return twin

    def save(self, path: str | os.PathLike[str] | None = None) -> None:
        """Write the model file, by default where it came from. The old file stays whole if that fails."""
        from .files import save

        save(self, path)

    def copy(self) -> Self:
        twin = super().copy()
        twin.settings, twin.library = dict(self.settings), dict(self.library)
        return twin
