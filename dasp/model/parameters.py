"""What defines a run. Its numbers depend on these values and on nothing else."""

import math
from dataclasses import dataclass
from numbers import Integral

from ..errors import InputError
from .rule import Rule

LEAST_HEIGHT = 16  # of those that are measured inside a taller pile
MAX_HEIGHT = 1 << 24
MAX_WIDTH = 1 << 28
MAX_DRIVES = 1 << 60
INITS = ("random", "empty")


@dataclass(frozen=True)
class Parameters:
    """`replicas` lattices, each warmed up and then measured over `chunks` chunks of `chunk_size` drives."""

    rule: Rule
    height: int
    width: int
    replicas: int
    seed: int
    chunks: int = 1
    chunk_size: int = 1_000_000
    init: str = "random"
    warm_up: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "rule", Rule.of(self.rule))
        for name in ("height", "width", "replicas", "seed", "chunks", "chunk_size", "warm_up"):
            object.__setattr__(self, name, whole_number(getattr(self, name), name.replace("_", "-")))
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


def check_shape(rule: Rule, height: int, width: int) -> None:
    """Refuse a lattice that the kernel cannot run."""
    if not 1 <= height <= MAX_HEIGHT:
        raise InputError(f"the height L must be from 1 to {MAX_HEIGHT} (2^24); got {height}")
    if not len(rule) <= width <= MAX_WIDTH:
        raise InputError(
            f"the width M must be from {len(rule)}, the length of the rule, to 2^28; got {width}"
        )


def default_width(rule: Rule, height: int) -> int:
    """Up to L=16384, a width that no avalanche can span. Past it, the best one for error per CPU second.

    A wider pile has fewer drives a column, so less correlation, but its fill grows as L and a drive's cost
    only as √L. benchmarks/width.py measures the balance; the fill is cheapest for K=2 and 4.
    """
    if height <= 16384:
        return max(height * (rule.K - 1), 32768)
    balanced = min(2**16, {2: 2**26, 4: 2**25}.get(rule.K, 2**24) / math.sqrt(height))
    # Of the avalanches that reach row L, a share of about exp(-M² / (4 σ² L)) is wider than M.
    safe = 14 * math.sqrt(rule.variance * height)
    return 4096 * math.ceil(max(balanced, safe) / 4096)
