"""A band of frequencies, and the step that it needs."""

import math

from ..kit.contract import Array, BlockError

# Radians of the highest frequency in one step: the most that is allowed, and what a model without a step gets.
COARSEST, FINE = math.pi / 4, 0.1
# A frequency counts as inside up to this factor beyond either end.
SLACK = 1.1
# One filter serves the whole band, and tells frequencies apart less well the further they are from its centre.
WIDEST = 1000.0


def read_band(band: Array) -> tuple[float, float]:
    if band.size != 2:
        found = f"has {band.size} element{'s' * (band.size > 1)}" if band.size else "is empty"
        raise BlockError(f"band {found}; give the lowest and the highest frequency in rad/s, as [low, high].")
    low, high = map(float, band)
    if low > high:
        raise BlockError(f"band is reversed, from {low:g} down to {high:g} rad/s; give the lower end first.")
    if low == high:
        raise BlockError(
            f"band is empty, as both ends are {low:g} rad/s; widen it, such as to [{0.9 * low:.3g}, {1.1 * low:.3g}]."
        )
    if low <= 0:
        raise BlockError(
            f"band starts at {low:g}; start it above 0, at the lowest sinusoid, and set constant = true for an offset."
        )
    if high > WIDEST * low:
        raise BlockError(f"band spans a factor of {high / low:.3g}; narrow it to a factor of {WIDEST:g} at most.")
    return low, high


def step_for(frequency: float) -> float:
    """A round step that is fine for this frequency."""
    longest = FINE / frequency
    decade = 10.0 ** math.floor(math.log10(longest))
    return float(f"{decade * max(digit for digit in (1, 2, 5) if digit * decade <= longest * (1 + 1e-9)):.1g}")


def suitable_step(frequencies: Array) -> float:
    """For `Block.suitable_step`, from a parameter that is not checked yet."""
    highest = float(frequencies.max(initial=0.0))
    return step_for(highest) if 1e-300 < highest < 1e300 else math.inf


def check_step(step: float, frequency: float) -> None:
    if step * frequency > COARSEST:
        raise BlockError(
            f"the step ({step:.3g} s) is too long for {frequency:g} rad/s, as a cycle needs at least 8 steps; "
            f"set the step to {step_for(frequency):g} s, or leave it out."
        )
