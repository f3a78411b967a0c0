"""Giving each sinusoid that is found an oscillator of its own, which follows it without a jump.

A set of oscillators is a matrix with a column for each: its frequency, or 0 while it is stopped; the time for which
it has had no sinusoid; and the time for which it has had one. Each start or stop changes the gain, and so kicks the
loop. A newcomer is therefore first followed by a candidate, which the loop does not see.
"""

import math

from ..kit.contract import Array
from ..kit.numerics.scalar import expm1, log

FREQUENCY, IDLE, AGE = range(3)
# Distances are logarithms of ratios, and times are in the band's unit.
# An oscillator follows a sinusoid up to this far away, at this rate. A candidate's must be steadier.
REACH, RATE, CANDIDATE_REACH = 0.2, 0.7, 0.03
# Nearer than APART, two oscillators cannot be steered apart; nearer than CLOSE, only slowly.
APART, CLOSE = 0.003, 0.08
# An oscillator stops when it has had no sinusoid for as long as it had one, or for this long; the second if close.
PATIENCE, LONG_PATIENCE = 20.0, 150.0
# The share of that patience for which a candidate waits, once the loop has settled with other oscillators.
PROBATION = 0.25


def distance(one: float, other: float) -> float:
    return abs(log(one / other)) if one > 0.0 and other > 0.0 else math.inf


def nearest(frequency: float, others: Array) -> float:
    best = 0.0
    for i in range(others.size):
        if distance(frequency, others[i]) < distance(frequency, best):
            best = others[i]
    return best


def follow(running: Array, candidates: Array, found: Array, elapsed: float) -> None:
    """Move both sets on by the time `elapsed`, in which the frequencies `found` were seen. These are used up."""
    _pair(running, found, REACH, elapsed)
    _pair(candidates, found, CANDIDATE_REACH, elapsed)
    settled = False
    for i in range(found.size):
        settled = settled or (running[IDLE, i] == 0.0 and running[AGE, i] > PATIENCE)
        if candidates[IDLE, i] > 0.0:
            candidates[FREQUENCY, i] = 0.0
    for j in range(found.size):
        if found[j] > 0.0:
            _start(candidates, found[j], 0.0)
    for j in range(found.size):
        frequency, age = candidates[FREQUENCY, j], candidates[AGE, j]
        if frequency > 0.0 and age > (PROBATION * _patience(frequency, running) if settled else 0.0):
            _start(running, frequency, age)
            candidates[FREQUENCY, j] = 0.0
    _retire(running)


def _pair(oscillators: Array, found: Array, reach: float, elapsed: float) -> None:
    """Let oscillators follow sinusoids, the nearest pair first."""
    for i in range(found.size):
        oscillators[IDLE, i] += elapsed
    while True:
        least, best, tone = reach, -1, -1
        for i in range(found.size):
            for j in range(found.size):
                if oscillators[IDLE, i] > 0.0 and distance(oscillators[FREQUENCY, i], found[j]) < least:
                    least, best, tone = distance(oscillators[FREQUENCY, i], found[j]), i, j
        if best < 0:
            return
        oscillators[FREQUENCY, best] -= expm1(-RATE * elapsed) * (found[tone] - oscillators[FREQUENCY, best])
        oscillators[AGE, best] += elapsed
        oscillators[IDLE, best], found[tone] = 0.0, 0.0


def _start(oscillators: Array, frequency: float, age: float) -> None:
    """Take a stopped oscillator, or else the one that has been idle longest."""
    frequencies, idle, best = oscillators[FREQUENCY], oscillators[IDLE], 0
    for i in range(1, idle.size):
        if frequencies[best] > 0.0 and (frequencies[i] == 0.0 or idle[i] > idle[best]):
            best = i
    frequencies[best], idle[best], oscillators[AGE, best] = frequency, 0.0, age


def _patience(frequency: float, running: Array) -> float:
    for i in range(running.shape[1]):
        if running[IDLE, i] == 0.0 and distance(frequency, running[FREQUENCY, i]) < CLOSE:
            return LONG_PATIENCE
    return PATIENCE


def _retire(running: Array) -> None:
    frequencies, idle, age = running[FREQUENCY], running[IDLE], running[AGE]
    for i in range(idle.size):
        if idle[i] > min(age[i], _patience(frequencies[i], running)):
            frequencies[i] = 0.0
        for j in range(i):
            if distance(frequencies[i], frequencies[j]) < APART:
                frequencies[i if age[i] - idle[i] <= age[j] - idle[j] else j] = 0.0
