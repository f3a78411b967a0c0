"""The tones in a signal."""

from typing import NamedTuple

import numpy as np

from ...blocks.kit.contract import Array
from .decimation import Indices

MIN_SAMPLES = 8
# A longer record loses under 2% at its start, to get a length that is quick to transform.
WHOLE = 2**16


class Spectrum(NamedTuple):
    """Frequencies are in rad/s. At a peak, `tone` is the frequency between the lines at which it lies."""

    frequency: Array
    amplitude: Array
    tone: Array


def spectrum_of(time: Array, values: Array) -> Spectrum:
    """The amplitudes of one signal less its mean, under a Hann window. A ValueError says why there are none.

    A sinusoid peaks at its own amplitude, also where it falls between two lines.
    """
    if len(time) < MIN_SAMPLES or not time[-1] > time[0]:
        raise ValueError(f"a spectrum needs at least {MIN_SAMPLES} samples; choose a longer time.")
    if not np.isfinite(values).all():
        raise ValueError("the signal is not finite throughout; choose a time in which it is.")
    count = len(time)
    even, spacing = np.linspace(time[0], time[-1], count, retstep=True)
    if np.abs(time - even).max() > 1e-6 * spacing:
        values = np.interp(even, time, values)
    if count > WHOLE:
        count -= count % (1 << (count.bit_length() - 7))
    # In units of its largest value, the sums of a diverging signal do not overflow.
    size = np.abs(values).max() or 1.0
    values = values[-count:] / size
    window = np.sin(np.pi / count * np.arange(count)) ** 2
    values = values - values[0]
    amplitude = np.abs(np.fft.rfft(window * (values - window @ values / window.sum()))) * (2 / window.sum())
    peaks, shift = _peaks(amplitude)
    amplitude[peaks] *= (1 - shift**2) / np.sinc(shift)
    if count % 2 == 0:
        amplitude[-1] /= 2
    lines = np.arange(len(amplitude), dtype=float)
    tones = lines.copy()
    tones[peaks] += shift
    unit = 2 * np.pi / (count * spacing)
    return Spectrum(unit * lines[1:], size * amplitude[1:], unit * tones[1:])


def _peaks(amplitude: Array) -> tuple[Indices, Array]:
    """The lines that are peaks, and how far beside each a sinusoid lies that gives its neighbour's height."""
    peaks = 1 + np.flatnonzero((amplitude[1:-1] > amplitude[:-2]) & (amplitude[1:-1] >= amplitude[2:]))
    left, right = amplitude[peaks - 1], amplitude[peaks + 1]
    ratio = np.maximum(left, right) / amplitude[peaks]
    return peaks, np.maximum((2 * ratio - 1) / (ratio + 1), 0) * np.where(right > left, 1, -1)
