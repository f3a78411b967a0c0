"""The bar over the canvas: the way from the top level to the one in view, and the zoom."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton, QSizePolicy, QToolButton, QWidget

from ..widgets import label, named, row
from .canvas_view import View

MAX_CRUMB = 300


class Breadcrumb(QFrame):
    def __init__(self, view: View, unlink: QAction, zoom_reset: QAction) -> None:
        super().__init__()
        named(self, "breadcrumb")
        self.view, self.document = view, view.document
        self.crumbs: list[QToolButton] = []
        self._shown: list[str] = []
        trail = QWidget()
        # A long way down is cut off, and does not widen the window.
        trail.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._trail = QHBoxLayout(trail)
        self._trail.setContentsMargins(0, 0, 0, 0)
        self._trail.setSpacing(2)
        self._notice = label("Read-only", "warning")
        self.copy_button, self.zoom_button = QPushButton("Make an editable copy"), _button("")
        self.copy_button.setStyleSheet("padding: 2px 10px")
        self.copy_button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.copy_button.clicked.connect(unlink.trigger)
        self.zoom_button.clicked.connect(zoom_reset.trigger)
        self.zoom_button.setToolTip("Back to 100%")
        layout = row(trail, self._notice, self.copy_button, self.zoom_button, margins=(6, 2, 6, 3))
        layout.setStretch(0, 1)
        self.setLayout(layout)
        view.moved.connect(self._show_zoom)
        self.document.level_changed.connect(self._show_path)
        self.document.changed.connect(self._show_path)
        self._show_path()
        self._show_zoom()

    def _show_zoom(self) -> None:
        self.zoom_button.setText(f"{self.view.zoom:.0%}")

    def _show_path(self) -> None:
        document, model = self.document, self.document.model
        for widget in (self._notice, self.copy_button):
            widget.setVisible(document.read_only)
        names = document.path.split("/") if document.path else []
        texts = [" ".join(model.title.split()) or (model.path.stem if model.path else "Model"), *names]
        if texts == self._shown:
            return
        while (item := self._trail.takeAt(0)) is not None:
            if (old := item.widget()) is not None:
                old.hide()
                old.deleteLater()
        self._shown, self.crumbs = texts, []
        for depth, text in enumerate(texts):
            crumb = _button(
                self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, MAX_CRUMB * (1 if names else 2))
            )
            if depth < len(names):
                # Going up selects the subsystem that one came out of.
                crumb.clicked.connect(partial(self._go_up_from, "/".join(names[: depth + 1])))
            else:
                crumb.setStyleSheet("font-weight: 600")
            if depth:
                self._trail.addWidget(label("›", "muted"))
            self._trail.addWidget(crumb)
            self.crumbs.append(crumb)
        self._trail.addStretch(1)

    def _go_up_from(self, path: str) -> None:
        self.document.reveal(path)
        self.view.setFocus()


def _button(text: str) -> QToolButton:
    button = QToolButton()
    button.setText(text.replace("&", "&&"))
    button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return button
