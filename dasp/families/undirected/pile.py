"""An undirected pile to drive by hand."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.recfunctions import unstructured_to_structured
from numpy.typing import ArrayLike, NDArray

from dasp.core import kernels, streams
from dasp.core.exceptions import InputError
from dasp.core.parameters import chosen_seed, whole_number, whole_numbers
from dasp.core.printing import Card, Shown
from dasp.core.records import PIECE, Origin
from dasp.run.memory import check_memory

from .engine import BYTES_A_SITE, BoxPile
from .rule import RECORD, BoxRule


class Pile(Shown):
    """A box of side L under `dasp.rules.manna`, `oslo` or `btw`: stationary, or else with these `heights`.

    Its numbers depend on the seed alone, however the drives are split into calls. For Oslo the heights are
    the slopes, and one of 2 has the threshold 2. It can be copied and pickled; that skips some random
    numbers, so that the pile and its copy go on alike.
    """

    def __init__(
        self,
        rule: BoxRule,
        L: int,
        seed: int | None = None,
        heights: ArrayLike | None = None,
        kernel: str | None = None,
    ) -> None:
        if not isinstance(rule, BoxRule):
            raise InputError(f"a Pile takes dasp.rules.manna(), oslo() or btw(); got {rule!r}")
        self.rule, self.L, self.seed, kernel = (
            rule,
            rule.checked(L),
            chosen_seed(seed),
            kernels.choose(kernel),
        )
        check_memory(BYTES_A_SITE * self.L**rule.dimension, working=1, ranks=1)
        self._pile = BoxPile(rule, self.L, (self.seed, 0, streams.RECORDS), kernel, heights is None)
        self._moving = self._pile.settle()
        if heights is not None:
            if (given := whole_numbers(heights, "heights", rule.threshold)).shape != self._pile.shape:
                raise InputError(f"heights must have the shape {self._pile.shape}; got {given.shape}")
            self._pile.grid.fill(given.astype(np.uint8))

    @property
    def heights(self) -> NDArray[np.uint8]:
        """A copy, with an axis for each dimension."""
        return self._at_rest().grid.heights()

    def drive(self, count: int = 1, at: ArrayLike | None = None) -> NDArray[np.int64]:
        """The sizes of `count` drives; or of one on each site `at`, by its index in `heights.flat`."""
        return self.record(count, at)["size"]

    def record(self, count: int = 1, at: ArrayLike | None = None) -> NDArray[np.void]:
        """Drive as `drive` does, and return the `size`, `duration` and `area` of each avalanche."""
        sites = self._sites(count, at)
        self._moving = self._pile.relax(sites, outcomes := np.empty((len(sites), 3)))
        self._at_rest()
        return unstructured_to_structured(outcomes, RECORD)

    def trace(self, at: int | None = None) -> list[NDArray[np.int64]]:
        """Drive once, and return for each step the sites that toppled, as indices in `heights.flat`."""
        self._moving = self._pile.relax(
            self._sites(1, None if at is None else [at]), np.empty((1, 3)), work=0
        )
        return [np.sort(self._pile.grid.toppling()) for _ in self._moving]

    def copy(self) -> "Pile":
        """A pile in the same state, to be driven by itself."""
        make, arguments, generators = self.__reduce__()
        (twin := make(*arguments)).__setstate__(generators)
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        generators, heights = self._at_rest().save()
        return Pile, (self.rule, self.L, self.seed, heights), generators

    def __setstate__(self, generators: NDArray[np.uint32]) -> None:
        self._pile.restore(np.array([streams.checked(words) for words in generators]), self.heights)

    def _at_rest(self) -> BoxPile:
        """It finishes what Ctrl-C has broken off, too."""
        for _ in self._moving:
            pass
        return self._pile

    def _sites(self, count: int, at: ArrayLike | None) -> NDArray[np.uint32]:
        if at is None:
            return self._at_rest().sites(whole_number(count, "count", 0))
        if (sites := whole_numbers(at, "the sites", self._at_rest().L ** self.rule.dimension)).ndim > 1:
            raise InputError("each site is one index in heights.flat; numpy.ravel_multi_index makes them")
        return sites.astype(np.uint32).reshape(-1)

    def _card(self) -> Card:
        rows = {"side L": self.L, "mean height": f"{self.heights.mean():.4f}", "seed": self.seed}
        return Card(f"A pile of {self.rule.label}", [(name, str(value)) for name, value in rows.items()])


def pieces(origin: Origin, kernel: str) -> Iterator[NDArray[np.void]]:
    pile = Pile(origin.rule, origin.height, origin.seed, kernel=kernel)
    return (pile.record(min(PIECE, origin.count - done)) for done in range(0, origin.count, PIECE))
