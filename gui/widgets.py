"""Small widgets that the panels, the scopes and the window share. They show users' text as text, never as markup."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import QEvent, QObject, QSize, Qt
from PySide6.QtGui import QAction, QFocusEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QStyledItemDelegate,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from .icons import icon, set_icon

Margins = tuple[int, int, int, int]
Named = TypeVar("Named", bound=QObject)


def named(thing: Named, name: str) -> Named:
    """`thing`, with the name that the style sheet knows it by."""
    thing.setObjectName(name)
    return thing


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """Plain text. `role` picks a look from the style sheet: muted, error, warning, heading or title."""
    widget = QLabel(text, wordWrap=wrap, textFormat=Qt.TextFormat.PlainText)
    widget.setProperty("role", role)
    if wrap:
        # A long word is cut off, and does not widen the panel.
        widget.setMinimumWidth(1)
    return widget


class ElidedLabel(QLabel):
    """One line of plain text that gives way, with an ellipsis, when there is little room."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__(text, textFormat=Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def paintEvent(self, event: QPaintEvent) -> None:
        area = self.contentsRect()
        with QPainter(self) as painter:
            text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, area.width())
            painter.drawText(area, self.alignment() | Qt.AlignmentFlag.AlignVCenter, text)


def tip(text: str) -> str:
    """Plain text for a tooltip, which would otherwise guess whether it is markup."""
    return f"<qt>{html.escape(text).replace(chr(10), '<br>')}</qt>" if text else ""


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the style sheet reads."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def tool_button(drawing: str, hint: str, action: Callable[..., object] | None = None) -> QToolButton:
    button = QToolButton()
    button.setToolTip(hint)
    button.setAccessibleName(hint)
    button.setIconSize(QSize(16, 16))
    button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    set_icon(button, drawing, "muted")
    if action is not None:
        button.clicked.connect(action)
    return button


def link(text: str, action: Callable[[], object]) -> QPushButton:
    """A button that looks like a link."""
    button = named(QPushButton(text, autoDefault=False, flat=True), "link")
    button.setStyleSheet("background: transparent; padding: 1px 0")
    button.clicked.connect(lambda: action())
    return button


def fill_menu(menu: QMenu, items: Iterable[QAction | QMenu | None]) -> QMenu:
    """None is a separator."""
    for item in items:
        if item is None:
            menu.addSeparator()
        elif isinstance(item, QMenu):
            menu.addMenu(item)
        else:
            menu.addAction(item)
    return menu


def row(*parts: QWidget | QLayout | None, spacing: int = 6, margins: Margins = (0, 0, 0, 0)) -> QBoxLayout:
    """Parts side by side; None takes up the slack."""
    return _fill(QHBoxLayout(), parts, spacing, margins)


def column(*parts: QWidget | QLayout | None, spacing: int = 6, margins: Margins = (0, 0, 0, 0)) -> QBoxLayout:
    """Parts from top to bottom; None takes up the slack."""
    return _fill(QVBoxLayout(), parts, spacing, margins)


def _fill(layout: QBoxLayout, parts: tuple[QWidget | QLayout | None, ...], spacing: int, edge: Margins) -> QBoxLayout:
    layout.setSpacing(spacing)
    layout.setContentsMargins(*edge)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout


class Picker(QComboBox):
    """A list to choose from, drawn like the other fields."""

    def showPopup(self) -> None:
        # The list's own delegate takes no notice of the style sheet.
        if self.itemDelegate().metaObject().className() != "QStyledItemDelegate":
            self.setItemDelegate(QStyledItemDelegate(self))
        super().showPopup()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        # A style sheet can take an arrow only from a file.
        with QPainter(self) as painter:
            icon("opened", "muted").paint(painter, self.width() - 21, (self.height() - 16) // 2, 16, 16)

    def wheelEvent(self, event: QWheelEvent) -> None:
        # The wheel scrolls the panel, and must not change a value on its way.
        event.ignore()


class Scroller(QScrollArea):
    """A page that scrolls up and down only."""

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def keep_width(self) -> None:
        """Keep the room for the scroll bar while it is not needed, so that wrapped text never shifts."""
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        bar = self.verticalScrollBar()
        bar.rangeChanged.connect(lambda _, end: restyle(bar, "idle", not end))
        restyle(bar, "idle", True)

    def show_page(self, page: QWidget) -> None:
        # The old page may be in the middle of one of its own events.
        if (old := self.takeWidget()) is not None:
            old.setParent(self)
            old.deleteLater()
        self.setWidget(page)


class EmptyState(QWidget):
    """What a panel shows while it has nothing to show: a sign, what is the case, and what to do."""

    def __init__(self, drawing: str, heading: str, advice: str) -> None:
        super().__init__()
        sign = QToolButton()
        sign.setIconSize(QSize(32, 32))
        sign.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        sign.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        set_icon(sign, drawing, "muted")
        self.heading, self.advice = label(heading, "heading"), label(advice, "muted", wrap=True)
        for text in (self.heading, self.advice):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        parts = (None, row(None, sign, None), self.heading, self.advice, None)
        self.setLayout(column(*parts, spacing=3, margins=(16, 4, 16, 8)))

    def say(self, heading: str, advice: str) -> None:
        self.heading.setText(heading)
        self.advice.setText(advice)


class Dialog(QDialog):
    """Parts above OK and Cancel, or if there is nothing to decide, above Close. It is deleted when it closes."""

    def __init__(self, parent: QWidget, title: str, *parts: QWidget | QLayout, decides: bool = True) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        button = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(button.Ok | button.Cancel if decides else button.Close)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.setLayout(column(*parts, self.buttons, spacing=10, margins=(14, 14, 14, 14)))


def message_box(parent: QWidget, heading: str, detail: str) -> QMessageBox:
    box = QMessageBox(parent)
    box.setWindowTitle("Loopwright")
    box.setText(f"<b>{html.escape(heading)}</b>")
    box.setInformativeText(tip(detail))
    return box


def complain(parent: QWidget, heading: str, error: BaseException) -> None:
    """Say why something failed, without holding up the window's other work."""
    is_system = isinstance(error, OSError) and error.strerror
    box = message_box(parent, heading, f"{getattr(error, 'strerror', '')}." if is_system else str(error))
    box.setIcon(QMessageBox.Icon.Warning)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def ask_where(parent: QWidget, title: str, suggestion: Path, kinds: dict[str, str]) -> Path | None:
    """Ask for a file to write. `kinds` gives the name of each suffix; the chosen one completes a bare name."""
    filters = {f"{name} (*{suffix})": suffix for suffix, name in kinds.items()}
    name, chosen = QFileDialog.getSaveFileName(parent, title, str(suggestion), ";;".join(filters))
    if not name:
        return None
    path = Path(name)
    if path.suffix.lower() in kinds:
        return path
    path = path.with_name(path.name + filters.get(chosen, next(iter(kinds))))
    # The dialog has only asked about the name as it was typed.
    if path.exists():
        box = message_box(parent, f"{path.name} exists already.", "Replace it?")
        box.setStandardButtons(QMessageBox.StandardButton.Yes | QMessageBox.StandardButton.No)
        if box.exec() != QMessageBox.StandardButton.Yes:
            return None
    return path


def commit_typing() -> None:
    """Make what is being typed count. Shortcuts and toolbar buttons leave the focus in the field."""
    if (field := QApplication.focusWidget()) is not None:
        QApplication.sendEvent(field, QFocusEvent(QEvent.Type.FocusOut))
        if field.hasFocus():
            QApplication.sendEvent(field, QFocusEvent(QEvent.Type.FocusIn))
