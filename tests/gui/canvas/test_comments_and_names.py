"""Dimmed blocks, comments, and names on wires."""

import itertools

import numpy as np
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QApplication

import loopwright as lw
from loopwright.diagram.files import dumps, examples
from loopwright.diagram.layout import draw_up
from loopwright.diagram.layout.geometry import pieces
from loopwright.diagram.resolving.resolve import top_level
from loopwright.gui.theme import current


def contrast(user, block):
    """How far the middle of a block's left edge is from the colour of the canvas."""
    user.document.select()
    user.document.inspect()
    body, image = user.sheet.blocks[block].body, user.view.grab().toImage()
    point, ground = user.at((body.left, body.centre[1] + 10)).toPoint(), QColor(current().canvas).lightness()
    return max(abs(image.pixelColor(point.x() + dx, point.y()).lightness() - ground) for dx in (-1, 0, 1))


def name(user, wire, text):
    user.click(user.on_wire(wire))
    user.press("F2")
    user.type(text)
    user.press("Return")


def test_a_stray_block_is_dim_until_it_is_wired(user):
    user.drop("Gain", user.beside("gain", 0, 150))
    dim = contrast(user, "gain2")
    assert [(problem.block, problem.warning) for problem in user.document.problems] == [("gain2", True)]
    user.drag(user.output("step"), user.input("gain2"))
    assert contrast(user, "gain2") > 2 * dim > 0
    assert user.document.problems == []


def test_keys_comment_and_uncomment(user):
    bright = contrast(user, "gain")
    user.select("gain")
    user.press("Ctrl+Shift+Y")
    assert 'gain = "k", commented = "through"' in dumps(user.model)
    # With a gain of 1, the loop's output is 1 - exp(-t).
    assert np.isclose(user.model.run()["plant"][-1], 1 - np.exp(-1))
    assert contrast(user, "gain") < bright / 2
    user.select("gain")
    user.press("Ctrl+Shift+X")
    assert user.model.blocks["gain"].commented == "out"
    user.press("Ctrl+Shift+X")
    assert contrast(user, "gain") == bright
    user.history.undo()
    user.select("gain", "step")
    user.canvas.commands["uncomment"].trigger()
    assert "commented" not in dumps(user.model)


def test_inside_a_commented_subsystem_all_is_dim_and_its_ports_cannot_be_commented(user):
    user.select("gain")
    user.press("Ctrl+G", "Ctrl+Shift+Y", "Ctrl+Shift+G")
    assert "uncomment it to ungroup" in user.told[-1]
    user.document.inspect()
    user.document.go_to("subsystem")
    assert user.view.marks.idle == {"error", "gain", "out"}
    user.select("out")
    user.press("Ctrl+Shift+X")
    assert "ports cannot be commented" in user.told[-1]


def test_naming_renaming_and_unnaming_a_wire(user):
    name(user, "plant -> scope", "position")
    assert user.model.run().names == ["position"]
    name(user, "gain -> plant", "position")
    assert user.told == ['there is already a wire "position"; choose another name.']
    user.double_click(user.sheet.wire_labels["plant", 0].rect.centre)
    assert QApplication.focusWidget().text() == "position"
    user.press("Backspace", "Return")
    assert user.sheet.wire_labels == {} and user.model.run().names == ["plant"]


def test_a_double_click_on_a_wire_takes_a_name_as_well_as_a_block(user):
    user.double_click(user.on_wire("gain -> plant"))
    user.type("speed")
    user.press("Return")
    assert user.model.blocks["gain"].wire_names == {"y": "speed"}
    user.double_click(user.on_wire("step -> error.1"))
    user.type("sat")
    user.press("Return")
    assert "saturation" in user.model.blocks


def test_names_survive_copies_groups_and_moves_and_go_with_their_wire(user):
    name(user, "gain -> plant", "force")
    wanted = user.model.run(record=["force"])["force"]
    user.select("gain")
    user.press("Ctrl+D")
    assert user.model.blocks["gain2"].wire_names == {"y": "force2"}
    user.press("Del")
    user.select("gain")
    for keys in ("Ctrl+G", "Ctrl+Shift+G"):
        user.press(keys)
        assert user.model.check() == [] and np.array_equal(user.model.run(record=["force"])["force"], wanted)
    user.drag("gain", user.beside("gain", 0, -80))
    label = user.sheet.wire_labels["gain", 0].rect
    assert any(label.grown(35).meets(piece) for piece in pieces(user.route("gain -> plant")))
    user.click(label.centre)
    user.press("Del")
    assert "gain -> plant" not in user.wires and "force" not in dumps(user.model)


def test_names_on_every_wire_of_the_examples_find_room():
    covered = total = 0
    for example in list(examples())[::4]:
        model = lw.load(example)
        model.layout = {}
        for number, source in enumerate(dict.fromkeys(wire.source for wire in model.wires)):
            model.name_wire(str(source), f"signal {number}")
        sheet = draw_up(top_level(model))
        labels = [label.rect.grown(-1) for label in sheet.wire_labels.values()]
        assert not any(a.meets(b) for a, b in itertools.combinations(labels, 2))
        solids = [rect for block in sheet.blocks.values() for rect in (block.body, block.label)]
        covered += sum(any(label.meets(rect) for rect in solids) for label in labels)
        total += len(labels)
    assert (covered, total > 30) == (0, True)
