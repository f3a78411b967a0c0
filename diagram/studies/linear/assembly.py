"""From linear elements and their wiring to one set of linear equations."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....blocks.kit.contract import Array
from ...errors import ModelError, Problem
from .delayed import Delayed
from .linear_elements import Element
from .linear_network import Network
from .openings import Reading, Wiring
from .reach import Indices, Mask, in_turn, spread

REMEDY = "Among the analysis's gains, let 1 or another gain stand for this block, or 0 to hold its outputs."
# What is known of each unknown. A delayed one is what its law gave `delay` seconds before; `value` is its
# operating point.
UNKNOWN = np.dtype(
    [("is_state", bool), ("ticks", np.int64), ("delay", float), ("value", float), ("name", object), ("path", object)]
)


@dataclass(frozen=True, eq=False)
class Equations:
    """w = `laws` [z, d] as in Network, and the outputs `reads` [z, d], for inputs d."""

    laws: Array
    reads: Array
    unknowns: NDArray[Any]
    # The seconds in a tick.
    step: float

    @property
    def size(self) -> int:
        return len(self.laws)

    @property
    def is_state(self) -> Mask:
        return self.unknowns["is_state"]

    @property
    def ticks(self) -> NDArray[np.int64]:
        return self.unknowns["ticks"]

    @property
    def delays(self) -> Array:
        return self.unknowns["delay"]

    @property
    def is_instant(self) -> Mask:
        """The signals that follow their laws at every moment."""
        return np.asarray(~self.is_state & (self.ticks == 0) & (self.delays == 0))

    @property
    def common_ticks(self) -> int:
        """The steps after which all sampled blocks are due together; 0 if there are none."""
        return math.lcm(*set(self.ticks.tolist()) - {0}) if self.ticks.any() else 0

    @property
    def period(self) -> float:
        return float(f"{self.common_ticks * self.step:.14g}")

    def only(self, rows: Indices) -> Equations:
        """With these unknowns, in this order."""
        columns = np.concatenate([rows, np.arange(self.size, self.laws.shape[1])])
        return Equations(self.laws[np.ix_(rows, columns)], self.reads[:, columns], self.unknowns[rows], self.step)

    def widened(self, count: int, **facts: ArrayLike) -> Equations:
        """A copy with more unknowns at the end, which have no laws yet."""
        added = np.zeros(count, UNKNOWN)
        for name, values in facts.items():
            added[name] = values
        laws, reads = (np.insert(matrix, [self.size] * count, 0.0, axis=1) for matrix in (self.laws, self.reads))
        return Equations(np.pad(laws, ((0, count), (0, 0))), reads, np.append(self.unknowns, added), self.step)

    def closed(self, gain: float = 1.0) -> Equations:
        """With `gain` times the one output added to the one input."""
        if gain * self.reads[0, -1] == 1:
            raise ModelError("the algebraic loop has a gain of 1 here, so it has no solution.")
        arrives = np.append(gain * self.reads[0, :-1], 1.0) / (1 - gain * self.reads[0, -1])
        laws, reads = (np.pad(m[:, :-1], ((0, 0), (0, 1))) + m[:, -1:] * arrives for m in (self.laws, self.reads))
        return replace(self, laws=laws, reads=reads)

    def solved(self, live: Mask) -> Array:
        """The matrix that takes [z, d] to the same with the signals `live` computed afresh. Zeros stay exact."""
        rows, matrix = np.flatnonzero(live), np.eye(self.laws.shape[1], dtype=self.laws.dtype)
        matrix[rows] = 0
        for group in (rows[group] for group in in_turn(self.laws[np.ix_(rows, rows)])):
            laws = self.laws[group]
            used = laws.any(axis=0)
            values, loop = laws[:, used] @ matrix[used], laws[:, group]
            if loop.any():
                if abs(np.linalg.eigvals(loop) - 1).min() < 1e-10:
                    message = "its algebraic loop has a gain of 1 here, so no slope; open the loop."
                    raise ModelError(Problem(message, self.unknowns["path"][group[0]]))
                values = np.asarray(np.linalg.solve(np.eye(group.size) - loop, values))
            matrix[group] = values
        return matrix

    def continuous(self) -> Delayed:
        """The system between samples, or all of it if nothing is sampled."""
        states, late = np.flatnonzero(self.is_state & (self.ticks == 0)), np.flatnonzero(self.delays)
        inputs = np.concatenate([np.arange(self.size, self.laws.shape[1]), late])
        solved = self.solved(self.is_instant)
        solved_states, solved_inputs = solved[:, states], solved[:, inputs]
        rates, outputs = self.laws[states], np.vstack([self.reads, self.laws[late]])
        a, b, c, d = (rows @ columns for rows in (rates, outputs) for columns in (solved_states, solved_inputs))
        return Delayed(a, b, c, d, self.delays[late])


class Assembled(NamedTuple):
    found: Equations
    # The blocks at which a change arrives and goes no further.
    dead_ends: list[Element]
    # States of the blocks on the way that are left out, but grow whatever the rest does.
    runaways: list[str]
    # Those that are left out, but move and take their block's slopes with them.
    frozen: list[str]


def equations(network: Network, wiring: Wiring, step: float) -> Assembled:
    """Differentiate each element, and keep what the inputs reach and the outputs see."""
    size = network.size
    starts = size + np.cumsum([0, *(point.width for point in wiring.inputs)])

    def picker(reading: Reading, width: int) -> Array:
        matrix = np.zeros((width, starts[-1]))
        if reading.source in network.signals:
            matrix[np.arange(width), network.signals[reading.source]] = 1
        for number in reading.added:
            matrix[np.arange(width), starts[number] + np.arange(width)] += 1
        return matrix

    movable = np.array([bool(e.law or e.objection) for e in network.owners] + [True] * (starts[-1] - size))
    laws, broken, wired = np.zeros((3, size, starts[-1]))
    for element, rows in network.rows.items():
        own = np.zeros((element.x.size, starts[-1]))
        own[np.arange(element.x.size), rows[: element.x.size]] = 1
        readings = zip(wiring.readings(element.part), element.sources, strict=True)
        picks = np.vstack([own, *(picker(reading, math.prod(source.shape)) for reading, source in readings)])
        wired[rows] = picks[element.x.size :].sum(axis=0)
        if element.objection:
            broken[rows] = wired[rows]
        elif element.law is not None:
            found = element.slopes(np.concatenate([element.x, element.u]), np.flatnonzero(picks @ movable).tolist())
            laws[rows], broken[rows] = found.matrix @ picks, found.broken @ picks
    reads = np.vstack([picker(r, p.width) for r, p in zip(wiring.measurements(), wiring.outputs, strict=True)])

    links = (laws != 0) | (broken != 0)
    driven = spread(links[:, :size], links[:, size:].any(axis=1))
    kept = driven & spread(links[:, :size].T, reads[:, :size].any(axis=0))
    columns = np.concatenate([kept, np.ones(starts[-1] - size, dtype=bool)])
    _refuse([network.owners[row] for row in np.flatnonzero(kept & broken[:, columns].any(axis=1))])
    arrives = wired[:, :size] @ driven + wired[:, size:].sum(axis=1) > 0
    passes = driven & ~network.is_state
    dead_ends = [e for e, rows in network.rows.items() if e.law and arrives[rows].any() and not passes[rows].any()]
    whole = Equations(laws, reads, _unknowns(network), step)
    frozen = [name for e, rows in network.rows.items() for name in _frozen(e, driven[rows], kept[rows])]
    return Assembled(whole.only(np.flatnonzero(kept)), dead_ends, _runaways(network, whole, kept), frozen)


def _frozen(element: Element, driven: Mask, kept: Mask) -> list[str]:
    """The first of the states that go their own way, such as a Kalman filter's covariance, if the slopes follow."""
    own = np.flatnonzero(~driven[: element.x.size])
    if element.matrix is not None or not (own.size and kept.any()):
        return []
    now = np.concatenate([element.x, element.u])
    moves = np.nan_to_num(element(now)[own] - now[own] * bool(element.ticks))
    if not moves.any():
        return []
    later, before = now.copy(), element.slopes(now).matrix
    # One sample on, or one time constant, or without that one second.
    rates = abs(before[own, own]) * (not element.ticks)
    later[own] += moves / np.where(rates > 0, rates, 1.0)
    used = np.ix_(kept, np.append(kept[: element.x.size], np.ones(element.u.size, dtype=bool)))
    is_same = np.allclose(element.slopes(later).matrix[used], before[used], rtol=1e-4, atol=0)
    return [] if is_same else [element.states[own[moves.nonzero()[0][0]]]]


def _runaways(network: Network, whole: Equations, kept: Mask) -> list[str]:
    found = []
    for element, rows in network.rows.items():
        hidden = rows[whole.is_state[rows] & ~kept[rows]]
        if not (hidden.size and kept[rows].any() and all(source in network.signals for source in element.sources)):
            continue
        # Another loop may hold those that a signal from elsewhere reaches.
        own, others = whole.laws[np.ix_(hidden, hidden)], ~kept & ~whole.is_state
        free = ~spread(own != 0, whole.laws[hidden, : whole.size][:, others].any(axis=1))
        for group in (hidden[free][group] for group in in_turn(own[np.ix_(free, free)])):
            poles = np.linalg.eigvals(whole.laws[np.ix_(group, group)])
            if (abs(poles) > 1 + 1e-6 if element.ticks else poles.real > 1e-6 * abs(poles).max()).any():
                found.append(whole.unknowns["name"][group[0]])
    return found


def _unknowns(network: Network) -> NDArray[Any]:
    unknowns = np.zeros(network.size, UNKNOWN)
    unknowns["is_state"], unknowns["ticks"], unknowns["value"] = network.is_state, network.ticks, network.point()
    unknowns["name"][network.is_state] = [name for element in network.elements for name in element.states]
    for element, rows in network.rows.items():
        unknowns["path"][rows], unknowns["delay"][rows] = element.part.path, element.delays
    return unknowns


def _refuse(elements: list[Element]) -> None:
    problems = []
    for element in dict.fromkeys(elements):
        inputs = ", ".join(f"{value:g}" for value in element.u[:4]) + ", ..." * (element.u.size > 4)
        cause = element.objection or f"it has a corner, a jump or no finite slope here, where its input is {inputs}"
        remedy = REMEDY if element.objection else f"Choose another point. Or else: {REMEDY[0].lower()}{REMEDY[1:]}"
        problems.append(Problem(f"it has no linearisation, as {cause}. {remedy}", element.part.path))
    if problems:
        raise ModelError(problems)
