"""Whether the errors of lists of sizes are honest: lists from real piles against the exact moments.

python benchmarks/list_errors.py [--repeats 200]
"""

import argparse

import numpy as np

import dasp
from dasp.analysis.errors.series import measure_series
from dasp.analysis.reading.lists.size_lists import Series
from dasp.analysis.reading.lists.size_sums import SizeSums

K, HEIGHT, WIDTH = 3, 64, 160
ORDERS = np.array([2, 3])
# The files, the piles that follow each other in a file, and the drives of a pile.
CASES = {
    "one short list": (1, 1, 30_000),
    "one long list": (1, 1, 1_000_000),
    "500 piles in one list": (1, 500, 2_000),
    "32 lists": (32, 1, 30_000),
}


def trial(files: int, piles: int, drives: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """(mean - exact) / error for each order, and whether that error is called reliable."""
    generator, series = np.random.default_rng([seed, files, piles, drives]), []
    for file in range(files):
        series.append(Series(str(file), HEIGHT, sums := SizeSums()))
        for _ in range(piles):
            pile = dasp.Lattice.random(K, HEIGHT, WIDTH, int(generator.integers(1 << 62)))
            sums.add(pile.drive(generator.integers(WIDTH, size=drives)).astype(float))
    moments = measure_series(series).moments
    exact = [dasp.exact.moment(K, HEIGHT, order) for order in ORDERS.tolist()]
    return (moments.mean[0, ORDERS - 1] - exact) / moments.error[0, ORDERS - 1], moments.reliable[
        0, ORDERS - 1
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=200)
    repeats = parser.parse_args().repeats
    print(
        "| Case | Called reliable | Root mean square deviation, n = 2, 3 | Within two errors |\n"
        + "|---" * 4
        + "|"
    )
    for name, case in CASES.items():
        deviation, reliable = map(
            np.array, zip(*(trial(*case, seed) for seed in range(repeats)), strict=True)
        )
        spread = ", ".join(f"{value:.2f}" for value in np.sqrt((deviation**2).mean(axis=0)))
        print(
            f"| {name} | {reliable.mean():.0%} | {spread} | {(abs(deviation) < 2).mean():.0%} |", flush=True
        )


if __name__ == "__main__":
    main()
