"""The palette: every type of block by family, to search, drag and add."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import QMimeData, QSize, Qt, Signal
from PySide6.QtGui import QDrag, QFont, QIcon, QKeyEvent, QPainter, QPixmap
from PySide6.QtWidgets import QTreeWidget, QTreeWidgetItem, QWidget

from ... import library
from ...blocks.kit.contract import Icon
from ...diagram.editing.block_edits import new_node
from ...diagram.layout import Figure, Place
from ...diagram.layout.block_figure import figure
from ...diagram.layout.faces import face_of, words
from ...diagram.layout.text import FACE_SIZE, text_width
from ...diagram.model import Model
from ...diagram.resolving.resolve import top_level
from ...library.reference import describe, search
from ..theme import Theme, current, themes
from ..widgets import column, label, row, tip
from .block_art import paint_block
from .popups import ENTER, SearchField

BLOCK_TYPE = "application/x-loopwright-block-type"
ICON_SIZE = QSize(36, 28)
# What Simulink calls the blocks that have another name here.
_ALIASES = {
    "add": "Sum", "subtract": "Sum", "divide": "Product", "transfer fcn": "TransferFunction", "tf": "TransferFunction",
    "sine wave": "Sine", "matlab function": "Function", "fcn": "Function", "in1": "Inport", "out1": "Outport",
    "pid controller": "PID", "random number": "Noise", "band-limited white noise": "Noise", "to workspace": "Scope",
    "xy graph": "Scope", "from workspace": "FromFile", "state-space": "StateSpace", "zero-order hold": "ZeroOrderHold",
    "zoh": "ZeroOrderHold", "1/s": "Integrator", "1/z": "UnitDelay", "ground": "Constant",
}  # fmt: skip
# These come first.
_COMMON = ("Gain", "Sum", "Integrator", "TransferFunction", "Scope", "Step", "Constant", "PID", "Mux")
# Only an import makes one.
_UNLISTED = "Placeholder"


def find_types(query: str) -> list[str]:
    """Types of block for what was typed, the likeliest first."""
    query = query.strip().casefold()
    found = search(query) if query else sorted(library.type_names())
    starting = [name for name in found if query and name.casefold().startswith(query.replace(" ", ""))]
    exact = [name for name in starting if len(name) == len(query.replace(" ", ""))]
    exact += [_ALIASES[query]] if query in _ALIASES else []
    common = [name for name in _COMMON if name in starting or not query]
    aliased = [name for alias, name in _ALIASES.items() if len(query) > 2 and alias.startswith(query)]
    return [name for name in dict.fromkeys([*exact, *common, *starting, *aliased, *found]) if name != _UNLISTED]


def is_alias(query: str) -> bool:
    """Whether this is, or starts, Simulink's name for a block."""
    query = query.strip().casefold()
    return query in _ALIASES or (len(query) > 2 and any(alias.startswith(query) for alias in _ALIASES))


@functools.cache
def sample(kind: str) -> Figure:
    """A new block of this type, at the origin."""
    return figure(kind, face_of(new_node(kind), top_level(Model())), Place(0, 0))


def _badge(block: Figure) -> Figure:
    """A box in one size for all, without the names of its ports, and with its name or initials if its text is long."""
    face = block.face
    if face.icon.shape != "box":
        return block
    icon = face.icon
    if text_width("\n".join(face.lines), FACE_SIZE) > 60:
        parts = words(face.type)
        short = "".join(part[0] for part in parts) if len(parts) > 1 else f"{face.type[:4]}."
        icon = Icon(text=face.type if len(face.type) <= 6 else short)
    inputs = tuple(port if port.caption in ("+", "−", "×", "÷") else port._replace(caption="") for port in face.inputs)
    return figure("", replace(face, icon=icon, inputs=inputs, outputs=()), Place(0, 0, 46, 34))


def block_icon(kind: str) -> QIcon:
    return _painted(kind, current())


@functools.cache
def _painted(kind: str, theme: Theme) -> QIcon:
    """Drawn three times as fine as it is shown, for any screen."""
    block, pixmap = _badge(sample(kind)), QPixmap(ICON_SIZE * 3)
    pixmap.fill(Qt.GlobalColor.transparent)
    scale = min((pixmap.width() - 6) / block.body.width, (pixmap.height() - 12) / max(block.body.height, 34))
    with QPainter(pixmap) as painter:
        painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.TextAntialiasing)
        painter.translate(pixmap.width() / 2, pixmap.height() / 2)
        painter.scale(scale, scale)
        paint_block(painter, block, theme)
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)
    return icon


class _Tree(QTreeWidget):
    def mimeData(self, items: Sequence[QTreeWidgetItem]) -> QMimeData:
        data = QMimeData()
        data.setData(BLOCK_TYPE, items[0].text(0).encode())
        return data

    def startDrag(self, actions: Qt.DropAction) -> None:
        drag = QDrag(self)
        drag.setMimeData(self.mimeData(self.selectedItems()))
        # The canvas shows the block itself, where it would land.
        nothing = QPixmap(1, 1)
        nothing.fill(Qt.GlobalColor.transparent)
        drag.setPixmap(nothing)
        drag.exec(Qt.DropAction.CopyAction)


class Palette(QWidget):
    # A type was double-clicked, or Enter pressed on it.
    chosen = Signal(str)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.tree = _Tree()
        self.tree.setHeaderHidden(True)
        self.tree.setIndentation(14)
        self.tree.setIconSize(ICON_SIZE)
        self.tree.setDragEnabled(True)
        self.tree.setExpandsOnDoubleClick(False)
        self.tree.setVerticalScrollMode(QTreeWidget.ScrollMode.ScrollPerPixel)
        self.tree.setAccessibleName("Types of block")
        self.field = SearchField("Search blocks", self.tree)
        self.field.setClearButtonEnabled(True)
        self._nothing = label("No block matches.", "muted")
        self._nothing.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._open = {"Common"}
        self.setLayout(column(row(self.field, margins=(6, 6, 6, 0)), self._nothing, self.tree))
        self.field.textChanged.connect(self.refill)
        self.field.returnPressed.connect(lambda: self._choose(self.tree.currentItem()))
        self.tree.itemDoubleClicked.connect(self._choose)
        self.tree.itemClicked.connect(lambda item: item.childCount() and item.setExpanded(not item.isExpanded()))
        self.tree.itemExpanded.connect(lambda item: self._open.add(item.text(0)))
        self.tree.itemCollapsed.connect(lambda item: self._open.discard(item.text(0)))
        themes().changed.connect(self.refill)
        self.refill()

    def refill(self) -> None:
        """List the types again, as after a plug-in is loaded."""
        tree, query = self.tree, self.field.text().strip()
        tree.clear()
        tree.setRootIsDecorated(not query)
        if query:
            tree.addTopLevelItems([_item(kind) for kind in find_types(query)])
            if first := tree.topLevelItem(0):
                tree.setCurrentItem(first)
        else:
            bold = self.font()
            bold.setWeight(QFont.Weight.DemiBold)
            for family, kinds in {"Common": _COMMON, **library.families()}.items():
                group = QTreeWidgetItem(tree, [family])
                group.setFlags(Qt.ItemFlag.ItemIsEnabled)
                group.setFont(0, bold)
                group.setSizeHint(0, QSize(0, 26))
                group.addChildren(
                    [_item(kind) for kind in (kinds if kinds is _COMMON else sorted(kinds)) if kind != _UNLISTED]
                )
                group.setExpanded(family in self._open)
        self._nothing.setVisible(not tree.topLevelItemCount())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in ENTER and self.tree.hasFocus():
            self._choose(self.tree.currentItem())
        elif event.key() == Qt.Key.Key_Escape:
            self.field.clear()
        else:
            super().keyPressEvent(event)

    def _choose(self, item: QTreeWidgetItem | None) -> None:
        if item is not None and not item.childCount():
            self.chosen.emit(item.text(0))


def _item(kind: str) -> QTreeWidgetItem:
    item = QTreeWidgetItem([kind])
    item.setIcon(0, block_icon(kind))
    item.setSizeHint(0, QSize(0, 30))
    item.setToolTip(0, tip(describe(kind).summary))
    return item
