"""The error of ⟨s²⟩ at L=2^20 after one CPU second, against the width. Takes about six minutes.

python benchmarks/width.py [--replicas 400]

The variance per drive is √L times a function of the drives per column, so it is measured where replicas are
cheap, on two heights whose agreement checks that law. The cost is measured at L=2^20 itself.
"""

import argparse
import time

import numpy as np

from dasp import Parameters, Rule, simulate
from dasp.model.defaults import default_width

HEIGHT, DRIVES = 1 << 20, 1_000_000
WIDTHS = (16384, 32768, 65536, 131072)
SMALL_HEIGHTS, SMALL_WIDTH = (2048, 8192), 2048


def scaled_variances(rule: Rule, width: int, replicas: int) -> np.ndarray:
    """The relative variance of ⟨s²⟩, times drives, over √L, at each of the small heights."""
    drives = DRIVES * SMALL_WIDTH // width
    run = simulate(Parameters(rule, SMALL_HEIGHTS[-1], SMALL_WIDTH, replicas, seed=width, chunk_size=drives))
    sums = run.replica_moments[:, np.isin(run.heights, SMALL_HEIGHTS), 1]
    return sums.var(axis=0, ddof=1) / sums.mean(axis=0) ** 2 * run.replica_drives[0] / np.sqrt(SMALL_HEIGHTS)


def seconds_per_replica(rule: Rule, width: int) -> float:
    start = time.process_time()
    simulate(Parameters(rule, HEIGHT, width, replicas=1, seed=1, chunk_size=DRIVES))
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicas", type=int, default=400)
    replicas = parser.parse_args().replicas
    print(f"Each error is known to {100 / np.sqrt(2 * replicas):.0f}%, and to the noise of one timing.\n")
    print(
        "| K | Width | Scaled variance, L=2048 | L=8192 | Seconds a replica | Error after 1 s |\n"
        + "|---" * 6
        + "|"
    )
    for rule in map(Rule.of, (2, 3, 4)):
        for width in WIDTHS:
            low, high = scaled_variances(rule, width, replicas)
            seconds = seconds_per_replica(rule, width)
            error = np.sqrt(high * np.sqrt(HEIGHT) / DRIVES * seconds)
            mark = " (default)" * (width == default_width(rule, HEIGHT))
            print(
                f"| {rule.K} | {width}{mark} | {low:.2f} | {high:.2f} | {seconds:.1f} | {error:.1%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
