"""The time of a toppling in undirected piles, with size, duration and area, beside the textbook loop.

Both start from one stationary pile, and take turns. python benchmarks/boxes.py [KERNEL]
"""

import ctypes
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
from timing import compiled

import dasp
from dasp.rules import btw, manna, oslo

CASES = ((oslo(), 4096), (manna(), 2048), (manna(2), 256), (btw(), 256))
TOPPLINGS, ROUNDS = 2e7, 7  # of the textbook loop in a round


def timed(action) -> float:
    """In ns for each of the topplings that it returns."""
    started = time.process_time()
    topplings = action()
    return 1e9 * (time.process_time() - started) / topplings


def compare(rule, L: int, plain, kernel: str | None) -> list[tuple[float, float]]:
    pile, rng, d = dasp.Pile(rule, L, seed=1, kernel=kernel), np.random.default_rng(1), rule.dimension
    heights, count = np.pad(pile.heights, 1), int(TOPPLINGS / dasp.exact.moment(rule, L, 1))
    limits = np.full(pile.heights.shape, rule.threshold - 1, np.uint8)
    if rule.name == "oslo":
        limits[pile.heights < 2] = rng.integers(1, 3, np.count_nonzero(pile.heights < 2))
    limits, model = np.pad(limits, 1), ("manna", "oslo", "btw").index(rule.name)
    cells = np.flatnonzero(limits)[: rule.driven_sites(L)]

    def textbook() -> int:
        driven = rng.choice(cells, count)
        return plain(model, d, L, heights.ctypes, limits.ctypes, driven.ctypes, ctypes.c_int64(count))

    more = 30 if d == 1 else 4
    return [(timed(textbook), timed(lambda: pile.record(more * count)["size"].sum())) for _ in range(ROUNDS)]


def main() -> None:
    kernel = dasp.kernels.choose(sys.argv[1] if len(sys.argv) > 1 else None)
    with tempfile.TemporaryDirectory() as folder:
        plain = ctypes.CDLL(compiled("plain_boxes", Path(folder), "-march=native", "-shared", "-fPIC")).drive
    plain.restype = ctypes.c_int64
    print(f"| Pile | L | Textbook, ns | {kernel}, ns | Ratio | Its range |\n" + "|---" * 6 + "|")
    for rule, L in CASES:
        rounds = compare(rule, L, plain, kernel)
        slow, fast = map(median, zip(*rounds, strict=True))
        ratios = [one / other for one, other in rounds]
        spread = f"{min(ratios):.3g} to {max(ratios):.3g}"
        print(
            f"| {rule.label} | {L} | {slow:.3g} | {fast:.3g} | {median(ratios):.3g} | {spread} |", flush=True
        )


if __name__ == "__main__":
    main()
