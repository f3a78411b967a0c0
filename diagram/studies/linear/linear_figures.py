"""Bode, Nyquist, pole-zero and step plots."""

from __future__ import annotations

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ....blocks.kit.contract import Array
from ....blocks.kit.text.spelling import nearest
from ...errors import ModelError
from ...results.scope_panel import COLOURS
from ..study_figures import GUIDE, dress, entitle, plain
from .delayed import Complex
from .frequency import Margins
from .linear_model import LinearModel

LAYOUTS = {
    "all": (
        list(zip(["gain"] * 2 + ["phase"] * 2 + ["step"] * 2, ["nyquist"] * 3 + ["poles"] * 3, strict=True)),
        (12, 9),
    ),
    "bode": ([["gain"], ["phase"]], (9, 6.5)),
    "nyquist": ([["nyquist"]], (7.5, 6.5)),
    "poles": ([["poles"]], (7.5, 6.5)),
    "step": ([["step"]], (9, 5.5)),
}
CIRCLE = np.exp(1j * np.linspace(0, math.tau, 200))

Curves = dict[str, Complex]


def draw(figure: Figure, system: LinearModel, kind: str) -> None:
    if kind not in LAYOUTS:
        raise ModelError(f'there is no kind of plot "{kind}"; {nearest(kind, LAYOUTS)}')
    mosaic, size = LAYOUTS[kind]
    entitle(figure, system.title, *size)
    panels = figure.subplot_mosaic([list(row) for row in mosaic])  # type: ignore[attr-defined]
    if "poles" in panels:
        _poles(panels["poles"], system)
    try:
        if "gain" in panels or "nyquist" in panels:
            frequencies, values = system.traced
            curves = _channels(system, values)
        if "gain" in panels:
            _bode(
                panels["gain"], panels["phase"], frequencies, curves, system.margins if system.shows_margins else None
            )
        if "nyquist" in panels:
            _nyquist(panels["nyquist"], curves, system.is_loop)
        if "step" in panels:
            _step(panels["step"], system)
    except ModelError as error:
        for name, axes in panels.items():
            if name != "poles" and not axes.lines:
                axes.set_axis_off()
                text = textwrap.fill(plain(f"Withheld, as {error}", 300), 60)
                axes.text(0.5, 0.5, text, ha="center", va="center", transform=axes.transAxes)


def _channels(system: LinearModel, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """From each input to each output that it reaches, as far as there are colours."""
    return {
        plain(f"{system.inputs[j]} → {system.outputs[i]}") if system.D.size > 1 else "": values[:, i, j]
        for i, j in np.argwhere(values.any(axis=0)).tolist()[: len(COLOURS)]
    }


def _step(axes: Axes, system: LinearModel) -> None:
    times, values = system.stepped
    # Between samples the response is not known, so few of them are drawn as dots.
    style = ".-" if system.exact.period and times.size < 120 else "-"
    for colour, (label, curve) in zip(COLOURS, _channels(system, values).items(), strict=False):
        axes.plot(times, curve, style, color=colour, linewidth=1.4 if style == "-" else 0.6, label=label)
    axes.axhline(0, color=GUIDE, linewidth=0.6)
    axes.set_xlim(0, times[-1])
    closed = system.is_loop and system.D.shape == (1, 1)
    dress(axes, "Step response" + " of the closed loop, L / (1 + L)" * closed, "Time (s)", "Output")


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
        limits = zip((margins.lower_gain, margins.upper_gain), margins.limit_crossovers, strict=True)
        shown_limits = limits if margins.stable else [(margins.gain, margins.phase_crossover)]
        texts = []
        for factor, frequency in shown_limits:
            if 0 < factor < math.inf:
                decibel, at = 20 * math.log10(factor), np.clip(frequency, frequencies[0], frequencies[-1])
                gain.vlines(at, -decibel, 0, color=COLOURS[1], linewidth=2, clip_on=False)
                texts.append(f"{decibel:.3g} dB at {frequency:.3g} rad/s")
        titles = [f"Gain margin{'s' * (len(texts) > 1)} {' and '.join(texts) or 'infinite'}", "Phase margin infinite"]
        if math.isfinite(margins.phase):
            titles[1] = f"Phase margin {margins.phase:.3g}° at {margins.gain_crossover:.3g} rad/s"
        if math.isnan(margins.gain):
            titles = ["Margins withheld", ""]
        titles[0] += {True: "", False: "; not stable", None: "; verdict withheld"}[margins.stable]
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
    elif (roots := np.concatenate([system.poles, system.zeros])).size and (reach := abs(roots).max()) > 0:
        # Roots that are all on one axis give the other no scale.
        axes.update_datalim([(-0.05 * reach, -0.1 * reach), (0.05 * reach, 0.1 * reach)])
        axes.autoscale_view()
    rough = ", with dead times by Padé" * bool(system.exact.found.delays.any())
    _plane(axes, f"Poles and zeros in {'z' if system.period else 's'}{rough}")


def _plane(axes: Axes, title: str) -> None:
    axes.axhline(0, color=GUIDE, linewidth=0.6)
    axes.axvline(0, color=GUIDE, linewidth=0.6)
    axes.locator_params(nbins=6)
    dress(axes, title, "Real", "Imaginary")
