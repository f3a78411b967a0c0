"""The model being edited, with its history, the level in view, the selection and its problems."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from ..diagram import engine
from ..diagram.engine.planning.settings import Settings
from ..diagram.errors import ModelError, Problem
from ..diagram.files import move_paths
from ..diagram.graph import Diagram, Wire
from ..diagram.graph.mask import mask_of
from ..diagram.model import Model
from ..diagram.resolving.resolve import Level, level_at, top_level

INSPECT_DELAY_MS = 150
# What undo restores. A model's path and source text belong to its file, which saving changes.
_CONTENT = ("blocks", "wires", "variables", "layout", "mask", "title", "description", "settings", "library")


@dataclass(frozen=True)
class Selection:
    """Things of the level in view: blocks by name, wires, and notes by their place in the list."""

    blocks: tuple[str, ...] = ()
    wires: tuple[Wire, ...] = ()
    notes: tuple[int, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.blocks or self.wires or self.notes)


@dataclass(frozen=True)
class _State:
    model: Model
    path: str
    selection: Selection


class Document(QObject):
    """Every change goes through `edit`, and every view follows the signals.

    `model` stays the same object until `replace`. Undo swaps what is inside it, so keep paths, not nodes.
    """

    # Another model took this one's place. The signals below follow.
    replaced = Signal()
    # After every edit, undo and redo.
    changed = Signal()
    # After `changed`, unless only the layout differs.
    meaning_changed = Signal()
    level_changed = Signal(str)
    selection_changed = Signal()
    # `problems` and `shapes` are up to date.
    inspected = Signal()
    # Why something that the user asked for was not done.
    refused = Signal(str)
    # What an edit did beyond the obvious, such as the variables that a paste brought along.
    noticed = Signal(str)

    def __init__(self, model: Model | None = None, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.model = Model() if model is None else model
        self.undo_stack = QUndoStack(self)
        # The subsystem in view; "" is the top.
        self.path = ""
        self.selection = Selection()
        self.problems: list[Problem] = []
        self.shapes: dict[tuple[str, int], tuple[int, ...]] = {}
        # All that the last check found; None before the first.
        self.inspection: engine.Inspection | None = None
        # Goes up with every change that is not only to the layout, before any signal tells of it.
        self.revision = 0
        self._editing = False
        self._gesture = 0
        self._timer = QTimer(self, singleShot=True, interval=INSPECT_DELAY_MS)
        self._timer.timeout.connect(self.inspect)
        self._timer.start()

    def replace(self, model: Model) -> None:
        """Edit another model, with an empty history."""
        self.model, self.path, self.selection = model, "", Selection()
        self.problems, self.shapes, self.inspection = [], {}, None
        self.revision += 1
        self.undo_stack.clear()
        # Qt leaves an empty stack as it is, and one that holds an import or a recovery is marked unsaved.
        self.undo_stack.setClean()
        self.replaced.emit()
        self.level_changed.emit("")
        self.changed.emit()
        self.meaning_changed.emit()
        self.selection_changed.emit()
        self.inspected.emit()
        self._timer.start(0)

    @contextmanager
    def edit(self, text: str, *, merge: Hashable = None) -> Iterator[Model]:
        """Make what the body does to the model one step of undo. If the body raises, nothing changes.

        Edits in a row with the same `merge` key are one step, until `end_merge`. An edit inside another
        is part of it, and one that changes nothing leaves no step.
        """
        if self._editing:
            yield self.model
            return
        before = self._state()
        self._editing = True
        try:
            yield self.model
        except BaseException:
            self._restore(before)
            raise
        finally:
            self._editing = False
        self._prune()
        if self.model != before.model:
            key = None if merge is None else (merge, self._gesture)
            self.undo_stack.push(_Edit(self, text, before, self._state(), key))
        self._announce(before)

    @contextmanager
    def attempt(self, text: str, *, merge: Hashable = None) -> Iterator[Model]:
        """`edit`, with a ModelError sent to `refused` and not raised."""
        try:
            with self.edit(text, merge=merge) as model:
                yield model
        except ModelError as error:
            self.refused.emit(str(error))

    def end_merge(self) -> None:
        """Let the next edit start a step of its own, as when a slider is released."""
        self._gesture += 1

    @property
    def level(self) -> Level:
        """The diagram in view, with the variables in force there."""
        return level_at(self.model, self.path) or top_level(self.model)

    @property
    def read_only(self) -> bool:
        """Whether the level in view comes from the library or from another file."""
        try:
            self.model.inside(self.path)
        except ModelError:
            return True
        return False

    @property
    def settings(self) -> Settings | None:
        """The step and solver that a run would have, as of the last check, unless they are at fault."""
        at_fault = any(p.message.startswith("[simulation]") and not p.warning for p in self.problems)
        return None if self.inspection is None or at_fault else self.inspection.settings

    def path_of(self, name: str) -> str:
        """The full path of a block of the level in view."""
        return f"{self.path}/{name}" if self.path else name

    def go_to(self, path: str) -> None:
        """Show the inside of the subsystem at `path`, with nothing selected."""
        if path != self.path and level_at(self.model, path) is not None:
            self._look(path, Selection())

    def select(self, blocks: Iterable[str] = (), wires: Iterable[Wire] = (), notes: Iterable[int] = ()) -> None:
        self._look(self.path, Selection(tuple(blocks), tuple(wires), tuple(notes)))

    def reveal(self, block: str) -> None:
        """Go to the level that holds the block at this full path, and select it."""
        path, _, name = block.rpartition("/")
        self._look(path, Selection((name,)))

    def inspect(self) -> None:
        """Bring `problems` and `shapes` up to date at once. This happens by itself shortly after an edit."""
        self._timer.stop()
        report = self.inspection = engine.inspect(self.model)
        self.problems, self.shapes = list(report.problems), dict(report.shapes)
        self.inspected.emit()

    def _look(self, path: str, selection: Selection) -> None:
        before = _State(self.model, self.path, self.selection)
        self.path, self.selection = path, selection
        if not self._editing:
            self._prune()
            self._announce(before)

    def _state(self) -> _State:
        return _State(self.model.copy(), self.path, self.selection)

    def _restore(self, state: _State) -> None:
        twin = state.model.copy()
        # Saving to another folder since then has rewritten the model's relative paths.
        move_paths(twin, twin.folder, self.model.folder)
        for name in _CONTENT:
            setattr(self.model, name, getattr(twin, name))
        self.path, self.selection = state.path, state.selection

    def _travel(self, start: _State, goal: _State) -> None:
        before = _State(start.model, self.path, self.selection)
        self._restore(goal)
        self._announce(before)

    def _prune(self) -> None:
        """Drop from the path and the selection what the model does not have."""
        while (level := level_at(self.model, self.path)) is None:
            self.path, self.selection = self.path.rpartition("/")[0], Selection()
        diagram, old = level.diagram, self.selection
        wires, notes = set(diagram.wires) if old.wires else set(), diagram.layout.get("notes")
        self.selection = Selection(
            tuple(name for name in dict.fromkeys(old.blocks) if name in diagram.blocks),
            tuple(wire for wire in dict.fromkeys(old.wires) if wire in wires),
            tuple(index for index in dict.fromkeys(old.notes) if isinstance(notes, list) and index < len(notes)),
        )

    def _announce(self, before: _State) -> None:
        moved, reselected = self.path != before.path, self.selection != before.selection
        edited = before.model is not self.model and before.model != self.model
        meant = edited and meaning(before.model) != meaning(self.model)
        self.revision += meant
        if moved:
            self.level_changed.emit(self.path)
        if edited:
            self.changed.emit()
        if meant:
            self._timer.start(INSPECT_DELAY_MS)
            self.meaning_changed.emit()
        if moved or reselected:
            self.selection_changed.emit()


class _Edit(QUndoCommand):
    """One step of history, as the states on either side of it."""

    def __init__(self, document: Document, text: str, before: _State, after: _State, key: Hashable) -> None:
        super().__init__(text)
        self.document, self.before, self.after, self.key = document, before, after, key
        # Qt redoes a command as it is pushed, when the edit has been made already.
        self._pushed = False

    def id(self) -> int:
        return -1 if self.key is None else 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _Edit) or other.key != self.key:
            return False
        self.after = other.after
        self.setObsolete(self.after.model == self.before.model)
        return True

    def undo(self) -> None:
        self.document._travel(self.after, self.before)

    def redo(self) -> None:
        if self._pushed:
            self.document._travel(self.before, self.after)
        self._pushed = True


def meaning(diagram: Diagram) -> list[Any]:
    """What a run depends on, in a form to compare."""
    blocks = [
        (name, node.type, node.parameters, node.commented, node.wire_names, node.inner and meaning(node.inner))
        for name, node in diagram.blocks.items()
    ]
    ranges = {name: one.limits for name, one in mask_of(diagram).parameters.items() if one.limits}
    return [blocks, diagram.wires, diagram.variables, ranges, getattr(diagram, "settings", None)]
