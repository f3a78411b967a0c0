"""Whether a run ended regulated, and if it did not, what to change."""

import math
from dataclasses import dataclass

import numpy as np

from ..contract import Array
from .band import SLACK, step_for

# The share of the error without an internal model that counts as gone, and the share that noise or drift may leave.
GONE, NOISY = 1e-3, 0.05
# A line in a spectrum stands this many times above the median. Noise alone reaches a tenth of that.
LINE = 150.0
# In units of one over the band's centre: the end of the run that is measured, and how long regulation takes.
END, SETTLING = 10.0, 60.0
# Drift accounts for an error of the share by which a frequency moves in this time.
LAG = 400.0


@dataclass(frozen=True)
class Evidence:
    """The end of a run, with a row every `interval` and a column for each error, in natural units."""

    error: Array
    # The error that the plant's own LQR gain would leave, and the largest that this has ever been.
    plain: Array
    largest: float
    # The same over the start of the run.
    largest_early: float
    # The part of the error that is due to the actuator.
    shortfall: Array
    interval: float
    step: float
    low: float
    high: float
    # Each oscillator's frequency, or 0, in rows like the error's.
    frequencies: Array
    constant: bool
    # Whether the frequencies were given, and whether the state comes from an observer.
    known: bool
    observed: bool

    @staticmethod
    def span(low: float, centre: float) -> float:
        """The time over which spectra are taken."""
        return max(100 / centre, 8 * math.pi / low)

    @property
    def centre(self) -> float:
        return math.sqrt(self.low * self.high)

    @property
    def running(self) -> Array:
        """The frequencies of the oscillators that run at the end."""
        return np.array([frequency for frequency in self.frequencies[-1] if frequency > 0])

    def last(self, rows: Array, time: float) -> Array:
        return rows[-max(round(time / self.interval), 1) :]


def judge(run: Evidence) -> list[str]:
    if len(run.error) < 2 or not (np.isfinite(run.error).all() and np.isfinite(run.plain).all()):
        return []
    end = max(END / run.centre, math.pi / run.low)
    error, plain = _rms(run.last(run.error, end)), _rms(run.last(run.plain, end))
    if error <= GONE * max(plain, 1e-4 * run.largest):
        return []
    share = error / max(plain, 1e-300)
    head = f"the error ends at {_percent(share)} of what it would be without the internal model"
    if _rms(run.last(run.shortfall, end)) > 0.5 * error:
        return [f"{head}, because applied keeps falling short of u; raise the actuator's limit, or run longer."]
    elapsed, span = len(run.error) * run.interval, run.span(run.low, run.centre)
    if elapsed < SETTLING / run.centre:
        return [f"{head}, because the run is short for these frequencies; raise stop to {2 * span:.2g} s or more."]
    if share > 0.3 and error > 10 * run.largest_early > 0:
        return [f"the error has grown to {error / run.largest_early:.2g} times its size at the start; {_doubt(run)}."]
    drift = _drift(run, span)
    if share <= min(NOISY, LAG * drift / run.centre):
        return []
    if share <= LAG * drift / run.centre and share < 0.5:
        return [f"{head}, as a frequency moves by {_percent(drift)} a second; raise model_weight, or let it settle."]
    lines = [_line(run, run.last(run.error, time)) for time in (span, span / 2)]
    if None in lines:
        smooth = _rms(_in_band(run, run.last(run.error, span / 2)))
        if smooth <= NOISY * max(_rms(run.last(run.plain, span / 2)), 0.3 * run.largest * _is_silent(run, span)):
            return []
        return [
            f"{head}, and is no steady sinusoid, but noise or bursts; reduce the noise on y and e, or if there is "
            f"little, compare A, B, Ce and C with the plant's."
        ]
    return [f"{head}, {_cause(run, lines[0] or 0.0, min(span, elapsed))}"]


def _doubt(run: Evidence) -> str:
    return "compare A, B, Ce and C with the plant's" + (", or measure more of the state" if run.observed else "")


def _drift(run: Evidence, span: float) -> float:
    """The largest share by which a frequency has moved in a second, keeping to one way."""
    rows = run.last(run.frequencies, span / 2)
    rows = rows[:, (rows > 0).all(axis=0)]
    moves = np.diff(np.log([part.mean(axis=0) for part in np.array_split(rows, 4)]), axis=0)
    steady = np.abs(moves).min(axis=0) * (np.abs(np.sign(moves).sum(axis=0)) == len(moves))
    return float(steady.max(initial=0.0)) / (len(rows) * run.interval / 4)


def _is_silent(run: Evidence, span: float) -> bool:
    """Whether the disturbance has stopped, so that the error is held against what that once was."""
    return not run.running.size and _line(run, run.last(run.plain, span / 2)) is None


def _cause(run: Evidence, frequency: float, span: float) -> str:
    resolution = 2 * math.pi / span
    recent = run.last(run.error, span)
    parts = [_rms(part) for part in np.array_split(recent, 4)]
    running, model = run.running, _doubt(run)
    is_held = bool(np.any(np.abs(running - frequency) < resolution)) or (run.constant and frequency < resolution)
    if parts[3] < 0.6 * parts[2] < 0.36 * parts[1]:
        return "and is still falling; run longer."
    if parts[3] > 1.5 * parts[2] > 2.25 * parts[1] > 3.375 * parts[0]:
        return f"and is growing; {model}."
    if frequency < resolution and not run.constant:
        return f"and is an offset; {'add 0 to frequencies' if run.known else 'set constant = true'}."
    tone = f"with a sinusoid near {frequency:.3g} rad/s"
    if is_held and run.step * frequency > 0.3:
        return f"{tone}, for which the step is coarse; set it to {step_for(run.high):g} s."
    if run.known:
        return f"{tone}; {'correct it in' if is_held else 'add it to'} frequencies, or use a band."
    if not is_held and not run.low <= SLACK * frequency <= SLACK**2 * run.high:
        return f"{tone}, outside the band; widen band to hold it, and count it in sinusoids."
    if running.size == run.frequencies.shape[1]:
        other = "another may lie close to it" if is_held else "no oscillator is free"
        return f"{tone}, and {other}; raise sinusoids. If that does not help, run longer, and {model}."
    return f"{tone} that the regulator has not caught up with; run longer, and {model}."


def _line(run: Evidence, rows: Array) -> float | None:
    """The frequency of the strongest line in the spectrum, if one stands out of the noise."""
    phase = 2 * np.pi * (np.arange(len(rows)) + 0.5) / len(rows)
    # Blackman and Harris's window, whose leakage is below any noise that matters.
    window = 0.35875 - 0.48829 * np.cos(phase) + 0.14128 * np.cos(2 * phase) - 0.01168 * np.cos(3 * phase)
    spectra = np.abs(np.fft.rfft(rows * window[:, None], 4 * len(rows), axis=0)) ** 2
    frequencies = 2 * np.pi * np.fft.rfftfreq(4 * len(rows), run.interval)
    noise = np.median(spectra[frequencies <= max(2 * run.high, 3 * run.centre)], axis=0)
    total = spectra.sum(axis=1)
    return float(frequencies[total.argmax()]) if total.max() > LINE * noise.sum() else None


def _in_band(run: Evidence, rows: Array) -> Array:
    """Without what lies well above the band, which is the sensor's own noise."""
    spectrum = np.fft.rfft(rows, axis=0)
    spectrum[2 * np.pi * np.fft.rfftfreq(len(rows), run.interval) > 2 * run.high] = 0
    return np.fft.irfft(spectrum, len(rows), axis=0)


def _rms(rows: Array) -> float:
    largest = float(np.abs(rows).max(initial=0.0))
    return largest * math.sqrt(((rows / largest) ** 2).sum() / len(rows)) if largest else 0.0


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%" if share < 10 else f"{share:.2g} times the size"
