"""What the default steps and chunk size rest on. Takes three minutes.

python benchmarks/balance.py [--replicas 300] [-L 4096] [-K 3 4]

Each cell is the relative variance of the hedged ⟨s²⟩ times the CPU nanoseconds, at L/32 and at L. A fit of D
needs both.
"""

import argparse
import time
from dataclasses import replace
from functools import partial
from unittest import mock

from dasp import Parameters, simulate
from dasp.families.directed.engine import hedge

usual_steps = hedge.steps


def scaled_steps(factor: float, p: Parameters, version: int) -> list[int]:
    pairs = zip(hedge.OCTAVES, usual_steps(p, version), strict=True)
    return [min(max(int(factor * rows), 1), t, 256) for t, rows in pairs]


def cost(p: Parameters, steps: float) -> str:
    with mock.patch.object(hedge, "steps", partial(scaled_steps, steps)):
        start = time.process_time()
        sums = simulate(p).replica_hedged[:, [-6, -1], 1]
        nanoseconds = 1e9 * (time.process_time() - start) / p.replicas
    return ", ".join(
        f"{value:.1f}" for value in sums.var(axis=0, ddof=1) / sums.mean(axis=0) ** 2 * nanoseconds
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicas", type=int, default=300)
    parser.add_argument("-L", type=int, default=4096)
    parser.add_argument("-K", type=int, nargs="+", default=[3, 4])
    arguments = parser.parse_args()
    print(f"Variances are known to {100 * (2 / arguments.replicas) ** 0.5:.0f}%.\n")
    print(
        "| K | Default | Steps ÷ 2 | Steps × 2 | Chunk ÷ 4 | Chunk × 2 | One lattice |\n" + "|---" * 7 + "|"
    )
    for K in arguments.K:
        p = Parameters(K, arguments.L, replicas=arguments.replicas, seed=K)
        chunks = (replace(p, chunk_size=int(p.chunk_size * factor)) for factor in (0.25, 2))
        ways = [(p, 1), (p, 0.5), (p, 2), *((one, 1) for one in chunks), (replace(p, independent=False), 1)]
        print(f"| {K} | {' | '.join(cost(*way) for way in ways)} |", flush=True)


if __name__ == "__main__":
    main()
