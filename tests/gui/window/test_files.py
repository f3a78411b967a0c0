import os
import shutil
import subprocess
import sys

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QImage
from PySide6.QtWidgets import QApplication, QPlainTextEdit

import loopwright as lw
from loopwright.diagram.files import examples
from loopwright.gui.theme import current, themes
from loopwright.gui.window.main_window import windows

MDL = """Model {
  Name "tiny"
  System {
    Name "tiny"
    Block { BlockType Constant
      Name "c"
      Value "level"
    }
    Block { BlockType Scope
      Name "view"
    }
    Line {
      SrcBlock "c"
      SrcPort 1
      DstBlock "view"
      DstPort 1
    }
  }
}
""".replace("{ B", "{\n      B")


@pytest.fixture
def file(tmp_path):
    return shutil.copy(examples()["pid_loop"], tmp_path / "régulateur.toml")


def set_zeta(user, text, then="Return"):
    user.fill(user.workspace.variables.rows["", "zeta"].editor.line, text, then)


def test_an_example_opens_from_its_picture_and_is_saved_as_a_copy(user, tmp_path):
    shipped = examples()["pid_loop"].read_bytes()
    user.window.show_start()
    card = user.window.start.cards["pid_loop"]
    assert user.window.start.cards.keys() == examples().keys()
    user.wait(lambda: card.picture is not None)
    user.click(card)
    set_zeta(user, "0.7", then="")
    user.will_pick(tmp_path / "mine")
    user.press("Ctrl+S")
    assert lw.load(tmp_path / "mine.toml").variables == {"zeta": 0.7}
    assert examples()["pid_loop"].read_bytes() == shipped
    assert user.window.preferences.recent[0] == tmp_path / "mine.toml"
    assert not user.window.isWindowModified()


@pytest.mark.parametrize(
    ("answer", "kept", "saved"), [("Cancel", True, 0.2), ("Discard", False, 0.2), ("Save", False, 3)]
)
def test_unsaved_work_is_asked_about(user, file, answer, kept, saved):
    user.open(file)
    set_zeta(user, "3", then="")
    user.answers = [answer]
    user.press("Ctrl+N")
    assert bool(user.document.model.blocks) == kept
    assert lw.load(file).variables["zeta"] == saved


def test_a_save_that_fails_says_why_and_keeps_the_work(user, tmp_path):
    user.open("pid_loop")
    set_zeta(user, "3")
    user.will_pick(tmp_path / "no folder" / "model.toml")
    user.answers = ["Save"]
    user.press("Ctrl+N")
    assert "folder does not exist" in user.dialog().informativeText()
    assert user.document.model.variables == {"zeta": 3}
    assert user.window.isWindowModified()


def test_a_broken_file_is_refused_with_its_line_and_the_model_stays(user, tmp_path):
    user.open("pid_loop")
    (tmp_path / "bad.toml").write_text("format = 1\n[blocks\n")
    user.will_pick(tmp_path / "bad.toml")
    user.press("Ctrl+O")
    assert "bad.toml:2" in user.dialog().informativeText()
    assert user.document.model.title == "PID loop"


@pytest.mark.filterwarnings("ignore:.*QDragEnterEvent:DeprecationWarning")
def test_a_dropped_file_opens(user, file):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(file)])
    rest = (Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    middle = user.surface.mapTo(user.window, user.surface.rect().center())
    for event in (QDragEnterEvent(middle, *rest), QDropEvent(QPointF(middle), *rest)):
        QApplication.sendEvent(user.window.windowHandle(), event)
    user.settle()
    assert user.files.path == file


def test_a_change_on_disk_is_noticed_every_time_and_never_overwritten_unasked(user, file):
    user.open(file)
    for zeta in (0.3, 0.4):
        lw.load(file).varied(variables={"zeta": zeta}).save()
        user.wait(lambda: "disk" in user.window.notices.shown)
        user.click(user.window.notices.shown["disk"].buttons["Reload"])
        assert user.document.model.variables == {"zeta": zeta}
    set_zeta(user, "5")
    user.press("Ctrl+S")
    user.qtbot.wait(400)
    assert not user.window.notices.shown
    lw.load(file).varied(variables={"zeta": 6}).save()
    user.answers = ["Cancel"]
    user.press("Ctrl+S")
    assert lw.load(file).variables == {"zeta": 6}


def test_a_file_that_is_deleted_counts_as_unsaved(user, file):
    user.open(file)
    os.remove(file)
    user.wait(user.window.isWindowModified)
    user.click(user.window.notices.shown["disk"].buttons["Save It Again"])
    assert lw.load(file).title == "PID loop"


def test_work_is_recovered_after_a_kill_but_not_from_a_window_that_lives(newcomer, file, tmp_path):
    editor = """
import pathlib, sys
from loopwright.gui.window.application import application
from loopwright.gui.window.main_window import MainWindow
from loopwright.gui.window.preferences import Preferences
app = application("light")
window = MainWindow(Preferences(pathlib.Path(sys.argv[1])))
window.files.open(sys.argv[2])
with window.document.edit("Edit") as model:
    model.add("unfinished", "Gain", gain="2 +")
app.exec()
"""
    with subprocess.Popen([sys.executable, "-c", editor, tmp_path / "preferences", file]) as process:
        try:
            user = newcomer()
            user.wait(lambda: list((tmp_path / "preferences").rglob("*.json")))
            user.files.offer_recovery()
            assert not user.window.notices.shown
        finally:
            process.kill()
    user.files.offer_recovery()
    (notice,) = user.window.notices.shown.values()
    user.click(notice.buttons["Restore"])
    assert user.window.isWindowModified()
    user.press("Ctrl+S")
    assert lw.load(file).blocks["unfinished"].parameters == {"gain": "2 +"}
    assert "# default" in file.read_text()
    assert not list((tmp_path / "preferences" / "unsaved").iterdir())


@pytest.mark.parametrize("stored", [b"", b"\xff", b"[]", b'{"text": 3, "path": 3}', b'{"text": "[x", "path": null}'])
def test_a_damaged_copy_of_unsaved_work_is_left_alone(user, stored):
    copy = user.files.autosave.folder / "damaged.json"
    copy.parent.mkdir(parents=True, exist_ok=True)
    copy.write_bytes(stored)
    user.files.offer_recovery()
    assert not user.window.notices.shown
    assert copy.read_bytes() == stored


def test_the_panels_and_the_theme_are_remembered(newcomer):
    first = newcomer()
    first.open("pid_loop")
    for name in ("Blocks", "Runs"):
        first.workspace.docks[name].close()
    first.workspace.resizeDocks([first.workspace.docks["Inspector"]], [400], Qt.Orientation.Horizontal)
    first.settle()
    first.window.menus.items["dark"].trigger()
    assert current().dark
    themes().use("light")
    first.window.close()
    second = newcomer()
    second.open("pid_loop")
    assert [second.workspace.docks[name].isVisible() for name in ("Blocks", "Inspector")] == [False, True]
    assert second.workspace.docks["Inspector"].width() == 400
    assert second.window.menus.items["dark"].isChecked()


def test_a_second_window_takes_a_pasted_block_and_closes_alone(user):
    user.open("pid_loop")
    user.select("plant")
    user.press("Ctrl+C")
    user.window.menus.items["window"].trigger()
    other = windows[-1]
    other.files.new()
    other.activateWindow()
    user.wait(other.isActiveWindow)
    user.press("Ctrl+V")
    assert other.document.model.blocks["plant"] == user.document.model.blocks["plant"]
    user.answers = ["Discard"]
    user.press("Ctrl+W")
    assert other not in windows
    assert user.window.isVisible()


def test_a_simulink_file_is_imported_with_its_report_and_never_saved_over(user, tmp_path):
    source = tmp_path / "tiny.mdl"
    source.write_text(MDL)
    user.will_pick(source)
    user.press("Ctrl+O")
    user.wait(lambda: user.document.model.blocks)
    user.settle()
    assert "cannot run yet" in user.window.notices.shown["import"].text.text()
    user.type("4")
    user.press("Return")
    user.wait(lambda: user.window.notices.shown["import"].text.text() == "tiny.mdl: ready to run.")
    assert user.run()["c"][0] == 4
    user.press("Ctrl+S")
    assert source.read_text() == MDL
    assert lw.load(tmp_path / "tiny.mdl.toml").variables == {"level": 4}
    assert "import" not in user.window.notices.shown
    user.window.menus.items["report"].trigger()
    assert "level" in user.dialog().findChild(QPlainTextEdit).toPlainText()


def test_missing_variables_are_read_from_a_script(user, tmp_path):
    (tmp_path / "tiny.mdl").write_text(MDL)
    user.files.open(tmp_path / "tiny.mdl")
    user.wait(lambda: user.document.model.blocks)
    (tmp_path / "values.m").write_text("level = 2 * 3;\n")
    user.will_pick(tmp_path / "values.m")
    user.click(user.window.notices.shown["import"].buttons["Read a Script…"])
    user.wait(lambda: user.document.model.variables["level"] != "")
    assert user.document.level.variables["level"] == 6


def test_the_diagram_is_exported(user, tmp_path):
    user.open("pid_loop")
    user.will_pick(tmp_path / "loop.png")
    user.window.menus.items["diagram"].trigger()
    assert QImage(str(tmp_path / "loop.png")).width() > 300


def test_no_two_commands_share_a_key(user):
    menus = user.window.menus.menus.values()
    keys = [key.toString() for menu in menus for action in menu.actions() for key in action.shortcuts()]
    assert {"Ctrl+S", "Ctrl+T", "Ctrl+G"} <= set(keys)
    assert sorted(keys) == sorted(set(keys))
