"""What is regulated: the exosystem and the plant."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..kit.checks import spread
from ..kit.contract import BlockError, Derivative, Icon, Input, Matrix, Number, Output, State, Vector, kernel
from ..kit.numerics.dense import add_product, add_scaled, copy, multiply
from ..kit.numerics.scalar import sin
from ..kit.numerics.timing import reached
from ..kit.systems.given_systems import accept_system
from .band import suitable_step
from .family import RegulationBlock
from .shapes import output_matrix, plant_matrices, require, square, with_columns, with_rows


def _by_matrix(s: "Exosystem") -> bool:
    return not (s.frequencies.size or s.amplitudes.size or s.offset.size)


class Exosystem(RegulationBlock):
    """w' = S w

    The source of references and disturbances. With `frequencies` or `offset` there is no S to write:
    w = offset + the sum of amplitudes[i] sin(frequencies[i] t). That is one signal, or one for each row of
    `amplitudes` or element of `offset`. A frequency that is tuned during a run keeps its phase.

    Otherwise [0 g; -g 0] on the diagonal of S makes a sinusoid of g rad/s, and a 0 makes a constant.
    From `change_time` on, S is `S_after`, and w carries on without a jump.
    """

    frequencies = Vector(None, "The frequencies of the sinusoids, in the place of S", above=0, unit="rad/s")
    amplitudes = Matrix(None, "One for each frequency, or a row of them for each signal; 1 if left out")
    offset = Vector(None, "A constant that is added")
    S = Matrix("[0 1; -1 0]", "The matrix whose eigenvalues are the modes", when=_by_matrix)
    initial = Vector(1.0, "w at t = 0, which sets amplitudes and phases", when=_by_matrix)
    S_after = Matrix(
        None, "The matrix from the change on; without it, there is no change", when=_by_matrix, advanced=True
    )
    change_time = Number(math.inf, "When S changes", unit="s", infinite=True, when=_by_matrix, advanced=True)
    w = Output("References and disturbances")
    state = State()
    rate = Derivative(state)

    def suitable_step(s) -> float:
        return suitable_step(s.frequencies)

    def size(s) -> None:
        rows = len(s.amplitudes) if s.amplitudes.ndim == 2 and s.amplitudes.shape[1] == s.frequencies.size else 1
        s.w = np.zeros(max(len(s.S), 1) if _by_matrix(s) else max(rows, s.offset.size, 1))

    def setup(s) -> None:
        if not _by_matrix(s):
            s._set_up_sinusoids()
            return
        s.S = square("S", s.S)
        s.state = spread("initial", s.initial, len(s.S), "state")
        if s.S_after.size:
            s.S_after = require("S_after", np.atleast_2d(s.S_after), len(s.S), len(s.S), "the shape of S")
            s.use(derivative=Exosystem.changing, next_moment=Exosystem.change)

    def _set_up_sinusoids(s) -> None:
        for name in ("S", "initial", "S_after", "change_time"):
            if not np.array_equal(s.written[name], s.settings[name].default):
                raise BlockError(f"{name} does not go with frequencies, amplitudes and offset; remove it, or them.")
        count = s.frequencies.size
        if s.amplitudes.size and not count:
            raise BlockError("amplitudes is given without frequencies; give a frequency for each.")
        if min(np.atleast_2d(s.amplitudes).shape) <= 1 and (count > 1 or s.amplitudes.size <= 1 or s.w.size == 1):
            row = spread("amplitudes", s.amplitudes if s.amplitudes.size else np.ones(1), count, "frequency")
            s.amplitudes = np.tile(row, (s.w.size, 1))
        s.amplitudes = require(
            "amplitudes", s.amplitudes, s.w.size, count, "a row for each signal and a column for each frequency"
        )
        s.offset = spread("offset", s.offset if s.offset.size else np.zeros(1), s.w.size, "row of amplitudes")
        # The states are the phases, which any solver integrates exactly.
        s.state = np.zeros(count)
        s.use(output=Exosystem.sinusoids, derivative=Exosystem.turn)

    def icon(s) -> Icon:
        return Icon(text="w′ = S w" if _by_matrix(s) else "Σ a sin ωt")

    @kernel
    def sinusoids(s, t: float) -> None:
        copy(s.w, s.offset)
        for j in range(s.state.size):
            add_scaled(s.w, sin(s.state[j]), s.amplitudes[:, j])

    @kernel
    def turn(s, t: float) -> None:
        copy(s.rate, s.frequencies)

    @kernel
    def output(s, t: float) -> None:
        copy(s.w, s.state)

    @kernel
    def derivative(s, t: float) -> None:
        multiply(s.rate, s.S, s.state)

    @kernel
    def change(s, t: float) -> float:
        return s.change_time

    @kernel
    def changing(s, t: float) -> None:
        if reached(t, s.change_time):
            multiply(s.rate, s.S_after, s.state)
        else:
            multiply(s.rate, s.S, s.state)


class Plant(RegulationBlock):
    """x' = A x + B u + P w, e = Ce x + Qe w, y = C x + Q w

    e is the error to drive to zero, and y is what the controller measures. From Python, `system=` takes a
    python-control or SciPy system; its output is e, or y if Ce is given too.
    """

    A = Matrix(-1.0, "State matrix")
    B = Matrix(1.0, "How the input u drives the state")
    P = Matrix(None, "How w drives the state; zero if left out")
    Ce = Matrix(None, "The state's part in the error; the identity if left out")
    Qe = Matrix(None, "The part of w in the error, such as minus a reference; zero if left out")
    C = Matrix(None, "The state's part in the measurement; the identity if left out")
    Q = Matrix(None, "The part of w in the measurement; zero if left out")
    initial = Vector(0.0, "x at t = 0")
    u = Input("Control input")
    w = Input("References and disturbances", optional=True)
    e = Output("Regulation error")
    y = Output("Measurement")
    x = Output("State")
    state = State()
    rate = Derivative(state)

    @classmethod
    def accept(cls, parameters: dict[str, Any]) -> dict[str, Any]:
        if "system" not in parameters:
            return parameters
        given = dict(parameters)
        found = accept_system({"system": given.pop("system")}, "matrices")
        if found.pop("D").any():
            raise BlockError("the system has feedthrough (D is not 0); add a fast lag to its input.")
        if "Ce" not in given:
            found["Ce"] = found.pop("C")
        return found | given

    @classmethod
    def as_used(cls, name: str, read: Callable[[str], Any]) -> Any:
        value = read(name)
        if name not in ("A", "B", "P", "Ce", "C") or not value.size:
            return np.eye(len(read("A"))) if name in ("Ce", "C") else value
        return (with_columns if name in ("Ce", "C") else with_rows)(value, len(read("A")))

    def size(s) -> None:
        states = max(len(s.A), 1)
        s.x = np.zeros(states)
        s.e, s.y = (np.zeros(len(with_columns(C, states)) if C.size else states) for C in (s.Ce, s.C))

    def setup(s) -> None:
        s.A, s.B, s.Ce = plant_matrices(s.A, s.B, s.Ce)
        s.C = output_matrix("C", s.C, len(s.A))
        s.state = spread("initial", s.initial, len(s.A), "state")
        s.expect("u", s.B.shape[1], f"B is {len(s.B)}x{s.B.shape[1]}")
        given = any(matrix.size for matrix in (s.P, s.Qe, s.Q))
        if not given and "w" not in s.unwired:
            s.warnings.append("w is wired but has no effect; give P, Qe or Q.")
        # A lone 0 stands for zeros of any shape.
        s.P, s.Qe, s.Q = (M if M.size > 1 or M.any() else np.zeros((0, 0)) for M in (s.P, s.Qe, s.Q))
        error = Plant.disturbed_error if s.Qe.size else Plant.error
        measurement = Plant.disturbed_measurement if s.Q.size else Plant.measurement
        s.use(output=(error, measurement, Plant.output))
        s._fit_disturbance()

    def _fit_disturbance(s) -> None:
        rows = {"P": (len(s.A), "state"), "Qe": (len(s.Ce), "error"), "Q": (len(s.C), "measurement")}
        matrices = {name: with_rows(getattr(s, name), count) for name, (count, _) in rows.items()}
        first = next((name for name, matrix in matrices.items() if matrix.size), None)
        width = matrices[first].shape[1] if first else s.w.size
        for name, (count, thing) in rows.items():
            meaning = f"a row for each {thing} and a column for each element of w"
            setattr(s, name, require(name, matrices[name], count, width, meaning))
        if first:
            s.expect("w", width, f"{first} is {len(matrices[first])}x{width}")

    def icon(s) -> Icon:
        return Icon(text="x′ = Ax + Bu + Pw")

    @kernel
    def output(s, t: float) -> None:
        copy(s.x, s.state)

    @kernel
    def error(s, t: float) -> None:
        multiply(s.e, s.Ce, s.state)

    @kernel
    def disturbed_error(s, t: float) -> None:
        multiply(s.e, s.Ce, s.state)
        add_product(s.e, s.Qe, s.w)

    @kernel
    def measurement(s, t: float) -> None:
        multiply(s.y, s.C, s.state)

    @kernel
    def disturbed_measurement(s, t: float) -> None:
        multiply(s.y, s.C, s.state)
        add_product(s.y, s.Q, s.w)

    @kernel
    def derivative(s, t: float) -> None:
        multiply(s.rate, s.A, s.state)
        add_product(s.rate, s.B, s.u)
        add_product(s.rate, s.P, s.w)
