"""Bars across the top of the window or of a panel, for news that should not interrupt."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from PySide6.QtWidgets import QFrame, QPushButton, QWidget

from ..widgets import column, label, row, tool_button


class Notice(QFrame):
    def __init__(self, text: str) -> None:
        super().__init__()
        self.setObjectName("notice")
        self.text = label(text, wrap=True)
        self.buttons: dict[str, QPushButton] = {}
        self.line = row(self.text, spacing=8, margins=(14, 5, 8, 5))
        self.line.setStretch(0, 1)
        self.setLayout(self.line)


class Notices(QWidget):
    """`shown` has at most one notice for each topic."""

    def __init__(self) -> None:
        super().__init__()
        self.shown: dict[str, Notice] = {}
        self._column = column(spacing=0)
        self.setLayout(self._column)

    def post(
        self,
        topic: str,
        text: str,
        choices: Mapping[str, Callable[[], object]] | None = None,
        *,
        alarming: bool = False,
        cautioning: bool = False,
    ) -> None:
        """Each choice is a button, which takes the notice away and calls its function."""
        self.withdraw(topic)
        notice = self.shown[topic] = Notice(text)
        notice.setProperty("alarming", alarming)
        notice.setProperty("cautioning", cautioning)
        for caption, action in (choices or {}).items():
            button = notice.buttons[caption] = QPushButton(caption)
            button.clicked.connect(lambda: self.withdraw(topic))
            button.clicked.connect(lambda *, chosen=action: chosen())
            notice.line.addWidget(button)
        notice.line.addWidget(tool_button("close", "Dismiss", lambda: self.withdraw(topic)))
        self._column.addWidget(notice)

    def withdraw(self, topic: str) -> None:
        if (notice := self.shown.pop(topic, None)) is not None:
            notice.hide()
            notice.deleteLater()
