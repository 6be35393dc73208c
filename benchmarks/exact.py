"""Time the costliest exact results, each beside a plainer method that checks it. Exits 1 on a missed target.

python benchmarks/exact.py
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from dasp import Rule, exact
from dasp.core.exceptions import InputError
from dasp.families.directed.exact import compact, flux, third

LAST_ROW, LOOP_ROWS = 1 << 20, 1 << 17
REFUSALS: list[tuple[Callable[..., Any], tuple[int, ...]]] = [
    (exact.flux_squared, (3, 10**12)),
    (exact.moment, (3, 10**12, 3)),
    (exact.moment, (3, 1024, 4)),
    (exact.g3, (3, 0, 0, 10**5)),
    (exact.size_distribution, (3, 100)),
    (exact.rational.moment, (3, 10**4, 3)),
]


def timed(function: Callable[..., Any], *arguments: object) -> tuple[Any, float]:
    """A result and its CPU seconds. No call here repeats another, so none is served from a cache."""
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def double_loop(rows: int) -> np.ndarray:
    """⟨Φ²(t)⟩ for K=3 from Σ_u F(u) K(t-u) = 1, one dot product a row."""
    backwards, increments = exact.overlap(3, rows)[::-1].copy(), np.zeros(rows)
    for t in range(rows):
        increments[t] = 1 - increments[:t] @ backwards[rows - 1 - t : rows - 1]
    return np.cumsum(increments)


def from_the_singularity(rows: int) -> np.ndarray:
    """⟨Φ²(t)⟩ for K=3 and t above 100 or so, from the closed form alone.

    With y = √(1-z), the generating function 1/(y⁴ K̃) is Σ_j c_j y^(j-3), and each power is a binomial series.
    """
    y = 0.5 * np.exp(2j * np.pi * np.arange(128) / 128)
    root = np.sqrt(1 - y * y)
    y_overlap = (np.sqrt(3 * (1 + root) / (3 + root)) + y * np.sqrt(3 / ((1 + root) * (3 - root)))) / 2
    coefficients = np.fft.fft(1 / y_overlap).real[:14] / 128 * 2.0 ** np.arange(14)
    t = np.arange(1, rows, dtype=np.longdouble)
    return np.append(1, sum(c * np.cumprod(1 + (1 - j) / (2 * t)) for j, c in enumerate(coefficients)))


def difference(values: Any, reference: Any) -> float:
    return float(np.max(abs(np.asarray(values) / reference - 1)))


def report(what: str, seconds: float, budget: float, error: float, tolerance: float, baseline: str) -> bool:
    met = seconds < budget and error < tolerance
    print(f"{what}: {'met' if met else 'MISSED'}")
    print(f"  {seconds:.3f} s (target {budget} s); relative difference {error:.0e} (target {tolerance:.0e})")
    print(f"  {baseline}", flush=True)
    return met


def compare(name: str, slow: float, fast: float) -> str:
    return f"{name}: {slow:.2f} s, {slow / fast:.0f} times as long"


def flux_squared() -> bool:
    values, seconds = timed(exact.flux_squared, 3, LAST_ROW + 1)
    _, fast = timed(exact.flux_squared, 3, LOOP_ROWS)
    looped, slow = timed(double_loop, LOOP_ROWS)
    error = max(
        difference(values[:LOOP_ROWS], looped),
        difference(values[1000:], from_the_singularity(LAST_ROW + 1)[1000:]),
    )
    baseline = compare("to t = 2^17, the double loop", slow, fast)
    return report("<Phi^2(t)>, K=3, every t to 2^20", seconds, 10, error, 1e-8, baseline)


def second_moment() -> bool:
    value, seconds = timed(exact.moment, 3, 1 << 22, 2)
    summed, slow = timed(flux.second_moments, Rule.of(3), 1 << 22)
    baseline = compare("the sum over rows", slow, seconds)
    return report("<s^2>, K=3, L=2^22", seconds, 10, difference(value, summed[-1]), 1e-9, baseline)


def third_moment() -> bool:
    value, seconds = timed(exact.moment, 3, 1024, 3)
    summed, slow = timed(third.third_moments, Rule.of(3), 1024)
    baseline = compare("row by row", slow, seconds)
    return report("<s^3>, K=3, L=1024", seconds, 20, difference(value, summed[-1]), 1e-7, baseline)


def two_neighbours() -> bool:
    values, seconds = timed(lambda: [exact.moment(2, 16384, order) for order in range(1, 9)])
    walk, slow = timed(compact.moments, Rule.of(2), 16384, 8)
    baseline = compare("the walk of the width", slow, seconds)
    return report(
        "<s^n>, K=2, L=16384, n=1..8", seconds, 10, difference(values, walk[-1, 1:] / 2), 1e-9, baseline
    )


def refusals() -> bool:
    start, refused = time.process_time(), 0
    for function, arguments in REFUSALS:
        try:
            function(*arguments)
        except InputError as error:
            refused += 1
            print(f"  {function.__name__}{arguments}: {error}")
    seconds = time.process_time() - start
    met = refused == len(REFUSALS) and seconds < 0.1
    print(f"{refused} of {len(REFUSALS)} requests refused in {seconds:.4f} s: {'met' if met else 'MISSED'}")
    return met


if __name__ == "__main__":
    results = [part() for part in (flux_squared, second_moment, third_moment, two_neighbours, refusals)]
    sys.exit(0 if all(results) else 1)
