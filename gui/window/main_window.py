"""One window, which edits one model."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtCore import QByteArray, QMimeData, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QStackedWidget, QToolButton, QWidget

from ...diagram.errors import ModelError
from ..canvas import export
from ..document import Document
from ..icons import logo, set_icon
from ..running.job import warm_up
from ..running.runner import Runner
from ..scopes.export import FIGURE_KINDS
from ..widgets import ElidedLabel, ask_where, column, complain, label, restyle, tip
from ..worker.client import Worker
from .files import OPENABLE, Files
from .in_force import InForce
from .menus import Menus
from .notices import Notices
from .preferences import Preferences
from .run_bar import RunBar
from .run_notices import RunNotices
from .start import StartPage
from .workspace import Workspace

FIRST_SIZE = QSize(1440, 900)
MESSAGE_MS = 12_000

# Python would collect a window that nothing refers to.
windows: list[MainWindow] = []


class MainWindow(QMainWindow):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self.setWindowIcon(logo())
        self.preferences = preferences
        # The process starts first, to warm up while the widgets are made.
        self.worker = Worker(self, warm_up)
        self.worker.warm()
        self.document = Document(parent=self)
        self.runner = Runner(self.document, self.worker, self)
        self.notices, self.start = Notices(), StartPage(preferences)
        self.workspace = Workspace(self.document, self.runner)
        self.files = Files(self, self.document, self.notices, preferences)
        self.run_bar = RunBar(self.runner, self)
        self.run_notices = RunNotices(self.runner, self.workspace, self.notices)
        self.menus = Menus(self)
        self.workspace.scopes.addActions([self.run_bar.run, self.run_bar.step, self.run_bar.stop])

        self.pages = QStackedWidget()
        self.pages.addWidget(self.start)
        self.pages.addWidget(self.workspace)
        body = QWidget()
        body.setLayout(stack := column(self.notices, self.pages, spacing=0))
        stack.setStretch(1, 1)
        self.setCentralWidget(body)
        self._make_status_bar()

        self.start.chosen.connect(self.files.open)
        self.start.new_button.clicked.connect(self.files.new)
        self.start.open_button.clicked.connect(self.files.ask_open)
        self.start.back_button.clicked.connect(self.show_model)
        self.document.replaced.connect(self.show_model)
        self.document.undo_stack.cleanChanged.connect(self._show_name)
        self.files.renamed.connect(self._show_name)
        self.runner.began.connect(self.files.end_import_notice)
        self.files.variable_needed.connect(self.workspace.show_variable)
        self._restore_layout()
        self.show_start()
        windows.append(self)

    def show_start(self) -> None:
        self.pages.setCurrentWidget(self.start)
        self.start.new_button.setFocus()
        self.menus.set_editing(False)
        self.statusBar().hide()
        self._show_name()

    def show_model(self) -> None:
        self.pages.setCurrentWidget(self.workspace)
        self.start.back_button.show()
        self.workspace.canvas.view.setFocus()
        self.menus.set_editing(True)
        self.statusBar().show()
        self._show_name()

    def open_another(self) -> None:
        window = MainWindow(self.preferences)
        window.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        window.move(self.x() + 36, self.y() + 36)
        window.show()

    def export_diagram(self) -> None:
        if (path := ask_where(self, "Export Diagram", self.files.suggestion(".png"), FIGURE_KINDS)) is None:
            return
        try:
            export(self.document.model, path, path=self.document.path)
        except (ModelError, OSError) as error:
            complain(self, f"{path.name} was not written.", error)
        else:
            self.say(f"Exported {path.name}")

    def print_diagram(self) -> None:
        from ..canvas.printing import print_diagram

        try:
            if print_diagram(self.workspace.canvas.view, self.files.name):
                self.say("Printed the diagram")
        except ModelError as error:
            complain(self, "The diagram was not printed.", error)

    def say(self, text: str, role: str = "muted") -> None:
        """Put a line in the status bar for a while."""
        self.message.setText(text)
        self.message.setToolTip(tip(text))
        restyle(self.message, "role", role)
        self._message_timer.start()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _dropped(event.mimeData()) is not None:
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if (path := _dropped(event.mimeData())) is not None:
            event.acceptProposedAction()
            # The program that it came from waits until this returns, and opening may ask a question.
            QTimer.singleShot(0, self, lambda: self.files.open(path))

    def closeEvent(self, event: QCloseEvent) -> None:
        if self not in windows:
            return
        if not self.files.may_discard():
            event.ignore()
            return
        self.workspace.scopes.tiles.enlarge("")
        self.preferences.setValue("geometry", self.saveGeometry())
        if not self.start.back_button.isHidden():
            self.preferences.setValue("panels", self.workspace.saveState())
        self.preferences.sync()
        self.runner.stop()
        self.workspace.scopes.dock_all()
        self.worker.close()
        self.workspace.runs.laying.reader.close()
        self.files.close()
        # Else the stack would signal that it is clean while it is being destroyed.
        self.document.undo_stack.clear()
        windows.remove(self)

    def _make_status_bar(self) -> None:
        self.message, self.thinning = ElidedLabel(role="muted"), label(role="warning")
        self.message.setContentsMargins(10, 0, 0, 0)
        self.thinning.setToolTip("This bounds the editor's memory. `loopwright run --out` writes every sample.")
        self._message_timer = QTimer(self, singleShot=True, interval=MESSAGE_MS)
        self._message_timer.timeout.connect(self._expire)
        self.verdict = QToolButton(toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.verdict.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.verdict.clicked.connect(self.workspace.docks["Problems"].bring_forward)
        bar = self.statusBar()
        bar.setSizeGripEnabled(False)
        bar.addPermanentWidget(self.message, 1)
        bar.addPermanentWidget(self.thinning)
        self.in_force = InForce(self.runner)
        self.in_force.clicked.connect(self.workspace.show_settings)
        bar.addPermanentWidget(self.in_force)
        bar.addPermanentWidget(self.verdict)
        self.runner.said.connect(self.say)
        self.files.said.connect(self.say)
        self.document.noticed.connect(self.say)
        self.document.refused.connect(lambda why: self.say(why[:1].upper() + why[1:], "error"))
        self.document.changed.connect(self._withdraw_refusal)
        for signal in (self.runner.began, self.runner.advanced):
            signal.connect(lambda: self.thinning.setText(self.runner.history.thinning if self.runner.history else ""))
        self.workspace.problems.changed.connect(self._show_verdict)
        self._show_verdict()

    def _expire(self) -> None:
        if not self.runner.waiting:
            self.message.clear()

    def _withdraw_refusal(self) -> None:
        if self.message.property("role") == "error":
            self.say("")

    def _show_verdict(self) -> None:
        problems = self.workspace.problems.problems
        warnings = sum(problem.warning for problem in problems)
        counts = {"error": len(problems) - warnings, "warning": warnings}
        text = ", ".join(f"{count} {kind}{'s' * (count > 1)}" for kind, count in counts.items() if count)
        kind = next((kind for kind, count in counts.items() if count), "")
        self.verdict.setText(text or "No problems")
        set_icon(self.verdict, kind or "fine", kind or "success")
        self.workspace.docks["Problems"].setWindowTitle(f"Problems ({len(problems)})" if problems else "Problems")

    def _show_name(self) -> None:
        has_model = not self.start.back_button.isHidden()
        # Qt puts the mark for unsaved changes where [*] stands.
        self.setWindowTitle(f"{self.files.name}[*] – Loopwright" if has_model else "Loopwright[*]")
        self.setWindowModified(not self.document.undo_stack.isClean())

    def _restore_layout(self) -> None:
        geometry, panels = self.preferences.value("geometry"), self.preferences.value("panels")
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            self.resize(FIRST_SIZE.boundedTo(self.screen().availableSize() * 0.94))
        if isinstance(panels, QByteArray):
            self.workspace.restore(panels)


def _dropped(data: QMimeData) -> Path | None:
    paths = (Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile())
    return next((path for path in paths if path.suffix.lower() in OPENABLE), None)
