import numpy as np
import pytest
from numpy.testing import assert_allclose
from PySide6.QtCore import QPointF

import loopwright as lw
from loopwright.gui.running.history import Chunk, Extent, History
from loopwright.gui.scopes.kinds import view_type
from loopwright.gui.scopes.scope_view import TimeAxis


@pytest.fixture
def live(qtbot):
    """The landscape of a point that moves as `path`, and a function that runs it on."""

    def start(path, code, **scope):
        model = lw.Model()
        model.add("point", "Function", inputs=[], code=f"y = {path}")
        model.add("map", "Function", outputs=["y", "g"], code=code)
        model.add("scope", "Landscape", **{"function": "map", **scope})
        model.connect("point", "map")
        model.connect("point", "scope")
        simulation = model.simulation(stop=10, step=0.125)
        first = simulation.advance(0)
        run, (panel,) = History(Extent.of(first, 10, 0.125)), first.recording.panels
        run.append(Chunk.of(first, 0, 1))
        view = view_type(panel, first.recording)(panel, TimeAxis())
        qtbot.addWidget(view)
        view.resize(500, 400)
        view.show_run(panel, run, None)
        view.show()

        def advance(duration):
            run.append(Chunk.of(simulation.advance(duration), run.count, 1))
            view.refresh()

        return view, advance

    return start


def wait_for_map(qtbot, view, holds):
    qtbot.waitUntil(lambda: view.picture is not None and bool(holds(view.picture.window)))


def marks(view):
    return np.column_stack(view.marks.getData())


def test_the_map_follows_a_growing_path_and_shades_what_is_infeasible(qtbot, live):
    view, advance = live("[t, t / 2]", "y = dot(u, u)\ng = u[0] - 6")
    advance(10)
    wait_for_map(qtbot, view, lambda window: window[0][1] > 10)
    assert_allclose(marks(view), [[0, 0], [10, 5]])
    image = view.widget.viewport().grab().toImage()

    def redness(x):
        pixels = (view.widget.mapFromScene(view.frame.mapViewToScene(QPointF(x, y))) for y in np.linspace(0, 1, 9))
        return np.median([colour.red() - colour.blue() for colour in map(image.pixelColor, pixels)])

    assert redness(8) > redness(4) + 8


def test_zooming_maps_what_comes_into_view(qtbot, live):
    view, _ = live("[t, t]", "y = dot(u, u)\ng = -1")
    wait_for_map(qtbot, view, len)
    view.frame.setRange(xRange=(20, 30), yRange=(-1, 1), padding=0)
    view.steered(None)
    wait_for_map(qtbot, view, lambda window: np.allclose(window, [[20, 30], [-1, 1]]))


def test_one_variable_rides_on_the_curve(qtbot, live):
    view, advance = live("t", "y = u^2\ng = -1", lower=-1, upper=4)
    advance(3)
    wait_for_map(qtbot, view, len)
    assert_allclose(marks(view), [[0, 0], [3, 9]], atol=1e-5)


def test_a_message_replaces_a_picture_that_cannot_be_made(qtbot, live):
    view, advance = live("t", "y = u\ng = -1", function="nothing")
    qtbot.waitUntil(lambda: "name of the block" in view.message.text())
    advance(1)
    assert not view.plot.isVisible()
