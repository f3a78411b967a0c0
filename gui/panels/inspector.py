"""The properties of what is selected: a block's parameters, or with nothing selected, the model's settings."""

from __future__ import annotations

from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QWidget

from ..document import Document
from ..widgets import EmptyState, Scroller, column
from .block_page import BlockPage
from .form import Foot
from .model_page import ModelPage


class Inspector(QWidget):
    # A parameter has become this variable.
    promoted = Signal(str)
    # Esc was pressed in a field with nothing to take back.
    left = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.page: BlockPage | ModelPage | EmptyState | None = None
        self._subject: object = None
        self.scroller, self.foot = Scroller(), Foot()
        self.scroller.keep_width()
        self._holder, self._stack = QWidget(), column()
        self._holder.setLayout(self._stack)
        self.scroller.show_page(self._holder)
        self.setLayout(whole := column(self.scroller, self.foot, spacing=0))
        whole.setStretch(0, 1)
        for signal in (document.selection_changed, document.changed, document.inspected):
            signal.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        """A page stays for as long as it fits, so that the focus and what is being typed do too."""
        names, level = self.document.selection.blocks, self.document.level
        subject: object = len(names)
        typing = ""
        if len(names) == 1:
            node = level.diagram.blocks[names[0]]
            variables = node.inner and list(node.inner.variables)
            subject = (
                self.document.path_of(names[0]),
                node.type,
                node.inner and node.parameters.get("path"),
                variables,
            )
        if subject != self._subject or (isinstance(self.page, BlockPage) and not self.page.fits()):
            old, focused = self.page, QApplication.focusWidget()
            # A parameter may bring others in or take them out, as a regulator's band does.
            if isinstance(old, BlockPage) and names == (old.name,) and old.outer == self.document.path and focused:
                typing = next((key for key, entry in old.entries.items() if entry.isAncestorOf(focused)), "")
            self._subject, self.page = subject, self._page_for(names)
            self.foot.say("")
            self._show_page(old, self.page)
        elif isinstance(self.page, BlockPage | ModelPage):
            self.page.refresh()
        if typing:
            QTimer.singleShot(0, self, lambda: self.focus(typing))

    def focus(self, parameter: str = "") -> None:
        """Put the cursor in a parameter's field, by default the first."""
        if isinstance(self.page, BlockPage | ModelPage):
            self.page.focus(parameter)
            if (field := self.page.focusWidget()) is not None:
                self.ensureWidgetVisible(field)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.left.emit()
        else:
            super().keyPressEvent(event)

    def ensureWidgetVisible(self, widget: QWidget) -> None:
        """Unfold and scroll as far as it takes."""
        if isinstance(self.page, BlockPage) and self.page.advanced.isAncestorOf(widget):
            self.page.advanced.set_opened(True)
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        self.scroller.ensureWidgetVisible(widget)

    def _show_page(self, old: QWidget | None, new: QWidget) -> None:
        """Qt styles a page afresh whenever it gets another parent, so the old one stays here until it is deleted."""
        if old is not None:
            self._stack.removeWidget(old)
            old.hide()
            old.deleteLater()
        if isinstance(new, BlockPage | ModelPage):
            # Fields that do not apply are then never laid out.
            new.refresh()
        self._stack.addWidget(new)
        new.show()
        self.scroller.verticalScrollBar().setValue(0)

    def _page_for(self, names: tuple[str, ...]) -> BlockPage | ModelPage | EmptyState:
        if not names:
            return ModelPage(self.document, self.foot)
        if len(names) > 1:
            return EmptyState("group", f"{len(names)} blocks selected", "Ctrl+G groups them into a subsystem.")
        page = BlockPage(self.document, names[0], self.foot)
        page.promoted.connect(self.promoted)
        return page
