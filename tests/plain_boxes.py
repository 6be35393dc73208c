"""The undirected piles by their definitions: a plain loop, and the exact distributions of small boxes."""

import functools
import itertools
from collections import Counter

import numba
import numpy as np


def neighbours(site, L):
    """With None for each side on which a grain is lost."""
    for axis, step in itertools.product(range(len(site)), (-1, 1)):
        other = (*site[:axis], site[axis] + step, *site[axis + 1 :])
        yield other if 0 <= other[axis] < L else None


def drive(name, heights, limits, site, pick):
    """The size, duration and area. A site is unstable above its limit, and `pick` chooses among options."""
    L, toppled, steps, touched = len(heights), [], 0, {site}
    heights[site] += 1
    while unstable := [x for x in sorted(touched) if heights[x] > limits[x]]:
        steps, touched = steps + 1, set(unstable)
        for x in unstable:
            around = list(neighbours(x, L))
            takers = [pick(around), pick(around)] if name == "manna" else around
            if name == "oslo":
                takers, limits[x] = takers[: 1 if x == (L - 1,) else 2], pick((1, 2))
            heights[x] -= len(takers)
            for y in filter(None, takers):
                heights[y] += 1
                touched.add(y)
            toppled.append(x)
    return len(toppled), steps, len(set(toppled))


def limits_for(rule, heights, pick):
    """An Oslo slope of 2 has the threshold 2, and any other has either."""
    if rule.name != "oslo":
        return np.full(heights.shape, rule.threshold - 1)
    return np.array([2 if slope == 2 else pick((1, 2)) for slope in heights])


def records(rule, heights, count, rng):
    def pick(options):
        return options[int(rng.random() * len(options))]

    heights = heights.astype(int)
    limits, sites = (
        limits_for(rule, heights, pick),
        list(np.ndindex(heights.shape))[: rule.driven_sites(len(heights))],
    )
    return np.array([drive(rule.name, heights, limits, pick(sites), pick) for _ in range(count)])


def exactly(rule, L, tolerance=1e-7):
    """The stationary chances of the heights, and of each (size, duration, area), on a short line.

    The chances of all configurations are carried through one step after another, until few are unstable.
    """
    sides = {"manna": {(2, 0): 0.25, (1, 1): 0.5, (0, 2): 0.25}, "oslo": {(1, 1): 1.0}}[rule.name]

    def stable_or_not(heights, fresh):
        """Which sites topple. Oslo's `fresh` sites have a threshold that nothing has shown yet."""
        chances = [
            float(h > 1) if rule.name == "manna" or h != 2 else 0.5 * new
            for h, new in zip(heights, fresh, strict=True)
        ]
        for falls in itertools.product(*([0] * (p < 1) + [1] * (p > 0) for p in chances)):
            yield falls, 0.5 ** chances.count(0.5)

    @functools.cache
    def step(heights, falls):
        after, active = Counter(), np.flatnonzero(falls)
        for moves in itertools.product(sides, repeat=len(active)):
            new = np.array([0, *heights, 0])
            for x, (left, right) in zip(active, moves, strict=True):
                new[x : x + 3] += left, -2 + (rule.name == "oslo" and x == L - 1), right
            new, fresh = tuple(new[1:-1].tolist()), [h != 2 or f for h, f in zip(heights, falls, strict=True)]
            for next_falls, p in stable_or_not(new, fresh):
                after[new, next_falls] += p * np.prod([sides[move] for move in moves])
        return after

    @functools.cache
    def outcomes(heights):
        ended, going, driven = Counter(), Counter(), range(rule.driven_sites(L))
        for x in driven:
            new = tuple(h + (y == x) for y, h in enumerate(heights))
            for falls, p in stable_or_not(new, [y == x for y in range(L)]):
                going[new, falls, 0, (0,) * L] += p / len(driven)
        steps = -1
        while going:
            now, going, steps = going, Counter(), steps + 1
            for (state, falls, size, seen), p in now.items():
                if not any(falls):
                    ended[state, (size, steps, sum(seen))] += p
                elif p > tolerance / 1000:
                    for (new, next_falls), q in step(state, falls).items():
                        going[new, next_falls, size + sum(falls), tuple(map(max, seen, falls))] += p * q
        return ended

    states = Counter({(rule.threshold - 1,) * L: 1.0})
    for _ in range(120):  # half stays put, lest the parity go round for ever
        moved = Counter({state: p / 2 for state, p in states.items()})
        for state, p in states.items():
            for (new, _), q in outcomes(state).items():
                moved[new] += p * q / 2
        states = moved
    avalanches = Counter()
    for state, p in states.items():
        for (_, outcome), q in outcomes(state).items():
            avalanches[outcome] += p * q
    return states, avalanches


def is_recurrent(heights):
    """Dhar's burning test of a BTW pile."""
    unburnt = set(np.ndindex(heights.shape))
    while burning := {
        x for x in unburnt if heights[x] >= sum(y in unburnt for y in neighbours(x, len(heights)))
    }:
        unburnt -= burning
    return not unburnt


@numba.njit
def line_records(oslo, heights, sites, rng):
    """`drive` on a line, compiled for long ones. Its ends are sinks."""
    L, found = len(heights), np.zeros((len(sites), 3))
    h, limits = np.zeros(L + 2, np.int64), np.ones(L + 2, np.int64)
    for x in range(1, L + 1):
        h[x], limits[x] = heights[x - 1], 1 + (oslo and (heights[x - 1] == 2 or rng.random() < 0.5))
    for drive, site in enumerate(sites):
        h[site + 1] += 1
        toppled = np.zeros(L + 2)
        unstable = np.flatnonzero(h[1:-1] > limits[1:-1]) + 1
        while len(unstable):
            for x in unstable:
                h[x], toppled[x] = h[x] - 2 + (oslo and x == L), 1
                for side in (-1, 1):
                    h[x + (side if oslo or rng.random() < 0.5 else -side)] += 1
                limits[x] = 1 + (oslo and rng.random() < 0.5)
            found[drive, 0] += len(unstable)
            found[drive, 1] += 1
            unstable = np.flatnonzero(h[1:-1] > limits[1:-1]) + 1
        found[drive, 2] = toppled.sum()
    return found
