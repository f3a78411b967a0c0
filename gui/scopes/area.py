"""All the scopes of a run, tiled in one panel or floating in windows of their own."""

from __future__ import annotations

import time
from dataclasses import replace

from PySide6.QtCore import QEvent, QObject, QPoint, Qt, QTimer, Signal
from PySide6.QtWidgets import QStackedLayout, QToolButton, QWidget

from ...diagram.resolving.resolve import level_at, resolve
from ...diagram.results import Panel
from ..icons import set_icon
from ..running.likeness import LOOKS
from ..running.runner import Runner
from ..widgets import EmptyState, named, tool_button
from .kinds import view_type
from .scope_view import ScopeView, TimeAxis
from .spectrum_plot import SpectrumPlot
from .tiles import Tile, Tiles
from .time_plot import TimePlot

FRAME_MS = 20
# Seconds of one turn of the event loop to spend on scopes. Painting them then takes about twice as long.
TURN = 0.006
# Each scope takes some milliseconds to make and to draw. The others appear when their blocks are opened.
MAX_TILES = 12
# Endings of keys. No block's path holds an arrow.
PROBE, SPECTRUM = " ->", " -> spectrum"


class ScopeArea(QWidget):
    """`views` is keyed by the path of a recording block, or by the signal of a wire; a spectrum adds to its key.

    The keys of the actions that are added to the area work in its floating scopes too.
    """

    # What the area shows is worth bringing to the front.
    wanted = Signal()
    # A frame has been drawn.
    refreshed = Signal()
    # `moment` may have changed.
    pointed = Signal()
    # The user wants a file laid over this panel.
    file_asked = Signal(object)

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.runner = runner
        self.views: dict[str, ScopeView] = {}
        self.time_axis = self._pointing = self._new_axis()
        self.linked = True
        # Signals of wires in view. The loose one gives way to the next wire that is clicked.
        self._probes: list[str] = []
        self._loose = ""
        self._opened: list[str] = []
        # Keys of the scopes that have a spectrum beside them.
        self._analysed: set[str] = set()
        self._wanted: dict[str, Panel] = {}
        # The scopes to draw, in turn.
        self._due: dict[str, None] = {}
        self._unplaced = False

        self.empty, self.tiles = EmptyState("scope", "", ""), Tiles()
        self._stack = QStackedLayout(self)
        self._stack.addWidget(self.empty)
        self._stack.addWidget(self.tiles)

        self._frame = QTimer(self, singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        self._frame.timeout.connect(self._work)
        self._drawn = 0.0
        runner.began.connect(self._match)
        runner.renamed.connect(self._rename)
        for signal in (runner.advanced, runner.runs.changed, runner.dated):
            signal.connect(self._schedule)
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
        self._bring_forward(signal + PROBE)

    def open(self, block: str) -> bool:
        """Bring a block's scope into view, if the last run has one for it."""
        self._opened = [block, *self._opened]
        self._match()
        if block in self._wanted:
            self._bring_forward(block)
        return block in self._wanted

    def analyse(self, key: str, shown: bool) -> None:
        """Put the spectrum of a scope beside it, or take it away."""
        self._analysed = self._analysed | {key} if shown else self._analysed - {key}
        if key in self.views and (button := self.views[key].findChild(QToolButton, "spectrum")) is not None:
            button.setChecked(shown)
        if not shown and self.tiles.large == key + SPECTRUM:
            self.tiles.enlarge(key)
        self._match()
        self._bring_forward(key + SPECTRUM if shown else key)

    def dock_all(self) -> None:
        for view in self.views.values():
            if view.isWindow():
                self.set_floating(view, False)

    def set_linked(self, linked: bool) -> None:
        """Whether zooming one scope's time axis zooms all."""
        self.linked, self._pointing = linked, self.time_axis
        self._remove(*self.views)
        self._match()

    def set_floating(self, view: ScopeView, floating: bool) -> None:
        self.tiles.take_out(view)
        if floating:
            view.setParent(self.window(), Qt.WindowType.Window)
            view.addActions(self.actions())
            view.resize(720, 440)
            # Else it keeps the place that it had in the panel, where its title bar may be off the screen.
            others = sum(other.isWindow() for other in self.views.values()) - 1
            view.move(self.window().geometry().center() - view.rect().center() + QPoint(28, 28) * others)
            view.show()
        else:
            view.setParent(self.tiles.page, Qt.WindowType.Widget)
        if (button := view.findChild(QToolButton, "float")) is not None:
            set_icon(button, "dock" if floating else "float", "muted")
            button.setToolTip("Put back in the main window" if floating else "Open in a window of its own")
        view.set_outdated(self.runner.outdated)
        self._tile()

    @property
    def settled(self) -> bool:
        """Whether every scope is there, and shows the run as it stands."""
        return not self._pending and not any(view.behind for view in self.views.values())

    @property
    def _pending(self) -> bool:
        return bool(self._due) or len(self.views) != len(self._wanted)

    @property
    def moment(self) -> float | None:
        """The time that the user is reading in a scope, if any. `runner.history.at(moment)` has the values there."""
        return self._pointing.moment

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
        """Make a scope, or place it, or draw some, and leave the rest for the next turn of the event loop."""
        self._drawn, run, overlays = time.monotonic(), self.runner.history, self.runner.runs.overlays
        missing = [key for key in self._wanted if key not in self.views]
        busy, self._unplaced = self._unplaced, False
        if busy:
            self._tile()
        elif missing:
            self.views[missing[0]] = self._make(missing[0], self._wanted[missing[0]])
            self.views = {key: self.views[key] for key in self._wanted if key in self.views}
            self._due[missing[0]], self._unplaced = None, True
        while not (busy or missing) and self._due and run is not None and time.monotonic() - self._drawn < TURN:
            del self._due[key := next(iter(self._due))]
            view, panel = self.views[key], self._wanted[key]
            same = all(view.panel.parameters.get(look) == panel.parameters.get(look) for look in LOOKS)
            view.set_outdated(self.runner.outdated)
            if same and view.run is run and view.overlays == overlays:
                view.refresh()
            else:
                view.show_run(panel, run, overlays)
        self.refreshed.emit()
        if self._pending:
            # With no delay, the next piece of work would come before the painting of this one.
            self._frame.start(1)

    def _rename(self) -> None:
        for view in self.views.values():
            view.release()
        self._match()

    def _forget(self) -> None:
        self._probes, self._opened, self._analysed = [], [], set()
        self.time_axis.span = self.time_axis.cursors = self.time_axis.window = self.time_axis.pointer = None
        self._pointing = self.time_axis
        self._match()
        self.tiles.bring_forward("")

    def _panels(self) -> dict[str, Panel]:
        """What to show: the scopes of the run that the model still has, the wires that were clicked, and spectra."""
        run, model = self.runner.history, self.runner.document.model
        if run is None:
            return {}
        scopes = {}
        for panel in run.recording.panels:
            outer, _, name = panel.path.rpartition("/")
            if self._kind("", panel) and (level := level_at(model, outer)) and name in level.diagram.blocks:
                scopes[panel.path] = panel
                resolved = resolve(level.diagram.blocks[name], level)
                if panel.type == level.diagram.blocks[name].type == "Scope" and not resolved.mistakes:
                    looks = {look: getattr(resolved.block, look) for look in LOOKS}
                    scopes[panel.path] = replace(panel, parameters=panel.parameters | looks)
        shown = list(dict.fromkeys(path for path in [*self._opened, *scopes] if path in scopes))[:MAX_TILES]
        wires = {name + PROBE: Panel(name, "Scope", {}, {"1": name}) for name in self._probes if run.columns(name)}
        panels = {}
        for key, panel in ({path: panel for path, panel in scopes.items() if path in shown} | wires).items():
            panels[key] = panel
            if key in self._analysed:
                panels[key + SPECTRUM] = panel
        return panels

    def _kind(self, key: str, panel: Panel) -> type[ScopeView] | None:
        if key.endswith(SPECTRUM):
            return SpectrumPlot
        return view_type(panel, self.runner.history.recording) if self.runner.history else None

    def _match(self) -> None:
        """Drop the scopes that are not wanted. `_work` makes those that are missing."""
        wanted = self._wanted = self._panels()
        self._remove(
            *(k for k, view in self.views.items() if k not in wanted or type(view) is not self._kind(k, wanted[k]))
        )
        self._tile()
        self._schedule()

    def _make(self, key: str, panel: Panel) -> ScopeView:
        kind, source = self._kind(key, panel), key.removesuffix(SPECTRUM)
        assert kind is not None
        own_axis = self.views[source].time_axis if source in self.views else self._new_axis()
        view = kind(panel, self.time_axis if self.linked else own_axis)
        view.setParent(self.tiles.page)
        view.installEventFilter(self)
        view.said.connect(self.runner.said)
        view.large_asked.connect(lambda large: self._enlarge(key, large))
        if kind is TimePlot:
            button = tool_button("spectrum", "Show the spectrum", lambda: self.analyse(key, key not in self._analysed))
            button.setCheckable(True)
            button.setChecked(key in self._analysed)
            view.tools.insertWidget(1, named(button, "spectrum"))
            view.menu.addSeparator()
            view.menu.addAction("Lay a File over This Scope…", lambda: self.file_asked.emit(view.panel))
        floater = tool_button("float", "Open in a window of its own")
        floater.clicked.connect(lambda: self.set_floating(view, not view.isWindow()))
        view.tools.addWidget(named(floater, "float"))
        if kind is SpectrumPlot:
            view.tools.addWidget(tool_button("close", "Close", lambda: self.analyse(source, False)))
        elif key != panel.path:
            pin = named(tool_button("pin", "Keep this signal when another wire is clicked"), "pin")
            pin.setCheckable(True)
            pin.setChecked(panel.path != self._loose)
            pin.toggled.connect(lambda pinned: self._pin(panel.path, pinned))
            view.tools.addWidget(pin)
            view.tools.addWidget(tool_button("close", "Close", lambda: self._drop(panel.path)))
        return view

    def _enlarge(self, key: str, large: bool | None) -> None:
        view = self.views[key]
        large = (not view.isMaximized() if view.isWindow() else self.tiles.large != key) if large is None else large
        if view.isWindow():
            view.showMaximized() if large else view.showNormal()
        else:
            self.tiles.enlarge(key if large else "")

    def _pin(self, signal: str, pinned: bool) -> None:
        if not pinned and self._loose not in ("", signal):
            self._drop(self._loose)
        self._loose = "" if pinned else signal

    def _drop(self, signal: str) -> None:
        self._probes = [kept for kept in self._probes if kept != signal]
        self._analysed.discard(signal + PROBE)
        self._match()

    def _remove(self, *keys: str) -> None:
        for key in keys:
            view = self.views.pop(key)
            self._due.pop(key, None)
            self.tiles.take_out(view)
            view.release()
            view.hide()
            view.deleteLater()

    def _bring_forward(self, key: str) -> None:
        view = self.views.get(key)
        if view is not None and view.isWindow():
            view.raise_()
            view.activateWindow()
        else:
            self.wanted.emit()
            self.tiles.bring_forward(key)

    def _tile(self) -> None:
        docked = {}
        for key, panel in self._wanted.items():
            view, kind = self.views.get(key), self._kind(key, panel)
            if kind is not None and (view is None or not view.isWindow()):
                docked[key] = Tile(kind.heading(panel), view)
        self._stack.setCurrentWidget(self.tiles if docked else self.empty)
        if self._wanted:
            self.empty.say("The scopes are in windows of their own", "Close one to bring it back here.")
        elif self.runner.history is None:
            self.empty.say("No signals yet", "Press Run (F5). Then click any wire to see what it carries.")
        else:
            self.empty.say("This run has no scope", "Click any wire to see what it carries, or add a Scope block.")
        self.tiles.set_tiles(docked)
