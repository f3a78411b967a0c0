"""Asking for a block to add or to find, for a name, and for the text of a note."""

from __future__ import annotations

import functools
from collections.abc import Iterator

from PySide6.QtCore import QPoint, QRect, QRectF

from ... import library
from ...diagram.editing.wire_edits import Pin
from ...diagram.graph import Diagram
from ...diagram.layout import Note, Point, Rect
from ...diagram.layout.geometry import snap
from ...library.reference import describe
from .edits import Edits
from .hits import Hit
from .palette import block_icon, find_types, is_alias, sample
from .popups import Choice, Chooser, edit_name, edit_note

MAX_FOUND = 200


class Prompts:
    def __init__(self, edits: Edits) -> None:
        self.edits, self.stage, self.document = edits, edits.stage, edits.document

    def add(self, point: Point, *, into: Hit | None = None, port: Hit | None = None, text: str = "") -> None:
        """Ask which block to add at `point`, `into` a wire or wired to a `port`."""
        if not self.edits.allowed():
            return
        if into and into.wire and self.stage.sheet.is_broken(into.wire):
            into = None
        needs_input, needs_output = (bool(into or (port and port.kind == kind)) for kind in ("output", "input"))

        selected = self.document.selection.blocks
        # Typing goes on from the selected block.
        after = selected[0] if text and len(selected) == 1 else ""

        def add(kind: str) -> None:
            if after:
                self.edits.add_on(kind, after, point)
            else:
                self.edits.add(kind, point, into=into, port=port)

        def choices(query: str) -> list[Choice]:
            found = [
                Choice(
                    kind,
                    describe(kind).summary,
                    functools.partial(add, kind),
                    block_icon(kind),
                )
                for kind in find_types(query)
                if (not needs_input or sample(kind).inputs) and (not needs_output or sample(kind).outputs)
            ]
            if query.strip() and into and into.wire:
                naming = functools.partial(self.edits.name_wire, self.stage.sheet.links[into.wire].signal, query)
                # A word that only a description mentions is more likely a name than a block.
                is_type = found and query.strip().casefold().replace(" ", "") in found[0].text.casefold()
                place = len(found) if is_type or is_alias(query) else 0
                found.insert(place, Choice(f"Name the wire “{query.strip()}”", "Results and legends use it.", naming))
            if query.strip() and not (into or port):
                note = Note(query.strip(), snap(point[0]), snap(point[1]))
                found.append(
                    Choice(f"Note: {note.text}", "Text on the canvas.", lambda: self.edits.write_note(None, note))
                )
            return found

        prompt = "Insert a block" if into else "Connect a new block" if port else "Add a block"
        Chooser(self.stage, self.stage.to_view(point).toPoint(), prompt, choices, text)

    def add_at_port(self, point: Point, port: Hit) -> None:
        self.add(point, port=port)

    def find(self) -> None:
        """Ask for a block of any level, by its name, its type or its parameters."""

        def choices(query: str) -> list[Choice]:
            words = query.casefold().split()
            matches = (
                (path, kind, about)
                for path, kind, about in _everything(self.document.model, "")
                if all(word in f"{path} {about}".casefold() for word in words)
            )
            by_name = sorted(matches, key=lambda found: query.casefold() not in found[0].rpartition("/")[2].casefold())
            return [
                Choice(
                    path, about, functools.partial(self._show, path), block_icon(kind) if library.find(kind) else None
                )
                for path, kind, about in by_name[:MAX_FOUND]
            ]

        Chooser(self.stage, QPoint(self.stage.width(), 0), "Find a name, type or variable", choices)

    def _show(self, path: str) -> None:
        self.document.reveal(path)
        body = self.stage.sheet.blocks[path.rpartition("/")[2]].body
        if self.stage.zoom < 0.6:
            self.stage.look(1.0, body.centre)

    def rename(self, name: str) -> None:
        if self.edits.allowed():
            label = self._on_screen(self.stage.sheet.blocks[name].label)
            edit_name(self.stage, label, name, lambda text: self.edits.rename(name, text.strip() or name))

    def name_wire(self, source: Pin) -> None:
        """Ask for the name of the wire that starts at an output."""
        if self.edits.allowed():
            sheet = self.stage.sheet
            label, name = sheet.wire_labels.get(source), sheet.blocks[source[0]].face.outputs[source[1]].wire
            rect = label.rect if label else sheet.margins().place([sheet.routes[sheet.signals[source][0]]], 40, 24)
            edit_name(self.stage, self._on_screen(rect), name, functools.partial(self.edits.name_wire, source), "wire")

    def note(self, index: int | None, point: Point = (0, 0)) -> None:
        """Edit the note at `index`, or with None write a new one at `point`."""
        if self.edits.allowed():
            note = Note("", snap(point[0]), snap(point[1])) if index is None else self.stage.sheet.notes[index]
            over = self._on_screen(note.rect)
            edit_note(self.stage, over, note.text, lambda text: self.edits.write_note(index, note._replace(text=text)))

    def _on_screen(self, rect: Rect) -> QRect:
        return QRectF(self.stage.to_view(rect[:2]), self.stage.to_view(rect[2:])).toRect()


def _everything(diagram: Diagram, prefix: str) -> Iterator[tuple[str, str, str]]:
    """The path, type and description of each block that is written in a diagram, at any depth."""
    for name, node in diagram.blocks.items():
        values = node.parameters | (node.inner.variables if node.inner else {})
        about = ", ".join([node.type, *(f"{key} = {value}" for key, value in values.items())])
        yield prefix + name, node.type, " ".join(about.split())
        if node.inner is not None:
            yield from _everything(node.inner, f"{prefix}{name}/")
