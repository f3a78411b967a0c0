"""The canvas with its panels, and what each does when something happens in another."""

from __future__ import annotations

from PySide6.QtCore import QByteArray, QPoint, Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QTabBar, QTabWidget, QWidget

from ...blocks.kit.contract import Array
from ...diagram.errors import Problem
from ..canvas import Canvas, Palette
from ..canvas.overlays import Moment
from ..document import Document
from ..panels.inspector import Inspector
from ..panels.problems import ProblemsPanel
from ..panels.runs_panel import RunsPanel
from ..panels.variables_panel import VariablesPanel
from ..running.runner import Runner
from ..scopes.area import ScopeArea
from ..widgets import column
from .docks import Dock
from .notices import Notices

Side = Qt.DockWidgetArea
DIRECT = Qt.FindChildOption.FindDirectChildrenOnly


class Workspace(QMainWindow):
    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__()
        self.document, self.runner = document, runner
        self.canvas, self.library = Canvas(document), Palette()
        self.inspector, self.variables = Inspector(document), VariablesPanel(document)
        self.scopes, self.problems = ScopeArea(runner), ProblemsPanel(document, runner)
        self.runs, self.notices, plots = RunsPanel(runner), Notices(), QWidget()
        plots.setLayout(stack := column(self.notices, self.scopes, spacing=0))
        stack.setStretch(1, 1)
        self.setCentralWidget(self.canvas)
        panels = {
            "Blocks": self.library,
            "Inspector": self.inspector,
            "Variables": self.variables,
            "Scopes": plots,
            "Problems": self.problems,
            "Runs": self.runs,
        }
        self.docks = {title: Dock(title, panel, self) for title, panel in panels.items()}
        self.setDockOptions(QMainWindow.DockOption.AllowTabbedDocks | QMainWindow.DockOption.AllowNestedDocks)
        self.setTabPosition(Side.AllDockWidgetAreas, QTabWidget.TabPosition.North)
        self.setDocumentMode(True)
        self.setCorner(Qt.Corner.BottomRightCorner, Side.RightDockWidgetArea)
        self._sized = False
        # The height of the scopes before one of them was made large.
        self._shared_height = 0
        self._remembered: QByteArray | None = None
        self.arrange()

        self.library.chosen.connect(self.canvas.add_block)
        self.canvas.wire_clicked.connect(self.scopes.probe)
        self.canvas.block_opened.connect(self._open_block)
        self.inspector.left.connect(self.canvas.setFocus)
        self.inspector.promoted.connect(self.show_variable)
        self.variables.slid.connect(runner.slid)
        self.scopes.wanted.connect(self.docks["Scopes"].bring_forward)
        self.scopes.file_asked.connect(self.runs.laying.ask)
        self.scopes.tiles.enlarged.connect(self._make_room)
        runner.runs.changed.connect(self._count_runs)
        for signal in (self.scopes.refreshed, self.scopes.pointed, runner.began, runner.dated):
            signal.connect(self._show_moment)
        self.problems.chosen.connect(self._show_culprit)
        self.problems.mended.connect(self.canvas.view.setFocus)
        runner.began.connect(self._began)
        runner.judged.connect(self._judged)

    def arrange(self) -> None:
        """Put every panel where it is at first."""
        left, right, bottom = Side.LeftDockWidgetArea, Side.RightDockWidgetArea, Side.BottomDockWidgetArea
        for dock, side in zip(self.docks.values(), (left, right, right, bottom, bottom, left), strict=True):
            dock.setFloating(False)
            self.addDockWidget(side, dock)
            dock.show()
        for front, back in (("Scopes", "Problems"), ("Blocks", "Runs")):
            self.tabifyDockWidget(self.docks[front], self.docks[back])
            self.docks[front].raise_()
        self._sized = False
        self._size_docks()

    def restore(self, state: QByteArray) -> None:
        """Put the panels where `saveState` found them, when they first show."""
        self._remembered = state

    def showEvent(self, event: QShowEvent) -> None:
        if self._remembered is not None:
            state, self._remembered = self._remembered, None
            self._sized = self.restoreState(state)
        self._size_docks()

    def _size_docks(self) -> None:
        # Qt forgets sizes that are given before it has laid the docks out.
        if self._sized or not self.isVisible():
            return
        self._sized = True
        blocks, inspector, variables, scopes, *_ = self.docks.values()
        widths = [min(round(share * self.width()), most) for share, most in ((0.16, 210), (0.24, 330))]
        self.resizeDocks([blocks, inspector], widths, Qt.Orientation.Horizontal)
        heights = [round(share * self.height()) for share in (0.68, 0.28, 0.38)]
        self.resizeDocks([inspector, variables, scopes], heights, Qt.Orientation.Vertical)

    def focusNextPrevChild(self, forwards: bool) -> bool:
        """Tab leads from the canvas to the fields of what is selected.

        Qt also comes here when the widget with the focus goes away. The next field would then take what is typed.
        """
        focused = QApplication.focusWidget()
        if focused and not (focused.isVisible() and focused.isEnabled()) and self.canvas.view.isVisible():
            self.canvas.view.setFocus()
            return True
        if forwards and self.canvas.view.hasFocus() and len(self.document.selection.blocks) < 2:
            self._show_field("")
            return True
        return super().focusNextPrevChild(forwards)

    def show_settings(self) -> None:
        self.document.select()
        self._show_field("")

    def show_variable(self, name: str) -> None:
        self.docks["Variables"].bring_forward()
        self.variables.reveal(name)

    def _make_room(self, large: bool) -> None:
        dock = self.docks["Scopes"]
        if large:
            self._shared_height = dock.height()
        height = max(dock.height(), round(0.7 * self.height())) if large else self._shared_height
        # Qt sizes a stack of docks together with its tabs.
        stacks = (bar for bar in self.findChildren(QTabBar, options=DIRECT) if bar.isVisible())
        tabs = sum(bar.height() for bar in stacks if bar.geometry().contains(dock.pos() - QPoint(0, 4)))
        self.resizeDocks([dock], [height + tabs], Qt.Orientation.Vertical)

    def _count_runs(self) -> None:
        count = len(self.runner.runs.all)
        self.docks["Runs"].setWindowTitle(f"Runs ({count})" if count > 1 else "Runs")

    def _show_field(self, parameter: str) -> None:
        self.docks["Inspector"].bring_forward()
        self.inspector.focus(parameter)

    def _open_block(self, path: str) -> None:
        if not self.scopes.open(path):
            self._show_field("")

    def _show_culprit(self, problem: Problem) -> None:
        if problem.block:
            self.document.reveal(problem.block)
        elif problem.parameter in self.document.model.variables and "[simulation]" not in problem.message:
            self.show_variable(problem.parameter)
            return
        elif problem.parameter:
            self.document.select()
        if problem.parameter:
            self._show_field(problem.parameter)

    def _began(self) -> None:
        # Scopes that the user has closed stay closed.
        if not self.docks["Scopes"].isHidden():
            self.docks["Scopes"].raise_()

    def _judged(self) -> None:
        errors = [problem for problem in self.runner.problems if not problem.warning]
        self.canvas.mark_failure(errors[0].block if errors else "", errors[0].message if errors else "")
        # The samples up to a failure are worth seeing, and the status bar gives its cause.
        if errors and not self.runner.gave_samples:
            self.docks["Problems"].bring_forward()

    def _show_moment(self) -> None:
        run, time = self.runner.history, self.scopes.moment
        if run is None or not run.count:
            self.canvas.show_moment(None)
            self.canvas.show_values({})
            return
        row = run.at(time)

        def value(signal: str) -> Array | None:
            return row[columns] if (columns := run.columns(signal)) else None

        time = run.now if time is None else float(run.time[run.row_at(time)])
        self.canvas.show_moment(Moment(time, value, self.runner.outdated, past=time < run.now))
        displays = (panel for panel in run.recording.panels if panel.type == "Display")
        self.canvas.show_values({p.path: row[run.columns(signal)] for p in displays for signal in p.signals.values()})
