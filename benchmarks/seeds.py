"""How often hedged ⟨s²⟩ and ⟨s³⟩ lie within one error of their exact values. Takes three minutes.

python benchmarks/seeds.py [--seeds 200]

Exits 1 if a count is further from 68% than chance allows, at one in a thousand.
"""

import argparse
import sys

import numpy as np
from scipy import stats

from dasp import Parameters, Rule, exact, simulate

REPLICAS = 32
CASES = {
    "K=2": {"rule": 2, "height": 1024, "chunk_size": 16384},
    "K=3": {"rule": 3, "height": 1024, "chunk_size": 16384},
    "K=4": {"rule": 4, "height": 1024, "chunk_size": 16384},
    "K=3, M=2048": {"rule": 3, "height": 1024, "width": 2048, "chunk_size": 8192},
    "d=3": {"rule": Rule.hypercubic(3), "height": 128, "chunk_size": 8192},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    seeds, good = parser.parse_args().seeds, True
    expected = 1 - 2 * stats.t.sf(1, REPLICAS - 1)
    print(f"Per cent within one error; chance gives {100 * expected:.1f}. Then all seeds together.\n")
    print("| Case | L | ⟨s²⟩ | ⟨s³⟩ | ⟨s²⟩ / exact − 1 | ⟨s³⟩ / exact − 1 |\n" + "|---" * 6 + "|")
    for number, (name, options) in enumerate(CASES.items()):
        runs = (Parameters(**options, replicas=REPLICAS, seed=1000 * number + seed) for seed in range(seeds))
        known = [exact.quick_moment(options["rule"], options["height"], order) or np.nan for order in (2, 3)]
        misses = np.array([simulate(p).replica_hedged[:, -1, 1:3] / p.chunk_size / known - 1 for p in runs])
        misses = misses[..., np.isfinite(known)]
        within = (np.abs(misses.mean(axis=1)) < stats.sem(misses, axis=1)).sum(axis=0)
        every, blank = misses.reshape(seeds * REPLICAS, -1).T, [""] * (2 - len(within))
        cells = [f"{100 * count / seeds:.1f}" for count in within] + blank
        cells += [f"{one.mean():.1e} ± {stats.sem(one):.1e}" for one in every] + blank
        print(f"| {name} | {options['height']} | {' | '.join(cells)} |", flush=True)
        good &= all(stats.binomtest(int(count), seeds, expected).pvalue > 0.001 for count in within)
    sys.exit(not good)


if __name__ == "__main__":
    main()
