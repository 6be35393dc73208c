"""What one chunk of drives measures."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

ORDERS = 10
HEDGED_ORDERS = 6
BINS_PER_OCTAVE = 4

# Bin b holds the sizes SIZE_EDGES[b] <= s < SIZE_EDGES[b + 1]: 0 to 7 singly, then four bins an octave.
SIZE_EDGES = np.array(
    [0, 1, 2, 3, *((4 + part) << octave for octave in range(51) for part in range(BINS_PER_OCTAVE))],
    dtype=np.int64,
)


@dataclass(frozen=True)
class Tally:
    """Sums over drives, all of which add from chunk to chunk.

    H indexes `Parameters.heights` and T indexes `Parameters.depths`. Depth 0 is always measured, so
    `survival[0]` counts the drives that toppled anything, which is the norm of the conditional averages.
    """

    drives: int
    moments: NDArray[np.float64]  # [H, ORDERS]: the sum of s^n for n = 1..ORDERS
    histogram: NDArray[np.int64]  # [H, len(SIZE_EDGES) - 1]: drives by size, size 0 included
    wrapped: NDArray[np.int64]  # [H]: avalanches that went round the cylinder and met themselves
    survival: NDArray[np.int64]  # [T]: drives with flux in that row
    flux: NDArray[np.int64]  # [T]: the sum of Φ
    flux_squared: NDArray[np.float64]  # [T]: the sum of Φ²
    # [H, HEDGED_ORDERS]: the sum of s^n less its controls. Order 1 is raw, as its hedged mean is an identity.
    hedged: NDArray[np.float64] | None = None
