"""What the windows of all studies share: starting and stopping the work, progress, errors and export."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, QObject, QSize, Qt, QTimer
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QDialog, QLayout, QProgressBar, QPushButton, QSplitter, QStackedWidget, QWidget

from ...diagram.errors import ModelError
from ...diagram.model import Model
from ..scopes.export import FIGURE_KINDS
from ..widgets import EmptyState, Scroller, ask_where, column, complain, label, restyle, row
from ..worker.client import Job, Worker
from ..worker.thread import in_background
from .figure_view import FigureView
from .host import Host

BAR_STEPS = 1000
FORM_WIDTH = 370
WARM_MS = 150
NARROW = 330
SIZE = QSize(1240, 780)


class Study(QDialog):
    """It stays open beside the editor, keeps its form when closed, and works on the model as it is at each start.

    A subclass lays itself out with `arrange`, and supplies `call` and `present`.
    """

    def __init__(self, host: Host, title: str, verb: str) -> None:
        super().__init__(host.window)
        self.setWindowTitle(title)
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        self.editor, self.document, self._verb = host.window, host.document, verb
        # A process of its own, so that the editor's Run never waits for a study.
        self.worker = Worker(self)
        self.job: Job | None = None
        self.found: Any = None
        # What is amiss with the findings. It stays above whatever else is said, for as long as they do.
        self.doubt = ""
        # Whether the window is hidden just for a moment, so that its work goes on.
        self.aside = False
        self.start_button = QPushButton(verb, default=True)
        self.start_button.clicked.connect(self._start_or_stop)
        self.bar = QProgressBar(self, textVisible=False)
        self.bar.setFixedHeight(6)
        self.bar.hide()
        self.message = label(wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._pages = QStackedWidget()
        self._needing_findings: list[QPushButton] = []
        self.document.replaced.connect(self._discard)
        self.document.meaning_changed.connect(self._warn_if_stale)
        host.window.installEventFilter(self)

    @property
    def model(self) -> Model:
        return self.document.model

    def call(self) -> tuple[Any, ...]:
        """The job for the form as it stands: a function and its arguments. Raises ModelError."""
        raise NotImplementedError

    def present(self, found: Any) -> str:
        """Show the findings, and give a line about them."""
        raise NotImplementedError

    def arrange(self, form: list[QWidget | QLayout], findings: QWidget, empty: tuple[str, str]) -> None:
        page, scroller, split = QWidget(), Scroller(), QSplitter(childrenCollapsible=False)
        page.setLayout(column(*form, None, spacing=14, margins=(0, 0, 10, 0)))
        scroller.show_page(page)
        scroller.setMinimumWidth(300)
        self._pages.addWidget(EmptyState("scope", *empty))
        self._pages.addWidget(findings)
        split.addWidget(scroller)
        split.addWidget(self._pages)
        split.setStretchFactor(1, 1)
        split.setSizes([FORM_WIDTH, 800])
        close = QPushButton("Close", autoDefault=False)
        close.clicked.connect(self.close)
        buttons = row(self.start_button, None, *self._needing_findings, close)
        self.setLayout(whole := column(split, self.bar, self.message, buttons, spacing=8, margins=(14, 14, 14, 14)))
        whole.setStretch(0, 1)
        self.start_button.setMinimumWidth(110)
        self.resize(SIZE.boundedTo(self.screen().availableSize()))

    def start_narrow(self) -> None:
        """Show only the form, over the editor's panels, so that the diagram stays in view until there are findings."""
        for widget in (self._pages, *self._needing_findings):
            widget.hide()
        editor = self.editor.geometry()
        self.resize(NARROW, min(self.height(), editor.height() - 90))
        self.move(editor.right() - NARROW, editor.top() + 60)

    def button(self, text: str, action: Callable[[], object]) -> QPushButton:
        """A button that works on the findings. Make these before `arrange`."""
        button = QPushButton(text, autoDefault=False)
        button.setEnabled(False)
        button.clicked.connect(lambda: action())
        self._needing_findings.append(button)
        return button

    def say(self, text: str, role: str = "") -> None:
        lines = text.splitlines()
        text = "\n".join(lines[:6]) + f"\n… and {len(lines) - 6} more" * (len(lines) > 6)
        if self.doubt and self.found is not None and self.job is None:
            text = text if text == self.doubt else f"{self.doubt}\n{text}".strip()
            role = "error" if role == "error" else "warning"
        self.message.setText(text)
        restyle(self.message, "role", role)

    def export(self, name: str, kinds: dict[str, str], write: Callable[[Path], object]) -> None:
        if (path := self._ask_where(name, kinds)) is not None:
            in_background("export", self, lambda: write(path), functools.partial(self._exported, path))

    def export_figure(self, name: str, figure: FigureView) -> None:
        if (path := self._ask_where(name, FIGURE_KINDS)) is not None:
            self.say(f"Writing {path.name}…", "muted")
            figure.export(path, functools.partial(self._exported, path))

    def _ask_where(self, name: str, kinds: dict[str, str]) -> Path | None:
        suggestion = Path(f"{self.model.path.stem if self.model.path else 'model'}_{name}{next(iter(kinds))}")
        return ask_where(self, "Export", suggestion, kinds)

    def _exported(self, path: Path, error: BaseException | None) -> None:
        if error is None:
            self.say(f"Exported {path.name}", "muted")
        else:
            complain(self, f"{path.name} was not written.", error)

    def hear(self, report: Any) -> None:
        self.bar.setRange(0, BAR_STEPS)
        self.bar.setValue(round(report * BAR_STEPS))

    def show_findings(self) -> None:
        self._pages.setCurrentIndex(1)
        if self._pages.isHidden():
            screen = self.screen().availableGeometry()
            wide = self.geometry()
            wide.setLeft(wide.right() - min(SIZE.width(), screen.width()) + 1)
            wide.moveLeft(max(wide.left(), screen.left()))
            self.setGeometry(wide)
            for widget in (self._pages, *self._needing_findings):
                widget.show()

    def stop(self) -> None:
        if self.job is not None:
            self.job.cancel()

    def showEvent(self, event: QShowEvent) -> None:
        # Starting a process takes a moment, which the first painting should not wait for.
        QTimer.singleShot(WARM_MS, self, self._warm)
        super().showEvent(event)

    def hideEvent(self, event: QHideEvent) -> None:
        # Minimising hides a window too, and the work should then go on.
        if not event.spontaneous() and not self.aside:
            self._rest()

    def reject(self) -> None:
        """Escape and Close wait for Stop, so that one key never throws an hour's work away."""
        if self.job is None or not self.editor.isVisible():
            super().reject()
        else:
            self.say(f"The study is under way; press {self.start_button.text()} to end it.", "warning")

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if watched is self.editor and event.type() == QEvent.Type.Hide and not event.spontaneous():
            self.hide()
            self._rest()
        return False

    def _warm(self) -> None:
        if self.isVisible():
            self.worker.warm()

    def _rest(self) -> None:
        self.worker.close()
        for figure in self.findChildren(FigureView):
            figure.rest()

    def _start_or_stop(self) -> None:
        if self.job is not None:
            self.stop()
            return
        try:
            self.job = self.worker.start(*self.call())
        except ModelError as error:
            self._fail(error)
            return
        for figure in self.findChildren(FigureView):
            QTimer.singleShot(0, figure, figure.worker.warm)
        self.job.reported.connect(self.hear)
        self.job.finished.connect(self._finish)
        self.job.failed.connect(self._fail)
        self.job.cancelled.connect(lambda: self._end("Stopped.", "muted"))
        self.bar.setRange(0, 0)
        self.say("Working…", "muted")
        self._show_state()

    def _finish(self, found: Any) -> None:
        self.found = found
        self._end("", "")
        self.say(self.present(found))
        self.show_findings()

    def _fail(self, error: Exception) -> None:
        text = str(error)
        self._end(text[:1].upper() + text[1:] if text.split(" ")[0].isalpha() else text, "error")

    def _end(self, text: str, role: str) -> None:
        self.job = None
        self.say(text, role)
        self._show_state()

    def _show_state(self) -> None:
        self.start_button.setText("Stop" if self.job else self._verb)
        self.bar.setVisible(self.job is not None)
        for button in self._needing_findings:
            button.setEnabled(self.found is not None and self.job is None)

    def _warn_if_stale(self) -> None:
        if self.found is not None and self.job is None:
            self.say("The model has changed since these findings.", "warning")

    def _discard(self) -> None:
        """The form names the blocks of a model that is gone."""
        self.hide()
        self._rest()
        for figure in self.findChildren(FigureView):
            figure.worker.close()
        self.deleteLater()
