"""From linear elements and their wiring to A, B, C and D, continuous or sampled."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....blocks.kit.contract import Array
from ...errors import ModelError, Problem
from .linear_elements import Element, Matrices
from .linear_network import Network
from .openings import Reading, Wiring

Mask = NDArray[np.bool_]

# Samples of the fastest block within the period of a linear model with several rates.
MAX_SAMPLES = 20_000
REMEDY = "Let a gain stand for it (--gain BLOCK=1), or hold its outputs (--gain BLOCK=0)."


@dataclass
class Equations:
    """w = `laws` [z, d] as in Network, and the outputs `reads` [z, d], for inputs d. Only what matters is left."""

    laws: Array
    reads: Array
    is_state: Mask
    ticks: NDArray[np.int64]
    states: list[str]
    owners: list[Element]
    # The blocks at which a change arrives and goes no further.
    dead_ends: list[Element]


def equations(network: Network, wiring: Wiring) -> Equations:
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
    driven = _spread(links[:, :size], links[:, size:].any(axis=1))
    kept = driven & _spread(links[:, :size].T, reads[:, :size].any(axis=0))
    columns = np.concatenate([kept, np.ones(starts[-1] - size, dtype=bool)])
    _refuse([network.owners[row] for row in np.flatnonzero(kept & broken[:, columns].any(axis=1))])
    arrives = wired[:, :size] @ driven + wired[:, size:].sum(axis=1) > 0
    dead_ends = [e for e, rows in network.rows.items() if e.law and arrives[rows].any() and not driven[rows].any()]
    names = np.array([name for element in network.elements for name in element.states], dtype=object)
    return Equations(
        laws[kept][:, columns],
        reads[:, columns],
        network.is_state[kept],
        network.ticks[kept],
        list(names[kept[network.is_state]]),
        [network.owners[row] for row in np.flatnonzero(kept)],
        dead_ends,
    )


def _spread(links: Mask, seeds: Any) -> Mask:
    """All that `seeds` reach, where links[i, j] leads from j to i."""
    found, front = np.array(seeds), seeds
    while front.any():
        front = links[:, front].any(axis=1) & ~found
        found |= front
    return found


def _refuse(elements: list[Element]) -> None:
    problems = []
    for element in dict.fromkeys(elements):
        inputs = ", ".join(f"{value:g}" for value in element.u[:4]) + ", ..." * (element.u.size > 4)
        cause = element.objection or f"it has a corner, a jump or no finite slope here, where its input is {inputs}"
        remedy = REMEDY if element.objection else f"Choose another point. Or else: {REMEDY[0].lower()}{REMEDY[1:]}"
        problems.append(Problem(f"it has no linearisation, as {cause}. {remedy}", element.part.path))
    if problems:
        raise ModelError(problems)


def _solved(found: Equations, live: Mask) -> Array:
    """The matrix that takes [z, d] to the same with the outputs `live` computed afresh."""
    count = found.laws.shape[1]
    rows, matrix = np.flatnonzero(live), np.eye(count)
    rest = found.laws[rows].copy()
    rest[:, rows] = 0
    loop = found.laws[np.ix_(rows, rows)]
    # Without an algebraic loop, substitution ends by itself, and keeps every zero exact.
    values = rest
    for _ in range(min(rows.size, 200) + 1):
        values, before = rest + loop @ values, values
        if (values == before).all() and not np.linalg.matrix_power(loop != 0, max(rows.size, 1)).any():
            break
    else:
        if abs(np.linalg.eigvals(loop) - 1).min() < 1e-10:
            path = found.owners[rows[abs(np.linalg.svd(np.eye(rows.size) - loop)[2][-1]).argmax()]].part.path
            raise ModelError(Problem("its algebraic loop has a gain of 1 here, so no slope; open the loop.", path))
        values = np.asarray(np.linalg.solve(np.eye(rows.size) - loop, rest))
    matrix[rows] = values
    return matrix


def _split(found: Equations, dynamics: Array, outputs: Array) -> Matrices:
    states, inputs = np.flatnonzero(found.is_state), slice(found.is_state.size, None)
    return dynamics[:, states], dynamics[:, inputs], outputs[:, states], outputs[:, inputs]


def continuous(found: Equations) -> Matrices:
    solved = _solved(found, ~found.is_state)
    return _split(found, found.laws[found.is_state] @ solved, found.reads @ solved)


def common_ticks(found: Equations) -> int:
    """The steps after which all sampled blocks are due together; 0 if there are none."""
    return math.lcm(*set(found.ticks.tolist()) - {0}) if found.ticks.any() else 0


def sampled(found: Equations, step: float, period: float) -> Matrices:
    """The exact map over `period`, from a moment at which every block is due, with the inputs held throughout."""
    from scipy.linalg import expm

    size, flowing = found.is_state.size, found.ticks == 0
    base, common = math.gcd(*found.ticks.tolist()), common_ticks(found)
    if base and common // base > MAX_SAMPLES:
        raise ModelError(f"the sampled blocks meet only every {common * step:g} s; give them periods that fit better.")
    # Between samples, held outputs, sampled states and inputs are constants.
    rates = np.zeros((found.laws.shape[1],) * 2)
    rows = np.flatnonzero(found.is_state & flowing)
    rates[rows] = found.laws[rows] @ _solved(found, ~found.is_state & flowing)
    flow = expm(rates * (base * step or period))

    maps: dict[bytes, Array] = {}
    whole = np.eye(len(rates))
    for tick in range(0, common or 1, base or 1):
        due = ~flowing & (tick % np.maximum(found.ticks, 1) == 0)
        if due.tobytes() not in maps:
            solved = _solved(found, ~found.is_state & (flowing | due))
            updated = solved.copy()
            updated[:size][found.is_state & due] = found.laws[found.is_state & due] @ solved
            maps[due.tobytes()] = flow @ updated
        whole = maps[due.tobytes()] @ whole
    whole = np.linalg.matrix_power(whole, round(period / (common * step)) if common else 1)
    return _split(found, whole[:size][found.is_state], found.reads @ _solved(found, ~found.is_state))


def tustin(matrices: Matrices, period: float) -> Matrices:
    """The continuous system that has this sampled one as its bilinear transform."""
    a, b, c, d = matrices
    if len(a) and abs(np.linalg.eigvals(a) + 1).min() < 1e-9:
        raise ModelError("the sampled model has a pole at -1, so no continuous form; keep it sampled.")
    inverse = np.linalg.inv(np.eye(len(a)) + a)
    return 2 / period * (a - np.eye(len(a))) @ inverse, 4 / period * inverse @ b, c @ inverse, d - c @ inverse @ b


def is_cut_between_samples(found: Equations) -> bool:
    """Whether, beside sampled blocks, an input drives a continuous state and an output shows one, both directly."""
    flowing = found.ticks == 0
    solved = _solved(found, ~found.is_state & flowing)
    states = np.flatnonzero(found.is_state & flowing)
    drives = (found.laws[states] @ solved)[:, flowing.size :].any()
    return bool(found.ticks.any() and drives and (found.reads @ solved)[:, states].any())
