"""What a study needs of the editor."""

from typing import NamedTuple

from PySide6.QtWidgets import QWidget

from ..canvas import Canvas
from ..document import Document


class Host(NamedTuple):
    window: QWidget
    document: Document
    canvas: Canvas
