"""What is known exactly of the undirected piles: the mean size, which conservation fixes."""

from dataclasses import replace
from functools import partial

import numpy as np

from dasp.core.theory import Theory

from .rule import BoxRule

# Far from the edge of a large box.
CENTRAL_HEIGHTS = {("btw", 2): 17 / 8}


def mean_size(rule: BoxRule, L: int) -> float:
    """Each site loses what it gains, so the lattice Laplacian Δ of the mean topplings is the drive."""
    edge = rule.drive == "edge"
    if rule.name == "oslo":  # closed at site L, so a grain at x topples site y min(x, y) times
        return float(L) if edge else (L + 1) * (2 * L + 1) / 6
    if rule.dimension == 1:
        return L / 2 if edge else (L + 1) * (L + 2) / 12
    # Sine waves across all axes but the first. Only those of an odd number have a sum.
    half_angles = np.arange(1, L + 1, 2) * np.pi / (2 * L + 2)
    weights, values = 2 / (L * (L + 1) * np.tan(half_angles) ** 2), 4 * np.sin(half_angles) ** 2
    if rule.dimension == 3:
        weights, values = np.outer(weights, weights), np.add.outer(values, values)
    # Along the first, (value + Δ)v = 1 is solved by a constant and two exponentials.
    kappa = 2 * np.arcsinh(np.sqrt(values) / 2)
    at_edge = np.expm1(-kappa) * np.expm1(-kappa * L) / (1 + np.exp(-kappa * (L + 1))) / values
    along = at_edge if edge else (L - 2 * at_edge) / (L * values)
    return float((weights * along).sum()) * 2 * rule.dimension / rule.threshold


def theory_of(rule: BoxRule, name: str) -> Theory:
    """Of this observable. BTW's avalanches on a plane are many waves each, which spoils all but the area."""
    theory = Theory(multiscaling=(rule.name, rule.dimension) == ("btw", 2) and name != "area")
    if name != "size":
        return theory
    return replace(theory, mu_1=1.0 if rule.drive == "edge" else 2.0, moment=partial(_moment, rule))


def _moment(rule: BoxRule, L: int, order: int) -> float | None:
    return mean_size(rule, L) if order == 1 else None
