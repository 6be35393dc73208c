"""Are the errors of the duration exponent and of g_3 honest? Compare with D - 1 and exact ratios, over seeds.

python benchmarks/durations.py [--seeds 100] [CASE ...]

Exits with 1 if two errors hold the exact value in too few of the trials: under 88% of 100.
"""

import argparse
import sys
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import dasp
from dasp.analysis import Options, analyse

WITHIN_TWO = 0.95  # of honest errors; a case fails if it is three standard deviations below


def _lattice(K: int) -> Callable[[int], object]:
    return lambda seed: dasp.simulate(
        dasp.Parameters(K, 1024, 1024, replicas=64, seed=seed, chunk_size=8192), progress=False
    )


CASES: dict[str, Callable[[int], object]] = {
    **{f"K{K}": _lattice(K) for K in (2, 3, 4)},
    "records": lambda seed: dasp.avalanches(3, 256, 50_000, seed),
    "d3": lambda seed: dasp.avalanches(dasp.Rule.hypercubic(3), 128, 30_000, seed),
    "d4": lambda seed: dasp.avalanches(dasp.Rule.hypercubic(4), 128, 30_000, seed),
}


def trial(case: str, seed: int) -> tuple[float, float, float, float]:
    """The exponent's deviation in errors and its error; the same deviation if blind; and that of g_3."""
    data = CASES[case](seed)
    (model,), (blind,) = (analyse(data, Options(orders=(2, 3), blind=blind)) for blind in (False, True))
    assert model.duration and blind.duration and model.ratios
    exact = model.duration.exact
    return (
        (model.duration.exponent - exact) / model.duration.error,
        model.duration.error,
        (blind.duration.exponent - exact) / blind.duration.error,
        model.ratios.deviation[-1, 0],
    )


def _cell(deviations: NDArray[np.float64]) -> str:
    if np.isnan(deviations).all():
        return "-"
    return ", ".join(f"{100 * np.mean(np.abs(deviations) <= errors):.0f}" for errors in (1, 2))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--seeds", type=int, default=100)
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case {unknown.pop()}")
    print("Percentages within one error and within two.")
    print(f"{'case':8}{'exponent':>10}{'its error':>11}{'blind':>10}{'g_3':>10}")
    honest, least = True, WITHIN_TWO - 3 * (WITHIN_TWO * (1 - WITHIN_TWO) / arguments.seeds) ** 0.5
    for case in arguments.cases or CASES:
        known, error, blind, ratio = np.array([trial(case, seed + 1) for seed in range(arguments.seeds)]).T
        cells = f"{_cell(known):>10}{np.median(error):11.2g}{_cell(blind):>10}{_cell(ratio):>10}"
        print(f"{case:8}{cells}", flush=True)
        judged = [known, blind] + [ratio] * bool(np.isfinite(ratio).any())
        honest &= all(np.mean(np.abs(found) <= 2) >= least for found in judged)
    return int(not honest)


if __name__ == "__main__":
    sys.exit(main())
