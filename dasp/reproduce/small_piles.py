"""What is seen directly on small lattices: holes in clusters, the Abelian property, and sectors."""

import math
from dataclasses import dataclass

import numpy as np

from ..families.directed.engine.lattice import Lattice
from ..families.directed.rule import Rule

HOLE_HEIGHTS = (16, 64, 256, 1024)
# K, L and M; in the last two, M and K have a common factor.
SECTOR_SHAPES = ((2, 2, 3), (2, 3, 3), (3, 2, 4), (2, 3, 4), (3, 2, 3))
_DRIVES = 2000


@dataclass(frozen=True)
class Holes:
    """A hole is a site that stays put between two that topple in its row."""

    K: int
    height: int
    clusters: int
    with_holes: int
    share: float  # holes over holes and topplings, averaged over the clusters
    error: float


@dataclass(frozen=True)
class Sectors:
    K: int
    height: int
    width: int
    count: int


def measure_holes(rule: Rule, height: int, clusters: int, seed: int) -> Holes:
    """Of avalanches with s ≥ σ L^(3/2), which is near the cutoff; each is on a lattice of its own."""
    random = np.random.default_rng([seed, rule.K, height])
    spread = math.sqrt(rule.variance * height)
    width = 64 * math.ceil(spread / 3)  # over 20 σ √L, so that none strays by half of it
    shares: list[float] = []
    while len(shares) < clusters:
        pile = Lattice.random(rule, height, width, int(random.integers(1 << 62)))
        columns = random.integers(width, size=_DRIVES)
        large = np.flatnonzero(pile.copy().drive(columns) >= spread * height)
        if len(large):
            pile.drive(columns[: large[0]])
            column = int(columns[large[0]])
            axis = column + np.rint(rule.mean * np.arange(height)).astype(int)
            window = (axis[:, None] + np.arange(width) - width // 2) % width
            shares.append(hole_share(np.take_along_axis(pile.trace(column), window, axis=1)))
    error = float(np.std(shares, ddof=1) / math.sqrt(clusters))
    return Holes(rule.K, height, clusters, int(np.count_nonzero(shares)), float(np.mean(shares)), error)


def hole_share(toppled: np.ndarray) -> float:
    """For a cluster that does not cross the edge of the array."""
    rows = toppled[toppled.any(axis=1)]
    spans = rows.shape[1] - rows[:, ::-1].argmax(axis=1) - rows.argmax(axis=1)
    return float(1 - rows.sum() / spans.sum())


def order_matters(rule: Rule, seed: int) -> bool:
    """Whether the same drives in another order leave other heights."""
    random = np.random.default_rng([seed, rule.K])
    one = Lattice.random(rule, 64, 160, seed)
    other, columns = one.copy(), random.integers(160, size=_DRIVES)
    one.drive(columns)
    other.drive(random.permutation(columns))
    return not np.array_equal(one.heights, other.heights)


def count_sectors(K: int, height: int, width: int) -> Sectors:
    """Drives of the top row generate a group, so every sector is as large as that of the empty lattice."""
    waiting = [Lattice(np.zeros((height, width), np.uint8), rule=K)]
    seen = {waiting[0].heights.tobytes()}
    while waiting:
        pile = waiting.pop()
        for column in range(width):
            driven = pile.copy()
            driven.drive([column])
            if (state := driven.heights.tobytes()) not in seen:
                seen.add(state)
                waiting.append(driven)
    return Sectors(K, height, width, K ** (height * width) // len(seen))
