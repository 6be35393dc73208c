"""What defines a run. Its numbers depend on these values and on nothing else."""

import math
import secrets
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from ..families.directed.defaults import (
    DEFAULT_HEIGHT,
    DEFAULT_K,
    DEFAULT_REPLICAS,
    PAPER_CHUNK_SIZE,
    SEED_BITS,
    default_chunk_size,
    default_width,
    direct_chunk_size,
)
from ..families.directed.rule import Rule, RuleLike
from .exceptions import InputError

LEAST_HEIGHT = 16  # of those that are measured inside a taller pile
MAX_HEIGHT = 1 << 24
MAX_WIDTH = 1 << 28
MAX_DRIVES = 1 << 60
INITS = ("random", "empty")
ENGINES = ("lattice", "direct")
KEY_BITS = 48  # the direct engine's, for all the coordinates of a site


@dataclass(frozen=True, init=False)
class Parameters:
    """`replicas` lattices, each warmed up and then measured over `chunks` chunks of `chunk_size` drives.

    The `direct` engine has no lattice: its drives are independent, and its `width` is 0.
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
    engine: str = "lattice"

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
        engine: str | None = None,
    ) -> None:
        rule, height = Rule.of(rule), whole_number(height, "height")
        engine = _chosen_engine(rule, engine)
        check_height(rule, height)
        if engine == "direct":
            _refuse_lattice_options(width, init, warm_up)
            width, best_chunk = 0, direct_chunk_size(height)
        elif width is None and chunks == 1:
            best_chunk = default_chunk_size(rule, height)
        else:
            best_chunk = PAPER_CHUNK_SIZE
        counts = {
            "height": height,
            "width": default_width(rule, height) if width is None else width,
            "replicas": replicas,
            "seed": chosen_seed(seed),
            "chunks": chunks,
            "chunk_size": best_chunk if chunk_size is None else chunk_size,
            "warm_up": warm_up,
        }
        vars(self).update(
            {name: whole_number(value, name.replace("_", "-")) for name, value in counts.items()}
        )
        vars(self).update(rule=rule, init=init, engine=engine)
        if engine == "lattice":
            check_shape(self.rule, self.height, self.width)
        for name, least in (("replicas", 1), ("chunks", 1), ("chunk_size", 1), ("warm_up", 0)):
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

    def facts(self) -> dict[str, Any]:
        """Its keys in a JSON output."""
        return vars(self) | self.rule.facts() | {"width": self.width or None, "engine": self.engine}


def _chosen_engine(rule: Rule, engine: str | None) -> str:
    if engine is None:
        return "lattice" if rule.in_papers_family else "direct"
    if engine not in ENGINES:
        raise InputError(f"the engine must be {' or '.join(ENGINES)}; got {engine!r}")
    if engine == "lattice" and not rule.in_papers_family:
        raise InputError(f"the lattice engine runs only the paper's family; {rule} needs the direct engine")
    return engine


def _refuse_lattice_options(width: int | None, init: str, warm_up: int) -> None:
    for name, value, given in (
        ("width", width, width),
        ("init", init, init == "empty"),
        ("warm-up", warm_up, warm_up),
    ):
        if given:
            raise InputError(
                f"{name} {value} means nothing to the direct engine, whose pile is infinitely wide and "
                f"always stationary; leave --{name} out"
            )


def measured_depths(height: int) -> tuple[int, ...]:
    """The rows whose flux is measured: t = 0, 1, 3, 7, ... and the bottom row."""
    return (*((1 << k) - 1 for k in range((height - 1).bit_length())), height - 1)


def whole_number(value: float, name: str) -> int:
    """An int, also from a numpy integer or a float such as 1e6."""
    if isinstance(value, Integral) or (isinstance(value, float) and value.is_integer()):
        return int(value)
    raise InputError(f"{name} must be a whole number; got {value!r}")


def chosen_seed(seed: int | None) -> int:
    """The user's, or a fresh one."""
    seed = secrets.randbits(SEED_BITS) if seed is None else whole_number(seed, "the seed")
    if seed < 0:
        raise InputError(f"the seed must be at least 0; got {seed}")
    return seed


def greatest_height(rule: Rule) -> int:
    """In three dimensions and more, one row of one avalanche has up to about L sites, and must fit in memory.

    Their coordinates share KEY_BITS. About e^-100 of the deepest avalanches are wider than 20 σ √L.
    """
    if rule.dimension == 2:
        return MAX_HEIGHT
    side = 2 ** (KEY_BITS // (rule.dimension - 1))
    return 2 ** min(18, math.floor(math.log2((side / 20) ** 2 / rule.variance)))


def check_height(rule: Rule, height: int) -> None:
    most = greatest_height(rule)
    if not 1 <= height <= most:
        whose = f" for {rule}" * (most < MAX_HEIGHT)
        raise InputError(
            f"the height L must be from 1 to {most} (2^{most.bit_length() - 1}){whose}; got {height}"
        )


def check_shape(rule: Rule, height: int, width: int) -> None:
    """Refuse a lattice that the kernel cannot run."""
    if not rule.in_papers_family:
        raise InputError(f"a lattice holds only the paper's family of rules; dasp.avalanches samples {rule}")
    check_height(rule, height)
    if not len(rule) <= width <= MAX_WIDTH:
        raise InputError(
            f"the width M must be from {len(rule)}, the length of the rule, to 2^28; got {width}"
        )
