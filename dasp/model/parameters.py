"""What defines a run. Its numbers depend on these values and on nothing else."""

import secrets
from dataclasses import dataclass
from numbers import Integral

from ..errors import InputError
from .defaults import (
    DEFAULT_HEIGHT,
    DEFAULT_K,
    DEFAULT_REPLICAS,
    PAPER_CHUNK_SIZE,
    SEED_BITS,
    default_chunk_size,
    default_width,
)
from .rule import Rule, RuleLike

LEAST_HEIGHT = 16  # of those that are measured inside a taller pile
MAX_HEIGHT = 1 << 24
MAX_WIDTH = 1 << 28
MAX_DRIVES = 1 << 60
INITS = ("random", "empty")


@dataclass(frozen=True, init=False)
class Parameters:
    """`replicas` lattices, each warmed up and then measured over `chunks` chunks of `chunk_size` drives.

    The defaults are those of `dasp run`. Without a `seed`, a fresh one is drawn and kept here.
    """

    rule: Rule
    height: int
    width: int
    replicas: int
    seed: int
    chunks: int
    chunk_size: int
    init: str
    warm_up: int

    def __init__(
        self,
        rule: RuleLike = DEFAULT_K,
        height: int = DEFAULT_HEIGHT,
        width: int | None = None,
        replicas: int = DEFAULT_REPLICAS,
        seed: int | None = None,
        chunks: int = 1,
        chunk_size: int | None = None,
        init: str = "random",
        warm_up: int = 0,
    ) -> None:
        rule, height = Rule.of(rule), whole_number(height, "height")
        check_height(height)
        if chunk_size is None:
            chunk_size = (
                default_chunk_size(rule, height) if width is None and chunks == 1 else PAPER_CHUNK_SIZE
            )
        counts = {
            "height": height,
            "width": default_width(rule, height) if width is None else width,
            "replicas": replicas,
            "seed": secrets.randbits(SEED_BITS) if seed is None else seed,
            "chunks": chunks,
            "chunk_size": chunk_size,
            "warm_up": warm_up,
        }
        vars(self).update(
            {name: whole_number(value, name.replace("_", "-")) for name, value in counts.items()}
        )
        vars(self).update(rule=rule, init=init)
        check_shape(self.rule, self.height, self.width)
        for name, least in (("replicas", 1), ("chunks", 1), ("chunk_size", 1), ("warm_up", 0), ("seed", 0)):
            if (value := getattr(self, name)) < least:
                raise InputError(f"{name.replace('_', '-')} must be at least {least}; got {value}")
        if self.init not in INITS:
            raise InputError(f"init must be {' or '.join(INITS)}; got {self.init!r}")
        if self.drives + self.warm_up > MAX_DRIVES:
            raise InputError(f"a run can have at most {MAX_DRIVES:.2e} drives, warm-up included")

    @property
    def drives(self) -> int:
        """The measured drives of the whole run."""
        return self.replicas * self.chunks * self.chunk_size

    @property
    def heights(self) -> tuple[int, ...]:
        """The measured heights: each power of two from 16 below the pile's own, then its own."""
        return tuple(t + 1 for t in self.depths if t + 1 >= min(LEAST_HEIGHT, self.height))

    @property
    def depths(self) -> tuple[int, ...]:
        return measured_depths(self.height)


def measured_depths(height: int) -> tuple[int, ...]:
    """The rows whose flux is measured: t = 0, 1, 3, 7, ... and the bottom row."""
    return (*((1 << k) - 1 for k in range((height - 1).bit_length())), height - 1)


def whole_number(value: float, name: str) -> int:
    """An int, also from a numpy integer or a float such as 1e6."""
    if isinstance(value, Integral) or (isinstance(value, float) and value.is_integer()):
        return int(value)
    raise InputError(f"{name} must be a whole number; got {value!r}")


def check_height(height: int) -> None:
    if not 1 <= height <= MAX_HEIGHT:
        raise InputError(f"the height L must be from 1 to {MAX_HEIGHT} (2^24); got {height}")


def check_shape(rule: Rule, height: int, width: int) -> None:
    """Refuse a lattice that the kernel cannot run."""
    check_height(height)
    if not len(rule) <= width <= MAX_WIDTH:
        raise InputError(
            f"the width M must be from {len(rule)}, the length of the rule, to 2^28; got {width}"
        )
