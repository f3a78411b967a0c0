import csv
import os
import subprocess
import sys

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QImage, QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QApplication, QFileDialog

from loopwright.diagram.results import Channel, Jumps, Panel, Recording, Result
from loopwright.gui.running.history import BUDGET, Chunk, Extent, History
from loopwright.gui.running.runs import Overlay
from loopwright.gui.scopes import lines
from loopwright.gui.scopes.kinds import view_type
from loopwright.gui.scopes.legend import Entry
from loopwright.gui.scopes.scope_view import TimeAxis
from loopwright.gui.theme import current

LEFT = Qt.MouseButton.LeftButton


class Bench:
    """A scope on given samples, one second apart, with a signal in front that it does not show."""

    def __init__(self, qtbot, *signals, upto=None, budget=BUDGET, axis=None, j=None, jumps=None, **parameters):
        values = np.column_stack([np.full(len(signals[0]), 99.0), *signals])
        names = ["other", *"abc"[: len(signals)]]
        panel = Panel("scope", "Scope", parameters, {name: name for name in names[1:]})
        channels = {name: Channel(name, place, (1,)) for place, name in enumerate(names)}
        recording = Recording(channels, panels=(panel,), hybrid=jumps is not None)
        self.whole = Result(np.arange(len(values), dtype=float), values, recording, j, jumps)
        self.run, self.seen = History(Extent.of(self.whole, len(values) - 1, 1.0, budget)), 0
        self.view = view_type(panel, recording)(panel, axis or TimeAxis())
        qtbot.addWidget(self.view)
        self.view.resize(600, 300)
        self.view.show_run(panel, self.run, None)
        self.view.show()
        self.grow(upto or len(values))
        QApplication.processEvents()

    def grow(self, upto):
        rows, whole = slice(self.seen, upto), self.whole
        piece = Result(whole.time[rows], whole.values[rows], whole.recording, whole.j, whole.jumps)
        self.run.append(Chunk.of(piece, self.seen, self.run.extent.every))
        self.seen = upto
        self.view.refresh()

    def points(self, line=0):
        return self.view.lines[line].curve.getData()

    def pixel(self, x, y):
        return self.view.widget.mapFromScene(self.view.frame.mapViewToScene(QPointF(x, y)))

    def inked(self, x, y):
        """Whether the first trace's colour is within two pixels of a point."""
        image, centre = self.view.widget.viewport().grab().toImage(), self.pixel(x, y)
        near = [image.pixelColor(centre + QPoint(dx, dy)) for dx in range(-2, 3) for dy in range(-2, 3)]
        return any(colour.blue() - colour.red() > 100 for colour in near)

    def point(self, x, y):
        canvas, where, none = self.view.widget.viewport(), QPointF(self.pixel(x, y)), Qt.MouseButton.NoButton
        rest = (canvas.mapToGlobal(where), none, none, Qt.KeyboardModifier.NoModifier)
        QApplication.sendEvent(canvas, QMouseEvent(QEvent.Type.MouseMove, where, *rest))

    def wheel(self, x, y):
        where, none = QPointF(self.pixel(x, y)), Qt.KeyboardModifier.NoModifier
        event = QWheelEvent(
            where, where, QPoint(), QPoint(0, 480), Qt.MouseButton.NoButton, none, Qt.ScrollPhase.NoScrollPhase, False
        )
        QApplication.sendEvent(self.view.widget.viewport(), event)


@pytest.mark.parametrize("count", [200, 200_000])
@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e308])
def test_a_non_finite_stretch_is_a_visible_gap_and_the_rest_is_drawn(qtbot, count, bad):
    y = np.linspace(0, 1, count)
    y[int(0.45 * count) : int(0.55 * count)] = bad
    bench = Bench(qtbot, y)
    assert [bench.inked(share * count, share) for share in (0.2, 0.5, 0.8)] == [True, False, True]
    assert bench.view.frame.viewRange()[1] == pytest.approx([0, 1], abs=0.1)


def test_one_lost_sample_among_many_still_breaks_the_line(qtbot):
    y = np.ones(300_000)
    y[123_457] = np.nan
    x, drawn = Bench(qtbot, y).points()
    assert list(x[np.isnan(drawn)]) == [123_457]


@pytest.mark.parametrize("budget", [BUDGET, 100_000])
def test_appending_leaves_old_points_in_place_and_keeps_spikes(qtbot, budget):
    y = np.random.default_rng(1).standard_normal(400_000)
    y[[1001, 250_003]] = 50, -40
    bench = Bench(qtbot, y, upto=100_001, budget=budget)
    assert (bench.run.extent.every > 1) == (budget < BUDGET)
    before = np.column_stack(bench.points())
    settled = before[before[:, 0] < 99_000]
    for upto in (100_002, 177_777, 400_000):
        bench.grow(upto)
        assert np.array_equal(np.column_stack(bench.points())[: len(settled)], settled)
    x, drawn = bench.points()
    assert len(x) < 5 * bench.view.width()
    assert (drawn.max(), drawn.min()) == (50, -40)
    assert bench.inked(1001, 45)
    assert bench.inked(250_003, -35)


def test_a_crowded_trace_is_a_band_between_its_extremes_with_its_gap(qtbot):
    y = np.random.default_rng(3).uniform(-1, 1, 400_000)
    y[200_000:] *= 0.5
    y[90_000:110_000], y[300_000] = np.nan, 1
    bench = Bench(qtbot, y)
    assert all(bench.inked(*point) for point in [(50_000, 0.95), (50_000, -0.95), (250_000, 0.45), (300_000, 0.95)])
    assert not any(bench.inked(*point) for point in [(100_000, 0), (250_000, 0.6), (250_000, -0.6), (310_000, 0.9)])


def test_new_samples_reach_the_screen_though_the_axes_stand_still(qtbot):
    bench = Bench(qtbot, np.minimum(np.arange(101.0), 20) + 5, upto=1)
    for upto in (10, 30, 101):
        qtbot.wait(80)
        bench.grow(upto)

    def painted():
        # Unlike `grab`, this shows what has been painted, and paints nothing.
        image = bench.view.screen().grabWindow(bench.view.winId()).toImage()
        place = bench.view.widget.mapToParent(bench.pixel(90, 25))
        assert min(image.pixelColor(place + QPoint(0, down)).red() for down in (-1, 0, 1)) < 100

    qtbot.waitUntil(painted)


def test_zooming_in_shows_every_sample_in_all_linked_scopes(qtbot):
    y, axis = np.random.default_rng(2).standard_normal(100_000), TimeAxis()
    first, second, apart = Bench(qtbot, y, axis=axis), Bench(qtbot, -y, axis=axis), Bench(qtbot, y)
    for _ in range(6):
        first.wheel(50_000, 0)
    start, end = second.view.frame.viewRange()[0]
    assert 0 < end - start < 500
    x, drawn = second.points()
    assert np.array_equal(drawn, -y[int(x[0]) : int(x[-1]) + 1])
    assert apart.view.frame.viewRange()[0] == [0, 99_999]
    qtbot.mouseDClick(first.view.widget.viewport(), LEFT, pos=QPoint(300, 100))
    qtbot.mouseRelease(first.view.widget.viewport(), LEFT, pos=QPoint(300, 100))
    assert second.view.frame.viewRange()[0] == [0, 99_999]


def test_a_log_axis_shows_magnitudes_with_a_gap_at_zero(qtbot):
    bench = Bench(qtbot, np.array([100, -10, 0, 0.1]), scale="log")
    np.testing.assert_allclose(bench.points()[1], [2, 1, np.nan, -1])
    qtbot.mouseClick(bench.view.log_button, LEFT)
    assert list(bench.points()[1]) == [100, -10, 0, 0.1]


def test_a_jump_breaks_the_curve_at_its_own_time(qtbot):
    jumps = Jumps(np.array([1.5]), np.array([1.0]), np.array([[99, 1.5, 7]]), np.array([[99, -1.5, 7]]))
    bench = Bench(qtbot, np.array([0, 1, -1, 0.0]), np.full(4, 7.0), j=np.array([0, 0, 1, 1.0]), jumps=jumps)
    np.testing.assert_array_equal(bench.points(), [[0, 1, 1.5, np.nan, 1.5, 2, 3], [0, 1, 1.5, np.nan, -1.5, -1, 0]])
    np.testing.assert_array_equal(bench.view.lines[0].leaps.getData()[1], [1.5, -1.5, np.nan])
    assert list(bench.points(1)[1]) == [7] * 4


def test_xy_draws_the_others_against_the_first(qtbot):
    angle = np.linspace(0, 2 * np.pi, 100_000)
    bench = Bench(qtbot, 2 * np.cos(angle), np.sin(angle), plot="xy")
    x, y = bench.points()
    np.testing.assert_allclose((x / 2) ** 2 + y**2, 1)
    assert bench.inked(2 * np.cos(1), np.sin(1))
    assert not bench.inked(0, 0)


def test_the_pointer_and_the_cursors_read_samples(qtbot):
    bench = Bench(qtbot, np.arange(31.0) ** 2)
    view, canvas = bench.view, bench.view.widget.viewport()
    assert view.legend.readings == ["900"]
    bench.point(5, 400)
    assert (view.readout.text(), view.legend.readings) == ("t = 5", ["25"])
    qtbot.mouseClick(view.cursor_button, LEFT)
    assert view.legend.readings == ["100 → 400  Δ 300"]
    QApplication.processEvents()
    bench.point(20, 400)
    qtbot.mousePress(canvas, LEFT, pos=bench.pixel(20, 400))
    for time in (23, 25):
        qtbot.mouseMove(canvas, bench.pixel(time, 400))
    qtbot.mouseRelease(canvas, LEFT, pos=bench.pixel(25, 400))
    assert (view.interval.text(), view.legend.readings) == ("t 10 → 25  Δ 15", ["100 → 625  Δ 525"])


def test_a_click_in_the_legend_hides_a_trace_and_the_axis_follows(qtbot):
    bench = Bench(qtbot, np.linspace(0, 1, 9), np.linspace(0, 1000, 9))
    qtbot.mouseClick(bench.view.legend, LEFT, pos=bench.view.legend.boxes[1].center())
    assert [line.curve.isVisible() for line in bench.view.lines] == [True, False]
    assert bench.view.frame.viewRange()[1][1] < 2


def test_markup_in_a_label_stays_text(qtbot):
    view = Bench(qtbot, np.zeros(3), title="<b>x</b>", label="<i>y</i>").view
    assert view.plot.getAxis("left").label.toPlainText().strip() == "<i>y</i>"
    assert (view.title.text(), view.title.textFormat()) == ("<b>x</b>", Qt.TextFormat.PlainText)


def test_export_writes_this_scopes_signals_and_its_picture(qtbot, tmp_path, monkeypatch):
    y = np.random.default_rng(3).standard_normal(50)
    view = Bench(qtbot, y).view
    for name, export in (("data.csv", view.export_data), ("figure.png", view.export_figure)):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, name=name: (str(tmp_path / name), ""))
        export()
        qtbot.waitUntil((tmp_path / name).exists)
    heading, *rows = csv.reader((tmp_path / "data.csv").read_text().splitlines())
    assert heading == ["time", "a"]
    assert [float(row[1]) for row in rows] == list(y)
    assert QImage(str(tmp_path / "figure.png")).width() > 300
    view.copy_image()
    assert QApplication.clipboard().image().pixelColor(300, 25) == QColor(current().base)


def test_on_a_high_dpi_screen_a_line_is_thick_and_smooth_without_a_wide_pen():
    script = """
import numpy as np, pyqtgraph as pg
from PySide6.QtGui import QColor
from loopwright.gui.scopes.curve import WIDTH, Curve
app, curve = pg.mkQApp(), Curve(QColor("black"))
view = pg.GraphicsView(background="w")
view.setCentralItem(box := pg.ViewBox())
box.addItem(curve)
curve.set_points(np.array([0.0, 1]), np.array([0, 0.1]))
box.setRange(xRange=(0, 1), yRange=(-1, 1))
image = view.grab().toImage()
ink = [1 - image.pixelColor(image.width() // 2, y).redF() for y in range(image.height())]
print(image.devicePixelRatio(), sum(ink) / 2 / WIDTH, sum(0.02 < one < 0.98 for one in ink), curve.opts["pen"].widthF())
"""
    done = subprocess.run(
        [sys.executable, "-c", script], env={**os.environ, "QT_SCALE_FACTOR": "2"}, capture_output=True
    )
    ratio, thickness, soft_pixels, pen = map(float, done.stdout.split())
    assert (ratio, pen) == (2, 0)
    assert thickness == pytest.approx(1, abs=0.25)
    assert soft_pixels >= 1


@pytest.mark.parametrize("scale", ["linear", "log"])
@pytest.mark.parametrize("chosen", [False, True])
def test_a_diverged_run_does_not_set_the_axis_but_a_near_one_does(qtbot, scale, chosen):
    time = np.arange(1001.0)
    bench = Bench(qtbot, 1 + time / 1000, scale=scale)
    top = np.log10 if scale == "log" else float
    for other, highest in ((np.exp(time / 4) * np.sin(time), 2), (np.full(1001, 3.0), 3)):
        overlay = Overlay(Bench(qtbot, other).run, "old", chosen=chosen)
        bench.view.show_run(bench.view.panel, bench.run, [overlay])
        assert bench.view.frame.viewRange()[1][1] == pytest.approx(top(highest), rel=0.07)
        assert len(bench.view.ghosts) == 1
        assert bench.inked(500, top(1.5))


def test_a_legend_counts_the_traces_that_it_has_no_room_for(qtbot):
    view = Bench(qtbot, np.zeros(3)).view
    view.legend.set_entries([Entry(f"signal {number}", QColor("red")) for number in range(40)])
    shown = len(view.legend.boxes)
    assert 0 < shown < 40
    assert view.legend.more == f"+{40 - shown} more"
    assert view.legend.rect().contains(view.legend.more_box.center())
    with qtbot.waitSignal(view.large_asked):
        qtbot.mouseClick(view.legend, LEFT, pos=view.legend.more_box.center())


def test_a_long_run_fills_in_over_several_frames_with_every_extreme(qtbot, monkeypatch):
    y = np.random.default_rng(4).standard_normal(400_000)
    monkeypatch.setattr(lines, "EFFORT", 30_000)
    bench = Bench(qtbot, y)
    assert 0 < bench.points()[0][-1] < 200_000
    qtbot.waitUntil(lambda: not bench.view.behind)
    x, drawn = bench.points()
    assert np.array_equal(drawn, y[x.astype(int)]) and (np.diff(x) > 0).all() and x[-1] == len(y) - 1
    assert all(part.max() in drawn and part.min() in drawn for part in np.split(y[: 390 * 1024], 390))
