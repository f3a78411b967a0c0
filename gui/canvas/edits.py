"""Everything that the canvas does to the document, each as one step of undo."""

from __future__ import annotations

import atexit
import os
from collections.abc import Collection, Hashable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import QMimeData
from PySide6.QtGui import QGuiApplication

from ...diagram.editing import block_edits, clipboard, filling, grouping, joining, naming_wires, placing, wire_edits
from ...diagram.editing.wire_edits import Pin
from ...diagram.errors import ModelError
from ...diagram.files import dumps
from ...diagram.graph import End, ModelGraph, Wire
from ...diagram.graph.diagram import Commented
from ...diagram.layout import Figure, Note, Place, Point, Rect, Route, draw_up
from ...diagram.layout.arrange import free_spot
from ...diagram.layout.block_figure import figure
from ...diagram.layout.faces import face_of
from ...diagram.layout.geometry import snap
from ...diagram.layout.layout_table import add_note, write_bends, write_notes
from ...diagram.model import Model, loads
from ...diagram.resolving.resolve import resolve
from .hits import Hit
from .stage import Stage

# Beside the text of copied blocks: the path that the relative paths in them start from.
ORIGIN = "application/x-loopwright-origin"
READ_ONLY = "This subsystem comes from the library or from another file; make an editable copy to change it."


@atexit.register
def _hand_over_clipboard() -> None:
    """Qt crashes if it frees clipboard data of Python's making after Python has ended, so leave plain text."""
    if isinstance(QGuiApplication.instance(), QGuiApplication):
        clipboard = QGuiApplication.clipboard()
        if (data := clipboard.mimeData()) and data.hasFormat(ORIGIN):
            clipboard.setText(data.text())


class Edits:
    def __init__(self, stage: Stage) -> None:
        self.stage, self.document = stage, stage.document

    @contextmanager
    def _step(self, text: str, merge: Hashable = None) -> Iterator[tuple[Model, str]]:
        with self.document.attempt(text, merge=merge) as model:
            yield model, self.document.path

    @contextmanager
    def _wiring_step(self, text: str, merge: Hashable = None) -> Iterator[tuple[Model, str]]:
        """A step in which the user may draw wires, which fill in the fields that follow from them."""
        with self._step(text, merge) as (model, path):
            old = set(model.inside(path).wires)
            yield model, path
            new = [wire for wire in model.inside(path).wires if wire not in old]
            if filled := filling.fill_in(self.document.level, new):
                self.document.noticed.emit(filling.told(filled))

    def allowed(self) -> bool:
        """Whether the level in view can be edited. If not, the user is told why."""
        if self.document.read_only:
            self.document.refused.emit(READ_ONLY)
        return not self.document.read_only

    def new_figure(self, kind: str, place: Place) -> Figure:
        """How a new block would look."""
        return figure(kind, face_of(block_edits.new_node(kind), self.document.level), place)

    def add(self, kind: str, point: Point, *, into: Hit | None = None, port: Hit | None = None) -> None:
        """Add a block near `point`: `into` a wire, or wired to a `port`, or else on its own."""
        sheet, new = self.stage.sheet, self.new_figure(kind, Place(0, 0))
        place, through = Place(snap(point[0]), snap(point[1])), bool(into and new.inputs and new.outputs)
        pins = () if port is None else new.inputs if port.kind == "output" else new.outputs
        if port and pins:
            block = sheet.blocks[port.block]
            start = (block.outputs if port.kind == "output" else block.inputs)[port.index]
            new = new.at(Place(0, 0, heading=block.place.heading if block.place.heading[0] else (1, 0)))
            pin = (new.inputs if port.kind == "output" else new.outputs)[0]
            level = start.y if abs(start.y - point[1]) < 25 else place.y
            place = Place(snap(point[0] - pin.x), level - pin.y, heading=new.place.heading)
        if not through:
            place = Place(*free_spot(new.body, (place.x, place.y), sheet.taken), heading=place.heading)
        with self._wiring_step(f"Add {kind}") as (model, path):
            name = block_edits.add_block(model, path, sheet, kind, place)
            if into and through:
                self._insert(name, into)
            elif port and pins:
                ends = (port.block, port.index), (name, 0)
                wire_edits.connect(self.document.level, *(ends if port.kind == "output" else ends[::-1]))
            self.document.select([name])

    def add_on(self, kind: str, old: str, point: Point) -> None:
        """Add a block that is wired to the block `old` if their ports fit, and else stands alone near `point`."""
        sheet = self.stage.sheet
        # No block can have an empty name.
        new = figure("", self.new_figure(kind, Place(0, 0)).face, Place(0, 0))
        if (found := joining.added_on(sheet, sheet.blocks[old], new)) is None:
            self.add(kind, point)
            return
        with self._wiring_step(f"Add {kind}") as (model, path):
            name = block_edits.add_block(model, path, sheet, kind, found[0])
            for (source, output), (target, port) in found[1]:
                wire_edits.connect(self.document.level, (source or name, output), (target or name, port))
            self.document.select([name])
        if not all(map(self.stage.visible.holds, (new.at(found[0]).body[:2], new.at(found[0]).body[2:]))):
            self.stage.look(self.stage.zoom, found[0][:2])

    def _insert(self, name: str, into: Hit) -> None:
        assert into.wire is not None
        sheet, level = self.stage.sheet, self.document.level
        start, end = sheet.routes[into.wire][into.index : into.index + 2]
        wire_edits.insert(level, draw_up(level), name, wire_edits.wires_at(sheet, into.wire, into.point), (start, end))

    def move(self, dx: float, dy: float, *, into: Hit | None = None, merge: Hashable = None) -> None:
        """Move the selection; a single block may land `into` a wire."""
        selection = self.document.selection
        with self._wiring_step("Insert into Wire" if into else "Move", merge) as (model, path):
            placing.move(model.inside(path), self.stage.sheet, set(selection.blocks), selection.notes, dx, dy)
            if into:
                self._insert(selection.blocks[0], into)

    def place(self, text: str, places: Mapping[str, Place]) -> None:
        with self._step(text) as (model, path):
            placing.put(model.inside(path), self.stage.sheet, places)

    def fit_to_contents(self) -> None:
        places = self.stage.sheet.places
        chosen = self.document.selection.blocks
        self.place("Fit to Contents", {name: places[name]._replace(width=None, height=None) for name in chosen})

    def turn(self, quarters: int) -> None:
        with self._step("Flip" if quarters == 2 else "Rotate") as (model, path):
            placing.turn(model.inside(path), self.stage.sheet, self.document.selection.blocks, quarters)

    def align(self, edge: placing.Edge) -> None:
        with self._step("Align") as (model, path):
            placing.align(model.inside(path), self.stage.sheet, self.document.selection.blocks, edge)

    def distribute(self, down: bool) -> None:
        with self._step("Distribute") as (model, path):
            placing.distribute(model.inside(path), self.stage.sheet, self.document.selection.blocks, down)

    def tidy(self) -> None:
        with self._step("Tidy Up") as (model, path):
            placing.tidy(model.inside(path), self.stage.sheet)
        self.stage.fit()

    def bend(self, routes: Mapping[Wire, Route]) -> None:
        with self._step("Move Wire") as (model, path):
            placing.put(model.inside(path), self.stage.sheet)
            write_bends(model.inside(path), {wire: route[1:-1] for wire, route in routes.items()})

    def reroute(self) -> None:
        """Forget the bends of the selection's wires, or with nothing selected of all."""
        selection, sheet = self.document.selection, self.stage.sheet
        with self._step("Reroute") as (model, path):
            placing.reroute(model.inside(path), sheet, selection.blocks if selection else sheet.blocks)
            write_bends(model.inside(path), dict.fromkeys(selection.wires, ()))

    def connect(self, pairs: Collection[tuple[Pin, Pin]], replacing: Collection[Wire] = ()) -> None:
        with self._wiring_step("Connect" if pairs else "Disconnect") as (model, path):
            placing.put(model.inside(path), self.stage.sheet)
            model.inside(path).rewire(dict.fromkeys(replacing))
            for source, target in pairs:
                wire_edits.connect(self.document.level, source, target)

    def rename(self, old: str, new: str) -> None:
        with self._step("Rename") as (model, path):
            block_edits.rename_block(model, path, old, new.strip())
            self.document.select([new.strip()])

    def name_wire(self, source: Pin, name: str) -> None:
        """Name the wire from an output. An empty name takes the old one away."""
        with self._step("Name Wire") as (model, path):
            placing.put(model.inside(path), self.stage.sheet)
            naming_wires.name_wire(self.document.level, End(source[0], str(source[1] + 1)), name.strip() or None)

    def comment(self, how: Commented) -> None:
        with self._step(f"Comment {how.capitalize()}" if how else "Uncomment") as (model, path):
            block_edits.comment(model, path, self.document.selection.blocks, how)

    def toggle(self, name: str) -> None:
        level = self.document.level
        position = getattr(resolve(level.diagram.blocks[name], level).block, "position", 1)
        with self._step("Toggle Switch") as (model, _):
            model.set(self.document.path_of(name), position=3 - position)

    def write_note(self, index: int | None, note: Note) -> None:
        """Change the note at `index`, or add one. A note without text goes."""
        if index is None and not note.text.strip():
            return
        with self._step("Add Note" if index is None else "Edit Note") as (model, path):
            diagram = model.inside(path)
            if index is None or note != self.stage.sheet.notes[index]:
                placing.put(diagram, self.stage.sheet)
                if index is None:
                    index = add_note(diagram, note)
                write_notes(diagram, {index: note if note.text.strip() else None})
                self.document.select(notes=[index] if note.text.strip() else [])

    def delete(self, text: str = "Delete") -> None:
        selection = self.document.selection
        with self._step(text) as (model, path):
            block_edits.remove(model, path, self.stage.sheet, selection.blocks, selection.wires, selection.notes)
            self.document.select()

    def select_all(self) -> None:
        sheet = self.stage.sheet
        self.document.select(sheet.blocks, sheet.links, sheet.notes)

    def _selected(self) -> ModelGraph:
        selection = self.document.selection
        return clipboard.extract(self.document.level, self.stage.sheet, selection.blocks, selection.notes)

    def copy(self) -> bool:
        piece, data = self._selected(), QMimeData()
        try:
            data.setText(dumps(piece))
        except ModelError as error:
            self.document.refused.emit(str(error))
            return False
        data.setData(ORIGIN, os.fsencode(piece.path or ""))
        QGuiApplication.clipboard().setMimeData(data)
        return True

    def cut(self) -> None:
        if self.copy():
            self.delete("Cut")

    def paste(self, point: Point) -> None:
        data = QGuiApplication.clipboard().mimeData()
        try:
            piece = loads(data.text() if data else "")
        except ModelError:
            piece = Model()
        if not piece.blocks and not piece.layout.get("notes"):
            self.document.refused.emit("The clipboard holds no blocks; copy some, or the text of a model file.")
            return
        if data.hasFormat(ORIGIN):
            piece.path = Path(os.fsdecode(bytes(data.data(ORIGIN).data())))
        self._paste("Paste", piece, point, False)

    def duplicate(self, offset: Point | None = None) -> None:
        """Copy the selection to `offset` from where it is, or to the nearest free place."""
        selection, sheet = self.document.selection, self.stage.sheet
        rects = [sheet.blocks[name].body for name in selection.blocks] + [sheet.notes[i].rect for i in selection.notes]
        (x, y), (dx, dy) = Rect.union(rects).centre, offset or (0, 20)
        self._paste("Duplicate", self._selected(), (x + dx, y + dy), offset is not None)

    def _paste(self, text: str, piece: ModelGraph, point: Point, exactly: bool) -> None:
        with self._step(text) as (model, path):
            pasted = clipboard.paste(model, path, self.stage.sheet, piece, point, exactly=exactly)
            self.document.select(pasted.blocks, (), pasted.notes)
            news = [f"Variables that came along: {', '.join(pasted.added)}."] if pasted.added else []
            if pasted.differing:
                news.append(f"This model has its own {', '.join(pasted.differing)}, which the pasted blocks use.")
            if news:
                self.document.noticed.emit(" ".join(news))

    def group(self) -> None:
        selection = self.document.selection
        with self._step("Group") as (model, path):
            self.document.select([grouping.group(model, path, self.stage.sheet, selection.blocks, selection.notes)])

    def ungroup(self) -> None:
        sheet, freed = self.stage.sheet, []
        with self._step("Ungroup") as (model, path):
            for name in [name for name in self.document.selection.blocks if sheet.blocks[name].face.opens]:
                freed += grouping.ungroup(model, path, draw_up(self.document.level), name)
            self.document.select(freed)

    def unlink(self) -> None:
        """Make an editable copy of the level in view, or else of the selected subsystems."""
        document, sheet = self.document, self.stage.sheet
        linked = [
            document.path_of(name) for name in document.selection.blocks if sheet.blocks[name].face.kind == "linked"
        ]
        with self._step("Make an Editable Copy") as (model, path):
            for one in [path] if document.read_only else linked:
                grouping.unlink(model, one)

    def expose(self, name: str, parameter: str) -> None:
        with self._step("Expose Parameter") as (model, path):
            variable = grouping.expose(model, path, name, parameter)
            self.document.noticed.emit(f'"{variable}" is a parameter of "{path}", and a variable inside it.')
