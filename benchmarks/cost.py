"""CPU time to a given error of D, beside release 0.2.0. Takes ten minutes; exits 1 on a wrong result.

python benchmarks/cost.py [--replicas 256] [--baseline FOLDER] [--keep FOLDER] [CASE ...]

The cost is CPU seconds times the variance of one fixed joint fit. Both sides run at their default settings,
and take turns at the processor. The baseline is built from the git history, unless FOLDER has its `dasp`.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from timing import Timing, built_release, is_right, time_run

from dasp.analysis import Fit, Options, analyse, bracket

TURNS, WANTED_ERROR = 4, 1e-4
# Each case's options, its height, and its share of the replicas: the direct engine's are long.
CASES = {
    "K=2": ("-K 2", 16384, 1),
    "K=3": ("-K 3", 16384, 1),
    "K=4": ("-K 4", 16384, 1),
    "stochastic": ("-K 2 --stochastic 2", 4096, 0.5),
    "d=3": ("--dimension 3", 4096, 0.5),
}


def both_sides(name: str, replicas: int, baseline: Path, folder: Path) -> list[Timing]:
    """Each turn extends the side's file."""
    rule, height, share = CASES[name]
    sides: list[list[Timing]] = [[], []]
    for turn in range(1, TURNS + 1):
        for side, program in enumerate((baseline, None)):
            seed = 10 * list(CASES).index(name) + side
            options = f"{rule} -L {height} --seed {seed} --replicas {int(share * replicas * turn / TURNS)}"
            sides[side].append(time_run(options, folder / f"{name}-{side}.h5", program))
    if "replica_wander" in sides[0][-1].run.sums:
        sys.exit(f"{baseline} does not hold the release")
    return [Timing(turns[-1].run, sum(one.seconds for one in turns), turns[-1].megabytes) for turns in sides]


def noise(fit: Fit, replicas: int) -> float:
    """The error of D from the scatter of the replicas alone.

    The fit's own error also grows with its χ². Where the fixed form misses the data, as it does for the
    direct engine's rules, that part stays however precise the moments are.
    """
    nu = replicas - 1
    hotelling = fit.chi_squared * nu / (nu - fit.dof - 1)
    return fit.least_squares_error * ((nu + fit.dof) / (nu + hotelling)) ** 0.5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--replicas", type=int, default=256)
    parser.add_argument("--baseline", type=Path)
    parser.add_argument("--keep", type=Path, help="a new folder for the run files")
    arguments, right = parser.parse_args(), True
    if not set(arguments.cases) <= set(CASES):
        parser.error(f"the cases are {', '.join(CASES)}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.keep or Path(scratch, "runs")).resolve()
        folder.mkdir()
        baseline = (arguments.baseline or built_release(Path(scratch))).resolve()
        print(f"Each side has its D, its CPU seconds, and the seconds to an error of {WANTED_ERROR:g}.\n")
        print(
            "| Case | L | 0.2.0: D | χ²/dof | Run | To the error | Now: D | χ²/dof | Run | To the error | "
            "Gain |"
        )
        print("|---" * 11 + "|")
        for name in arguments.cases or CASES:
            height, cells, costs = CASES[name][1], [], []
            fixed = Options(
                min_height=height // 32, orders=(2, 3, 4, 5), corrections=(0.5, 1), estimator="hedged"
            )
            for side in both_sides(name, arguments.replicas, baseline, folder):
                fit = analyse([side.run], fixed)[0].joint
                error = noise(fit, side.run.parameters.replicas)
                costs.append(side.seconds * (error / WANTED_ERROR) ** 2)
                cells.append(
                    f"{bracket(fit.D, error)} | {fit.chi_squared / fit.dof:.1f} | {side.seconds:.1f} | "
                    f"{costs[-1]:.3g}"
                )
                right &= is_right(side.run)
            gain = costs[0] / costs[1]
            doubt = 2 * gain / (side.run.parameters.replicas - fit.dof) ** 0.5
            print(f"| {name} | {height} | {' | '.join(cells)} | {gain:.1f} ± {doubt:.1f} |", flush=True)
    sys.exit(not right)


if __name__ == "__main__":
    main()
