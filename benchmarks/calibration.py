"""Are the error bars honest? Repeat a small run over many seeds, and compare with the exact answers.

python benchmarks/calibration.py [--seeds 200] [--processes 2] [--keep DIR] [CASE ...]

Exits with 1 if a case that must be calibrated is not.
"""

import argparse
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import dasp
from dasp.analysis import Fit, Options, analyse
from dasp.analysis.assembly import assemble
from dasp.storage import runfile

COVERAGE = (0.58, 0.78)  # of an exact moment by one error
SPREAD = (0.8, 1.25)  # of the joint fit's deviations, in errors
BEST_COVERAGE = (0.58, 0.9)  # by one error, which has a systematic part and so may be generous
BEST_WITHIN_TWO = 0.9
# "table" is the best fit of the moments alone, without their covariance or their rule.
QUANTITIES = ("<s^2>", "<s^3>", "joint", "best", "blind", "table")

SHORT = dasp.Parameters(dasp.Rule.of(3), height=256, width=512, replicas=64, seed=0, chunk_size=8192)
CASES = {
    "short": SHORT,  # 16 drives a column
    "long": replace(SHORT, replicas=32, chunks=8),  # 128 drives a column: replicas remember their start
    "sparse": replace(SHORT, chunk_size=500),  # so few avalanches that the fit is far from linear
    "single": replace(SHORT, replicas=1, chunks=32),  # the trap: only chunk merging gives an error
    **{f"K{K}": dasp.Parameters(K, 4096, 2048, replicas=128, seed=0, chunk_size=16384) for K in (2, 3, 4)},
    **{
        f"d{d}": dasp.Parameters(dasp.Rule.hypercubic(d), 256, None, 128, 0, chunk_size=4000)
        for d in (3, 4, 5)
    },
}
MUST_HOLD = {
    **dict.fromkeys(("short", "long", "K2", "K3", "K4"), QUANTITIES[:-1]),
    **dict.fromkeys(("d3", "d4", "d5"), ("<s^2>", "best")),
}


@dataclass(frozen=True)
class Calibration:
    """Of one quantity, by seed; NaN for no fit."""

    deviation: NDArray[np.float64]  # from the exact value, in units of the quoted error
    error: NDArray[np.float64]  # relative, for a moment
    reliable: NDArray[np.float64]

    def within(self, errors: float) -> float:
        return float(np.mean(np.abs(self.deviation) <= errors))

    @property
    def fitted(self) -> float:
        return float(np.isfinite(self.deviation).mean())

    @property
    def spread(self) -> float:
        """About the truth, not about the mean, so that a bias counts."""
        return float(np.sqrt(np.nanmean(self.deviation**2)))


def is_honest(name: str, found: Calibration) -> bool:
    if name.startswith("<"):
        return COVERAGE[0] <= found.within(1) <= COVERAGE[1]
    if name == "joint":
        return SPREAD[0] <= found.spread <= SPREAD[1] and found.fitted == 1
    return BEST_COVERAGE[0] <= found.within(1) <= BEST_COVERAGE[1] and found.within(2) >= BEST_WITHIN_TWO


def _run(parameters: dasp.Parameters, stem: Path | None) -> dasp.Run:
    if stem is None:
        return dasp.simulate(parameters)
    path = stem.with_name(f"{stem.name}-{parameters.seed}.h5")
    if not (path.exists() and (run := dasp.load(path)).parameters == parameters):
        runfile.save(run := dasp.simulate(parameters), path)
    return run


def _measure(
    parameters: dasp.Parameters, quantities: Sequence[str], stem: Path | None, seed: int
) -> list[tuple[float, float, bool]]:
    run = _run(replace(parameters, seed=seed), stem)
    (model,) = analyse([run])
    moments, fields = (
        model.moments,
        {"label": "", "rule": None, "sources": (), "replicas": None, "drives": None},
    )

    def moment(n: int) -> tuple[float, float, bool]:
        return moments.deviation[-1, n], moments.error[-1, n] / moments.mean[-1, n], moments.reliable[-1, n]

    def exponent(fit: Fit) -> tuple[float, float, bool]:
        return (fit.D - model.theory.D) / fit.D_error, fit.D_error, fit.reliable

    ways = {
        "<s^2>": lambda: moment(1),
        "<s^3>": lambda: moment(2),
        "joint": lambda: exponent(model.joint),
        "best": lambda: exponent(model.best),
        "blind": lambda: exponent(analyse([run], Options(blind=True))[0].best),
        "table": lambda: exponent(assemble(moments, None, Options(), stationary=True, **fields).best),
    }
    return [ways[name]() for name in quantities]


def calibrate(
    parameters: dasp.Parameters,
    seeds: int,
    quantities: Sequence[str] = QUANTITIES,
    mapper: Callable[..., Iterable] = map,
    stem: Path | None = None,
) -> dict[str, Calibration]:
    """Simulate with the seeds 1, 2, ..., and analyse each run."""
    rows = np.array(list(mapper(partial(_measure, parameters, quantities, stem), range(1, seeds + 1))))
    return {name: Calibration(*rows[:, index].T) for index, name in enumerate(quantities)}


def _print(name: str, given: dasp.Parameters, found: dict[str, Calibration]) -> None:
    shape = f"{given.replicas} x {given.chunks} x {given.chunk_size}"
    print(f"\n{name}: {given.rule.label}, L={given.height}, M={given.width}, {shape} drives")
    print("       within one error  within two    mean     rms  median error  reliable")
    for quantity, one in found.items():
        if one.fitted:
            print(
                f"{quantity:6} {one.within(1):16.1%} {one.within(2):11.1%} {np.nanmean(one.deviation):+7.2f} "
                f"{one.spread:7.2f} {np.nanmedian(one.error):13.2g} {one.reliable.mean():9.0%}"
            )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument(
        "--keep", type=Path, metavar="DIR", help="save the runs here, and reuse those that are"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)}")
    if min(arguments.seeds, arguments.processes) < 1:
        parser.error("--seeds and --processes must be at least 1")

    if arguments.keep:
        arguments.keep.mkdir(parents=True, exist_ok=True)
    failed = False
    with ProcessPoolExecutor(arguments.processes) as processes:
        for name in arguments.cases or CASES:
            stem = arguments.keep / name if arguments.keep else None
            found = calibrate(CASES[name], arguments.seeds, mapper=processes.map, stem=stem)
            _print(name, CASES[name], found)
            if name in MUST_HOLD:
                bad = [key for key in MUST_HOLD[name] if not is_honest(key, found[key])]
                failed |= bool(bad)
                print(f"FAILED: {', '.join(bad)}" if bad else "ok", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
