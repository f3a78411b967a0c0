import pytest
from PySide6.QtCore import QPoint
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QToolButton

import loopwright as lw
from loopwright.gui.scopes.area import SPECTRUM
from loopwright.gui.scopes.tiles import paginate


@pytest.fixture
def five(user, slope):
    for number in range(4):
        slope.add(f"more{number}", "Scope", title=f"Regulation error of loop {number}")
        slope.connect("area", f"more{number}")
    user.open(slope)
    user.run()
    return user.scopes.views


def visible(views):
    return [key for key, view in views.items() if view.isVisible()]


@pytest.mark.parametrize(
    ("width", "height", "shapes"),
    [(1100, 300, [(3, 3), (2, 2)]), (1100, 500, [(5, 3)]), (1800, 250, [(5, 5)]), (200, 100, [(1, 1)] * 5)],
)
def test_scopes_wrap_into_a_grid_and_then_into_tabs(width, height, shapes):
    assert [(len(page.tiles), len(page.columns)) for page in paginate([250] * 5, width, height, 30)] == shapes


def test_five_scopes_keep_their_titles_whole_and_name_their_time_axis(user, five):
    tabs, seen = user.scopes.tiles.tabs, []
    for tab in range(tabs.count()):
        user.click(tabs, tabs.tabRect(tab).center())
        seen += visible(five)
        for view in map(five.get, visible(five)):
            assert view.title.fontMetrics().horizontalAdvance(view.title.text()) <= view.title.width()
            assert view.plot.getAxis("bottom").labelText == "Time (s)"
    assert seen == list(five)


def test_a_double_click_gives_a_scope_the_large_view_and_takes_it_back(user, five):
    scope, before = five["more0"], visible(five)
    size = scope.size()
    user.double_click(scope.widget.viewport(), QPoint(120, 30))
    assert visible(five) == ["more0"]
    assert scope.width() > 2 * size.width() and scope.height() > 1.5 * size.height()
    user.press("Esc")
    assert (visible(five), scope.size()) == (before, size)
    for shown in (["more0"], before):
        user.double_click(scope, QPoint(30, 12))
        assert visible(five) == shown


def test_the_spectrum_shows_which_tone_has_gone_and_follows_the_cursors(user, tmp_path):
    model = lw.Model()
    model.settings = {"stop": 200, "step": 0.02}
    model.add("e", "Function", inputs=[], code="y = 2 * sin(3 * t) * (t < 100) + 0.5 * sin(7 * t)")
    model.add("scope", "Scope")
    model.connect("e", "scope")
    user.open(model)
    user.run()
    user.click(user.scopes.views["scope"].findChild(QToolButton, "spectrum"))
    view = user.scopes.views["scope" + SPECTRUM]
    user.wait(lambda: view.legend.readings == ["0.5 at 7 rad/s"])
    x, y = view.before[0].curve.getData()
    assert (10 ** x[y.argmax()], 10 ** y.max()) == pytest.approx((3, 2), rel=0.02)
    user.scopes.time_axis.place_cursors((90, 10))
    user.wait(lambda: view.legend.readings == ["2 at 3 rad/s"])
    assert (view.caption.text(), view.before[0].curve.isVisible()) == ("10 to 90 s", False)
    user.will_pick(tmp_path / "tones.png")
    view.export_figure()
    user.wait((tmp_path / "tones.png").exists)
    assert QImage(str(tmp_path / "tones.png")).width() > 300
    user.scopes.time_axis.place_cursors((10, 10.05))
    user.wait(lambda: "at least 8 samples" in view.caption.text())
    assert not view.lines[0].curve.isVisible()
