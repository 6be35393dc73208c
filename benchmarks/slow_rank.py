"""The time of a job when one of its two ranks is paused half of the time.

    python benchmarks/slow_rank.py
    python benchmarks/slow_rank.py --against OTHER/bin/python    # also with another installation of dasp

One and a half cores at work give 1.33 times the even job's time at best, and fixed shares give 2. Two
independent runs of half the replicas each stand for fixed shares that cost nothing. Needs two idle cores.
"""

import argparse
import contextlib
import functools
import statistics
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import psutil
from scaling import rate, warn_if_busy

from dasp import Parameters


class Case(NamedTuple):
    jobs: tuple[int, ...]  # the ranks of each
    paused: int | None = None  # a rank of the first job
    python: str = sys.executable


def find_rank(launcher: psutil.Popen, rank: int) -> psutil.Process:
    for process in launcher.children(recursive=True):
        variables = process.environ()
        if variables.get("PMI_RANK", variables.get("OMPI_COMM_WORLD_RANK")) == str(rank):
            return process
    sys.exit(f"rank {rank} was not found")


def hold_back(rank: int | None, pause: float, jobs: Sequence[psutil.Popen], paths: Sequence[Path]) -> None:
    """Stop and continue a rank of the first job in turn, from the first checkpoint to the end."""
    while jobs[0].poll() is None and not paths[0].exists():
        time.sleep(0.01)
    if rank is None or jobs[0].poll() is not None:
        return
    process = find_rank(jobs[0], rank)
    with contextlib.suppress(psutil.NoSuchProcess):
        while jobs[0].poll() is None:
            try:
                process.suspend()
                time.sleep(pause)
            finally:
                process.resume()
            time.sleep(pause)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__.splitlines()[0], epilog="Other options go to dasp run."
    )
    parser.add_argument("--replicas-each", type=int, default=40, help="replicas a rank (default: 40)")
    parser.add_argument("--pause", type=float, default=0.05, help="seconds (default: 0.05)")
    parser.add_argument("--repeats", type=int, default=3, help="(default: 3)")
    parser.add_argument("--against", metavar="PYTHON")
    arguments, options = parser.parse_known_args()
    options.insert(0, f"--chunk-size={Parameters().chunk_size}")  # another dasp may have another default
    groups = {
        "two ranks": [Case((2,)), Case((2,), 1), Case((2,), 0)],
        "two independent runs": [Case((1, 1)), Case((1, 1), 0)],
    }
    if arguments.against:
        other = str(Path(arguments.against).absolute())
        groups["two ranks of the other dasp"] = [Case((2,), None, other), Case((2,), 1, other)]

    def measure(case: Case) -> float:
        meanwhile = functools.partial(hold_back, case.paused, arguments.pause)
        return rate(case.jobs, arguments.replicas_each, options, case.python, meanwhile)

    warn_if_busy()
    # The cases take turns, so that a drift in the machine's speed meets them alike.
    rounds = [
        {case: measure(case) for cases in groups.values() for case in cases} for _ in range(arguments.repeats)
    ]

    def times(case: Case, base: Case) -> str:
        ratios = [rates[base] / rates[case] for rates in rounds]
        return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"

    print("| Job | Paused | Time over its own even case | Over two even ranks |\n|---|---|---|---|")
    for name, cases in groups.items():
        for case in cases:
            who = "none" if case.paused is None else f"rank {case.paused}" if case.jobs == (2,) else "one"
            print(f"| {name} | {who} | {times(case, cases[0])} | {times(case, Case((2,)))} |")


if __name__ == "__main__":
    main()
