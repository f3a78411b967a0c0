"""A linear model, and what can be read from it."""

from __future__ import annotations

import functools
import json
import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ....blocks.kit.contract import Array
from ...errors import ModelError
from ...files import replacing
from ...results.naming import suffix_of
from ..text_tables import Table, as_html, lined_up
from . import frequency
from .delayed import Complex, eigenvalues
from .exact import Exact
from .frequency import Margins

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = (".npz", ".mat", ".json")
MAX_PRINTED = 12


@dataclass(frozen=True, eq=False, repr=False)
class LinearModel:
    """x' = A x + B u and y = C x + D u, in deviations from the operating point. With a `period`, x' is the next x."""

    A: Array
    B: Array
    C: Array
    D: Array
    states: list[str]
    inputs: list[str]
    outputs: list[str]
    # Seconds between samples; 0 is continuous.
    period: float
    # The value of each state and output at the operating point.
    point: dict[str, float]
    # Whether this is a loop gain, with the sign for negative feedback.
    is_loop: bool
    title: str
    notes: list[str]
    exact: Exact

    @functools.cached_property
    def poles(self) -> Complex:
        return frequency.in_order(eigenvalues(self.A))

    @functools.cached_property
    def zeros(self) -> Complex:
        """The invariant zeros."""
        return frequency.zeros((self.A, self.B, self.C, self.D))

    @functools.cached_property
    def margins(self) -> Margins:
        """The margins that this model has as a loop gain, under negative feedback."""
        if self.D.shape != (1, 1):
            raise ModelError("margins need one input and one output; open the loop at a wire of width 1.")
        return self.exact.margins()

    @functools.cached_property
    def traced(self) -> tuple[Array, Complex]:
        """What the Bode and Nyquist plots show."""
        return self.exact.traced()

    @functools.cached_property
    def stepped(self) -> tuple[Array, Array]:
        """What the step plot shows."""
        return self.exact.stepped()

    @property
    def shows_margins(self) -> bool:
        """Whether this is a single loop that is alive. One that a limit has cut would seem to have infinite margins."""
        return self.is_loop and self.D.shape == (1, 1) and bool(self.exact.found.reads.any())

    def response(self, frequencies: ArrayLike) -> Complex:
        """The complex gain at frequencies in rad/s: shape (n,) for one input and output, else (n, outputs, inputs)."""
        values = self.exact.response(np.array(frequencies, dtype=float).reshape(-1))
        return values[:, 0, 0] if self.D.shape == (1, 1) else values

    def to_scipy(self) -> Any:
        """A `scipy.signal.StateSpace`."""
        from scipy import signal

        return signal.StateSpace(self.A, self.B, self.C, self.D, **({"dt": self.period} if self.period else {}))

    def to_control(self) -> Any:
        """A `control.StateSpace` with the same names, but for dots, which python-control keeps for itself."""
        import control

        kinds = {"states": self.states, "inputs": self.inputs, "outputs": self.outputs}
        names = {kind: [name.replace(".", "_") for name in names] for kind, names in kinds.items()}
        distinct = {kind: names for kind, names in names.items() if names and len(set(names)) == len(names)}
        return control.ss(self.A, self.B, self.C, self.D, self.period, **distinct)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write A, B, C, D, period and the names to a .npz, .mat or .json file."""
        suffix = suffix_of(path, SUFFIXES, "linear models")
        matrices = {name: getattr(self, name) for name in "ABCD"}
        names = {name: getattr(self, name) for name in ("states", "inputs", "outputs")}
        with replacing(path) as file:
            if suffix == ".json":
                lists = {name: matrix.tolist() for name, matrix in matrices.items()}
                file.write(json.dumps({**lists, "period": self.period, **names}).encode() + b"\n")
            elif suffix == ".npz":
                matrices |= {name: np.array(texts, dtype=str) for name, texts in names.items()}
                np.savez(file, period=self.period, **matrices)
            else:
                from scipy.io import savemat

                savemat(file, {**matrices, "period": self.period} | {k: np.array(v, object) for k, v in names.items()})

    def draw(self, figure: Figure, kind: str = "all") -> None:
        """Draw in a matplotlib figure; see `plot`."""
        from .linear_figures import draw

        draw(figure, self, kind)

    def plot(self, path: str | os.PathLike[str] | None = None, kind: str = "all") -> list[Axes]:
        """Draw to a .png, .svg or .pdf file, else with pyplot. `kind` is all, bode, nyquist, poles or step.

        It returns the axes; of `all`, those of the gain, Nyquist's plot, the phase and the poles.
        """
        from ..study_figures import plot

        return plot(lambda figure: self.draw(figure, kind), path)[:4]

    def margin_table(self) -> list[list[str]]:
        found = self.margins
        verdict = {True: "stable", False: "not stable", None: f"verdict withheld, as {found.withheld}"}[found.stable]
        table = [["Closed loop", verdict]]
        if math.isnan(found.gain):
            return table + [["Margins", f"withheld, as {found.withheld}"]] * (found.stable is not None)
        lower, upper = map(_factor, (found.lower_gain, found.upper_gain), found.limit_crossovers)
        table.append(["Gain margin", _factor(found.gain, found.phase_crossover)])
        if found.stable:
            table += [["  lower", lower], ["  upper", upper]]
        else:
            within = f"{found.lower_gain:.6g} to {found.upper_gain:.6g} times the present one"
            table.append(["Stable gains", "none found" if math.isnan(found.lower_gain) else within])
        phase = f"{found.phase:.6g}° at {found.gain_crossover:.6g} rad/s"
        return [
            *table,
            ["Phase margin", phase if math.isfinite(found.phase) else "infinite"],
            ["Delay margin", f"{found.delay:.6g} s" if math.isfinite(found.delay) else "infinite"],
            ["Modulus margin", f"{found.modulus:.6g}"],
        ]

    def margin_summary(self) -> list[str]:
        """The verdict and the gain and phase margins, as parts of a sentence."""
        left_out = ["Delay margin", "Modulus margin", *["Gain margin"] * bool(self.margins.stable)]
        rows = [(name, text) for name, text in self.margin_table() if name not in left_out]
        return [f"{name.strip().lower()}{' gain margin' * name.startswith(' ')} {text}" for name, text in rows]

    def __repr__(self) -> str:
        texts = ("\n".join(lined_up(part.rows)) if isinstance(part, Table) else part for part in self._sections())
        return "\n\n".join(filter(None, texts))

    def _repr_html_(self) -> str:
        return as_html(*self._sections())

    def _sections(self) -> list[Table | str]:
        sections: list[Table | str] = [self.title]
        sides = {"A": (self.states, self.states), "B": (self.states, self.inputs)}
        sides |= {"C": (self.outputs, self.states), "D": (self.outputs, self.inputs)}
        for name, (rows, columns) in sides.items():
            if max(len(rows), len(columns)) > MAX_PRINTED:
                sections.append(f"{name} is {len(rows)} by {len(columns)}; save the model to see it.")
            elif rows and columns:
                cells = (
                    [row, *(f"{v + 0.0:.6g}" for v in line)]
                    for row, line in zip(rows, getattr(self, name), strict=True)
                )
                sections.append(Table([[name, *columns], *cells]))
        facts = [["Poles", _listed(self.poles)], ["Zeros", _listed(self.zeros)]]
        facts += self.margin_table() if self.shows_margins else []
        return [*sections, Table(facts, headed=False), "\n".join(self.notes)]


def _factor(factor: float, frequency: float) -> str:
    if not 0 < factor < math.inf:
        return "infinite" if factor else "0"
    where = f"{frequency:.6g} rad/s" if frequency < math.inf else "the highest frequencies"
    return f"{factor:.6g} ({20 * math.log10(factor):.4g} dB) at {where}"


def _listed(roots: Complex) -> str:
    tiny = 1e-12 * abs(roots).max(initial=0)
    texts = [
        f"{root.real if abs(root.real) > tiny else 0:.6g}" + (f" ± {root.imag:.6g}j" if root.imag > 0 else "")
        for root in roots[roots.imag >= 0]
    ]
    return ", ".join(texts[: 4 * MAX_PRINTED]) + ", ..." * (len(texts) > 4 * MAX_PRINTED) or "none"
