"""Telling a second sinusoid from the echo that a drifting one leaves in a covariance.

A sinusoid that has moved looks like two: itself, and a weaker one behind. Their distance times the ratio of their
amplitudes is about the spread of its frequency in the memory, so a pair with less than that is one sinusoid.
"""

from ..kit.contract import Array
from ..kit.numerics.scalar import log, sqrt
from .oscillators import APART, distance, nearest

# Distances are logarithms of ratios. A pair with a spread above this is always two sinusoids.
DOUBTFUL = 0.04
# How many times the expected spread a pair needs to count as two, if it has no oscillator yet and if it has.
MARGIN, MARGIN_IF_RUNNING = 3.0, 1.5
# A doubtful sinusoid must have stayed within this share of its distance from the other.
STEADY = 0.2
# A move beyond this is a jump, and no drift.
JUMP = 0.05


def drift(frequency: float, earlier: Array, since: float, interval: float) -> float:
    """The share by which a sinusoid moves in unit time, if it has gone one way through both rows of `earlier`.

    These hold the frequencies `since` ago, and `interval` before that.
    """
    before = nearest(frequency, earlier[0])
    first = nearest(before, earlier[1])
    if max(distance(frequency, before), distance(before, first)) > JUMP:
        return 0.0
    late, early = log(frequency / before), log(before / first)
    return abs(late + early) / (since + interval) if late * early > 0.0 or since < 0.25 * interval else 0.0


def absorb_echoes(tones: Array, strongest: int, spread: float, earlier: Array, running: Array) -> None:
    """Merge into one column of `tones` (frequency, power) the weaker ones that its `spread` may account for."""
    frequency, power = tones[0, strongest], tones[1, strongest]
    for j in range(tones.shape[1]):
        if j != strongest and tones[1, j] > 0.0:
            apart = distance(tones[0, j], frequency)
            seen = apart * sqrt(tones[1, j] / power)
            is_running = distance(tones[0, j], nearest(tones[0, j], running)) < STEADY * apart
            is_steady = is_running or distance(tones[0, j], nearest(tones[0, j], earlier[1])) < STEADY * apart
            is_clear = is_steady and seen > (MARGIN_IF_RUNNING if is_running else MARGIN) * spread
            if apart < APART or not (is_clear or seen > DOUBTFUL):
                # Near by, the mean is what stays put when one root splits in two.
                share = tones[1, j] / (tones[1, j] + tones[1, strongest]) if apart < 2.0 * JUMP else 0.0
                tones[0, strongest] += share * (tones[0, j] - tones[0, strongest])
                tones[1, strongest] += tones[1, j]
                tones[1, j] = 0.0
