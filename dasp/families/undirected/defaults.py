"""How long a pile takes to settle, and how the drives are shared. A poor value here costs time, not truth.

The analysis checks the start of every run. benchmarks/settling.py measures how much margin these leave.
"""

import math
from collections.abc import Sequence

from .exact import mean_size
from .rule import BoxRule, box_rule

# By dimension. The heights are those of a large Manna pile.
ROUGH_D = {1: 2.25, 2: 2.75, 3: 3.35}
MANNA_HEIGHTS = {1: 0.9488, 2: 0.717, 3: 0.6223}
LEAST_DRIVES = 2048


def turnover(rule: BoxRule, L: int) -> float:
    """About the drives from one avalanche that spans the box to the next: how long a pile remembers."""
    return L ** (ROUGH_D[rule.dimension] - (1 if rule.drive == "edge" else 2))


def settling_drives(dimension: int, L: int) -> int:
    """The bulk drives that take a Manna pile from an even start to its stationary state."""
    return math.ceil(L**dimension / 32 + 64 * turnover(box_rule("manna", dimension), L))


def chunk_sizes(rule: BoxRule, heights: Sequence[int]) -> tuple[int, ...]:
    """At the greatest L, many turnovers, and a few times the work of the start.

    For a given time, the error of a fit is least if each L's drives go as the root of their variance over
    their cost. A moment's relative variance grows as the turnover. On a line, large avalanches are cheap.
    """
    top, d = heights[-1], rule.dimension
    start = {
        "manna": settling_drives(d, top) * mean_size(box_rule("manna", d), top),
        "oslo": top**3 / 80,
        "btw": 50.0 * top**d,
    }[rule.name]
    most = 2 ** math.ceil(
        math.log2(max(64 * turnover(rule, top), 3 * start / mean_size(rule, top), LEAST_DRIVES))
    )

    def worth(L: int) -> float:
        return math.sqrt(turnover(rule, L) * L ** (0.5 * (d == 1)) / mean_size(rule, L))

    return (*(max(round(most * worth(L) / worth(top)), LEAST_DRIVES) for L in heights[:-1]), most)
