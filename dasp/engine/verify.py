"""The kernel's self-check: a batch must leave the lattice, and topple as often, as bulk relaxation says."""

import numpy as np
from numpy.typing import NDArray

from .. import _kernel
from ..errors import VerificationError
from ..model.parameters import Parameters
from .batch import Rows


class Verifier:
    """Follows one batch, whose drives per column are `counts`, down every slab."""

    def __init__(self, kernel: _kernel.Kernel, counts: NDArray[np.int64], name: str) -> None:
        self._kernel, self._grains, self._name = kernel, counts.copy(), name
        self._flux: list[NDArray[np.int64]] = []

    def check_slab(self, before: Rows, after: Rows) -> None:
        """`before` is used up."""
        flux = np.empty(len(before), np.int64)
        self._kernel.relax(before, self._grains, flux)
        if not np.array_equal(before, after):
            row = sum(map(len, self._flux)) + int((before != after).any(axis=1).argmax())
            raise self._failure(f"the heights of row {row}")
        self._flux.append(flux)

    def check_sums(self, sums: NDArray[np.void], parameters: Parameters) -> None:
        flux, at, heights = np.concatenate(self._flux), list(parameters.depths), len(parameters.heights)
        sizes = sums["ended"]["moments"][:, 0].cumsum() + sums["going"]["moments"][:, 0]
        if not np.array_equal(flux.cumsum()[at][-heights:], sizes[-heights:]):
            raise self._failure("the sum of the sizes")
        if not np.array_equal(flux[at], sums["flux"]):
            raise self._failure("the flux")

    def _failure(self, what: str) -> VerificationError:
        return VerificationError(f"{self._name}: the kernel and the bulk relaxation disagree on {what}")
