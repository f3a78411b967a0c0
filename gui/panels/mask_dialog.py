"""The dialog for a subsystem's icon and description, and for the help, units and ranges of its parameters."""

from __future__ import annotations

import math

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from ...blocks.kit.language import ExpressionError, evaluate
from ...diagram.errors import ModelError
from ...diagram.graph.mask import Mask, MaskParameter, faults, mask_of
from ...diagram.graph.mask_drawings import DRAWINGS
from ...diagram.layout import Place
from ...diagram.layout.block_figure import figure
from ...diagram.layout.faces import face_of
from ...diagram.resolving.resolve import level_at
from ..canvas.block_art import paint_block
from ..document import Document
from ..theme import current
from ..whole_line import WholeLine
from ..widgets import Dialog, Picker, Scroller, column, label, row
from .code_editor import TextArea
from .form import Remark


class _Preview(QWidget):
    """The subsystem at `path` as it would look with `mask`."""

    def __init__(self, document: Document, path: str) -> None:
        super().__init__()
        self.document, self.path, self.mask_ = document, path, Mask()
        self.setFixedSize(230, 130)

    def show_mask(self, mask: Mask) -> None:
        self.mask_ = mask
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        outer, _, name = self.path.rpartition("/")
        level = level_at(self.document.model, outer)
        if level is None or name not in level.diagram.blocks:
            return
        node = level.diagram.blocks[name].copy()
        if node.inner is not None:
            node.inner.mask = self.mask_.written()
        block = figure(name, face_of(node, level), Place(0, 0))
        scale = min(1.4, (self.width() - 24) / block.body.width, (self.height() - 24) / block.body.height)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(QPointF(self.rect().center()))
            painter.scale(scale, scale)
            paint_block(painter, block, current())


class _ParameterFields:
    def __init__(self, name: str, parameter: MaskParameter) -> None:
        self.name = name
        self.help, self.unit = WholeLine(parameter.help), WholeLine(parameter.unit)
        self.lower, self.upper = (
            WholeLine(str(end) if math.isfinite(end) else "", placeholderText="none")
            for end in (parameter.lower, parameter.upper)
        )
        self.more = QCheckBox()
        self.more.setChecked(parameter.more)
        self.help.setCursorPosition(0)
        for field in (self.unit, self.lower, self.upper):
            field.setFixedWidth(80)
        self.cells = {
            "Help": self.help,
            "Unit": self.unit,
            "Lower": self.lower,
            "Upper": self.upper,
            "Under More": self.more,
        }
        for heading, cell in self.cells.items():
            cell.setAccessibleName(f"{name}: {heading}")

    def read(self) -> MaskParameter:
        lower, upper = self._end("lower", -math.inf), self._end("upper", math.inf)
        return MaskParameter(self.help.text().strip(), self.unit.text().strip(), lower, upper, self.more.isChecked())

    def _end(self, which: str, default: float) -> float:
        text = getattr(self, which).text().strip()
        try:
            value = evaluate(text, {}) if text else default
        except ExpressionError:
            value = None
        if not isinstance(value, float) or math.isnan(value):
            raise ModelError(f'"{self.name}": {which} is "{text}"; give one number, or leave it empty.')
        return int(value) if value.is_integer() and abs(value) < 1e15 else value


class MaskDialog(Dialog):
    """For the diagram at `path`. The top one has no block to preview until another model links to its file."""

    def __init__(self, parent: QWidget, document: Document, path: str, parameter: str = "") -> None:
        self.document, self.path = document, path
        diagram = document.model.inside(path)
        mask = mask_of(diagram)
        self.text, self.description = TextArea(), TextArea(placeholderText="What the block does")
        for area, text, name in ((self.text, mask.text, "Text"), (self.description, mask.description, "Description")):
            area.setPlainText(text)
            area.setAccessibleName(name)
            area.setTabChangesFocus(True)
            area.setFixedHeight(2 * area.fontMetrics().lineSpacing() + 20)
        self.drawing, self.preview, self.remark = Picker(), _Preview(document, path), Remark()
        self.drawing.setAccessibleName("Drawing")
        self.drawing.setMaxVisibleItems(len(DRAWINGS) + 1)
        for name in ("", *DRAWINGS):
            self.drawing.addItem(name.capitalize() or "None", name)
        self.drawing.setCurrentIndex(max(self.drawing.findData(mask.drawing), 0))
        self.fields = {
            name: _ParameterFields(name, mask.parameters.get(name, MaskParameter())) for name in diagram.variables
        }
        icon = row(
            column(label("Drawing", "name"), self.drawing, None, spacing=3),
            column(label("Text", "name"), self.text, spacing=3),
            spacing=10,
        )
        icon.setStretch(0, 1)
        icon.setStretch(1, 2)
        looks = column(icon, column(label("Description", "name"), self.description, spacing=3), spacing=10)
        title = f"Mask of {path}" if path else "Mask of the Model"
        super().__init__(parent, title, row(looks, self.preview), self._table(), self.remark)
        self.preview.setVisible(bool(path))
        self.text.textChanged.connect(self._show_icon)
        self.drawing.currentIndexChanged.connect(self._show_icon)
        self._show_icon()
        self.resize(720, min(290 + 32 * max(len(self.fields), 1), 640))
        (self.fields[parameter].help if parameter in self.fields else self.drawing).setFocus()

    def accept(self) -> None:
        try:
            parameters = {name: fields.read() for name, fields in self.fields.items()}
            written = self._looks()._replace(parameters=parameters).written()
            for message, _ in faults(written, self.fields):
                raise ModelError(message)
            with self.document.edit("Edit Mask") as model:
                model.inside(self.path).mask = written
        except ModelError as error:
            self.remark.say(str(error), "error")
        else:
            super().accept()

    def _table(self) -> QWidget:
        if not self.fields:
            return label("It has no parameters yet. Open it, and add one in the Variables panel.", "muted")
        grid, page, scroller = QGridLayout(), QWidget(), Scroller()
        for across, heading in enumerate(["Parameter", *next(iter(self.fields.values())).cells]):
            grid.addWidget(label(heading, "muted"), 0, across)
        for down, fields in enumerate(self.fields.values(), 1):
            for across, cell in enumerate([label(fields.name, "name"), *fields.cells.values()]):
                grid.addWidget(cell, down, across)
            grid.setAlignment(fields.more, Qt.AlignmentFlag.AlignHCenter)
        page.setLayout(column(grid, None))
        scroller.show_page(page)
        scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        return scroller

    def _looks(self) -> Mask:
        return Mask(self.description.toPlainText().strip(), self.text.toPlainText().strip(), self.drawing.currentData())

    def _show_icon(self) -> None:
        self.preview.show_mask(self._looks())
