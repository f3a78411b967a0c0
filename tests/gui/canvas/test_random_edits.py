"""Whatever is done in whatever order, the canvas shows the model, and undoing it all gives back the first file."""

import random

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from loopwright.diagram.files import dumps
from loopwright.diagram.layout import draw_up
from loopwright.diagram.model import loads
from loopwright.diagram.resolving.resolve import level_at
from loopwright.gui.canvas.backdrop import Backdrop

KINDS = ["Gain", "Sum", "Mux", "Demux", "Scope", "Subsystem", "Inport", "Outport", "Enable", "Goto", "ExtremumSeeker"]
KEYS = [
    "Del",
    "Up",
    "Shift+Right",
    "Ctrl+I",
    "Ctrl+R",
    "Ctrl+D",
    "Ctrl+C",
    "Ctrl+X",
    "Ctrl+V",
    "Ctrl+G",
    "Ctrl+Shift+G",
    "Ctrl+Shift+X",
    "Ctrl+Shift+Y",
]
COMMANDS = ["tidy", "align_left", "align_middle", "distribute_down", "reroute", "unlink", "leave", "select_all"]
STEPS = 70


def pixels(view):
    image = view.grab().toImage()
    return np.frombuffer(image.constBits(), np.uint8).astype(np.int16)


def act(user, dice):
    sheet = user.sheet
    names, routes = list(sheet.blocks), list(sheet.routes.values())
    inputs = [user.input(name, index) for name in names for index in range(len(sheet.blocks[name].inputs))]
    outputs = [user.output(name, index) for name in names for index in range(len(sheet.blocks[name].outputs))]
    left, top, right, bottom = user.view.visible.grown(-30)
    spot = dice.uniform(left, right), dice.uniform(top, bottom)

    def on_wire():
        route = dice.choice(routes)
        index = dice.randrange(len(route) - 1)
        return (route[index][0] + route[index + 1][0]) / 2, (route[index][1] + route[index + 1][1]) / 2

    def choose():
        user.select(*dice.sample(names, min(len(names), dice.randint(1, 3))))

    def rename():
        user.click(dice.choice(names))
        user.press("F2")
        user.type(dice.choice(["a b", "x.y", "gain", '"q"', "<i>"]))
        user.press("Return")

    def name_wire():
        user.click(on_wire())
        if user.view.gesture is None:
            user.press("F2")
        if not user.view.hasFocus():
            user.type(dice.choice(["speed", "a b", "out", "gain", "x/y"]))
            user.press("Return")

    def resize():
        user.document.select([name := dice.choice(names)])
        user.drag(sheet.blocks[name].body.grown(3)[2:], user.beside(name, dice.randint(-9, 80), dice.randint(-9, 80)))

    def note():
        user.press("Ctrl+Shift+N")
        user.type("note")
        user.press("Esc")

    opening = [name for name in names if sheet.blocks[name].face.opens]
    moves = [lambda: user.drop(dice.choice(KINDS), spot), note, user.history.undo, user.history.redo]
    moves += [lambda: user.canvas.commands[dice.choice(COMMANDS)].trigger()] * 2
    if names:
        moves += [lambda: (choose(), user.press(dice.choice(KEYS)))] * 7
        moves += [lambda: user.drag(dice.choice(names), spot), rename, resize]
    if opening:
        moves += [lambda: user.double_click(dice.choice(opening))]
        moves += [lambda: (user.select(dice.choice(opening)), user.press("Ctrl+Shift+G"))]
    if inputs and outputs:
        moves += [lambda: user.drag(dice.choice(outputs), dice.choice(inputs + names))] * 3
        moves += [lambda: user.drag(dice.choice(inputs), dice.choice([*inputs, *outputs, spot]))]
    if routes:
        moves += [name_wire] * 2
        moves += [lambda: user.drag(on_wire(), spot), lambda: user.drop(dice.choice(KINDS), on_wire())]
        moves += [lambda: user.drag(on_wire(), dice.choice(names), Qt.KeyboardModifier.ControlModifier)]
    dice.choice(moves)()
    if user.view.gesture or not user.view.hasFocus():
        user.press("Esc")


@pytest.mark.parametrize("seed", range(3))
def test_random_edits(open_canvas, seed):
    user, dice = open_canvas(), random.Random(seed)
    QApplication.clipboard().clear()
    first = dumps(user.model)
    user.canvas.commands["rates"].setChecked(seed % 2)
    for step in range(STEPS):
        act(user, dice)
        user.check_picture()
        user.view.backdrop.settle()
        shown = pixels(user.view)
        user.view.backdrop = Backdrop(user.view)
        # The edges of lines come out a little differently where only a part is painted again.
        assert np.abs(pixels(user.view) - shown).max() < 40
        if step % 5 == 0:
            user.document.inspect()
            assert draw_up(level_at(loads(dumps(user.model)), user.document.path)) == user.sheet
            user.view.fit()

    user.history.setIndex(user.history.count())
    last = dumps(user.model)
    assert user.history.count() > STEPS / 5
    user.history.setIndex(0)
    assert dumps(user.model) == first
    user.check_picture()
    user.history.setIndex(user.history.count())
    assert dumps(user.model) == last
