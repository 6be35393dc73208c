"""The cross-check of the joint fit's error, which assumes nothing of how the replicas are distributed."""

import numpy as np

from ..samples import Samples
from .joint import whitening
from .scaling import Solution

MOST_BLOCKS = 1024


def jackknife_error(samples: Samples, solution: Solution, leverage: float) -> float:
    """The error of D from leaving out each block of replicas, from both the means and the covariance.

    Each refit is one Gauss-Newton step from the full solution. Since the weights are refitted, the
    jackknife's variance is too large by 1 / (1 - leverage), as in any regression; that is divided out.
    """
    rows, _, orders = samples.sums.shape
    shares, gain = np.repeat(samples.shares, orders, axis=1), np.repeat(samples.gain, orders, axis=1)
    influence = samples.influence.reshape(rows, -1)
    both = np.hstack([influence, shares * gain])
    products, points = both.T @ both, shares.shape[1]
    blocks = min(rows, MOST_BLOCKS)
    steps = np.empty(blocks)
    for block in range(blocks):
        out = slice(block, None, blocks)
        left = 1 - shares[out].sum(axis=0)
        shift = -(influence[out] / gain[out]).sum(axis=0) / left
        # About the shifted mean, the influence of a row that is left is both[row] @ recentre.
        recentre = np.vstack([np.eye(points), -np.diag(shift)]) / left
        whitener = whitening(recentre.T @ (products - both[out].T @ both[out]) @ recentre)
        q, r = np.linalg.qr(whitener @ solution.jacobian)
        steps[block] = q[:, -1] @ whitener @ (1 + shift - solution.fitted) / r[-1, -1]
    return float(np.sqrt((blocks - 1) * steps.var() * (1 - leverage)))
