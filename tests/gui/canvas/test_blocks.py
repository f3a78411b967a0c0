"""Adding, selecting, moving and naming blocks."""

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication, QMenu

import loopwright as lw
from loopwright.diagram.files import dumps
from loopwright.gui.canvas import Palette
from loopwright.gui.canvas.palette import BLOCK_TYPE, find_types

CTRL, SHIFT, ALT = (
    Qt.KeyboardModifier.ControlModifier,
    Qt.KeyboardModifier.ShiftModifier,
    Qt.KeyboardModifier.AltModifier,
)
RIGHT, MIDDLE = Qt.MouseButton.RightButton, Qt.MouseButton.MiddleButton


def test_looking_changes_no_byte(user):
    text = dumps(user.model)
    user.click("gain")
    user.click(user.on_wire("error -> gain"))
    user.drag(user.beside("step", -60, -60), user.beside("scope", 60, 60))
    user.press("Ctrl+C", "Space", "Esc")
    assert dumps(user.model) == text and "layout" not in text
    assert user.history.count() == 0


def test_double_click_and_type_adds_a_block_there_and_moves_no_other(user):
    before, spot = user.sheet.places, user.beside("gain", 0, -100)
    user.double_click(spot)
    user.type("transfer fcn")
    user.press("Return")
    assert user.model.blocks["transfer_function"].type == "TransferFunction"
    assert user.sheet.places == before | {"transfer_function": (*spot, None, None, (1, 0))}
    assert user.document.selection.blocks == ("transfer_function",)
    assert user.view.hasFocus()


def test_typing_on_the_canvas_starts_the_search_and_escape_ends_it(user):
    user.type("sat")
    user.press("Esc")
    assert user.history.count() == 0
    user.type("ga")
    user.press("Return")
    assert user.model.blocks["gain2"].type == "Gain"


@pytest.mark.parametrize(
    ("query", "first"),
    [
        ("s", "Sum"),
        ("sin", "Sine"),
        ("int", "Integrator"),
        ("unit delay", "UnitDelay"),
        ("add", "Sum"),
        ("sqrt", "MathFunction"),
    ],
)
def test_search_puts_the_likeliest_type_first(query, first):
    assert find_types(query)[0] == first


def test_palette_searches_chooses_and_drags(qtbot, user):
    palette = Palette()
    qtbot.addWidget(palette)
    palette.chosen.connect(user.canvas.add_block)
    assert palette.tree.topLevelItem(1).text(0) == "Sources"
    qtbot.keyClicks(palette.field, "satur")
    qtbot.keyClick(palette.field, Qt.Key.Key_Return)
    new = user.sheet.blocks["saturation"]
    assert not any(new.body.meets(block.extent) for block in user.sheet.blocks.values() if block is not new)
    assert palette.tree.mimeData([palette.tree.currentItem()]).data(BLOCK_TYPE) == b"Saturation"


def test_every_type_can_be_dropped_and_drawn(open_canvas):
    for start in range(0, len(kinds := find_types("")), 60):
        user = open_canvas(lw.Model())
        for kind in kinds[start : start + 60]:
            user.drop(kind, (0, 0))
            assert [node.type for node in user.model.blocks.values()] == [kind]
            user.view.repaint()
            user.history.undo()


def test_moving_snaps_to_the_grid_and_alt_frees_it(user):
    x, y = user.beside("scope", 0, 0)
    user.drag("scope", (x + 43, y - 78))
    assert user.model.layout["blocks"]["scope"] == {"x": x + 40, "y": y - 80}
    user.drag("scope", (x + 43, y - 58), ALT)
    assert user.model.layout["blocks"]["scope"] == {"x": x + 43, "y": y - 58}
    user.check_picture()


def test_moving_snaps_to_a_straight_wire_off_the_grid(user):
    user.drag("plant", user.beside("plant", 0, -63), ALT)
    user.drag("scope", user.beside("scope", 0, -59))
    assert len(user.route("plant -> scope")) == 2


def test_escape_abandons_a_drag(user):
    picture = user.view.grab().toImage()
    user.drag("gain", user.beside("gain", 0, -80), release=False)
    assert user.view.grab().toImage() != picture
    user.press("Esc", "Esc")
    assert user.history.count() == 0 and user.view.grab().toImage() == picture


@pytest.mark.parametrize(
    "keys", [["Up"], ["Shift+Left"], ["Ctrl+I"], ["Ctrl+R"], ["Ctrl+Shift+R"], ["Ctrl+R", "Ctrl+I"]]
)
@pytest.mark.parametrize("name", ["gain", "error"])
def test_wires_stay_on_their_ports_when_a_block_is_nudged_flipped_or_rotated(user, name, keys):
    before = user.sheet.blocks[name].outputs
    user.click(name)
    user.press(*keys)
    assert user.sheet.blocks[name].outputs != before
    user.check_picture()


def test_nudges_in_a_row_are_one_step(user):
    x, y = user.beside("gain", 0, 0)
    user.click("gain")
    user.press("Up", "Up", "Shift+Right")
    assert user.beside("gain", 0, 0) == (x + 1, y - 20)
    assert user.history.count() == 1


def test_resizing_keeps_the_opposite_corner(user):
    body = user.sheet.blocks["scope"].body
    user.click("scope")
    user.drag((body.right + 3, body.bottom + 3), (body.right + 44, body.bottom + 22))
    assert user.sheet.blocks["scope"].body == (body.left, body.top, body.right + 40, body.bottom + 20)
    user.check_picture()
    user.canvas.commands["fit_block"].trigger()
    assert user.sheet.blocks["scope"].body.width == body.width


def test_align_and_distribute(user):
    user.drag("scope", user.beside("scope", 130, -70))
    user.select("gain", "plant", "scope")
    user.canvas.commands["align_top"].trigger()
    user.canvas.commands["distribute_across"].trigger()
    gain, plant, scope = (user.sheet.blocks[name].body for name in ("gain", "plant", "scope"))
    assert gain.top == plant.top == scope.top
    assert plant.left - gain.right == pytest.approx(scope.left - plant.right, abs=1)


def test_tidy_restores_the_automatic_layout(user):
    before = user.sheet
    user.drag("plant", user.beside("plant", -200, 120))
    user.press("Ctrl+I", "Ctrl+Shift+A")
    assert user.sheet == before


def test_rename_in_place(user):
    for _ in range(2):
        user.click(user.sheet.blocks["gain"].label.centre)
    user.type("loop gain")
    user.press("Return")
    assert "error -> loop gain" in user.wires
    for wrong, cause in (("plant", "already"), ("a.b", '"."')):
        user.press("F2")
        user.type(wrong)
        user.press("Return")
        assert cause in user.told.pop()
    assert user.history.count() == 1


def test_rubber_band_selects_and_delete_is_undone_with_wires_and_settings(user):
    before = user.model.copy()
    user.drag(user.beside("gain", -25, -50), user.beside("plant", 10, 10))
    assert user.document.selection.blocks == ("gain", "plant")
    user.press("Del")
    assert user.wires == ["step -> error.1"]
    user.history.undo()
    assert user.model == before and user.document.selection.blocks == ("gain", "plant")
    user.history.redo()
    assert list(user.sheet.blocks) == ["step", "error", "scope"]


@pytest.mark.parametrize("how", [{"keys": CTRL}, {"button": RIGHT}])
def test_dragging_with_ctrl_or_the_right_button_copies(user, how):
    spot = user.beside("gain", 0, -90)
    user.drag("gain", spot, **how)
    assert user.model.blocks["gain2"] == user.model.blocks["gain"]
    assert user.beside("gain2", 0, 0) == spot


def test_duplicate_keeps_the_wires_between_the_copies(user):
    user.select("gain", "plant")
    user.press("Ctrl+D")
    assert "gain2 -> plant2" in user.wires and len(user.wires) == 6
    assert not user.told


def test_paste_into_another_window_brings_settings_and_variables(open_canvas):
    source = open_canvas()
    source.click("gain")
    source.press("Ctrl+X")
    assert "gain" not in source.model.blocks
    target = open_canvas("format = 1\n[variables]\nbase = 7\n[blocks]\n")
    target.press("Ctrl+V")
    assert target.model.blocks["gain"].parameters == {"gain": "k"}
    assert target.model.variables == {"base": 7, "k": "2 * base"}
    assert "came along: k." in target.told[0] and "its own base" in target.told[0]


@pytest.mark.parametrize("text", ["", "Dear reader", "format = 1", "\0"])
def test_pasting_other_text_is_refused(user, text):
    QApplication.clipboard().setText(text)
    user.press("Ctrl+V")
    assert user.history.count() == 0 and "no blocks" in user.told[0]


def test_notes_are_written_moved_edited_and_emptied(user):
    user.click(user.beside("step", 0, -120))
    user.press("Ctrl+Shift+N")
    user.type("<b>one")
    user.press("Return")
    user.type("two")
    user.click(user.beside("scope", 0, 120))
    x, y = user.beside("step", 0, -120)
    assert user.model.layout["notes"] == [{"text": "<b>one\ntwo", "x": x, "y": y}]
    user.drag((x + 10, y + 10), (x + 50, y + 10))
    assert user.model.layout["notes"][0]["x"] == x + 40
    user.double_click((x + 50, y + 10))
    user.press("Ctrl+A", "Del", "Esc")
    assert "notes" not in user.model.layout


def test_wheel_zooms_at_the_pointer_and_the_middle_button_pans(user):
    at = user.at("scope")
    for _ in range(4):
        wheel = QWheelEvent(
            at,
            at,
            QPoint(),
            QPoint(0, 120),
            Qt.MouseButton.NoButton,
            Qt.KeyboardModifier.NoModifier,
            Qt.ScrollPhase.NoScrollPhase,
            False,
        )
        QApplication.sendEvent(user.view, wheel)
    assert user.view.zoom > 2 and (user.at("scope") - at).manhattanLength() < 0.01
    at = user.at("scope")
    user.drag(QPoint(100, 100), QPoint(160, 140), button=MIDDLE)
    assert (user.at("scope") - at - QPointF(60, 40)).manhattanLength() < 0.01
    user.press("Space")
    assert all(map(user.view.visible.holds, (user.sheet.bounds[:2], user.sheet.bounds[2:])))


def test_right_click_offers_only_what_applies(user):
    user.click("gain", button=RIGHT)
    menu = QApplication.activePopupWidget()
    assert isinstance(menu, QMenu)
    assert user.canvas.commands["flip"] in menu.actions() and user.canvas.commands["ungroup"] not in menu.actions()
    menu.close()


def test_double_click_opens_a_block_or_toggles_a_switch(qtbot, user):
    with qtbot.waitSignal(user.canvas.block_opened) as opened:
        user.double_click("scope")
    assert opened.args == ["scope"]
    user.drop("ManualSwitch", user.beside("gain", 0, -100))
    for position in (2, 1):
        user.double_click("manual_switch")
        assert user.model.blocks["manual_switch"].parameters == {"position": position}


def test_a_display_shows_values(user):
    user.drop("Display", user.beside("gain", 0, -100))
    user.drag(user.output("plant"), user.input("display"))
    user.document.inspect()
    pictures = []
    for values in ({}, {"display": 1.5}, {"display": [1, float("nan"), 3, 4, 5]}, {}):
        user.canvas.show_values(values)
        pictures.append(user.view.grab().toImage())
    assert pictures[0] != pictures[1] != pictures[2] != pictures[3] == pictures[0]
