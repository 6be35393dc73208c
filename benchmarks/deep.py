"""Piles of 2^20 rows: cost against L=16384, memory, and ⟨s²⟩. Takes five minutes; exits 1 on a missed target.

python benchmarks/deep.py [--repeats 5] [-K 2 3 4]
"""

import argparse
import sys
from statistics import median

import numpy as np
from scipy import stats
from timing import time_run, verdict

from dasp import exact

HEIGHT = 1 << 20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("-K", type=int, nargs="+", default=[2, 3, 4])
    arguments = parser.parse_args()
    print(
        "| K | Width | µs a drive | × L=16384 | MB | ⟨s²⟩ / exact | Wrapped | Targets |\n" + "|---" * 8 + "|"
    )
    all_met = True
    for K in arguments.K:
        shallow, deep = [], []
        for seed in range(arguments.repeats):
            shallow.append(time_run(f"-K {K} --replicas 6 --seed {seed}"))
            deep.append(time_run(f"-K {K} -L {HEIGHT} --replicas 3 --seed {seed}"))
        drive = median(timing.ns_per_drive for timing in deep)
        cost = drive / median(timing.ns_per_drive for timing in shallow)
        megabytes = max(timing.megabytes for timing in deep)
        runs = [timing.run for timing in deep]
        ratios = np.concatenate([run.replica_moments[:, -1, 1] / run.replica_drives for run in runs])
        ratios /= exact.moment(K, HEIGHT, 2)
        met = cost <= 16 and megabytes < 300 and stats.ttest_1samp(ratios, 1).pvalue > 0.003
        print(
            f"| {K} | {runs[0].parameters.width} | {drive / 1000:.1f} | {cost:.1f} | {megabytes:.0f} | "
            f"{ratios.mean():.3f} ± {stats.sem(ratios):.3f} | {sum(run.wrapped[-1] for run in runs)} | "
            f"{verdict(met)} |",
            flush=True,
        )
        all_met &= met
    sys.exit(not all_met)


if __name__ == "__main__":
    main()
