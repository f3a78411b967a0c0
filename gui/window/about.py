"""What the Help menu shows."""

from __future__ import annotations

from PySide6.QtCore import Qt, qVersion
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QFormLayout, QMainWindow, QMenu, QWidget

from ...diagram.version import VERSION
from ..icons import logo
from ..widgets import Dialog, Scroller, label, message_box, row

MOUSE = {
    "On the canvas": {
        "Add a block": "Double-click, and type its name",
        "Wire": "Drag from a port",
        "Open a block": "Double-click it",
        "See a signal": "Click its wire, after a run",
        "Name a wire": "Click it, and press F2",
        "Zoom": "Wheel",
    },
    "In a scope": {
        "Zoom, pan": "Wheel, drag",
        "Vertically": "The same, over the axis",
        "Zoom to a box": "Shift and drag",
        "Show everything": "Double-click, when zoomed",
        "Large view, and back": "Double-click",
        "Hide a trace": "Click its name",
    },
}


def show_about(window: QWidget) -> None:
    detail = f"A block-diagram modeller for adaptive and self-optimising control.\n\nMIT licence. Uses Qt {qVersion()}."
    box = message_box(window, f"Loopwright {VERSION}", detail)
    box.setIconPixmap(logo().pixmap(64, 64))
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def show_keys(window: QMainWindow) -> None:
    """The keys are read from the menus, so that they are always the true ones."""
    keys = {}
    for menu in window.menuBar().findChildren(QMenu, options=Qt.FindChildOption.FindDirectChildrenOnly):
        items = [item for item in menu.actions() if not item.shortcut().isEmpty()]
        native = QKeySequence.SequenceFormat.NativeText
        if items and menu.title():
            keys[menu.menuAction().iconText()] = {item.iconText(): item.shortcut().toString(native) for item in items}
    forms = [QFormLayout(horizontalSpacing=18, verticalSpacing=3) for _ in range(3)]
    sections = [(forms[0], section) for section in MOUSE.items()]
    sections += [(forms[1 + place * 2 // len(keys)], section) for place, section in enumerate(keys.items())]
    for form, (heading, lines) in sections:
        form.addRow(title := label(heading, "heading"))
        title.setContentsMargins(0, 12, 0, 2)
        for what, how in lines.items():
            form.addRow(label(what), label(how, "muted"))
    page, scroller = QWidget(), Scroller()
    page.setLayout(row(*forms, spacing=40, margins=(10, 0, 10, 0)))
    scroller.show_page(page)
    dialog = Dialog(window, "Keys and Mouse", scroller, decides=False)
    dialog.resize(page.sizeHint().width() + 44, min(page.sizeHint().height() + 70, 760))
    dialog.show()
