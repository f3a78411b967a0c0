"""The menus and the toolbar."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtCore import QSize
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QApplication, QMenu, QToolBar

from ...diagram.files import examples
from ..scopes.export import export_data, export_figure
from ..studies import STUDIES, prepare
from ..studies.host import Host
from ..theme import themes
from ..widgets import fill_menu
from .about import show_about, show_keys
from .run_bar import command, dress

if TYPE_CHECKING:
    from .main_window import MainWindow

Key = QKeySequence.StandardKey
Item = QAction | QMenu | None


class Menus:
    """`items` has the window's own commands by name."""

    def __init__(self, window: MainWindow) -> None:
        self.window = window
        self.items = self._commands()
        item, workspace, run = self.items, window.workspace, window.run_bar
        drawing = workspace.canvas.menus
        recent, gallery, theme = QMenu("Open &Recent", window), QMenu("Open &Example", window), self._theme_menu()
        recent.aboutToShow.connect(functools.partial(self._list_recent, recent))
        for name, path in examples().items():
            gallery.addAction(name, functools.partial(window.files.open, path))
        export = fill_menu(QMenu("E&xport", window), [item["diagram"], item["data"], item["figure"]])
        opening = [item["new"], item["window"], item["open"], recent, gallery, item["start"], None]
        panels = [dock.toggleViewAction() for dock in workspace.docks.values()]
        host = Host(window, window.document, workspace.canvas)
        studies = [command(window, text, functools.partial(study, host)) for text, study in STUDIES.items()]
        saving: list[Item] = [item["save"], item["save_as"], export, item["print"], item["report"]]
        comparing = [item["compare"], item["lay"], item["link"]]
        contents: dict[str, list[Item]] = {
            "&File": [*opening, *saving, None, item["close"], item["quit"]],
            "&Edit": [item["undo"], item["redo"], None, *drawing["Edit"]],
            "&View": [*drawing["View"], None, *panels, item["arrange"], None, theme],
            "&Diagram": list(drawing["Diagram"]),
            "&Simulation": [run.run, run.step, run.stop, None, *comparing, None, item["settings"]],
            "S&tudies": list(studies),
            "&Help": [item["keys"], item["about"]],
        }
        self.menus = {
            title: fill_menu(window.menuBar().addMenu(title), items) for title, items in contents.items() if items
        }
        self.menus["S&tudies"].aboutToShow.connect(lambda: prepare(window))
        self.toolbar = self._toolbar()
        self._for_models = [export.menuAction(), item["save"], item["save_as"], run.run, run.step, item["settings"]]
        self._for_models.append(item["print"])
        window.runner.began.connect(self._enable_exports)
        self._enable_exports()
        self.menus["&File"].aboutToShow.connect(lambda: item["report"].setVisible(window.files.imported is not None))

    def set_editing(self, editing: bool) -> None:
        """Offer what works on a model, or on the start page only the rest."""
        for action in self._for_models:
            action.setEnabled(editing)
        for title in self.menus.keys() - {"&File", "&View", "&Help"}:
            self.menus[title].menuAction().setEnabled(editing)

    def _commands(self) -> dict[str, QAction]:
        window, files, workspace = self.window, self.window.files, self.window.workspace
        make = functools.partial(command, window)
        items = {
            "new": make("&New", files.new, Key.New, icon="new"),
            "window": make("New &Window", window.open_another),
            "open": make("&Open…", files.ask_open, Key.Open, icon="open"),
            "start": make("Start &Page", window.show_start, icon="home"),
            "save": make("&Save", files.save, Key.Save, icon="save"),
            "save_as": make("Save &As…", files.save_as, "Ctrl+Shift+S"),
            "diagram": make("&Diagram…", window.export_diagram),
            "data": make("All &Signals of the Run…", functools.partial(self._export, export_data)),
            "figure": make("&Figure of the Scopes…", functools.partial(self._export, export_figure)),
            "report": make("&Import Report", files.show_report),
            "lay": make("Lay a &File over the Scopes…", workspace.runs.laying.ask),
            "print": make("Prin&t…", window.print_diagram, Key.Print),
            "close": make("&Close Window", window.close, "Ctrl+W"),
            "quit": make("&Quit", QApplication.closeAllWindows, "Ctrl+Q"),
            "arrange": make("Reset &Panels", workspace.arrange),
            "settings": make("S&ettings", workspace.show_settings, "Ctrl+E", icon="settings"),
            "keys": make("&Keys and Mouse", functools.partial(show_keys, window), "F1"),
            "about": make("&About Loopwright", functools.partial(show_about, window)),
            "undo": window.document.undo_stack.createUndoAction(window, "&Undo"),
            "redo": window.document.undo_stack.createRedoAction(window, "&Redo"),
        }
        items["undo"].setShortcuts(Key.Undo)
        items["redo"].setShortcuts(list({key.toString(): key for key in _redo_keys()}.values()))
        for name in ("undo", "redo"):
            dress(items[name], name)
        for name, text, switch in (
            ("compare", "Show the &Previous Run", window.runner.runs.show_previous),
            ("link", "&Link Time Axes", workspace.scopes.set_linked),
        ):
            items[name] = QAction(text, window, checkable=True, checked=True)
            items[name].toggled.connect(switch)
        return items

    def _theme_menu(self) -> QMenu:
        menu = QMenu("&Theme", self.window)
        group, preferences = QActionGroup(menu), self.window.preferences
        for name, text in (("system", "Follow the &Desktop"), ("light", "&Light"), ("dark", "Dar&k")):
            action = self.items[name] = command(group, text, functools.partial(self._use_theme, name))
            action.setCheckable(True)
            group.addAction(action)
            menu.addAction(action)
        chosen = self.items.get(str(preferences.value("theme")), self.items["system"])
        chosen.setChecked(True)
        return menu

    def _use_theme(self, name: str) -> None:
        self.window.preferences.setValue("theme", name)
        themes().use(name)

    def _list_recent(self, menu: QMenu) -> None:
        menu.clear()
        for path in self.window.preferences.recent:
            menu.addAction(str(path).replace("&", "&&"), functools.partial(self.window.files.open, path))
        if menu.isEmpty():
            menu.addAction("No recent files").setEnabled(False)

    def _export(self, write: Callable[..., None]) -> None:
        if (run := self.window.runner.history) is not None:
            write(self.window, self.window.say, run.result)

    def _enable_exports(self) -> None:
        for name in ("data", "figure", "lay"):
            self.items[name].setEnabled(self.window.runner.history is not None)

    def _toolbar(self) -> QToolBar:
        workspace = self.window.workspace
        toolbar = workspace.addToolBar("Toolbar")
        toolbar.setObjectName("Toolbar")
        toolbar.setMovable(False)
        toolbar.setIconSize(QSize(20, 20))
        toolbar.toggleViewAction().setVisible(False)
        drawing = {name: workspace.canvas.commands[name] for name in ("group", "tidy", "zoom_out", "zoom_in", "fit")}
        for name, action in drawing.items():
            dress(action, name)
        for group in (
            ("start", "new", "open", "save"),
            ("undo", "redo"),
            ("group", "tidy", "zoom_out", "zoom_in", "fit"),
        ):
            toolbar.addActions([(self.items | drawing)[name] for name in group])
            toolbar.addSeparator()
        toolbar.addAction(self.items["settings"])
        self.window.run_bar.fill(toolbar)
        return toolbar


def _redo_keys() -> list[QKeySequence]:
    """The platform's own first, and both common ones everywhere."""
    return [*QKeySequence.keyBindings(Key.Redo), QKeySequence("Ctrl+Y"), QKeySequence("Ctrl+Shift+Z")]
