"""Bode, Nyquist and pole-zero plots."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ....blocks.kit.contract import Array
from ....blocks.kit.text.spelling import nearest
from ...errors import ModelError
from ...results.scope_panel import COLOURS
from ..study_figures import GUIDE, dress, entitle, plain
from .frequency import Complex, Margins, grid
from .linear_model import LinearModel

LAYOUTS = {
    "all": ([["gain", "nyquist"], ["phase", "poles"]], (12, 7.5)),
    "bode": ([["gain"], ["phase"]], (9, 6.5)),
    "nyquist": ([["nyquist"]], (7.5, 6.5)),
    "poles": ([["poles"]], (7.5, 6.5)),
}
CIRCLE = np.exp(1j * np.linspace(0, math.tau, 200))

Curves = dict[str, Complex]


def draw(figure: Figure, system: LinearModel, kind: str) -> None:
    if kind not in LAYOUTS:
        raise ModelError(f'there is no kind of plot "{kind}"; {nearest(kind, LAYOUTS)}')
    mosaic, size = LAYOUTS[kind]
    entitle(figure, system.title, *size)
    panels = figure.subplot_mosaic(mosaic)  # type: ignore[arg-type]
    margins = system.margins if system.shows_margins else None
    crossovers = np.array([margins.gain_crossover, margins.phase_crossover] if margins else [])
    crossovers = -crossovers[crossovers > 0]
    marks = np.exp(crossovers * system.period) if system.period else crossovers
    frequencies = grid(np.concatenate([system.poles, system.zeros, marks]), system.period, 1.2)
    values = system.response(frequencies).reshape(-1, *system.D.shape)
    pairs = np.argwhere(values.any(axis=0)).tolist()
    curves = {
        plain(f"{system.inputs[j]} → {system.outputs[i]}") if system.D.size > 1 else "": values[:, i, j]
        for i, j in pairs[: len(COLOURS)]
    }
    if "gain" in panels:
        _bode(panels["gain"], panels["phase"], frequencies, curves, margins)
    if "nyquist" in panels:
        _nyquist(panels["nyquist"], curves, system.is_loop)
    if "poles" in panels:
        _poles(panels["poles"], system)


def _bode(gain: Axes, phase: Axes, frequencies: Array, curves: Curves, margins: Margins | None) -> None:
    phase.sharex(gain)
    gain.set_xscale("log")
    for colour, (label, values) in zip(COLOURS, curves.items(), strict=False):
        shown = np.isfinite(values) & (abs(values) > 1e-15 * np.nanmedian(abs(values)))
        across, decibels = frequencies[shown], 20 * np.log10(abs(values[shown]))
        angles = np.degrees(np.unwrap(np.angle(values[shown])))
        # Integrators lag, so a start above +90° is read a turn lower.
        angles -= 360 * (angles[0] > 135)
        gain.plot(across, decibels, color=colour, linewidth=1.4, label=label)
        phase.plot(across, angles, color=colour, linewidth=1.4)
        if margins and math.isfinite(margins.phase):
            angle = np.interp(margins.gain_crossover, across, angles)
            phase.axhline(angle - margins.phase, color=GUIDE, linewidth=0.8)
            phase.vlines(margins.gain_crossover, angle - margins.phase, angle, color=COLOURS[1], linewidth=2)
            gain.plot(margins.gain_crossover, 0, "o", color=COLOURS[1], markersize=4)
    titles = [f"First {len(COLOURS)} channels" if len(curves) == len(COLOURS) else "", ""]
    if margins:
        gain.axhline(0, color=GUIDE, linewidth=0.8)
        titles = ["Gain margin infinite", "Phase margin infinite"]
        if math.isfinite(margins.gain):
            decibel = 20 * math.log10(margins.gain)
            gain.vlines(max(margins.phase_crossover, frequencies[0]), -decibel, 0, color=COLOURS[1], linewidth=2)
            titles[0] = f"Gain margin {decibel:.3g} dB at {margins.phase_crossover:.3g} rad/s"
        if math.isfinite(margins.phase):
            titles[1] = f"Phase margin {margins.phase:.3g}° at {margins.gain_crossover:.3g} rad/s"
        titles[0] += "" if margins.stable else "; the closed loop is not stable"
    gain.set_xlim(frequencies[0], frequencies[-1])
    phase.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 1.5, 1.8, 3, 3.6, 4.5, 9, 10]))
    dress(gain, titles[0] if curves else "The gain is zero", "", "Gain (dB)")
    dress(phase, titles[1], "Frequency (rad/s)", "Phase (°)")


def _nyquist(axes: Axes, curves: Curves, is_loop: bool) -> None:
    # The curve of a loop with an integrator comes from infinity, and what counts is near -1.
    near = is_loop and any(np.nanmax(abs(values)) > 10 and np.nanmin(abs(values)) < 2 for values in curves.values())
    for colour, (label, values) in zip(COLOURS, curves.items(), strict=False):
        axes.plot(values.real, values.imag, color=colour, linewidth=1.4, label=label)
        axes.plot(values.real, -values.imag, color=colour, linewidth=1, linestyle="--", alpha=0.6)
        travelled = np.nancumsum(abs(np.diff(values)) * (abs(values[1:]) < (2 if near else np.inf)))
        k = int(np.searchsorted(travelled, travelled[-1] / 2))
        start, end = ((value.real, value.imag) for value in values[k : k + 2])
        if travelled[-1] > 0:
            axes.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": colour, "mutation_scale": 16})
    if is_loop:
        axes.plot(CIRCLE.real, CIRCLE.imag, color=GUIDE, linewidth=0.8, linestyle=":")
        axes.plot(-1, 0, "+", color=COLOURS[1], markersize=11, markeredgewidth=1.8)
    if near:
        axes.set(xlim=(-4, 2.5), ylim=(-2.5, 2.5))
    axes.set_aspect("equal", "box" if near else "datalim")
    _plane(axes, "Nyquist")


def _poles(axes: Axes, system: LinearModel) -> None:
    for roots, marker, colour, label in ((system.poles, "x", 0, "Poles"), (system.zeros, "o", 1, "Zeros")):
        if roots.size:
            axes.plot(roots.real, roots.imag, marker, color=COLOURS[colour], fillstyle="none", mew=1.5, label=label)
    if system.period:
        axes.plot(CIRCLE.real, CIRCLE.imag, color=GUIDE, linewidth=0.8)
        axes.set_aspect("equal", "datalim")
    _plane(axes, f"Poles and zeros in {'z' if system.period else 's'}")


def _plane(axes: Axes, title: str) -> None:
    axes.axhline(0, color=GUIDE, linewidth=0.6)
    axes.axvline(0, color=GUIDE, linewidth=0.6)
    axes.locator_params(nbins=6)
    dress(axes, title, "Real", "Imaginary")
