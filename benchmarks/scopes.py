"""Frames a second of a live scope with 8 traces of a million points each. The target is 30.

    python benchmarks/scopes.py              in a real window; without a display, put `xvfb-run` in front
    QT_SCALE_FACTOR=2 python benchmarks/scopes.py        as on a high-DPI screen

A frame is timed from new data or a new view until the window is painted. While live, each frame appends 2,000
samples to traces that hold a million already.
"""

import statistics
import time

import numpy as np

from loopwright.diagram.results import Channel, Panel, Recording, Result
from loopwright.gui.running.history import Chunk, Extent, History
from loopwright.gui.scopes.scope_view import TimeAxis
from loopwright.gui.scopes.time_plot import TimePlot
from loopwright.gui.window.application import application

TRACES, POINTS, FRAMES, APPENDED = 8, 1_000_000, 60, 2000
STEP = 1e-3
TARGET = 30


def signals(noise):
    t = np.arange(POINTS + FRAMES * APPENDED) * STEP
    waves = np.sin(t[:, None] * np.linspace(0.01, 0.05, TRACES)) + np.arange(TRACES)
    return t, waves + noise * np.random.default_rng(0).standard_normal(waves.shape)


def measure(app, noise):
    t, values = signals(noise)
    panel = Panel("scope", "Scope", {}, {"1": "y"})
    recording = Recording({"y": Channel("y", 0, (TRACES,))}, panels=(panel,))
    run = History(Extent(recording, t[-1], STEP, TRACES, len(t), 1))

    def append(count):
        rows = slice(run.count, run.count + count)
        run.append(Chunk.of(Result(t[rows], values[rows], recording), run.count, 1))

    append(POINTS)
    scope = TimePlot(panel, TimeAxis())
    scope.resize(1200, 500)
    scope.show_run(panel, run, None)
    scope.show()
    while scope.behind or not scope.windowHandle().isExposed():
        app.processEvents()

    def live(frame):
        append(APPENDED)
        scope.refresh()

    def zoom(frame):
        half = t[-1] / 2 * 0.87 ** (frame + 1)
        scope.time_axis.show((t[-1] / 2 - half, t[-1] / 2 + half))

    rates, painted = {}, []
    scope.widget.scene().sigPrepareForPaint.connect(lambda: painted.append(True))
    for change in (live, zoom):
        seconds = []
        for frame in range(FRAMES):
            start = time.perf_counter()
            change(frame)
            painted.clear()
            while not painted:
                app.processEvents()
            seconds.append(time.perf_counter() - start)
        rates[change.__name__] = 1 / statistics.mean(seconds), 1000 * max(seconds)
    scope.close()
    return rates


def main():
    app = application("light")
    print(f"{TRACES} traces of {POINTS:,} points, 1200 x 500 at scale {app.devicePixelRatio():g}, {app.platformName()}")
    for name, noise in (("smooth", 0.0), ("noisy", 0.3)):
        for change, (rate, slowest) in measure(app, noise).items():
            verdict = "" if rate >= TARGET else f"  below {TARGET}"
            print(f"{name:7}{change:5}{rate:6.0f} frames/s, slowest {slowest:.0f} ms{verdict}")


if __name__ == "__main__":
    main()
