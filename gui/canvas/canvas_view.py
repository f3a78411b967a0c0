"""From the mouse and the keyboard to gestures and edits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from PySide6.QtCore import QEvent, QPoint, QPointF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QDragEnterEvent,
    QDragLeaveEvent,
    QDragMoveEvent,
    QDropEvent,
    QFocusEvent,
    QHelpEvent,
    QKeyEvent,
    QMouseEvent,
)
from PySide6.QtWidgets import QApplication, QToolTip

from ... import library
from ...diagram.editing import joining
from ...diagram.editing.wire_edits import wires_at
from ...diagram.layout import Point
from ...diagram.layout.geometry import GRID
from ..document import Document
from ..widgets import tip
from .edits import Edits
from .gestures import Arrival, Gesture, Modifiers, Move, Pan, Resize, RubberBand, resize_cursor
from .hits import Hit, hit
from .palette import BLOCK_TYPE
from .popups import ENTER, abandon_popups
from .prompts import Prompts
from .stage import Stage
from .tips import explain
from .wire_gestures import Connect, MoveWire

T = TypeVar("T")
Button, Key, Cursor = Qt.MouseButton, Qt.Key, Qt.CursorShape
# In pixels of the screen: a press becomes a drag, and a drag near the edge scrolls.
DRAG_DISTANCE, EDGE = 4, 8
_ARROWS: dict[int, tuple[int, int]] = {
    Key.Key_Left: (-1, 0),
    Key.Key_Right: (1, 0),
    Key.Key_Up: (0, -1),
    Key.Key_Down: (0, 1),
}


@dataclass(frozen=True)
class _Press:
    hit: Hit
    point: Point
    button: Qt.MouseButton
    modifiers: Modifiers
    was_selected: bool


class View(Stage):
    wire_clicked = Signal(str)
    block_opened = Signal(str)
    # The right button was clicked at this position on the screen.
    menu_wanted = Signal(QPoint)

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.edits = Edits(self)
        self.prompts = Prompts(self.edits)
        # Where the pointer is, while it is over the canvas.
        self.pointer: QPointF | None = None
        self._press: _Press | None = None
        self._modifiers = Modifiers.NoModifier
        # None while Space is up; else whether it has been used to pan.
        self._space: bool | None = None
        self._scroller = QTimer(self, interval=30)
        self._scroller.timeout.connect(self._scroll_at_edge)
        self.setMouseTracking(True)
        self.setAcceptDrops(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.setAccessibleName("Block diagram")
        document.changed.connect(self._let_go)
        document.level_changed.connect(self._let_go)

    @property
    def spot(self) -> Point:
        """Where something new should go: at the pointer, or else in the middle."""
        return self.visible.centre if self.pointer is None else self.to_sheet(self.pointer)

    def open_block(self, name: str) -> None:
        face = self.sheet.blocks[name].face
        if face.opens:
            self.document.go_to(self.document.path_of(name))
        elif face.type != "ManualSwitch":
            self.block_opened.emit(self.document.path_of(name))
        elif self.edits.allowed():
            self.edits.toggle(name)

    def _let_go(self) -> None:
        """What was pressed, or is being typed about, may be gone."""
        self._press = None
        abandon_popups(self)

    def _hit(self, position: QPointF) -> Hit:
        return hit(self.sheet, self.to_sheet(position), self.zoom, self.resizable)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        # Taking the focus ends any typing on the canvas, which may change the sheet.
        self.setFocus()
        point, button = self.to_sheet(event.position()), event.button()
        if self.gesture is not None:
            # A wire that was started with a click ends with one; any other button abandons a gesture.
            self._end(event, finished=button == Button.LeftButton)
        elif button == Button.MiddleButton or self._space is not None:
            self._space = None if self._space is None else True
            self._start(Pan(self.edits, point))
        elif button == Button.BackButton:
            self.document.go_to(self.document.path.rpartition("/")[0])
        elif button in (Button.LeftButton, Button.RightButton):
            found = self._hit(event.position())
            press = _Press(found, point, button, event.modifiers(), self._is_selected(found))
            # With Ctrl, the selection may yet be wired to this block.
            waits = press.was_selected or press.modifiers & Modifiers.ControlModifier
            if press.modifiers & Modifiers.ShiftModifier:
                self._select(found, toggle=True)
            elif not waits and found.kind in ("block", "name", "note", "nothing"):
                self._select(found)
            self._press = press

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.pointer, self._modifiers = event.position(), event.modifiers()
        point, press = self.to_sheet(self.pointer), self._press
        if press and self.gesture is None and math.dist(point, press.point) * self.zoom >= DRAG_DISTANCE:
            self._press = None
            self._start(self._gesture_for(press))
        if self.gesture is not None:
            self.gesture.follow(point, self._modifiers)
            self.update()
        elif press is None:
            self._hover_over(self._hit(self.pointer))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        press, self._press = self._press, None
        if self.gesture is not None:
            self._end(event, finished=True)
        elif press is not None and press.button == Button.RightButton:
            if not press.was_selected:
                self._select(press.hit)
            self.pointer = event.position()
            self.menu_wanted.emit(event.globalPosition().toPoint())
        elif press is not None and not press.modifiers & Modifiers.ShiftModifier:
            self._click(press)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if event.button() != Button.LeftButton or event.modifiers() or self._space is not None:
            self.mousePressEvent(event)
            return
        self.begin(None)
        self._press, found = None, self._hit(event.position())
        if found.kind in ("block", "handle", "input", "output"):
            self._select(Hit("block", found.block))
            self.open_block(found.block)
        elif found.kind == "name":
            self.prompts.rename(found.block)
        elif found.kind == "label":
            self.prompts.name_wire((found.block, found.index))
        elif found.kind == "note":
            self.prompts.note(found.index)
        else:
            self.prompts.add(self.to_sheet(event.position()), into=found if found.wire else None)

    def leaveEvent(self, event: QEvent) -> None:
        if self.gesture is None:
            self._hover_over(Hit())
            # A menu of the canvas acts where it was opened.
            self.pointer = self.pointer if QApplication.activePopupWidget() else None

    def _gesture_for(self, press: _Press) -> Gesture | None:
        found, edits = press.hit, self.edits
        other = press.button == Button.RightButton or bool(press.modifiers & Modifiers.ControlModifier)
        if found.kind in ("nothing", "label"):
            return (Pan if press.button == Button.RightButton else RubberBand)(edits, press.point)
        if not edits.allowed():
            return None
        if found.kind == "handle":
            return Resize(edits, press.point, found)
        if found.wire and not other:
            return MoveWire(edits, press.point, found)
        if found.kind in ("block", "name", "note"):
            if not self._is_selected(found):
                self._select(found, toggle=bool(press.modifiers & Modifiers.ShiftModifier))
            return Move(edits, press.point, found, copying=other)
        if found.wire and found.wire.source.block not in self.sheet.blocks:
            return None
        return Connect(edits, press.point, found, self.prompts.add_at_port)

    def _click(self, press: _Press) -> None:
        found, sheet, selection = press.hit, self.sheet, self.document.selection
        if press.modifiers & Modifiers.ControlModifier:
            sources = [name for name in selection.blocks if name != found.block]
            pairs = joining.pairs(sheet, sources, found.block) if found.kind == "block" else []
            if pairs and self.edits.allowed():
                self.edits.connect(pairs)
            self._select(found, toggle=not pairs)
        elif found.kind == "name" and press.was_selected and len(selection.blocks) == 1:
            self.prompts.rename(found.block)
        elif found.kind in ("input", "output"):
            pin = found.block, found.index
            plugged = [wire for wire, link in sheet.links.items() if (link.target, link.input) == pin]
            if wires := sheet.signals.get(pin) if found.kind == "output" else plugged:
                self.document.select(wires=wires)
                self._announce(Hit("wire", wire=wires[0]))
            else:
                self._start(self._gesture_for(press))
        elif found.kind == "label":
            self._select(found)
            self._announce(Hit("wire", wire=next(iter(self.document.selection.wires), None)))
        elif found.kind != "handle":
            self._select(found)
            self._announce(found)

    def _announce(self, found: Hit) -> None:
        if found.wire is not None and not self.sheet.is_broken(found.wire):
            self.wire_clicked.emit(self.document.path_of(self.sheet.source_name(self.sheet.links[found.wire].signal)))

    def _is_selected(self, found: Hit) -> bool:
        selection = self.document.selection
        if found.kind == "note":
            return found.index in selection.notes
        return (found.kind != "label" and found.block in selection.blocks) or found.wire in selection.wires

    def _select(self, found: Hit, *, toggle: bool = False) -> None:
        blocks, notes = [found.block] if found.block else [], [found.index] if found.kind == "note" else []
        wires = wires_at(self.sheet, found.wire, found.point) if found.wire else []
        if found.kind == "label":
            blocks, wires = [], self.sheet.signals.get((found.block, found.index), [])
        if toggle:
            old = self.document.selection
            blocks, wires, notes = _either(old.blocks, blocks), _either(old.wires, wires), _either(old.notes, notes)
        self.document.select(blocks, wires, notes)

    def _hover_over(self, found: Hit) -> None:
        cursors = {"input": Cursor.CrossCursor, "output": Cursor.CrossCursor, "handle": resize_cursor(found)}
        self.setCursor(
            Cursor.OpenHandCursor if self._space is not None else cursors.get(found.kind, Cursor.ArrowCursor)
        )
        if replace(found, point=(0, 0)) != replace(self.hover, point=(0, 0)):
            self.hover = found
            self.update()

    def _start(self, gesture: Gesture | None) -> None:
        self.begin(gesture)
        if gesture is not None:
            self.setCursor(gesture.cursor)
            self._scroller.start()

    def _end(self, event: QMouseEvent | QDropEvent, *, finished: bool) -> None:
        gesture = self.gesture
        if gesture is not None and finished:
            gesture.follow(self.to_sheet(event.position()), event.modifiers())
        self.begin(None)
        self._hover_over(Hit())
        if gesture is not None and finished:
            gesture.finish()

    def _scroll_at_edge(self) -> None:
        if self.gesture is None or isinstance(self.gesture, Pan):
            self._scroller.stop()
        elif (at := self.pointer) is not None:
            dx = min(max(at.x(), EDGE), self.width() - EDGE) - at.x()
            dy = min(max(at.y(), EDGE), self.height() - EDGE) - at.y()
            if dx or dy:
                self.pan(min(max(dx, -30), 30), min(max(dy, -30), 30))
                self.gesture.follow(self.to_sheet(at), self._modifiers)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            # These keys have shortcuts, which menus show, but mean more here.
            if event.key() in (Key.Key_Space, Key.Key_Escape) and not event.modifiers():
                event.accept()
                return True
        elif isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            text = "" if self.gesture else explain(self.sheet, self.marks, self._hit(QPointF(event.pos())))
            QToolTip.showText(event.globalPos(), tip(text), self)
            return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, document, selection = event.key(), self.document, self.document.selection
        plain = not event.modifiers() & (Modifiers.ControlModifier | Modifiers.AltModifier | Modifiers.MetaModifier)
        if key == Key.Key_Space:
            self._space = bool(self._space)
            self._hover_over(Hit())
        elif key == Key.Key_Escape:
            self._escape()
        elif self.gesture is not None:
            super().keyPressEvent(event)
        elif key in _ARROWS and not (selection.blocks or selection.notes):
            self.pan(-40 * _ARROWS[key][0], -40 * _ARROWS[key][1])
        elif key in _ARROWS:
            step = 1 if event.modifiers() & Modifiers.ShiftModifier else GRID
            if self.edits.allowed():
                self.edits.move(step * _ARROWS[key][0], step * _ARROWS[key][1], merge=("nudge", selection))
        elif key in ENTER and len(selection.blocks) == 1:
            self.open_block(selection.blocks[0])
        elif plain and event.text().isalpha() and not document.read_only:
            self.prompts.add(self.spot, text=event.text())
        else:
            super().keyPressEvent(event)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if event.key() == Key.Key_Space and not event.isAutoRepeat():
            if self._space is False and self.gesture is None:
                self.fit()
            self._space = None
            self._hover_over(Hit())

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self._space = None

    def _escape(self) -> None:
        """Abandon the gesture, or else drop the selection, or else go up a level."""
        document = self.document
        if self.gesture is not None or self._press is not None:
            self._press = None
            self.begin(None)
            self._hover_over(Hit())
        elif document.selection:
            document.select()
        elif document.path:
            document.reveal(document.path)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        kind = bytes(event.mimeData().data(BLOCK_TYPE).data()).decode(errors="replace")
        if kind and library.find(kind) is not None and self.edits.allowed():
            self.begin(Arrival(self.edits, self.to_sheet(event.position()), kind))
            event.acceptProposedAction()
        else:
            event.ignore()

    def dragMoveEvent(self, event: QDragMoveEvent) -> None:
        if self.gesture is not None:
            self.gesture.follow(self.to_sheet(event.position()), event.modifiers())
            self.update()
            event.acceptProposedAction()

    def dragLeaveEvent(self, event: QDragLeaveEvent) -> None:
        self.begin(None)

    def dropEvent(self, event: QDropEvent) -> None:
        self._end(event, finished=True)
        self.setFocus()
        event.acceptProposedAction()


def _either(old: Sequence[T], new: Sequence[T]) -> list[T]:
    """What is in one of the two, but not in both."""
    return [one for one in old if one not in new] + [one for one in new if one not in old]
