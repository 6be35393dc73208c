"""Any rule on a stored lattice, grain by grain; and its exact distribution of sizes in a tiny pile."""

import functools
import itertools
import random
from collections import Counter
from fractions import Fraction


def moved(site, offset, side=None):
    return tuple((x + dx) % side if side else x + dx for x, dx in zip(site, offset, strict=True))


def grain_offsets(rule):
    return [point for point, weight in zip(rule.points, rule.weights, strict=True) for _ in range(weight)]


def stored_sizes(rule, height, side, drives, seed):
    """Successive drives of a periodic lattice that starts empty."""
    chance, offsets, K = random.Random(seed), grain_offsets(rule), rule.K
    heights = [Counter() for _ in range(height)]
    for _ in range(drives):
        grains, size = [tuple(chance.randrange(side) for _ in offsets[0])], 0
        for row in heights:
            fallen = []
            for site in grains:
                row[site] += 1
                if row[site] == K:
                    row[site], size = 0, size + 1
                    moves = chance.choices(offsets, k=K) if rule.is_stochastic else offsets
                    fallen += [moved(site, move, side) for move in moves]
            grains = fallen
        yield size


def next_rows(rule, toppled, side=None):
    """Each way that a row can follow these topplings: its grains by site, its topplings, and its chance."""
    offsets, K = grain_offsets(rule), rule.K
    throws = list(itertools.product(offsets, repeat=K)) if rule.is_stochastic else [offsets]
    landings = Counter()
    for each in itertools.product(throws, repeat=len(toppled)):
        sites = (moved(site, move, side) for site, throw in zip(toppled, each, strict=True) for move in throw)
        landings[tuple(sorted(Counter(sites).items()))] += Fraction(1, len(throws) ** len(toppled))
    for landing, chance in landings.items():
        outcomes = [Counter((grains + h) // K for h in range(K)).items() for _, grains in landing]
        for outcome in itertools.product(*outcomes):
            fell, weight = (), chance
            for (site, _), (times, ways) in zip(landing, outcome, strict=True):
                fell, weight = fell + (site,) * times, weight * Fraction(ways, K)
            yield dict(landing), fell, weight


def exact_sizes(rule, height):
    """P(s), given that the driven site topples."""

    @functools.cache
    def below(toppled, rows):
        if not toppled or not rows:
            return {0: Fraction(1)}
        sizes = Counter()
        for _, fell, chance in next_rows(rule, toppled):
            for size, rest in below(fell, rows - 1).items():
                sizes[len(fell) + size] += chance * rest
        return sizes

    return {1 + size: chance for size, chance in below(((0,) * (rule.dimension - 1),), height - 1).items()}
