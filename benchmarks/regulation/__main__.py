"""The table of docs/regulation.md: `python benchmarks/regulation [--plants N] [--first SEED] [WORD ...]`."""

import argparse

import numpy as np
from trials import CONDITIONS

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--plants", type=int, default=200)
parser.add_argument("--first", type=int, default=200_000, help="the first seed")
parser.add_argument("--failures", action="store_true", help="list each failure, and each success with a note")
parser.add_argument("words", nargs="*", help="only the conditions that hold one of these")
options = parser.parse_args()

print("| Condition | Success | Failures without a note | Successes with a note | Settling (s) | Peak |")
print("|---|---|---|---|---|---|")
for name, attempt in CONDITIONS.items():
    if options.words and not any(word in name for word in options.words):
        continue
    outcomes = {seed: attempt(seed) for seed in range(options.first, options.first + options.plants)}
    good = [outcome for outcome in outcomes.values() if outcome.regulated and outcome.identified]
    silent = sum(not outcome.regulated and not outcome.notes for outcome in outcomes.values())
    settling = "" if "noise" in name else f"{np.median([outcome.settled for outcome in good]):.0f}"
    peak = np.median([outcome.peak for outcome in good])
    noted = sum(bool(outcome.notes) for outcome in good)
    print(f"| {name} | {len(good) / len(outcomes):.1%} | {silent} | {noted} | {settling} | {peak:.1f} |", flush=True)
    for seed, outcome in outcomes.items() if options.failures else ():
        if outcome.notes or outcome not in good:
            print(f"    {seed}: {outcome.regulated=} {outcome.identified=} {outcome.error=:.2g}", *outcome.notes)
