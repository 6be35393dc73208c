"""Which runs a reproduction makes.

They are short replicas of one lattice, the paper's pile, to which its claims about raw errors refer. K=4 gets
the most time, since its corrections are the largest and its moments the noisiest. Deep piles add little to
the precision of D for their cost, so they serve only to check the local slopes.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..core.exceptions import InputError
from ..core.parameters import Parameters
from ..core.streams import FIRST_ORDER_STREAM, RAW_STREAM, STREAM_VERSION
from ..families.directed.rule import Rule
from ..run.request import slug
from . import paper

DEFAULT_SEED = 151106088  # the paper's arXiv number
RULES = (Rule.of(2), Rule.of(3), Rule.of(4))
WEIGHTED = Rule.of((1, 2, 1))
WARM_UPS = {
    "empty": (paper.FIRST_SETTLED, 10**8, 10**9, 10**10, paper.SECOND_DRIFTING, 10**12),
    "random": (0, paper.SECOND_DRIFTING),
}
LONG_CHUNKS = 32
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
    main: Mapping[Rule, Piles]  # of the paper's height: for every fit
    deep: Mapping[Rule, Piles]  # for the local slopes alone
    transient: Piles
    long: Piles  # in each of `long_files`
    long_files: int
    clusters: int  # traced for each K and height
    precision: tuple[float, ...] = ()  # what three standard deviations of D should be within, for each K


def _by_rule(height: int, width: int, chunk_size: int, replicas: Sequence[int]) -> dict[Rule, Piles]:
    """`replicas` are for K = 2, 3, 4 and, if there is a fourth, the rule 1,2,1."""
    pairs = zip((*RULES, WEIGHTED), replicas, strict=False)
    return {rule: Piles(height, width, count, chunk_size) for rule, count in pairs}


def _main(*replicas: int) -> dict[Rule, Piles]:
    """One lattice a replica, as in the paper, since its claims about raw errors are about those."""
    return {
        rule: Piles(paper.HEIGHT, 32768, count, 32768 * (2 if rule.K == 2 else 4))
        for rule, count in zip((*RULES, WEIGHTED), replicas, strict=True)
    }


def _transient(replicas: int, chunk_size: int) -> Piles:
    return Piles(paper.TRANSIENT_HEIGHT, paper.TRANSIENT_WIDTH, replicas, chunk_size)


SIZES = {
    "tiny": Size(
        number=0,
        main=_by_rule(paper.HEIGHT, 2048, 10_000, (40, 40, 40, 40)),
        deep=_by_rule(1 << 16, 4096, 5_000, (8, 8, 8)),
        transient=_transient(16, 10_000),
        long=Piles(128, 256, 2, 2_000),
        long_files=4,
        clusters=8,
    ),
    "quick": Size(
        number=1,
        main=_main(128, 160, 320, 128),
        deep=_by_rule(1 << 16, 4096, 80_000, (16, 16, 16)),
        transient=_transient(16, 250_000),
        long=Piles(256, 256, 4, 25_000),
        long_files=8,
        clusters=32,
        precision=(0.0005,) * 3,
    ),
    "full": Size(
        number=2,
        main=_main(1024, 4096, 10240, 512),
        deep=_by_rule(1 << 18, 8192, 250_000, (32, 180, 120)),
        transient=_transient(64, 1_000_000),
        long=Piles(512, 512, 4, 50_000),
        long_files=48,
        clusters=200,
        precision=(0.00001, 0.00005, 0.00005),
    ),
}
# What a directory of format 2 or 1 was begun with, and so continues with.
FIRST_ORDER_SIZES = {
    "tiny": SIZES["tiny"],
    "quick": replace(SIZES["quick"], main=_main(256, 256, 512, 256), precision=(0.001,) * 3),
    "full": replace(SIZES["full"], main=_main(2048, 7168, 23552, 1024), precision=(0.00015,) * 3),
}
RAW_SIZES = {
    "tiny": SIZES["tiny"],
    "quick": replace(
        SIZES["quick"], main=_by_rule(paper.HEIGHT, 8192, 80_000, (128, 192, 256, 96)), precision=()
    ),
    "full": replace(
        SIZES["full"],
        main={
            Rule.of(2): Piles(paper.HEIGHT, 32768, 800, 250_000),
            Rule.of(3): Piles(paper.HEIGHT, 32768, 1700, 400_000),
            Rule.of(4): Piles(paper.HEIGHT, 81920, 3800, 700_000),
            WEIGHTED: Piles(paper.HEIGHT, 32768, 400, 250_000),
        },
        precision=(0.001,) * 3,
    ),
}


@dataclass(frozen=True)
class Plan:
    """Each group of runs maps the names of its files to their parameters."""

    name: str
    size: Size
    seed: int
    scale: float
    main: Mapping[str, Parameters]
    deep: Mapping[str, Parameters]
    transient: Mapping[str, Parameters]
    long: Mapping[str, Parameters]

    @property
    def files(self) -> dict[str, Parameters]:
        return {**self.transient, **self.long, **self.deep, **self.main}

    @property
    def command(self) -> str:
        scale = f" --scale {self.scale:g}" if self.scale != 1 else ""
        return f"dasp reproduce --size {self.name} --seed {self.seed}{scale}"


def make_plan(name: str, seed: int = DEFAULT_SEED, scale: float = 1, version: int = STREAM_VERSION) -> Plan:
    """`scale` multiplies the replicas, down to the fewest that give errors and a joint fit."""
    if seed < 0:
        raise InputError(f"--seed must be at least 0; got {seed}")
    if not 0 < scale <= MAX_SCALE:
        raise InputError(f"--scale must be above 0 and at most {MAX_SCALE:g}; got {scale:g}")
    size = {RAW_STREAM: RAW_SIZES, FIRST_ORDER_STREAM: FIRST_ORDER_SIZES}.get(version, SIZES)[name]
    # Runs with one seed would share their random streams.
    seeds = iter(range(1000 * seed + 100 * size.number, 1000 * seed + 100 * (size.number + 1)))

    def run(rule: Rule, piles: Piles, fewest: int, **more: Any) -> Parameters:
        replicas = max(min(fewest, piles.replicas), math.ceil(scale * piles.replicas))
        return Parameters(
            rule, piles.height, piles.width, replicas, next(seeds), chunk_size=piles.chunk_size, **more
        )

    main = {file_name(rule, piles.height): run(rule, piles, 48) for rule, piles in size.main.items()}
    deep = {file_name(rule, piles.height): run(rule, piles, 16) for rule, piles in size.deep.items()}
    transient = {
        f"transient-{init}-{warm_up:.0e}.h5".replace("+", ""): run(
            Rule.of(paper.TRANSIENT_K), size.transient, 16, init=init, warm_up=warm_up
        )
        for init, warm_ups in WARM_UPS.items()
        for warm_up in warm_ups
    }
    long = {
        f"long-{number}.h5": run(Rule.of(3), size.long, 2, chunks=LONG_CHUNKS)
        for number in range(1, size.long_files + 1)
    }
    return Plan(name, size, seed, scale, main, deep, transient, long)


def file_name(rule: Rule, height: int) -> str:
    return f"{slug(rule)}-L{height}.h5"
