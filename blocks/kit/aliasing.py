"""Whether ticks are too far apart to show a source."""

import math

import numpy as np

from .contract import Array
from .contract.block import Aliasing

# Ticks that a default step gives to a cycle of a wave, and to the shortest pulse.
FOR_A_CYCLE, FOR_A_PULSE = 20, 4
MAX_COLUMNS = 32


def of_wave(frequency: Array | float, step: float) -> Aliasing | None:
    fastest = float(np.abs(frequency).max(initial=0.0))
    if not fastest * step > math.pi * (1 - 1e-9):
        return None
    cycle = math.tau / fastest
    return Aliasing(cycle / 3, cycle / FOR_A_CYCLE, f"aliases its wave, whose cycle takes {cycle:.3g} s")


def of_pulses(shortest: float, step: float, what: str = "pulse or gap") -> Aliasing | None:
    if not 0 < shortest < step * (1 - 1e-9):
        return None
    return Aliasing(shortest, shortest / FOR_A_PULSE, f"can skip its shortest {what}, of {shortest:.3g} s")


def of_table(times: Array, values: Array, held: bool, step: float, stop: float) -> Aliasing | None:
    """Rows may be much closer than ticks, as long as every large swing lasts for a step."""
    rows = slice(max(int(np.searchsorted(times, 0.0)) - 1, 0), int(np.searchsorted(times, stop)) + 2)
    times, values = times[rows], values[rows]
    if not (times[2:] - times[:-2] < 2 * step * (1 - 1e-9)).any():
        return None
    shortest = math.inf
    for column in values.T[:MAX_COLUMNS]:
        low, reach = column.min(), np.ptp(column)
        for level in (0.2, 0.5, 0.8) if 0 < reach < math.inf else ():
            side = (column - low) / reach - level
            clear = np.flatnonzero(abs(side) > 0.15)
            turns = np.flatnonzero(np.diff(side[clear] > 0))
            before, after = clear[turns], clear[turns + 1]
            share = 1.0 if held else side[before] / (side[before] - side[after])
            swings = np.diff(times[before] + share * (times[after] - times[before]))
            # The tip of a wide wave is no swing.
            swings = swings[(side[after] * (0.5 - level) >= 0)[:-1]]
            shortest = min(shortest, swings[swings > 0].min(initial=math.inf))
    return of_pulses(float(shortest), step, "swing")
