"""What a tooltip on the canvas says."""

from __future__ import annotations

import math

from ...diagram.layout import Sheet
from .hits import Hit
from .marks import Marks, Shape

MAX_PROBLEMS = 5


def explain(sheet: Sheet, marks: Marks, found: Hit) -> str:
    if found.wire is not None:
        if sheet.is_broken(found.wire):
            return f"{found.wire}\nIt names a block or a port that does not exist."
        signal = sheet.links[found.wire].signal
        about = _size(marks.shapes.get(signal)) + (f", {marks.rates[signal]}" if signal in marks.rates else "")
        return f"{found.wire}{about}\nClick to see it, F2 to name it, drag to move it, or to a free input to branch."
    if found.kind == "label":
        return f"{sheet.blocks[found.block].face.outputs[found.index].wire}\nDouble-click to change the wire's name."
    if not found.block:
        return ""
    face = sheet.blocks[found.block].face
    if found.kind == "input":
        port = face.inputs[found.index]
        remarks = {"optional": " (may be left unwired)", "stray": " (the block has no such port)"}
        return f"Input {port.name}{remarks.get(port.role, '')}"
    if found.kind == "output":
        return f"Output {face.outputs[found.index].name}{_size(marks.shapes.get((found.block, found.index)))}"
    state = f", commented {face.commented}" if face.commented else ", left out of the run" * (found.block in marks.idle)
    problems = marks.problems.get(found.block, ([], False))[0]
    return "\n".join([f"{found.block} ({face.type}){state}", *problems[:MAX_PROBLEMS]])


def _size(shape: Shape | None) -> str:
    if shape is None:
        return ""
    return f", {shape[0]}×{shape[1]} matrix" if len(shape) == 2 else f", width {math.prod(shape)}"
