"""Which runs a reproduction makes, and the form of its joint fit. docs/reproduction.md says why these."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..parameters import Parameters
from ..rule import Rule
from . import paper

DEFAULT_SEED = 151106088  # the paper's arXiv number
RULES = (Rule.of(2), Rule.of(3), Rule.of(4))
WEIGHTED = Rule.of((1, 2, 1))
# The highest orders that are known exactly for every rule and height, so the fit's bias is known too.
JOINT_ORDERS = (2, 3)
WARM_UPS = {
    "empty": (paper.FIRST_SETTLED, 10**8, 10**9, 10**10, paper.SECOND_DRIFTING, 10**12),
    "random": (0, paper.SECOND_DRIFTING),
}
LONG_FILES, LONG_CHUNKS = 8, 32
MAX_SCALE = 1e6


@dataclass(frozen=True)
class Piles:
    """The replicas of one run file."""

    height: int
    width: int
    replicas: int
    chunk_size: int


@dataclass(frozen=True)
class Size:
    number: int  # goes into the seeds, so that two sizes share no replica
    scaling: Mapping[Rule, tuple[Piles, ...]]
    min_height: int  # of the joint fit
    terms: int  # its corrections: L^(-1/2), L^(-1), ...
    transient: Piles
    long: Piles  # for each of LONG_FILES files
    clusters: int  # traced for each K and height


def _transient(replicas: int, chunk_size: int) -> Piles:
    return Piles(paper.TRANSIENT_HEIGHT, paper.TRANSIENT_WIDTH, replicas, chunk_size)


def _alike(*piles: Piles) -> dict[Rule, tuple[Piles, ...]]:
    return {**dict.fromkeys(RULES, piles), WEIGHTED: piles[:1]}


SIZES = {
    "tiny": Size(
        number=0,
        scaling=_alike(Piles(paper.HEIGHT, 2048, 32, 20_000), Piles(1 << 15, 3072, 16, 10_000)),
        min_height=64,
        terms=2,
        transient=_transient(16, 10_000),
        long=Piles(128, 256, 2, 5_000),
        clusters=8,
    ),
    "quick": Size(
        number=1,
        scaling=_alike(Piles(paper.HEIGHT, 8192, 96, 250_000), Piles(1 << 18, 8192, 16, 100_000)),
        min_height=32,
        terms=3,
        transient=_transient(16, 250_000),
        long=Piles(512, 1024, 4, 50_000),
        clusters=24,
    ),
    "full": Size(
        number=2,
        scaling=_alike(Piles(paper.HEIGHT, 32768, 1000, 1_000_000), Piles(1 << 18, 16384, 64, 1_000_000)),
        min_height=32,
        terms=3,
        transient=_transient(96, 1_000_000),
        long=Piles(2048, 4096, 8, 1_000_000),
        clusters=200,
    ),
}


@dataclass(frozen=True)
class Plan:
    """Each group of runs maps the names of its files to their parameters."""

    name: str
    size: Size
    seed: int
    scale: float
    scaling: Mapping[str, Parameters]
    transient: Mapping[str, Parameters]
    long: Mapping[str, Parameters]

    @property
    def files(self) -> dict[str, Parameters]:
        return {**self.transient, **self.long, **self.scaling}

    @property
    def command(self) -> str:
        scale = f" --scale {self.scale:g}" if self.scale != 1 else ""
        return f"dasp reproduce --size {self.name} --seed {self.seed}{scale}"


def make_plan(name: str, seed: int = DEFAULT_SEED, scale: float = 1) -> Plan:
    """`scale` multiplies the replicas, down to the fewest that give errors and a joint fit."""
    if seed < 0:
        raise InputError(f"--seed must be at least 0; got {seed}")
    if not 0 < scale <= MAX_SCALE:
        raise InputError(f"--scale must be above 0 and at most {MAX_SCALE:g}; got {scale:g}")
    size = SIZES[name]
    # Runs with one seed would share their random streams.
    seeds = iter(range(1000 * seed + 100 * size.number, 1000 * seed + 100 * (size.number + 1)))

    def run(rule: Rule, piles: Piles, fewest: int, **more: Any) -> Parameters:
        replicas = max(min(fewest, piles.replicas), math.ceil(scale * piles.replicas))
        return Parameters(
            rule, piles.height, piles.width, replicas, next(seeds), chunk_size=piles.chunk_size, **more
        )

    scaling = {
        f"{slug(rule)}-L{piles.height}.h5": run(rule, piles, 16 if index else 48)
        for rule, runs in size.scaling.items()
        for index, piles in enumerate(runs)
    }
    transient = {
        f"transient-{init}-{warm_up:.0e}.h5".replace("+", ""): run(
            Rule.of(paper.TRANSIENT_K), size.transient, 16, init=init, warm_up=warm_up
        )
        for init, warm_ups in WARM_UPS.items()
        for warm_up in warm_ups
    }
    long = {
        f"long-{number}.h5": run(Rule.of(3), size.long, 2, chunks=LONG_CHUNKS)
        for number in range(1, LONG_FILES + 1)
    }
    return Plan(name, size, seed, scale, scaling, transient, long)


def slug(rule: Rule) -> str:
    """The rule in a file's name: K3 or rule1-2-1."""
    return rule.label.replace("=", "").replace(" ", "").replace(",", "-")
