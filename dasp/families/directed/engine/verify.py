"""The kernel's self-check: a batch must leave the lattice, and topple as often, as bulk relaxation says."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from dasp import _kernel
from dasp.core.exceptions import VerificationError
from dasp.core.parameters import Parameters

from .batch import Batch, Rows


class Verifier:
    """Follows one batch down every slab. `counts` has its drives per column once they have all entered."""

    def __init__(self, kernel: _kernel.Kernel, counts: NDArray[np.int64], name: str) -> None:
        self._kernel, self._counts, self._name = kernel, counts, name
        self._flux: list[NDArray[np.int64]] = []

    def run(
        self,
        batch: Batch,
        slices: Iterable[NDArray[np.uint32]],
        lattice: Iterator[Rows],
        parameters: Parameters,
    ) -> None:
        watched = self._watched(lattice)
        batch.run(slices, watched)
        for _ in watched:  # the last slab that was swept, and those that no avalanche should reach
            pass
        self._check_sums(batch.sums, parameters)

    def _watched(self, lattice: Iterator[Rows]) -> Iterator[Rows]:
        """Each slab is checked when the next is asked for."""
        grains = None
        for rows in lattice:
            before = rows.copy()
            yield rows
            grains = self._counts.copy() if grains is None else grains
            self._check_slab(before, rows, grains)

    def _check_slab(self, before: Rows, after: Rows, grains: NDArray[np.int64]) -> None:
        flux = np.empty(len(before), np.int64)
        self._kernel.relax(before, grains, flux)
        if not np.array_equal(before, after):
            row = sum(map(len, self._flux)) + int((before != after).any(axis=1).argmax())
            raise self._failure(f"the heights of row {row}")
        self._flux.append(flux)

    def _check_sums(self, sums: NDArray[np.void], parameters: Parameters) -> None:
        flux, at, heights = np.concatenate(self._flux), list(parameters.depths), len(parameters.heights)
        sizes = sums["ended"]["moments"][:, 0].cumsum() + sums["going"]["moments"][:, 0]
        if not np.array_equal(flux.cumsum()[at][-heights:], sizes[-heights:]):
            raise self._failure("the sum of the sizes")
        if not np.array_equal(flux[at], sums["flux"]):
            raise self._failure("the flux")

    def _failure(self, what: str) -> VerificationError:
        return VerificationError(f"{self._name}: the kernel and the bulk relaxation disagree on {what}")
