"""All the scopes of a run, tiled in one panel or floating in windows of their own."""

from __future__ import annotations

import math
import time
from dataclasses import replace

from PySide6.QtCore import QEvent, QObject, QPoint, Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QStackedLayout, QToolButton, QWidget

from ...diagram.resolving.resolve import level_at, resolve
from ...diagram.results import Panel
from ..icons import set_icon
from ..running.runner import Runner
from ..widgets import EmptyState, Scroller, named, tool_button
from .kinds import view_type
from .scope_view import ScopeView, TimeAxis

FRAME_MS = 20
# Seconds of one turn of the event loop to spend on scopes. Painting them then takes about twice as long.
TURN = 0.006
TILE_WIDTH, TILE_HEIGHT = 250, 150
# About what a tile's title, legend and axes take of its width and its height, and the shape that reads best.
TRIM, ASPECT = (60, 80), 1.8
# Each scope takes some milliseconds to make and to draw. The others appear when their blocks are opened.
MAX_TILES = 12
# A Scope's parameters that need no new run to show.
LOOKS = ("title", "label", "plot", "scale")


class ScopeArea(QWidget):
    """`views` is keyed by the path of a recording block, or by the signal of a wire.

    The keys of the actions that are added to the area work in its floating scopes too.
    """

    # What the area shows is worth bringing to the front.
    wanted = Signal()
    # A frame has been drawn.
    refreshed = Signal()
    # `moment` may have changed.
    pointed = Signal()

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.runner = runner
        self.views: dict[str, ScopeView] = {}
        self.time_axis = self._pointing = self._new_axis()
        self.linked = self.comparing = True
        # Signals of wires in view. The loose one gives way to the next wire that is clicked.
        self._probes: list[str] = []
        self._loose = ""
        self._opened: list[str] = []
        self._wanted: dict[str, Panel] = {}
        # The scopes to draw, in turn.
        self._due: dict[str, None] = {}
        self._tiling: tuple[int, list[ScopeView | None]] = (0, [])

        self.empty = EmptyState("scope", "", "")
        self._scroller, page = Scroller(), named(QWidget(), "tiles")
        self._grid = QGridLayout(page)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(1)
        self._scroller.show_page(page)
        self._stack = QStackedLayout(self)
        self._stack.addWidget(self.empty)
        self._stack.addWidget(self._scroller)

        self._frame = QTimer(self, singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        self._frame.timeout.connect(self._work)
        self._drawn = 0.0
        runner.began.connect(self._match)
        runner.advanced.connect(self._schedule)
        runner.document.meaning_changed.connect(self._match)
        runner.document.replaced.connect(self._forget)
        self._match()

    def probe(self, signal: str) -> None:
        """Show the signal of a wire, from the run that has been made already."""
        run = self.runner.history
        if run is None or not run.columns(signal):
            self.runner.said.emit(f"Run the model to see the signal of {signal}")
            return
        if signal not in self._probes:
            self._probes = [*(kept for kept in self._probes if kept != self._loose), signal]
            self._loose = signal
            self._match()
        self._bring_forward(_probe_key(signal))

    def open(self, block: str) -> bool:
        """Bring a block's scope into view, if the last run has one for it."""
        self._opened = [block, *self._opened]
        self._match()
        if block in self._wanted:
            self._bring_forward(block)
        return block in self._wanted

    def dock_all(self) -> None:
        for view in self.views.values():
            if view.isWindow():
                self.set_floating(view, False)

    def set_linked(self, linked: bool) -> None:
        """Whether zooming one scope's time axis zooms all."""
        self.linked, self._pointing = linked, self.time_axis
        self._remove(*self.views)
        self._match()

    def set_comparing(self, comparing: bool) -> None:
        """Whether the previous run shows faintly."""
        self.comparing = comparing
        self._schedule()

    def set_floating(self, view: ScopeView, floating: bool) -> None:
        self._grid.removeWidget(view)
        if floating:
            view.setParent(self.window(), Qt.WindowType.Window)
            view.addActions(self.actions())
            view.resize(720, 440)
            # Else it keeps the place that it had in the panel, where its title bar may be off the screen.
            others = sum(other.isWindow() for other in self.views.values()) - 1
            view.move(self.window().geometry().center() - view.rect().center() + QPoint(28, 28) * others)
        else:
            view.setParent(self._scroller.widget(), Qt.WindowType.Widget)
        if (button := view.findChild(QToolButton, "float")) is not None:
            set_icon(button, "dock" if floating else "float", "muted")
            button.setToolTip("Put back in the main window" if floating else "Open in a window of its own")
        self._tiling = (0, [])
        self._tile()
        view.show()

    @property
    def settled(self) -> bool:
        """Whether every scope is there, and shows the run as it stands."""
        return not self._due and len(self.views) == len(self._wanted)

    @property
    def moment(self) -> float | None:
        """The time that the user is reading in a scope, if any. `runner.history.at(moment)` has the values there."""
        return self._pointing.moment

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._tile()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Close and isinstance(watched, ScopeView) and watched.isWindow():
            event.ignore()
            self.set_floating(watched, False)
            return True
        return False

    def _new_axis(self) -> TimeAxis:
        axis = TimeAxis()
        axis.pointed.connect(self._follow_pointer)
        return axis

    def _follow_pointer(self) -> None:
        if isinstance(axis := self.sender(), TimeAxis):
            self._pointing = axis
            self.pointed.emit()

    def _schedule(self) -> None:
        """Draw every scope again soon, but no more often than once a frame."""
        self._due |= dict.fromkeys(self.views)
        if not self._frame.isActive():
            self._frame.start(max(0, round(FRAME_MS - 1000 * (time.monotonic() - self._drawn))))

    def _work(self) -> None:
        """Make one scope or draw some, and leave the rest for the next turn of the event loop."""
        self._drawn, run = time.monotonic(), self.runner.history
        previous = self.runner.previous if self.comparing else None
        if missing := [key for key in self._wanted if key not in self.views]:
            self.views[missing[0]] = self._make(missing[0], self._wanted[missing[0]])
            self.views = {key: self.views[key] for key in self._wanted if key in self.views}
            self._due[missing[0]] = None
            self._tile()
        while not missing and self._due and run is not None and time.monotonic() - self._drawn < TURN:
            del self._due[key := next(iter(self._due))]
            view, panel = self.views[key], self._wanted[key]
            same = all(view.panel.parameters.get(look) == panel.parameters.get(look) for look in LOOKS)
            if same and view.run is run and view.previous is previous:
                view.refresh()
            else:
                view.show_run(panel, run, previous)
        self.refreshed.emit()
        if not self.settled:
            # With no delay, the next piece of work would come before the painting of this one.
            self._frame.start(1)

    def _forget(self) -> None:
        self._probes, self._opened = [], []
        self.time_axis.span = self.time_axis.cursors = None
        self._pointing = self.time_axis
        self._match()

    def _panels(self) -> dict[str, Panel]:
        """What to show: the scopes of the run that the model still has, and the wires that were clicked."""
        run, model = self.runner.history, self.runner.document.model
        if run is None:
            return {}
        scopes = {}
        for panel in run.recording.panels:
            outer, _, name = panel.path.rpartition("/")
            if self._kind(panel) and (level := level_at(model, outer)) and name in level.diagram.blocks:
                scopes[panel.path] = panel
                resolved = resolve(level.diagram.blocks[name], level)
                if panel.type == level.diagram.blocks[name].type == "Scope" and not resolved.mistakes:
                    looks = {look: getattr(resolved.block, look) for look in LOOKS}
                    scopes[panel.path] = replace(panel, parameters=panel.parameters | looks)
        shown = list(dict.fromkeys(path for path in [*self._opened, *scopes] if path in scopes))[:MAX_TILES]
        wires = {_probe_key(name): Panel(name, "Scope", {}, {"1": name}) for name in self._probes if run.columns(name)}
        return {path: panel for path, panel in scopes.items() if path in shown} | wires

    def _kind(self, panel: Panel) -> type[ScopeView] | None:
        return view_type(panel, self.runner.history.recording) if self.runner.history else None

    def _match(self) -> None:
        """Drop the scopes that are not wanted. `_work` makes those that are missing."""
        wanted = self._wanted = self._panels()
        self._remove(
            *(k for k, view in self.views.items() if k not in wanted or type(view) is not self._kind(wanted[k]))
        )
        self._tile()
        self._schedule()

    def _make(self, key: str, panel: Panel) -> ScopeView:
        kind = self._kind(panel)
        assert kind is not None
        view = kind(panel, self.time_axis if self.linked else self._new_axis())
        view.setParent(self._scroller.widget())
        view.setMinimumHeight(TILE_HEIGHT)
        view.installEventFilter(self)
        view.said.connect(self.runner.said)
        floater = tool_button("float", "Open in a window of its own")
        floater.setObjectName("float")
        floater.clicked.connect(lambda: self.set_floating(view, not view.isWindow()))
        view.tools.addWidget(floater)
        if key != panel.path:
            pin = tool_button("pin", "Keep this signal when another wire is clicked")
            pin.setObjectName("pin")
            pin.setCheckable(True)
            pin.setChecked(panel.path != self._loose)
            pin.toggled.connect(lambda pinned: self._pin(panel.path, pinned))
            view.tools.addWidget(pin)
            view.tools.addWidget(tool_button("close", "Close", lambda: self._drop(panel.path)))
        return view

    def _pin(self, signal: str, pinned: bool) -> None:
        if not pinned and self._loose not in ("", signal):
            self._drop(self._loose)
        self._loose = "" if pinned else signal

    def _drop(self, signal: str) -> None:
        self._probes = [kept for kept in self._probes if kept != signal]
        self._match()

    def _remove(self, *keys: str) -> None:
        for key in keys:
            view = self.views.pop(key)
            self._due.pop(key, None)
            self._grid.removeWidget(view)
            view.release()
            view.hide()
            view.deleteLater()

    def _bring_forward(self, key: str) -> None:
        view = self.views.get(key)
        if view is not None and view.isWindow():
            view.raise_()
            view.activateWindow()
            return
        self.wanted.emit()
        # A new scope is in its place a few frames from now.
        QTimer.singleShot(5 * FRAME_MS, self, lambda: self._scroll_to(key))

    def _scroll_to(self, key: str) -> None:
        if key in self.views:
            self._scroller.ensureWidgetVisible(self.views[key])

    def _tile(self) -> None:
        # Scopes that are yet to be made have their places too, so that the others stay put.
        views = [self.views.get(key) for key in self._wanted]
        docked = [view for view in views if view is None or not view.isWindow()]
        self._stack.setCurrentWidget(self._scroller if docked else self.empty)
        if views:
            self.empty.say("The scopes are in windows of their own", "Close one to bring it back here.")
        elif self.runner.history is None:
            self.empty.say("No signals yet", "Press Run (F5). Then click any wire to see what it carries.")
        else:
            self.empty.say("This run has no scope", "Click any wire to see what it carries, or add a Scope block.")
        columns = _best_columns(len(docked), self.width(), self.height())
        rows = math.ceil(len(docked) / columns)
        if (columns, docked) == self._tiling:
            return
        self._tiling = columns, docked
        for index in range(max(columns, self._grid.columnCount())):
            self._grid.setColumnStretch(index, index < columns)
        for index in range(max(rows, self._grid.rowCount())):
            self._grid.setRowStretch(index, index < rows)
        for index, view in enumerate(docked):
            if view is not None:
                line, place = divmod(index, columns)
                self._grid.addWidget(view, line, place, 1, columns - place if index == len(docked) - 1 else 1)
                view.show()


def _best_columns(count: int, width: int, height: int) -> int:
    """The number of columns that gives the largest plots."""

    def size(columns: int) -> float:
        rows = max(math.ceil(count / columns), 1)
        return min((width / columns - TRIM[0]) / ASPECT, height / rows - TRIM[1])

    return max(range(1, max(min(count, width // TILE_WIDTH), 1) + 1), key=size)


def _probe_key(signal: str) -> str:
    """No block's path holds an arrow."""
    return f"{signal} ->"
