"""Diagrams as files."""

import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from PySide6.QtCore import QSize
from PySide6.QtGui import QColor, QImage

import loopwright as lw
from loopwright.gui.canvas import export, thumbnail
from loopwright.gui.theme import DARK, LIGHT, THEMES

pytestmark = pytest.mark.usefixtures("qapp")


def test_users_text_stays_text_in_svg(tmp_path):
    model = lw.Model(title='<x a="&">\x01')
    model.add("<script>&amp;", "Gain")
    model.layout["notes"] = [{"text": '</text><a href="x"> \x07 font-family="y"', "x": 0, "y": 0}]
    export(model, tmp_path / "out.svg")
    root = ElementTree.parse(tmp_path / "out.svg").getroot()
    texts = [element.text for element in root.iter() if element.tag.endswith("}text")]
    assert "<script>&amp;" in texts and '</text><a href="x">   font-family="y"' in texts
    assert not any(element.tag.endswith(("}script", "}a")) for element in root.iter())


@pytest.mark.parametrize("theme", THEMES.values(), ids=THEMES)
def test_a_png_has_the_colours_of_its_theme(tmp_path, theme):
    export(lw.load("pid_loop"), tmp_path / "out.png", theme=theme)
    image = QImage(str(tmp_path / "out.png"))
    colours = {image.pixelColor(x, y).name() for x in range(0, image.width(), 5) for y in range(0, image.height(), 5)}
    assert {theme.base, theme.family("Sources")[0].name(), theme.family("Sinks")[0].name()} <= colours


@pytest.mark.parametrize("theme", [LIGHT, DARK], ids=THEMES)
def test_text_has_enough_contrast_on_every_family(theme):
    def luminance(colour):
        parts = [part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4 for part in colour.getRgbF()[:3]]
        return 0.05 + sum(weight * part for weight, part in zip((0.2126, 0.7152, 0.0722), parts, strict=True))

    for family in lw.library.families():
        low, high = sorted(map(luminance, (theme.family(family)[0], QColor(theme.muted))))
        assert high / low >= 4


def test_an_empty_model_and_a_vast_one_can_be_drawn(tmp_path):
    model = lw.Model()
    assert thumbnail(model, QSize(100, 60), ratio=2).size() == QSize(200, 120)
    model.add("a", "Step")
    model.add("b", "Scope")
    model.layout["blocks"] = {"a": {"x": -1e6, "y": 0}, "b": {"x": 1e6, "y": 0}}
    export(model, tmp_path / "vast.png")
    assert 0 < QImage(str(tmp_path / "vast.png")).width() <= 30_000


@pytest.mark.parametrize(("name", "path", "cause"), [("out.jpg", "", r"use \.svg"), ("out.svg", "pid", "no subsystem")])
def test_a_wrong_request_writes_nothing(tmp_path, name, path, cause):
    with pytest.raises(lw.ModelError, match=cause):
        export(lw.load("pid_loop"), tmp_path / name, path)
    assert not list(tmp_path.iterdir())


def test_render_needs_no_display(tmp_path):
    bare = {
        key: value for key, value in os.environ.items() if key not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    }
    command = [sys.executable, "-c", "from loopwright._cli import main; main()", "render", "changing_frequencies"]
    subprocess.run([*command, "--subsystem", "regulator", "--out", "out.pdf"], cwd=tmp_path, env=bare, check=True)
    assert (tmp_path / "out.pdf").read_bytes().startswith(b"%PDF")


def test_a_notebook_shows_a_model_as_its_diagram_with_names_as_text():
    model = lw.load("pid_loop")
    model.name_wire("plant", "<b>&x")
    svg = ElementTree.fromstring(model._repr_svg_())
    texts = {"".join(element.itertext()).strip() for element in svg.iter("{http://www.w3.org/2000/svg}text")}
    assert texts >= {*model.blocks, "<b>&x"}
    assert lw.Model()._repr_svg_() is None
