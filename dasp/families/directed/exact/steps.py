"""A rule's neighbours, in the coordinates that make sums over sites cheapest."""

import itertools
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..rule import Rule

Integers = NDArray[np.int64]

_AXIS_BITS = 32


@lru_cache(maxsize=64)
def steps(rule: Rule) -> Integers:
    """[neighbour, direction]: the same pile, on a lattice that has no site out of an avalanche's reach."""
    points = np.array(rule.points) - rule.points[0]
    return _narrowest(np.rint(points @ np.linalg.inv(_basis(points))).astype(np.int64), rule.weights)


def packed_steps(rule: Rule) -> list[int]:
    """Each step as one integer, so that sites add as integers do."""
    return [sum(x << _AXIS_BITS * axis for axis, x in enumerate(step)) for step in steps(rule).tolist()]


def _basis(points: Integers) -> Integers:
    """Of the lattice that the points generate, by Euclid's algorithm on one coordinate after another."""
    rest, basis = list(points.astype(object)), []
    for axis in range(points.shape[1]):
        pivot = rest.pop()
        for index, other in enumerate(rest):
            while other[axis]:
                pivot, other = other, pivot - pivot[axis] // other[axis] * other
            rest[index] = other
        basis.append(pivot)
    for one, later in itertools.combinations(range(len(basis)), 2):  # Hermite's form has small entries
        basis[one] = basis[one] - basis[one][later] // basis[later][later] * basis[later]
    return np.array(basis, np.int64)


def _narrowest(points: Integers, weights: tuple[int, ...]) -> Integers:
    """Subtract whole multiples of the other coordinates from each, while that lowers its variance."""
    count, w = points.shape[1], np.array(weights)
    nearby = np.array(list(itertools.product((0, -1, 1), repeat=count - 1)), np.int64)
    axis = settled = 0
    while settled < count and count > 1:
        centred = (points - np.average(points, axis=0, weights=w)) * np.sqrt(w)[:, None]
        share = np.linalg.lstsq(np.delete(centred, axis, 1), centred[:, axis], rcond=None)[0]
        multiples = np.vstack([nearby[:1], np.rint(share).astype(np.int64) + nearby])
        trials = (points[:, axis] - multiples @ np.delete(points, axis, 1).T).astype(object)
        best = np.argmin(w.sum() * trials**2 @ w - (trials @ w) ** 2)
        points[:, axis] = trials[best]
        axis, settled = (axis + 1) % count, 0 if best else settled + 1
    return points
