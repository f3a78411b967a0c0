"""Whether a run ended regulated, and if it did not, what to change."""

import math
from dataclasses import dataclass

import numpy as np

from ..kit.contract import Array
from .band import SLACK, step_for

# The share of the error without an internal model that counts as gone, and the share that noise or drift may leave.
GONE, NOISY = 4e-4, 0.05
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
    # The same over the start of the run, and the largest that the error itself has been.
    largest_early: float
    largest_seen: float
    # The part of the error that is due to the actuator.
    shortfall: Array
    interval: float
    step: float
    low: float
    high: float
    # Each oscillator's frequency, or 0, in rows like the error's.
    frequencies: Array
    constant: bool
    # Whether the frequencies were given, whether the state comes from an observer, and whether applied is wired.
    limited: bool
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
    end, span = max(END / run.centre, math.pi / run.low), run.span(run.low, run.centre)
    elapsed = len(run.error) * run.interval
    error, whole = _rms(run.last(run.error, end)), _rms(run.last(run.plain, end))
    if elapsed > span and error > 1e-5 * whole and _winds_up(run):
        return [f"u keeps growing while the error stays, as if the plant did not get it; {_doubt(run)}."]
    # A set point must not hide the sinusoids, so they are the measure unless the error is itself an offset.
    is_offset = _rms(_varying(run.last(run.error, end))) < 0.3 * error
    plain = whole if is_offset else _rms(_varying(run.last(run.plain, 2 * end)))
    if error <= GONE * max(plain, 1e-4 * run.largest_early) or (error <= GONE * whole and _trend(run, span) < 0):
        return []
    share = error / max(plain, 1e-300)
    head = f"the error ends at {_percent(share)} of what it would be without the internal model"
    if _rms(run.last(run.shortfall, end)) > 0.5 * error:
        return [f"{head}, because applied keeps falling short of u; raise the actuator's limit, or run longer."]
    if elapsed < SETTLING / run.centre:
        return [f"{head}, because the run is short for these frequencies; raise stop to {2 * span:.2g} s or more."]
    if share > 0.3 and error > 10 * run.largest_early > 0:
        return [f"the error has grown to {error / run.largest_early:.2g} times its size at the start; {_doubt(run)}."]
    # The error without the internal model is worked out from the model, so it is no measure if it dwarfs all seen.
    if plain > 3 * run.largest_seen and error > 0.05 * run.largest_seen and _line(run, run.error) is not None:
        return [f"the error stays, although u would have removed it from the model; {_doubt(run)}."]
    drift = _drift(run, span)
    if share <= min(NOISY, LAG * drift / run.centre):
        return []
    if share <= LAG * drift / run.centre and share < 0.5 and run.largest < 10 * run.largest_seen:
        return [f"{head}, as a frequency moves by {_percent(drift)} a second; raise model_weight, or let it settle."]
    if (frequency := _line(run, run.error)) is not None:
        return [f"{head}, {_cause(run, frequency, min(span, elapsed))}"]
    # Once the disturbance has stopped, the noise is held against what that was.
    measure = 0.3 * run.largest_early if _line(run, run.plain - run.last(run.plain, span).mean(axis=0)) is None else 0.0
    if _rms(_in_band(run, run.last(run.error, span / 2))) <= NOISY * max(plain, measure):
        return []
    return [
        f"{head}, and is no steady sinusoid, but noise or bursts; reduce the noise on y and e. "
        f"If there is little: {_doubt(run)}."
    ]


def _doubt(run: Evidence) -> str:
    limit = "" if run.limited else "if the actuator has a limit, raise it and wire what it gives to applied; else "
    model = "compare A, B, Ce and C with the plant's"
    return limit + model + (", or measure more of the state" if run.observed else "")


def _winds_up(run: Evidence) -> bool:
    """Whether the internal model grows all the time, at the rate at which it gathers the error."""
    time = 2 / 3 * len(run.error) * run.interval
    sizes = np.array([_rms(part) for part in np.array_split(run.last(run.plain, time), 8)])
    error = min(_rms(part) for part in np.array_split(run.last(run.error, time), 8))
    gathered = error * time * run.centre
    return bool((np.diff(sizes) > 0).all() and 0.02 * gathered < sizes[-1] - sizes[0] < 5 * gathered)


def _trend(run: Evidence, span: float) -> int:
    """-1 if the error is falling, 1 if it is growing, and else 0."""
    parts = [_rms(part) for part in np.array_split(run.last(run.error, span), 4)]
    falling = parts[3] < 0.6 * parts[2] < 0.36 * parts[1]
    return -1 if falling else int(parts[3] > 1.5 * parts[2] > 2.25 * parts[1] > 3.375 * parts[0])


def _drift(run: Evidence, span: float) -> float:
    """The largest share by which a frequency has moved in a second, keeping to one way."""
    rows = run.last(run.frequencies, span / 2)
    rows = rows[:, (rows > 0).all(axis=0)]
    moves = np.diff(np.log([part.mean(axis=0) for part in np.array_split(rows, 5)]), axis=0)
    steady = np.abs(moves).min(axis=0) * (np.abs(np.sign(moves).sum(axis=0)) == len(moves))
    return float(steady.max(initial=0.0)) / (len(rows) * run.interval / 5)


def _cause(run: Evidence, frequency: float, span: float) -> str:
    resolution, running, model = 2 * math.pi / span, run.running, _doubt(run)
    if trend := _trend(run, span):
        return "and is still falling; run longer." if trend < 0 else f"and is growing; {model}."
    if frequency < resolution:
        cure = model if run.constant else "add 0 to frequencies" if run.known else "set constant = true"
        return f"and is an offset; {cure}."
    tone = f"with a sinusoid near {frequency:.3g} rad/s"
    is_held = bool(np.any(np.abs(running - frequency) < resolution))
    if is_held and run.step * frequency > 0.3:
        return f"{tone}, for which the step is coarse; set it to {step_for(run.high):g} s."
    if run.known:
        return f"{tone}; {'correct it in' if is_held else 'add it to'} frequencies, or use a band."
    if not is_held and not run.low <= SLACK * frequency <= SLACK**2 * run.high:
        return f"{tone}, outside the band; widen band to hold it, and count it in sinusoids."
    if running.size == run.frequencies.shape[1]:
        other = "another may lie close to it" if is_held else "no oscillator is free"
        return f"{tone}, and {other}; raise sinusoids. If that does not help, run longer; {model}."
    if is_held:
        return (
            f"{tone} that changes, or is two that lie too close to part; raise model_weight, or narrow band. "
            f"If that does not help, run longer; {model}."
        )
    return f"{tone} that the regulator has not found; narrow band, or run longer. If that does not help: {model}."


def _line(run: Evidence, rows: Array) -> float | None:
    """The frequency of a line that stands out of the noise at the end of the run, if there is one."""
    span = run.span(run.low, run.centre)
    times = (span / 2, span, min(4 * span, len(rows) * run.interval / 2))
    (short, _), (middle, frequency), (long, finer) = (_peak(run, run.last(rows, time)) for time in times)
    if min(short, middle) > LINE:
        return frequency
    # A weak line needs a long look. It must be no transient, and not what is left of a sinusoid that has moved.
    is_lasting = _rms(run.last(rows, times[0])) > 0.7 * _rms(run.last(rows, times[2]))
    followed = run.last(run.frequencies, times[2])
    has_moved = (np.abs(followed[-1] - finer) < 0.1 * finer) & (np.ptp(followed, axis=0) > 0.005 * finer)
    return finer if long > LINE and is_lasting and not has_moved.any() else None


def _peak(run: Evidence, rows: Array) -> tuple[float, float]:
    """How many times the spectrum's peak stands above its median, and where."""
    phase = 2 * np.pi * (np.arange(len(rows)) + 0.5) / len(rows)
    # Blackman and Harris's window, whose leakage is below any noise that matters.
    window = 0.35875 - 0.48829 * np.cos(phase) + 0.14128 * np.cos(2 * phase) - 0.01168 * np.cos(3 * phase)
    spectra = np.abs(np.fft.rfft(rows / (_rms(rows) or 1.0) * window[:, None], 4 * len(rows), axis=0)) ** 2
    frequencies = 2 * np.pi * np.fft.rfftfreq(4 * len(rows), run.interval)
    noise = np.median(spectra[frequencies <= max(2 * run.high, 3 * run.centre)], axis=0)
    total = spectra.sum(axis=1)
    return float(total.max() / max(noise.sum(), 1e-30)), float(frequencies[total.argmax()])


def _varying(rows: Array) -> Array:
    return np.asarray(rows - rows.mean(axis=0))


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
