"""Statistics of the latest samples."""

import numpy as np

from ..kit.checks import MAX_STORED, check_room
from ..kit.contract import Block, Choice, Icon, Input, Integer, Output, Parameter, Period, Scalar, State, kernel
from ..kit.numerics.scalar import sqrt


def _merge(count: int, mean: float, scatter: float, others: int, other: float, more: float) -> tuple[float, float]:
    """The mean and the sum of squared deviations of two sets together, from those of each."""
    gap, share = other - mean, others / (count + others)
    return (mean + share * gap, scatter + more + count * share * gap * gap) if count > 0 else (other, more)


class MovingAverage(Block):
    """y[k] = the mean, RMS, variance or standard deviation of u[k - samples + 1], ..., u[k].

    With `samples` 0 it is a running statistic of everything since t = 0. The variance divides by one less than
    the count. The work per sample does not grow with the window, and a spike leaves no rounding error behind.
    """

    family = "Sampled"
    statistic = Choice("mean", "What to compute", ["mean", "rms", "variance", "std"])
    samples = Integer(10, "Length of the window; 0 takes all samples so far", at_least=0, at_most=MAX_STORED)
    period = Period(shapes_response=True)
    initial = Parameter(0.0, "The input before t = 0, which fills the first window", when=lambda s: s.samples > 0)
    u = Input()
    y = Output(like=u)
    # Samples come in batches of one window. `mean` and `scatter` cover the `count` samples of this batch, which
    # fill the first rows of `means`. Each later row covers the last batch from that sample to its end.
    count = Scalar(0)
    mean = State(like=u)
    scatter = State(like=u)
    means = State(matrix=True)
    scatters = State(matrix=True)

    def setup(s) -> None:
        check_room(s.samples * s.u.size, "use fewer samples")
        s.means = np.tile(s.initial.ravel(), (max(s.samples, 1), 1))
        s.scatters = np.zeros(s.means.shape)

    def icon(s) -> Icon:
        name = "RMS" if s.statistic == "rms" else s.statistic
        return Icon(text=f"{name}\nof {s.samples}" if s.samples else f"running\n{name}")

    @kernel
    def output(s, t: float) -> None:
        new = s.count + 1
        old = max(s.samples - new, 0)
        for i in range(s.y.size):
            mean, scatter = _merge(s.count, s.mean[i], s.scatter[i], 1, s.u[i], 0.0)
            if old > 0:
                mean, scatter = _merge(new, mean, scatter, old, s.means[new, i], s.scatters[new, i])
            if s.statistic == "mean":
                s.y[i] = mean
            elif s.statistic == "rms":
                s.y[i] = sqrt(mean * mean + scatter / (new + old))
            else:
                variance = scatter / max(new + old - 1, 1)
                s.y[i] = variance if s.statistic == "variance" else sqrt(variance)

    @kernel
    def update(s, t: float) -> None:
        for i in range(s.u.size):
            s.mean[i], s.scatter[i] = _merge(s.count, s.mean[i], s.scatter[i], 1, s.u[i], 0.0)
            if s.count < s.samples:
                s.means[s.count, i] = s.u[i]
        s.count += 1
        if s.samples > 0 and s.count >= s.samples:
            s.close_batch()

    def close_batch(s) -> None:
        s.count = 0
        for i in range(s.u.size):
            mean, scatter = 0.0, 0.0
            for later in range(s.samples):
                row = s.samples - 1 - later
                mean, scatter = _merge(later, mean, scatter, 1, s.means[row, i], 0.0)
                s.means[row, i], s.scatters[row, i] = mean, scatter
