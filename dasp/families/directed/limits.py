"""Which directed piles can be run, and by which engine."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from dasp.core.exceptions import InputError
from dasp.core.parameters import MAX_HEIGHT, whole_number

from .defaults import PAPER_CHUNK_SIZE, default_chunk_size, default_width, direct_chunk_size
from .rule import Rule

MAX_WIDTH = 1 << 28
INITS = ("random", "empty")
ENGINES = ("lattice", "direct")
KEY_BITS = 48  # the direct engine's, for all the coordinates of a site
# Record of direct.h
RECORD = np.dtype(
    [("size", "i8"), ("duration", "i8"), ("peak_flux", "i8"), ("reached_bottom", "?")], align=True
)


def settled(asked: Mapping[str, Any]) -> dict[str, Any]:
    """See `Family.settle`."""
    rule, height, width, init = (asked[name] for name in ("rule", "height", "width", "init"))
    engine = _chosen_engine(rule, asked["engine"])
    check_height(rule, height)
    if asked["lower_heights"] is not None:
        raise InputError(
            f"one directed pile measures each power of two from 16 up to its height, and no other list; give "
            f"-L {height}, and a run of its own to each other height"
        )
    if init not in INITS:
        raise InputError(f"init must be {' or '.join(INITS)}; got {init!r}")
    independent = False
    if engine == "direct":
        _refuse_lattice_options(width, init, asked["warm_up"])
        width, best_chunk = 0, direct_chunk_size(height)
    else:
        usual = width is None and asked["chunks"] == 1
        best_chunk = default_chunk_size(rule, height) if usual else PAPER_CHUNK_SIZE
        width = default_width(rule, height) if width is None else whole_number(width, "width")
        check_shape(rule, height, width)
        # A copy of such parameters with any of these replaced asks for one lattice too.
        one_lattice = asked["chunks"] > 1 or init == "empty" or asked["warm_up"]
        wanted = usual if asked["independent"] is None else bool(asked["independent"])
        independent = wanted and not one_lattice and width == default_width(rule, height)
    chunk_size = asked["chunk_size"] or best_chunk
    return {"engine": engine, "width": width, "chunk_size": chunk_size, "independent": independent}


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
