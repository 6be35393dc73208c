"""Tables of models that dasp knows nothing of, but whose D is known. calibration.py fits them."""

from dataclasses import dataclass

import numpy as np

from dasp.analysis.measured import Moments

OCTAVES = tuple(2**k for k in range(4, 15))


@dataclass(frozen=True)
class Case:
    error: float = 2e-4  # of <s^n>, relative and over n
    correlation: float = 0.0  # of the noise of neighbouring orders, which the table does not state
    amplitude: float = 2.0  # the largest of a correction
    shape: str = "fast"  # of the corrections
    heights: tuple[int, ...] = OCTAVES
    orders: tuple[int, ...] = (1, 2, 3, 4, 5)


CASES = {
    "standard": Case(),
    "correlated": Case(correlation=0.98),
    "precise": Case(error=2e-5, correlation=0.98),
    "noisy": Case(error=2e-3, correlation=0.98),
    "slow": Case(error=2e-5, correlation=0.98, amplitude=1.0, shape="slow"),
    "short": Case(heights=OCTAVES[:6], correlation=0.98),
    "no-order-1": Case(orders=(2, 3, 4, 5)),
    "two-orders": Case(orders=(1, 2)),
}
HELD_OUT = {
    "cutoff": Case(1e-3, 0.9, 1.5, "cutoff", OCTAVES[:8], (1, 2, 3, 4)),
    "shifted": Case(3e-4, 0.95, 3.0, "shifted", (8, *OCTAVES[:7]), (1, 2, 3)),
    "dense": Case(1e-3, 0.9, heights=tuple(round(12 * 1.2**k) for k in range(30)), orders=(1, 2, 3, 4)),
    "rough": Case(5e-3, 0.9, heights=(20, 50, 100, 200, 500, 1000), orders=(1, 2, 3, 4)),
}


def table(case: Case, model: int, seed: int) -> tuple[float, Moments]:
    """The true D and the moments. `model` draws the exponents and the corrections, and `seed` the noise."""
    random = np.random.default_rng([0, model])
    D, mu_1 = random.uniform(1.4, 2.8), random.integers(1, 3)
    p = random.uniform(0.25, 0.5) if case.shape == "slow" else random.uniform(0.5, 1.2)
    q = 2 * p if case.shape == "slow" else p + random.uniform(0.3, 1)
    heights, n = np.array(case.heights), np.array(case.orders)
    L, mu, (u, v) = (
        heights[:, None].astype(float),
        mu_1 + D * (n - 1),
        case.amplitude * random.uniform(-1, 1, 2),
    )
    if case.shape == "cutoff":
        corrections = (1 + u * L**-p + v / L) ** (n - 1) * (1 + u / L)
    elif case.shape == "shifted":
        corrections = (1 + u / L) ** mu * (1 + v * n / 20 * L**-p)
    else:  # they grow with the order, as in real piles, but not in proportion
        b, c = n / 5 * random.uniform(0.5, 1, (2, len(n)))
        corrections = 1 + u * b * L**-p + v * c * L**-q
    truth = 0.3**n * L**mu * corrections
    root = np.linalg.cholesky(case.correlation ** np.abs(n - n[:, None]))
    error, none = case.error * n * truth, 0 * heights
    mean = truth + error * (np.random.default_rng([1, seed]).standard_normal(truth.shape) @ root.T)
    return D, Moments(mean, error, np.nan * mean, heights, n, error > 0, none, none, none)
