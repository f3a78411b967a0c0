"""Automatic layout and routing give a picture without flaws, for the shipped models and for random ones."""

import itertools
import random
from pathlib import Path

import pytest

import loopwright as lw
from loopwright import library
from loopwright.diagram.files import dumps
from loopwright.diagram.layout import draw_up
from loopwright.diagram.layout.geometry import LEFT, pieces
from loopwright.diagram.model import loads
from loopwright.diagram.resolving.resolve import level_at, top_level

ROOT = Path(__file__).parents[3]
SHIPPED = sorted([*ROOT.glob("models/*.toml"), *ROOT.glob("library/subsystems/*.toml")])


def flaws(sheet):
    """Blocks, names and notes that overlap, wires through any of them, and different signals on one line."""
    rects = {f"note {index}": note.rect for index, note in sheet.notes.items()}
    for name, block in sheet.blocks.items():
        rects |= {name: block.body, f"name of {name}": block.label}
    found = [f"{a} overlaps {b}" for a, b in itertools.combinations(rects, 2) if rects[a].meets(rects[b])]
    found += [f"no room for the name of {name}" for name, block in sheet.blocks.items() if block.crowded]
    lines = [(wire, piece) for wire, route in sheet.routes.items() for piece in pieces(route)]
    for wire, piece in lines:
        found += [f"{wire} is slanted"] * bool(piece.width and piece.height)
        found += [f"{wire} passes through {name}" for name, rect in rects.items() if piece.meets(rect)]
    for (one, a), (other, b) in itertools.combinations(lines, 2):
        if (
            sheet.links[one].signal != sheet.links[other].signal
            and bool(a.width) == bool(b.width)
            and a.grown(3).meets(b)
        ):
            found.append(f"{one} runs on {other}")
    return found


def levels(model, path=""):
    yield path
    for name, node in model.inside(path).blocks.items():
        if node.inner is not None and "path" not in node.parameters:
            yield from levels(model, f"{path}/{name}".removeprefix("/"))


def built(blocks, wires):
    model = lw.Model()
    for name, (kind, parameters) in blocks.items():
        model.add(name, kind, **parameters)
    for wire in wires.split(","):
        model.connect(*wire.split(">"))
    return model


@pytest.mark.parametrize("file", SHIPPED, ids=lambda file: file.stem)
def test_every_shipped_model_is_tidy_at_every_level(file):
    model = lw.load(file)
    for path in levels(model):
        assert flaws(draw_up(level_at(model, path))) == []
    assert dumps(model).encode() == file.read_bytes()


def test_the_check_for_flaws_finds_them():
    model = built({name: ("Gain", {}) for name in "abc"}, "a > b")
    model.layout["blocks"] = {"a": {"x": 0, "y": 0}, "b": {"x": 100, "y": 0}, "c": {"x": 75, "y": 5}}
    found = flaws(draw_up(top_level(model)))
    assert "b overlaps c" in found and "a -> b passes through c" in found


def test_a_loop_is_one_row_with_its_sensor_facing_left_below():
    kinds = {"scope": "Scope", "sensor": "Gain", "plant": "Integrator", "pid": "PID", "step": "Step"}
    blocks = {name: (kind, {}) for name, kind in kinds.items()} | {"error": ("Sum", {"signs": "+-"})}
    model = built(blocks, "step > error.1, sensor > error.2, error > pid, pid > plant, plant > sensor, plant > scope")
    sheet = draw_up(top_level(model))
    row = [sheet.blocks[name].place for name in ("step", "error", "pid", "plant", "scope")]
    assert len({place.y for place in row}) == 1 and row == sorted(row)
    sensor = sheet.blocks["sensor"].place
    assert sensor.heading == LEFT and sensor.y > row[0].y and row[1].x < sensor.x <= row[3].x
    assert sheet.blocks["error"].inputs[1][2:] == (0, 1)


def test_nested_loops_return_below_without_crossing():
    blocks = {"step": ("Step", {}), "scope": ("Scope", {}), "speed": ("Integrator", {}), "angle": ("Integrator", {})}
    blocks |= {name: ("Sum", {"signs": "+-"}) for name in ("outer", "inner")}
    wires = "step>outer.1, angle>outer.2, outer>inner.1, speed>inner.2, inner>speed, speed>angle, angle>scope"
    sheet = draw_up(top_level(built(blocks, wires)))
    depth = {str(wire): max(y for _, y in route) for wire, route in sheet.routes.items()}
    assert depth["angle -> outer.2"] > depth["speed -> inner.2"] > sheet.blocks["speed"].label.bottom
    assert min(y for route in sheet.routes.values() for _, y in route) == sheet.blocks["step"].place.y


@pytest.mark.parametrize("seed", range(12))
def test_random_diagrams_are_laid_out_without_flaws(seed):
    dice, model = random.Random(seed), lw.Model()
    for number in range(dice.randint(1, 22)):
        kind = dice.choice([dice.choice(library.type_names()), "Sum", "Gain"])
        model.add(f"{kind} {number}", kind)
    blocks = draw_up(top_level(model)).blocks
    outputs = [f"{name}.{index + 1}" for name, block in blocks.items() for index in range(len(block.outputs))]
    for name, block in blocks.items():
        for index in range(len(block.inputs) if outputs else 0):
            if dice.random() < 0.8:
                model.connect(dice.choice(outputs), f"{name}.{index + 1}")
    assert flaws(draw_up(top_level(model))) == []


def test_a_signal_with_many_branches_has_one_trunk():
    blocks = {"clock": ("Clock", {})} | {f"scope{number}": ("Scope", {}) for number in range(20)}
    sheet = draw_up(top_level(built(blocks, ",".join(f"clock > scope{number}" for number in range(20)))))
    assert flaws(sheet) == []
    assert len({piece.left for route in sheet.routes.values() for piece in pieces(route) if piece.height}) == 1


def test_a_wire_goes_round_a_wall_of_blocks():
    model = built({"a": ("Step", {}), "b": ("Scope", {}), "wall": ("Constant", {})}, "a > b")
    model.layout["blocks"] = {"a": {"x": 0, "y": 0}, "b": {"x": 300, "y": 0}, "wall": {"x": 150, "y": 0, "height": 700}}
    assert flaws(draw_up(top_level(model))) == []


def test_names_of_stacked_blocks_give_way():
    model = built({name: ("Gain", {}) for name in "abc"}, "a > b")
    model.layout["blocks"] = {name: {"x": 0, "y": 45 * row} for row, name in enumerate("abc")}
    a, b, c = draw_up(top_level(model)).blocks.values()
    assert a.label.bottom <= a.body.top and not b.label_lines and c.label.top >= c.body.bottom


def test_blocks_without_a_place_get_one_beside_their_neighbours():
    model = built({"a": ("Step", {}), "b": ("Gain", {}), "c": ("Scope", {}), "d": ("Clock", {})}, "a > b, b > c")
    model.layout["blocks"] = {"b": {"x": 503, "y": 207}}
    sheet = draw_up(top_level(model))
    a, b, c, _ = sheet.places.values()
    assert b[:2] == (503, 207) and a.x < b.x < c.x and a.y == b.y == c.y
    assert flaws(sheet) == []


@pytest.mark.parametrize(
    "layout",
    [
        "blocks = { a = 3, b = { x = 'left', y = 0 }, gone = { x = 0, y = 0 } }",
        "blocks = { a = { x = nan, y = inf }, b = { x = 1e300, y = 0 } }",
        "blocks = { a = { x = 0, y = 0, width = -5, height = 0, rotate = 'x', flip = 2 }, b = { x = 99, y = 0 } }",
        "blocks = { a = { x = -999999, y = -999999 }, b = { x = 999999, y = 999999, rotate = 1e5 } }",
        "bends = { 'a -> b' = [[1], 'x'] }\nnotes = [3, { text = 4 }, { text = '', x = true }]",
        "bends = { 'a -> b' = [[-500, 0], [-500, 9]] }",
    ],
)
def test_a_layout_that_makes_no_sense_still_gives_a_tidy_picture(layout):
    blocks = "[blocks]\na = { type = 'Step' }\nb = { type = 'Scope' }"
    sheet = draw_up(top_level(loads(f"format = 1\nwires = ['a -> b']\n{blocks}\n[layout]\n{layout}\n")))
    assert len(sheet.routes) == 1 and flaws(sheet) == []
