"""Verdicts and gain margins of seeded random loops, held against runs of the same loops.

For more seeds than the test takes: python tests/diagram/studies/test_margins_against_runs.py FIRST COUNT
"""

import itertools
import math
import sys
from collections import Counter

import numpy as np
import pytest

import loopwright as lw

KINDS = ["continuous", "sampled", "two rates", "sampled round continuous"]
STEP = 0.02


def random_loop(seed):
    """A loop with a Gain "k" at a random place. It is drawn in units of `scale` seconds, from 1e-4 to 1e4."""
    random = np.random.default_rng(seed)
    kind, is_late, rings = KINDS[seed % 4], seed // 4 % 3 > 0, seed // 12 % 2 > 0
    scale, model = 10 ** random.uniform(-4, 4), lw.Model()

    def spread(low, high):
        return math.exp(random.uniform(math.log(low), math.log(high)))

    def add(type, **parameters):
        model.add(name := f"b{len(model.blocks)}", type, **parameters)
        return name

    def ratio(*polynomials):
        top, bottom = (np.multiply(p, scale ** np.arange(len(p))[::-1]).tolist() for p in polynomials)
        return add("TransferFunction", numerator=top, denominator=bottom)

    def plant():
        blocks = [ratio([1], [spread(0.5, 4), random.choice([1, 1, 1, 0, 0, -0.2])])]
        if random.random() < 0.5:
            blocks.append(ratio([random.choice([0, 0, -0.2, 0.5]), 1], [spread(0.1, 1), 1]))
        if rings and random.random() < 0.8:
            pole, zero = spread(1, 8), spread(1, 8)
            top = [zero**-2, 2 * spread(0.005, 0.05) / zero, 1] if random.random() < 0.3 else [1]
            blocks.append(ratio(top, [pole**-2, 2 * spread(0.005, 0.05) / pole, 1]))
        if is_late:
            steps = random.choice([10, 20, 40, *random.integers(3, 90, 4)])
            blocks.append(add("TransportDelay", delay=int(steps) * STEP * scale))
        return list(random.permutation(blocks))

    def controller(steps, gain):
        gains = {"kp": gain, "ki": gain * random.choice([0, spread(0.03, 0.4)]) / scale, "filter": 5 / scale}
        gains["kd"] = gain * random.choice([0, 0, spread(0.05, 0.5)]) * scale
        return add("DiscretePID", period=steps * STEP * scale, **gains) if steps else add("PID", **gains)

    fast, slow = [(2, 10), (5, 20), (4, 10), (1, 20), (6, 10), (10, 5)][random.integers(6)]
    kick, error = add("Step", time=50 * STEP * scale, before=1, after=0), add("Sum", signs="+-")
    ways = [[error, controller(slow * (kind != "continuous"), spread(0.1, 2))]]
    if kind in KINDS[2:] or random.random() < 0.3:
        inner = add("Sum", signs="+-")
        steps = {"sampled": slow, "two rates": fast}.get(kind, 0)
        ways[0] += [inner, controller(steps, spread(0.2, 2)), *plant()]
        ways.append([ways[0][-1], f"{inner}.2"])
    wires = [pair for way in [ways[0] + plant() + [f"{error}.2"], *ways[1:]] for pair in itertools.pairwise(way)]
    start, end = wires.pop(random.integers(len(wires)))
    model.add("k", "Gain", gain=1)
    for wire in [(kick, f"{error}.1"), *wires, (start, "k"), ("k", end)]:
        model.connect(*map(str, wire))
    model.settings = {"step": STEP * scale, "solver": "rk4", "stop": 1e7 * STEP * scale}
    return model


def grows(model, factor):
    """Whether the response to a kick grows, or None if four million steps do not tell."""
    simulation = model.varied(variables={"k.gain": factor}).simulation(record=["k"], keep=False)
    peaks = []
    for steps in 2000 * 2 ** np.arange(11):
        try:
            peaks.append(abs(simulation.advance(steps * simulation.step)["k"]).max())
        except lw.SimulationError:
            return True
        if not 1e-7 * max(peaks) < peaks[-1] < 1e4 * peaks[0]:
            return bool(peaks[-1] > peaks[0])
    return None if 0.98 < peaks[-1] / peaks[-2] < 1.02 else bool(peaks[-1] > peaks[-2])


def examine(seed):
    """Each claim about one loop, as (what, the factor, whether it should grow, whether it does)."""
    model = random_loop(seed)
    margins = lw.linearize(model, open="k").margins
    if margins.withheld:
        return [("withheld", margins.withheld, None, None)]
    lower, upper = margins.lower_gain, margins.upper_gain
    claims = [("verdict", 1.0, not margins.stable)]
    if upper > 1.05 * lower:
        assert margins.stable == (lower < 1 < upper)
        assert not margins.stable or margins.gain in (lower, upper)
        claims += [("upper", 0.98 * upper, False), ("upper", 1.02 * upper, True)] * (upper < math.inf)
        claims += [("lower", 0.98 * lower, True), ("lower", 1.02 * lower, False)] * (lower > 0)
    return [(what, factor, expected, grows(model, factor)) for what, factor, expected in claims]


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 5, 6, 10, 12, 13, 17, 19, 21, 23])
def test_a_run_decays_just_inside_the_gain_margins_and_grows_just_outside(seed, monkeypatch):
    monkeypatch.setenv("LOOPWRIGHT_OPTIMISE", "never")
    for what, factor, expected, seen in examine(seed):
        assert what != "withheld" and seen == expected, (what, factor)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    tally = Counter()
    for seed in range(first, first + count):
        for what, factor, expected, seen in examine(seed):
            outcome = "not told" if seen is None else "right" if seen == expected else "WRONG"
            tally[what, outcome] += 1
            if outcome != "right":
                print(seed, KINDS[seed % 4], what, factor, outcome, flush=True)
    print(*(f"{what}, {outcome}: {number}" for (what, outcome), number in sorted(tally.items())), sep="\n")
