"""Time whole runs of the direct engine beside a plain C loop, and measure what hedging adds. Takes 3 minutes.

python benchmarks/direct.py [--repeats 3] [--kernel NAME]

Exits 1 if a case is slower than its least ratio, or a deep pile takes 300 MB.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np
from timing import compiled, time_run

import dasp

HEIGHT, MOST_MEGABYTES = 4096, 300
# The rule's options, the drives of a replica, the plain loop's arguments, and the least ratio.
CASES = (
    ("-K 2 --stochastic 2", 12_000, "20000 2 0 1", 8),
    ("-K 3 --stochastic 2", 8_000, "20000 2 0 1 2", 0),
    ("--dimension 3", 8_000, "15000 0 0 1 2048", 3),
)
DEEP = ("-K 2 --stochastic 2 -L 2^20 --replicas 2", "--dimension 3 -L 16384 --replicas 4")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--kernel", default=dasp.kernels.choose(), choices=dasp.kernels.available())
    arguments = parser.parse_args()
    good = True
    print(f"Kernel {arguments.kernel}, L={HEIGHT}, medians of {arguments.repeats}; ns a toppling.\n")
    print(
        "| Rule | dasp | Plain loop | Ratio | Variance of ⟨s²⟩, raw / hedged | Of ⟨s⁴⟩ |\n" + "|---" * 6 + "|"
    )
    with tempfile.TemporaryDirectory() as folder:
        program = compiled("plain_direct", Path(folder), "-march=native")
        for rule, drives, words, least in CASES:
            ours, plain, runs = [], [], []
            for seed in range(arguments.repeats):
                shape = f"-L {HEIGHT} --replicas 128 --chunk-size {drives}"
                timing = time_run(f"{rule} {shape} --seed {seed} --kernel {arguments.kernel}")
                runs.append(timing.run)
                ours.append(timing.ns_per_toppling)
                plain.append(float(subprocess.check_output([program, str(HEIGHT), *words.split()])))
            raw = np.concatenate([run.replica_moments[:, -1, [1, 3]] for run in runs])
            hedged = np.concatenate([run.replica_hedged[:, -1, [1, 3]] for run in runs])
            second, fourth = raw.var(axis=0) / hedged.var(axis=0)
            ratio = median(plain) / median(ours)
            good &= ratio >= least
            times = f"{median(ours):.2f} | {median(plain):.1f} | {ratio:.1f}"
            print(f"| `{rule}` | {times} | {second:.0f} | {fourth:.0f} |")
    print("\n| Run | ns a toppling | Reached the bottom | MB |\n|---|---|---|---|")
    for options in DEEP:
        timing = time_run(f"{options} --seed 1 --kernel {arguments.kernel}")
        reached = timing.run.replica_survival[:, -1].sum()
        print(f"| `{options}` | {timing.ns_per_toppling:.2f} | {reached} | {timing.megabytes:.0f} |")
        good &= timing.megabytes < MOST_MEGABYTES
    sys.exit(not good)


if __name__ == "__main__":
    main()
