"""The canvas as the window sees it."""

from __future__ import annotations

from collections.abc import Mapping

from numpy.typing import ArrayLike
from PySide6.QtCore import QPoint, Signal
from PySide6.QtWidgets import QSizePolicy, QWidget

from ..document import Document
from ..widgets import column
from .breadcrumb import Breadcrumb
from .canvas_view import View
from .commands import Commands
from .overlays import Moment


class Canvas(QWidget):
    """The document's level in view, under a breadcrumb. It follows the document and the theme by itself."""

    # The signal on the wire, by a name that can be recorded.
    wire_clicked = Signal(str)
    # The path of a block that was double-clicked, unless it is a subsystem or a manual switch.
    block_opened = Signal(str)

    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.view = View(document)
        commands = Commands(self.view)
        self.commands, self.menus = commands.actions, commands.menus
        self.breadcrumb = Breadcrumb(self.view, self.commands["unlink"], self.commands["zoom_reset"])
        self.setLayout(column(self.breadcrumb, self.view, spacing=0))
        self.view.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.view.setMinimumSize(240, 160)
        self.setFocusProxy(self.view)
        self.view.wire_clicked.connect(self.wire_clicked)
        self.view.block_opened.connect(self.block_opened)

    def add_block(self, kind: str) -> None:
        """Add a block at a free place in the middle of the view."""
        if self.view.edits.allowed():
            self.view.edits.add(kind, self.view.visible.centre)
            self.view.setFocus()

    def show_values(self, values: Mapping[str, ArrayLike]) -> None:
        """Show numbers on the Display blocks at these paths."""
        if values or self.view.values:
            self.view.values = values
            self.view.update()

    def show_moment(self, moment: Moment | None) -> None:
        """Give the wires their values at some time in a run, or with None take them away."""
        self.view.moment = moment
        if self.view.shows_values:
            self.view.update()

    def mark_failure(self, block: str, message: str = "") -> None:
        """Mark the block that made a run fail, or with "" none."""
        self.view.failure = block, message
        self.view.follow_problems()

    def point_of(self, name: str) -> QPoint:
        """Where a block's centre is in the view."""
        return self.view.to_view(self.view.sheet.blocks[name].body.centre).toPoint()

    def port_point(self, name: str, index: int, output: bool) -> QPoint:
        block = self.view.sheet.blocks[name]
        return self.view.to_view((block.outputs if output else block.inputs)[index].out(3)).toPoint()
