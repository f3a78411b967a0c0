"""The tones in a scope's signals."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QTimer

from ...blocks.kit.contract import Array
from ...diagram.results import Channel, Panel, Recording, Result, extremes
from ...diagram.results.spectrum import Spectrum, spectrum_of
from ..running.history import History
from ..running.runs import Overlay
from ..widgets import label
from ..worker.thread import in_background
from .export import export_figure
from .legend import WIDEST, Entry, reading
from .lines import Line, LinePlot
from .scope_view import Span, TimeAxis, faint, padded
from .trace import scaled

# Milliseconds of rest between one set of spectra and the next, at least.
REST = 150
# The axis of frequencies is logarithmic, and a curve keeps its extremes in this many parts of it.
BUCKETS = 1000
# The pointer reads the highest value within this share of the axis.
SNAP = 0.02
DECADES = 12


class SpectrumPlot(LinePlot):
    """Of the time between the cursors, or else in view. A whole run shows its second half over its first."""

    def __init__(self, panel: Panel, time_axis: TimeAxis) -> None:
        super().__init__(panel, time_axis)
        self.caption = label(role="muted", wrap=True)
        self.body.insertWidget(1, self.caption)
        # By the identity of a line: its spectrum, and the points that are drawn of it.
        self.spectra: dict[int, tuple[Spectrum, Array]] = {}
        # Lines of the first half of the run.
        self.before: list[Line] = []
        self.busy = False
        self._asked: object = None
        self._rest = QTimer(self, singleShot=True)
        self._rest.timeout.connect(self.refresh)
        self.log_button.setChecked(True)
        self.log_button.setToolTip("Logarithmic axis of amplitudes")
        self.widget.scene().sigMouseMoved.connect(self._hover)
        for signal in (time_axis.moved, time_axis.pointed):
            signal.connect(self._follow_time)

    @classmethod
    def heading(cls, panel: Panel) -> str:
        return f"Spectrum: {super().heading(panel)}"

    def takes(self, overlay: Overlay) -> bool:
        return overlay.chosen

    def build(self, run: History) -> None:
        self._scale, self._asked, self.spectra = self.panel.parameters.get("scale"), None, {}
        super().build(run)
        self.name_axis("left", "Amplitude")
        self.name_axis("bottom", "Frequency (rad/s)")
        self.plot.getAxis("bottom").setLogMode(True)

    def add_lines(self, run: History, traces: list[tuple[str, int]]) -> None:
        super().add_lines(run, traces)
        self.before = [self.add(Entry(line.name, faint(line.entry.colour)), run, line.column) for line in self.lines]
        for line in self.before:
            line.curve.setZValue(-3)

    def release(self) -> None:
        super().release()
        self.before, self.spectra, self._asked = [], {}, None

    def draw(self, run: History) -> None:
        if (asked := (run.now, self._spans(run))) != self._asked and not (self.busy or self._rest.isActive()):
            self._asked = asked
            self._ask(run, *asked[1])
        for line in (*self.lines, *self.ghosts, *self.before):
            line.curve.setVisible(id(line) in self.spectra and self.legend.hidden.isdisjoint((line.name, line.beside)))
        own = [self.spectra[id(line)][1] for line in (*self.lines, *self.before) if line.curve.isVisible()]
        if own and not self.zoomed:
            x, y = np.concatenate(own).T
            bottom, top = np.fmin.reduce(y), np.fmax.reduce(y)
            low, high = padded(max(bottom, top - DECADES) if self.log else 0.0, top)
            high = max(high, self.reach(1)[1]) if self.ghosts else high
            self.frame.setRange(xRange=(x.min(), x.max()), yRange=(low, high), padding=0)

    def export_figure(self) -> None:
        lines = [line for line in self.lines if id(line) in self.spectra]
        if self.run is None or not lines:
            return
        spectra = [self.spectra[id(line)][0] for line in lines]
        names = ["Frequency (rad/s)", *(line.name for line in lines)]
        values = np.column_stack([spectra[0].frequency, *(spectrum.amplitude for spectrum in spectra)])
        looks = {"title": self.title.text(), "label": "Amplitude", "plot": "xy", "across": "log"}
        panel = self.panel_as_shown()
        panel = replace(panel, type="Scope", parameters=panel.parameters | looks, signals={n: n for n in names})
        channels = {name: Channel(name, column, (1,)) for column, name in enumerate(names)}
        recording = Recording(channels, panels=(panel,), about=self.run.recording.about)
        export_figure(self, self.said.emit, Result(values[:, 0], values, recording), panel)

    def leaveEvent(self, event: QEvent) -> None:
        self._read_out(None)

    def _follow_time(self) -> None:
        if self.run is not None and self._asked != (self.run.now, self._spans(self.run)):
            self.refresh()

    def _spans(self, run: History) -> tuple[Span, Span | None]:
        """The times to analyse, and earlier ones to show behind them."""
        axis, start = self.time_axis, float(run.time[0]) if run.count else 0.0
        if axis.cursors or axis.span or run.extent.endless:
            times = axis.cursors or axis.in_view(run)
            return (max(min(times), start), min(max(times), run.now)), None
        middle = (start + run.now) / 2
        return (middle, run.now), (start, middle)

    def _ask(self, run: History, span: Span, earlier: Span | None) -> None:
        lines = [*self.lines, *self.ghosts, *(self.before if earlier else [])]
        spans = [span] * (len(self.lines) + len(self.ghosts)) + ([earlier] * len(self.before) if earlier else [])
        samples = [_samples(line, span) for line, span in zip(lines, spans, strict=True)]
        found: list[tuple[Spectrum, Array] | str] = []
        log, started, first = self.log, time.monotonic(), self.lines

        def done(error: BaseException | None) -> None:
            self.busy = False
            self._rest.start(max(REST, round(1000 * (time.monotonic() - started))))
            if first is self.lines:
                self._show(lines, found or [str(error)] * len(lines), _caption(run, span, earlier))

        self.busy = True
        in_background("spectrum", self, lambda: found.extend([_analysed(*pair, log) for pair in samples]), done)

    def _show(self, lines: list[Line], found: Sequence[tuple[Spectrum, Array] | str], caption: str) -> None:
        self.spectra = {id(line): one for line, one in zip(lines, found, strict=True) if not isinstance(one, str)}
        for line in lines:
            if id(line) in self.spectra:
                line.curve.set_points(*self.spectra[id(line)][1].T)
        reasons = [one for one in found[: len(self.lines)] if isinstance(one, str)]
        self.caption.setText(reasons[0][:1].upper() + reasons[0][1:] if reasons else caption)
        self._read_out(None)
        self.refresh()

    def _hover(self, position: QPointF) -> None:
        point = self.point_under(position)
        self._read_out(None if point is None else point.x())

    def _read_out(self, decade: float | None) -> None:
        """The highest tone of each line: near the pointer, or of all."""
        left, right = self.frame.viewRange()[0]
        readings = []
        for line in self.listed():
            text = ""
            if id(line) in self.spectra:
                spectrum, points = self.spectra[id(line)]
                if decade is not None:
                    gaps = np.abs(points[:, 0] - decade)
                    points = points[gaps <= max(SNAP * (right - left), gaps.min())]
                best = 10 ** points[np.argmax(np.nan_to_num(points[:, 1], nan=-np.inf)), 0]
                row = min(max(round(best / spectrum.frequency[0]) - 1, 0), len(spectrum.tone) - 1)
                amplitude, tone = spectrum.amplitude[row], spectrum.tone[row]
                text = f"{reading(amplitude)} at {reading(tone)} rad/s" if amplitude else "0"
            readings.append(text)
        self.legend.set_readings(readings, f"{WIDEST} at 0.000 rad/s")
        hertz = "" if decade is None else f"{reading(10 ** min(decade, 300) / (2 * np.pi))} Hz"
        self.readout.setText(hertz)


def _samples(line: Line, span: Span) -> tuple[Array, Array]:
    rows = slice(np.searchsorted(line.run.time, span[0]), np.searchsorted(line.run.time, span[1], "right"))
    times, values = line.run.time[rows], line.run.samples(line.column)[rows]
    # A run with no end writes over its samples.
    return (times.copy(), values.copy()) if line.run.extent.endless else (times, values)


def _analysed(times: Array, values: Array, log: bool) -> tuple[Spectrum, Array] | str:
    """A spectrum and the points to draw of it, or why there is none."""
    try:
        spectrum = spectrum_of(times, values)
    except ValueError as error:
        return str(error)
    x = np.log10(spectrum.frequency)
    rows = extremes(spectrum.amplitude, 2, (2 * BUCKETS * (x - x[0]) / (x[-1] - x[0])).astype(np.intp))
    return spectrum, np.column_stack([x[rows], scaled(spectrum.amplitude[rows], log)])


def _caption(run: History, span: Span, earlier: Span | None) -> str:
    text = f"{span[0]:.6g} to {span[1]:.6g} s"
    if earlier:
        text += f"; faint: {earlier[0]:.6g} to {earlier[1]:.6g} s"
    if run.extent.every > 1:
        text += f". The run is thinned, so tones above {np.pi / run.extent.spacing:.3g} rad/s show as lower ones"
    return text
