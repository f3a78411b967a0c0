"""The canvas's commands, with their keys and menus."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, QPoint, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu

from ...diagram.editing.grouping import exposable
from ...diagram.editing.placing import Edge
from ...diagram.editing.wire_edits import Pin
from ..widgets import fill_menu
from .camera import ZOOM_STEP
from .canvas_view import View

Standard = QKeySequence.StandardKey
Entry = QAction | QMenu | None
_EDGES: tuple[Edge, ...] = ("left", "centre", "right", "top", "middle", "bottom")
_MENUS = {
    "Edit": "cut copy paste duplicate delete - select_all find",
    "Diagram": "add_block add_note rename - flip rotate rotate_back fit_block align reroute tidy"
    " - comment_out comment_through uncomment - group ungroup expose unlink - enter leave",
    "View": "zoom_in zoom_out zoom_reset fit - values rates",
}
_ALIGN = "align_left align_centre align_right - align_top align_middle align_bottom - distribute_across distribute_down"
# What the right button offers, as far as it applies.
_ON_SELECTION = (
    "enter rename - cut copy duplicate delete - flip rotate fit_block align reroute"
    " - comment_out comment_through uncomment - group ungroup expose unlink"
)
_ON_NOTHING = "add_block add_note paste - select_all tidy fit - unlink leave"


class Commands(QObject):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.view, self.document = view, view.document
        self.actions: dict[str, QAction] = {}
        # For each command, the facts that must hold for it to be enabled.
        self._needs: dict[str, set[str]] = {}
        self._define()
        self._submenus = {"align": QMenu("&Align", view), "expose": QMenu("E&xpose as Subsystem Parameter", view)}
        fill_menu(self._submenus["align"], self._entries(_ALIGN))
        self._submenus["expose"].aboutToShow.connect(self._list_parameters)
        self.menus = {title: self._entries(names) for title, names in _MENUS.items()}
        view.menu_wanted.connect(self._pop_up)
        self.document.selection_changed.connect(self._enable)
        self.document.changed.connect(self._enable)
        self._enable()

    def _define(self) -> None:
        view, edits, prompts, add = self.view, self.view.edits, self.view.prompts, self._add
        add("cut", "Cu&t", edits.cut, "editable things", Standard.Cut)
        add("copy", "&Copy", edits.copy, "things", Standard.Copy)
        add("paste", "&Paste", lambda: edits.paste(view.spot), "editable", Standard.Paste)
        add("duplicate", "D&uplicate", edits.duplicate, "editable things", "Ctrl+D")
        add("delete", "&Delete", edits.delete, "editable selection", "Del", "Backspace")
        add("select_all", "Select &All", edits.select_all, "", Standard.SelectAll)
        add("find", "&Find…", prompts.find, "", Standard.Find)
        add("add_block", "Add &Block…", lambda: prompts.add(view.spot), "editable", "Ctrl+B")
        add("add_note", "Add &Note", lambda: prompts.note(None, view.spot), "editable", "Ctrl+Shift+N")
        add("rename", "Rena&me", self._rename, "editable nameable", "F2")
        add("comment_out", "C&omment Out", partial(edits.comment, "out"), "editable blocks", "Ctrl+Shift+X")
        add("comment_through", "Comment T&hrough", partial(edits.comment, "through"), "editable blocks", "Ctrl+Shift+Y")
        add("uncomment", "Uncomment", partial(edits.comment, None), "editable commented")
        add("flip", "&Flip", partial(edits.turn, 2), "editable blocks", "Ctrl+I")
        add("rotate", "&Rotate Clockwise", partial(edits.turn, 1), "editable blocks", "Ctrl+R")
        add("rotate_back", "Rotate Anti&clockwise", partial(edits.turn, -1), "editable blocks", "Ctrl+Shift+R")
        add("fit_block", "Re&size to Contents", edits.fit_to_contents, "editable resized")
        for edge in _EDGES:
            add(f"align_{edge}", f"&{edge.capitalize()}", partial(edits.align, edge), "editable two")
        add("distribute_across", "Distribute &Across", partial(edits.distribute, False), "editable three")
        add("distribute_down", "Distribute &Down", partial(edits.distribute, True), "editable three")
        add("reroute", "Reroute &Wires", edits.reroute, "editable bends")
        add("tidy", "&Tidy Up", edits.tidy, "editable", "Ctrl+Shift+A")
        add("group", "&Group into Subsystem", edits.group, "editable blocks", "Ctrl+G")
        add("ungroup", "&Ungroup", edits.ungroup, "editable subsystem", "Ctrl+Shift+G")
        add("unlink", "Make an &Editable Copy", edits.unlink, "linked")
        add("enter", "&Open Subsystem", lambda: view.open_block(self._chosen), "one subsystem")
        add("leave", "Up to &Parent", lambda: self.document.reveal(self.document.path), "inside", "Esc", "Alt+Up")
        add("zoom_in", "Zoom &In", partial(view.zoom_by, ZOOM_STEP), "", "Ctrl++", "Ctrl+=")
        add("zoom_out", "Zoom &Out", partial(view.zoom_by, 1 / ZOOM_STEP), "", "Ctrl+-")
        add("zoom_reset", "&Actual Size", lambda: view.zoom_by(1 / view.zoom), "", "Ctrl+0")
        add("fit", "&Fit to View", view.fit, "", "Space")
        for name, text, show in (
            ("values", "&Values on Wires", view.show_values),
            ("rates", "&Colours by Sample Rate", view.show_rates),
        ):
            self.actions[name], self._needs[name] = QAction(text, view, checkable=True), set()
            self.actions[name].toggled.connect(show)

    def _add(self, name: str, text: str, act: Callable[[], object], needs: str, *keys: str | Standard) -> None:
        action = self.actions[name] = QAction(text, self.view)
        # Qt's first binding only: its others, such as Ctrl+D for Delete, are taken here.
        action.setShortcuts([QKeySequence(key) for key in keys])
        action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        action.triggered.connect(lambda: act())
        self._needs[name] = set(needs.split())
        self.view.addAction(action)

    @property
    def _chosen(self) -> str:
        return self.document.selection.blocks[0]

    @property
    def _signal(self) -> Pin | None:
        """The output where the selection starts, if that is the wires of one signal."""
        selection, sheet = self.document.selection, self.view.sheet
        sound = [wire for wire in selection.wires if wire in sheet.routes and not sheet.is_broken(wire)]
        signals = {sheet.links[wire].signal for wire in sound}
        return signals.pop() if len(signals) == 1 and not selection.blocks else None

    def _rename(self) -> None:
        if signal := self._signal:
            self.view.prompts.name_wire(signal)
        else:
            self.view.prompts.rename(self._chosen)

    def _entries(self, names: str) -> list[Entry]:
        return [self.actions.get(name) or self._submenus.get(name) for name in names.split()]

    def _enable(self) -> None:
        document, sheet = self.document, self.view.sheet
        selection = document.selection
        blocks = [sheet.blocks[name] for name in selection.blocks]
        facts = {
            "editable": not document.read_only,
            "inside": document.path,
            "selection": selection,
            "things": blocks or selection.notes,
            "blocks": blocks,
            "one": len(blocks) == 1,
            "nameable": len(blocks) == 1 or self._signal,
            "commented": any(block.face.commented for block in blocks),
            "two": len(blocks) >= 2,
            "three": len(blocks) >= 3,
            "bends": sheet.bends,
            "resized": any(block.place.width or block.place.height for block in blocks),
            "subsystem": any(block.face.opens for block in blocks),
            "linked": document.read_only or any(block.face.kind == "linked" for block in blocks),
        }
        true = {fact for fact, holds in facts.items() if holds}
        for name, action in self.actions.items():
            action.setEnabled(self._needs[name] <= true)
        self.actions["rename"].setText("Na&me the Wire" if self._signal else "Rena&me")
        self._submenus["align"].setEnabled({"editable", "two"} <= true)
        exposing = {"editable", "inside", "one"} <= true and bool(exposable(document.level, self._chosen))
        self._submenus["expose"].setEnabled(exposing)

    def _list_parameters(self) -> None:
        menu = self._submenus["expose"]
        menu.clear()
        for parameter in exposable(self.document.level, self._chosen):
            menu.addAction(parameter, partial(self.view.edits.expose, self._chosen, parameter))

    def _pop_up(self, position: QPoint) -> None:
        menu = QMenu(self.view)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        entries = self._entries(_ON_SELECTION if self.document.selection else _ON_NOTHING)
        fill_menu(menu, [entry for entry in entries if entry is None or entry.isEnabled()])
        if any(not action.isSeparator() for action in menu.actions()):
            menu.popup(position)
