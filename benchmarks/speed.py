"""Time a toppling in whole one-core runs, beside plain C loops. Takes two minutes; exits 1 on a wrong result.

python benchmarks/speed.py [--repeats 3] [--kernel NAME]

The hedge is included. The lattices have the paper's width and a million drives each.
"""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from timing import compiled, is_right, time_baselines, time_run

import dasp


def textbook(K: int, height: int, folder: Path) -> float:
    return time_baselines(K, height, folder)[0]


def plain_direct(arguments: str, folder: Path) -> float:
    return float(
        subprocess.check_output([compiled("plain_direct", folder, "-march=native"), *arguments.split()])
    )


# Each case's options, and its plain loop.
CASES = (
    ("-K 2 --replicas 32", partial(textbook, 2, 16384)),
    ("-K 3 --replicas 24", partial(textbook, 3, 16384)),
    ("-K 4 --replicas 32", partial(textbook, 4, 16384)),
    ("-K 3 --kernel portable --replicas 12", partial(textbook, 3, 16384)),
    ("-K 3 -M 32768 --replicas 4", partial(textbook, 3, 16384)),
    ("-K 3 -M 32768 --chunks 4 --replicas 1", partial(textbook, 3, 16384)),
    ("-K 8 -L 4096 --replicas 24", partial(textbook, 8, 4096)),
    ("-K 2 --stochastic 2 -L 4096 --replicas 2", partial(plain_direct, "4096 20000 2 0 1")),
    ("--dimension 3 -L 4096 --replicas 2", partial(plain_direct, "4096 15000 0 0 1 2048")),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--kernel", default=dasp.kernels.choose(), choices=dasp.kernels.available())
    arguments, right = parser.parse_args(), True
    print(f"Kernel {arguments.kernel}, medians of {arguments.repeats}; times in ns.\n")
    print("| Options | Drive | Toppling | Plain loop | Ratio | MB |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for options, loop in CASES:
            ours, plain = [], []
            for seed in range(arguments.repeats):
                ours.append(time_run(f"--seed {seed} --kernel {arguments.kernel} {options}"))
                plain.append(loop(Path(folder)))
                right &= is_right(ours[-1].run)
            drive, toppling = median(t.ns_per_drive for t in ours), median(t.ns_per_toppling for t in ours)
            shown = options.partition(" --replicas")[0]
            print(
                f"| `{shown}` | {drive:.0f} | {toppling:.2g} | {median(plain):.1f} | "
                f"{median(plain) / toppling:.0f} | {max(t.megabytes for t in ours):.0f} |",
                flush=True,
            )
    sys.exit(not right)


if __name__ == "__main__":
    main()
