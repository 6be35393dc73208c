"""The rate of two ranks against that of one, and against two one-rank runs side by side.

    python benchmarks/scaling.py

Two independent runs share caches, memory and often a core's execution units. What they lose to each other
is the machine's doing, and the most that two ranks can reach. Needs two idle cores.
"""

import argparse
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import cast

import psutil
from timing import peak_bytes

import dasp

# The ranks of each job that runs at the same time.
CASES = {"one rank": (1,), "two independent runs": (1, 1), "two ranks": (2,)}


def rate(
    jobs: tuple[int, ...],
    replicas_each: int,
    options: list[str],
    python: str = sys.executable,
    meanwhile: Callable[[Sequence[psutil.Popen], Sequence[Path]], None] = lambda *_: None,
) -> float:
    """Drives a second of these jobs together, from the first checkpoint to the last of the slower.

    `meanwhile` gets their launchers and their files.
    """
    mpirun = shutil.which("mpirun", path=f"{Path(python).parent}{os.pathsep}{os.environ['PATH']}")
    if not mpirun:
        sys.exit("there is no mpirun; `pip install mpich` brings one")
    # Open MPI would pin both independent runs to the same core.
    unbound = {"OMPI_MCA_hwloc_base_binding_policy": "none", "PRTE_MCA_hwloc_default_binding_policy": "none"}
    environment = os.environ | unbound | {"OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.h5") for number in range(len(jobs))]
        processes = []
        for ranks, path in zip(jobs, paths, strict=True):
            launch = [mpirun, "-n", str(ranks), python, "-m", "dasp.run", "--quiet", "-o", str(path)]
            work = [f"--replicas={ranks * replicas_each}", "--seed=1", *options]
            processes.append(
                psutil.Popen([*launch, *work], cwd=folder, env=environment, stdout=subprocess.DEVNULL)
            )
        meanwhile(processes, paths)
        if any([process.wait() for process in processes]):  # noqa: C419  (waits for all)
            sys.exit("a run failed")
        runs = [dasp.load(path) for path in paths]
    return sum(run.drives for run in runs) / max(cast(float, run.provenance["seconds"]) for run in runs)


def warn_if_busy() -> None:
    if (idle := sum(100 - busy for busy in psutil.cpu_percent(1, percpu=True)) / 100) < 1.8:
        print(f"Only {idle:.1f} cores are idle, so these figures say little.\n")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__.splitlines()[0], epilog="Other options go to dasp run."
    )
    parser.add_argument("--replicas-each", type=int, default=10, help="replicas a rank (default: 10)")
    parser.add_argument("--repeats", type=int, default=5, help="(default: 5)")
    arguments, options = parser.parse_known_args()
    warn_if_busy()
    # The cases take turns, so that a drift in the machine's speed meets them alike.
    rounds = [
        [rate(jobs, arguments.replicas_each, options) for jobs in CASES.values()]
        for _ in range(arguments.repeats)
    ]
    print("| Case | Drives a second | Times one rank | Range |\n|---|---|---|---|")
    for column, name in enumerate(CASES):
        ratios = [rates[column] / rates[0] for rates in rounds]
        print(
            f"| {name} | {statistics.median(rates[column] for rates in rounds):.3g} "
            f"| {statistics.median(ratios):.2f} | {min(ratios):.2f} to {max(ratios):.2f} |"
        )
    peak = peak_bytes(resource.getrusage(resource.RUSAGE_CHILDREN))
    print(f"\nThe largest rank took {peak / 1e6:.0f} MB.")


if __name__ == "__main__":
    main()
