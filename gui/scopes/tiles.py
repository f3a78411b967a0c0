"""Room for scopes: a grid, and tabs when one grid would leave them too small."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QTabBar, QWidget

from ..widgets import Scroller, column, named, tip

# The least room for a scope, and the most width that its title can claim.
TILE_WIDTH, TILE_HEIGHT, WIDEST_TILE = 240, 180, 420
# About what a tile's title, legend and axes take of its width and its height, and the shape that reads best.
TRIM, ASPECT = (60, 95), 1.8


class Tile(NamedTuple):
    title: str
    # None until it has been made. It has its place already, so that the others stay put.
    view: QWidget | None


class Page(NamedTuple):
    tiles: range
    # The width of each column.
    columns: list[int]


class Tiles(QWidget):
    """`large` is the key of the one scope that has all the room, or ""."""

    # `large` has become "", or has ceased to be.
    enlarged = Signal(bool)

    def __init__(self) -> None:
        super().__init__()
        self.large = ""
        self._tiles: dict[str, Tile] = {}
        # A scope of the page in view, and one of each tab.
        self._front = ""
        self._firsts: list[str] = []
        self._laid: object = None
        self.tabs = named(QTabBar(expanding=False, drawBase=False, documentMode=True), "pages")
        self.tabs.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.tabs.currentChanged.connect(self._turn)
        self.page, scroller = named(QWidget(), "tiles"), Scroller()
        self._grid = QGridLayout(self.page)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(1)
        scroller.show_page(self.page)
        self.setLayout(column(self.tabs, scroller, spacing=0))

    def set_tiles(self, tiles: Mapping[str, Tile]) -> None:
        self._tiles = dict(tiles)
        if self.large and self.large not in tiles:
            self.enlarge("")
        self._arrange()

    def take_out(self, view: QWidget) -> None:
        self._grid.removeWidget(view)
        self._laid = None

    def bring_forward(self, key: str) -> None:
        self._front, self.large = key, self.large and key
        self._arrange()

    def enlarge(self, key: str) -> None:
        """Give one scope all the room, or with "" share it again."""
        was, self.large, self._front = self.large, key, key or self._front
        if bool(was) != bool(key):
            self.enlarged.emit(bool(key))
        self._arrange()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _turn(self, tab: int) -> None:
        if key := self._firsts[tab]:
            self.bring_forward(key)
        else:
            self.enlarge("")

    def _arrange(self) -> None:
        keys, tiles = list(self._tiles), list(self._tiles.values())
        if not keys:
            return
        if self.large:
            pages = [Page(range(index, index + 1), [1]) for index in range(len(keys))]
        else:
            # Titles are bold.
            titles = (round(1.13 * self.fontMetrics().horizontalAdvance(tile.title)) + 26 for tile in tiles)
            needs = [min(max(title, TILE_WIDTH), WIDEST_TILE) for title in titles]
            pages = paginate(needs, self.width(), self.height(), self.fontMetrics().height() + 14)
        front = keys.index(self._front) if self._front in keys else 0
        page = next(page for page in pages if front in page.tiles)
        self._name_tabs(pages, pages.index(page))
        if (page, tiles) != self._laid:
            self._laid = page, tiles
            self._lay(page, tiles)

    def _name_tabs(self, pages: list[Page], shown: int) -> None:
        keys, titles = list(self._tiles), [tile.title for tile in self._tiles.values()]
        groups = [[titles[index] for index in page.tiles] for page in pages]
        names = ["  ·  ".join(group) for group in groups]
        if sum(self.fontMetrics().horizontalAdvance(name) + 26 for name in names) > self.width():
            names = [group[0] + f"  +{len(group) - 1}" * (len(group) > 1) for group in groups]
        self._firsts = [keys[page.tiles[0]] for page in pages]
        if self.large:
            self._firsts, names, groups, shown = ["", *self._firsts], ["All", *names], [titles, *groups], shown + 1
        self.tabs.blockSignals(True)
        while self.tabs.count() != len(names):
            self.tabs.addTab("") if self.tabs.count() < len(names) else self.tabs.removeTab(0)
        for tab, (name, group) in enumerate(zip(names, groups, strict=True)):
            if self.tabs.tabText(tab) != (text := name.replace("&", "&&")):
                self.tabs.setTabText(tab, text)
            self.tabs.setTabToolTip(tab, tip("\n".join(group)))
        self.tabs.setCurrentIndex(shown)
        self.tabs.blockSignals(False)
        self.tabs.setVisible(len(names) > 1)

    def _lay(self, page: Page, tiles: list[Tile]) -> None:
        columns = len(page.columns)
        rows = math.ceil(len(page.tiles) / columns)
        for index in range(max(columns, self._grid.columnCount())):
            self._grid.setColumnStretch(index, page.columns[index] if index < columns else 0)
        for index in range(max(rows, self._grid.rowCount())):
            self._grid.setRowStretch(index, index < rows)
        for index, (_, view) in enumerate(tiles):
            if view is None:
                continue
            self._grid.removeWidget(view)
            if index in page.tiles:
                line, place = divmod(index - page.tiles[0], columns)
                self._grid.addWidget(view, line, place, 1, columns - place if index == page.tiles[-1] else 1)
            view.setVisible(index in page.tiles)


def paginate(needs: Sequence[int], width: int, height: int, tabs: int) -> list[Page]:
    """The fewest pages, of about as many tiles each, that give each tile the width that it needs."""
    for count in range(1, len(needs)):
        edges = [math.ceil(len(needs) * part / count) for part in range(count + 1)]
        parts = map(range, edges, edges[1:])
        pages = [_page(part, needs, width, height - tabs * (count > 1)) for part in parts]
        if all(pages):
            return list(filter(None, pages))
    return [Page(range(index, index + 1), [1]) for index in range(len(needs))]


def _page(tiles: range, needs: Sequence[int], width: int, height: int) -> Page | None:
    """The grid that gives the largest plots, if any is large enough."""
    options = []
    for count in range(1, len(tiles) + 1):
        rows, columns = math.ceil(len(tiles) / count), [max(needs[i] for i in tiles[c::count]) for c in range(count)]
        if (count == 1 or sum(columns) <= width) and (rows == 1 or rows * TILE_HEIGHT <= height):
            size = min((width / count - TRIM[0]) / ASPECT, height / rows - TRIM[1])
            options.append((size, [1] * count if max(columns) * count <= width else columns))
    return Page(tiles, max(options)[1]) if options else None
