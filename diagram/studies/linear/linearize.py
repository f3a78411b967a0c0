"""`linearize`: the linear model between chosen signals."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ....blocks.continuous.delay import ROOM_REMEDY
from ....blocks.kit.text.spelling import match, nearest
from ....blocks.structure import Inport, Outport
from ...engine.planning.flatten import Flat, Part, Signal
from ...engine.planning.plan import inspect
from ...engine.planning.settings import DEFAULT_STEPS, whole
from ...engine.running.probing import Probe
from ...errors import ModelError, Problem
from ...graph import ModelGraph
from ...results import SimulationError
from ..progress import Progress, reporting
from .assembly import Equations, equations
from .delayed import Matrices
from .equilibrium import settle
from .exact import Exact, reopened
from .lifting import lifted
from .linear_elements import Element, element
from .linear_model import LinearModel
from .linear_network import Network
from .openings import Wiring, find_point
from .pade import pade_reach, with_pade

PADE = 5
MAX_PADE = 40

Names = Sequence[str] | str
Maker = Callable[[list[Part]], list[Element]]


def linearize(
    model: ModelGraph,
    inputs: Names = (),
    outputs: Names = (),
    *,
    open: Names = (),
    at: float = 0.0,
    equilibrium: bool = False,
    period: float | None = None,
    pade: int = PADE,
    gains: Mapping[str, float] | None = None,
    progress: Progress | None = None,
) -> LinearModel:
    """The linear model from small additions to the signals `inputs` to the signals `outputs`.

    They are by default the top level's Inports and Outports, or else its sources and what its scopes show. `open`
    cuts wires ("limit -> plant") or whole signals, in the linear model only. With `open` alone, the result is the
    loop gain at the first of them, with the sign for negative feedback.

    The operating point is the state at the time `at` of a run, or with `equilibrium` a state near that in which
    nothing moves while the sources keep their values. `period` asks for a sampled model, or with 0 a continuous
    one; by default it is sampled if a sampled block lies on the way. `pade` is the order that stands for a dead
    time in A, B, C and D; responses and margins have it exactly. `gains` replaces blocks by gains, and 0 holds
    a block's outputs. `progress` hears of the run up to `at`.
    """
    _check(at, period, pade)
    inputs, outputs, cuts = ([names] if isinstance(names, str) else list(names) for names in (inputs, outputs, open))
    probe = _probe(model, at)
    is_loop = bool(cuts) and not inputs and not outputs
    inputs = cuts[:1] if is_loop else inputs or _usual_inputs(probe.flat)
    outputs = cuts[:1] if is_loop else outputs or _usual_outputs(probe.flat)
    wiring = Wiring(
        probe.flat, *([find_point(model, probe.flat, n) for n in names] for names in (inputs, outputs, cuts))
    )
    replaced = _replaced(probe.flat, gains or {})

    def elements(parts: list[Part]) -> list[Element]:
        return [element(probe, part, replaced.get(part), equilibrium) for part in parts]

    with reporting(progress) as report:
        _advance(probe, at, report)
        where, between = f"at t = {probe.time:g}", wiring.between()
        values = {point.signal: probe.value(point.signal) for point in wiring.outputs}
        held: list[str] = []
        if equilibrium:
            network = Network(elements(wiring.upstream()))
            restless, held = settle(network, probe.step)
            if restless is not None:
                network, held = _settle_later(network, probe, elements, restless, report)
            held += [f'"{e.part.path}": {e.note}' for e in network.elements if e.objection and e.note]
            values = {signal: network.point()[network.signals[signal]] for signal in values}
            where, chosen = (
                f"at an equilibrium for the sources {where}",
                [e for e in network.elements if e.part in between],
            )
        else:
            chosen = elements(between)
    found, dead_ends, runaways, frozen = equations(Network(chosen), wiring, probe.step)
    exact = _exact(reopened(found) if is_loop else found, period, is_loop, bool(runaways))
    rational = with_pade(exact.found, pade)
    a, b, c, d = _matrices(rational, exact)
    period = 0.0 if exact.is_tustin else exact.period
    notes = _timing_notes(exact, pade) + held
    used = set(found.unknowns["path"])
    notes += [f'"{e.part.path}": {e.note}' for e in chosen if e.note and (e.part.path in used or e in dead_ends)]
    notes += [f'The state "{name}" grows, and is left out as it is not both reached and seen.' for name in runaways[:3]]
    notes += [
        f'"{name}" is frozen as it is {where}, but it still moves, and its block\'s gains with it. For the gains that '
        "it settles on, take an equilibrium or a later time."
        for name in frozen
    ]
    if (found.ticks == 1).any():
        unchosen = [p for p in inspect(model).problems if p.parameter == "period" and p.block in used]
        notes += [f'"{problem.block}": {problem.message}' for problem in unchosen]
    notes += _warnings(dead_ends, equilibrium, is_loop, silent=not (c.any() or d.any()))

    states = rational.unknowns[rational.is_state]
    point = dict(zip(states["name"], states["value"].tolist(), strict=True))
    point |= {name: float(y) for p in wiring.outputs for name, y in zip(p.labels, values[p.signal], strict=True)}
    labels = ([label for point in points for label in point.labels] for points in (wiring.inputs, wiring.outputs))
    what = f"Loop gain at {cuts[0]}" if is_loop else f"From {', '.join(inputs)} to {', '.join(outputs)}"
    opened = cuts[is_loop:]
    title = (
        f"{what}, {where}" + f", open at {', '.join(opened)}" * bool(opened) + f", every {period:g} s" * bool(period)
    )
    sign = -1 if is_loop else 1
    return LinearModel(
        a,
        b,
        sign * c + 0.0,
        sign * d + 0.0,
        list(states["name"]),
        next(labels),
        next(labels),
        period,
        point,
        is_loop,
        title,
        notes,
        exact,
    )


def _check(at: float, period: float | None, pade: int) -> None:
    for name, value in (("time", at), ("period", period or 0)):
        if not isinstance(value, int | float | np.number) or not 0 <= value < math.inf:
            raise ModelError(f"the {name} is {value!r}; give a finite number of seconds, 0 or more.")
    if not isinstance(pade, int) or not 1 <= pade <= MAX_PADE:
        raise ModelError(f"the order for dead times is {pade!r}; give a whole number from 1 to {MAX_PADE}.")


def _probe(model: ModelGraph, at: float) -> Probe:
    """If nothing is to be run, and no block samples at every step, a long dead time may have a longer step."""
    try:
        return Probe(model, reach=at, every=2**40, keep=False)
    except ModelError as error:
        for power in range(2, 13) if not at and ROOM_REMEDY in str(error) else ():
            with contextlib.suppress(ModelError):
                coarser = model.varied(stop=10.0**power)
                coarser.settings = {name: v for name, v in coarser.settings.items() if not match(name, ["step"])}
                probe = Probe(coarser, every=2**40, keep=False)
                if _periods(probe.flat) != _periods(inspect(model).flat):
                    break
                return probe
        raise


def _periods(flat: Flat) -> list[float | None]:
    return [part.block.timer for part in flat.parts.values() if part.inputs and part.outputs]


def _usual_inputs(flat: Flat) -> list[str]:
    sources = [part for part in flat.parts.values() if "/" not in part.path and part.outputs and not part.inputs]
    chosen = [part for part in sources if isinstance(part.block, Inport)] or sources
    if not chosen:
        raise ModelError("the model has no Inport or source; name a signal as the input.")
    return [Signal(part, 0).name for part in chosen]


def _usual_outputs(flat: Flat) -> list[str]:
    if outports := [path for path, part in flat.parts.items() if isinstance(part.block, Outport)]:
        return outports
    shown = [source for part in flat.parts.values() if part.block.records for source in part.sources if source]
    if not (names := [source.name for source in shown if source.part.inputs]):
        raise ModelError("the model has no Outport or scope; name a signal as the output.")
    return list(dict.fromkeys(names))


def _replaced(flat: Flat, gains: Mapping[str, float]) -> dict[Part, float]:
    """The gain for each block. 0 may be given for a whole subsystem."""
    replaced: dict[Part, float] = {}
    for path, gain in gains.items():
        if not isinstance(gain, int | float | np.number) or not math.isfinite(gain):
            raise ModelError(f'the gain for "{path}" is {gain!r}; give one finite number.')
        if path not in flat.outputs:
            raise ModelError(f'there is no block "{path}"; {nearest(path, flat.outputs)}')
        if gain and not (path in flat.parts and flat.parts[path].outputs):
            raise ModelError(f'only a gain of 0 can stand for "{path}"; name a block that computes a signal.')
        replaced |= {part: float(gain) for own, part in flat.parts.items() if f"{own}/".startswith(f"{path}/")}
    return replaced


def _advance(probe: Probe, until: float, report: Progress) -> None:
    if until > probe.stop:
        raise ModelError(f"the time {until:g} is after the run's end at {probe.stop:g}; raise `stop`.")
    for _ in probe.pieces(max(until - probe.time, 0.0)) if until else ():
        report(probe.time / until)
    if until - probe.time > probe.step:
        raise ModelError(f"a block ends the run at t = {probe.time:g}, before {until:g}; choose an earlier time.")


def _settle_later(
    first: Network, probe: Probe, elements: Maker, restless: str, report: Progress
) -> tuple[Network, list[str]]:
    """Try again from the end of the run, where limits are seldom still met, but with the sources as they were."""
    with contextlib.suppress(SimulationError):
        until = probe.stop if probe.stop < math.inf else probe.time + DEFAULT_STEPS * probe.step
        for _ in probe.pieces(max(until - probe.time, 0.0)):
            report(probe.time / (until or 1))
        later = elements([e.part for e in first.elements])
        network = Network([old if old.law is None else new for old, new in zip(first.elements, later, strict=True)])
        if (settled := settle(network, probe.step)).restless is None:
            return network, settled.notes
    message = "no equilibrium is found, as it does not come to rest; start nearer to one, or from another time."
    raise ModelError(Problem(message, restless))


def _exact(found: Equations, period: float | None, is_loop: bool, runs_away: bool) -> Exact:
    own = found.period
    if own and period and whole(period / own) is None:
        raise ModelError(f"the sampled blocks repeat every {own:g} s; give a whole multiple of that as the period.")
    return Exact(found, float(period or own), bool(own) and period == 0, is_loop, runs_away)


def _matrices(found: Equations, exact: Exact) -> Matrices:
    period = exact.period
    a, b, c, d = matrices = (lifted(found, period) if period else found.continuous()).matrices
    if period and not all(np.isfinite(matrix).all() for matrix in matrices):
        raise ModelError(f"the linear model overflows within a period of {period:g} s; give a shorter one.")
    if not exact.is_tustin:
        return matrices
    if len(a) and abs(np.linalg.eigvals(a) + 1).min() < 1e-9:
        raise ModelError("the sampled model has a pole at -1, so no continuous form; keep it sampled.")
    inverse = np.linalg.inv(np.eye(len(a)) + a)
    return 2 / period * (a - np.eye(len(a))) @ inverse, 4 / period * inverse @ b, c @ inverse, d - c @ inverse @ b


def _timing_notes(exact: Exact, pade: int) -> list[str]:
    found, period, notes = exact.found, exact.period, []
    if exact.is_periodic or (exact.is_loop and 0 < found.period < period):
        notes.append(
            f"A, B, C and D hold the opened signal for {period:g} s, which the loop does not, so take no margins from "
            "them. The margins and the plots of the response are those of the loop as it is."
        )
    elif exact.is_loop and period and not found.period:
        notes.append(f"The margins are those that the loop would have with a hold of {period:g} s at the opening.")
    elif len(set(found.ticks.tolist()) - {0}) > 1:
        notes.append(f"Blocks have several rates. The inputs are held for, and outputs read every, {period:g} s.")
    if exact.is_tustin:
        notes.append(f"The model is sampled every {period:g} s; this is its continuous form by Tustin's rule.")
    for path in dict.fromkeys(found.unknowns["path"][found.delays > 0]):
        delay = found.delays[found.unknowns["path"] == path].max()
        notes.append(
            f'"{path}": in A, B, C, D, poles and zeros, its dead time of {delay:g} s is a Padé approximation of '
            f"order {pade}, whose phase is right within 1° up to {pade_reach(pade) / delay:.3g} rad/s. In responses "
            "and margins it is exact."
        )
    return notes


def _warnings(dead_ends: list[Element], equilibrium: bool, is_loop: bool, silent: bool) -> list[str]:
    hint = " It may rest at a limit." if equilibrium else " If it is at a limit, try an equilibrium or a later time."
    notes = [f'"{e.part.path}" has no slope here, so it passes nothing on.{hint}' for e in dead_ends if not e.note]
    if silent and not dead_ends:
        notes.append("No loop passes through there." if is_loop else "No change of an input reaches an output.")
    return notes
