"""Is the best fit's error honest on models that dasp knows nothing of? Fit tables whose D is known.

python benchmarks/best_fit.py [--tables 200] [CASE ...]

Exits with 1 if in any case fewer than 90% of the results are within two errors of the truth.
"""

import argparse
import sys
from dataclasses import dataclass

import numpy as np

from dasp.analysis import Options
from dasp.analysis.assembly import assemble
from dasp.analysis.model import Model
from dasp.analysis.results import Moments

WITHIN_TWO = 0.9


@dataclass(frozen=True)
class Case:
    error: float = 2e-4  # of <s^n>, relative and over n
    correlation: float = 0.0  # of the noise of neighbouring orders, which the table does not state
    amplitude: float = 2.0  # the largest of a correction
    slow: bool = False  # corrections L^-p and L^-2p with p from 0.25 to 0.5, in place of faster ones
    height: int = 16384
    orders: tuple[int, ...] = (1, 2, 3, 4, 5)


CASES = {
    "standard": Case(),
    "correlated": Case(correlation=0.98),
    "precise": Case(error=2e-5, correlation=0.98),
    "noisy": Case(error=2e-3, correlation=0.98),
    "slow": Case(error=2e-5, correlation=0.98, amplitude=1.0, slow=True),
    "short": Case(height=512, correlation=0.98),
    "no-order-1": Case(orders=(2, 3, 4, 5)),
    "two-orders": Case(orders=(1, 2)),
}


def fitted_table(case: Case, seed: int) -> tuple[float, Model]:
    """The true D, and the default analysis of <s^n> = a_n L^(mu_1 + D(n-1)) (1 + b_n L^-p + c_n L^-q)."""
    random = np.random.default_rng(seed)
    D, mu_1 = random.uniform(1.4, 2.8), random.integers(1, 3)
    p = random.uniform(0.5, 1.2)
    q = p + random.uniform(0.3, 1)
    if case.slow:
        p, q = random.uniform(0.25, 0.5) * np.array([1, 2])
    heights, n = 2 ** np.arange(4, case.height.bit_length()), np.array(case.orders)
    L = heights[:, None].astype(float)
    # The corrections grow with the order, as in real piles, but not in proportion.
    b, c = case.amplitude * random.uniform(-1, 1, (2, 1)) * n / 5 * random.uniform(0.5, 1, (2, len(n)))
    truth = 0.3**n * L ** (mu_1 + D * (n - 1)) * (1 + b * L**-p + c * L**-q)
    root = np.linalg.cholesky(case.correlation ** np.abs(n - n[:, None]))
    error = case.error * n * truth
    mean = truth + error * (random.standard_normal(truth.shape) @ root.T)
    none = np.zeros(len(heights), np.int64)
    moments = Moments(mean, error, np.nan * mean, heights, n, error > 0, none, none, none)
    fields = {"label": "table", "rule": None, "sources": (), "replicas": None, "drives": None}
    return D, assemble(moments, None, Options(), stationary=True, **fields)


def calibrate(case: Case, tables: int) -> tuple[float, float, float, float]:
    """Over the seeds 1, 2, ...: the shares within one and two errors, the median error, the share warned."""
    found = [fitted_table(case, seed) for seed in range(1, tables + 1)]
    misses, errors = np.array([(abs(model.best.D - D), model.best.D_error) for D, model in found]).T
    warned = np.mean([bool(model.warnings) for _, model in found])
    return np.mean(misses <= errors), np.mean(misses <= 2 * errors), np.median(errors), warned


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--tables", type=int, default=200)
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)}")
    if arguments.tables < 1:
        parser.error("--tables must be at least 1")

    print("case        within one error  within two  median error  warned")
    failed = False
    for name in arguments.cases or CASES:
        one, two, error, warned = calibrate(CASES[name], arguments.tables)
        failed |= two < WITHIN_TWO
        verdict = "FAILED" if two < WITHIN_TWO else "ok"
        print(f"{name:11} {one:16.1%} {two:11.1%} {error:13.2g} {warned:7.1%}  {verdict}", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
