"""`linearize`: the linear model between chosen signals."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ....blocks.kit.text.spelling import nearest
from ....blocks.structure import Inport, Outport
from ...engine.planning.flatten import Flat, Part, Signal
from ...engine.planning.settings import whole
from ...engine.running.probing import Probe
from ...errors import ModelError, Problem
from ...graph import ModelGraph
from ...results import SimulationError
from ..progress import Progress, reporting
from . import assembly
from .assembly import Equations
from .equilibrium import settle
from .linear_elements import Element, Matrices, element
from .linear_model import LinearModel
from .linear_network import Network
from .openings import Wiring, find_point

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
    time. `gains` replaces blocks by gains, and 0 holds a block's outputs. `progress` hears of the run up to `at`.
    """
    _check(at, period, pade)
    inputs, outputs, cuts = ([names] if isinstance(names, str) else list(names) for names in (inputs, outputs, open))
    probe = Probe(model, every=2**40, keep=False)
    is_loop = bool(cuts) and not inputs and not outputs
    inputs = cuts[:1] if is_loop else inputs or _usual_inputs(probe.flat)
    outputs = cuts[:1] if is_loop else outputs or _usual_outputs(probe.flat)
    wiring = Wiring(
        probe.flat, *([find_point(model, probe.flat, n) for n in names] for names in (inputs, outputs, cuts))
    )
    replaced = _replaced(probe.flat, gains or {})

    def elements(parts: list[Part]) -> list[Element]:
        return [element(probe, part, replaced.get(part), pade) for part in parts]

    notes: list[str] = []
    with reporting(progress) as report:
        _advance(probe, at, report)
        where, between = f"at t = {probe.time:g}", wiring.between()
        values = {point.signal: probe.value(point.signal) for point in wiring.outputs}
        if equilibrium:
            network = Network(elements(wiring.upstream()))
            if (restless := settle(network)) is not None:
                network = _settle_later(network, probe, elements, restless, report)
            values = {signal: network.point()[network.signals[signal]] for signal in values}
            where, chosen = (
                f"at an equilibrium for the sources {where}",
                [e for e in network.elements if e.part in between],
            )
        else:
            chosen = elements(between)
    found = assembly.equations(Network(chosen), wiring)
    (a, b, c, d), period = _matrices(found, probe.step, period, notes)
    notes += [f'"{e.part.path}": {e.note}' for e in chosen if e.note and (e in found.owners or e in found.dead_ends)]
    notes += _warnings(found, equilibrium, is_loop, silent=not (c.any() or d.any()))

    point = {name: float(x) for e in chosen for name, x in zip(e.states, e.x, strict=True) if name in found.states}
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
        found.states,
        next(labels),
        next(labels),
        period,
        point,
        is_loop,
        title,
        notes,
    )


def _check(at: float, period: float | None, pade: int) -> None:
    for name, value in (("time", at), ("period", period or 0)):
        if not isinstance(value, int | float | np.number) or not 0 <= value < math.inf:
            raise ModelError(f"the {name} is {value!r}; give a finite number of seconds, 0 or more.")
    if not isinstance(pade, int) or not 1 <= pade <= MAX_PADE:
        raise ModelError(f"the order for dead times is {pade!r}; give a whole number from 1 to {MAX_PADE}.")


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


def _settle_later(first: Network, probe: Probe, elements: Maker, restless: str, report: Progress) -> Network:
    """Try again from the end of the run, where limits are seldom still met, but with the sources as they were."""
    with contextlib.suppress(SimulationError):
        for _ in probe.pieces():
            report(probe.time / (probe.stop or 1))
        later = elements([e.part for e in first.elements])
        network = Network([old if old.law is None else new for old, new in zip(first.elements, later, strict=True)])
        if settle(network) is None:
            return network
    message = "no equilibrium is found, as it does not come to rest; start nearer to one, or from another time."
    raise ModelError(Problem(message, restless))


def _matrices(found: Equations, step: float, period: float | None, notes: list[str]) -> tuple[Matrices, float]:
    own = float(f"{assembly.common_ticks(found) * step:.14g}")
    if own and period and whole(period / own) is None:
        raise ModelError(f"the sampled blocks repeat every {own:g} s; give a whole multiple of that as the period.")
    if not (own or period):
        return assembly.continuous(found), 0.0
    matrices = assembly.sampled(found, step, period or own)
    if not all(np.isfinite(matrix).all() for matrix in matrices):
        raise ModelError(f"the linear model overflows within a period of {period or own:g} s; give a shorter one.")
    if len(set(found.ticks.tolist()) - {0}) > 1:
        notes.append(
            f"Blocks have several rates. The inputs are held for, and outputs read every, {period or own:g} s."
        )
    if period == 0:
        notes.append(f"The model is sampled every {own:g} s; this is its continuous form by Tustin's rule.")
        return assembly.tustin(matrices, own), 0.0
    return matrices, float(period or own)


def _warnings(found: Equations, equilibrium: bool, is_loop: bool, silent: bool) -> list[str]:
    hint = "" if equilibrium else " If it is at a limit, try an equilibrium or a later time."
    notes = [
        f'"{e.part.path}" has no slope here, so it passes nothing on.{hint}' for e in found.dead_ends if not e.note
    ]
    if silent and not found.dead_ends:
        notes.append("No loop passes through there." if is_loop else "No change of an input reaches an output.")
    if is_loop and assembly.is_cut_between_samples(found):
        notes.append(
            "The loop is opened on a continuous signal, which the sampled model holds between samples. For the "
            "margins of the loop as it is, open it next to a sampled block."
        )
    return notes
