"""Are the error bars honest? Repeat a small run over many seeds, and compare with the exact answers.

python benchmarks/calibration.py [--seeds 200] [--processes 2] [CASE ...]

Exits with 1 if a case that must be calibrated is not.
"""

import argparse
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

import dasp
from dasp.analysis import analyse

EXACT_D = 1.5
COVERAGE = (0.58, 0.78)  # of the exact <s^2> by one error
SPREAD = (0.8, 1.25)  # of the joint fit's deviations, in errors

SHORT = dasp.Parameters(dasp.Rule.of(3), height=256, width=512, replicas=64, seed=0, chunk_size=8192)
CASES = {
    "short": SHORT,  # 16 drives a column, half those of a default run
    "long": replace(SHORT, replicas=32, chunks=8),  # 128 drives a column: replicas remember their start
    "sparse": replace(SHORT, chunk_size=500),  # so few avalanches that the fit is far from linear
    "single": replace(SHORT, replicas=1, chunks=32),  # the trap: only chunk merging gives an error
}
MUST_HOLD = ("short", "long")


@dataclass(frozen=True)
class Calibration:
    """Deviations from the exact values in units of the quoted errors, one for each seed; NaN for no fit."""

    moment: NDArray[np.float64]  # of <s^2> at the full height
    D: NDArray[np.float64]
    warned: NDArray[np.float64]  # 1 where the analysis gave a warning

    @property
    def coverage(self) -> float:
        return float(np.mean(np.abs(self.moment) <= 1))

    @property
    def fitted(self) -> float:
        return float(np.isfinite(self.D).mean())

    @property
    def offset(self) -> float:
        return float(np.nanmean(self.D)) if self.fitted else np.nan

    @property
    def spread(self) -> float:
        """About the truth, not about the mean, so that a bias counts."""
        return float(np.sqrt(np.nanmean(self.D**2))) if self.fitted else np.nan

    @property
    def holds(self) -> bool:
        covered, spread = COVERAGE[0] <= self.coverage <= COVERAGE[1], SPREAD[0] <= self.spread <= SPREAD[1]
        return covered and spread and self.fitted == 1


def _deviations(parameters: dasp.Parameters, seed: int) -> tuple[float, float, float]:
    (model,) = analyse([dasp.simulate(replace(parameters, seed=seed))])
    return (
        model.moments.deviation[-1, 1],
        (model.joint.D - EXACT_D) / model.joint.D_error,
        bool(model.warnings),
    )


def calibrate(parameters: dasp.Parameters, seeds: int, mapper: Callable[..., Iterable] = map) -> Calibration:
    """Simulate with the seeds 1, 2, ..., and analyse each run with the default options."""
    return Calibration(*np.array(list(mapper(partial(_deviations, parameters), range(1, seeds + 1)))).T)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--processes", type=int, default=2)
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)}")
    if min(arguments.seeds, arguments.processes) < 1:
        parser.error("--seeds and --processes must be at least 1")

    print(f"{SHORT.rule.label}, L={SHORT.height}, M={SHORT.width}, {arguments.seeds} seeds")
    print("case    replicas x chunks x drives  <s^2> covered  D: mean  spread  fitted  warned")
    failed = False
    with ProcessPoolExecutor(arguments.processes) as processes:
        for name in arguments.cases or CASES:
            given = CASES[name]
            found = calibrate(given, arguments.seeds, processes.map)
            shape = f"{given.replicas} x {given.chunks} x {given.chunk_size}"
            verdict = ("ok" if found.holds else "FAILED") if name in MUST_HOLD else ""
            failed |= verdict == "FAILED"
            print(
                f"{name:7} {shape:>26} {found.coverage:14.1%} {found.offset:8.2f} {found.spread:7.2f} "
                f"{found.fitted:7.0%} {found.warned.mean():7.0%}  {verdict}",
                flush=True,
            )
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
