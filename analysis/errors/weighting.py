"""Weighting unlike replicas by their precision, so that adding a file does not enlarge an error.

A hedged drive can be worth hundreds of raw ones, and a drive of a wide lattice several of a narrow one's.
Replicas of one kind scatter alike and count by their drives; each kind's mean counts by its inverse variance.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..measured import Floats, Integers
from ..samples import MIN_REPLICAS, Samples, ratio

DOUBT = 0.01  # the chance that a variance from few replicas is even greater than it is taken to be


def weighted(samples: Samples, kinds: Integers, hedged: NDArray[np.bool_]) -> Samples:
    """Samples whose means and covariances are the weighted ones. `kinds` and `hedged` are [row, height]."""
    weights, sums = samples.weights.copy(), samples.sums.copy()
    for column in range(weights.shape[1]):
        groups = _groups(weights[:, column], kinds[:, column], hedged[:, column])
        parts = [Samples(weights[rows, column, None], sums[rows, column, None]) for rows in groups]
        if len(parts) > 1:
            rows = np.concatenate(groups)
            weights[rows, column], sums[rows, column] = _combined(parts)
    return Samples(weights, sums)


def _groups(weights: Floats, kinds: Integers, hedged: NDArray[np.bool_]) -> list[Integers]:
    """The rows of each kind. Kinds with too few replicas for a variance go together, raw and hedged apart."""
    used = np.flatnonzero(weights)
    _, kind, counts = np.unique(kinds[used], return_inverse=True, return_counts=True)
    group = np.where(counts[kind] < MIN_REPLICAS, -1 - hedged[used], kind)
    return [used[group == number] for number in np.unique(group)]


def _combined(parts: list[Samples]) -> tuple[Floats, Floats]:
    """Weights [rows] and sums [rows, orders], such that each row's influence is that on the weighted mean."""
    freedom = np.array([max(part.count[0] - 1, 1) for part in parts])
    doubt = np.where(freedom < MIN_REPLICAS - 1.5, freedom / special.chdtri(freedom, 1 - DOUBT), 1)
    doubt /= doubt.min()
    means = np.array([part.mean[0] for part in parts])
    errors = np.array([part.error[0] for part in parts]) * np.sqrt(doubt)[:, None]
    # A kind that lacks large avalanches has a small error only because its mean is small, so it is judged by
    # its relative error too, at the mean of the kind whose relative error is least.
    relative = np.nan_to_num(ratio(errors, means), nan=np.inf)
    surest = np.take_along_axis(means, relative.argmin(axis=0)[None], axis=0)
    precision = ratio(1, np.fmax(relative, ratio(errors, surest)) ** 2, 0)
    drives = np.array([part.weights.sum() for part in parts])[:, None]
    shares = np.where(
        precision.any(axis=0), ratio(precision, precision.sum(axis=0), 0), drives / drives.sum()
    )
    mean = (shares * means).sum(axis=0)

    # Order 2 says how many replicas count in effect. No row may vanish, or it would lose its other orders.
    weights = np.concatenate(
        [max(share[1], 1e-12) * part.shares[:, 0] for share, part in zip(shares, parts, strict=True)]
    )
    influence = np.concatenate(
        [
            share * part.mean[0] * np.sqrt(more) * part.influence[:, 0]
            for share, more, part in zip(shares, doubt, parts, strict=True)
        ]
    )
    weights /= weights.sum()
    residuals = influence * np.sqrt(1 - weights)[:, None]  # `Samples.gain` undoes this
    residuals -= weights[:, None] * residuals.sum(axis=0)
    return drives.sum() * weights, drives.sum() * (weights[:, None] * mean + residuals)
