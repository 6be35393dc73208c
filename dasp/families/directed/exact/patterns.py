"""The size distribution of a small pile of any rule, from every pattern of topplings of every row.

A pattern is the sorted sites of a row's topplings, with repeats, and shifted to start from 0. It carries an
array of the ways to reach it, by the size so far. enumeration.py goes deeper in the paper's family.
"""

import itertools
import math
from collections import Counter
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ..rule import Rule
from .steps import packed_steps

Pattern = tuple[int, ...]
Row = dict[Pattern, np.ndarray]

MAX_HEIGHT = 12  # the work runs out before it, for every rule
_WORK = 1 << 17  # the outcomes that one row may visit


class _TooCostly(Exception):
    pass


@lru_cache(maxsize=16)
def distributions(rule: Rule) -> list[dict[int, Fraction]]:
    """P(s) per drive for L = 1, 2, ..., as far as about a second reaches."""
    rows: list[Row] = [{(0,): np.array([0, 1], object)}]
    for bottom in (False, True):
        try:
            while len(rows) < MAX_HEIGHT:
                rows.append(_Move(rule, bottom).below(rows[-1]))
                if bottom:
                    break
        except _TooCostly:
            pass
    return [_distribution(rule.K, row) for row in rows]


def _distribution(K: int, row: Row) -> dict[int, Fraction]:
    ways = np.sum(list(row.values()), axis=0).tolist()
    return {0: Fraction(K - 1, K)} | {size: Fraction(n, K * sum(ways)) for size, n in enumerate(ways) if n}


class _Move:
    """From one row to the next. In the `bottom` row, where the topplings lie does not matter."""

    def __init__(self, rule: Rule, bottom: bool) -> None:
        self.K, self.bottom, self.work = rule.K, bottom, 0
        moves = dict(zip(packed_steps(rule), rule.weights, strict=True))
        # A toppling is some throws. Each has its outcomes: where its grains land, and in how many ways.
        self.throws: list[dict[Pattern, int]] = (
            [{(move,): weight for move, weight in moves.items()}] * rule.K
            if rule.is_stochastic
            else [{tuple(Counter(moves).elements()): 1}]
        )

    def below(self, row: Row) -> Row:
        outcomes = {pattern: self._outcomes(pattern) for pattern in row}
        total = math.lcm(*(ways.total() for ways in outcomes.values()))
        most = max(len(pattern) for ways in outcomes.values() for pattern in ways)
        result: Row = {}
        for above, ways in outcomes.items():
            sizes = np.append(row[above] * (total // ways.total()), [0] * most)
            for pattern, count in ways.items():
                result[pattern] = result.get(pattern, 0) + count * sizes
        return {pattern: np.roll(sizes, len(pattern)) for pattern, sizes in result.items()}

    def _outcomes(self, above: Pattern) -> Counter[Pattern]:
        K, landings = self.K, Counter[Pattern]({(): 1})
        for site, throw in itertools.product(above, self.throws):
            landings = self._joined(
                landings, {tuple(site + move for move in moves): ways for moves, ways in throw.items()}
            )
        outcomes = Counter[Pattern]()
        for landing, ways in landings.items():
            received = Counter(landing)
            patterns = Counter[Pattern]({(): ways * K ** (len(landing) - len(received))})
            for site, grains in received.items():
                # Of the K heights, `rest` make the site topple once more.
                (times, rest), place = divmod(grains, K), (0 if self.bottom else site,)
                choices = {place * times: K - rest, place * (times + 1): rest}
                patterns = self._joined(patterns, {key: n for key, n in choices.items() if n})
            for pattern, count in patterns.items():
                outcomes[tuple(site - pattern[0] for site in pattern)] += count
        return outcomes

    def _joined(self, first: Counter[Pattern], second: dict[Pattern, int]) -> Counter[Pattern]:
        self.work += len(first) * len(second)
        if self.work > _WORK:
            raise _TooCostly
        joined = Counter[Pattern]()
        for (one, ways), (other, more) in itertools.product(first.items(), second.items()):
            joined[tuple(sorted(one + other))] += ways * more
        return joined
