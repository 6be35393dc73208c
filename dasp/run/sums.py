"""Adding up chunks, by group of replicas and by bin of chunks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.parameters import Parameters
from ..core.streams import STREAM_VERSION
from ..core.sums import Arrays, Tally, array_shapes

Part = dict[str, tuple[Any, NDArray[Any]]]  # for each array: some of its rows, and their values

# Replica r is in group r % GROUPS. A prime, so that ranks whose shares are a round number of replicas
# apart fill different groups, and an unfinished run has many groups too.
GROUPS = 4099
MOST_BINS = 4096


def chunks_per_bin(chunks: int) -> int:
    """The least power of two that leaves at most MOST_BINS bins."""
    return 1 << ((chunks - 1) // MOST_BINS).bit_length()


class Sums:
    """The arrays of a `Run`."""

    def __init__(self, parameters: Parameters, stream_version: int = STREAM_VERSION) -> None:
        self.parameters, declared = parameters, parameters.family.sums(parameters, stream_version)
        self.chunks_per_bin = chunks_per_bin(parameters.chunks)
        bins = -(-parameters.chunks // self.chunks_per_bin)
        shapes = array_shapes(declared, min(parameters.replicas, GROUPS), bins)
        self.arrays = {key: np.zeros(shapes[key], one.dtype) for one in declared for key in one.keys}
        self._roundings = {key: np.zeros(a.shape) for key, a in self.arrays.items() if a.dtype.kind == "f"}
        self._places = [(one.name, key, by) for one in declared for key, by in one.keys.items()]

    @property
    def drives(self) -> int:
        return int(self.arrays["replica_drives"].sum())

    def add(self, replica: int, chunk: int, tally: Tally) -> None:
        terms = {**tally, "count": chunk == 0, "drives": self.parameters.chunk_size}
        rows: dict[str, Any] = {"replica": replica % GROUPS, "chunk": chunk // self.chunks_per_bin, "": ...}
        for name, key, by in self._places:
            total, row = self.arrays[key], rows[by]
            if (rounding := self._roundings.get(key)) is None:
                total[row] += terms[name]
                continue
            # Kahan's summation: millions of terms then give the same sum however the ranks share them.
            term = terms[name] - rounding[row]
            new_total = total[row] + term
            rounding[row], total[row] = (new_total - total[row]) - term, new_total

    def take(self) -> Part:
        """The rows that have anything, which are then set to zero."""
        rows: dict[str, Any] = {"": ...}
        for by in ("replica", "chunk"):
            used = np.flatnonzero(drives := self.arrays[f"{by}_drives"])
            rows[by] = used if len(used) < len(drives) else ...
        part = {key: (rows[by], self.arrays[key][rows[by]].copy()) for _, key, by in self._places}
        for key, (taken, _) in part.items():
            self.arrays[key][taken] = 0
            if key in self._roundings:
                self._roundings[key][taken] = 0
        return part

    def add_part(self, part: Part) -> None:
        for key, (rows, values) in part.items():
            self.arrays[key][rows] += values

    def add_earlier(self, sums: Arrays) -> None:
        """Add an earlier part of the same run, which may have had fewer replicas and so fewer groups."""
        self.add_part({key: (tuple(map(slice, sums[key].shape)), sums[key]) for key in self.arrays})
