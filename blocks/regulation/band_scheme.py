"""The Identifier's scheme for a band of frequencies.

Two banks read one chain of all-pass filters. The short one is quick to let go of a transient, and the long one is
sharp in noise; the long one is used whenever it is as clean as the short. Each bank has a recent and a lasting
covariance, and the lasting one starts afresh when it stops explaining the recent one.
"""

import math

import numpy as np

from ..kit.checks import check_room
from ..kit.contract import Array, BlockError, Data, Derivative, Scalar, State, kernel
from ..kit.numerics.dense import add_scaled, copy, copy_matrix, fill
from .band import SLACK, check_step, read_band
from .echoes import absorb_echoes, drift
from .identifier_face import IdentifierFace
from .oscillators import FREQUENCY, follow
from .tones import FLOOR, decompose, find_tones, power_along, rank, total

# Times are in units of one over the band's centre.
# Between looks at the chain, and how many such times lie between solutions of the long bank.
LOOK, LONG_EVERY = 0.5, 3
# The memories of the recent and the lasting covariance, in the short bank and then in the long one.
MEMORIES = (1.5, 20.0, 5.0, 100.0)
# How many times the misfit of a better explanation is too much.
WORSE = 8.0
# Drift is measured over such intervals. A lasting covariance forgets what has drifted by more than this share.
INTERVAL, SMEAR = 10.0, 1e-3
# The spread of a drifting frequency along the chain is that of this much time.
APERTURE = 10.0


class BandScheme(IdentifierFace):
    abstract = True
    # A row for each section, and a column for each element of the residual.
    chain = State(matrix=True)
    chain_rate = Derivative(chain)
    sections = Data(matrix=True)
    # In the order of MEMORIES, one below the other, each with the time for which it holds data so far.
    covariances = State(matrix=True)
    filled = State()
    # The long bank's frequencies and powers as last solved, with its noise.
    sharp = State(matrix=True)
    sharp_noise = Scalar(0.0)
    # The frequencies found at the last two multiples of INTERVAL, the time since, and the fastest drift.
    earlier = State(matrix=True)
    since = Scalar(0.0)
    fastest = Scalar(0.0)
    running = State(matrix=True)
    candidates = State(matrix=True)
    ticks = Scalar(0)
    weakest = Scalar(0.0)

    centre = Scalar(1.0, kept=False)
    ticks_per_snapshot = Scalar(1, kept=False)
    ticks_per_look = Scalar(1, kept=False)
    memories = Data()
    tones = Data(matrix=True)
    chosen = Data()
    spectrum = Data()
    directions = Data(matrix=True)
    room = Data(matrix=True)

    def size_band(s) -> None:
        s.theta, s.frequencies = np.zeros((2, s.sinusoids))

    def set_up_band(s) -> None:
        if s.scheme == "published":
            raise BlockError('the published scheme takes lower and upper; remove band, or choose the scheme "band".')
        low, high = read_band(s.band)
        check_step(s.period, high)
        s.centre = math.sqrt(low * high)
        size = max(14, 3 * s.sinusoids + 6)
        check_room(4 * size * s.residual.size, "give it a narrower residual")
        s.chain, s.sections = np.zeros((2, 2 * size, s.residual.size))
        s.covariances, s.filled = np.zeros((len(MEMORIES) * size, size)), np.zeros(len(MEMORIES))
        s.sharp, s.earlier, s.tones = np.zeros((3, 2, size))
        s.applied, s.found, s.chosen = np.zeros((3, s.sinusoids))
        s.running, s.candidates = np.zeros((2, 3, s.sinusoids))
        s.spectrum, s.directions, s.room = np.zeros(size), np.zeros((size, size)), np.zeros((3 * size, size))
        # Snapshots come often enough that none of the band's sinusoids can be at 0 in all of them.
        s.ticks_per_snapshot = max(1, round(min(LOOK / s.centre, 1 / high) / s.period))
        interval = s.ticks_per_snapshot * s.period * s.centre
        s.ticks_per_look = s.ticks_per_snapshot * max(1, round(LOOK / interval))
        s.memories = np.array(MEMORIES)
        kernels = BandScheme
        s.use(start=None, jump=None, output=kernels.tell, update=kernels.listen, derivative=kernels.flow)

    def pass_along(s) -> None:
        """z[0] = residual / (1 + s), and z[i] = z[i - 1] (1 - s) / (1 + s)."""
        copy(s.sections[0], s.chain[0])
        for i in range(1, s.chain.shape[0]):
            for j in range(s.chain.shape[1]):
                s.sections[i, j] = 2.0 * s.chain[i, j] - s.sections[i - 1, j]

    @kernel
    def flow(s, t: float) -> None:
        s.pass_along()
        for j in range(s.chain.shape[1]):
            s.chain_rate[0, j] = s.centre * (s.residual[j] - s.chain[0, j])
        for i in range(1, s.chain.shape[0]):
            for j in range(s.chain.shape[1]):
                s.chain_rate[i, j] = s.centre * (s.sections[i - 1, j] - s.chain[i, j])

    @kernel
    def tell(s, t: float) -> None:
        for i in range(s.applied.size):
            s.theta[i], s.frequencies[i] = s.applied[i], s.found[i]
        s.excitation[0] = s.weakest

    @kernel
    def listen(s, t: float) -> None:
        s.ticks += 1
        if s.ticks % s.ticks_per_snapshot == 0:
            s.pass_along()
            s.snapshot(0, s.applied.size + 3)
            s.snapshot(2, s.spectrum.size)
        if s.ticks % s.ticks_per_look == 0:
            s.look(s.ticks // s.ticks_per_look, s.ticks_per_look * s.period * s.centre)

    def covariance(s, number: int, size: int) -> Array:
        first = number * s.spectrum.size
        return s.covariances[first : first + size, :size]

    def snapshot(s, bank: int, size: int) -> None:
        differences, interval = s.spectrum[:size], s.ticks_per_snapshot * s.period * s.centre
        for number in range(bank, bank + 2):
            memory = max(s.memories[number] / (1.0 + s.memories[number] * s.fastest / SMEAR), s.memories[bank])
            s.filled[number] += interval - min(interval / memory, 1.0) * s.filled[number]
            share, covariance = interval / s.filled[number], s.covariance(number, size)
            for i in range(size):
                add_scaled(covariance[i], -share, covariance[i])
            for j in range(s.sections.shape[1]):
                for i in range(size):
                    differences[i] = s.sections[size - 1 - i, j] - s.sections[size + i, j]
                for i in range(size):
                    add_scaled(covariance[i], share * differences[i], differences)

    def look(s, number: int, elapsed: float) -> None:
        if number % LONG_EVERY == 0:
            s.sharp_noise = s.solve_bank(2, s.spectrum.size, s.spectrum.size // 2)
            copy_matrix(s.sharp, s.tones)
        noise = s.solve_bank(0, s.applied.size + 3, s.applied.size + 1)
        if s.sharp_noise <= 0.5 * WORSE * noise:
            copy_matrix(s.tones, s.sharp)
        s.since += elapsed
        s.choose_tones()
        if s.since >= INTERVAL:
            copy(s.earlier[1], s.earlier[0])
            copy(s.earlier[0], s.tones[0])
            s.since = 0.0
        follow(s.running, s.candidates, s.chosen, elapsed)
        copy(s.applied, s.running[FREQUENCY])
        _sort_falling(s.found, s.applied)

    def solve_bank(s, bank: int, size: int, most: int) -> float:
        """Set `tones` from a bank's lasting covariance, in which `most` sinusoids have room, and return its noise."""
        recent, lasting = s.covariance(bank, size), s.covariance(bank + 1, size)
        values, directions, scratch = s.spectrum[:size], s.directions[:size, :size], s.room[:size, :size]
        decompose(recent, values, directions, scratch)
        least = max(total(values[s.applied.size :]), 0.0) + FLOOR * total(values)
        decompose(lasting, values, directions, scratch)
        misfit = max(power_along(recent, directions[s.applied.size :]), total(values[s.applied.size :]))
        if misfit > WORSE * least:
            copy_matrix(lasting, recent)
            s.filled[bank + 1] = s.filled[bank]
            decompose(lasting, values, directions, scratch)
        fill(s.tones[0], 0.0)
        fill(s.tones[1], 0.0)
        count, whole = rank(values, most), total(values)
        for i in range(find_tones(s.tones, values, directions[:count], s.room) if count > 0 else 0):
            s.tones[0, i] *= s.centre
            s.tones[1, i] /= whole
        return max(total(values[most:]) / (size - most), FLOOR * whole)

    def choose_tones(s) -> None:
        """Take the strongest sinusoids in the band into `chosen`."""
        frequencies, powers = s.tones[0], s.tones[1]
        fill(s.chosen, 0.0)
        s.weakest = 0.0
        for i in range(s.chosen.size):
            best = -1
            for j in range(powers.size):
                inside = s.band[0] <= SLACK * frequencies[j] and frequencies[j] <= SLACK * s.band[1]
                if inside and powers[j] > (powers[best] if best >= 0 else 0.0):
                    best = j
            if best < 0:
                return
            rate = drift(frequencies[best], s.earlier, s.since, INTERVAL)
            if i == 0:
                s.fastest += 0.1 * (rate - s.fastest)
            absorb_echoes(s.tones, best, max(rate, s.fastest) * (s.filled[3] + APERTURE), s.earlier, s.applied)
            s.chosen[i], s.weakest, powers[best] = frequencies[best], powers[best], 0.0


def _sort_falling(target: Array, source: Array) -> None:
    for i in range(source.size):
        place = i
        while place > 0 and target[place - 1] < source[i]:
            target[place] = target[place - 1]
            place -= 1
        target[place] = source[i]
