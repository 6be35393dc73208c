"""Time `Lattice.record` beside `drive` and `trace`. Exits 1 above three times the cost of `drive`."""

import sys
import time
from statistics import median

import numpy as np

import dasp

WIDTH, DRIVES, TRACES, REPEATS = 8192, 10**6, 200, 5


def seconds(action, *arguments) -> float:
    start = time.process_time()
    action(*arguments)
    return time.process_time() - start


def main() -> None:
    columns, worst = np.random.default_rng(1).integers(WIDTH, size=DRIVES), 0.0
    print("| K | L | `drive`, ns | `record` / `drive` | `trace` / `drive` |\n" + "|---" * 5 + "|")
    for K, height in ((2, 1024), (2, 16384), (3, 64), (3, 1024), (3, 16384), (4, 1024), (8, 1024)):
        pile = dasp.Lattice.random(K, height, WIDTH, seed=1)
        rounds = [(seconds(pile.drive, columns), seconds(pile.record, columns)) for _ in range(REPEATS)]
        drive, record = (median(times) / DRIVES for times in zip(*rounds, strict=True))
        trace = sum(seconds(pile.trace, column) for column in columns[:TRACES]) / TRACES
        print(f"| {K} | {height} | {1e9 * drive:.0f} | {record / drive:.1f} | {trace / drive:.0f} |")
        worst = max(worst, record / drive)
    sys.exit(worst > 3)


if __name__ == "__main__":
    main()
