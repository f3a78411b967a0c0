"""A model's diagram for a notebook. Another process paints it, which keeps Qt out of the notebook's own."""

import pickle
import subprocess
import sys

from .diagram.engine import inspect
from .diagram.graph import ModelGraph
from .diagram.layout import draw_up
from .diagram.resolving.resolve import top_level

PAINT_SECONDS = 30


def diagram_svg(model: ModelGraph) -> str | None:
    """The top level as SVG. None if there is nothing to draw, or Qt cannot run here."""
    if not model.blocks:
        return None
    # The sheet is drawn up here, where the plug-ins are known.
    found = inspect(model)
    job = pickle.dumps((draw_up(top_level(model)), found.shapes, set(found.flat.left_out), model.title))
    command, hidden = [sys.executable, "-P", "-m", __name__], getattr(subprocess, "CREATE_NO_WINDOW", 0)
    try:
        done = subprocess.run(command, input=job, capture_output=True, timeout=PAINT_SECONDS, creationflags=hidden)
    except (OSError, subprocess.TimeoutExpired):
        return None
    # A page holds the element, without the declaration that a file starts with.
    _, start, rest = done.stdout.decode(errors="replace").partition("<svg")
    return start + rest if start and not done.returncode else None


def _paint() -> None:
    from .gui.canvas.marks import Marks, at_level
    from .gui.canvas.pictures import picture
    from .gui.theme import LIGHT

    sheet, shapes, idle, title = pickle.load(sys.stdin.buffer)
    sys.stdout.buffer.write(picture(sheet, Marks(at_level(shapes, ""), idle=idle), LIGHT, ".svg", title))


if __name__ == "__main__":
    _paint()
