import itertools
import warnings

import pytest
from PySide6.QtCore import QEvent, QMimeData, QPoint, QPointF, Qt
from PySide6.QtGui import QDragEnterEvent, QDragMoveEvent, QDropEvent, QKeySequence, QMouseEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from loopwright.diagram.model import loads
from loopwright.gui.canvas import Canvas
from loopwright.gui.canvas.palette import BLOCK_TYPE
from loopwright.gui.document import Document

LEFT, NO_BUTTON, PLAIN = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier

LOOP = """# A comment that must survive.
format = 1
wires = ["step -> error.1", "plant -> error.2", "error -> gain", "gain -> plant", "plant -> scope"]

[simulation]
stop = 1
step = 0.01

[variables]
k = "2 * base"
base = 1.5

[blocks]
step = { type = "Step", time = 0 }
error = { type = "Sum", signs = "+-" }
gain = { type = "Gain", gain = "k" }
plant = { type = "Integrator" }
scope = { type = "Scope" }
"""


class User:
    """Works a canvas with mouse and key events. A place is a block's name, a point of the sheet or a QPoint."""

    def __init__(self, qtbot, model):
        self.document = Document(loads(model) if isinstance(model, str) else model)
        self.canvas = Canvas(self.document)
        self.view, self.model, self.history = self.canvas.view, self.document.model, self.document.undo_stack
        self.told = []
        self.document.refused.connect(self.told.append)
        self.document.noticed.connect(self.told.append)
        qtbot.addWidget(self.canvas)
        self.canvas.resize(1000, 600)
        self.canvas.show()
        self.activate()
        self.view.look(1.0, self.sheet.bounds.centre)

    def activate(self):
        self.canvas.activateWindow()
        assert QTest.qWaitForWindowActive(self.canvas, 60_000)
        self.view.setFocus()

    @property
    def sheet(self):
        return self.view.sheet

    @property
    def wires(self):
        return sorted(map(str, self.document.level.diagram.wires))

    def at(self, place):
        if isinstance(place, QPoint):
            return QPointF(place)
        return self.view.to_view(self.sheet.blocks[place].body.centre if isinstance(place, str) else place)

    def input(self, name, index=0):
        return self.canvas.port_point(name, index, False)

    def output(self, name, index=0):
        return self.canvas.port_point(name, index, True)

    def route(self, text):
        return next(route for wire, route in self.sheet.routes.items() if str(wire) == text)

    def on_wire(self, text, piece=0, share=0.5):
        (ax, ay), (bx, by) = self.route(text)[piece : piece + 2]
        return ax + share * (bx - ax), ay + share * (by - ay)

    def beside(self, name, dx, dy):
        x, y = self.sheet.blocks[name].body.centre
        return x + dx, y + dy

    def mouse(self, kind, position, button=NO_BUTTON, held=NO_BUTTON, keys=PLAIN):
        event = QMouseEvent(kind, position, self.view.mapToGlobal(position), button, held, keys)
        QApplication.sendEvent(self.view, event)

    def click(self, place, keys=PLAIN, button=LEFT):
        position = self.at(place)
        self.mouse(QEvent.Type.MouseMove, position)
        self.mouse(QEvent.Type.MouseButtonPress, position, button, button, keys)
        self.mouse(QEvent.Type.MouseButtonRelease, position, button, NO_BUTTON, keys)

    def double_click(self, place):
        position = self.at(place)
        self.click(place)
        self.mouse(QEvent.Type.MouseButtonDblClick, position, LEFT, LEFT)
        self.mouse(QEvent.Type.MouseButtonRelease, position, LEFT)

    def drag(self, start, end, keys=PLAIN, button=LEFT, release=True):
        start, end = self.at(start), self.at(end)
        self.mouse(QEvent.Type.MouseButtonPress, start, button, button, keys)
        for share in (0.5, 1):
            self.mouse(QEvent.Type.MouseMove, start + (end - start) * share, NO_BUTTON, button, keys)
        self.view.repaint()
        if release:
            self.mouse(QEvent.Type.MouseButtonRelease, end, button, NO_BUTTON, keys)

    def drop(self, kind, place):
        data, position = QMimeData(), self.at(place)
        data.setData(BLOCK_TYPE, kind.encode())
        for event in (QDragEnterEvent, QDragMoveEvent, QDropEvent):
            self.view.repaint()
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                # Older versions of Qt take only whole pixels here, which newer ones frown on.
                made = event(position.toPoint(), Qt.DropAction.CopyAction, data, LEFT, PLAIN)
            QApplication.sendEvent(self.view, made)

    def press(self, *shortcuts):
        for shortcut in shortcuts:
            keys = QKeySequence(shortcut)[0]
            QTest.keyClick(QApplication.focusWidget(), keys.key(), keys.keyboardModifiers())

    def type(self, text):
        for letter in text:
            QTest.keyClicks(QApplication.focusWidget(), letter)

    def select(self, *names):
        self.document.select()
        for name in names:
            self.click(name, Qt.KeyboardModifier.ShiftModifier)

    def check_picture(self):
        """The canvas shows the model's blocks and wires, each wire orthogonal and from port to port."""
        sheet, diagram = self.sheet, self.document.level.diagram
        assert list(sheet.blocks) == list(diagram.blocks)
        assert set(sheet.routes) == set(diagram.wires)
        for wire, route in sheet.routes.items():
            source, target, link = sheet.blocks[wire.source.block], sheet.blocks[wire.target.block], sheet.links[wire]
            assert (route[0], route[-1]) == (source.outputs[link.output].point, target.inputs[link.input].point)
            assert source.body.grown(0.01).holds(route[0]) and target.body.grown(0.01).holds(route[-1])
            assert all(a[0] == b[0] or a[1] == b[1] for a, b in itertools.pairwise(route))


@pytest.fixture
def open_canvas(qtbot):
    return lambda model=LOOP: User(qtbot, model)


@pytest.fixture
def user(open_canvas):
    return open_canvas()
