"""What defines a run. Its numbers depend on these values and on nothing else."""

import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .exceptions import InputError
from .family import Family, family_of

DEFAULT_REPLICAS = 256
# Short enough to retype and exact as a JSON number, yet too many for two runs to meet by chance.
SEED_BITS = 48
LEAST_HEIGHT = 16  # of those that are measured unasked
MAX_HEIGHT = 1 << 24
MAX_HEIGHTS = 64
MAX_DRIVES = 1 << 60


@dataclass(frozen=True, init=False)
class Parameters:
    """`replicas` piles, each warmed up and then measured over `chunks` chunks of `chunk_size` drives.

    `rule` is K, weights, a `Rule`, or one of `dasp.rules`. `height` is the greatest L; where each L is a pile
    of its own, it may be a list of them all. `width`, `init` and `engine` are for directed piles. The
    `direct` engine has no lattice: its drives are independent, and its `width` is 0. On the `lattice` engine
    each drive has a pile of its own, `independent`, unless a width, several chunks, an empty start or a
    warm-up asks for one lattice.
    The defaults are those of `dasp run`. Without a `seed`, a fresh one is drawn and kept here.
    """

    rule: Any
    height: int
    width: int
    replicas: int
    seed: int
    chunks: int
    chunk_size: int
    init: str
    warm_up: int
    engine: str = "lattice"
    lower_heights: tuple[int, ...] | None = None  # those below `height`, unless they are the powers of two
    independent: bool = False
    chunk_sizes: tuple[int, ...] | None = None  # by height, where the family shares the drives unequally

    def __init__(
        self,
        rule: Any = None,
        height: int | Iterable[int] | None = None,
        width: int | None = None,
        replicas: int = DEFAULT_REPLICAS,
        seed: int | None = None,
        chunks: int = 1,
        chunk_size: int | None = None,
        init: str = "random",
        warm_up: int = 0,
        engine: str | None = None,
        lower_heights: Iterable[int] | None = None,
        independent: bool | None = None,
        chunk_sizes: Iterable[int] | None = None,
    ) -> None:
        family, values = family_of(rule), vars(self)
        *lower, height = heights_of(family.default_height(rule) if height is None else height, lower_heights)
        values.update(rule=family.rule_of(rule), height=height, width=width, replicas=replicas)
        values.update(
            seed=chosen_seed(seed), chunks=chunks, chunk_size=chunk_size, init=init, warm_up=warm_up
        )
        values.update(engine=engine, lower_heights=None if lower == _octaves(height) else tuple(lower))
        for name, least in (("replicas", 1), ("chunks", 1), ("chunk_size", 1), ("warm_up", 0)):
            if name != "chunk_size" or chunk_size is not None:
                values[name] = whole_number(values[name], name.replace("_", "-"), least)
        sizes = tuple(whole_number(size, "chunk-size", 1) for size in chunk_sizes or ())
        # They go with one list of heights and one chunk size, either of which `replace` may have changed.
        values["chunk_sizes"] = sizes if len(sizes) == len(lower) + 1 and sizes[-1] == chunk_size else None
        values.update(independent=False)
        values.update(family.settle(values | {"heights": self.heights, "independent": independent}))
        if not 1 <= min(self.heights) <= height <= MAX_HEIGHT:
            wrong = height if height > MAX_HEIGHT else min(self.heights)
            raise InputError(f"L must be from 1 to {MAX_HEIGHT} (2^24); got {wrong}")
        if self.drives + self.warm_up > MAX_DRIVES:
            raise InputError(f"a run can have at most {MAX_DRIVES:.2e} drives, warm-up included")

    @property
    def family(self) -> Family:
        """That of the rule."""
        return family_of(self.rule)

    @property
    def drives(self) -> int:
        """The measured drives of the whole run, at its greatest height."""
        return self.replicas * self.chunks * self.chunk_size

    @property
    def drives_by_height(self) -> tuple[int, ...]:
        """Those of one chunk."""
        return self.chunk_sizes or (self.chunk_size,) * len(self.heights)

    @property
    def heights(self) -> tuple[int, ...]:
        """The measured heights: those that were listed, or each power of two from 16 and then `height`."""
        return (*(_octaves(self.height) if self.lower_heights is None else self.lower_heights), self.height)

    @property
    def depths(self) -> tuple[int, ...]:
        """The rows of a directed pile whose flux is measured."""
        return measured_depths(self.height)

    def facts(self) -> dict[str, Any]:
        """Its keys in a JSON output."""
        own = {name: value for name, value in vars(self).items() if name != "lower_heights"}
        own |= {"family": self.family.name, "heights": list(self.heights), "rule": None}
        return own | self.rule.facts() | {"width": self.width or None, "engine": self.engine}


def heights_of(height: Any, lower: Iterable[int] | None = None) -> tuple[int, ...]:
    """All the heights that one height or a list of them asks for, rising."""
    listed = isinstance(height, Iterable) and not isinstance(height, str) and getattr(height, "ndim", 1) > 0
    given = {whole_number(one, "height") for one in (height if listed else [height])}
    if not listed:
        (top,) = given
        given |= {whole_number(L, "height") for L in (_octaves(top) if lower is None else lower) if top > L}
    if not given or (listed and len(given) > MAX_HEIGHTS):
        raise InputError(f"a list of heights has from 1 to {MAX_HEIGHTS} of them; got {len(given)}")
    return tuple(sorted(given))


def _octaves(height: int) -> list[int]:
    return [1 << k for k in range(max(height - 1, 0).bit_length()) if 1 << k >= LEAST_HEIGHT]


def measured_depths(height: int) -> tuple[int, ...]:
    """The rows whose flux is measured: t = 0, 1, 3, 7, ... and the bottom row."""
    return (*((1 << k) - 1 for k in range((height - 1).bit_length())), height - 1)


def whole_number(value: float, name: str, least: int | None = None) -> int:
    """An int, also from a numpy integer or a float such as 1e6."""
    if not (isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())):
        raise InputError(f"{name} must be a whole number; got {value!r}")
    if least is not None and value < least:
        raise InputError(f"{name} must be at least {least}; got {int(value)}")
    return int(value)


def chosen_seed(seed: int | None) -> int:
    """The user's, or a fresh one."""
    return secrets.randbits(SEED_BITS) if seed is None else whole_number(seed, "the seed", 0)


def whole_numbers(values: ArrayLike, name: str, end: int) -> NDArray[np.integer]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be an array with rows of one length") from None
    whole = array.dtype.kind in "iub" or (array.dtype.kind == "f" and bool((array == np.rint(array)).all()))
    if not whole:
        raise InputError(f"{name} must be whole numbers")
    if array.size and not 0 <= array.min() <= array.max() < end:
        raise InputError(f"{name} must be from 0 to {end - 1}; got {array.min()} to {array.max()}")
    return array
