"""How the canvas answers in a diagram of 500 blocks.

    python benchmarks/canvas_drag.py         in a real window; without a display, put `xvfb-run` in front

A frame is one mouse move, with the wires routed again and the window painted. The target is 30 frames a second.
The same drag in a diagram of 10 blocks shows what the size costs.
"""

import math
import statistics
import time

from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import loopwright as lw
from loopwright.diagram.layout import Place
from loopwright.diagram.layout.layout_table import write_places
from loopwright.gui.canvas import Canvas
from loopwright.gui.document import Document
from loopwright.gui.window.application import application

FRAMES, TARGET = 120, 30
LEFT, NONE = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton
PARTS = {"error": ("Sum", {"signs": "+-"}), "pid": ("PID", {}), "limit": ("Saturation", {})}
PARTS |= {"plant": ("TransferFunction", {"denominator": [1, 2, 1]}), "sensor": ("Gain", {"gain": 0.5})}


def loops(count, across=7):
    """Rows of feedback loops of five blocks, each the reference of the next."""
    model, places = lw.Model(), {}
    for k in range(count):
        row, column = divmod(k, across)
        for (name, (kind, parameters)), x in zip(PARTS.items(), (0, 90, 180, 280, 150), strict=True):
            model.add(f"{name}{k}", kind, **parameters)
            back = name == "sensor"
            places[f"{name}{k}"] = Place(420 * column + x, 170 * row + 70 * back, heading=(-1 if back else 1, 0))
        for source, target in (("error", "pid"), ("pid", "limit"), ("limit", "plant"), ("plant", "sensor")):
            model.connect(f"{source}{k}", f"{target}{k}")
        model.connect(f"sensor{k}", f"error{k}.2")
        if column:
            model.connect(f"plant{k - 1}", f"error{k}.1")
    write_places(model, places)
    return model


def timed(canvas, action):
    """Milliseconds for an action and the painting after it."""
    start = time.perf_counter()
    action()
    canvas.view.repaint()
    QApplication.processEvents()
    return 1000 * (time.perf_counter() - start)


def drag(canvas, name):
    """The times of the frames of a drag round a wide circle, and of the drop."""
    view, centre = canvas.view, QPointF(canvas.point_of(name))

    def send(kind, at, button, held):
        event = QMouseEvent(kind, at, view.mapToGlobal(at), button, held, Qt.KeyboardModifier.NoModifier)
        return timed(canvas, lambda: QApplication.sendEvent(view, event))

    send(QEvent.Type.MouseButtonPress, centre, LEFT, LEFT)
    angles = [5.5 * (k + 1) / FRAMES for k in range(FRAMES)]
    path = [centre + QPointF(math.sin(angle), math.cos(angle) - 1) * 260 * min(view.zoom, 0.6) for angle in angles]
    frames = [send(QEvent.Type.MouseMove, at, NONE, LEFT) for at in path]
    drop = send(QEvent.Type.MouseButtonRelease, path[-1], LEFT, NONE)
    assert canvas.view.document.undo_stack.undoText() == "Move"
    canvas.view.document.undo_stack.undo()
    return frames, drop


def main():
    app = application("light")
    print(f"Qt platform {app.platformName()}, window 1400 x 900, {FRAMES} frames\n")
    print(f"{'':34}{'frames/s':>9}{'median':>9}{'slowest':>9}{'drop':>8}   (ms)")
    rates = {}
    for count in (2, 100):
        canvas = Canvas(document := Document())
        canvas.resize(1400, 900)
        canvas.show()
        QTest.qWaitForWindowExposed(canvas)
        model, name = loops(count), f"plant{count // 2 + 2 * (count > 2)}"
        opening = timed(canvas, lambda: document.replace(model))  # noqa: B023
        document.inspect()
        for view in ("all in view", "at 100%"):
            if view == "at 100%":
                canvas.view.look(1.0, canvas.view.sheet.blocks[name].body.centre)
            frames, drop = drag(canvas, name)
            rate = rates[count, view] = 1000 / statistics.mean(frames)
            title = f"{len(model.blocks)} blocks, {view}"
            print(f"{title:34}{rate:9.0f}{statistics.median(frames):9.1f}{max(frames):9.1f}{drop:8.0f}")
    canvas.view.fit()
    panning = statistics.median(timed(canvas, lambda: canvas.view.pan(3, 0)) for _ in range(10))
    resting = timed(canvas, canvas.view.backdrop.settle)
    tidying = timed(canvas, canvas.commands["tidy"].trigger)
    print(f"\n500 blocks: open {opening:.0f} ms, lay out afresh {tidying:.0f} ms")
    print(f"Panning with all in view: {panning:.0f} ms a frame, and {resting:.0f} ms to paint afresh at rest")
    slowest = min(rates[100, view] for view in ("all in view", "at 100%"))
    print(f"Dragging: {slowest / TARGET:.1f} times the target of {TARGET} frames a second.")


if __name__ == "__main__":
    main()
