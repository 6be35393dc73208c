"""One undirected pile with its random streams, and the engine that gives a replica one of each L."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dasp import _kernel
from dasp.core import streams
from dasp.core.adding import PIECE, Adder, Floats
from dasp.core.parameters import Parameters
from dasp.core.piles import PilesEngine

from .defaults import MANNA_HEIGHTS, settling_drives
from .grid import BoxGrid, Heights, LineGrid
from .rule import MODELS, BoxRule

WORK = 1 << 19  # the topplings or vectors of a few milliseconds
SNAPSHOTS = 16  # of the heights, in a chunk
# A running box has 3 bytes a site. The rest is for BTW's start, and for copies of the heights.
BYTES_A_SITE = 9


class BoxPile:
    """It starts empty. Its iterators yield every few milliseconds, also inside an avalanche."""

    def __init__(
        self, rule: BoxRule, L: int, key: tuple[int, int, int], kernel: str, stationary: bool = True
    ) -> None:
        """The `key` is the seed, the replica and the purpose of its streams."""
        self.rule, self.L, self._stationary = rule, L, stationary
        self._generator, self._stream = streams.generator(*key, L, 0), streams.bit_generator(*key, L, 1)
        # RandomState's algorithms stay the same from one numpy to the next.
        self._below: Any = partial(np.random.RandomState(self._stream).randint, dtype=np.uint32)
        self._toppler = _kernel.Toppler(
            list(MODELS).index(rule.name), rule.dimension, L, self._generator, kernel
        )
        self.grid = (LineGrid if rule.dimension == 1 else BoxGrid)(rule, L, self._toppler)
        self.shape = (L,) * rule.dimension
        self.grid.fill(np.zeros(self.shape, np.uint8))

    def settle(self) -> Iterator[None]:
        """The stationary state is the same for either drive, since additions at different sites commute."""
        rule, L = self.rule, self.L
        if not self._stationary:
            return
        if rule.name == "btw":
            while not self._toppler.draw_recurrent(WORK):
                yield
        elif rule.name == "oslo":  # from the steepest pile, one grain gives the stationary state exactly
            self.grid.fill(np.full(L, 2, np.uint8))
            yield from self.relax(np.zeros(1, np.uint32), np.empty((1, 3)))
        else:
            self.grid.fill(_even_heights(self.shape, MANNA_HEIGHTS[rule.dimension]))
            drives = settling_drives(rule.dimension, L)
            for done in range(0, drives, PIECE):
                sites = self._below(L**rule.dimension, size=min(PIECE, drives - done))
                yield from self.relax(sites, np.empty((len(sites), 3)))

    def sites(self, count: int) -> NDArray[np.uint32]:
        """Those of the next drives."""
        return self._below(self.rule.driven_sites(self.L), size=count)

    def relax(self, sites: NDArray[np.uint32], outcomes: Floats, work: int = WORK) -> Iterator[None]:
        """Drive these sites, for outcomes[drive, observable]. With no `work`, it yields before each step."""
        if len(sites):
            self._toppler.begin(sites, outcomes)
            while not self._toppler.advance(work):
                yield

    def run(self, drives: int, adder: Adder | None, column: int) -> Iterator[None]:
        stretch = -(-drives // SNAPSHOTS) or 1
        for first in range(0, drives, stretch):
            for done in range(first, end := min(first + stretch, drives), PIECE):
                outcomes = np.empty((min(PIECE, end - done), 3))
                yield from self.relax(self.sites(len(outcomes)), outcomes)
                if adder:
                    adder.add_all(column, outcomes.T, done)
                yield
            if adder:
                heights = self.grid.heights()
                centre = heights[(slice(3 * self.L // 8, self.L - 3 * self.L // 8),) * heights.ndim]
                adder.tally["snapshots"][column] += 1, heights.mean(), centre.mean()

    def save(self) -> tuple[NDArray[np.uint32], Heights]:
        self._toppler.drop_noise()
        return np.array([self._generator, streams.words_of(self._stream)]), self.grid.heights()

    def restore(self, generators: NDArray[np.uint32], state: Heights) -> None:
        self._generator[:] = generators[0]
        streams.resume(self._stream, generators[1])
        # A height that no stable site has could overrun the kernel's lists.
        self.grid.fill(np.minimum(state.reshape(self.shape), self.rule.threshold - 1))


def _even_heights(shape: tuple[int, ...], mean: float) -> Heights:
    """Zeros and ones with this mean over any stretch, and no period."""
    heights, step = np.empty(shape, np.uint8), np.uint32(mean * 2**32)
    for first in range(0, heights.size, 1 << 20):
        part = heights.reshape(-1)[first : first + (1 << 20)]
        part[:] = np.arange(first, first + len(part), dtype=np.uint32) * step < step
    return heights


class BoxEngine(PilesEngine):
    working_copies = BYTES_A_SITE

    def __init__(self, parameters: Parameters, kernel: str) -> None:
        super().__init__(parameters)
        self._kernel = kernel

    def pile(self, replica: int, L: int) -> BoxPile:
        p = self.parameters
        return BoxPile(p.rule, L, (p.seed, replica, streams.PILES), self._kernel, p.init == "random")

    @property
    def state_bytes(self) -> list[int]:
        return [L**self.parameters.rule.dimension for L in self.parameters.heights]
