"""Where things are drawn: automatic layout, orthogonal routing, and the `layout` table that stores the rest."""

from .block_figure import Figure
from .faces import Face, Link, Port
from .geometry import Anchor, Point, Rect, Route
from .layout_table import Note, Place
from .sheet import Sheet, draw_up

__all__ = ["Anchor", "Face", "Figure", "Link", "Note", "Place", "Point", "Port", "Rect", "Route", "Sheet", "draw_up"]
