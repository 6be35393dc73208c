"""Piles of 2^20 rows: time, memory and ⟨s²⟩. Takes two minutes; exits 1 if ⟨s²⟩ is off or memory is high.

python benchmarks/deep.py [--replicas 16] [-K 2 3 4]
"""

import argparse
import sys

from scipy import stats
from timing import time_run

from dasp import exact
from dasp.analysis import bracket

HEIGHT, MOST_MEGABYTES = 1 << 20, 300


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicas", type=int, default=16)
    parser.add_argument("-K", type=int, nargs="+", default=[2, 3, 4])
    arguments = parser.parse_args()
    print("| K | µs a drive | MB | Hedged ⟨s²⟩ / exact | Raw | Wrapped |\n" + "|---" * 6 + "|")
    good = True
    for K in arguments.K:
        timing = time_run(f"-K {K} -L {HEIGHT} --replicas {arguments.replicas} --seed 1")
        run = timing.run
        hedged, raw = (
            sums[:, -1, 1] / run.replica_drives / exact.moment(K, HEIGHT, 2)
            for sums in (run.replica_hedged, run.replica_moments)
        )
        ratios = " | ".join(bracket(values.mean(), stats.sem(values)) for values in (hedged, raw))
        cost = f"{timing.ns_per_drive / 1000:.1f} | {timing.megabytes:.0f}"
        print(f"| {K} | {cost} | {ratios} | {run.wrapped[-1]} |", flush=True)
        good &= timing.megabytes < MOST_MEGABYTES and stats.ttest_1samp(hedged, 1).pvalue > 0.003
    sys.exit(not good)


if __name__ == "__main__":
    main()
