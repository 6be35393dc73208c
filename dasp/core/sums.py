"""The sums of a run, declared once. Running, the file and the analysis all loop over these declarations."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

ORDERS = 10
HEDGED_ORDERS = 6
BINS_PER_OCTAVE = 4
OCTAVES = 32  # of the duration T, by which sizes are summed: octave k has 2^k <= T < 2^(k+1)

# Bin b holds the sizes SIZE_EDGES[b] <= s < SIZE_EDGES[b + 1]: 0 to 7 singly, then four bins an octave.
SIZE_EDGES = np.array(
    [0, 1, 2, 3, *((4 + part) << octave for octave in range(51) for part in range(BINS_PER_OCTAVE))],
    dtype=np.int64,
)

Arrays = Mapping[str, NDArray[Any]]  # by name
Tally = dict[str, NDArray[Any]]  # what one chunk adds to each `Sum`, by the sum's name


@dataclass(frozen=True)
class Sum:
    """An array that adds from chunk to chunk.

    A run keeps it `by` "replica", with a row for each group of replicas, and `by` "chunk", with a row for
    each bin of time. With neither, it keeps the total.
    """

    name: str
    description: str
    shape: tuple[int, ...] = ()
    dtype: str = "f8"  # or "i8"
    by: tuple[str, ...] = ("replica",)
    since: int = 1  # the stream version that began it; a run of an earlier one goes on without it

    @property
    def keys(self) -> dict[str, str]:
        """The names of its arrays in a run, such as `replica_moments`, each with what it is kept by."""
        return {f"{by}_{self.name}": by for by in self.by} or {self.name: ""}


# The worker counts these itself.
COUNTS = (
    Sum("count", "replicas of the group that have finished a chunk", dtype="i8"),
    Sum("drives", "drives", dtype="i8", by=("replica", "chunk")),
)


def array_shapes(sums: Iterable[Sum], groups: int, bins: int) -> dict[str, tuple[int, ...]]:
    rows = {"replica": (groups,), "chunk": (bins,), "": ()}
    return {key: (*rows[by], *one.shape) for one in sums for key, by in one.keys.items()}
