"""A parameter in the inspector: its name, its help, its editor, and what it comes to or what is wrong with it."""

from __future__ import annotations

from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QToolButton, QWidget

from ..icons import set_icon
from ..widgets import ElidedLabel, column, label, named, restyle, row, tip
from .editors import CodeEditor, Editor


class Remark(QWidget):
    """Lines that take no room while they are empty."""

    def __init__(self) -> None:
        super().__init__()
        self.label = label(wrap=True)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setLayout(row(self.label, margins=(2, 0, 0, 0)))
        self.hide()

    def say(self, text: str, role: str = "muted") -> None:
        self.label.setText(text)
        restyle(self.label, "role", role)
        self.setVisible(bool(text))

    def text(self) -> str:
        return self.label.text()


class Foot(Remark):
    """What is wrong, in full, under a panel's fields. It grows upwards over them, so that none of them moves."""

    LINES = 3
    CHARACTERS = 320

    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        named(self, "foot").layout().setContentsMargins(12, 7, 12, 7)  # type: ignore[union-attr]
        self.label.setAlignment(Qt.AlignmentFlag.AlignTop)

    def list_all(self, messages: list[str], role: str = "error") -> None:
        lines = [text if len(text) <= self.CHARACTERS else f"{text[: self.CHARACTERS]}…" for text in messages]
        rest = [f"Problems lists {len(lines) - self.LINES} more."] if len(lines) > self.LINES else []
        self.say("\n".join(lines[: self.LINES] + rest), role)


class Aside(ElidedLabel):
    """A remark that keeps to its line. Its tooltip has all of it."""

    def say(self, text: str, role: str = "muted") -> None:
        self.setText(" ".join(text.splitlines()))
        self.setToolTip(tip(text))
        restyle(self, "role", role)


class Entry(QWidget):
    """Its height never changes: a value or a mistake stands beside the name, and the inspector's foot has room."""

    def __init__(self, name: str, help: str, editor: Editor, unit: str = "") -> None:
        super().__init__()
        self.editor, self.remark, self.help = editor, Aside(), label(help, "help", wrap=True)
        self.title = label(f"{name} ({unit})" if unit else name, "name")
        for text in (self.title, self.help):
            text.setIndent(2)
        # In full, and "" while there is none.
        self.mistake = ""
        editor.field.setAccessibleName(name)
        editor.field.setAccessibleDescription(help)
        caption = row(self.title, self.remark, spacing=10)
        caption.setStretch(1, 1)
        if isinstance(editor, CodeEditor):
            caption.addWidget(editor.enlarge)
        self.setLayout(column(caption, editor, self.help, spacing=3))
        self.help.setVisible(bool(help))

    def show_value(self, written: Any, value: Any, remark: str = "", mistake: str = "") -> None:
        self.editor.show_value(written, value)
        self.comment(remark, mistake)

    def comment(self, remark: str, mistake: str) -> None:
        self.mistake = mistake
        self.remark.say(mistake or remark, "error" if mistake else "muted")
        self.editor.set_invalid(bool(mistake))


class Fold(QWidget):
    """A heading that shows or hides what is under it."""

    def __init__(self, heading: str, *parts: QWidget, opened: bool = False) -> None:
        super().__init__()
        self.button = named(QToolButton(), "fold")
        self.button.setText(heading)
        self.button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.body = QWidget()
        self.body.setLayout(column(*parts, spacing=10))
        self.setLayout(column(row(self.button, None), self.body, spacing=4))
        self.button.clicked.connect(lambda: self.set_opened(self.body.isHidden()))
        self.set_opened(opened)

    def set_opened(self, opened: bool) -> None:
        self.body.setVisible(opened)
        set_icon(self.button, "opened" if opened else "closed", "muted")


def focus_on(entry: Entry) -> None:
    """As if by Tab, which selects what a field holds, ready to be typed over."""
    entry.editor.setFocus(Qt.FocusReason.TabFocusReason)
