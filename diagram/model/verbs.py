"""The public model, with the verbs that users call."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from ..errors import ModelError, Problem
from ..files import save, with_lines
from ..graph import End, ModelGraph
from ..results import Result

if TYPE_CHECKING:
    from ..engine import Simulation


class Model(ModelGraph):
    """A block diagram that can be built, checked, run and saved."""

    # What draws a model as SVG. Painting lies above this floor, so the package hands it in.
    painter: ClassVar[Callable[[ModelGraph], str | None] | None] = None

    def _repr_svg_(self) -> str | None:
        return None if Model.painter is None else Model.painter(self)

    @classmethod
    def of(cls, graph: ModelGraph) -> Self:
        """The model that a reader has just made, with verbs. It takes over the graph's contents."""
        model = cls()
        vars(model).update(vars(graph))
        return model

    def name_wire(self, source: str, name: str | None) -> None:
        """Name the wire that starts at the output `source`, written `block` or `block.port`. None takes the name away.

        Results, legends and metrics then call its signal so, and in a subsystem `subsystem/name`.
        """
        from ..editing.block_edits import editable
        from ..editing.naming_wires import name_wire

        path, _, end = source.rpartition("/")
        name_wire(editable(self, path), End.parse(end), name)

    def check(self) -> list[Problem]:
        """Every problem that would stop a run, and warnings."""
        from ..engine import check
        from .advisers import ADVISERS

        return with_lines(self, check(self, ADVISERS))

    def simulation(
        self,
        *,
        stop: float | None = None,
        step: float | None = None,
        solver: str | None = None,
        tolerance: float | None = None,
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
        from ..engine import Simulation
        from .advisers import ADVISERS

        model = self.varied(stop=stop, step=step, solver=solver, tolerance=tolerance, seed=seed, variables=variables)
        try:
            return Simulation(model, record=record, every=every, engine=engine, keep=keep, advisers=ADVISERS)
        except ModelError as error:
            raise ModelError(with_lines(self, error.problems)) from None

    def run(
        self,
        *,
        stop: float | None = None,
        step: float | None = None,
        solver: str | None = None,
        tolerance: float | None = None,
        seed: int | None = None,
        variables: Mapping[str, Any] | None = None,
        record: Sequence[str] | None = None,
        every: int = 1,
        engine: Literal["native", "python"] = "native",
    ) -> Result:
        """Run to `stop`. The model itself does not change.

        `stop`, `step`, `solver`, `tolerance` and `seed` replace the model's settings. `variables` replaces variables,
        or parameters named `block.parameter`. `record` names signals to record beside the scopes' inputs, and "*" is
        all of them. `every` keeps one sample in so many. `engine="python"` runs the same kernels as plain Python, for a
        debugger.
        """
        model = self.varied(stop=stop, step=step, solver=solver, tolerance=tolerance, seed=seed, variables=variables)
        return model.simulation(record=record, every=every, engine=engine).run()

    def save(self, path: str | os.PathLike[str] | None = None) -> None:
        """Write the model file, by default where it came from. The old file stays whole if that fails."""
        save(self, path)
