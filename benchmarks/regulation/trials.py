"""The conditions that the band regulator is tried in, and what counts as success."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from plants import BAND, STOP, Problem, draw, drifting, loop

import loopwright as lw

GONE, NOISE_AT_MOST, FREQUENCY_WITHIN = 1e-3, 0.1, 0.01


@dataclass(frozen=True)
class Outcome:
    regulated: bool
    identified: bool
    # Relative to a plain LQR's RMS error: the RMS over the last tenth of the run, and the peak.
    error: float
    peak: float
    # In the time of the problem as drawn.
    settled: float
    notes: tuple[str, ...]


def sizes(model: lw.Model, unit: np.ndarray | float, record: tuple[str, ...] = ()) -> tuple[np.ndarray, lw.Result]:
    try:
        result = model.run(record=["plant.e", *record])
    except lw.SimulationError as error:
        return np.full(10, np.inf), error.result
    return np.linalg.norm(result["plant.e"].reshape(len(result.time), -1) / unit, axis=1), result


def final(size: np.ndarray) -> float:
    return float(np.sqrt(np.mean(size[-len(size) // 10 :] ** 2)))


def trial(truth: Problem, nominal: Problem | None = None, unit: np.ndarray | None = None, **settings) -> Outcome:
    nominal, known = nominal or truth, "frequencies" in settings
    unit = np.linalg.norm(truth.plain_sizes()[1]) if unit is None else unit
    try:
        size, result = sizes(loop(truth, nominal, **settings), unit, () if known else ("regulator.frequencies",))
    except lw.ModelError as error:
        return Outcome(False, False, np.inf, np.inf, np.inf, (str(error),))
    limit = GONE
    if noise := settings.get("noise"):
        slow, slow_nominal = truth.faster(1 / truth.speed), nominal.faster(1 / truth.speed)
        davison = sizes(loop(slow, slow_nominal, noise=noise, frequencies=slow.frequencies), unit)[0]
        limit = min(3 * final(davison), NOISE_AT_MOST)
    found = truth.frequencies if known else np.atleast_1d(result["regulator.frequencies"][-1])
    identified = all(np.abs(found / g - 1).min() < FREQUENCY_WITHIN for g in truth.frequencies)
    settled = STOP * (np.flatnonzero(size > GONE).max(initial=0) + 1) / len(size)
    return Outcome(final(size) < limit, identified, final(size), float(size.max()), settled, result.notes)


def in_other_units(seed: int, everything: bool) -> Outcome:
    problem, random = draw(seed), np.random.default_rng([seed, 1])
    factors = [10 ** random.uniform(-4, 4, size) for size in (*problem.B.shape, len(problem.Ce))]
    if not everything:
        factors = [np.ones(len(problem.A)), np.ones(problem.B.shape[1]), np.full(len(problem.Ce), 1e-3)]
    return trial(problem.in_units(*factors), unit=factors[2] * np.linalg.norm(problem.plain_sizes()[1]))


def mismatched(seed: int, share: float, **settings) -> Outcome:
    nominal, random = draw(seed), np.random.default_rng([seed, 2])
    A, B = (M * random.uniform(1 - share, 1 + share, M.shape) for M in (nominal.A, nominal.B))
    return trial(replace(nominal, A=A, B=B), nominal, **settings)


def too_many(seed: int, **settings) -> Outcome:
    return trial(problem := draw(seed), sinusoids=problem.frequencies.size + 1, **settings)


def with_constant(seed: int) -> Outcome:
    problem, random = draw(seed), np.random.default_rng([seed, 3])
    P, Qe = (np.c_[M[:, :-1], random.normal(size=len(M))] for M in (problem.P, problem.Qe))
    return trial(replace(problem, P=P, Qe=Qe), constant=True)


def close_pair(seed: int, **settings) -> Outcome:
    problem = draw(seed, count=2)
    return trial(replace(problem, frequencies=problem.frequencies[0] * np.array([1.0, 0.99])), **settings)


def plant_at(seed: int, speed: float) -> Outcome:
    """A plant that is slower or faster than its band. A slow one is stable."""
    problem = draw(seed)
    A = problem.A - (max(np.linalg.eigvals(problem.A).real.max(), 0) + 0.1) * np.eye(len(problem.A))
    return trial(replace(problem, A=speed * A, B=speed * problem.B, P=speed * problem.P), step=None)


def with_drift(seed: int) -> Outcome:
    """Frequencies rise by 6% in the run. Success is an RMS error below 5% over its last tenth."""
    problem, rate = draw(seed, (0.5, 2.8)), 1e-4
    model = loop(problem, problem, noise=0.01, band=list(BAND), sinusoids=problem.frequencies.size + 1)
    drifting(model, problem, rate)
    size, result = sizes(model, np.linalg.norm(problem.plain_sizes()[1]))
    return Outcome(final(size) < 0.05, True, final(size), float(size.max()), STOP, result.notes)


def known(seed: int, speed: float) -> Outcome:
    problem = draw(seed).faster(speed)
    return trial(problem, frequencies=problem.frequencies, form="modal")


CONDITIONS: dict[str, Callable[[int], Outcome]] = {
    "Nominal": lambda seed: trial(draw(seed)),
    "20 times slower": lambda seed: trial(draw(seed).faster(0.05)),
    "300 times faster": lambda seed: trial(draw(seed).faster(300)),
    "Error in other units": lambda seed: in_other_units(seed, everything=False),
    "Every state, input and error in other units": lambda seed: in_other_units(seed, everything=True),
    "Error feedback alone": lambda seed: trial(draw(seed), from_error=True),
    "1% noise": lambda seed: trial(draw(seed), noise=0.01),
    "5% noise": lambda seed: trial(draw(seed), noise=0.05),
    "One sinusoid too many": too_many,
    "One too many, in 1% noise": lambda seed: too_many(seed, noise=0.01),
    "Error feedback in 1% noise": lambda seed: trial(draw(seed), noise=0.01, from_error=True),
    "A and B up to 20% off": lambda seed: mismatched(seed, 0.2),
    "Error feedback, A and B up to 20% off": lambda seed: mismatched(seed, 0.2, from_error=True),
    "With a constant": with_constant,
    "Two frequencies 1% apart": close_pair,
    "The same in 1% noise": lambda seed: close_pair(seed, noise=0.01),
    "Three in a band of 40 to 70, in 1% noise": lambda seed: trial(draw(seed, (1.0, 1.75), 0.05, 3), noise=0.01),
    "Drifting, with one too many, in 1% noise": with_drift,
    "Six sinusoids": lambda seed: trial(draw(seed, count=6)),
    "A band of 1 to 100": lambda seed: trial(draw(seed, (0.05, 5.0))),
    "A plant 10 times slower than the band": lambda seed: plant_at(seed, 0.1),
    "A plant 10 times faster than the band": lambda seed: plant_at(seed, 10),
    "Known frequencies, 300 times faster": lambda seed: known(seed, 300),
}
