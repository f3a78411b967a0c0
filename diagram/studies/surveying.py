"""The picture behind a Landscape scope: a block is run over a grid, and its cost is traced in level sets."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable
from typing import Any

import contourpy
import numpy as np

from ...blocks.kit.contract import Array
from ...blocks.kit.language import ExpressionError
from ...blocks.kit.language.references import LeftOut, Reference, respelled
from ...blocks.kit.text.spelling import match, nearest
from ..engine import Simulation, inspect
from ..engine.planning.settings import ENDLESS
from ..errors import ModelError
from ..graph import End, ModelGraph, Node, Wire
from ..graph.diagram import as_written
from ..graph.reference_upkeep import expressions
from ..resolving.resolve import Level, Variables, level_at, resolve
from ..results import Panel, Record, SimulationError
from ..results.terrain import LARGEST, Picture, Unmappable, Window

# Grid points along each axis, by the number of variables.
FINE = {1: 2001, 2: 161}
# Each point without a finite cost restarts the run, so a map that has some is drawn on fewer.
COARSE = {1: 401, 2: 31}
LEVELS = 16
# Points in all level sets together, past which they would hide the paths; a bowl has about 5000.
CROWDED = 12_000

_GRID_CODE = """
count = grid[4]
k = (grid[5] + round(t / grid[6])) % grid[7]
x1 = grid[0] + grid[2] * (k % count)
x2 = grid[1] + grid[3] * floor(k / count)
both = [x1, x2]
"""


class Surveyor:
    """Maps the block that one Landscape scope names, with the variables of the run."""

    def __init__(self, panel: Panel, result: Record, variables: int) -> None:
        model, about = result.recording.model, result.recording.about
        assert model is not None
        path = panel.path[: panel.path.rfind("/") + 1] + str(panel.parameters.get("function", ""))
        holder, _, self._name = path.rpartition("/")
        if (level := level_at(model, holder)) is None:
            raise Unmappable(f'There is no subsystem "{holder}"; set "function" to the path of the block to map.')
        if self._name not in level.diagram.blocks:
            hint = nearest(self._name, level.diagram.blocks)
            raise Unmappable(f'Set "function" to the name of the block to map; {hint}')
        outputs = resolve(level.diagram.blocks[self._name], level).outputs
        self._cost = self._output(panel.parameters.get("cost") or "1", outputs)
        named = panel.parameters.get("constraints") or match("constraints", outputs) or match("g", outputs)
        self._constraints = self._output(named, outputs) if named else None

        probe = _probe(level, self._name, _coordinates(model, holder, level, self._name, variables))
        # The two passes over the grid outlast the run, so whatever changes in it shows as a difference.
        stop = about["stop"] if about["stop"] < math.inf else result.time.max(initial=ENDLESS)
        self._step = about["step"] * math.ceil(stop / about["step"] / FINE[variables] ** variables or 1)
        try:
            record = [signal for signal in (self._cost, self._constraints) if signal]
            self._simulation = Simulation(probe.varied(step=self._step, stop=self._step), record=record, keep=False)
        except ModelError as error:
            raise self._cannot_run(error) from None

    def picture(self, window: Window) -> Picture:
        try:
            count = FINE[len(window)]
            cost, violation = self._evaluate(window, count, patient=False)
        except SimulationError:
            count = COARSE[len(window)]
            cost, violation = self._evaluate(window, count, patient=True)
        if np.isnan(cost).all():
            raise Unmappable(f'"{self._name}" has no finite cost on this map; set lower and upper.')
        axes = [np.linspace(low, high, count) for low, high in window]
        if len(window) == 1:
            return _curve(window, axes[0], cost, violation)
        return _level_sets(window, axes, cost.reshape(count, count), violation.reshape(count, count))

    def _cannot_run(self, error: ModelError) -> Unmappable:
        return Unmappable(f'"{self._name}" cannot run on its own: {error.problems[0].message}')

    def _output(self, port: str, outputs: list[str]) -> str:
        index = End(self._name, port).index_in(outputs)
        if index is None:
            raise Unmappable(f'"{self._name}" has no output "{port}"; {nearest(port, outputs)}')
        return f"{self._name}.{index + 1}"

    def _evaluate(self, window: Window, count: int, patient: bool) -> tuple[Array, Array]:
        """The cost and the largest constraint at each grid point; if `patient`, nan where the block fails."""
        (left, right), (bottom, top) = window[0], window[-1]
        total = count ** len(window)
        spacing = [(right - left) / (count - 1), (top - bottom) / (count - 1)]
        values, done = np.full((2, 2 * total), np.nan), 0
        while done < 2 * total:
            self._simulation.reset()
            self._simulation.write(_GRID, [left, bottom, *spacing, count, done, self._step, total])
            try:
                result = self._simulation.advance((2 * total - 1 - done) * self._step)
            except SimulationError as error:
                if not patient:
                    raise
                result = error.result
            except ModelError as error:
                raise self._cannot_run(error) from None
            if result[self._cost].ndim > 1:
                raise Unmappable(f'The output "{self._cost}" is not one number; set "cost" to one that is.')
            rows = slice(done, done + len(result.time))
            values[0, rows], values[1, rows] = result[self._cost], -1.0
            if self._constraints and len(result.time):
                values[1, rows] = result[self._constraints].reshape(len(result.time), -1).max(axis=1)
            done = rows.stop + 1
        values[~np.isfinite(values)] = np.nan
        if not np.array_equal(values[:, :total], values[:, total:], equal_nan=True):
            raise Unmappable(f'"{self._name}" changes with time, noise or memory; map a block that does not.')
        return np.clip(values[0, :total], -LARGEST, LARGEST), np.clip(values[1, :total], -LARGEST, LARGEST)


_GRID, _POINTS = "(grid)", "(points)"


def _coordinates(model: ModelGraph, holder: str, level: Level, name: str, variables: int) -> list[str]:
    """The outputs of the grid that go to the block's first inputs."""
    inputs = resolve(level.diagram.blocks[name], level).inputs
    if not inputs:
        raise Unmappable(f'"{name}" has no input; map a block that works out a cost from a point.')
    if variables == 1:
        return ["x1"]
    for source, target in level.diagram.wires:
        if target.block == name and target.index_in(inputs) == 0:
            index = source.index_in(resolve(level.diagram.blocks[source.block], level).outputs)
            shape = inspect(model).shapes.get((f"{holder}/{source.block}".lstrip("/"), index or 0), (2,))
            if math.prod(shape) == 1 and len(inputs) > 1:
                return ["x1", "x2"]
            if math.prod(shape) != 2:
                raise Unmappable(f'"{name}" takes a point of width {math.prod(shape)}, but the paths have width 2.')
    return ["both"]


def _probe(level: Level, name: str, coordinates: list[str]) -> ModelGraph:
    """A model of the block, whatever feeds its other inputs, and a source that walks over the grid."""
    probe, diagram = ModelGraph(), level.diagram
    probe.path = level.folder / "landscape.toml"
    for variable in level.variables:
        with contextlib.suppress(ExpressionError):
            probe.variables[variable] = as_written(level.variables[variable])
    inputs = resolve(diagram.blocks[name], level).inputs
    waiting = [name]
    while waiting:
        block = waiting.pop()
        if block in probe.blocks:
            continue
        probe.blocks[block] = _detached(diagram.blocks[block], level, probe.variables)
        if diagram.blocks[block].type.casefold() == "inport":
            raise Unmappable(f'"{name}" also depends on the input "{block}", so it has no one landscape.')
        for wire in diagram.wires:
            replaced = block == name and wire.target.index_in(inputs) in range(len(coordinates))
            if wire.target.block == block and not replaced:
                probe.wires.append(wire)
                waiting.append(wire.source.block)
    node = probe.blocks[name]
    if node.type.casefold() == "function" and not node.parameters.get("state"):
        node.parameters.pop("period", None)
    probe.add(_GRID, "Inport", value=[0.0] * 8)
    probe.add(_POINTS, "Function", inputs=["grid"], outputs=["x1", "x2", "both"], code=_GRID_CODE)
    probe.connect(_GRID, _POINTS)
    probe.wires += [Wire(End(_POINTS, port), End(name, str(k + 1))) for k, port in enumerate(coordinates)]
    return probe


def _detached(node: Node, level: Level, values: dict[str, Any]) -> Node:
    """A copy of a block that needs no others: each parameter that it names becomes a variable in `values`."""

    def detach(table: dict[str, Any], keys: Iterable[str], scope: Variables) -> None:
        def variable(reference: Reference) -> str | None:
            if reference.yields_to(scope):
                return None
            name = f"__named{len(values)}"
            try:
                values[name] = as_written(scope.parameter(reference))
            except LeftOut:
                values[name] = []
            except ExpressionError:
                return None
            return name

        table.update({key: respelled(table[key], variable) for key in keys})

    twin = node.copy()
    detach(twin.parameters, expressions(node, code=False), level.variables)
    if node.inner is not None and twin.inner is not None and (inside := resolve(node, level).inner):
        detach(twin.inner.variables, node.inner.variables, (inside if inside.source is None else level).variables)
        twin.inner.blocks = {name: _detached(block, inside, values) for name, block in node.inner.blocks.items()}
    return twin


def _curve(window: Window, x: Array, cost: Array, violation: Array) -> Picture:
    low, high = float(np.nanmin(cost)), float(np.nanmax(cost))
    margin = 0.08 * (high - low) or max(abs(high), 1.0) / 2
    heights = (low - margin, high + margin)
    infeasible = _outlines([x, np.array(heights)], np.stack([violation, violation]))
    return Picture(window, [np.column_stack([x, cost])], infeasible, (window[0], heights))


def _level_sets(window: Window, axes: list[Array], cost: Array, violation: Array) -> Picture:
    # Quantiles spread the lines over the map whatever the cost's scale; the cubic gathers them at its extremes.
    shares = np.linspace(0, 1, LEVELS + 2)[1:-1]
    levels = np.unique(np.nanquantile(cost, shares * shares * (3 - 2 * shares)))
    tracer = contourpy.contour_generator(axes[0], axes[1], cost, line_type="ChunkCombinedNan")
    lines = [np.asarray(points) for level in levels if (points := tracer.lines(level)[0][0]) is not None]
    stride = min(sum(map(len, lines)) // CROWDED + 1, LEVELS // 3)
    return Picture(window, lines[stride // 2 :: stride], _outlines(axes, violation), window)


def _outlines(axes: list[Array], violation: Array) -> list[Array]:
    tracer = contourpy.contour_generator(axes[0], axes[1], violation, fill_type="ChunkCombinedOffset")
    points, offsets = (part[0] for part in tracer.filled(0.0, math.inf))
    return [] if points is None else np.split(np.asarray(points, dtype=np.float64), np.asarray(offsets)[1:-1])
