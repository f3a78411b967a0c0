"""The editor's icons: line drawings on a 20 by 20 grid, in the colours of the theme."""

from __future__ import annotations

import functools

from PySide6.QtCore import QByteArray, QObject, Qt
from PySide6.QtGui import QAction, QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QAbstractButton

from .theme import current, themes

_CIRCLE = "M10 2.75a7.25 7.25 0 1 0 .01 0z"
_LENS = "M8.75 3.25a5.5 5.5 0 1 0 .01 0zM12.8 12.8l4.2 4.2"
# SVG path data: what is stroked, and after "|" what is filled too.
_DRAWINGS = {
    "new": "M5 2.75h6.5l4 4v10.5h-10.5zM11.25 3v4h4",
    "open": "M2.75 15.75v-11.5h4.75l1.75 2h6.5v2.5M2.75 15.75l2.5-7h12.75l-2.5 7z",
    "save": "M3.25 3.25h10.75l2.75 2.75v10.75h-13.5zM6.5 3.5v4h6v-4M6.25 16.5v-5.25h7.5v5.25",
    "home": "M2.75 9.5l7.25-6.5l7.25 6.5M4.75 8v8.75h3.5v-5h3.5v5h3.5v-8.75",
    "undo": "M7 4l-3.75 3.75l3.75 3.75M3.5 7.75h9a4.1 4.1 0 0 1 0 8.2h-4",
    "redo": "M13 4l3.75 3.75l-3.75 3.75M16.5 7.75h-9a4.1 4.1 0 0 0 0 8.2h4",
    "run": "|M5.75 3.75l10.5 6.25l-10.5 6.25z",
    "pause": "|M5.5 4.5h2.25v11h-2.25zM12.25 4.5h2.25v11h-2.25z",
    "step": "M15.25 4.5v11|M4.75 4.75l7.25 5.25l-7.25 5.25z",
    "stop": "|M5 5h10v10h-10z",
    "settings": "M3 6h7M14.5 6h2.5M3 14h2.5M10 14h7M12.25 3.9a2.1 2.1 0 1 0 .01 0zM7.75 11.9a2.1 2.1 0 1 0 .01 0z",
    "fit": "M3.25 7.25v-4h4M12.75 3.25h4v4M16.75 12.75v4h-4M7.25 16.75h-4v-4",
    "zoom_in": _LENS + "M6.5 8.75h4.5M8.75 6.5v4.5",
    "zoom_out": _LENS + "M6.5 8.75h4.5",
    "tidy": "M2.25 4.25h5v4.5h-5zM12.75 4.25h5v4.5h-5zM7.25 6.5h5.5M15.25 8.75v6.5h-10.5v-6.5",
    "group": "M2.75 3.75h14.5v12.5h-14.5zM5.75 8.5h2.5v3h-2.5zM11.75 8.5h2.5v3h-2.5zM8.25 10h3.5",
    "add_note": "M3.25 3.25h13.5v9l-4.5 4.5h-9zM12 16.5v-4.5h4.5M6.5 7h7M6.5 10h3.5",
    "cursors": "M6.5 3v14M13.5 3v14M2.75 13c4 0 4.5-6 7.25-6s3.5 3.5 7.25 3.5",
    "spectrum": "M2.75 16.25h14.5M5.25 16v-4.5M8.5 16v-12.25M11.75 16v-3M15 16v-7.5",
    "difference": "M10 3.75l6.5 12.5h-13z",
    "log": "M2 4.5v8.75M7.75 8a2.6 2.6 0 1 0 .01 0zM15.5 8a2.6 2.6 0 1 0 .01 0zM18.1 8v6.5c0 3-4 3-4.9 1.5",
    "float": "M8.5 4.25h-4.75v12h12v-4.75M11.5 3.25h5.25v5.25M16.5 3.5l-7 7",
    "dock": "M8.5 4.25h-4.75v12h12v-4.75M9.25 5.5v5.25h5.25M16.5 3.5l-7 7",
    "export": "M10 3v9.5M6.25 9l3.75 3.75l3.75-3.75M3.75 13.5v3.25h12.5v-3.25",
    "pin": "M7 3.25h6M8 3.5v5l-2.75 3.25h9.5l-2.75-3.25v-5M10 12v5",
    "sight": "M10 4.75a5.25 5.25 0 1 0 .01 0zM10 2v5M10 13v5M2 10h5M13 10h5",
    "close": "M5.5 5.5l9 9M14.5 5.5l-9 9",
    "add": "M10 4.5v11M4.5 10h11",
    "more": "|M4.5 9.5a.5 .5 0 1 0 .01 0zM10 9.5a.5 .5 0 1 0 .01 0zM15.5 9.5a.5 .5 0 1 0 .01 0z",
    "matrix": "M5.5 3.5h-2.25v13h2.25M14.5 3.5h2.25v13h-2.25M7.25 7.5h.75M12 7.5h.75M7.25 12.5h.75M12 12.5h.75",
    "expand": "M11.5 3.5h5v5M8.5 16.5h-5v-5M16.25 3.75l-4.5 4.5M3.75 16.25l4.5-4.5",
    "closed": "M8 5.5l4.5 4.5l-4.5 4.5",
    "opened": "M5.5 8l4.5 4.5l4.5-4.5",
    "error": _CIRCLE + "M7.5 7.5l5 5M12.5 7.5l-5 5",
    "warning": "M10 3l7.75 13.5h-15.5zM10 8.25v3.5M10 14.1v.1",
    "fine": _CIRCLE + "M6.75 10.25l2.25 2.25l4.25-4.75",
    "scope": "M2.25 3.75h15.5v12.5h-15.5zM4.75 13.25c2 0 1.75-6.5 3.75-6.5s1.5 3.75 3.25 3.75s1.5-1.25 3.5-1.25",
}
_LOGO = """<rect x="1" y="1" width="18" height="18" rx="4.2" fill="#2563eb"/>
<g fill="none" stroke="#fff" stroke-width="1.1" stroke-linecap="round" stroke-linejoin="round">
<circle cx="6" cy="7.75" r="1.7"/><path d="M7.7 7.75h2.3M13.9 7.75h2.1v6.5h-10v-4.6M4.9 11.6l1.1-1.6l1.1 1.6"/>
<path d="M10 5.25l4 2.5l-4 2.5z" fill="#fff"/></g>"""


def icon(name: str, colour: str = "text") -> QIcon:
    """A drawing in one of the theme's colours, such as "accent"."""
    return _icon(name, getattr(current(), colour), current().muted)


def logo() -> QIcon:
    result = QIcon()
    for size in (16, 32, 64, 128, 256):
        result.addPixmap(_render(_LOGO, size))
    return result


def set_icon(target: QAction | QAbstractButton, name: str, colour: str = "text") -> None:
    """Give an action or a button an icon that follows the theme."""
    keeper = target.findChild(_Keeper) or _Keeper(target)
    keeper.drawing = name, colour
    keeper.apply()


class _Keeper(QObject):
    """Lives as long as its target, so that the connection to the theme does too."""

    drawing: tuple[str, str]

    def __init__(self, target: QAction | QAbstractButton) -> None:
        super().__init__(target)
        themes().changed.connect(self.apply)

    def apply(self) -> None:
        if isinstance(target := self.parent(), QAction | QAbstractButton):
            target.setIcon(icon(*self.drawing))


@functools.cache
def _icon(name: str, colour: str, disabled: str) -> QIcon:
    stroked, _, filled = _DRAWINGS[name].partition("|")
    result = QIcon()
    for mode, ink, opacity in ((QIcon.Mode.Normal, colour, 1.0), (QIcon.Mode.Disabled, disabled, 0.45)):
        paths = "".join(f'<path d="{d}" fill="{fill}"/>' for d, fill in ((stroked, "none"), (filled, ink)) if d)
        style = f'stroke="{ink}" stroke-width="1.5" stroke-linecap="round" stroke-linejoin="round"'
        for size in (16, 20, 32, 40, 80):
            result.addPixmap(_render(f"<g {style}>{paths}</g>", size, opacity), mode)
    return result


def _render(body: str, size: int, opacity: float = 1.0) -> QPixmap:
    svg = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 20">{body}</svg>'
    pixmap = QPixmap(size, size)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setOpacity(opacity)
        QSvgRenderer(QByteArray(svg.encode())).render(painter)
    return pixmap
