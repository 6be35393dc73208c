"""K(t) in integers, by counting the paths of a grain to every site that it can reach."""

import math
from collections import defaultdict
from functools import lru_cache
from itertools import accumulate

import numpy as np

from ..rule import Rule
from .steps import packed_steps, steps

_MAX_ROW = 512
_WORK = 1 << 21


@lru_cache(maxsize=64)
def max_row(rule: Rule) -> int:
    """The deepest row that takes no more than about a second."""
    if rule.in_papers_family:
        return min(_MAX_ROW, 2048 // len(rule))
    m, spans = len(rule), np.ptp(steps(rule), axis=0).tolist()
    cones = (min(math.comb(t + m - 1, t), math.prod(span * t + 1 for span in spans)) for t in range(_MAX_ROW))
    return sum(m * sites <= _WORK for sites in accumulate(cones))


@lru_cache(maxsize=4)
def meeting_pairs(rule: Rule, rows: int) -> list[int]:
    """For t < rows, how many of the sum(weights)^2t pairs of paths end on one site."""
    pairs, paths = [1], {0: 1}
    moves = list(zip(packed_steps(rule), rule.weights, strict=True))
    for _ in range(1, rows):
        above, paths = paths, defaultdict(int)
        for move, weight in moves:
            for site, ways in above.items():
                paths[site + move] += weight * ways
        pairs.append(sum(ways * ways for ways in paths.values()))
    return pairs
