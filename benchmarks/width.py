"""The cost of an error in the hedged ⟨s²⟩, against the drives a column and the width. Takes three minutes.

python benchmarks/width.py [--replicas 400] [-L 16384]

The variance per drive depends on the drives a column and not on the width, so it is measured on narrow
lattices, where replicas are cheap. The time is measured at each width.
"""

import argparse
import time

from dasp import Parameters, Rule, simulate
from dasp.families.directed.defaults import default_width, safe_width

PER_COLUMN = (1, 2, 4, 8, 32)


def variance(rule: Rule, height: int, per_column: int, replicas: int) -> float:
    """The relative variance of ⟨s²⟩, times the drives."""
    width = safe_width(rule, height)
    run = simulate(Parameters(rule, height, width, replicas, seed=per_column, chunk_size=per_column * width))
    sums = run.replica_hedged[:, -1, 1]
    return sums.var(ddof=1) / sums.mean() ** 2 * run.replica_drives[0]


def ns_per_drive(rule: Rule, height: int, width: int, per_column: int) -> float:
    given, times = Parameters(rule, height, width, 1, seed=1, chunk_size=per_column * width), []
    for _ in range(3):
        start = time.process_time()
        simulate(given)
        times.append(time.process_time() - start)
    return 1e9 * min(times) / given.drives


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicas", type=int, default=400)
    parser.add_argument("-L", type=int, default=16384)
    arguments = parser.parse_args()
    height, replicas = arguments.L, arguments.replicas
    print(f"Relative variance × ns, known to {100 * (2 / replicas) ** 0.5:.0f}%. The default is bold.\n")
    print(f"| K | Width | {' | '.join(map(str, PER_COLUMN))} drives a column |\n" + "|---" * 7 + "|")
    for rule in map(Rule.of, (2, 3, 4)):
        variances, default = (
            [variance(rule, height, n, replicas) for n in PER_COLUMN],
            Parameters(rule, height),
        )
        for width in (default_width(rule, height), 4 * default_width(rule, height)):
            cells = []
            for per_column, spread in zip(PER_COLUMN, variances, strict=True):
                cost = f"{spread * ns_per_drive(rule, height, width, per_column):.0f}"
                chosen = (width, per_column * width) == (default.width, default.chunk_size)
                cells.append(f"**{cost}**" if chosen else cost)
            print(f"| {rule.K} | {width} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
